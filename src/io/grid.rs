//! A batch of rows whose cells are cut out but not yet typed: what every reader hands to the loader.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use crate::term::{Dictionary, Word};

/// Readers that build grids row by row hand one over when it has this many cells or bytes.
const FULL_CELLS: usize = 1 << 16;
const FULL_BYTES: usize = 1 << 20;

/// How a cell was written, which bears on what it may mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// Spaces around it are not part of it.
    Bare,
    /// Its spaces count.
    Exact,
    /// Its spaces count, and if it is empty it is the empty text rather than `null`.
    Quoted,
    /// The file says that it is text.
    Text,
    /// The file gave it another type, and it has no text.
    Value(Word),
}

/// Cell `n` is the text from `bounds[n]` up to the one separating byte before `bounds[n + 1]`. So the
/// lines of a file without quotes are a grid as they stand.
pub struct Grid<'a> {
    text: Cow<'a, str>,
    bounds: Vec<u32>,
    width: usize,
    /// One for each cell, or none if all cells have `common_mark`.
    marks: Vec<Mark>,
    common_mark: Mark,
    /// Whether the last cell of each row is followed by a carriage return.
    crlf: bool,
    pub lines: Lines,
    /// The dictionary for its values, if that is not the database's.
    pub scratch: Option<Arc<Dictionary>>,
}

impl<'a> Grid<'a> {
    /// An empty grid, to be filled by [`push`](Self::push) and [`end_row`](Self::end_row).
    pub fn new(width: usize) -> Self {
        let (text, lines) = (Cow::Owned(String::new()), Lines::default());
        Self {
            text,
            bounds: vec![0],
            width,
            marks: Vec::new(),
            common_mark: Mark::Bare,
            crlf: false,
            lines,
            scratch: None,
        }
    }

    /// The consecutive lines of `text`, from the one numbered `line`.
    pub fn of_lines(
        text: &'a str,
        bounds: Vec<u32>,
        width: usize,
        mark: Mark,
        crlf: bool,
        line: u64,
    ) -> Self {
        let lines = Lines { runs: vec![(0, line)], rows: (bounds.len() - 1) / width };
        Self {
            text: Cow::Borrowed(text),
            bounds,
            width,
            marks: Vec::new(),
            common_mark: mark,
            crlf,
            lines,
            scratch: None,
        }
    }

    #[inline]
    pub fn push(&mut self, cell: &str, mark: Mark) {
        let text = self.text.to_mut();
        text.push_str(cell);
        text.push('\t');
        self.bounds.push(text.len() as u32);
        self.marks.push(mark);
    }

    #[inline]
    pub fn push_value(&mut self, word: Word) {
        self.push("", Mark::Value(word));
    }

    /// Ends the row that came from `line`, filling it up with `null`.
    #[inline]
    pub fn end_row(&mut self, line: u64) {
        self.lines.push(line);
        while self.marks.len() < self.len() * self.width {
            self.push_value(Word::NULL);
        }
    }

    pub fn is_full(&self) -> bool {
        self.marks.len().max(self.len()) >= FULL_CELLS || self.text.len() >= FULL_BYTES
    }

    /// Hands over the rows so far.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.width))
    }

    pub fn len(&self) -> usize {
        self.lines.rows
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Where each cell of a column lies in [`text`](Self::text), and its mark.
    #[inline]
    pub fn column(&self, column: usize) -> impl Iterator<Item = (Range<usize>, Mark)> {
        let gap = 1 + usize::from(self.crlf && column + 1 == self.width);
        let (bounds, marks, common_mark, width) =
            (&self.bounds[..], &self.marks[..], self.common_mark, self.width);
        (0..self.len()).map(move |row| {
            let at = row * width + column;
            (
                bounds[at] as usize..bounds[at + 1] as usize - gap,
                marks.get(at).copied().unwrap_or(common_mark),
            )
        })
    }
}

/// The line, or the rowid, of each row. Rows on consecutive lines take no room.
#[derive(Default)]
pub struct Lines {
    /// The first row of each run, and its line.
    runs: Vec<(usize, u64)>,
    rows: usize,
}

impl Lines {
    #[inline]
    fn push(&mut self, line: u64) {
        if self.runs.last().is_none_or(|&(row, first)| first.wrapping_add((self.rows - row) as u64) != line) {
            self.runs.push((self.rows, line));
        }
        self.rows += 1;
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn append(&mut self, other: &Lines) {
        self.runs.extend(other.runs.iter().map(|&(row, line)| (self.rows + row, line)));
        self.rows += other.rows;
    }

    pub fn of_row(&self, row: usize) -> u64 {
        let (first_row, line) = self.runs[self.runs.partition_point(|&(first, _)| first <= row) - 1];
        line.wrapping_add((row - first_row) as u64)
    }
}
