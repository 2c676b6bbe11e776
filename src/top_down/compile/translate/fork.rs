//! The steps of a coroutine or a `//`, and the cases in which its sides run one after the other.

use std::rc::Rc;

use super::{Translator, has_cut};
use crate::program::{Control, Goal, PredId, Role};
use crate::term::Term;
use crate::top_down::compile::Source;
use crate::top_down::compile::step::Step;

impl Translator<'_, '_> {
    pub(super) fn fork(&mut self, goal: &Goal, channels: &[Term], [left, right]: [&Goal; 2]) {
        if self.suspends_on_table(goal) || has_cut(goal) || self.may_narrow_early(goal) {
            return self.side(&Goal::and([left.clone(), right.clone()]));
        }
        // Either side may be the first to bind what they share.
        self.known.seen = self.known.seen.or(&left.vars().and(&right.vars()));
        let first = self.branch(|this| this.side(left));
        self.known.add_equations(left);
        self.known.seen = self.known.seen.or(&left.visible_vars());
        let sides = [first, self.branch(|this| this.side(right))];
        self.known.add_equations(right);
        self.steps.push(Step::Fork { channels: channels.to_vec(), sides });
    }

    /// As `goal`, for literals whose tests were guarded with the outermost fork.
    fn side(&mut self, goal: &Goal) {
        if self.reorders {
            self.conjunction(goal.conjuncts().iter().cloned().map(Rc::new).collect(), 0);
        } else {
            self.literal(goal);
        }
    }

    /// Whether the right side of a `//` may evaluate a function on a variable that the left is still to bind, and so
    /// try all its values.
    fn may_narrow_early(&self, goal: &Goal) -> bool {
        let (Some((Control::Parallel, [left, right])), query) = (goal.as_fork(), &self.m.query) else {
            return false;
        };
        let is_lazy = |&id: &PredId| matches!(query.program[id].role, Role::Lazy | Role::Rewriting);
        let (mut callees, mut is_open) = (Vec::new(), calls_by_name(right));
        right.walk(&mut |goal| {
            if let Goal::Call(atom) = goal {
                callees.extend(query.dependencies.reachable(atom.predicate));
            }
        });
        is_open |=
            callees.iter().flat_map(|&id| &query.program[id].clauses).any(|it| calls_by_name(&it.body));
        let found = if is_open { &query.reachable } else { &callees }.iter().any(is_lazy);
        found && !left.vars().and(&right.vars()).is_empty()
    }

    /// Whether a goal may have to wait for the answers of a table that its own clause helps to fill. A
    /// table can keep one waiting continuation, but not a tree of processes.
    fn suspends_on_table(&self, goal: &Goal) -> bool {
        let Source::Program(own) = self.m.procedures.all[self.procedure as usize].source else {
            return false;
        };
        let dependencies = &self.m.query.dependencies;
        let is_tabled = |id: &PredId| self.m.procedures.all[id.index()].tabling.is_some();
        let recurses = goal.any(
            &|goal| matches!(goal, Goal::Call(atom) if dependencies.same_component(own, atom.predicate)),
        );
        recurses && dependencies.component(own).predicates.iter().any(is_tabled)
    }
}

fn calls_by_name(goal: &Goal) -> bool {
    goal.any(&|goal| goal.as_builtin("call").is_some())
}
