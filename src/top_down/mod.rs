//! The top-down engine: SLD resolution on an abstract machine, with tabling and IC-PROLOG's control.
//!
//! | Part | Its job |
//! | --- | --- |
//! | [`memory`] | Terms on the heap: unification, the occurs check, copying, garbage collection |
//! | [`code`], [`compile`] | The instructions, and the compiler from clauses |
//! | [`machine`], [`dispatch`], [`arithmetic`], [`exception`] | The machine's state and its dispatch loop |
//! | [`scan`], [`dynamic`], [`generator`], [`native`] | Stored rows, asserted clauses and built-ins |
//! | [`world`] | The assumptions that implications make |
//! | [`narrowing`] | Suspended calls of functions, and unification that evaluates them |
//! | [`tabling`], [`coroutine`], [`search`] | The rules that decide what runs next |

mod arithmetic;
mod code;
mod compile;
mod coroutine;
mod dispatch;
mod distinct;
mod dynamic;
mod exception;
mod generator;
mod machine;
mod memory;
mod narrowing;
mod native;
mod scan;
mod search;
mod tabling;
mod world;

use std::sync::Arc;

use self::code::{ANSWER, FAIL, Pc, ProcId};
use self::compile::FEW_ROWS;
use self::distinct::Seen;
use self::machine::{BUDGET, Machine};
use self::memory::{Cell, Numbering};
use crate::program::{Goal, Query, VarSet};
use crate::report::{Result, plural};
use crate::run::{Monitor, with_deep_stack};
use crate::store::Store;
use crate::term::{Dictionary, Word};

/// Where text goes that a run writes.
pub type Output = Arc<parking_lot::Mutex<dyn std::io::Write + Send>>;

#[derive(Clone)]
pub struct Options {
    pub occurs_check: bool,
    /// Whether recursive Datalog is tabled unasked. A `table` directive holds either way.
    pub tabling: bool,
    /// Prolog's strict order: no literal waits.
    pub leftmost: bool,
    pub deepening: bool,
    /// Whether a depth-first search gives way to deepening if it has to narrow.
    pub deepens_to_narrow: bool,
    /// For `write/1` and its kin.
    pub output: Output,
    pub trace: Option<Output>,
}

/// The answers to a query, found on demand.
pub struct Solver<'d> {
    machine: Machine<'d>,
    state: State,
    /// The answers so far, unless the goal cannot repeat one.
    seen: Option<Seen>,
    answer: Vec<Word>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Ready,
    Searching,
    Finished,
}

pub fn solve<'d>(
    query: Arc<Query>,
    store: Store,
    dictionary: &'d Dictionary,
    options: Options,
    monitor: Monitor,
) -> Result<Solver<'d>> {
    query.require_least_model("computed top-down")?;
    let rows = |functor| match store.get(functor) {
        Some(relation) => {
            (relation.len() <= FEW_ROWS).then(|| relation.rows().iter().map(<[Word]>::to_vec).collect())
        }
        None => Some(Vec::new()),
    };
    let query =
        with_deep_stack(|| query.lazy(&rows, options.tabling, !options.leftmost)).map_or(query, Arc::new);
    let machine = Machine::new(query, store, dictionary, options, monitor);
    let seen = may_repeat(&machine).then(Seen::default);
    Ok(Solver { machine, state: State::Ready, seen, answer: Vec::new() })
}

/// False if the goal is one call of a table or a stored relation, and shows all its variables.
fn may_repeat(machine: &Machine) -> bool {
    let clause = machine.query.clause();
    let Goal::Call(atom) = &clause.body else { return true };
    let is_set = machine.procedures.all[atom.predicate.index()].tabling.is_some()
        || machine.query.program[atom.predicate].clauses.is_empty();
    let may_restart = machine.query.program.has_functions();
    machine.options.deepening
        || may_restart
        || !is_set
        || !VarSet::of(&atom.args).is_subset(&VarSet::of(&clause.head.args))
}

impl Solver<'_> {
    /// The next distinct instance of the head of the query's clause, with its variables numbered from 0.
    pub fn next(&mut self) -> Result<Option<&[Word]>> {
        while self.state != State::Finished {
            let state = std::mem::replace(&mut self.state, State::Finished);
            let pc = if state == State::Ready { self.start() } else { FAIL };
            let machine = &mut self.machine;
            if !machine.run(pc)? {
                if machine.deepening.is_wanted {
                    self.start_deepening();
                } else if machine.options.deepening && machine.deepening.next_round(machine.counts.inferences)
                {
                    self.state = State::Ready;
                }
                continue;
            }
            let (query, dictionary) = (&machine.query, machine.heap.dictionary);
            let values = machine.registers.first(query.clause().head.args.len());
            let interned = machine.heap.intern(values, &mut Numbering::default(), &mut self.answer);
            let sound = interned.and_then(|()| dictionary.check_capacity());
            sound.map_err(|fault| query.program.runtime_error(&fault, &query.clause().span))?;
            if !self.answer.is_empty() {
                self.state = State::Searching;
            }
            if self.seen.as_mut().is_none_or(|seen| seen.insert(&self.answer)) {
                return Ok(Some(&self.answer));
            }
        }
        Ok(None)
    }

    /// Takes a new machine, since the code of this one counts no depth.
    fn start_deepening(&mut self) {
        let Machine { query, store, heap, options, monitor, .. } = &self.machine;
        let options = Options { deepening: true, ..options.clone() };
        let machine = Machine::new(query.clone(), store.clone(), heap.dictionary, options, monitor.clone());
        self.machine.counts = std::mem::replace(&mut self.machine, machine).counts;
        self.state = State::Ready;
    }

    /// Sets up the call of the goal, and returns where it starts.
    fn start(&mut self) -> Pc {
        let machine = &mut self.machine;
        if machine.deepening.bound == 0 {
            machine.deepening.next_round(0);
        }
        machine.heap.set(BUDGET, machine.deepening.budget());
        machine.start_process(Cell::NIL);
        let variables: Vec<Cell> =
            machine.query.clause().head.args.iter().map(|_| machine.heap.fresh()).collect();
        machine.registers.fill(&variables);
        machine.frame = machine.new_frame(ANSWER, Cell::NIL, &variables);
        machine.barrier = machine.choices.len();
        machine.procedures.entries[machine.query.goal.index()]
    }

    /// Names and values for `--stats`.
    pub fn statistics(&self) -> Vec<(String, String)> {
        let machine = &self.machine;
        let unless_zero = |count: u64| (count > 0).then(|| count.to_string());
        let counts = [
            ("inferences", Some(machine.counts.inferences.to_string())),
            ("suspensions", unless_zero(machine.counts.suspensions)),
            ("depth bound", machine.options.deepening.then(|| machine.deepening.bound.to_string())),
            ("tables", machine.table_statistics()),
            ("collections", unless_zero(machine.counts.collections)),
        ];
        let counts = counts.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?)));
        let accesses = machine
            .scans
            .accesses
            .iter()
            .map(|access| self.describe_access(access.procedure, &access.keys, access.calls));
        let own = machine.procedures.indexed.iter().filter(|&(&id, _)| machine.procedures.is_users(id));
        let clauses = own.map(|(&id, keys)| {
            ("clause index".to_owned(), format!("{} on {}", machine.label(id), arguments(keys)))
        });
        counts.chain(clauses).chain(accesses).collect()
    }

    fn describe_access(&self, procedure: ProcId, keys: &[usize], calls: u64) -> (String, String) {
        let label = self.machine.label(procedure);
        if keys.is_empty() {
            return ("scan".to_owned(), format!("{label}, {}", plural(calls as usize, "time")));
        }
        ("index".to_owned(), format!("{label} on {}, {}", arguments(keys), plural(calls as usize, "look-up")))
    }
}

/// `argument 1` or `arguments 1, 3`
fn arguments<'a>(columns: impl IntoIterator<Item = &'a usize>) -> String {
    let numbers: Vec<String> = columns.into_iter().map(|column| (column + 1).to_string()).collect();
    format!("{} {}", if numbers.len() == 1 { "argument" } else { "arguments" }, numbers.join(", "))
}
