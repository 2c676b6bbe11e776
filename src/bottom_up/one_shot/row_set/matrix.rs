//! A dense set of pairs as a matrix of bits. Values are numbered as they come, so it does not matter how
//! their words are spread.

use crate::bottom_up::one_shot::frame::BATCH;
use crate::bottom_up::one_shot::key_map::KeyMap;
use crate::term::Word;

/// A set becomes a matrix if that takes at most this many bits for each pair, about what a table takes.
const BITS_PER_PAIR: usize = 256;

pub struct Matrix {
    /// The side of a pair that picks the line; the other picks the bit in it.
    major: usize,
    lines: KeyMap,
    places: KeyMap,
    /// How many of `bits` make a line.
    stride: usize,
    bits: Vec<u64>,
    /// The line and the place of each pair of the batch at hand.
    numbers: [Vec<u32>; 2],
}

impl Matrix {
    /// Whether these pairs are dense enough.
    pub fn suits<'a>(pairs: impl Iterator<Item = &'a [Word]> + Clone, major: usize) -> bool {
        Self::number(pairs.clone(), major, pairs.count()).is_some()
    }

    /// The lines and the places of `len` pairs, if they are dense enough.
    fn number<'a>(pairs: impl Iterator<Item = &'a [Word]>, major: usize, len: usize) -> Option<[KeyMap; 2]> {
        let (mut lines, mut places) = (KeyMap::new(1), KeyMap::new(1));
        for pair in pairs {
            lines.number(&[pair[major]]);
            places.number(&[pair[1 - major]]);
            if lines.len() * places.len() > BITS_PER_PAIR * len {
                return None;
            }
        }
        Some([lines, places])
    }

    /// The matrix of `len` pairs, if they are dense enough.
    pub fn of<'a>(pairs: impl Iterator<Item = &'a [Word]> + Clone, major: usize, len: usize) -> Option<Self> {
        let [lines, places] = Self::number(pairs.clone(), major, len)?;
        let mut matrix =
            Self { major, lines, places, stride: 1, bits: Vec::new(), numbers: Default::default() };
        let mut words: Vec<Word> = pairs.flatten().copied().collect();
        words.chunks_mut(2 * BATCH).for_each(|batch| _ = matrix.insert(&Vec::from(&*batch), batch));
        Some(matrix)
    }

    /// How many values have been numbered.
    pub fn values(&self) -> usize {
        self.lines.len() + self.places.len()
    }

    pub fn is_sparse(&self, len: usize) -> bool {
        self.lines.len() * self.places.len() > 4 * BITS_PER_PAIR * len.max(1024)
    }

    pub fn rows(&self) -> impl Iterator<Item = [Word; 2]> {
        let set = self.bits.iter().enumerate().filter(|&(_, &bits)| bits != 0);
        set.flat_map(move |(at, &bits)| {
            (0..64).filter(move |bit| bits >> bit & 1 == 1).map(move |bit| {
                let (line, place) = (
                    self.lines.keys().row(at / self.stride)[0],
                    self.places.keys().row(at % self.stride * 64 + bit)[0],
                );
                if self.major == 0 { [line, place] } else { [place, line] }
            })
        })
    }

    /// Adds the pairs in `words`, moves the new ones to the front of `out`, and says how many they are.
    pub fn insert(&mut self, words: &[Word], out: &mut [Word]) -> usize {
        let (pairs, out) = (words.as_chunks::<2>().0, out.as_chunks_mut::<2>().0);
        let side = |side: usize| pairs.iter().map(move |pair| pair[side % 2]);
        self.lines.number_words(side(self.major), &mut self.numbers[0]);
        self.places.number_words(side(self.major + 1), &mut self.numbers[1]);
        self.make_room();
        let (all, stride, mut new) = (&mut self.bits[..], self.stride, 0);
        for ((pair, &line), &place) in pairs.iter().zip(&self.numbers[0]).zip(&self.numbers[1]) {
            let bits = &mut all[line as usize * stride + place as usize / 64];
            out[new] = *pair;
            new += (!*bits >> (place % 64) & 1) as usize;
            *bits |= 1 << (place % 64);
        }
        new
    }

    fn make_room(&mut self) {
        if self.places.len() > 64 * self.stride {
            let (old, stride) = (std::mem::take(&mut self.bits), self.stride);
            self.stride = self.places.len().div_ceil(64).max(stride + stride / 2);
            self.bits = vec![0; self.lines.len() * self.stride];
            self.bits
                .chunks_mut(self.stride)
                .zip(old.chunks(stride))
                .for_each(|(line, old)| line[..stride].copy_from_slice(old));
        }
        self.bits.resize(self.lines.len() * self.stride, 0);
    }

    /// Empties a matrix that held `len` pairs and keeps its places, unless few of them were used.
    pub fn clear(&mut self, len: usize) -> bool {
        self.lines = KeyMap::new(1);
        self.bits.clear();
        self.places.len() <= 4 * len
    }
}
