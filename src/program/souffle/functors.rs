//! The intrinsic functors. Those on integers become core arithmetic, cut down to 32 bits wherever it can
//! overflow; the others become built-ins. A functor of constants is computed now.

use super::Sort;
use super::check::{Shape, Value};
use super::lower::Lowering;
use crate::builtin::Meaning;
use crate::program::Goal;
use crate::report::Span;
use crate::syntax::souffle::Operator;
use crate::term::{Function, Number, Term};

impl Lowering<'_> {
    /// The value as an arithmetic expression, which is a plain term unless it computes an integer.
    pub fn expression(&mut self, value: &Value) -> Term {
        let Shape::Apply(operator, args) = &value.shape else { return self.term(value) };
        let (sort, span) = (self.sorts.primitive(value.sort), value.span);
        let Some(name) = built_in(*operator, sort) else {
            let operands = args.iter().map(|arg| self.expression(arg)).collect();
            return self.integer(*operator, operands, sort);
        };
        let mut terms: Vec<Term> = args.iter().map(|arg| self.term(arg)).collect();
        match operator {
            Operator::Add | Operator::Cat | Operator::Min | Operator::Max => {
                let first = terms.remove(0);
                terms.into_iter().fold(first, |left, right| self.function(name, vec![left, right], span))
            }
            Operator::Power if sort != Some(Sort::Float) => {
                let power = self.function(name, terms, span);
                self.wrapped(power, sort)
            }
            Operator::Ord => self.cast_term(terms.remove(0), self.sorts.primitive(args[0].sort), sort, span),
            _ => self.function(name, terms, span),
        }
    }

    fn integer(&self, operator: Operator, mut operands: Vec<Term>, sort: Option<Sort>) -> Term {
        use Function as F;
        let apply = |function, args: &[&Term]| self.arithmetic(function, args);
        let constant = |int| Term::Const(self.dictionary.int(int));
        let truth = |a: &Term| apply(F::Abs, &[&apply(F::Sign, &[a])]);
        let a = operands.remove(0);
        let b = operands.first().unwrap_or(&a);
        let distance = || apply(F::And, &[b, &constant(31)]);
        match operator {
            Operator::Add => self.wrapped(apply(F::Add, &[&a, b]), sort),
            Operator::Subtract => self.wrapped(apply(F::Subtract, &[&a, b]), sort),
            // Two unsigned factors could overflow even 64 bits.
            Operator::Multiply if sort == Some(Sort::Unsigned) => {
                self.wrapped(apply(F::Multiply, &[&apply(F::Int32, &[&a]), b]), sort)
            }
            Operator::Multiply => self.wrapped(apply(F::Multiply, &[&a, b]), sort),
            Operator::Divide => self.wrapped(apply(F::Quotient, &[&a, b]), sort),
            Operator::Remainder => apply(F::Rem, &[&a, b]),
            Operator::Negate => self.wrapped(apply(F::Negate, &[&a]), sort),
            Operator::BitAnd => apply(F::And, &[&a, b]),
            Operator::BitOr => apply(F::Or, &[&a, b]),
            Operator::BitXor => apply(F::Xor, &[&a, b]),
            Operator::BitNot => self.wrapped(apply(F::Complement, &[&a]), sort),
            Operator::ShiftLeft => self.wrapped(apply(F::ShiftLeft, &[&a, &distance()]), sort),
            Operator::ShiftRight => apply(F::ShiftRight, &[&a, &distance()]),
            Operator::ShiftRightUnsigned => {
                self.wrapped(apply(F::ShiftRight, &[&apply(F::Uint32, &[&a]), &distance()]), sort)
            }
            Operator::And => apply(F::And, &[&truth(&a), &truth(b)]),
            Operator::Or => apply(F::Or, &[&truth(&a), &truth(b)]),
            Operator::Xor => apply(F::Xor, &[&truth(&a), &truth(b)]),
            Operator::Not => apply(F::Subtract, &[&constant(1), &truth(&a)]),
            Operator::Min => operands.iter().fold(a, |a, b| apply(F::Min, &[&a, b])),
            _ => operands.iter().fold(a, |a, b| apply(F::Max, &[&a, b])),
        }
    }

    fn arithmetic(&self, function: Function, args: &[&Term]) -> Term {
        let d = self.dictionary;
        let numbers: Option<Vec<Number>> = args.iter().map(|arg| d.as_number(arg.as_const()?)).collect();
        match numbers.and_then(|numbers| function.apply(&numbers).ok()) {
            Some(number) => Term::Const(d.number(number)),
            None => Term::compound(d.text(function.name()), args.iter().copied().cloned().collect(), d),
        }
    }

    /// The lowest 32 bits of an integer, as a value of `sort`.
    pub fn wrapped(&self, expression: Term, sort: Option<Sort>) -> Term {
        self.arithmetic(
            if sort == Some(Sort::Unsigned) { Function::Uint32 } else { Function::Int32 },
            &[&expression],
        )
    }

    /// A plain term for the value of an expression.
    pub fn evaluated(&mut self, expression: Term, span: &Span) -> Term {
        if expression.as_compound(self.dictionary).is_none() {
            return expression;
        }
        let result = self.temporary();
        self.goals.push(Goal::builtin("is", [result.clone(), expression], span));
        result
    }

    /// The last argument of a built-in, given the others.
    pub fn function(&mut self, name: &str, mut args: Vec<Term>, span: &Span) -> Term {
        let known: Vec<_> = args.iter().map(Term::as_const).chain([None]).collect();
        let result = self.temporary();
        args.push(result.clone());
        let goal = Goal::builtin(name, args, span);
        // An ordinal is not known before the facts are read.
        if let Goal::Builtin(call) = &goal
            && let Meaning::Relation { solve, .. } = call.builtin.meaning
            && !["$ord", "$symbol"].contains(&name)
            && call.builtin.mode(|at| known[at].is_some()).is_some_and(|mode| !mode.many)
            && let Ok(Some(solution)) = solve(self.dictionary, &known).map(|mut solutions| solutions.next())
        {
            return Term::Const(solution[known.len() - 1]);
        }
        self.goals.push(goal);
        result
    }

    pub fn cast(&mut self, value: &Value, to: Option<Sort>, span: &Span) -> Term {
        let term = self.term(value);
        let cast = self.cast_term(term.clone(), self.sorts.primitive(value.sort), to, span);
        if cast == term { term } else { self.evaluated(cast, span) }
    }

    /// An expression for the same 32 bits under another sort. Those of a symbol or a record are its ordinal.
    fn cast_term(&mut self, term: Term, from: Option<Sort>, to: Option<Sort>, span: &Span) -> Term {
        let bits = match from {
            _ if from == to => return term,
            Some(Sort::Number | Sort::Unsigned) => term,
            Some(Sort::Float) => self.function("$float_bits", vec![term], span),
            _ => self.function("$ord", vec![term], span),
        };
        match to {
            Some(Sort::Number | Sort::Unsigned) => self.wrapped(bits, to),
            Some(Sort::Float) => self.function("$bits_float", vec![bits], span),
            _ => self.function("$symbol", vec![bits], span),
        }
    }
}

/// The built-in for a functor with a result of this sort, unless core arithmetic has it.
fn built_in(operator: Operator, sort: Option<Sort>) -> Option<&'static str> {
    let is_integer = matches!(sort, Some(Sort::Number | Sort::Unsigned));
    Some(match operator {
        Operator::Ord => "$ord",
        Operator::Range => "$range",
        Operator::Strlen => "$strlen",
        Operator::Substr => "$substr",
        Operator::ToFloat => "$to_float",
        Operator::ToNumber => "$to_number",
        Operator::ToString => "$to_string",
        Operator::ToUnsigned => "$to_unsigned",
        Operator::Power if is_integer => "$power",
        _ if is_integer => return None,
        Operator::Min => "$min",
        Operator::Max => "$max",
        _ if sort == Some(Sort::Symbol) => "$cat",
        Operator::Add => "$float_add",
        Operator::Subtract => "$float_subtract",
        Operator::Multiply => "$float_multiply",
        Operator::Divide => "$float_divide",
        Operator::Power => "$float_power",
        _ => "$float_negate",
    })
}
