//! Which process runs next.
//!
//! A data request passes control to the other side of the fork that owns the channel, once the parallel
//! processes on this side are all waiting. A data transfer passes it to the consumer; if several are due,
//! the innermost goes first, and the next follows when control has come back. The sides of `//` take turns
//! after every step. If those rules find nothing to run, any process that can run does, and if none can,
//! that is a deadlock.

use super::bar::State;
use super::process::{Fork, Process, Side, Tree};
use crate::report::Diagnostic;
use crate::top_down::code::{BEGIN, JOIN, PROCEED, Pc};
use crate::top_down::exception::{Exception, Raised};
use crate::top_down::machine::Machine;
use crate::top_down::memory::Cell;

/// A deadlock names at most this many calls.
const MOST_NAMED: usize = 8;

/// Splits the running process. The two newest frames start the sides, and the registers hold what the
/// right side consumes and produces, unless it is a `//`.
pub fn fork(m: &mut Machine, channels: u32) -> Raised<Pc> {
    let (right_start, left_start) = (m.frame, m.open_frame(m.frame).1);
    let (left, after) = (m.process(), m.open_frame(left_start).1);
    let (sections, bars) = (left.sections(&m.heap), left.bars(&m.heap));
    let right = Process::new(&mut m.heap, right_start, sections, bars);
    let pulls = channels > 0 && m.heap.deref(m.registers[1]) != Cell::NIL;
    let fork = Fork::new(&mut m.heap, left, right, channels == 0, pulls);
    let join = m.new_frame(JOIN, after, &[fork.to_cell()]);
    for start in [left_start, right_start] {
        m.heap.set(m.heap.arguments(start).start, join);
    }
    for (reg, producer) in (0..channels as u16).zip([Side::Left, Side::Right]) {
        m.watch(m.registers[reg], &[(fork, producer)]);
    }
    m.checked = m.heap.trail().len();
    m.frame = left_start;
    Ok(PROCEED)
}

/// The end of a side. The first to finish leaves the rest of the clause to the other.
pub fn join(m: &mut Machine, _: u32) -> Raised<Pc> {
    let fork = Fork::from_cell(m.registers[0]);
    if !fork.is_open(&m.heap) {
        return m.pause();
    }
    let remaining = fork.side(&m.heap, fork.active(&m.heap).other());
    fork.close(&mut m.heap, remaining);
    let heir = remaining.active_process(&m.heap);
    let mut owed = [m.process().owed(&m.heap), heir.owed(&m.heap)].concat();
    owed.sort_unstable();
    owed.dedup();
    heir.set_owed(&mut m.heap, &owed);
    match (m.runnable(remaining, false), heir.awaited(&m.heap)) {
        (Some(next), _) => m.switch_to(next, fork)?,
        (None, awaited) => m.pass_on(heir, awaited.unwrap_or(fork))?,
    }
    m.transfer()
}

impl Machine<'_> {
    /// Notes that the running process has bound a channel of `fork`.
    pub(super) fn announce(&mut self, fork: Fork) {
        fork.add_news(&mut self.heap);
        let mut owed = self.process().owed(&self.heap);
        if self.side_in(fork).is_some() && !owed.contains(&fork) {
            owed.push(fork);
            self.process().set_owed(&mut self.heap, &owed);
        }
    }

    /// A data request: undoes the outermost section that began within `fork`, and has it wait.
    pub fn request(&mut self, fork: Fork) -> Raised<Pc> {
        let mut sections = self.process().sections(&self.heap);
        while fork.holds(self.heap[sections.payload() + 1]) {
            sections = self.heap[sections.payload() + 1];
        }
        self.unwind(self.heap[sections.payload()].payload());
        self.pop_choice();
        let (process, resume) = (self.process(), self.new_frame(BEGIN, self.frame, &[]));
        self.leave(resume)?;
        process.wait_on(&mut self.heap, fork);
        self.pass_on(process, fork)?;
        self.transfer()
    }

    /// Between two steps: makes the transfers that are due, or gives a parallel process its turn.
    pub(super) fn pause(&mut self) -> Raised<Pc> {
        let process = self.process();
        if process.parent(&self.heap).is_none() {
            return Ok(PROCEED);
        }
        self.transfer()?;
        if self.process() == process
            && let Some((next, fork)) = self.next_in_turn().filter(|&(next, _)| next != process)
        {
            process.set_resume(&mut self.heap, self.frame);
            self.enter(next, fork);
            return self.transfer();
        }
        Ok(PROCEED)
    }

    /// Makes the innermost transfer that the running process owes, unless a bar or a section holds it back.
    fn transfer(&mut self) -> Raised<Pc> {
        loop {
            let process = self.process();
            let mut owed = process.owed(&self.heap);
            owed.sort_unstable();
            let (sections, bars) =
                (process.sections(&self.heap), self.innermost_bar(process, &[State::Up, State::Hiding]));
            let is_due =
                |fork: &mut Fork| !fork.is_open(&self.heap) || !(fork.holds(sections) || fork.holds(bars));
            let Some(fork) = owed.pop_if(is_due) else { return Ok(PROCEED) };
            process.set_owed(&mut self.heap, &owed);
            let consumer = self.side_in(fork).map(|side| fork.side(&self.heap, side.other()));
            if let Some(next) = consumer.and_then(|consumer| self.runnable(consumer, false)) {
                self.leave(self.frame)?;
                self.switch_to(next, fork)?;
            }
        }
    }

    /// Finds a process to run in place of one that waits on `awaited`.
    fn pass_on(&mut self, waiting: Process, awaited: Fork) -> Raised<()> {
        let (heap, sections) = (&self.heap, waiting.sections(&self.heap));
        // A section that surrounds a whole fork keeps control within it.
        let reach = || Tree::Process(waiting).ancestors(heap).take_while(|(fork, _)| !fork.holds(sections));
        let beside = |(fork, side): (Fork, Side), any| {
            Some((self.runnable(fork.side(heap, side.other()), any)?, fork))
        };
        let next = reach()
            .filter(|&(fork, _)| fork <= awaited || fork.is_parallel(heap))
            .find_map(|place| beside(place, false));
        match next.or_else(|| reach().find_map(|place| beside(place, true))) {
            Some((next, fork)) => self.switch_to(next, fork),
            None => {
                let root = reach().last().map_or(Tree::Process(waiting), |(fork, _)| Tree::Fork(fork));
                Err(self.deadlock(root))
            }
        }
    }

    /// The next process, in a circle, among those in parallel with the running one.
    fn next_in_turn(&self) -> Option<(Process, Fork)> {
        let (heap, process) = (&self.heap, self.process());
        let is_held = |fork: Fork| fork.holds(process.sections(heap)) || self.hides(process, fork);
        let may_switch = |&(fork, _): &(Fork, Side)| fork.is_within_parallel(heap) && !is_held(fork);
        let mut outermost = None;
        for (fork, side) in Tree::Process(process).ancestors(heap).take_while(may_switch) {
            if fork.is_parallel(heap) {
                outermost = Some(fork);
                if let Some(next) =
                    (side == Side::Left).then(|| self.runnable(fork.side(heap, Side::Right), false)).flatten()
                {
                    return Some((next, fork));
                }
            }
        }
        self.runnable(Tree::Fork(outermost?), false).zip(outermost)
    }

    /// A process of a tree that is not waiting. Of a coroutine only the active side counts, unless `any`.
    fn runnable(&self, tree: Tree, any: bool) -> Option<Process> {
        self.processes(tree, any).find(|process| process.awaited(&self.heap).is_none())
    }

    fn processes(&self, tree: Tree, all: bool) -> impl Iterator<Item = Process> {
        let (heap, mut rest) = (&self.heap, smallvec::SmallVec::<[Tree; 8]>::from_elem(tree, 1));
        std::iter::from_fn(move || {
            loop {
                let fork = match rest.pop()? {
                    Tree::Process(process) => return Some(process),
                    Tree::Fork(fork) => fork,
                };
                let first = if fork.is_parallel(heap) { Side::Left } else { fork.active(heap) };
                let is_hidden = matches!(fork.side(heap, first), Tree::Process(it) if self.hides(it, fork));
                rest.extend(
                    ((all && !is_hidden) || fork.is_parallel(heap)).then(|| fork.side(heap, first.other())),
                );
                rest.push(fork.side(heap, first));
            }
        })
    }

    fn leave(&mut self, resume: Cell) -> Raised<()> {
        self.counts.suspensions += 1;
        self.process().set_resume(&mut self.heap, resume);
        self.trace_process("suspend", resume)
    }

    fn switch_to(&mut self, next: Process, fork: Fork) -> Raised<()> {
        self.enter(next, fork);
        self.trace_process("resume", self.frame)?;
        self.tick()
    }

    /// Makes `next` the running process. The way to it is active already outside `fork`.
    fn enter(&mut self, next: Process, fork: Fork) {
        let path = Tree::Process(next).ancestors(&self.heap).take_while(|&(other, _)| other >= fork);
        let path: smallvec::SmallVec<[_; 8]> = path.collect();
        path.into_iter().for_each(|(fork, side)| fork.activate(&mut self.heap, side));
        self.set_process(next);
        self.frame = next.resume(&self.heap);
        next.set_resume(&mut self.heap, Cell::NIL);
    }

    fn trace_process(&mut self, event: &str, frame: Cell) -> Raised<()> {
        if self.options.trace.is_none() {
            return Ok(());
        }
        // A process that gives way between two steps is known by the call that made the last.
        let call = self.process().latest_call(&self.heap).filter(|_| self.open_frame(frame).0 != BEGIN);
        let what = match call {
            Some(call) => self.show(call),
            None => self.describe(frame),
        };
        self.trace(event, &what)
    }

    /// What a process does next: a call with its arguments, or a literal as it is written.
    fn describe(&mut self, frame: Cell) -> String {
        let (first, next, _) = self.open_frame(frame);
        let (resume, _, values) = self.open_frame(if first == BEGIN { next } else { frame });
        let values = values.to_vec();
        let Some(site) = self.code.site(resume).cloned() else { return "the end of a process".to_owned() };
        match site.span {
            Some(span) => format!("{} at {}:{}", span.text(), span.file().name, span.line()),
            None if first == BEGIN => self.show_call(site.procedure, &values),
            None => self.label(site.procedure),
        }
    }

    fn deadlock(&mut self, root: Tree) -> Box<Exception> {
        let frames: Vec<Cell> =
            self.processes(root, true).map(|process| process.resume(&self.heap)).collect();
        let mut diagnostic =
            Diagnostic::error(format!("deadlock: {} calls wait for data from each other", frames.len()));
        for &frame in frames.iter().take(MOST_NAMED) {
            diagnostic = diagnostic.with_note(format!("waiting: {}", self.describe(frame)));
        }
        let remedy = "remove a ? or ^, so that one of these calls may bind what the others wait for";
        Box::new(Exception::Mistake(diagnostic.with_remedy(remedy)))
    }
}
