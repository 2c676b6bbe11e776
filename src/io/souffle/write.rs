//! Writing a relation where an `.output` or a `.printsize` says.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::print::{Printer, Style};
use super::{file_of, sqlite};
use crate::io::write::{Flush, check_writable, replace};
use crate::program::souffle::{Channel, Delimited, Port, Sort, Transfer, Unit};
use crate::report::Result;
use crate::run::{Monitor, parallel_map};
use crate::store::Rows;
use crate::term::{Dictionary, Number, Word};

/// A thread turns this many rows into text at a time.
const BLOCK_ROWS: usize = 1 << 15;

/// The rows of a relation, in order.
pub type Batches<'a> = &'a mut dyn Iterator<Item = Result<Rows>>;

pub struct Output<'a> {
    transfer: &'a Transfer,
    channel: Channel,
    /// The file, unless it goes to standard output.
    path: Option<PathBuf>,
    printer: Printer<'a>,
    threads: usize,
    monitor: &'a Monitor,
}

impl<'a> Output<'a> {
    /// Fails now if the file clearly cannot be written.
    pub fn new(
        unit: &'a Unit,
        transfer: &'a Transfer,
        dictionary: &'a Dictionary,
        threads: usize,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let folder = unit.settings.output_folder.as_deref().unwrap_or(Path::new(""));
        let is_redirected = folder == Path::new("-");
        let table = |format| Channel::Text(Port::Standard, Delimited { has_header: true, ..format });
        let channel = match transfer.channel.clone() {
            Channel::Text(_, format) if is_redirected => table(format),
            Channel::Sqlite(..) | Channel::Json(..) if is_redirected => {
                table(Delimited::tabs(transfer.attributes.len()))
            }
            channel => channel,
        };
        let path = file_of(transfer).filter(|_| !is_redirected).map(|file| folder.join(file));
        path.iter()
            .try_for_each(|path| check_writable(path))
            .map_err(|error| error.amend(|it| it.at(&transfer.span)))?;
        let style = match &channel {
            Channel::Text(_, format) if format.is_quoted => Style::Quoted,
            &Channel::Json(_, as_objects) => Style::Json(as_objects),
            _ => Style::Plain,
        };
        Ok(Self {
            transfer,
            channel,
            path,
            printer: Printer { types: &unit.types, dictionary, style },
            threads,
            monitor,
        })
    }

    /// Writes a relation of `len` distinct rows. They are taken only if they are needed.
    pub fn write(&self, len: usize, rows: Batches, stdout: &mut dyn Write) -> Result<()> {
        let (name, dictionary) = (&self.transfer.name, self.printer.dictionary);
        match (&self.channel, &self.path) {
            (Channel::Size, _) => Ok(writeln!(stdout, "{name}\t{len}")?),
            (Channel::Counted, _) => {
                let first = rows.next().transpose()?.unwrap_or_default();
                let size = first.words().iter().find_map(|&word| dictionary.as_number(word));
                Ok(writeln!(stdout, "{name}\t{}", size.unwrap_or(Number::Int(0)))?)
            }
            (Channel::Sqlite(_, table), Some(path)) => {
                sqlite::write(path, table, self.transfer, rows, self.printer, self.monitor)
            }
            (_, Some(path)) => replace(path, Flush::Later, |file| self.save(rows, file)),
            (_, None) => self.text(rows, stdout),
        }
    }

    fn save(&self, rows: Batches, file: &mut File) -> Result<()> {
        if !matches!(&self.channel, Channel::Text(_, format) if format.is_compressed) {
            return self.text(rows, file);
        }
        let mut packer = GzEncoder::new(file, Compression::default());
        self.text(rows, &mut packer)?;
        Ok(packer.try_finish()?)
    }

    fn text(&self, rows: Batches, out: &mut dyn Write) -> Result<()> {
        let (Transfer { name, attributes, .. }, printer) = (self.transfer, self.printer);
        let Channel::Text(port, format) = &self.channel else {
            out.write_all(b"[")?;
            self.lines(rows, out, |at, row, text| {
                text.push_str(if at > 0 { ",\n" } else { "" });
                printer.tuple(row, attributes, text);
            })?;
            return Ok(out.write_all(b"]\n")?);
        };
        let names: Vec<&str> = attributes.iter().map(|(name, _)| name.as_str()).collect();
        let header = if format.has_header { names.join(&format.delimiter) + "\n" } else { String::new() };
        let (rule, sorts): (_, Vec<Sort>) =
            ("===============\n", attributes.iter().map(|&(_, ty)| printer.types.sort(ty)).collect());
        match port {
            Port::Standard => write!(out, "---------------\n{name}\n{header}{rule}")?,
            Port::File(_) => out.write_all(header.as_bytes())?,
        }
        self.lines(rows, out, |_, row, text| {
            for (at, (&word, &sort)) in row.iter().zip(&sorts).enumerate() {
                text.push_str(if at > 0 { &format.delimiter } else { "" });
                printer.cell(word, sort, text);
            }
            text.push_str(if row.is_empty() { "()\n" } else { "\n" });
        })?;
        Ok(out.write_all(if *port == Port::Standard { rule.as_bytes() } else { b"" })?)
    }

    fn lines(
        &self,
        batches: Batches,
        out: &mut dyn Write,
        line: impl Fn(usize, &[Word], &mut String) + Sync,
    ) -> Result<()> {
        let mut before = 0;
        for rows in batches {
            let rows = rows?;
            let starts: Vec<usize> = (0..rows.len()).step_by(BLOCK_ROWS).collect();
            for starts in starts.chunks(4 * self.threads) {
                self.monitor
                    .check()
                    .map_err(|stop| stop.during(format!("writing {}", self.transfer.name)))?;
                let blocks = parallel_map(self.threads, starts, |&start| {
                    let mut text = String::new();
                    (start..rows.len().min(start + BLOCK_ROWS))
                        .for_each(|at| line(before + at, rows.row(at), &mut text));
                    text
                });
                blocks.iter().try_for_each(|block| out.write_all(block.as_bytes()))?;
            }
            before += rows.len();
        }
        Ok(())
    }
}
