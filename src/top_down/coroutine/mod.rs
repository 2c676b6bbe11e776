//! IC-PROLOG's control (Clark and McCabe 1979, section 3.3; Clark 1979, chapter 2).
//!
//! An annotated body *forks* into two processes, and forks nest, so the processes are the leaves of a tree
//! ([`process`]). A channel's variables are *watched*, and pass that on to whatever they are bound to.
//!
//! Every resolution step is a *section*: it begins with a choice point, and ends by reading on the trail
//! which watched variables it has bound. If it is on the consuming side of one, it is undone and waits,
//! which is the paper's *data request*; on the producing side, a *data transfer* falls due. [`schedule`]
//! decides who runs next. A goal that commits, such as a condition or a clause up to its cut, is one long
//! section. No other process runs inside it, so a cut never removes another process's choices.
//!
//! All of this state lies on the heap and is changed through the trail, so backtracking undoes it.

mod alternatives;
mod bar;
mod process;
mod schedule;

pub use self::alternatives::{Alternatives, choose_alternative, control_error};
pub use self::bar::{close_bar, open_bar, ready_bar};
use self::process::{Fork, Side};
pub use self::schedule::{fork, join};
use super::code::{DISCARD, PROCEED, Pc};
use super::compile::Step;
use super::exception::Raised;
use super::machine::Machine;
use super::memory::{Cell, Tag};
use crate::term::{Term, Word};

/// In the operand of a routine that waits: look inside the arguments.
const DEEP: u32 = 1 << 31;
/// Do not wait for a process that may wait for this one. The rest of the operand is the number of arguments.
const YIELD: u32 = 1 << 30;

pub fn begin_step() -> Step {
    Step::routine(begin, 0, Vec::new())
}

pub fn end_step() -> Step {
    end_step_and(true)
}

/// Ends a section. With `pause`, another process may run next.
pub fn end_step_and(pause: bool) -> Step {
    Step::routine(end, pause.into(), Vec::new())
}

pub fn pause_step() -> Step {
    Step::routine(|m, _| m.pause(), 0, Vec::new())
}

/// Looks at the bindings so far, in a section that goes on.
pub fn check_step() -> Step {
    Step::routine(|m, _| m.check_bindings().map_or(Ok(PROCEED), |fork| m.request(fork)), 0, Vec::new())
}

/// Ends a section, and drops the choices made in it.
pub fn cut_step() -> Step {
    let cut = |m: &mut Machine, _| {
        if let Some(level) = m.pop_section() {
            m.cut(level);
        }
        Ok(PROCEED)
    };
    Step::routine(cut, 0, Vec::new())
}

/// Waits until `terms` hold no input variable.
pub fn await_inputs(terms: Vec<Term>, deep: bool) -> Step {
    let wait = |m: &mut Machine, operand| {
        let variables = awaited(m, operand);
        let source = variables.into_iter().filter_map(|variable| m.source_of(variable)).max();
        source.map_or(Ok(PROCEED), |fork| m.request(fork))
    };
    Step::routine(wait, terms.len() as u32 | if deep { DEEP } else { 0 }, terms)
}

/// If `terms` hold a variable that is no input variable, waits for the processes that would have run first
/// without the annotations. One of them may bind it, and a test must not overtake that.
pub fn await_left(terms: Vec<Term>, deep: bool) -> Step {
    Step::routine(wait_for_left, terms.len() as u32 | if deep { DEEP } else { 0 }, terms)
}

/// As `await_left`, for a test that only decides what lazy code evaluates next, and so is right either way.
pub fn yield_to_left(terms: Vec<Term>) -> Step {
    Step::routine(wait_for_left, terms.len() as u32 | DEEP | YIELD, terms)
}

fn wait_for_left(m: &mut Machine, operand: u32) -> Raised<Pc> {
    let is_open = awaited(m, operand).into_iter().any(|variable| m.source_of(variable).is_none());
    let may_run =
        |&fork: &Fork| !m.hides(m.process(), fork) && (operand & YIELD == 0 || !fork.pulls(&m.heap));
    is_open
        .then(|| m.unfinished_on_the_left())
        .flatten()
        .filter(may_run)
        .map_or(Ok(PROCEED), |fork| m.request(fork))
}

fn awaited(m: &mut Machine, operand: u32) -> Vec<Cell> {
    let terms = m.registers.first((operand & !(DEEP | YIELD)) as usize);
    if operand & DEEP != 0 {
        return m.heap.variables(terms);
    }
    terms.iter().map(|&term| m.heap.deref(term)).filter(|term| term.is_ref()).collect()
}

/// A call that runs as one section, once its arguments have arrived.
pub fn one_step(args: &[Term], call: Step) -> Vec<Step> {
    vec![begin_step(), await_inputs(args.to_vec(), true), call, end_step()]
}

/// A tabled call waits for its arguments too. It cannot be undone and tried again, and need not be.
pub fn tabled_step(args: &[Term], call: Step) -> Vec<Step> {
    vec![
        begin_step(),
        await_inputs(args.to_vec(), true),
        end_step_and(false),
        call,
        check_step(),
        pause_step(),
    ]
}

/// Begins a section, whose first step is the current frame.
pub fn begin(m: &mut Machine, _: u32) -> Raised<Pc> {
    let (process, level) = (m.process(), m.choices.len());
    m.barrier = level;
    if process.parent(&m.heap).is_some() {
        m.push_choice(DISCARD, 0);
    }
    let sections = m.heap.compound(Word::CONS, &[Cell::level(level), process.sections(&m.heap)]);
    process.set_sections(&mut m.heap, sections);
    Ok(PROCEED)
}

fn end(m: &mut Machine, pause: u32) -> Raised<Pc> {
    if let Some(fork) = m.check_bindings() {
        return m.request(fork);
    }
    drop_step(m, PROCEED)?;
    if pause == 1 { m.pause() } else { Ok(PROCEED) }
}

/// Ends a section that has bound nothing, and goes on at `next`.
pub fn drop_step(m: &mut Machine, next: Pc) -> Raised<Pc> {
    if let Some(level) = m.pop_section().filter(|_| m.process().parent(&m.heap).is_some()) {
        m.discard_choice(level + 1);
    }
    Ok(next)
}

impl Machine<'_> {
    pub fn is_in_section(&self) -> bool {
        self.process().sections(&self.heap) != Cell::NIL
    }

    /// Forgets the innermost section, and returns the height of the choice stack at its beginning.
    fn pop_section(&mut self) -> Option<usize> {
        let process = self.process();
        let sections = process.sections(&self.heap);
        // A table's continuation may end sections that it began before it was suspended.
        let &[level, outer] = self.heap.slice(self.heap.arguments(sections)) else { return None };
        level.is_level().then(|| process.set_sections(&mut self.heap, outer))?;
        Some(level.payload())
    }

    /// The unfinished forks that have an unbound variable as a channel, each with its producing side.
    fn channels(&self, variable: Cell) -> Vec<(Fork, Side)> {
        if variable.is_watched() { process::watchers(&self.heap, variable.payload() + 1) } else { Vec::new() }
    }

    /// The innermost fork through which the running process is to receive the value of an unbound
    /// variable. If there is one, it is an *input variable*.
    fn source_of(&self, variable: Cell) -> Option<Fork> {
        self.consuming(&self.channels(variable))
    }

    fn consuming(&self, channels: &[(Fork, Side)]) -> Option<Fork> {
        let consumes = |&&(fork, producer): &&(Fork, Side)| self.side_in(fork) == Some(producer.other());
        channels.iter().filter(consumes).map(|&(fork, _)| fork).max()
    }

    /// Makes the variables of a term channels.
    fn watch(&mut self, term: Cell, channels: &[(Fork, Side)]) {
        for variable in self.heap.variables(&[term]) {
            let mut all = self.channels(variable);
            let known = all.len();
            for channel in channels {
                if !all.contains(channel) {
                    all.push(*channel);
                }
            }
            if all.len() > known {
                let address = self.heap.watch(variable);
                process::set_watchers(&mut self.heap, address, &all);
            }
        }
    }

    /// Goes through the channels that have been bound since the last look. Returns the fork to ask for
    /// data, if the running process had no right to bind one.
    fn check_bindings(&mut self) -> Option<Fork> {
        let is_forked = self.process().parent(&self.heap).is_some();
        while is_forked && let Some(&(address, old)) = self.heap.trail().get(self.checked) {
            self.checked += 1;
            if !old.is_watched() || old.payload() != address {
                continue;
            }
            let (channels, value) = (self.channels(old), self.heap.deref(Cell::new(Tag::Ref, address)));
            if !value.is_ref() {
                if let Some(fork) = self.consuming(&channels) {
                    return Some(fork);
                }
                channels.iter().for_each(|&(fork, _)| self.announce(fork));
            }
            if !channels.is_empty() {
                self.watch(value, &channels);
            }
        }
        self.checked = self.heap.trail().len();
        None
    }
}
