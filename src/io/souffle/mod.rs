//! Soufflé's inputs and outputs. A declaration gives every column its type, so nothing is guessed.

mod cell;
mod delimited;
mod json;
mod print;
mod sqlite;
mod symbols;
mod value;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use write::Output;

use super::bytes::Bytes;
use super::cell::{CellType, ColumnType};
use super::names::snake_case;
use super::sieve::Batch;
use super::table::{Loaded, Request, Table};
use crate::program::souffle::{Channel, Port, Settings, Sort, Transfer, Types, Unit};
use crate::report::{Diagnostic, Error, Result};
use crate::store::{Relation, Rows};

/// One `.input`, and the file that it was found in.
#[derive(Clone)]
pub struct Input {
    transfer: Transfer,
    types: Arc<Types>,
    /// Whether symbols get ordinals as they are read.
    is_ordered: bool,
    /// Whether no folder was stated, so that a source of the same name may take its place.
    is_movable: bool,
    bytes: Result<Bytes>,
}

/// The rows in the order of the file, and the line of each if that was asked for.
pub(super) struct Read {
    pub rows: Rows,
    pub lines: Vec<u64>,
}

/// The file of an input, unless that is standard input. It need not exist.
pub fn locate(transfer: &Transfer, settings: &Settings, program: &Path) -> Option<PathBuf> {
    let (file, beside) = (file_of(transfer)?, program.parent().unwrap_or(Path::new("")));
    let usual = [file.to_owned(), beside.join(file), beside.join("facts").join(file)];
    let stated = settings.fact_folder.as_ref().map(|folder| folder.join(file));
    stated.or_else(|| usual.into_iter().find(|path| path.exists())).or(Some(file.to_owned()))
}

/// The table for an input. A file that is missing fails only the goals that need it.
pub fn open(unit: &Unit, transfer: &Transfer, path: &Path) -> Table {
    Table::declared(Input {
        transfer: transfer.clone(),
        types: unit.types.clone(),
        is_ordered: unit.is_ordered,
        is_movable: unit.settings.fact_folder.is_none(),
        bytes: found(path, transfer),
    })
}

fn file_of(transfer: &Transfer) -> Option<&Path> {
    match &transfer.channel {
        Channel::Text(Port::File(path), _)
        | Channel::Json(Port::File(path), _)
        | Channel::Sqlite(path, _) => Some(path),
        _ => None,
    }
}

fn found(path: &Path, transfer: &Transfer) -> Result<Bytes> {
    let placed = |diagnostic: Diagnostic| {
        diagnostic.at(&transfer.span).with_remedy("give the folder of the fact files with -F")
    };
    Bytes::open(path).map_err(|error| error.amend(placed))
}

/// Lets the sources that were given beside a program supply its inputs. A file with the name that an
/// `.input` asks for is read as that says; any other table of the relation's name stands in for a missing file.
pub fn supply_inputs(tables: &mut Vec<Table>) {
    let mut spent = Vec::new();
    for at in 0..tables.len() {
        let Some(input) = tables[at].declaration().filter(|input| input.is_movable).cloned() else {
            continue;
        };
        let Some(file) = file_of(&input.transfer).map(Path::file_name) else { continue };
        let others = || (0..tables.len()).filter(|&other| tables[other].declaration().is_none());
        let same_file: Vec<usize> =
            others().filter(|&other| tables[other].path().is_some_and(|it| it.file_name() == file)).collect();
        let name = input.name();
        let namesake = others().find(|&other| [name, &snake_case(name)].contains(&tables[other].name()));
        if let Some(path) = same_file.first().and_then(|&other| tables[other].path()) {
            tables[at] =
                Table::declared(Input { bytes: found(path, &input.transfer), is_movable: false, ..input });
            spent.extend(same_file);
        } else if let Some(other) = namesake.filter(|_| input.bytes.is_err()) {
            tables[other] = tables[other].renamed(name.to_owned());
            spent.push(at);
        }
    }
    let mut places = 0..;
    tables.retain(|_| places.next().is_some_and(|at| !spent.contains(&at)));
}

impl Input {
    pub(super) fn name(&self) -> &str {
        &self.transfer.name
    }

    pub(super) fn attributes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.transfer.attributes.iter().map(|(name, _)| name.trim_start_matches('?'))
    }

    pub(super) fn bytes(&self) -> Result<&Bytes, &Error> {
        self.bytes.as_ref()
    }

    /// Whether it has work for every thread, or must wait its turn to give out ordinals.
    pub(super) fn is_read_alone(&self) -> bool {
        self.is_ordered || self.bytes().is_ok_and(|bytes| bytes.stored_len() > 2 * delimited::CHUNK_BYTES)
    }

    fn sorts(&self) -> Vec<Sort> {
        self.transfer.attributes.iter().map(|&(_, ty)| self.types.sort(ty)).collect()
    }

    pub(super) fn rows(&self, request: &Request, with_lines: bool) -> Result<Read> {
        let bytes = self.bytes().map_err(Error::clone)?;
        let mut read = match &self.transfer.channel {
            Channel::Text(_, format) => return delimited::read(self, bytes, format, request, with_lines),
            Channel::Sqlite(_, table) => return sqlite::read(self, bytes, table, request),
            _ => json::read(self, bytes, request.dictionary)?,
        };
        let all = std::mem::replace(&mut read.rows, Rows::new(self.attributes().len()));
        self.take_in(&mut read.rows, all, request);
        Ok(read)
    }

    /// Appends what is kept of the next rows of the file. Every process meets every symbol, so that they agree on
    /// the ordinals.
    fn take_in(&self, kept: &mut Rows, next: Rows, request: &Request) {
        if self.is_ordered {
            request.dictionary.note_appearances(next.words());
        }
        match request.sieve {
            Some(sieve) => sieve.add(kept, Batch::new(next, None)),
            None => kept.append(&next),
        }
    }

    pub(super) fn load(&self, request: &Request) -> Result<Loaded> {
        let rows = self.rows(request, false)?.rows;
        let column = |sort| {
            let kind = match sort {
                Sort::Number | Sort::Unsigned => CellType::Int,
                Sort::Float => CellType::Float,
                Sort::Symbol => CellType::Text,
                Sort::Record(_) | Sort::Algebraic(_) => CellType::Any,
            };
            ColumnType { kind, first_text: None }
        };
        let types = self.sorts().into_iter().map(column).collect();
        Ok(Loaded {
            rows_read: rows.len(),
            relation: Relation::new(rows, request.threads),
            warnings: Vec::new(),
            types,
        })
    }

    /// The error for a cell of the attribute `at`, without its place.
    fn misfit(&self, at: usize, cell: &str) -> Diagnostic {
        let (Transfer { name, span, .. }, (attribute, ty)) = (&self.transfer, &self.transfer.attributes[at]);
        let sort = match self.types.sort(*ty) {
            Sort::Number => "a signed 32-bit number".to_owned(),
            Sort::Unsigned => "an unsigned 32-bit number".to_owned(),
            Sort::Float => "a float".to_owned(),
            _ => format!("a value of the type {}", self.types.name(*ty)),
        };
        Diagnostic::error(format!(
            "`{cell:.80}` is not {sort}, as the attribute {attribute} of {name} must be"
        ))
        .with_remedy(format!(
            "mend the file, or the declaration; if this is a header, add headers=true at {span}"
        ))
    }
}
