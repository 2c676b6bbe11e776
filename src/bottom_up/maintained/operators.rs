//! The differential operators that rules are made of. Each is instantiated once, whatever its logic.

use std::rc::Rc;

use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::implementations::{ValBatcher, ValBuilder, ValSpine};
use differential_dataflow::{AsCollection, VecCollection};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::generic::Operator;
use timely::order::Product;

use super::tuple::Tuple;
use crate::cluster::{Route, Translator};
use crate::term::{Word, hash_words};

/// The number of a change to the inputs.
pub type Epoch = u32;
/// An epoch, and a round of the recursion within it.
pub type Time = Product<Epoch, u32>;
pub type Count = i64;

pub type Collection<'s> = VecCollection<'s, Time, Tuple, Count>;
/// A collection indexed by key, which any number of joins can share.
pub type Arrangement<'s> = Arranged<'s, TraceAgent<Spine>>;
type Spine = ValSpine<Tuple, Tuple, Time, Count>;

/// Turns a row into any number of rows. The count is for those who keep a tally of their own.
pub type Expand = Box<dyn FnMut(&[Word], Count, &mut Vec<Tuple>)>;
/// Turns the values of one key, with their counts, into at most one value.
pub type Reduce = Box<dyn FnMut(&[(&Tuple, Count)]) -> Option<Tuple>>;

pub fn expand(rows: Collection, mut logic: Expand) -> Collection {
    let mut results = Vec::new();
    let stream = rows.inner.unary::<CapacityContainerBuilder<Vec<_>>, _, _, _>(Pipeline, "Expand", |_, _| {
        move |input, output| {
            input.for_each(|capability, updates| {
                let mut session = output.session(&capability);
                for (row, time, count) in updates.drain(..) {
                    logic(&row, count, &mut results);
                    results.drain(..).for_each(|result| session.give((result, time, count)));
                }
            });
        }
    });
    stream.as_collection()
}

/// Brings the rows with the same key to the same worker.
#[derive(Clone)]
pub struct Exchange(pub Option<Rc<Translator>>);

impl Exchange {
    /// A hash of the words that is the same on every worker.
    #[inline]
    pub fn hash(&self, words: &[Word]) -> u64 {
        self.0.as_ref().map_or_else(|| hash_words(words), |translator| translator.digest(words))
    }

    pub fn by<D, K: Fn(&D) -> &Tuple>(&self, key: K) -> Route<impl FnMut(&D) -> u64 + use<D, K>> {
        let exchange = self.clone();
        Route { destination: move |update: &D| exchange.hash(key(update)) >> 32, translator: self.0.clone() }
    }

    /// On a cluster, makes each row come and go in the same process.
    pub fn home<'s>(
        &self,
        rows: VecCollection<'s, Epoch, Tuple, Count>,
    ) -> VecCollection<'s, Epoch, Tuple, Count> {
        if self.0.is_none() {
            return rows;
        }
        let by_row = self.by(|(row, ..): &(Tuple, Epoch, Count)| row);
        let stream = rows.inner.unary::<CapacityContainerBuilder<Vec<_>>, _, _, _>(by_row, "Home", |_, _| {
            |input, output| {
                input.for_each(|capability, updates| output.session(&capability).give_container(updates))
            }
        });
        stream.as_collection()
    }

    /// The first `key` words of a row are its key, and the rest its value.
    pub fn arrange<'s>(&self, rows: Collection<'s>, key: usize) -> Arrangement<'s> {
        let keyed = rows.map(move |row| (Tuple::of(&row[..key]), Tuple::of(&row[key..])));
        let by_key = self.by(|((key, _), ..): &((Tuple, Tuple), Time, Count)| key);
        arrange_core(keyed.inner, by_key, "Arrange", ValBatcher::new)
    }

    /// For each key, a row that holds the key and what `logic` makes of its values.
    pub fn reduce<'s>(&self, rows: Collection<'s>, key: usize, mut logic: Reduce) -> Collection<'s> {
        flatten(self.arrange(rows, key).reduce_abelian::<_, ValBuilder<_, _, _, _>, Spine, _, _>(
            "Reduce",
            move |_, values, results| results.extend(logic(values).map(|result| (result, 1))),
            with_key,
        ))
    }
}

/// Makes the results for one key the input of a batch.
fn with_key<V>(batch: &mut Vec<((Tuple, V), Time, Count)>, key: &Tuple, results: &mut Vec<(V, Time, Count)>) {
    batch.clear();
    batch.extend(results.drain(..).map(|(value, time, count)| ((key.clone(), value), time, count)));
}

/// The rows of an arrangement, as they went in.
pub fn flatten(arrangement: Arrangement) -> Collection {
    arrangement.as_collection(|key, value| Tuple::concat(key, value))
}

/// Each word of a result comes from the key (0), the left value (1) or the right one (2), at a position.
pub fn join<'s>(left: Arrangement<'s>, right: Arrangement<'s>, picks: Vec<(usize, usize)>) -> Collection<'s> {
    left.join_core(right, move |key, left, right| {
        let parts: [&[Word]; 3] = [key, left, right];
        Some(Tuple::from_fn(picks.len(), |at| parts[picks[at].0][picks[at].1]))
    })
}
