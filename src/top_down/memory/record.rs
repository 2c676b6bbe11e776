//! Copies of terms that outlast backtracking: solutions, exceptions, asserted clauses and continuations.

use hashbrown::HashMap;

use super::{Cell, Heap, Tag};

/// A piece of heap whose addresses start at 0. It holds one term or several.
#[derive(Default)]
pub struct Record(Vec<Cell>);

impl Record {
    /// Makes every cut in it go back to this height of the choice stack.
    pub fn set_levels(&mut self, height: usize) {
        self.0.iter_mut().filter(|cell| cell.is_level()).for_each(|cell| *cell = Cell::level(height));
    }
}

impl Heap<'_> {
    /// A record that holds `term` at position 0.
    pub fn record(&mut self, term: Cell) -> Record {
        let mut record = Record::default();
        self.append_to(&mut record, term);
        record
    }

    /// Adds a copy of `term` to a record, and returns its position.
    pub fn append_to(&mut self, record: &mut Record, term: Cell) -> usize {
        let position = record.0.len();
        if !self.copy(term, &mut record.0, None) {
            record.0.truncate(position);
            self.copy(term, &mut record.0, Some(HashMap::new()));
        }
        position
    }

    /// Puts a record on the heap, with new variables. Returns the address of its position 0.
    pub fn restore(&mut self, record: &Record) -> usize {
        let base = self.top();
        self.extend(record.0.iter().map(|cell| cell.shifted(base)));
        base
    }

    /// Cheney's copy. Without a map of the parts `copied`, it gives up once it must be repeating some.
    fn copy(&mut self, term: Cell, out: &mut Vec<Cell>, mut copied: Option<HashMap<Cell, usize>>) -> bool {
        let (mut next, trail) = (out.len(), self.trail.len());
        let most = if copied.is_some() { usize::MAX } else { next + self.top() + 1 };
        out.push(term);
        while next < out.len() && out.len() <= most {
            if out[next].is_pointer() || out[next].is_forward() {
                let cell = self.deref(out[next]);
                out[next] = if cell.is_ref() {
                    self.trail.push((cell.payload(), cell));
                    self.cells[cell.payload()] = Cell::forward(next);
                    Cell::new(Tag::Ref, next)
                } else if cell.is_pointer() {
                    let fresh = out.len();
                    let address =
                        copied.as_mut().map_or(fresh, |copied| *copied.entry(cell).or_insert(fresh));
                    if address == fresh {
                        self.append_parts(cell, out);
                    }
                    cell.moved_to(address)
                } else if cell.is_forward() {
                    Cell::new(Tag::Ref, cell.payload())
                } else {
                    cell
                };
            }
            next += 1;
        }
        self.undo(self.top(), trail);
        next == out.len()
    }

    /// Most terms are small, and a copy of a fixed size takes neither a call nor a loop.
    #[inline(always)]
    fn append_parts(&self, pointer: Cell, out: &mut Vec<Cell>) {
        let (parts, len) = (self.extent(pointer), out.len());
        match self.cells[parts.start..].first_chunk::<4>() {
            Some(few) if parts.len() <= few.len() => {
                out.extend_from_slice(few);
                out.truncate(len + parts.len());
            }
            _ => out.extend_from_slice(self.slice(parts)),
        }
    }

    /// The cells that a pointer keeps alive.
    #[inline(always)]
    pub(super) fn extent(&self, pointer: Cell) -> std::ops::Range<usize> {
        let address = pointer.payload();
        let size = match pointer.tag() {
            Tag::Ref => 1,
            Tag::Struct => 1 + self[address].arity(),
            _ => 2,
        };
        address..address + size
    }
}
