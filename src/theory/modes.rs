//! Whether running a goal gives exactly the answers that its logical reading has.
//!
//! It does unless some call is *premature*: a negation, a test or an aggregate that is reached with an input
//! unbound, or a procedure with a cut or the like that is given anything but ground terms. On ground terms
//! such a procedure counts as the relation that holds where it succeeds.
//!
//! This is an abstract interpretation over the instantiation of arguments. The table starts by supposing
//! that every call is sound and grounds all its arguments, and is weakened until it stays as it is.

use hashbrown::HashMap;

use crate::builtin::{Meaning, Purity};
use crate::program::{Author, Clause, Control, Dependencies, Goal, PredId, Program, VarSet};
use crate::report::Span;
use crate::term::{Term, Var, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instantiation {
    Ground,
    /// A variable that nothing has touched.
    Free,
    Unknown,
}

/// Which arguments are ground after a call, or the place of a premature call within it.
type Exit = Result<Vec<bool>, Span>;

pub struct Modes<'p> {
    program: &'p Program,
    dependencies: Dependencies,
    /// Whether arithmetic on an unbound variable counts too. It raises an error, which is no wrong answer.
    is_strict: bool,
    /// Whether the program changes its own clauses, so that not even a ground call is a relation.
    has_state: bool,
    exits: HashMap<(PredId, Vec<Instantiation>), Exit>,
    has_changed: bool,
}

#[derive(Clone, Default)]
struct State {
    ground: VarSet,
    /// The variables that may be bound in part, so that a test would not wait for them.
    touched: VarSet,
}

impl<'p> Modes<'p> {
    pub fn new(program: &'p Program, is_strict: bool) -> Self {
        let is_update = |name: &str| name.starts_with("assert") || name.starts_with("retract");
        let mut has_state = false;
        let own = program.predicates().filter(|(_, it)| it.author != Author::Library);
        for clause in own.flat_map(|(_, it)| &it.clauses) {
            clause.body.walk(&mut |goal| {
                has_state |= match goal {
                    Goal::Builtin(call) => is_update(call.builtin.name),
                    Goal::Call(call) => program.label(call.predicate) == "retractall/1",
                    _ => false,
                }
            });
        }
        let dependencies = Dependencies::of(program);
        Self { program, dependencies, is_strict, has_state, exits: HashMap::new(), has_changed: false }
    }

    pub fn dependencies(&self) -> &Dependencies {
        &self.dependencies
    }

    /// The first premature call when the body of `clause` runs with its head's arguments as given.
    pub fn premature(&mut self, clause: &Clause, args: &[Instantiation]) -> Option<Span> {
        loop {
            self.has_changed = false;
            let exit = self.clause(clause, args);
            for key in self.exits.keys().cloned().collect::<Vec<_>>() {
                self.revise(key);
            }
            if !self.has_changed {
                return exit.err();
            }
        }
    }

    /// The first part of the predicate's own clauses that makes it a procedure and not a definition.
    pub fn procedural_part(&self, id: PredId) -> Option<Span> {
        let mut found = None;
        for clause in &self.program[id].clauses {
            clause.body.walk(&mut |goal| found = found.take().or_else(|| procedural(goal, &clause.span)));
        }
        found
    }

    fn revise(&mut self, key: (PredId, Vec<Instantiation>)) {
        let Ok(old) = self.exits[&key].clone() else { return };
        let new = self.program[key.0].clauses.iter().try_fold(old.clone(), |all, clause| {
            let exit = self.clause(clause, &key.1)?;
            Ok(all.iter().zip(exit).map(|(&a, b)| a && b).collect())
        });
        self.has_changed |= new.as_ref().ok() != Some(&old);
        self.exits.insert(key, new);
    }

    fn clause(&mut self, clause: &Clause, args: &[Instantiation]) -> Exit {
        let (clause, mut state) = (annotated(clause), State::default());
        for (arg, instantiation) in clause.head.args.iter().zip(args) {
            match instantiation {
                Instantiation::Ground => state.ground.insert_term(arg),
                Instantiation::Unknown => state.touched.insert_term(arg),
                Instantiation::Free => {}
            }
        }
        self.conjunction(&clause.body, clause, &mut state)?;
        let is_ground = |(arg, given)| given == &Instantiation::Ground || state.ground.covers(arg);
        Ok(clause.head.args.iter().zip(args).map(is_ground).collect())
    }

    /// Takes the literals as the engines do: one that lacks an input waits for the others.
    fn conjunction(&mut self, body: &Goal, clause: &Clause, state: &mut State) -> Result<(), Span> {
        let mut goals = sequence(body);
        while !goals.is_empty() {
            let waits = |goal| {
                let missing = self.missing(goal, clause, state);
                !missing.is_empty() && missing.and(&state.touched).is_empty()
            };
            let goal = goals.remove(goals.iter().position(|goal| !waits(goal)).unwrap_or(0));
            self.literal(goal, clause, state)?;
        }
        Ok(())
    }

    /// The inputs of a literal that are not ground.
    fn missing(&self, goal: &Goal, clause: &Clause, State { ground, .. }: &State) -> VarSet {
        let inputs = match goal {
            Goal::Not(it) => it.inputs.clone(),
            Goal::Aggregate(it) => it.inputs.clone(),
            Goal::If(it) => it.inputs.clone(),
            Goal::Builtin(call) => match (call.builtin.name, call.builtin.meaning) {
                ("\\=", _) => VarSet::of(&call.args).filter(|var| !is_wildcard(var, clause)),
                ("length", _) | (_, Meaning::Unify) => VarSet::default(),
                (_, Meaning::Is) => VarSet::of(&call.args[1..]),
                // With only their result given, these range over the natural numbers alone.
                ("plus" | "times", _) if call.args.iter().filter(|arg| ground.covers(arg)).count() < 2 => {
                    VarSet::of(&call.args)
                }
                _ if call.builtin.mode(|at| ground.covers(&call.args[at])).is_some() => VarSet::default(),
                _ => VarSet::of(&call.args),
            },
            _ => VarSet::default(),
        };
        inputs.minus(ground)
    }

    fn literal(&mut self, goal: &Goal, clause: &Clause, state: &mut State) -> Result<(), Span> {
        let place = || goal.place().unwrap_or(&clause.span).clone();
        let is_premature = !self.missing(goal, clause, state).is_empty();
        let is_arithmetic = matches!(goal, Goal::Builtin(call) if matches!(call.builtin.meaning, Meaning::Is | Meaning::Compare(_)));
        if procedural(goal, &clause.span).is_some() || (is_premature && (self.is_strict || !is_arithmetic)) {
            return Err(place());
        }
        match goal {
            Goal::Call(atom) => {
                let exit = self.call(atom.predicate, state.pattern(&atom.args), &atom.span)?;
                atom.args
                    .iter()
                    .zip(exit)
                    .filter(|it| it.1)
                    .for_each(|(arg, _)| state.ground.insert_term(arg));
            }
            Goal::Builtin(call) => {
                let is_ground = |at: usize| state.ground.covers(&call.args[at]);
                let grounded = match call.builtin.name {
                    "\\=" => &[][..],
                    "=" if !is_ground(0) && !is_ground(1) => &[],
                    "length" => &call.args[1..],
                    _ => &call.args,
                };
                grounded.iter().for_each(|arg| state.ground.insert_term(arg));
            }
            Goal::Not(it) => self.conjunction(&it.goal, clause, &mut state.clone())?,
            Goal::Aggregate(it) => {
                let mut inner = state.clone();
                self.conjunction(&it.goal, clause, &mut inner)?;
                it.goal.visible_vars().is_subset(&inner.ground).then_some(()).ok_or_else(place)?;
                state.ground = state.ground.or(&goal.visible_vars());
            }
            Goal::If(it) => {
                self.branches([vec![&it.condition, &it.then], vec![&it.otherwise]], clause, state)?
            }
            _ => self.branches(goal.children().map(|branch| vec![branch]), clause, state)?,
        }
        state.touched = state.touched.or(&goal.visible_vars());
        Ok(())
    }

    fn branches<'g>(
        &mut self,
        branches: impl IntoIterator<Item = Vec<&'g Goal>>,
        clause: &Clause,
        state: &mut State,
    ) -> Result<(), Span> {
        let mut common: VarSet = (0..clause.variables.len() as u32).map(Var).collect();
        for goals in branches {
            let mut after = state.clone();
            goals.iter().try_for_each(|goal| self.conjunction(goal, clause, &mut after))?;
            common = common.and(&after.ground);
        }
        state.ground = common;
        Ok(())
    }

    fn call(&mut self, id: PredId, args: Vec<Instantiation>, span: &Span) -> Exit {
        let (grounded, component) = (vec![true; args.len()], self.dependencies.component(id));
        let is_library = self.program[id].author == Author::Library;
        if self.has_state && component.impurity.is_some() {
            return Err(span.clone());
        } else if let Some(part) = self.procedural_part(id) {
            let is_closed = args.iter().all(|&it| it == Instantiation::Ground);
            return if is_closed { Ok(grounded) } else { Err(if is_library { span.clone() } else { part }) };
        }
        let entry = self.exits.entry((id, args));
        let exit = entry.or_insert_with(|| {
            self.has_changed = true;
            Ok(grounded)
        });
        exit.clone()
    }
}

impl State {
    fn pattern(&self, args: &[Term]) -> Vec<Instantiation> {
        let is_alone = |var| args.iter().filter(|&arg| VarSet::of([arg]).contains(var)).count() == 1;
        let instantiation = |arg: &Term| match *arg {
            _ if self.ground.covers(arg) => Instantiation::Ground,
            Term::Var(var) if !self.touched.contains(var) && is_alone(var) => Instantiation::Free,
            _ => Instantiation::Unknown,
        };
        args.iter().map(instantiation).collect()
    }
}

/// The place of a goal that has no logical reading of its own.
pub fn procedural(goal: &Goal, clause: &Span) -> Option<Span> {
    let is_logical = match goal {
        Goal::Call(_) | Goal::And(_) | Goal::Or(_) | Goal::Not(_) | Goal::Aggregate(_) => true,
        Goal::Builtin(call) if call.builtin.purity() == Purity::Pure => true,
        Goal::If(it) => it.outputs.is_empty(),
        other => other.control().is_some(),
    };
    (!is_logical).then(|| goal.place().unwrap_or(clause).clone())
}

/// Whether a variable occurs only once, so that in `X \= f(_)` it means "for no value".
pub fn is_wildcard(var: Var, clause: &Clause) -> bool {
    clause.variables[var.index()].occurrences == 1 && !VarSet::of(&clause.head.args).contains(var)
}

/// The clause with its annotations, unless it has several orderings.
pub fn annotated(clause: &Clause) -> &Clause {
    if let [only] = &clause.alternatives[..] { &only.clause } else { clause }
}

/// The literals of a body in the order in which data flows: a lazy producer comes before its consumers.
pub fn sequence(body: &Goal) -> Vec<&Goal> {
    let mut goals = Vec::new();
    for goal in body.conjuncts() {
        match goal.as_fork() {
            Some((control, [left, right])) => {
                let produced = goal
                    .terms()
                    .nth(1)
                    .filter(|it| control == Control::Coroutine && it.as_const() != Some(Word::NIL));
                let (mut before, channels) = (sequence(left), VarSet::of(produced));
                let consumer = before.iter().position(|it| !it.vars().and(&channels).is_empty());
                let after = before.split_off(consumer.unwrap_or(before.len()));
                goals.extend(before.into_iter().chain(sequence(right)).chain(after));
            }
            None => goals.extend(goal.control().is_none().then_some(goal)),
        }
    }
    goals
}
