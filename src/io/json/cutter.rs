//! Cutting a JSON text into pieces that hold whole rows, so that little of it is in memory at once.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use serde::de::IgnoredAny;
use serde_json::Deserializer;
use serde_json::value::RawValue;

use super::piece::{Key, Piece};
use crate::io::encoding::{Text, count_lines};
use crate::io::limits;
use crate::report::{Diagnostic, Error, Result};

/// Blocks double from the one size to the other. A debug build starts small, so that tests meet values that span them.
const BLOCK_BYTES: Range<usize> = (if cfg!(debug_assertions) { 16 } else { 64 << 10 })..256 << 10;
/// A piece ends once it is this long.
const PIECE_BYTES: usize = 1 << 20;

pub struct Cutter<'t> {
    text: &'t Text,
    /// `None` once the file has ended.
    reader: Option<Box<dyn Read + Send>>,
    block_bytes: usize,
    /// What has been read after `window`.
    undecoded: Vec<u8>,
    window: String,
    /// The numbers of the window's first line and of its last.
    line: u64,
    last_line: u64,
    /// Where the window starts in what the reader gives, unless a code page has made the two differ.
    offset: Option<u64>,
    /// How much of the window has been passed.
    at: usize,
    /// The rows of the next piece.
    rows: Vec<Range<usize>>,
}

/// A place to which a cutter can go without parsing.
#[derive(Clone, Copy)]
pub struct Bookmark {
    offset: u64,
    line: u64,
}

/// Progress through the items of an array or an object, or through the values of a file.
pub struct Items {
    closer: Option<u8>,
    has_begun: bool,
    pub has_ended: bool,
}

impl Items {
    pub fn until(closer: Option<u8>) -> Self {
        Self { closer, has_begun: false, has_ended: false }
    }
}

impl<'t> Cutter<'t> {
    pub fn new(text: &'t Text) -> Result<Self> {
        Self::resume(text, Bookmark { offset: 0, line: 1 })
    }

    pub fn resume(text: &'t Text, Bookmark { offset, line }: Bookmark) -> Result<Self> {
        let (undecoded, window, rows) = Default::default();
        let (reader, block_bytes) = (Some(text.reader_from(offset)?), BLOCK_BYTES.start);
        Ok(Self {
            text,
            reader,
            block_bytes,
            undecoded,
            window,
            line,
            last_line: line,
            offset: Some(offset),
            at: 0,
            rows,
        })
    }

    /// Where it is now, if it has just passed something other than space.
    pub fn bookmark(&self) -> Option<Bookmark> {
        self.offset.map(|start| Bookmark { offset: start + self.at as u64, line: self.present_line() })
    }

    fn present_line(&self) -> u64 {
        self.line + count_lines(&self.window.as_bytes()[..self.at])
    }

    /// Passes over any space, and gives the next byte.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            let rest = self.window[self.at..].trim_start_matches([' ', '\t', '\n', '\r']);
            self.at = self.window.len() - rest.len();
            if !rest.is_empty() || self.reader.is_none() {
                return Ok(rest.bytes().next());
            }
            self.read_on()?;
        }
    }

    /// Passes over the next byte if it is this one, and says whether it was.
    pub fn eat(&mut self, byte: u8) -> Result<bool> {
        let is_next = self.peek()? == Some(byte);
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    /// Goes to the start of the next item, if there is one.
    fn advance(&mut self, items: &mut Items) -> Result<bool> {
        if !items.has_ended {
            items.has_ended = match items.closer {
                Some(closer) => self.eat(closer)?,
                None => self.peek()?.is_none(),
            };
        }
        let needs_comma = std::mem::replace(&mut items.has_begun, true) && items.closer.is_some();
        if !items.has_ended && needs_comma && !self.eat(b',')? {
            return Err(self.syntax_error());
        }
        Ok(!items.has_ended)
    }

    /// Passes over a value, and says where in the window it is.
    fn value(&mut self) -> Result<Range<usize>> {
        self.peek()?;
        loop {
            match Deserializer::from_str(&self.window[self.at..]).into_iter::<&RawValue>().next() {
                Some(Ok(value)) => {
                    self.at += value.get().len();
                    return Ok(self.at - value.get().len()..self.at);
                }
                Some(Err(error)) if error.is_eof() && self.reader.is_some() => self.read_on()?,
                _ => return Err(self.syntax_error()),
            }
        }
    }

    /// Passes over the key of an object's next member, if there is one, and gives it.
    pub fn key(&mut self, members: &mut Items) -> Result<Option<String>> {
        if !self.advance(members)? {
            return Ok(None);
        }
        let extent = self.value()?;
        let piece = Piece {
            text: self.text,
            content: self.window[extent].to_owned(),
            line: self.present_line(),
            rows: Vec::new(),
        };
        if !piece.content.starts_with('"') || !self.eat(b':')? {
            return Err(self.syntax_error());
        }
        Ok(Some(piece.parse::<Key>(&piece.content)?.0.into_owned()))
    }

    /// Passes over a value. An array need not fit in memory.
    pub fn skip(&mut self) -> Result<()> {
        if self.eat(b'[')? { self.skip_items(&mut Items::until(Some(b']'))) } else { self.value().map(drop) }
    }

    pub fn skip_items(&mut self, items: &mut Items) -> Result<()> {
        while self.advance(items)? {
            self.value()?;
        }
        Ok(())
    }

    /// At most so many of the next items, unless there are none.
    pub fn piece(&mut self, items: &mut Items, most_rows: usize) -> Result<Option<Piece<'t>>> {
        let is_short =
            |rows: &[Range<usize>], at| rows.first().is_none_or(|first| at < first.start + PIECE_BYTES);
        while self.rows.len() < most_rows && is_short(&self.rows, self.at) && self.advance(items)? {
            let row = self.value()?;
            self.rows.push(row);
        }
        let Some(end) = self.rows.last().map(|last| last.end) else { return Ok(None) };
        let (line, rows) = (self.line, std::mem::take(&mut self.rows));
        Ok(Some(Piece { text: self.text, content: self.cut_off(end), line, rows }))
    }

    fn cut_off(&mut self, len: usize) -> String {
        let rest = self.window.split_off(len);
        self.offset = self.offset.map(|offset| offset + len as u64);
        (self.line, self.at) = (self.line + count_lines(self.window.as_bytes()), self.at - len);
        std::mem::replace(&mut self.window, rest)
    }

    /// Lengthens the window, by so much that a long value is not parsed many times.
    fn read_on(&mut self) -> Result<()> {
        if self.rows.is_empty() {
            // A carriage return may be half of a line end.
            self.cut_off(self.at - usize::from(self.window[..self.at].ends_with('\r')));
        }
        let bytes = &self.text.bytes;
        let held = self.window.len() - self.at + self.undecoded.len();
        if held as u64 > limits::WHOLE_BYTES {
            let message = format!("this value is larger than the limit of {} GiB", limits::WHOLE_BYTES >> 30);
            let error = Diagnostic::error(message)
                .at_place(bytes.place(self.line, &self.window.as_bytes()[self.at..]));
            return Err(error.with_remedy("give each row a line of its own, as JSON Lines").into());
        }
        let Some(reader) = &mut self.reader else { return Ok(()) };
        let read = reader.take(self.block_bytes.max(held) as u64).read_to_end(&mut self.undecoded);
        self.block_bytes = BLOCK_BYTES.end.min(2 * self.block_bytes);
        if read.map_err(|error| bytes.failure(&error))? == 0 {
            self.reader = None;
        }
        // In no encoding are these part of a longer character, and no number goes on after them.
        let whole = self.undecoded.iter().rposition(|byte| b"\", \n".contains(byte)).map_or(0, |at| at + 1);
        let len = if self.reader.is_some() { whole } else { self.undecoded.len() };
        let decoded = self.text.decode(&self.undecoded[..len], self.last_line)?;
        self.offset = self.offset.filter(|_| matches!(decoded, Cow::Borrowed(_)));
        self.last_line += count_lines(decoded.as_bytes());
        self.window += &decoded;
        self.undecoded.drain(..len);
        Ok(())
    }

    /// The parser words it best, if it is given the file from the start.
    fn syntax_error(&self) -> Error {
        let first_error = |reader| {
            Deserializer::from_reader(BufReader::new(reader)).into_iter::<IgnoredAny>().find_map(Result::err)
        };
        let (cause, line, column) = match self.text.reader().ok().and_then(first_error) {
            // It has read past the line end that is at fault.
            Some(error) if error.column() == 0 && !error.is_eof() => {
                let cause = error.to_string().split(" at line ").next().unwrap_or_default().to_owned();
                (format!(": {cause} at the end of the line"), error.line() as u64 - 1, 0)
            }
            Some(error) => (format!(": {error}"), error.line() as u64, error.column()),
            None => (String::new(), self.present_line(), 0),
        };
        let shown = excerpt(self.text, line, column.saturating_sub(60)).unwrap_or_default();
        Diagnostic::error(format!("this is not valid JSON{cause}"))
            .at_place(self.text.bytes.place(line, shown.as_bytes()))
            .with_remedy("JSON has double quotes, no comments, no trailing commas and no NaN")
            .into()
    }
}

/// The start of a line, after so many bytes.
pub fn excerpt(text: &Text, line: u64, skipped: usize) -> Option<String> {
    let (mut reader, mut bytes) = (BufReader::new(text.reader().ok()?), Vec::new());
    (1..line).try_for_each(|_| reader.skip_until(b'\n').map(drop)).ok()?;
    io::copy(&mut reader.by_ref().take(skipped as u64), &mut io::sink()).ok()?;
    reader.take(1024).read_until(b'\n', &mut bytes).ok()?;
    // Only a file that has been found to need a code page is given one.
    let decoded = text.warning().and_then(|_| text.decode(&bytes, line).ok());
    Some(decoded.unwrap_or_else(|| String::from_utf8_lossy(&bytes)).trim_end().to_owned())
}
