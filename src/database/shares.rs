//! The store of one process of a cluster, which has only a share of each large relation.

use std::sync::Arc;

use hashbrown::HashSet;

use super::catalog::{Cached, Catalog, Kept};
use super::feeding::Loading;
use super::lending::Lenders;
use super::loan::Loan;
use super::supply::{Spread, Supply};
use crate::io::{Keep, Portion, Sieve, TableShare};
use crate::report::Result;
use crate::store::{Relation, Rows};
use crate::term::Functor;

/// What the processes keep of the large stored relations.
#[derive(Clone, Copy, PartialEq)]
pub enum Holding {
    Whole,
    Shares,
    /// As `Shares`, with every column, since a change names whole rows.
    Followed,
}

pub struct Sharing {
    pub portion: Portion,
    pub holding: Holding,
    /// The relations that some process has whole already, and may have edited.
    pub exempt: HashSet<Functor>,
}

impl Sharing {
    /// What to read of a relation, unless that is all of it.
    pub fn portion_of(&self, functor: Functor) -> Option<Portion> {
        (self.holding != Holding::Whole && !self.exempt.contains(&functor)).then_some(self.portion)
    }
}

impl Catalog {
    /// What this process holds of a relation for which its sources gave `cached`. A share comes with a digest of the whole.
    pub fn share(
        &self,
        functor: Functor,
        cached: Cached,
        sharing: &Sharing,
        loading: &Loading,
    ) -> Result<(Arc<Relation>, Option<u64>)> {
        let filed = sharing.portion_of(functor).and_then(|_| self.filed_share(functor));
        let sieve = Sieve::new(Keep::Share(sharing.portion), functor.arity, &loading.script.dictionary);
        let sifted = |mut rows: Rows| {
            sieve.catch_up(&mut rows);
            rows
        };
        let has_table = self.changing().has(functor);
        let (mut rows, mut digest) = match (cached.kept.clone(), &filed) {
            (Kept::Share(share, fingerprint), _) if !has_table => {
                return Ok((share, Some(fingerprint.of_keys())));
            }
            (Kept::Share(share, fingerprint), _) => (share.rows().clone(), fingerprint.of_keys()),
            (Kept::Supply(Supply::Whole(given)), Some(_)) => (sifted(given.rows().clone()), 0),
            _ => return Ok((self.current(functor, cached.whole())?, None)),
        };
        match filed {
            Some(TableShare { numbered, fingerprint }) => {
                rows.append(&numbered.rows().first_columns(functor.arity));
                // The leader deletes rows from its own file by the rowids that the others have read.
                let is_followed = sharing.holding == Holding::Followed;
                digest ^=
                    if is_followed { fingerprint.of_rows() } else { fingerprint.of_keys() }.rotate_left(1);
            }
            None => rows.append(&sifted(self.changing().filed_rows(functor)?)),
        }
        digest ^= sieve.tally().fingerprint.of_keys().rotate_left(2);
        Ok((Arc::new(Relation::of_distinct(Relation::new(rows, loading.threads).into_rows())), Some(digest)))
    }

    fn filed_share(&self, functor: Functor) -> Option<TableShare> {
        self.changing().file.as_ref()?.share(functor).cloned()
    }

    /// Lets the leader edit a relation of which this process has a `share`. Every process calls `offer` for the same
    /// sets of rows, in the same order.
    pub fn lend(
        &self,
        functor: Functor,
        share: &Arc<Relation>,
        mut offer: impl FnMut(&Arc<Relation>) -> Lenders,
    ) {
        let lenders = offer(share);
        let mut spread = |own, fingerprint| Spread::new(offer(own), fingerprint, functor.arity);
        let (kept, filed) = (self.kept(functor).expect("it is loaded"), self.filed_share(functor));
        let given = match &kept {
            Kept::Share(own, fingerprint) => Supply::Spread(spread(own, (**fingerprint).clone()).into()),
            Kept::Supply(supply) => supply.clone(),
        };
        let filed = filed.as_ref().map(|it| spread(&it.numbered, it.fingerprint.clone()));
        if lenders.team().is_leader() {
            self.keep(functor, given.clone());
            self.changing().start_loan(functor, given, Loan::new(lenders, filed));
        }
    }
}
