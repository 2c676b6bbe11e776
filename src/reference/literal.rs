//! The meaning of every literal that is not resolved against clauses or facts.

use hashbrown::HashMap;

use super::{Context, Substitution, Tuple, canonical};
use crate::builtin::{Accumulator, Meaning};
use crate::program::{Aggregate, Atom, BuiltinCall, Conditional, Goal, Plumbing, VarSet};
use crate::report::Result;
use crate::term::{Fault, Var, Word, evaluate};

/// Which solutions of a goal are needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// One, if there is one. A judge may give more.
    Any,
    /// The one that Prolog would find first.
    First,
    All,
}

/// Decides a goal outright, as a negation or an aggregate needs.
pub trait Judge<'q> {
    /// The distinct solutions of a part of a clause whose variables have `values`: each is an instance of
    /// `values`, in canonical form.
    fn solutions(&mut self, goal: &'q Goal, values: &[Word], wanted: Wanted) -> Result<Vec<Tuple>>;
}

/// One way to satisfy a literal.
pub struct Alternative<'q> {
    /// To be renamed apart and unified with the first of the choice's `args`.
    pub tuple: Tuple,
    /// What must hold as well.
    pub then: Option<&'q Goal>,
    /// Which fact or branch it is.
    pub tag: u32,
}

pub type Alternatives<'q> = Box<dyn Iterator<Item = Alternative<'q>> + 'q>;

/// All the ways to satisfy a literal.
pub struct Choice<'q> {
    pub args: Tuple,
    pub alternatives: Alternatives<'q>,
}

impl<'q> Alternative<'q> {
    /// The tag of the branch that an if-then-else takes when its condition fails.
    pub const OTHERWISE: u32 = 1;

    pub fn fact(args: &[Word], tag: u32) -> Self {
        Self { tuple: Tuple::from_slice(args), then: None, tag }
    }

    /// The instances of a call under each of some values for the variables of its clause.
    pub(super) fn of_solutions(cx: &Context, atom: &Atom, solutions: &[Tuple]) -> Alternatives<'q> {
        let instance = |values: &Tuple| {
            let args =
                atom.args.iter().map(|arg| arg.instantiate(cx.dictionary, &mut |var| values[var.index()]));
            Self { tuple: args.collect(), then: None, tag: 0 }
        };
        Box::new(solutions.iter().map(instance).collect::<Vec<_>>().into_iter())
    }

    fn branch(goal: &'q Goal, tag: u32) -> Self {
        Self { tuple: Tuple::new(), then: Some(goal), tag }
    }
}

/// Whether the inputs of a literal are ground, so that its outcome cannot depend on when it runs.
pub fn is_ready(cx: &Context, goal: &Goal, bindings: &Substitution, base: u32) -> bool {
    let ground = |vars: &VarSet| vars.iter().all(|var| cx.dictionary.is_ground(bindings.value(base + var.0)));
    match goal {
        Goal::Builtin(call) if !matches!(call.builtin.meaning, Meaning::Unify) => {
            call.builtin.mode(|at| ground(&VarSet::of([&call.args[at]]))).is_some()
        }
        Goal::Not(it) => ground(&it.inputs),
        Goal::Aggregate(it) => ground(&it.inputs),
        Goal::If(it) => ground(&it.inputs),
        _ => goal.as_implication().is_none_or(|(assumed, ..)| ground(&VarSet::of([assumed]))),
    }
}

/// A literal of a clause whose variables start at `base`.
pub struct Literal<'a, 'q> {
    pub cx: &'a Context<'q>,
    pub bindings: &'a Substitution<'q>,
    pub base: u32,
    /// Whether, as in Prolog, a binding of what a condition computes steers it. In a model it does not.
    pub steered: bool,
}

impl<'q> Choice<'q> {
    pub(super) fn of(args: Tuple, tuples: impl IntoIterator<Item = Tuple, IntoIter: 'q>) -> Self {
        let alternatives = tuples.into_iter().map(|tuple| Alternative { tuple, then: None, tag: 0 });
        Self { args, alternatives: Box::new(alternatives) }
    }

    fn test(holds: bool) -> Self {
        Self::of(Tuple::new(), holds.then(Tuple::new))
    }

    /// The ways to satisfy a literal in a model. A cut is true, and a call is left to the judge.
    pub fn new(
        cx: &Context<'q>,
        goal: &'q Goal,
        bindings: &Substitution<'q>,
        judge: &mut dyn Judge<'q>,
    ) -> Result<Self> {
        Literal { cx, bindings, base: 0, steered: false }.choice(goal, judge)
    }
}

impl<'q> Literal<'_, 'q> {
    pub fn choice(&self, goal: &'q Goal, judge: &mut dyn Judge<'q>) -> Result<Choice<'q>> {
        let branches = |goals: &'q [Goal]| Choice {
            args: Tuple::new(),
            alternatives: Box::new(goals.iter().zip(0..).map(|(goal, tag)| Alternative::branch(goal, tag))),
        };
        let is_ready = is_ready(self.cx, goal, self.bindings, self.base);
        if let Goal::Builtin(call) = goal
            && is_ready
            && let Some(choice) = self.builtin(call)?
        {
            return Ok(choice);
        }
        match goal {
            Goal::And(_) => Ok(branches(std::slice::from_ref(goal))),
            Goal::Or(goals) => Ok(branches(goals)),
            Goal::Meta(it) if it.call.builtin.name == "$section" => Ok(branches(&it.goals)),
            Goal::Cut(_) => Ok(Choice::test(true)),
            Goal::Not(it) => {
                let values = self.values(&it.goal, &it.goal.vars());
                Ok(Choice::test(judge.solutions(&it.goal, &values, Wanted::Any)?.is_empty()))
            }
            Goal::If(it) => self.conditional(it, is_ready, judge),
            Goal::Aggregate(it) => self.aggregate(goal, it, judge),
            _ => {
                let (vars, values) = (goal.visible_vars(), self.values(goal, &goal.vars()));
                let solutions = judge.solutions(goal, &values, Wanted::All)?;
                Ok(Choice::of(self.of(&vars), solutions.into_iter().map(move |it| project(&it, &vars))))
            }
        }
    }

    fn of(&self, vars: &VarSet) -> Tuple {
        vars.iter().map(|var| self.bindings.value(self.base + var.0)).collect()
    }

    /// A value for each variable of the clause, up to the last in `goal`: its own if `kept`, or none.
    fn values(&self, goal: &Goal, kept: &VarSet) -> Tuple {
        let width = goal.vars().iter().last().map_or(0, |last| last.0 + 1);
        let unused = self.bindings.variables();
        let value = |number| match kept.contains(Var(number)) {
            true => self.bindings.value(self.base + number),
            false => Word::variable(unused + number),
        };
        canonical(self.cx.dictionary, &(0..width).map(value).collect::<Tuple>())
    }

    /// `None` for a built-in that is no relation.
    pub fn builtin(&self, call: &BuiltinCall) -> Result<Option<Choice<'q>>> {
        let (dictionary, args) = (self.cx.dictionary, self.bindings.apply_all(&call.args, self.base));
        let failed = |fault: Fault| self.cx.program.runtime_error(&fault, &call.span);
        Ok(Some(match call.builtin.meaning {
            Meaning::Unify => Choice::of(args, [Tuple::from_elem(Word::variable(0), 2)]),
            Meaning::Is => {
                let value = evaluate(args[1], dictionary).map_err(failed)?;
                Choice::of(args, value.map(|number| Tuple::from_elem(dictionary.number(number), 1)))
            }
            Meaning::Compare(it) => Choice::test(it.holds(args[0], args[1], dictionary).map_err(failed)?),
            Meaning::Test(test) => Choice::test(test(dictionary, &args)),
            Meaning::Relation { solve, .. } => {
                let known: Vec<_> =
                    args.iter().map(|&arg| dictionary.is_ground(arg).then_some(arg)).collect();
                Choice::of(args, solve(dictionary, &known).map_err(failed)?.map(|it| Tuple::from_slice(&it)))
            }
            _ => {
                let Some(plumbing) = Plumbing::of_call(call) else { return Ok(None) };
                let solutions = super::world::solutions(self.cx.program, plumbing, &args).map_err(failed)?;
                Choice::of(args, solutions)
            }
        }))
    }

    fn conditional(
        &self,
        it: &'q Conditional,
        is_ready: bool,
        judge: &mut dyn Judge<'q>,
    ) -> Result<Choice<'q>> {
        let (all, visible) = (it.condition.vars(), it.condition.visible_vars());
        let values = self.values(&it.condition, if self.steered { &all } else { &it.inputs });
        let (wanted, shown) = match (it.soft, is_ready && it.outputs.is_empty()) {
            (true, _) => (Wanted::All, visible),
            (false, true) => (Wanted::Any, VarSet::default()),
            (false, false) => (Wanted::First, it.inputs.or(&it.outputs)),
        };
        let solutions = judge.solutions(&it.condition, &values, wanted)?;
        let taken = solutions.iter().take(if it.soft { usize::MAX } else { 1 });
        let mut alternatives: Vec<_> = taken
            .map(|found| Alternative { tuple: project(found, &shown), then: Some(&it.then), tag: 0 })
            .collect();
        if alternatives.is_empty() {
            alternatives.push(Alternative::branch(&it.otherwise, Alternative::OTHERWISE));
        }
        Ok(Choice { args: self.of(&shown), alternatives: Box::new(alternatives.into_iter()) })
    }

    fn aggregate(&self, whole: &Goal, it: &'q Aggregate, judge: &mut dyn Judge<'q>) -> Result<Choice<'q>> {
        let (dictionary, groups) = (self.cx.dictionary, it.groups.clone().unwrap_or_default());
        let failed = |fault: Fault| self.cx.program.runtime_error(&fault, &it.span);
        let mut accumulators = HashMap::new();
        if it.groups.is_none() {
            accumulators.insert(Tuple::new(), Accumulator::new(it.aggregator));
        }
        let values = self.values(whole, &it.inputs.or(&groups));
        for solution in judge.solutions(&it.goal, &values, Wanted::All)? {
            let value = it.value.instantiate(dictionary, &mut |var| solution[var.index()]);
            let group = canonical(dictionary, &project(&solution, &groups));
            let accumulator = accumulators.entry(group).or_insert_with(|| Accumulator::new(it.aggregator));
            accumulator.add(value, dictionary).map_err(failed)?;
        }
        let mut tuples = Vec::new();
        for (mut group, accumulator) in accumulators {
            if let Some(result) = accumulator.finish(dictionary).map_err(failed)? {
                group.push(result);
                tuples.push(group);
            }
        }
        tuples.sort_by(|a, b| dictionary.compare_rows(a, b));
        let mut args = self.of(&groups);
        args.push(self.bindings.apply(&it.result, self.base));
        Ok(Choice::of(args, tuples))
    }
}

fn project(values: &[Word], vars: &VarSet) -> Tuple {
    vars.iter().map(|var| values[var.index()]).collect()
}
