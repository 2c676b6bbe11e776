//! What can be wrong with a database file, and the remedies.

use rusqlite::ErrorCode;

use super::{FORMAT, PATIENCE, term};
use crate::report::{Diagnostic, Error, ErrorKind};
use crate::run::Stop;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("there is no such file")]
    Missing,
    #[error("it is a folder")]
    Folder,
    #[error("it is not a Herbrand database")]
    Foreign,
    #[error("it has format {0}, and this version of Herbrand knows only format {FORMAT}")]
    Newer(i32),
    #[error("another process has kept it locked for {} s", PATIENCE.as_secs())]
    Busy,
    #[error("another process has written to it since its tables were shared out")]
    Outdated,
    #[error("the columns of the table `{0}` are not those that herbrand_relations lists")]
    Reshaped(String),
    #[error("column {column} of the table `{table}` holds no value of Herbrand's at rowid {rowid}")]
    Cell { table: String, rowid: i64, column: usize },
    #[error("the text of a term is longer than the limit of {} MiB", term::MOST_BYTES >> 20)]
    HugeTerm,
    #[error(transparent)]
    Stopped(#[from] Stop),
    #[error(transparent)]
    Sqlite(rusqlite::Error),
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy) => Self::Busy,
            Some(ErrorCode::NotADatabase) => Self::Foreign,
            _ => Self::Sqlite(error),
        }
    }
}

impl Failure {
    /// `verb` completes "cannot … the file".
    pub fn into_error(self, verb: &str, file: &str) -> Error {
        let remedy = match &self {
            Self::Stopped(stop) => return stop.clone().during(format!("writing {file}")),
            Self::Missing => "create it with `herbrand load --db FILE SOURCES`",
            Self::Folder | Self::Foreign => {
                "give it as a source, without --db, and name another file for the database"
            }
            Self::Newer(_) => "use a newer version of Herbrand",
            Self::Busy => "try again when that process has committed",
            Self::Outdated => "start again",
            Self::Reshaped(_) => "undo the change to that table with a SQLite client",
            Self::Cell { .. } => "make it null, a finite number, UTF-8 text, or the text of a term as a blob",
            Self::HugeTerm => "store its parts as facts of their own",
            Self::Sqlite(error) => match error.sqlite_error_code() {
                Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
                    "check the free space on the disk, and any limit on the size of files"
                }
                Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly) => {
                    "check that the file and its folder exist and can be written"
                }
                Some(ErrorCode::DatabaseCorrupt) => "restore it from a copy, or try `.recover` in sqlite3",
                _ => "look at its tables with a SQLite client",
            },
        };
        let kind = if matches!(self, Self::Busy | Self::Outdated | Self::Sqlite(_)) {
            ErrorKind::Runtime
        } else {
            ErrorKind::Input
        };
        Error::new(kind, Diagnostic::error(format!("cannot {verb} {file}: {self}")).with_remedy(remedy))
    }
}
