//! Adding up the counts of equal rows.
//!
//! A recursion may derive a row many times in a round. A narrow row fits in one integer, and those sort many times as
//! fast as rows with counts do.

use hashbrown::HashMap;

use super::operators::Count;
use super::tuple::Tuple;

/// A tally adds up its waiting keys once they are this many, and as many as it has counts.
const FEWEST_WAITING: usize = if cfg!(debug_assertions) { 4 } else { 1 << 19 };

/// Updates to rows of one width.
#[derive(Default)]
pub struct Sums {
    width: usize,
    pairs: Tally<u64>,
    triples: Tally<u128>,
    others: HashMap<Tuple, Count>,
}

impl Sums {
    #[inline]
    pub fn add(&mut self, row: Tuple, count: Count) {
        self.width = row.len();
        match (row.packed(), count) {
            (Some(key), 1) if row.len() <= 2 => self.pairs.add((key >> 32) as u64),
            (Some(key), 1) => self.triples.add(key),
            _ => *self.others.entry(row).or_default() += count,
        }
    }

    /// Each row once, in order, with the sum of its counts, be that 0.
    pub fn finish(self) -> impl Iterator<Item = (Tuple, Count)> {
        let keys = self.pairs.finish().map(|(key, count)| (u128::from(key) << 32, count));
        let unpack = move |(key, count)| (Tuple::unpacked(key, self.width), count);
        let mut narrow = keys.chain(self.triples.finish()).map(unpack).peekable();
        let mut others = Vec::from_iter(self.others);
        others.sort_unstable();
        let mut others = others.into_iter().peekable();
        std::iter::from_fn(move || {
            let is_next = |(row, _): &(Tuple, Count)| narrow.peek().is_none_or(|(first, _)| row <= first);
            let Some((row, count)) = others.next_if(is_next) else { return narrow.next() };
            let more = narrow.next_if(|(first, _)| *first == row).map_or(0, |(_, more)| more);
            Some((row, count + more))
        })
    }
}

/// How often each key has come.
#[derive(Default)]
struct Tally<K> {
    waiting: Vec<K>,
    /// Sorted.
    counts: Vec<(K, Count)>,
}

impl<K: Ord + Copy> Tally<K> {
    #[inline]
    fn add(&mut self, key: K) {
        self.waiting.push(key);
        if self.waiting.len() >= FEWEST_WAITING.max(self.counts.len()) {
            self.add_up();
        }
    }

    fn add_up(&mut self) {
        self.waiting.sort_unstable();
        let mut sums = Vec::with_capacity(self.counts.len() + self.waiting.len());
        let mut old = self.counts.iter().copied().peekable();
        for equal in self.waiting.chunk_by(K::eq) {
            sums.extend(std::iter::from_fn(|| old.next_if(|(key, _)| *key < equal[0])));
            let before = old.next_if(|(key, _)| *key == equal[0]).map_or(0, |(_, count)| count);
            sums.push((equal[0], before + equal.len() as Count));
        }
        sums.extend(old);
        self.counts = sums;
        self.waiting.clear();
    }

    fn finish(mut self) -> impl Iterator<Item = (K, Count)> {
        self.add_up();
        self.counts.into_iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Word;

    #[test]
    fn a_tally_counts_each_key_across_its_sums() {
        let mut tally = Tally::default();
        [5, 1, 5, 9, 3, 5, 0, 9, 12, 1].into_iter().for_each(|key: u64| tally.add(key));
        assert_eq!(tally.finish().collect::<Vec<_>>(), [(0, 1), (1, 2), (3, 1), (5, 3), (9, 2), (12, 1)]);
    }

    #[test]
    fn a_row_has_one_sum_whatever_its_counts() {
        for width in 1..=4 {
            let (row, mut sums) = (|bits| Tuple::of(&vec![Word::from_bits(bits); width]), Sums::default());
            for (bits, count) in [(5, 1), (3, -1), (5, -1), (1, 1), (7, 2), (3, 1), (3, 1)] {
                sums.add(row(bits), count);
            }
            let expected = [(1, 1), (3, 1), (5, 0), (7, 2)].map(|(bits, count)| (row(bits), count));
            assert_eq!(sums.finish().collect::<Vec<_>>(), expected);
        }
    }
}
