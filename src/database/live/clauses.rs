//! Listing and removing rules.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::Transaction;
use crate::database::Database;
use crate::program::Written;
use crate::report::{Result, Span};
use crate::term::Functor;

/// A rule, a constraint or a declaration. `Display` writes its text.
#[derive(Clone, Debug)]
pub struct Clause {
    number: usize,
    span: Span,
    head: Option<(String, usize)>,
    /// What the database knows its file by.
    source: String,
}

impl Clause {
    /// Its place in [`Database::rules`], from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The name and arity of its head: `false` for a constraint, and none for a declaration.
    pub fn head(&self) -> Option<(&str, usize)> {
        self.head.as_ref().map(|(name, arity)| (&**name, *arity))
    }

    /// The file or the input that it came from.
    pub fn source(&self) -> &str {
        &self.source
    }

    pub(super) fn holds(&self, part: &Span) -> bool {
        Arc::ptr_eq(self.span.file(), part.file()) && self.span.bytes().contains(&part.bytes().start)
    }
}

impl fmt::Display for Clause {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.span.text())
    }
}

impl Database {
    /// The rules, constraints and declarations, in the order in which they are read.
    pub fn rules(&self) -> Vec<Clause> {
        let written = self.script.texts.iter().flat_map(|(_, sentences)| sentences.iter());
        let clause = |(Written { span, head, .. }, number): (&Written, _)| Clause {
            number,
            span: span.clone(),
            head: head.map(|Functor { name, arity }| (self.dictionary.name(name).to_owned(), arity)),
            source: span.file().name.clone(),
        };
        written.zip(1..).map(clause).collect()
    }

    /// The rules that came from a program file.
    pub fn rules_from(&self, path: impl AsRef<Path>) -> Vec<Clause> {
        let (path, known_as) = (path.as_ref(), self.source_name(path.as_ref()));
        self.rules().into_iter().filter(|it| it.source == known_as || Path::new(&it.source) == path).collect()
    }
}

impl Transaction<'_> {
    /// Removes those of [`Database::rules`] that are `unwanted`, and says how many. No source file is changed.
    pub fn remove_rules(&mut self, unwanted: impl FnMut(&Clause) -> bool) -> Result<usize> {
        let removed: Vec<Clause> = self.rules().into_iter().filter(unwanted).collect();
        let mut sources = self.sources.clone();
        for clauses in removed.chunk_by(|a, b| Arc::ptr_eq(a.span.file(), b.span.file())) {
            sources.erase(&clauses.iter().map(|clause| &clause.span).collect::<Vec<_>>());
        }
        self.redefine(|transaction| transaction.database.replay(&mut sources))?;
        Ok(removed.len())
    }
}
