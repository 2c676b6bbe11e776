//! Herbrand interpretations, and the immediate consequence function T_P (Clark 1979, 3.2 and 3.3).

use hashbrown::{HashMap, HashSet};

use super::{
    Alternative, Alternatives, Context, Facts, Judge, Matches, Partial, Source, Tuple, Wanted, canonical,
    is_ready,
};
use crate::builtin::Aggregator;
use crate::program::{Atom, Clause, Goal, PredId, Tabling};
use crate::report::{Result, Span};
use crate::term::Word;

/// A set of atoms. A predicate without an entry has its stored rows or, if it has clauses, is left to a judge.
#[derive(Default)]
pub struct Interpretation {
    pub facts: HashMap<PredId, Facts>,
    /// The predicates that have more atoms than are here, so that an absence says nothing.
    pub(super) unfinished: HashSet<PredId>,
}

/// An atom of T_P(I) that is not in I.
pub struct Violation<'q> {
    pub predicate: PredId,
    pub args: Tuple,
    /// The clause instance whose body holds; `None` for a stored fact.
    pub instance: Option<(&'q Clause, Partial<'q>)>,
}

/// Which atoms a body may use.
#[derive(Clone, Copy)]
pub(super) struct Window<'q> {
    /// Those of earlier stages than this.
    pub before: u32,
    /// This call takes only those of the last of these stages.
    pub newest: Option<&'q Goal>,
}

impl Window<'_> {
    const ALL: Self = Self { before: u32::MAX, newest: None };
}

impl Interpretation {
    pub fn of(facts: HashMap<PredId, Facts>) -> Self {
        Self { facts, unfinished: HashSet::new() }
    }

    /// Whether it holds an atom or, where only the best are kept, one that is at least as good.
    pub fn satisfies(&self, cx: &Context, id: PredId, args: &[Word]) -> bool {
        let Some(facts) = self.facts.get(&id) else { return false };
        match cx.program[id].tabling {
            Some(Tabling::Best { column, aggregator }) => {
                let is_as_good = |at| !is_better(cx, aggregator, args[column], facts.row(at)[column]);
                args[column] == Word::NULL || rivals(cx, facts, args, column).into_iter().any(is_as_good)
            }
            _ => facts.covers(args, cx.dictionary),
        }
    }

    /// Why it is no model of the clauses of `predicates`: I is a model iff T_P(I) ⊆ I (theorem 3.5).
    pub fn violation<'q>(
        &self,
        cx: &Context<'q>,
        predicates: &[PredId],
        outside: &mut dyn Judge<'q>,
    ) -> Result<Option<Violation<'q>>> {
        for &predicate in predicates.iter().filter(|id| self.facts.contains_key(*id)) {
            let mut rows = cx.rows(predicate).into_iter().flat_map(|rows| rows.iter());
            if let Some(row) = rows.find(|row| !self.satisfies(cx, predicate, row)) {
                return Ok(Some(Violation { predicate, args: row.into(), instance: None }));
            }
            for clause in &cx.program[predicate].clauses {
                let mut violation = None;
                self.consequences(cx, clause, Window::ALL, outside, |args, partial| {
                    if !self.satisfies(cx, predicate, &args) {
                        let instance = Some((&**clause, partial.clone()));
                        violation = Some(Violation { predicate, args, instance });
                    }
                    violation.is_none()
                })?;
                if violation.is_some() {
                    return Ok(violation);
                }
            }
        }
        Ok(None)
    }

    /// Gives `found` the head of each most general instance of a clause whose body holds, until it says no.
    pub(super) fn consequences<'q>(
        &self,
        cx: &Context<'q>,
        clause: &'q Clause,
        window: Window<'q>,
        outside: &mut dyn Judge<'q>,
        mut found: impl FnMut(Tuple, &Partial<'q>) -> bool,
    ) -> Result<()> {
        let mut partial = Partial::of_clause(cx, clause);
        window.newest.inspect(|call| partial.start_with(call));
        let mut reading = Reading { cx, interpretation: self, window, outside, stuck: None };
        let mut matches = Matches::new(partial);
        while let Some(partial) = matches.next(cx, &mut reading)? {
            reading.check()?;
            if !found(canonical(cx.dictionary, &partial.head(clause)), partial) {
                break;
            }
        }
        reading.check()
    }
}

fn is_better(cx: &Context, aggregator: Aggregator, new: Word, old: Word) -> bool {
    new != old && aggregator.prefers(new, old, cx.dictionary)
}

/// The atoms that differ from `args` in `column` at most.
pub(super) fn rivals(cx: &Context, facts: &Facts, args: &[Word], column: usize) -> Vec<u32> {
    let mut pattern = Tuple::from_slice(args);
    pattern[column] = Word::variable(0);
    let agrees =
        |at: &u32| (0..args.len()).all(|other| other == column || facts.row(*at)[other] == args[other]);
    facts.candidates(&pattern, 0..u32::MAX, cx.dictionary).into_iter().filter(agrees).collect()
}

/// An interpretation, as the source of facts for a body.
struct Reading<'a, 'q> {
    cx: &'a Context<'q>,
    interpretation: &'a Interpretation,
    window: Window<'q>,
    /// Decides what the interpretation cannot.
    outside: &'a mut dyn Judge<'q>,
    /// A literal that was reached with an input unbound.
    stuck: Option<&'q Span>,
}

impl Reading<'_, '_> {
    fn check(&self) -> Result<()> {
        self.stuck.map_or(Ok(()), |span| Err(super::flounders(span)))
    }
}

impl<'q> Source<'q> for Reading<'_, 'q> {
    fn facts(
        &mut self,
        call: &'q Goal,
        atom: &'q Atom,
        args: &[Word],
        partial: &Partial<'q>,
    ) -> Result<Alternatives<'q>> {
        let (cx, Window { before, newest }) = (self.cx, self.window);
        let found: Vec<_> = if let Some(facts) = self.interpretation.facts.get(&atom.predicate) {
            let first = if newest.is_some_and(|it| std::ptr::eq(it, call)) { before - 1 } else { 0 };
            let numbers = facts.candidates(args, first..before, cx.dictionary);
            numbers.into_iter().map(|at| Alternative::fact(facts.row(at), at)).collect()
        } else if !cx.is_table(atom.predicate) {
            let solutions = self.outside.solutions(call, &partial.values(), Wanted::All)?;
            return Ok(Alternative::of_solutions(cx, atom, &solutions));
        } else if before > 1 {
            return Ok(cx.stored(atom.predicate, args));
        } else {
            Vec::new()
        };
        Ok(Box::new(found.into_iter()))
    }

    fn attempt(&mut self, literal: &'q Goal, partial: &Partial<'q>) {
        if self.stuck.is_none() && !is_ready(self.cx, literal, &partial.bindings, 0) {
            self.stuck = literal.place();
        }
    }
}

impl<'q> Judge<'q> for Reading<'_, 'q> {
    fn solutions(&mut self, goal: &'q Goal, values: &[Word], wanted: Wanted) -> Result<Vec<Tuple>> {
        self.check()?;
        let (cx, mut is_known) = (self.cx, goal.impurity().is_none());
        goal.walk(&mut |part| {
            is_known &=
                !matches!(part, Goal::Call(it) if self.interpretation.unfinished.contains(&it.predicate));
        });
        if !is_known {
            return self.outside.solutions(goal, values, wanted);
        }
        let mut whole = Reading { window: Window::ALL, outside: &mut *self.outside, ..*self };
        let mut matches = Matches::new(Partial::of_goal(cx, goal, values));
        let (mut seen, mut solutions) = (HashSet::new(), Vec::new());
        while (wanted != Wanted::Any || solutions.is_empty())
            && let Some(partial) = matches.next(cx, &mut whole)?
        {
            let solution = canonical(cx.dictionary, &partial.values());
            solutions.extend(seen.insert(solution.clone()).then_some(solution));
            // A set of atoms has no order, so it cannot say which of two solutions comes first.
            if wanted == Wanted::First && solutions.len() > 1 {
                return self.outside.solutions(goal, values, wanted);
            }
        }
        whole.check().map(|()| solutions)
    }
}
