//! Telling which parts of a large relation have changed, without holding it.
//!
//! Rows fall into buckets by a hash of their *key*, which is their first columns, and each bucket has the sum of the
//! digests of its rows. Digests are of values, not words, so all this means the same in every process.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::store::{Change, Rows};
use crate::term::{Dictionary, Digests, Word, owner};

/// A changed row costs a look at the others in its bucket. A debug build has few, so that tests meet some others.
const BUCKETS: usize = if cfg!(debug_assertions) { 16 } else { 1 << 18 };

/// The digests of a row's key, and of all of it.
#[derive(Clone, Copy)]
pub struct Mark {
    key: u64,
    row: u64,
}

impl Mark {
    #[inline]
    pub fn of(row: &[Word], key_width: usize, digests: &mut Digests) -> Self {
        let key = digests.of_all(&row[..key_width]);
        Self { key, row: digests.extend(key, &row[key_width..]) }
    }

    pub fn owner(self, processes: usize) -> usize {
        owner(self.key, processes)
    }

    fn bucket(self) -> usize {
        self.key as usize % BUCKETS
    }
}

/// Of rows in any order.
#[derive(Clone, Default)]
pub struct Fingerprint {
    keys: u64,
    /// For each bucket, once there is a row.
    sums: Vec<u64>,
}

impl Fingerprint {
    /// Takes in rows, or takes them out if `times` is -1.
    pub fn add(&mut self, marks: &[Mark], times: i64) {
        self.sums.resize(BUCKETS, 0);
        let add = |sum: &mut u64, digest: u64| *sum = sum.wrapping_add(digest.wrapping_mul(times as u64));
        for mark in marks {
            add(&mut self.keys, mark.key);
            add(&mut self.sums[mark.bucket()], mark.row);
        }
    }

    pub fn apply(&mut self, change: &Change, key_width: usize, dictionary: &Arc<Dictionary>) {
        let mut digests = Digests::new(dictionary.clone(), Arc::default());
        for (rows, times) in [(&change.added, 1), (&change.removed, -1)] {
            self.add(&Vec::from_iter(rows.iter().map(|row| Mark::of(row, key_width, &mut digests))), times);
        }
    }

    pub fn of_keys(&self) -> u64 {
        self.keys
    }

    pub fn of_rows(&self) -> u64 {
        self.sums.iter().copied().fold(0, u64::wrapping_add)
    }

    /// The buckets in which the two differ, in groups that each hold at most one of `parts` parts of the rows.
    pub fn differences(&self, other: &Self, parts: usize) -> Vec<Buckets> {
        let sum = |of: &Self, bucket: usize| of.sums.get(bucket).copied().unwrap_or(0);
        let all = Vec::from_iter((0..BUCKETS).filter(|&bucket| sum(self, bucket) != sum(other, bucket)));
        all.chunks(BUCKETS.div_ceil(parts)).map(Buckets::of).collect()
    }
}

/// A set of buckets.
#[derive(Clone, Serialize, Deserialize)]
pub struct Buckets(Vec<u64>);

impl Buckets {
    pub fn of(buckets: &[usize]) -> Self {
        let mut bits = vec![0; BUCKETS.div_ceil(64)];
        buckets.iter().for_each(|bucket| bits[bucket / 64] |= 1 << (bucket % 64));
        Self(bits)
    }

    #[inline]
    pub fn have(&self, mark: Mark) -> bool {
        self.0[mark.bucket() / 64] >> (mark.bucket() % 64) & 1 == 1
    }

    /// Those of `rows` that fall into them.
    pub fn select(&self, rows: &Rows, key_width: usize, dictionary: &Arc<Dictionary>) -> Rows {
        let (mut digests, mut found) =
            (Digests::new(dictionary.clone(), Arc::default()), Rows::new(rows.width()));
        rows.iter()
            .filter(|row| self.have(Mark::of(row, key_width, &mut digests)))
            .for_each(|row| found.push(row));
        found
    }
}
