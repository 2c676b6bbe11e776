//! Calls that come too early for resolution, and that then give another answer than the least model does.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{Atom, Author, Clause, Goal, PredId, Predicate, Query, VarSet, bind_all};
use crate::builtin::Meaning;
use crate::report::{Diagnostic, Span};
use crate::term::{Term, Var};

/// An argument is followed through this many rules in every clause, and into this many predicates in any.
const MOST_RULES: u32 = 4;
const MOST_VISITS: usize = 32;

type IsTest = fn(&Goal, Var) -> bool;

impl Query {
    /// A warning for each call that passes a new variable to a negation or an aggregate that needs its value.
    pub fn premature_calls(&self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        // With annotations, a test waits for its input.
        for clause in self.own_clauses().filter(|clause| !clause.has_control()) {
            let given = clause.head.args.iter().filter(|_| clause.head.predicate != self.goal);
            let mut seen = VarSet::of(given);
            clause.body.walk(&mut |goal| {
                if let Goal::Call(atom) = goal {
                    warnings.extend(self.premature_call(atom, &seen, clause));
                }
                goal.terms().for_each(|term| seen.insert_term(term));
            });
        }
        warnings
    }

    fn premature_call(&self, atom: &Atom, seen: &VarSet, caller: &Clause) -> Option<Diagnostic> {
        atom.args.iter().enumerate().find_map(|(at, arg)| {
            let &Term::Var(var) = arg else { return None };
            let name = caller.variables[var.index()].name();
            let is_new = name != "_"
                && !seen.contains(var)
                && atom.args.iter().filter(|&other| other == arg).count() == 1;
            let test =
                is_new.then(|| self.test_of((atom.predicate, at), ranges_over, &mut HashSet::new()))??;
            let warning =
                Diagnostic::warning(format!("{name} has no value yet when this call runs top-down"));
            let note = format!("at {test}, `{}` then ranges over all values of it at once", test.text());
            let remedy =
                "bind it with a literal before the call, or in the rule; to group by it, use aggregate/3";
            Some(warning.at(&atom.span).with_note(note).with_remedy(remedy))
        })
    }

    /// Whether a predicate tests an argument that it cannot bind, and so should not be called before that is bound.
    pub fn needs_argument(&self, id: PredId, at: usize) -> bool {
        self.test_of((id, at), misjudges, &mut HashSet::new()).is_some()
            || self.always_reads((id, at), MOST_RULES)
    }

    /// Whether each clause would raise an error. If one would not, the call may guard the literals after it.
    fn always_reads(&self, (id, at): (PredId, usize), rules: u32) -> bool {
        let is_stuck = |clause: &Arc<Clause>| {
            test_of_argument(clause, at, reads).is_some()
                || (rules > 0
                    && first_passed_to(clause, at).is_some_and(|next| self.always_reads(next, rules - 1)))
        };
        let Predicate { clauses, author, stored, .. } = &self.program[id];
        *author == Author::User && !stored && !clauses.is_empty() && clauses.iter().all(is_stuck)
    }

    /// A test that meets an argument unbound if the caller leaves it so, in the predicate or in one that it calls.
    fn test_of(
        &self,
        (id, at): (PredId, usize),
        is_test: IsTest,
        visited: &mut HashSet<(PredId, usize)>,
    ) -> Option<&Span> {
        let predicate = Some(&self.program[id]).filter(|it| {
            it.author == Author::User && visited.len() < MOST_VISITS && visited.insert((id, at))
        })?;
        predicate.clauses.iter().find_map(|clause| {
            test_of_argument(clause, at, is_test)
                .or_else(|| self.test_of(first_passed_to(clause, at)?, is_test, visited))
        })
    }
}

/// The call and the position that an argument is passed to before anything else could bind it.
fn first_passed_to(clause: &Clause, at: usize) -> Option<(PredId, usize)> {
    let arg @ &Term::Var(var) = &clause.head.args[at] else { return None };
    let occurs_once =
        |args: &[Term]| args.iter().filter(|&other| VarSet::of([other]).contains(var)).count() == 1;
    let first = clause.body.conjuncts().iter().find(|goal| goal.visible_vars().contains(var))?;
    let is_plain =
        occurs_once(&clause.head.args) && !clause.has_control() && clause.body.impurity().is_none();
    match first {
        Goal::Call(atom) if is_plain && occurs_once(&atom.args) => {
            Some((atom.predicate, atom.args.iter().position(|other| other == arg)?))
        }
        _ => None,
    }
}

/// A test of an argument that nothing but the caller can bind.
fn test_of_argument(clause: &Clause, at: usize, is_test: IsTest) -> Option<&Span> {
    let &Term::Var(var) = &clause.head.args[at] else { return None };
    let mut bound = VarSet::of(clause.head.args[..at].iter().chain(&clause.head.args[at + 1..]));
    bind_all(&clause.body, &mut bound);
    // Before a cut or an effect, a clause is a procedure, and may well mean what Prolog does.
    let is_open = !bound.contains(var) && clause.body.impurity().is_none();
    clause.body.conjuncts().iter().find(|goal| is_open && is_test(goal, var))?.place()
}

/// Whether a goal silently ranges over all the values of a variable that is not bound.
fn ranges_over(goal: &Goal, var: Var) -> bool {
    match goal {
        Goal::Not(it) => !matches!(it.goal, Goal::Not(_)) && it.inputs.contains(var),
        Goal::Aggregate(it) => it.inputs.contains(var),
        _ => false,
    }
}

/// As `ranges_over`, for conditions and tests of terms too, and within other goals.
fn misjudges(goal: &Goal, var: Var) -> bool {
    goal.any(&|goal| match goal {
        Goal::If(it) => it.inputs.contains(var),
        Goal::Builtin(call) => {
            matches!(call.builtin.meaning, Meaning::Test(_)) && VarSet::of(&call.args).contains(var)
        }
        _ => ranges_over(goal, var),
    })
}

fn reads(goal: &Goal, var: Var) -> bool {
    matches!(goal, Goal::Builtin(call) if call.builtin.name != "=" && VarSet::of(&call.args).contains(var))
}
