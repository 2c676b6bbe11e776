//! From clauses to instructions.
//!
//! A procedure is compiled when it is first called. [`translate`] turns each body into [`step`]s, with
//! [`waiting`] choosing their order; [`emit`] gives the steps registers; and [`index`] builds the code
//! that picks clauses. An index and an order of waiting literals can have very many cases, so each case
//! is compiled only when a run first comes to it.

mod emit;
mod guard;
mod index;
mod postpone;
mod registers;
mod step;
mod template;
mod translate;
mod waiting;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;

use self::emit::{Detour, Emitter};
use self::guard::Guard;
use self::index::{Head, Selection};
use self::registers::Allocation;
pub use self::step::Step;
use self::translate::{Deferred, Translator};
use super::code::{Code, Instruction, Pc, ProcId, Site};
use super::coroutine::{self, Alternatives};
use super::exception::{Exception, Raised};
use super::machine::Machine;
use super::{Options, dynamic, scan, search, tabling};
use crate::builtin::{Builtin, Meaning};
use crate::program::{Author, BuiltinCall, Clause, Goal, PredId, Query, Role, Tabling};
use crate::report::Diagnostic;
use crate::run::with_deep_stack;
use crate::term::{Functor, Term, Word};

/// A stored relation of at most this many rows is compiled, as if its rows were clauses.
pub const FEW_ROWS: usize = 32;

/// What the code of one run must be ready for. Code that needs none of it pays for none of it.
#[derive(Clone, Copy)]
pub struct Style {
    /// Some clause that the goal can reach starts a coroutine.
    pub coroutines: bool,
    pub deepening: bool,
}

impl Style {
    /// Whether the code marks the goals that must run without interruption.
    pub fn has_sections(self) -> bool {
        self.coroutines || self.deepening
    }
}

#[derive(Clone, Copy)]
pub enum Source {
    Program(PredId),
    /// A built-in that `call/N` has met.
    Builtin(&'static Builtin),
    /// A predicate that only `assert/1` has mentioned.
    Asserted,
}

pub struct Procedure {
    pub functor: Functor,
    pub source: Source,
    pub tabling: Option<Tabling>,
    /// Whether `assert/1` or `retract/1` has touched it, so that its clauses are in the database.
    pub changed: bool,
    is_users: bool,
    /// The instruction that compiles it.
    stub: Pc,
}

/// Code that has not been needed yet.
enum Pending {
    Selection(Box<Selection>),
    Conjunction(Box<(Deferred, Allocation, Site)>),
    Detour(Box<Detour>),
}

/// The predicates of the program, in their order, and then those that the run has added.
pub struct Procedures {
    /// Where each one starts.
    pub entries: Vec<Pc>,
    pub all: Vec<Procedure>,
    /// What `call/N` has looked up.
    pub named: HashMap<Functor, ProcId>,
    pub alternatives: Vec<Rc<Alternatives>>,
    pub style: Style,
    /// The arguments that each procedure's index has been built to look at.
    pub indexed: BTreeMap<ProcId, BTreeSet<usize>>,
    pending: Vec<Option<(Pc, Pending)>>,
}

impl Procedures {
    pub fn new(query: &Query, options: &Options, code: &mut Code) -> Self {
        let mut clauses = query.reachable.iter().flat_map(|&id| &query.program[id].clauses);
        let style = Style {
            coroutines: clauses.any(|clause| clause.starts_coroutines()),
            deepening: options.deepening,
        };
        let (entries, all, named, alternatives, indexed, pending) = Default::default();
        let mut procedures = Self { entries, all, named, alternatives, style, indexed, pending };
        for (id, predicate) in query.program.predicates() {
            let automatic = options.tabling
                && predicate.role == Role::Relation
                && query.dependencies.tables_automatically(id);
            let procedure = procedures.add(predicate.functor, Source::Program(id), code);
            let procedure = &mut procedures.all[procedure as usize];
            procedure.tabling = predicate.tabling.or(automatic.then_some(Tabling::All));
            procedure.is_users = predicate.author != Author::Library;
        }
        procedures
    }

    pub fn add(&mut self, functor: Functor, source: Source, code: &mut Code) -> ProcId {
        let id = self.all.len() as ProcId;
        let stub = code.emit(Instruction::Routine { run: compile_procedure, operand: id });
        let is_users = matches!(source, Source::Asserted);
        self.all.push(Procedure { functor, source, tabling: None, changed: false, is_users, stub });
        self.entries.push(stub);
        id
    }

    /// Has a procedure compiled again at its next call. Calls that are under way keep the old code.
    pub fn invalidate(&mut self, id: ProcId) {
        self.entries[id as usize] = self.all[id as usize].stub;
    }

    pub fn is_users(&self, id: ProcId) -> bool {
        self.all[id as usize].is_users
    }
}

fn compile_procedure(m: &mut Machine, id: ProcId) -> Raised<Pc> {
    let entry = with_deep_stack(|| m.compile(id))?;
    m.procedures.entries[id as usize] = entry;
    Ok(entry)
}

fn compile_pending(m: &mut Machine, number: u32) -> Raised<Pc> {
    let (stub, pending) = m.procedures.pending[number as usize].take().expect("a stub runs once");
    let target = with_deep_stack(|| match pending {
        Pending::Selection(selection) => Ok(m.compile_selection(*selection, stub)),
        Pending::Detour(detour) => detour.emit(m),
        Pending::Conjunction(parts) => {
            let (deferred, allocation, site) = *parts;
            let steps = Translator::resume(m, site.procedure, deferred);
            Emitter::new(m, site).body(&steps, allocation)
        }
    })?;
    m.code.instructions[stub as usize] = Instruction::Jump(target);
    Ok(target)
}

/// Whether a predicate and all that it calls are fixed, pure Datalog that makes no new values.
fn is_datalog(query: &Query, id: PredId) -> bool {
    query.dependencies.reachable(id).into_iter().all(|id| {
        let (predicate, component) = (&query.program[id], query.dependencies.component(id));
        let mut computes = false;
        for clause in &predicate.clauses {
            clause.body.walk(&mut |goal| {
                computes |= matches!(goal, Goal::If(_) | Goal::Aggregate(_))
                    || matches!(goal, Goal::Builtin(call) if matches!(call.builtin.meaning, Meaning::Is | Meaning::Relation { .. }));
            });
        }
        component.is_datalog && component.impurity.is_none() && !predicate.dynamic && !computes
    })
}

impl Machine<'_> {
    /// `name/arity`, for messages.
    pub fn label(&self, id: ProcId) -> String {
        match self.procedures.all[id as usize] {
            Procedure { source: Source::Program(id), .. } => self.query.program.label(id),
            Procedure { functor, .. } => {
                format!("{}/{}", self.query.program.show(functor.name), functor.arity)
            }
        }
    }

    /// Emits an instruction that compiles something when it is reached.
    fn postpone(&mut self, pending: Pending) -> Pc {
        let operand = self.procedures.pending.len() as u32;
        let stub = self.code.emit(Instruction::Routine { run: compile_pending, operand });
        self.procedures.pending.push(Some((stub, pending)));
        stub
    }

    fn emit_clause(&mut self, id: ProcId, head: &[Term], steps: &[Step]) -> Raised<Pc> {
        Emitter::new(self, Site { procedure: id, span: None, sealed: false }).clause(head, steps)
    }

    fn compile(&mut self, id: ProcId) -> Raised<Pc> {
        let Procedure { functor, source, tabling, changed, .. } = self.procedures.all[id as usize];
        let (args, style) = (Term::variables(0..functor.arity), self.procedures.style);
        let mut entry = match source {
            Source::Builtin(builtin) => {
                let span = self.query.clause().span.clone();
                let goal = Goal::Builtin(BuiltinCall { builtin, args: args.clone(), span });
                let steps = Translator::alone(self, id, &args, &goal);
                self.emit_clause(id, &args, &steps)?
            }
            Source::Program(predicate) if !changed => self.compile_definition(id, predicate)?,
            _ => {
                let call = Step::routine(dynamic::call, id, args.clone());
                let steps = if style.coroutines { coroutine::one_step(&args, call) } else { vec![call] };
                self.emit_clause(id, &args, &steps)?
            }
        };
        if let Some(tabling) = tabling {
            let is_datalog = tabling == Tabling::All
                && matches!(source, Source::Program(id) if is_datalog(&self.query, id));
            let call = Step::routine(
                tabling::call,
                self.tables.declare(id, functor.arity, tabling, entry, is_datalog),
                args.clone(),
            );
            let steps = if style.coroutines { coroutine::tabled_step(&args, call) } else { vec![call] };
            entry = self.emit_clause(id, &args, &steps)?;
        }
        let is_named = functor.name != Word::NIL && !self.heap.dictionary.name(functor.name).starts_with('$');
        let is_rewriting =
            matches!(source, Source::Program(id) if self.query.program[id].role == Role::Rewriting);
        let is_traced = self.options.trace.is_some() && is_named && !is_rewriting;
        if is_traced || style.deepening {
            let rest = std::mem::replace(&mut entry, self.code.here());
            self.code.locate(Site { procedure: id, span: None, sealed: false });
            if style.deepening {
                let run = if is_rewriting { search::rewrite } else { search::descend };
                self.code.emit(Instruction::Routine { run, operand: self.code.here() + 1 });
            }
            if is_traced {
                self.code
                    .emit(Instruction::Routine { run: search::trace_call, operand: self.code.here() + 1 });
            }
            self.code.emit(Instruction::Jump(rest));
        }
        Ok(entry)
    }

    /// Compiles a predicate's rows, and then its clauses.
    fn compile_definition(&mut self, id: ProcId, predicate: PredId) -> Raised<Pc> {
        let query = self.query.clone();
        let (predicate, mut heads) = (&query.program[predicate], Vec::new());
        let (args, coroutines) =
            (Term::variables(0..predicate.functor.arity), self.procedures.style.coroutines);
        let end = || coroutines.then(coroutine::end_step);
        match self.store.get(predicate.functor).filter(|_| predicate.stored).cloned() {
            Some(relation) if relation.len() > FEW_ROWS => {
                let scan = Step::routine(scan::scan, self.scans.add(id, relation), args.clone());
                let wait = coroutines.then(|| coroutine::await_inputs(args.clone(), true));
                let steps: Vec<Step> = wait.into_iter().chain([scan]).chain(end()).collect();
                heads.push(Head { code: self.emit_clause(id, &args, &steps)?, args, guard: None });
            }
            relation => {
                for row in relation.iter().flat_map(|relation| relation.rows().iter()) {
                    let args: Vec<Term> = row.iter().copied().map(Term::Const).collect();
                    heads.push(Head {
                        code: self.emit_clause(id, &args, end().as_slice())?,
                        args,
                        guard: None,
                    });
                }
            }
        }
        for clause in &predicate.clauses {
            // A control error comes before any test.
            let guard = Guard::of(clause).filter(|_| !clause.has_control());
            heads.push(Head {
                code: self.compile_clause(id, clause)?,
                args: clause.head.args.clone(),
                guard,
            });
        }
        let select = self.select(id, heads);
        if !coroutines {
            return Ok(select);
        }
        let entry = self.begin_step(id);
        self.code.emit(Instruction::Jump(select));
        Ok(entry)
    }

    fn compile_clause(&mut self, id: ProcId, clause: &Arc<Clause>) -> Raised<Pc> {
        let mut choices = Vec::new();
        for alternative in &clause.alternatives {
            let steps = Translator::clause(self, id, &alternative.clause);
            choices.push((
                alternative.marks.clone(),
                self.emit_clause(id, &alternative.clause.head.args, &steps)?,
            ));
        }
        match choices.first() {
            None => {
                let steps = Translator::clause(self, id, clause);
                return self.emit_clause(id, &clause.head.args, &steps);
            }
            Some((marks, code)) if marks.is_empty() => return Ok(*code),
            Some(_) => {}
        }
        let refuse = [
            Step::At(clause.head.span.clone()),
            Step::routine(coroutine::control_error, id, clause.head.args.clone()),
        ];
        let none = self.emit_clause(id, &clause.head.args, &refuse)?;
        self.procedures.alternatives.push(Rc::new(Alternatives { choices, none }));
        let operand = self.procedures.alternatives.len() as u32 - 1;
        Ok(self.code.emit(Instruction::Routine { run: coroutine::choose_alternative, operand }))
    }

    /// Emits the start of a resolution step that a coroutine may have to suspend.
    fn begin_step(&mut self, id: ProcId) -> Pc {
        let arity = self.procedures.all[id as usize].functor.arity;
        let live = self.code.add_list(&(0..arity).map(|reg| reg as _).collect::<Vec<_>>());
        self.code.locate(Site { procedure: id, span: None, sealed: false });
        let start = self.code.emit(Instruction::Frame { resume: self.code.here() + 2, live });
        self.code.emit(Instruction::Routine { run: coroutine::begin, operand: 0 });
        start
    }
}

fn too_large() -> Box<Exception> {
    let message = format!("a clause needs more than {} registers", super::code::Reg::MAX / 2);
    Box::new(Exception::Mistake(Diagnostic::error(message).with_remedy("split it into smaller clauses")))
}
