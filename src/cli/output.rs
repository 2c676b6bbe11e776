//! Where answers go, and in what form.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use herbrand::{Answers, Format, Model};

use super::terminal::{self, Stdout};
use super::{Failure, Outcome, supervisor, table};

#[derive(Args)]
pub struct Output {
    /// table, csv, tsv, json, jsonl or facts [default: a table on a terminal, otherwise csv]
    #[arg(long, value_parser = Layout::named)]
    pub format: Option<Layout>,
    /// Write to this file; its extension picks the format: csv, tsv, json, jsonl, facts, pl, sqlite or xlsx
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// The name of the SQLite table, the sheet or the facts to write
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// Print only how many answers there are
    #[arg(long, conflicts_with = "file")]
    pub count: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Table,
    Data(Format),
}

impl Layout {
    pub fn named(name: &str) -> Result<Self, &'static str> {
        match name {
            "table" => Ok(Self::Table),
            _ => name.parse().map(Self::Data).map_err(|_| "expected table, csv, tsv, json, jsonl or facts"),
        }
    }
}

pub fn send_to_stdout(answers: &mut Answers, format: Option<Layout>) -> Outcome<()> {
    Output { format, file: None, table: None, count: false }.send(answers)
}

/// What the options ask for, other than a count.
enum Destination<'a> {
    File(&'a Path, Option<Format>),
    Stream(Format),
    Table,
}

impl Output {
    pub fn send(&self, answers: &mut Answers) -> Outcome<()> {
        if self.count {
            return Ok(writeln!(Stdout, "{}", answers.total()?)?);
        }
        if let Some(name) = &self.table {
            answers.rename(name);
        }
        let warnings = match self.destination()? {
            Destination::File(file, format) => answers.save(file, format)?,
            Destination::Stream(format) => answers.write(format, &mut Visible::stdout())?,
            Destination::Table => return table::print(answers),
        };
        warnings.into_iter().for_each(terminal::say);
        Ok(())
    }

    /// With `--table`, the model is one table of atoms under that name.
    pub fn send_model(&self, model: Model) -> Outcome<()> {
        if self.count {
            return Ok(writeln!(Stdout, "{}", model.statistics().answers)?);
        }
        let warnings = match (self.destination()?, &self.table) {
            (Destination::File(file, format), None) => model.save(file, format)?,
            (Destination::Stream(format), None) => model.write(format, &mut Visible::stdout())?,
            _ => return self.send(&mut model.into_atoms()),
        };
        warnings.into_iter().for_each(terminal::say);
        Ok(())
    }

    fn destination(&self) -> Outcome<Destination<'_>> {
        self.file.iter().filter_map(|file| file.parent()).for_each(supervisor::tidy);
        Ok(match (self.file.as_deref().filter(|&file| file != Path::new("-")), self.format) {
            (Some(_), Some(Layout::Table)) => {
                return Err(Failure::Usage("a table is for a terminal, not a file", "leave out --format"));
            }
            (Some(file), Some(Layout::Data(format))) => Destination::File(file, Some(format)),
            (Some(file), None) => Destination::File(file, None),
            (None, Some(Layout::Data(format))) => Destination::Stream(format),
            (None, None) if !io::stdout().is_terminal() => Destination::Stream(Format::Csv),
            (None, _) => Destination::Table,
        })
    }
}

/// Whether a terminal would obey a character rather than show it: a control, or one that reorders a line.
pub fn is_command(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Standard output for whole rows of text. On a terminal, it escapes commands as JSON would.
pub struct Visible {
    is_terminal: bool,
}

impl Visible {
    pub fn stdout() -> Self {
        Self { is_terminal: io::stdout().is_terminal() }
    }
}

impl Write for Visible {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_terminal {
            return Stdout.write_all(bytes).map(|()| bytes.len());
        }
        let mut shown = String::new();
        for c in String::from_utf8_lossy(bytes).chars() {
            match is_command(c) && !matches!(c, '\n' | '\t') {
                true => shown += &format!("\\u{:04x}", u32::from(c)),
                false => shown.push(c),
            }
        }
        Stdout.write_all(shown.as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Stdout.flush()
    }
}
