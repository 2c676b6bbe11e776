//! Equivalence relations and subsumption, in terms of clauses and a [`Policy`](crate::program::Policy).

use super::draft::{Draft, aggregate, atom, clause, temporaries};
use super::relations::Relations;
use super::{Channel, Transfer};
use crate::builtin::Aggregator;
use crate::program::{Clause, Goal, PredId, VarSet};
use crate::term::{Term, Word};

/// Symmetry and transitivity, which together make a relation reflexive on its members.
pub fn closure(relation: PredId, relations: &Relations) -> [Clause; 2] {
    let (span, mut variables) = (&relations[relation].span, Vec::new());
    let vars = temporaries(3, &mut variables);
    let pair = |a: usize, b: usize| atom(relation, [vars[a].clone(), vars[b].clone()], span);
    [
        clause(pair(1, 0), vec![Goal::Call(pair(0, 1))], variables.clone(), span),
        clause(pair(0, 2), vec![Goal::Call(pair(0, 1)), Goal::Call(pair(1, 2))], variables, span),
    ]
}

/// Has the size of an equivalence counted by an aggregate, which needs no list of its pairs.
pub fn count_classes(outputs: &mut [Transfer], relations: &mut Relations) {
    for output in outputs.iter_mut().filter(|output| output.channel == Channel::Size) {
        if relations[output.relation].policy.as_ref().is_some_and(|policy| policy.is_equivalence) {
            let (span, mut variables) = (&output.span, Vec::new());
            let (vars, size) =
                (temporaries(3, &mut variables), relations.add(&format!("{}#size", output.name), 1, span));
            let pairs = Goal::Call(atom(output.relation, &vars[..2], span));
            let count = aggregate(Aggregator::Count, Term::Const(Word::NIL), pairs, vars[2].clone(), span);
            let goals = vec![Goal::Aggregate(Box::new(count))];
            relations[size].clauses.push(clause(atom(size, &vars[2..], span), goals, variables, span));
            (output.relation, output.channel) = (size, Channel::Counted);
        }
    }
}

/// The goals that start a subsumptive rule: two tuples, which differ.
pub fn rivalry(draft: &Draft) -> Vec<Goal> {
    let [dominated, dominating] = &draft.rivals[..] else { return Vec::new() };
    let (left, right): (Vec<_>, Vec<_>) =
        dominated.args.iter().cloned().zip(dominating.args.iter().cloned()).filter(|(a, b)| a != b).unzip();
    let differ = match (&left[..], &right[..]) {
        ([a], [b]) => Goal::builtin("\\==", [a.clone(), b.clone()], &draft.span),
        _ => {
            let same = left
                .iter()
                .zip(&right)
                .map(|(a, b)| Goal::builtin("==", [a.clone(), b.clone()], &draft.span));
            Goal::negation(Goal::and(same), VarSet::of(left.iter().chain(&right)), &draft.span)
        }
    };
    vec![Goal::Call(dominated.clone()), Goal::Call(dominating.clone()), differ]
}

/// Without recursion, subsumption is negation: the relation holds the candidates that none dominates.
/// Its facts and clauses become those of the candidates.
pub fn negate_dominated(relation: PredId, subsumptive: Vec<Clause>, relations: &mut Relations) {
    let (name, arity, span) =
        (relations.name(relation), relations[relation].functor.arity, &relations[relation].span.clone());
    let (candidates, dominated) = (
        relations.add(&format!("{name}#candidate"), arity, span),
        relations.add(&format!("{name}#dominated"), arity, span),
    );
    let facts = std::mem::take(&mut relations[relation].facts);
    let rows = facts
        .spans
        .iter()
        .enumerate()
        .map(|(at, span)| Clause::fact(candidates, &facts.words[at * arity..][..arity], span));
    let own = rows.chain(std::mem::take(&mut relations[relation].clauses)).collect();
    for (head, clauses) in [(candidates, own), (dominated, subsumptive)] {
        relations[head].clauses = clauses;
        for clause in &mut relations[head].clauses {
            clause.head.predicate = head;
            clause.body.walk_mut(&mut |goal| match goal {
                Goal::Call(atom) if atom.predicate == relation => atom.predicate = candidates,
                _ => {}
            });
        }
    }
    let mut variables = Vec::new();
    let vars = temporaries(arity, &mut variables);
    let call = |relation| Goal::Call(atom(relation, vars.clone(), span));
    let goals = vec![call(candidates), Goal::negation(call(dominated), VarSet::of(&vars), span)];
    relations[relation].clauses = vec![clause(atom(relation, vars.clone(), span), goals, variables, span)];
}
