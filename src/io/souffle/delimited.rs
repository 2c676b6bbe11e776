//! Fact files. Threads take chunks of whole lines in turn, and their rows are joined in the file's order.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Read as _;

use parking_lot::Mutex;

use super::cell::{after_line, bracketed_len, natural_row, plain_len, quoted, small_natural};
use super::symbols::{Known, Symbols};
use super::value::Values;
use super::{Input, Read};
use crate::io::bytes::Bytes;
use crate::io::encoding::Text;
use crate::io::limits;
use crate::io::table::Request;
use crate::program::souffle::{Delimited, Sort};
use crate::report::{Diagnostic, Error, Result, plural};
use crate::run::spawn_all;
use crate::store::Rows;
use crate::term::Word;

/// A chunk and its words should fit in a core's own cache.
pub const CHUNK_BYTES: u64 = 256 << 10;

/// In a file this large, symbols repeat often enough for each thread to remember them.
const LARGE_FILE: u64 = 8 << 20;

struct Chunks<'a> {
    bytes: &'a Bytes,
    /// `None` once the file has ended, or a chunk was faulty.
    reader: Option<Box<dyn std::io::Read + Send>>,
    /// The start of a row that the last chunk had no room for.
    carried: Vec<u8>,
    is_quoted: bool,
    position: usize,
    line: u64,
}

impl Chunks<'_> {
    /// Fills `chunk`, and gives its number and that of its first line.
    fn next(&mut self, chunk: &mut Vec<u8>) -> Option<(usize, Result<u64>)> {
        self.reader.as_ref()?;
        self.position += 1;
        let line = self.line;
        Some((self.position - 1, self.fill(chunk).map(|()| line)))
    }

    fn fill(&mut self, chunk: &mut Vec<u8>) -> Result<()> {
        chunk.clear();
        chunk.append(&mut self.carried);
        while let Some(reader) = &mut self.reader {
            let size = CHUNK_BYTES.max(chunk.len() as u64);
            chunk.reserve(size as usize);
            if reader.take(size).read_to_end(chunk).map_err(|error| self.bytes.failure(&error))? == 0 {
                self.reader = None;
            } else if let Some(end) = self.last_row_end(chunk) {
                self.carried.extend(chunk.drain(end + 1..));
                break;
            } else if chunk.len() > limits::ROW_BYTES {
                return Err(limits::long_row().at_place(self.bytes.place(self.line, chunk)).into());
            }
        }
        self.line += memchr::memchr_iter(b'\n', chunk).count() as u64;
        Ok(())
    }

    fn last_row_end(&self, chunk: &[u8]) -> Option<usize> {
        if !self.is_quoted {
            return memchr::memrchr(b'\n', chunk);
        }
        let mut is_inside = false;
        let ends = memchr::memchr2_iter(b'"', b'\n', chunk).filter(|&at| {
            is_inside ^= chunk[at] == b'"';
            chunk[at] == b'\n' && !is_inside
        });
        ends.fold(None, |_, at| Some(at))
    }
}

/// The rows so far, and the chunks that came before their turn.
struct Gathered {
    read: Result<Read>,
    committed: usize,
    waiting: BTreeMap<usize, Result<Read>>,
}

impl Gathered {
    fn add(&mut self, position: usize, part: Result<Read>, input: &Input, request: &Request) {
        self.waiting.insert(position, part);
        while let Some(part) = self.waiting.remove(&self.committed) {
            self.committed += 1;
            match (&mut self.read, part) {
                (Ok(all), Ok(part)) => {
                    input.take_in(&mut all.rows, part.rows, request);
                    all.lines.extend(part.lines);
                }
                (Ok(_), error) => self.read = error,
                (Err(_), _) => {}
            }
        }
    }
}

pub fn read(
    input: &Input,
    bytes: &Bytes,
    format: &Delimited,
    request: &Request,
    with_lines: bool,
) -> Result<Read> {
    let (text, parser) =
        (Text::open(bytes.clone(), None)?, Parser::new(input, bytes, format, request, with_lines));
    let (reader, is_quoted) = (Some(text.reader()?), format.is_quoted);
    let chunks = Mutex::new(Chunks { bytes, reader, carried: Vec::new(), is_quoted, position: 0, line: 1 });
    let (arity, mut rows) = (format.columns.len(), Rows::new(format.columns.len()));
    rows.expect(bytes.stored_len() as usize / 4 / arity.max(1));
    let gathered = Mutex::new(Gathered {
        read: Ok(Read { rows, lines: Vec::new() }),
        committed: 0,
        waiting: BTreeMap::new(),
    });
    let threads = request.threads.min(1 + (bytes.stored_len() / CHUNK_BYTES) as usize);
    spawn_all(vec![Vec::new(); threads], |mut chunk| {
        let mut known = vec![Known::default(); if bytes.stored_len() < LARGE_FILE { 0 } else { arity }];
        let next = |chunk: &mut Vec<u8>| chunks.lock().next(chunk);
        while let Some((position, line)) = next(&mut chunk) {
            let part = line.and_then(|line| {
                request.monitor.check().map_err(|stop| stop.during(format!("reading {}", bytes.name())))?;
                parser.chunk(&text.decode(&chunk, line)?, line, &mut known)
            });
            if part.is_err() {
                chunks.lock().reader = None;
            }
            gathered.lock().add(position, part, input, request);
        }
    });
    gathered.into_inner().read
}

struct Parser<'a> {
    input: &'a Input,
    bytes: &'a Bytes,
    format: &'a Delimited,
    values: Values<'a>,
    sorts: Vec<Sort>,
    /// For each column of the file up to the last that is used, the attributes that are read from it.
    targets: Vec<Vec<usize>>,
    /// The delimiter, if a cell always ends at that byte.
    plain: Option<u8>,
    /// The same, if the columns of the file are the attributes in their order, and all are integers.
    numeric: Option<u8>,
    with_lines: bool,
}

/// The words of a chunk. Symbols are interned together at the end.
struct Cells<'t> {
    words: Vec<Word>,
    /// For each attribute.
    symbols: Vec<Symbols<'t>>,
}

impl<'a> Parser<'a> {
    fn new(
        input: &'a Input,
        bytes: &'a Bytes,
        format: &'a Delimited,
        request: &Request<'a>,
        with_lines: bool,
    ) -> Self {
        // A column beyond any real line must not size the table.
        let column = |at: usize| format.columns[at].min(1 << 16);
        let mut targets =
            vec![Vec::new(); (0..format.columns.len()).map(|at| column(at) + 1).max().unwrap_or(0)];
        // Any text is a symbol, so only symbols can be passed over without missing a mistake.
        let is_read =
            |&at: &usize| request.wanted[at] || input.is_ordered || input.sorts()[at] != Sort::Symbol;
        (0..format.columns.len()).filter(is_read).for_each(|at| targets[column(at)].push(at));
        let (sorts, values) = (
            input.sorts(),
            Values { types: &input.types, dictionary: request.dictionary, is_ordered: input.is_ordered },
        );
        let is_flat = sorts.iter().all(|sort| !matches!(sort, Sort::Record(_) | Sort::Algebraic(_)));
        let plain = match format.delimiter.as_bytes() {
            &[byte] if !format.is_quoted && (byte == b'\t' || (is_flat && byte != b',')) => Some(byte),
            _ => None,
        };
        let is_numeric =
            |at: usize| format.columns[at] == at && matches!(sorts[at], Sort::Number | Sort::Unsigned);
        let numeric = plain.filter(|&byte| byte != b'\n' && !with_lines && (0..sorts.len()).all(is_numeric));
        Self { input, bytes, format, values, sorts, targets, plain, numeric, with_lines }
    }

    fn chunk(&self, text: &str, first_line: u64, known: &mut [Known]) -> Result<Read> {
        let (mut lines, mut count) = (Vec::new(), 0);
        let (mut rest, arity) = (text, self.sorts.len());
        let line_of = |rest: &str| {
            first_line
                + memchr::memchr_iter(b'\n', &text.as_bytes()[..text.len() - rest.len()]).count() as u64
        };
        if self.format.has_header && first_line == 1 {
            rest = after_line(rest);
        }
        let (mut line, keeps_blanks) =
            (line_of(rest), self.targets.len() == 1 && self.sorts[0] == Sort::Symbol);
        let most_rows = memchr::memchr_iter(b'\n', text.as_bytes()).count() + 1;
        let mut cells =
            Cells { words: vec![Word::NULL; most_rows * arity], symbols: vec![Symbols::default(); arity] };
        while !rest.is_empty() {
            if let Some(delimiter) = self.numeric
                && let Some(len) =
                    natural_row(rest.as_bytes(), delimiter, &mut cells.words[count * arity..][..arity])
            {
                (rest, count) = (&rest[len..], count + 1);
                continue;
            }
            let start = rest;
            if matches!(rest.as_bytes(), [b'\n', ..] | [b'\r', b'\n', ..]) && !keeps_blanks {
                rest = after_line(rest);
            } else {
                let placed = |error: Diagnostic| {
                    Error::from(error.at_place(self.bytes.place(line_of(start), start.as_bytes())))
                };
                rest = self.row(rest, count * arity, &mut cells).map_err(placed)?;
                count += 1;
                lines.extend(self.with_lines.then_some(line));
            }
            if self.with_lines {
                line += start[..start.len() - rest.len()].matches('\n').count() as u64;
            }
        }
        let Cells { mut words, symbols } = cells;
        words.truncate(count * arity);
        for (at, symbols) in symbols.into_iter().enumerate() {
            symbols.intern(&mut words, known.get_mut(at), self.values.dictionary);
        }
        let mut rows = if arity == 0 { Rows::new(0) } else { Rows::from_words(arity, words) };
        (rows.len()..count).for_each(|_| rows.push(&[]));
        Ok(Read { rows, lines })
    }

    /// Fills the row that starts at `base`, and gives the text after its line. Further cells are passed over.
    #[inline]
    fn row<'t>(&self, mut rest: &'t str, base: usize, cells: &mut Cells<'t>) -> Result<&'t str, Diagnostic> {
        let mut has_more = true;
        for (column, targets) in self.targets.iter().enumerate() {
            if !has_more {
                return Err(self.too_short(column));
            }
            if let (Some(delimiter), &[at]) = (self.plain, &targets[..])
                && matches!(self.sorts[at], Sort::Number | Sort::Unsigned)
                && let Some((word, len)) = small_natural(rest.as_bytes(), delimiter)
            {
                (cells.words[base + at], has_more, rest) =
                    (word, rest.as_bytes()[len] == delimiter, &rest[len + 1..]);
                continue;
            }
            if let (Some(delimiter), &[at]) = (self.plain, &targets[..])
                && self.sorts[at] == Sort::Symbol
                && let (symbol, after) = rest.split_at(plain_len(rest.as_bytes(), delimiter))
                && after.as_bytes().first() == Some(&delimiter)
            {
                cells.symbols[at].push(symbol, base + at);
                rest = &after[1..];
                continue;
            }
            let cell;
            (cell, has_more, rest) = self.cell(rest, targets.first().map(|&at| self.sorts[at]))?;
            for &at in targets {
                match (&cell, self.sorts[at]) {
                    (&Cow::Borrowed(symbol), Sort::Symbol) => cells.symbols[at].push(symbol, base + at),
                    (cell, sort) => {
                        cells.words[base + at] =
                            self.values.cell(cell, sort).ok_or_else(|| self.input.misfit(at, cell))?
                    }
                }
            }
        }
        while has_more {
            (_, has_more, rest) = self.cell(rest, None)?;
        }
        Ok(rest)
    }

    /// The first cell, whether its line goes on, and the text after it.
    #[inline(always)]
    fn cell<'t>(
        &self,
        text: &'t str,
        sort: Option<Sort>,
    ) -> Result<(Cow<'t, str>, bool, &'t str), Diagnostic> {
        let delimiter = self.format.delimiter.as_str();
        let len = match self.plain {
            Some(delimiter) => plain_len(text.as_bytes(), delimiter),
            None if self.format.is_quoted && text.starts_with('"') => return quoted(text, delimiter),
            None => bracketed_len(
                text,
                delimiter,
                matches!(sort, Some(Sort::Record(_) | Sort::Algebraic(_))),
                self.format.is_quoted,
            ),
        };
        let (cell, after) = text.split_at(len);
        if self.format.is_quoted && cell.matches('"').count() % 2 == 1 {
            return Err(Diagnostic::error("a quote stands within a cell")
                .with_remedy("put the cell in quotes, and double the quote"));
        }
        Ok(match after.as_bytes().first() {
            None | Some(b'\n') => {
                (cell.strip_suffix('\r').unwrap_or(cell).into(), false, after.get(1..).unwrap_or_default())
            }
            Some(_) => (cell.into(), true, &after[delimiter.len()..]),
        })
    }

    fn too_short(&self, found: usize) -> Diagnostic {
        let (name, delimiter) = (self.input.name(), self.format.delimiter.escape_debug());
        Diagnostic::error(format!(
            "this line has {}, but {name} needs {}",
            plural(found, "cell"),
            self.targets.len()
        ))
        .with_remedy(format!("separate the cells with \"{delimiter}\", or give `.input {name}` a delimiter"))
    }
}
