//! Which recursions may have no end.

use super::{Author, Goal, PredId, Query, Tabling};
use crate::builtin::Meaning;
use crate::run::Advice;

impl Query {
    /// Whether some recursion that the goal reaches can make new terms or numbers.
    pub fn may_be_infinite(&self) -> bool {
        self.reachable.iter().any(|&id| self.grows(id))
    }

    /// Whether a predicate is sure to have a finite model.
    pub fn is_finite(&self, id: PredId) -> bool {
        !self.dependencies.reachable(id).iter().any(|&callee| self.grows(callee))
    }

    /// What is likeliest to help when a run of the goal meets a limit.
    pub fn advice(&self) -> Advice {
        let mut predicates = self.reachable.iter().map(|&id| &self.program[id]);
        if self.may_be_infinite() || !predicates.clone().any(|it| it.stored) {
            Advice::Recursion
        } else if predicates.any(|it| matches!(it.tabling, Some(Tabling::Best { .. }))) {
            Advice::Optimum
        } else {
            Advice::Join
        }
    }

    /// Whether the goal reads a table, whose rows a user expects in sorted order.
    pub fn reads_table(&self) -> bool {
        self.reachable.iter().any(|&id| self.program[id].stored && self.program[id].columns.is_some())
    }

    fn grows(&self, id: PredId) -> bool {
        let (predicate, component) = (&self.program[id], self.dependencies.component(id));
        let keeps_best = |&id: &PredId| matches!(self.program[id].tabling, Some(Tabling::Best { .. }));
        if !component.recursive
            || predicate.author == Author::Library
            || predicate.policy.is_some()
            || component.predicates.iter().any(keeps_best)
        {
            return false;
        }
        let computes = |goal: &Goal| match goal {
            Goal::Builtin(call) => matches!(call.builtin.meaning, Meaning::Is | Meaning::Relation { .. }),
            // A callee that needs its caller's bindings may compute with them.
            Goal::Call(call) => !self.dependencies.component(call.predicate).is_datalog,
            Goal::Aggregate(_) => true,
            _ => false,
        };
        !component.is_datalog
            || component.impurity.is_some()
            || predicate.clauses.iter().any(|clause| clause.body.any(&computes))
    }
}
