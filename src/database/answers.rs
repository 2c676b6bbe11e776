//! The answers to a goal, as an iterator.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::engine::AS_ASKED;
use super::row::Heading;
use super::{Database, Engine, Options, Row};
use crate::cluster::{Order, Share};
use crate::report::{Error, ErrorKind, Result};
use crate::run::Monitor;
use crate::store::Rows;
use crate::term::{Dictionary, Fault, Word};
use crate::top_down::Solver;

/// The clock and the limits are looked at once in this many rows that were computed in advance.
const ROWS_PER_CHECK: u64 = 4096;

pub(super) enum Source<'db> {
    /// Rows that were computed in advance. They come in order, a batch at a time, once someone looks at them.
    Rows {
        /// How many are still to be given.
        left: usize,
        /// The present batch, and how much of it has been given.
        batch: (Rows, usize),
        later: Box<dyn Iterator<Item = Result<Rows>> + Send + Sync + 'db>,
    },
    Search(Box<Solver<'db>>),
}

impl<'db> Source<'db> {
    /// `len` rows in all.
    pub fn batches(len: usize, batches: impl Iterator<Item = Result<Rows>> + Send + Sync + 'db) -> Self {
        Self::Rows { left: len, batch: Default::default(), later: Box::new(batches) }
    }

    pub fn sorted(rows: Rows) -> Self {
        Self::batches(rows.len(), std::iter::once(Ok(rows)))
    }

    pub fn of_share(share: Share, database: &'db Database, options: &Options) -> Self {
        Self::batches(share.len(), share.into_sorted(Order::Standard, &database.dictionary, options.threads))
    }

    /// The rows must be distinct.
    pub fn unsorted(rows: Rows, database: &'db Database, options: &Options) -> Self {
        Self::of_share(Share::whole(rows.width(), vec![rows]), database, options)
    }
}

/// The distinct answers to a goal. An error ends the iteration, and means that answers may be missing.
///
/// The bottom-up engine has computed them all, and gives them in the standard order of terms. The
/// top-down engine finds each as it is asked for.
pub struct Answers<'db> {
    pub(super) database: &'db Database,
    heading: Arc<Heading<'db>>,
    /// The name of the relation that the answers are written as.
    pub(super) name: String,
    /// For each column, where the engine's rows have it; `None` if it is always unbound.
    positions: Vec<Option<usize>>,
    source: Source<'db>,
    row: Vec<Word>,
    /// How many more may be given.
    allowed: u64,
    statistics: Statistics,
    pub(super) monitor: Monitor,
}

/// What answering a goal took. `Display` adds what each rule or the machine did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// The engine that ran; never [`Engine::Auto`].
    pub engine: Engine,
    /// The time spent reading tables.
    pub load: Duration,
    /// The time spent in the engine.
    pub run: Duration,
    /// How many answers have been taken.
    pub answers: u64,
    pub(super) reason: Option<String>,
    pub(super) details: String,
}

impl Statistics {
    pub(super) fn new(engine: Engine, load: Duration) -> Self {
        Self { engine, load, run: Duration::ZERO, answers: 0, reason: None, details: String::new() }
    }

    /// Adds why the top-down engine ran, if that was not the user's choice, to an error that its order of work may cause.
    fn with_reason(&self, error: Error) -> Error {
        let is_order = error.kind() == ErrorKind::Limit
            || error.diagnostics()[0].message() == Fault::Unbound.to_string();
        match self.reason.as_ref().filter(|&reason| is_order && reason != AS_ASKED) {
            Some(reason) => error.amend(|it| match it.remedy() {
                Some(_) => it.with_note(format!("it ran top-down: {reason}")),
                None => it,
            }),
            None => error,
        }
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let reason = self.reason.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
        writeln!(f, "engine: {}{reason}", self.engine)?;
        writeln!(f, "load: {:.1?}\nrun: {:.1?}\nanswers: {}", self.load, self.run, self.answers)?;
        f.write_str(&self.details)
    }
}

impl<'db> Answers<'db> {
    pub(super) fn new(
        database: &'db Database,
        name: &str,
        header: &[(String, Option<usize>)],
        source: Source<'db>,
        statistics: Statistics,
        options: &Options,
        monitor: Monitor,
    ) -> Self {
        let (columns, positions) = header.iter().cloned().unzip();
        let heading = Arc::new(Heading {
            columns,
            dictionary: &database.dictionary,
            operators: &database.script.operators,
        });
        let allowed = options.limit.unwrap_or(u64::MAX);
        Self {
            database,
            heading,
            name: name.to_owned(),
            positions,
            source,
            row: Vec::new(),
            allowed,
            statistics,
            monitor,
        }
    }

    /// The goal's variables in order of first appearance, without those that start with `_`. If there
    /// are none, the goal has one empty answer if it holds, and no answer if it does not.
    pub fn columns(&self) -> &[String] {
        &self.heading.columns
    }

    /// Counts the remaining answers, which is quicker than iterating over them.
    pub fn total(&mut self) -> Result<u64> {
        let before = self.statistics.answers;
        if let Source::Rows { left, .. } = self.source {
            self.statistics.answers += (left as u64).min(std::mem::take(&mut self.allowed));
        }
        while self.next_words()?.is_some() {}
        Ok(self.statistics.answers - before)
    }

    /// What has been done so far.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.statistics.clone();
        if let Source::Search(solver) = &self.source {
            statistics
                .details
                .extend(solver.statistics().iter().map(|(name, value)| format!("{name}: {value}\n")));
        }
        statistics
    }

    pub(super) fn next_words(&mut self) -> Result<Option<&[Word]>> {
        let found = if self.allowed == 0 { Ok(false) } else { self.advance() };
        if !matches!(found, Ok(true)) {
            self.allowed = 0;
            return found.map(|_| None);
        }
        self.allowed -= 1;
        self.statistics.answers += 1;
        Ok(Some(&self.row))
    }

    /// Puts the next answer in `row`, if there is one.
    fn advance(&mut self) -> Result<bool> {
        let (dictionary, taken) = (self.heading.dictionary, self.statistics.answers);
        let words = match &mut self.source {
            Source::Rows { left, batch: (rows, used), later } => {
                while *used == rows.len() && *left > 0 {
                    (*rows, *used) = (later.next().expect("the batches hold every row")?, 0);
                }
                if taken % ROWS_PER_CHECK == 0 {
                    self.monitor.check().map_err(|stop| stop.during("giving the answers"))?;
                }
                (*left > 0).then(|| {
                    (*left, *used) = (*left - 1, *used + 1);
                    rows.row(*used - 1)
                })
            }
            Source::Search(solver) => {
                let started = Instant::now();
                let found = solver.next();
                self.statistics.run += started.elapsed();
                found.map_err(|error| self.statistics.with_reason(error))?
            }
        };
        if taken % ROWS_PER_CHECK == 0 || words.is_none() {
            dictionary.require_room()?;
        }
        let Some(words) = words else { return Ok(false) };
        self.row.clear();
        if words.len() == self.positions.len() {
            self.row.extend_from_slice(words);
        } else {
            let mut unused = (variables_in(words, dictionary)..).map(Word::variable);
            self.row.extend(
                self.positions.iter().filter_map(|at| at.map(|at| words[at]).or_else(|| unused.next())),
            );
        }
        Ok(true)
    }
}

/// How many numbered variables the words hold.
fn variables_in(words: &[Word], dictionary: &Dictionary) -> u32 {
    let (mut pending, mut count) = (words.to_vec(), 0);
    while let Some(word) = pending.pop() {
        count = word.as_variable().map_or(count, |number| count.max(number + 1));
        if !dictionary.is_ground(word) {
            pending.extend(dictionary.as_compound(word).into_iter().flat_map(|(_, args)| args));
        }
    }
    count
}

impl<'db> Iterator for Answers<'db> {
    type Item = Result<Row<'db>>;

    fn next(&mut self) -> Option<Self::Item> {
        let heading = self.heading.clone();
        self.next_words().map(|words| words.map(|words| Row::new(heading, words))).transpose()
    }
}

impl fmt::Debug for Answers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Answers").field("columns", &self.columns()).finish_non_exhaustive()
    }
}
