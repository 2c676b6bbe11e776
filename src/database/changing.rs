//! The stored relations that have been edited or are being followed, and the journal that undoes edits.
//!
//! Such a relation starts as what its sources give, together with its table in the database file. From
//! then on every change to it goes through here: an edit, or the difference that a new reading of a source
//! or of the file makes.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::loan::Loan;
use super::supply::{Spread, Supply};
use crate::io::{Commit, DatabaseFile};
use crate::program::TableShape;
use crate::report::Result;
use crate::store::{Change, Relation, Rows, Versioned};
use crate::term::Functor;

type Columns = Option<Arc<[String]>>;

#[derive(Default)]
pub struct Changing {
    /// An entry is never removed, since it may have followers.
    entries: HashMap<Functor, Entry>,
    /// The relations that exist whatever the sources say.
    own: Vec<(Functor, Columns)>,
    /// While a transaction is open, what it has done.
    journal: Option<Vec<Step>>,
    pub file: Option<DatabaseFile>,
}

struct Entry {
    rows: Versioned,
    /// What the sources gave when they were last merged in.
    given: Supply,
    loan: Option<Loan>,
}

enum Step {
    Changed(Functor, Change),
    /// With what the sources gave before.
    Merged(Functor, Supply),
    Declared,
}

impl Changing {
    /// Whether the sources are not all there is to a relation.
    pub fn has(&self, functor: Functor) -> bool {
        self.has_started(functor) || self.file.as_ref().is_some_and(|file| file.has(functor))
    }

    pub fn has_started(&self, functor: Functor) -> bool {
        self.entries.contains_key(&functor)
    }

    pub fn functors(&self) -> Vec<Functor> {
        self.entries.keys().copied().collect()
    }

    /// Of a relation that has started.
    pub fn rows(&mut self, functor: Functor) -> &mut Versioned {
        &mut self.entry(functor).rows
    }

    fn entry(&mut self, functor: Functor) -> &mut Entry {
        self.entries.get_mut(&functor).expect("the relation has started")
    }

    /// All that the database file has of a relation.
    pub fn filed_rows(&mut self, functor: Functor) -> Result<Rows> {
        self.file.as_mut().map_or(Ok(Rows::new(functor.arity)), |file| file.rows(functor))
    }

    pub fn shapes(&self) -> impl Iterator<Item = TableShape> {
        self.own.iter().map(|(Functor { name, arity }, columns)| TableShape {
            name: *name,
            arity: Some(*arity),
            columns: columns.clone(),
        })
    }

    pub fn is_own(&self, functor: Functor) -> bool {
        self.own.iter().any(|(own, _)| *own == functor)
    }

    /// Makes a relation exist, and says whether that is news to the program.
    pub fn declare(&mut self, functor: Functor, columns: Columns) -> bool {
        let is_known =
            |(own, names): &(Functor, Columns)| *own == functor && (names.is_some() || columns.is_none());
        let is_new = !self.own.iter().any(is_known);
        if is_new {
            self.own.push((functor, columns));
            self.record(Step::Declared);
        }
        is_new
    }

    /// As `merge`, for a relation that may not have started, or be on loan. All its rows are here afterwards.
    pub fn make_whole(&mut self, functor: Functor, given: Arc<Relation>) -> Result<()> {
        if !self.has_started(functor) {
            // The first rows are no change, and so there is nothing to undo.
            let mut filed = self.filed_rows(functor)?;
            let rows = if filed.is_empty() {
                given.clone()
            } else {
                filed.append(given.rows());
                Arc::new(Relation::new(filed, 1))
            };
            let entry = Entry { rows: Versioned::new(rows), given: Supply::Whole(given), loan: None };
            self.entries.insert(functor, entry);
            return Ok(());
        } else if let Some((loan, _)) = self.loan(functor) {
            let numbered = loan.filed.as_ref().map(Spread::gather).transpose()?.flatten();
            if let Some((file, numbered)) = self.file.as_mut().zip(numbered) {
                file.end_loan(functor, numbered.rows());
            }
            let filed = self.filed_rows(functor)?;
            let Entry { rows, given: supply, loan } = self.entry(functor);
            let old = supply.whole()?.unwrap_or_else(|| given.clone());
            if let Some(loan) = loan.take() {
                loan.end(filed, &old, rows);
            }
            *supply = Supply::Whole(old);
        }
        self.merge(functor, Supply::Whole(given))
    }

    /// Takes in the difference between `given` and what the sources gave last time.
    pub fn merge(&mut self, functor: Functor, given: Supply) -> Result<()> {
        let supply = &mut self.entry(functor).given;
        let change = given.change_from(supply)?;
        let old = std::mem::replace(supply, given);
        let Some(change) = change else { return Ok(()) };
        self.record(Step::Merged(functor, old));
        self.edit_from_outside(functor, change)
    }

    /// Starts a relation whose rows lie spread over a cluster.
    pub fn start_loan(&mut self, functor: Functor, given: Supply, loan: Loan) {
        self.file.iter_mut().filter(|_| loan.filed.is_some()).for_each(|file| file.lend(functor));
        let rows = Versioned::of_distinct(Rows::new(functor.arity));
        self.entries.insert(functor, Entry { rows, given, loan: Some(loan) });
    }

    /// The loan of a relation, if it is on one, and the rows that are held here.
    pub fn loan(&mut self, functor: Functor) -> Option<(&mut Loan, &mut Versioned)> {
        let Entry { rows, loan, .. } = self.entries.get_mut(&functor)?;
        Some((loan.as_mut()?, rows))
    }

    /// What the sources last gave, if the relation is on a loan that can go on.
    pub fn supply_on_loan(&self, functor: Functor) -> Option<Supply> {
        let Entry { given, loan, .. } = self.entries.get(&functor)?;
        loan.as_ref()?.has_lenders().then(|| given.clone())
    }

    /// The relations that cannot follow the database file until they are whole, since their lenders have left.
    pub fn stranded(&self) -> Vec<Functor> {
        let is_stranded = |entry: &Entry| entry.loan.as_ref().is_some_and(|loan| !loan.has_lenders());
        let entries = self.file.iter().flat_map(|_| &self.entries);
        entries.filter(|(_, entry)| is_stranded(entry)).map(|(&functor, _)| functor).collect()
    }

    /// Takes in what others have written to the database file, and says whether there was anything.
    pub fn refresh(&mut self) -> Result<bool> {
        let (Self { file: Some(file), entries, .. }, mut renewed) = (&mut *self, Vec::new()) else {
            return Ok(false);
        };
        let changes = file.refresh(entries.keys().copied(), |functor, read| {
            if let Some(old) = entries[&functor].loan.as_ref().and_then(|loan| loan.filed.as_ref()) {
                renewed.push((functor, old.renewed(read)?));
            }
            Ok(())
        })?;
        let Some(mut changes) = changes else { return Ok(false) };
        for (functor, columns) in Vec::from_iter(file.relations()) {
            self.declare(functor, columns);
        }
        for (functor, new) in renewed {
            if let Some(filed) = self.loan(functor).and_then(|(loan, _)| loan.filed.as_mut()) {
                changes.push((functor, new.change_from(filed)));
                *filed = new;
            }
        }
        changes.into_iter().try_for_each(|(functor, change)| self.edit_from_outside(functor, change))?;
        Ok(true)
    }

    /// Commits to the database file, if there is one.
    pub fn write(&mut self, commit: Commit) -> Result<()> {
        let Self { file: Some(file), entries, .. } = self else { return Ok(()) };
        let mut lent = Vec::new();
        for (&functor, entry) in entries {
            let Some(filed) = entry.loan.as_mut().and_then(|loan| loan.filed.as_mut()) else { continue };
            let edited =
                commit.edits.iter().filter(|edit| edit.functor == functor).map(|edit| edit.rows.clone());
            let edited = Relation::new(Rows::concat(functor.arity, edited.collect()), 1).into_rows();
            if !edited.is_empty() && file.is_lent(functor) {
                lent.push((functor, Relation::of_distinct(filed.find(edited)?), filed));
            }
        }
        lent.iter().for_each(|(functor, before, _)| file.give_back(*functor, before.rows()));
        let outcome = file.commit(commit);
        for (functor, before, filed) in lent {
            let after = Relation::of_distinct(file.release(functor));
            outcome.iter().for_each(|()| filed.apply(&Change::between(&before, &after)));
        }
        outcome
    }

    /// As `edit`, for a change to the sources or to the file. A row stays if either still has it.
    fn edit_from_outside(&mut self, functor: Functor, Change { added, mut removed }: Change) -> Result<()> {
        removed.retain(|row| !self.file.as_ref().is_some_and(|file| file.contains(functor, row)));
        let Entry { rows, given, loan } = self.entry(functor);
        given.strike_from(&mut removed)?;
        if let Some(loan) = loan {
            loan.filed.iter().try_for_each(|filed| filed.strike_from(&mut removed))?;
            [&added, &removed].into_iter().try_for_each(|changed| loan.borrow_rows(changed, rows))?;
        }
        self.edit(functor, removed, false);
        self.edit(functor, added, true);
        Ok(())
    }

    /// Makes distinct rows present or absent, and says for how many that is a change.
    pub fn edit(&mut self, functor: Functor, mut rows: Rows, present: bool) -> usize {
        let relation = self.rows(functor);
        rows.retain(|row| relation.contains(row) != present);
        let (count, none) = (rows.len(), Rows::new(functor.arity));
        let change = if present {
            Change { added: rows, removed: none }
        } else {
            Change { added: none, removed: rows }
        };
        relation.apply(&change);
        if count > 0 {
            self.record(Step::Changed(functor, change));
        }
        count
    }

    fn record(&mut self, step: Step) {
        if let Some(journal) = &mut self.journal {
            journal.push(step);
        }
    }

    /// Opens the journal if need be, and gives the point that it has reached.
    pub fn mark(&mut self) -> usize {
        self.journal.get_or_insert_default().len()
    }

    pub fn close_journal(&mut self) {
        self.journal = None;
    }

    /// The relations whose rows the journal has changed.
    pub fn touched(&self) -> HashSet<Functor> {
        let steps = self.journal.iter().flatten();
        steps
            .filter_map(|step| if let Step::Changed(functor, _) = step { Some(*functor) } else { None })
            .collect()
    }

    /// Undoes all since a mark, and says whether the program is affected.
    pub fn undo(&mut self, mark: usize) -> bool {
        let known = self.own.len();
        for step in self.journal.get_or_insert_default().split_off(mark).into_iter().rev() {
            match step {
                Step::Changed(functor, change) => self.rows(functor).apply(&change.inverse()),
                Step::Merged(functor, old) => self.entry(functor).given = old,
                Step::Declared => _ = self.own.pop(),
            }
        }
        self.own.len() < known
    }

    /// Sets the rows back to the start of the journal, or `forward` again to its end. The journal stays.
    pub fn wind(&mut self, forward: bool) {
        let journal = self.journal.take().unwrap_or_default();
        for at in 0..journal.len() {
            if let Step::Changed(functor, change) =
                &journal[if forward { at } else { journal.len() - 1 - at }]
            {
                self.rows(*functor).apply(&if forward { change.clone() } else { change.inverse() });
            }
        }
        self.journal = Some(journal);
    }
}
