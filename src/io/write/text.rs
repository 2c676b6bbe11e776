//! The formats that are text.

use std::io::Write;

use super::{Feed, Format, Sheet};
use crate::io::limits;
use crate::report::{Diagnostic, Result};
use crate::term::{View, Word};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// Under a header. If `exact`, quotes also protect what a reader would trim or skip.
    Separated {
        separator: u8,
        exact: bool,
    },
    /// A `.facts` file: tabs, no header, no quotes.
    Fields,
    Json,
    JsonLines,
    Clauses,
}

impl Style {
    /// The style on a stream, if the format is text.
    pub fn of(format: Format) -> Option<Self> {
        match format {
            Format::Csv => Some(Style::Separated { separator: b',', exact: true }),
            // Tabs are for `cut` and `awk`, which know nothing of quotes.
            Format::Tsv => Some(Style::Separated { separator: b'\t', exact: false }),
            Format::Json => Some(Style::Json),
            Format::Jsonl => Some(Style::JsonLines),
            Format::Facts => Some(Style::Clauses),
            Format::Sqlite | Format::Xlsx => None,
        }
    }
}

pub struct TextSink<'a> {
    style: Style,
    sheet: Sheet<'a>,
    out: &'a mut dyn Write,
    started: bool,
    /// The output for one row.
    line: Vec<u8>,
    scratch: String,
}

impl<'a> TextSink<'a> {
    pub fn new(style: Style, sheet: Sheet<'a>, out: &'a mut dyn Write) -> Self {
        Self { style, sheet, out, started: false, line: Vec::new(), scratch: String::new() }
    }

    pub fn without_header(self) -> Self {
        Self { started: true, ..self }
    }

    fn header(&mut self) {
        let Style::Separated { separator, exact } = self.style else { return };
        for (at, name) in self.sheet.columns.iter().enumerate() {
            self.line.extend((at > 0).then_some(separator));
            push_cell(&mut self.line, name, separator, exact && is_fragile(name, at, false));
        }
        self.line.push(b'\n');
    }

    fn cells(&mut self, row: &[Word], separator: u8, exact: bool) -> Result<()> {
        for (at, &word) in row.iter().enumerate() {
            self.line.extend((at > 0).then_some(separator));
            if let Some(int) = word.as_small() {
                self.line.extend_from_slice(itoa::Buffer::new().format(int).as_bytes());
            } else if word != Word::NULL {
                let cell = self.sheet.bare(word, &mut self.scratch);
                if self.style != Style::Fields {
                    push_cell(&mut self.line, cell, separator, exact && is_fragile(cell, at, row.len() == 1));
                } else if cell.contains(['\t', '\n', '\r']) {
                    let message = format!(
                        "a .facts file cannot hold the tab or line break in `{}`",
                        cell.escape_debug()
                    );
                    return Err(Diagnostic::error(message)
                        .with_remedy("write a .tsv or .csv file instead")
                        .into());
                } else {
                    self.line.extend_from_slice(cell.as_bytes());
                }
            }
        }
        self.line.push(b'\n');
        Ok(())
    }

    fn object(&mut self, row: &[Word]) {
        self.line.push(b'{');
        for (at, (name, &word)) in self.sheet.columns.iter().zip(row).enumerate() {
            self.line.extend((at > 0).then_some(b','));
            push_json_string(&mut self.line, name);
            self.line.push(b':');
            self.json_value(word, 0);
        }
        self.line.push(b'}');
    }

    fn json_value(&mut self, word: Word, depth: usize) {
        let dictionary = self.sheet.dictionary;
        if let Some(items) = (depth < limits::JSON_DEPTH).then(|| dictionary.as_list(word)).flatten() {
            self.line.push(b'[');
            for (at, item) in items.into_iter().enumerate() {
                self.line.extend((at > 0).then_some(b','));
                self.json_value(item, depth + 1);
            }
            return self.line.push(b']');
        }
        match (dictionary.view(word), dictionary.as_number(word)) {
            (_, Some(number)) if number.to_f64().is_finite() => {
                self.line.extend_from_slice(number.to_string().as_bytes())
            }
            (View::Null, _) => self.line.extend_from_slice(b"null"),
            _ => push_json_string(&mut self.line, self.sheet.bare(word, &mut self.scratch)),
        }
    }

    fn clause(&mut self, row: &[Word]) {
        let dictionary = self.sheet.dictionary;
        let text = &mut self.scratch;
        text.clear();
        (self.sheet.quoted)(dictionary.text(self.sheet.name), text);
        for (at, &word) in row.iter().enumerate() {
            text.push(if at == 0 { '(' } else { ',' });
            if word.is_compound() {
                // The one item of a list is bracketed just as an argument must be.
                let start = text.len();
                (self.sheet.quoted)(dictionary.list(&[word], Word::NIL), text);
                text.remove(start);
                text.pop();
            } else {
                (self.sheet.quoted)(word, text);
            }
        }
        text.push_str(if row.is_empty() { ".\n" } else { ").\n" });
        self.line.extend_from_slice(text.as_bytes());
    }

    /// Whether the whole output is `true` or `false`.
    fn is_verdict(&self) -> bool {
        self.sheet.columns.is_empty() && self.style != Style::Clauses
    }

    /// Writes all the rows, and completes the output.
    pub fn drain(mut self, mut rows: Feed) -> Result<()> {
        rows(&mut |row| self.row(row))?;
        self.finish()
    }

    fn row(&mut self, row: &[Word]) -> Result<()> {
        let is_first = !std::mem::replace(&mut self.started, true);
        self.line.clear();
        match self.style {
            _ if self.is_verdict() => self.line.extend_from_slice(if is_first { b"true\n" } else { b"" }),
            Style::Separated { separator, exact } => {
                if is_first {
                    self.header();
                }
                self.cells(row, separator, exact)?;
            }
            Style::Fields => self.cells(row, b'\t', false)?,
            Style::Json => {
                self.line.extend_from_slice(if is_first { b"[\n" } else { b",\n" });
                self.object(row);
            }
            Style::JsonLines => {
                self.object(row);
                self.line.push(b'\n');
            }
            Style::Clauses => self.clause(row),
        }
        Ok(self.out.write_all(&self.line)?)
    }

    fn finish(mut self) -> Result<()> {
        self.line.clear();
        match (self.style, self.started) {
            (_, started) if self.is_verdict() => {
                self.line.extend_from_slice(if started { b"" } else { b"false\n" })
            }
            (Style::Json, true) => self.line.extend_from_slice(b"\n]\n"),
            (Style::Json, false) => self.line.extend_from_slice(b"[]\n"),
            (_, false) => self.header(),
            (_, true) => {}
        }
        Ok(self.out.write_all(&self.line)?)
    }
}

/// Whether a reader would trim the cell, skip its row, or split a file's only column at it.
fn is_fragile(cell: &str, column: usize, is_alone: bool) -> bool {
    let is_marker = column == 0 && cell.starts_with(['#', '\u{feff}']);
    let could_split = is_alone && (cell.contains([';', '|', '\t']) || cell.contains("  "));
    cell.is_empty() || cell.trim().len() < cell.len() || is_marker || could_split
}

fn push_cell(line: &mut Vec<u8>, cell: &str, separator: u8, in_quotes: bool) {
    let bytes = cell.as_bytes();
    let has_quote =
        if separator == b'\t' { cell.trim_start().starts_with('"') } else { bytes.contains(&b'"') };
    if !(in_quotes
        || has_quote
        || bytes.iter().any(|&byte| byte == separator || matches!(byte, b'\n' | b'\r')))
    {
        return line.extend_from_slice(bytes);
    }
    line.push(b'"');
    let start = line.len();
    line.resize(start + 2 * bytes.len(), 0);
    let (_, _, len) = csv_core::quote(bytes, &mut line[start..], b'"', b'"', true);
    line.truncate(start + len);
    line.push(b'"');
}

fn push_json_string(line: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(line, text).expect("a string can be written to memory");
}
