//! Arithmetic on cells. What the functions mean is defined in [`crate::term`]; this is the short cut for
//! small integers, and the walk over an expression that was built at run time.

use smallvec::SmallVec;

use super::code::Reg;
use super::exception::Raised;
use super::machine::Machine;
use super::memory::{Cell, Tag};
use crate::term::{Comparison, Fault, Function, Number, evaluate};

/// A bit for each of less, equal and greater that a comparison accepts. Testing it needs no branch.
#[inline(always)]
fn accepted(comparison: Comparison) -> u8 {
    match comparison {
        Comparison::Less => 0b001,
        Comparison::LessOrEqual => 0b011,
        Comparison::Equal => 0b010,
        Comparison::NotEqual => 0b101,
        Comparison::GreaterOrEqual => 0b110,
        Comparison::Greater => 0b100,
    }
}

impl Machine<'_> {
    /// These instructions return false if they meet `null`.
    #[inline(never)]
    pub fn unary(&mut self, function: Function, to: Reg, a: Reg) -> Raised<bool> {
        let Some(a) = self.evaluate(self.registers[a])? else { return Ok(false) };
        self.registers[to] = self.heap.number(function.apply(&[a])?);
        Ok(true)
    }

    #[inline(always)]
    pub fn sum(&mut self, function: Function, to: Reg, a: Reg, b: Cell) -> Raised<bool> {
        let a = self.heap.deref(self.registers[a]);
        let Some(sum) = a.int_sum(b, function == Function::Subtract) else {
            return self.binary_in_general(function, to, a, b);
        };
        self.registers[to] = sum;
        Ok(true)
    }

    #[inline(always)]
    pub fn binary(&mut self, function: Function, to: Reg, a: Reg, b: Cell) -> Raised<bool> {
        let a = self.heap.deref(self.registers[a]);
        if let (Some(x), Some(y)) = (a.as_int(), b.as_int()) {
            let result = if function == Function::Multiply {
                x.checked_mul(y)
            } else if matches!(function, Function::Quotient | Function::Mod) && y > 0 {
                Some(if function == Function::Mod { x.rem_euclid(y) } else { x / y })
            } else {
                None
            };
            if let Some(result) = result.and_then(Cell::int) {
                self.registers[to] = result;
                return Ok(true);
            }
        }
        self.binary_in_general(function, to, a, b)
    }

    #[inline(never)]
    fn binary_in_general(&mut self, function: Function, to: Reg, a: Cell, b: Cell) -> Raised<bool> {
        let Some(a) = self.evaluate(a)? else { return Ok(false) };
        let Some(b) = self.evaluate(b)? else { return Ok(false) };
        self.registers[to] = self.heap.number(function.apply(&[a, b])?);
        Ok(true)
    }

    #[inline(always)]
    pub fn compare(&mut self, comparison: Comparison, a: Reg, b: Cell) -> Raised<bool> {
        let a = self.heap.deref(self.registers[a]);
        match a.int_order(b) {
            Some(order) => Ok(accepted(comparison) & 1 << (order as i8 + 1) != 0),
            None => self.compare_in_general(comparison, a, b),
        }
    }

    #[inline(never)]
    fn compare_in_general(&mut self, comparison: Comparison, a: Cell, b: Cell) -> Raised<bool> {
        if a == Cell::NULL || b == Cell::NULL {
            return Ok(false);
        }
        if a.is_text() && b.is_text() {
            return Ok(comparison.holds(a.word(), b.word(), self.heap.dictionary)?);
        }
        let Some(a) = self.evaluate(a)? else { return Ok(false) };
        Ok(self.evaluate(b)?.is_some_and(|b| comparison.accepts(a.compare(b))))
    }

    /// The value of an expression, or `None` if it meets `null`.
    #[inline]
    pub fn evaluate(&mut self, expression: Cell) -> Raised<Option<Number>> {
        match self.heap.as_number(self.heap.deref(expression)) {
            Some(number) => Ok(Some(number)),
            None => Ok(self.evaluate_tree(expression)?),
        }
    }

    fn evaluate_tree(&mut self, expression: Cell) -> Result<Option<Number>, Fault> {
        enum Task {
            Visit(Cell),
            Apply(Function),
        }
        let dictionary = self.heap.dictionary;
        let (mut tasks, mut values) = (SmallVec::<[Task; 8]>::new(), SmallVec::<[Number; 8]>::new());
        tasks.push(Task::Visit(expression));
        while let Some(task) = tasks.pop() {
            let term = match task {
                Task::Visit(term) => self.heap.deref(term),
                Task::Apply(function) => {
                    let first = values.len() - function.arity();
                    let value = function.apply(&values[first..])?;
                    values.truncate(first);
                    values.push(value);
                    continue;
                }
            };
            match term.tag() {
                Tag::Ref => return Err(Fault::Unbound),
                Tag::Int | Tag::Number => values.extend(self.heap.as_number(term)),
                Tag::Atom | Tag::Word => match evaluate(term.word(), dictionary)? {
                    Some(value) => values.push(value),
                    None => return Ok(None),
                },
                _ if tasks.len() > self.heap.top() => return Err(Fault::Cyclic),
                _ => {
                    let header = self.heap.key(term);
                    let Some(function) = Function::named(dictionary.name(header.word()), header.arity())
                    else {
                        return Err(Fault::wrong_type("evaluable", self.heap.word(term)?));
                    };
                    tasks.push(Task::Apply(function));
                    tasks.extend(self.heap.arguments(term).rev().map(|at| Task::Visit(self.heap[at])));
                }
            }
        }
        Ok(values.pop())
    }
}
