//! A set of rows that says which are new. Nearly every derivation ends here, most as a duplicate, so this
//! is where a recursion spends its time. Rows of one or two words that turn out to be dense move from hash
//! tables to bits, and back if they thin out.

mod bitmap;
mod hash_table;
mod matrix;
mod tables;

use bitmap::Bitmap;
use matrix::Matrix;
use tables::Tables;

use super::backlog::Backlog;
use super::frame::{BATCH, pieces};
use crate::store::Rows;
use crate::term::Word;

/// The density of a set is first looked at when it has this many rows, and again whenever it has doubled.
const FIRST_CHECK: usize = 2048;

pub struct RowSet {
    width: usize,
    column: usize,
    form: Form,
    len: usize,
    /// How many rows it was given, duplicates included.
    offered: usize,
    next_check: usize,
}

enum Form {
    Tables(Tables),
    Bitmap(Bitmap),
    Matrix(Box<Matrix>),
}

impl RowSet {
    /// Rows that agree in `column` are expected to come together.
    pub fn new(width: usize, column: usize) -> Self {
        Self {
            width,
            column,
            form: Form::Tables(Tables::new(width, column)),
            len: 0,
            offered: 0,
            next_check: FIRST_CHECK,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds `rows`, and appends the new ones to `backlog`.
    pub fn insert(&mut self, rows: &Rows, backlog: &mut Backlog) {
        for batch in pieces(0..rows.len(), BATCH + BATCH / 8) {
            let fresh = backlog.open(batch.len());
            if let Form::Bitmap(bitmap) = &mut self.form
                && !bitmap.cover(rows.slice(batch.clone()), self.len)
            {
                let words = bitmap.words().collect();
                self.become_tables(words);
            }
            // Every row is written out, and only a new one is counted, which takes no branch.
            let before = fresh.len();
            let out = &mut fresh.reshape(self.width, before + batch.len())[before * self.width..];
            let new = match &mut self.form {
                _ if self.width == 0 => usize::from(self.len == 0),
                Form::Tables(tables) => tables.insert(rows.slice(batch.clone()), out),
                Form::Bitmap(bitmap) => bitmap.insert(rows.slice(batch.clone()), out),
                Form::Matrix(matrix) => matrix.insert(rows.slice(batch.clone()), out),
            };
            fresh.truncate(before + new);
            (self.len, self.offered) = (self.len + new, self.offered + batch.len());
            self.adapt();
        }
    }

    fn adapt(&mut self) {
        match &self.form {
            Form::Tables(tables) if self.width == 2 && self.len >= self.next_check => {
                self.next_check = 2 * self.len;
                // Numbering the values only pays if they come up again and again.
                let repeats = |matrix: &Matrix| matrix.values() * 2 <= self.offered;
                if Matrix::suits(tables.sample(), self.column)
                    && let Some(matrix) = Matrix::of(tables.rows(), self.column, self.len).filter(repeats)
                {
                    self.form = Form::Matrix(Box::new(matrix));
                }
            }
            Form::Tables(tables) if self.width == 1 && self.len >= self.next_check => {
                self.next_check = 2 * self.len;
                let (mut bitmap, words) =
                    (Bitmap::default(), tables.rows().map(|row| row[0]).collect::<Vec<_>>());
                if bitmap.cover(&words, self.len) {
                    bitmap.insert(&words, &mut words.clone());
                    self.form = Form::Bitmap(bitmap);
                }
            }
            Form::Matrix(matrix) if matrix.is_sparse(self.len) => {
                self.become_tables(matrix.rows().flatten().collect())
            }
            _ => {}
        }
    }

    fn become_tables(&mut self, mut words: Vec<Word>) {
        let mut tables = Tables::new(self.width, self.column);
        tables.insert_all(&mut words);
        (self.form, self.next_check) = (Form::Tables(tables), 2 * self.len.max(FIRST_CHECK));
    }

    /// Empties the set, and forgets what it has learnt about its rows.
    pub fn reset(&mut self) {
        *self = Self::new(self.width, self.column);
    }

    /// Empties the set, and keeps what is likely to serve the next rows.
    pub fn clear(&mut self) {
        let is_reusable = match &mut self.form {
            Form::Tables(tables) => tables.clear(self.len),
            Form::Bitmap(_) => false,
            Form::Matrix(matrix) => matrix.clear(self.len),
        };
        if !is_reusable {
            self.form = Form::Tables(Tables::new(self.width, self.column));
        }
        (self.len, self.offered) = (0, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_is_new_once_as_the_set_changes_form() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (width, column) in [(1, 0), (2, 0), (2, 1), (3, 2), (6, 0)] {
            let (mut set, mut oracle) = (RowSet::new(width, column), std::collections::HashSet::new());
            let (few, mut was_bits) = (if width == 1 { 10_000 } else { 100 }, Vec::new());
            for (values, count) in [(few, 30_000), (1 << 30, 90_000), (few, 30_000)] {
                let rows = Rows::from_words(
                    width,
                    (0..count * width).map(|_| Word::from_bits(rng.u32(..values))).collect(),
                );
                let mut fresh = Backlog::new(width);
                set.insert(&rows, &mut fresh);
                assert!(
                    Rows::concat(width, fresh.take())
                        .iter()
                        .eq(rows.iter().filter(|row| oracle.insert(row.to_vec())))
                );
                was_bits.push(!matches!(set.form, Form::Tables(_)));
            }
            assert_eq!(was_bits, [width <= 2, false, false]);
        }
    }
}
