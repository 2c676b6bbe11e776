//! Which literals wait, and for what.
//!
//! In a body without cuts or effects, a negation or a built-in waits while one of its inputs is unbound
//! and another literal that has not run yet could bind it. Whether a variable of the head is bound is
//! only known at run time, so the answer here may be a condition to test.

use crate::builtin::Meaning;
use crate::program::{BuiltinCall, Control, Goal, VarSet};
use crate::term::{Term, Word};

/// What is known of the variables at one point of a body.
#[derive(Clone, Default)]
pub struct Known {
    /// Any other variable is unbound.
    pub seen: VarSet,
    /// These are bound.
    pub bound: VarSet,
    /// The variables on the two sides of each `=` that has run. A literal that needs those of one side
    /// needs those of the other.
    pub equations: Vec<[VarSet; 2]>,
}

impl Known {
    /// Notes each `=` that is sure to have run once `goal` has.
    pub fn add_equations(&mut self, goal: &Goal) {
        if matches!(goal, Goal::And(_)) || goal.as_fork().is_some() {
            goal.children().for_each(|child| self.add_equations(child));
        } else if let Some([a, b]) = goal.as_builtin("=").map(|call| &call.args[..]) {
            let sides = [(a, b), (b, a)].into_iter().filter(|(side, _)| matches!(side, Term::Var(_)));
            self.equations.extend(sides.map(|(var, term)| [VarSet::of([var]), VarSet::of([term])]));
        }
    }
}

pub enum Readiness {
    Ready,
    Waits,
    /// It is ready if all the variables of one of these sets are bound.
    Depends(Vec<VarSet>),
}

/// Whether `goal` can run before `others`.
pub fn readiness<'a>(goal: &Goal, others: impl Iterator<Item = &'a Goal>, known: &Known) -> Readiness {
    let modes = needs(goal);
    if modes.iter().any(|needed| needed.is_empty()) {
        return Readiness::Ready;
    }
    let mut bindable = others.fold(VarSet::default(), |all, other| all.or(&binds(other)));
    if let Some((Control::Coroutine | Control::Parallel, [_, right])) = goal.as_fork() {
        bindable = bindable.or(&binds(right).minus(&known.bound).and(&needs_of_left(goal)));
    }
    let linked = |needed: &VarSet| with_equations(needed, known).and(&bindable).minus(&known.bound);
    if modes.iter().all(|needed| linked(needed).is_empty()) {
        return Readiness::Ready;
    }
    // With one mode, waiting cannot help a variable that nothing binds. With several, it rules a mode out.
    let missing = |needed: &VarSet| {
        if modes.len() == 1 { linked(needed) } else { needed.minus(&known.bound).or(&linked(needed)) }
    };
    let possible: Vec<VarSet> =
        modes.iter().map(missing).filter(|vars| vars.is_subset(&known.seen)).collect();
    match possible.iter().map(VarSet::len).min() {
        None => Readiness::Waits,
        Some(0) => Readiness::Ready,
        Some(_) => Readiness::Depends(possible),
    }
}

pub fn with_equations(needed: &VarSet, known: &Known) -> VarSet {
    let mut all = needed.clone();
    loop {
        let before = all.len();
        for [variable, term] in &known.equations {
            if variable.is_subset(&all) {
                all = all.or(term);
            }
        }
        if all.len() == before {
            return all;
        }
    }
}

/// The variables that a goal needs, for each way in which it can run.
pub fn needs(goal: &Goal) -> Vec<VarSet> {
    vec![match goal {
        Goal::Builtin(call) => return needs_of_builtin(call),
        Goal::Not(negation) => negation.inputs.clone(),
        Goal::Aggregate(aggregate) => aggregate.inputs.clone(),
        Goal::If(it) => {
            let then = needs_within(&it.then).minus(&binds(&it.condition));
            it.inputs.or(&then).or(&needs_within(&it.otherwise))
        }
        Goal::Or(branches) => {
            branches.iter().fold(VarSet::default(), |all, branch| all.or(&needs_within(branch)))
        }
        Goal::And(_) => needs_within(goal),
        _ => match goal.as_fork() {
            Some((_, [left, right])) => needs_of_left(goal).or(&needs_within(right).minus(&binds(left))),
            None => VarSet::default(),
        },
    }]
}

/// What the first process of a fork needs, apart from what the second produces for it on demand.
fn needs_of_left(fork: &Goal) -> VarSet {
    let left = fork.children().next().map(needs_within).unwrap_or_default();
    left.minus(&VarSet::of(fork.terms().nth(1)))
}

/// What the literals of a conjunction need and cannot give each other.
fn needs_within(goal: &Goal) -> VarSet {
    let (goals, mut all) = (goal.conjuncts(), VarSet::default());
    for (at, goal) in goals.iter().enumerate() {
        let modes = needs(goal);
        if modes.iter().any(VarSet::is_empty) {
            continue;
        }
        let others = goals[..at]
            .iter()
            .chain(&goals[at + 1..])
            .fold(VarSet::default(), |all, other| all.or(&binds(other)));
        let lacking = modes.iter().map(|needed| needed.minus(&others)).min_by_key(VarSet::len);
        all = all.or(&lacking.unwrap_or_default());
    }
    all
}

fn needs_of_builtin(BuiltinCall { builtin, args, .. }: &BuiltinCall) -> Vec<VarSet> {
    let of = |positions: &[usize]| VarSet::of(positions.iter().map(|&at| &args[at]));
    // Top-down, the built-ins on terms work on terms that are only partly known.
    match (builtin.name, builtin.meaning) {
        ("length", _) | (_, Meaning::Unify | Meaning::Procedure(_) | Meaning::Meta { .. }) => {
            vec![VarSet::default()]
        }
        ("functor", _) => vec![outline(&args[0]), of(&[1, 2])],
        ("arg", _) => vec![outline(&args[1])],
        ("=..", _) => vec![outline(&args[0]), name_and_tail(&args[1])],
        (_, Meaning::Is) => vec![of(&[1])],
        (_, Meaning::Compare(_) | Meaning::Test(_)) => vec![VarSet::of(args)],
        (_, Meaning::Relation { modes, .. }) => {
            let inputs = |bits: u8| {
                VarSet::of(args.iter().zip(0..).filter(|(_, at)| bits & 1 << at != 0).map(|(arg, _)| arg))
            };
            let weakest = modes.iter().filter(|mode| {
                !modes
                    .iter()
                    .any(|other| other.inputs & mode.inputs == other.inputs && other.inputs != mode.inputs)
            });
            weakest.map(|mode| inputs(mode.inputs)).collect()
        }
    }
}

/// The term itself, if it is a variable.
fn outline(term: &Term) -> VarSet {
    VarSet::of(matches!(term, Term::Var(_)).then_some(term))
}

/// The variables that keep the first item or the length of a list unknown.
fn name_and_tail(mut list: &Term) -> VarSet {
    let mut name = None;
    while let Term::Compound(Word::CONS, pair) = list
        && let [item, tail] = &pair[..]
    {
        name.get_or_insert(item);
        list = tail;
    }
    name.map(outline).unwrap_or_default().or(&outline(list))
}

/// The variables that a goal may bind.
pub fn binds(goal: &Goal) -> VarSet {
    match goal {
        Goal::Builtin(call) => match call.builtin.meaning {
            Meaning::Compare(_) | Meaning::Test(_) => VarSet::default(),
            Meaning::Procedure(_) if matches!(call.builtin.name, "var" | "nonvar" | "ground") => {
                VarSet::default()
            }
            Meaning::Is => VarSet::of(&call.args[..1]),
            Meaning::Relation { modes, .. } => {
                let is_output = |at: usize| {
                    call.builtin.name == "length"
                        || call.builtin.name == "functor"
                        || modes.iter().any(|mode| mode.inputs & 1 << at == 0)
                };
                VarSet::of(call.args.iter().enumerate().filter(|&(at, _)| is_output(at)).map(|(_, arg)| arg))
            }
            _ => VarSet::of(&call.args),
        },
        Goal::Meta(meta) if meta.call.builtin.name == "findall" => VarSet::of(&meta.call.args[1..]),
        Goal::Call(_) | Goal::Aggregate(_) => goal.visible_vars(),
        Goal::Not(_) => VarSet::default(),
        Goal::If(it) => binds(&it.condition).minus(&it.inputs).or(&binds(&it.then)).or(&binds(&it.otherwise)),
        _ => goal.children().fold(VarSet::default(), |all, child| all.or(&binds(child))),
    }
}
