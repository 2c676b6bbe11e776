//! A relation that changes.
//!
//! A [`Relation`] is immutable, so changes collect in an overlay, each at a cost that does not depend on
//! the size of the relation. They are folded into a new relation only when a reader wants a snapshot.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::{Change, Delta, Relation, Rows};
use crate::term::Word;

/// The overlay is folded into the base once it is this share of it. Until then the base stays, and with
/// it the indexes.
const REBASE_SHARE: usize = 8;
/// A change of fewer rows than this always goes to the overlay.
const BULK_ROWS: usize = 1 << 12;

/// The net change to a relation since its holder last cleared it.
pub type Follower = Arc<Mutex<Delta>>;

pub struct Versioned {
    base: Arc<Relation>,
    overlay: Delta,
    /// The base with the overlay folded in.
    folded: Option<Arc<Relation>>,
    followers: Vec<Weak<Mutex<Delta>>>,
}

impl Versioned {
    pub fn new(base: Arc<Relation>) -> Self {
        Self { base, overlay: Delta::default(), folded: None, followers: Vec::new() }
    }

    /// Takes rows that are known to differ.
    pub fn of_distinct(rows: Rows) -> Self {
        Self::new(Arc::new(Relation::of_distinct(rows)))
    }

    pub fn width(&self) -> usize {
        self.base.rows().width()
    }

    pub fn len(&self) -> usize {
        self.base.len().saturating_add_signed(self.overlay.growth())
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn contains(&self, row: &[Word]) -> bool {
        self.overlay.adds(row) || (!self.overlay.removes(row) && self.base.contains(row))
    }

    pub fn follow(&mut self) -> Follower {
        let follower = Follower::default();
        self.followers.retain(|other| other.strong_count() > 0);
        self.followers.push(Arc::downgrade(&follower));
        follower
    }

    /// The change must add only absent rows, and remove only present ones.
    pub fn apply(&mut self, change: &Change) {
        if !change.is_empty() {
            self.announce(change);
            self.absorb(change);
        }
    }

    /// As `apply`, without telling its followers.
    pub fn absorb(&mut self, change: &Change) {
        if change.removed.is_empty() && change.added.len() > BULK_ROWS.max(self.base.len() / REBASE_SHARE) {
            let mut rows = self.snapshot().rows().clone();
            rows.append(&change.added);
            return self.rebase(Arc::new(Relation::of_distinct(rows)));
        }
        self.overlay.apply(change);
        self.folded = None;
    }

    /// Tells its followers of a change to rows that are held elsewhere.
    pub fn announce(&mut self, change: &Change) {
        self.followers.retain(|follower| follower.upgrade().map(|it| it.lock().apply(change)).is_some());
    }

    /// Makes these its rows.
    pub fn replace(&mut self, rows: Arc<Relation>) {
        if self.followers.iter().any(|follower| follower.strong_count() > 0) {
            let change = Change::between(&self.snapshot(), &rows);
            self.announce(&change);
        }
        self.rebase(rows);
    }

    /// As `replace`, without telling its followers.
    pub fn rebase(&mut self, base: Arc<Relation>) {
        (self.base, self.overlay, self.folded) = (base, Delta::default(), None);
    }

    /// The rows as they are now, in the order of their arrival.
    pub fn snapshot(&mut self) -> Arc<Relation> {
        if self.overlay.is_empty() {
            return self.base.clone();
        }
        let folded = self.folded.take().unwrap_or_else(|| {
            let (mut rows, change) = (self.base.rows().clone(), self.overlay.to_change(self.width()));
            if !change.removed.is_empty() {
                rows.retain(|row| !self.overlay.removes(row));
            }
            rows.append(&change.added);
            Arc::new(Relation::of_distinct(rows))
        });
        if self.overlay.len() * REBASE_SHARE > self.base.len() {
            self.rebase(folded.clone());
        } else {
            self.folded = Some(folded.clone());
        }
        folded
    }

    /// The rows that have the values of `pattern` where it has any, in no order. The cost is that of those
    /// rows and of the overlay.
    pub fn matching(&mut self, pattern: &[Option<Word>]) -> Arc<Relation> {
        let key: Vec<Word> = pattern.iter().copied().flatten().collect();
        if key.is_empty() {
            return self.snapshot();
        }
        let mut columns: Vec<usize> = (0..pattern.len()).collect();
        columns.sort_by_key(|&column| pattern[column].is_none());
        let index = self.base.index(&columns, 1);
        let (mut rows, mut row) =
            (self.overlay.to_change(pattern.len()).added, vec![Word::NULL; pattern.len()]);
        rows.retain(|row| row.iter().zip(pattern).all(|(&word, wanted)| wanted.is_none_or(|it| it == word)));
        for found in index.find(&key) {
            columns.iter().enumerate().for_each(|(at, &column)| row[column] = index.word(found, at));
            if !self.overlay.removes(&row) {
                rows.push(&row);
            }
        }
        Arc::new(Relation::of_distinct(rows))
    }
}
