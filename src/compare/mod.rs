//! Checking each engine against the other.
//!
//! SLD resolution is sound and complete for the least Herbrand model (Clark 1979, theorems 3.8 and 3.9),
//! so for a program that both can run to the end, the two sets of answers must be equal. `theorems`
//! and `independence` check the steps of that argument one by one.

mod candidate;
mod cause;
mod checker;
mod independence;
mod run;
#[cfg(test)]
mod tests;
mod theorems;

use std::fmt;
use std::time::Duration;

pub use candidate::{ModelTest, test_model};
pub use run::{Extent, Run};
pub use theorems::{Evidence, Relations, Theorem, check, check_kripke};

use crate::explain::Labels;
use crate::program::Query;
use crate::report::{Diagnostic, ErrorKind, Result, Span, plural};

/// How far an infinite model or search is followed, unless a depth is given.
pub const DEFAULT_DEPTH: u32 = 10;
/// How many of the answers that only one engine has are listed.
const LISTED: usize = 20;

/// What a comparison found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Both engines finished, with the same answers.
    Agree,
    /// An engine has an answer that the other lacks, or only one raised an error.
    Differ,
    /// An engine could not run the goal or met a limit, or only a part of the answers was compared.
    Inconclusive,
}

/// What one engine did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// `bottom-up` or `top-down`, or what stood in for that engine: `reference`, `Kripke` or `LUSH`.
    pub evaluator: &'static str,
    /// If it is given, these are only the answers that have a proof of at most this height.
    pub depth: Option<u32>,
    /// How many answers it has.
    pub answers: usize,
    /// How long it ran, without loading.
    pub time: Duration,
    /// How many of its answers the other engine lacks.
    pub unmatched: usize,
    /// The first twenty of those, written as `X = 1, Y = bob`.
    pub examples: Vec<String>,
    /// Why it did not finish.
    pub failure: Option<Diagnostic>,
}

/// The answers of both engines to one goal, compared. `Display` gives the report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// What was found.
    pub verdict: Verdict,
    /// What the bottom-up engine did.
    pub bottom_up: Outcome,
    /// What the top-down engine did.
    pub top_down: Outcome,
    /// The cause of a difference, where it can be told.
    pub cause: Option<String>,
    /// The checks of the theorems, if they were asked for.
    pub theorems: Vec<Theorem>,
}

impl Comparison {
    pub(crate) fn of(query: &Query, bottom_up: &Result<Run>, top_down: &Result<Run>) -> Result<Self> {
        let is_open = |kind| kind != ErrorKind::Runtime;
        let outcomes = (
            Outcome::of(query, "bottom-up", bottom_up, top_down),
            Outcome::of(query, "top-down", top_down, bottom_up),
        );
        let verdict = match (bottom_up, top_down) {
            _ if outcomes.0.unmatched + outcomes.1.unmatched > 0 => Verdict::Differ,
            (Ok(a), Ok(b)) if a.extent == Extent::All && b.extent == Extent::All => Verdict::Agree,
            (Err(_), Err(error)) if !matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported) => {
                return Err(error.clone());
            }
            (Err(error), Ok(run)) | (Ok(run), Err(error))
                if !is_open(error.kind()) && run.extent == Extent::All =>
            {
                Verdict::Differ
            }
            _ => Verdict::Inconclusive,
        };
        Ok(Self { verdict, bottom_up: outcomes.0, top_down: outcomes.1, cause: None, theorems: Vec::new() })
    }

    /// Looks for the cause of a difference. `is_order` says that it goes away when tests wait, and `cuts`
    /// are those that may be to blame.
    pub(crate) fn explain(&mut self, query: &Query, is_order: bool, cuts: &[&Span]) {
        let one_failed = self.bottom_up.failure.is_some() || self.top_down.failure.is_some();
        self.cause = match (is_order, one_failed) {
            (true, _) => cause::early_test(query),
            _ if !cuts.is_empty() => Some(cause::red_cuts(cuts)),
            _ if let Some(lazy) = cause::laziness(query).filter(|_| self.top_down_has_more()) => Some(lazy),
            (false, true) => Some(
                "the engines take literals in different orders, and only one order met the error".to_owned(),
            ),
            (false, false) => cause::bound_default(query).or_else(|| cause::unguarded_negation(query)),
        };
    }

    fn top_down_has_more(&self) -> bool {
        self.bottom_up.unmatched == 0 && self.top_down.failure.is_none()
    }
}

impl Outcome {
    fn of(query: &Query, engine: &'static str, run: &Result<Run>, other: &Result<Run>) -> Self {
        let run = match run {
            Ok(run) => run,
            Err(error) => {
                return Self {
                    evaluator: engine,
                    failure: error.diagnostics().first().cloned(),
                    ..Self::default()
                };
            }
        };
        let other = other.as_ref().ok().filter(|other| other.should_cover(run));
        let unmatched = other.map(|other| run.beyond(other, &query.program.dictionary)).unwrap_or_default();
        Self {
            evaluator: run.evaluator,
            depth: if let Extent::Depth(depth) = run.extent { Some(depth) } else { None },
            answers: run.rows.len(),
            time: run.time,
            unmatched: unmatched.len(),
            examples: unmatched
                .iter()
                .take(LISTED)
                .map(|row| Labels(&query.program).answer(query, row))
                .collect(),
            failure: None,
        }
    }
}

/// A message and its place.
fn in_a_line(diagnostic: &Diagnostic) -> String {
    let place = diagnostic.place().map(|place| format!(" ({}:{})", place.file(), place.line()));
    format!("{}{}", diagnostic.message(), place.unwrap_or_default())
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Agree => "agree",
            Self::Differ => "differ",
            Self::Inconclusive => "inconclusive",
        })
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.verdict)?;
        for outcome @ Outcome { evaluator: engine, .. } in [&self.bottom_up, &self.top_down] {
            write!(f, "\n  {engine:<9}  ")?;
            if let Some(failure) = &outcome.failure {
                f.write_str(&in_a_line(failure))?;
                continue;
            }
            let depth = outcome.depth.map(|depth| format!(" up to depth {depth}")).unwrap_or_default();
            write!(f, "{}{depth} in {:.1?}", plural(outcome.answers, "answer"), outcome.time)?;
            outcome.examples.iter().try_for_each(|answer| write!(f, "\n    only {engine}: {answer}"))?;
            if outcome.unmatched > outcome.examples.len() {
                write!(f, "\n    and {} more", outcome.unmatched - outcome.examples.len())?;
            }
        }
        if self.verdict == Verdict::Inconclusive && self.bottom_up.depth.is_some() {
            f.write_str(
                "\n  note: there may be higher proofs; raise --depth, or --timeout if the model is finite",
            )?;
        }
        self.cause.iter().try_for_each(|cause| write!(f, "\n  cause: {cause}"))?;
        self.theorems.iter().try_for_each(|theorem| write!(f, "\n  {theorem}"))
    }
}
