//! The leader's way to the stored rows that other processes hold.
//!
//! Their shares stay as they were loaded. The leader borrows the rows that an edit concerns, and keeps the edits.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::relay::Call;
use super::updating;
use crate::cluster::{Letter, Team};
use crate::report::Result;
use crate::store::{Relation, Rows, Store, Versioned};
use crate::term::Functor;

/// The most rows that travel in one message.
const PAGE_ROWS: usize = 1 << 14;

/// It comes with the relation's name, and with rows of values for the columns that are `known`.
#[derive(Serialize, Deserialize)]
pub struct Wish {
    known: Vec<bool>,
}

/// The processes that assist a dataflow.
#[derive(Clone)]
pub struct Lenders(pub(super) Team);

impl Lenders {
    /// They leave when the leader goes on to another joint call.
    pub fn are_there(&self) -> bool {
        self.0.check().is_ok()
    }

    /// The rows of their shares that have one of `keys` in the `known` columns.
    pub fn matching(&self, functor: Functor, known: Vec<bool>, keys: Rows) -> Result<Rows> {
        let name = Rows::from_words(1, vec![functor.name]);
        let request = Letter::new(&Call::Lend(Wish { known }), vec![name, keys]);
        let ((), letters) = self.0.ask(&request, || Ok(())).map_err(|stop| self.0.fail(updating(stop)))?;
        Ok(Rows::concat(functor.arity, letters.into_iter().flat_map(|letter| letter.rows).collect()))
    }
}

/// The other side of [`Lenders::matching`].
pub fn lend(store: &Store, Wish { known }: Wish, request: &[Rows]) -> Letter {
    let (functor, keys) = (Functor { name: request[0].row(0)[0], arity: known.len() }, &request[1]);
    let share = store.get(functor).cloned().unwrap_or_else(|| Arc::new(Relation::empty(functor.arity)));
    let (mut share, mut found) = (Versioned::new(share), Rows::new(functor.arity));
    for key in keys.iter() {
        let mut values = key.iter().copied();
        let pattern: Vec<_> = known.iter().map(|&is_known| is_known.then(|| values.next())?).collect();
        found.append(share.matching(&pattern).rows());
    }
    Letter::new(&(), found.parts(PAGE_ROWS).collect())
}
