//! `call/N`, `throw/1` and `halt/0`.

use smallvec::SmallVec;

use crate::builtin::{Builtin, Meaning};
use crate::program::{Author, IN_WORLD, RULE};
use crate::report::{Diagnostic, closest};
use crate::term::{Dictionary, Fault, Functor, Word};
use crate::top_down::code::{ANSWER, EXHAUSTED, Pc, ProcId, Reg, SOLVE};
use crate::top_down::compile::Source;
use crate::top_down::exception::{Exception, Raised};
use crate::top_down::machine::Machine;
use crate::top_down::memory::Cell;
use crate::top_down::narrowing::States;

/// Texts that the machine looks for often.
pub struct Names {
    pub truth: Cell,
    pub falsity: Cell,
    pub neck: Word,
    pub rule: Word,
    in_world: Word,
    /// The library predicate for `eq`.
    pub equal: Word,
    pub states: States,
    /// The results of `compare/3`.
    pub orders: [Cell; 3],
}

impl Names {
    pub fn new(dictionary: &Dictionary) -> Self {
        let atom = |text| Cell::atom(dictionary.text(text));
        Self {
            truth: atom("true"),
            rule: dictionary.text(RULE),
            in_world: dictionary.text(IN_WORLD),
            falsity: atom("false"),
            equal: dictionary.text("$equal"),
            states: States::new(dictionary),
            neck: dictionary.text(":-"),
            orders: ["<", "=", ">"].map(atom),
        }
    }
}

/// Calls the goal in the first register, with the other `count - 1` as further arguments.
pub fn call(m: &mut Machine, count: u32) -> Raised<Pc> {
    let goal = m.heap.resolve(m.registers[0]);
    let Some((name, given)) = m.heap.callable(goal) else { return Err(m.type_error("callable", goal)) };
    let args = m.heap.slice(given).iter().chain(&m.registers.first(count as usize)[1..]);
    let args: SmallVec<[Cell; 8]> = args.copied().collect();
    let functor = Functor { name, arity: args.len() };
    if let Some(procedure) = m.procedure_named(functor) {
        m.registers.fill(&args);
        return m.call(procedure, args.len());
    }
    if let [world, closure, rest @ ..] = &args[..]
        && name == m.names.in_world
        && !m.query.program.hypotheses.in_world.is_empty()
    {
        return call_in_world(m, *world, *closure, rest.into());
    }
    if !m.is_construct(functor) {
        return Err(m.unknown(functor));
    }
    m.registers[0] = m.heap.compound(name, &args);
    m.call_library("$call", 1)
}

/// Proves the goal in the first register, in which a cut goes back to the level in the second.
/// Conjunctions and calls are taken here, and the other constructs by the library.
pub fn solve(m: &mut Machine, _: u32) -> Raised<Pc> {
    let (mut goal, level) = (m.heap.resolve(m.registers[0]), m.registers[1]);
    if m.heap.key(goal) == Cell::header(Word::COMMA, 2) {
        m.frame = m.new_frame(SOLVE, m.frame, &[m.heap[goal.payload() + 2], level]);
        goal = m.heap.resolve(m.heap[goal.payload() + 1]);
    }
    if let Some((name, args)) = m.heap.callable(goal)
        && let Some(procedure) = m.procedure_named(Functor { name, arity: args.len() })
    {
        m.registers.fill(m.heap.slice(args.clone()));
        return m.call(procedure, args.len());
    }
    m.registers[0] = goal;
    m.call_library("$solve", 2)
}

/// As [`call`], under assumptions: a predicate that they can affect is given the world as well.
fn call_in_world(m: &mut Machine, world: Cell, mut closure: Cell, mut args: Vec<Cell>) -> Raised<Pc> {
    let (functor, procedure) = loop {
        let goal = m.heap.resolve(closure);
        let Some((name, given)) = m.heap.callable(goal) else { return Err(m.type_error("callable", goal)) };
        args.splice(0..0, m.heap.slice(given).iter().copied());
        let functor = Functor { name, arity: args.len() };
        match m.procedure_named(functor).map(|id| (id, m.procedures.all[id as usize].source)) {
            Some((_, Source::Builtin(builtin))) if builtin.name == "call" => closure = args.remove(0),
            procedure => break (functor, procedure),
        }
    };
    let mut library = |m: &mut Machine, name, more: &[Cell]| {
        args = [&[m.heap.compound(functor.name, &args)], more].concat();
        let id = m
            .query
            .program
            .library_predicate(Functor { name: m.heap.dictionary.text(name), arity: args.len() });
        id.expect("the library has what the machine calls")
    };
    let id = match procedure {
        Some((_, Source::Program(id))) => id,
        Some((id, Source::Builtin(_))) => {
            m.registers.fill(&args);
            return m.call(id, args.len());
        }
        None if m.is_construct(functor) => library(m, "$call", &[]),
        None if !m.is_assumed(functor, world)? => return Err(m.unknown(functor)),
        _ => library(m, "$call_assumed", &[world]),
    };
    let copy = m.query.program.hypotheses.in_world.get(&id).copied();
    args.extend(copy.map(|_| world));
    m.registers.fill(&args);
    m.call(copy.unwrap_or(id).index() as ProcId, args.len())
}

pub fn throw(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    if m.heap.deref(args[0]).is_ref() {
        return Err(Fault::Unbound.into());
    }
    Err(Box::new(Exception::Ball(m.heap.record(args[0]))))
}

/// Ends the search for answers. A script, which is a goal without variables, has then succeeded.
pub fn halt(m: &mut Machine, _: u32) -> Raised<Pc> {
    m.options.deepening = false;
    m.unwind(0);
    Ok(if m.query.clause().head.args.is_empty() { ANSWER } else { EXHAUSTED })
}

impl Machine<'_> {
    /// Whether it is a control construct, which the library's `'$call'/1` interprets.
    pub(super) fn is_construct(&self, Functor { name, arity }: Functor) -> bool {
        matches!(
            (self.heap.dictionary.name(name), arity),
            ("," | ";" | "->" | "*->" | "//" | "::", 2)
                | ("\\+", 1)
                | ("!" | "true" | "otherwise" | "fail" | "false", 0)
        )
    }

    /// What a goal with this name and arity calls.
    pub(super) fn procedure_named(&mut self, functor: Functor) -> Option<ProcId> {
        if let Some(&known) = self.procedures.named.get(&functor) {
            return Some(known);
        }
        let (name, program) = (self.heap.dictionary.name(functor.name), &self.query.program);
        let is_visible = !name.starts_with('$');
        let id = match program.lookup(functor).filter(|&id| is_visible || program[id].author == Author::User)
        {
            Some(id) if functor.arity <= Reg::MAX.into() => id.index() as ProcId,
            _ => {
                let builtin = Builtin::named(name, functor.arity);
                let builtin =
                    builtin.filter(|it| is_visible && !matches!(it.meaning, Meaning::Meta { .. }))?;
                self.procedures.add(functor, Source::Builtin(builtin), &mut self.code)
            }
        };
        self.procedures.named.insert(functor, id);
        Some(id)
    }

    /// Goes on with a predicate of the library, whose arguments are in the registers.
    pub fn call_library(&mut self, name: &str, arity: usize) -> Raised<Pc> {
        let functor = Functor { name: self.heap.dictionary.text(name), arity };
        let id =
            self.query.program.library_predicate(functor).expect("the library has what the machine calls");
        self.call(id.index() as ProcId, arity)
    }

    fn unknown(&self, Functor { name, arity }: Functor) -> Box<Exception> {
        let (program, dictionary) = (&self.query.program, self.heap.dictionary);
        let formal =
            self.term("existence_error", &[dictionary.text("procedure"), self.indicator(name, arity)]);
        let label = format!("{}/{arity}", program.show(name));
        let defined = || program.predicates().filter(|(_, predicate)| predicate.author != Author::System);
        let similar =
            closest(dictionary.name(name), defined().map(|(_, it)| dictionary.name(it.functor.name)));
        let remedy = match defined().find(|(_, it)| Some(dictionary.name(it.functor.name)) == similar) {
            Some((id, _)) => format!("did you mean {}?", program.label(id)),
            None => format!("define it, or declare it empty with `:- dynamic {label}.`"),
        };
        Box::new(Exception::Iso(
            formal,
            Diagnostic::error(format!("unknown predicate {label}")).with_remedy(remedy),
        ))
    }
}
