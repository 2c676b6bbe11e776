//! The hash of rows and keys.

use super::Word;

/// Multiplies to 128 bits and folds the halves, so that every input bit reaches every output bit.
#[inline]
pub(super) fn mix(bits: u64) -> u64 {
    let product = u128::from(bits ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

/// A hash of the words, the same on every thread. Two words share one multiplication.
#[inline]
pub fn hash_words(words: &[Word]) -> u64 {
    let (pairs, last) = words.as_chunks::<2>();
    let pack = |[low, high]: &[Word; 2]| u64::from(low.bits()) | u64::from(high.bits()) << 32;
    let hash = pairs.iter().fold(0, |hash, pair| mix(hash ^ pack(pair)));
    last.iter().fold(hash, |hash, word| mix(hash ^ u64::from(word.bits())))
}

/// Which of `peers` a hash belongs to. The workers of a process are neighbours, so the process of a hash is
/// that of its worker.
#[inline]
pub fn owner(hash: u64, peers: usize) -> usize {
    (((hash >> 32) * peers as u64) >> 32) as usize
}
