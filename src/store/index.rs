//! A sorted copy of some columns of a relation.
//!
//! The rows are sorted by their words, and a directory leads from a value of the first column to its
//! rows. Further columns are searched within that group, so one index serves every prefix of its
//! columns, and the values that follow a prefix are in order, ready to be intersected.

use std::ops::Range;
use std::sync::OnceLock;

use super::Rows;
use super::sort::sorted_projection;
use crate::term::{Word, hash_words};

/// A directory is an array if that takes at most this many entries for each distinct key.
const DENSE_SLACK: usize = 16;
/// So many slots of a sparse directory are read before they are filled, which lets their cache misses overlap.
const STRETCH: usize = 256;

enum Directory {
    /// The rows of the word `low + n` are `starts[n]..starts[n + 1]`.
    Dense { low: u32, starts: Vec<u32> },
    /// Open addressing, at most half full. An empty range ends a search.
    Sparse { slots: Vec<(Word, Range<u32>)> },
}

impl Directory {
    fn of(rows: &Rows) -> Self {
        let keys = rows.column(0);
        let distinct = 1 + keys.clone().zip(keys.clone().skip(1)).filter(|(a, b)| a != b).count();
        let key = |at: usize| if rows.is_empty() { 0 } else { rows.row(at)[0].bits() };
        let (low, high) = (key(0), key(rows.len().saturating_sub(1)));
        let extent = (high - low) as usize + 1;
        if extent <= distinct * DENSE_SLACK || extent <= rows.len() {
            let mut starts = vec![0; extent + 1];
            keys.zip(1..).for_each(|(key, end)| starts[(key.bits() - low) as usize + 1] = end);
            // A word without rows starts and ends where the word before it ends.
            starts.iter_mut().fold(0, |end, start| {
                *start = end.max(*start);
                *start
            });
            Self::Dense { low, starts }
        } else {
            let mut slots = vec![(Word::VACANT, 0..0); (2 * distinct).next_power_of_two()];
            // The first row of each group is noted with no branch, since groups have random sizes.
            let (mut firsts, mut groups, mut last) = (vec![0; distinct + 1], 0, Word::VACANT);
            for (key, row) in keys.zip(0..) {
                firsts[groups] = row;
                groups += usize::from(std::mem::replace(&mut last, key) != key);
            }
            firsts[groups] = rows.len() as u32;
            let (mask, key) = (slots.len() - 1, |group: usize| rows.row(firsts[group] as usize)[0]);
            let home = |group: usize| hash_words(&[key(group)]) as usize & mask;
            for stretch in (0..groups).step_by(STRETCH).map(|start| start..groups.min(start + STRETCH)) {
                std::hint::black_box(
                    stretch.clone().fold(0, |touched, group| touched ^ slots[home(group)].0.bits()),
                );
                for group in stretch {
                    let mut at = home(group);
                    while slots[at].0 != Word::VACANT {
                        at = (at + 1) & mask;
                    }
                    slots[at] = (key(group), firsts[group]..firsts[group + 1]);
                }
            }
            Self::Sparse { slots }
        }
    }

    #[inline]
    fn group(&self, key: Word) -> Range<u32> {
        match self {
            Self::Dense { low, starts } => {
                let at = key.bits().wrapping_sub(*low) as usize;
                starts.get(at..at + 2).map_or(0..0, |bounds| bounds[0]..bounds[1])
            }
            Self::Sparse { slots } => {
                let mut at = hash_words(&[key]) as usize;
                loop {
                    let (found, rows) = &slots[at & (slots.len() - 1)];
                    if *found == key || *found == Word::VACANT {
                        return rows.clone();
                    }
                    at = at.wrapping_add(1);
                }
            }
        }
    }
}

pub struct Index {
    rows: Rows,
    /// Built on first use, since rows are also sorted just to find their duplicates.
    directory: OnceLock<Directory>,
}

impl Index {
    /// Indexes the distinct rows of a projection on at least one column.
    pub fn new(rows: &Rows, columns: &[usize], threads: usize) -> Self {
        Self::of_grouped(sorted_projection(rows, columns, threads))
    }

    /// Indexes rows that are sorted by their first word.
    pub fn of_grouped(rows: Rows) -> Self {
        Self { rows, directory: OnceLock::new() }
    }

    #[inline]
    fn directory(&self) -> &Directory {
        self.directory.get_or_init(|| Directory::of(&self.rows))
    }

    #[inline]
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    /// The rows whose first word is `key`.
    #[inline]
    pub fn group(&self, key: Word) -> Range<u32> {
        self.directory().group(key)
    }

    /// Appends the group of each key.
    pub fn groups(&self, keys: &[Word], found: &mut Vec<Range<u32>>) {
        let directory = self.directory();
        if let Directory::Sparse { slots } = directory {
            // Reading each slot first, with no branch on what is there, lets the cache misses overlap.
            let first = |key: &Word| slots[hash_words(&[*key]) as usize & (slots.len() - 1)].0.bits();
            std::hint::black_box(keys.iter().fold(0, |touched, key| touched ^ first(key)));
        }
        found.extend(keys.iter().map(|&key| directory.group(key)));
    }

    /// Those of `rows` that hold `key` in `column`, given that they agree on all columns before it.
    #[inline]
    pub fn narrow(&self, rows: Range<u32>, column: usize, key: Word) -> Range<u32> {
        let start = self.rows.partition_point(rows.clone(), column, |word| word < key);
        if column + 1 == self.rows.width() {
            return start..start + u32::from(start < rows.end && self.word(start, column) == key);
        }
        start..self.rows.partition_point(start..rows.end, column, |word| word == key)
    }

    /// The rows that start with `prefix`.
    pub fn find(&self, prefix: &[Word]) -> Range<u32> {
        let Some((&first, rest)) = prefix.split_first() else { return 0..self.rows.len() as u32 };
        rest.iter().zip(1..).fold(self.group(first), |rows, (&key, column)| self.narrow(rows, column, key))
    }

    #[inline]
    pub fn word(&self, row: u32, column: usize) -> Word {
        self.rows.words()[row as usize * self.rows.width() + column]
    }
}
