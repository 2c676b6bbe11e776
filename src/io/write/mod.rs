//! Rows out: to a stream as they come, or to a file that changes only once they are all there.

mod atomic;
mod fidelity;
mod format;
mod spool;
mod sqlite;
mod text;
mod xlsx;

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

pub(super) use self::atomic::{Flush, check_writable, replace};
use self::fidelity::Survey;
pub use self::format::Format;
use self::format::Target;
use self::text::{Style, TextSink};
use crate::report::{Diagnostic, Result};
use crate::run::Monitor;
use crate::term::{Dictionary, Word};

/// What rows are written as.
#[derive(Clone, Copy)]
pub struct Sheet<'a> {
    /// The name of the relation, table or sheet.
    pub name: &'a str,
    pub columns: &'a [String],
    pub dictionary: &'a Dictionary,
    /// Appends a term as `writeq` writes it.
    pub quoted: &'a dyn Fn(Word, &mut String),
    pub monitor: &'a Monitor,
}

/// Gives each row in turn to the function that it is called with. It is called once.
pub type Feed<'a> = Box<dyn FnMut(&mut dyn FnMut(&[Word]) -> Result<()>) -> Result<()> + 'a>;

/// Writes each row to `out` as it comes, and the header with the first.
pub fn stream(format: Format, sheet: Sheet, rows: Feed, out: &mut dyn Write) -> Result<()> {
    TextSink::new(style_of(format)?, sheet, out).drain(rows)
}

/// As [`stream`], for rows that follow others: there is no header. The format must have a line to a row.
pub fn resume(format: Format, sheet: Sheet, rows: Feed, out: &mut dyn Write) -> Result<()> {
    TextSink::new(style_of(format)?, sheet, out).without_header().drain(rows)
}

fn style_of(format: Format) -> Result<Style> {
    Ok(Style::of(format).ok_or_else(|| {
        Diagnostic::error(format!("the format {format} needs a file"))
            .with_remedy(format!("give `-o FILE.{format}`"))
    })?)
}

/// Whether the file can hold more than one relation.
pub fn holds_several(path: &Path, format: Option<Format>) -> Result<bool> {
    Ok(!matches!(Target::of(path, format)?, Target::Text { style, .. } if style != Style::Clauses))
}

/// Replaces a file by a program, in one step.
pub fn save_program(path: &Path, text: &str) -> Result<()> {
    replace(path, Flush::First, |file| Ok(file.write_all(text.as_bytes())?))
}

/// Writes relations to one file, all or nothing, and returns warnings about it. Without `format`, the extension
/// decides. There is just one relation unless the file [`holds_several`].
pub fn save(path: &Path, format: Option<Format>, sheets: Vec<(Sheet, Feed)>) -> Result<Vec<Diagnostic>> {
    let target = Target::of(path, format)?;
    debug_assert!(sheets.len() == 1 || holds_several(path, format)?);
    let mut surveys: Vec<_> =
        sheets.into_iter().map(|(sheet, rows)| Survey::new(target, sheet, rows)).collect();
    match target {
        Target::Sqlite => sqlite::write(path, &mut surveys)?,
        Target::Xlsx => replace(path, Flush::First, |file| xlsx::write(file, &mut surveys))?,
        Target::Text { style, packed: false } => {
            replace(path, Flush::First, |file| write_text(style, &mut surveys, file))?
        }
        Target::Text { style, packed: true } => replace(path, Flush::First, |file| {
            let mut packer = GzEncoder::new(file, Compression::default());
            write_text(style, &mut surveys, &mut packer)?;
            Ok(packer.try_finish()?)
        })?,
    }
    Ok(fidelity::warnings(path, &surveys))
}

fn write_text(style: Style, surveys: &mut [Survey], out: &mut dyn Write) -> Result<()> {
    let mut out = std::io::BufWriter::with_capacity(1 << 16, out);
    for survey in surveys {
        TextSink::new(style, survey.sheet, &mut out).drain(Box::new(|take| survey.each_row(take)))?;
    }
    Ok(out.flush()?)
}

impl Sheet<'_> {
    /// Fails if the run has been stopped, so that the draft of a file is removed rather than left behind.
    #[inline]
    fn check(&self) -> Result<()> {
        self.monitor.check().map_err(|stop| stop.during(format!("writing {}", self.name)))
    }

    /// Text as it is, and any other term as `writeq` writes it.
    fn bare<'s>(&'s self, word: Word, scratch: &'s mut String) -> &'s str {
        self.dictionary.as_text(word).unwrap_or_else(|| {
            scratch.clear();
            (self.quoted)(word, scratch);
            scratch
        })
    }

    /// The columns of the relation as a table. Without any of its own, it has the one answer `true` or `false`.
    fn table_columns(&self) -> Vec<String> {
        if self.columns.is_empty() { vec!["answer".to_owned()] } else { self.columns.to_vec() }
    }
}
