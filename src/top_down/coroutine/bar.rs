//! Bars, which keep a process from passing on what it has bound.
//!
//! Those of a process are a list, innermost first, of their states. `::` has one that is up from the start of its clause.
//! Code that evaluates functions lazily has one that goes up only if it binds a variable to a suspension, which no other
//! process could read.

use super::process::{Fork, Process};
use crate::term::Word;
use crate::top_down::code::Pc;
use crate::top_down::exception::Raised;
use crate::top_down::machine::Machine;
use crate::top_down::memory::Cell;

#[derive(Clone, Copy)]
pub(super) enum State {
    Down,
    Up,
    /// Of lazy code: not up yet.
    Ready,
    /// Of lazy code. The sides of `//` do not take turns either.
    Hiding,
}

impl State {
    fn cell(self) -> Cell {
        Cell::count(self as usize)
    }
}

pub fn open_bar(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    Ok(m.add_bar(State::Up, args[0]))
}

pub fn ready_bar(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    Ok(m.add_bar(State::Ready, args[0]))
}

pub fn close_bar(m: &mut Machine, _: u32) -> Raised<Pc> {
    m.heap.set(m.heap.deref(m.registers[0]).payload(), State::Down.cell());
    let bars = m.innermost_bar(m.process(), &[State::Up, State::Ready, State::Hiding]);
    m.process().set_bars(&mut m.heap, bars);
    m.pause()
}

impl Machine<'_> {
    fn add_bar(&mut self, state: State, name: Cell) -> bool {
        let process = self.process();
        let bar = self.heap.compound(Word::CONS, &[state.cell(), process.bars(&self.heap)]);
        process.set_bars(&mut self.heap, bar);
        self.heap.unify(name, bar)
    }

    /// The bars of a process, from the innermost that is in one of these states.
    pub(super) fn innermost_bar(&self, process: Process, states: &[State]) -> Cell {
        let mut bars = process.bars(&self.heap);
        while bars != Cell::NIL && states.iter().all(|state| self.heap[bars.payload()] != state.cell()) {
            bars = self.heap[bars.payload() + 1];
        }
        bars
    }

    /// Whether a process has bound something that the other side of a fork must not see yet.
    pub(super) fn hides(&self, process: Process, fork: Fork) -> bool {
        fork.holds(self.innermost_bar(process, &[State::Hiding]))
    }

    /// Whether the running process is lazy code whose bindings another could come to see.
    pub fn may_publish(&self) -> bool {
        let bar = self.innermost_bar(self.process(), &[State::Ready, State::Hiding]);
        bar != Cell::NIL
            && self.heap[bar.payload()] == State::Ready.cell()
            && self.process().parent(&self.heap).is_some()
    }

    /// Keeps the other processes away until the running lazy code has evaluated its results.
    pub fn hide_bindings(&mut self) {
        self.heap.set(self.innermost_bar(self.process(), &[State::Ready]).payload(), State::Hiding.cell());
    }
}
