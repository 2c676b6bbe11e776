//! Copying the facts and rules of a source into the database.
//!
//! The source is read into a script of its own. Its facts and tables become edits, and its other sentences
//! become a program of the database's own, in place of any that came from the same file before.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Limits, Transaction};
use crate::database::feeding::{Loading, read_as, shape};
use crate::database::schema::path_from;
use crate::database::sources::{Source, Sources};
use crate::database::{Database, Statement};
use crate::io::{Snapshot, StoredProgram, Table};
use crate::program::{Script, TableShape};
use crate::report::{Diagnostic, Result};
use crate::store::{Relation, Rows};
use crate::syntax::Variable;
use crate::term::Functor;

/// What a source added to a database.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// The facts that are new.
    pub facts: usize,
    /// The rules, constraints and declarations that are new.
    pub rules: usize,
    /// Those that came from the same file before, and that it no longer has.
    pub dropped_rules: usize,
}

impl Transaction<'_> {
    /// Copies in all that [`Database::add_source`] would read. The rules of a program take the place of those
    /// that the same file gave before. Its `?-` goals are left out.
    pub fn import_source(&mut self, path: impl AsRef<Path>) -> Result<Imported> {
        self.import(&Source::at(path.as_ref(), &self.souffle.0))
    }

    /// Copies in a table file as the relation `name`. The path `-` stands for standard input.
    pub fn import_source_as(&mut self, name: &str, path: impl AsRef<Path>) -> Result<Imported> {
        self.import(&Source::tables(Some(name), path.as_ref()))
    }

    /// Copies in clauses and directives.
    pub fn import_program(&mut self, text: impl Into<Statement>) -> Result<Imported> {
        self.import(&Source::Text(text.into().0))
    }

    fn import(&mut self, source: &Source) -> Result<Imported> {
        let mut script = self.script.blank();
        let tables = Sources::default().read(source, &mut script)?;
        if matches!(source, Source::Text(_)) {
            self.refuse_questions(&script)?;
        }
        let texts = script.standalone_texts()?;
        self.redefine(|transaction| {
            let mut imported = Imported::default();
            for (file, sentences) in texts {
                let is_typed = matches!(source, Source::Text(text) if Arc::ptr_eq(text, file));
                let source = (!is_typed).then(|| transaction.source_name(Path::new(&file.name)));
                let clauses =
                    sentences.iter().map(|it| (it.span.line() as u32, it.span.text().to_owned())).collect();
                transaction.import_rules(StoredProgram { source, clauses }, &file.name, &mut imported)?;
            }
            if let (Source::Souffle(path, _), [unit]) = (source, &script.souffle[..]) {
                let program = StoredProgram {
                    source: Some(transaction.source_name(path)),
                    clauses: unit.sentences.clone(),
                };
                transaction.import_rules(program, &path.display().to_string(), &mut imported)?;
            }
            imported.facts += transaction.import_facts(&script)?;
            let _snapshot = Snapshot::of(&tables);
            for table in &tables {
                imported.facts += transaction.import_table(table)?;
            }
            Ok(imported)
        })
    }

    /// A goal that is typed without its `?-` would become a fact that holds for any value.
    fn refuse_questions(&self, typed: &Script) -> Result<()> {
        for (functor, rule) in
            typed.definitions.iter().flat_map(|it| it.rules.iter().map(|rule| (it.functor, rule)))
        {
            let is_open = |it: &&Variable| it.occurrences == 1 && !it.name().starts_with('_');
            let Some(open) = rule.body.variables.iter().find(is_open) else { continue };
            let is_fact = rule.body.node.as_text(&self.dictionary) == Some("true");
            let Some(known) = self.user_predicate(functor)?.filter(|_| is_fact) else { continue };
            let (name, variable) = (self.dictionary.name(functor.name), open.name());
            if known.stored && known.clauses.is_empty() {
                let error =
                    Diagnostic::error(format!("this would make {name} hold for every value of {variable}"));
                let remedy = format!("to ask it, put ?- before it; to state it, write _{variable}");
                return Err(error.at(&rule.span).with_remedy(remedy).into());
            }
            // It may be one more clause of a definition, so it is not refused.
            let warning =
                Diagnostic::warning(format!("this adds a rule: {name} holds for every value of {variable}"));
            let remedy =
                "to ask it, put ?- before it; in the shell, .rules lists the rules and .remove takes one out";
            self.gathering_warnings(|warnings| warnings.push(warning.at(&rule.span).with_remedy(remedy)));
        }
        Ok(())
    }

    fn import_rules(&mut self, new: StoredProgram, name: &str, imported: &mut Imported) -> Result<()> {
        let list = &self.sources.list;
        let lacking = |all: &StoredProgram, other: &StoredProgram| {
            let texts: hashbrown::HashSet<_> = other.clauses.iter().map(|(_, text)| text).collect();
            all.clauses.iter().filter(|(_, text)| !texts.contains(text)).count()
        };
        let is_earlier =
            |it: &Source| it.as_own().is_some_and(|old| old.source.is_some() && old.source == new.source);
        let earlier = list.iter().position(is_earlier);
        if let Some((at, old)) = earlier.and_then(|at| Some((at, list[at].as_own()?))) {
            imported.rules += lacking(&new, old);
            imported.dropped_rules += lacking(old, &new);
            let mut sources = self.sources.clone();
            sources.list[at] = Source::own(new, name);
            return self.database.replay(&mut sources);
        }
        // A file that only overlaps with another is kept whole, since either may be replaced later.
        let covers = |old: &StoredProgram| {
            lacking(&new, old) == 0 && (new.source.is_none() || lacking(old, &new) == 0)
        };
        if new.clauses.is_empty() || list.iter().filter_map(Source::as_own).any(covers) {
            return Ok(());
        }
        imported.rules += new.clauses.len();
        self.database.attach(Source::own(new, name))
    }

    /// A relation that is declared and has no rules gets its table, though it may have no facts yet.
    fn import_facts(&mut self, script: &Script) -> Result<usize> {
        let mut count = 0;
        for definition in script.definitions.iter().filter(|it| it.module.is_none()) {
            let (functor, facts) = (definition.functor, &definition.facts);
            if !facts.spans.is_empty()
                || (definition.rules.is_empty() && definition.declaration.columns.is_some())
            {
                let mut rows = Rows::new(functor.arity);
                (0..facts.spans.len())
                    .for_each(|at| rows.push(&facts.words[at * functor.arity..][..functor.arity]));
                self.conform(functor, &mut rows)?;
                count += self.edit(functor, Relation::new(rows, self.options.threads).into_rows(), true)?;
            }
        }
        Ok(count)
    }

    fn import_table(&mut self, table: &Table) -> Result<usize> {
        table.failure().cloned().map_or(Ok(()), Err)?;
        if let Some(path) = table.path().filter(|path| self.is_own_file(path)) {
            let error = Diagnostic::error(format!("{} cannot be loaded into itself", path.display()));
            return Err(error.with_remedy("leave it out of the sources").into());
        }
        let TableShape { name, arity: Some(arity), columns } = shape(table, &self.script) else {
            return Ok(0);
        };
        let (functor, limits) = (Functor { name, arity }, Limits::new(&self.options));
        let known = self.catalog.columns(functor, &self.script);
        let read = |loading: &mut Loading| {
            read_as(table, functor, known.as_deref(), (&vec![true; arity], None), loading)
        };
        let rows = self.loading(&limits, read)?.0.into_rows();
        self.declare(functor, known.or(columns));
        self.edit(functor, rows, true)
    }
}

impl Database {
    /// What a program file is known by: its path from the folder of the database, so that the two can move.
    pub(super) fn source_name(&self, path: &Path) -> String {
        let folder = self.file_path().and_then(|file| file.parent().map(Path::to_owned));
        let path: PathBuf = path_from(Some(&folder.unwrap_or_default()), path);
        path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
    }
}
