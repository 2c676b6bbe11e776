//! The steps of a body: what the machine does, in order, but still on variables instead of registers.

use super::translate::Deferred;
use crate::program::VarSet;
use crate::report::Span;
use crate::term::{Comparison, Term, Var};
use crate::top_down::code::{Native, ProcId, Routine, Test};

#[derive(Clone)]
pub enum Step {
    /// The steps that follow come from this literal.
    At(Span),
    /// Enters or leaves a goal all of whose answers are needed.
    Seal(bool),
    Call(Callee, Vec<Term>),
    Native(Native, Vec<Term>),
    Unify(Term, Term),
    Is(Term, Term),
    Check(Check),
    /// An instruction for the usual case of a built-in with these arguments, and the step for every case.
    Shortcut(Shortcut, [Term; 3], Box<Step>),
    Fail,

    /// The variable takes the height of the choice stack at the call of this procedure.
    Barrier(Var),
    /// The variable takes the present height.
    Mark(Var),
    Cut(Var),
    NeckCut,
    SoftCut(Var),

    /// Takes `then` if all the checks of any one of the `cases` hold. It needs no choice point.
    If {
        cases: Vec<Vec<Check>>,
        then: Vec<Step>,
        otherwise: Vec<Step>,
    },
    Or(Vec<Vec<Step>>),
    Catch {
        catcher: Var,
        goal: Vec<Step>,
        recovery: Vec<Step>,
    },
    /// Runs two processes. `channels` are the terms that the second consumes and produces, and are
    /// missing for `//`.
    Fork {
        channels: Vec<Term>,
        sides: [Vec<Step>; 2],
    },
    /// The rest of a conjunction, in an order that is compiled when it is first needed.
    Defer(Deferred),
}

#[derive(Clone, Copy)]
pub enum Shortcut {
    Arg,
    Functor,
}

#[derive(Clone, Copy)]
pub enum Callee {
    Procedure(ProcId),
    Routine(Routine, u32),
}

/// A goal that binds nothing, and so needs no choice point to be a condition.
#[derive(Clone)]
pub enum Check {
    Compare(Comparison, Term, Term, Span),
    Bound(Term),
    Test(Test, Term, Term),
}

impl Step {
    pub fn routine(run: Routine, operand: u32, args: Vec<Term>) -> Step {
        Step::Call(Callee::Routine(run, operand), args)
    }

    /// Whether it runs in line, and leaves the registers and the choice points as they are.
    pub fn is_simple(&self) -> bool {
        use Step::*;
        match self {
            Shortcut(_, _, general) => general.is_simple(),
            _ => matches!(self, At(_) | Native(..) | Unify(..) | Is(..) | Check(_)),
        }
    }

    pub fn branches(&self) -> Vec<&[Step]> {
        match self {
            Step::If { then: a, otherwise: b, .. }
            | Step::Catch { goal: a, recovery: b, .. }
            | Step::Fork { sides: [a, b], .. } => vec![a, b],
            Step::Or(branches) => branches.iter().map(Vec::as_slice).collect(),
            _ => Vec::new(),
        }
    }

    fn add_vars(&self, vars: &mut VarSet) {
        match self {
            Step::Call(_, terms) | Step::Native(_, terms) | Step::Fork { channels: terms, .. } => {
                terms.iter().for_each(|term| vars.insert_term(term));
            }
            Step::Unify(a, b) | Step::Is(a, b) => [a, b].into_iter().for_each(|term| vars.insert_term(term)),
            Step::Check(check) => check.add_vars(vars),
            Step::Shortcut(_, _, general) => general.add_vars(vars),
            Step::Barrier(var)
            | Step::Mark(var)
            | Step::Cut(var)
            | Step::SoftCut(var)
            | Step::Catch { catcher: var, .. } => vars.insert(*var),
            Step::If { cases, .. } => cases.iter().flatten().for_each(|check| check.add_vars(vars)),
            Step::Defer(deferred) => vars.extend(deferred.vars().iter()),
            Step::At(_) | Step::Seal(_) | Step::Fail | Step::NeckCut | Step::Or(_) => {}
        }
        self.branches().into_iter().flatten().for_each(|step| step.add_vars(vars));
    }
}

impl Check {
    fn add_vars(&self, vars: &mut VarSet) {
        match self {
            Check::Compare(_, a, b, _) | Check::Test(_, a, b) => {
                [a, b].into_iter().for_each(|term| vars.insert_term(term))
            }
            Check::Bound(term) => vars.insert_term(term),
        }
    }
}

/// Every variable in some steps.
pub fn vars_of<'a>(steps: impl IntoIterator<Item = &'a Step>) -> VarSet {
    let mut vars = VarSet::default();
    steps.into_iter().for_each(|step| step.add_vars(&mut vars));
    vars
}
