//! The dispatch loop, and the instructions that build and match terms.
//!
//! A jump through a table costs as much as a short instruction does. So an instruction that is mostly followed by one
//! other kind tests for that and runs it, and nothing inside an instruction has so many cases that it needs a table.

use smallvec::SmallVec;

use super::code::{
    Code, DISCARD, FAIL, Instruction, List, Native, Pc, Probe, ProcId, Reg, Slot, Template, Test,
};
use super::exception::Raised;
use super::machine::Machine;
use super::memory::{Cell, Tag};
use crate::report::Result;
use crate::term::{Number, Word};

/// Picks the next address with a jump. A conditional move would make the next instruction wait for the
/// data of this one, where a jump lets the processor run ahead.
#[inline(always)]
fn branch(holds: bool, next: Pc, otherwise: Pc) -> Pc {
    if holds {
        next
    } else {
        std::hint::cold_path();
        otherwise
    }
}

impl Machine<'_> {
    /// Runs from `pc` to the next answer, and says whether there was one.
    pub fn run(&mut self, mut pc: Pc) -> Result<bool> {
        loop {
            match self.execute(&mut pc) {
                Ok(found) => return Ok(found),
                Err(exception) => pc = self.raise(*exception, pc)?,
            }
        }
    }

    /// On an exception, `pc` is the instruction that raised it.
    #[inline(always)]
    fn execute(&mut self, pc: &mut Pc) -> Raised<bool> {
        use Instruction::*;
        loop {
            let next = *pc + 1;
            let or_else = |holds: bool, otherwise: Pc| branch(holds, next, otherwise);
            *pc = match self.code.instructions[*pc as usize] {
                Fail => FAIL,
                Halt(found) => return Ok(found),
                Jump(target) => target,
                Proceed => self.proceed(),
                Call { procedure, arity, moves } => self.enter_procedure(procedure, arity, moves)?,
                CallAndResume { procedure, arity, moves, live } => {
                    self.push_frame(next, live);
                    self.enter_procedure(procedure, arity, moves)?
                }
                Move(moves) => {
                    self.copy_registers(moves);
                    next
                }
                Frame { resume, live } => {
                    self.push_frame(resume, live);
                    next
                }
                Native { run, args } => or_else(self.native(run, args)?, FAIL),
                Routine { run, operand } => run(self, operand)?,

                Load { to, constant } => self.put(to, constant, next),
                Fresh { to } => {
                    let variable = self.heap.fresh();
                    self.put(to, variable, next)
                }
                Build { to, template } => {
                    let (term, _) = self.build(template);
                    self.put(to, term, next)
                }
                Match { reg, template, nested } => self.match_template(reg, template, next, nested),
                MatchPair { reg, head, tail } => or_else(self.match_pair(reg, head, tail), FAIL),
                MatchHead { reg, head, tail } => or_else(self.match_head(reg, head, tail), FAIL),
                MatchConstant { reg, constant } => {
                    or_else(self.heap.unify_constant(self.registers[reg], constant), FAIL)
                }
                Unify(a, b) => or_else(self.heap.unify(self.registers[a], self.registers[b]), FAIL),
                Nth { to, position, of, otherwise } => or_else(self.nth(to, position, of), otherwise),
                Functor { name, arity, of, otherwise } => {
                    or_else(self.name_and_arity(name, arity, of), otherwise)
                }

                Switch { reg, list, table } => self.switch(reg, list, table),
                Guard { probe, a, b, table } => self.guard(probe, a, b, table),
                Argument { to, of, index } => {
                    let term = self.heap.resolve(self.registers[of]);
                    self.registers[to] = self.heap[term.first_argument() + index as usize];
                    self.select_at(next)
                }
                Try { clause, arity } => {
                    self.push_choice(next, arity.into());
                    clause
                }
                Retry { clause } => self.retry(clause, next),
                Trust { clause } => self.trust(clause),
                Branch { otherwise, live } => {
                    self.push_choice(otherwise, 0);
                    self.saved.extend(self.code.list(live).iter().map(|&reg| self.registers[reg]));
                    next
                }
                Barrier { to } => self.put(to, Cell::level(self.barrier), next),
                Mark { to } => self.put(to, Cell::level(self.choices.len()), next),
                Cut(level) => {
                    self.cut(self.heap.deref(self.registers[level]).payload());
                    next
                }
                NeckCut => {
                    self.cut(self.barrier);
                    next
                }
                SoftCut(level) => {
                    self.choices[self.registers[level].payload()].alternative = DISCARD;
                    next
                }

                Unary { function, to, a, otherwise } => or_else(self.unary(function, to, a)?, otherwise),
                Binary { function, to, a, b, otherwise } => {
                    or_else(self.binary(function, to, a, self.heap.deref(self.registers[b]))?, otherwise)
                }
                BinaryInt { function, to, a, b, otherwise } => {
                    or_else(self.binary(function, to, a, Cell::small(b))?, otherwise)
                }
                Sum { function, to, a, b, otherwise } => {
                    or_else(self.sum(function, to, a, self.heap.deref(self.registers[b]))?, otherwise)
                }
                SumInt { function, to, a, b, otherwise } => {
                    or_else(self.sum(function, to, a, Cell::small(b))?, otherwise)
                }
                Compare { comparison, a, b, otherwise } => {
                    or_else(self.compare(comparison, a, self.heap.deref(self.registers[b]))?, otherwise)
                }
                CompareInt { comparison, a, b, otherwise } => {
                    or_else(self.compare(comparison, a, Cell::small(b))?, otherwise)
                }
                Bound { reg, otherwise } => {
                    or_else(!self.heap.deref(self.registers[reg]).is_ref(), otherwise)
                }
                Test { test, a, b, otherwise } => or_else(self.test(test, a, b), otherwise),
            };
            if *pc == FAIL {
                *pc = self.next_alternative();
            }
        }
    }

    #[inline(always)]
    fn put(&mut self, to: Reg, value: Cell, next: Pc) -> Pc {
        self.registers[to] = value;
        next
    }

    #[inline(always)]
    fn next_alternative(&mut self) -> Pc {
        let alternative = self.backtrack();
        match self.code.instructions[alternative as usize] {
            Instruction::Trust { clause } => self.trust(clause),
            Instruction::Retry { clause } => self.retry(clause, alternative + 1),
            _ => alternative,
        }
    }

    #[inline(always)]
    fn retry(&mut self, clause: Pc, next: Pc) -> Pc {
        self.choice().alternative = next;
        self.barrier = self.choices.len() - 1;
        clause
    }

    #[inline(always)]
    fn trust(&mut self, clause: Pc) -> Pc {
        self.pop_choice();
        self.barrier = self.choices.len();
        clause
    }

    #[inline(always)]
    fn enter_procedure(&mut self, procedure: ProcId, arity: Reg, moves: List) -> Raised<Pc> {
        self.copy_registers(moves);
        let entry = self.call(procedure, arity.into())?;
        Ok(self.select_at(entry))
    }

    /// Runs the instruction at `pc` if it selects among clauses.
    #[inline(always)]
    fn select_at(&mut self, pc: Pc) -> Pc {
        match self.code.instructions[pc as usize] {
            Instruction::Switch { reg, list, table } => self.switch(reg, list, table),
            Instruction::Guard { probe, a, b, table } => self.guard(probe, a, b, table),
            _ => pc,
        }
    }

    #[inline(always)]
    fn guard(&mut self, probe: Probe, a: Reg, b: Reg, table: u32) -> Pc {
        let (x, y) = (self.heap.deref(self.registers[a]), self.heap.deref(self.registers[b]));
        let outcome = match (probe, x.int_order(y)) {
            (Probe::Order, Some(order)) => (order as i8 + 1) as usize,
            (Probe::Type(test), _) if !x.is_ref() => self.test(test, a, b).into(),
            _ => Probe::OUTCOMES - 1,
        };
        self.code.outcomes[table as usize][outcome]
    }

    #[inline(always)]
    fn copy_registers(&mut self, moves: List) {
        if moves != Code::EMPTY {
            // A loop with a count would be unrolled, which costs more than its few rounds.
            let pairs = self.code.operands[moves as usize + 1..].as_chunks().0;
            for &[to, from] in pairs.iter().take_while(|&&[to, _]| to != Code::END) {
                self.registers[to] = self.registers[from];
            }
        }
    }

    #[inline(always)]
    fn push_frame(&mut self, resume: Pc, live: List) {
        let (live, frame) = (self.code.list(live), Cell::new(Tag::Struct, self.heap.top()));
        self.heap.extend([Cell::header(Word::from_bits(resume), live.len() + 1), self.frame]);
        self.heap.extend(live.iter().map(|&reg| self.registers[reg]));
        self.frame = frame;
    }

    #[inline(always)]
    pub fn proceed(&mut self) -> Pc {
        let address = self.frame.payload();
        let header = self.heap[address];
        let cells = self.heap.slice(address + 1..address + 1 + header.arity());
        self.frame = cells[0];
        self.registers.fill(&cells[1..]);
        header.word().bits()
    }

    #[inline(never)]
    fn native(&mut self, run: Native, args: List) -> Raised<bool> {
        let cell = |&reg: &Reg| self.registers[reg];
        match self.code.list(args) {
            [a, b] => {
                let args = [a, b].map(cell);
                run(self, &args)
            }
            [a, b, c] => {
                let args = [a, b, c].map(cell);
                run(self, &args)
            }
            args => {
                let args: SmallVec<[_; 4]> = args.iter().map(cell).collect();
                run(self, &args)
            }
        }
    }

    #[inline(always)]
    fn switch(&mut self, reg: Reg, list: Pc, table: u32) -> Pc {
        let mut term = self.registers[reg];
        if term.tag() != Tag::List {
            term = self.heap.resolve(term);
            self.registers[reg] = term;
        }
        if term.tag() == Tag::List {
            return match self.code.instructions[list as usize] {
                Instruction::MatchPair { reg: matched, head, tail } if matched == reg => {
                    self.split_pair(term, head, tail);
                    list + 1
                }
                _ => list,
            };
        }
        let table = &self.code.switches[table as usize];
        if term.is_ref() {
            return table.unbound;
        }
        let key = self.heap.key(term);
        match table.few.iter().find(|&&(other, _)| other == key) {
            Some(&(_, target)) => target,
            None if table.many.is_empty() => table.other,
            None => table.many.get(&key).copied().unwrap_or(table.other),
        }
    }

    /// Builds a term, and says whether it may hold variables that are older than itself.
    #[inline(always)]
    fn build(&mut self, Template { start, size, is_list }: Template) -> (Cell, bool) {
        let term = Cell::new(if is_list { Tag::List } else { Tag::Struct }, self.heap.top());
        let mut is_open = false;
        for &slot in &self.code.slots[start as usize..][..size as usize] {
            match slot {
                Slot::Fixed(cell, _) => self.heap.push(cell.shifted(self.heap.top())),
                Slot::First(reg) => self.registers[reg] = self.heap.fresh_argument(),
                Slot::Value(reg) => {
                    let value = self.heap.embed(self.registers[reg]);
                    is_open |= value.is_ref() | value.may_hold_variables();
                    self.heap.push(value);
                }
            }
        }
        (term, is_open)
    }

    /// Binds a variable to a term that was just built, and that may have embedded it.
    #[inline(always)]
    fn bind_built(&mut self, variable: Cell, term: Cell, is_open: bool) -> bool {
        if is_open && !self.heap[variable.payload()].is_loose() && self.heap.occurs(variable, term) {
            return false;
        }
        self.heap.set(variable.payload(), term);
        true
    }

    #[inline(always)]
    fn match_template(&mut self, reg: Reg, template: Template, next: Pc, nested: u16) -> Pc {
        let (term, start) = (self.heap.resolve(self.registers[reg]), template.start as usize);
        if !term.has_arguments() {
            if !term.is_ref() {
                return FAIL;
            }
            let (built, is_open) = self.build(template);
            return branch(self.bind_built(term, built, is_open), next + Pc::from(nested), FAIL);
        }
        let (slots, first) = match (term.tag() == Tag::List, template.is_list, self.code.slots[start]) {
            (true, true, _) => (start..start + 2, term.payload()),
            (false, false, Slot::Fixed(header, _)) if header == self.heap[term.payload()] => {
                (start + 1..start + 1 + header.arity(), term.payload() + 1)
            }
            _ => return FAIL,
        };
        for (&slot, address) in self.code.slots[slots].iter().zip(first..) {
            let argument = self.heap[address];
            let matches = match slot {
                Slot::Fixed(constant, _) if !constant.is_pointer() => {
                    self.heap.unify_constant(argument, constant)
                }
                Slot::First(reg) | Slot::Fixed(_, reg) => {
                    self.registers[reg] = argument;
                    true
                }
                Slot::Value(reg) => self.heap.unify(self.registers[reg], argument),
            };
            if !matches {
                return FAIL;
            }
        }
        next
    }

    #[inline(always)]
    fn match_pair(&mut self, reg: Reg, head: Reg, tail: Reg) -> bool {
        let list = self.heap.resolve(self.registers[reg]);
        if list.tag() == Tag::List {
            self.split_pair(list, head, tail);
        } else if list.is_ref() {
            let top = self.heap.top();
            let pair = [top, top + 1].map(|address| Cell::new(Tag::Ref, address));
            self.heap.extend(pair);
            self.heap.set(list.payload(), Cell::new(Tag::List, top));
            [self.registers[head], self.registers[tail]] = pair;
        } else {
            return false;
        }
        true
    }

    #[inline(always)]
    fn split_pair(&mut self, list: Cell, head: Reg, tail: Reg) {
        let pair = self.heap.slice(list.payload()..list.payload() + 2);
        (self.registers[head], self.registers[tail]) = (pair[0], pair[1]);
    }

    #[inline(always)]
    fn match_head(&mut self, reg: Reg, head: Reg, tail: Reg) -> bool {
        let (list, item) = (self.heap.resolve(self.registers[reg]), self.registers[head]);
        if list.is_ref() {
            let (item, top) = (self.heap.embed(item), self.heap.top());
            let rest = Cell::new(Tag::Ref, top + 1);
            self.heap.extend([item, rest]);
            self.registers[tail] = rest;
            self.bind_built(list, Cell::new(Tag::List, top), item.is_ref() | item.may_hold_variables())
        } else if list.tag() == Tag::List {
            self.registers[tail] = self.heap[list.payload() + 1];
            self.heap.unify(item, self.heap[list.payload()])
        } else {
            false
        }
    }

    #[inline(always)]
    fn nth(&mut self, to: Reg, position: Reg, of: Reg) -> bool {
        let term = self.heap.resolve(self.registers[of]);
        let at = self.heap.deref(self.registers[position]).as_int().unwrap_or(0).wrapping_sub(1) as usize;
        let address = self.heap.arguments(term).nth(at);
        address.map(|address| self.registers[to] = self.heap[address]).is_some()
    }

    #[inline(always)]
    fn name_and_arity(&mut self, name: Reg, arity: Reg, of: Reg) -> bool {
        let term = self.heap.resolve(self.registers[of]);
        let (text, count) =
            self.heap.callable(term).map_or((term, 0), |(name, args)| (Cell::atom(name), args.len()));
        (self.registers[name], self.registers[arity]) = (text, Cell::count(count));
        !term.is_ref()
    }

    #[inline(always)]
    fn test(&mut self, test: Test, a: Reg, b: Reg) -> bool {
        let (a, b) = (self.heap.deref(self.registers[a]), self.registers[b]);
        let is_compound =
            || matches!(a.tag(), Tag::List | Tag::Struct) || (a.tag() == Tag::Word && a.word().is_compound());
        match test {
            Test::Var => a.is_ref(),
            Test::Text => a.is_text(),
            Test::Number => self.heap.as_number(a).is_some(),
            Test::Integer => matches!(self.heap.as_number(a), Some(Number::Int(_))),
            Test::Float => matches!(self.heap.as_number(a), Some(Number::Float(_))),
            Test::Atomic => !a.is_ref() && !is_compound(),
            Test::Compound => is_compound(),
            Test::Callable => a.is_text() || is_compound(),
            Test::Suspended => self.is_suspension(a),
            Test::NotUnifiable => !self.heap.unifiable(a, b),
            Test::Order(comparison) => comparison.accepts(self.heap.compare(a, b)),
        }
    }
}
