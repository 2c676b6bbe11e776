//! Dense numbers for values, in the order in which they are met.

use hashbrown::HashMap;

use super::Word;
use super::word::{COMPOUNDS, NUMBERS, TEXTS};

const NONE: u32 = u32::MAX;

#[derive(Default)]
pub struct Numbering {
    values: Vec<Word>,
    /// For each pool of the dictionary, by the value's place in it.
    numbers: [Vec<u32>; 3],
    of_others: HashMap<Word, u32>,
    /// The number of each of this many first texts is its place in the dictionary, which takes no lookup.
    in_place: u32,
}

impl Numbering {
    /// One that starts with the first `count` texts of the dictionary.
    pub fn of_first_texts(count: u32) -> Self {
        let values = (TEXTS..TEXTS + count).map(Word::from_bits).collect();
        let numbers = [(0..count).collect(), Vec::new(), Vec::new()];
        Self { values, numbers, of_others: HashMap::new(), in_place: count }
    }

    /// The inverse of [`get`](Self::get).
    #[inline(always)]
    pub fn value(&self, number: u32) -> Option<Word> {
        if number < self.in_place {
            return Some(Word::from_bits(TEXTS + number));
        }
        self.values.get(number as usize).copied()
    }

    /// The values, by their numbers.
    pub fn values(&self) -> &[Word] {
        &self.values
    }

    /// The dictionary's values that have numbers, each with its own, in the order in which they lie in memory.
    pub fn entries(&self) -> impl Iterator<Item = (Word, u32)> {
        let pools = self.numbers.iter().zip([TEXTS, COMPOUNDS, NUMBERS]);
        let all =
            pools.flat_map(|(numbers, first)| (first..).map(Word::from_bits).zip(numbers.iter().copied()));
        all.filter(|&(_, number)| number != NONE)
    }

    #[inline(always)]
    pub fn get(&self, word: Word) -> Option<u32> {
        let place = word.bits().wrapping_sub(TEXTS);
        if place < self.in_place {
            return Some(place);
        }
        let found = self.numbers[0].get(place as usize).or_else(|| match word.place() {
            Some((pool, at)) => self.numbers[pool].get(at),
            None => self.of_others.get(&word),
        });
        found.copied().filter(|&number| number != NONE)
    }

    /// The value's number. One that has none gets the next.
    #[inline]
    pub fn number(&mut self, word: Word) -> u32 {
        let number = match word.place() {
            Some((pool, at)) => {
                if self.numbers[pool].len() <= at {
                    self.numbers[pool].resize(at + 1, NONE);
                }
                &mut self.numbers[pool][at]
            }
            None => self.of_others.entry(word).or_insert(NONE),
        };
        if *number == NONE {
            *number = self.values.len() as u32;
            self.values.push(word);
        }
        *number
    }
}
