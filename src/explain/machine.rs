//! Goals that have no logical reading, such as `findall/3` or a predicate with a cut, are simply run.

use std::sync::Arc;

use crate::program::{Author, Goal, Query};
use crate::reference::{Context, Tuple, Wanted};
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::term::Word;
use crate::top_down;

/// The built-ins that leave a change behind them.
const UPDATES: [&str; 9] =
    ["assertz", "asserta", "assert", "retract", "retractall", "abolish", "nb_setval", "b_setval", "flag"];

/// The solutions that the top-down engine gives to a part of a clause whose variables have `values`.
pub fn run(
    cx: &Context,
    options: &top_down::Options,
    goal: &Goal,
    values: &[Word],
    wanted: Wanted,
) -> Result<Vec<Tuple>> {
    let query = Arc::new(cx.query.asking(goal, values));
    let mut solver =
        top_down::solve(query, cx.store.clone(), cx.dictionary, options.clone(), cx.monitor.clone())?;
    let mut solutions = Vec::new();
    while (wanted == Wanted::All || solutions.is_empty())
        && let Some(solution) = solver.next()?
    {
        cx.tick()?;
        solutions.push(Tuple::from_slice(solution));
    }
    Ok(solutions)
}

/// Each run starts afresh, so a program that changes its own clauses would be misread.
pub fn refuse_updates(query: &Query) -> Result<()> {
    let mut found = None;
    // The library's own changes, such as the count of `limit/2`, end with the call that makes them.
    for clause in query.own_clauses() {
        clause.body.walk(&mut |goal| {
            let name = match goal {
                Goal::Builtin(call) => call.builtin.name,
                Goal::Call(atom) if query.program[atom.predicate].author == Author::Library => {
                    query.program.dictionary.name(query.program[atom.predicate].functor.name)
                }
                _ => return,
            };
            found = found.or(goal.place().filter(|_| UPDATES.contains(&name)));
        });
    }
    let Some(span) = found else { return Ok(()) };
    let message =
        format!("`{:.40}` changes the program as it runs, so its answers have no proof", span.text());
    let diagnostic = Diagnostic::error(message).at(span).with_remedy("follow the run with `query --trace`");
    Err(Error::new(ErrorKind::Unsupported, diagnostic))
}
