//! An epoch on a cluster: the leader passes each order on, and the other processes send back what their workers saw.
//!
//! The dataflow has one output, of which each process keeps a share. The first rows stay where they are until the
//! leader fetches them; it is told of each later change.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::failures::{Failures, Relayed};
use super::plan::Plan;
use super::run_epoch;
use super::worker::{Order, Reply};
use crate::cluster::{Letter, Service, Share, Team, Wish};
use crate::program::Query;
use crate::run::Stop;
use crate::store::{Change, Rows, Versioned};

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Call {
    /// With the inputs that change. An order to start has none, since every process has loaded its facts.
    Epoch(Vec<usize>),
    /// As a [`Share`] sends it.
    Fetch(Wish),
}

/// What the other processes have seen in an epoch.
pub struct News {
    /// Empty in the first.
    pub change: Change,
    /// How many rows they have now.
    pub rows: usize,
    pub failures: Failures,
}

fn pages(changes: impl Iterator<Item = Change>) -> impl Iterator<Item = Rows> {
    changes.flat_map(|Change { added, removed }| [added, removed])
}

fn changes(pages: &mut impl Iterator<Item = Rows>) -> impl Iterator<Item = Change> {
    std::iter::from_fn(|| Some(Change { added: pages.next()?, removed: pages.next()? }))
}

/// On the leader: runs an epoch in every process, with `own` for this one's part.
pub fn lead(
    team: &Team,
    order: &Order,
    own: impl FnOnce() -> Result<Reply, Stop>,
) -> Result<(Reply, News), Stop> {
    let given = if let Order::Change(given) = order { &given[..] } else { &[] };
    let call = Call::Epoch(given.iter().map(|&(input, _)| input).collect());
    let request = Letter::new(&call, pages(given.iter().map(|(_, it)| Change::clone(it))).collect());
    let (reply, letters) = team.ask(&request, own)?;
    let mut news =
        News { change: Change::none(reply.changes[0].added.width()), rows: 0, failures: Failures::default() };
    for letter in letters {
        let ((rows, failures), mut pages) =
            (letter.note::<(usize, Vec<Relayed>)>()?, letter.rows.into_iter());
        changes(&mut pages).take(1).for_each(|change| news.change.append(&change));
        news.failures.merge(Failures::of_relayed(failures, pages));
        news.rows += rows;
    }
    Ok((reply, news))
}

/// On any other process: runs the epochs that the leader orders.
pub fn follow(
    team: Team,
    query: Arc<Query>,
    (plan, start): (Arc<Plan>, Order),
    threads: usize,
) -> Service<'static> {
    let width = plan.rules[plan.roots[0]].arity;
    let (mut start, mut kept, mut offered) = (Some(start), Versioned::of_distinct(Rows::new(width)), None);
    Box::new(move |request| match request.note()? {
        Call::Fetch(wish) => {
            let share =
                offered.get_or_insert_with(|| Share::whole(width, vec![kept.snapshot().rows().clone()]));
            Ok(share.supply(wish, &team, threads))
        }
        Call::Epoch(inputs) => {
            offered = None;
            let is_first = start.is_some();
            let given =
                inputs.into_iter().zip(changes(&mut request.rows.into_iter()).map(Arc::new)).collect();
            let order = start.take().unwrap_or(Order::Change(given)).into();
            let Reply { mut changes, failures } = run_epoch(team.crew(), &plan, order, &|| team.check())?;
            if is_first {
                kept = Versioned::of_distinct(std::mem::replace(&mut changes[0].added, Rows::new(width)));
            }
            kept.apply(&changes[0]);
            let (failures, bindings) = failures.into_relayed(&query, &team);
            Ok(Letter::new(&(kept.len(), failures), pages(changes.into_iter()).chain(bindings).collect()))
        }
    })
}
