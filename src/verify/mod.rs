//! Deciding claims about a program (Clark 1979, chapter 4).
//!
//! A claim is a sentence about the relations that the program computes. It is *proved* by a query that runs
//! through all its cases or by a proof in the program's [theory](crate::theory), and *refuted* by values for
//! which an engine finds it false. No bounded search ever proves one. The methods are tried cheapest first.

mod axioms;
mod conjecture;
mod evaluate;
mod prove;
mod smtlib;

use std::collections::VecDeque;
use std::fmt;
use std::time::{Duration, Instant};

pub use conjecture::is_not_functional;
use evaluate::{Exhaustion, exhaust, find_counterexample};
use hashbrown::HashSet;
use prove::Proof;
pub use prove::{Lemma, Prover};

use crate::program::{self, Author, Claim, Obligation};
use crate::report::Error;
use crate::report::{Diagnostic, ErrorKind, Result};
use crate::term::Word;
use crate::theory::{Clause, Conjunction, Definition, Instantiation, Printer, Theory};

/// How many steps go to a first and to a second search for a counterexample.
const SEARCH_STEPS: [u64; 2] = [20_000, 800_000];
/// How many steps go to a proof before and after conjectures have been tried, and to each conjecture.
const PROOF_STEPS: [u64; 2] = [300_000, 2_000_000];
const CONJECTURE_STEPS: u64 = 60_000;
/// How long a query that may have no end is given, first and last, unless there is a time limit to share.
const RUN_TIMES: [Duration; 2] = [Duration::from_millis(30), Duration::from_secs(1)];

/// What became of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    /// It holds in the least model of the program.
    Proved,
    /// Running the program shows it false.
    Refuted,
    /// Neither was shown.
    Unknown,
}

/// The verdict on one claim, or on the clauses of one predicate against its specification.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The claim's name, or `spec(name/arity)`.
    pub claim: String,
    /// What became of it.
    pub verdict: Truth,
    /// One line: the method of the proof, the counterexample, or why the claim is still open.
    pub detail: String,
    /// An outline of the proof, as far as there is one.
    pub proof: String,
    /// What is still open, as an SMT-LIB 2 script.
    pub smtlib: String,
}

/// A program that is asked about what Herbrand leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutsideProver {
    /// The `z3` that is on `PATH`.
    Z3,
}

impl fmt::Display for Truth {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Unknown => "unknown",
        })
    }
}

pub(crate) struct Verifier<'a> {
    theory: Theory<'a>,
    outside: Option<OutsideProver>,
    deadline: Option<Instant>,
    lemmas: Vec<Lemma>,
    /// The claims that were proved by evaluation. They become lemmas only when a proof is sought, since
    /// that reads all the columns of their tables.
    evaluated: Vec<(&'a str, &'a program::Clause)>,
    /// The conjectures that have been tried, in canonical form.
    conjectured: HashSet<Conjunction>,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Verifier<'a> {
    pub fn new(theory: Theory<'a>, outside: Option<OutsideProver>, timeout: Option<Duration>) -> Self {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Self {
            theory,
            outside,
            deadline,
            lemmas: Vec::new(),
            evaluated: Vec::new(),
            conjectured: HashSet::new(),
            warnings: Vec::new(),
        }
    }

    /// The axioms for the user's predicates that have rules, and for all that the claims mention.
    pub fn axioms(mut self, claims: &[Claim]) -> Result<String> {
        let own = self.theory.program.predicates().filter(|(_, it)| it.author == Author::User);
        own.map(|(id, _)| id).try_for_each(|id| self.theory.define(id).map(drop))?;
        claims
            .iter()
            .flat_map(|it| &it.obligations)
            .try_for_each(|it| self.theory.translate(&it.denial).map(drop))?;
        Ok(axioms::describe(&self.theory))
    }

    /// Decides a claim, after which `later` more are to come.
    pub fn verify(&mut self, Claim { name, obligations }: &'a Claim, later: usize) -> Result<Finding> {
        let detail = "each clause follows from the specification".to_owned();
        let mut whole = Finding::new(name, Truth::Proved, detail);
        for Obligation { denial, about } in obligations {
            let mut part = match self.decide(name, denial, later + obligations.len()) {
                Err(error) if error.kind() == ErrorKind::Limit => {
                    Finding::new(name, Truth::Unknown, error.diagnostics()[0].message().to_owned())
                }
                other => other?,
            };
            let Some(about) = about else { return Ok(part) };
            whole.smtlib += &part.smtlib;
            match part.verdict {
                Truth::Proved => whole.proof += &format!("{about}: {}\n{}", part.detail, part.proof),
                Truth::Unknown if whole.verdict == Truth::Unknown => {}
                Truth::Unknown => {
                    (whole.verdict, whole.detail) =
                        (Truth::Unknown, format!("{about} is open: {}", part.detail))
                }
                Truth::Refuted => {
                    part.detail = format!("{about} does not follow: {}", part.detail);
                    return Ok(part);
                }
            }
        }
        Ok(whole)
    }

    fn decide(&mut self, name: &'a str, denial: &'a program::Clause, sharers: usize) -> Result<Finding> {
        let refuted = |counterexample| Ok(Finding::new(name, Truth::Refuted, counterexample));
        self.theory.monitor.check().map_err(|stop| stop.during("verifying"))?;
        let failure = match exhaust(denial, None, &mut self.theory)? {
            Exhaustion::Counterexample(counterexample) => return refuted(counterexample),
            Exhaustion::NoCounterexample => return Ok(self.evaluated(name, denial)),
            Exhaustion::Open(failure) => failure,
        };
        let cases = self.theory.translate(denial)?;
        if let Some(counterexample) = find_counterexample(denial, &cases, SEARCH_STEPS[0], &mut self.theory) {
            return refuted(counterexample);
        }
        let ends_soon =
            match exhaust(denial, Some(RUN_TIMES[0].mul_f64(self.theory.effort)), &mut self.theory)? {
                Exhaustion::Counterexample(counterexample) => return refuted(counterexample),
                outcome => matches!(outcome, Exhaustion::NoCounterexample),
            };
        // A proof is preferred to a run that happened to end in time, so that the report is stable.
        if let Some(finding) = self.prove(name, denial, &cases)? {
            return Ok(finding);
        } else if ends_soon {
            return Ok(self.evaluated(name, denial));
        } else if let Some(counterexample) =
            find_counterexample(denial, &cases, SEARCH_STEPS[1], &mut self.theory)
        {
            return refuted(counterexample);
        }
        match exhaust(denial, Some(self.last_run_time(sharers)), &mut self.theory)? {
            Exhaustion::Counterexample(counterexample) => refuted(counterexample),
            Exhaustion::NoCounterexample => Ok(self.evaluated(name, denial)),
            Exhaustion::Open(last) => Ok(self.leave_open(name, denial, &cases, failure.or(last))),
        }
    }

    /// Two engines may each take this long, and some time is left over.
    fn last_run_time(&self, sharers: usize) -> Duration {
        let share =
            |deadline: Instant| deadline.saturating_duration_since(Instant::now()) / (3 * sharers as u32);
        self.deadline.map_or(RUN_TIMES[1].mul_f64(self.theory.effort), share)
    }

    fn evaluated(&mut self, name: &'a str, denial: &'a program::Clause) -> Finding {
        self.evaluated.push((name, denial));
        Finding::new(name, Truth::Proved, "by evaluating every case".to_owned())
    }

    /// The case with new variables, and the names that the claim gives them.
    fn named<'c>(&self, case: &Clause, denial: &'c program::Clause) -> (Conjunction, Vec<(Word, &'c str)>) {
        let formula = self.theory.rename(&case.body);
        let (mut pending, mut names) = (VecDeque::from([(&case.body, &formula)]), Vec::new());
        while let Some((old, new)) = pending.pop_front() {
            let name = |old: &Word| {
                Some(denial.variables.get(old.as_variable()? as usize)?.name()).filter(|&it| it != "_")
            };
            names
                .extend(old.locals.iter().zip(&new.locals).filter_map(|(old, &new)| Some((new, name(old)?))));
            pending.extend(old.negations().zip(new.negations()));
        }
        (formula, names)
    }

    fn refute(&mut self, formula: &Conjunction) -> Option<Proof> {
        let attempt = |this: &Self, formula: &Conjunction, steps| {
            this.theory
                .within(this.theory.scaled(steps), || Prover::new(&this.theory, &this.lemmas).refute(formula))
        };
        if let Some(proof) = attempt(self, formula, PROOF_STEPS[0]) {
            return Some(proof);
        }
        let relations = self.theory.reachable(&formula.literals);
        for denial in conjecture::conjectures(&mut self.theory, &relations) {
            let is_plausible = self.conjectured.insert(denial.canonical(self.theory.dictionary))
                && prove::seems_false(&self.theory, &denial.literals);
            if is_plausible && let Some(proof) = attempt(self, &denial, CONJECTURE_STEPS) {
                let number = self.lemmas.iter().filter(|it| it.proof.is_some()).count() + 1;
                self.lemmas.push(Lemma { name: format!("#{number}"), denial, proof: Some(proof) });
            }
        }
        attempt(self, formula, PROOF_STEPS[1])
    }

    /// The lemmas that a proof uses, with those that the proofs of conjectures use in turn.
    fn lemmas_used(&self, proof: &Proof) -> Vec<&Lemma> {
        let mut used: Vec<&Lemma> = Vec::new();
        for (at, lemma) in self.lemmas.iter().enumerate().rev() {
            let is_used =
                used.iter().filter_map(|it| it.proof.as_ref()).chain([proof]).any(|it| it.uses_lemma(at));
            used.extend(is_used.then_some(lemma));
        }
        used.reverse();
        used
    }

    /// Proves each case in turn. One that is proved is a lemma, even if a later one is not.
    fn prove(&mut self, name: &str, denial: &program::Clause, cases: &[Clause]) -> Result<Option<Finding>> {
        for (name, denial) in std::mem::take(&mut self.evaluated) {
            let cases = self.theory.translate(denial)?;
            cases.iter().for_each(|case| self.add_lemma(name, case));
        }
        let (mut text, mut inductions, mut used) = (String::new(), Vec::new(), Vec::<String>::new());
        for case in cases {
            let (formula, names) = self.named(case, denial);
            let Some(proof) = self.refute(&formula) else { return Ok(None) };
            let printer = Printer::new(&self.theory);
            names.into_iter().for_each(|(variable, name)| printer.name(variable, name));
            proof.write("goal:", 1, &printer, &self.lemmas, &mut text);
            let label = |id| format!("{}/{}", printer.term(self.theory[id].name), self.theory[id].arity);
            inductions.extend(
                proof.induction().map(|atom| label(atom.relation)).filter(|it| !inductions.contains(it)),
            );
            for lemma in self.lemmas_used(&proof) {
                match &lemma.proof {
                    Some(proof) => proof.write(
                        &format!("lemma {}:", lemma.name),
                        1,
                        &printer.afresh(),
                        &self.lemmas,
                        &mut text,
                    ),
                    None => used.extend(
                        (lemma.name != name && !used.contains(&lemma.name)).then(|| lemma.name.clone()),
                    ),
                }
            }
            drop(printer);
            self.add_lemma(name, case);
        }
        let method = match inductions.join(" and ") {
            none if none.is_empty() => "from the definitions".to_owned(),
            relations => format!("by induction on {relations}"),
        };
        let detail = if used.is_empty() { method } else { format!("{method}, using {}", used.join(", ")) };
        Ok(Some(Finding { proof: text, ..Finding::new(name, Truth::Proved, detail) }))
    }

    fn add_lemma(&mut self, name: &str, case: &Clause) {
        let denial = self.theory.simplify(self.theory.rename(&case.body));
        self.lemmas.extend(denial.map(|denial| Lemma { name: name.to_owned(), denial, proof: None }));
    }

    fn leave_open(
        &mut self,
        name: &str,
        denial: &program::Clause,
        cases: &[Clause],
        failure: Option<Error>,
    ) -> Finding {
        if let Err(stop) = self.theory.monitor.check() {
            return Finding::new(name, Truth::Unknown, format!("{stop} while verifying"));
        }
        let script =
            |case: &Clause| smtlib::script(name, &self.theory.rename(&case.body), &self.theory, &self.lemmas);
        let scripts: Vec<String> = cases.iter().map(script).collect();
        if self.outside.is_some() && scripts.iter().all(|script| self.outside_proves(script)) {
            cases.iter().for_each(|case| self.add_lemma(name, case));
            return Finding::new(name, Truth::Proved, "by z3".to_owned());
        }
        let literals: Vec<_> = cases.iter().flat_map(|case| case.body.literals.clone()).collect();
        let opaque =
            self.theory.reachable(&literals).into_iter().find_map(|id| match &self.theory[id].definition {
                Definition::Opaque(_, reason) => Some(reason.clone()),
                _ => None,
            });
        let failure =
            failure.map(|error| format!("running it ends in an error: {}", error.diagnostics()[0].message()));
        let is_runnable =
            self.theory.modes.premature(denial, &vec![Instantiation::Free; denial.head.args.len()]).is_none();
        let reason = opaque
            .or(failure.filter(|it| is_runnable && !it.contains(&crate::term::Fault::Unbound.to_string())));
        let detail = "no proof and no counterexample was found".to_owned()
            + &reason.map(|it| format!("; {it}")).unwrap_or_default();
        Finding { smtlib: scripts.concat(), ..Finding::new(name, Truth::Unknown, detail) }
    }

    fn outside_proves(&mut self, script: &str) -> bool {
        smtlib::z3_proves(script, &self.theory.monitor).unwrap_or_else(|error| {
            let warning = Diagnostic::warning(format!("z3 could not be run: {error}"));
            self.warnings.push(warning.with_remedy("put z3 on PATH, or leave out --prover"));
            self.outside = None;
            false
        })
    }
}

impl Finding {
    fn new(claim: &str, verdict: Truth, detail: String) -> Self {
        Self { claim: claim.to_owned(), verdict, detail, proof: String::new(), smtlib: String::new() }
    }
}
