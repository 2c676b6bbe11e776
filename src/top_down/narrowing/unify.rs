//! Semantic unification.
//!
//! A variable is bound to a suspension as to any term. Where a suspension meets anything else, it is
//! forced, but only after all the constructors have been matched, which may fail first or bind its inputs.

use smallvec::{SmallVec, smallvec};

use crate::top_down::code::{FAIL, Pc, UNIFY};
use crate::top_down::exception::Raised;
use crate::top_down::machine::Machine;
use crate::top_down::memory::{Cell, Tag};

type Pairs = SmallVec<[[Cell; 2]; 8]>;

/// `'$unify'(A, B)`
pub fn unify(m: &mut Machine, _: u32) -> Raised<Pc> {
    let (a, b) = (m.follow(m.registers[0]), m.follow(m.registers[1]));
    if a.is_immediate() && b.is_immediate() {
        return Ok(if a == b { m.proceed() } else { FAIL });
    }
    if m.procedures.style.coroutines && m.may_publish() && [a, b].into_iter().any(|side| m.holds_call(side)) {
        m.hide_bindings();
    }
    let mut waiting = Pairs::new();
    if !m.match_constructors([a, b], &mut waiting)? {
        return Ok(FAIL);
    }
    let Some((&[suspension, other], later)) = waiting.split_first() else { return Ok(m.proceed()) };
    later.iter().rev().for_each(|pair| m.frame = m.new_frame(UNIFY, m.frame, pair));
    m.force_then(suspension, Some(m.follow(other)), UNIFY, &[suspension, other])
}

impl Machine<'_> {
    /// Unifies as far as that needs no evaluation. Each pair that is left `waiting` starts with a suspension.
    fn match_constructors(&mut self, pair: [Cell; 2], waiting: &mut Pairs) -> Raised<bool> {
        let mut pairs: Pairs = smallvec![pair];
        while let Some([a, b]) = pairs.pop() {
            let (a, b) = (self.follow(a), self.follow(b));
            let (a, b) = if b.is_ref() || (!a.is_ref() && !self.is_suspension(a)) { (b, a) } else { (a, b) };
            if a == b {
                continue;
            }
            if a.is_ref() {
                if !self.heap.bind(a, b) && !self.bind_around_calls(a, b, &mut pairs, waiting) {
                    return Ok(false);
                }
            } else if self.is_suspension(a) {
                waiting.push([a, b]);
            } else if !a.may_hold_variables() && !b.may_hold_variables() {
                if !self.heap.unify(a, b) {
                    return Ok(false);
                }
            } else {
                let (a, b) = (self.heap.resolve(a), self.heap.resolve(b));
                if !matches!(a.tag(), Tag::List | Tag::Struct) || self.heap.key(a) != self.heap.key(b) {
                    return Ok(false);
                }
                self.tick()?;
                pairs.extend(
                    self.heap
                        .arguments(a)
                        .zip(self.heap.arguments(b))
                        .rev()
                        .map(|(x, y)| [self.heap[x], self.heap[y]]),
                );
            }
        }
        Ok(true)
    }

    /// The extended occurs check: an occurrence within a call may go away when that is evaluated. If the
    /// variable has no other, it takes the term's constructor, and the arguments are unified in turn.
    fn bind_around_calls(
        &mut self,
        variable: Cell,
        term: Cell,
        pairs: &mut Pairs,
        waiting: &mut Pairs,
    ) -> bool {
        if self.is_suspension(term) {
            waiting.push([term, variable]);
            return true;
        }
        if self.any_variable(term, false, |other| other.payload() == variable.payload()) {
            return false;
        }
        let (header, arguments) = (self.heap.key(term), self.heap.arguments(term));
        let copy = self.heap.start(header.word(), header.arity());
        pairs.extend(arguments.map(|address| [self.heap.fresh_argument(), self.heap[address]]));
        self.heap.bind(variable, copy)
    }
}
