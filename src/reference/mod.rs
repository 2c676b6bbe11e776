//! The textbook definitions, executable: T_P and LUSH resolution (Clark 1979, 1.4 to 1.6 and chapter 3).
//!
//! These evaluators are slow and meant to be plainly right. They share nothing with the engines but
//! terms, the checked program, the built-ins and the stored rows, so they can judge both.
//!
//! Clark's programs are definite clauses. Beyond those, a negation, an aggregate, the condition of an
//! if-then-else and a library predicate count as built-ins: a [`Judge`] decides each in one step, which
//! adds nothing to the height of a proof or to the stage of an atom.

mod facts;
mod interpretation;
mod kripke;
mod literal;
mod lush;
mod matching;
mod selection;
mod stages;
mod substitution;
mod world;

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

pub use facts::Facts;
use facts::Lookup;
use hashbrown::HashMap;
pub use interpretation::{Interpretation, Violation};
pub use kripke::Kripke;
pub use literal::{Alternative, Alternatives, Choice, Judge, Wanted, is_ready};
pub use lush::{Node, Pending, Search, Skeleton, State, Subsidiary, Via, flounders};
pub use matching::{Matches, Partial, Premise, Source};
pub use selection::ComputationRule;
pub use stages::Stages;
pub use substitution::{Substitution, Tuple, canonical, subsumes, unbound};

use crate::program::{Author, PredId, Program, Query, Tabling};
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::run::{Monitor, Stop};
use crate::store::{Rows, Store};
use crate::term::{Dictionary, Word};

/// A query, its stored facts and the limits on the work done for it.
pub struct Context<'q> {
    pub query: &'q Query,
    pub program: &'q Program,
    pub dictionary: &'q Dictionary,
    pub store: &'q Store,
    pub monitor: Monitor,
    /// How many more steps may be taken.
    fuel: Cell<u64>,
    /// When they run out in any case.
    deadline: Cell<Option<Instant>>,
    lookups: RefCell<HashMap<PredId, Lookup>>,
}

impl<'q> Context<'q> {
    pub fn new(query: &'q Query, store: &'q Store, monitor: Monitor) -> Self {
        let (program, fuel, lookups) = (&query.program, Cell::new(u64::MAX), RefCell::default());
        Self {
            query,
            program,
            dictionary: &program.dictionary,
            store,
            monitor,
            fuel,
            deadline: Cell::new(None),
            lookups,
        }
    }

    /// Allows this many more steps. Unlike a time limit, that stops every run at the same place. But a
    /// step on a huge term takes long, so they may also take only a second and a microsecond each.
    pub fn allow(&self, steps: u64) {
        let time = Duration::from_secs(1) + Duration::from_micros(steps);
        self.fuel.set(steps);
        self.deadline.set(Instant::now().checked_add(time).filter(|_| steps < u64::MAX));
    }

    pub fn is_spent(&self) -> bool {
        self.fuel.get() == 0
    }

    /// Counts a step.
    pub fn tick(&self) -> Result<()> {
        self.spend(1)
    }

    /// Counts work that takes as long as several steps.
    pub fn spend(&self, steps: u64) -> Result<()> {
        self.monitor.check().map_err(|stop| self.stopped(stop, "searching for proofs"))?;
        let spent = || Error::new(ErrorKind::Limit, Diagnostic::error("the search takes too many steps"));
        let (before, after) = (self.fuel.get(), self.fuel.get().saturating_sub(steps));
        let is_late =
            before / 64 != after / 64 && self.deadline.get().is_some_and(|end| Instant::now() > end);
        self.fuel.set(if is_late { 0 } else { after });
        if self.is_spent() { Err(spent()) } else { Ok(()) }
    }

    fn stopped(&self, stop: Stop, activity: &str) -> Error {
        stop.advising(activity, self.query.advice())
    }

    pub fn rows(&self, id: PredId) -> Option<&'q Rows> {
        let predicate = &self.program[id];
        self.store.get(predicate.functor).filter(|_| predicate.stored).map(|relation| relation.rows())
    }

    /// The stored rows that may match `args`, in their order, each tagged with its number.
    pub fn stored(&self, id: PredId, args: &[Word]) -> Alternatives<'q> {
        let Some(rows) = self.rows(id) else { return Box::new(std::iter::empty()) };
        let mut lookups = self.lookups.borrow_mut();
        let numbers = lookups.entry(id).or_default().candidates(rows, 0..rows.len(), args, self.dictionary);
        Box::new(numbers.into_iter().map(|at| Alternative::fact(rows.row(at as usize), at)))
    }

    /// How many rows [`stored`](Self::stored) would give.
    pub fn count(&self, id: PredId, args: &[Word]) -> usize {
        let mut lookups = self.lookups.borrow_mut();
        let Some(rows) = self.rows(id) else { return 0 };
        let found = lookups.entry(id).or_default().buckets(rows, args, self.dictionary);
        found.map_or(rows.len(), |[equal, open]| equal.len() + open.len())
    }

    /// Whether a predicate holds for its stored rows and nothing else.
    pub fn is_table(&self, id: PredId) -> bool {
        self.program[id].clauses.is_empty() && !self.keeps_best(id)
    }

    pub fn is_library(&self, id: PredId) -> bool {
        self.program[id].author == Author::Library
    }

    /// Whether a `table` directive keeps only the least or greatest of its answers.
    pub fn keeps_best(&self, id: PredId) -> bool {
        matches!(self.program[id].tabling, Some(Tabling::Best { .. }))
    }
}
