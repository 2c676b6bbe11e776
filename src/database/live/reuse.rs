//! Answering a goal from what has been computed already.
//!
//! A goal that some view has is answered by that view. In any other, each predicate that a view holds in
//! full becomes a stored relation, and only the rest is evaluated. Whenever this meets an error, the goal
//! is left to be answered from the start, so that reuse never changes an outcome.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::view::{Computed, View, compute};
use super::{Limits, Views};
use crate::database::answers::Source;
use crate::database::engine::{Choice, choose};
use crate::database::{Answers, Database, Engine, Goal, Options, Statistics};
use crate::program::{Author, PredId, Query, Tabling};
use crate::report::{ErrorKind, Result};
use crate::run::with_deep_stack;
use crate::store::{Relation, Rows, Store};
use crate::term::Word;

/// How many goals' answers are kept. Those that hold whole predicates are counted apart from the others, so
/// that a run of small goals does not push out what they all read.
const MOST_KEPT: usize = 8;

impl Database {
    /// From now on, keeps the answers to recent goals, and the derived predicates that they needed in full.
    ///
    /// Later goals reuse them, also after rules have been added. A goal that is asked again after a change is
    /// maintained from then on, at the cost of each change and of the memory for its dataflow.
    pub fn keep_answers(&mut self) {
        self.expect_changes();
        self.views.get_mut().keeps_answers = true;
    }

    /// The answers, unless the goal is to be evaluated from the start.
    pub(in crate::database) fn recall(
        &self,
        goal: &Goal,
        query: &Arc<Query>,
        options: &Options,
    ) -> Result<Option<Answers<'_>>> {
        // A goal on another thread goes its own way rather than wait.
        let Some(mut views) = self.views.try_lock() else { return Ok(None) };
        let is_bottom_up = || matches!(choose(query, &[query.goal], options), Ok(Choice::BottomUp(_)));
        if (!views.keeps_answers && views.all().next().is_none()) || !with_deep_stack(is_bottom_up) {
            return Ok(None);
        }
        let (limits, started) = (Limits::new(options), Instant::now());
        let (rows, reason, details) = match views.answer(self, goal, query, &limits) {
            Ok(Some(found)) => found,
            Err(error) if error.kind() == ErrorKind::Limit => return Err(error),
            Ok(None) | Err(_) => return Ok(None),
        };
        let mut statistics = Statistics::new(Engine::BottomUp, Duration::ZERO);
        (statistics.run, statistics.reason, statistics.details) = (started.elapsed(), reason, details);
        let (source, monitor) = (Source::unsorted(rows, self, options), limits.monitor().clone());
        Ok(Some(Answers::new(self, "answer", &query.header, source, statistics, options, monitor)))
    }
}

impl Views {
    fn all(&mut self) -> impl Iterator<Item = &mut View> {
        let subscribed = self.subscribed.iter_mut().map(|it| &mut it.view);
        subscribed
            .chain(self.guards.views())
            .filter(|view| !view.is_joint())
            .chain(self.kept.iter_mut().rev())
    }

    /// The rows, what was reused, and a report of the work.
    fn answer(
        &mut self,
        database: &Database,
        goal: &Goal,
        query: &Arc<Query>,
        limits: &Limits,
    ) -> Result<Option<(Rows, Option<String>, String)>> {
        self.follow_program(database, limits.options)?;
        let signature = query.signature();
        // It is put back only if it works, so that a dataflow that reaches a limit is not tried again.
        let mut own = self.kept.extract_if(.., |view| view.signature == signature).next();
        let mut subscribed = self.subscribed.iter_mut().map(|it| &mut it.view);
        if let Some(view) =
            subscribed.find(|view| view.signature == signature && !view.is_joint()).or(own.as_mut())
            && (view.is_cheap(database, limits)? || !view.is_derivative)
        {
            view.update(database, limits)?;
            let reason = if view.has_dataflow() { "maintained" } else { "kept" };
            let rows = view.answers.snapshot().rows().clone();
            self.kept.extend(own);
            return Ok(Some((rows, Some(reason.to_owned()), String::new())));
        }
        let (reduced, mut store, reused) = self.reduce(database, query, limits, own.is_some())?;
        if reused.is_empty() && !self.keeps_answers {
            return Ok(None);
        }
        database.add_inputs(&reduced, query, &mut store, limits)?;
        let Computed { answers, held, report } = compute(&reduced, &store, limits.options, limits)?;
        if self.keeps_answers {
            let mut view = View::new(database, goal.clone(), query.clone(), limits.options);
            view.is_derivative = !reused.is_empty() && held.is_empty();
            view.adopt(Computed { answers: answers.clone(), held, report: String::new() }, database, limits)?;
            self.keep(view);
        }
        Ok(Some((answers, (!reused.is_empty()).then(|| format!("reusing {}", reused.join(", "))), report)))
    }

    fn keep(&mut self, view: View) {
        let is_alike = |other: &View| other.held.is_empty() == view.held.is_empty();
        let alike: Vec<usize> = (0..self.kept.len()).filter(|&at| is_alike(&self.kept[at])).collect();
        if alike.len() >= MOST_KEPT {
            self.kept.remove(alike[0]);
        }
        self.kept.push(view);
    }

    fn follow_program(&mut self, database: &Database, options: &Options) -> Result<()> {
        self.kept.retain_mut(|view| {
            let before = view.signature;
            view.follow_program(database).is_ok() && view.signature == before
        });
        self.drop_ended();
        self.subscribed.iter_mut().try_for_each(|it| it.view.follow_program(database))?;
        if self.guards.views().next().is_some() {
            self.guards.follow_program(database, options)
        } else {
            Ok(())
        }
    }

    /// The query in which the predicates that views hold are stored, their rows, and their names. If the goal
    /// `is_repeated`, a view that it needs is worth a dataflow.
    fn reduce(
        &mut self,
        database: &Database,
        query: &Query,
        limits: &Limits,
        is_repeated: bool,
    ) -> Result<(Query, Store, Vec<String>)> {
        let (mut reduced, mut store, mut reused) = (query.clone(), Store::default(), Vec::new());
        let callers_first = query.dependencies.components.iter().rev().flat_map(|it| &it.predicates);
        for &id in callers_first.filter(|&&id| has_own_model(query, id)) {
            let predicate = &query.program[id];
            if !reduced.reachable.contains(&id) {
                continue;
            }
            let mut without = reduced.clone();
            let name = without.take_as_stored(id);
            let pattern = without.constant_columns(name.arity, |callee| callee == id);
            for view in self.all().filter(|view| view.held.contains_key(&predicate.functor)) {
                if !(view.is_cheap(database, limits)? || is_repeated) {
                    continue;
                }
                view.update(database, limits)?;
                let rows = match predicate.world.is_empty() {
                    true => view.held.get_mut(&predicate.functor).map(|rows| rows.matching(&pattern)),
                    false => {
                        view.suppose(&predicate.world, (predicate.functor, &pattern), database, limits)?
                    }
                };
                if let Some(rows) = rows {
                    store.insert(name, rows);
                    reused.push(query.program.label(id));
                    reduced = without;
                    break;
                }
            }
        }
        Ok((reduced, store, reused))
    }
}

/// Whether it is derived, and its facts are those of the user's predicate of its name in its world. The
/// private copies within a recursion through `min` or `max` see other facts.
fn has_own_model(query: &Query, id: PredId) -> bool {
    let (predicate, members) = (&query.program[id], &query.dependencies.component(id).predicates);
    let is_best = |&id: &PredId| matches!(query.program[id].tabling, Some(Tabling::Best { .. }));
    let is_assumed = !predicate.world.is_empty() && (is_best(&id) || !members.iter().any(is_best));
    !predicate.clauses.is_empty() && (predicate.author == Author::User || is_assumed)
}

impl Database {
    /// Adds to `store` the stored relations that `reduced` still reads, or the part that its constants select.
    fn add_inputs(&self, reduced: &Query, query: &Query, store: &mut Store, limits: &Limits) -> Result<()> {
        let mut inputs = reduced.inputs();
        inputs.retain(|&functor| store.get(functor).is_none());
        inputs.iter().try_for_each(|&functor| self.make_changing(functor, limits))?;
        // For the errors and warnings that the tables have for this goal.
        self.loading(limits, |loading| self.catalog.check(query, loading))?;
        for functor in inputs {
            let pattern: Vec<Option<Word>> =
                reduced.constant_columns(functor.arity, |id| reduced.program[id].functor == functor);
            let rows: Arc<Relation> = self.catalog.changing().rows(functor).matching(&pattern);
            store.insert(functor, rows);
        }
        Ok(())
    }
}
