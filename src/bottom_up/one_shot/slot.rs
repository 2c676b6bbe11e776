//! One worker's share of one relation of the running stratum.

use smallvec::SmallVec;

use super::backlog::Backlog;
use super::key_map::KeyMap;
use super::layout::{Duplicates, SlotLayout};
use super::row_set::RowSet;
use crate::builtin::Aggregator;
use crate::store::Rows;
use crate::term::{Dictionary, Word};

pub struct Slot {
    /// The rows that no rule has been given yet.
    pub fresh: Backlog,
    seen: Seen,
    kept: Backlog,
}

enum Seen {
    Nothing,
    Rows(RowSet),
    Best(Best),
}

/// The best value so far for each combination of the other columns.
struct Best {
    column: usize,
    aggregator: Aggregator,
    groups: KeyMap,
    /// For each group; `null` until it has a value.
    values: Vec<Word>,
}

impl Best {
    /// The number of each row's group. Finding them all first lets the cache misses overlap.
    fn number(&mut self, rows: &Rows) -> Vec<u32> {
        let (column, groups, mut numbers) = (self.column, &mut self.groups, Vec::new());
        match rows.width() {
            2 => groups.number_words(rows.column(1 - column), &mut numbers),
            width if column + 1 == width => {
                numbers.extend(rows.iter().map(|row| groups.number(&row[..column]) as u32))
            }
            _ => numbers.extend(rows.iter().map(|row| {
                let mut group = SmallVec::<[Word; 8]>::from_slice(row);
                group.remove(column);
                groups.number(&group) as u32
            })),
        }
        self.values.resize(groups.len(), Word::NULL);
        numbers
    }

    /// Appends the rows that improve on their group to `fresh`.
    fn insert(&mut self, rows: &Rows, fresh: &mut Backlog, dictionary: &Dictionary) {
        for (row, number) in rows.iter().zip(self.number(rows)) {
            let (value, best) = (row[self.column], &mut self.values[number as usize]);
            let improves = match (value.as_small(), best.as_small(), self.aggregator) {
                (Some(new), Some(old), Aggregator::Min) => new < old,
                (Some(new), Some(old), Aggregator::Max) => new > old,
                _ => {
                    value != Word::NULL
                        && (*best == Word::NULL || self.aggregator.prefers(value, *best, dictionary))
                }
            };
            if improves {
                *best = value;
                fresh.open(1).push(row);
            }
        }
    }

    fn drop_outdone(&mut self, rows: &mut Rows) {
        let mut best = self.number(rows).into_iter().map(|number| self.values[number as usize]);
        rows.retain(|row| best.next() == Some(row[self.column]));
    }

    fn take_rows(&mut self) -> Rows {
        let width = self.groups.keys().width();
        let (groups, mut rows) =
            (std::mem::replace(&mut self.groups, KeyMap::new(width)), Rows::new(width + 1));
        for (group, value) in
            groups.keys().iter().zip(self.values.drain(..)).filter(|&(_, value)| value != Word::NULL)
        {
            let mut row = SmallVec::<[Word; 8]>::from_slice(group);
            row.insert(self.column, value);
            rows.push(&row);
        }
        rows
    }
}

impl Slot {
    pub fn new(&SlotLayout { width, owner, duplicates, .. }: &SlotLayout) -> Self {
        let seen = match duplicates {
            Duplicates::Impossible => Seen::Nothing,
            Duplicates::Dropped => Seen::Rows(RowSet::new(width, owner.unwrap_or(0))),
            Duplicates::Dominated(column, aggregator) => {
                Seen::Best(Best { column, aggregator, groups: KeyMap::new(width - 1), values: Vec::new() })
            }
        };
        Self { fresh: Backlog::new(width), seen, kept: Backlog::new(width) }
    }

    /// Takes derived rows, of which the new ones become fresh.
    #[inline]
    pub fn insert(&mut self, rows: &Rows, dictionary: &Dictionary) {
        match &mut self.seen {
            Seen::Nothing => self.kept.append(rows),
            Seen::Rows(set) => set.insert(rows, &mut self.fresh),
            Seen::Best(best) => best.insert(rows, &mut self.fresh, dictionary),
        }
    }

    /// Removes the fresh rows, and gives those that have not been improved on.
    pub fn take_fresh(&mut self) -> Vec<Rows> {
        let mut parts = self.fresh.take();
        if let Seen::Best(best) = &mut self.seen {
            parts.iter_mut().for_each(|part| best.drop_outdone(part));
        }
        parts
    }

    /// Adds rows that were fresh to the result.
    pub fn keep(&mut self, rows: Rows) {
        if !matches!(self.seen, Seen::Best(_)) {
            self.kept.adopt(rows);
        }
    }

    /// How many rows it remembers.
    pub fn len(&self) -> usize {
        match &self.seen {
            Seen::Nothing => 0,
            Seen::Rows(set) => set.len(),
            Seen::Best(best) => best.values.len(),
        }
    }

    /// Gives the fresh rows, which are all that it has seen, and forgets them.
    pub fn restart(&mut self) -> Vec<Rows> {
        let seeds = self.take_fresh();
        match &mut self.seen {
            Seen::Nothing => {}
            Seen::Rows(set) => set.reset(),
            Seen::Best(best) => _ = best.take_rows(),
        }
        seeds
    }

    /// Forgets the rows so far, none of which can be derived again.
    pub fn settle(&mut self) {
        match &mut self.seen {
            Seen::Nothing => {}
            Seen::Rows(set) => set.clear(),
            Seen::Best(best) => self.kept.adopt(best.take_rows()),
        }
    }

    pub fn finish(mut self) -> Vec<Rows> {
        if let Seen::Best(best) = &mut self.seen {
            self.kept.adopt(best.take_rows());
        }
        self.kept.take()
    }
}
