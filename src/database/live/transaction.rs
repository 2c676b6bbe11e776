//! Changes that take effect together or not at all.

use std::ops::Deref;

use super::Limits;
use crate::database::catalog::Tables;
use crate::database::sources::Sources;
use crate::database::{Database, Options};
use crate::io::{Commit, DatabaseFile, Edit};
use crate::program::Script;
use crate::report::{Diagnostic, Result};
use crate::store::Rows;
use crate::term::Functor;

/// Changes to the facts and rules of a [`Database`], which are undone unless they are committed.
///
/// It can be asked goals as the database can, and they see its changes. A call that fails changes nothing,
/// and leaves the transaction open. While it lasts, no other process can write to the database's file.
///
/// ```
/// let mut db = herbrand::Database::new();
/// db.add_program("stock(nut, 5). false :- stock(Item, N), N < 0.")?;
///
/// let mut transaction = db.transaction()?;
/// transaction.delete("stock(bolt, _)")?;
/// transaction.delete_facts("stock", [("nut", 5)])?;
/// transaction.insert_facts("stock", [("nut", -1)])?;
/// assert_eq!(transaction.commit().unwrap_err().kind(), herbrand::ErrorKind::Constraint);
/// assert_eq!(db.query("stock(nut, 5)")?.total()?, 1);
/// # Ok::<(), herbrand::Error>(())
/// ```
#[must_use = "a transaction that is dropped is rolled back"]
pub struct Transaction<'db> {
    pub(super) database: &'db mut Database,
    pub(super) options: Options,
    /// What the file is to be told. A row may be news to it though a source has it already.
    edits: Vec<Edit>,
    /// From before the first change to the rules or the sources.
    pub(super) original: Option<Definitions>,
    /// The signatures of the guards at the start.
    known: Vec<u64>,
    is_committed: bool,
}

/// All that says what the rules are, and where facts come from.
#[derive(Clone)]
pub(super) struct Definitions {
    sources: Sources,
    script: Script,
    tables: Tables,
}

impl Database {
    /// Starts a transaction, with the default options.
    pub fn transaction(&mut self) -> Result<Transaction<'_>> {
        self.transaction_with(&Options::default())
    }

    /// Starts a transaction. The limits in `options` hold for each of its calls.
    ///
    /// If the database has a file, this waits a few seconds at most for another writer to finish, and then
    /// takes in all that others have committed.
    pub fn transaction_with(&mut self, options: &Options) -> Result<Transaction<'_>> {
        self.catalog.changing().file.iter_mut().try_for_each(DatabaseFile::lock)?;
        let refreshed = self.refresh();
        let transaction = self.begin(options);
        refreshed.map(|_| transaction)
    }

    /// Starts a transaction that is not to write to the file.
    pub(super) fn begin(&mut self, options: &Options) -> Transaction<'_> {
        self.expect_changes();
        let mut views = self.views.lock();
        // If the program is faulty the transaction may yet mend it, and then every guard is new.
        let known = views.guards.follow_program(self, options).map(|()| views.guards.signatures());
        drop(views);
        self.catalog.changing().mark();
        let (options, known) = (options.clone(), known.unwrap_or_default());
        Transaction { database: self, options, edits: Vec::new(), original: None, known, is_committed: false }
    }

    fn definitions(&self) -> Definitions {
        Definitions {
            sources: self.sources.clone(),
            script: self.script.clone(),
            tables: self.catalog.save(),
        }
    }

    /// Undoes the edits since a mark in the journal, and puts back the definitions from then.
    fn restore(&mut self, mark: usize, definitions: Option<Definitions>) {
        if self.catalog.changing().undo(mark) || definitions.is_some() {
            self.program.take();
        }
        if let Some(Definitions { sources, script, tables }) = definitions {
            (self.sources, self.script) = (sources, script);
            self.catalog.restore(tables);
        }
    }
}

impl Transaction<'_> {
    /// Makes the changes last, in the file too if there is one, or else undoes them all and fails.
    ///
    /// A commit is refused if it breaks a constraint, with [`ErrorKind::Constraint`](crate::ErrorKind), or
    /// if it makes a rule raise an error. The error shows the values at fault.
    pub fn commit(mut self) -> Result<()> {
        let outcome = self.verify().and_then(|()| self.write());
        self.is_committed = outcome.is_ok();
        outcome.map_err(|error| error.amend(|diagnostic| diagnostic.with_note("nothing was committed")))
    }

    /// Undoes the changes, as dropping it does.
    pub fn rollback(self) {}

    /// Keeps changes that are not the file's to hold, unless they must be refused.
    pub(super) fn keep(mut self) -> Result<()> {
        self.verify().map(|()| self.is_committed = true)
    }

    pub(super) fn verify(&self) -> Result<()> {
        let (database, limits) = (&*self.database, Limits::new(&self.options));
        let program = database.program()?;
        if let Some(original) = &self.original {
            database.warn_of_misfits(&original.script, &limits)?;
            let changing = database.catalog.changing().functors();
            changing.into_iter().try_for_each(|functor| database.keep_current(functor, &limits))?;
        }
        database.views.lock().verify(database, &self.known, &limits)?;
        let missing = program.predicates().filter_map(|(_, predicate)| predicate.missing.clone());
        let missing = missing.filter(|_| self.original.is_some()).map(Diagnostic::into_warning);
        database.gathering_warnings(|warnings| warnings.extend(missing));
        Ok(())
    }

    fn write(&self) -> Result<()> {
        let (program, limits) = (self.database.program()?, Limits::new(&self.options));
        let has_file = self.database.catalog.changing().file.is_some();
        self.database.catalog.changing().write(Commit {
            edits: &self.edits,
            programs: (has_file && self.original.is_some()).then(|| self.database.sources.own_programs()),
            columns: &|functor| program[program.lookup(functor)?].columns.clone(),
            limits: &|| limits.check(),
        })
    }

    /// Makes distinct rows present or absent, and says for how many that is a change.
    pub(super) fn edit(&mut self, functor: Functor, rows: Rows, present: bool) -> Result<usize> {
        self.database.keep_current(functor, &Limits::new(&self.options))?;
        let mut changing = self.database.catalog.changing();
        changing.loan(functor).into_iter().try_for_each(|(loan, held)| loan.borrow_rows(&rows, held))?;
        if changing.file.is_some() {
            self.edits.push(Edit { functor, rows: rows.clone(), present });
        }
        let (is_new, count) =
            (present && changing.declare(functor, None), changing.edit(functor, rows, present));
        drop(changing);
        if is_new {
            self.database.program.take();
        }
        Ok(count)
    }

    /// Runs a change to the definitions, and undoes all that it did if it fails.
    pub(super) fn redefine<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (mark, edits) = (self.database.catalog.changing().mark(), self.edits.len());
        let definitions = self.database.definitions();
        self.original.get_or_insert_with(|| definitions.clone());
        change(self).inspect_err(|_| {
            self.edits.truncate(edits);
            self.database.restore(mark, Some(definitions));
        })
    }
}

impl Deref for Transaction<'_> {
    type Target = Database;

    fn deref(&self) -> &Database {
        self.database
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        if !self.is_committed {
            self.database.restore(0, self.original.take());
            self.database.catalog.changing().file.iter().for_each(|file| file.unlock());
        }
        self.database.catalog.changing().close_journal();
    }
}
