//! Proofs of least height, found from the goal down.
//!
//! Every call is tabled, and answers are accepted lowest first (see `table`), as in Knuth's
//! generalisation of Dijkstra's algorithm. The search is therefore fair, it ends on Datalog, and when one
//! proof is enough it touches only the calls that lie within that proof's height of the goal.
//!
//! A negation, an aggregate or a condition starts a search of its own. The tables of a search that ran to
//! its end are kept for all later ones. The premises of a step always come before it in `steps`.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::machine;
use super::order::{needed_arguments, views};
use super::table::{Consumer, Subject, Tables, Target, Work};
use crate::builtin::Purity;
use crate::program::{Atom, Clause, Goal, Plumbing, PredId, Tabling};
use crate::reference::{
    Alternative, Alternatives, Context, Judge, Matches, Partial, Premise, Source, Substitution, Tuple,
    Wanted, canonical, is_ready, subsumes,
};
use crate::report::{Diagnostic, Error, ErrorKind, Result, Span};
use crate::run::with_deep_stack;
use crate::term::Word;
use crate::top_down;

/// Searches within searches are taken to be a loop at this depth.
const MAX_NESTING: usize = 20_000;

/// A table takes about as much time and memory as this many steps.
const STEPS_PER_TABLE: u64 = 32;
const STEPS_PER_ANSWER: u64 = 4;

/// The library is run, not proved, on a list of this length: a table for each tail would take quadratic space.
const LONG_LIST: usize = 100;

/// A position in [`Prover::steps`].
pub type StepId = u32;

/// An atom, and why it holds.
#[derive(Clone)]
pub struct Step<'q> {
    pub predicate: PredId,
    pub args: Tuple,
    pub height: u32,
    pub reason: Reason<'q>,
}

#[derive(Clone)]
pub enum Reason<'q> {
    Stored,
    /// The top-down engine gave it, from clauses that have cuts.
    Run,
    /// An instance of a clause; with no clause, of a part of one, whose `values` are the step's `args`.
    /// The tag of a call among the premises is a row of a table, or else a step.
    Rule {
        clause: Option<&'q Clause>,
        values: Tuple,
        premises: Box<[Premise<'q>]>,
    },
}

pub struct Prover<'c, 'q> {
    pub cx: &'c Context<'q>,
    pub steps: Vec<Step<'q>>,
    /// The first literal that had to run with an input unbound.
    pub floundered: Option<&'q Span>,
    machine: top_down::Options,
    complete: HashMap<(PredId, Tuple), Rc<[StepId]>>,
    /// The goals being decided, by address.
    deciding: HashSet<(*const Goal, Tuple)>,
    /// By predicate: whether it is run, not proved.
    is_run: Vec<bool>,
    /// By predicate: whether its calls may be tried out of turn.
    pub(super) is_view: Vec<bool>,
    /// By predicate: the arguments that it tests and cannot bind.
    pub(super) needed: Vec<Vec<usize>>,
    may_be_infinite: bool,
}

/// The answers at the root of a search, and whether it ran to its end.
pub struct Found {
    pub answers: Vec<StepId>,
    pub is_all: bool,
}

impl<'c, 'q> Prover<'c, 'q> {
    pub fn new(cx: &'c Context<'q>, machine: top_down::Options) -> Result<Self> {
        machine::refuse_updates(cx.query)?;
        let is_run = cx.program.predicates().map(|(id, predicate)| match cx.is_library(id) {
            true => cx.query.dependencies.component(id).impurity.is_some(),
            false => predicate.clauses.iter().any(|clause| has_cut(&clause.body)),
        });
        let (steps, floundered, complete, deciding) = Default::default();
        let (is_run, may_be_infinite) = (is_run.collect(), cx.query.may_be_infinite());
        Ok(Self {
            cx,
            steps,
            floundered,
            machine,
            complete,
            deciding,
            is_run,
            is_view: views(cx),
            needed: needed_arguments(cx),
            may_be_infinite,
        })
    }

    /// Proves instances of a call, lowest first and up to `max_height`, until one is `enough`.
    pub fn prove(
        &mut self,
        id: PredId,
        args: &[Word],
        max_height: u32,
        enough: impl Fn(&[Word]) -> bool,
    ) -> Result<Found> {
        self.search(Subject::Call(id, canonical(self.cx.dictionary, args)), max_height, enough)
    }

    /// A proof of an atom for all values of its variables, if it has one.
    pub fn prove_atom(&mut self, id: PredId, args: &[Word]) -> Result<Option<StepId>> {
        let dictionary = self.cx.dictionary;
        let found = self.prove(id, args, u32::MAX, |answer| subsumes(dictionary, answer, args))?;
        Ok(found
            .answers
            .into_iter()
            .find(|&step| subsumes(dictionary, &self.steps[step as usize].args, args)))
    }

    /// Proves solutions of a part of a clause: all of them, or at least one.
    pub fn prove_goal(&mut self, goal: &'q Goal, values: &[Word], all: bool) -> Result<Vec<StepId>> {
        let key = (std::ptr::from_ref(goal), Tuple::from_slice(values));
        if self.deciding.len() >= MAX_NESTING || !self.deciding.insert(key.clone()) {
            let diagnostic = Diagnostic::error("this goal cannot be decided without its own outcome")
                .with_remedy("move the negation or the aggregate out of the recursion");
            return Err(Error::new(
                ErrorKind::Runtime,
                goal.place().into_iter().fold(diagnostic, Diagnostic::at),
            ));
        }
        // Only a search that ends leaves tables for the next one, so it is cut short only if it must be.
        let stops = !all && self.may_be_infinite;
        let found = self.search(Subject::Goal(goal, key.1.clone()), u32::MAX, |_| stops);
        self.deciding.remove(&key);
        Ok(found?.answers)
    }

    /// All the answers to a call, with their proofs.
    pub fn answers(&mut self, id: PredId, args: &[Word]) -> Result<Rc<[StepId]>> {
        let call = self.variant(id, args);
        if !self.complete.contains_key(&call) {
            self.search(Subject::Call(id, call.1.clone()), u32::MAX, |_| false)?;
        }
        Ok(self.complete[&call].clone())
    }

    /// The answers to a call of a body, as alternatives that are tagged as premises are.
    pub fn alternatives(&mut self, id: PredId, args: &[Word]) -> Result<Alternatives<'q>> {
        if self.cx.is_table(id) {
            return Ok(self.cx.stored(id, args));
        }
        let answers = self.answers(id, args)?;
        Ok(self.facts_of(&answers))
    }

    fn facts_of(&self, steps: &[StepId]) -> Alternatives<'q> {
        let facts = steps.iter().map(|&step| Alternative::fact(&self.steps[step as usize].args, step));
        Box::new(facts.collect::<Vec<_>>().into_iter())
    }

    /// The call that is tabled for these arguments. The best value is only known among all values.
    fn variant(&self, id: PredId, args: &[Word]) -> (PredId, Tuple) {
        let mut args = Tuple::from_slice(args);
        if let Some(Tabling::Best { column, .. }) = self.cx.program[id].tabling {
            args[column] = Word::variable(1 << 26);
        }
        (id, canonical(self.cx.dictionary, &args))
    }

    fn search(
        &mut self,
        root: Subject<'q>,
        max_height: u32,
        enough: impl Fn(&[Word]) -> bool,
    ) -> Result<Found> {
        let mut tables = Tables::new(root);
        while let Some((priority, at, work)) = tables.next() {
            let is_over = priority > max_height
                || with_deep_stack(|| match work {
                    Work::Expand => self.expand(&mut tables, at).map(|()| false),
                    Work::Accept(step) => Ok(self.accept(&mut tables, at, step)?
                        && at == 0
                        && enough(&self.steps[step as usize].args)),
                })?;
            if is_over {
                return Ok(Found { answers: tables.tables.swap_remove(0).answers, is_all: false });
            }
        }
        for table in &mut tables.tables {
            if !table.best.is_empty() {
                table.answers = table.best.values().copied().collect();
                table.answers.sort_unstable();
            }
            if let Subject::Call(id, args) = &table.subject {
                self.complete.insert((*id, args.clone()), table.answers.as_slice().into());
            }
        }
        Ok(Found { answers: tables.tables.swap_remove(0).answers, is_all: true })
    }

    fn expand(&mut self, tables: &mut Tables<'q>, table: usize) -> Result<()> {
        let cx = self.cx;
        cx.spend(STEPS_PER_TABLE)?;
        let (id, args) = match tables.tables[table].subject.clone() {
            Subject::Goal(goal, values) => {
                return self.run(tables, Target { table, clause: None }, Partial::of_goal(cx, goal, &values));
            }
            Subject::Call(id, args) => (id, args),
        };
        let leaves =
            if self.is_run[id.index()] || (cx.is_library(id) && args.iter().any(|&arg| is_long(cx, arg))) {
                let call = cx.query.call_of(id);
                let answers = machine::run(cx, &self.machine, &call, &args, Wanted::All)?;
                answers.into_iter().map(|answer| (answer, Reason::Run)).collect()
            } else {
                for clause in &cx.program[id].clauses {
                    if let Some(partial) = Partial::of_call(cx, clause, &args) {
                        self.run(tables, Target { table, clause: Some(clause) }, partial)?;
                    }
                }
                let rows = cx.stored(id, &args).filter(|row| subsumes(cx.dictionary, &args, &row.tuple));
                rows.map(|row| (row.tuple, Reason::Stored)).collect::<Vec<_>>()
            };
        for (args, reason) in leaves {
            if tables.improves(table, &args, 1) {
                self.offer(tables, table, Step { predicate: id, args, height: 1, reason });
            }
        }
        Ok(())
    }

    fn offer(&mut self, tables: &mut Tables<'q>, table: usize, step: Step<'q>) {
        tables.offer(table, step.height, self.steps.len() as StepId);
        self.steps.push(step);
    }

    /// Takes a candidate as an answer and resumes those who wait for it, unless it has been bettered.
    fn accept(&mut self, tables: &mut Tables<'q>, at: usize, id: StepId) -> Result<bool> {
        let (step, table) = (&self.steps[id as usize], &mut tables.tables[at]);
        if table.heights[&step.args] < step.height {
            return Ok(false);
        }
        if let Some(Tabling::Best { column, aggregator }) = self.cx.program[step.predicate].tabling {
            let mut key = step.args.clone();
            let new = key.remove(column);
            let old = table.best.get(&key).map(|&old| self.steps[old as usize].args[column]);
            if new == Word::NULL || old.is_some_and(|old| !aggregator.prefers(new, old, self.cx.dictionary)) {
                return Ok(false);
            }
            table.best.insert(key, id);
        }
        table.answers.push(id);
        let answer = Alternative::fact(&step.args, id);
        for consumer in table.consumers.clone() {
            self.cx.tick()?;
            let mut partial = consumer.partial.clone();
            if partial.take(consumer.call, &consumer.args, &answer) {
                self.run(tables, consumer.target, partial)?;
            }
        }
        Ok(true)
    }

    /// Finishes a body with the answers known so far, and offers what it proves.
    fn run(&mut self, tables: &mut Tables<'q>, target: Target<'q>, partial: Partial<'q>) -> Result<()> {
        let (cx, mut matches) = (self.cx, Matches::new(partial));
        while let Some(partial) = matches.next(cx, &mut Expansion { prover: self, tables, target })? {
            let head = target.clause.map_or_else(|| partial.values(), |clause| partial.head(clause));
            let args = canonical(cx.dictionary, &head);
            let height = 1 + partial.premises.iter().map(|it| self.height_of(it, target)).max().unwrap_or(0);
            if tables.improves(target.table, &args, height) {
                cx.spend(STEPS_PER_ANSWER + partial.cost())?;
                let predicate = target.clause.map_or(cx.query.goal, |clause| clause.head.predicate);
                let (values, premises) =
                    (canonical(cx.dictionary, &partial.values()), partial.premises[..].into());
                let reason = Reason::Rule { clause: target.clause, values, premises };
                self.offer(tables, target.table, Step { predicate, args, height, reason });
            }
        }
        Ok(())
    }

    fn height_of(&self, premise: &Premise, target: Target) -> u32 {
        match premise.literal {
            Goal::Call(atom) if self.cx.is_table(atom.predicate) => 1,
            Goal::Call(atom) if !self.enters_library(target, atom) => self.steps[premise.tag as usize].height,
            _ => 0,
        }
    }

    fn enters_library(&self, from: Target, atom: &Atom) -> bool {
        self.cx.is_library(atom.predicate)
            && !from.clause.is_some_and(|it| self.cx.is_library(it.head.predicate))
    }

    /// Whether a goal has a logical reading, so that its solutions can be proved.
    pub fn can_prove(&self, goal: &Goal, values: &[Word]) -> bool {
        match goal {
            Goal::Builtin(call) => {
                call.builtin.purity() == Purity::Pure
                    && is_ready(self.cx, goal, &Substitution::of(self.cx.dictionary, values), 0)
            }
            Goal::Call(_) => true,
            Goal::And(_) | Goal::Or(_) | Goal::If(_) | Goal::Not(_) | Goal::Aggregate(_) => !has_cut(goal),
            _ => false,
        }
    }
}

fn is_long(cx: &Context, list: Word) -> bool {
    let tail = |&list: &Word| match cx.dictionary.as_compound(list)? {
        (Word::CONS, &[_, tail]) => Some(tail),
        _ => None,
    };
    std::iter::successors(Some(list), tail).nth(LONG_LIST).is_some()
}

fn has_cut(goal: &Goal) -> bool {
    goal.any(&|goal| matches!(goal, Goal::Cut(_)) || Plumbing::of(goal) == Some(Plumbing::Level))
}

impl<'q> Judge<'q> for Prover<'_, 'q> {
    fn solutions(&mut self, goal: &'q Goal, values: &[Word], wanted: Wanted) -> Result<Vec<Tuple>> {
        if self.can_prove(goal, values) && !(wanted == Wanted::First && self.may_be_infinite) {
            let steps = self.prove_goal(goal, values, wanted != Wanted::Any)?;
            // Only a run can tell which of several solutions comes first.
            if wanted != Wanted::First || steps.len() < 2 {
                return Ok(steps.into_iter().map(|step| self.steps[step as usize].args.clone()).collect());
            }
        }
        machine::run(self.cx, &self.machine, goal, values, wanted)
    }
}

/// The source of facts for one body within a search.
struct Expansion<'a, 'c, 'q> {
    prover: &'a mut Prover<'c, 'q>,
    tables: &'a mut Tables<'q>,
    target: Target<'q>,
}

impl<'q> Source<'q> for Expansion<'_, '_, 'q> {
    fn facts(
        &mut self,
        call: &'q Goal,
        atom: &'q Atom,
        args: &[Word],
        partial: &Partial<'q>,
    ) -> Result<Alternatives<'q>> {
        let (prover, target, id) = (&mut *self.prover, self.target, atom.predicate);
        let is_inside = || {
            target.clause.is_some_and(|it| prover.cx.query.dependencies.same_component(it.head.predicate, id))
        };
        if prover.cx.is_table(id)
            || prover.enters_library(target, atom)
            || (prover.cx.keeps_best(id) && !is_inside())
        {
            return prover.alternatives(id, args);
        }
        let variant = prover.variant(id, args);
        if let Some(answers) = prover.complete.get(&variant) {
            return Ok(prover.facts_of(answers));
        }
        let callee = self.tables.call(target.table, variant);
        let table = &mut self.tables.tables[callee];
        table.consumers.push(Rc::new(Consumer { target, partial: partial.clone(), call, args: args.into() }));
        Ok(prover.facts_of(&table.answers))
    }

    fn waits(&self, call: &Atom, partial: &Partial<'q>) -> bool {
        self.prover.waits(call, partial)
    }

    fn narrowest(&mut self, calls: &[&'q Atom], partial: &Partial<'q>) -> Result<Option<usize>> {
        self.prover.narrowest(calls, partial)
    }

    fn attempt(&mut self, literal: &'q Goal, partial: &Partial<'q>) {
        let is_library = || self.target.clause.is_some_and(|it| self.prover.cx.is_library(it.head.predicate));
        if self.prover.floundered.is_none()
            && !is_ready(self.prover.cx, literal, &partial.bindings, 0)
            && !is_library()
        {
            self.prover.floundered = literal.place();
        }
    }
}

impl<'q> Judge<'q> for Expansion<'_, '_, 'q> {
    fn solutions(&mut self, goal: &'q Goal, values: &[Word], wanted: Wanted) -> Result<Vec<Tuple>> {
        self.prover.solutions(goal, values, wanted)
    }
}
