//! A database that changes: transactions, and answers that follow them.
//!
//! An edit goes straight to the stored relation, with a journal to undo it. A `view` holds the answers to
//! one goal, and catches up with the net change to its inputs when it is next looked at. To a view, then, a
//! rollback or a what-if is just one more change. Three things are made of views:
//!
//! - a `subscription`, which gives out the changes to its answers;
//! - a `guard`, which refuses a commit that breaks a constraint or makes a rule raise an error;
//! - the answers that are kept for `reuse` by later goals.
//!
//! On a cluster, the first two are `joint`.

mod check;
mod clauses;
mod edit;
mod guard;
mod import;
mod joint;
mod predicates;
mod refresh;
mod reuse;
mod subscription;
mod transaction;
mod view;

use std::cell::OnceCell;

pub use check::Possibility;
pub use clauses::Clause;
use guard::Guards;
pub use import::Imported;
pub use predicates::Predicate;
pub use refresh::Reloading;
use subscription::Subscribed;
pub use subscription::{Changes, Subscription};
pub use transaction::Transaction;
use view::View;

use super::catalog::Kept;
use super::feeding::Loading;
use super::{Database, Options};
use crate::report::Result;
use crate::run::{Monitor, Stop};
use crate::term::Functor;

#[derive(Default)]
pub struct Views {
    subscribed: Vec<Subscribed>,
    guards: Guards,
    /// The most recently used comes last.
    kept: Vec<View>,
    keeps_answers: bool,
}

/// The limits on one call. Most commits end sooner than a watchdog could start, so it starts on demand.
struct Limits<'o> {
    options: &'o Options,
    monitor: OnceCell<Monitor>,
}

impl<'o> Limits<'o> {
    fn new(options: &'o Options) -> Self {
        Self { options, monitor: OnceCell::new() }
    }

    fn monitor(&self) -> &Monitor {
        self.monitor.get_or_init(|| self.options.monitor())
    }

    fn check(&self) -> Result<(), Stop> {
        self.monitor().check()
    }
}

impl Database {
    /// Makes a stored relation one that can be edited and followed, and up to date with its sources.
    fn make_changing(&self, functor: Functor, limits: &Limits) -> Result<()> {
        let given = match self.catalog.cached_whole(functor) {
            Some(given) => given,
            None => self.loading(limits, |loading| self.catalog.whole(functor, loading))?,
        };
        self.catalog.changing().make_whole(functor, given)
    }

    /// As `make_changing`, for a caller that can do without the rows that other processes hold.
    fn keep_current(&self, functor: Functor, limits: &Limits) -> Result<()> {
        let Some(old) = self.catalog.changing().supply_on_loan(functor) else {
            return self.make_changing(functor, limits);
        };
        let given = match self.catalog.kept(functor) {
            Some(Kept::Supply(given)) => given,
            _ => self.loading(limits, |loading| self.catalog.renew(functor, &old, loading))?,
        };
        self.catalog.changing().merge(functor, given)
    }

    fn loading<T>(&self, limits: &Limits, load: impl FnOnce(&mut Loading) -> T) -> T {
        let (threads, monitor) = (limits.options.threads, limits.monitor());
        self.gathering_warnings(|warnings| {
            load(&mut Loading { script: &self.script, threads, monitor, warnings })
        })
    }

    /// From now on, an unknown predicate fails only the goals that need it.
    fn expect_changes(&mut self) {
        if !std::mem::replace(&mut self.script.is_open, true) {
            self.program.take();
        }
    }
}
