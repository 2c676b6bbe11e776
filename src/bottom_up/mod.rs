//! The least Herbrand model, or as much of it as a goal needs, by semi-naive iteration of T_P.
//!
//! [`prepare`] checks that the query can run here at all. Evaluating it then rewrites the rules for the
//! goal (`rewrite`), and plans (`plan`) and runs (`one_shot`) one stratum after another, so that each is
//! planned with the true sizes of what it reads. Or it becomes a dataflow that follows changes to the
//! stored facts (`maintained`).

mod maintained;
mod one_shot;
mod plan;
mod refusal;
mod report;
mod rewrite;
mod rules;

use std::sync::Arc;

pub use maintained::{Maintained, Update, whole_predicates};
use one_shot::{Evaluator, Halt, Job, LARGE_RELATION, Spread};
use rewrite::{Demand, Modes, Shapes};
use rules::{RelId, Rules};

use crate::cluster::{Aspect, Team};
use crate::program::{Author, PredId, Query};
use crate::report::Result;
use crate::run::{Monitor, Stop};
use crate::store::{Rows, Store};

#[derive(Clone, Copy)]
pub struct Options {
    pub threads: usize,
    pub goal_directed: bool,
}

/// A query that the engine can run.
pub struct Prepared {
    flat: Rules,
    shapes: Shapes,
    targets: Vec<RelId>,
    options: Options,
    is_whole: bool,
}

pub struct Evaluation {
    /// For each target, its distinct rows in pieces.
    pub relations: Vec<Vec<Rows>>,
    /// The time, rounds and rows of each rule.
    pub report: String,
}

/// Gets ready to compute all the facts of `targets`, which the query's goal must reach. An error of kind
/// `Unsupported` means that the top-down engine may do better.
pub fn prepare(query: &Query, targets: &[PredId], options: Options) -> Result<Prepared> {
    let called = query.dependencies.reachable(query.goal);
    refusal::check_clauses(query, &called)?;
    let (mut flat, relations) = rewrite::flatten(query, &called);
    rewrite::keep_classes(&mut flat);
    if !options.goal_directed {
        rewrite::summarise(&mut flat);
    }
    let targets: Vec<RelId> = targets.iter().map(|id| relations[id]).collect();
    let mut modes = Modes::new(&flat);
    targets
        .iter()
        .try_for_each(|&target| modes.check(target, &[]))
        .map_err(|stuck| refusal::unbound(&stuck, query, &called))?;
    Ok(Prepared { shapes: Shapes::of(&flat), flat, targets, options, is_whole: false })
}

impl Prepared {
    /// Has every relation computed in full where it can be, so that an error in any of its rows counts.
    pub fn in_full(mut self) -> Self {
        rewrite::project_from_summaries(&mut self.flat);
        Self { is_whole: true, shapes: Shapes::of(&self.flat), ..self }
    }

    /// Runs with the freest plan. If that meets an error, the error may lie in a row that the rules as
    /// written would never have reached, so only a second run in their order decides.
    pub fn evaluate(&self, query: &Query, store: &Store, monitor: &Monitor) -> Result<Evaluation> {
        self.evaluate_with(None, query, store, monitor)
    }

    /// As `evaluate`. With a team, each of its processes gets a share of each target.
    pub fn evaluate_with(
        &self,
        team: Option<&Team>,
        query: &Query,
        store: &Store,
        monitor: &Monitor,
    ) -> Result<Evaluation> {
        let outcome = match self.run(team, query, store, monitor, false) {
            Err(halt) if halt.is_error() => self.run(team, query, store, monitor, true),
            outcome => outcome,
        };
        monitor.report(|progress| *progress = None);
        outcome.map_err(|halt| match (team, halt) {
            (Some(team), Halt::Stopped(Stop::Abandoned, _)) => team.blame(None),
            (Some(team), halt) if halt.is_error() => team.blame(Some(refusal::halted(halt, query))),
            (_, halt) => refusal::halted(halt, query),
        })
    }

    /// How many columns each target has.
    pub fn widths(&self) -> impl Iterator<Item = usize> {
        self.targets.iter().map(|&target| self.flat[target].arity)
    }

    fn run(
        &self,
        team: Option<&Team>,
        query: &Query,
        store: &Store,
        monitor: &Monitor,
        strict: bool,
    ) -> Result<Evaluation, Halt> {
        let (rules, roots) = self.specialise(store, strict);
        team.into_iter()
            .try_for_each(|team| compare_plans(team, &rules))
            .map_err(|it| Stop::Failed(it.into()))?;
        let spread = team.cloned().map(Spread::new);
        let labels = |stratum: &plan::Stratum| report::predicates(stratum, &rules, query);
        let strata = plan::strata(&rules, &roots);
        let labels = strata.iter().map(labels).collect();
        let job = Arc::new(Job {
            rules,
            strata,
            labels,
            dictionary: query.program.dictionary.clone(),
            monitor: spread.as_ref().map_or(monitor, |spread| &spread.attempt.monitor).clone(),
            strict,
        });
        let (relations, records) =
            Evaluator::new(job.clone(), self.options.threads).over(spread).run(store, &roots)?;
        Ok(Evaluation { relations, report: report::statistics(&records, &job.rules, query) })
    }

    fn specialise(&self, store: &Store, strict: bool) -> (Rules, Vec<RelId>) {
        let demand = match (strict, self.options.goal_directed) {
            _ if self.is_whole => Demand::Needed,
            (true, _) => Demand::Strict,
            (_, true) => Demand::Useful,
            (_, false) => Demand::Needed,
        };
        rewrite::specialise(&self.flat, &self.shapes, &self.targets, store, demand)
    }

    /// The strata and join orders, from guessed sizes for the derived relations.
    pub fn describe(&self, query: &Query, store: &Store) -> String {
        let (rules, roots) = self.specialise(store, false);
        report::plan(&rules, &roots, query, store)
    }

    /// The user's recursive predicates that need their callers' bindings and that make new values.
    pub fn procedures(&self, query: &Query) -> Vec<PredId> {
        let mut modes = Modes::new(&self.flat);
        let found = self
            .flat
            .ids()
            .filter(|&id| self.shapes[id].recursive && self.shapes[id].computes && !modes.is_safe(id));
        found
            .map(|id| self.flat[id].predicate)
            .filter(|&id| query.program[id].author == Author::User)
            .collect()
    }

    /// Whether some of it is for one process alone, and may depend on the order of the stored rows.
    pub fn needs_whole_tables(&self) -> bool {
        self.flat.ids().any(|id| self.flat[id].needs_one_process())
    }

    pub fn may_be_infinite(&self) -> bool {
        self.targets.iter().any(|&target| self.shapes[target].grows)
    }
}

/// Processes that have the same program and data make the same plan, unless they are different builds.
fn compare_plans(team: &Team, rules: &Rules) -> Result<()> {
    let digest = rules.outline() ^ LARGE_RELATION as u64;
    team.agree(&[Aspect {
        name: "the plan".into(),
        digest,
        remedy: "install the same build on every machine",
    }])
}
