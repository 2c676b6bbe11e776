//! A rule's body as a chain of joins.
//!
//! Both sides of every join are sets: where leaving out a variable may have merged rows, they are made
//! distinct first. A count is then never more than the number of pairs that one join has enumerated, and
//! cannot overflow however many derivations a fact has.
//!
//! A negation or a fold is run for the distinct values of its inputs that reach it, and the outcome is
//! joined back, so that it meets no value that the rule as written would not give it.

use super::distinct::distinct;
use super::operators::{self, Arrangement, Collection};
use super::render::Level;
use super::scalar::{Binding, is_scalar, unbound};
use super::tuple::Tuple;
use crate::bottom_up::one_shot::Halt;
use crate::bottom_up::rules::{Atom, Literal, RelId, Rule, Unless, terms, vars_of};
use crate::program::VarSet;
use crate::report::Span;
use crate::term::{Term, Var, Word};

/// Renders the parts of one rule.
pub struct Body<'l, 's> {
    pub level: &'l mut Level<'s>,
    pub rule: &'l Rule,
}

/// The solutions of a part of a body: the rows that match `pattern` and then pass `scalars`.
#[derive(Clone)]
pub struct Solutions<'s> {
    rows: Collection<'s>,
    origin: Origin,
    pattern: Vec<Term>,
    scalars: Vec<Literal>,
    bound: VarSet,
    /// Variables whose values tell all the solutions apart, if any do.
    identity: Option<VarSet>,
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Unit,
    Relation(RelId),
    Intermediate,
}

/// What makes two arrangements of a relation the same. Each variable is named by its first column.
#[derive(PartialEq, Eq, Hash)]
pub struct IndexKey {
    relation: RelId,
    pattern: Vec<Term>,
    key: Vec<Term>,
    value: Vec<Term>,
}

impl<'s> Solutions<'s> {
    /// The rows of a set that match a pattern.
    pub fn of_set(rows: Collection<'s>, pattern: Vec<Term>) -> Self {
        let (bound, origin) = (VarSet::of(&pattern), Origin::Intermediate);
        Self { rows, origin, pattern, scalars: Vec::new(), identity: Some(bound.clone()), bound }
    }

    /// Whether it is the one empty solution that a body starts from.
    pub fn is_unit(&self) -> bool {
        self.origin == Origin::Unit && self.scalars.is_empty()
    }

    pub fn then(&mut self, scalar: Literal) {
        if let (Literal::Builtin(call), Some(identity)) = (&scalar, &mut self.identity)
            && call.builtin.mode(|at| self.bound.covers(&call.args[at])).is_some_and(|mode| mode.many)
        {
            identity.extend(scalar.vars().minus(&self.bound).iter());
        }
        self.bound = self.bound.or(&scalar.vars());
        self.scalars.push(scalar);
    }

    /// Whether no two solutions give these terms the same values.
    fn differ_in(&self, output: &[Term]) -> bool {
        self.identity.as_ref().is_some_and(|identity| identity.is_subset(&VarSet::of(output)))
    }

    /// Those of its variables that are among `vars`: first in the order of the pattern, then of their numbers.
    fn ordered(&self, vars: &VarSet) -> Vec<Term> {
        let mut ordered = terms(&vars.and(&self.bound));
        ordered.sort_by_key(|var| self.pattern.iter().position(|term| term == var).unwrap_or(usize::MAX));
        ordered
    }
}

impl<'s> Body<'_, 's> {
    /// The rows that the rule derives, and whether they are a set.
    pub fn head(&mut self) -> (Collection<'s>, bool) {
        let (rule, unit) = (self.rule, self.unit());
        let solutions = self.conjunction(unit, &rule.body, &rule.head, false);
        (self.project(&solutions, &rule.head), solutions.differ_in(&rule.head))
    }

    pub fn unit(&self) -> Solutions<'s> {
        Solutions { origin: Origin::Unit, ..Solutions::of_set(self.level.unit.clone(), Vec::new()) }
    }

    /// Goes on from `solutions`, keeping the variables of `output`. If they are `counted` it keeps them all.
    pub fn conjunction(
        &mut self,
        mut solutions: Solutions<'s>,
        body: &[Literal],
        output: &[Term],
        counted: bool,
    ) -> Solutions<'s> {
        for (at, literal) in body.iter().enumerate() {
            let mut live = vars_of(&body[at + 1..]).or(&VarSet::of(output));
            if counted {
                live = live.or(&solutions.bound).or(&literal.vars());
            }
            // Where a join is last, its rows are then the rule's as they stand.
            let mut kept = terms(&live.and(&solutions.bound.or(&literal.vars())));
            kept.sort_by_key(|var| output.iter().position(|term| term == var));
            match literal {
                _ if is_scalar(literal) => solutions.then(literal.clone()),
                Literal::Atom(atom) => solutions = self.join(&solutions, self.atom(atom), kept),
                Literal::Unless(unless) => solutions = self.unless(&solutions, unless, &live),
                Literal::Fold(fold) => {
                    let results = self.fold(&solutions, fold);
                    solutions = self.join(&solutions, results, kept);
                }
                Literal::Builtin(_) | Literal::Solve(_) => {
                    unreachable!("rules with a `Solve` are not maintained")
                }
            }
        }
        solutions
    }

    fn atom(&self, atom: &Atom) -> Solutions<'s> {
        let rows = self.level.relations[&atom.relation].clone();
        Solutions { origin: Origin::Relation(atom.relation), ..Solutions::of_set(rows, atom.args.clone()) }
    }

    fn join(&mut self, left: &Solutions<'s>, right: Solutions<'s>, kept: Vec<Term>) -> Solutions<'s> {
        if left.is_unit() {
            return right;
        }
        let (shared, live) = (left.bound.and(&right.bound), VarSet::of(&kept));
        let own = live.minus(&shared);
        let parts = [right.ordered(&shared), left.ordered(&own), right.ordered(&own)];
        let place =
            |var| (0..3).find_map(|part| Some((part, parts[part].iter().position(|term| term == var)?)));
        let picks = kept.iter().filter_map(place).collect();
        let (left, right) =
            (self.arrange(left, &parts[0], &parts[1]), self.arrange(&right, &parts[0], &parts[2]));
        let identity = shared.is_subset(&live).then_some(live);
        Solutions { identity, ..Solutions::of_set(operators::join(left, right, picks), kept) }
    }

    fn unless(&mut self, outer: &Solutions<'s>, unless: &Unless, live: &VarSet) -> Solutions<'s> {
        let holds = match &unless.body[..] {
            [Literal::Atom(atom)] => self.atom(atom),
            body => {
                let inputs = self.restrict(outer, &unless.inputs);
                self.conjunction(inputs, body, &terms(&unless.inputs), false)
            }
        };
        let (key, value) = (holds.ordered(&unless.inputs), outer.ordered(&live.minus(&unless.inputs)));
        let picks = (0..key.len()).map(|at| (0, at)).chain((0..value.len()).map(|at| (1, at))).collect();
        let all = self.arrange(outer, &key, &value);
        let refuted = operators::join(all.clone(), self.arrange(&holds, &key, &[]), picks);
        Solutions::of_set(operators::flatten(all).concat(refuted.negate()), [key, value].concat())
    }

    /// The distinct values that the solutions give to some variables.
    pub fn restrict(&self, solutions: &Solutions<'s>, vars: &VarSet) -> Solutions<'s> {
        if solutions.is_unit() {
            return self.unit();
        }
        Solutions::of_set(self.project_distinct(solutions, &terms(vars)), terms(vars))
    }

    fn arrange(&mut self, solutions: &Solutions<'s>, key: &[Term], value: &[Term]) -> Arrangement<'s> {
        let build = |body: &Self| {
            body.level
                .context
                .exchange
                .arrange(body.project_distinct(solutions, &[key, value].concat()), key.len())
        };
        let (Origin::Relation(relation), true) = (solutions.origin, solutions.scalars.is_empty()) else {
            return build(self);
        };
        let by_column = |terms: &[Term]| {
            let rename = |term: &Term| match solutions.pattern.iter().position(|arg| arg == term) {
                Some(column) if term.as_const().is_none() => Term::Var(Var(column as u32)),
                _ => term.clone(),
            };
            terms.iter().map(rename).collect()
        };
        let name = IndexKey {
            relation,
            pattern: by_column(&solutions.pattern),
            key: by_column(key),
            value: by_column(value),
        };
        let arrangement = self.level.indexes.get(&name).cloned().unwrap_or_else(|| build(self));
        self.level.indexes.insert(name, arrangement.clone());
        arrangement
    }

    fn project_distinct(&self, solutions: &Solutions<'s>, output: &[Term]) -> Collection<'s> {
        let rows = self.project(solutions, output);
        if solutions.differ_in(output) { rows } else { distinct(rows, &self.level.context.exchange) }
    }

    /// A row for each solution. This is where the scalar literals run.
    pub fn project(&self, solutions: &Solutions<'s>, output: &[Term]) -> Collection<'s> {
        let Solutions { rows, pattern, scalars, bound, .. } = solutions.clone();
        let is_plain =
            pattern.iter().all(|term| matches!(term, Term::Var(_))) && bound.len() == pattern.len();
        if scalars.is_empty() && is_plain && pattern == output {
            return rows;
        }
        let (context, output, vars) = (self.level.context.clone(), output.to_vec(), self.rule.vars);
        let site = context.site(self.rule);
        let logic = move |row: &[Word], count, results: &mut Vec<Tuple>| {
            let (machine, mut binding) = (context.scalars(), unbound(vars));
            let found = &mut |binding: &Binding, error: Option<(_, &Span)>| match error {
                None => results.push(Tuple::from_fn(output.len(), |at| machine.word(&output[at], binding))),
                Some((fault, span)) => {
                    context.failures.borrow_mut().add(
                        &site,
                        binding,
                        Halt::Fault(fault, span.clone()),
                        count,
                    );
                }
            };
            if machine.matches_all(&pattern, row, &mut binding) {
                machine.solve(&scalars, &mut binding, found);
            }
        };
        operators::expand(rows, Box::new(logic))
    }
}
