//! Instructions that build terms, match them and evaluate them.

use super::emit::Emitter;
use super::step::Check;
use crate::term::{Function, Term, Var, Word};
use crate::top_down::code::{FAIL, Instruction, Pc, Reg, Slot, Template};
use crate::top_down::memory::{Cell, Tag};

/// A compound part of a term being laid out: the register it is matched in, its image, and how many
/// compound parts it has in turn.
type Part = (Reg, Template, u16);

impl Emitter<'_, '_> {
    fn constant(&self, word: Word) -> Cell {
        Cell::constant(word, self.m.heap.dictionary)
    }

    /// Gives a register to a variable that has none.
    pub fn introduce(&mut self, var: Var) -> Reg {
        let reg = self.take(self.registers.wish(var));
        self.registers.settle(var, reg);
        reg
    }

    /// The register that holds a term, which is built in the one wished for if it must be built.
    pub fn load(&mut self, term: &Term, wish: Option<usize>) -> Reg {
        if let Term::Var(var) = term {
            if let Some(home) = self.registers.home(*var) {
                return home;
            }
            let to = self.take(wish.or(self.registers.wish(*var)));
            self.registers.settle(*var, to);
            self.emit(Instruction::Fresh { to });
            return to;
        }
        let to = self.take(wish);
        match term {
            Term::Compound(name, args) => {
                let template = self.lay_out(*name, args, None);
                self.emit(Instruction::Build { to, template })
            }
            _ => self.emit(Instruction::Load {
                to,
                constant: self.constant(term.as_const().unwrap_or(Word::NIL)),
            }),
        };
        to
    }

    pub fn unify(&mut self, a: &Term, b: &Term) {
        let is_new = |term: &Term| matches!(term, Term::Var(var) if self.registers.home(*var).is_none());
        let (pattern, value) =
            if is_new(a) || (!is_new(b) && matches!(b, Term::Var(_))) { (a, b) } else { (b, a) };
        let wish = if let Term::Var(var) = pattern { self.registers.wish(*var) } else { None };
        let reg = self.load(value, wish);
        self.match_term(reg, pattern);
    }

    /// Unifies the content of a register with a term.
    pub fn match_term(&mut self, reg: Reg, term: &Term) {
        match term {
            Term::Var(var) => match self.registers.home(*var) {
                Some(home) if home == reg => {}
                Some(home) => _ = self.emit(Instruction::Unify(home, reg)),
                None => self.registers.settle(*var, reg),
            },
            Term::Const(word) => {
                _ = self.emit(Instruction::MatchConstant { reg, constant: self.constant(*word) })
            }
            Term::Compound(name, args) => {
                let mut parts = vec![];
                let template = self.lay_out(*name, args, Some(&mut parts));
                let whole = (reg, template, parts.len() as u16);
                [whole].into_iter().chain(parts).for_each(|part| self.match_part(part));
            }
        }
    }

    fn match_part(&mut self, (reg, template, nested): Part) {
        let instruction = match self.m.code.slots[template.start as usize..][..template.size as usize] {
            [Slot::First(head), Slot::First(tail)] => Instruction::MatchPair { reg, head, tail },
            [Slot::Value(head), Slot::First(tail)] => Instruction::MatchHead { reg, head, tail },
            _ => Instruction::Match { reg, template, nested },
        };
        self.emit(instruction);
    }

    /// Lays out the image of a compound term. Its variables are met in the same order whether it is built
    /// at one go or matched part by part, so both agree on which occurrence is the first.
    fn lay_out(&mut self, name: Word, args: &[Term], mut parts: Option<&mut Vec<Part>>) -> Template {
        let (start, header) = (self.m.code.slots.len(), Cell::header(name, args.len()));
        let is_list = header == Cell::CONS;
        self.m.code.slots.extend((!is_list).then_some(Slot::Fixed(header, 0)));
        let first = self.m.code.slots.len();
        for arg in args {
            let slot = match *arg {
                Term::Var(var) => {
                    self.registers.home(var).map_or_else(|| Slot::First(self.introduce(var)), Slot::Value)
                }
                Term::Const(word) => Slot::Fixed(self.constant(word), 0),
                Term::Compound(..) => Slot::Fixed(Cell::NIL, 0),
            };
            self.m.code.slots.push(slot);
        }
        for (arg, at) in args.iter().zip(first..) {
            let Term::Compound(name, args) = arg else { continue };
            let reg = if parts.is_some() { self.take(None) } else { 0 };
            let place = parts.as_ref().map_or(0, |parts| parts.len());
            let template = self.lay_out(*name, args, parts.as_deref_mut());
            if let Some(parts) = &mut parts {
                parts.insert(place, (reg, template, (parts.len() - place) as u16));
            }
            let tag = if template.is_list { Tag::List } else { Tag::Struct };
            self.m.code.slots[at] = Slot::Fixed(Cell::new(tag, template.start as usize - at), reg);
        }
        Template { start: start as u32, size: (self.m.code.slots.len() - start) as u32, is_list }
    }

    /// `result is expression`
    pub fn is(&mut self, result: &Term, expression: &Term) {
        let wish = if let Term::Var(var) = result { self.registers.wish(*var) } else { None };
        let value = self.apply(expression, wish, &mut Vec::new()).unwrap_or_else(|| {
            let (a, to) = (self.load(expression, None), self.take(wish));
            self.emit(Instruction::Unary { function: Function::Identity, to, a, otherwise: FAIL });
            to
        });
        self.match_term(value, result);
    }

    /// Emits the function that an expression starts with, if it does. Instructions that can meet `null`
    /// are added to `exits`.
    fn apply(&mut self, expression: &Term, wish: Option<usize>, exits: &mut Vec<Pc>) -> Option<Reg> {
        let dictionary = self.m.heap.dictionary;
        let (name, args) = expression.as_compound(dictionary)?;
        let (function, otherwise) = (Function::named(dictionary.name(name), args.len())?, FAIL);
        // A ground expression, unlike the rest of a clause, may be of any depth.
        if matches!(expression, Term::Const(_)) {
            return None;
        }
        let a = self.operand(&args[0], exits);
        let b = args.get(1).map(|b| small(b).ok_or_else(|| self.operand(b, exits)));
        let to = self.take(wish);
        let is_sum = matches!(function, Function::Add | Function::Subtract);
        exits.push(self.emit(match b {
            None => Instruction::Unary { function, to, a, otherwise },
            Some(Ok(b)) if is_sum => Instruction::SumInt { function, to, a, b, otherwise },
            Some(Err(b)) if is_sum => Instruction::Sum { function, to, a, b, otherwise },
            Some(Ok(b)) => Instruction::BinaryInt { function, to, a, b, otherwise },
            Some(Err(b)) => Instruction::Binary { function, to, a, b, otherwise },
        }));
        Some(to)
    }

    fn operand(&mut self, expression: &Term, exits: &mut Vec<Pc>) -> Reg {
        self.apply(expression, None, exits).unwrap_or_else(|| self.load(expression, None))
    }

    /// Emits a check, and adds to `exits` the instructions that jump if it does not hold.
    pub fn check(&mut self, check: &Check, exits: &mut Vec<Pc>) {
        let otherwise = FAIL;
        let instruction = match check {
            Check::Compare(comparison, a, b, span) => {
                self.locate(span);
                let (comparison, a) = (*comparison, self.operand(a, exits));
                match small(b) {
                    Some(b) => Instruction::CompareInt { comparison, a, b, otherwise },
                    None => Instruction::Compare { comparison, a, b: self.operand(b, exits), otherwise },
                }
            }
            Check::Bound(term) => Instruction::Bound { reg: self.load(term, None), otherwise },
            Check::Test(test, first, second) => {
                let a = self.load(first, None);
                let b = if first == second { a } else { self.load(second, None) };
                Instruction::Test { test: *test, a, b, otherwise }
            }
        };
        exits.push(self.emit(instruction));
    }
}

fn small(term: &Term) -> Option<i32> {
    term.as_const()?.as_small().map(|int| int as i32)
}
