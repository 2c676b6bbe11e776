//! Which engine `auto` takes.

use super::{Engine, Options};
use crate::bottom_up::{self, Prepared};
use crate::program::{Clause, Goal, PredId, Query};
use crate::report::{Diagnostic, ErrorKind, Result};
use crate::term::{Term, Word};

/// The reason when an option names the engine.
pub const AS_ASKED: &str = "as asked";

pub enum Choice {
    BottomUp(Prepared),
    /// With the reason.
    TopDown(String),
}

pub fn choose(query: &Query, targets: &[PredId], options: &Options) -> Result<Choice> {
    let prepare = || bottom_up::prepare(query, targets, options.bottom_up());
    let top_down = |reason: &str| Ok(Choice::TopDown(reason.to_owned()));
    match options.engine {
        Engine::BottomUp => return prepare().map(Choice::BottomUp),
        Engine::TopDown => return top_down(AS_ASKED),
        Engine::Auto => {}
    }
    if options.prefers_top_down() {
        return top_down("an option asks for its search");
    }
    let is_annotated = |&&id: &&PredId| query.program[id].clauses.iter().any(|clause| clause.has_control());
    if let Some(&id) = query.dependencies.reachable(query.goal).iter().find(is_annotated) {
        return top_down(&format!("{} has control annotations", query.program.label(id)));
    }
    if let Some(id) = query.needs_laziness() {
        return top_down(&format!("{} may need lazy evaluation", query.program.label(id)));
    }
    let prepared = match prepare() {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            return top_down(error.diagnostics()[0].message());
        }
        other => other?,
    };
    if options.limit.is_some() && prepared.may_be_infinite() && !asks_for_greatest(query) {
        return top_down("the model may be infinite, and only some answers are wanted");
    }
    match prepared.procedures(query).into_iter().find(|&id| suits_resolution(query, id)) {
        Some(id) => top_down(&format!(
            "{} is a recursion over the terms or numbers that it is given",
            query.program.label(id)
        )),
        None => Ok(Choice::BottomUp(prepared)),
    }
}

/// Where the answers may not be what the user expects, now that `auto` has taken the top-down engine.
pub fn order_warnings(query: &Query, options: &Options, reason: &str) -> Vec<Diagnostic> {
    let mut warnings = query.premature_calls();
    if options.limit.is_some() && query.reads_table() && !options.prefers_top_down() {
        let warning =
            Diagnostic::warning("the limit keeps the first answers that are found, which are not sorted");
        let remedy = "for the least answers use --engine bottom-up, if it can run the goal; for any, use --engine top-down";
        warnings.push(warning.with_note(format!("it runs top-down: {reason}")).with_remedy(remedy));
    }
    warnings
}

/// Whether a goal on tables sorts by a negated number, and only seems infinite because it calls the library.
fn asks_for_greatest(query: &Query) -> bool {
    let Clause { head, body, .. } = query.clause();
    let negates_first = |goal: &Goal| match goal.as_builtin("is").map(|call| &call.args[..]) {
        Some([key, Term::Compound(Word::MINUS, operands)]) => {
            head.args.first() == Some(key) && operands.len() == 1
        }
        _ => false,
    };
    body.conjuncts().iter().any(negates_first) && query.reads_table() && !query.may_be_infinite()
}

/// Bottom-up would store every call of a procedure, which only pays if a table was asked for or if the
/// recursion is on the left, where resolution would loop.
fn suits_resolution(query: &Query, id: PredId) -> bool {
    let members = query.dependencies.component(id).predicates.iter().map(|&member| &query.program[member]);
    let is_left_recursive = |clause: &std::sync::Arc<Clause>| match clause.body.conjuncts().first() {
        Some(Goal::Call(call)) if query.dependencies.same_component(call.predicate, id) => {
            // A call that is given a part of the head's argument is making progress.
            !clause.head.args.iter().any(|arg| matches!(arg, Term::Compound(..)))
        }
        _ => false,
    };
    !members
        .into_iter()
        .any(|predicate| predicate.tabling.is_some() || predicate.clauses.iter().any(is_left_recursive))
}
