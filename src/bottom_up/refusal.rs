//! Why the engine cannot run a query, or could not finish one.

use super::one_shot::Halt;
use super::rewrite::Stuck;
use crate::program::{Author, Goal, PredId, Query};
use crate::report::{Diagnostic, Error, ErrorKind, Result, Span};

const TRY_TOP_DOWN: &str = "use --engine top-down, or leave the choice to --engine auto";

/// Refuses clauses that have no least model, or whose meaning is not their model.
pub fn check_clauses(query: &Query, called: &[PredId]) -> Result<()> {
    if let Some(span) = query.run_time_assumption() {
        let message = format!(
            "what `{:.40}` at {span} assumes or calls is only known at run time, so it cannot run bottom-up",
            span.text()
        );
        return Err(Error::new(
            ErrorKind::Unsupported,
            Diagnostic::error(message).at(span).with_remedy(TRY_TOP_DOWN),
        ));
    }
    if let Some((_, span)) = &query.dependencies.component(query.goal).impurity {
        let span = library_call(query, called).unwrap_or(span);
        let message = format!(
            "`{:.40}` at {span} depends on the order of evaluation, so it cannot run bottom-up",
            span.text()
        );
        return Err(Error::new(
            ErrorKind::Unsupported,
            Diagnostic::error(message).at(span).with_remedy(TRY_TOP_DOWN),
        ));
    }
    for component in called.iter().map(|&id| query.dependencies.component(id)) {
        if let Some(diagnostic) = &component.unstratified {
            // Outside Datalog such a recursion usually descends a term, and resolution comes to an end.
            let kind = if component.is_datalog { ErrorKind::Input } else { ErrorKind::Unsupported };
            return Err(Error::new(kind, diagnostic.clone()));
        }
    }
    Ok(())
}

/// The place where the user calls an impure library predicate, which says more than a place within it.
fn library_call<'q>(query: &'q Query, called: &[PredId]) -> Option<&'q Span> {
    let is_library = |id: PredId| query.program[id].author == Author::Library;
    let mut found = None;
    for clause in called.iter().filter(|&&id| !is_library(id)).flat_map(|&id| &query.program[id].clauses) {
        clause.body.walk(&mut |goal| match goal {
            Goal::Call(call)
                if is_library(call.predicate)
                    && query.dependencies.component(call.predicate).impurity.is_some() =>
            {
                found.get_or_insert(&call.span);
            }
            _ => {}
        });
    }
    found
}

pub fn unbound(Stuck { variable, span, flounders }: &Stuck, query: &Query, called: &[PredId]) -> Error {
    let is_flat =
        called.iter().flat_map(|&id| &query.program[id].clauses).all(|clause| !clause.has_compound_terms());
    let diagnostic = Diagnostic::error(format!("nothing binds {variable}")).at(span);
    let remedy = format!(
        "bind {variable} with a positive literal or in the goal; --engine top-down leaves it unbound, as Prolog does"
    );
    Error::new(
        if *flounders && is_flat { ErrorKind::Input } else { ErrorKind::Unsupported },
        diagnostic.with_remedy(remedy),
    )
}

pub fn halted(halt: Halt, query: &Query) -> Error {
    match halt {
        Halt::Fault(fault, span) => query.program.runtime_error(&fault, &span),
        Halt::Stopped(stop, activity) => {
            stop.advising(activity.as_deref().unwrap_or("evaluating the goal"), query.advice())
        }
        Halt::Ambiguous(span) => {
            let message =
                format!("the condition at {span} has several solutions, and a model has no first one");
            let remedy = "write *-> to take them all, or pick one with an aggregate; --engine top-down takes the first";
            Error::new(ErrorKind::Unsupported, Diagnostic::error(message).at(&span).with_remedy(remedy))
        }
    }
}
