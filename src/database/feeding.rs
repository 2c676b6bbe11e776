//! Which relation a table feeds, and how its columns become that relation's arguments.

use std::sync::Arc;

use crate::io::{CellType, ColumnType, Request, Sieve, Table};
use crate::program::{Column, Script, TableShape, Type};
use crate::report::{Diagnostic, Result};
use crate::run::Monitor;
use crate::store::Relation;
use crate::term::Functor;

/// What loading needs beside the catalog.
pub struct Loading<'a> {
    pub script: &'a Script,
    pub threads: usize,
    pub monitor: &'a Monitor,
    pub warnings: &'a mut Vec<Diagnostic>,
}

impl<'a> Loading<'a> {
    pub fn request<'r>(
        &self,
        wanted: &'r [bool],
        declared: Option<&'r [(Option<String>, CellType)]>,
        sieve: Option<&'r Sieve>,
    ) -> Request<'r>
    where
        'a: 'r,
    {
        let Loading { script, threads, monitor, .. } = *self;
        Request { wanted, declared, places: None, sieve, dictionary: &script.dictionary, threads, monitor }
    }
}

/// The wanted columns of a table that feeds `functor`, and their types. If another source has given the columns `names`,
/// they are matched by name if the table has the same ones, and otherwise by position, with a warning.
pub fn read_as(
    table: &Table,
    functor: Functor,
    names: Option<&[String]>,
    (wanted, sieve): (&[bool], Option<&Sieve>),
    loading: &mut Loading,
) -> Result<(Relation, Vec<ColumnType>)> {
    let declared = declared_types(functor, loading.script);
    let unlike = table.columns().zip(names).filter(|(own, names)| own != names && declared.is_none());
    let places = unlike.and_then(|(own, names)| places_of(names, own));
    if let (Some((own, names)), None) = (unlike, &places) {
        let message = format!("{} is matched to `{}` by position", table.origin(), table.name());
        let note = format!("its columns are {}, not {}", own.join(", "), names.join(", "));
        loading
            .warnings
            .push(Diagnostic::warning(message).with_note(note).with_remedy("give it the same header"));
    }
    let request = loading.request(wanted, declared.as_deref(), sieve);
    let read = table.read(&Request { places: places.as_deref(), ..request })?;
    loading.warnings.extend(read.warnings);
    Ok((read.relation, read.types))
}

/// Where each of the `wanted` names stands among those `given`, if all do.
pub fn places_of(wanted: &[String], given: &[String]) -> Option<Vec<usize>> {
    wanted.iter().map(|name| given.iter().position(|it| it == name)).collect()
}

/// Those of `tables` that feed a relation, or would if they could be opened.
pub fn feeding<'t>(tables: &'t [Table], functor: Functor, script: &Script) -> Vec<&'t Table> {
    let named = tables.iter().filter(|table| table.name() == script.dictionary.name(functor.name));
    named
        .filter(|table| table.failure().is_some() || shape(table, script).arity == Some(functor.arity))
        .collect()
}

/// The relation that a table feeds. A `pred` declaration of its name has the last word on the arity:
/// it may pick some of the columns by name, and reading reports a table that does not fit it.
pub fn shape(table: &Table, script: &Script) -> TableShape {
    let name = script.dictionary.text(table.name());
    let declared =
        script.definitions.iter().filter(|it| it.functor.name == name && it.declaration.columns.is_some());
    let best = declared.filter(|it| it.rules.is_empty() || Some(it.functor.arity) == table.arity());
    let declared = best.map(|it| it.functor.arity).min_by_key(|&arity| Some(arity) != table.arity());
    let arity = declared.or(table.arity());
    TableShape {
        name,
        arity,
        columns: table.columns().filter(|columns| Some(columns.len()) == arity).map(Arc::from),
    }
}

pub fn declared_types(functor: Functor, script: &Script) -> Option<Vec<(Option<String>, CellType)>> {
    Some(script.definition(functor)?.declaration.columns.as_ref()?.iter().map(cell_type).collect())
}

fn cell_type(Column { name, ty }: &Column) -> (Option<String>, CellType) {
    let ty = match ty {
        Type::Int => CellType::Int,
        Type::Float => CellType::Float,
        Type::Text => CellType::Text,
        Type::Date => CellType::Date,
        Type::Any | Type::List(_) => CellType::Any,
    };
    (name.clone(), ty)
}
