//! The built-ins with which a program passes its worlds.

use crate::program::{BuiltinCall, Goal};
use crate::report::Span;
use crate::term::Term;

/// `call/N` is given `'$in'(World, Closure)` in place of a closure.
pub const IN_WORLD: &str = "$in";

/// The built-ins that the copies use. To the machine a world is a handle, and elsewhere a list of tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plumbing {
    /// `'$assume'(Assumed, World, Larger)`
    Assume,
    /// `'$assumptions'(Atom, Token, World)`: the tokens that may give the atom, newest first.
    Assumptions,
    /// `'$world_key'(World, Key)`: a world that is the same for equal sets.
    Key,
    /// `'$instance'(Template, t(Shared, Head, Body))`: a variant of a clause that was built at run time.
    Instance,
    Level,
    Cut,
}

impl Plumbing {
    const NAMES: [(Self, &str); 6] = [
        (Self::Assume, "$assume"),
        (Self::Assumptions, "$assumptions"),
        (Self::Key, "$world_key"),
        (Self::Instance, "$instance"),
        (Self::Level, "$level"),
        (Self::Cut, "$cut"),
    ];

    pub fn of(goal: &Goal) -> Option<Self> {
        let Goal::Builtin(call) = goal else { return None };
        Self::of_call(call)
    }

    pub fn of_call(call: &BuiltinCall) -> Option<Self> {
        Self::NAMES.iter().find(|(_, name)| *name == call.builtin.name).map(|(it, _)| *it)
    }

    pub(super) fn call(self, args: Vec<Term>, span: &Span) -> Goal {
        Goal::builtin(Self::NAMES[self as usize].1, args, span)
    }
}
