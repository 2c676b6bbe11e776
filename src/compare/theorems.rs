//! The equivalence theorems of Clark 1979, chapter 3, as checks of what the engines computed.
//!
//! Each check takes an engine's result as a bare set of rows, and trusts nothing about it. The prover
//! only suggests proofs: an atom counts as proved once the [`Checker`] has accepted them.

use std::fmt;

use hashbrown::HashMap;

use super::checker::Checker;
use super::{Extent, Run, Verdict, independence};
use crate::explain::{Labels, Prover, Reason};
use crate::program::{PredId, Query};
use crate::reference::{ComputationRule, Context, Facts, Interpretation, Violation, unbound};
use crate::report::{Error, Result, plural};
use crate::store::Rows;
use crate::term::Word;

/// What a check may spend where there may be no end to the model.
const STEPS: u64 = 20_000_000;

/// The check of one theorem. `Display` gives it as a line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Theorem {
    /// `sound`, `complete`, `computation rule`, `least model` or, for a program with implications, `Kripke fixpoint`.
    pub name: &'static str,
    /// Its numbers in Clark's *Predicate Logic as a Computational Formalism*, or in Miller's
    /// *A Theory of Modules for Logic Programming*.
    pub numbers: &'static str,
    /// [`Verdict::Agree`] if it holds, and [`Verdict::Differ`] if there is a counterexample.
    pub verdict: Verdict,
    /// What was checked, or the counterexample.
    pub detail: String,
}

impl fmt::Display for Theorem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let verdict = match self.verdict {
            Verdict::Agree => "holds",
            Verdict::Differ => "fails",
            Verdict::Inconclusive => "inconclusive",
        };
        write!(f, "{:<29}  {verdict}: {}", format!("{} ({})", self.name, self.numbers), self.detail)
    }
}

/// A verdict and its detail.
pub(super) type Finding = (Verdict, String);

/// What the dataflow computed for whole predicates.
pub struct Relations {
    pub rows: Vec<(PredId, Rows)>,
    /// The predicates that the goal calls and that are not among them.
    pub left_out: Vec<PredId>,
}

/// The results that the theorems are checked on.
pub struct Evidence<'a> {
    pub model: &'a Result<Run>,
    /// The top-down engine's answers.
    pub computed: &'a Result<Run>,
    pub relations: Result<Relations>,
    /// The rule that stands for "from the left".
    pub rule: ComputationRule,
    pub depth: Option<u32>,
    /// What the searches under all the rules may spend together.
    pub steps: u64,
}

/// Checks every theorem. `prover` is an error if the program has no logical reading.
pub fn check(prover: Result<Prover>, evidence: Evidence) -> Vec<Theorem> {
    let Evidence { model, computed, relations, rule, depth, steps } = evidence;
    let findings = match prover {
        Err(error) => std::array::from_fn(|_| Err(error.clone())),
        Ok(prover) => {
            let mut proofs = Proofs::new(prover);
            let is_finite = model.as_ref().is_ok_and(|model| model.extent == Extent::All);
            let (model, computed) =
                (model.as_ref().map_err(Error::clone), computed.as_ref().map_err(Error::clone));
            [
                computed.clone().and_then(|computed| proofs.sound(computed, is_finite)),
                model.clone().and_then(|model| Ok(complete(proofs.prover.cx, model, computed?))),
                independence::check(&mut proofs.prover, rule, depth, steps, model.ok()),
                relations.and_then(|relations| proofs.least(relations)),
            ]
        }
    };
    let titles = [
        ("sound", "3.8"),
        ("complete", "3.9"),
        ("computation rule", "3.10, 3.11"),
        ("least model", "3.5, 3.6"),
    ];
    let theorem = |((name, numbers), finding): (_, Result<Finding>)| {
        let (verdict, detail) = finding
            .unwrap_or_else(|error| (Verdict::Inconclusive, super::in_a_line(&error.diagnostics()[0])));
        Theorem { name, numbers, verdict, detail }
    };
    titles.into_iter().zip(findings).map(theorem).collect()
}

/// A goal is provable if and only if the Kripke fixpoint forces it (Miller 1986, theorem 5).
pub fn check_kripke(query: &Query, forced: &Result<Run>, computed: &Result<Run>) -> Theorem {
    let lone = |run: &Run, other: &Run| {
        let rows = run.beyond(other, &query.program.dictionary);
        rows.first().filter(|_| other.should_cover(run)).map(|row| Labels(&query.program).answer(query, row))
    };
    let (verdict, detail) = match (forced, computed) {
        (Err(error), _) | (_, Err(error)) => {
            (Verdict::Inconclusive, super::in_a_line(&error.diagnostics()[0]))
        }
        (Ok(forced), Ok(computed)) => match (lone(forced, computed), lone(computed, forced), computed.extent)
        {
            (Some(answer), ..) => (Verdict::Differ, format!("{answer} is forced, and was not computed")),
            (_, Some(answer), _) => (Verdict::Differ, format!("{answer} was computed, and is not forced")),
            (.., Extent::All) => (
                Verdict::Agree,
                format!("it forces {}, and the same are computed", plural(forced.rows.len(), "answer")),
            ),
            _ => (Verdict::Inconclusive, "the search did not end, but what it computed is forced".to_owned()),
        },
    };
    Theorem { name: "Kripke fixpoint", numbers: "Miller 5", verdict, detail }
}

/// Each answer in the least model is an instance of a computed answer.
pub(super) fn complete(cx: &Context, model: &Run, computed: &Run) -> Finding {
    let missing = model.beyond(computed, cx.dictionary);
    let example = missing.first().map(|row| Labels(cx.program).answer(cx.query, row));
    let (count, found) = (plural(model.rows.len(), "answer"), plural(computed.rows.len(), "computed answer"));
    match (example, model.extent) {
        (Some(answer), _) if computed.extent == Extent::All => (
            Verdict::Differ,
            format!("{answer} is in the least model, and is no instance of a computed answer"),
        ),
        (Some(answer), _) => {
            (Verdict::Inconclusive, format!("the search was stopped after {found}, before {answer}"))
        }
        (None, Extent::Depth(depth)) => (
            Verdict::Inconclusive,
            format!("up to depth {depth} the model has {count}, each an instance of a computed one"),
        ),
        (None, _) => (Verdict::Agree, format!("the model has {count}, each an instance of a computed one")),
    }
}

/// A prover, and what the checker has accepted of its work.
pub(super) struct Proofs<'c, 'q> {
    pub prover: Prover<'c, 'q>,
    checker: Checker<'c, 'q>,
    /// How many of the prover's steps have been put to the checker.
    checked: usize,
    /// The first that it refused.
    refused: Option<String>,
}

impl<'c, 'q> Proofs<'c, 'q> {
    pub fn new(prover: Prover<'c, 'q>) -> Self {
        Self { checker: Checker::new(prover.cx), prover, checked: 0, refused: None }
    }

    /// Each computed answer has a proof tree.
    pub fn sound(&mut self, computed: &Run, is_finite: bool) -> Result<Finding> {
        let (cx, count) = (self.prover.cx, plural(computed.rows.len(), "computed answer"));
        if let Some(row) = self.unproved(cx.query.goal, computed.rows.iter(), is_finite)? {
            let answer = Labels(cx.program).answer(cx.query, row);
            return Ok((
                Verdict::Differ,
                format!("{answer} was computed, and has no proof tree{}", self.refusal()),
            ));
        }
        Ok(match computed.extent {
            Extent::All => {
                (Verdict::Agree, format!("{count}, each with a proof tree that the checker accepts"))
            }
            _ => (
                Verdict::Inconclusive,
                format!("the first {count}, each with a proof tree that the checker accepts"),
            ),
        })
    }

    /// The relations are closed under T_P, so they hold the least model; and they hold nothing more.
    pub fn least(&mut self, Relations { rows, left_out }: Relations) -> Result<Finding> {
        let (cx, labels) = (self.prover.cx, Labels(self.prover.cx.program));
        for (id, rows) in &rows {
            if let Some(row) = self.unproved(*id, rows.iter(), true)? {
                let fact = labels.fact(cx.query, *id, row);
                return Ok((
                    Verdict::Differ,
                    format!("{fact} is in the result, and has no well-founded proof{}", self.refusal()),
                ));
            }
        }
        let predicates: Vec<PredId> = rows.iter().map(|(id, _)| *id).collect();
        let count = plural(rows.iter().map(|(_, rows)| rows.len()).sum(), "fact");
        let facts: HashMap<_, _> = rows.into_iter().map(|(id, rows)| (id, Facts::of(rows))).collect();
        if let Some(violation) = Interpretation::of(facts).violation(cx, &predicates, &mut self.prover)? {
            return Ok((
                Verdict::Differ,
                format!("the result is not closed under T_P: {}", describe(cx, &violation)),
            ));
        }
        let mut detail = format!("{count}, closed under T_P and each with a well-founded proof");
        if !left_out.is_empty() {
            let names: Vec<String> = left_out.iter().map(|&id| cx.program.label(id)).collect();
            detail += &format!("; {} checked only through the goal's answers", names.join(", "));
        }
        Ok((Verdict::Agree, detail))
    }

    /// The first of some atoms that has no proof. If `is_finite`, one search finds the proofs of them all.
    pub fn unproved<'r>(
        &mut self,
        id: PredId,
        rows: impl Iterator<Item = &'r [Word]>,
        is_finite: bool,
    ) -> Result<Option<&'r [Word]>> {
        let cx = self.prover.cx;
        cx.allow(if cx.query.may_be_infinite() { STEPS } else { u64::MAX });
        if is_finite {
            self.prover.answers(id, &unbound(cx.program[id].functor.arity))?;
        }
        for row in rows {
            if !is_finite && !self.checker.has(id, row) {
                self.prover.prove_atom(id, row)?;
            }
            self.check_new_steps()?;
            if !self.checker.has(id, row) {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// The steps that the prover takes meanwhile, as the checker's judge, wait for the next time.
    fn check_new_steps(&mut self) -> Result<()> {
        let (cx, end) = (self.prover.cx, self.prover.steps.len());
        for at in std::mem::replace(&mut self.checked, end)..end {
            let Reason::Rule { clause: Some(clause), values, .. } = &self.prover.steps[at].reason else {
                continue;
            };
            let (clause, values) = (*clause, values.clone());
            cx.tick()?;
            if !cx.is_library(clause.head.predicate)
                && !self.checker.accept(clause, &values, &mut self.prover)?
            {
                let instance = || format!("{} ({})", Labels(cx.program).clause(clause, &values), clause.span);
                self.refused.get_or_insert_with(instance);
            }
        }
        Ok(())
    }

    fn refusal(&self) -> String {
        self.refused.as_ref().map(|step| format!("; the checker refuses {step}")).unwrap_or_default()
    }
}

/// The atom that an interpretation lacks, and the clause instance that calls for it.
pub(super) fn describe(cx: &Context, Violation { predicate, args, instance }: &Violation) -> String {
    let labels = Labels(cx.program);
    let fact = labels.fact(cx.query, *predicate, args);
    match instance {
        None => format!("{fact} is a fact of the program, and is missing"),
        Some((clause, _)) if *predicate == cx.query.goal || clause.body.conjuncts().is_empty() => {
            format!("{fact} follows from {}, and is missing", clause.span)
        }
        Some((clause, partial)) => {
            format!(
                "{fact} is missing, though the body holds in {} ({})",
                labels.clause(clause, &partial.values()),
                clause.span
            )
        }
    }
}
