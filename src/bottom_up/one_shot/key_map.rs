//! Numbers for keys of any width.

use std::hint::select_unpredictable;

use crate::store::Rows;
use crate::term::{Word, hash_words};

const FREE: u32 = u32::MAX;

/// Gives each distinct key the next number from 0, so that what belongs to keys can lie in a vector.
pub struct KeyMap {
    keys: Rows,
    form: Form,
}

enum Form {
    /// Open addressing in a power of two of slots, each a tag and a number or `FREE`. The tag of a one-word key is the
    /// word, so finding it touches nothing else.
    Hashed(Vec<(u32, u32)>),
    /// For one-word keys that lie close together: the number of each word from `low`. The last entry is `FREE`, and
    /// stands for all words outside.
    Direct { low: u32, numbers: Vec<u32> },
}

/// How many slots so many keys need. A collision costs a mispredicted branch, so a table that fits in cache is kept
/// nearly empty.
fn slots_for(keys: usize) -> usize {
    (8 * keys).min(1 << 14).max(2 * keys).next_power_of_two()
}

/// Over how many words so many keys may lie, and still be direct.
fn extent_for(keys: usize) -> usize {
    (64 * keys).min(1 << 18).max(6 * keys)
}

#[inline(always)]
fn tag_of(key: &[Word]) -> u32 {
    if let [word] = key { word.bits() } else { hash_words(key) as u32 }
}

/// The highest bits of a product.
#[inline(always)]
fn home(tag: u32, slots: &[(u32, u32)]) -> usize {
    (u64::from(tag).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - slots.len().trailing_zeros()))
        as usize
}

/// Puts an entry in the first free slot from its home.
#[inline]
fn settle(entry: (u32, u32), slots: &mut [(u32, u32)]) {
    let mut at = home(entry.0, slots);
    while slots[at].1 != FREE {
        at = (at + 1) & (slots.len() - 1);
    }
    slots[at] = entry;
}

#[inline(always)]
fn entry(word: Word, low: u32, numbers: &[u32]) -> usize {
    (word.bits().wrapping_sub(low) as usize).min(numbers.len() - 1)
}

/// The words that pass a test, with their places, found without a branch.
#[inline(always)]
fn picked(
    words: impl ExactSizeIterator<Item = Word>,
    passes: impl Fn(usize, Word) -> bool,
) -> Vec<(u32, Word)> {
    let (mut picked, mut len) = (vec![(0, Word::NULL); words.len()], 0);
    for (at, word) in words.enumerate() {
        picked[len] = (at as u32, word);
        len += usize::from(passes(at, word));
    }
    picked.truncate(len);
    picked
}

impl KeyMap {
    pub fn new(width: usize) -> Self {
        Self { keys: Rows::new(width), form: Form::Hashed(vec![(0, FREE); 8]) }
    }

    /// By number.
    pub fn keys(&self) -> &Rows {
        &self.keys
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    #[inline(always)]
    pub fn get(&self, key: &[Word]) -> Option<usize> {
        let number = match &self.form {
            Form::Direct { low, numbers } => numbers[entry(key[0], *low, numbers)],
            Form::Hashed(slots) => {
                let is_key =
                    |number| key.len() == 1 || self.keys.row(number).iter().zip(key).all(|(a, b)| a == b);
                let tag = tag_of(key);
                let mut at = home(tag, slots);
                while slots[at].1 != FREE && !(slots[at].0 == tag && is_key(slots[at].1 as usize)) {
                    at = (at + 1) & (slots.len() - 1);
                }
                slots[at].1
            }
        };
        (number != FREE).then_some(number as usize)
    }

    #[inline(always)]
    pub fn number(&mut self, key: &[Word]) -> usize {
        self.get(key).unwrap_or_else(|| self.add(key))
    }

    /// Sets `found` to the number of each word that lies in its own slot, and to `FREE` for the others. Says whether
    /// there are any. It takes no branch, so that the cache misses overlap.
    #[inline(always)]
    fn glance(&self, words: impl ExactSizeIterator<Item = Word>, found: &mut Vec<u32>) -> bool {
        found.resize(words.len(), 0);
        let (targets, mut missed) = (found.iter_mut().zip(words), false);
        match &self.form {
            &Form::Direct { low, ref numbers } => {
                let numbers = &numbers[..];
                for (target, word) in targets {
                    *target = numbers[entry(word, low, numbers)];
                    missed |= *target == FREE;
                }
            }
            Form::Hashed(slots) => {
                let slots = &slots[..];
                for (target, word) in targets {
                    let (tag, number) = slots[home(word.bits(), slots)];
                    *target = select_unpredictable(tag == word.bits(), number, FREE);
                    missed |= *target == FREE;
                }
            }
        }
        missed
    }

    /// Sets `numbers` to the numbers of one-word keys.
    #[inline(never)]
    pub fn number_words(
        &mut self,
        words: impl ExactSizeIterator<Item = Word> + Clone,
        numbers: &mut Vec<u32>,
    ) {
        if self.glance(words.clone(), numbers) {
            for (number, word) in numbers.iter_mut().zip(words).filter(|(number, _)| **number == FREE) {
                *number = self.number(&[word]) as u32;
            }
        }
    }

    /// The numbers of one-word keys, with `u32::MAX` for those that have none.
    #[inline]
    pub fn get_words(&self, words: impl ExactSizeIterator<Item = Word> + Clone) -> Vec<u32> {
        let mut numbers = Vec::new();
        if self.glance(words.clone(), &mut numbers)
            && let Form::Hashed(slots) = &self.form
        {
            let is_taken = |word: Word| slots[home(word.bits(), slots)].1 != FREE;
            for (at, word) in picked(words, |at, word| (numbers[at] == FREE) & is_taken(word)) {
                numbers[at as usize] = self.get(&[word]).map_or(FREE, |number| number as u32);
            }
        }
        numbers
    }

    fn add(&mut self, key: &[Word]) -> usize {
        let number = self.len();
        self.keys.push(key);
        match &mut self.form {
            Form::Hashed(slots) if slots_for(number + 1) <= slots.len() => {
                settle((tag_of(key), number as u32), slots)
            }
            Form::Direct { low, numbers } if entry(key[0], *low, numbers) + 1 < numbers.len() => {
                numbers[(key[0].bits() - *low) as usize] = number as u32
            }
            _ => self.rebuild(),
        }
        number
    }

    #[cold]
    fn rebuild(&mut self) {
        let bits = self.keys.words().iter().map(|word| word.bits());
        let (low, high) = bits.clone().fold((u32::MAX, 0), |(low, high), it| (low.min(it), high.max(it)));
        self.form = if self.keys.width() == 1 && ((high - low) as usize) < extent_for(self.len()) {
            let margin = (high - low) / 4 + 8;
            let (low, high) = (low.saturating_sub(margin), high.saturating_add(margin));
            let mut numbers = vec![FREE; (high - low) as usize + 2];
            bits.zip(0..).for_each(|(bits, number)| numbers[(bits - low) as usize] = number);
            Form::Direct { low, numbers }
        } else {
            let mut slots = vec![(0, FREE); slots_for(self.len())];
            self.keys.iter().map(tag_of).zip(0..).for_each(|entry| settle(entry, &mut slots));
            Form::Hashed(slots)
        };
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
                assert_eq!(
                    map.get_words([word].into_iter()),
                    [map.get(&[word]).map_or(FREE, |it| it as u32)]
                );
                let next = oracle.len();
                assert_eq!(map.number(&[word]), *oracle.entry(word).or_insert(next));
            }
            was_direct.push(matches!(map.form, Form::Direct { .. }));
        }
        assert_eq!(was_direct, [true, false, true, false]);
    }
}
