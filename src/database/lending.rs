//! The leader's way to stored rows that lie spread over a cluster. The shares stay as they were loaded.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::cluster::{Letter, PAGE_ROWS, Service, Team};
use crate::io::Buckets;
use crate::report::Result;
use crate::store::{Relation, Rows, Versioned};
use crate::term::{Dictionary, Word};

/// Some of the rows of a relation.
pub struct Selection {
    kind: Kind,
    keys: Rows,
}

#[derive(Serialize, Deserialize)]
enum Kind {
    /// Those that have one of the keys in the columns that are marked.
    Matching(Vec<bool>),
    /// Those whose first columns, so many, fall into the buckets.
    Within(Buckets, usize),
}

impl Selection {
    /// The rows of a `width` that start with one of some distinct keys.
    pub fn starting_with(keys: Rows, width: usize) -> Self {
        Self { kind: Kind::Matching((0..width).map(|column| column < keys.width()).collect()), keys }
    }

    /// The rows that have the values of `pattern` where it has any.
    pub fn matching(pattern: &[Option<Word>]) -> Self {
        let key: Vec<Word> = pattern.iter().copied().flatten().collect();
        let mut keys = Rows::new(key.len());
        keys.push(&key);
        Self { kind: Kind::Matching(pattern.iter().map(Option::is_some).collect()), keys }
    }

    pub fn within(buckets: Buckets, key_width: usize) -> Self {
        Self { kind: Kind::Within(buckets, key_width), keys: Rows::new(0) }
    }

    pub fn of(&self, relation: &Arc<Relation>, dictionary: &Arc<Dictionary>) -> Rows {
        let known = match &self.kind {
            Kind::Within(buckets, key_width) => {
                return buckets.select(relation.rows(), *key_width, dictionary);
            }
            Kind::Matching(known) => known,
        };
        let (mut relation, mut found) = (Versioned::new(relation.clone()), Rows::new(known.len()));
        for key in self.keys.iter() {
            let mut values = key.iter().copied();
            let pattern: Vec<_> = known.iter().map(|&is_known| is_known.then(|| values.next())?).collect();
            found.append(relation.matching(&pattern).rows());
        }
        found
    }
}

/// The processes that each have a share of one relation.
#[derive(Clone)]
pub struct Lenders {
    team: Team,
    own: Arc<Relation>,
}

impl Lenders {
    pub fn new(team: Team, own: Arc<Relation>) -> Self {
        Self { team, own }
    }

    pub fn team(&self) -> &Team {
        &self.team
    }

    pub fn width(&self) -> usize {
        self.own.rows().width()
    }

    /// On the leader: what is selected of all the shares.
    pub fn select(&self, selection: &Selection) -> Result<Rows> {
        let request = Letter::new(&selection.kind, vec![selection.keys.clone()]);
        let asked = self.team.ask(&request, || Ok(selection.of(&self.own, self.team.dictionary())));
        let (own, letters) = asked.map_err(|stop| self.team.fail(stop.during("fetching stored facts")))?;
        let parts = [own].into_iter().chain(letters.into_iter().flat_map(|letter| letter.rows));
        Ok(Rows::concat(self.width(), parts.collect()))
    }

    /// On any other process: its side of `select`.
    pub fn into_service(self) -> Service<'static> {
        Box::new(move |mut request| {
            let selection = Selection { kind: request.note()?, keys: request.rows.remove(0) };
            Ok(Letter::new(&(), selection.of(&self.own, self.team.dictionary()).parts(PAGE_ROWS).collect()))
        })
    }
}
