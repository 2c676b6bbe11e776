//! A changing relation of which the leader of a cluster has only its own share, and the rows that it has borrowed.
//!
//! A row is borrowed before it is first edited, so an edit finds what it would find in the whole relation. Whatever
//! needs more than that *recalls* the other shares, which ends the loan.

use std::sync::{Arc, OnceLock};

use hashbrown::HashSet;

use crate::bottom_up::Lenders;
use crate::report::Result;
use crate::store::{Change, Relation, Rows, Versioned};
use crate::term::{Functor, Word};

/// What the sources gave, in all shares, once those have been recalled.
pub type Recalled = Arc<OnceLock<Arc<Relation>>>;

pub struct Loan {
    functor: Functor,
    lenders: Lenders,
    borrowed: HashSet<Box<[Word]>>,
    recalled: Recalled,
}

impl Loan {
    pub fn new(functor: Functor, lenders: Lenders, recalled: Recalled) -> Self {
        Self { functor, lenders, borrowed: HashSet::new(), recalled }
    }

    pub fn has_lenders(&self) -> bool {
        self.lenders.are_there()
    }

    /// Makes `held` right about these rows.
    pub fn borrow_rows(&mut self, rows: &Rows, held: &mut Versioned) -> Result<()> {
        let mut unknown = rows.clone();
        unknown.retain(|row| !self.borrowed.contains(row) && !held.contains(row));
        if !unknown.is_empty() {
            self.take_in(self.lenders.matching(self.functor, vec![true; rows.width()], unknown)?, held);
        }
        Ok(())
    }

    /// Makes `held` right about the rows that have the values of `pattern` where it has any.
    pub fn borrow_matches(&mut self, pattern: &[Option<Word>], held: &mut Versioned) -> Result<()> {
        self.take_in(self.matching(pattern)?, held);
        Ok(())
    }

    /// All the rows of the other shares.
    pub fn others(&self) -> Result<Rows> {
        self.matching(&vec![None; self.functor.arity])
    }

    fn matching(&self, pattern: &[Option<Word>]) -> Result<Rows> {
        let key: Vec<Word> = pattern.iter().copied().flatten().collect();
        let mut keys = Rows::new(key.len());
        keys.push(&key);
        self.lenders.matching(self.functor, pattern.iter().map(Option::is_some).collect(), keys)
    }

    fn take_in(&mut self, mut added: Rows, held: &mut Versioned) {
        added.retain(|row| self.borrowed.insert(row.into()));
        held.absorb(&Change { added, ..Change::none(self.functor.arity) });
    }

    /// Makes `held` whole, and gives the union of the `own` share and the `others`.
    pub fn end(self, own: &Arc<Relation>, mut others: Rows, held: &mut Versioned) -> Arc<Relation> {
        let mut all = own.rows().clone();
        all.append(&others);
        let whole = Arc::new(Relation::of_distinct(all));
        if self.borrowed.is_empty() && Arc::ptr_eq(&held.snapshot(), own) {
            held.rebase(whole.clone());
        } else {
            others.retain(|row| !self.borrowed.contains(row) && !held.contains(row));
            held.absorb(&Change { added: others, ..Change::none(self.functor.arity) });
        }
        self.recalled.get_or_init(|| whole).clone()
    }
}
