//! `IO=sqlite`. A relation `r` is read from the table or view `r`. It is written as Soufflé writes it: to a
//! table `_r` in which symbols are numbers from `__SymbolTable`, and a view `r` that spells them out.

use std::path::Path;

use hashbrown::HashMap;
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, OpenFlags, Transaction, params_from_iter};

use super::print::Printer;
use super::value::Values;
use super::write::Batches;
use super::{Input, Read};
use crate::io::bytes::Bytes;
use crate::io::sqlite::quote_name;
use crate::io::table::Request;
use crate::program::souffle::{Sort, Transfer};
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::run::Monitor;
use crate::store::Rows;
use crate::term::{View, Word};

const BATCH_ROWS: usize = 1 << 14;

pub fn read(input: &Input, bytes: &Bytes, table: &str, request: &Request) -> Result<Read> {
    let (sorts, span) = (input.sorts(), &input.transfer.span);
    let failed = |cause: rusqlite::Error| {
        Diagnostic::error(format!("cannot read {table} from {}: {cause}", bytes.name()))
            .at(span)
            .with_remedy(format!("it needs a table or view {table}, with a column for each attribute"))
    };
    let connection =
        Connection::open_with_flags(bytes.name(), OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(failed)?;
    let mut statement =
        connection.prepare(&format!("SELECT * FROM {}", quote_name(table))).map_err(failed)?;
    let (mut found, mut rows) = (statement.query([]).map_err(failed)?, Rows::new(sorts.len()));
    let values = Values { types: &input.types, dictionary: request.dictionary, is_ordered: input.is_ordered };
    let (mut batch, mut number) = (rows.clone(), 0);
    while let Some(row) = found.next().map_err(failed)? {
        request.monitor.check().map_err(|stop| stop.during(format!("reading {}", bytes.name())))?;
        number += 1;
        let words = sorts.iter().enumerate().map(|(at, &sort)| {
            let cell = match row.get_ref(at).map_err(failed)? {
                ValueRef::Null => "".into(),
                ValueRef::Integer(int) => int.to_string().into(),
                ValueRef::Real(float) => float.to_string().into(),
                ValueRef::Text(text) | ValueRef::Blob(text) => String::from_utf8_lossy(text),
            };
            let note = || format!("in row {number} of {}[{table}]", bytes.name());
            let misfit = || {
                input
                    .misfit(at, &cell)
                    .at(span)
                    .with_note(note())
                    .with_remedy("mend the row, or the declaration")
            };
            values.cell(&cell, sort).ok_or_else(misfit)
        });
        let words = words.collect::<Result<Vec<Word>, _>>()?;
        batch.push(&words);
        if batch.len() == BATCH_ROWS {
            input.take_in(&mut rows, std::mem::replace(&mut batch, Rows::new(sorts.len())), request);
        }
    }
    input.take_in(&mut rows, batch, request);
    Ok(Read { rows, lines: Vec::new() })
}

/// Replaces the relation in the database, which is made if need be, and leaves the rest of that alone.
pub fn write(
    path: &Path,
    table: &str,
    transfer: &Transfer,
    batches: Batches,
    printer: Printer,
    monitor: &Monitor,
) -> Result<()> {
    let failed = |cause: rusqlite::Error| {
        let diagnostic = Diagnostic::error(format!("cannot write {table} to {}: {cause}", path.display()));
        Error::new(
            ErrorKind::Runtime,
            diagnostic.at(&transfer.span).with_remedy("name another file with dbname"),
        )
    };
    let sorts: Vec<Sort> = transfer.attributes.iter().map(|&(_, ty)| printer.types.sort(ty)).collect();
    let mut connection = Connection::open(path).map_err(failed)?;
    let transaction = connection.transaction().map_err(failed)?;
    transaction.execute_batch(&schema(table, transfer, &sorts)).map_err(failed)?;
    let marks = if sorts.is_empty() { "0".to_owned() } else { vec!["?"; sorts.len()].join(", ") };
    let (insert, mut symbols) =
        (format!("INSERT INTO {} VALUES ({marks})", quote_name(&format!("_{table}"))), HashMap::new());
    let mut insert = transaction.prepare(&insert).map_err(failed)?;
    for rows in batches {
        for row in rows?.iter() {
            monitor.check().map_err(|stop| stop.during(format!("writing {}", path.display())))?;
            let cells = row
                .iter()
                .zip(&sorts)
                .map(|(&word, &sort)| cell(word, sort, printer, &mut symbols, &transaction));
            insert
                .execute(params_from_iter(cells.collect::<Result<Vec<_>, _>>().map_err(failed)?))
                .map_err(failed)?;
        }
    }
    drop(insert);
    transaction.commit().map_err(failed)
}

fn schema(table: &str, transfer: &Transfer, sorts: &[Sort]) -> String {
    let (view, stored) = (quote_name(table), quote_name(&format!("_{table}")));
    let (mut columns, mut shown) = (Vec::new(), Vec::new());
    for (at, ((name, _), sort)) in transfer.attributes.iter().zip(sorts).enumerate() {
        let (kind, value) = match sort {
            Sort::Symbol => ("INTEGER", format!("(SELECT symbol FROM __SymbolTable WHERE id = \"{at}\")")),
            Sort::Number | Sort::Unsigned => ("INTEGER", format!("\"{at}\"")),
            Sort::Float => ("REAL", format!("\"{at}\"")),
            Sort::Record(_) | Sort::Algebraic(_) => ("TEXT", format!("\"{at}\"")),
        };
        columns.push(format!("\"{at}\" {kind}"));
        shown.push(format!("{value} AS {}", quote_name(name)));
    }
    // A table needs a column even for a relation that has none.
    let [columns, shown] =
        [columns, shown].map(|list| if list.is_empty() { "\"0\"".to_owned() } else { list.join(", ") });
    format!(
        "CREATE TABLE IF NOT EXISTS __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE);
         DROP VIEW IF EXISTS {view}; DROP TABLE IF EXISTS {stored};
         CREATE TABLE {stored} ({columns}); CREATE VIEW {view} AS SELECT {shown} FROM {stored};"
    )
}

fn cell(
    word: Word,
    sort: Sort,
    printer: Printer,
    symbols: &mut HashMap<Word, i64>,
    database: &Transaction,
) -> rusqlite::Result<Value> {
    Ok(match (printer.dictionary.view(word), symbols.get(&word)) {
        (View::Int(int), _) => Value::Integer(int),
        (View::Float(float), _) => Value::Real(float),
        (View::Text(_), Some(&id)) if sort == Sort::Symbol => Value::Integer(id),
        (View::Text(text), None) if sort == Sort::Symbol => {
            let sql = "INSERT INTO __SymbolTable (symbol) VALUES (?) ON CONFLICT DO UPDATE SET symbol = symbol RETURNING id";
            let id = database.prepare_cached(sql)?.query_row([text], |row| row.get(0))?;
            symbols.insert(word, id);
            Value::Integer(id)
        }
        _ => {
            let mut text = String::new();
            printer.cell(word, sort, &mut text);
            Value::Text(text)
        }
    })
}
