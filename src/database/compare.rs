//! Running one goal on both engines, or on what stands in for them.

use std::sync::Arc;
use std::time::Duration;

use super::{Database, Engine, Goal, Options, Rule, Search};
use crate::bottom_up;
use crate::compare::{self, Comparison, DEFAULT_DEPTH, Evidence, Extent, Relations, Run, Verdict};
use crate::explain::Prover;
use crate::program::{Author, PredId, Query};
use crate::reference::{Context, subsumes};
use crate::report::{Diagnostic, Error, ErrorKind, Result, Span};
use crate::run::with_deep_stack;
use crate::store::Rows;
use crate::term::Word;

/// How long an engine runs when there may be no end to it, unless a timeout is given.
const PATIENCE: Duration = Duration::from_secs(3);
/// What the reference evaluator may spend in place of the dataflow, unless a timeout is given.
const STEPS: u64 = 10_000_000;
/// The predicates that a goal calls are checked in full if they have at most this many facts.
const MOST_FACTS: usize = 500_000;
/// Of an endless search, at most this many answers are checked.
const MOST_SAMPLED: usize = 10_000;
/// At most this many cuts are tried one by one.
const MOST_CUTS: usize = 20;

/// A goal under comparison.
struct Trial<'a> {
    database: &'a Database,
    query: Arc<Query>,
    /// The query without its cuts.
    reading: Arc<Query>,
    options: Options,
}

impl Database {
    /// Answers a goal on both engines and compares the answers. Each engine has the limits to itself.
    ///
    /// The model is that of the program without its cuts. The reference evaluator computes it where the
    /// dataflow cannot, and an infinite one is compared up to [`Options::depth`].
    ///
    /// It fails if the goal or the program is wrong, or if both engines raise an error.
    pub fn compare(&self, goal: impl Into<Goal>, options: &Options) -> Result<Comparison> {
        let trial = Trial::new(self, &goal.into(), options)?;
        let (model, search) = trial.sides()?;
        trial.comparison(&model, &search)
    }

    /// As [`compare`](Self::compare), and checks the theorems that say why the engines should agree.
    pub fn check_theorems(&self, goal: impl Into<Goal>, options: &Options) -> Result<Comparison> {
        let trial = Trial::new(self, &goal.into(), options)?;
        let (model, search) = trial.sides()?;
        let comparison = trial.comparison(&model, &search)?;
        let computed = match (search, &model) {
            (Ok(run), _) if run.extent == Extent::All => Ok(run),
            (Err(error), _) if error.kind() != ErrorKind::Limit => Err(error),
            (_, Ok(model)) => trial.sample(model),
            (search, Err(_)) => search,
        };
        let (relations, rule, depth) = (trial.relations(&model), options.rule.into(), options.depth);
        let evidence =
            Evidence { model: &model, computed: &computed, relations, rule, depth, steps: options.max_steps };
        let mut theorems = self.inspect(&trial.reading, &trial.options, |cx| {
            let prover =
                require_logical_reading(cx.query).and_then(|()| Prover::new(cx, options.silent_top_down()));
            Ok(compare::check(prover, evidence))
        })?;
        theorems.extend(trial.kripke().map(|kripke| compare::check_kripke(&trial.query, &kripke, &computed)));
        Ok(Comparison { theorems, ..comparison })
    }
}

impl<'a> Trial<'a> {
    fn new(database: &'a Database, goal: &Goal, options: &Options) -> Result<Self> {
        let query = Arc::new(database.prepare(goal)?);
        let reading = if query.cuts().is_empty() {
            query.clone()
        } else {
            Arc::new(with_deep_stack(|| query.without_cuts(|_| true)))
        };
        let mut options = options.clone().output(std::io::sink());
        options.limit = None;
        Ok(Self { database, query, reading, options })
    }

    fn has_cuts(&self) -> bool {
        !Arc::ptr_eq(&self.query, &self.reading)
    }

    /// The least model's answers, and those of resolution.
    fn sides(&self) -> Result<(Result<Run>, Result<Run>)> {
        // Loading must not count against an engine's patience.
        self.database.store(&self.query, &self.options, &self.options.monitor())?;
        let mut is_open = self.reading.may_be_infinite();
        if is_open
            && self.options.depth.is_some()
            && let Ok((model, search)) = self.bounded()
            && model.extent != Extent::All
        {
            return Ok((Ok(model), search.map_or_else(|| self.search(true), Ok)));
        }
        let mut model = self.run(&self.reading, self.limited(is_open).engine(Engine::BottomUp), |_| false);
        match model.as_ref().map_err(Error::kind) {
            Err(ErrorKind::Input) if !self.has_cuts() => return Err(model.err().expect("it is an error")),
            Err(ErrorKind::Unsupported | ErrorKind::Input) => match self.reference() {
                Err(error) if error.kind() == ErrorKind::Limit => (model, is_open) = (Err(error), true),
                reference => model = reference.or(model),
            },
            _ => {}
        }
        if is_open
            && model.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit)
            && let Ok((model, search)) = self.bounded()
        {
            return Ok((Ok(model), search.map_or_else(|| self.search(true), Ok)));
        }
        let may_not_end = is_open || model.is_err() && require_logical_reading(&self.reading).is_ok();
        Ok((model, self.search(may_not_end)))
    }

    fn limited(&self, may_not_end: bool) -> Options {
        let is_unlimited = may_not_end && self.options.timeout.is_none();
        if is_unlimited { self.options.clone().timeout(PATIENCE) } else { self.options.clone() }
    }

    fn search(&self, may_not_end: bool) -> Result<Run> {
        self.run(&self.query, self.limited(may_not_end).engine(Engine::TopDown), |_| false)
    }

    /// The answers in the Kripke model, if the program has implications.
    fn kripke(&self) -> Option<Result<Run>> {
        let source = self.reading.source.as_ref()?;
        Some(self.database.inspect(&self.reading, &self.options, |cx| {
            let cx = Context::new(source, cx.store, cx.monitor.clone());
            cx.allow(self.options.max_steps);
            Run::of_kripke(&cx)
        }))
    }

    fn reference(&self) -> Result<Run> {
        if let Some(Ok(run)) = self.kripke() {
            return Ok(run);
        }
        require_logical_reading(&self.reading)?;
        self.database.prove(&self.reading, &self.options, |prover| {
            prover.cx.allow(if self.options.timeout.is_none() { STEPS } else { u64::MAX });
            Run::of_prover(prover, None)
        })
    }

    /// A search with cuts has no part that a depth marks off, so then only the model is bounded.
    fn bounded(&self) -> Result<(Run, Option<Run>)> {
        require_logical_reading(&self.reading)?;
        let rule = (!self.has_cuts()).then_some(self.options.rule.into());
        let depth = self.options.depth.unwrap_or(DEFAULT_DEPTH);
        self.database.prove(&self.reading, &self.options, |prover| {
            Run::bounded(prover, rule, depth, self.options.max_steps)
        })
    }

    /// The first answers of a fair search, until they cover the model's.
    fn sample(&self, model: &Run) -> Result<Run> {
        let options = self.limited(true).engine(Engine::TopDown).search(Search::Deepening);
        let (mut wanted, mut rows): (Vec<&[Word]>, _) =
            (model.rows.iter().collect(), Rows::new(model.rows.width()));
        let run = (!wanted.is_empty()).then(|| {
            self.run(&self.query, options, |answer| {
                rows.push(answer);
                wanted.retain(|row| !subsumes(&self.database.dictionary, answer, row));
                wanted.is_empty() || rows.len() >= MOST_SAMPLED
            })
        });
        match run {
            Some(run) if !run.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit) => run,
            _ => Ok(Run { evaluator: "top-down", rows, time: Duration::ZERO, extent: Extent::Some }),
        }
    }

    /// Takes an engine's answers until one is `enough`.
    fn run(
        &self,
        query: &Arc<Query>,
        options: Options,
        mut enough: impl FnMut(&[Word]) -> bool,
    ) -> Result<Run> {
        let mut answers = self.database.answer(query.clone(), &options, options.monitor())?;
        let shown: Vec<usize> = (0..query.header.len()).filter(|&at| query.header[at].1.is_some()).collect();
        let (mut rows, mut row, mut extent) = (Rows::new(shown.len()), Vec::new(), Extent::All);
        while extent == Extent::All
            && let Some(words) = answers.next_words()?
        {
            row.clear();
            row.extend(shown.iter().map(|&at| words[at]));
            rows.push(&row);
            extent = if enough(&row) { Extent::Some } else { Extent::All };
        }
        let evaluator = match options.engine {
            Engine::BottomUp => "bottom-up",
            _ if options.rule.is_on_machine() => "top-down",
            _ => "LUSH",
        };
        Ok(Run { evaluator, rows, time: answers.statistics().run, extent })
    }

    fn comparison(&self, model: &Result<Run>, search: &Result<Run>) -> Result<Comparison> {
        let mut comparison = Comparison::of(&self.query, model, search)?;
        if comparison.verdict == Verdict::Differ {
            let waiting = self.limited(true).engine(Engine::TopDown).rule(Rule::Safe);
            let agrees_when_waiting =
                || Comparison::of(&self.query, model, &self.run(&self.query, waiting, |_| false));
            let is_order = self.options.rule == Rule::Leftmost
                && agrees_when_waiting().is_ok_and(|it| it.verdict == Verdict::Agree);
            comparison.explain(
                &self.query,
                is_order,
                &if is_order { Vec::new() } else { self.red_cuts(search) },
            );
        }
        Ok(comparison)
    }

    /// The cuts without which the run gives other answers; all of them, if no single one does that.
    fn red_cuts(&self, search: &Result<Run>) -> Vec<&Span> {
        let cuts = self.query.cuts();
        let matters = |cut: &&Span| {
            let is_it = |span: &Span| span.is_same(cut);
            let query = Arc::new(with_deep_stack(|| self.query.without_cuts(is_it)));
            let mut options = self.options.clone().engine(Engine::TopDown).timeout(PATIENCE / 3);
            // One answer more than before settles it, however long the rest would take.
            options.limit = search.as_ref().ok().map(|run| run.rows.len() as u64 + 1);
            Comparison::of(&query, search, &self.run(&query, options, |_| false))
                .is_ok_and(|it| it.verdict == Verdict::Differ)
        };
        let red: Vec<&Span> =
            cuts.iter().copied().take(MOST_CUTS).filter(|cut| cuts.len() > 1 && matters(cut)).collect();
        if red.is_empty() { cuts } else { red }
    }

    /// The dataflow's answers, and its result for each called predicate that it can list in full.
    fn relations(&self, model: &Result<Run>) -> Result<Relations> {
        let (query, model) = (&*self.reading, model.as_ref().map_err(Error::clone)?);
        if model.evaluator != "bottom-up" {
            let message = "the dataflow has no finite result for this goal";
            return Err(Error::new(ErrorKind::Unsupported, Diagnostic::error(message)));
        }
        let is_derived =
            |id: &PredId| query.program[*id].author == Author::User && !query.program[*id].clauses.is_empty();
        let mut left_out: Vec<PredId> =
            query.dependencies.reachable(query.goal).into_iter().filter(is_derived).collect();
        let prepare = |targets: &[PredId]| {
            with_deep_stack(|| bottom_up::prepare(query, targets, self.options.bottom_up()))
        };
        let mut whole: Vec<PredId> =
            left_out.iter().copied().filter(|&id| query.is_finite(id) && prepare(&[id]).is_ok()).collect();
        let monitor = self.limited(true).monitor();
        let store = self.database.store(query, &self.options, &monitor)?;
        let evaluation =
            prepare(&whole).and_then(|it| with_deep_stack(|| it.evaluate(query, &store, &monitor)));
        let mut parts = evaluation.map(|it| it.relations).unwrap_or_default();
        if parts.len() < whole.len()
            || parts.iter().flatten().map(Rows::len).sum::<usize>() > MOST_FACTS.max(model.rows.len())
        {
            (whole, parts) = Default::default();
        }
        left_out.retain(|id| !whole.contains(id));
        let whole = whole
            .into_iter()
            .zip(parts)
            .map(|(id, parts)| (id, Rows::concat(query.program[id].functor.arity, parts)));
        Ok(Relations { rows: whole.chain([(query.goal, model.rows.clone())]).collect(), left_out })
    }
}

/// Refuses a query whose own clauses do more than state what is true.
pub(super) fn require_logical_reading(query: &Query) -> Result<()> {
    let Some(span) = query.impurity() else { return Ok(()) };
    let message =
        format!("`{:.40}` depends on the order of evaluation, so it has no logical reading", span.text());
    Err(Error::new(ErrorKind::Unsupported, Diagnostic::error(message).at(&span)))
}
