//! The rows that files give for a relation, be they all here or spread over a cluster.
//!
//! Only the leader sees the files change. It finds out how by reading them again for their fingerprint, and then
//! comparing the rows of the buckets that differ. So it holds the difference, and never the whole.

use std::sync::{Arc, OnceLock};

use super::lending::{Lenders, Selection};
use crate::io::{Buckets, Fingerprint, Keep, Sieve};
use crate::report::Result;
use crate::store::{Change, Delta, Relation, Rows};

#[derive(Clone)]
pub enum Supply {
    Whole(Arc<Relation>),
    Spread(Arc<Spread>),
}

/// Rows that were shared out, with the change to them since.
#[derive(Clone)]
pub struct Spread {
    lenders: Lenders,
    since: Delta,
    fingerprint: Fingerprint,
    /// The arity of the relation. A row may have a rowid after that.
    key_width: usize,
    gathered: OnceLock<Arc<Relation>>,
}

impl Supply {
    /// As [`Spread::gather`].
    pub fn whole(&self) -> Result<Option<Arc<Relation>>> {
        match self {
            Self::Whole(rows) => Ok(Some(rows.clone())),
            Self::Spread(spread) => spread.gather(),
        }
    }

    /// What turns an `older` state of the same files into this one. `None` if they are the same.
    pub fn change_from(&self, older: &Self) -> Result<Option<Change>> {
        if let (Self::Spread(old), Self::Spread(new)) = (older, self) {
            return Ok((!Arc::ptr_eq(old, new)).then(|| new.change_from(old)));
        }
        let both = older.whole()?.zip(self.whole()?).filter(|(old, new)| !Arc::ptr_eq(old, new));
        Ok(both.map(|(old, new)| Change::between(&old, &new)))
    }

    /// Drops those of some distinct rows that it has.
    pub fn strike_from(&self, rows: &mut Rows) -> Result<()> {
        match self {
            Self::Whole(own) => rows.retain(|row| !own.contains(row)),
            Self::Spread(spread) => spread.strike_from(rows)?,
        }
        Ok(())
    }
}

impl Spread {
    pub fn new(lenders: Lenders, fingerprint: Fingerprint, key_width: usize) -> Self {
        Self { lenders, since: Delta::default(), fingerprint, key_width, gathered: OnceLock::new() }
    }

    fn select(&self, selection: &Selection) -> Result<Rows> {
        let mut rows = self.lenders.select(selection)?;
        rows.retain(|row| !self.since.removes(row));
        let added = Relation::of_distinct(self.since.to_change(rows.width()).added);
        rows.append(&selection.of(&Arc::new(added), self.lenders.team().dictionary()));
        Ok(rows)
    }

    /// The rows that have one of some distinct keys.
    pub fn find(&self, keys: Rows) -> Result<Rows> {
        self.select(&Selection::starting_with(keys, self.lenders.width()))
    }

    /// Drops those of some distinct keys that it has.
    pub fn strike_from(&self, keys: &mut Rows) -> Result<()> {
        if !keys.is_empty() {
            let found = Relation::new(self.find(keys.clone())?.first_columns(self.key_width), 1);
            keys.retain(|key| !found.contains(key));
        }
        Ok(())
    }

    /// All the rows. `None` if some were with processes that have left.
    pub fn gather(&self) -> Result<Option<Arc<Relation>>> {
        if self.gathered.get().is_none() && self.lenders.team().is_together() {
            let rows = self.select(&Selection::matching(&vec![None; self.lenders.width()]))?;
            self.gathered.get_or_init(|| Arc::new(Relation::of_distinct(rows)));
        }
        Ok(self.gathered.get().cloned())
    }

    /// Takes in a change that has been made to the files.
    pub fn apply(&mut self, change: &Change) {
        self.since.apply(change);
        self.fingerprint.apply(change, self.key_width, self.lenders.team().dictionary());
    }

    /// What the files hold now. `read` gives the distinct rows of them that a sieve keeps.
    pub fn renewed(&self, mut read: impl FnMut(&Sieve) -> Result<Rows>) -> Result<Self> {
        let team = self.lenders.team();
        let sieve = |buckets| Sieve::new(Keep::Buckets(buckets), self.key_width, team.dictionary());
        let (survey, mut since) = (sieve(Buckets::of(&[])), self.since.clone());
        let fingerprint = read(&survey).map(|_| survey.tally().fingerprint)?;
        for buckets in fingerprint.differences(&self.fingerprint, team.processes()) {
            let new = Relation::of_distinct(read(&sieve(buckets.clone()))?);
            let old = Relation::of_distinct(self.select(&Selection::within(buckets, self.key_width))?);
            since.apply(&Change::between(&old, &new));
        }
        Ok(Self { since, ..Self::new(self.lenders.clone(), fingerprint, self.key_width) })
    }

    /// The keys of the rows that have come and gone since an `older` state. A key may be among both.
    pub fn change_from(&self, older: &Self) -> Change {
        let (width, mut net) = (self.lenders.width(), Delta::default());
        net.apply(&older.since.to_change(width).inverse());
        net.apply(&self.since.to_change(width));
        let Change { added, removed } = net.to_change(width);
        let keys = |rows: Rows| Relation::new(rows.first_columns(self.key_width), 1).into_rows();
        Change { added: keys(added), removed: keys(removed) }
    }
}
