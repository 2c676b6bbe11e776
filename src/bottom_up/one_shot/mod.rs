//! Evaluation when facts only arrive: no counts, and time is the round.
//!
//! Strata run one after another. A finished relation is immutable, so all workers probe the same index
//! of it. The relations of the running stratum are split among the workers by one column.
//!
//! - `segment` cuts each rule into pieces that start from one relation, or from a join of two, and
//!   `layout` decides where their rows live.
//! - `compile` turns a piece into a `pipeline` of steps over batches of bindings.
//! - A `shard` holds one worker's rows and runs its rounds, and `dataflow` connects the shards.
//! - `stepwise` runs the strata with a choice, subsumption, a limit or an equivalence.
//! - On a cluster, `spread` keeps the processes in step, and `placement` brings bindings to the rows that they need.

mod arrangement;
mod backlog;
mod compile;
mod dataflow;
mod fold;
mod frame;
mod key_map;
mod layout;
mod pairs;
mod pipeline;
mod placement;
mod post;
mod probe;
mod row_set;
mod scalar;
mod segment;
mod shard;
mod slot;
mod spread;
mod stepwise;
mod stirred;

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use layout::Layout;
use placement::Scattered;
use shard::{Fixpoint, Work};
pub use spread::{LARGE_RELATION, Spread};

use super::plan::{Estimate, Planner, Stratum};
use super::rules::{Fold, Literal, RelId, Rule, Rules, Source};
use crate::program::VarSet;
use crate::report::Span;
use crate::run::{Monitor, Progress, Stop};
use crate::store::{Relation, Rows, Store};
use crate::term::{Dictionary, Fault};

/// Why evaluation ended early.
#[derive(Clone, Debug)]
pub enum Halt {
    Fault(Fault, Span),
    /// The condition of an if-then-else has several solutions.
    Ambiguous(Span),
    /// With what was going on, once that is known.
    Stopped(Stop, Option<String>),
}

impl Halt {
    /// Whether a rule has raised an error, in this process or another.
    pub fn is_error(&self) -> bool {
        matches!(self, Self::Fault(..) | Self::Ambiguous(_) | Self::Stopped(Stop::Abandoned, _))
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop, None)
    }
}

/// What stays the same throughout a run.
pub struct Job {
    pub rules: Rules,
    pub strata: Vec<Stratum>,
    /// For each stratum, its predicates.
    pub labels: Vec<String>,
    pub dictionary: Arc<Dictionary>,
    pub monitor: Monitor,
    pub strict: bool,
}

impl Job {
    fn is_stepwise(&self, stratum: &Stratum) -> bool {
        stratum.members.iter().any(|&id| self.rules[id].is_stepwise())
    }

    /// The rule of a stratum that has one relation, which is just what that rule derives.
    fn only_rule(&self, stratum: &Stratum) -> Option<&Rule> {
        let ([member], false) = (&stratum.members[..], self.is_stepwise(stratum)) else { return None };
        let definition = &self.rules[*member];
        definition.rules.first().filter(|_| definition.rules.len() == 1 && definition.best.is_none())
    }
}

/// What computing one stratum took.
pub struct Record {
    pub members: Vec<RelId>,
    pub time: Duration,
    pub rounds: u64,
    pub facts: usize,
    /// Each rule as it was planned.
    pub rules: Vec<Done>,
}

/// A rule of a relation, and what it did.
pub type Done = (RelId, Rule, Work);

#[derive(Clone)]
pub struct Evaluator {
    job: Arc<Job>,
    threads: usize,
    finished: HashMap<RelId, Arc<Relation>>,
    /// Finished relations that are still in the pieces that the workers made. Most answers stay so.
    pieces: HashMap<RelId, Vec<Rows>>,
    spread: Option<Spread>,
}

impl Evaluator {
    pub fn new(job: Arc<Job>, threads: usize) -> Self {
        Self { job, threads, finished: HashMap::new(), pieces: HashMap::new(), spread: None }
    }

    /// Makes it one of several, if there is a cluster.
    pub fn over(self, spread: Option<Spread>) -> Self {
        Self { spread, ..self }
    }

    /// How many workers there are in all.
    fn workers(&self) -> usize {
        self.spread.as_ref().map_or(self.threads, |spread| spread.team.workers())
    }

    /// The rows of a scanned relation that this process is to start a body from.
    fn portion(&self, body: &[Literal], rows: usize) -> Range<usize> {
        self.spread.as_ref().map_or(0..rows, |spread| spread.portion(body, rows))
    }

    /// The size of a relation of which this process has only a share.
    fn spread_size(&self, id: RelId) -> Option<usize> {
        self.spread.as_ref()?.sizes.get(&id).copied()
    }

    /// Whether no two rows of a finished relation agree in a column, as far as every process can tell.
    fn is_key(&self, id: RelId, column: usize) -> bool {
        let is_part =
            self.spread.as_ref().is_some_and(|it| it.sizes.contains_key(&id) || it.dealt.contains_key(&id));
        !is_part && self.finished[&id].is_key(column)
    }

    /// The rows of each root, and a record of each stratum that has rules.
    pub fn run(mut self, store: &Store, roots: &[RelId]) -> Result<(Vec<Vec<Rows>>, Vec<Record>), Halt> {
        let job = self.job.clone();
        let own = || job.strata.iter().enumerate().filter(|(_, stratum)| stratum.parameters.is_empty());
        let mut last_reader: HashMap<RelId, usize> =
            own().flat_map(|(at, stratum)| stratum.inputs.iter().map(move |&id| (id, at))).collect();
        last_reader.retain(|id, _| !roots.contains(id));
        let strata = own().filter(|(_, stratum)| !job.rules[stratum.members[0]].rules.is_empty()).count();
        let mut records = Vec::new();
        for (at, stratum) in own() {
            let (first, label) = (stratum.members[0], &job.labels[at]);
            if let Some(relation) = self.given(first, store) {
                self.finished.insert(first, relation);
                if let (Some(spread), Some(functor)) =
                    (&mut self.spread, job.rules[first].shared_source(store))
                {
                    spread.sizes.insert(first, store.size(functor));
                }
                continue;
            }
            let progress = Progress {
                stratum: records.len() + 1,
                strata,
                predicates: label.clone(),
                round: 0,
                facts: 0,
            };
            job.monitor.report(|current| *current = Some(progress));
            let is_last = |id: &RelId| last_reader.get(id) == Some(&at);
            records.push(self.stratum(stratum, &is_last).map_err(|halt| match halt {
                Halt::Stopped(stop, _) => Halt::Stopped(stop, Some(growing(label, &job.monitor))),
                other => other,
            })?);
            for id in stratum.inputs.iter().filter(|id| is_last(id)) {
                self.finished.remove(id);
                self.pieces.remove(id);
            }
        }
        Ok((roots.iter().map(|&root| self.take(root)).collect(), records))
    }

    /// The rows of a relation that has no rules.
    fn given(&self, id: RelId, store: &Store) -> Option<Arc<Relation>> {
        let definition = &self.job.rules[id];
        let relation = match &definition.source {
            Source::Stored(functor) => store.get(*functor).cloned(),
            Source::Constant(relation) => Some(relation.clone()),
            Source::Rules | Source::Parameter => None,
        };
        relation.or_else(|| definition.rules.is_empty().then(|| Arc::new(Relation::empty(definition.arity))))
    }

    fn take(&mut self, id: RelId) -> Vec<Rows> {
        // Of a relation that every process has whole, the leader's copy counts.
        if self.spread.as_ref().is_some_and(|spread| !spread.team.is_leader())
            && self.spread_size(id).is_none()
        {
            return Vec::new();
        }
        let whole = |relation: Arc<Relation>| {
            Arc::try_unwrap(relation).map_or_else(|shared| shared.rows().clone(), Relation::into_rows)
        };
        self.pieces.remove(&id).or_else(|| Some(vec![whole(self.finished.remove(&id)?)])).unwrap_or_default()
    }

    /// Joins the pieces of a relation, so that it can be indexed.
    fn assemble(&mut self, id: RelId) {
        if let Some(pieces) = self.pieces.remove(&id) {
            self.finished
                .insert(id, Arc::new(Relation::of_distinct(Rows::concat(self.job.rules[id].arity, pieces))));
        }
    }

    /// Computes one stratum. `is_last` says of an input whether nothing else will read it.
    fn stratum(&mut self, stratum: &Stratum, is_last: &dyn Fn(&RelId) -> bool) -> Result<Record, Halt> {
        let (job, started, first) = (self.job.clone(), Instant::now(), stratum.members[0]);
        self.spread.as_ref().map_or_else(|| job.monitor.check(), |spread| spread.team.check())?;
        let copied = job.only_rule(stratum).and_then(Rule::copied).filter(|&source| source != first);
        let (rounds, rules) = if let Some(source) = copied {
            self.alias(first, source, is_last(&source));
            (0, Vec::new())
        } else if let Some(rule) =
            job.only_rule(stratum).filter(|rule| self.spread.is_none() && rule.folds_one_atom())
        {
            // It needs no plan and no index, so its input can stay in pieces.
            let planned = vec![(first, rule.clone())];
            let fixpoint = self.fixpoint(stratum, &planned, &HashMap::new())?;
            self.record(stratum, planned, fixpoint)
        } else {
            stratum.inputs.iter().for_each(|&input| self.assemble(input));
            if self.spread.is_some() { self.together(stratum)? } else { self.derive(stratum)? }
        };
        let size = |&id: &RelId| {
            let whole = self.spread_size(id).or_else(|| Some(self.finished.get(&id)?.len()));
            whole.unwrap_or_else(|| self.pieces[&id].iter().map(Rows::len).sum())
        };
        Ok(Record {
            members: stratum.members.clone(),
            time: started.elapsed(),
            rounds,
            facts: stratum.members.iter().map(size).sum(),
            rules,
        })
    }

    fn alias(&mut self, copy: RelId, source: RelId, may_take: bool) {
        if let (Some(size), Some(spread)) = (self.spread_size(source), &mut self.spread) {
            spread.sizes.insert(copy, size);
        }
        if may_take && let Some(pieces) = self.pieces.remove(&source) {
            self.pieces.insert(copy, pieces);
        } else {
            self.assemble(source);
            self.finished.insert(copy, self.finished[&source].clone());
        }
    }

    /// Computes a stratum in this process, from inputs that are assembled.
    fn derive(&mut self, stratum: &Stratum) -> Result<(u64, Vec<Done>), Halt> {
        if self.job.is_stepwise(stratum) {
            return stepwise::run(self, stratum);
        }
        let estimates = self.estimates(stratum, &Scattered::new());
        let planned = self.plan(stratum, &estimates);
        let fixpoint = self.fixpoint(stratum, &planned, &estimates)?;
        Ok(self.record(stratum, planned, fixpoint))
    }

    /// The true figures for the finished relations that a stratum reads, and guesses for the others.
    fn estimates(&self, stratum: &Stratum, scattered: &Scattered) -> HashMap<RelId, Estimate> {
        let known = |id| scattered.get(id).cloned().or_else(|| Some(Estimate::of(self.finished.get(id)?)));
        let mut estimates: HashMap<RelId, Estimate> =
            stratum.inputs.iter().filter_map(|id| Some((*id, known(id)?))).collect();
        let guesses: Vec<_> = stratum
            .members
            .iter()
            .map(|&id| (id, Estimate::derived(self.job.rules[id].arity, estimates.values())))
            .collect();
        estimates.extend(guesses);
        estimates
    }

    /// The rules of a stratum, each with its body in the order to run it.
    fn plan(&self, stratum: &Stratum, estimates: &HashMap<RelId, Estimate>) -> Vec<(RelId, Rule)> {
        let planner = Planner { estimate: &|id| &estimates[&id], strict: self.job.strict };
        let rules = stratum
            .members
            .iter()
            .flat_map(|&id| self.job.rules[id].rules.iter().map(move |rule| (id, rule)));
        let planned = rules.map(|(id, rule)| {
            let (body, _) =
                planner.order(&rule.body, &VarSet::default(), |atom| stratum.contains(atom.relation));
            (id, rule.variant(rule.head.clone(), body))
        });
        planned.collect()
    }

    /// The fold that is all there is to a planned stratum, if there is one.
    fn whole_fold<'r>(&self, stratum: &Stratum, planned: &'r [(RelId, Rule)]) -> Option<&'r Fold> {
        self.job.only_rule(stratum).and(planned[0].1.as_whole_fold())
    }

    fn fixpoint(
        &self,
        stratum: &Stratum,
        planned: &[(RelId, Rule)],
        estimates: &HashMap<RelId, Estimate>,
    ) -> Result<Fixpoint, Halt> {
        let Some(fold) = self.whole_fold(stratum, planned) else {
            return dataflow::run(Layout::new(stratum, planned, estimates, self), self);
        };
        let started = Instant::now();
        let rows = fold::whole(fold, planned[0].1.vars, self)?;
        let work = Work { time: started.elapsed(), rounds: 1, rows: rows.len() as u64 };
        Ok(Fixpoint { relations: vec![vec![rows]], rounds: 1, work: vec![work] })
    }

    /// Keeps the rows of a stratum, and gives its rounds and the work of each rule.
    fn record(&mut self, stratum: &Stratum, planned: Vec<(RelId, Rule)>, done: Fixpoint) -> (u64, Vec<Done>) {
        self.pieces.extend(stratum.members.iter().copied().zip(done.relations));
        (done.rounds, planned.into_iter().zip(done.work).map(|((id, rule), work)| (id, rule, work)).collect())
    }

    /// Computes `target` for these rows of `parameter`, on this thread.
    fn solve(&self, parameter: RelId, rows: Rows, target: RelId) -> Result<Arc<Relation>, Halt> {
        let mut nested = Self { threads: 1, ..self.clone() };
        nested.finished.insert(parameter, Arc::new(Relation::new(rows, 1)));
        for stratum in
            self.job.strata.iter().filter(|it| it.parameters.contains(&parameter) && !it.contains(parameter))
        {
            nested.stratum(stratum, &|_| false)?;
        }
        nested.assemble(target);
        Ok(nested.finished[&target].clone())
    }
}

/// Completes "stopped while …".
fn growing(label: &str, monitor: &Monitor) -> String {
    let mut detail = String::new();
    monitor.report(|progress| {
        if let Some(Progress { round: round @ 1.., facts, .. }) = progress {
            detail = format!(" (round {round}, {facts} facts)");
        }
    });
    format!("{label} was still growing{detail}")
}
