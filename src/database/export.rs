//! Answers and models to streams and files.

use std::cell::RefCell;
use std::io::Write;
use std::path::Path;

use super::{Answers, Database, Model};
use crate::io::{self, Feed, Format, Sheet};
use crate::report::{Diagnostic, Result};
use crate::syntax::{Style, write_term, write_view};
use crate::term::{View, Word};

impl Answers<'_> {
    /// Sets the name that the answers are written under, as facts or as a table. It starts as `answer`.
    pub fn rename(&mut self, name: &str) {
        name.clone_into(&mut self.name);
    }

    /// Writes the remaining answers as they come, and returns any warnings. `out` should be buffered.
    pub fn write(&mut self, format: Format, out: &mut dyn Write) -> Result<Vec<Diagnostic>> {
        // A goal without variables is `true` or `false`, also where a relation would be one bare fact.
        let format = if format == Format::Facts && self.columns().is_empty() { Format::Csv } else { format };
        self.stream(format, out)
    }

    /// Writes the remaining answers to a file, in the format that its extension names unless one is
    /// given, and returns any warnings. After an error the file is as it was. A source is never replaced.
    pub fn save(&mut self, path: impl AsRef<Path>, format: Option<Format>) -> Result<Vec<Diagnostic>> {
        let path = path.as_ref();
        self.database.check_output(path, format, &[&self.name])?;
        self.export(|sheet, rows| io::save(path, format, vec![(sheet, rows)]))
    }

    /// As `write`, for rows that go on from others.
    pub(super) fn resume(&mut self, format: Format, out: &mut dyn Write) -> Result<Vec<Diagnostic>> {
        self.export(|sheet, rows| io::resume(format, sheet, rows, out)).map(|()| Vec::new())
    }

    fn stream(&mut self, format: Format, out: &mut dyn Write) -> Result<Vec<Diagnostic>> {
        self.export(|sheet, rows| io::stream(format, sheet, rows, out)).map(|()| Vec::new())
    }

    fn export<T>(&mut self, send: impl FnOnce(Sheet, Feed) -> T) -> T {
        let (database, columns, name) = (self.database, self.columns().to_vec(), self.name.clone());
        let (dictionary, quoted) = (&*database.dictionary, &database.term_writer());
        let monitor = &self.monitor.clone();
        send(Sheet { name: &name, columns: &columns, dictionary, quoted, monitor }, self.feed())
    }

    fn feed(&mut self) -> Feed<'_> {
        Box::new(|take| {
            while let Some(row) = self.next_words()? {
                take(row)?;
            }
            Ok(())
        })
    }
}

impl Model<'_> {
    /// Writes the model, and returns any warnings: as Prolog facts, or else as one column of atoms.
    pub fn write(self, format: Format, out: &mut dyn Write) -> Result<Vec<Diagnostic>> {
        if format != Format::Facts {
            return self
                .export_atoms(|sheet, rows| io::stream(format, sheet, rows, out))
                .map(|()| Vec::new());
        }
        let mut warnings = Vec::new();
        for (_, mut facts) in self.into_relations() {
            warnings.extend(facts.stream(format, out)?);
        }
        Ok(warnings)
    }

    /// As [`Answers::save`]. Each predicate becomes a table, a sheet or its facts where the file can hold
    /// several relations; any other file gets one column of atoms.
    pub fn save(self, path: impl AsRef<Path>, format: Option<Format>) -> Result<Vec<Diagnostic>> {
        let (path, database, monitor) = (path.as_ref(), self.database, &self.monitor.clone());
        if !io::holds_several(path, format)? {
            database.check_output(path, format, &[])?;
            return self.export_atoms(|sheet, rows| io::save(path, format, vec![(sheet, rows)]));
        }
        let (names, mut relations): (Vec<_>, Vec<_>) = self.into_relations().unzip();
        database.check_output(path, format, &names)?;
        let (dictionary, quoted) = (&*database.dictionary, &database.term_writer());
        let columns: Vec<_> = relations.iter().map(|facts| facts.columns().to_vec()).collect();
        let sheets = names.iter().zip(&columns).map(|(name, columns)| Sheet {
            name,
            columns,
            dictionary,
            quoted,
            monitor,
        });
        io::save(path, format, sheets.zip(relations.iter_mut().map(Answers::feed)).collect())
    }

    /// Sends what [`into_atoms`](Self::into_atoms) gives, without adding each atom to the dictionary: a variable, which
    /// no model holds, stands for the one at hand.
    fn export_atoms<T>(self, send: impl FnOnce(Sheet, Feed) -> T) -> T {
        let (Database { dictionary, script, .. }, monitor) = (self.database, &self.monitor.clone());
        let (atom, mut left) = (RefCell::new(String::new()), self.limit());
        let mut relations = self.into_relations();
        let rows: Feed = Box::new(|take| {
            relations.try_for_each(|(name, mut facts)| {
                let name = dictionary.text(name);
                while left > 0
                    && let Some(row) = facts.next_words()?
                {
                    left -= 1;
                    atom.borrow_mut().clear();
                    if !row.is_empty() {
                        write_view(
                            View::Compound(name, row),
                            dictionary,
                            &script.operators,
                            &mut atom.borrow_mut(),
                        );
                    }
                    take(&[if row.is_empty() { name } else { Word::variable(0) }])?;
                }
                Ok(())
            })
        });
        let quoted = &|_, out: &mut String| out.push_str(&atom.borrow());
        send(Sheet { name: "model", columns: &["atom".to_owned()], dictionary, quoted, monitor }, rows)
    }
}

impl Database {
    /// Writes a text, such as a derived program, to a file. After an error the file is as it was. A source
    /// is never replaced.
    pub fn save_text(&self, text: &str, path: impl AsRef<Path>) -> Result<()> {
        self.check_output(path.as_ref(), Some(Format::Facts), &[])?;
        io::save_program(path.as_ref(), text)
    }

    pub(super) fn term_writer(&self) -> impl Fn(Word, &mut String) {
        |word, out| write_term(word, &self.dictionary, &self.script.operators, Style::Quoted, out)
    }

    /// Refuses to write over a source. A SQLite source may take new `tables`, and a file that was merely found
    /// in a folder may be replaced unless it has been read, since either may be the result of an earlier run.
    pub(super) fn check_output(&self, path: &Path, format: Option<Format>, tables: &[&str]) -> Result<()> {
        let Ok(real) = path.canonicalize() else { return Ok(()) };
        if self.is_own_file(path) {
            let error = Diagnostic::error(format!("{} is the database file", path.display()));
            return Err(error.with_remedy("write to another file, and `load` that").into());
        }
        let keeps_the_rest = format.or_else(|| Format::from_path(path)) == Some(Format::Sqlite);
        let is_lost = |table: &&io::Table| {
            let is_read = self.catalog.has_read(table, &self.script);
            let is_replaced = |part: &str| tables.iter().any(|name| name.eq_ignore_ascii_case(part));
            let is_source = match keeps_the_rest && table.is_sqlite() {
                true => is_read && table.part().is_some_and(is_replaced),
                false => is_read || !table.is_from_folder(),
            };
            is_source && table.path().and_then(|path| path.canonicalize().ok()).as_ref() == Some(&real)
        };
        let lost = match self.catalog.tables().iter().find(is_lost) {
            Some(table) => table.origin().to_owned(),
            None if self.script.has_file(&real) => path.display().to_string(),
            None => return Ok(()),
        };
        let error = Diagnostic::error(format!("{lost} is a source, and the output would replace it"));
        Err(error
            .with_remedy(format!("name another {}", if keeps_the_rest { "table or file" } else { "file" }))
            .into())
    }
}
