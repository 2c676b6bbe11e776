//! The core language, and the checks that come before a run.
//!
//! A [`Script`] collects what the program files say. [`Program::link`] resolves its names and lowers its
//! clauses, and [`Query::new`] adds a goal and works out what that goal depends on.

mod binding;
mod claim;
mod clause;
mod columns;
mod control;
mod dependency;
mod directive;
mod formula;
mod function;
mod grammar;
mod growth;
mod implication;
mod link;
mod lower;
mod mistake;
mod module;
mod policy;
mod premature;
mod purity;
mod query;
mod quote;
mod reuse;
mod scope;
mod script;
pub mod souffle;
mod standalone;
mod subquery;
mod types;
mod var_set;

use std::ops::Index;
use std::sync::Arc;

pub use binding::{bind_all, untestable};
pub use claim::{Claim, Obligation};
pub use clause::{Aggregate, Atom, BuiltinCall, Clause, Conditional, Goal, MetaCall, Negation};
pub use control::{Alternative, Control, Flow, Mark};
pub use dependency::{Component, Dependencies, Enclosure, strong_components};
pub use directive::{Column, InputDirective, Tabling, Type};
pub use function::{Role, SUSPENSION};
use hashbrown::{HashMap, HashSet};
pub use implication::{Hypotheses, IN_WORLD, Plumbing, RULE, World};
pub use link::TableShape;
pub use mistake::sql_function;
pub use policy::Policy;
pub use query::Query;
pub use script::{Script, Written};
pub use var_set::VarSet;

use crate::report::{Diagnostic, Error, ErrorKind, Span};
use crate::syntax::{Operators, Style, write_term};
use crate::term::{Dictionary, Fault, Functor, Word};

/// A predicate's place in its [`Program`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PredId(u32);

impl PredId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Who defined a predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Author {
    User,
    Library,
    /// Herbrand made it, to hold a goal or a part of a clause. It cannot be called by name.
    System,
}

/// A predicate holds for the rows stored under its functor, and for what its clauses derive. In
/// Prolog's order the rows come first: a fact that follows a rule is kept as a clause.
#[derive(Clone, Debug)]
pub struct Predicate {
    pub functor: Functor,
    pub author: Author,
    pub role: Role,
    /// Whether the store holds rows for it.
    pub stored: bool,
    pub clauses: Vec<Arc<Clause>>,
    /// The name of each column, if they have names.
    pub columns: Option<Arc<[String]>>,
    pub dynamic: bool,
    /// Whether its clauses come from a `spec`.
    pub is_specification: bool,
    /// What a `table` directive asks for.
    pub tabling: Option<Tabling>,
    /// The facts that are assumed, if it is a copy made for an implication.
    pub world: World,
    /// The predicate that the user knows it as, if that is another. Its first arguments are that one's.
    pub shown: Option<Functor>,
    /// The predicate that it copies within a recursion through `min` or `max`, and that sees only the final values.
    pub settled: Option<PredId>,
    /// The error for a goal that needs it, if it is called but not yet defined.
    pub missing: Option<Diagnostic>,
    pub policy: Option<Policy>,
}

impl Predicate {
    pub fn known_as(&self) -> Functor {
        self.shown.unwrap_or(self.functor)
    }

    /// A name for each column, and its position.
    pub fn header(&self) -> Vec<(String, Option<usize>)> {
        let name =
            |at: usize| self.columns.as_ref().map_or(format!("arg{}", at + 1), |names| names[at].clone());
        (0..self.functor.arity).map(|at| (name(at), Some(at))).collect()
    }

    fn new(functor: Functor, author: Author) -> Self {
        Self {
            functor,
            author,
            role: Role::Relation,
            stored: false,
            clauses: Vec::new(),
            columns: None,
            dynamic: false,
            is_specification: false,
            tabling: None,
            world: World::new(),
            shown: None,
            settled: None,
            missing: None,
            policy: None,
        }
    }
}

/// Checked clauses in which every call is resolved. Cloning shares the clauses.
#[derive(Clone)]
pub struct Program {
    pub dictionary: Arc<Dictionary>,
    pub operators: Arc<Operators>,
    pub hypotheses: Arc<Hypotheses>,
    predicates: Vec<Predicate>,
    user: HashMap<Functor, PredId>,
    library: HashMap<Functor, PredId>,
    functions: function::Functions,
    types: Arc<types::Types>,
    /// The names of empty tables, which fit any arity.
    shapeless: HashSet<Word>,
    /// As [`Script::is_open`].
    is_open: bool,
    /// The predicate of each `.output` and `.printsize`.
    outputs: Vec<PredId>,
}

impl Index<PredId> for Program {
    type Output = Predicate;

    fn index(&self, id: PredId) -> &Predicate {
        &self.predicates[id.index()]
    }
}

impl Program {
    pub fn predicates(&self) -> impl ExactSizeIterator<Item = (PredId, &Predicate)> {
        self.predicates.iter().enumerate().map(|(at, predicate)| (PredId(at as u32), predicate))
    }

    /// The user's predicate of this name and arity, or else the library's.
    pub fn lookup(&self, functor: Functor) -> Option<PredId> {
        self.user.get(&functor).or_else(|| self.library.get(&functor)).copied()
    }

    pub fn library_predicate(&self, functor: Functor) -> Option<PredId> {
        self.library.get(&functor).copied()
    }

    fn add(&mut self, predicate: Predicate) -> PredId {
        self.predicates.push(predicate);
        PredId(self.predicates.len() as u32 - 1)
    }

    /// A term as `writeq` writes it.
    pub fn show(&self, word: Word) -> String {
        let mut text = String::new();
        write_term(word, &self.dictionary, &self.operators, Style::Quoted, &mut text);
        text
    }

    /// `name/arity`, or what a predicate without a name stands for.
    pub fn label(&self, id: PredId) -> String {
        let Functor { name, arity } = self[id].known_as();
        if matches!(self[id].role, Role::Function | Role::Rewriting) {
            return format!("the function {}", self.show(name));
        }
        if name == Word::NIL { "the goal".to_owned() } else { format!("{}/{arity}", self.show(name)) }
    }

    /// The error for a built-in that raised `fault` at `span`.
    pub fn runtime_error(&self, fault: &Fault, span: &Span) -> Error {
        let culprit = fault.culprit(&self.dictionary);
        let found = culprit.map(|word| format!(", found {}", self.show(word))).unwrap_or_default();
        let diagnostic = Diagnostic::error(format!("{fault}{found}")).at(span);
        let remedy = match fault {
            Fault::ZeroDivisor if span.file().name.ends_with(".dl") => {
                "test the divisor in the rule, as in `d != 0`"
            }
            Fault::ZeroDivisor => "test the divisor first, as in `D =\\= 0, Q is N / D`",
            Fault::IntOverflow => "bound the values, or compute with floats",
            Fault::Cyclic => "run without --no-occurs-check",
            Fault::Unbound => "bind the argument with an earlier literal",
            Fault::Type { expected: "evaluable", .. }
                if matches!(culprit.and_then(|it| self.dictionary.as_text(it)), Some("inf" | "infinite")) =>
            {
                "there is no infinite number; use max_integer or 1.0e308"
            }
            Fault::Type { expected: "evaluable", .. } if culprit.is_some_and(Word::is_text) => {
                "compare texts with =, \\= or @<, or make a number of one with atom_number/2"
            }
            Fault::Type { expected: "evaluable", .. }
                if let Some((name, args)) = culprit.and_then(|word| self.dictionary.as_compound(word))
                    && let Some(remedy) = sql_function(self.dictionary.name(name), args.len()) =>
            {
                remedy
            }
            Fault::Type { .. } if span.text().starts_with("between") => {
                "between/3 is for integers; for floats or dates, write Low =< X, X =< High"
            }
            Fault::Type { expected: "evaluable", .. } if culprit.is_some_and(Word::is_compound) => {
                "no arithmetic function has this name and arity; texts have predicates, such as atom_length/2"
            }
            Fault::Type { expected: "callable", .. } => {
                "a goal is a name with arguments; % starts a comment, and the remainder is written mod"
            }
            _ if span.text().starts_with("format(user_") => "there are no streams; use format/2",
            _ => "guard this literal with a test to its left",
        };
        Error::new(ErrorKind::Runtime, diagnostic.with_remedy(remedy))
    }
}
