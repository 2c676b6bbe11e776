//! Functions within coroutines.
//!
//! A process sees a term as soon as another binds it, and so might see a suspension. A predicate that a process calls
//! therefore keeps its flat clauses, if those mean the same. Otherwise it runs as one step, until its results are normal.

use std::sync::Arc;

use hashbrown::HashSet;

use crate::builtin::Meaning;
use crate::program::{Clause, Goal, PredId, Query, Role, VarSet};

impl Query {
    /// The predicates that a process of a coroutine, or a side of `//`, may call.
    pub(super) fn forked(&self) -> HashSet<PredId> {
        let (mut found, mut is_open) = (HashSet::new(), false);
        let mut note = |goal: &Goal| match goal {
            Goal::Call(atom) if !found.contains(&atom.predicate) => {
                found.extend(self.dependencies.reachable(atom.predicate));
            }
            _ => is_open |= is_meta_call(goal),
        };
        for ordering in
            self.reachable.iter().flat_map(|&id| &self.program[id].clauses).flat_map(|it| &it.alternatives)
        {
            ordering
                .clause
                .body
                .walk(&mut |goal| goal.as_fork().into_iter().for_each(|_| goal.walk(&mut note)));
        }
        for clause in found.iter().flat_map(|&id| &self.program[id].clauses) {
            clause.body.walk(&mut |goal| is_open |= is_meta_call(goal));
        }
        if is_open { self.reachable.iter().copied().collect() } else { found }
    }

    /// The flat clauses of a relation, arranged to give each result early. `None` if it may need lazy evaluation.
    pub(super) fn streaming_clauses(&self, id: PredId) -> Option<Vec<Arc<Clause>>> {
        let clauses = self.program[id].clauses.iter().map(|clause| {
            let mut goals = clause.body.conjuncts().to_vec();
            (0..goals.len()).all(|at| self.is_ready(&goals, at)).then_some(())?;
            // The calls in a head come last, which is too late for a consumer of an endless recursion.
            for mut at in 1..goals.len() {
                while at > 0 && self.may_overtake(&goals[at], &goals[at - 1], id) {
                    goals.swap(at, at - 1);
                    at -= 1;
                }
            }
            Some(Arc::new(Clause { body: Goal::and(goals), ..Clause::clone(clause) }))
        });
        clauses.collect::<Option<_>>().filter(|_| self.program[id].role == Role::Relation)
    }

    /// Whether the applications in one of a body's literals can be evaluated in full where they stand.
    fn is_ready(&self, goals: &[Goal], at: usize) -> bool {
        let bound_by =
            |goals: &[Goal]| goals.iter().fold(VarSet::default(), |all, it| all.or(&self.may_bind(it)));
        let (late, mut is_ready) = (bound_by(&goals[at + 1..]).minus(&bound_by(&goals[..at])), true);
        goals[at].walk(&mut |goal| {
            if let Some((inputs, _)) = self.program.as_application(goal) {
                is_ready &= VarSet::of(inputs).and(&late).is_empty()
                    && !matches!(goal, Goal::Call(atom) if self.lazy_function_under(atom.predicate).is_some());
            }
        });
        is_ready
    }

    fn may_bind(&self, goal: &Goal) -> VarSet {
        match (goal, self.program.as_application(goal)) {
            (_, Some((_, result))) => [result].into_iter().collect(),
            (Goal::Builtin(call), _) if matches!(call.builtin.meaning, Meaning::Is) => {
                VarSet::of(&call.args[..1])
            }
            (Goal::Builtin(call), _)
                if matches!(call.builtin.meaning, Meaning::Compare(_) | Meaning::Test(_)) =>
            {
                VarSet::default()
            }
            _ => goal.visible_vars(),
        }
    }

    /// Whether `goal` is an application, and `before` a recursive call that has no part in it.
    fn may_overtake(&self, goal: &Goal, before: &Goal, id: PredId) -> bool {
        self.program.as_application(goal).is_some()
            && matches!(before, Goal::Call(atom) if self.dependencies.same_component(atom.predicate, id))
            && goal.vars().and(&before.vars()).is_empty()
    }
}

fn is_meta_call(goal: &Goal) -> bool {
    matches!(goal, Goal::Builtin(call) if call.builtin.name == "call")
}
