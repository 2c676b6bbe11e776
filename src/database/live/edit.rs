//! Inserting and deleting facts.

use std::sync::Arc;

use serde::Serialize;

use super::{Limits, Transaction};
use crate::database::catalog::Given;
use crate::database::changing::Changing;
use crate::database::feeding::{declared_types, places_of};
use crate::database::lending::Selection;
use crate::database::{Database, Statement};
use crate::io::CellType;
use crate::program::souffle::Sort;
use crate::program::{Author, Predicate, Query, Script};
use crate::report::{Diagnostic, Result, Span, closest};
use crate::run::with_deep_stack;
use crate::store::{Relation, Rows};
use crate::syntax::{Kind, Node, Sentence, read_goal};
use crate::term::{Functor, Number, Term, View, Word};

/// A fact as it was written. An argument is `None` if it is `_`, or a named column that was left out.
pub(super) struct Pattern {
    pub functor: Functor,
    pub args: Vec<Option<Word>>,
    pub span: Span,
}

impl Transaction<'_> {
    /// Inserts a fact such as `edge(a, b)` or `edge{from: a, to: b}`, and says whether it is new. A `+` before
    /// it and a full stop after it are allowed. The first fact of an unknown name makes a new relation.
    pub fn insert(&mut self, fact: impl Into<Statement>) -> Result<bool> {
        let Pattern { functor, args, span } = self.read_fact(&fact.into(), true)?;
        let mut rows = Rows::new(functor.arity);
        rows.push(&args.into_iter().map(|arg| arg.unwrap_or(Word::NULL)).collect::<Vec<_>>());
        let count = self.conform(functor, &mut rows).and_then(|()| self.edit(functor, rows, true));
        Ok(count.map_err(|error| error.amend(|diagnostic| diagnostic.at_unless_placed(&span)))? > 0)
    }

    /// Deletes a fact, and says how many went: an argument `_` matches any value, as does a named column that
    /// is left out. A `-` before it and a full stop after it are allowed. What a rule derives stays.
    pub fn delete(&mut self, fact: impl Into<Statement>) -> Result<usize> {
        let Pattern { functor, mut args, .. } = self.read_fact(&fact.into(), false)?;
        for (arg, kind) in args.iter_mut().zip(self.declared_types(functor)) {
            *arg = arg.map(|word| self.as_type(word, kind).unwrap_or(word));
        }
        self.keep_current(functor, &Limits::new(&self.options))?;
        let rows = match args.iter().copied().collect::<Option<Vec<Word>>>() {
            Some(row) => {
                let mut rows = Rows::new(functor.arity);
                rows.push(&row);
                rows
            }
            None => {
                let mut changing = self.catalog.changing();
                changing
                    .loan(functor)
                    .into_iter()
                    .try_for_each(|(loan, held)| loan.borrow(&Selection::matching(&args), held))?;
                changing.rows(functor).matching(&args).rows().clone()
            }
        };
        Ok(self.delete_clauses(functor, &args)? + self.edit(functor, rows, false)?)
    }

    /// Inserts a fact for each row, as [`Database::add_facts`] reads them, and says how many are new.
    pub fn insert_facts<R: Serialize>(
        &mut self,
        name: &str,
        rows: impl IntoIterator<Item = R>,
    ) -> Result<usize> {
        let given = self.facts_of(name, rows)?;
        self.edit_given(given, true)
    }

    /// Deletes the fact of each row, as [`Database::add_facts`] reads them, and says how many there were.
    pub fn delete_facts<R: Serialize>(
        &mut self,
        name: &str,
        rows: impl IntoIterator<Item = R>,
    ) -> Result<usize> {
        let given = self.facts_of(name, rows)?;
        self.edit_given(given, false)
    }

    fn edit_given(&mut self, Given { functor, columns, mut rows }: Given, present: bool) -> Result<usize> {
        if rows.is_empty() {
            return Ok(0);
        }
        self.check_relation(functor, present, &Span::generated(self.dictionary.name(functor.name)))?;
        let known = self.user_predicate(functor)?.and_then(|predicate| predicate.columns.clone());
        if let Some(places) =
            columns.as_ref().zip(known.as_ref()).and_then(|(given, known)| places_of(known, given))
        {
            rows.permute(&places);
        }
        self.conform(functor, &mut rows)?;
        let (rows, mut count) = (Relation::new(rows, self.options.threads).into_rows(), 0);
        if !present && self.script.definition(functor).is_some_and(|it| !it.rules.is_empty()) {
            for row in rows.iter() {
                count += self.delete_clauses(functor, &row.iter().copied().map(Some).collect::<Vec<_>>())?;
            }
        }
        count += self.edit(functor, rows, present)?;
        if present {
            self.declare(functor, known.or(columns));
        }
        Ok(count)
    }

    pub(super) fn declare(&mut self, functor: Functor, columns: Option<Arc<[String]>>) {
        if self.database.catalog.changing().declare(functor, columns) {
            self.database.program.take();
        }
    }

    /// A fact that was written after a rule is a clause, so that it keeps its turn in Prolog's order.
    fn delete_clauses(&mut self, functor: Functor, pattern: &[Option<Word>]) -> Result<usize> {
        let matches = |(arg, wanted): (&Term, &Option<Word>)| {
            arg.as_const().is_some_and(|word| wanted.is_none_or(|wanted| wanted == word))
        };
        let clauses = self.user_predicate(functor)?.into_iter().flat_map(|predicate| &predicate.clauses);
        let facts = clauses
            .filter(|it| it.body.conjuncts().is_empty() && it.head.args.iter().zip(pattern).all(matches));
        let spans: Vec<Span> = facts.map(|clause| clause.span.clone()).collect();
        if spans.is_empty() {
            return Ok(0);
        }
        // The relation is to exist still if these were all its clauses.
        self.declare(functor, None);
        self.remove_rules(|clause| spans.iter().any(|span| clause.holds(span)))
    }
}

impl Database {
    pub(super) fn user_predicate(&self, functor: Functor) -> Result<Option<&Predicate>> {
        let program = self.program()?;
        Ok(program
            .lookup(functor)
            .map(|id| &program[id])
            .filter(|predicate| predicate.author == Author::User))
    }

    /// Reads a fact that is to be made `present`, or absent.
    pub(super) fn read_fact(&self, statement: &Statement, present: bool) -> Result<Pattern> {
        with_deep_stack(|| {
            let Sentence { node, variables } =
                read_goal(&statement.0, &self.dictionary, &self.script.operators)?;
            let node = match node.shape(&self.dictionary) {
                Some((sign, [fact])) if sign == if present { "+" } else { "-" } => fact.clone(),
                _ => node,
            };
            if let Some(variable) = variables.iter().find(|variable| present || variable.name() != "_") {
                let remedy = match present {
                    true => "quote a text that starts with a capital, as in 'Tom'; write null for no value",
                    false => {
                        "quote a text that starts with a capital, as in 'Tom'; write _ to match any value"
                    }
                };
                let error =
                    Diagnostic::error(format!("{} is a variable, and a fact has none", variable.name()));
                return Err(error.at(&variable.span).with_remedy(remedy).into());
            }
            let span = node.span.clone();
            let (functor, args) = self.arguments(Sentence { node, variables })?;
            self.check_relation(functor, present, &span)?;
            if args.iter().any(|arg| matches!(arg, Term::Compound(..))) {
                let error = Diagnostic::error("_ can stand only for a whole argument").at(&span);
                return Err(error.with_remedy("ask for the facts first, and delete each").into());
            }
            let values = || args.iter().filter_map(Term::as_const);
            if present && self.script.call_finder().is_some_and(|calls| values().any(|it| calls(it, &span))) {
                let error = Diagnostic::error("this calls a function, and a stored fact holds only values");
                return Err(error
                    .at(&span)
                    .with_remedy("give the value, or state it as a clause, with no +")
                    .into());
            }
            Ok(Pattern { functor, args: args.iter().map(Term::as_const).collect(), span })
        })
    }

    fn arguments(&self, fact: Sentence) -> Result<(Functor, Vec<Term>)> {
        if let Kind::Named(..) = fact.node.kind {
            let query = Query::new(self.program()?, &fact, &mut Vec::new())?;
            if let crate::program::Goal::Call(atom) = &query.clause().body {
                return Ok((query.program[atom.predicate].functor, atom.args.clone()));
            }
        }
        let is_fact =
            |&(name, _): &(Word, &[Node])| ![":-", ",", "+", "-", "[]"].contains(&self.dictionary.name(name));
        let parts = fact.node.as_callable().filter(is_fact).and_then(|(name, args)| {
            let args =
                args.iter().map(|arg| arg.to_term(&self.dictionary).ok()).collect::<Option<Vec<_>>>()?;
            Some((Functor { name, arity: args.len() }, args))
        });
        let error = || Diagnostic::error("this is not a fact").at(&fact.node.span);
        Ok(parts
            .ok_or_else(|| error().with_remedy("give one name with its values, such as parent(tom, bob)"))?)
    }

    /// Refuses what is most likely a slip: a known name with a new arity, or a deletion that can do nothing.
    fn check_relation(&self, functor: Functor, present: bool, span: &Span) -> Result<()> {
        let (program, name) = (self.program()?, self.dictionary.name(functor.name));
        let label = format!("{}/{}", program.show(functor.name), functor.arity);
        if let Some(predicate) = self.user_predicate(functor)? {
            let has_facts =
                predicate.stored || predicate.clauses.iter().any(|it| it.body.conjuncts().is_empty());
            if present || has_facts || predicate.clauses.is_empty() {
                return Ok(());
            }
            let error =
                Diagnostic::error(format!("{label} is derived, and has no facts of its own to delete"));
            return Err(error.at(span).with_remedy("delete the facts that it is derived from").into());
        }
        self.script.check_name(functor, span)?;
        let own = program.predicates().filter(|(_, predicate)| predicate.author == Author::User);
        let own: Vec<_> =
            own.map(|(id, predicate)| (self.dictionary.name(predicate.functor.name), id)).collect();
        let similar = closest(name, own.iter().map(|&(name, _)| name));
        let similar =
            own.iter().find(|(it, _)| *it == name).or(own.iter().find(|&&(it, _)| Some(it) == similar));
        let is_awaited = program.predicates().any(|(_, it)| it.functor == functor && it.missing.is_some());
        let unknown = Diagnostic::error(format!("there is no relation {label}")).at(span);
        match similar.map(|&(other, id)| (other == name, program.label(id))) {
            _ if is_awaited
                || self.catalog.tables().iter().any(|it| it.name() == name && it.arity().is_none()) =>
            {
                Ok(())
            }
            Some((true, other)) => Err(unknown
                .with_remedy(format!("did you mean {other}? If not, declare `:- dynamic {label}.`"))
                .into()),
            Some((_, other)) if present => {
                let warning = Diagnostic::warning(format!("{label} is a new relation")).at(span);
                self.gathering_warnings(|found| {
                    found.push(warning.with_remedy(format!("did you mean {other}?")))
                });
                Ok(())
            }
            Some((_, other)) => Err(unknown.with_remedy(format!("did you mean {other}?")).into()),
            None if present => Ok(()),
            None => Err(unknown.with_remedy("check its spelling, or give the source that holds it").into()),
        }
    }

    pub(super) fn declared_types(&self, functor: Functor) -> Vec<CellType> {
        declared_types(functor, &self.script).into_iter().flatten().map(|(_, kind)| kind).collect()
    }

    /// The value as a column of this type holds it, if it can.
    fn as_type(&self, word: Word, kind: CellType) -> Option<Word> {
        match (self.dictionary.view(word), kind) {
            (View::Int(int), CellType::Float) if int.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS => {
                Some(self.dictionary.number(Number::Float(int as f64)))
            }
            (View::Null, _) | (_, CellType::Any) | (View::Int(_), CellType::Int) => Some(word),
            (View::Float(_), CellType::Float) | (View::Text(_), CellType::Text | CellType::Date) => {
                Some(word)
            }
            _ => None,
        }
    }

    /// Fails unless the rows have the types that a `pred` declaration gives.
    pub(super) fn conform(&self, functor: Functor, rows: &mut Rows) -> Result<()> {
        let types = self.declared_types(functor);
        for (word, (kind, column)) in rows.words_mut().iter_mut().zip(types.iter().zip(1..).cycle()) {
            let Some(conforming) = self.as_type(*word, *kind) else {
                let (name, found) = (self.dictionary.name(functor.name), self.program()?.show(*word));
                let message =
                    format!("column {column} of {name} is declared as {}, and {found} is not", kind.name());
                return Err(Diagnostic::error(message)
                    .with_remedy("give a value of that type, or null")
                    .into());
            };
            *word = conforming;
        }
        self.check_ranges(functor, rows)
    }

    /// Warns of each `pred` declaration that is new since an `older` script, and that stored facts do not fit.
    pub(super) fn warn_of_misfits(&self, older: &Script, limits: &Limits) -> Result<()> {
        for functor in self.script.definitions.iter().map(|definition| definition.functor) {
            let types = declared_types(functor, &self.script);
            let is_held =
                |changing: &Changing| changing.has(functor) && changing.supply_on_loan(functor).is_none();
            if types.is_none()
                || types == declared_types(functor, older)
                || !is_held(&self.catalog.changing())
            {
                continue;
            }
            self.make_changing(functor, limits)?;
            let mut rows = self.catalog.changing().rows(functor).snapshot().rows().clone();
            if let Err(error) = self.conform(functor, &mut rows) {
                let name = self.dictionary.name(functor.name);
                let warning =
                    Diagnostic::warning(format!("the stored facts of {name} do not fit its new declaration"))
                        .with_note(error.diagnostics()[0].message())
                        .with_remedy("they stay as they are; delete them, or declare another type");
                self.gathering_warnings(|warnings| warnings.push(warning));
            }
        }
        Ok(())
    }

    /// Fails unless the integers fit the 32 bits that a Soufflé program's input gives them.
    fn check_ranges(&self, functor: Functor, rows: &Rows) -> Result<()> {
        let name = self.dictionary.name(functor.name);
        let inputs = self.script.souffle.iter().flat_map(|unit| unit.inputs.iter().map(move |it| (unit, it)));
        for (unit, input) in inputs.filter(|(_, it)| it.name == name && it.attributes.len() == functor.arity)
        {
            for (at, (column, ty)) in input.attributes.iter().enumerate() {
                let (low, high) = match unit.types.sort(*ty) {
                    Sort::Number => (i32::MIN.into(), i32::MAX.into()),
                    Sort::Unsigned => (0, u32::MAX.into()),
                    _ => continue,
                };
                let mut values = rows.column(at).map(|word| self.dictionary.view(word));
                if let Some(View::Int(int)) =
                    values.find(|it| matches!(it, View::Int(int) if !(low..=high).contains(int)))
                {
                    let error =
                        Diagnostic::error(format!("{int} does not fit the column {column} of {name}"));
                    return Err(error.with_remedy(format!("give a value from {low} to {high}")).into());
                }
            }
        }
        Ok(())
    }
}
