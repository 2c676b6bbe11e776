//! Functions defined by rewrite rules (Paulson and Smith 1991, sections 4.4 to 6).
//!
//! The core language has no function calls. Lowering *flattens* them: a function of `n` arguments is a
//! predicate of `n + 1`, and each call in a term becomes an *application*, a literal that binds a new
//! variable. That is what the program means, and what the bottom-up engine runs. For the top-down engine,
//! [`lazy`] turns the applications back into terms that are evaluated on demand.

mod lazy;
mod lint;

use std::sync::Arc;

use hashbrown::HashMap;

pub use self::lazy::SUSPENSION;
pub use self::lint::{lint, overlap};
use super::script::{Rule, Written, truth};
use super::{Goal, PredId, Program, Query, Script, VarSet};
use crate::builtin::Builtin;
use crate::report::{SourceFile, Span};
use crate::syntax::{Kind, Node, Sentence};
use crate::term::{Dictionary, Functor, Term, Var, Word};

/// How the clauses of a predicate are to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Relation,
    /// Each is a rewrite rule: patterns and a result, after negations that rule out the earlier rules.
    Function,
    /// `eta`: the last argument is the result, and the body is any goal.
    Description,
    /// A relation whose arguments may hold suspensions.
    Lazy,
    /// The code that evaluates a function.
    Rewriting,
}

/// What the program files say about functions and types.
#[derive(Clone, Default)]
pub struct FunctionScript {
    /// The head of each is its left side, and the body its right.
    pub rules: Vec<Rule>,
    /// What follows `function` and `constructors` in each directive.
    pub signatures: Vec<Node>,
    pub constructors: Vec<Node>,
    /// The texts that are functional.
    pub files: Vec<Arc<SourceFile>>,
    /// Whether the directive was typed, so that it holds for all that is typed after it.
    pub is_interactive: bool,
}

/// The functions of a linked program.
#[derive(Clone, Default)]
pub struct Functions {
    pub defined: HashMap<Functor, PredId>,
    /// The predicate of `apply`, once some clause has used it.
    pub apply: Option<PredId>,
    pub files: Vec<Arc<SourceFile>>,
}

pub fn is_functional(files: &[Arc<SourceFile>], span: &Span) -> bool {
    files.iter().any(|file| Arc::ptr_eq(file, span.file()))
}

/// The functions that a functional file has, other than the arithmetic and the comparisons.
pub const SPECIAL: [(&str, usize); 8] =
    [("eq", 2), ("and", 2), ("or", 2), ("not", 1), ("if", 3), ("apply", 2), ("lambda", 2), ("eta", 2)];

pub fn is_built_in(name: &str, arity: usize) -> bool {
    SPECIAL.contains(&(name, arity)) || Builtin::operations().any(|it| (it.0, it.1) == (name, arity))
}

/// Whether some part of a term has a name and an arity that `is_function`.
pub fn mentions(node: &Node, is_function: &impl Fn(Functor) -> bool) -> bool {
    node.functor().is_some_and(is_function) || node.children().any(|child| mentions(child, is_function))
}

impl Script {
    /// Turns into rules the facts of each predicate that has one with a call in it. Only values are stored.
    pub(super) fn keep_calls_out_of_facts(&mut self) {
        let (Some(has_call), dictionary) = (self.call_finder(), self.dictionary.clone()) else { return };
        for definition in &mut self.definitions {
            let (functor, facts) = (definition.functor, &definition.facts);
            if !facts
                .words
                .iter()
                .enumerate()
                .any(|(at, &word)| has_call(word, &facts.spans[at / functor.arity]))
            {
                continue;
            }
            let definition = Arc::make_mut(definition);
            let facts = std::mem::take(&mut definition.facts);
            let rules = facts
                .words
                .chunks(functor.arity)
                .zip(&facts.spans)
                .map(|(args, span)| as_rule(functor, args, span, &dictionary));
            definition.rules.splice(..0, rules);
            for (file, sentences) in &mut self.texts {
                let own = facts.spans.iter().filter(|span| Arc::ptr_eq(span.file(), file));
                let mut all: Vec<Written> = own
                    .map(|span| Written { span: with_full_stop(span), head: Some(functor), directive: None })
                    .collect();
                all.extend(sentences.iter().cloned());
                all.sort_by_key(|written| written.span.bytes().start);
                *sentences = all.into();
            }
        }
    }

    /// Tells whether a value that is written at some place mentions a function. `None` if there are none.
    pub fn call_finder(&self) -> Option<impl Fn(Word, &Span) -> bool + use<>> {
        let (written, dictionary) = (self.functions.clone(), self.dictionary.clone());
        let defined: hashbrown::HashSet<Functor> =
            written.rules.iter().filter_map(|rule| rule.head.functor()).collect();
        (!written.rules.is_empty() || !written.files.is_empty()).then_some(move |word: Word, span: &Span| {
            let is_function = |it: Functor| {
                defined.contains(&it)
                    || (is_built_in(dictionary.name(it.name), it.arity)
                        && is_functional(&written.files, span))
            };
            !word.is_number() && mentions(&Node::of_word(word, span, &dictionary), &is_function)
        })
    }
}

fn as_rule(functor: Functor, args: &[Word], span: &Span, dictionary: &Dictionary) -> Rule {
    let args = args.iter().map(|&word| Node::of_word(word, span, dictionary)).collect();
    let head = Node { kind: Kind::Compound(functor.name, args), span: span.clone() };
    let body = Sentence { node: truth(span, dictionary), variables: Vec::new() };
    Rule { head, body, orderings: Vec::new(), span: span.clone() }
}

fn with_full_stop(span: &Span) -> Span {
    let (file, bytes) = (span.file(), span.bytes());
    Span::new(file, bytes.start..bytes.end + file.text[bytes.end..].find('.').map_or(0, |at| at + 1))
}

impl Program {
    pub fn has_functions(&self) -> bool {
        !self.functions.defined.is_empty() || !self.functions.files.is_empty()
    }

    /// The arguments and the result of a literal that is an application.
    pub(super) fn as_application<'g>(&self, goal: &'g Goal) -> Option<(&'g [Term], Var)> {
        let args = match goal {
            Goal::Call(atom) if matches!(self[atom.predicate].role, Role::Function | Role::Description) => {
                &atom.args
            }
            Goal::Builtin(call) if call.builtin.is_function() => &call.args,
            _ => return None,
        };
        match args.split_last()? {
            (Term::Var(result), args) => Some((args, *result)),
            _ => None,
        }
    }
}

impl Query {
    /// A function that the goal calls, and that may give a value lazily where it gives none if every
    /// argument is evaluated first: it is recursive, or one of its rules drops a variable.
    pub fn needs_laziness(&self) -> Option<PredId> {
        let drops_variable = |clause: &Arc<super::Clause>| {
            let (result, patterns) = clause.head.args.split_last().expect("a function has a result");
            let used = clause.body.visible_vars().or(&VarSet::of([result]));
            !VarSet::of(patterns).is_subset(&used)
        };
        self.dependencies.reachable(self.goal).into_iter().find(|&id| {
            let predicate = &self.program[id];
            predicate.role == Role::Function
                && (self.dependencies.component(id).recursive || predicate.clauses.iter().any(drops_variable))
        })
    }
}
