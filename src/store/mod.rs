//! The stored facts that every evaluator reads: flat rows, relations and their indexes.

mod change;
mod index;
mod lookup;
mod relation;
mod rows;
mod sort;
mod statistics;
mod versioned;

use std::sync::Arc;

use hashbrown::HashMap;

pub use change::{Change, Delta};
pub use index::Index;
pub use lookup::Lookup;
pub use relation::Relation;
pub use rows::Rows;
pub use statistics::ColumnStatistics;
pub use versioned::{Follower, Versioned};

use crate::term::Functor;

/// A snapshot of the stored relations. Cloning it shares them, and their indexes.
#[derive(Clone, Default)]
pub struct Store {
    relations: HashMap<Functor, Arc<Relation>>,
    /// The relations of which this is one process's share, with their whole sizes.
    shared: HashMap<Functor, usize>,
}

impl Store {
    pub fn get(&self, functor: Functor) -> Option<&Arc<Relation>> {
        self.relations.get(&functor)
    }

    pub fn insert(&mut self, functor: Functor, relation: Arc<Relation>) {
        self.relations.insert(functor, relation);
    }

    /// Notes that it has only a share of a relation of `rows` rows.
    pub fn mark_share(&mut self, functor: Functor, rows: usize) {
        self.shared.insert(functor, rows);
    }

    pub fn is_share(&self, functor: Functor) -> bool {
        self.shared.contains_key(&functor)
    }

    /// How many rows a relation has, in all its shares.
    pub fn size(&self, functor: Functor) -> usize {
        self.shared.get(&functor).copied().or_else(|| Some(self.get(functor)?.len())).unwrap_or(0)
    }
}
