//! The meaning of words: texts, floats, large integers and compound terms, each stored once.

use std::hash::BuildHasher;

use compact_str::CompactString;
use parking_lot::RwLock;
use smallvec::SmallVec;

use super::pool::{Fingerprint, Key, Pool};
use super::word::{COMPOUNDS, FIXED_TEXTS, NUMBERS, TEXTS, VARIABLES};
use super::{Fault, Number, Numbering, Word, hash_words};
use crate::report::{Diagnostic, Error, ErrorKind};

/// The longest text that fits in a fingerprint beside its length.
const SHORT_TEXT: usize = 11;

/// What a word stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View<'a> {
    Variable(u32),
    Null,
    Int(i64),
    Float(f64),
    Text(&'a str),
    /// A name, which is a text, and at least one argument.
    Compound(Word, &'a [Word]),
}

struct Compound {
    name: Word,
    ground: bool,
    args: SmallVec<[Word; 4]>,
}

/// The values of one database. Any thread may add to it, and nothing is ever removed.
pub struct Dictionary {
    texts: Pool<CompactString>,
    compounds: Pool<Compound>,
    numbers: Pool<Number>,
    pub(super) ordinals: RwLock<Numbering>,
}

impl Default for Dictionary {
    fn default() -> Self {
        let dictionary = Self {
            texts: Pool::new(),
            compounds: Pool::new(),
            numbers: Pool::new(),
            ordinals: RwLock::default(),
        };
        for text in FIXED_TEXTS {
            dictionary.text(text);
        }
        dictionary
    }
}

/// The word for an item of the pool that owns the bits `start..end`. A pool that has run out of words
/// repeats its last one, and [`Dictionary::check_capacity`] then fails the run.
#[inline]
fn word_in(start: u32, end: u32, number: u32) -> Word {
    Word::from_bits(start + number.min(end - start - 1))
}

impl Dictionary {
    #[inline]
    pub fn int(&self, int: i64) -> Word {
        Word::small(int).unwrap_or_else(|| word_in(NUMBERS, VARIABLES, self.numbers.intern(Number::Int(int))))
    }

    /// A float must come from [`Number::float`] or [`Number::single`].
    #[inline]
    pub fn number(&self, number: Number) -> Word {
        match number {
            Number::Int(int) => self.int(int),
            Number::Float(_) => word_in(NUMBERS, VARIABLES, self.numbers.intern(number)),
        }
    }

    pub fn text(&self, text: &str) -> Word {
        word_in(TEXTS, COMPOUNDS, self.texts.intern(text))
    }

    /// With no arguments, the name itself.
    pub fn compound(&self, name: Word, args: &[Word]) -> Word {
        if args.is_empty() {
            return name;
        }
        word_in(COMPOUNDS, NUMBERS, self.compounds.intern(CompoundKey { dictionary: self, name, args }))
    }

    /// The list of `items` that ends in `tail`, which is [`Word::NIL`] for a proper list.
    pub fn list(&self, items: &[Word], tail: Word) -> Word {
        items.iter().rev().fold(tail, |tail, &item| self.compound(Word::CONS, &[item, tail]))
    }

    /// Interns many texts at once, and calls `found` with the position and word of each.
    pub fn texts(&self, texts: &[&str], mut found: impl FnMut(usize, Word)) {
        self.texts.intern_all(texts, |at, number| found(at, word_in(TEXTS, COMPOUNDS, number)));
    }

    /// As [`texts`](Self::texts), for floats and for integers that are not [`Word::small`].
    pub fn large_numbers(&self, numbers: &[Number], mut found: impl FnMut(usize, Word)) {
        debug_assert!(numbers.iter().all(|n| !matches!(n, &Number::Int(int) if Word::small(int).is_some())));
        self.numbers.intern_all(numbers, |at, number| found(at, word_in(NUMBERS, VARIABLES, number)));
    }

    #[inline]
    pub fn view(&self, word: Word) -> View<'_> {
        if let Some(number) = self.as_number(word) {
            match number {
                Number::Int(int) => View::Int(int),
                Number::Float(float) => View::Float(float),
            }
        } else if let Some(text) = self.as_text(word) {
            View::Text(text)
        } else if let Some((name, args)) = self.as_compound(word) {
            View::Compound(name, args)
        } else {
            word.as_variable().map_or(View::Null, View::Variable)
        }
    }

    #[inline]
    pub fn as_number(&self, word: Word) -> Option<Number> {
        match word.as_small() {
            Some(int) => Some(Number::Int(int)),
            None => word.is_number().then(|| *self.numbers.get(word.bits() - NUMBERS)),
        }
    }

    #[inline]
    pub fn as_text(&self, word: Word) -> Option<&str> {
        word.is_text().then(|| &**self.texts.get(word.bits() - TEXTS))
    }

    /// The texts, in the order of their words.
    pub fn text_words(&self) -> impl Iterator<Item = Word> {
        (TEXTS..COMPOUNDS).take_while(|bits| self.texts.has(bits - TEXTS)).map(Word::from_bits)
    }

    /// The text of a word that names a predicate, a functor or a column.
    pub fn name(&self, word: Word) -> &str {
        self.as_text(word).expect("a name is a text")
    }

    #[inline]
    pub fn as_compound(&self, word: Word) -> Option<(Word, &[Word])> {
        let compound = word.is_compound().then(|| self.compounds.get(word.bits() - COMPOUNDS))?;
        Some((compound.name, &compound.args))
    }

    /// As `as_compound`, for a term that holds variables.
    #[inline]
    pub fn as_open_compound(&self, word: Word) -> Option<(Word, &[Word])> {
        self.as_compound(word).filter(|_| !self.is_ground(word))
    }

    /// The items of a proper list.
    pub fn as_list(&self, mut word: Word) -> Option<Vec<Word>> {
        let mut items = Vec::new();
        while let Some((Word::CONS, &[item, tail])) = self.as_compound(word) {
            items.push(item);
            word = tail;
        }
        (word == Word::NIL).then_some(items)
    }

    /// Whether the word holds no variable, in constant time.
    #[inline]
    pub fn is_ground(&self, word: Word) -> bool {
        if word.is_compound() {
            self.compounds.get(word.bits() - COMPOUNDS).ground
        } else {
            word.as_variable().is_none()
        }
    }

    /// As [`check_capacity`](Self::check_capacity), as a limit that the run has reached.
    pub fn require_room(&self) -> crate::report::Result<()> {
        self.check_capacity().map_err(|full| Error::new(ErrorKind::Limit, Diagnostic::error(full)))
    }

    /// Fails if some value could not be given a word of its own, so that results cannot be trusted.
    pub fn check_capacity(&self) -> Result<(), Fault> {
        let pools = [
            (self.texts.len(), COMPOUNDS - TEXTS, "texts"),
            (self.compounds.len(), NUMBERS - COMPOUNDS, "compound terms"),
            (self.numbers.len(), VARIABLES - NUMBERS, "floats and large integers"),
        ];
        match pools.into_iter().find(|&(held, most, _)| held > most as usize) {
            Some((_, most, kind)) => Err(Fault::DictionaryFull { kind, most }),
            None => Ok(()),
        }
    }
}

impl Key<CompactString> for &str {
    #[inline]
    fn fingerprint(self) -> Fingerprint {
        let (bytes, len) = (self.as_bytes(), self.len());
        let four =
            |at: usize| u32::from_le_bytes(*bytes[at..].first_chunk().expect("the length was matched"));
        let three =
            |a: usize, b: usize, c: usize| u32::from_le_bytes([bytes[a], bytes[b], bytes[c], len as u8]);
        // Overlapping reads cover every byte of a short text without a loop.
        match len {
            0 => [0; 3],
            1..=3 => [0, 0, three(0, len / 2, len - 1)],
            4..=8 => [four(0), four(len - 4), (len as u32) << 24],
            9..=SHORT_TEXT => [four(0), four(4), three(len - 3, len - 2, len - 1)],
            _ => {
                let hash = foldhash::quality::FixedState::default().hash_one(bytes);
                [hash as u32, (hash >> 32) as u32, u32::MAX]
            }
        }
    }

    #[inline]
    fn confirms<'a>(self, item: impl FnOnce() -> &'a CompactString) -> bool {
        self.len() <= SHORT_TEXT || item() == self
    }

    fn to_item(self) -> CompactString {
        self.into()
    }
}

impl Key<Number> for Number {
    #[inline]
    fn fingerprint(self) -> Fingerprint {
        let (bits, kind) = match self.to_item() {
            Number::Int(int) => (int as u64, 0),
            Number::Float(float) => (float.to_bits(), 1),
        };
        [bits as u32, (bits >> 32) as u32, kind]
    }

    #[inline]
    fn confirms<'a>(self, _: impl FnOnce() -> &'a Number) -> bool {
        true
    }

    #[inline]
    fn to_item(self) -> Number {
        match self {
            // Adding zero turns -0.0 into 0.0.
            Number::Float(float) => Number::Float(float + 0.0),
            int => int,
        }
    }
}

#[derive(Clone, Copy)]
struct CompoundKey<'a> {
    dictionary: &'a Dictionary,
    name: Word,
    args: &'a [Word],
}

impl Key<Compound> for CompoundKey<'_> {
    #[inline]
    fn fingerprint(self) -> Fingerprint {
        let hash = hash_words(self.args);
        [hash as u32, (hash >> 32) as u32, self.name.bits()]
    }

    #[inline]
    fn confirms<'a>(self, item: impl FnOnce() -> &'a Compound) -> bool {
        *item().args == *self.args
    }

    fn to_item(self) -> Compound {
        let ground = self.args.iter().all(|&arg| self.dictionary.is_ground(arg));
        Compound { name: self.name, ground, args: SmallVec::from_slice(self.args) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_differ_in_one_byte_have_different_words() {
        let dictionary = Dictionary::default();
        let mut texts = Vec::new();
        for len in 0..20 {
            texts.push("a".repeat(len));
            texts.extend((0..len).map(|at| format!("{}\0{}", "a".repeat(at), "a".repeat(len - at - 1))));
        }
        let texts: Vec<&str> = texts.iter().map(String::as_str).collect();
        dictionary.texts(&texts, |at, word| assert_eq!(dictionary.as_text(word), Some(texts[at])));
        for text in texts {
            assert_eq!(dictionary.view(dictionary.text(text)), View::Text(text));
        }
    }

    #[test]
    fn numbers_come_back_exactly() {
        let dictionary = Dictionary::default();
        for int in [0, -1, (1 << 30) - 1, 1 << 30, -(1 << 30), -(1 << 30) - 1, i64::MAX, i64::MIN] {
            assert_eq!(dictionary.view(dictionary.int(int)), View::Int(int));
        }
        assert_eq!(dictionary.number(Number::Float(-0.0)), dictionary.number(Number::Float(0.0)));
        assert_ne!(dictionary.number(Number::Float(1.0)), dictionary.int(1));
    }
}
