//! Numbers for keys of any width.

use crate::store::Rows;
use crate::term::{Word, hash_words};

const FREE: u32 = u32::MAX;

/// Gives each distinct key the next number from 0, so that what belongs to keys can lie in a vector.
///
/// It is an open-addressing table of tags. The tag of a one-word key is the word, so finding it touches
/// nothing else. While the words lie close together the table is *direct*: a word's lowest bits are its slot, so
/// that none collide and neighbours stay neighbours.
pub struct KeyMap {
    keys: Rows,
    /// A tag and a number, or `FREE` for the number. A power of two of them.
    slots: Vec<(u32, u32)>,
    spread: Spread,
}

/// The way from a tag to its slot: a product, of which the highest bits count.
#[derive(Clone, Copy)]
struct Spread {
    factor: u64,
    shift: u32,
}

impl Spread {
    const SCRAMBLE: u64 = 0x9E37_79B9_7F4A_7C15;

    fn new(slots: usize, is_direct: bool) -> Self {
        let shift = u64::BITS - slots.ilog2();
        Self { factor: if is_direct { 1 << shift } else { Self::SCRAMBLE }, shift }
    }

    #[inline(always)]
    fn is_direct(self) -> bool {
        self.factor != Self::SCRAMBLE
    }

    #[inline(always)]
    fn home(self, tag: u32) -> usize {
        (u64::from(tag).wrapping_mul(self.factor) >> self.shift) as usize
    }
}

/// How many slots so many scrambled keys need. A collision costs a mispredicted branch, so a table that fits in cache
/// is kept nearly empty.
fn slots_for(keys: usize) -> usize {
    (8 * keys).min(1 << 14).max(2 * keys).next_power_of_two()
}

impl KeyMap {
    pub fn new(width: usize) -> Self {
        Self { keys: Rows::new(width), slots: vec![(0, FREE); 8], spread: Spread::new(8, false) }
    }

    /// By number.
    pub fn keys(&self) -> &Rows {
        &self.keys
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// The key's number, or else its tag and the slot where it belongs.
    #[inline(always)]
    fn search(&self, key: &[Word]) -> Result<usize, (u32, usize)> {
        let tag = if let [word] = key { word.bits() } else { hash_words(key) as u32 };
        let mut at = self.spread.home(tag);
        loop {
            let (found, number) = self.slots[at];
            if number == FREE {
                return Err((tag, at));
            } else if found == tag
                && (key.len() == 1 || self.keys.row(number as usize).iter().zip(key).all(|(a, b)| a == b))
            {
                return Ok(number as usize);
            } else if self.spread.is_direct() {
                return Err((tag, at));
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    #[inline(always)]
    pub fn get(&self, key: &[Word]) -> Option<usize> {
        self.search(key).ok()
    }

    #[inline(always)]
    pub fn number(&mut self, key: &[Word]) -> usize {
        self.search(key).unwrap_or_else(|(tag, at)| self.add(key, tag, at))
    }

    /// Sets `numbers` to the number of the word in `column` of each row.
    #[inline]
    pub fn number_column<const WIDTH: usize>(
        &mut self,
        rows: &[[Word; WIDTH]],
        column: usize,
        numbers: &mut Vec<u32>,
    ) {
        numbers.resize(rows.len(), 0);
        // The first pass has no branch, and leaves to the second the words that are not in their own slot.
        let (slots, spread, mut missed) = (&self.slots[..], self.spread, false);
        for (number, row) in numbers.iter_mut().zip(rows) {
            let (tag, found) = slots[spread.home(row[column].bits())];
            *number = if tag == row[column].bits() { found } else { FREE };
            missed |= *number == FREE;
        }
        if missed {
            for (number, row) in numbers.iter_mut().zip(rows).filter(|(number, _)| **number == FREE) {
                *number = self.number(&[row[column]]) as u32;
            }
        }
    }

    fn add(&mut self, key: &[Word], tag: u32, at: usize) -> usize {
        let displaced = std::mem::replace(&mut self.slots[at], (tag, self.keys.len() as u32));
        self.keys.push(key);
        if displaced.1 != FREE || (!self.spread.is_direct() && slots_for(self.len()) > self.slots.len()) {
            self.rebuild(displaced);
        }
        self.len() - 1
    }

    #[cold]
    fn rebuild(&mut self, displaced: (u32, u32)) {
        let bits = || self.keys.words().iter().map(|word| word.bits() as usize);
        let extent = (bits().max().unwrap_or(0) - bits().min().unwrap_or(0) + 2).next_power_of_two();
        let is_direct = self.keys.width() == 1 && extent <= 2 * slots_for(self.len());
        let slots = if is_direct { extent } else { slots_for(self.len()) };
        let old = std::mem::replace(&mut self.slots, vec![(0, FREE); slots]);
        self.spread = Spread::new(slots, is_direct);
        for entry in old.into_iter().chain([displaced]).filter(|&(_, number)| number != FREE) {
            let mut at = self.spread.home(entry.0);
            while self.slots[at].1 != FREE {
                at = (at + 1) & (slots - 1);
            }
            self.slots[at] = entry;
        }
    }
}

#[cfg(test)]
mod tests {
    use hashbrown::HashMap;

    use super::*;

    #[test]
    fn keys_keep_their_numbers_as_the_table_changes_form() {
        let (mut rng, mut map, mut oracle) = (fastrand::Rng::with_seed(1), KeyMap::new(1), HashMap::new());
        let mut was_direct = Vec::new();
        for (values, count) in [(500..600, 300), (0..100_000, 50), (0..100_000, 80_000), (0..1 << 30, 500)] {
            for word in (0..count).map(|_| Word::from_bits(rng.u32(values.clone()))) {
                assert_eq!(map.get(&[word]), oracle.get(&word).copied());
                let next = oracle.len();
                assert_eq!(map.number(&[word]), *oracle.entry(word).or_insert(next));
            }
            was_direct.push(map.spread.is_direct());
        }
        assert_eq!(was_direct, [true, false, true, false]);
    }
}
