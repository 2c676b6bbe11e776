//! Hashes of what words mean, which are the same in every process and on every kind of machine.

use std::sync::Arc;

use hashbrown::HashMap;

use super::hash::mix;
use super::{Dictionary, Numbering, View, Word, hash_words};

/// The digests of one dictionary's values.
#[derive(Clone)]
pub struct Digests {
    dictionary: Arc<Dictionary>,
    /// Values that have the same number in every process, which is quicker to hash than they are.
    common: Arc<Numbering>,
    /// A term may be deep, and share its parts.
    compounds: HashMap<Word, u64>,
}

impl Digests {
    pub fn new(dictionary: Arc<Dictionary>, common: Arc<Numbering>) -> Self {
        Self { dictionary, common, compounds: HashMap::new() }
    }

    #[inline(always)]
    pub fn of(&mut self, word: Word) -> u64 {
        if word.place().is_none() {
            return hash_words(&[word]);
        }
        self.common.get(word).map_or_else(|| self.of_content(word), |number| mix(!u64::from(number)))
    }

    /// It depends on the order of the words.
    #[inline]
    pub fn of_all(&mut self, words: &[Word]) -> u64 {
        self.extend(0, words)
    }

    /// The digest of all the words, from that of those before them.
    #[inline]
    pub fn extend(&mut self, start: u64, words: &[Word]) -> u64 {
        words.iter().fold(start, |digest, &word| mix(digest ^ self.of(word)))
    }

    #[inline(never)]
    fn of_content(&mut self, word: Word) -> u64 {
        match self.dictionary.view(word) {
            View::Int(int) => mix(int as u64),
            View::Float(float) => mix(mix(float.to_bits())),
            View::Text(text) => of_bytes(text.as_bytes()),
            View::Compound(..) => self.compounds.get(&word).copied().unwrap_or_else(|| self.of_new(word)),
            View::Null | View::Variable(_) => hash_words(&[word]),
        }
    }

    fn of_new(&mut self, compound: Word) -> u64 {
        let (dictionary, mut pending) = (self.dictionary.clone(), vec![compound]);
        while let Some((name, args)) = pending.last().and_then(|&word| dictionary.as_compound(word)) {
            let waiting = pending.len();
            pending.extend(args.iter().filter(|&arg| arg.is_compound() && !self.compounds.contains_key(arg)));
            if pending.len() == waiting {
                let digest = mix(self.of(name).rotate_left(32) ^ self.of_all(args));
                self.compounds.extend(pending.pop().map(|word| (word, digest)));
            }
        }
        self.compounds[&compound]
    }
}

fn of_bytes(bytes: &[u8]) -> u64 {
    let (whole, rest) = bytes.as_chunks::<8>();
    let digest = whole.iter().fold(mix(bytes.len() as u64), |it, &chunk| mix(it ^ u64::from_le_bytes(chunk)));
    mix(digest ^ rest.iter().fold(0, |last, &byte| last << 8 | u64::from(byte)))
}

#[cfg(test)]
mod tests {
    use hashbrown::HashSet;

    use super::*;
    use crate::term::Number;

    fn digests(earlier: &[&str]) -> Vec<u64> {
        let d = Arc::<Dictionary>::default();
        earlier.iter().for_each(|text| _ = d.compound(d.text(text), &[d.int(i64::MAX)]));
        let [a, b, f] = ["a", "b", "f"].map(|text| d.text(text));
        let long = d.list(&vec![a; 200_000], Word::NIL);
        let numbers = [d.int(1), d.int(1 << 40), d.number(Number::Float(1.0)), Word::NULL];
        let terms = [a, d.text("a\0"), d.compound(f, &[a, b]), d.compound(f, &[b, a]), long];
        let mut digests = Digests::new(d, Arc::default());
        numbers.into_iter().chain(terms).map(|word| digests.of(word)).collect()
    }

    #[test]
    fn a_digest_depends_on_the_value_and_not_on_its_word() {
        assert_eq!(digests(&[]), digests(&["f", "z", "b"]));
        assert_eq!(digests(&[]).into_iter().collect::<HashSet<_>>().len(), 9);
    }
}
