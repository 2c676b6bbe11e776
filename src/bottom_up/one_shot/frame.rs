//! A batch of bindings, a column for each variable.

use std::ops::Range;

use crate::store::Rows;
use crate::term::Word;

/// About how many bindings move through a pipeline at once: enough to pay for interpreting a step and to
/// overlap cache misses, and few enough to stay in cache.
pub const BATCH: usize = 1024;

#[derive(Default)]
pub struct Frame {
    pub len: usize,
    pub columns: Vec<Vec<Word>>,
}

/// Where a step finds a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    Column(usize),
    Const(Word),
}

impl Frame {
    pub fn new(width: usize) -> Self {
        Self { len: 0, columns: vec![Vec::new(); width] }
    }

    pub fn clear(&mut self) {
        self.len = 0;
        self.columns.iter_mut().for_each(Vec::clear);
    }

    #[inline]
    pub fn get(&self, operand: Operand, row: usize) -> Word {
        match operand {
            Operand::Column(column) => self.columns[column][row],
            Operand::Const(word) => word,
        }
    }

    #[inline]
    pub fn push(&mut self, words: impl Iterator<Item = Word>) {
        self.columns.iter_mut().zip(words).for_each(|(column, word)| column.push(word));
        self.len += 1;
    }

    /// Takes these columns of some rows.
    pub fn load(&mut self, rows: &Rows, range: Range<usize>, columns: &[usize]) {
        self.len = range.len();
        self.columns.resize_with(columns.len(), Vec::new);
        for (target, &column) in self.columns.iter_mut().zip(columns) {
            target.clear();
            target.extend(rows.slice(range.clone()).chunks_exact(rows.width()).map(|row| row[column]));
        }
    }

    /// Sets `rows` to the values of `operands`.
    pub fn store(&self, operands: &[Operand], rows: &mut Rows) {
        let words = rows.reshape(operands.len(), self.len);
        if let [Operand::Column(a), Operand::Column(b)] = *operands {
            let pairs = self.columns[a].iter().zip(&self.columns[b]);
            return words.as_chunks_mut().0.iter_mut().zip(pairs).for_each(|(row, (&a, &b))| *row = [a, b]);
        }
        for (at, operand) in operands.iter().enumerate() {
            let targets = words.chunks_exact_mut(operands.len());
            match *operand {
                Operand::Column(column) => {
                    targets.zip(&self.columns[column]).for_each(|(row, &word)| row[at] = word)
                }
                Operand::Const(word) => targets.for_each(|row| row[at] = word),
            }
        }
    }
}

/// Appends one column of the picked rows to `target`. The rows lie in `words`, `width` to each.
#[inline]
pub fn gather(target: &mut Vec<Word>, (words, width): (&[Word], usize), column: usize, picks: &[u32]) {
    target.extend(picks.iter().map(|&row| words[row as usize * width + column]));
}

/// Cuts a range into pieces of at most `size`.
pub fn pieces(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(size).map(move |start| start..range.end.min(start + size))
}

/// Evaluates `$body` with `$width` a constant for narrow rows, so that loops over a row are unrolled.
macro_rules! specialised {
    ($width:ident, $body:expr) => {
        specialised!($width, $body, 1 2 3 4)
    };
    ($width:ident, $body:expr, $($narrow:literal)*) => {
        match $width {
            $($narrow => {
                let $width = $narrow;
                $body
            })*
            _ => $body,
        }
    };
}
pub(super) use specialised;
