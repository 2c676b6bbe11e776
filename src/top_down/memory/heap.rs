//! The heap, and the trail that undoes changes to it.
//!
//! Every variable, structure and continuation frame lives here, in the order of its creation.
//! Backtracking cuts the heap back, so only changes to older cells are trailed.

use std::hint::select_unpredictable;
use std::ops::{Index, Range};

use super::occurs::Visit;
use super::{Cell, Tag};
use crate::term::{Dictionary, Number, Word};

pub struct Heap<'d> {
    pub(super) cells: Vec<Cell>,
    /// The address and the former content of each changed cell.
    pub(super) trail: Vec<(usize, Cell)>,
    /// Changes below this address are trailed.
    pub boundary: usize,
    pub dictionary: &'d Dictionary,
    pub(super) occurs_check: bool,
    /// Work lists, kept for their capacity.
    pub(super) pairs: Vec<(Range<usize>, usize)>,
    pub(super) visits: Vec<Visit>,
}

impl Index<usize> for Heap<'_> {
    type Output = Cell;

    #[inline(always)]
    fn index(&self, address: usize) -> &Cell {
        &self.cells[address]
    }
}

impl<'d> Heap<'d> {
    pub fn new(dictionary: &'d Dictionary, occurs_check: bool) -> Self {
        let (cells, trail, pairs, visits) = Default::default();
        Self { cells, trail, boundary: 0, dictionary, occurs_check, pairs, visits }
    }

    #[inline(always)]
    pub fn top(&self) -> usize {
        self.cells.len()
    }

    #[inline(always)]
    pub fn trail(&self) -> &[(usize, Cell)] {
        &self.trail
    }

    #[inline(always)]
    pub fn slice(&self, addresses: Range<usize>) -> &[Cell] {
        &self.cells[addresses]
    }

    #[inline(always)]
    pub fn push(&mut self, cell: Cell) {
        self.cells.push(cell);
    }

    #[inline(always)]
    pub fn extend(&mut self, cells: impl IntoIterator<Item = Cell>) {
        self.cells.extend(cells);
    }

    /// Changes a cell until the next backtrack.
    #[inline(always)]
    pub fn set(&mut self, address: usize, value: Cell) {
        let old = std::mem::replace(&mut self.cells[address], value);
        if address < self.boundary {
            self.trail.push((address, old));
        }
    }

    /// Returns to the state in which the heap and the trail had these heights.
    #[inline(always)]
    pub fn undo(&mut self, top: usize, trail: usize) {
        while self.trail.len() > trail
            && let Some((address, old)) = self.trail.pop()
        {
            self.cells[address] = old;
        }
        self.cells.truncate(top);
    }

    /// Follows bindings to a value, or to an unbound variable with its present flags.
    #[inline(always)]
    pub fn deref(&self, mut cell: Cell) -> Cell {
        while cell.is_ref() {
            let address = cell.payload();
            cell = self.cells[address];
            if cell.is_ref() && cell.payload() == address {
                break;
            }
        }
        cell
    }

    /// As [`deref`](Self::deref), but a dictionary value has its outermost layer brought to the heap.
    #[inline(always)]
    pub fn resolve(&mut self, cell: Cell) -> Cell {
        let cell = self.deref(cell);
        if cell.tag() == Tag::Word { self.open(cell.word()) } else { cell }
    }

    #[inline(never)]
    fn open(&mut self, word: Word) -> Cell {
        let dictionary = self.dictionary;
        let Some((name, args)) = dictionary.as_compound(word) else {
            return self.number(dictionary.as_number(word).expect("other words are immediate"));
        };
        let term = self.start(name, args.len());
        self.cells.extend(args.iter().map(|&arg| Cell::constant(arg, dictionary)));
        term.grounded()
    }

    /// A new variable outside any structure.
    #[inline(always)]
    pub fn fresh(&mut self) -> Cell {
        let variable = Cell::loose(self.top());
        self.push(variable);
        variable
    }

    /// A new variable as the next argument of the structure being built.
    #[inline(always)]
    pub fn fresh_argument(&mut self) -> Cell {
        let variable = Cell::new(Tag::Ref, self.top());
        self.push(variable);
        variable
    }

    /// Makes an unbound variable a channel, or adds to its watchers. Returns where they are listed.
    pub fn watch(&mut self, variable: Cell) -> usize {
        if variable.is_watched() {
            return variable.payload() + 1;
        }
        let watched = Cell::watched(self.top());
        self.extend([watched, Cell::NIL]);
        self.set(variable.payload(), watched);
        watched.payload() + 1
    }

    /// The form of `cell` that may be stored in a structure. Every argument goes through here, which is
    /// what lets a variable that is still loose be bound without the occurs check.
    #[inline(always)]
    pub fn embed(&mut self, cell: Cell) -> Cell {
        let cell = self.deref(cell);
        if !cell.is_loose() {
            return cell;
        }
        // Not trailed: a variable that wrongly counts as embedded only costs a check.
        let embedded = Cell::new(Tag::Ref, cell.payload());
        self.cells[cell.payload()] = embedded;
        embedded
    }

    /// Begins a compound term, whose arguments must be pushed next.
    #[inline(always)]
    pub fn start(&mut self, name: Word, arity: usize) -> Cell {
        let (header, address) = (Cell::header(name, arity), self.top());
        if header == Cell::CONS {
            return Cell::new(Tag::List, address);
        }
        self.push(header);
        Cell::new(Tag::Struct, address)
    }

    /// `name(args…)`, or the name alone.
    pub fn compound(&mut self, name: Word, args: &[Cell]) -> Cell {
        if args.is_empty() {
            return Cell::atom(name);
        }
        let (term, mut ground) = (self.start(name, args.len()), true);
        for &arg in args {
            let arg = self.embed(arg);
            ground &= !arg.is_ref() && !arg.may_hold_variables();
            self.push(arg);
        }
        if ground { term.grounded() } else { term }
    }

    pub fn list(&mut self, items: &[Cell], tail: Cell) -> Cell {
        items.iter().rev().fold(tail, |tail, &item| self.compound(Word::CONS, &[item, tail]))
    }

    /// The items of a list, and what follows them, resolved: `[]` if the list is proper.
    pub fn items(&mut self, list: Cell) -> (Vec<Cell>, Cell) {
        let (mut items, mut rest) = (Vec::new(), self.resolve(list));
        // A cyclic list has more items than the heap has cells.
        while rest.tag() == Tag::List && items.len() <= self.top() {
            items.push(self[rest.payload()]);
            rest = self.resolve(self[rest.payload() + 1]);
        }
        (items, rest)
    }

    /// The addresses of the arguments of a resolved term.
    #[inline(always)]
    pub fn arguments(&self, term: Cell) -> Range<usize> {
        if !term.has_arguments() {
            return 0..0;
        }
        term.first_argument()..term.first_argument() + self.header(term).arity()
    }

    /// The name and arity of a list cell or a structure.
    #[inline(always)]
    fn header(&self, term: Cell) -> Cell {
        select_unpredictable(term.tag() == Tag::Struct, self[term.payload()], Cell::CONS)
    }

    /// The name and the addresses of the arguments of a resolved text or compound term.
    #[inline]
    pub fn callable(&self, term: Cell) -> Option<(Word, Range<usize>)> {
        let is_callable = term.has_arguments() || term.is_text();
        is_callable.then(|| (self.key(term).word(), self.arguments(term)))
    }

    /// What indexes know a resolved term by. Terms with different keys do not unify.
    #[inline(always)]
    pub fn key(&self, term: Cell) -> Cell {
        if term.has_arguments() {
            return self.header(term);
        }
        select_unpredictable(term.tag() == Tag::Number, Cell::new(Tag::Number, 0), term)
    }

    #[inline]
    pub fn number(&mut self, number: Number) -> Cell {
        let (is_float, bits) = match number {
            Number::Int(int) => match Cell::int(int) {
                Some(cell) => return cell,
                None => (0, int as u64),
            },
            Number::Float(float) => (1, float.to_bits()),
        };
        // Both halves look like integers, so that nothing that walks the heap need know about them.
        self.extend(
            [(bits >> 32) << 1 | is_float, bits & 0xFFFF_FFFF].map(|half| Cell::count(half as usize)),
        );
        Cell::new(Tag::Number, self.top() - 2)
    }

    /// The number that a dereferenced cell is.
    #[inline]
    pub fn as_number(&self, cell: Cell) -> Option<Number> {
        match cell.tag() {
            Tag::Int => cell.as_int().map(Number::Int),
            Tag::Word => self.dictionary.as_number(cell.word()),
            Tag::Number => {
                let [high, low] = [0, 1].map(|half| self[cell.payload() + half].payload() as u64);
                let bits = (high >> 1) << 32 | low;
                Some(if high & 1 == 1 {
                    Number::Float(f64::from_bits(bits))
                } else {
                    Number::Int(bits as i64)
                })
            }
            _ => None,
        }
    }
}
