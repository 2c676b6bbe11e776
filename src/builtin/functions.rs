//! The built-in functions of a functional program, each as a relation whose last argument is the result.
//!
//! They behave as if they had a rewrite rule for every integer (Paulson and Smith 1991, section 5.4): an
//! operand that is not known is worked out if the others determine it, and enumerated fairly otherwise.

use super::{Builtin, Mode, Solution, Solutions};
use crate::term::{Comparison, Dictionary, Fault, Function, Number, Word};

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Arithmetic(Function),
    Compare(Comparison),
}

/// By the number of inputs. Only the top-down engine runs a function backwards.
const FORWARDS: [&[Mode]; 3] = [&[Mode::once("+-")], &[Mode::once("++-")], &[Mode::once("+++-")]];

macro_rules! operations {
    ($($name:literal / $operands:literal = $kind:ident($what:expr),)*) => {
        /// In the order of their built-ins.
        pub const OPERATIONS: &[Operation] = &[$(Operation::$kind($what),)*];

        /// The name of each is that of its function after a `$`.
        pub(super) const BUILTINS: &[Builtin] = &[
            $(Builtin::relation($name, $operands + 1, FORWARDS[$operands - 1],
                |d, args| Operation::$kind($what).solve(d, args)),)*
            // The third argument is the type of the first two, which only narrowing needs.
            Builtin::relation("$eq", 4, FORWARDS[2], equal),
        ];
    };
}

operations! {
    "$+" / 2 = Arithmetic(Function::Add),
    "$-" / 2 = Arithmetic(Function::Subtract),
    "$*" / 2 = Arithmetic(Function::Multiply),
    "$div" / 2 = Arithmetic(Function::Div),
    "$mod" / 2 = Arithmetic(Function::Mod),
    "$-" / 1 = Arithmetic(Function::Negate),
    "$abs" / 1 = Arithmetic(Function::Abs),
    "$<" / 2 = Compare(Comparison::Less),
    "$=<" / 2 = Compare(Comparison::LessOrEqual),
    "$>" / 2 = Compare(Comparison::Greater),
    "$>=" / 2 = Compare(Comparison::GreaterOrEqual),
    "$=:=" / 2 = Compare(Comparison::Equal),
    "$=\\=" / 2 = Compare(Comparison::NotEqual),
}

impl Builtin {
    /// The name and the number of operands of each operation, with its relation.
    pub fn operations() -> impl Iterator<Item = (&'static str, usize, &'static Builtin)> {
        BUILTINS[..OPERATIONS.len()].iter().map(|builtin| (&builtin.name[1..], builtin.arity - 1, builtin))
    }

    /// Its place among the [`OPERATIONS`].
    pub fn operation(&self) -> Option<usize> {
        Self::operations().position(|(_, _, builtin)| builtin == self)
    }

    pub fn is_function(&self) -> bool {
        self.name.starts_with('$') && BUILTINS.contains(self)
    }
}

fn boolean(d: &Dictionary, value: bool) -> Word {
    d.text(if value { "true" } else { "false" })
}

fn equal<'d>(d: &'d Dictionary, args: &[Option<Word>]) -> Result<Solutions<'d>, Fault> {
    let &[Some(a), Some(b), Some(ty), _] = args else { return Err(Fault::Unbound) };
    Ok(Solutions::one([a, b, ty, boolean(d, a == b)]))
}

/// 0, 1, -1, 2, -2 and so on.
fn integer(rank: i64) -> i64 {
    if rank % 2 == 1 { rank / 2 + 1 } else { -(rank / 2) }
}

impl Operation {
    /// The result, unless an operand is `null`.
    fn apply(self, d: &Dictionary, operands: &[Word]) -> Result<Option<Word>, Fault> {
        match self {
            Self::Compare(comparison) => Ok(Some(boolean(d, comparison.holds(operands[0], operands[1], d)?))),
            Self::Arithmetic(_) if operands.contains(&Word::NULL) => Ok(None),
            Self::Arithmetic(function) => {
                let mut numbers = [Number::Int(0); 2];
                for (number, &word) in numbers.iter_mut().zip(operands) {
                    *number = crate::term::evaluate(word, d)?.ok_or(Fault::wrong_type("evaluable", word))?;
                }
                Ok(Some(d.number(function.apply(&numbers[..operands.len()])?)))
            }
        }
    }

    fn solve<'d>(self, d: &'d Dictionary, args: &[Option<Word>]) -> Result<Solutions<'d>, Fault> {
        let (operands, result) = (&args[..args.len() - 1], args[args.len() - 1]);
        if let Some(mut solution) = operands.iter().copied().collect::<Option<Solution>>() {
            let value = self.apply(d, &solution)?;
            solution.extend(value);
            return Ok(Solutions::AtMostOne(value.map(|_| solution)));
        }
        let known: Vec<Option<i64>> =
            operands.iter().map(|&word| super::integer(d, word)).collect::<Result<_, _>>()?;
        let candidates = match (self, super::integer(d, result).transpose()) {
            (Self::Arithmetic(_), Some(Err(_))) => return Ok(Solutions::NONE),
            (Self::Arithmetic(function), Some(Ok(result))) => invert(function, &known, result),
            _ => None,
        };
        let candidates = candidates.unwrap_or_else(|| self.enumerate(&known));
        let count = operands.len();
        // A pair on which the function is undefined has no rule.
        Ok(Solutions::Many(Box::new(candidates.filter_map(move |pair| {
            let mut solution: Solution = pair[..count].iter().map(|&int| d.int(int)).collect();
            solution.push(self.apply(d, &solution).ok()??);
            Some(solution)
        }))))
    }

    /// Every choice of the operands that are not known. A comparison starts at the one that is.
    fn enumerate(self, known: &[Option<i64>]) -> Candidates {
        let near = move |centre: i64| {
            let centre = if matches!(self, Self::Compare(_)) { centre } else { 0 };
            (0..i64::MAX).map(move |rank| centre.wrapping_add(integer(rank)))
        };
        match *known {
            [Some(a), _] => Box::new(near(a).map(move |b| [a, b])),
            [_, Some(b)] => Box::new(near(b).map(move |a| [a, b])),
            [_] => Box::new(near(0).map(|a| [a, 0])),
            _ => Box::new(
                (0..i64::MAX).flat_map(|sum| (0..=sum).map(move |at| [integer(at), integer(sum - at)])),
            ),
        }
    }
}

type Candidates = Box<dyn Iterator<Item = [i64; 2]>>;

/// Operands among which are all that give `result`, where there is a better way than to try every pair.
fn invert(function: Function, known: &[Option<i64>], result: i64) -> Option<Candidates> {
    let only = |a: Option<i64>, b: Option<i64>| -> Candidates {
        Box::new(a.zip(b).map(<[i64; 2]>::from).into_iter())
    };
    let all = (0..i64::MAX).map(integer);
    Some(match (function, known) {
        (Function::Add, &[Some(a), _]) => only(Some(a), result.checked_sub(a)),
        (Function::Add, &[_, Some(b)]) => only(result.checked_sub(b), Some(b)),
        (Function::Add, _) => Box::new(all.map(move |a| [a, result.wrapping_sub(a)])),
        (Function::Subtract, &[Some(a), _]) => only(Some(a), a.checked_sub(result)),
        (Function::Subtract, &[_, Some(b)]) => only(result.checked_add(b), Some(b)),
        (Function::Subtract, _) => Box::new(all.map(move |b| [result.wrapping_add(b), b])),
        (Function::Multiply, &[Some(a), _]) if a != 0 || result != 0 => only(Some(a), result.checked_div(a)),
        (Function::Multiply, &[_, Some(b)]) if b != 0 || result != 0 => only(result.checked_div(b), Some(b)),
        (Function::Multiply, [None, None]) if result != 0 => {
            let sign = result.signum();
            let factors = super::integers::factorings(result.saturating_abs());
            Box::new(factors.flat_map(move |[a, b]| [[a, sign * b], [-a, -sign * b]]))
        }
        (Function::Div, &[_, Some(b)]) => {
            let least = result.checked_mul(b);
            Box::new(
                (0..b.saturating_abs())
                    .filter_map(move |rest| Some([least?.checked_add(rest * b.signum())?, b])),
            )
        }
        (Function::Negate, _) => only(result.checked_neg(), Some(0)),
        (Function::Abs, _) => {
            Box::new([[result, 0], [result.wrapping_neg(), 0]].into_iter().take(1 + usize::from(result != 0)))
        }
        _ => return None,
    })
}
