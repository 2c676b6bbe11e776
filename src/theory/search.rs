//! A fair search for ground solutions of a formula.
//!
//! Each round is a depth-first resolution proof of bounded cost, and the bound grows from round to round.
//! When all that is left are tests of unbound variables, a value is guessed for one: a constant or a
//! constructor of the program, a number near one of its numbers, or a new constant. Later guesses cost more.
//!
//! What it finds is a candidate only. Nothing is concluded from it before an engine has confirmed it, and
//! nothing at all from its finding none.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use hashbrown::HashMap;

use super::formula::{HUGE, contains, free_in, is_variable, outline, size, variables};
use super::{Atom, Clause, Definition, Literal, Run, Theory};
use crate::builtin::Meaning;
use crate::program::Query;
use crate::reference::{Substitution, Tuple, canonical};
use crate::report::ErrorKind;
use crate::run::with_deep_stack;
use crate::term::{Number, Word};

const GREATEST_BOUND: u32 = 4096;
/// How many steps deciding one negation may take, beside twice the bound.
const NEGATION_STEPS: u64 = 1500;
const MOST_SYMBOLS: usize = 24;
/// How an opaque relation is run, and how many steps that counts for.
const OPAQUE: (Run, u64) =
    (Run { is_bottom_up: false, limit: 32, time: Some(Duration::from_millis(100)) }, 100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certainty {
    Sure,
    /// Some negation was taken to hold because the search for its goal was cut off.
    Doubtful,
}

type Found<'f, 't> = &'f mut dyn FnMut(&mut Search<'t>) -> ControlFlow<()>;

pub struct Search<'t> {
    theory: &'t Theory<'t>,
    bindings: Substitution<'t>,
    /// The values to guess, best first. A compound term stands for its outermost symbol.
    guesses: Vec<Word>,
    is_numeric: bool,
    /// The answers of opaque relations, if they may be run.
    opaque: Option<HashMap<Atom, Option<Vec<Tuple>>>>,
    bound: u32,
    steps: u64,
    /// How many guesses and how many doubtful negations the current branch has.
    guessed: usize,
    doubts: usize,
    /// Whether some branch was left unexplored.
    is_cut_off: bool,
}

impl<'t> Search<'t> {
    pub fn new(theory: &'t Theory<'t>, literals: &[Literal], runs_engines: bool) -> Self {
        let (guesses, is_numeric) = guesses(theory, literals);
        let (bindings, opaque) = (Substitution::new(theory.dictionary, 0), runs_engines.then(HashMap::new));
        Self {
            theory,
            bindings,
            guesses,
            is_numeric,
            opaque,
            bound: 0,
            steps: 0,
            guessed: 0,
            doubts: 0,
            is_cut_off: false,
        }
    }

    pub fn guesses(&self) -> &[Word] {
        &self.guesses
    }

    /// Offers ground instances of the head for which the body holds, cheapest first and with repeats, until
    /// one is accepted or the theory's steps are spent.
    pub fn find(&mut self, clause: &Clause, mut accept: impl FnMut(&[Word], Certainty) -> bool) -> bool {
        let (head, body) = self.import(clause);
        let (mut is_accepted, mut last_steps) = (false, 0);
        self.bound = 1;
        while self.bound <= GREATEST_BOUND && !is_accepted && self.theory.spend(1) {
            (self.steps, self.is_cut_off) = (0, false);
            _ = self.solve(&body, self.bound, &mut |search| {
                let certainty = if search.doubts == 0 { Certainty::Sure } else { Certainty::Doubtful };
                is_accepted = accept(&search.grounded(&head), certainty);
                if is_accepted { Break(()) } else { Continue(()) }
            });
            if !self.is_cut_off {
                break;
            }
            // Where a round costs little more than the last, long derivations are all there is to find.
            let stride = if self.bound >= 32 && self.steps < 4 * last_steps { self.bound / 2 } else { 1 };
            (self.bound, last_steps) = (self.bound + stride, self.steps);
        }
        is_accepted
    }

    fn import(&mut self, clause: &Clause) -> (Tuple, Vec<Literal>) {
        let (head, body) =
            clause.renamed(&mut || Word::variable(self.bindings.fresh(1)), self.theory.dictionary);
        (head, body.literals)
    }

    /// The terms, with a constant of its own for each variable that nothing constrains.
    fn grounded(&self, terms: &[Word]) -> Tuple {
        let d = self.theory.dictionary;
        let terms: Tuple = terms.iter().map(|&term| self.bindings.instance(term)).collect();
        let pairs: Vec<_> =
            variables(&terms, d).into_iter().zip((self.guessed..).map(|at| self.novel(at))).collect();
        terms.iter().map(|&term| super::formula::substitute(term, &pairs, d)).collect()
    }

    fn novel(&self, number: usize) -> Word {
        let d = self.theory.dictionary;
        match b"abcdfghijk".get(number) {
            _ if self.is_numeric => d.int(number as i64),
            Some(&letter) => d.text(&char::from(letter).to_string()),
            None => d.text(&format!("c{number}")),
        }
    }

    fn solve(&mut self, goals: &[Literal], budget: u32, found: Found<'_, 't>) -> ControlFlow<()> {
        self.steps += 1;
        if !self.theory.spend(1 + goals.len() as u64 / 4) {
            self.is_cut_off = true;
            return Break(());
        }
        if goals.is_empty() {
            return found(self);
        }
        let priorities = goals.iter().enumerate().filter_map(|(at, goal)| Some((self.priority(goal)?, at)));
        let Some((_, at)) = priorities.min() else { return self.guess(goals, budget, found) };
        let rest = || goals[..at].iter().chain(&goals[at + 1..]).cloned().collect::<Vec<_>>();
        with_deep_stack(|| match &goals[at] {
            Literal::Equal(a, b) => self.attempt(&[*a], &[*b], &rest(), budget, found),
            Literal::Not(inner) => {
                let Some(doubts) = self.fails(&inner.literals) else { return Continue(()) };
                self.doubts += doubts;
                let flow = self.solve(&rest(), budget, found);
                self.doubts -= doubts;
                flow
            }
            Literal::Atom(atom) => {
                self.resolve(&atom.map(|arg| self.bindings.instance(arg)), at, rest(), budget, found)
            }
        })
    }

    /// Lower goes first. `None` if the literal must wait for a variable.
    fn priority(&self, literal: &Literal) -> Option<usize> {
        let d = self.theory.dictionary;
        let is_ground = |term: Word| d.is_ground(self.bindings.instance(term));
        let atom = match literal {
            Literal::Equal(..) => return Some(0),
            Literal::Not(inner) => return inner.free(d).into_iter().all(is_ground).then_some(2),
            Literal::Atom(atom) => atom,
        };
        let relation = &self.theory[atom.relation];
        match &relation.definition {
            _ if relation.builtin.is_some_and(|it| it.mode(|at| is_ground(atom.args[at])).is_some()) => {
                Some(1)
            }
            Definition::Clauses(clauses) => {
                let args: Tuple = atom.args.iter().map(|&arg| self.bindings.walk(arg)).collect();
                Some(if clauses.iter().filter(|it| it.may_match(&args, d)).nth(1).is_none() { 1 } else { 3 })
            }
            Definition::Table(_) => Some(3),
            Definition::Opaque(..) => {
                let unbound = atom.args.iter().filter(|&&arg| !is_ground(arg)).count();
                (unbound <= 1).then_some(4)
            }
            Definition::Primitive => None,
        }
    }

    /// Goes on with `goals` if the terms unify.
    fn attempt(
        &mut self,
        left: &[Word],
        right: &[Word],
        goals: &[Literal],
        budget: u32,
        found: Found<'_, 't>,
    ) -> ControlFlow<()> {
        let mark = self.bindings.mark();
        let flow =
            if self.bindings.unify(left, right) { self.solve(goals, budget, found) } else { Continue(()) };
        self.bindings.undo(mark);
        flow
    }

    fn pay(&mut self, budget: u32, cost: u32) -> Option<u32> {
        self.is_cut_off |= cost > budget;
        budget.checked_sub(cost)
    }

    fn resolve(
        &mut self,
        atom: &Atom,
        at: usize,
        rest: Vec<Literal>,
        budget: u32,
        found: Found<'_, 't>,
    ) -> ControlFlow<()> {
        let (theory, d) = (self.theory, self.theory.dictionary);
        let weight = size(&atom.args, d);
        if !theory.spend(weight as u64 / 4)
            || weight >= HUGE && !atom.args.iter().all(|&arg| d.is_ground(arg))
        {
            self.is_cut_off = true;
            return Continue(());
        }
        if let Some(solutions) = theory.evaluate(atom) {
            return self.each(atom, solutions, &rest, budget, found);
        }
        match &theory[atom.relation].definition {
            Definition::Clauses(clauses) => {
                clauses.iter().filter(|it| it.may_match(&atom.args, d)).try_for_each(|clause| {
                    let Some(budget) = self.pay(budget, u32::from(!clause.body.literals.is_empty())) else {
                        return Continue(());
                    };
                    let (mark, (head, body)) = (self.bindings.mark(), self.import(clause));
                    let flow = self.attempt(
                        &atom.args,
                        &head,
                        &[&rest[..at], &body, &rest[at..]].concat(),
                        budget,
                        found,
                    );
                    self.bindings.undo(mark);
                    flow
                })
            }
            Definition::Table(table) => {
                theory.spend(table.len() as u64 / 256);
                let fits =
                    |row: &&[Word]| row.iter().zip(&atom.args).all(|(&a, &b)| a == b || !d.is_ground(b));
                self.each(atom, table.rows().iter().filter(fits).map(Tuple::from_slice), &rest, budget, found)
            }
            Definition::Opaque(clause, _) => match self.run(atom, clause) {
                Some(answers) if !answers.is_empty() || atom.args.iter().all(|&arg| d.is_ground(arg)) => {
                    self.is_cut_off |= !atom.args.iter().all(|&arg| d.is_ground(arg));
                    self.each(atom, answers.into_iter(), &rest, budget, found)?;
                    self.guess_instead(atom, rest, budget, found)
                }
                _ => {
                    self.is_cut_off = true;
                    self.guess_instead(atom, rest, budget, found)
                }
            },
            // It raised an error, so there is no telling whether it holds.
            Definition::Primitive => {
                self.is_cut_off = true;
                Continue(())
            }
        }
    }

    /// A procedure may accept values that it would not compute.
    fn guess_instead(
        &mut self,
        atom: &Atom,
        mut rest: Vec<Literal>,
        budget: u32,
        found: Found<'_, 't>,
    ) -> ControlFlow<()> {
        if self.opaque.is_none() || atom.args.iter().all(|&arg| self.theory.dictionary.is_ground(arg)) {
            return Continue(());
        }
        rest.insert(0, Literal::Atom(atom.clone()));
        self.pay(budget, 1).map_or(Continue(()), |budget| self.guess(&rest, budget, found))
    }

    fn each(
        &mut self,
        atom: &Atom,
        tuples: impl Iterator<Item = Tuple>,
        rest: &[Literal],
        budget: u32,
        found: Found<'_, 't>,
    ) -> ControlFlow<()> {
        for (tuple, number) in tuples.zip(1u32..) {
            let Some(budget) = self.pay(budget, number.ilog2()) else { break };
            let mark = self.bindings.mark();
            let flow = if self.bindings.unify_apart(&atom.args, &tuple) {
                self.solve(rest, budget, found)
            } else {
                Continue(())
            };
            self.bindings.undo(mark);
            flow?;
        }
        Continue(())
    }

    fn run(&mut self, atom: &Atom, clause: &crate::program::Clause) -> Option<Vec<Tuple>> {
        let (theory, (run, cost)) = (self.theory, OPAQUE);
        let call = Atom::new(atom.relation, canonical(theory.dictionary, &atom.args));
        let answers = self.opaque.as_mut()?.entry(call).or_insert_with_key(|call| {
            let rows = theory
                .engines
                .run(Query::of(theory.program, clause.instance(&call.args, theory.dictionary)), run);
            let is_slow = rows.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit);
            theory.spend(if is_slow { 200 * cost } else { cost });
            Some(rows.ok()?.iter().map(Tuple::from_slice).collect())
        });
        answers.clone()
    }

    /// `None` if the goals have a solution. Otherwise 1 if that is in doubt, and 0 if it is not.
    fn fails(&mut self, goals: &[Literal]) -> Option<usize> {
        let (outer, doubts) = (std::mem::take(&mut self.is_cut_off), self.doubts);
        let (theory, budget, mut is_solved) = (self.theory, 48 + 2 * self.bound, false);
        _ = theory.within(NEGATION_STEPS + 2 * u64::from(self.bound), || {
            self.solve(goals, budget, &mut |search| {
                is_solved = search.doubts == doubts;
                search.is_cut_off |= !is_solved;
                if is_solved { Break(()) } else { Continue(()) }
            })
        });
        let is_doubtful = std::mem::replace(&mut self.is_cut_off, outer);
        (!is_solved).then_some(usize::from(is_doubtful))
    }

    /// The values that a variable's place suggests: `[]` for the tail of a list, and for the `N` of
    /// `3 is N - 1` the neighbours of 3.
    fn hints(&self, variable: Word, goals: &[Literal]) -> Vec<Word> {
        let (d, mut hints) = (self.theory.dictionary, Vec::new());
        let tail = |list: Word| {
            std::iter::successors(Some(list), |&it| {
                d.as_compound(it).filter(|it| it.0 == Word::CONS)?.1.get(1).copied()
            })
            .skip(1)
            .last()
        };
        for goal in goals {
            goal.walk(&mut |literal| {
                let terms: Tuple = literal.terms().iter().map(|&it| self.bindings.instance(it)).collect();
                hints.extend(terms.iter().any(|&it| tail(it) == Some(variable)).then_some(Word::NIL));
                if literal.as_atom().is_some_and(|it| self.theory.is_evaluation(it))
                    && contains(terms[1], variable, d)
                    && let Some(result) = terms[0].as_small()
                {
                    hints.extend([d.int(result + 1), d.int(result - 1)]);
                }
            });
        }
        hints.dedup();
        hints
    }

    fn guess(&mut self, goals: &[Literal], budget: u32, found: Found<'_, 't>) -> ControlFlow<()> {
        let d = self.theory.dictionary;
        let inputs = goals.iter().map(|goal| {
            goal.as_atom()
                .filter(|it| self.theory.is_evaluation(it))
                .map_or_else(|| free_in([goal], d), |atom| variables(&atom.args[1..], d))
        });
        let inputs: Vec<Word> = inputs.flatten().map(|variable| self.bindings.instance(variable)).collect();
        let Some(&variable) = variables(&inputs, d).first() else { return Continue(()) };
        let mut values = self.hints(variable, goals);
        values.extend(
            [self.novel(self.guessed)]
                .iter()
                .chain(&self.guesses)
                .filter(|it| !values.contains(it))
                .copied()
                .collect::<Vec<_>>(),
        );
        self.is_cut_off = true;
        self.guessed += 1;
        let flow = values.into_iter().zip(1u32..).try_for_each(|(value, number)| {
            let Some(budget) = self.pay(budget, number.ilog2() + u32::from(value.is_compound())) else {
                return Continue(());
            };
            let mark = self.bindings.mark();
            let value = outline(value, || Word::variable(self.bindings.fresh(1)), d);
            let flow = self.attempt(&[variable], &[value], goals, budget, found);
            self.bindings.undo(mark);
            flow
        });
        self.guessed -= 1;
        flow
    }
}

/// The values worth guessing for a formula, and whether it depends on arithmetic.
fn guesses(theory: &Theory, literals: &[Literal]) -> (Vec<Word>, bool) {
    let (d, reachable) = (theory.dictionary, theory.reachable(literals));
    let is_arithmetic = |id| {
        theory[id]
            .builtin
            .is_some_and(|it| matches!(it.meaning, Meaning::Is | Meaning::Compare(_)) || it.name == "integer")
    };
    let (mut data, mut operands) = (Vec::new(), Vec::new());
    let mut collect = |literal: &Literal| {
        literal.walk(&mut |it| {
            let terms = if it.as_atom().is_some_and(|atom| is_arithmetic(atom.relation)) {
                &mut operands
            } else {
                &mut data
            };
            terms.extend(it.terms());
        });
    };
    literals.iter().for_each(&mut collect);
    let mut has_procedure = false;
    for &id in &reachable {
        for clause in theory[id].clauses().into_iter().flatten() {
            clause
                .body
                .literals
                .iter()
                .chain([&Literal::Atom(Atom::new(id, clause.head.clone()))])
                .for_each(&mut collect);
        }
        has_procedure |= matches!(theory[id].definition, Definition::Opaque(..));
    }
    if has_procedure {
        data.extend([Word::NIL, d.list(&[Word::variable(0)], Word::NIL)]);
    }
    let is_numeric = has_procedure || reachable.iter().any(|&id| is_arithmetic(id));
    let mut values: Vec<Word> =
        if is_numeric { [0, 1, -1].map(|it| d.int(it)).into() } else { vec![d.text("a")] };
    values.extend(symbols(data, theory));
    for number in symbols(operands, theory).into_iter().filter_map(|it| d.as_number(it)) {
        values.push(d.number(number));
        if let Number::Int(int) = number {
            values.extend([int.saturating_add(1), int.saturating_sub(1)].map(|it| d.int(it)));
        }
    }
    values.extend([
        d.int(2),
        d.int(3),
        d.number(Number::Float(0.5)),
        d.number(Number::Float(1.0)),
        d.text("a"),
        d.text("b"),
        Word::NULL,
    ]);
    values.extend((4..=10).map(|it| d.int(it)).chain([d.number(Number::Float(1e20))]).filter(|_| is_numeric));
    let mut seen = hashbrown::HashSet::new();
    values.retain(|&value| seen.insert(value));
    (values, is_numeric)
}

/// The first few constants and constructors within the terms, outermost first.
fn symbols(mut terms: Vec<Word>, theory: &Theory) -> Vec<Word> {
    let (mut found, mut next) = (Vec::new(), 0);
    while let Some(&term) = terms.get(next).filter(|_| found.len() < MOST_SYMBOLS && next < 10_000) {
        let symbol = outline(term, || Word::variable(0), theory.dictionary);
        found.extend((!is_variable(term) && !found.contains(&symbol)).then_some(symbol));
        terms.extend(theory.dictionary.as_compound(term).into_iter().flat_map(|(_, args)| args));
        next += 1;
    }
    found
}
