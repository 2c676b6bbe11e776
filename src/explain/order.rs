//! Which call of a body a search for proofs tries first.
//!
//! Rules for the bottom-up engine are written in any order, so the first call may match a whole table where a
//! later one matches a single row. The *width* of a call of a table is how many rows match. A call of a rule lies
//! between the narrowest call in its body and the product of them all, and a call gives way only to one that is sure
//! to be narrower.

use super::Prover;
use crate::builtin::Meaning;
use crate::program::{Atom, Goal, PredId, Predicate};
use crate::reference::{Context, Partial, Tuple};
use crate::report::{ErrorKind, Result};
use crate::term::{Term, Word};

/// A call of at most this width keeps its place.
const NARROW: usize = 32;
/// A width is followed through this many rules.
const MOST_RULES: u32 = 4;

#[derive(Clone, Copy)]
enum Bound {
    Lower,
    Upper,
}

impl<'q> Prover<'_, 'q> {
    /// Whether a call would test a variable that is unbound, and that another literal may bind.
    pub(super) fn waits(&self, call: &Atom, partial: &Partial<'q>) -> bool {
        self.needed[call.predicate.index()].iter().any(|&at| match call.args[at] {
            Term::Var(var) => {
                partial.bindings.value(var.0).as_variable().is_some() && partial.may_bind(var, call)
            }
            _ => false,
        })
    }

    /// The position of a later call that is far narrower than the first, and that can run before it.
    pub(super) fn narrowest(&mut self, calls: &[&'q Atom], partial: &Partial<'q>) -> Result<Option<usize>> {
        let cx = self.cx;
        let args = |at: usize| -> Tuple { partial.bindings.apply_all(&calls[at].args, 0) };
        let width_at = |at: usize, bound| width(cx, calls[at].predicate, &args(at), bound, MOST_RULES);
        let mut later = (1..calls.len()).filter(|&at| self.is_view[calls[at].predicate.index()]).peekable();
        let Some(first) = later.peek().and_then(|_| width_at(0, Bound::Lower)).filter(|&rows| rows > NARROW)
        else {
            return Ok(None);
        };
        let least = later.filter_map(|at| Some((width_at(at, Bound::Upper)?, at))).min();
        let Some((_, at)) = least.filter(|&(rows, _)| rows < first / 2) else { return Ok(None) };
        if cx.is_table(calls[at].predicate) {
            return Ok(Some(at));
        }
        match self.answers(calls[at].predicate, &args(at)) {
            // The calls before it may rule out the row that raises the error.
            Err(error) if error.kind() == ErrorKind::Runtime => Ok(None),
            answers => answers.map(|_| Some(at)),
        }
    }
}

/// For each predicate, the arguments that a call should wait for. The bottom-up engine waits for them too.
pub fn needed_arguments(cx: &Context) -> Vec<Vec<usize>> {
    let of = |(id, predicate): (PredId, &Predicate)| {
        (0..predicate.functor.arity).filter(|&at| cx.query.needs_argument(id, at)).collect()
    };
    cx.program.predicates().map(of).collect()
}

/// For each predicate, whether it is a table or a *view*: plain rules without recursion over tables and views,
/// which has finitely many answers whatever it is given.
pub fn views(cx: &Context) -> Vec<bool> {
    let mut is_view = vec![false; cx.program.predicates().count()];
    for component in &cx.query.dependencies.components {
        let id = component.predicates[0];
        let calls_other = |goal: &Goal| matches!(goal, Goal::Call(atom) if !is_view[atom.predicate.index()]);
        let is_plain = component.is_datalog
            && !component.recursive
            && component.impurity.is_none()
            && !cx.program[id].clauses.iter().any(|clause| clause.body.any(&calls_other));
        is_view[id.index()] = is_plain && !cx.is_library(id) && !cx.keeps_best(id);
    }
    is_view
}

fn width(cx: &Context, id: PredId, args: &[Word], bound: Bound, rules: u32) -> Option<usize> {
    let clauses = &cx.program[id].clauses;
    if cx.query.dependencies.component(id).recursive
        || clauses.len() > NARROW
        || (rules == 0 && !cx.is_table(id))
    {
        return None;
    }
    let mut rows = cx.count(id, args);
    for clause in clauses {
        let Some(start) = Partial::of_call(cx, clause, args) else { continue };
        let of_call = |atom: &Atom| {
            width(cx, atom.predicate, &start.bindings.apply_all(&atom.args, 0), bound, rules - 1)
        };
        let mut widths = clause.body.conjuncts().iter().map(|goal| match (goal, bound) {
            (Goal::Call(atom), _) => of_call(atom),
            (Goal::Builtin(call), Bound::Upper)
                if !matches!(call.builtin.meaning, Meaning::Relation { .. }) =>
            {
                Some(1)
            }
            (Goal::Not(_), Bound::Upper) => Some(1),
            _ => None,
        });
        rows = rows.saturating_add(match bound {
            Bound::Lower => widths.flatten().min().unwrap_or(1),
            Bound::Upper => {
                widths.try_fold(1, |product: usize, width| Some(product.saturating_mul(width?)))?
            }
        });
    }
    Some(rows)
}
