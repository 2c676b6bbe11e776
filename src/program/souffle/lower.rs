//! From a checked rule to goals. Each functor and aggregate becomes a goal that binds a new variable.

use super::check::{Call, Checked, Fold, Literal, Shape, Value};
use super::draft::{Draft, aggregate, atom, disjunction, equations, temporary};
use super::sorts::Sorts;
use super::{NIL, Sort};
use crate::builtin::Aggregator;
use crate::program::{Aggregate, Atom, Goal, VarSet};
use crate::report::{Diagnostic, Span};
use crate::syntax::Variable;
use crate::syntax::souffle::{Constant, Reducer, Test, mistake};
use crate::term::{Dictionary, Number, Term, Var, Word};

pub struct Lowering<'a> {
    pub dictionary: &'a Dictionary,
    pub sorts: Sorts<'a>,
    pub variables: Vec<Variable>,
    /// Those of the conjunction at hand.
    pub goals: Vec<Goal>,
    counters: Vec<Var>,
    /// A counter that stands inside an aggregate.
    misplaced: Option<Span>,
}

pub fn rule(checked: Checked, span: &Span, dictionary: &Dictionary) -> Result<Draft, Diagnostic> {
    let Checked { head, dominating, body, variables, sorts } = checked;
    let mut lowering =
        Lowering { dictionary, sorts, variables, goals: Vec::new(), counters: Vec::new(), misplaced: None };
    let (head, rivals) = match dominating {
        Some(other) if other.relation != head.relation => {
            return Err(mistake(
                other.span,
                "a tuple can only be subsumed within its relation",
                "name the same relation twice",
            ));
        }
        Some(other) => {
            let rivals = vec![lowering.flat(&head), lowering.flat(&other)];
            (rivals[0].clone(), rivals)
        }
        None => (lowering.atom(&head), Vec::new()),
    };
    // What the head computes comes last, so that the body can guard it.
    let for_head = std::mem::take(&mut lowering.goals);
    body.iter().for_each(|literal| lowering.literal(literal));
    let Lowering { mut goals, counters, variables, misplaced, .. } = lowering;
    goals.extend(for_head);
    if let Some(span) = misplaced {
        return Err(mistake(
            &span,
            "autoinc inside an aggregate is not supported",
            "number the tuples in a relation of their own",
        ));
    }
    Ok(Draft { head, rivals, goals, counters, variables, span: span.clone() })
}

impl Lowering<'_> {
    pub fn temporary(&mut self) -> Term {
        Term::Var(temporary(&mut self.variables))
    }

    fn atom(&mut self, call: &Call) -> Atom {
        atom(call.relation, call.args.iter().map(|arg| self.term(arg)).collect::<Vec<_>>(), call.span)
    }

    /// An atom over variables and constants. A caller's values then never reach a recursive call inside
    /// a larger term, which could go on for ever.
    fn flat(&mut self, call: &Call) -> Atom {
        let mut atom = self.atom(call);
        for arg in atom.args.iter_mut().filter(|arg| matches!(arg, Term::Compound(..))) {
            let whole = self.temporary();
            self.goals.push(Goal::builtin("=", [whole.clone(), std::mem::replace(arg, whole)], call.span));
        }
        atom
    }

    fn literal(&mut self, literal: &Literal) {
        let goal = match literal {
            Literal::Call(call) => Goal::Call(self.flat(call)),
            Literal::Negated(call) => {
                let atom = self.atom(call);
                let inputs = VarSet::of(&atom.args).filter(|var| !self.is_wildcard(var));
                Goal::negation(Goal::Call(atom), inputs, call.span)
            }
            Literal::Test(Test::Equal, [left, right], span) => return self.equate(left, right, span),
            Literal::Test(test, sides, span) => {
                let is_text = self.sorts.primitive(sides[0].sort) == Some(Sort::Symbol);
                let name = match test {
                    Test::Less if is_text => "@<",
                    Test::LessOrEqual if is_text => "@=<",
                    Test::Greater if is_text => "@>",
                    Test::GreaterOrEqual if is_text => "@>=",
                    Test::Less => "<",
                    Test::LessOrEqual => "=<",
                    Test::Greater => ">",
                    Test::GreaterOrEqual => ">=",
                    Test::Equal | Test::NotEqual => "\\==",
                    Test::Match => "$match",
                    Test::NotMatch => "$not_match",
                    Test::Contains => "$contains",
                    Test::NotContains => "$not_contains",
                };
                let side = if name.starts_with(['<', '=', '>']) { Self::expression } else { Self::term };
                Goal::builtin(name, sides.each_ref().map(|value| side(self, value)), span)
            }
        };
        self.goals.push(goal);
    }

    fn is_wildcard(&self, var: Var) -> bool {
        let variable = &self.variables[var.index()];
        variable.is_hidden() && variable.occurrences == 1
    }

    fn equate(&mut self, left: &Value, right: &Value, span: &Span) {
        let (left, right) = if matches!(right.shape, Shape::Var(_)) { (right, left) } else { (left, right) };
        let (left, known) = (self.term(left), self.variables.len());
        let right = self.term(right);
        // `x = y + 1` needs no variable between the sum and x.
        let is_new = matches!(right, Term::Var(var) if var.index() >= known) && matches!(left, Term::Var(_));
        let result = match self.goals.last_mut().filter(|_| is_new) {
            Some(Goal::Builtin(call)) => call.args.iter_mut().find(|arg| **arg == right),
            Some(Goal::Aggregate(it)) => Some(&mut it.result).filter(|result| **result == right),
            _ => None,
        };
        match result {
            Some(result) => *result = left,
            None => equations(&left, &right, span, &mut self.goals),
        }
    }

    pub fn term(&mut self, value: &Value) -> Term {
        let sort = self.sorts.primitive(value.sort);
        match &value.shape {
            Shape::Var(var) => Term::Var(*var),
            Shape::Constant(constant) => Term::Const(self.constant(constant, sort)),
            Shape::Compound(name, fields) => {
                let fields = fields.iter().map(|field| self.term(field)).collect();
                Term::compound(self.dictionary.text(name), fields, self.dictionary)
            }
            Shape::Cast(inner) => self.cast(inner, sort, value.span),
            Shape::Apply(..) => {
                let expression = self.expression(value);
                self.evaluated(expression, value.span)
            }
            Shape::Counter => {
                self.counters.push(temporary(&mut self.variables));
                Term::Var(self.counters[self.counters.len() - 1])
            }
            Shape::Fold(fold) => self.fold(fold, sort, value.span),
        }
    }

    fn constant(&self, constant: &Constant, sort: Option<Sort>) -> Word {
        let d = self.dictionary;
        let int = match *constant {
            Constant::Symbol(ref text) => {
                d.ordinal(d.text(text));
                return d.text(text);
            }
            Constant::Nil => return d.text(NIL),
            Constant::Float(float) => return d.number(Number::single(float)),
            Constant::Bits(bits) if sort == Some(Sort::Number) => (bits as i32).into(),
            Constant::Bits(int) | Constant::Unsigned(int) => int.into(),
            Constant::Integer(int) => int,
        };
        if sort == Some(Sort::Float) { d.number(Number::single(int as f32)) } else { d.int(int) }
    }

    fn fold(&mut self, fold: &Fold, sort: Option<Sort>, span: &Span) -> Term {
        let (outer, counters) = (std::mem::take(&mut self.goals), self.counters.len());
        let value = fold.target.as_ref().map_or(Term::Const(Word::NIL), |target| self.term(target));
        let for_value = std::mem::take(&mut self.goals);
        let branches = fold.alternatives.iter().map(|body| {
            body.iter().for_each(|literal| self.literal(literal));
            Goal::and(std::mem::take(&mut self.goals))
        });
        let goal = Goal::and([disjunction(branches.collect())].into_iter().chain(for_value));
        if self.counters.len() > counters {
            self.misplaced = Some(span.clone());
        }
        let aggregator = match fold.reducer {
            Reducer::Count => Aggregator::Count,
            Reducer::Sum => Aggregator::Sum,
            Reducer::Mean => Aggregator::Avg,
            Reducer::Min => Aggregator::Min,
            Reducer::Max => Aggregator::Max,
        };
        let inputs = goal.vars().or(&VarSet::of([&value])).filter(|var| var < fold.first_local);
        let result = self.temporary();
        self.goals = outer;
        self.goals.push(Goal::Aggregate(Box::new(Aggregate {
            inputs,
            ..aggregate(aggregator, value, goal, result.clone(), span)
        })));
        match (fold.reducer, sort) {
            (Reducer::Sum | Reducer::Mean, Some(Sort::Float)) => {
                self.function("$to_float", vec![result], span)
            }
            (Reducer::Sum, _) => self.evaluated(self.wrapped(result, sort), span),
            _ => result,
        }
    }
}
