//! The tree of processes, as mutable structures on the heap.
//!
//! A fork is younger than the forks around it, and the collector keeps cells in the order of their age. So
//! addresses tell which of two nested forks is the inner, and whether a bar or a section began inside one.
//! The `active` sides lead from the root to the running process.

use crate::term::Word;
use crate::top_down::machine::{Machine, PROCESS};
use crate::top_down::memory::{Cell, Heap, Tag};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub fn other(self) -> Side {
        if self == Side::Left { Side::Right } else { Side::Left }
    }

    fn from_cell(cell: Cell) -> Side {
        if cell.payload() == 0 { Side::Left } else { Side::Right }
    }
}

/// The address of a leaf.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Process(usize);

/// The address of a node. Of two nested forks, the inner is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fork(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tree {
    Process(Process),
    Fork(Fork),
}

/// The first field of both.
const PARENT: usize = 1;

/// The frame to go on with, while it is not running.
const RESUME: usize = 2;
/// The fork that it waits on, and that fork's count of news when it began to.
const AWAITED: usize = 3;
const NEWS_SEEN: usize = 4;
/// Lists, innermost first.
const SECTIONS: usize = 5;
const BARS: usize = 6;
/// The forks to which it owes a data transfer.
const OWED: usize = 7;
/// Its latest call, if the run is traced. This is the last field.
const CALL: usize = 8;

/// The two sides, or `[]` once one has finished.
const SIDES: usize = 2;
const ACTIVE: usize = 4;
/// How often one of its channels has been bound.
const NEWS: usize = 5;
/// 2 for `//`, 1 for a coroutine somewhere within a `//`, and otherwise 0.
const PARALLEL: usize = 6;
/// 1 if the right side produces a channel.
const PULLS: usize = 7;

fn pointer(address: usize) -> Cell {
    Cell::new(Tag::Struct, address)
}

fn record(heap: &mut Heap, fields: &[Cell]) -> usize {
    let address = heap.start(Word::NIL, fields.len()).payload();
    heap.extend(fields.iter().copied());
    address
}

fn as_fork(cell: Cell) -> Option<Fork> {
    (cell != Cell::NIL).then(|| Fork(cell.payload()))
}

fn items<'a>(heap: &'a Heap, list: Cell) -> impl Iterator<Item = Cell> + 'a {
    let cells =
        std::iter::successors(Some(list), |list| (*list != Cell::NIL).then(|| heap[list.payload() + 1]));
    cells.take_while(|&list| list != Cell::NIL).map(|list| heap[list.payload()])
}

/// The unfinished forks that the cell at `address` lists, each with its producing side.
pub fn watchers(heap: &Heap, address: usize) -> Vec<(Fork, Side)> {
    let watcher =
        |pair: Cell| (Fork(heap[pair.payload()].payload()), Side::from_cell(heap[pair.payload() + 1]));
    items(heap, heap[address]).map(watcher).filter(|(fork, _)| fork.is_open(heap)).collect()
}

pub fn set_watchers(heap: &mut Heap, address: usize, watchers: &[(Fork, Side)]) {
    let list = watchers.iter().fold(Cell::NIL, |list, &(fork, side)| {
        let pair = heap.compound(Word::CONS, &[pointer(fork.0), Cell::count(side as usize)]);
        heap.compound(Word::CONS, &[pair, list])
    });
    heap.set(address, list);
}

impl Tree {
    fn address(self) -> usize {
        let (Tree::Process(Process(address)) | Tree::Fork(Fork(address))) = self;
        address
    }

    pub fn parent(self, heap: &Heap) -> Option<Fork> {
        as_fork(heap[self.address() + PARENT])
    }

    /// Each fork above it, innermost first, with the side that leads to it.
    pub fn ancestors<'a>(self, heap: &'a Heap) -> impl Iterator<Item = (Fork, Side)> + 'a {
        let up = move |child: Tree| {
            let fork = child.parent(heap)?;
            Some((fork, if fork.side(heap, Side::Left) == child { Side::Left } else { Side::Right }))
        };
        std::iter::successors(up(self), move |&(fork, _)| up(Tree::Fork(fork)))
    }

    /// The process that runs when control comes back to this tree.
    pub fn active_process(mut self, heap: &Heap) -> Process {
        loop {
            match self {
                Tree::Process(process) => return process,
                Tree::Fork(fork) => self = fork.side(heap, fork.active(heap)),
            }
        }
    }

    /// Puts another tree in its place.
    pub fn replace(self, heap: &mut Heap, new: Tree) {
        let place = self.ancestors(heap).next();
        if let Some((fork, side)) = place {
            heap.set(fork.0 + SIDES + side as usize, pointer(new.address()));
        }
        heap.set(new.address() + PARENT, heap[self.address() + PARENT]);
    }
}

impl Process {
    pub fn new(heap: &mut Heap, resume: Cell, sections: Cell, bars: Cell) -> Process {
        Process(record(
            heap,
            &[Cell::NIL, resume, Cell::NIL, Cell::NIL, sections, bars, Cell::NIL, Cell::NIL],
        ))
    }

    pub fn parent(self, heap: &Heap) -> Option<Fork> {
        Tree::Process(self).parent(heap)
    }

    pub fn resume(self, heap: &Heap) -> Cell {
        heap[self.0 + RESUME]
    }

    pub fn set_resume(self, heap: &mut Heap, frame: Cell) {
        heap.set(self.0 + RESUME, frame);
    }

    pub fn wait_on(self, heap: &mut Heap, fork: Fork) {
        heap.set(self.0 + AWAITED, pointer(fork.0));
        heap.set(self.0 + NEWS_SEEN, heap[fork.0 + NEWS]);
    }

    /// The fork that it waits on, unless that has had news since, or has finished.
    pub fn awaited(self, heap: &Heap) -> Option<Fork> {
        as_fork(heap[self.0 + AWAITED])
            .filter(|fork| fork.is_open(heap) && heap[fork.0 + NEWS] == heap[self.0 + NEWS_SEEN])
    }

    pub fn sections(self, heap: &Heap) -> Cell {
        heap[self.0 + SECTIONS]
    }

    pub fn set_sections(self, heap: &mut Heap, sections: Cell) {
        heap.set(self.0 + SECTIONS, sections);
    }

    pub fn bars(self, heap: &Heap) -> Cell {
        heap[self.0 + BARS]
    }

    pub fn set_bars(self, heap: &mut Heap, bars: Cell) {
        heap.set(self.0 + BARS, bars);
    }

    pub fn latest_call(self, heap: &Heap) -> Option<Cell> {
        Some(heap[self.0 + CALL]).filter(|&call| call != Cell::NIL)
    }

    pub fn owed(self, heap: &Heap) -> Vec<Fork> {
        items(heap, heap[self.0 + OWED]).filter_map(as_fork).collect()
    }

    pub fn set_owed(self, heap: &mut Heap, forks: &[Fork]) {
        let list =
            forks.iter().fold(Cell::NIL, |list, fork| heap.compound(Word::CONS, &[pointer(fork.0), list]));
        heap.set(self.0 + OWED, list);
    }
}

impl Fork {
    /// Puts a fork in the place of `left`, with the left side active.
    pub fn new(heap: &mut Heap, left: Process, right: Process, is_parallel: bool, pulls: bool) -> Fork {
        let within = left.parent(heap).is_some_and(|parent| parent.is_within_parallel(heap));
        let parallel = Cell::count(if is_parallel { 2 } else { within.into() });
        let (zero, pulls) = (Cell::count(0), Cell::count(pulls.into()));
        let fields = [Cell::NIL, pointer(left.0), pointer(right.0), zero, zero, parallel, pulls];
        let fork = Fork(record(heap, &fields));
        Tree::Process(left).replace(heap, Tree::Fork(fork));
        [left, right].into_iter().for_each(|side| heap.set(side.0 + PARENT, pointer(fork.0)));
        fork
    }

    pub fn is_open(self, heap: &Heap) -> bool {
        heap[self.0 + SIDES] != Cell::NIL
    }

    /// Leaves the tree, in which the side that remains takes its place.
    pub fn close(self, heap: &mut Heap, remaining: Tree) {
        Tree::Fork(self).replace(heap, remaining);
        [PARENT, SIDES, SIDES + 1].into_iter().for_each(|field| heap.set(self.0 + field, Cell::NIL));
    }

    pub fn side(self, heap: &Heap, side: Side) -> Tree {
        let address = heap[self.0 + SIDES + side as usize].payload();
        if heap[address].arity() == CALL {
            Tree::Process(Process(address))
        } else {
            Tree::Fork(Fork(address))
        }
    }

    pub fn active(self, heap: &Heap) -> Side {
        Side::from_cell(heap[self.0 + ACTIVE])
    }

    pub fn activate(self, heap: &mut Heap, side: Side) {
        if self.active(heap) != side {
            heap.set(self.0 + ACTIVE, Cell::count(side as usize));
        }
    }

    pub fn add_news(self, heap: &mut Heap) {
        heap.set(self.0 + NEWS, Cell::count(heap[self.0 + NEWS].payload() + 1));
    }

    pub fn is_parallel(self, heap: &Heap) -> bool {
        heap[self.0 + PARALLEL] == Cell::count(2)
    }

    /// Whether the left side may come to wait for the right.
    pub fn pulls(self, heap: &Heap) -> bool {
        heap[self.0 + PULLS] == Cell::count(1)
    }

    pub fn is_within_parallel(self, heap: &Heap) -> bool {
        heap[self.0 + PARALLEL] != Cell::count(0)
    }

    /// Whether the first bar or section of a list began inside this fork.
    pub fn holds(self, list: Cell) -> bool {
        list != Cell::NIL && list.payload() > self.0
    }

    pub fn to_cell(self) -> Cell {
        pointer(self.0)
    }

    pub fn from_cell(cell: Cell) -> Fork {
        Fork(cell.payload())
    }
}

impl Machine<'_> {
    pub(super) fn process(&self) -> Process {
        Process(self.heap[PROCESS].payload())
    }

    pub(super) fn set_process(&mut self, process: Process) {
        self.heap.set(PROCESS, pointer(process.0));
    }

    pub fn note_call(&mut self, call: Cell) {
        self.heap.set(self.process().0 + CALL, call);
    }

    /// Starts a tree of one process.
    pub fn start_process(&mut self, sections: Cell) {
        let process = Process::new(&mut self.heap, Cell::NIL, sections, Cell::NIL);
        self.set_process(process);
    }

    /// Hides the other processes from the clauses of a table, and puts those in a section without end.
    pub fn isolate_process(&mut self) {
        if self.procedures.style.has_sections() {
            let section = self.heap.compound(Word::CONS, &[Cell::NIL, Cell::NIL]);
            self.start_process(section);
        }
    }

    /// The side of a fork on which the running process is, if it is within that fork.
    pub(super) fn side_in(&self, fork: Fork) -> Option<Side> {
        let mut ancestors = Tree::Process(self.process()).ancestors(&self.heap);
        ancestors.find(|&(other, _)| other <= fork).filter(|&(other, _)| other == fork).map(|(_, side)| side)
    }

    /// The innermost fork whose left side has not finished, and would have in a sequential run, provided
    /// that there is a section to undo and to wait with.
    pub fn unfinished_on_the_left(&self) -> Option<Fork> {
        let mut ancestors = Tree::Process(self.process()).ancestors(&self.heap);
        let (fork, _) = ancestors.find(|&(_, side)| side == Side::Right)?;
        fork.holds(self.process().sections(&self.heap)).then_some(fork)
    }
}
