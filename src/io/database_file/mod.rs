//! The database file: a SQLite file with a plain table for each relation, and the rules beside them.
//!
//! The format is described in `docs/database-file.md`, and every later version must go on reading it.
//!
//! The file is read whole, in one SQLite transaction, and no lock is held between commits. A writer takes
//! the lock first and then looks whether anyone else has written, so it never works from a stale copy.
//! SQLite's rollback journal makes a commit all or nothing, and leaves a single file at rest.
//!
//! A process of a cluster keeps only its share of a large table, until it turns out to need the rest.

mod failure;
mod programs;
mod table;
mod term;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use failure::Failure;
use hashbrown::HashMap;
pub use programs::StoredProgram;
use rusqlite::{Connection, OpenFlags};
pub use table::TableShare;
use table::{Extent, Table};

use super::sieve::{Portion, Sieve};
use crate::report::{Error, Result};
use crate::run::Limits;
use crate::store::{Change, Relation, Rows};
use crate::term::{Dictionary, Functor, Word};

/// `Hrbr`, in the header of the file.
pub(super) const APPLICATION_ID: i32 = 0x4872_6272;
/// The `user_version` in the header.
const FORMAT: i32 = 1;
const SCHEMA: &str = "
    CREATE TABLE herbrand_relations (name TEXT NOT NULL, arity INTEGER NOT NULL, table_name TEXT NOT NULL, \
        column_names TEXT, PRIMARY KEY (name, arity));
    CREATE TABLE herbrand_rules (id INTEGER PRIMARY KEY, program INTEGER NOT NULL, source TEXT, \
        line INTEGER NOT NULL, clause TEXT NOT NULL);";

/// How long to wait for another process's lock.
const PATIENCE: Duration = Duration::from_secs(5);
/// A process that commits without pause leaves only short gaps, so the lock is tried often.
const RETRY: Duration = Duration::from_micros(500);

pub struct DatabaseFile {
    path: PathBuf,
    connection: Connection,
    dictionary: Arc<Dictionary>,
    /// SQLite's `data_version`, while `tables` and `programs` are known to be what the file held at it.
    version: Option<i64>,
    tables: HashMap<Functor, Table>,
    programs: Vec<StoredProgram>,
    portion: Option<Portion>,
    /// A table that appears later may be a change to a relation that is followed, and is read whole.
    is_unread: bool,
    /// Whether it is refreshed again and again.
    pub is_followed: bool,
    /// The absolute path, and the identity of the file that was there when it was opened.
    opened: (PathBuf, Option<(u64, u64)>),
}

/// The version, the tables and the programs.
type Contents = (Option<i64>, HashMap<Functor, Table>, Vec<StoredProgram>);

/// Reads a table again, and gives the numbered rows that a sieve keeps.
type Rereading<'a> = &'a mut dyn FnMut(&Sieve) -> Result<Rows>;

/// A request to make some distinct rows present or absent.
pub struct Edit {
    pub functor: Functor,
    pub rows: Rows,
    pub present: bool,
}

/// What a commit writes.
pub struct Commit<'a> {
    pub edits: &'a [Edit],
    /// All the programs, unless they are as they were.
    pub programs: Option<Vec<StoredProgram>>,
    /// The column names for a new table.
    pub columns: &'a dyn Fn(Functor) -> Option<Arc<[String]>>,
    pub limits: Limits<'a>,
}

impl DatabaseFile {
    /// Reads nothing but the header; see [`refresh`](Self::refresh).
    pub fn open(
        path: &Path,
        create: bool,
        portion: Option<Portion>,
        dictionary: Arc<Dictionary>,
    ) -> Result<Self> {
        let connection =
            connect(path, create).map_err(|it| it.into_error("open", &path.display().to_string()))?;
        let opened = (std::path::absolute(path).unwrap_or_else(|_| path.to_owned()), identity(path));
        let (path, tables) = (path.to_owned(), HashMap::new());
        Ok(Self {
            path,
            connection,
            dictionary,
            version: None,
            tables,
            programs: Vec::new(),
            portion,
            is_unread: true,
            is_followed: false,
            opened,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn programs(&self) -> &[StoredProgram] {
        &self.programs
    }

    /// The relations that have tables, and the names of their columns.
    pub fn relations(&self) -> impl Iterator<Item = (Functor, Option<Arc<[String]>>)> {
        self.tables.iter().map(|(&functor, table)| (functor, table.columns.clone()))
    }

    pub fn has(&self, functor: Functor) -> bool {
        self.tables.contains_key(&functor)
    }

    /// Whether a table that is whole here has a row.
    pub fn contains(&self, functor: Functor, row: &[Word]) -> bool {
        self.tables.get(&functor).is_some_and(|table| table.contains(row))
    }

    /// All the rows of a table, which is whole from then on.
    pub fn rows(&mut self, functor: Functor) -> Result<Rows> {
        if self.tables.get(&functor).is_some_and(|table| !matches!(table.extent, Extent::Whole)) {
            self.reading(|file| file.complete(functor).map_err(|failure| file.error("read", failure)))?;
        }
        Ok(self.tables.get(&functor).map_or(Rows::new(functor.arity), |table| table.rows.clone()))
    }

    fn complete(&mut self, functor: Functor) -> Result<(), Failure> {
        // The next refresh brings the other tables up to the same state, but cannot tell what a lent one has missed.
        if self.present_version()?.0 != self.version && (!self.is_followed || self.is_lent(functor)) {
            return Err(Failure::Outdated);
        }
        self.tables.get_mut(&functor).map_or(Ok(()), |table| table.read(&self.connection, &self.dictionary))
    }

    /// What this process has of a table, if that is a share.
    pub fn share(&self, functor: Functor) -> Option<&TableShare> {
        if let Extent::Share(share) = &self.tables.get(&functor)?.extent { Some(share) } else { None }
    }

    /// Leaves it to the caller to keep track of a table's rows. Before a commit, it must give back the numbered rows
    /// that the edits concern, and afterwards [`release`](Self::release) them.
    pub fn lend(&mut self, functor: Functor) {
        self.tables.get_mut(&functor).into_iter().for_each(|table| table.extent = Extent::Lent);
    }

    pub fn is_lent(&self, functor: Functor) -> bool {
        self.tables.get(&functor).is_some_and(|table| matches!(table.extent, Extent::Lent))
    }

    pub fn give_back(&mut self, functor: Functor, numbered: &Rows) {
        self.tables.get_mut(&functor).into_iter().for_each(|table| table.hold(numbered, &self.dictionary));
    }

    /// Gives back all the rows of a table, if that is still lent.
    pub fn end_loan(&mut self, functor: Functor, numbered: &Rows) {
        if let Some(table) =
            self.tables.get_mut(&functor).filter(|table| matches!(table.extent, Extent::Lent))
        {
            table.hold(numbered, &self.dictionary);
            table.extent = Extent::Whole;
        }
    }

    /// What has become of the rows that were given back.
    pub fn release(&mut self, functor: Functor) -> Rows {
        self.tables.get_mut(&functor).map_or(Rows::new(functor.arity + 1), |it| it.release(&self.dictionary))
    }

    /// Reads the file if another process has written to it, and then gives the change to each of the `followed`
    /// relations. A table that is lent goes to `reread` instead.
    pub fn refresh(
        &mut self,
        followed: impl Iterator<Item = Functor>,
        mut reread: impl FnMut(Functor, Rereading) -> Result<()>,
    ) -> Result<Option<Vec<(Functor, Change)>>> {
        let read = |file: &mut Self| {
            let failed = |failure| file.error("read", failure);
            let Some((version, tables, programs)) = file.read().map_err(failed)? else { return Ok(None) };
            for &functor in file.tables.keys().filter(|&&functor| file.is_lent(functor)) {
                reread(functor, &mut |sieve| match tables.get(&functor) {
                    Some(table) => table.sift(&file.connection, &file.dictionary, sieve).map_err(failed),
                    None => Ok(Rows::new(functor.arity + 1)),
                })?;
            }
            (file.version, file.programs, file.is_unread) = (version, programs, false);
            Ok(Some(std::mem::replace(&mut file.tables, tables)))
        };
        self.follow_path()?;
        let Some(old) = self.reading(read)? else { return Ok(None) };
        let change = |functor: Functor| {
            let [old, new] = [&old, &self.tables].map(|tables| tables.get(&functor).map(|table| &table.rows));
            let set =
                |rows: Option<&Rows>| Relation::new(rows.cloned().unwrap_or(Rows::new(functor.arity)), 1);
            (old != new).then(|| (functor, Change::between(&set(old), &set(new))))
        };
        Ok(Some(followed.filter_map(change).collect()))
    }

    /// Opens the file that has taken the place of its own, if one has.
    fn follow_path(&mut self) -> Result<()> {
        let found = identity(&self.opened.0);
        if found.is_some() && found != self.opened.1 && self.connection.is_autocommit() {
            self.connection =
                connect(&self.opened.0, false).map_err(|failure| self.error("open", failure))?;
            (self.opened.1, self.version) = (found, None);
        }
        Ok(())
    }

    /// Lets `read` see one state of the file.
    fn reading<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        // Unlike `BEGIN`, a savepoint may lie within the writer's transaction.
        self.execute("SAVEPOINT reading", "read")?;
        let outcome = read(self);
        _ = self.connection.execute_batch("RELEASE reading");
        outcome
    }

    /// Also says whether the file is still blank.
    fn present_version(&self) -> Result<(Option<i64>, bool), Failure> {
        let is_blank = check_header(&self.connection)?;
        Ok((Some(self.connection.pragma_query_value(None, "data_version", |row| row.get(0))?), is_blank))
    }

    /// What the file holds, if that is news. Each table is read to the extent that it was before.
    fn read(&self) -> Result<Option<Contents>, Failure> {
        let (Self { connection, dictionary, .. }, (version, is_blank)) = (self, self.present_version()?);
        if version == self.version {
            return Ok(None);
        } else if is_blank {
            return Ok(Some((version, HashMap::new(), Vec::new())));
        }
        let read = |entry: &rusqlite::Row| {
            let (functor, mut table) = Table::listed(entry, dictionary)?;
            let extent = self.tables.get(&functor).map(|old| &old.extent);
            let is_shared = self.is_unread || matches!(extent, Some(Extent::Share(_)));
            match (extent, self.portion.filter(|_| is_shared)) {
                (Some(Extent::Lent), _) => table.extent = Extent::Lent,
                (_, Some(portion)) => table.read_share(connection, dictionary, portion)?,
                _ => table.read(connection, dictionary)?,
            }
            Ok::<_, Failure>((functor, table))
        };
        let mut list =
            connection.prepare("SELECT name, arity, table_name, column_names FROM herbrand_relations")?;
        let tables = list.query_and_then([], read)?.collect::<Result<_, _>>()?;
        Ok(Some((version, tables, programs::read(connection)?)))
    }

    /// Has the next refresh read the file, whether or not it has changed.
    pub fn distrust(&mut self) {
        self.version = None;
    }

    /// Keeps other writers out until `commit` or `unlock`.
    pub fn lock(&mut self) -> Result<()> {
        self.follow_path()?;
        self.execute("BEGIN IMMEDIATE", "write")
    }

    pub fn unlock(&self) {
        // SQLite may have rolled back already, and a journal that is left behind is played by the next reader.
        _ = self.connection.execute_batch("ROLLBACK");
    }

    /// When this returns, the changes are on the disk, or else none of them is.
    pub fn commit(&mut self, commit: Commit) -> Result<()> {
        let version = self.version.take();
        self.write(commit).map_err(|failure| self.error("write", failure))?;
        self.version = version;
        Ok(())
    }

    fn write(&mut self, Commit { edits, programs, columns, limits }: Commit) -> Result<(), Failure> {
        let Self { connection, dictionary, tables, .. } = self;
        if check_header(connection)? {
            connection.pragma_update(None, "application_id", APPLICATION_ID)?;
            connection.pragma_update(None, "user_version", FORMAT)?;
            connection.execute_batch(SCHEMA)?;
        }
        for &Edit { functor, ref rows, present } in edits {
            if present && !tables.contains_key(&functor) {
                let relation = (dictionary.name(functor.name), functor.arity);
                tables.insert(functor, Table::create(connection, relation, columns(functor))?);
            }
            match tables.get_mut(&functor) {
                Some(table) if present => table.insert(connection, rows, dictionary, &|| Ok(limits()?))?,
                Some(table) => table.delete(connection, rows)?,
                None => {}
            }
        }
        if let Some(programs) = programs.filter(|programs| *programs != self.programs) {
            programs::write(connection, &programs)?;
            self.programs = programs;
        }
        Ok(connection.execute_batch("COMMIT")?)
    }

    fn execute(&self, sql: &str, verb: &str) -> Result<()> {
        self.connection.execute_batch(sql).map_err(|error| self.error(verb, error.into()))
    }

    fn error(&self, verb: &str, failure: Failure) -> Error {
        failure.into_error(verb, &self.path.display().to_string())
    }
}

/// What tells a file from another that is renamed to its path.
#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().map(|found| (found.dev(), found.ino()))
}

/// On other systems, a replacement goes unnoticed.
#[cfg(not(unix))]
fn identity(_: &Path) -> Option<(u64, u64)> {
    None
}

fn connect(path: &Path, create: bool) -> Result<Connection, Failure> {
    if !create && !path.exists() {
        return Err(Failure::Missing);
    } else if path.is_dir() {
        return Err(Failure::Folder);
    }
    // Even reading someone else's file in the usual way could play its journal or its log into it.
    if let Ok(look) = super::sqlite::connect(path, true)
        && let Err(refusal @ (Failure::Foreign | Failure::Newer(_))) = check_header(&look)
    {
        return Err(refusal);
    }
    let flags =
        OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    // A relative name could be taken for `:memory:` or a URI.
    let connection = Connection::open_with_flags(Path::new(".").join(path), flags)?;
    connection.busy_handler(Some(|tries| {
        std::thread::sleep(RETRY);
        RETRY * tries.unsigned_abs() < PATIENCE
    }))?;
    // A commit is the removal of the journal, and `EXTRA` waits until that too is on the disk.
    connection.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA trusted_schema = OFF")?;
    Ok(connection)
}

/// Refuses a file that is not ours to read, and says whether it is still blank.
fn check_header(connection: &Connection) -> Result<bool, Failure> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
    match (pragma("application_id")?, pragma("user_version")?) {
        (APPLICATION_ID, FORMAT) => Ok(false),
        (APPLICATION_ID, format) if format > FORMAT => Err(Failure::Newer(format)),
        (0, 0) if pragma("schema_version")? == 0 => Ok(true),
        _ => Err(Failure::Foreign),
    }
}
