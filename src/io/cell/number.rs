//! The spellings of numbers.

use std::ops::Range;

use smallvec::SmallVec;

use super::Convention;
use crate::term::Number;

/// Floats hold every integer up to this size.
pub const EXACT_IN_FLOAT: u64 = 1 << 53;
/// A plus sign and this many digits are a telephone number.
const TELEPHONE_DIGITS: usize = 10;

/// Whether this is a way to say that a number is missing.
pub fn is_missing(cell: &str) -> bool {
    matches!(cell, "NA" | "N/A" | "n/a" | "#N/A" | "NULL" | "null" | "\\N" | "NaN" | "nan" | "None")
}

pub fn is_number(cell: &str) -> bool {
    Convention::BOTH.into_iter().any(|convention| parse(cell, convention).is_some())
}

/// The value of `text[cell]` if it is 1 to 16 digits with no leading zero. This is nearly every number in
/// a large file, so the digits are checked and added up eight at a time.
#[inline(always)]
pub fn digits(text: &[u8], cell: Range<usize>) -> Option<i64> {
    let (start, len) = (cell.start, cell.end - cell.start);
    let value = match len {
        1..=8 => eight_digits(text, start, len)?,
        9..=16 => eight_digits(text, start, len - 8)? * 100_000_000 + eight_digits(text, cell.end - 8, 8)?,
        _ => return None,
    };
    (text[start] != b'0' || len == 1).then_some(value as i64)
}

#[inline(always)]
fn eight_digits(text: &[u8], start: usize, len: usize) -> Option<u64> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let bytes = u64::from_le_bytes(*text.get(start..)?.first_chunk()?);
    // The shift drops what follows the cell, and pads it with zeros in front.
    let digits = (bytes ^ (ONES * 0x30)) << (64 - 8 * len);
    if (digits | digits.wrapping_add(ONES * 6)) & (ONES * 0xF0) != 0 {
        return None;
    }
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some(fours.wrapping_mul(10_000 << 32 | 1) >> 32)
}

/// The number, if it is written as programs write them and nothing would be lost.
pub fn plain(cell: &str) -> Option<Number> {
    let is_plain = |byte: u8| byte.is_ascii_digit() || matches!(byte, b'-' | b'+' | b'.' | b'e' | b'E');
    parse(cell, Convention::First).filter(|_| cell.bytes().all(is_plain))
}

/// The number, if nothing would be lost: not a leading zero, not a digit of a long integer.
pub fn parse(cell: &str, convention: Convention) -> Option<Number> {
    let numeral = Numeral::scan(cell, convention)?;
    let whole = &numeral.plain[numeral.whole.clone()];
    let is_telephone = cell.starts_with('+') && numeral.is_int() && whole.len() >= TELEPHONE_DIGITS;
    let is_address = whole.len() > 10 && cell.parse::<std::net::Ipv4Addr>().is_ok();
    if (whole.len() > 1 && whole[0] == b'0') || is_telephone || is_address {
        return None;
    }
    if numeral.is_int() {
        return numeral.text().parse().ok().map(Number::Int);
    }
    let float = numeral.float()?;
    let mantissa = || numeral.plain.iter().take_while(|&&byte| byte != b'e');
    let underflows = float == 0.0 && mantissa().any(|byte| matches!(byte, b'1'..=b'9'));
    (!underflows && whole.len() <= 17).then_some(Number::Float(float))
}

/// The value in a column declared `int`, where `007`, `7.0` and `7e0` are all 7.
pub fn declared_int(cell: &str, convention: Convention) -> Option<Number> {
    let numeral = Numeral::scan(cell, convention)?;
    let (whole, rest) = numeral.text().split_at(numeral.whole.end);
    if !numeral.whole.is_empty() && rest.bytes().all(|byte| matches!(byte, b'.' | b'0')) {
        return whole.parse().ok().map(Number::Int);
    }
    whole_float(numeral.float()?).map(Number::Int)
}

/// The value in a column declared `float`, which may be rounded.
pub fn declared_float(cell: &str, convention: Convention) -> Option<Number> {
    Numeral::scan(cell, convention)?.float().map(Number::Float)
}

pub fn whole_float(float: f64) -> Option<i64> {
    (float.fract() == 0.0 && float.abs() <= EXACT_IN_FLOAT as f64).then_some(float as i64)
}

/// A number respelled as Rust reads it.
struct Numeral {
    plain: SmallVec<[u8; 32]>,
    /// The digits before the decimal mark.
    whole: Range<usize>,
}

impl Numeral {
    fn scan(cell: &str, convention: Convention) -> Option<Self> {
        let (point, thousands) = if convention == Convention::First { ('.', ',') } else { (',', '.') };
        let mut plain = SmallVec::new();
        let mut rest = signed(cell, &mut plain);
        let start = plain.len();
        let lead = take_digits(&mut rest, &mut plain);
        let is_group_mark =
            |c: &char| *c == thousands || matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’');
        if let Some(mark) = rest.chars().next().filter(is_group_mark) {
            let mut groups = SmallVec::<[usize; 8]>::new();
            while let Some(group) = rest.strip_prefix(mark) {
                rest = group;
                groups.push(take_digits(&mut rest, &mut plain));
            }
            // In India, all groups but the last have two digits.
            let (last, inner) = groups.split_last()?;
            let all_have = |len| (1..=len).contains(&lead) && inner.iter().all(|&group| group == len);
            if *last != 3 || plain[start] == b'0' || !(all_have(3) || (mark == ',' && all_have(2))) {
                return None;
            }
        }
        let whole = start..plain.len();
        let mut digits = whole.len();
        if let Some(fraction) = rest.strip_prefix(point) {
            rest = fraction;
            plain.push(b'.');
            let len = take_digits(&mut rest, &mut plain);
            digits = if len == 0 && point == ',' { 0 } else { digits + len };
        }
        if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
            plain.push(b'e');
            rest = signed(exponent, &mut plain);
            digits = digits.min(take_digits(&mut rest, &mut plain));
        }
        (digits > 0 && rest.is_empty()).then_some(Self { plain, whole })
    }

    fn is_int(&self) -> bool {
        self.whole.end == self.plain.len()
    }

    fn text(&self) -> &str {
        std::str::from_utf8(&self.plain).expect("a numeral is ASCII")
    }

    fn float(&self) -> Option<f64> {
        self.text().parse::<f64>().ok().filter(|float| float.is_finite()).map(|float| float + 0.0)
    }
}

fn signed<'a>(text: &'a str, plain: &mut SmallVec<[u8; 32]>) -> &'a str {
    let negated = text.strip_prefix(['-', '\u{2212}']).inspect(|_| plain.push(b'-'));
    negated.or(text.strip_prefix('+')).unwrap_or(text)
}

fn take_digits(text: &mut &str, plain: &mut SmallVec<[u8; 32]>) -> usize {
    let len = text.bytes().take_while(u8::is_ascii_digit).count();
    plain.extend_from_slice(&text.as_bytes()[..len]);
    *text = &text[len..];
    len
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Number::{Float, Int};

    #[test]
    fn each_spelling_has_its_value_under_each_convention() {
        let cases = [
            ("-12", [Some(Int(-12)); 2]),
            ("+5", [Some(Int(5)); 2]),
            ("−1e3", [Some(Float(-1000.0)); 2]),
            ("1\u{a0}234", [Some(Int(1234)); 2]),
            ("1,234", [Some(Int(1234)), Some(Float(1.234))]),
            ("0,123", [None, Some(Float(0.123))]),
            ("1.234,5", [None, Some(Float(1234.5))]),
            ("12,34,567.5", [Some(Float(1234567.5)), None]),
            (".5", [Some(Float(0.5)), None]),
        ];
        for (cell, values) in cases {
            assert_eq!(Convention::BOTH.map(|convention| parse(cell, convention)), values, "{cell}");
        }
    }

    #[test]
    fn what_would_lose_something_is_no_number() {
        let long = "1234567890123456789012345";
        for cell in [
            "02134",
            long,
            "1e999",
            "1e-999",
            "+14155550123",
            "192.168.100.200",
            "NAN",
            "inf",
            "-",
            ".",
            "e5",
            "1e",
            "1,2,3",
        ] {
            assert!(!is_number(cell), "{cell}");
        }
    }

    #[test]
    fn the_fast_path_agrees_with_the_slow_one() {
        for len in 1..=16 {
            let cell = &"9081726354453627"[..len];
            assert_eq!(digits(format!("{cell}\t1234567").as_bytes(), 0..len), cell.parse().ok());
            for (at, wrong) in (0..len).flat_map(|at| [b'/', b':', b' ', 0xFA].map(|wrong| (at, wrong))) {
                let mut spoilt = format!("{cell}\t1234567").into_bytes();
                spoilt[at] = wrong;
                assert_eq!(digits(&spoilt, 0..len), None);
            }
        }
    }
}
