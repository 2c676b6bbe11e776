//! CSV, TSV, `.facts` and their relatives.
//!
//! Opening `sniff`s the dialect from the start of the file. Reading cuts the file into `chunks` of whole rows,
//! which all threads take in turn. A chunk of regular lines is indexed where it lies if it is `plain`, and
//! parsed by the `csv` crate if it is `quoted`. Any other is split `record` by record, which defines what a
//! file means: the first two ways give the same cells or give up.

mod chunks;
mod plain;
mod quoted;
mod record;
mod sniff;

use parking_lot::Mutex;

use self::chunks::{Chunk, Chunks, Quotes};
use self::record::{Dialect, Records};
use super::cell::Rules;
use super::encoding::Text;
use super::grid::{Grid, Mark};
use super::layout::{Layout, Record, totals_warning};
use super::limits;
use super::loader::{Loader, Reader};
use super::options::{InputOptions, Kind};
use super::table::Shape;
use crate::report::{Diagnostic, Error, Place, Result, plural};
use crate::run::spawn_all;

/// A smaller file is not worth a second thread.
const PARALLEL_BYTES: u64 = 1 << 19;

pub fn open(text: Text, kind: Kind, options: &InputOptions) -> Result<Shape> {
    let (file, Layout { columns, header, doubts, header_doubt, .. }) = sniff::sniff(text, kind, options)?;
    Ok(Shape { doubts, header_doubt, ..Shape::new(columns.len(), header, file) })
}

fn comment_doubt() -> Diagnostic {
    Diagnostic::warning("a line that may be a row was skipped as a comment")
        .with_remedy("confirm that with `comment('#')` in `input`, or keep such lines with `comment(none)`")
}

/// A file whose dialect is known.
struct Delimited {
    text: Text,
    dialect: Dialect,
    /// Lines before this one are passed over unparsed.
    skipped_lines: u64,
    /// Rows that start before this line are not data.
    first_line: u64,
    columns: std::ops::Range<usize>,
    /// The header as it was when the file was opened.
    header: Option<Record>,
    /// Whether `""` is the empty text. It is not in a file that quotes cells for no reason.
    quotes_matter: bool,
    pad: bool,
    rules: Rules,
}

/// What one thread has to report, each with the position of the chunk that it concerns.
#[derive(Default)]
struct Findings {
    error: Option<(usize, Error)>,
    warnings: Vec<(usize, Diagnostic)>,
}

impl Reader for Delimited {
    fn rules(&self) -> Rules {
        self.rules.clone()
    }

    fn is_parallel(&self) -> bool {
        self.text.bytes.stored_len() >= PARALLEL_BYTES
    }

    fn scan(&self, loader: &Loader) -> Result<Vec<Diagnostic>> {
        let chunks = Mutex::new(Chunks::new(&self.text, &self.dialect, self.skipped_lines)?);
        let threads = if self.is_parallel() { loader.job.threads.max(1) } else { 1 };
        let findings = spawn_all(vec![(); threads], |()| {
            let mut findings = Findings::default();
            let mut chunk = Chunk::default();
            loop {
                let outcome = chunks.lock().next(&mut chunk);
                match outcome.and_then(|more| more.then(|| self.load(&chunk, loader)).transpose()) {
                    Ok(Some(warning)) => {
                        findings.warnings.extend(warning.map(|warning| (chunk.position, warning)))
                    }
                    Ok(None) => return findings,
                    Err(error) => {
                        chunks.lock().stop();
                        return Findings { error: Some((chunk.position, error)), ..findings };
                    }
                }
            }
        });
        let (errors, warnings): (Vec<_>, Vec<_>) =
            findings.into_iter().map(|found| (found.error, found.warnings)).unzip();
        if let Some((_, error)) = errors.into_iter().flatten().min_by_key(|&(position, _)| position) {
            return Err(error);
        }
        let first_warning = warnings.into_iter().flatten().min_by_key(|&(position, _)| position);
        Ok(self.text.warning().into_iter().chain(first_warning.map(|(_, warning)| warning)).collect())
    }

    fn line_text(&self, line: u64) -> Option<String> {
        let mut chunk = Chunk::default();
        let unquoted = Dialect { quote: None, ..self.dialect.clone() };
        Chunks::new(&self.text, &unquoted, line.checked_sub(1)?).ok()?.next(&mut chunk).ok()?;
        let bytes = chunk.bytes().split(|&byte| byte == b'\n' || byte == b'\r').next()?;
        Some(self.text.decode(bytes, line).ok()?.into_owned())
    }
}

impl Delimited {
    /// Hands a chunk to the loader, and returns the first warning about it.
    fn load(&self, chunk: &Chunk, loader: &Loader) -> Result<Option<Diagnostic>> {
        let decoded = self.text.decode(chunk.bytes(), chunk.line)?;
        let (text, line) = self.below_header(&decoded, chunk.line)?;
        let lines = chunk.lines.saturating_sub(line - chunk.line);
        let mut wanted = loader.wants(self.columns.len());
        // The first cell shows whether the last row is a total.
        wanted[0] |= chunk.is_last;
        let regular = match chunk.quotes {
            _ if self.columns.start > 0 => None,
            Quotes::None => plain::index(text, line, lines, &self.dialect, wanted.len()),
            Quotes::Regular => self.parse_quoted(text, line, lines, &wanted),
            Quotes::Stray => None,
        };
        let (mut grid, warning) = match regular {
            Some(grid) => (grid, None),
            None => self.split(text, line, &wanted)?,
        };
        let warning = warning.or_else(|| chunk.is_last.then(|| self.totals_warning(&grid, loader))?);
        if chunk.position == 0 && !chunk.is_last {
            let rows = self.text.bytes.stored_len() as f64 / decoded.len() as f64 * grid.len() as f64;
            loader.expect_rows((rows * 1.1) as usize);
        }
        grid.scratch = loader.scratch();
        loader.accept(chunk.position, grid)?;
        Ok(warning)
    }

    /// The rest of a chunk after any titles and the header, and the line where it starts.
    fn below_header<'a>(&'a self, text: &'a str, line: u64) -> Result<(&'a str, u64)> {
        let mut records = Records::new(text, &self.dialect, line);
        while records.line < self.first_line && self.advance(&mut records)? {
            let cells = records.cells().map(|(cell, _)| cell.trim());
            let header = self.header.as_ref().filter(|header| header.line == records.line);
            if header.is_some_and(|header| !cells.eq(&header.cells)) {
                let error = Diagnostic::error("the header has changed since the file was opened");
                return Err(error.at_place(self.place(&records)).with_remedy("load the file again").into());
            }
        }
        Ok((records.text, records.line))
    }

    fn advance(&self, records: &mut Records) -> Result<bool> {
        Ok(records.advance().map_err(|error| error.at_place(self.place(records)))?)
    }

    fn place(&self, record: &Records) -> Place {
        self.text.bytes.place(record.line, record.text.as_bytes())
    }

    fn split(&self, text: &str, line: u64, wanted: &[bool]) -> Result<(Grid<'static>, Option<Diagnostic>)> {
        let mut grid = Grid::new(wanted.len());
        let mut records = Records::new(text, &self.dialect, line);
        let (mut warning, mut filled) = (None, 0);
        while self.advance(&mut records)? {
            let fits = self.fits(&records);
            if records.is_empty(self.quotes_matter) {
                continue;
            }
            if records.is_comment(fits) {
                // `#12,Ann` may be a faulty row, and `# of items,3` a sound one.
                let is_row_like = if self.dialect.starts_comment(records.text.as_bytes()) {
                    fits
                } else {
                    records.len() > 1
                };
                if is_row_like && !self.dialect.comment_is_stated && warning.is_none() {
                    warning = Some(comment_doubt().at_place(self.place(&records)));
                }
                continue;
            }
            if !fits {
                return Err(self.misfit(&records).at_place(self.place(&records)).into());
            }
            for ((cell, mark), &wanted) in records.cells().skip(self.columns.start).zip(wanted) {
                let mark = if mark == Mark::Quoted && !self.quotes_matter { Mark::Exact } else { mark };
                grid.push(if wanted { cell } else { "" }, mark);
            }
            grid.end_row(records.line);
            filled += records.len();
            limits::check_sparsity(grid.len() * wanted.len(), filled)
                .map_err(|error| error.at_place(self.place(&records)))?;
        }
        Ok((grid, warning))
    }

    /// Whether a record has every column of the table, and nothing beside them.
    fn fits(&self, record: &Records) -> bool {
        if self.columns == (0..record.len()) {
            return true;
        }
        let mut outside = record.cells().enumerate().filter(|(at, _)| !self.columns.contains(at));
        (self.pad || record.len() >= self.columns.end) && outside.all(|(_, (cell, _))| cell.trim().is_empty())
    }

    fn misfit(&self, record: &Records) -> Diagnostic {
        let mut cells = record.cells().enumerate();
        if cells.any(|(at, (cell, _))| at < self.columns.start && !cell.trim().is_empty()) {
            return Diagnostic::error("this row has a value in a column without a name")
                .with_remedy("name it in the header");
        }
        let remedy = if record.len() < self.columns.end {
            "complete the row; or in `input`, fill it with `pad(true)` or skip it with `comment(Prefix)`"
        } else {
            "quote a cell that holds the separator, or name the extra column; see also `delimiter` and `pad`"
        };
        let (found, expected) = (plural(record.len(), "cell"), plural(self.columns.end, "column"));
        Diagnostic::error(format!("this row has {found}, but the table has {expected}"))
            .with_note(format!("cells are separated by {}", self.dialect.separator_name()))
            .with_remedy(remedy)
    }

    /// A last row that sums up the others would be counted with them.
    fn totals_warning(&self, grid: &Grid, loader: &Loader) -> Option<Diagnostic> {
        let (extent, _) = grid.column(0).last().filter(|_| !self.dialect.exact && self.columns.len() > 1)?;
        let warning = totals_warning(grid.text()[extent].trim())?;
        Some(warning.at_place(loader.job.place(grid.lines.of_row(grid.len() - 1))))
    }
}
