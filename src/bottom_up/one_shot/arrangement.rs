//! One side of a join between relations that are both still growing.

use std::ops::Range;

use smallvec::SmallVec;

use super::backlog::Backlog;
use super::key_map::KeyMap;
use crate::report::{Diagnostic, Error, ErrorKind};
use crate::run::Stop;
use crate::store::Rows;
use crate::term::Word;

/// A narrow group starts with room for this many words, since most would soon move if they had less.
const FIRST_WORDS: usize = 4;

/// One worker's rows, by key.
pub struct Arrangement {
    key: Vec<usize>,
    /// The columns that are stored: those outside the key.
    stored: Vec<usize>,
    keys: KeyMap,
    /// For each key, its rows in `words`. One more is empty, and stands for every other key.
    groups: Vec<Range<u32>>,
    /// The stored columns. A group has room for a power of two of rows, and moves to grow.
    words: Vec<Word>,
    /// For each power of two, where groups of that size have moved from.
    vacated: [Vec<u32>; u32::BITS as usize],
    /// Rows that have arrived and have not been joined yet.
    pub waiting: Backlog,
}

fn key_of(row: &[Word], columns: &[usize]) -> SmallVec<[Word; 4]> {
    columns.iter().map(|&column| row[column]).collect()
}

impl Arrangement {
    pub fn new(key: &[usize], width: usize) -> Self {
        let stored = (0..width).filter(|column| !key.contains(column)).collect();
        Self {
            key: key.to_vec(),
            stored,
            keys: KeyMap::new(key.len()),
            groups: vec![0..0; 1],
            words: Vec::new(),
            vacated: Default::default(),
            waiting: Backlog::new(width),
        }
    }

    pub fn width(&self) -> usize {
        self.key.len() + self.stored.len()
    }

    /// Indexes rows that have arrived.
    pub fn admit(&mut self, rows: &Rows) -> Result<(), Stop> {
        let mut numbers = Vec::new();
        match self.key[..] {
            [column] => self.keys.number_words(rows.column(column), &mut numbers),
            _ => numbers.extend(rows.iter().map(|row| self.keys.number(&key_of(row, &self.key)) as u32)),
        }
        self.groups.resize(self.keys.len() + 1, 0..0);
        // Reading each group first, with no branch on what is there, lets the cache misses overlap.
        std::hint::black_box(
            numbers.iter().fold(0, |touched, &number| touched ^ self.groups[number as usize].end),
        );
        let stride = self.stride();
        let least = (FIRST_WORDS / stride).next_power_of_two();
        for (row, number) in rows.iter().zip(numbers) {
            let mut group = self.groups[number as usize].clone();
            if group.is_empty() | (group.len() >= least) & group.len().is_power_of_two() {
                group = self.relocate(group.clone(), least.max(2 * group.len()))?;
            }
            match self.stored[..] {
                [column] => self.words[group.end as usize] = row[column],
                _ => {
                    let place = self.words[group.end as usize * stride..].iter_mut();
                    place.zip(&self.stored).for_each(|(word, &column)| *word = row[column]);
                }
            }
            self.groups[number as usize] = group.start..group.end + 1;
        }
        Ok(())
    }

    /// Moves a full group to a place with `room` for more rows.
    fn relocate(&mut self, old: Range<u32>, room: usize) -> Result<Range<u32>, Stop> {
        let stride = self.stride();
        let start = match self.vacated.get_mut(room.ilog2() as usize).and_then(Vec::pop) {
            Some(start) => start,
            None => {
                let end = u32::try_from(self.words.len() / stride + room).map_err(|_| too_many_rows())?;
                self.words.resize(end as usize * stride, Word::VACANT);
                end - room as u32
            }
        };
        if !old.is_empty() {
            self.words
                .copy_within(old.start as usize * stride..old.end as usize * stride, start as usize * stride);
            self.vacated[old.len().ilog2() as usize].push(old.start);
        }
        Ok(start..start + old.len() as u32)
    }

    /// Where a column outside the key lies among the stored ones.
    pub fn position(&self, column: usize) -> Option<usize> {
        self.stored.iter().position(|&stored| stored == column)
    }

    /// The column of `other` that is joined with this one's `column`, if that is part of the key.
    pub fn partner_column(&self, column: usize, other: &Self) -> Option<usize> {
        self.key.iter().position(|&key| key == column).map(|at| other.key[at])
    }

    /// How many words each stored row takes. One that is all key still takes one, to be counted.
    fn stride(&self) -> usize {
        self.stored.len().max(1)
    }

    /// The stored columns of all rows, and how many words each row takes.
    pub fn stored(&self) -> (&[Word], usize) {
        (&self.words, self.stride())
    }

    /// For each of some rows of `other`, the stored rows that join with it.
    pub fn partners(&self, rows: &Rows, batch: Range<usize>, other: &Self) -> Vec<Range<u32>> {
        let absent = self.keys.len();
        let group = |number: usize| self.groups[number.min(absent)].clone();
        match other.key[..] {
            [column] => {
                let words = rows.slice(batch).chunks_exact(rows.width()).map(|row| row[column]);
                self.keys.get_words(words).into_iter().map(|number| group(number as usize)).collect()
            }
            _ => batch
                .map(|at| group(self.keys.get(&key_of(rows.row(at), &other.key)).unwrap_or(absent)))
                .collect(),
        }
    }
}

#[cold]
fn too_many_rows() -> Stop {
    let error = Diagnostic::error("one worker has more rows to join than 32 bits can number");
    Stop::Failed(Error::new(ErrorKind::Limit, error.with_remedy("use more threads, or more machines")).into())
}
