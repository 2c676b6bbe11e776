//! A table of a source: its name and columns at once, its rows on request.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashMap;

use super::advice;
use super::cell::{CellType, ColumnType, Rules};
use super::loader::{Column, Contents, Job, Reader};
use super::names::{column_names, snake_case};
use super::options::{InputOptions, Setting};
use super::sieve::Sieve;
use super::souffle;
use super::sqlite::SqliteFile;
use crate::report::{Diagnostic, Error, Result, plural};
use crate::run::Monitor;
use crate::store::{Relation, Rows};
use crate::term::{Dictionary, Word};

const ROW_NUMBER: &str = "row_number";
/// A warning about duplicates gives the line of the first, if that is among this many words.
const DUPLICATE_SEARCH_WORDS: usize = 1 << 18;

/// What a format finds out about a table when it opens it.
pub(super) struct Shape {
    /// The number of columns; 0 if the file is empty.
    pub width: usize,
    /// The names as the file spells them.
    pub header: Option<Vec<String>>,
    /// Doubts about where the table starts.
    pub doubts: Vec<Diagnostic>,
    /// A doubt that the header is one, which a declaration with the same names removes.
    pub header_doubt: Option<Diagnostic>,
    pub reader: Box<dyn Reader>,
}

/// A table that can be read any number of times.
#[derive(Clone)]
pub struct Table {
    name: String,
    origin: String,
    path: Option<PathBuf>,
    part: Option<String>,
    options: InputOptions,
    columns: Option<Vec<String>>,
    body: Body,
    pub(super) database: Option<Arc<SqliteFile>>,
    pub(super) is_from_folder: bool,
}

/// A table that cannot be opened fails only the goals that need it.
#[derive(Clone)]
enum Body {
    Found(Result<Arc<Shape>>),
    /// A Soufflé program says what it holds.
    Declared(Arc<souffle::Input>),
}

/// Which columns of a table to read, and as what.
pub struct Request<'a> {
    /// One flag for each argument of the relation. Unwanted columns are not parsed, and hold `null`.
    pub wanted: &'a [bool],
    /// The columns of a `pred` declaration. If the header has all their names they are matched by name,
    /// otherwise by position.
    pub declared: Option<&'a [(Option<String>, CellType)]>,
    /// Without a declaration, the position in the file of each argument, if that is not its own.
    pub places: Option<&'a [usize]>,
    /// On a cluster, what picks the rows that this process keeps.
    pub sieve: Option<&'a Sieve>,
    pub dictionary: &'a Dictionary,
    pub threads: usize,
    pub monitor: &'a Monitor,
}

/// The rows of a table.
pub struct Loaded {
    pub relation: Relation,
    /// How many rows were kept before duplicates were dropped.
    pub rows_read: usize,
    pub warnings: Vec<Diagnostic>,
    /// The type of each argument; `any` for those that were not wanted.
    pub types: Vec<ColumnType>,
}

impl Shape {
    pub fn new(width: usize, header: Option<Vec<String>>, reader: impl Reader + 'static) -> Self {
        Self { width, header, doubts: Vec::new(), header_doubt: None, reader: Box::new(reader) }
    }
}

impl Table {
    /// `part` is the name of a table or sheet in a file that may hold several.
    pub(super) fn new(
        name: String,
        (file, path): (&str, Option<&Path>),
        part: Option<String>,
        options: &InputOptions,
        shape: Result<Shape>,
    ) -> Self {
        let origin = part.as_ref().map_or(file.to_owned(), |part| format!("{file}[{part}]"));
        let header = shape.as_ref().ok().and_then(|shape| shape.header.as_ref());
        let row_number = options.row_number.then_some(ROW_NUMBER);
        let columns = header.map(|header| column_names(header.iter().map(String::as_str).chain(row_number)));
        let (path, mut options, shape) = (path.map(Path::to_owned), options.clone(), shape.map(Arc::new));
        if let Some(part) = part.as_ref().filter(|_| options.sql.is_none() && options.table.is_none()) {
            options.given.push(("table".to_owned(), Setting::Text(part.clone())));
        }
        Self {
            name,
            origin,
            path,
            part,
            options,
            columns,
            body: Body::Found(shape),
            database: None,
            is_from_folder: false,
        }
    }

    pub(super) fn declared(input: souffle::Input) -> Self {
        let (name, bytes) = (input.name().to_owned(), input.bytes().ok());
        Self {
            origin: bytes.map_or(&*name, |bytes| bytes.name()).to_owned(),
            path: bytes.and_then(|bytes| bytes.path()).map(Path::to_owned),
            part: None,
            options: InputOptions::default(),
            columns: Some(input.attributes().map(str::to_owned).collect()),
            database: None,
            is_from_folder: false,
            name,
            body: Body::Declared(Arc::new(input)),
        }
    }

    pub(super) fn declaration(&self) -> Option<&souffle::Input> {
        if let Body::Declared(input) = &self.body { Some(input) } else { None }
    }

    pub(super) fn renamed(&self, name: String) -> Self {
        Self { name, ..self.clone() }
    }

    /// The name of the relation.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What messages call the table.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// The file, unless the table came through a pipe.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The file's own name for this table or sheet, if it is a file that may hold several.
    pub fn part(&self) -> Option<&str> {
        self.part.as_deref()
    }

    /// The options with which [`open`](super::open) gives just this table of its file, as `input` spells them.
    pub fn options(&self) -> Vec<(&str, &Setting)> {
        self.options.given.iter().map(|(name, value)| (name.as_str(), value)).collect()
    }

    /// Whether reading it keeps all threads busy.
    pub fn is_parallel(&self) -> bool {
        match &self.body {
            Body::Found(shape) => shape.as_ref().is_ok_and(|shape| shape.reader.is_parallel()),
            Body::Declared(input) => input.is_read_alone(),
        }
    }

    /// Whether both come from one opening of one table.
    pub fn is_same(&self, other: &Self) -> bool {
        match (&self.body, &other.body) {
            (Body::Found(Ok(own)), Body::Found(Ok(other))) => Arc::ptr_eq(own, other),
            (Body::Declared(own), Body::Declared(other)) => Arc::ptr_eq(own, other),
            _ => false,
        }
    }

    pub fn is_sqlite(&self) -> bool {
        self.database.is_some()
    }

    /// Whether it was found in a folder, rather than named.
    pub fn is_from_folder(&self) -> bool {
        self.is_from_folder
    }

    /// Why the table cannot be read, if that is already known.
    pub fn failure(&self) -> Option<&Error> {
        match &self.body {
            Body::Found(shape) => shape.as_ref().err(),
            Body::Declared(input) => input.bytes().err(),
        }
    }

    /// The number of columns. An empty file has `None`, and fits any arity.
    pub fn arity(&self) -> Option<usize> {
        let width = match &self.body {
            Body::Found(shape) => shape.as_ref().ok()?.width,
            Body::Declared(input) => return Some(input.attributes().len()),
        };
        (width > 0).then_some(width + usize::from(self.options.row_number))
    }

    /// The names of the columns in snake case, if there is a header.
    pub fn columns(&self) -> Option<&[String]> {
        self.columns.as_deref()
    }

    pub fn read(&self, request: &Request) -> Result<Loaded> {
        if let Some(input) = self.declaration() {
            return input.load(request);
        }
        let Some((job, Contents { rows, lines, types: found, mut warnings })) = self.load(request)? else {
            let types = vec![ColumnType { kind: CellType::Any, first_text: None }; request.wanted.len()];
            return Ok(Loaded {
                relation: Relation::empty(types.len()),
                rows_read: 0,
                warnings: Vec::new(),
                types,
            });
        };
        let type_of = |wanted| ColumnType {
            kind: if wanted { CellType::Int } else { CellType::Any },
            first_text: None,
        };
        // The one wanted column that the job does not fill is the row number.
        let mut types: Vec<ColumnType> = request.wanted.iter().copied().map(type_of).collect();
        for (column, found) in job.columns.iter().zip(found) {
            if let Some(culprit) =
                found.first_text.as_ref().filter(|_| !column.rules.typed && !column.rules.plain_numbers)
            {
                let cells = rows.column(column.target).filter_map(|word| request.dictionary.as_text(word));
                let warning = advice::spoilt_numbers(&column.label, culprit, cells);
                warnings.extend(warning.map(|warning| warning.at_place(job.place(culprit.line))));
            }
            types[column.target] = found;
        }

        let (count, searched) = (rows.len(), rows.len().min(DUPLICATE_SEARCH_WORDS / job.arity));
        let first_rows = Rows::from_words(job.arity, rows.slice(0..searched).to_vec());
        let relation = Relation::new(rows, request.threads);
        // Where a column is left out, rows that differ in the file may be equal here, and no goal can tell.
        if relation.len() < count && request.wanted.iter().all(|&wanted| wanted) {
            let kept = first_rows.iter().zip(relation.rows().iter()).take_while(|(a, b)| a == b).count();
            // Of a share, neither the number nor the line says anything about the table.
            let is_whole = !request.sieve.is_some_and(Sieve::is_large);
            let warning = advice::duplicates(self, is_whole.then(|| count - relation.len()));
            let place = (is_whole && kept < searched).then(|| job.place(lines.of_row(kept)));
            warnings.push(place.into_iter().fold(warning, Diagnostic::at_place));
        }
        Ok(Loaded { relation, rows_read: count, warnings, types })
    }

    /// Reads the table again, and finds the first line, or SQLite rowid, that gives each of `rows` under
    /// the same request.
    pub fn locate(&self, rows: &[&[Word]], request: &Request) -> Result<Vec<Option<u64>>> {
        let mut found: HashMap<&[Word], Option<u64>> = rows.iter().map(|&row| (row, None)).collect();
        if let Some(input) = self.declaration() {
            let read = input.rows(request, true)?;
            for (row, &line) in read.rows.iter().zip(&read.lines) {
                found.get_mut(row).into_iter().for_each(|first| _ = first.get_or_insert(line));
            }
        } else if let Some((_, contents)) = self.load(request)? {
            for (at, row) in contents.rows.iter().enumerate() {
                if let Some(line @ None) = found.get_mut(row) {
                    *line = Some(contents.lines.of_row(at));
                }
            }
        }
        Ok(rows.iter().map(|row| found[row]).collect())
    }

    /// `None` for an empty file.
    fn load<'a>(&'a self, request: &Request<'a>) -> Result<Option<(Job<'a>, Contents)>> {
        let Body::Found(shape) = &self.body else { return Ok(None) };
        let shape = shape.as_ref().map_err(Error::clone)?;
        let Some(arity) = self.arity() else { return Ok(None) };
        let mut warnings = shape.doubts.clone();
        let sources = match self.match_by_name(request) {
            Some(sources) => sources,
            None => {
                self.check_positions(request, arity, &mut warnings)?;
                warnings.extend(shape.header_doubt.clone());
                request.places.map_or_else(|| (0..arity).collect(), Vec::from)
            }
        };
        let wanted = sources.into_iter().enumerate().filter(|&(target, _)| request.wanted[target]);
        let (stored, numbered): (Vec<_>, Vec<_>) = wanted.partition(|&(_, source)| source < shape.width);
        let columns = stored.into_iter().map(|(target, source)| self.column(shape, request, target, source));
        let job = Job {
            reader: &*shape.reader,
            origin: &self.origin,
            columns: columns.collect(),
            numbered: numbered.into_iter().map(|(target, _)| target).collect(),
            arity: request.wanted.len(),
            sieve: request.sieve,
            dictionary: request.dictionary,
            threads: request.threads,
            monitor: request.monitor,
        };
        let mut contents = job.run()?;
        contents.warnings.append(&mut warnings);
        Ok(Some((job, contents)))
    }

    fn column(&self, shape: &Shape, request: &Request, target: usize, source: usize) -> Column {
        let declared = request.declared.map(|declared| &declared[target]);
        let name =
            declared.and_then(|(name, _)| name.as_ref()).or(self.columns().map(|names| &names[source]));
        let label = name.map_or(format!("column {}", source + 1), |name| format!("column `{name}`"));
        let format = shape.reader.rules();
        let rules = Rules {
            declared: declared.map(|&(_, kind)| kind),
            plain_numbers: format.plain_numbers && self.options.decimal.is_none(),
            decimal: self.options.decimal,
            date_order: self.options.date_order,
            null: self.options.null.clone(),
            ..format
        };
        Column { source, target, label, rules }
    }

    /// The position in the file of each declared column, or `None` where the header lacks its name.
    fn declared_positions(&self, request: &Request) -> Vec<Option<usize>> {
        let names = self.columns().unwrap_or_default().iter().map(String::as_str);
        let positions: HashMap<&str, usize> = names.zip(0..).collect();
        let position = |name: &String| positions.get(snake_case(name).as_str()).copied();
        request
            .declared
            .unwrap_or_default()
            .iter()
            .map(|(name, _)| name.as_ref().and_then(position))
            .collect()
    }

    fn match_by_name(&self, request: &Request) -> Option<Vec<usize>> {
        let positions: Vec<usize> = self.declared_positions(request).into_iter().collect::<Option<_>>()?;
        (!positions.is_empty()).then_some(positions)
    }

    /// Refuses a match by position if the counts differ, and warns if a name says that it is wrong.
    fn check_positions(&self, request: &Request, arity: usize, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        let (name, origin) = (&self.name, &self.origin);
        let positions = self.declared_positions(request);
        let declared_name = |at: usize| request.declared?[at].0.as_deref();
        let absent =
            (0..positions.len()).find_map(|at| declared_name(at).filter(|_| positions[at].is_none()));
        let explained = |diagnostic: Diagnostic| match (self.columns(), absent) {
            (Some(columns), Some(absent)) => {
                diagnostic.with_note(format!("the header has no `{absent}`; it has {}", columns.join(", ")))
            }
            (Some(columns), None) => diagnostic.with_note(format!("the header has {}", columns.join(", "))),
            (None, _) => diagnostic,
        };
        if request.wanted.len() != arity {
            let (found, expected) = (plural(arity, "column"), plural(request.wanted.len(), "argument"));
            return Err(explained(Diagnostic::error(format!(
                "{origin} has {found}, but `{name}` has {expected}"
            )))
            .with_remedy(
                "declare every column, or use the header's names to pick some; or give `delimiter(...)`",
            )
            .into());
        }
        let moved =
            (0..positions.len()).find_map(|at| Some((at, positions[at].filter(|&found| found != at)?)));
        if let Some((at, found)) = moved {
            let column = declared_name(at).unwrap_or_default();
            let message = format!(
                "`{name}` is matched to {origin} by position, so its `{column}` is column {}, not column {}",
                at + 1,
                found + 1
            );
            warnings
                .push(explained(Diagnostic::warning(message)).with_remedy("declare the header's own names"));
        }
        Ok(())
    }
}
