//! Finding the end of one cell of a fact file.

use std::borrow::Cow;

use crate::io::cell::digits;
use crate::report::Diagnostic;
use crate::term::Word;

/// The length of a cell that ends at the delimiter or with its line. Cells are short, so this looks at
/// eight bytes at a time.
#[inline]
pub fn plain_len(bytes: &[u8], delimiter: u8) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    let (blocks, tail) = bytes.as_chunks::<8>();
    for (at, &block) in blocks.iter().enumerate() {
        let others = |end: u8| u64::from_le_bytes(block) ^ (ONES * u64::from(end));
        let zeros = |bits: u64| bits.wrapping_sub(ONES) & !bits & ONES << 7;
        let ends = zeros(others(delimiter)) | zeros(others(b'\n'));
        if ends != 0 {
            return 8 * at + ends.trailing_zeros() as usize / 8;
        }
    }
    8 * blocks.len() + tail.iter().take_while(|&&byte| byte != delimiter && byte != b'\n').count()
}

pub fn after_line(text: &str) -> &str {
    text.split_once('\n').map_or("", |(_, rest)| rest)
}

/// A cell of at most nine digits that does not end the text, and its length.
#[inline(always)]
pub fn small_natural(bytes: &[u8], delimiter: u8) -> Option<(Word, usize)> {
    let len = Some(plain_len(bytes, delimiter)).filter(|&len| len <= 9 && len < bytes.len())?;
    Some((Word::small(digits(bytes, 0..len)?)?, len))
}

/// Fills `row` from a line that holds just that many [small naturals](small_natural), and gives the line's length.
#[inline]
pub fn natural_row(bytes: &[u8], delimiter: u8, row: &mut [Word]) -> Option<usize> {
    let (mut at, mut end) = (0, delimiter);
    for slot in row {
        let (word, len) = small_natural(&bytes[at..], delimiter).filter(|_| end == delimiter)?;
        (*slot, end, at) = (word, bytes[at + len], at + len + 1);
    }
    (end == b'\n').then_some(at)
}

/// The length of a cell in which a delimiter within brackets does not count. For a symbol that holds
/// only of square brackets, and only of a delimiter with a comma.
pub fn bracketed_len(text: &str, delimiter: &str, is_nested: bool, is_quoted: bool) -> usize {
    let (bytes, mut depth, mut first) = (text.as_bytes(), 0, None);
    let has_squares = is_nested || (delimiter.contains(',') && !is_quoted);
    for (at, &byte) in bytes.iter().enumerate() {
        match byte {
            b'\n' => return first.filter(|_| depth != 0).unwrap_or(at),
            _ if bytes[at..].starts_with(delimiter.as_bytes()) && depth <= 0 => return at,
            _ if bytes[at..].starts_with(delimiter.as_bytes()) => first = first.or(Some(at)),
            b'[' | b']' if has_squares => depth += if byte == b'[' { 1 } else { -1 },
            b'(' | b')' if is_nested => depth += if byte == b'(' { 1 } else { -1 },
            _ => {}
        }
    }
    first.filter(|_| depth != 0).unwrap_or(text.len())
}

/// A cell in the quotes of RFC 4180, whether its line goes on, and the text after it.
pub fn quoted<'t>(text: &'t str, delimiter: &str) -> Result<(Cow<'t, str>, bool, &'t str), Diagnostic> {
    let faulty = |message| {
        Diagnostic::error(message).with_remedy("end the cell with a quote, and double each quote within it")
    };
    let mut end = 1;
    loop {
        end += text[end..].find('"').ok_or_else(|| faulty("this quoted cell never ends"))?;
        if !text[end + 1..].starts_with('"') {
            break;
        }
        end += 2;
    }
    let (cell, after) = (&text[1..end], &text[end + 1..]);
    let cell = if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() };
    match after.strip_prefix(delimiter) {
        Some(rest) => Ok((cell, true, rest)),
        None if after.is_empty() || after.starts_with(['\r', '\n']) => Ok((cell, false, after_line(after))),
        None => Err(faulty("a cell goes on after its closing quote")),
    }
}
