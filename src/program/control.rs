//! IC-PROLOG's annotations: marks in heads, control alternatives, channels, the clause bar and `//`.
//!
//! They change the order of work and never the answers. So a [`Clause`] is always lowered from the text
//! with its annotations taken out, and the annotated orderings hang off it for the top-down engine alone.
//! In those, control appears as calls of four built-ins that no program can name.

use super::{Clause, Goal, MetaCall};
use crate::term::Term;

/// One ordering of a clause, and the calls that it is for.
#[derive(Clone, Debug)]
pub struct Alternative {
    pub marks: Vec<Mark>,
    pub clause: Clause,
}

/// `T?` or `T^` in a head.
#[derive(Clone, Debug)]
pub struct Mark {
    /// The number of the argument, and then of each argument within it.
    pub place: Vec<usize>,
    pub term: Term,
    pub flow: Flow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Input,
    Output,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    /// `'$coroutine'(Consumed, Produced, Before, Call)`, with the channels as two lists.
    Coroutine,
    /// `'$parallel'(Left, Right)`
    Parallel,
    /// `'$bar_open'(Bar)` starts a body in which `'$bar_close'(Bar)` stands for the bar.
    BarOpen,
    BarClose,
}

impl Flow {
    pub fn opposite(self) -> Flow {
        if self == Flow::Input { Flow::Output } else { Flow::Input }
    }
}

impl Control {
    /// The name of its built-in.
    pub fn name(self) -> &'static str {
        match self {
            Control::Coroutine => "$coroutine",
            Control::Parallel => "$parallel",
            Control::BarOpen => "$bar_open",
            Control::BarClose => "$bar_close",
        }
    }
}

impl Goal {
    pub fn control(&self) -> Option<Control> {
        let (Goal::Builtin(call) | Goal::Meta(MetaCall { call, .. })) = self else { return None };
        [Control::Coroutine, Control::Parallel, Control::BarOpen, Control::BarClose]
            .into_iter()
            .find(|control| control.name() == call.builtin.name)
    }

    /// The two processes of a coroutine or a `//`.
    pub fn as_fork(&self) -> Option<(Control, &[Goal; 2])> {
        let Goal::Meta(meta) = self else { return None };
        self.control().zip(meta.goals.first_chunk())
    }
}

impl Clause {
    pub fn has_control(&self) -> bool {
        !self.alternatives.is_empty()
    }

    pub fn starts_coroutines(&self) -> bool {
        self.alternatives.iter().any(|it| it.clause.body.any(&|goal| goal.as_fork().is_some()))
    }
}
