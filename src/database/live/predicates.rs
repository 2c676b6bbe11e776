//! The predicates that a database has now, and the types of their stored facts.

use super::Limits;
use crate::database::{Database, Options};
use crate::io::CellType;
use crate::program::Author;
use crate::report::{Result, plural};
use crate::store::Rows;
use crate::term::{Dictionary, Functor, View};

/// One of the user's predicates.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Predicate {
    /// The name, without quotes.
    pub name: String,
    /// The number of arguments.
    pub arity: usize,
    /// The names of the columns, if they have any.
    pub columns: Option<Vec<String>>,
    /// How many rules it has.
    pub rules: usize,
}

impl Database {
    /// The predicates, in the order of their names.
    pub fn predicates(&self) -> Result<Vec<Predicate>> {
        let own = self.program()?.predicates().map(|(_, it)| it).filter(|it| it.author == Author::User);
        let describe = |it: &crate::program::Predicate| Predicate {
            name: self.dictionary.name(it.functor.name).to_owned(),
            arity: it.functor.arity,
            columns: it.columns.as_deref().map(Vec::from),
            rules: it.clauses.len(),
        };
        let mut all: Vec<Predicate> = own.map(describe).collect();
        all.sort_by(|a, b| (&a.name, a.arity).cmp(&(&b.name, b.arity)));
        Ok(all)
    }

    /// The `pred` declaration that fits a predicate's stored facts as they are now, with their number in a
    /// comment. It is empty if the predicate has only rules.
    pub fn declaration(&self, predicate: &Predicate, options: &Options) -> Result<String> {
        let functor = Functor { name: self.dictionary.text(&predicate.name), arity: predicate.arity };
        self.make_changing(functor, &Limits::new(options))?;
        let facts = self.catalog.changing().rows(functor).snapshot();
        if facts.rows().is_empty() && predicate.rules > 0 {
            return Ok(String::new());
        }
        let declared = self.declared_types(functor);
        let type_of = |at: usize| {
            declared.get(at).copied().unwrap_or_else(|| column_type(facts.rows(), at, &self.dictionary))
        };
        let types: Vec<CellType> = (0..functor.arity).map(type_of).collect();
        let declaration = self.pred_line(&predicate.name, predicate.columns.as_deref(), &types);
        Ok(format!("% {}: {}\n{declaration}", self.quoted(&predicate.name), plural(facts.len(), "fact")))
    }
}

fn column_type(rows: &Rows, column: usize, dictionary: &Dictionary) -> CellType {
    let mut types = rows.column(column).filter_map(|word| match dictionary.view(word) {
        View::Null => None,
        View::Int(_) => Some(CellType::Int),
        View::Float(_) => Some(CellType::Float),
        View::Text(_) => Some(CellType::Text),
        View::Compound(..) | View::Variable(_) => Some(CellType::Any),
    });
    types.next().filter(|&first| types.all(|other| other == first)).unwrap_or(CellType::Any)
}
