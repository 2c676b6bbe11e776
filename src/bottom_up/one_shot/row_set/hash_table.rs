//! A hash table of rows, made for a stream in which new rows and duplicates follow each other at random.
//!
//! No processor can predict which of the two a row is, so both take the same path. The tags of a bucket point to one
//! place, which holds the row or is free, and the row is written there either way.

use crate::bottom_up::one_shot::frame::specialised;
use crate::term::{Word, hash_words};

/// The rows in a bucket: one for each byte of its tags.
const BUCKET: usize = 8;
/// A table grows when its buckets hold this many on average.
const FULL_BUCKET: usize = 6;
const FEWEST_BUCKETS: usize = 8;

const LINE_BYTES: usize = 64;

const LOW_BITS: u64 = 0x0101_0101_0101_0101;
const HIGH_BITS: u64 = 0x8080_8080_8080_8080;

#[derive(Default)]
pub struct Table {
    /// For each of a power of two of buckets, a byte for each place: 0 if it is free, or else seven bits of the row's
    /// hash under a set bit. A bucket fills from its lowest byte, and a full one spills into the next.
    tags: Vec<u64>,
    words: Vec<Word>,
    /// Where the first bucket lies in `words`: at the start of a cache line.
    start: usize,
    room: usize,
}

/// A row's bucket, before it is cut to the size of the table, and its tag. The lowest bits of a one-word hash chose
/// the table, and the highest the worker.
#[inline(always)]
fn home(row: &[Word]) -> (usize, u64) {
    let hash = hash_words(row);
    ((hash >> 16) as usize, hash >> 8 & 0xFF | 0x80)
}

/// The high bit of the first byte that is `tag`, and perhaps of later bytes.
#[inline(always)]
fn matches(tags: u64, tag: u64) -> u64 {
    let differences = tags ^ (tag * LOW_BITS);
    differences.wrapping_sub(LOW_BITS) & !differences & HIGH_BITS
}

/// The first byte that has a bit set.
#[inline(always)]
fn first(bits: u64) -> usize {
    bits.trailing_zeros() as usize / 8 % BUCKET
}

impl Table {
    /// A table with at least so many places.
    pub fn new(places: usize, width: usize) -> Self {
        let buckets = (places / BUCKET).next_power_of_two().max(FEWEST_BUCKETS);
        let words = Word::blanks(buckets * BUCKET * width + LINE_BYTES / size_of::<Word>());
        let start = words.as_ptr().addr().wrapping_neg() % LINE_BYTES / size_of::<Word>();
        Self { tags: vec![0; buckets], words, start, room: buckets * FULL_BUCKET }
    }

    /// How many more rows it takes before it grows.
    pub fn room(&self) -> usize {
        self.room
    }

    /// How many rows it has places for.
    pub fn places(&self) -> usize {
        self.tags.len() * BUCKET
    }

    pub fn rows(&self, width: usize) -> impl Iterator<Item = &[Word]> + Clone {
        let buckets = self.tags.iter().zip(self.words[self.start..].chunks_exact(BUCKET * width));
        buckets.flat_map(move |(tags, words)| {
            words.chunks_exact(width).take(BUCKET - tags.leading_zeros() as usize / 8)
        })
    }

    pub fn clear(&mut self) {
        self.tags.fill(0);
        self.room = self.tags.len() * FULL_BUCKET;
    }

    /// Reads where a row belongs. Doing so for many rows first lets their cache misses overlap.
    #[inline(always)]
    pub fn touch(&self, row: &[Word], width: usize) -> u64 {
        let bucket = home(&row[..width]).0 & self.tags.len().wrapping_sub(1);
        self.tags
            .get(bucket)
            .map_or(0, |tags| tags ^ u64::from(self.words[self.start + bucket * BUCKET * width].bits()))
    }

    /// Adds a row, and says whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, row: &[Word], width: usize) -> bool {
        if self.room == 0 {
            self.grow(width);
        }
        let (row, (bucket, tag)) = (&row[..width], home(&row[..width]));
        let bucket = bucket & (self.tags.len() - 1);
        let tags = &mut self.tags[bucket];
        let same = matches(*tags, tag);
        let (likely, is_new) = (same | !*tags & HIGH_BITS, same == 0);
        let place = &mut self.words[self.start + (bucket * BUCKET + first(likely)) * width..][..width];
        let difference = place.iter().zip(row).fold(0, |bits, (a, b)| bits | a.bits() ^ b.bits());
        if std::hint::select_unpredictable(is_new, u32::from(likely == 0), difference) != 0 {
            return self.insert_with_care(row);
        }
        place.copy_from_slice(row);
        *tags |= tag << (8 * first(likely));
        self.room -= usize::from(is_new);
        is_new
    }

    /// As `insert`, where the bucket is full or another row has the same tag.
    #[inline(never)]
    fn insert_with_care(&mut self, row: &[Word]) -> bool {
        let (width, (mut bucket, tag)) = (row.len(), home(row));
        loop {
            bucket &= self.tags.len() - 1;
            let mut same = matches(self.tags[bucket], tag);
            while same != 0 {
                let other = &self.words[self.start + (bucket * BUCKET + first(same)) * width..][..width];
                if other.iter().zip(row).all(|(a, b)| a == b) {
                    return false;
                }
                same &= same - 1;
            }
            if !self.tags[bucket] & HIGH_BITS != 0 {
                specialised!(width, self.add(row, width));
                return true;
            }
            bucket += 1;
        }
    }

    /// Adds a row that is known to be new, and for which there is room.
    #[inline(always)]
    fn add(&mut self, row: &[Word], width: usize) {
        let (mut bucket, tag) = home(&row[..width]);
        loop {
            bucket &= self.tags.len() - 1;
            let free = !self.tags[bucket] & HIGH_BITS;
            if free != 0 {
                self.words[self.start + (bucket * BUCKET + first(free)) * width..][..width]
                    .copy_from_slice(&row[..width]);
                self.tags[bucket] |= tag << (8 * first(free));
                self.room -= 1;
                return;
            }
            bucket += 1;
        }
    }

    #[cold]
    fn grow(&mut self, width: usize) {
        let old = std::mem::replace(self, Self::new(2 * self.places(), width));
        specialised!(
            width,
            for row in old.into_words(width).chunks_exact(width) {
                self.add(row, width);
            }
        );
    }

    /// The rows, closed up.
    #[inline(always)]
    pub fn into_words(mut self, width: usize) -> Vec<Word> {
        let mut len = 0;
        for (bucket, tags) in self.tags.iter().enumerate() {
            let from = self.start + bucket * BUCKET * width;
            self.words.copy_within(from..from + BUCKET * width, len * width);
            len += BUCKET - tags.leading_zeros() as usize / 8;
        }
        self.words.truncate(len * width);
        self.words
    }
}
