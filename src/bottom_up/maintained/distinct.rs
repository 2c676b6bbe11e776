//! From counts to a set.
//!
//! Differential dataflow's own `distinct` allows any partial order of times, and keeps two sorted traces for it. Here
//! an epoch ends before the next begins, so all that matters of a row's past is its count in each round, summed over
//! the epochs. A tree holds that. A round's rows come to it in order, since a miss in the cache costs more than sorting.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use differential_dataflow::AsCollection;
use smallvec::SmallVec;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::Operator;

use super::operators::{Collection, Count, Exchange, Time};
use super::tally::Sums;
use super::tuple::Tuple;

type Round = u32;

/// The rounds in which a row's totals change, in order.
#[derive(Default)]
struct History(SmallVec<[Step; 1]>);

/// The totals of a row's updates, in and out, up to some round.
#[derive(Clone, Copy, Default)]
struct Step {
    round: Round,
    output: i8,
    input: Count,
}

impl Step {
    /// What must be given out for the row to be there once if it has a count, and otherwise not at all.
    fn debt(&self) -> i8 {
        i8::from(self.input > 0) - self.output
    }
}

impl History {
    /// Takes in all of a round's count. Gives what is to go out in that round, and the next round that has a debt.
    #[inline]
    fn settle(&mut self, round: Round, count: Count) -> (i8, Option<Round>) {
        let steps = &mut self.0;
        let at = steps.iter().rposition(|step| step.round < round).map_or(0, |earlier| earlier + 1);
        let earlier = steps[..at].last().copied().unwrap_or_default();
        if steps.get(at).is_none_or(|step| step.round != round) {
            steps.insert(at, Step { round, ..earlier });
        }
        let paid = Step { input: steps[at].input + count, ..steps[at] }.debt();
        for step in &mut steps[at..] {
            (step.input, step.output) = (step.input + count, step.output + paid);
        }
        if steps[at].input == earlier.input {
            steps.remove(at);
        }
        (paid, steps[at..].iter().find(|step| step.debt() != 0).map(|step| step.round))
    }
}

/// Each row that has a count, once.
pub fn distinct<'s>(rows: Collection<'s>, exchange: &Exchange) -> Collection<'s> {
    let by_row = exchange.by(|(row, ..): &(Tuple, Time, Count)| row);
    let stream =
        rows.inner.unary_frontier::<CapacityContainerBuilder<Vec<_>>, _, _, _>(by_row, "Distinct", |_, _| {
            let mut histories: BTreeMap<Tuple, History> = BTreeMap::new();
            let mut open: BTreeMap<Time, (Capability<Time>, Sums)> = BTreeMap::new();
            move |(input, frontier), output| {
                input.for_each(|capability, updates| {
                    for alike in updates.chunk_by_mut(|a, b| a.1 == b.1) {
                        let time = alike[0].1;
                        let begin = || (capability.delayed(&time, 0), Sums::default());
                        let (_, sums) = open.entry(time).or_insert_with(begin);
                        for (row, _, count) in alike {
                            sums.add(std::mem::replace(row, Tuple::EMPTY), *count);
                        }
                    }
                    updates.clear();
                });
                while let Some(first) = open.first_entry()
                    && !frontier.less_equal(first.get().0.time())
                {
                    let (capability, sums) = first.remove();
                    let (time, mut session) = (*capability.time(), output.session(&capability));
                    for (row, count) in sums.finish() {
                        let mut entry = match histories.entry(row) {
                            Entry::Occupied(entry) => entry,
                            vacant => vacant.insert_entry(History::default()),
                        };
                        let (paid, due) = entry.get_mut().settle(time.inner, count);
                        if paid != 0 {
                            session.give((entry.key().clone(), time, Count::from(paid)));
                        }
                        if let Some(round) = due {
                            let later = Time::new(time.outer, round);
                            let begin = || (capability.delayed(&later), Sums::default());
                            open.entry(later).or_insert_with(begin).1.add(entry.key().clone(), 0);
                        } else if entry.get().0.is_empty() {
                            entry.remove();
                        }
                    }
                }
            }
        });
    stream.as_collection()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUNDS: usize = 6;

    /// Makes a change to the count in each round of an epoch, and returns what is paid in each.
    fn run_epoch(history: &mut History, changes: [Count; ROUNDS]) -> [i8; ROUNDS] {
        let mut open: BTreeMap<Round, Count> = (0..).zip(changes).filter(|&(_, count)| count != 0).collect();
        let mut paid = [0; ROUNDS];
        while let Some((round, count)) = open.pop_first() {
            let due;
            (paid[round as usize], due) = history.settle(round, count);
            due.into_iter().for_each(|round| _ = open.entry(round).or_default());
        }
        paid
    }

    #[test]
    fn a_row_is_given_out_in_just_the_rounds_in_which_it_has_a_count() {
        let (mut random, mut history) = (fastrand::Rng::with_seed(1), History::default());
        let (mut counts, mut output) = ([0; ROUNDS], [0; ROUNDS]);
        for epoch in (0..2000).rev() {
            let wanted: [Count; ROUNDS] = std::array::from_fn(|_| random.i64(0..3) * epoch.min(1));
            let rise = |counts: &[Count], at: usize| counts[at] - counts[..at].last().unwrap_or(&0);
            let paid =
                run_epoch(&mut history, std::array::from_fn(|at| rise(&wanted, at) - rise(&counts, at)));
            (0..ROUNDS).for_each(|at| output[at] += paid[..=at].iter().sum::<i8>());
            counts = wanted;
            assert_eq!(output, counts.map(|count| i8::from(count > 0)));
            assert_eq!(history.0.len(), (0..ROUNDS).filter(|&at| rise(&counts, at) != 0).count());
        }
        assert!(history.0.is_empty());
    }
}
