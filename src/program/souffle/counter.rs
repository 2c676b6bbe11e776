//! `autoinc()` without state.
//!
//! A rule that counts gathers the solutions of its body in a list, and numbers them by their places in
//! it, starting from the number at which the rule before it stopped. The numbers are dense and distinct
//! across the program, and the same on every engine and any number of threads.

use super::draft::{Draft, aggregate, atom, clause, temporaries};
use super::relations::Relations;
use crate::builtin::Aggregator;
use crate::program::{Goal, PredId, VarSet, bind_all};
use crate::term::{Term, Word};

#[derive(Default)]
pub struct Counter {
    /// The relation that holds the first number that is still free.
    next: Option<PredId>,
}

impl Counter {
    /// Makes an ordered draft bind its counters.
    pub fn bind(&mut self, draft: &mut Draft, relations: &mut Relations) {
        let (d, span, name) =
            (relations.dictionary, &draft.span.clone(), relations.name(draft.head.predicate));
        let (independent, dependent, known) = split(draft);
        // Soufflé runs through the tuples of the first atom in order, then through those of the next.
        let mut columns = Vec::new();
        for term in independent.iter().flat_map(Goal::terms) {
            term.each_var(&mut |var| {
                columns.extend(Some(Term::Var(var)).filter(|it| known.contains(var) && !columns.contains(it)))
            });
        }
        let solution = Term::compound(Word::COMMA, columns, d);
        let [list, start, position, end] =
            <[Term; 4]>::try_from(temporaries(4, &mut draft.variables)).expect("there are four");
        let (solutions, next) = (
            relations.add(&format!("{name}#solutions"), 1, span),
            relations.add(&format!("{name}#count"), 1, span),
        );
        let mut define = |relation, result: &Term, goals| {
            relations[relation].clauses.push(clause(
                atom(relation, [result.clone()], span),
                goals,
                draft.variables.clone(),
                span,
            ));
        };
        let gather = aggregate(Aggregator::Set, solution.clone(), Goal::and(independent), list.clone(), span);
        define(solutions, &list, vec![Goal::Aggregate(Box::new(gather))]);

        let earlier = match self.next.replace(next) {
            Some(earlier) => Goal::Call(atom(earlier, [start.clone()], span)),
            None => Goal::builtin("=", [start.clone(), Term::Const(d.int(0))], span),
        };
        let given = [earlier, Goal::Call(atom(solutions, [list.clone()], span))];
        let number = |result: Term, offset: usize| {
            let apply = |name, a, b| Term::compound(d.text(name), vec![a, b], d);
            let int = |int: usize| Term::Const(d.int(int as i64));
            let before = apply("*", position.clone(), int(draft.counters.len()));
            Goal::builtin("is", [result, apply("+", apply("+", start.clone(), before), int(offset))], span)
        };
        let length = Goal::builtin("length", [list.clone(), position.clone()], span);
        define(next, &end, [&given[..], &[length, number(end.clone(), 0)]].concat());

        let member = Goal::builtin("$numbered", [list, position.clone(), solution], span);
        let numbers = draft.counters.iter().enumerate().map(|(offset, &var)| number(Term::Var(var), offset));
        draft.goals = given.into_iter().chain([member]).chain(numbers).chain(dependent).collect();
    }
}

/// The goals that can run without the counters, the others, and what the first ones bind.
fn split(draft: &Draft) -> (Vec<Goal>, Vec<Goal>, VarSet) {
    let (mut late, mut known): (VarSet, _) = (draft.counters.iter().copied().collect(), VarSet::default());
    let (independent, dependent) = draft.goals.iter().cloned().partition(|goal| {
        let is_independent = goal.vars().and(&late).is_empty();
        if is_independent {
            bind_all(goal, &mut known);
        } else {
            late = late.or(&goal.visible_vars().minus(&known));
        }
        is_independent
    });
    (independent, dependent, known)
}
