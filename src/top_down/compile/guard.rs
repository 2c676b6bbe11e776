//! Guards: tests at the start of a body that the index can make before it tries the clause.
//!
//! A guard only rules a clause out, and only for arguments on which the test can neither raise an error
//! nor come out otherwise after the head is unified. The clause still makes the test itself.

use super::index::{MAX_DEPTH, Place};
use super::step::Check;
use super::translate::as_check;
use crate::program::{Clause, Goal};
use crate::term::{Comparison, Term, Var};
use crate::top_down::code::{Probe, Test};

#[derive(Clone, PartialEq)]
pub enum Operand {
    Place(Place),
    Int(i32),
}

/// What the index asks about a call.
#[derive(Clone, PartialEq)]
pub struct Question {
    pub probe: Probe,
    pub operands: [Operand; 2],
}

pub struct Guard {
    pub question: Question,
    /// For each outcome of the probe, whether the clause may apply.
    pub admits: [bool; Probe::OUTCOMES],
    /// Whether a cut comes straight after the test.
    pub commits: bool,
}

impl Guard {
    pub fn of(clause: &Clause) -> Option<Guard> {
        let Goal::Builtin(call) = clause.body.conjuncts().first()? else { return None };
        let commits = matches!(clause.body.conjuncts().get(1), Some(Goal::Cut(_)));
        let operand = |term: &Term| match term {
            Term::Var(var) => place_of(*var, &clause.head.args, MAX_DEPTH).map(Operand::Place),
            _ => Some(Operand::Int(term.as_const()?.as_small()? as i32)),
        };
        match as_check(call)? {
            Check::Compare(comparison, a, b, _) | Check::Test(Test::Order(comparison), a, b) => {
                Some(Self::comparing(comparison, operand(&a)?, operand(&b)?, commits))
            }
            Check::Test(Test::NotUnifiable, a, b) => {
                Some(Self::comparing(Comparison::NotEqual, operand(&a)?, operand(&b)?, commits))
            }
            Check::Test(test, term, _) => {
                let operands = [operand(&term)?, operand(&term)?];
                Some(Guard {
                    question: Question { probe: Probe::Type(test), operands },
                    admits: [false, true, true, true],
                    commits,
                })
            }
            Check::Bound(_) => None,
        }
    }

    /// The operands go in one order, so that `X < Y` and `Y =< X` are one question.
    fn comparing(comparison: Comparison, a: Operand, b: Operand, commits: bool) -> Guard {
        let is_reversed = match (&a, &b) {
            (Operand::Place(a), Operand::Place(b)) => a > b,
            _ => matches!(a, Operand::Int(_)),
        };
        let (comparison, operands) =
            if is_reversed { (comparison.mirrored(), [b, a]) } else { (comparison, [a, b]) };
        let [less, equal, greater] = [-1, 0, 1].map(|sign| comparison.accepts(sign.cmp(&0)));
        Guard {
            question: Question { probe: Probe::Order, operands },
            admits: [less, equal, greater, true],
            commits,
        }
    }
}

/// A place of a variable among some arguments, at most `depth` levels down. An argument itself is best.
fn place_of(var: Var, args: &[Term], depth: usize) -> Option<Place> {
    if let Some(at) = args.iter().position(|arg| *arg == Term::Var(var)) {
        return Some(vec![at as u32]);
    }
    args.iter().zip(0..).find_map(|(arg, at)| match arg {
        Term::Compound(_, inner) if depth > 1 => Some([vec![at], place_of(var, inner, depth - 1)?].concat()),
        _ => None,
    })
}
