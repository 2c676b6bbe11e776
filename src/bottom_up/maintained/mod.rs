//! Evaluation when facts also leave, on differential dataflow (McSherry, Murray, Isaacs and Isard 2013).
//!
//! Every row has a count, and time is (epoch, round). Each change to the stored facts is one epoch, which
//! runs to its end before the next begins, and which yields the change to each computed relation.
//!
//! - `plan` orders the rewritten rules as the one-shot path would, and groups their strata into scopes.
//! - `render` makes a set of each relation, `body` a chain of joins of each rule, and `fold` and `scalar`
//!   see to aggregates and built-ins. All are built from `operators`, over one `tuple` type.
//!   `distinct` turns counts into a set, after a `tally` of each round.
//! - A `worker` runs on each thread. Errors are rows too, in `failures`. On a cluster, `relay` passes orders on.

mod body;
mod distinct;
mod failures;
mod fold;
mod operators;
mod plan;
mod relay;
mod render;
mod scalar;
mod tally;
mod tuple;
mod whole;
mod worker;

use std::sync::Arc;

use failures::Failures;
use hashbrown::HashMap;
use operators::Epoch;
use plan::Plan;
pub use whole::whole_predicates;
use worker::{Order, Reply};

use super::plan::Estimate;
use super::rules::{RelId, Rules, Source};
use super::{Prepared, compare_plans};
use crate::cluster::{Crew, Service, Team};
use crate::program::{Author, PredId, Query};
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::run::{Advice, Limits, Stop};
use crate::store::{Change, Rows, Store};
use crate::term::{Functor, Word};

/// A dataflow. After any of its calls has failed it can only be dropped.
pub struct Maintained {
    query: Arc<Query>,
    plan: Arc<Plan>,
    failures: Failures,
    /// The first order, until it is run.
    start: Option<Order>,
    epochs: Epoch,
    workers: Workers,
}

/// What an epoch has done to the outputs.
pub struct Update {
    /// The change to each, or to this process's share of it.
    pub changes: Vec<Change>,
    /// On a cluster, where there is one output: the change to the other shares, and how many rows they have now.
    pub elsewhere: Option<(Change, usize)>,
}

enum Workers {
    Own(Crew),
    Cluster(Team),
}

impl Prepared {
    /// The user's derived predicates that evaluation would compute in full, targets included.
    pub fn computed_in_full(&self, query: &Query, store: &Store) -> Vec<PredId> {
        let (rules, roots) = self.specialise(store, false);
        whole_versions(&rules, &roots, query).into_iter().map(|id| rules[id].predicate).collect()
    }

    /// Plans a dataflow, whose outputs are the targets, and then the other derived predicates that it computes in full.
    /// An error of kind `Unsupported` means that there is no such dataflow.
    pub fn maintain(&self, team: Option<&Team>, query: &Arc<Query>, store: &Store) -> Result<Maintained> {
        let (plan, start) = self.plan_dataflow(team, query, store)?;
        let workers = match team {
            Some(team) => Workers::Cluster(team.clone()),
            None => Workers::Own(Crew::local(self.options.threads).map_err(|why| {
                Error::new(ErrorKind::Limit, Diagnostic::error(format!("cannot start the workers: {why}")))
            })?),
        };
        let (query, failures) = (query.clone(), Failures::default());
        Ok(Maintained { query, plan, failures, start: Some(start), epochs: 0, workers })
    }

    /// What any other process does for the dataflow that the leader of a cluster maintains.
    pub fn assist(&self, team: &Team, query: &Arc<Query>, store: &Store) -> Result<Service<'static>> {
        let (plan, start) = self.plan_dataflow(Some(team), query, store)?;
        Ok(relay::follow(team.clone(), query.clone(), (plan, start), self.options.threads))
    }

    fn plan_dataflow(&self, team: Option<&Team>, query: &Query, store: &Store) -> Result<(Arc<Plan>, Order)> {
        // There is no second run to find out whether an error was in a row that the rules as written reach.
        let strict = self.targets.iter().any(|&target| self.shapes[target].fallible);
        let (rules, mut roots) = self.specialise(store, strict);
        let refusal = |message| Err(Error::new(ErrorKind::Unsupported, Diagnostic::error(message)));
        if rules.ids().any(|id| matches!(rules[id].source, Source::Parameter)) {
            return refusal("a call under a negation or an aggregate needs a fixpoint of its own");
        } else if rules.ids().any(|id| rules[id].is_stepwise()) {
            return refusal("a choice-domain, subsumption, .limitsize or eqrel cannot be maintained");
        }
        match team {
            Some(_) if rules.ids().any(|id| rules[id].needs_one_process()) => {
                return refusal("ord and autoinc number values within one process");
            }
            // The leader would have to hold any other output whole.
            Some(team) => compare_plans(team, &rules)?,
            None => {
                let mut others = whole_versions(&rules, &roots, query);
                others.retain(|id| !roots.contains(id));
                roots.extend(others);
            }
        }
        let mut shared = HashMap::new();
        for id in rules.ids() {
            if let Some((share, team)) = rules[id].shared_source(store).and_then(|it| store.get(it)).zip(team)
            {
                shared.insert(id, Estimate::of_shares(share, team).map_err(updating)?);
            }
        }
        let (plan, contents) = Plan::new(rules, roots, (store, &shared), query.program.dictionary.clone());
        let shares =
            plan.inputs.iter().map(|id| team.filter(|_| shared.contains_key(id)).map_or(1, Team::processes));
        let start = Order::Start(contents.into_iter().zip(shares).collect());
        Ok((Arc::new(plan), start))
    }
}

/// The relations that hold all of a user's derived predicate. The rewriting renames every other.
fn whole_versions(rules: &Rules, roots: &[RelId], query: &Query) -> Vec<RelId> {
    let is_whole = |&id: &RelId| {
        let predicate = &query.program[rules[id].predicate];
        let is_derived = predicate.author == Author::User && !predicate.clauses.is_empty();
        is_derived && rules[id].name == query.program.show(predicate.functor.name)
    };
    super::plan::strata(rules, roots)
        .into_iter()
        .flat_map(|stratum| stratum.members)
        .filter(is_whole)
        .collect()
}

impl Maintained {
    /// The predicates whose changes it gives.
    pub fn outputs(&self) -> impl Iterator<Item = Functor> {
        self.plan.roots.iter().map(|&root| self.query.program[self.plan.rules[root].predicate].functor)
    }

    /// The user's derived predicates that it computes in full, whether or not it gives their changes.
    pub fn computed_in_full(&self) -> impl Iterator<Item = Functor> {
        let Plan { rules, roots, .. } = &*self.plan;
        whole_versions(rules, roots, &self.query)
            .into_iter()
            .map(|id| self.query.program[rules[id].predicate].functor)
    }

    /// Gives the first rows of its outputs, as added, unless it has already. They are those for the facts that it was
    /// planned with. An error that a rule raises is no failure of this call: see [`failure`](Self::failure).
    pub fn start(&mut self, limits: Limits) -> Result<Option<Update>> {
        self.start.take().map(|order| self.run(order, limits)).transpose()
    }

    /// An error that the rules raise on the present facts. While there is one, the outputs mean nothing.
    pub fn failure(&self) -> Option<Error> {
        self.failures.first(&self.query)
    }

    /// Whether it has too few epochs left for a change and its undoing, and so is to be replaced.
    pub fn is_spent(&self) -> bool {
        self.epochs > Epoch::MAX - 2
    }

    /// Takes in those of `changes` that are to relations that it reads.
    /// `None` if there are none to take in.
    pub fn apply(
        &mut self,
        changes: &HashMap<Functor, Arc<Change>>,
        limits: Limits,
    ) -> Result<Option<Update>> {
        let change_to = |(at, &id): (usize, &RelId)| match self.plan.rules[id].source {
            Source::Stored(functor) => Some((at, changes.get(&functor)?.clone())),
            _ => None,
        };
        let own: Vec<_> = self.plan.inputs.iter().enumerate().filter_map(change_to).collect();
        (!own.is_empty()).then(|| self.run(Order::Change(own), limits)).transpose()
    }

    fn run(&mut self, order: Order, limits: Limits) -> Result<Update> {
        let (order, plan) = (Arc::new(order), &self.plan);
        self.epochs += 1;
        let (Reply { changes, failures }, news) = match &self.workers {
            Workers::Own(crew) => (run_epoch(crew, plan, order, limits).map_err(updating)?, None),
            Workers::Cluster(team) => {
                let own = || run_epoch(team.crew(), plan, order.clone(), &|| team.check().and(limits()));
                let (own, news) = relay::lead(team, &order, own).map_err(|stop| team.fail(updating(stop)))?;
                (own, Some(news))
            }
        };
        self.failures.merge(failures);
        self.plan.dictionary.require_room()?;
        let elsewhere = news.map(|news| {
            self.failures.merge(news.failures);
            (news.change, news.rows)
        });
        Ok(Update { changes, elsewhere })
    }
}

/// Runs this process's workers for an epoch, and gives the net of what they saw.
fn run_epoch(crew: &Crew, plan: &Arc<Plan>, order: Arc<Order>, limits: Limits) -> Result<Reply, Stop> {
    let plan = plan.clone();
    let Reply { changes, failures } =
        merged(crew.run(limits, move |desk| worker::run_epoch(desk, &plan, &order))?);
    Ok(Reply { changes: changes.into_iter().map(net).collect(), failures })
}

fn updating(stop: Stop) -> Error {
    stop.advising("bringing the answers up to date", Advice::Recursion)
}

fn merged(replies: Vec<Reply>) -> Reply {
    let merge = |mut all: Reply, more: Reply| {
        all.changes.iter_mut().zip(&more.changes).for_each(|(all, more)| all.append(more));
        all.failures.merge(more.failures);
        all
    };
    replies.into_iter().reduce(merge).expect("there is a worker")
}

/// A change to a set, without the rows that came and went between rounds.
fn net(Change { mut added, removed: gone }: Change) -> Change {
    let mut debts: HashMap<&[Word], usize> = HashMap::new();
    gone.iter().for_each(|row| *debts.entry(row).or_default() += 1);
    if !debts.is_empty() {
        added.retain(|row| debts.get_mut(row).filter(|debt| **debt > 0).map(|debt| *debt -= 1).is_none());
    }
    let mut removed = Rows::new(added.width());
    debts.into_iter().filter(|&(_, debt)| debt > 0).for_each(|(row, _)| removed.push(row));
    Change { added, removed }
}
