//! A set of rows as hash tables.
//!
//! A large set is many small tables, chosen by one column. Rows with the same value there then test the
//! same few pages, and growing a table moves few rows and never doubles the whole set's memory.

use super::hash_table::Table;
use crate::bottom_up::one_shot::frame::{BATCH, specialised};
use crate::term::{Word, hash_words};

const TABLES: usize = 256;
/// One table is split into `TABLES` when it outgrows this many words, which is about what the cache holds.
const SPLIT_WORDS: usize = 1 << 17;

pub struct Tables {
    width: usize,
    column: usize,
    tables: Vec<Table>,
}

#[inline(always)]
fn table_of(row: &[Word], column: usize) -> usize {
    hash_words(&[row[column]]) as usize % TABLES
}

impl Tables {
    pub fn new(width: usize, column: usize) -> Self {
        Self { width, column, tables: vec![Table::default()] }
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Word]> + Clone {
        self.tables.iter().flat_map(|table| table.rows(self.width))
    }

    /// If the set is large, all the rows of a few of the values in its column.
    pub fn sample(&self) -> impl Iterator<Item = &[Word]> + Clone {
        self.tables[..self.tables.len() / 16].iter().flat_map(|table| table.rows(self.width))
    }

    /// Adds the rows in `words`, moves the new ones to the front of `out`, and says how many they are.
    pub fn insert(&mut self, words: &[Word], out: &mut [Word]) -> usize {
        let width = self.width;
        if let [whole] = &self.tables[..]
            && whole.places() * width >= SPLIT_WORDS
            && whole.room() * width < words.len()
        {
            let parts = (0..TABLES).map(|_| Table::new(2 * whole.places() / TABLES, width)).collect();
            let whole = std::mem::replace(&mut self.tables, parts).remove(0);
            self.insert_all(&mut whole.into_words(width));
        }
        specialised!(width, self.insert_rows(words, width, out))
    }

    /// As `insert`, for any number of rows, which it overwrites.
    pub fn insert_all(&mut self, words: &mut [Word]) {
        words.chunks_mut(self.width * BATCH).for_each(|batch| _ = self.insert(&Vec::from(&*batch), batch));
    }

    #[inline(always)]
    fn insert_rows(&mut self, words: &[Word], width: usize, out: &mut [Word]) -> usize {
        let mut new = 0;
        let mut keep = |row: &[Word], is_new: bool| {
            out[new * width..][..width].copy_from_slice(row);
            new += usize::from(is_new);
        };
        if let [table] = &mut self.tables[..] {
            for row in words.chunks_exact(width) {
                keep(row, table.insert(row, width));
            }
            return new;
        }
        let (tables, column) = (&mut self.tables[..TABLES], self.column);
        for stretch in words.chunks(256 * width) {
            let mut touched = 0;
            for row in stretch.chunks_exact(width) {
                touched ^= tables[table_of(row, column)].touch(row, width);
            }
            std::hint::black_box(touched);
            for row in stretch.chunks_exact(width) {
                keep(row, tables[table_of(row, column)].insert(row, width));
            }
        }
        new
    }

    /// Empties a set that held `len` rows, unless starting afresh would be cheaper.
    pub fn clear(&mut self, len: usize) -> bool {
        let [table] = &mut self.tables[..] else { return false };
        let is_worth_it = table.places() <= 32 * len.max(64);
        if is_worth_it {
            table.clear();
        }
        is_worth_it
    }
}
