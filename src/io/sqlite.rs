//! The tables and views of a SQLite file, which is opened read-only.
//!
//! SQLite types each value, not each column, and values are taken as they are. No lock is held between
//! reads, so another program may write to the file meanwhile; a [`Snapshot`] makes several reads one.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use tempfile::NamedTempFile;

use super::bytes::Bytes;
use super::cell::{Convention, Rules};
use super::database_file::APPLICATION_ID;
use super::grid::{Grid, Mark};
use super::limits;
use super::loader::{Loader, Reader};
use super::source::Part;
use super::table::{Shape, Table};
use crate::report::{Diagnostic, Error, Result};
use crate::term::{Dictionary, Number};

/// How long to wait for another program's lock.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);
/// How many instructions SQLite runs between looks at the limits.
const STEPS_BETWEEN_CHECKS: i32 = 100_000;

/// An open file, shared by its tables.
pub(super) struct SqliteFile {
    name: String,
    connection: Mutex<Connection>,
    /// SQLite reads only from a file, so one that is packed or piped is copied.
    _copy: Option<NamedTempFile>,
}

/// While this lives, all reads of a SQLite file see the state that the first of them saw.
pub struct Snapshot(Vec<Arc<SqliteFile>>);

impl Snapshot {
    pub fn of<'a>(tables: impl IntoIterator<Item = &'a Table>) -> Self {
        let files = tables.into_iter().filter_map(|table| table.database.clone());
        // `BEGIN` takes no lock, and fails only on a file that is in a snapshot already.
        Self(files.filter(|file| file.connection.lock().execute_batch("BEGIN").is_ok()).collect())
    }
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        for file in &self.0 {
            // An interrupted read has ended its transaction already.
            _ = file.connection.lock().execute_batch("ROLLBACK");
        }
    }
}

/// A name as SQL writes it.
pub(super) fn quote_name(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// `action` completes "cannot …".
pub(super) fn failure(action: &str, error: &rusqlite::Error) -> Error {
    let cause = match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg.clone(),
        rusqlite::Error::MultipleStatement => "`sql` takes a single statement".to_owned(),
        _ => error.to_string(),
    };
    let diagnostic = Diagnostic::error(format!("cannot {action}: {cause}"));
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy) => {
            diagnostic.with_remedy("another program is using it; try again when it has finished")
        }
        Some(ErrorCode::NotADatabase) => {
            diagnostic.with_remedy("check that it is a SQLite file, and not encrypted")
        }
        Some(ErrorCode::DatabaseCorrupt) => {
            diagnostic.with_remedy("restore it from a copy, or try `.recover` in sqlite3")
        }
        _ => diagnostic,
    }
    .into()
}

impl SqliteFile {
    pub fn open(bytes: &Bytes) -> Result<Arc<Self>> {
        let is_packed = bytes.is_packed()?;
        let in_place = bytes.path().filter(|_| !is_packed);
        let mut copy = None;
        let path = match in_place {
            Some(path) => path,
            None => {
                let file = copy.insert(NamedTempFile::new().map_err(|error| bytes.failure(&error))?);
                std::io::copy(&mut bytes.reader()?, file).map_err(|error| bytes.failure(&error))?;
                file.path()
            }
        };
        let connection = connect(path, in_place.is_none()).or_else(|error| match error.sqlite_error_code() {
            // A file in WAL mode needs side files even to be read, which a read-only folder cannot take.
            Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly) if !has_log(path) => connect(path, true),
            _ => Err(error),
        });
        let connection = connection.map_err(|error| failure(&format!("read {}", bytes.name()), &error))?;
        Ok(Arc::new(Self { name: bytes.name().to_owned(), connection: Mutex::new(connection), _copy: copy }))
    }

    /// Every table and view, without SQLite's own and those that back a virtual table.
    pub fn tables(self: &Arc<Self>) -> Result<Vec<Part>> {
        const LIST: &str = r"SELECT name, type = 'table' AND NOT wr FROM pragma_table_list
            WHERE schema = 'main' AND type <> 'shadow' AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name";
        let listed: rusqlite::Result<Vec<(String, bool)>> = self
            .connection
            .lock()
            .prepare(LIST)
            .and_then(|mut list| list.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?.collect());
        let application = self.connection.lock().pragma_query_value(None, "application_id", |row| row.get(0));
        let doubt = (application == Ok(APPLICATION_ID)).then(|| {
            let message = format!("{} is a Herbrand database, and only its tables are being read", self.name);
            Diagnostic::warning(message)
                .with_remedy("give it with --db, for its rules and its compound terms")
        });
        let part = |(name, has_rowid): (String, bool)| {
            let mut shape =
                self.shape(&format!("SELECT * FROM {}", quote_name(&name)), Some((&name, has_rowid)));
            shape.iter_mut().for_each(|shape| shape.doubts.extend(doubt.clone()));
            (name, shape)
        };
        Ok(listed
            .map_err(|error| failure(&format!("read {}", self.name), &error))?
            .into_iter()
            .map(part)
            .collect())
    }

    /// The result of the user's own query.
    pub fn query(self: &Arc<Self>, sql: &str) -> Result<Shape> {
        self.shape(sql, None)
    }

    fn shape(self: &Arc<Self>, sql: &str, table: Option<(&str, bool)>) -> Result<Shape> {
        let action = table.map_or(format!("run the query on {}", self.name), |(name, _)| {
            format!("read {}[{name}]", self.name)
        });
        let connection = self.connection.lock();
        let statement = connection.prepare(sql).map_err(|error| failure(&action, &error))?;
        if statement.column_count() == 0 || !statement.readonly() {
            let error = Diagnostic::error(format!("cannot {action}: a source is only ever read"));
            return Err(error.with_remedy("give a `select` statement").into());
        }
        let columns: Vec<String> = statement.column_names().into_iter().map(str::to_owned).collect();
        let is_free = |alias: &&str| !columns.iter().any(|column| column.eq_ignore_ascii_case(alias));
        let from = match table {
            Some((name, has_rowid)) => {
                let rowid = ["rowid", "_rowid_", "oid"].into_iter().filter(|_| has_rowid).find(is_free);
                From::Table { name: quote_name(name), rowid }
            }
            None => From::Query(sql.to_owned()),
        };
        Ok(Shape::new(
            columns.len(),
            Some(columns.clone()),
            Select { file: self.clone(), action, from, columns },
        ))
    }
}

/// Whether a part of the database's state lies in a file beside it.
fn has_log(path: &Path) -> bool {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let name = path.file_name().unwrap_or_default().display();
    ["wal", "journal"].iter().any(|suffix| path.with_file_name(format!("{name}-{suffix}")).exists())
}

pub(super) fn connect(path: &Path, immutable: bool) -> rusqlite::Result<Connection> {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = if immutable {
        let escaped: String =
            absolute.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
        Connection::open_with_flags(
            format!("file:{escaped}?immutable=1"),
            flags | OpenFlags::SQLITE_OPEN_URI,
        )?
    } else {
        Connection::open_with_flags(absolute, flags)?
    };
    connection.busy_timeout(PATIENCE)?;
    // Opening is lazy, and this finds out whether the file can be read.
    connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
    Ok(connection)
}

enum From {
    Table { name: String, rowid: Option<&'static str> },
    Query(String),
}

struct Select {
    file: Arc<SqliteFile>,
    action: String,
    from: From,
    columns: Vec<String>,
}

impl Reader for Select {
    fn rules(&self) -> Rules {
        Rules { typed: true, presumed_decimal: [Some(Convention::First), None], ..Rules::default() }
    }

    fn scan(&self, loader: &Loader) -> Result<Vec<Diagnostic>> {
        let connection = self.file.connection.lock();
        let monitor = loader.job.monitor.clone();
        let failed = |error| loader.check_limits().err().unwrap_or_else(|| failure(&self.action, &error));
        connection
            .progress_handler(STEPS_BETWEEN_CHECKS, Some(move || monitor.check().is_err()))
            .map_err(failed)?;
        let outcome = self.read(&connection, loader, &failed);
        connection.progress_handler(0, None::<fn() -> bool>).map_err(failed)?;
        outcome
    }
}

impl Select {
    /// The statement, in which unwanted columns are `NULL` and a rowid follows the others.
    fn sql(&self, wanted: &[bool]) -> Cow<'_, str> {
        let (name, rowid) = match &self.from {
            From::Table { name, rowid } => (name, rowid),
            From::Query(sql) => return Cow::Borrowed(sql),
        };
        // Without the `t.`, SQLite would take the name of a column that has been dropped for a text.
        let column = |(column, &wanted): (&String, _)| {
            if wanted { format!("t.{}", quote_name(column)) } else { "NULL".into() }
        };
        let list: Vec<String> =
            self.columns.iter().zip(wanted).map(column).chain(rowid.map(str::to_owned)).collect();
        // An index would make the order of the rows depend on the columns that are wanted.
        Cow::Owned(format!("SELECT {} FROM {name} AS t NOT INDEXED", list.join(", ")))
    }

    fn read(
        &self,
        connection: &Connection,
        loader: &Loader,
        failed: &dyn Fn(rusqlite::Error) -> Error,
    ) -> Result<Vec<Diagnostic>> {
        let wanted = loader.wants(self.columns.len());
        let has_rowid = matches!(self.from, From::Table { rowid: Some(_), .. });
        let mut statement = connection.prepare(&self.sql(&wanted)).map_err(failed)?;
        let mut rows = statement.query([]).map_err(failed)?;
        let mut grid = Grid::new(wanted.len());
        let (mut count, mut warning, mut scratch) = (0, None, None::<Arc<Dictionary>>);
        while let Some(row) = rows.next().map_err(failed)? {
            count += 1;
            let line =
                if has_rowid { row.get::<_, i64>(wanted.len()).map_err(failed)? as u64 } else { count };
            let mut size = 0;
            for (column, &wanted) in wanted.iter().enumerate() {
                let value = if wanted { row.get_ref(column).map_err(failed)? } else { ValueRef::Null };
                size +=
                    if let ValueRef::Text(bytes) | ValueRef::Blob(bytes) = value { bytes.len() } else { 0 };
                if size > limits::ROW_BYTES {
                    return Err(limits::long_row()
                        .at_place(loader.job.place(line))
                        .with_remedy("pick the other columns with `sql(...)` in `input`")
                        .into());
                }
                if let Some(change) =
                    push(&mut grid, value, scratch.as_deref().unwrap_or(loader.job.dictionary))
                        .filter(|_| warning.is_none())
                {
                    let message = format!("column `{}` holds {change}", self.columns[column]);
                    let remedy = "convert it as you see fit with `sql(...)` in `input`";
                    warning = Some(
                        Diagnostic::warning(message).at_place(loader.job.place(line)).with_remedy(remedy),
                    );
                }
            }
            grid.end_row(line);
            if grid.is_full() {
                loader.accept_next(&mut grid)?;
                scratch = loader.scratch();
                grid.scratch.clone_from(&scratch);
            }
        }
        loader.accept_next(&mut grid)?;
        Ok(warning.into_iter().collect())
    }
}

/// Adds a value to the grid, and says so if it had to be changed.
fn push(grid: &mut Grid, value: ValueRef, dictionary: &Dictionary) -> Option<&'static str> {
    match value {
        ValueRef::Null => grid.push_value(crate::term::Word::NULL),
        ValueRef::Integer(int) => grid.push_value(dictionary.int(int)),
        ValueRef::Real(float) => match Number::float(float) {
            Ok(number) => grid.push_value(dictionary.number(number)),
            Err(_) => {
                grid.push(&float.to_string(), Mark::Text);
                return Some("an infinite number, which was read as text");
            }
        },
        ValueRef::Text(bytes) => match std::str::from_utf8(bytes) {
            Ok(text) => grid.push(text, Mark::Text),
            Err(_) => {
                grid.push(&encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0, Mark::Text);
                return Some("text that is not UTF-8, which was read as windows-1252");
            }
        },
        ValueRef::Blob(bytes) => {
            let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
            let hex: String =
                digits.map(|digit| char::from(b"0123456789ABCDEF"[usize::from(digit)])).collect();
            grid.push(&format!("X'{hex}'"), Mark::Text);
        }
    }
    None
}
