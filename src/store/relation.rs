//! A set of rows, with indexes that are built when first asked for.

use std::sync::{Arc, OnceLock};

use hashbrown::{HashMap, HashSet};
use parking_lot::Mutex;

use super::sort::{PARALLEL_ROWS, sorted_projection};
use super::{ColumnStatistics, Index, Lookup, Rows};
use crate::run::parallel_map;
use crate::term::{Word, hash_words};

/// A column may be a key if its estimated number of values is this share of the rows.
const KEY_LIKE: f64 = 0.999;

/// Among so many rows, duplicates are found by a filter that fits in cache.
const FILTERED_ROWS: usize = if cfg!(debug_assertions) { 1 << 8 } else { 1 << 17 };

/// An immutable set of rows, in the order in which they first arrived.
pub struct Relation {
    rows: Rows,
    statistics: Box<[OnceLock<ColumnStatistics>]>,
    indexes: Mutex<HashMap<Vec<usize>, Arc<Index>>>,
    lookups: Mutex<HashMap<Vec<usize>, Arc<Lookup>>>,
}

impl Relation {
    /// Keeps the first of equal rows.
    pub fn new(mut rows: Rows, threads: usize) -> Self {
        if rows.width() == 0 {
            rows.truncate(1);
        }
        let has_key = |column| rows.column(column).is_sorted_by(|a, b| a < b);
        if rows.len() < 2 || (0..rows.width()).any(has_key) {
            return Self::of_distinct(rows);
        }
        if rows.len() <= FILTERED_ROWS {
            let suspects = alike_rows(&rows);
            drop_repeats_among(&mut rows, suspects);
            return Self::of_distinct(rows);
        }
        // A wide table tends to start with an identifier, and one column sorts much faster than all.
        if rows.width() > 2 && ColumnStatistics::of(&rows, 0).distinct >= KEY_LIKE * rows.len() as f64 {
            let keys = sorted_projection(&rows, &[0], threads);
            if keys.len() == rows.len() {
                return Self::indexed(rows, vec![0], keys);
            }
        }
        // Sorting finds out whether there are duplicates, and yields the index that is most often wanted.
        let columns: Vec<usize> = (0..rows.width()).collect();
        let sorted = sorted_projection(&rows, &columns, threads);
        if sorted.len() < rows.len() {
            drop_repeats(&mut rows, &sorted, threads);
        }
        Self::indexed(rows, columns, sorted)
    }

    fn indexed(rows: Rows, columns: Vec<usize>, sorted: Rows) -> Self {
        let relation = Self::of_distinct(rows);
        relation.indexes.lock().insert(columns, Arc::new(Index::of_grouped(sorted)));
        relation
    }

    /// Takes rows that are known to differ.
    pub fn of_distinct(rows: Rows) -> Self {
        let statistics = (0..rows.width()).map(|_| OnceLock::new()).collect();
        Self { rows, statistics, indexes: Mutex::default(), lookups: Mutex::default() }
    }

    pub fn empty(width: usize) -> Self {
        Self::of_distinct(Rows::new(width))
    }

    #[inline]
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn statistics(&self, column: usize) -> ColumnStatistics {
        *self.statistics[column].get_or_init(|| ColumnStatistics::of(&self.rows, column))
    }

    /// Whether no two rows agree in this column.
    pub fn is_key(&self, column: usize) -> bool {
        let may_be = self.statistics(column).distinct >= KEY_LIKE * self.len() as f64;
        may_be
            && (self.rows.column(column).is_sorted_by(|a, b| a < b)
                || self.index(&[column], 1).rows().len() == self.len())
    }

    pub fn into_rows(self) -> Rows {
        self.rows
    }

    /// The index on exactly these columns, in this order.
    pub fn index(&self, columns: &[usize], threads: usize) -> Arc<Index> {
        let mut indexes = self.indexes.lock();
        let build = || Arc::new(Index::new(&self.rows, columns, threads));
        indexes.entry(columns.to_vec()).or_insert_with(build).clone()
    }

    /// The hash index on exactly these columns.
    pub fn lookup(&self, columns: &[usize]) -> Arc<Lookup> {
        let build = || Arc::new(Lookup::new(&self.rows, columns));
        self.lookups.lock().entry(columns.to_vec()).or_insert_with(build).clone()
    }

    /// An index that exists already and whose columns start with these.
    pub fn existing_index(&self, prefix: &[usize]) -> Option<Arc<Index>> {
        let indexes = self.indexes.lock();
        let fitting = indexes.iter().filter(|(columns, _)| columns.starts_with(prefix));
        fitting.min_by_key(|(columns, _)| (columns.len(), *columns)).map(|(_, index)| index.clone())
    }
}

/// Drops each row that occurred earlier, given the distinct rows.
fn drop_repeats(rows: &mut Rows, distinct: &Rows, threads: usize) {
    // Repeats are rare as a rule. Counting hashes, once for all rows and once against for the distinct
    // ones, leaves a count only where a repeat may be, and only those rows go through a set.
    let slots = (16 * (rows.len() - distinct.len())).next_power_of_two().clamp(1 << 12, 1 << 24);
    let (width, threads) = (rows.width(), if rows.len() < PARALLEL_ROWS { 1 } else { threads });
    let slot = |row: &[Word]| hash_row(row) as usize & (slots - 1);
    let counts = parallel_map(threads, [rows.words(), distinct.words()], |words| {
        let mut counts = vec![0u32; slots];
        words.chunks_exact(width).for_each(|row| counts[slot(row)] += 1);
        counts
    });
    let is_suspect: Vec<bool> =
        counts[0].iter().zip(&counts[1]).map(|(all, distinct)| all != distinct).collect();
    let share = rows.len().div_ceil(threads);
    let suspects =
        parallel_map(threads, rows.words().chunks(share * width).enumerate(), |(number, words)| {
            let placed = words.chunks_exact(width).zip(number * share..);
            placed.filter(|(row, _)| is_suspect[slot(row)]).map(|(_, at)| at).collect::<Vec<_>>()
        });
    drop_repeats_among(rows, suspects.concat());
}

/// The places of the rows that share some bits of their hash with another.
fn alike_rows(rows: &Rows) -> Vec<usize> {
    let slots = (32 * rows.len()).next_power_of_two();
    let hashes: Vec<u32> = rows.iter().map(|row| (hash_row(row) as usize & (slots - 1)) as u32).collect();
    // For each slot, a bit for one row or more, and a bit for two or more.
    let mut bits = vec![[0u32; 2]; slots / 32];
    for &hash in &hashes {
        let ([once, twice], bit) = (&mut bits[hash as usize / 32], 1 << (hash % 32));
        (*once, *twice) = (*once | bit, *twice | *once & bit);
    }
    (0..rows.len()).filter(|&at| bits[hashes[at] as usize / 32][1] >> (hashes[at] % 32) & 1 == 1).collect()
}

/// Pairs are the commonest rows, and a known width spares a loop.
#[inline]
fn hash_row(row: &[Word]) -> u64 {
    if let [a, b] = *row { hash_words(&[a, b]) } else { hash_words(row) }
}

/// Drops each row that occurred earlier, given the places, in order, of all that may have a twin.
fn drop_repeats_among(rows: &mut Rows, mut repeats: Vec<usize>) {
    let mut seen = HashSet::new();
    repeats.retain(|&at| !seen.insert(rows.row(at)));
    drop(seen);
    rows.remove(&repeats);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_of_equal_rows_stays_where_it_was() {
        let rows =
            |ints: &[i64]| Rows::from_words(2, ints.iter().filter_map(|&int| Word::small(int)).collect());
        let relation = Relation::new(rows(&[3, 1, 2, 2, 3, 1, 1, 9, 2, 2, 2, 1]), 1);
        assert_eq!(relation.rows(), &rows(&[3, 1, 2, 2, 1, 9, 2, 1]));
        assert_eq!(relation.index(&[1, 0], 1).find(&[Word::small(1).unwrap()]), 0..2);
        for count in [FILTERED_ROWS, 4 * FILTERED_ROWS] {
            let mut rng = fastrand::Rng::with_seed(1);
            let all = rows(&(0..2 * count).map(|_| rng.i64(0..count.isqrt() as i64)).collect::<Vec<_>>());
            let mut seen = HashSet::new();
            assert!(
                Relation::new(all.clone(), 2).rows().iter().eq(all.iter().filter(|&row| seen.insert(row)))
            );
        }
    }
}
