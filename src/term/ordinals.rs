//! Numbers for values in the order of their first appearance, which Soufflé programs can observe.
//!
//! Words will not do, since threads intern texts in any order and the names of predicates come between.

use std::cmp::Ordering;

use super::{Dictionary, Digests, Word};

impl Dictionary {
    /// The value's ordinal. One that has none gets the next.
    pub fn ordinal(&self, word: Word) -> u32 {
        let known = self.ordinals.read().get(word);
        known.unwrap_or_else(|| self.ordinals.write().number(word))
    }

    pub fn with_ordinal(&self, ordinal: u32) -> Option<Word> {
        self.ordinals.read().values().get(ordinal as usize).copied()
    }

    /// A digest of the values that have ordinals, in their order.
    pub fn digest_ordinals(&self, digests: &mut Digests) -> u64 {
        digests.of_all(self.ordinals.read().values())
    }

    /// Gives ordinals to the texts among `words`, in order.
    pub fn note_appearances(&self, words: &[Word]) {
        let mut ordinals = self.ordinals.write();
        words.iter().filter(|word| word.is_text()).for_each(|&word| _ = ordinals.number(word));
    }

    /// The standard order, except that texts with ordinals come first, and by those.
    pub fn compare_appearances(&self, a: Word, b: Word) -> Ordering {
        let rank = |word: Word| self.ordinals.read().get(word).unwrap_or(u32::MAX);
        let by_ordinal = if a.is_text() && b.is_text() { rank(a).cmp(&rank(b)) } else { Ordering::Equal };
        by_ordinal.then_with(|| self.compare(a, b))
    }
}
