//! The declarations that the tables of a database imply, as a program.

use std::path::{Path, PathBuf};

use super::{Database, Options};
use crate::io::{CellType, Format, Request, Setting, Snapshot, Table, save_program};
use crate::report::{Diagnostic, Error, ErrorKind, Result, plural};
use crate::run::Monitor;
use crate::term::Functor;

/// A declaration that is longer than this gets a line for each column.
const LINE_WIDTH: usize = 100;

/// The tables that feed one relation, each with a comment on its rows.
struct Entry<'a> {
    tables: Vec<(&'a Table, String)>,
    types: Vec<CellType>,
}

impl Database {
    /// Reads every table, and gives its `pred` and `input` declarations, with its row count in a comment.
    ///
    /// The paths in it are relative to `folder`, where the program is to be saved. Without one they are
    /// absolute.
    pub fn schema(&self, folder: Option<&Path>, options: &Options) -> Result<String> {
        let (tables, monitor) = (self.catalog.tables(), options.monitor());
        let _snapshot = Snapshot::of(tables);
        let (mut entries, mut failures): (Vec<Entry>, Vec<Diagnostic>) = Default::default();
        for table in tables {
            let (types, comment) = match self.survey(table, options.threads, &monitor) {
                Ok(survey) => survey,
                Err(error) if error.kind() == ErrorKind::Input => {
                    failures.extend_from_slice(error.diagnostics());
                    continue;
                }
                Err(error) => return Err(error),
            };
            let is_same = |entry: &&mut Entry| {
                entry.tables[0].0.name() == table.name() && entry.types.len() == types.len()
            };
            match entries.iter_mut().find(is_same) {
                Some(entry) => {
                    entry
                        .types
                        .iter_mut()
                        .zip(types)
                        .for_each(|(shared, own)| *shared = common_type(*shared, own));
                    entry.tables.push((table, comment));
                }
                None => entries.push(Entry { tables: vec![(table, comment)], types }),
            }
        }
        Error::unless_empty(failures)?;
        let mut texts: Vec<String> = entries.iter().map(|entry| self.declarations(entry, folder)).collect();
        if self.file_path().is_some() {
            for predicate in self.predicates()? {
                let functor = Functor { name: self.dictionary.text(&predicate.name), arity: predicate.arity };
                if self.catalog.changing().is_own(functor) {
                    texts.push(self.declaration(&predicate, options)?);
                }
            }
        }
        Ok(texts.join("\n"))
    }

    /// Saves the [`schema`](Self::schema) as a program. After an error the file is as it was.
    pub fn save_schema(&self, path: impl AsRef<Path>, options: &Options) -> Result<()> {
        let path = path.as_ref();
        self.check_output(path, Some(Format::Facts), &[])?;
        save_program(path, &self.schema(path.parent(), options)?)
    }

    /// The types of a table's columns, and a comment on its rows.
    fn survey(&self, table: &Table, threads: usize, monitor: &Monitor) -> Result<(Vec<CellType>, String)> {
        let wanted = vec![true; table.arity().unwrap_or(0)];
        let loaded = table.read(&Request {
            wanted: &wanted,
            declared: None,
            places: None,
            sieve: None,
            dictionary: &self.dictionary,
            threads,
            monitor,
        })?;
        self.gathering_warnings(|warnings| warnings.extend(loaded.warnings));
        let mut comment = format!("{}: {}", table.origin(), plural(loaded.rows_read, "row"));
        if loaded.relation.len() < loaded.rows_read {
            comment += &format!(", {} distinct", loaded.relation.len());
        }
        Ok((loaded.types.iter().map(|found| found.kind).collect(), comment.replace(char::is_control, " ")))
    }

    fn declarations(&self, Entry { tables, types }: &Entry, folder: Option<&Path>) -> String {
        let first = tables[0].0;
        let name = self.quoted(first.name());
        let mut text: String = tables.iter().map(|(_, comment)| format!("% {comment}\n")).collect();
        text += &self.pred_line(first.name(), first.columns(), types);
        for (table, _) in tables {
            let path = table.path().map_or("-".into(), |path| path_from(folder, path));
            let option = |(option, value): (&str, &Setting)| match value {
                Setting::Int(int) => format!("{option}({int})"),
                Setting::Text(text) => format!("{option}({})", self.quoted(text)),
            };
            let options: Vec<String> = table.options().into_iter().map(option).collect();
            let options =
                if options.is_empty() { String::new() } else { format!(", [{}]", options.join(", ")) };
            text += &format!(":- input({name}, {}{options}).\n", self.quoted(&path.to_string_lossy()));
        }
        text
    }

    /// The `pred` declaration of a relation, or nothing if it has no columns.
    pub(super) fn pred_line(&self, name: &str, names: Option<&[String]>, types: &[CellType]) -> String {
        let column = |(at, kind): (usize, &CellType)| match names {
            Some(names) => format!("{}: {}", self.quoted(&names[at]), kind.name()),
            None => kind.name().to_owned(),
        };
        let (name, columns) = (self.quoted(name), types.iter().enumerate().map(column).collect::<Vec<_>>());
        match format!(":- pred {name}({}).\n", columns.join(", ")) {
            _ if columns.is_empty() => String::new(),
            line if line.chars().count() <= LINE_WIDTH => line,
            _ => format!(":- pred {name}(\n    {}\n).\n", columns.join(",\n    ")),
        }
    }

    /// A text as a program must spell it. Signs get quotes even where `writeq` gives none.
    pub(super) fn quoted(&self, text: &str) -> String {
        let mut spelled = String::new();
        self.term_writer()(self.dictionary.text(text), &mut spelled);
        if spelled.starts_with(|c: char| c == '\'' || c.is_alphabetic()) {
            spelled
        } else {
            format!("'{}'", text.replace('\\', "\\\\"))
        }
    }
}

/// A type under which both columns can be read.
fn common_type(first: CellType, second: CellType) -> CellType {
    match (first, second) {
        _ if first == second => first,
        (CellType::Text, _) | (_, CellType::Text) => CellType::Text,
        (CellType::Any, _) | (_, CellType::Any) => CellType::Any,
        _ => CellType::Float,
    }
}

/// The way from `folder` to `file`, or the absolute path if they share no more than a root.
pub(super) fn path_from(folder: Option<&Path>, file: &Path) -> PathBuf {
    let real_folder = |folder: &Path| Path::new(".").join(folder).canonicalize().ok();
    let parent = file.parent().and_then(real_folder);
    let file = parent.zip(file.file_name()).map_or(file.to_owned(), |(parent, name)| parent.join(name));
    let Some(folder) = folder.and_then(real_folder) else { return file };
    let mut ancestors = folder.ancestors().filter(|ancestor| ancestor.parent().is_some()).enumerate();
    let route = ancestors.find_map(|(steps, ancestor)| Some((steps, file.strip_prefix(ancestor).ok()?)));
    route.map_or(file.clone(), |(steps, rest)| {
        std::iter::repeat_n("..", steps).collect::<PathBuf>().join(rest)
    })
}
