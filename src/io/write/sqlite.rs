//! Relations as SQLite tables. One transaction replaces them, and the rest of the file is kept.
//!
//! The rows are spooled first, since they decide the types of the columns, and so that the file is not locked while
//! they are found.

use std::path::Path;

use rusqlite::{Connection, Statement, Transaction, TransactionBehavior};

use super::Sheet;
use super::atomic::{Draft, Flush, check_writable, folder_of, unwritable};
use super::fidelity::Survey;
use super::spool::Spool;
use crate::io::names::make_distinct;
use crate::io::sqlite::{PATIENCE, failure, quote_name};
use crate::report::Result;
use crate::term::{View, Word};

pub fn write(path: &Path, surveys: &mut [Survey]) -> Result<()> {
    check_writable(path)?;
    let mut spools = Vec::new();
    for survey in &mut *surveys {
        let mut spool = Spool::new(folder_of(path), survey.sheet.table_columns().len());
        survey.each_table_row(&mut |row| Ok(spool.push(row).map_err(|error| unwritable(path, error))?))?;
        spools.push(spool);
    }
    let draft =
        (!path.exists()).then(|| Draft::new(path)).transpose().map_err(|error| unwritable(path, error))?;
    let failed = |error| failure(&format!("write {}", path.display()), &error);
    let mut connection = connect(draft.as_ref().map_or(path, |draft| draft.file.path())).map_err(failed)?;
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate).map_err(failed)?;
    let names =
        make_distinct(surveys.iter().map(|it| it.sheet.name.to_owned()).collect(), str::to_ascii_lowercase);
    for ((name, survey), spool) in names.iter().zip(&*surveys).zip(spools) {
        let (mut statement, mut scratch) =
            (create(&transaction, name, survey).map_err(failed)?, String::new());
        spool.drain(|row| {
            survey.sheet.check()?;
            insert(&mut statement, &survey.sheet, row, &mut scratch).map_err(failed)
        })?;
    }
    transaction.commit().map_err(failed)?;
    drop(connection);
    Ok(draft.map_or(Ok(()), |draft| draft.commit(Flush::First)).map_err(|error| unwritable(path, error))?)
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    // A relative name could be taken for `:memory:` or a URI.
    let connection = Connection::open(Path::new(".").join(path))?;
    connection.busy_timeout(PATIENCE)?;
    // Dropping a table must not delete the rows of other tables that refer to it.
    connection.pragma_update(None, "foreign_keys", false)?;
    Ok(connection)
}

/// Replaces a table by an empty one, and gives the statement that inserts a row.
fn create<'t>(transaction: &'t Transaction, name: &str, survey: &Survey) -> rusqlite::Result<Statement<'t>> {
    // A column of several types gets none, since SQLite would convert values to it.
    let define = |(at, name): (usize, &String)| match survey.sql_type(at) {
        Some(kind) => format!("{} {kind}", quote_name(name)),
        None => quote_name(name),
    };
    let (table, columns) =
        (quote_name(name), make_distinct(survey.sheet.table_columns(), str::to_ascii_lowercase));
    let definitions: Vec<String> = columns.iter().enumerate().map(define).collect();
    transaction.execute(&format!("DROP TABLE IF EXISTS {table}"), [])?;
    transaction.execute(&format!("CREATE TABLE {table} ({})", definitions.join(", ")), [])?;
    transaction.prepare(&format!("INSERT INTO {table} VALUES ({})", vec!["?"; columns.len()].join(", ")))
}

fn insert(
    statement: &mut Statement,
    sheet: &Sheet,
    row: &[Word],
    scratch: &mut String,
) -> rusqlite::Result<()> {
    for (&word, parameter) in row.iter().zip(1usize..) {
        match sheet.dictionary.view(word) {
            View::Null => statement.raw_bind_parameter(parameter, rusqlite::types::Null),
            View::Int(int) => statement.raw_bind_parameter(parameter, int),
            View::Float(float) => statement.raw_bind_parameter(parameter, float),
            _ => statement.raw_bind_parameter(parameter, sheet.bare(word, scratch)),
        }?;
    }
    statement.raw_execute().map(drop)
}
