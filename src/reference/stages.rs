//! The powers of T_P, whose union is the least model (Clark 1979, theorem 3.6).
//!
//! The stage of an atom is the first power that holds it, which is the height of its shortest proof.
//! Predicates are computed a component at a time, callees first. A positive call in round `n` sees only
//! the stages before `n`, so the numbers are those of the whole program; a negation sees everything.
//! One call in each body takes only the newest stage, since the other instances were found before.

use hashbrown::HashSet;

use super::interpretation::{Window, rivals};
use super::{Context, Facts, Interpretation, Subsidiary, Tuple};
use crate::program::{Component, Goal, PredId, Tabling};
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::term::Word;

/// The first powers of T_P.
pub struct Stages {
    /// It may hold later stages than `depth` as well.
    pub interpretation: Interpretation,
    /// How many stages are known in full.
    pub depth: u32,
}

impl Stages {
    /// Computes `roots` and what they call, up to `depth`; the goal, which is no atom, goes one further.
    /// Each component may take `steps`, and the depth is lowered if that is not enough.
    pub fn compute(cx: &Context, roots: &[PredId], depth: u32, steps: u64) -> Result<Self> {
        let needed = called_by(cx, roots.iter().copied());
        let whole = needed_whole(cx, &needed);
        let mut stages = Self { interpretation: Interpretation::default(), depth };
        for component in &cx.query.dependencies.components {
            let first = component.predicates[0];
            if needed.contains(&first) && !cx.is_table(first) {
                check(cx, component)?;
                cx.allow(steps);
                stages.component(cx, component, whole.contains(&first))?;
            }
        }
        cx.allow(u64::MAX);
        Ok(stages)
    }

    /// Whether the stages up to `depth` hold every atom of a predicate.
    pub fn is_complete(&self, cx: &Context, id: PredId) -> bool {
        let is_within = |facts: &Facts| facts.iter().all(|(_, stage)| stage <= self.limit(cx, id));
        !self.interpretation.unfinished.contains(&id)
            && self.interpretation.facts.get(&id).is_none_or(is_within)
    }

    /// The atoms of a predicate up to `depth`, with their stages.
    pub fn atoms<'a>(&'a self, cx: &Context<'a>, id: PredId) -> impl Iterator<Item = (&'a [Word], u32)> {
        let (derived, limit) = (self.interpretation.facts.get(&id), self.limit(cx, id));
        let stored = cx.rows(id).filter(|_| derived.is_none()).into_iter().flat_map(|rows| rows.iter());
        let all = stored.map(|row| (row, 1)).chain(derived.into_iter().flat_map(Facts::iter));
        all.filter(move |&(_, stage)| stage <= limit)
    }

    /// The last stage that brought an atom.
    pub fn last(&self) -> u32 {
        self.interpretation.facts.values().map(Facts::last_stage).max().unwrap_or(0).max(1)
    }

    fn limit(&self, cx: &Context, id: PredId) -> u32 {
        self.depth.saturating_add(u32::from(id == cx.query.goal))
    }

    fn component(&mut self, cx: &Context, component: &Component, is_whole: bool) -> Result<()> {
        let members = &component.predicates;
        let mut callees = Vec::new();
        for &id in members {
            self.interpretation.facts.insert(id, Facts::new(cx.program[id].functor.arity));
            cx.program[id].clauses.iter().for_each(|clause| positive_calls(&clause.body, &mut callees));
        }
        let callees: Vec<PredId> = callees.iter().filter_map(|call| callee(call)).collect();
        let mut is_unfinished = callees.iter().any(|id| self.interpretation.unfinished.contains(id));
        for stage in 1.. {
            let facts = callees.iter().filter_map(|id| self.interpretation.facts.get(id));
            if stage > facts.map(Facts::last_stage).max().unwrap_or(0).max(1) + 1 {
                break;
            }
            let is_beyond = !is_whole && stage > self.limit(cx, members[0]);
            let round = members.iter().map(|&id| self.round(cx, id, stage, is_beyond)).collect();
            let round: Vec<Vec<Tuple>> = match round {
                Err(_) if cx.is_spent() => {
                    self.depth =
                        self.depth.min(stage.saturating_sub(1 + u32::from(members[0] == cx.query.goal)));
                    is_unfinished = true;
                    break;
                }
                round => round?,
            };
            if is_beyond && round.iter().any(|new| !new.is_empty()) {
                is_unfinished = true;
                break;
            }
            members.iter().zip(round).try_for_each(|(&id, new)| self.add(cx, id, new, stage))?;
        }
        if is_unfinished {
            self.interpretation.unfinished.extend(members);
        }
        Ok(())
    }

    /// The atoms of a predicate that are new at `stage`; with `one`, it may stop at the first.
    fn round(&self, cx: &Context, id: PredId, stage: u32, one: bool) -> Result<Vec<Tuple>> {
        let (mut seen, mut new) = (HashSet::new(), Vec::new());
        let mut keep = |args: Tuple| {
            if !self.interpretation.satisfies(cx, id, &args) && seen.insert(args.clone()) {
                new.push(args);
            }
            !one || new.is_empty()
        };
        for row in cx.rows(id).filter(|_| stage == 1).into_iter().flat_map(|rows| rows.iter()) {
            keep(row.into());
        }
        for clause in &cx.program[id].clauses {
            let mut calls = Vec::new();
            positive_calls(&clause.body, &mut calls);
            let is_derived =
                |call: &&Goal| callee(call).is_some_and(|id| self.interpretation.facts.contains_key(&id));
            // Stored rows are of the first stage, so the second round takes every body as a whole.
            let newest = if stage <= 2 {
                vec![None]
            } else {
                calls.into_iter().filter(is_derived).map(Some).collect()
            };
            for newest in newest {
                let window = Window { before: stage, newest };
                self.interpretation.consequences(
                    cx,
                    clause,
                    window,
                    &mut Subsidiary::new(cx),
                    |args, _| keep(args),
                )?;
            }
        }
        Ok(new)
    }

    /// Adds those of a round's atoms that are neither an instance of another nor worse than it.
    fn add(&mut self, cx: &Context, id: PredId, new: Vec<Tuple>, stage: u32) -> Result<()> {
        let mut general = Facts::new(cx.program[id].functor.arity);
        let is_open = |args: &&Tuple| args.iter().any(|&arg| !cx.dictionary.is_ground(arg));
        new.iter().filter(is_open).for_each(|args| general.push(args, stage));
        for args in &new {
            cx.monitor.check().map_err(|stop| cx.stopped(stop, "computing the stages"))?;
            let is_instance = general.covering(args, cx.dictionary).any(|at| general.row(at) != &args[..]);
            if is_instance || (cx.keeps_best(id) && self.interpretation.satisfies(cx, id, args)) {
                continue;
            }
            let facts = self.interpretation.facts.get_mut(&id).expect("the component has been entered");
            if let Some(Tabling::Best { column, .. }) = cx.program[id].tabling {
                rivals(cx, facts, args, column).into_iter().for_each(|at| facts.supersede(at));
            }
            facts.push(args, stage);
        }
        Ok(())
    }
}

/// Refuses clauses whose meaning is not a least model.
fn check(cx: &Context, component: &Component) -> Result<()> {
    let mut clauses = component.predicates.iter().flat_map(|&id| &cx.program[id].clauses);
    let diagnostic = match clauses.find_map(|clause| clause.body.impurity()) {
        Some((_, span)) => {
            let message =
                format!("`{:.40}` depends on the order of evaluation, so T_P is not defined", span.text());
            Some(Diagnostic::error(message).at(&span).with_remedy("use `tree` to see how the program runs"))
        }
        None => component.unstratified.clone(),
    };
    diagnostic.map_or(Ok(()), |diagnostic| Err(Error::new(ErrorKind::Unsupported, diagnostic)))
}

fn callee(goal: &Goal) -> Option<PredId> {
    if let Goal::Call(atom) = goal { Some(atom.predicate) } else { None }
}

/// The calls that are premises of a proof: those that no judge decides.
fn positive_calls<'q>(goal: &'q Goal, calls: &mut Vec<&'q Goal>) {
    match goal {
        Goal::Call(_) => calls.push(goal),
        Goal::If(it) => {
            [&it.then, &it.otherwise].into_iter().for_each(|branch| positive_calls(branch, calls))
        }
        Goal::Not(_) | Goal::Aggregate(_) => {}
        _ => goal.children().for_each(|child| positive_calls(child, calls)),
    }
}

/// `roots` and all that they call, outside the library.
fn called_by(cx: &Context, roots: impl Iterator<Item = PredId>) -> HashSet<PredId> {
    let mut called = HashSet::new();
    for root in roots {
        if !called.contains(&root) {
            called.extend(cx.query.dependencies.reachable(root));
        }
    }
    called.retain(|&id| !cx.is_library(id));
    called
}

/// The finite predicates that must be computed to the end, whatever the depth: those that a judge reads,
/// and those that keep the best.
fn needed_whole(cx: &Context, needed: &HashSet<PredId>) -> HashSet<PredId> {
    let mut roots: HashSet<PredId> = needed.iter().copied().filter(|&id| cx.keeps_best(id)).collect();
    for clause in needed.iter().flat_map(|&id| &cx.program[id].clauses) {
        let mut positive = Vec::new();
        positive_calls(&clause.body, &mut positive);
        let is_judged = |goal: &Goal| !positive.iter().any(|&call| std::ptr::eq(call, goal));
        clause.body.walk(&mut |goal| roots.extend(callee(goal).filter(|_| is_judged(goal))));
    }
    called_by(cx, roots.into_iter().filter(|&root| cx.query.is_finite(root)))
}
