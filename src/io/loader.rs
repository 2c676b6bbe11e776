//! From grids to rows of words, with types that come from the whole file.
//!
//! Grids are converted on any thread, each under the reading that the evidence so far suggests, and are
//! committed in the order of the file. So witnesses and errors do not depend on the number of threads. If a
//! late cell changes a column's reading, the file is read a second time, with all the evidence known.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::cell::{ColumnType, Evidence, Reading, Rules, Witness, convert};
use super::grid::{Grid, Lines};
use super::sieve::{Batch, Sieve};
use crate::report::{Diagnostic, Error, Place, Result};
use crate::run::Monitor;
use crate::store::Rows;
use crate::term::{Dictionary, Word};

/// A format's half of reading a table.
pub trait Reader: Send + Sync {
    /// What the format says about every column.
    fn rules(&self) -> Rules;

    /// Gives the rows to [`Loader::accept`], and returns warnings. Columns that the loader does not
    /// [want](Loader::wants) may be left empty.
    fn scan(&self, loader: &Loader) -> Result<Vec<Diagnostic>>;

    /// Whether `scan` can use several threads.
    fn is_parallel(&self) -> bool {
        false
    }

    /// The text of a line, for a message.
    fn line_text(&self, _line: u64) -> Option<String> {
        None
    }
}

/// One column to be loaded.
pub struct Column {
    /// Its position in the file.
    pub source: usize,
    /// Its position in the relation.
    pub target: usize,
    /// What messages call it.
    pub label: String,
    pub rules: Rules,
}

/// What to load, and with what.
pub struct Job<'a> {
    pub reader: &'a dyn Reader,
    pub origin: &'a str,
    pub columns: Vec<Column>,
    /// The positions in the relation that get the number of the row.
    pub numbered: Vec<usize>,
    pub arity: usize,
    pub sieve: Option<&'a Sieve>,
    pub dictionary: &'a Dictionary,
    pub threads: usize,
    pub monitor: &'a Monitor,
}

/// The rows that are kept, in the order of the file, duplicates included.
pub struct Contents {
    pub rows: Rows,
    pub lines: Lines,
    /// For each of the job's columns.
    pub types: Vec<ColumnType>,
    pub warnings: Vec<Diagnostic>,
}

/// One pass over a file.
pub struct Loader<'a> {
    pub job: &'a Job<'a>,
    state: Mutex<State>,
}

/// A converted grid.
struct Part {
    batch: Batch,
    lines: Lines,
    /// For each column: what its cells showed, and the reading that they were given.
    columns: Vec<(Evidence, Reading)>,
}

#[derive(Default)]
struct State {
    committed: usize,
    waiting: BTreeMap<usize, Part>,
    rows: Rows,
    lines: Lines,
    evidence: Vec<Evidence>,
    /// For each column, the distinct readings of its committed values.
    readings: Vec<Vec<Reading>>,
}

impl Job<'_> {
    pub fn run(&self) -> Result<Contents> {
        let mut evidence = vec![Evidence::default(); self.columns.len()];
        let start = self.sieve.map(|sieve| (sieve, sieve.tally()));
        // The third pass is for a file that changed between the first two.
        for _ in 0..3 {
            start.iter().for_each(|(sieve, tally)| sieve.rewind(tally.clone()));
            let (rows, readings) = (Rows::new(self.arity), vec![Vec::new(); self.columns.len()]);
            let state = State { rows, evidence, readings, ..State::default() };
            let loader = Loader { job: self, state: Mutex::new(state) };
            let warnings = self.reader.scan(&loader)?;
            let mut state = loader.state.into_inner();
            let columns = || self.columns.iter().zip(&state.evidence);
            if let Some(question) =
                columns().find_map(|(column, seen)| seen.question(&column.rules, &column.label))
            {
                return Err(self.error_at(question));
            }
            let final_readings = columns().map(|(column, seen)| seen.reading(&column.rules));
            if final_readings.zip(&state.readings).all(|(last, used)| used.iter().all(|&used| used == last)) {
                let types = columns().map(|(column, seen)| seen.column_type(&column.rules)).collect();
                state.rows.trim();
                return Ok(Contents { rows: state.rows, lines: state.lines, types, warnings });
            }
            evidence = state.evidence;
        }
        let error = Diagnostic::error(format!("{} kept changing while it was read", self.origin));
        Err(error.with_remedy("run again once it is written").into())
    }

    pub fn place(&self, line: u64) -> Place {
        Place::line_of(self.origin, line as usize, &self.reader.line_text(line).unwrap_or_default())
    }

    fn error_at(&self, (witness, error): (&Witness, Diagnostic)) -> Error {
        error.at_place(self.place(witness.line)).into()
    }
}

impl Loader<'_> {
    /// For each of the file's `width` columns, whether it is loaded.
    pub fn wants(&self, width: usize) -> Vec<bool> {
        let mut wanted = vec![false; width];
        self.job.columns.iter().for_each(|column| wanted[column.source] = true);
        wanted
    }

    /// Makes room for about this many rows, so that they need not be moved as more arrive.
    pub fn expect_rows(&self, rows: usize) {
        self.state.lock().rows.expect(rows);
    }

    /// What a reader that holds little of its file gives each grid as its [`scratch`](Grid::scratch).
    pub fn scratch(&self) -> Option<Arc<Dictionary>> {
        self.job.sieve?.scratch()
    }

    pub fn check_limits(&self) -> Result<()> {
        self.job.monitor.check().map_err(|stop| stop.during(format!("reading {}", self.job.origin)))
    }

    /// Takes the grid that is number `position` in the file, from 0.
    pub fn accept(&self, position: usize, grid: Grid) -> Result<()> {
        self.check_limits()?;
        let known = self.state.lock().evidence.clone();
        let mut words = vec![Word::NULL; grid.len() * self.job.arity];
        let convert = |(column, known)| self.convert(&grid, column, known, &mut words);
        let columns = self.job.columns.iter().zip(known).map(convert).collect();
        let mut batch = Batch::new(Rows::from_words(self.job.arity, words), grid.scratch);
        self.job.sieve.iter().filter(|_| self.job.numbered.is_empty()).for_each(|it| it.prepare(&mut batch));

        let state = &mut *self.state.lock();
        state.waiting.insert(position, Part { batch, lines: grid.lines, columns });
        while let Some(part) = state.waiting.remove(&state.committed) {
            self.commit(state, part)?;
        }
        Ok(())
    }

    /// For a reader on one thread: takes the rows of `grid` as the next ones.
    pub fn accept_next(&self, grid: &mut Grid) -> Result<()> {
        let position = self.state.lock().committed;
        self.accept(position, grid.take())
    }

    /// Converts a column again for as long as its own cells contradict the reading.
    fn convert(
        &self,
        grid: &Grid,
        column: &Column,
        mut known: Evidence,
        words: &mut [Word],
    ) -> (Evidence, Reading) {
        let (mut shown, dictionary) =
            (Evidence::default(), grid.scratch.as_deref().unwrap_or(self.job.dictionary));
        loop {
            let reading = known.reading(&column.rules);
            let out = (words.get_mut(column.target..).unwrap_or_default(), self.job.arity);
            shown.extend(&convert(grid, column.source, (&column.rules, reading), dictionary, out));
            known.extend(&shown);
            if known.reading(&column.rules) == reading {
                return (shown, reading);
            }
        }
    }

    fn commit(&self, state: &mut State, mut part: Part) -> Result<()> {
        for (at, (shown, reading)) in part.columns.iter().enumerate() {
            state.evidence[at].extend(shown);
            if (*reading == Reading::Text || !shown.is_blank()) && !state.readings[at].contains(reading) {
                state.readings[at].push(*reading);
            }
        }
        let columns = self.job.columns.iter().zip(&state.evidence);
        let breaches = columns.filter_map(|(column, seen)| seen.breach(&column.rules, &column.label));
        if let Some(breach) = breaches.min_by_key(|(witness, _)| witness.line) {
            return Err(self.job.error_at(breach));
        }
        for &target in &self.job.numbered {
            part.batch.number(target, state.lines.len() as i64 + 1, self.job.dictionary);
        }
        match self.job.sieve {
            Some(sieve) => sieve.add(&mut state.rows, part.batch),
            None => state.rows.append(&part.batch.rows),
        }
        state.lines.append(&part.lines);
        state.committed += 1;
        Ok(())
    }
}
