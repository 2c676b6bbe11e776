//! A changing relation that lies spread over a cluster, of which the leader holds only the rows that have been edited.
//!
//! A row is borrowed before it is first edited, so an edit finds what it would find in the whole relation. Whatever
//! needs more than that ends the loan.

use std::sync::Arc;

use hashbrown::HashSet;

use super::lending::{Lenders, Selection};
use super::supply::Spread;
use crate::report::Result;
use crate::store::{Change, Relation, Rows, Versioned};
use crate::term::Word;

pub struct Loan {
    /// Of the relation as it was at the start.
    lenders: Lenders,
    /// The rows about which the leader knows better than the files do.
    borrowed: HashSet<Box<[Word]>>,
    /// The numbered rows of its table in the database file, if that is spread too.
    pub filed: Option<Spread>,
}

impl Loan {
    pub fn new(lenders: Lenders, filed: Option<Spread>) -> Self {
        Self { lenders, borrowed: HashSet::new(), filed }
    }

    /// They leave when the leader goes on to another joint call.
    pub fn has_lenders(&self) -> bool {
        self.lenders.team().is_together()
    }

    /// Makes `held` right about some distinct rows, be they present or not.
    pub fn borrow_rows(&mut self, rows: &Rows, held: &mut Versioned) -> Result<()> {
        let mut unknown = rows.clone();
        unknown.retain(|row| !self.borrowed.contains(row));
        if !unknown.is_empty() {
            self.borrow(&Selection::starting_with(unknown, rows.width()), held)?;
        }
        self.borrowed.extend(rows.iter().map(Box::from));
        Ok(())
    }

    /// Makes `held` right about the selected rows.
    pub fn borrow(&mut self, selection: &Selection, held: &mut Versioned) -> Result<()> {
        let mut added = self.lenders.select(selection)?;
        added.retain(|row| self.borrowed.insert(row.into()));
        held.absorb(&Change { added, ..Change::none(held.width()) });
        Ok(())
    }

    /// Makes `held` whole, from all that the database file and the sources give.
    pub fn end(self, mut filed: Rows, given: &Arc<Relation>, held: &mut Versioned) {
        if self.borrowed.is_empty() && filed.is_empty() {
            return held.rebase(given.clone());
        }
        filed.append(given.rows());
        filed.retain(|row| !self.borrowed.contains(row));
        filed.append(held.snapshot().rows());
        held.rebase(Arc::new(Relation::new(filed, 1)));
    }
}
