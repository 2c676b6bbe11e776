//! Which columns of the stored relations a query needs, so that the others need not be read.

use hashbrown::HashMap;

use super::{Goal, PredId, Query};
use crate::term::Term;

impl Query {
    /// For each stored predicate that the goal may call, whether each column can affect the answers.
    ///
    /// A column cannot if every call has a variable there that occurs nowhere else, and no call is made
    /// where the number of rows matters: directly under an aggregate, or anywhere in an impure program.
    pub fn needed_columns(&self) -> HashMap<PredId, Vec<bool>> {
        let is_pure = self.dependencies.component(self.goal).impurity.is_none();
        let stored = self
            .reachable
            .iter()
            .map(|&id| (id, &self.program[id]))
            .filter(|(_, predicate)| predicate.stored);
        let mut needed = stored
            .map(|(id, predicate)| {
                let whole = self.shows_rows
                    || !is_pure
                    || !predicate.clauses.is_empty()
                    || predicate.tabling.is_some()
                    || predicate.policy.is_some();
                (id, vec![whole; predicate.functor.arity])
            })
            .collect();
        for clause in self.reachable.iter().flat_map(|&id| &self.program[id].clauses) {
            mark(&clause.body, &clause.occurrences(), false, &mut needed);
        }
        needed
    }
}

fn mark(goal: &Goal, occurrences: &[u32], counted: bool, needed: &mut HashMap<PredId, Vec<bool>>) {
    if let Goal::Call(atom) = goal {
        for (column, arg) in needed.get_mut(&atom.predicate).into_iter().flatten().zip(&atom.args) {
            *column |= counted || !matches!(arg, Term::Var(var) if occurrences[var.index()] == 1);
        }
    }
    let counted = match goal {
        Goal::Aggregate(_) => true,
        Goal::Not(_) => false,
        _ => counted,
    };
    goal.children().for_each(|child| mark(child, occurrences, counted, needed));
}
