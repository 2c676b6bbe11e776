//! The engines and the stored facts, as a theory asks for them.

use std::sync::Arc;

use super::{Database, Engine, Options};
use crate::bottom_up;
use crate::program::{Program, Query};
use crate::report::{Diagnostic, Result};
use crate::run::{Monitor, with_deep_stack};
use crate::store::{Rows, Store};
use crate::theory::{Engines, Run, Theory};

/// A database as the theory sees it.
pub struct Host<'a> {
    database: &'a Database,
    options: Options,
    monitor: Monitor,
}

impl<'a> Host<'a> {
    pub fn new(database: &'a Database, options: &Options) -> Self {
        Self { database, options: options.for_checks().effort(options.effort), monitor: options.monitor() }
    }

    /// The host for another database, under the same limits.
    pub fn of<'b>(&self, database: &'b Database) -> Host<'b> {
        Host { database, options: self.options.clone(), monitor: self.monitor.clone() }
    }

    pub fn theory<'t>(&'t self, program: &'t Program) -> Theory<'t> {
        Theory::new(program, self, self.monitor.clone(), self.options.effort)
    }
}

impl Engines for Host<'_> {
    fn store(&self, query: &Query) -> Result<Store> {
        if let Some(missing) = query.reachable.iter().find_map(|&id| query.program[id].missing.clone()) {
            return Err(missing.into());
        }
        self.database.store(query, &self.options, &self.monitor)
    }

    fn run(&self, query: Query, Run { is_bottom_up, limit, time }: Run) -> Result<Rows> {
        self.monitor.check().map_err(|stop| stop.during("running the program"))?;
        // Loading is done first, under the limits of the whole, so that `time` is for the engine alone.
        let (known, file) = (self.database.warnings.lock().pending.len(), query.clause().span.file().clone());
        self.store(&query)?;
        if time.is_some() {
            // A trial is on values that were guessed, so its clashes of types are not the program's.
            let pending = &mut self.database.warnings.lock().pending;
            let is_clash = |it: &mut Diagnostic| it.place().is_some_and(|place| place.file() == file.name);
            pending.extract_if(known.min(pending.len()).., is_clash).for_each(drop);
        }
        let options = self
            .options
            .clone()
            .engine(if is_bottom_up { Engine::BottomUp } else { Engine::TopDown })
            .limit(limit);
        let monitor = time.map_or_else(|| self.monitor.clone(), |time| self.monitor.within(time));
        with_deep_stack(|| {
            let mut answers = self.database.answer(Arc::new(query), &options, monitor)?;
            let mut rows = Rows::new(answers.columns().len());
            while let Some(row) = answers.next_words()? {
                rows.push(row);
            }
            Ok(rows)
        })
    }

    fn is_finite(&self, query: &Query) -> Option<bool> {
        bottom_up::prepare(query, &[query.goal], self.options.bottom_up())
            .ok()
            .map(|it| !it.may_be_infinite())
    }
}
