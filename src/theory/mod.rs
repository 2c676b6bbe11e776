//! The first-order theory of the relations that a program computes (Clark 1979, 4.2).
//!
//! It is true of the least model of the program, stratum by stratum, over the universe of all ground terms.
//! A predicate has its clauses as a definition only if running a ground call is sure to agree with them
//! ([`modes`]). Any other is *opaque*: the theory says nothing of it, and can only run it.
//!
//! A built-in is false where it would raise an error, and integers have no bound. Neither shows in an
//! answer, since an error ends a run.

pub mod formula;
mod modes;
mod print;
mod search;
mod simplify;
mod translate;

use std::cell::Cell;
use std::ops::Index;
use std::sync::Arc;
use std::time::Duration;

pub use formula::{Atom, Conjunction, Literal};
use hashbrown::HashMap;
pub use modes::{Instantiation, Modes};
pub use print::Printer;
pub use search::{Certainty, Search};

use crate::builtin::Builtin;
use crate::program::{self, PredId, Program, Query};
use crate::reference::Tuple;
use crate::report::Result;
use crate::run::Monitor;
use crate::store::{self, Rows, Store};
use crate::term::{Dictionary, Word};

/// The stored facts and the engines of a database.
pub trait Engines {
    fn store(&self, query: &Query) -> Result<Store>;

    /// The answers to a query. Running out of `time` is an error of kind `Limit`.
    fn run(&self, query: Query, run: Run) -> Result<Rows>;

    /// Whether the query's model is finite, if the bottom-up engine can run it at all.
    fn is_finite(&self, query: &Query) -> Option<bool>;
}

#[derive(Clone, Copy)]
pub struct Run {
    pub is_bottom_up: bool,
    pub limit: u64,
    /// `None` leaves only the limits of the whole command.
    pub time: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(u32);

impl RelationId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub struct Relation {
    pub name: Word,
    pub arity: usize,
    pub predicate: Option<PredId>,
    pub builtin: Option<&'static Builtin>,
    pub definition: Definition,
    /// If it is recursive, a number that it shares with the relations that it is mutually recursive with.
    pub recursion: Option<usize>,
}

pub enum Definition {
    /// It is the least relation for which these hold.
    Clauses(Vec<Clause>),
    /// A built-in that is only evaluated.
    Primitive,
    /// Stored rows that are too many to reason about one by one.
    Table(Arc<store::Relation>),
    /// It holds where the body of this clause succeeds. The text says why nothing more is known.
    Opaque(Arc<program::Clause>, String),
}

/// The body quantifies every variable, those of the head too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clause {
    pub head: Tuple,
    pub body: Conjunction,
}

pub struct Theory<'a> {
    pub program: &'a Program,
    pub dictionary: &'a Dictionary,
    pub engines: &'a dyn Engines,
    pub modes: Modes<'a>,
    pub monitor: Monitor,
    /// The factor on each allowance of steps or time.
    pub effort: f64,
    relations: Vec<Relation>,
    predicates: HashMap<PredId, RelationId>,
    /// The number of the next fresh variable.
    next: Cell<u32>,
    /// How many more steps may be taken. Unlike a time limit, it stops every run at the same place.
    fuel: Cell<u64>,
}

impl Relation {
    pub fn clauses(&self) -> Option<&[Clause]> {
        if let Definition::Clauses(clauses) = &self.definition { Some(clauses) } else { None }
    }

    /// Whether it is a built-in that no clauses define, such as `<`.
    pub fn is_primitive(&self) -> bool {
        matches!(self.definition, Definition::Primitive)
    }
}

impl Clause {
    pub fn new(head: Tuple, literals: Vec<Literal>, d: &Dictionary) -> Self {
        let locals = formula::variables(&[&head[..], &formula::free_in(&literals, d)].concat(), d);
        Self { head, body: Conjunction { locals, literals } }
    }

    /// False if the outermost symbols show that the head does not unify with `args`.
    pub fn may_match(&self, args: &[Word], d: &Dictionary) -> bool {
        !self.head.iter().zip(args).any(|(&a, &b)| formula::clash(a, b, d))
    }

    pub fn renamed(&self, fresh: &mut dyn FnMut() -> Word, d: &Dictionary) -> (Tuple, Conjunction) {
        let body = self.body.renamed(&mut Vec::new(), fresh, d);
        let pairs: Vec<_> = self.body.locals.iter().copied().zip(body.locals.iter().copied()).collect();
        (self.head.iter().map(|&arg| formula::substitute(arg, &pairs, d)).collect(), body)
    }
}

impl Index<RelationId> for Theory<'_> {
    type Output = Relation;

    fn index(&self, id: RelationId) -> &Relation {
        &self.relations[id.index()]
    }
}

impl<'a> Theory<'a> {
    /// A theory of no relations. They are added as formulas are translated that mention them.
    pub fn new(program: &'a Program, engines: &'a dyn Engines, monitor: Monitor, effort: f64) -> Self {
        let (dictionary, modes, fuel) =
            (&*program.dictionary, Modes::new(program, false), Cell::new(u64::MAX));
        let (relations, predicates, next) = Default::default();
        Self { program, dictionary, engines, modes, monitor, effort, relations, predicates, next, fuel }
    }

    pub fn relations(&self) -> impl Iterator<Item = (RelationId, &Relation)> {
        (0..).map(RelationId).zip(&self.relations)
    }

    pub fn add(&mut self, relation: Relation) -> RelationId {
        self.relations.push(relation);
        RelationId(self.relations.len() as u32 - 1)
    }

    pub fn relation_mut(&mut self, id: RelationId) -> &mut Relation {
        &mut self.relations[id.index()]
    }

    /// Whether an atom is a call of `is`.
    pub fn is_evaluation(&self, atom: &Atom) -> bool {
        self[atom.relation].builtin.is_some_and(|it| it.name == "is")
    }

    /// The relations that the literals mention, and those that their clauses mention in turn.
    pub fn reachable(&self, literals: &[Literal]) -> Vec<RelationId> {
        let collect = |literal: &Literal, found: &mut Vec<RelationId>| {
            literal.walk(&mut |it| {
                let new = it.as_atom().map(|atom| atom.relation).filter(|id| !found.contains(id));
                found.extend(new);
            });
        };
        let (mut found, mut next) = (Vec::new(), 0);
        literals.iter().for_each(|literal| collect(literal, &mut found));
        while let Some(&id) = found.get(next) {
            let bodies = self[id].clauses().into_iter().flatten().flat_map(|clause| &clause.body.literals);
            bodies.for_each(|literal| collect(literal, &mut found));
            next += 1;
        }
        found
    }

    pub fn fresh(&self) -> Word {
        Word::variable(self.next.replace(self.next.get() + 1))
    }

    /// The atom whose arguments are all fresh variables.
    pub fn general(&self, id: RelationId) -> Atom {
        Atom::new(id, (0..self[id].arity).map(|_| self.fresh()).collect())
    }

    /// Every variable that is in use has a lower number than this.
    pub fn variables(&self) -> u32 {
        self.next.get()
    }

    /// Runs `work`, whose fresh variables are then free for other uses. Nothing that it returns may be
    /// put in a formula without being renamed.
    pub fn scoped<T>(&self, work: impl FnOnce() -> T) -> T {
        let next = self.next.get();
        let result = work();
        self.next.set(next);
        result
    }

    pub fn rename(&self, formula: &Conjunction) -> Conjunction {
        formula.renamed(&mut Vec::new(), &mut || self.fresh(), self.dictionary)
    }

    /// An allowance of steps, at the effort that was asked for.
    pub fn scaled(&self, steps: u64) -> u64 {
        (steps as f64 * self.effort) as u64
    }

    pub fn allow(&self, steps: u64) {
        self.fuel.set(steps);
    }

    /// Runs `work` with at most this many of the steps that are left.
    pub fn within<T>(&self, steps: u64, work: impl FnOnce() -> T) -> T {
        let reserve = self.fuel.get().saturating_sub(steps);
        self.fuel.set(self.fuel.get() - reserve);
        let result = work();
        self.fuel.set(self.fuel.get() + reserve);
        result
    }

    /// Counts steps, and says whether work may go on.
    pub fn spend(&self, steps: u64) -> bool {
        self.fuel.set(self.fuel.get().saturating_sub(steps));
        self.fuel.get() > 0 && self.monitor.check().is_ok()
    }
}
