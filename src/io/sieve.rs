//! Keeping one process's share of a large relation, while it is read.
//!
//! Every process of a cluster reads every row, and keeps those whose hash is its own. So equal rows meet, each
//! process sees all that decides a column's type, and nothing is sent. A relation is kept whole until it turns out to
//! be large. From then on a reader may put its values in a scratch dictionary, so that those of other shares are
//! forgotten too.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::store::Rows;
use crate::term::{Dictionary, Digests, Word, owner};

/// A stored relation with this many rows is shared out. Joining with a share costs an exchange, which a smaller one
/// does not repay. A debug build asks for few, so that tests meet both kinds.
pub(super) const LARGE_TABLE: usize = if cfg!(debug_assertions) { 6 } else { 1 << 20 };

/// Which process of a cluster is reading.
#[derive(Clone, Copy, PartialEq)]
pub struct Portion {
    pub process: usize,
    pub processes: usize,
}

/// What has been read of one relation.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    rows: usize,
    /// Of the rows that have been sifted, in any order.
    pub digest: u64,
}

pub struct Sieve {
    portion: Portion,
    dictionary: Arc<Dictionary>,
    tally: Mutex<Tally>,
}

/// Consecutive rows of a source.
pub struct Batch {
    pub rows: Rows,
    /// The dictionary of its words, if that is not the database's.
    scratch: Option<Arc<Dictionary>>,
    /// Once it is sifted, what it held before.
    sifted: Option<Tally>,
}

impl Batch {
    pub fn new(rows: Rows, scratch: Option<Arc<Dictionary>>) -> Self {
        Self { rows, scratch, sifted: None }
    }

    /// Fills a column with the numbers from `first`.
    pub fn number(&mut self, column: usize, first: i64, dictionary: &Dictionary) {
        let (width, dictionary) = (self.rows.width(), self.scratch.as_deref().unwrap_or(dictionary));
        let cells = self.rows.words_mut().iter_mut().skip(column).step_by(width);
        cells.zip(first..).for_each(|(cell, number)| *cell = dictionary.int(number));
    }
}

impl Sieve {
    pub fn new(portion: Portion, dictionary: &Arc<Dictionary>) -> Self {
        Self { portion, dictionary: dictionary.clone(), tally: Mutex::default() }
    }

    pub fn tally(&self) -> Tally {
        *self.tally.lock()
    }

    /// Goes back to an earlier tally, so that rows can be read again.
    pub fn rewind(&self, tally: Tally) {
        *self.tally.lock() = tally;
    }

    pub fn is_large(&self) -> bool {
        self.tally().rows >= LARGE_TABLE
    }

    /// A dictionary for the next batch, if that is to have its own.
    pub fn scratch(&self) -> Option<Arc<Dictionary>> {
        self.is_large().then(Arc::default)
    }

    /// Does ahead of time, on any thread, what it can of the work of `add`.
    pub fn prepare(&self, batch: &mut Batch) {
        if batch.sifted.is_none() && self.is_large() {
            batch.sifted = Some(self.sift(&mut batch.rows, batch.scratch.take()));
        }
    }

    /// Appends what is kept of a batch to what is kept of the rows before it in its source.
    pub fn add(&self, kept: &mut Rows, mut batch: Batch) {
        let was_large = self.is_large();
        self.prepare(&mut batch);
        kept.append(&batch.rows);
        let Tally { rows, digest } = batch.sifted.unwrap_or(Tally { rows: batch.rows.len(), digest: 0 });
        self.count(rows, digest);
        if !was_large && self.is_large() {
            self.catch_up(kept);
        }
    }

    /// What is kept of all the rows of a source.
    pub fn pass(&self, rows: Rows) -> Rows {
        let mut kept = Rows::new(rows.width());
        self.add(&mut kept, Batch::new(rows, None));
        kept
    }

    /// Sifts rows that were added before the relation turned out to be large.
    pub fn catch_up(&self, rows: &mut Rows) {
        self.count(0, self.sift(rows, None).digest);
    }

    fn count(&self, rows: usize, digest: u64) {
        let mut tally = self.tally.lock();
        *tally = Tally { rows: tally.rows + rows, digest: tally.digest.wrapping_add(digest) };
    }

    fn sift(&self, rows: &mut Rows, scratch: Option<Arc<Dictionary>>) -> Tally {
        let (Portion { process, processes }, mut tally) = (self.portion, Tally::default());
        let mut digests = Digests::new(scratch.as_ref().unwrap_or(&self.dictionary).clone(), Arc::default());
        rows.retain(|row| {
            let (of_row, of_values) = digests.of_row(row);
            tally = Tally { rows: tally.rows + 1, digest: tally.digest.wrapping_add(of_row) };
            // The sources of one relation may have its columns in different orders.
            owner(of_values, processes) == process
        });
        scratch.iter().for_each(|scratch| self.adopt(rows.words_mut(), scratch));
        tally
    }

    /// Turns the words of a scratch dictionary, which holds no compound terms, into the database's.
    fn adopt(&self, words: &mut [Word], scratch: &Dictionary) {
        let (mut texts, mut numbers) = ((Vec::new(), Vec::new()), (Vec::new(), Vec::new()));
        for (at, &word) in words.iter().enumerate().filter(|(_, word)| word.place().is_some()) {
            texts.extend(scratch.as_text(word).map(|text| (at, text)));
            numbers.extend(scratch.as_number(word).map(|number| (at, number)));
        }
        self.dictionary.texts(&texts.1, |at, word| words[texts.0[at]] = word);
        self.dictionary.large_numbers(&numbers.1, |at, word| words[numbers.0[at]] = word);
    }
}
