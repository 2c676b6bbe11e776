//! The places in a program where the order of evaluation can change the answers.

use crate::program::{Author, Clause, Goal, Query, VarSet, bind_all};
use crate::report::Span;

fn clauses(query: &Query) -> impl Iterator<Item = &Clause> {
    query.reachable.iter().flat_map(|&id| &query.program[id].clauses).map(|clause| &**clause)
}

/// Names the cuts that make the run differ from what the clauses say.
pub fn red_cuts(cuts: &[&Span]) -> String {
    let mut places: Vec<String> = cuts.iter().map(ToString::to_string).collect();
    places.dedup();
    let subject = if cuts.len() == 1 { "the cut at {} changes" } else { "the cuts at {} change" };
    subject.replace("{}", &places.join(", "))
        + " the meaning of the clauses; add the test that a cut stands for to the clauses after it"
}

/// A function that may have a value top-down where it has none in the least model.
pub fn laziness(query: &Query) -> Option<String> {
    let function = query.program.label(query.needs_laziness()?);
    Some(format!(
        "{function} may need lazy evaluation; in the least model every argument is evaluated, so an endless list or an unused call that fails leaves no answer"
    ))
}

/// The first negation, aggregate or built-in that stands before the literal that binds its input.
pub fn early_test(query: &Query) -> Option<String> {
    clauses(query).find_map(|clause| {
        let (waits_for, span) = find_early(&clause.body, &VarSet::default(), &VarSet::default())?;
        let variable = clause.variables[waits_for.iter().next()?.index()].name();
        Some(format!("at {span}, `{}` runs before {variable} is bound, as it would in Prolog; move it after the literal that binds {variable}", span.text()))
    })
}

/// The first negation or aggregate that leaves it to the callers of its clause to bind its input.
pub fn unguarded_negation(query: &Query) -> Option<String> {
    let own = |clause: &&Clause| query.program[clause.head.predicate].author == Author::User;
    clauses(query).filter(own).find_map(|clause| {
        let (waits_for, span) = find_early(&clause.body, &VarSet::default(), &VarSet::of(&clause.head.args))?;
        let variable = clause.variables[waits_for.iter().next()?.index()].name();
        Some(format!("at {span}, `{}` relies on its caller to bind {variable}, and top-down a caller may not have yet; call it after the literal that binds {variable}", span.text()))
    })
}

/// `bound` holds before `goal` runs, and `later` is what the literals after it bind.
fn find_early<'a>(goal: &'a Goal, bound: &VarSet, later: &VarSet) -> Option<(VarSet, &'a Span)> {
    let (inputs, span) = match goal {
        Goal::Not(it) => (it.inputs.clone(), &it.span),
        Goal::Aggregate(it) => (it.inputs.clone(), &it.span),
        Goal::If(it) => (it.inputs.clone(), &it.span),
        Goal::Builtin(call)
            if call.builtin.mode(|at| bound.covers(&call.args[at])).is_none() && call.builtin.name != "=" =>
        {
            (VarSet::of(&call.args[usize::from(call.builtin.name == "is")..]), &call.span)
        }
        Goal::And(goals) => {
            let mut bound = bound.clone();
            return goals.iter().enumerate().find_map(|(at, goal)| {
                let later =
                    goals[at + 1..].iter().fold(later.clone(), |later, goal| later.or(&goal.visible_vars()));
                find_early(goal, &bound, &later).or_else(|| {
                    bind_all(goal, &mut bound);
                    None
                })
            });
        }
        _ => return goal.children().find_map(|child| find_early(child, bound, later)),
    };
    let waits_for = inputs.minus(bound).and(later);
    if waits_for.is_empty() {
        return goal.children().find_map(|child| find_early(child, bound, later));
    }
    Some((waits_for, span))
}

/// The first if-then-else whose condition gives a value to an argument of the head. Prolog lets a
/// caller's binding of that argument steer the choice of branch, and the least model does not.
pub fn bound_default(query: &Query) -> Option<String> {
    let mut found = None;
    for clause in clauses(query).filter(|clause| clause.head.predicate != query.goal) {
        clause.body.walk(&mut |goal| {
            if let Goal::If(it) = goal
                && let Some(var) = it.outputs.and(&VarSet::of(&clause.head.args)).iter().next()
            {
                let (span, name) = (&it.span, clause.variables[var.index()].name());
                found.get_or_insert(format!("at {span}, the condition tests {name} if the caller has bound it; use a new variable there, and unify it with {name} afterwards"));
            }
        });
    }
    found
}
