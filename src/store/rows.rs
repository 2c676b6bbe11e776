//! Rows of one width in one buffer.

use std::ops::Range;

use crate::term::Word;

/// A sequence of rows, flat. The width may be zero, so the number of rows is kept beside the words.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Rows {
    width: usize,
    len: usize,
    #[serde(with = "as_bytes")]
    words: Vec<Word>,
}

/// Words travel as one run of bytes, which is copied many times faster than a sequence.
mod as_bytes {
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::term::Word;

    pub fn serialize<S: Serializer>(words: &[Word], serializer: S) -> Result<S::Ok, S::Error> {
        let bytes: Vec<_> = words.iter().map(|word| word.bits().to_le_bytes()).collect();
        serializer.serialize_bytes(bytes.as_flattened())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Word>, D::Error> {
        let words = <&[u8]>::deserialize(deserializer)?.as_chunks().0;
        Ok(words.iter().map(|&bytes| Word::from_bits(u32::from_le_bytes(bytes))).collect())
    }
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { width, len: 0, words: Vec::new() }
    }

    pub fn with_capacity(width: usize, rows: usize) -> Self {
        Self { width, len: 0, words: Vec::with_capacity(width * rows) }
    }

    /// Takes `words` as rows of `width`, which must not be zero.
    pub fn from_words(width: usize, words: Vec<Word>) -> Self {
        debug_assert_eq!(words.len() % width, 0);
        Self { width, len: words.len() / width, words }
    }

    /// All the rows of `parts`, each of which is freed as soon as it is copied.
    pub fn concat(width: usize, mut parts: Vec<Rows>) -> Self {
        parts.retain(|part| !part.is_empty());
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let len: usize = parts.iter().map(Rows::len).sum();
        let (mut words, mut end) = (Word::blanks(len * width), len * width);
        // The allocator can give memory back to the system only from the end at which it grew.
        for part in parts.into_iter().rev() {
            end -= part.words.len();
            words[end..][..part.words.len()].copy_from_slice(&part.words);
        }
        Self { width, len, words }
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn words(&self) -> &[Word] {
        &self.words
    }

    #[inline]
    pub fn words_mut(&mut self) -> &mut [Word] {
        &mut self.words
    }

    #[inline]
    pub fn row(&self, at: usize) -> &[Word] {
        &self.words[at * self.width..][..self.width]
    }

    /// The words of some consecutive rows.
    #[inline]
    pub fn slice(&self, rows: Range<usize>) -> &[Word] {
        &self.words[rows.start * self.width..rows.end * self.width]
    }

    /// A copy of some consecutive rows.
    pub fn part(&self, rows: Range<usize>) -> Self {
        Self { width: self.width, len: rows.len(), words: self.slice(rows).to_vec() }
    }

    /// A copy of all the rows, at most `size` at a time.
    pub fn parts(&self, size: usize) -> impl Iterator<Item = Self> {
        (0..self.len).step_by(size).map(move |start| self.part(start..self.len.min(start + size)))
    }

    /// Every row, cut short.
    pub fn first_columns(&self, width: usize) -> Self {
        let mut rows = Self::with_capacity(width, self.len());
        self.iter().for_each(|row| rows.push(&row[..width]));
        rows
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Word]> + Clone {
        (0..self.len).map(|at| self.row(at))
    }

    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = Word> + Clone {
        self.words.chunks_exact(self.width).map(move |row| row[column])
    }

    #[inline]
    pub fn push(&mut self, row: &[Word]) {
        debug_assert_eq!(row.len(), self.width);
        self.words.extend_from_slice(row);
        self.len += 1;
    }

    pub fn append(&mut self, other: &Rows) {
        debug_assert_eq!(other.width, self.width);
        self.words.extend_from_slice(&other.words);
        self.len += other.len;
    }

    /// Makes it `len` rows of `width`, whose words the caller is to fill.
    #[inline]
    pub fn reshape(&mut self, width: usize, len: usize) -> &mut [Word] {
        (self.width, self.len) = (width, len);
        self.words.resize(width * len, Word::VACANT);
        &mut self.words
    }

    /// The first of `rows` whose word in `column` is not `before`, given that those that are come first.
    #[inline]
    pub fn partition_point(&self, rows: Range<u32>, column: usize, before: impl Fn(Word) -> bool) -> u32 {
        let is_before = |row: u32| before(self.words[row as usize * self.width + column]);
        let (mut base, mut size) = (rows.start, rows.end - rows.start);
        if size == 0 {
            return base;
        }
        while size > 1 {
            let half = size / 2;
            base = std::hint::select_unpredictable(is_before(base + half), base + half, base);
            size -= half;
        }
        base + u32::from(is_before(base))
    }

    /// Gives each column what was in the column that `sources` names for it.
    pub fn permute(&mut self, sources: &[usize]) {
        let mut old = Vec::new();
        for row in self.words.chunks_mut(sources.len().max(1)) {
            row.clone_into(&mut old);
            row.iter_mut().zip(sources).for_each(|(word, &source)| *word = old[source]);
        }
    }

    /// Makes room for about this many more rows, if it can: a guess may be wild, and room that is never touched costs nothing.
    pub fn expect(&mut self, rows: usize) {
        _ = self.words.try_reserve(rows.saturating_mul(self.width));
    }

    /// Gives back its spare room, if that is most of it.
    pub fn trim(&mut self) {
        if self.words.capacity() / 4 > self.words.len() {
            self.words.shrink_to_fit();
        }
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.words.truncate(self.len * self.width);
    }

    pub fn clear(&mut self) {
        self.truncate(0);
    }

    /// Removes the rows at these places, which must be in order.
    pub fn remove(&mut self, places: &[usize]) {
        let (width, ends) = (self.width, places.iter().skip(1).chain([&self.len]));
        for ((&place, &end), gone) in places.iter().zip(ends).zip(0..) {
            self.words.copy_within((place + 1) * width..end * width, (place - gone) * width);
        }
        self.truncate(self.len - places.len());
    }

    /// Keeps the rows that `keep` accepts, in order.
    pub fn retain(&mut self, mut keep: impl FnMut(&[Word]) -> bool) {
        let (width, mut kept) = (self.width, 0);
        // Rows move a run at a time, since few are dropped as a rule.
        let mut run = 0;
        for at in 0..=self.len {
            if at == self.len || !keep(self.row(at)) {
                self.words.copy_within(run * width..at * width, kept * width);
                kept += at - run;
                run = at + 1;
            }
        }
        self.truncate(kept);
    }
}
