//! Changes to a set of rows.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{Relation, Rows};
use crate::term::Word;

type Row = SmallVec<[Word; 4]>;

/// Rows that were absent and are now present, and the reverse.
#[derive(Clone, Debug)]
pub struct Change {
    pub added: Rows,
    pub removed: Rows,
}

impl Change {
    pub fn none(width: usize) -> Self {
        Self { added: Rows::new(width), removed: Rows::new(width) }
    }

    /// What turns `old` into `new`.
    pub fn between(old: &Relation, new: &Relation) -> Self {
        let without = |all: &Relation, other: &Relation| {
            let mut rows = all.rows().clone();
            rows.retain(|row| !other.contains(row));
            rows
        };
        Self { added: without(new, old), removed: without(old, new) }
    }

    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty()
    }

    pub fn append(&mut self, other: &Change) {
        self.added.append(&other.added);
        self.removed.append(&other.removed);
    }

    /// The change that undoes this one.
    pub fn inverse(&self) -> Self {
        Self { added: self.removed.clone(), removed: self.added.clone() }
    }
}

/// The net effect of a series of changes, in space that grows with that effect alone.
#[derive(Clone, Default)]
pub struct Delta {
    /// With the turn at which each came.
    added: HashMap<Row, u64>,
    removed: HashSet<Row>,
    turns: u64,
}

impl Delta {
    /// Records the arrival of a row that was absent.
    fn add(&mut self, row: &[Word]) {
        if !self.removed.remove(row) {
            self.turns += 1;
            self.added.insert(row.into(), self.turns);
        }
    }

    /// Records the departure of a row that was present.
    fn remove(&mut self, row: &[Word]) {
        if self.added.remove(row).is_none() {
            self.removed.insert(row.into());
        }
    }

    pub fn apply(&mut self, change: &Change) {
        change.removed.iter().for_each(|row| self.remove(row));
        change.added.iter().for_each(|row| self.add(row));
    }

    pub fn adds(&self, row: &[Word]) -> bool {
        self.added.contains_key(row)
    }

    pub fn removes(&self, row: &[Word]) -> bool {
        self.removed.contains(row)
    }

    /// How many rows it adds or removes.
    pub fn len(&self) -> usize {
        self.added.len() + self.removed.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many more rows it adds than it removes.
    pub fn growth(&self) -> isize {
        self.added.len() as isize - self.removed.len() as isize
    }

    /// The added rows come in the order of their arrival.
    pub fn to_change(&self, width: usize) -> Change {
        let mut added: Vec<_> = self.added.iter().map(|(row, &turn)| (turn, row)).collect();
        added.sort_unstable_by_key(|&(turn, _)| turn);
        let mut change = Change::none(width);
        added.into_iter().for_each(|(_, row)| change.added.push(row));
        self.removed.iter().for_each(|row| change.removed.push(row));
        change
    }
}

impl Relation {
    /// The first call builds an index.
    pub fn contains(&self, row: &[Word]) -> bool {
        if row.is_empty() || self.rows().is_empty() {
            return !self.rows().is_empty();
        }
        let columns: SmallVec<[usize; 8]> = (0..row.len()).collect();
        !self.index(&columns, 1).find(row).is_empty()
    }
}
