//! Deciding an obligation by running the program: on every case if they are finitely many, and otherwise on
//! the candidates that a search turns up.

use std::time::Duration;

use hashbrown::HashSet;

use crate::program::{self, Goal, Query, VarSet, bind_all};
use crate::report::{Error, ErrorKind, Result, plural};
use crate::store::Rows;
use crate::term::{Term, Var, Word};
use crate::theory::{Certainty, Clause, Instantiation, Literal, Run, Search, Theory};

/// How long confirming one candidate may take, and how many steps of the search a run counts for.
const CONFIRMATION: (Duration, u64) = (Duration::from_millis(500), 200);

/// What running all the cases showed.
pub enum Exhaustion {
    NoCounterexample,
    Counterexample(String),
    /// With the error that stopped it, unless that was a limit or the engines' declining.
    Open(Option<Error>),
}

/// Runs the denial as a query. Without `time`, only if its model is sure to be finite.
pub fn exhaust(denial: &program::Clause, time: Option<Duration>, theory: &mut Theory) -> Result<Exhaustion> {
    let branches = match &denial.body {
        Goal::Or(branches) => branches,
        other => std::slice::from_ref(other),
    };
    let mut outcome = Exhaustion::NoCounterexample;
    for body in branches {
        let mut bound = VarSet::default();
        bind_all(body, &mut bound);
        let shown = bound.and(&body.visible_vars()).filter(|var| denial.variables[var.index()].name() != "_");
        match run_all(&part(denial, body, &shown), time, theory)? {
            Exhaustion::NoCounterexample => {}
            found @ Exhaustion::Counterexample(_) => return Ok(found),
            open => outcome = open,
        }
    }
    Ok(outcome)
}

/// The clause with a part of its body, and with these variables in its head.
fn part(clause: &program::Clause, body: &Goal, head: &VarSet) -> program::Clause {
    let head = program::Atom { args: head.iter().map(Term::Var).collect(), ..clause.head.clone() };
    program::Clause { head, body: body.clone(), alternatives: Vec::new(), ..clause.clone() }
}

fn run_all(denial: &program::Clause, time: Option<Duration>, theory: &mut Theory) -> Result<Exhaustion> {
    let query = Query::of(theory.program, denial.clone());
    let is_sound =
        theory.modes.premature(denial, &vec![Instantiation::Free; denial.head.args.len()]).is_none();
    let is_finite = theory.engines.is_finite(&query).filter(|_| is_sound || !may_enumerate_naturals(&query));
    let bottom_up =
        (is_finite == Some(time.is_none())).then_some(Run { is_bottom_up: true, limit: u64::MAX, time });
    let top_down = (is_sound && time.is_some()).then_some(Run { is_bottom_up: false, limit: 1, time });
    let mut failure = None;
    for run in top_down.into_iter().chain(bottom_up) {
        match theory.engines.run(query.clone(), run) {
            Ok(rows) if rows.is_empty() => return Ok(Exhaustion::NoCounterexample),
            Ok(rows) => return Ok(Exhaustion::Counterexample(describe(denial, &rows, theory))),
            Err(error) if error.kind() == ErrorKind::Input && run.is_bottom_up => return Err(error),
            Err(error) => failure = failure.or((error.kind() == ErrorKind::Runtime).then_some(error)),
        }
    }
    Ok(Exhaustion::Open(failure))
}

/// The bottom-up engine refuses every premature call but one: given only their result, `plus` and `times`
/// list the natural numbers, and so miss that `plus(1, -1, 0)` holds.
fn may_enumerate_naturals(query: &Query) -> bool {
    let enumerates =
        |goal: &Goal| matches!(goal, Goal::Builtin(call) if matches!(call.builtin.name, "plus" | "times"));
    query
        .reachable
        .iter()
        .flat_map(|&id| &query.program[id].clauses)
        .any(|clause| clause.body.any(&enumerates))
}

fn describe(denial: &program::Clause, rows: &Rows, theory: &Theory) -> String {
    let others =
        if rows.len() > 1 { format!(" (and {})", plural(rows.len() - 1, "other")) } else { String::new() };
    bindings(denial, rows.row(0), theory) + &others
}

/// `X = 1, Y = bob`, for the variables of the head that have names.
fn bindings(denial: &program::Clause, values: &[Word], theory: &Theory) -> String {
    // The value of a `_` matters only where the claim fails for it.
    let mut tested = VarSet::default();
    denial.body.walk(&mut |goal| {
        if let Goal::Not(negation) = goal {
            tested = tested.or(&negation.inputs);
        }
    });
    let (variables, name) = (VarSet::of(&denial.head.args), |var: Var| denial.variables[var.index()].name());
    let pairs = variables.iter().zip(values).filter(|&(var, _)| name(var) != "_" || tested.contains(var));
    let pairs: Vec<String> =
        pairs.map(|(var, &value)| format!("{} = {}", name(var), theory.program.show(value))).collect();
    if pairs.is_empty() { "false when it is run".to_owned() } else { pairs.join(", ") }
}

/// Looks for values that satisfy one of the denial's `cases`, and for which the denial succeeds when run.
pub fn find_counterexample(
    denial: &program::Clause,
    cases: &[Clause],
    steps: u64,
    theory: &mut Theory,
) -> Option<String> {
    cases.iter().find_map(|case| {
        let variables: VarSet = case.body.locals.iter().filter_map(|it| it.as_variable().map(Var)).collect();
        let closed = part(denial, &denial.body, &variables);
        let is_sound =
            theory.modes.premature(&closed, &vec![Instantiation::Ground; variables.len()]).is_none();
        let case =
            Clause { head: variables.iter().map(|var| Word::variable(var.0)).collect(), ..case.clone() };
        let (theory, mut seen, mut found) = (&*theory, HashSet::new(), None);
        let literals: &[Literal] = &case.body.literals;
        theory.within(theory.scaled(steps) / cases.len() as u64, || {
            Search::new(theory, literals, true).find(&case, |values, certainty| {
                if seen.insert(values.to_vec()) && confirms(&closed, values, certainty, is_sound, theory) {
                    found = Some(bindings(&closed, values, theory));
                }
                found.is_some()
            })
        });
        found
    })
}

/// Whether an engine finds that the denial holds for these values, by a run whose answers can be trusted.
fn confirms(
    denial: &program::Clause,
    values: &[Word],
    certainty: Certainty,
    is_sound: bool,
    theory: &Theory,
) -> bool {
    let (query, (time, cost)) =
        (Query::of(theory.program, denial.instance(values, theory.dictionary)), CONFIRMATION);
    let time = if certainty == Certainty::Sure { time } else { time / 10 };
    let engines = [false, true]
        .into_iter()
        .filter(|&is_bottom_up| is_sound || (is_bottom_up && !may_enumerate_naturals(&query)));
    let mut answers = engines.map(|is_bottom_up| {
        let rows = theory.engines.run(query.clone(), Run { is_bottom_up, limit: 1, time: Some(time) });
        let is_slow = rows.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit);
        theory.spend(if is_slow { cost * time.as_millis() as u64 } else { cost });
        rows
    });
    answers.find_map(Result::ok).is_some_and(|rows| !rows.is_empty())
}
