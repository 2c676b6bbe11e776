//! Tests that a fork may have to leave for later.
//!
//! Without annotations a test waits for any later literal that could bind its input. Within a fork it can
//! only wait for the literals of its own side and for the other process, and those may finish with the input
//! still unbound. So where a literal beyond its side could bind it, the test `T` becomes
//!
//! ```text
//! ( Ready -> Done = [], T ; true )
//! ```
//!
//! and `( nonvar(Done) -> true ; T )` follows the fork, where it waits as any test does.

use super::waiting::{Known, binds, needs, with_equations};
use crate::program::{Conditional, Goal, MetaCall, VarSet};
use crate::report::Span;
use crate::term::{Term, Var, Word};

/// A test within a fork.
struct Guarded<'g> {
    test: &'g Goal,
    inputs: VarSet,
    /// A variable that is bound once it has run.
    done: Term,
    span: &'g Span,
}

/// The literals of a conjunction, with guards in the forks that need them. New variables are numbered from
/// `variables` on.
pub fn with_tests_guarded(goals: &[Goal], known: &Known, variables: &mut u32) -> Vec<Goal> {
    if goals.iter().all(|goal| goal.as_fork().is_none()) {
        return goals.to_vec();
    }
    let (mut known, mut all) = (known.clone(), Vec::new());
    for (at, goal) in goals.iter().enumerate() {
        known.add_equations(goal);
        let mut tests = Vec::new();
        all.push(match may_run_early(goal, &bound_after(goals, at), &known) && !goal.any(&observes_order) {
            true => guard(goal, &known, variables, &mut tests),
            false => goal.clone(),
        });
        all.extend(tests.iter().map(|it| it.unless_done(it.test.clone())));
    }
    all
}

/// The variables that a test may be missing. A literal that can also bind them is no test: its two copies would
/// wait for each other.
fn inputs(goal: &Goal, known: &Known) -> Option<VarSet> {
    let [needed] = &needs(goal)[..] else { return None };
    let missing = with_equations(needed, known).minus(&known.bound);
    (!missing.is_empty() && missing.and(&binds(goal)).is_empty()).then_some(missing)
}

/// A guard takes a step, which such a goal in the other process would notice.
fn observes_order(goal: &Goal) -> bool {
    ["var", "nonvar", "ground"].iter().any(|name| goal.as_builtin(name).is_some())
}

/// What the literals that may run after the one `at` a position could bind.
fn bound_after(goals: &[Goal], at: usize) -> VarSet {
    let waiting = goals[..at].iter().filter(|goal| !needs(goal).iter().any(VarSet::is_empty));
    waiting.chain(&goals[at + 1..]).fold(VarSet::default(), |all, goal| all.or(&binds(goal)))
}

/// Whether a goal is a fork with a test whose input may be bound beyond the test's side, or is among `later`.
fn may_run_early(goal: &Goal, later: &VarSet, known: &Known) -> bool {
    let Some((_, [left, right])) = goal.as_fork() else { return false };
    [(left, &later.or(&binds(right))), (right, later)].into_iter().any(|(side, later)| {
        let goals = side.conjuncts();
        goals.iter().enumerate().any(|(at, goal)| match goal.as_fork() {
            Some(_) => may_run_early(goal, &later.or(&bound_after(goals, at)), known),
            None => inputs(goal, known).is_some_and(|needed| !needed.and(later).is_empty()),
        })
    })
}

/// Guards all the tests of a fork, since one that is left for later may hold the input of another.
fn guard<'g>(goal: &'g Goal, known: &Known, variables: &mut u32, tests: &mut Vec<Guarded<'g>>) -> Goal {
    if let (Goal::Meta(fork), Some((_, sides))) = (goal, goal.as_fork()) {
        let mut guard_side = |side: &'g Goal| {
            let mut goals = Vec::new();
            for goal in side.conjuncts() {
                let first = tests.len();
                goals.push(guard(goal, known, variables, tests));
                // What an inner fork has left undone gets another chance within this side.
                let inner = tests[first..].iter().filter(|_| goal.as_fork().is_some());
                goals.extend(inner.map(|it| it.unless_done(it.if_ready())));
            }
            Goal::and(goals)
        };
        return Goal::Meta(MetaCall {
            call: fork.call.clone(),
            goals: sides.each_ref().map(&mut guard_side).into(),
        });
    }
    let Some((inputs, span)) = inputs(goal, known).zip(goal.place()) else { return goal.clone() };
    *variables += 1;
    tests.push(Guarded { test: goal, inputs, done: Term::Var(Var(*variables - 1)), span });
    tests[tests.len() - 1].if_ready()
}

impl Guarded<'_> {
    fn if_ready(&self) -> Goal {
        let is_ready = Goal::and(self.inputs.iter().map(|var| self.is_bound(Term::Var(var))));
        let mark = Goal::builtin("=", [self.done.clone(), Term::Const(Word::NIL)], self.span);
        self.choose(is_ready, self.inputs.clone(), [Goal::and([mark, self.test.clone()]), Goal::TRUE])
    }

    fn unless_done(&self, goal: Goal) -> Goal {
        self.choose(self.is_bound(self.done.clone()), VarSet::default(), [Goal::TRUE, goal])
    }

    fn is_bound(&self, term: Term) -> Goal {
        Goal::builtin("nonvar", [term], self.span)
    }

    fn choose(&self, condition: Goal, inputs: VarSet, [then, otherwise]: [Goal; 2]) -> Goal {
        let (outputs, span) = (VarSet::default(), self.span.clone());
        Goal::If(Box::new(Conditional { condition, then, otherwise, soft: false, inputs, outputs, span }))
    }
}
