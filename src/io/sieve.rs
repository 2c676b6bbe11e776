//! Keeping one process's share of a large relation, while it is read.
//!
//! Every process of a cluster reads every row, and keeps those whose hash is its own. So equal rows meet, each
//! process sees all that decides a column's type, and nothing is sent. A relation is kept whole until it turns out to
//! be large. From then on a reader may put its values in a scratch dictionary, so that those of other shares are
//! forgotten too. When a file has changed, a sieve keeps instead the rows of the buckets that differ.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;

use super::fingerprint::{Buckets, Fingerprint, Mark};
use crate::store::Rows;
use crate::term::{Dictionary, Digests, Word};

/// A stored relation with this many rows is shared out. Joining with a share costs an exchange, which a smaller one
/// does not repay. A debug build asks for few, so that tests meet both kinds.
pub(super) const LARGE_TABLE: usize = if cfg!(debug_assertions) { 6 } else { 1 << 20 };

/// Which process of a cluster is reading.
#[derive(Clone, Copy, PartialEq)]
pub struct Portion {
    pub process: usize,
    pub processes: usize,
}

/// Which rows a sieve lets through.
#[derive(Clone)]
pub enum Keep {
    Share(Portion),
    Buckets(Buckets),
}

/// What has been read of one relation.
#[derive(Clone, Default)]
pub struct Tally {
    rows: usize,
    /// Of the rows that have been sifted.
    pub fingerprint: Fingerprint,
}

pub struct Sieve {
    keep: Keep,
    /// How many of a row's columns decide whether it is kept.
    key_width: usize,
    dictionary: Arc<Dictionary>,
    tally: Mutex<Tally>,
}

/// Consecutive rows of a source.
pub struct Batch {
    pub rows: Rows,
    /// The dictionary of its words, if that is not the database's.
    scratch: Option<Arc<Dictionary>>,
    /// Once it is sifted, the rows that it held before.
    sifted: Option<Vec<Mark>>,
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
    pub fn new(keep: Keep, key_width: usize, dictionary: &Arc<Dictionary>) -> Self {
        Self { keep, key_width, dictionary: dictionary.clone(), tally: Mutex::default() }
    }

    pub fn tally(&self) -> Tally {
        self.tally.lock().clone()
    }

    /// Goes back to an earlier tally, so that rows can be read again.
    pub fn rewind(&self, tally: Tally) {
        *self.tally.lock() = tally;
    }

    pub fn is_large(&self) -> bool {
        matches!(self.keep, Keep::Buckets(_)) || self.tally.lock().rows >= LARGE_TABLE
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
        self.tally.lock().rows += batch.sifted.as_ref().map_or(batch.rows.len(), Vec::len);
        batch.sifted.iter().for_each(|marks| self.tally.lock().fingerprint.add(marks, 1));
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
        let marks = self.sift(rows, None);
        self.tally.lock().fingerprint.add(&marks, 1);
    }

    fn sift(&self, rows: &mut Rows, scratch: Option<Arc<Dictionary>>) -> Vec<Mark> {
        let mut digests = Digests::new(scratch.as_ref().unwrap_or(&self.dictionary).clone(), Arc::default());
        let mut marks = Vec::with_capacity(rows.len());
        rows.retain(|row| {
            let mark = Mark::of(row, self.key_width, &mut digests);
            marks.push(mark);
            match &self.keep {
                Keep::Share(portion) => mark.owner(portion.processes) == portion.process,
                Keep::Buckets(buckets) => buckets.have(mark),
            }
        });
        scratch.iter().for_each(|scratch| self.adopt(rows.words_mut(), scratch));
        marks
    }

    /// Turns the words of a scratch dictionary into the database's.
    fn adopt(&self, words: &mut [Word], scratch: &Dictionary) {
        let (mut texts, mut numbers) = ((Vec::new(), Vec::new()), (Vec::new(), Vec::new()));
        let mut copies = HashMap::new();
        for (at, word) in words.iter_mut().enumerate().filter(|(_, word)| word.place().is_some()) {
            texts.extend(scratch.as_text(*word).map(|text| (at, text)));
            numbers.extend(scratch.as_number(*word).map(|number| (at, number)));
            if word.is_compound() {
                *word = self.copy_term(*word, scratch, &mut copies);
            }
        }
        self.dictionary.texts(&texts.1, |at, word| words[texts.0[at]] = word);
        self.dictionary.large_numbers(&numbers.1, |at, word| words[numbers.0[at]] = word);
    }

    /// A term may be deep, and share its parts.
    fn copy_term(&self, term: Word, scratch: &Dictionary, copies: &mut HashMap<Word, Word>) -> Word {
        let mut pending = vec![term];
        while let Some((name, args)) = pending.last().and_then(|&word| scratch.as_compound(word)) {
            let waiting = pending.len();
            pending.extend(args.iter().filter(|&arg| arg.is_compound() && !copies.contains_key(arg)));
            if pending.len() == waiting {
                let copy = |&word: &Word| {
                    let text = || scratch.as_text(word).map(|text| self.dictionary.text(text));
                    let number = || scratch.as_number(word).map(|number| self.dictionary.number(number));
                    copies.get(&word).copied().or_else(text).or_else(number).unwrap_or(word)
                };
                let made = self.dictionary.compound(copy(&name), &Vec::from_iter(args.iter().map(copy)));
                copies.extend(pending.pop().map(|word| (word, made)));
            }
        }
        copies[&term]
    }
}
