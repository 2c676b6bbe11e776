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
            let cell = self.deref(out[next]);
            out[next] = match cell.tag() {
                Tag::Ref => {
                    self.trail.push((cell.payload(), cell));
                    self.cells[cell.payload()] = Cell::forward(next);
                    Cell::new(Tag::Ref, next)
                }
                Tag::Header if cell.is_forward() => Cell::new(Tag::Ref, cell.payload()),
                Tag::List | Tag::Struct | Tag::Number => {
                    let fresh = out.len();
                    let address =
                        copied.as_mut().map_or(fresh, |copied| *copied.entry(cell).or_insert(fresh));
                    if address == fresh {
                        // Most terms are so small that a call to copy them would cost more than the copy.
                        self.slice(self.extent(cell)).iter().for_each(|&part| out.push(part));
                    }
                    cell.moved_to(address)
                }
                _ => cell,
            };
            next += 1;
        }
        self.undo(self.top(), trail);
        next == out.len()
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
