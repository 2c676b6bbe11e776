//! Implications in goals, and the modules that are built on them (Miller 1986).
//!
//! `D => G` proves `G` in a larger *world*. Lowering turns each part of `D` into a *token*, which is a term:
//!
//! | Part of `D` | Its token |
//! | --- | --- |
//! | A fact | The atom itself |
//! | A module | Its name and parameters |
//! | A written clause | A name of its own, and the variables that it shares, as if it were a module |
//! | A clause built at run time | `'$rule'(Name, Arity, Template, Shared)` |
//!
//! A world is a set of tokens, newest first. What a module says about one predicate is a [`Part`]: a hidden
//! predicate that takes the module's parameters as further arguments, and that is lowered once.
//!
//! No engine meets an implication. When a query is made, [`ground`] gives each predicate a plain copy for
//! each world that it is called in, if those can be listed. Otherwise [`passing`] makes the world an argument.

mod declare;
mod ground;
mod passing;
mod reach;
mod token;

use std::collections::BTreeSet;
use std::sync::Arc;

pub(super) use declare::{Assumed, conjunction, each_assumed};
use hashbrown::{HashMap, HashSet};
pub use passing::{IN_WORLD, Plumbing};
pub use token::RULE;

use super::{Atom, Author, BuiltinCall, Clause, Goal, MetaCall, PredId, Predicate, Program, scope};
use crate::builtin::Builtin;
use crate::report::{SourceFile, Span};
use crate::term::{Functor, Term, Var, Word};

/// Ground tokens, each as its name and its arguments.
pub type World = BTreeSet<(Functor, Vec<Word>)>;

/// What a program can assume.
#[derive(Clone, Debug, Default)]
pub struct Hypotheses {
    /// By the functor of their tokens: the modules, and the written clauses.
    pub(super) blocks: HashMap<Functor, Block>,
    /// By the predicate that they add to, in their order.
    pub(super) parts: HashMap<Functor, Vec<Part>>,
    /// The predicates whose facts are assumed somewhere.
    pub(super) facts: HashSet<Functor>,
    /// Predicates that stand for the library's or a built-in, while nothing about them is assumed.
    shadows: HashSet<PredId>,
    /// What each file imports outside its modules.
    file_imports: Vec<(Arc<SourceFile>, Term)>,
    /// `false/0`, whose clauses are the constraints.
    pub(super) falsity: Option<PredId>,
    /// Whether some clause holds an implication that has not been taken out.
    pub(super) is_used: bool,
    /// Whether some assumption is only known at run time.
    pub(super) is_open: bool,
    /// Whether `=>` occurs in a term, which `call/N` may be given.
    pub(super) is_quoted: bool,
    /// For `call/N`: the copy of each predicate that takes a world.
    pub in_world: HashMap<PredId, PredId>,
    /// For explanations: by predicate, the ground implications that were taken out of its clauses.
    pub resolved: HashMap<PredId, Vec<(Span, Word)>>,
    /// Recursive Datalog, which the world argument would hide from automatic tabling.
    pub(super) tabled: HashSet<PredId>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Block {
    /// Tokens, in which the variable `n` is the parameter `n`.
    pub imports: Vec<Term>,
    /// The clause, unless it is a module.
    pub written: Option<Arc<Clause>>,
}

/// Clauses or rows that a token adds to a predicate.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub token: Functor,
    /// It has the predicate's arguments and then, unless it is only rows, the token's.
    pub predicate: PredId,
}

impl Hypotheses {
    pub fn parts(&self, predicate: Functor) -> &[Part] {
        self.parts.get(&predicate).map_or(&[], Vec::as_slice)
    }

    /// Whether tokens with this functor stand for clauses, and are no facts.
    pub fn is_block(&self, token: Functor) -> bool {
        self.blocks.contains_key(&token)
    }

    /// The clause that a token stands for. Its head has the token's arguments after its own.
    pub fn written(&self, token: Functor) -> Option<&Clause> {
        self.blocks.get(&token)?.written.as_deref()
    }

    /// Whether tokens with this functor say something about a predicate.
    pub fn defines(&self, token: Functor, predicate: Functor) -> bool {
        (token == predicate && !self.is_block(token))
            || self.parts(predicate).iter().any(|part| part.token == token)
    }

    /// Whether some module or written assumption adds to a predicate.
    pub(super) fn may_define(&self, predicate: Functor) -> bool {
        self.facts.contains(&predicate) || !self.parts(predicate).is_empty()
    }

    /// Notes of the copy of each predicate what is noted of the original.
    pub(super) fn follow_copies(&mut self, copies: &HashMap<PredId, PredId>) {
        for (original, &copy) in copies {
            self.tabled.extend(self.tabled.contains(original).then_some(copy));
            self.resolved.extend(self.resolved.get(original).map(|it| (copy, it.clone())));
        }
    }

    /// Whether the predicate's own clauses give way to any assumption about it.
    pub fn is_shadow(&self, id: PredId) -> bool {
        self.shadows.contains(&id)
    }
}

impl Goal {
    /// `D => G`, where `D` is a conjunction of tokens.
    pub(super) fn implication(assumed: Term, conclusion: Goal, span: &Span) -> Goal {
        let builtin = Builtin::named("=>", 2).expect("it is built in");
        Goal::Meta(MetaCall {
            call: BuiltinCall { builtin, args: vec![assumed], span: span.clone() },
            goals: vec![conclusion],
        })
    }

    pub fn as_implication(&self) -> Option<(&Term, &Goal, &Span)> {
        match self {
            Goal::Meta(MetaCall { call, goals }) if call.builtin.name == "=>" => {
                Some((&call.args[0], &goals[0], &call.span))
            }
            _ => None,
        }
    }

    fn has_implication(&self) -> bool {
        self.any(&|goal| goal.as_implication().is_some())
    }
}

impl Clause {
    /// A clause that only leads from a predicate to where its rows or clauses are. It has no text.
    fn bridge(predicate: PredId, args: Vec<Term>, body: Goal) -> Clause {
        let (head, mut variables) = (atom(predicate, args), Vec::new());
        let last = body.vars().or(&super::VarSet::of(&head.args)).iter().last();
        (0..last.map_or(0, |last| last.0 + 1)).for_each(|_| _ = scope::fresh(&mut variables));
        Clause { span: head.span.clone(), head, body, variables, alternatives: Vec::new() }
    }

    pub fn is_bridge(&self) -> bool {
        self.span.text().is_empty() && !self.body.conjuncts().is_empty()
    }

    /// Changes the clause and each of its annotated orderings.
    fn each_form(&mut self, change: &mut impl FnMut(&mut Clause)) {
        self.alternatives.iter_mut().for_each(|it| change(&mut it.clause));
        change(self);
    }
}

fn atom(predicate: PredId, args: Vec<Term>) -> Atom {
    Atom { predicate, args, span: Span::generated("") }
}

/// `term`, with the variables for which there is a `value` replaced.
fn substitute(term: &Term, value: &impl Fn(Var) -> Option<Term>, program: &Program) -> Term {
    match term {
        Term::Var(var) => value(*var).unwrap_or(Term::Var(*var)),
        Term::Const(_) => term.clone(),
        Term::Compound(name, args) => Term::compound(
            *name,
            args.iter().map(|arg| substitute(arg, value, program)).collect(),
            &program.dictionary,
        ),
    }
}

impl Program {
    /// The same program for `goal`, without implications; `None` if it has none.
    pub(super) fn without_implications(&self, goal: PredId) -> Option<Program> {
        if !self.hypotheses.is_used && !self.hypotheses.is_quoted {
            return None;
        }
        let mut program = ground::resolve(self, goal).unwrap_or_else(|| passing::transform(self, goal));
        let hypotheses = Arc::make_mut(&mut program.hypotheses);
        (hypotheses.is_used, hypotheses.is_quoted) = (false, false);
        // The clauses of modules, and the passing of worlds, make new recursions.
        program.isolate_optimisation();
        Some(program)
    }

    /// A predicate that holds the stored rows of another, and nothing else.
    fn rows_of(&mut self, id: PredId) -> PredId {
        let Predicate { functor, shown, columns, .. } = self[id].clone();
        self.add(Predicate { stored: true, shown, columns, ..Predicate::new(functor, Author::System) })
    }

    /// Whether some clause asserts or retracts.
    fn has_updates(&self) -> bool {
        let is_update = |goal: &Goal| match goal {
            Goal::Builtin(call) => {
                ["assert", "retract"].iter().any(|name| call.builtin.name.starts_with(name))
            }
            Goal::Call(atom) => self.dictionary.name(self[atom.predicate].functor.name) == "retractall",
            _ => false,
        };
        let own = self.predicates.iter().filter(|it| it.author != Author::Library);
        own.flat_map(|it| &it.clauses).any(|clause| clause.body.any(&is_update))
    }
}
