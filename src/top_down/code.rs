//! The machine's instructions, and the store of compiled code.
//!
//! The machine has registers and no environments. A call passes its arguments in registers 0 and up, and
//! destroys all the others. What is needed afterwards goes into a *frame*: an immutable structure on the
//! heap that holds a return address, the previous frame and the live registers, which returning puts back
//! in registers 0 and up. A continuation is thus an ordinary term, that can be kept, copied and collected.

use hashbrown::HashMap;

use super::exception::Raised;
use super::machine::Machine;
use super::memory::Cell;
use super::{coroutine, dynamic, exception, generator, narrowing, native, scan, tabling};
use crate::builtin::Builtin;
use crate::report::Span;
use crate::term::{Comparison, Function};

/// The address of an instruction.
pub type Pc = u32;
pub type Reg = u16;
/// A place in [`Code::operands`], which holds a length and then that many registers.
pub type List = u32;
/// A predicate's place among the machine's procedures.
pub type ProcId = u32;

/// A built-in that succeeds at most once, and leaves the registers alone.
pub type Native = fn(&mut Machine, &[Cell]) -> Raised<bool>;
/// A piece of the machine that is called as a predicate is. It gets an operand and says where to go on.
pub type Routine = fn(&mut Machine, u32) -> Raised<Pc>;

/// An instruction that cannot go on backtracks, unless it has an `otherwise` to jump to.
#[derive(Clone, Copy)]
pub enum Instruction {
    Fail,
    /// Leaves the machine, with or without an answer in the registers.
    Halt(bool),
    Jump(Pc),
    /// Returns to the current frame.
    Proceed,
    /// Copies registers, given as pairs of target and source, and jumps to a procedure.
    Call {
        procedure: ProcId,
        arity: Reg,
        moves: List,
    },
    /// A `Frame` for the next instruction, and then a `Call`.
    CallAndResume {
        procedure: ProcId,
        arity: Reg,
        moves: List,
        live: List,
    },
    Move(List),
    /// Pushes a frame.
    Frame {
        resume: Pc,
        live: List,
    },
    Native {
        run: Native,
        args: List,
    },
    Routine {
        run: Routine,
        operand: u32,
    },

    Load {
        to: Reg,
        constant: Cell,
    },
    Fresh {
        to: Reg,
    },
    Build {
        to: Reg,
        template: Template,
    },
    /// Unifies with a template. The `nested` instructions that follow match its compound arguments, and
    /// are skipped if the whole term had to be built.
    Match {
        reg: Reg,
        template: Template,
        nested: u16,
    },
    /// `Match` for a list cell of two new variables.
    MatchPair {
        reg: Reg,
        head: Reg,
        tail: Reg,
    },
    /// `Match` for a list cell of a known head and a new variable.
    MatchHead {
        reg: Reg,
        head: Reg,
        tail: Reg,
    },
    MatchConstant {
        reg: Reg,
        constant: Cell,
    },
    Unify(Reg, Reg),
    /// `arg/3`, if it is given a compound term and one of its positions.
    Nth {
        to: Reg,
        position: Reg,
        of: Reg,
        otherwise: Pc,
    },
    /// `functor/3`, if its term is bound.
    Functor {
        name: Reg,
        arity: Reg,
        of: Reg,
        otherwise: Pc,
    },

    /// Jumps by the key of a term, through [`Code::switches`] unless the term is a list cell.
    Switch {
        reg: Reg,
        list: Pc,
        table: u32,
    },
    /// Jumps by the outcome of a probe, through [`Code::outcomes`].
    Guard {
        probe: Probe,
        a: Reg,
        b: Reg,
        table: u32,
    },
    /// Fetches an argument of a compound term for a `Switch`.
    Argument {
        to: Reg,
        of: Reg,
        index: u32,
    },
    /// Pushes a choice point for the next instruction, and jumps to a clause.
    Try {
        clause: Pc,
        arity: Reg,
    },
    Retry {
        clause: Pc,
    },
    /// Pops the choice point and jumps.
    Trust {
        clause: Pc,
    },
    /// Pushes a choice point within a clause. It puts the `live` registers back in 0 and up.
    Branch {
        otherwise: Pc,
        live: List,
    },
    /// Notes the height that the choice stack had when the procedure was called.
    Barrier {
        to: Reg,
    },
    /// Notes the present height of the choice stack.
    Mark {
        to: Reg,
    },
    Cut(Reg),
    /// A cut that no call comes before.
    NeckCut,
    /// Disables the choice point just above a mark.
    SoftCut(Reg),

    Unary {
        function: Function,
        to: Reg,
        a: Reg,
        otherwise: Pc,
    },
    Binary {
        function: Function,
        to: Reg,
        a: Reg,
        b: Reg,
        otherwise: Pc,
    },
    BinaryInt {
        function: Function,
        to: Reg,
        a: Reg,
        b: i32,
        otherwise: Pc,
    },
    /// As `Binary`, for `+` and `-`.
    Sum {
        function: Function,
        to: Reg,
        a: Reg,
        b: Reg,
        otherwise: Pc,
    },
    SumInt {
        function: Function,
        to: Reg,
        a: Reg,
        b: i32,
        otherwise: Pc,
    },
    Compare {
        comparison: Comparison,
        a: Reg,
        b: Reg,
        otherwise: Pc,
    },
    CompareInt {
        comparison: Comparison,
        a: Reg,
        b: i32,
        otherwise: Pc,
    },
    Bound {
        reg: Reg,
        otherwise: Pc,
    },
    Test {
        test: Test,
        a: Reg,
        b: Reg,
        otherwise: Pc,
    },
}

const _: () = assert!(size_of::<Instruction>() == 16);

/// A look at the arguments of a call. The last outcome is for arguments of which it can tell nothing.
#[derive(Clone, Copy, PartialEq)]
pub enum Probe {
    /// Of two integers: less, equal or greater.
    Order,
    /// Of a term that is bound: the test fails, or it holds.
    Type(Test),
}

impl Probe {
    pub const OUTCOMES: usize = 4;
}

/// A test of one or two terms that binds nothing and raises no error.
#[derive(Clone, Copy, PartialEq)]
pub enum Test {
    Var,
    Text,
    Number,
    Integer,
    Float,
    Atomic,
    Compound,
    Callable,
    NotUnifiable,
    Suspended,
    /// In the standard order of terms.
    Order(Comparison),
}

/// The image of a compound term in [`Code::slots`]: its own cells, then those of each compound argument.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
pub struct Template {
    pub start: u32,
    pub size: u32,
    pub is_list: bool,
}

#[derive(Clone, Copy)]
pub enum Slot {
    /// A constant or the header of a structure. Or else a compound argument: a pointer relative to this slot, and
    /// where matching leaves it.
    Fixed(Cell, Reg),
    /// The first occurrence of a variable.
    First(Reg),
    Value(Reg),
}

/// Where a `Switch` goes.
pub struct Switch {
    /// Searched in order. If there are many keys, they are in `many` instead.
    pub few: Vec<(Cell, Pc)>,
    pub many: HashMap<Cell, Pc>,
    pub unbound: Pc,
    pub other: Pc,
}

/// What a stretch of code came from.
#[derive(Clone)]
pub struct Site {
    pub procedure: ProcId,
    /// The literal, unless the code chooses a clause.
    pub span: Option<Span>,
    /// Whether it lies within a goal all of whose answers are needed, such as a negation.
    pub sealed: bool,
}

/// Code is only ever added to, so addresses stay valid.
pub struct Code {
    pub instructions: Vec<Instruction>,
    pub operands: Vec<Reg>,
    pub slots: Vec<Slot>,
    pub switches: Vec<Switch>,
    pub outcomes: Vec<[Pc; Probe::OUTCOMES]>,
    pub builtins: Vec<&'static Builtin>,
    /// In the order of their first addresses.
    sites: Vec<(Pc, Site)>,
}

/// Declares the instructions that lie at fixed addresses.
macro_rules! fixed {
    ($($(#[$doc:meta])* $name:ident = $instruction:expr,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Fixed { $($name,)* }
        $($(#[$doc])* pub const $name: Pc = Fixed::$name as Pc;)*
        const FIXED: &[Instruction] = &[$($instruction,)*];
    };
}

const fn routine(run: Routine) -> Instruction {
    Instruction::Routine { run, operand: 0 }
}

fixed! {
    FAIL = Instruction::Fail,
    PROCEED = Instruction::Proceed,
    ANSWER = Instruction::Halt(true),
    EXHAUSTED = Instruction::Halt(false),
    /// The alternative of a choice point that only saves a state.
    DISCARD = Instruction::Trust { clause: FAIL },
    NEXT_ROW = routine(scan::next_row),
    NEXT_SOLUTION = routine(generator::next_solution),
    NEXT_CLAUSE = routine(dynamic::next_clause),
    SOLVE = routine(native::solve),
    NEXT_ASSUMPTION = routine(super::world::next_assumption),
    LEAVE_CATCH = routine(exception::leave_catch),
    NEW_ANSWER = routine(tabling::new_answer),
    NEXT_ANSWER = routine(tabling::next_answer),
    EVALUATE = routine(tabling::evaluate),
    FEED = routine(tabling::feed),
    UPDATE = routine(narrowing::update),
    OPERATE = routine(narrowing::operate),
    UNIFY = routine(narrowing::unify),
    NORMALISE = routine(narrowing::normalise),
    EVALUATE_ALL = routine(narrowing::evaluate_all),
    BEGIN = routine(coroutine::begin),
    JOIN = routine(coroutine::join),
}

impl Code {
    /// The list of no registers.
    pub const EMPTY: List = 0;
    /// A pair of these follows each list.
    pub const END: Reg = Reg::MAX;

    pub fn new() -> Self {
        let (slots, switches, outcomes, builtins, sites) = Default::default();
        Self { instructions: FIXED.to_vec(), operands: vec![0], slots, switches, outcomes, builtins, sites }
    }

    pub fn here(&self) -> Pc {
        self.instructions.len() as Pc
    }

    pub fn emit(&mut self, instruction: Instruction) -> Pc {
        self.instructions.push(instruction);
        self.here() - 1
    }

    /// Makes the forward jump of the instruction `at` lead to the next one to be emitted.
    pub fn patch(&mut self, at: Pc) {
        use Instruction::*;
        let here = self.here();
        match &mut self.instructions[at as usize] {
            Jump(target) | Frame { resume: target, .. } | Routine { operand: target, .. } => *target = here,
            Branch { otherwise, .. }
            | Nth { otherwise, .. }
            | Functor { otherwise, .. }
            | Unary { otherwise, .. }
            | Binary { otherwise, .. }
            | BinaryInt { otherwise, .. }
            | Sum { otherwise, .. }
            | SumInt { otherwise, .. }
            | Compare { otherwise, .. }
            | CompareInt { otherwise, .. }
            | Bound { otherwise, .. }
            | Test { otherwise, .. } => *otherwise = here,
            _ => {}
        }
    }

    pub fn add_list(&mut self, registers: &[Reg]) -> List {
        if registers.is_empty() {
            return Self::EMPTY;
        }
        let list = self.operands.len() as List;
        self.operands.push(registers.len() as Reg);
        self.operands.extend(registers.iter().chain(&[Self::END; 2]));
        list
    }

    #[inline(always)]
    pub fn list(&self, list: List) -> &[Reg] {
        let start = list as usize + 1;
        &self.operands[start..start + usize::from(self.operands[list as usize])]
    }

    /// Says what the instructions emitted from now on come from.
    pub fn locate(&mut self, site: Site) {
        let here = self.here();
        self.sites.pop_if(|(start, _)| *start == here);
        self.sites.push((here, site));
    }

    pub fn site(&self, pc: Pc) -> Option<&Site> {
        let after = self.sites.partition_point(|&(start, _)| start <= pc);
        self.sites[..after].last().map(|(_, site)| site)
    }
}
