//! Normal forms, for answers and for all code that knows nothing of suspensions.

use hashbrown::HashSet;
use smallvec::{SmallVec, smallvec};

use super::ARGUMENTS;
use crate::top_down::code::{EVALUATE_ALL, NORMALISE, Pc};
use crate::top_down::exception::Raised;
use crate::top_down::machine::Machine;
use crate::top_down::memory::Cell;

/// `'$normalise'(Term)`: puts in the place of each suspension within a compound term its normal form.
///
/// Evaluation may bind a variable that has been passed, so this runs again until it finds nothing to do.
pub fn normalise(m: &mut Machine, _: u32) -> Raised<Pc> {
    let term = m.registers[0];
    let suspensions = m.settle(term);
    if suspensions.is_empty() {
        // This flags the ground parts, which are then not searched again.
        m.heap.find_variable(term, |_| false);
    } else {
        m.frame = m.new_frame(NORMALISE, m.frame, &[term]);
        m.queue(&suspensions);
    }
    Ok(m.proceed())
}

/// Evaluates the suspension in the first register, and then those in its value.
pub fn evaluate_all(m: &mut Machine, _: u32) -> Raised<Pc> {
    let term = m.follow(m.registers[0]);
    if m.is_suspension(term) {
        return m.force_then(term, None, EVALUATE_ALL, &[term]);
    }
    let suspensions = m.settle(term);
    m.queue(&suspensions);
    Ok(m.proceed())
}

/// `'$closed'(Term)`: it can be evaluated without narrowing.
pub fn is_closed(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    Ok(!m.any_variable(args[0], true, |_| true))
}

/// The compound parts that a walk has entered. It keeps none until it must be meeting shared ones.
struct Visited {
    patience: usize,
    parts: Option<HashSet<Cell>>,
}

impl Visited {
    fn enters(&mut self, part: Cell) -> bool {
        self.patience = self.patience.saturating_sub(1);
        self.patience > 0 || self.parts.get_or_insert_default().insert(part)
    }
}

impl Machine<'_> {
    fn queue(&mut self, suspensions: &[Cell]) {
        suspensions.iter().rev().for_each(|&it| self.frame = self.new_frame(EVALUATE_ALL, self.frame, &[it]));
    }

    /// Replaces the suspensions within a term that have values, and returns the others, from the left.
    fn settle(&mut self, term: Cell) -> SmallVec<[Cell; 4]> {
        let (term, mut found) = (self.heap.deref(term), SmallVec::new());
        let mut visited = Visited { patience: self.heap.top(), parts: None };
        let mut rest: SmallVec<[usize; 16]> =
            self.heap.arguments(term).rev().filter(|_| term.may_hold_variables()).collect();
        while let Some(mut address) = rest.pop() {
            // The last variable of a chain is the one to change, since others may lead to it too.
            while self.heap[address].is_ref() && self.heap[address].payload() != address {
                address = self.heap[address].payload();
            }
            let value = self.follow(self.heap[address]);
            if value != self.heap[address] {
                self.heap.set(address, value);
            }
            if self.is_suspension(value) {
                found.push(value);
            } else if value.may_hold_variables() && visited.enters(value) {
                rest.extend(self.heap.arguments(value).rev());
            }
        }
        found
    }

    /// Whether a term holds a suspension, with its value or without.
    pub(super) fn holds_call(&self, term: Cell) -> bool {
        let mut visited = Visited { patience: self.heap.top(), parts: None };
        let mut rest: SmallVec<[Cell; 16]> = smallvec![term];
        while let Some(part) = rest.pop().map(|part| self.heap.deref(part)) {
            if self.is_suspension(part) {
                return true;
            } else if part.may_hold_variables() && visited.enters(part) {
                rest.extend(self.heap.arguments(part).map(|address| self.heap[address]));
            }
        }
        false
    }

    /// Whether a term holds a variable that is `wanted`. The arguments of suspensions count if `in_calls`.
    pub(super) fn any_variable(&self, term: Cell, in_calls: bool, wanted: impl Fn(Cell) -> bool) -> bool {
        let mut visited = Visited { patience: self.heap.top(), parts: None };
        let mut rest: SmallVec<[Cell; 16]> = smallvec![term];
        while let Some(part) = rest.pop().map(|part| self.follow(part)) {
            if part.is_ref() && wanted(part) {
                return true;
            }
            let is_call = self.is_suspension(part);
            if part.may_hold_variables() && (in_calls || !is_call) && visited.enters(part) {
                let arguments = self.heap.arguments(part).skip(if is_call { ARGUMENTS - 1 } else { 0 });
                rest.extend(arguments.map(|address| self.heap[address]));
            }
        }
        false
    }
}
