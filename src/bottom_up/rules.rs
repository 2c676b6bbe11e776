//! The rules that the bottom-up engine works on: conjunctions over flat atoms.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use crate::builtin::{Aggregator, Builtin, Meaning};
use crate::program::{BuiltinCall, Clause, Policy, PredId, VarSet, strong_components};
use crate::report::Span;
use crate::store::{Relation, Store};
use crate::term::{Functor, Term, Var};

/// A relation's place in its [`Rules`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelId(pub usize);

#[derive(Clone, Default)]
pub struct Rules(Vec<Definition>);

/// One relation, and how its rows come about.
#[derive(Clone)]
pub struct Definition {
    /// For people to read.
    pub name: String,
    pub arity: usize,
    /// The predicate that it holds all or some of, or is a helper of.
    pub predicate: PredId,
    pub source: Source,
    /// The column that is minimised or maximised among rows that agree on the others.
    pub best: Option<(usize, Aggregator)>,
    pub policy: Option<Policy>,
    /// Empty unless the source is `Rules`.
    pub rules: Vec<Rule>,
}

#[derive(Clone)]
pub enum Source {
    Rules,
    Stored(Functor),
    /// Facts of the program that are not in the store.
    Constant(Arc<Relation>),
    /// Filled by a [`Literal::Solve`].
    Parameter,
}

#[derive(Clone, Debug)]
pub struct Rule {
    /// Variables and constants.
    pub head: Vec<Term>,
    pub body: Vec<Literal>,
    /// How many variables there are; the first ones are the clause's.
    pub vars: u32,
    /// Where it comes from. Rules that only copy rows have none.
    pub clause: Option<Arc<Clause>>,
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: RelId,
    /// Variables and constants.
    pub args: Vec<Term>,
    /// Tells the calls of a program apart, and is shared by their rewritten copies.
    pub site: u32,
    /// Whether the relation must be finished before this atom is read, though it is not negated.
    pub after_fixpoint: bool,
}

#[derive(Clone, Debug)]
pub enum Literal {
    Atom(Atom),
    Builtin(BuiltinCall),
    Unless(Box<Unless>),
    Fold(Box<Fold>),
    /// An atom whose relation is computed afresh for the values that reach it.
    Solve(Box<Solve>),
}

/// Holds if the body has no solution.
#[derive(Clone, Debug)]
pub struct Unless {
    pub body: Vec<Literal>,
    pub inputs: VarSet,
    /// Whether the user wrote a negation, rather than a condition or a `\=`.
    pub written: bool,
    pub span: Span,
}

/// Combines the values that the solutions of a body give. The solutions are distinct as they come.
#[derive(Clone, Debug)]
pub struct Fold {
    pub operation: Operation,
    pub value: Term,
    pub body: Vec<Literal>,
    /// A variable or a constant.
    pub result: Term,
    pub inputs: VarSet,
    /// Variables that the body binds, for each binding of which there is a result.
    pub groups: VarSet,
    /// Whether a body without solutions still has a result, such as a count of 0.
    pub total: bool,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Aggregate(Aggregator),
    /// The one value. Prolog would take the first of several, and a model has no first.
    Only,
}

#[derive(Clone, Debug)]
pub struct Solve {
    pub atom: Atom,
    /// The relation that receives the values of the columns `given`.
    pub parameter: RelId,
    pub given: Vec<usize>,
}

impl Index<RelId> for Rules {
    type Output = Definition;

    fn index(&self, id: RelId) -> &Definition {
        &self.0[id.0]
    }
}

impl IndexMut<RelId> for Rules {
    fn index_mut(&mut self, id: RelId) -> &mut Definition {
        &mut self.0[id.0]
    }
}

impl Rules {
    pub fn add(&mut self, name: String, arity: usize, predicate: PredId, source: Source) -> RelId {
        self.0.push(Definition {
            name,
            arity,
            predicate,
            source,
            best: None,
            policy: None,
            rules: Vec::new(),
        });
        RelId(self.0.len() - 1)
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = RelId> + use<> {
        (0..self.0.len()).map(RelId)
    }

    /// The relations that the rules of `id` read, with repeats.
    pub fn inputs(&self, id: RelId) -> Vec<RelId> {
        let mut inputs = Vec::new();
        for rule in &self[id].rules {
            each_atom(&rule.body, &mut |atom, _| inputs.push(atom.relation));
        }
        inputs
    }

    /// A hash of their shape, which is the same in every process.
    pub fn outline(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for id in self.ids() {
            let shapes = self[id].rules.iter().map(|rule| (rule.vars, rule.body.len()));
            (&self[id].name, self[id].arity, shapes.collect::<Vec<_>>(), self.inputs(id)).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// The groups of relations that read each other, each after those that it reads.
    pub fn components(&self) -> Vec<Vec<RelId>> {
        let components =
            strong_components(self.0.len(), |at| self.inputs(RelId(at)).into_iter().map(|id| id.0));
        components.into_iter().map(|members| members.into_iter().map(RelId).collect()).collect()
    }
}

impl Definition {
    /// Whether one of its rules removes rows rather than derives them.
    pub fn is_subsumptive(&self, rule: &Rule) -> bool {
        self.policy.as_ref().is_some_and(|policy| policy.has_subsumption)
            && rule.clause.as_ref().is_some_and(|clause| clause.repeats_head())
    }

    /// The stored relation that it is, if the store has only a share of that.
    pub fn shared_source(&self, store: &Store) -> Option<Functor> {
        let Source::Stored(functor) = self.source else { return None };
        store.is_share(functor).then_some(functor)
    }

    /// Whether it cannot be computed by several processes.
    pub fn needs_one_process(&self) -> bool {
        self.is_stepwise() || self.rules.iter().flat_map(|rule| &rule.body).any(Literal::needs_one_process)
    }

    /// Whether it needs strict rounds, or keeps classes.
    pub fn is_stepwise(&self) -> bool {
        self.policy.as_ref().is_some_and(|policy| policy.is_equivalence || policy.departure().is_some())
    }
}

impl Atom {
    /// An atom that no clause of the program wrote.
    pub fn new(relation: RelId, args: Vec<Term>) -> Self {
        Self { relation, args, site: u32::MAX, after_fixpoint: false }
    }

    /// Whether its arguments are variables that all differ.
    pub fn is_plain(&self) -> bool {
        VarSet::of(&self.args).len() == self.args.len()
    }
}

impl Rule {
    /// The rule that takes over every row of `source`.
    pub fn copy(source: RelId, arity: usize) -> Self {
        let head = Term::variables(0..arity);
        Self {
            body: vec![Literal::Atom(Atom::new(source, head.clone()))],
            head,
            vars: arity as u32,
            clause: None,
        }
    }

    /// The relation that this rule merely copies.
    pub fn copied(&self) -> Option<RelId> {
        match &self.body[..] {
            [Literal::Atom(atom)] if atom.args == self.head && atom.is_plain() => Some(atom.relation),
            _ => None,
        }
    }

    /// The fold, if the rule's head is just the groups and the result of a fold without inputs.
    pub fn as_whole_fold(&self) -> Option<&Fold> {
        let [Literal::Fold(fold)] = &self.body[..] else { return None };
        let results = [terms(&fold.groups), vec![fold.result.clone()]].concat();
        (self.head == results && VarSet::of(&results).len() == results.len()).then_some(fold)
    }

    /// Whether it is a [whole fold](Self::as_whole_fold) of one atom.
    pub fn folds_one_atom(&self) -> bool {
        self.as_whole_fold().is_some_and(|fold| matches!(fold.body[..], [Literal::Atom(_)]))
    }

    /// A rule from the same clause.
    pub fn variant(&self, head: Vec<Term>, body: Vec<Literal>) -> Self {
        Self { head, body, vars: self.vars, clause: self.clause.clone() }
    }

    pub fn fresh(&mut self) -> Term {
        self.vars += 1;
        Term::Var(Var(self.vars - 1))
    }

    /// The name of a variable, as written.
    pub fn name(&self, var: Var) -> Option<&str> {
        Some(self.clause.as_ref()?.variables.get(var.index())?.name())
    }
}

impl Fold {
    /// Whether two solutions with the same group and value count twice.
    pub fn counts_repeats(&self) -> bool {
        matches!(self.operation, Operation::Aggregate(aggregator) if aggregator.counts_repeats())
    }
}

impl Literal {
    pub fn as_atom(&self) -> Option<&Atom> {
        if let Literal::Atom(atom) = self { Some(atom) } else { None }
    }

    /// The variables that it shares with its conjunction. All are bound once it has run.
    pub fn vars(&self) -> VarSet {
        match self {
            Literal::Atom(atom) => VarSet::of(&atom.args),
            Literal::Solve(solve) => VarSet::of(&solve.atom.args),
            Literal::Builtin(call) => VarSet::of(&call.args),
            Literal::Unless(unless) => unless.inputs.clone(),
            Literal::Fold(fold) => fold.inputs.or(&fold.groups).or(&VarSet::of([&fold.result])),
        }
    }

    /// Whether its inputs are bound, supposing that the relations that it reads exist.
    pub fn is_ready(&self, bound: &VarSet) -> bool {
        match self {
            Literal::Atom(_) => true,
            Literal::Solve(solve) => solve.given.iter().all(|&at| bound.covers(&solve.atom.args[at])),
            Literal::Builtin(call) => call.builtin.mode(|at| bound.covers(&call.args[at])).is_some(),
            Literal::Unless(unless) => unless.inputs.is_subset(bound),
            Literal::Fold(fold) => fold.inputs.is_subset(bound),
        }
    }

    /// Whether running it can raise an error, or never end, apart from the relations that it reads.
    pub fn is_fallible(&self) -> bool {
        match self {
            Literal::Atom(_) => false,
            Literal::Builtin(call) => !matches!(call.builtin.meaning, Meaning::Unify | Meaning::Test(_)),
            Literal::Unless(unless) => unless.body.iter().any(Literal::is_fallible),
            Literal::Fold(_) | Literal::Solve(_) => true,
        }
    }

    fn needs_one_process(&self) -> bool {
        match self {
            Literal::Solve(_) => true,
            Literal::Builtin(call) => call.builtin.uses_ordinals(),
            _ => self.inner().iter().any(Literal::needs_one_process),
        }
    }

    /// The conjunction inside it.
    pub fn inner(&self) -> &[Literal] {
        match self {
            Literal::Unless(unless) => &unless.body,
            Literal::Fold(fold) => &fold.body,
            _ => &[],
        }
    }
}

/// The variables of a conjunction, without those that are local to one of its literals.
pub fn vars_of<'a>(body: impl IntoIterator<Item = &'a Literal>) -> VarSet {
    body.into_iter().fold(VarSet::default(), |vars, literal| vars.or(&literal.vars()))
}

/// Visits every atom at any depth, and says whether its relation must be finished before it is read.
pub fn each_atom<'a>(body: &'a [Literal], visit: &mut dyn FnMut(&'a Atom, bool)) {
    for literal in body {
        match literal {
            Literal::Atom(atom) => visit(atom, atom.after_fixpoint),
            Literal::Solve(solve) => visit(&solve.atom, true),
            _ => each_atom(literal.inner(), &mut |atom, _| visit(atom, true)),
        }
    }
}

pub fn each_atom_mut(body: &mut [Literal], visit: &mut dyn FnMut(&mut Atom)) {
    for literal in body {
        match literal {
            Literal::Atom(atom) => visit(atom),
            Literal::Solve(solve) => visit(&mut solve.atom),
            Literal::Unless(unless) => each_atom_mut(&mut unless.body, visit),
            Literal::Fold(fold) => each_atom_mut(&mut fold.body, visit),
            Literal::Builtin(_) => {}
        }
    }
}

/// The variables as terms.
pub fn terms(vars: &VarSet) -> Vec<Term> {
    vars.iter().map(Term::Var).collect()
}

pub fn unify(left: &Term, right: &Term, span: &Span) -> Literal {
    let builtin = Builtin::named("=", 2).expect("unification is built in");
    Literal::Builtin(BuiltinCall { builtin, args: vec![left.clone(), right.clone()], span: span.clone() })
}
