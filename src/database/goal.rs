//! Goals, and asking them.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use super::answers::Source;
use super::engine::{Choice, choose, order_warnings};
use super::feeding::Loading;
use super::shares::Holding;
use super::{Answers, Database, Engine, Options, Statement, Statistics};
use crate::cluster::Team;
use crate::io::composed;
use crate::program::{Author, PredId, Query};
use crate::report::{ErrorKind, Place, Result, SourceFile, Span};
use crate::run::{Monitor, with_deep_stack};
use crate::store::{Rows, Store};
use crate::syntax::{Sentence, read_goal};
use crate::term::Functor;
use crate::top_down;

/// A question for a [`Database`]. Any `&str` in Prolog syntax converts into one.
#[derive(Clone, Debug)]
pub struct Goal(Form);

#[derive(Clone, Debug)]
enum Form {
    Text(Arc<SourceFile>),
    /// The text of a `?-` or of a constraint in a program, and its place there.
    Stated(Arc<SourceFile>, std::ops::Range<usize>),
    /// Every fact of one predicate.
    Predicate(String, usize),
}

impl From<&str> for Goal {
    fn from(text: &str) -> Self {
        Self(Form::Text(SourceFile::new("goal", composed(text))))
    }
}

impl From<&String> for Goal {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<&Statement> for Goal {
    fn from(statement: &Statement) -> Self {
        Self(Form::Text(statement.0.clone()))
    }
}

impl Goal {
    /// Where a program states it, if one does.
    pub fn place(&self) -> Option<Place> {
        if let Form::Stated(file, bytes) = &self.0 {
            Some(Span::new(file, bytes.clone()).place())
        } else {
            None
        }
    }

    fn stated(sentence: &Sentence) -> Self {
        Self(Form::Stated(sentence.node.span.file().clone(), sentence.node.span.bytes()))
    }
}

impl From<&Goal> for Goal {
    fn from(goal: &Goal) -> Self {
        goal.clone()
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Form::Text(file) => f.write_str(&file.text),
            Form::Stated(file, bytes) => f.write_str(&file.text[bytes.clone()]),
            Form::Predicate(name, arity) => write!(f, "{name}/{arity}"),
        }
    }
}

impl Database {
    /// The answers to a goal, with the default options.
    pub fn query(&self, goal: impl Into<Goal>) -> Result<Answers<'_>> {
        self.query_with(goal, &Options::default())
    }

    /// The answers to a goal.
    pub fn query_with(&self, goal: impl Into<Goal>, options: &Options) -> Result<Answers<'_>> {
        let goal = goal.into();
        if options.cluster.is_some() {
            let monitor = options.monitor();
            return self.jointly("answer a goal", (options, &monitor), |team| {
                self.answer_with(team, Arc::new(self.prepare(&goal)?), options, monitor.clone())
            });
        }
        let query = Arc::new(self.prepare(&goal)?);
        match self.recall(&goal, &query, options)? {
            Some(answers) => Ok(answers),
            None => self.answer(query, options, options.monitor()),
        }
    }

    /// The goals that the programs state with `?-`, in order.
    pub fn stated_goals(&self) -> Vec<Goal> {
        self.script.queries.iter().map(Goal::stated).collect()
    }

    /// The body of each `false :- Body.`, in order. Its answers are the rows that break the constraint.
    pub fn constraints(&self) -> Vec<Goal> {
        self.script.constraints.iter().map(Goal::stated).collect()
    }

    /// For each predicate that has rules, the goal that asks for all of its facts.
    pub fn derived_goals(&self) -> Result<Vec<Goal>> {
        let predicates = self.program()?.predicates().map(|(_, predicate)| predicate);
        let derived =
            predicates.filter(|predicate| predicate.author == Author::User && !predicate.clauses.is_empty());
        Ok(derived.map(|predicate| self.goal_for(predicate.functor)).collect())
    }

    pub(super) fn goal_for(&self, Functor { name, arity }: Functor) -> Goal {
        Goal(Form::Predicate(self.dictionary.name(name).to_owned(), arity))
    }

    /// How a goal would be answered, as text for people: the engine, the strata and the join orders.
    /// With no goal, how the whole model would be computed. It reads the tables but runs no rule.
    pub fn plan(&self, goal: Option<&Goal>, options: &Options) -> Result<String> {
        let (query, targets) = self.prepare_or_model(goal)?;
        with_deep_stack(|| {
            Ok(match choose(&query, &targets, options)? {
                Choice::BottomUp(prepared) => {
                    let store = self.store(&query, options, &options.monitor())?;
                    format!("engine: bottom-up\n{}", prepared.describe(&query, &store))
                }
                Choice::TopDown(reason) => {
                    format!("engine: top-down ({reason})\n{}", query.describe_components())
                }
            })
        })
    }

    /// The query for a goal or for the whole model, and the predicates that it asks for.
    pub(super) fn prepare_or_model(&self, goal: Option<&Goal>) -> Result<(Query, Vec<PredId>)> {
        let Some(goal) = goal else { return Ok(Query::model(self.program()?)) };
        let query = self.prepare(goal)?;
        let targets = vec![query.goal];
        Ok((query, targets))
    }

    pub(super) fn prepare(&self, goal: &Goal) -> Result<Query> {
        let query = self.lower(goal).and_then(|query| query.check_defined().map(|()| query));
        query.map_err(|error| error.amend(|diagnostic| self.sources.explain(diagnostic)))
    }

    /// As `prepare`, where a predicate that is not yet defined has no facts.
    pub(super) fn lower(&self, goal: &Goal) -> Result<Query> {
        let program = self.program()?;
        self.gathering_warnings(|warnings| {
            let file = match &goal.0 {
                Form::Stated(file, bytes) => {
                    let is_same = |it: &&Sentence| {
                        Arc::ptr_eq(it.node.span.file(), file) && it.node.span.bytes() == *bytes
                    };
                    if let Some(sentence) = self.script.queries.iter().find(is_same) {
                        return Query::new(program, sentence, warnings);
                    } else if let Some(sentence) = self.script.constraints.iter().find(is_same) {
                        let mut query = Query::new(program, sentence, &mut Vec::new())?;
                        query.header.retain(|(_, column)| column.is_some());
                        return Ok(query);
                    }
                    SourceFile::new("goal", goal.to_string())
                }
                Form::Predicate(name, arity) => return Query::whole(program, name, *arity),
                Form::Text(file) => file.clone(),
            };
            let mut sentence = read_goal(&file, &self.dictionary, &program.operators)?;
            if let Some(("?-", [goal])) = sentence.node.shape(&self.dictionary) {
                sentence.node = goal.clone();
            }
            Query::new(program, &sentence, warnings)
        })
    }

    pub(super) fn store(&self, query: &Query, options: &Options, monitor: &Monitor) -> Result<Store> {
        self.gathering_warnings(|warnings| {
            self.catalog.store(
                query,
                &mut Loading { script: &self.script, threads: options.threads, monitor, warnings },
            )
        })
    }

    pub(super) fn answer(
        &self,
        query: Arc<Query>,
        options: &Options,
        monitor: Monitor,
    ) -> Result<Answers<'_>> {
        self.answer_with(None, query, options, monitor)
    }

    fn answer_with(
        &self,
        team: Option<&Team>,
        query: Arc<Query>,
        options: &Options,
        monitor: Monitor,
    ) -> Result<Answers<'_>> {
        self.compare_programs(team, &query, options)?;
        let reason = match with_deep_stack(|| choose(&query, &[query.goal], options))? {
            Choice::TopDown(reason) => reason,
            Choice::BottomUp(prepared) => match self.evaluate(&prepared, &query, (options, &monitor), team) {
                Ok((mut shares, statistics)) => {
                    let source = Source::of_share(shares.remove(0), self, options);
                    return Ok(Answers::new(
                        self,
                        "answer",
                        &query.header,
                        source,
                        statistics,
                        options,
                        monitor,
                    ));
                }
                // Some reasons show only in the data.
                Err(error) if error.kind() == ErrorKind::Unsupported && options.engine == Engine::Auto => {
                    error.diagnostics()[0].message().to_owned()
                }
                Err(error) => return Err(error),
            },
        };
        let started = Instant::now();
        if let Some(team) = team {
            self.load_jointly(team, (&query, &[]), Holding::Shares, (options, &monitor))?;
            team.is_leader().then(|| self.warn_of_solitude(&format!("it runs top-down: {reason}")));
        }
        if options.engine == Engine::Auto {
            self.gathering_warnings(|warnings| warnings.extend(order_warnings(&query, options, &reason)));
        }
        let is_idle = team.is_some_and(|team| !team.is_leader());
        let store = if is_idle { Store::default() } else { self.store(&query, options, &monitor)? };
        let mut statistics = Statistics::new(Engine::TopDown, started.elapsed());
        let source = with_deep_stack(|| {
            if is_idle {
                return Ok(Source::sorted(Rows::default()));
            } else if !options.rule.is_on_machine() {
                return self.resolve(&query, options).map(Source::sorted);
            }
            let solver =
                top_down::solve(query.clone(), store, &self.dictionary, options.top_down(), monitor.clone())?;
            Ok(Source::Search(Box::new(solver)))
        })?;
        (statistics.run, statistics.reason) = (started.elapsed() - statistics.load, Some(reason));
        Ok(Answers::new(self, "answer", &query.header, source, statistics, options, monitor))
    }
}
