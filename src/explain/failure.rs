//! How far a body gets.

use super::Prover;
use crate::program::{Atom, Goal};
use crate::reference::{Alternatives, Judge, Matches, Partial, Source, Tuple, Wanted};
use crate::report::Result;
use crate::term::Word;

/// The first of the instances of a body that satisfy the most literals.
pub struct Attempt<'q> {
    pub partial: Partial<'q>,
    /// The literal that failed; `None` if the body holds.
    pub stopped_at: Option<&'q Goal>,
    /// How many other instances got as far.
    pub others: usize,
}

struct Watching<'a, 'c, 'q> {
    prover: &'a mut Prover<'c, 'q>,
    furthest: Option<Attempt<'q>>,
}

pub fn attempt<'q>(prover: &mut Prover<'_, 'q>, start: Partial<'q>) -> Result<Attempt<'q>> {
    let (cx, mut matches) = (prover.cx, Matches::new(start));
    let mut watching = Watching { prover, furthest: None };
    Ok(match matches.next(cx, &mut watching)? {
        Some(partial) => Attempt { partial: partial.clone(), stopped_at: None, others: 0 },
        None => watching.furthest.expect("a body that fails has a literal"),
    })
}

impl<'q> Source<'q> for Watching<'_, '_, 'q> {
    fn facts(
        &mut self,
        _: &'q Goal,
        atom: &'q Atom,
        args: &[Word],
        _: &Partial<'q>,
    ) -> Result<Alternatives<'q>> {
        let settled = self.prover.cx.program[atom.predicate].settled;
        self.prover.alternatives(settled.unwrap_or(atom.predicate), args)
    }

    fn waits(&self, call: &Atom, partial: &Partial<'q>) -> bool {
        self.prover.waits(call, partial)
    }

    fn narrowest(&mut self, calls: &[&'q Atom], partial: &Partial<'q>) -> Result<Option<usize>> {
        self.prover.narrowest(calls, partial)
    }

    /// A literal that held would have been followed by an attempt with one more premise.
    fn attempt(&mut self, literal: &'q Goal, partial: &Partial<'q>) {
        match &mut self.furthest {
            _ if matches!(literal, Goal::Or(branches) if !branches.is_empty()) => {}
            Some(it) if it.partial.premises.len() >= partial.premises.len() => {
                it.others += usize::from(it.stopped_at.is_some_and(|goal| std::ptr::eq(goal, literal)));
            }
            furthest => {
                *furthest = Some(Attempt { partial: partial.clone(), stopped_at: Some(literal), others: 0 })
            }
        }
    }
}

impl<'q> Judge<'q> for Watching<'_, '_, 'q> {
    fn solutions(&mut self, goal: &'q Goal, values: &[Word], wanted: Wanted) -> Result<Vec<Tuple>> {
        self.prover.solutions(goal, values, wanted)
    }
}
