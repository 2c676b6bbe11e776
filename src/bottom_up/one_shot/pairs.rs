//! Spelling out the matches of a join, as pairs of row numbers.

use std::ops::Range;

use super::Halt;
use super::frame::BATCH;

/// This many matches are written at a time whether or not there are so many, which spares a branch that no processor
/// can predict.
const STRIDE: usize = 16;

#[derive(Default)]
pub struct Pairs {
    /// The places whose range is not empty.
    matched: Vec<u32>,
    picks: Vec<u32>,
    matches: Vec<u32>,
}

impl Pairs {
    /// Pairs each place in `found` with each number in its range, and gives `send` the two sides, a batch at a time.
    #[inline]
    pub fn each(
        &mut self,
        found: &[Range<u32>],
        mut send: impl FnMut(&[u32], &[u32]) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let Self { matched, picks, matches } = self;
        matched.resize(found.len(), 0);
        let mut count = 0;
        for (range, row) in found.iter().zip(0..) {
            matched[count] = row;
            count += usize::from(range.start < range.end);
        }
        picks.resize(BATCH + STRIDE, 0);
        matches.resize(BATCH + STRIDE, 0);
        let mut len = 0;
        for &row in &matched[..count] {
            let range = &found[row as usize];
            let mut next = range.start;
            loop {
                picks[len..len + STRIDE].fill(row);
                matches[len..len + STRIDE]
                    .copy_from_slice(&std::array::from_fn::<_, STRIDE, _>(|at| next.wrapping_add(at as u32)));
                let taken = (range.end - next).min(STRIDE as u32);
                (len, next) = (len + taken as usize, next + taken);
                if len >= BATCH {
                    send(&picks[..len], &matches[..len])?;
                    len = 0;
                }
                if next == range.end {
                    break;
                }
            }
        }
        if len == 0 { Ok(()) } else { send(&picks[..len], &matches[..len]) }
    }
}
