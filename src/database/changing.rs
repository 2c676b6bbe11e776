//! The stored relations that have been edited or are being followed, and the journal that undoes edits.
//!
//! Such a relation starts as what its sources give, together with its table in the database file. From
//! then on every change to it goes through here: an edit, or the difference that a new reading of a source
//! or of the file makes.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::loan::Loan;
use crate::io::DatabaseFile;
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
    given: Option<Arc<Relation>>,
    loan: Option<Loan>,
}

enum Step {
    Changed(Functor, Change),
    /// With what the sources gave before.
    Merged(Functor, Arc<Relation>),
    Declared,
}

impl Changing {
    pub fn has(&self, functor: Functor) -> bool {
        self.entries.contains_key(&functor)
    }

    pub fn functors(&self) -> Vec<Functor> {
        self.entries.iter().filter(|(_, entry)| entry.given.is_some()).map(|(&functor, _)| functor).collect()
    }

    pub fn rows(&mut self, functor: Functor) -> &mut Versioned {
        &mut self.entry(functor).rows
    }

    fn entry(&mut self, functor: Functor) -> &mut Entry {
        let empty =
            || Entry { rows: Versioned::of_distinct(Rows::new(functor.arity)), given: None, loan: None };
        self.entries.entry(functor).or_insert_with(empty)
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

    /// Takes in the difference between `given` and what the sources gave last time.
    pub fn merge(&mut self, functor: Functor, given: &Arc<Relation>) {
        let entry = self.entry(functor);
        match entry.given.replace(given.clone()) {
            Some(old) if Arc::ptr_eq(&old, given) => {}
            Some(old) => {
                self.edit_from_outside(functor, Change::between(&old, given));
                self.record(Step::Merged(functor, old));
            }
            // The first rows are no change, and so there is nothing to undo.
            None if entry.rows.is_empty() => entry.rows.replace(given.clone()),
            None => {
                let mut added = given.rows().clone();
                added.retain(|row| !entry.rows.contains(row));
                entry.rows.apply(&Change { added, ..Change::none(functor.arity) });
            }
        }
    }

    /// Starts a relation with one share of what its sources give.
    pub fn start_loan(&mut self, functor: Functor, share: &Arc<Relation>, loan: Loan) {
        self.merge(functor, share);
        self.entry(functor).loan = Some(loan);
    }

    /// The loan of a relation, if it is on one, and the rows that are held here.
    pub fn loan(&mut self, functor: Functor) -> Option<(&mut Loan, &mut Versioned)> {
        let Entry { rows, loan, .. } = self.entries.get_mut(&functor)?;
        Some((loan.as_mut()?, rows))
    }

    /// Makes a relation whole, if it is on loan. `read` gives what its sources do, should the lenders have left.
    pub fn end_loan(&mut self, functor: Functor, read: impl FnOnce() -> Result<Rows>) -> Result<()> {
        let Some(Entry { rows, given: Some(given), loan: place @ Some(_) }) = self.entries.get_mut(&functor)
        else {
            return Ok(());
        };
        let others = match place.as_ref().filter(|loan| loan.has_lenders()) {
            Some(loan) => loan.others()?,
            None => {
                let mut all = read()?;
                all.retain(|row| !given.contains(row));
                all
            }
        };
        if let Some(loan) = place.take() {
            *given = loan.end(given, others, rows);
        }
        Ok(())
    }

    /// As `edit`, for a change to the sources or to the file. A row stays if the other still has it.
    pub fn edit_from_outside(&mut self, functor: Functor, Change { added, mut removed }: Change) {
        let given = self.entry(functor).given.clone();
        removed.retain(|row| {
            !given.as_ref().is_some_and(|given| given.contains(row))
                && !self.file.as_ref().is_some_and(|file| file.contains(functor, row))
        });
        self.edit(functor, removed, false);
        self.edit(functor, added, true);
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
                Step::Merged(functor, old) => self.entry(functor).given = Some(old),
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
