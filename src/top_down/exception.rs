//! Errors at run time, `throw/1` and `catch/3`.
//!
//! `catch/3` pushes a choice point to return to, and two frames: one that runs the recovery, and on top
//! of it one that skips the recovery when the goal succeeds. A `catch/3` is thus active exactly while
//! its frames are in the continuation, also after backtracking into it or resuming a coroutine.

use super::code::{DISCARD, LEAVE_CATCH, PROCEED, Pc, ProcId};
use super::machine::Machine;
use super::memory::{Cell, Record};
use crate::report::{Diagnostic, Error, ErrorKind, Result, Span};
use crate::run::{Advice, Stop};
use crate::term::{Fault, Word};

pub enum Exception {
    Fault(Fault),
    /// From `throw/1`.
    Ball(Record),
    /// The first argument of an ISO error term, and what to report if nothing catches it.
    Iso(Word, Diagnostic),
    /// A mistake that no program may catch. It is reported at the literal that is running.
    Mistake(Diagnostic),
    Fatal(Error),
}

/// Boxed, so that the result of a step fits in registers.
pub type Raised<T> = Result<T, Box<Exception>>;

impl From<Fault> for Box<Exception> {
    #[cold]
    fn from(fault: Fault) -> Self {
        Box::new(Exception::Fault(fault))
    }
}

impl From<Error> for Box<Exception> {
    fn from(error: Error) -> Self {
        Box::new(Exception::Fatal(error))
    }
}

/// Goes on at `goal`. The current frame is the recovery, and its first value is the catcher.
pub fn enter_catch(m: &mut Machine, goal: Pc) -> Raised<Pc> {
    m.push_choice(DISCARD, 0);
    m.frame = m.new_frame(LEAVE_CATCH, m.frame, &[Cell::level(m.choices.len()), Cell::count(m.bags.len())]);
    Ok(goal)
}

pub fn leave_catch(m: &mut Machine, _: u32) -> Raised<Pc> {
    m.discard_choice(m.registers[0].payload());
    m.frame = m.open_frame(m.frame).1;
    Ok(PROCEED)
}

impl Machine<'_> {
    /// Finds where to go on after the instruction at `pc` has raised an exception.
    pub fn raise(&mut self, exception: Exception, pc: Pc) -> Result<Pc> {
        // The value may yet come from a process that would have run first without the annotations.
        if matches!(exception, Exception::Fault(Fault::Unbound))
            && let Some(fork) = self.unfinished_on_the_left()
        {
            return self.request(fork).or_else(|deadlock| self.raise(*deadlock, pc));
        }
        let span = self.blame(pc);
        let runtime =
            |diagnostic: Diagnostic| Error::new(ErrorKind::Runtime, diagnostic.at_unless_placed(&span));
        let caught = match &exception {
            Exception::Fault(fault) => self.catch_error(self.formal(fault)),
            Exception::Iso(formal, _) => self.catch_error(*formal),
            Exception::Ball(ball) => self.catch(ball),
            Exception::Mistake(_) | Exception::Fatal(_) => false,
        };
        Err(match exception {
            _ if caught => return Ok(PROCEED),
            Exception::Fault(fault) => self.query.program.runtime_error(&fault, &span),
            Exception::Iso(_, diagnostic) | Exception::Mistake(diagnostic) => runtime(diagnostic),
            Exception::Ball(ball) => {
                let address = self.heap.restore(&ball);
                let message = format!("uncaught exception: {}", self.show(self.heap[address]));
                runtime(Diagnostic::error(message).with_remedy("handle it with catch/3"))
            }
            Exception::Fatal(error) => error,
        })
    }

    fn catch_error(&mut self, formal: Word) -> bool {
        let error = self.term("error", &[formal, Word::variable(0)]);
        let ball = self.heap.load(error, &mut Vec::new());
        let ball = self.heap.record(ball);
        self.catch(&ball)
    }

    /// Unwinds to the innermost `catch/3` that takes the ball, whose recovery becomes the current frame.
    fn catch(&mut self, ball: &Record) -> bool {
        loop {
            let Some((_, frame)) = self.frames(self.frame).find(|&(resume, _)| resume == LEAVE_CATCH) else {
                return false;
            };
            let (_, recovery, values) = self.open_frame(frame);
            let (height, bags) = (values[0].payload(), values[1].payload());
            self.unwind(height - 1);
            self.bags.truncate(bags);
            self.frame = recovery;
            let (catcher, address) = (self.open_frame(recovery).2[0], self.heap.restore(ball));
            if self.heap.unify(catcher, self.heap[address]) {
                self.discard_choice(height);
                return true;
            }
        }
    }

    /// The ISO description of a fault.
    fn formal(&self, fault: &Fault) -> Word {
        let dictionary = self.heap.dictionary;
        let simple = |name, what| self.term(name, &[dictionary.text(what)]);
        let culprit = fault.culprit(dictionary).unwrap_or(Word::NIL);
        match *fault {
            Fault::ZeroDivisor => simple("evaluation_error", "zero_divisor"),
            Fault::IntOverflow => simple("evaluation_error", "int_overflow"),
            Fault::FloatOverflow => simple("evaluation_error", "float_overflow"),
            Fault::Undefined => simple("evaluation_error", "undefined"),
            Fault::Unbound => dictionary.text("instantiation_error"),
            Fault::Type { expected: "evaluable", .. } => {
                let (name, args) = dictionary.as_compound(culprit).unwrap_or((culprit, &[]));
                self.term("type_error", &[dictionary.text("evaluable"), self.indicator(name, args.len())])
            }
            Fault::Type { expected, .. } => self.term("type_error", &[dictionary.text(expected), culprit]),
            Fault::Domain { expected, .. } => {
                self.term("domain_error", &[dictionary.text(expected), culprit])
            }
            Fault::Syntax(_) => simple("syntax_error", "illegal_number"),
            Fault::Cyclic => simple("representation_error", "acyclic_term"),
            _ => simple("resource_error", "dictionary"),
        }
    }

    pub fn term(&self, name: &str, args: &[Word]) -> Word {
        self.heap.dictionary.compound(self.heap.dictionary.text(name), args)
    }

    /// `name/arity`
    pub fn indicator(&self, name: Word, arity: usize) -> Word {
        self.term("/", &[name, self.heap.dictionary.int(arity as i64)])
    }

    /// A term as `writeq` writes it.
    pub fn show(&mut self, term: Cell) -> String {
        self.heap.word(term).map_or_else(|_| "a cyclic term".to_owned(), |word| self.query.program.show(word))
    }

    pub fn type_error(&mut self, expected: &'static str, found: Cell) -> Box<Exception> {
        if self.heap.deref(found).is_ref() {
            return Fault::Unbound.into();
        }
        self.heap.word(found).map_or_else(|fault| fault, |word| Fault::wrong_type(expected, word)).into()
    }

    pub fn domain_error(&mut self, expected: &'static str, found: Cell) -> Box<Exception> {
        self.heap.word(found).map_or_else(|fault| fault, |word| Fault::out_of_domain(expected, word)).into()
    }

    /// The literal at `pc`, or if that is not the user's, the nearest one in the continuation that is.
    fn blame(&self, pc: Pc) -> Span {
        let places = std::iter::once(pc).chain(self.frames(self.frame).map(|(resume, _)| resume - 1));
        let sites = places.filter_map(|pc| self.code.site(pc));
        let own =
            sites.filter(|site| self.procedures.is_users(site.procedure)).find_map(|site| site.span.clone());
        own.unwrap_or_else(|| self.query.clause().span.clone())
    }

    /// The error for a limit that was reached in `procedure`, or else in the current frame's.
    pub fn stopped(&self, stop: Stop, procedure: Option<ProcId>) -> Box<Exception> {
        let callers =
            self.frames(self.frame).filter_map(|(resume, _)| Some(self.code.site(resume - 1)?.procedure));
        let own = procedure.into_iter().chain(callers).find(|&id| self.procedures.is_users(id));
        let label = self.label(own.unwrap_or(self.query.goal.index() as ProcId));
        let advice = match self.query.advice() {
            _ if !self.options.tabling => Advice::Recursion,
            Advice::Join => Advice::Order,
            Advice::Recursion if self.query.reads_table() => Advice::RecursionOrOrder,
            other => other,
        };
        stop.advising(format!("running {label}"), advice).into()
    }
}
