//! From the goals of a clause to steps: control constructs become marks, cuts and branches.
//!
//! A *section* is a stretch of steps that is proved as a whole: a condition, a negation, the goal of an
//! aggregate, or a clause up to its last cut. No coroutine interrupts it and no depth bound cuts it short.
//! Where there are coroutines, each head and each built-in is a section too.

mod builtin;
mod fork;

use std::rc::Rc;

pub use builtin::as_check;

use super::postpone::with_tests_guarded;
use super::step::{Callee, Check, Step, vars_of};
use super::waiting::{Known, Readiness, readiness};
use super::{Source, Style};
use crate::builtin::{Meaning, Purity};
use crate::program::{Aggregate, Clause, Conditional, Control, Goal, MetaCall, Role, VarSet};
use crate::term::{Term, Var, Word};
use crate::top_down::code::ProcId;
use crate::top_down::coroutine;
use crate::top_down::machine::Machine;
use crate::top_down::native;

/// The literals of a conjunction that have yet to run.
#[derive(Clone)]
pub struct Deferred {
    goals: Vec<Rc<Goal>>,
    /// How many of the first are known to be waiting.
    blocked: usize,
    known: Known,
    /// No variable of the clause has this number or a higher one.
    variables: u32,
}

impl Deferred {
    pub fn vars(&self) -> VarSet {
        let vars = self.goals.iter().fold(VarSet::default(), |all, goal| all.or(&goal.vars()));
        self.known.equations.iter().fold(vars, |all, [_, term]| all.or(term))
    }
}

/// What a cut in the present goal does.
#[derive(Clone, Copy)]
struct CutScope {
    level: Var,
    /// Whether the section that leads up to the cut ends with it, and another begins.
    ends_section: bool,
}

pub struct Translator<'m, 'd> {
    m: &'m mut Machine<'d>,
    procedure: ProcId,
    style: Style,
    /// Whether literals may wait.
    reorders: bool,
    known: Known,
    variables: u32,
    cut: Option<CutScope>,
    steps: Vec<Step>,
}

impl<'m, 'd> Translator<'m, 'd> {
    fn new(m: &'m mut Machine<'d>, procedure: ProcId, known: Known, variables: u32) -> Self {
        Self {
            style: m.procedures.style,
            m,
            procedure,
            reorders: false,
            known,
            variables,
            cut: None,
            steps: Vec::new(),
        }
    }

    /// The steps that follow the head of a clause.
    pub fn clause(m: &'m mut Machine<'d>, procedure: ProcId, clause: &Clause) -> Vec<Step> {
        let known = Known { seen: VarSet::of(&clause.head.args), ..Known::default() };
        let reorders = !m.options.leftmost
            && m.procedures.is_users(procedure)
            && !matches!(clause.body.impurity(), Some((Purity::Effect, _)));
        let mut this = Self { reorders, ..Self::new(m, procedure, known, clause.variables.len() as u32) };
        let goals = clause.body.conjuncts();
        let Some(last_cut) = goals.iter().rposition(has_cut) else {
            let opens_bar = goals.first().is_some_and(|goal| goal.control() == Some(Control::BarOpen));
            this.steps.extend(this.style.coroutines.then(|| coroutine::end_step_and(!opens_bar)));
            this.goal(&clause.body);
            return this.steps;
        };
        let level = this.fresh();
        this.steps.push(Step::Barrier(level));
        this.steps.extend((this.style.deepening && !this.style.coroutines).then(coroutine::begin_step));
        // The head is checked at once, though its section goes on.
        this.steps.extend(this.style.coroutines.then(coroutine::check_step));
        this.cut = Some(CutScope { level, ends_section: this.style.coroutines });
        goals[..last_cut].iter().for_each(|goal| this.goal(goal));
        if matches!(goals[last_cut], Goal::Cut(_)) {
            this.steps.push(if this.style.coroutines { coroutine::cut_step() } else { Step::Cut(level) });
            this.steps.extend((this.style.deepening && !this.style.coroutines).then(coroutine::end_step));
            this.steps.extend(this.style.coroutines.then(coroutine::pause_step));
        } else {
            this.goal(&goals[last_cut]);
            this.end_section();
        }
        goals[last_cut + 1..].iter().for_each(|goal| this.goal(goal));
        with_neck_cuts(this.steps, level)
    }

    /// The steps of a goal that stands for a whole procedure.
    pub fn alone(m: &'m mut Machine<'d>, procedure: ProcId, args: &[Term], goal: &Goal) -> Vec<Step> {
        let mut this =
            Self::new(m, procedure, Known { seen: VarSet::of(args), ..Known::default() }, args.len() as u32);
        this.goal(goal);
        this.steps
    }

    pub fn resume(m: &'m mut Machine<'d>, procedure: ProcId, deferred: Deferred) -> Vec<Step> {
        let mut this = Self { reorders: true, ..Self::new(m, procedure, deferred.known, deferred.variables) };
        this.conjunction(deferred.goals, deferred.blocked);
        this.steps
    }

    fn fresh(&mut self) -> Var {
        self.variables += 1;
        Var(self.variables - 1)
    }

    /// The steps that `build` adds. What it learns holds only within them.
    fn branch(&mut self, build: impl FnOnce(&mut Self)) -> Vec<Step> {
        let (outer, known) = (std::mem::take(&mut self.steps), self.known.clone());
        build(self);
        self.known = known;
        std::mem::replace(&mut self.steps, outer)
    }

    fn begin_section(&mut self) {
        self.steps.extend(self.style.has_sections().then(coroutine::begin_step));
    }

    fn end_section(&mut self) {
        self.steps.extend(self.style.has_sections().then(coroutine::end_step));
    }

    /// Begins a section that tests `inputs`, and so must not overtake a process that could bind them.
    fn begin_test(&mut self, inputs: &VarSet, wait: fn(Vec<Term>) -> Step) {
        self.begin_section();
        let inputs: Vec<Term> = inputs.and(&self.known.seen).iter().map(Term::Var).collect();
        self.steps.extend((self.style.coroutines && !inputs.is_empty()).then(|| wait(inputs)));
    }

    fn goal(&mut self, goal: &Goal) {
        if !self.reorders || !(matches!(goal, Goal::And(_)) || goal.as_fork().is_some()) {
            return self.literal(goal);
        }
        let goals = with_tests_guarded(goal.conjuncts(), &self.known, &mut self.variables);
        self.conjunction(goals.into_iter().map(Rc::new).collect(), 0);
    }

    fn literal(&mut self, goal: &Goal) {
        match goal {
            Goal::Call(atom) => {
                let callee = Callee::Procedure(atom.predicate.index() as ProcId);
                self.steps.extend([Step::At(atom.span.clone()), Step::Call(callee, atom.args.clone())]);
            }
            Goal::Builtin(call) => {
                self.builtin(call);
                self.known.add_equations(goal);
            }
            Goal::And(goals) => goals.iter().for_each(|goal| self.goal(goal)),
            Goal::Or(branches) if branches.is_empty() => self.steps.push(Step::Fail),
            Goal::Or(branches) => {
                let branches = branches.iter().map(|branch| self.branch(|this| this.goal(branch))).collect();
                self.steps.push(Step::Or(branches));
            }
            Goal::If(it) => self.conditional(it),
            Goal::Not(it) => self.conditional(&Conditional {
                condition: it.goal.clone(),
                then: Goal::FAIL,
                otherwise: Goal::TRUE,
                soft: false,
                inputs: it.inputs.clone(),
                outputs: VarSet::default(),
                span: it.span.clone(),
            }),
            Goal::Aggregate(it) => self.aggregate(it),
            Goal::Meta(meta) => self.meta(goal, meta),
            Goal::Cut(_) => self.cut(),
        }
        self.known.seen = self.known.seen.or(&goal.visible_vars());
    }

    /// Runs the leftmost literal that is ready, and so on. If all are waiting, the leftmost runs anyway.
    fn conjunction(&mut self, mut goals: Vec<Rc<Goal>>, mut blocked: usize) {
        while !goals.is_empty() {
            let Some(goal) = goals.get(blocked).cloned() else {
                self.literal(&goals.remove(0));
                blocked = 0;
                continue;
            };
            let others = goals.iter().enumerate().filter(|&(at, _)| at != blocked).map(|(_, other)| &**other);
            match readiness(&goal, others, &self.known) {
                Readiness::Ready => self.literal(&goals.remove(std::mem::take(&mut blocked))),
                Readiness::Waits => pass_over(&mut goals, &mut blocked),
                Readiness::Depends(modes) => {
                    let mut later = Deferred {
                        goals: goals.clone(),
                        blocked,
                        known: self.known.clone(),
                        variables: self.variables,
                    };
                    pass_over(&mut later.goals, &mut later.blocked);
                    let then = self.branch(|this| {
                        if let [only] = &modes[..] {
                            this.known.bound = this.known.bound.or(only);
                        }
                        this.literal(&goals.remove(blocked));
                        this.conjunction(goals, 0);
                    });
                    let case = |vars: &VarSet| vars.iter().map(|var| Check::Bound(Term::Var(var))).collect();
                    let cases = modes.iter().map(case).collect();
                    return self.steps.push(Step::If { cases, then, otherwise: vec![Step::Defer(later)] });
                }
            }
        }
    }

    fn cut(&mut self) {
        let CutScope { level, ends_section } = self.cut.expect("whatever holds a cut has given it a scope");
        if !ends_section {
            return self.steps.push(Step::Cut(level));
        }
        // The cut takes away the choice point from which its section could start again, so another begins.
        self.steps.extend([coroutine::cut_step(), coroutine::begin_step()]);
    }

    /// A goal within which a cut is local.
    fn opaque(&mut self, goal: &Goal) {
        let scope = has_cut(goal).then(|| CutScope { level: self.fresh(), ends_section: false });
        self.steps.extend(scope.map(|scope| Step::Mark(scope.level)));
        let outer = std::mem::replace(&mut self.cut, scope);
        self.goal(goal);
        self.cut = outer;
    }

    fn sealed(&mut self, goal: &Goal) {
        self.steps.push(Step::Seal(true));
        self.opaque(goal);
        self.steps.push(Step::Seal(false));
    }

    fn conditional(&mut self, it: &Conditional) {
        self.steps.push(Step::At(it.span.clone()));
        let check = |goal: &Goal| if let Goal::Builtin(call) = goal { as_check(call) } else { None };
        let checks: Option<Vec<Check>> = it.condition.conjuncts().iter().map(check).collect();
        if let Some(checks) = checks.filter(|_| !self.style.coroutines) {
            let [then, otherwise] = [&it.then, &it.otherwise].map(|goal| self.branch(|this| this.goal(goal)));
            return self.steps.push(Step::If { cases: vec![checks], then, otherwise });
        }
        self.begin_test(
            &it.inputs,
            if self.steers_evaluation(it) { coroutine::yield_to_left } else { await_left },
        );
        let level = self.fresh();
        self.steps.push(Step::Mark(level));
        let then = self.branch(|this| {
            this.sealed(&it.condition);
            this.steps.push(if it.soft { Step::SoftCut(level) } else { Step::Cut(level) });
            // What a negated goal has bound is never passed on.
            if !matches!(&it.then, Goal::Or(none) if none.is_empty()) {
                this.end_section();
            }
            this.goal(&it.then);
        });
        let otherwise = self.branch(|this| {
            this.end_section();
            this.goal(&it.otherwise);
        });
        self.steps.push(Step::Or(vec![then, otherwise]));
    }

    /// Whether a conditional is one that the translation of functions has made, to pick a rule or force a call.
    fn steers_evaluation(&self, it: &Conditional) -> bool {
        let source = self.m.procedures.all[self.procedure as usize].source;
        matches!(source, Source::Program(id) if self.m.query.program[id].role == Role::Rewriting)
            || matches!(&it.condition, Goal::Builtin(call) if ["$suspended", "$closed"].contains(&call.builtin.name))
    }

    /// Runs `each` for every solution of `goal`, once the terms that it copies have arrived, and goes on.
    fn exhaust(&mut self, goal: &Goal, copied: Vec<Term>, each: Step) {
        let solve = self.branch(|this| {
            this.sealed(goal);
            this.steps.extend(this.style.coroutines.then(|| coroutine::await_inputs(copied, true)));
            this.steps.extend([each, Step::Fail]);
        });
        self.steps.push(Step::Or(vec![solve, Vec::new()]));
    }

    fn tuple(&self, terms: Vec<Term>) -> Term {
        Term::compound(Word::MINUS, terms, self.m.heap.dictionary)
    }

    fn aggregate(&mut self, it: &Aggregate) {
        self.steps.push(Step::At(it.span.clone()));
        self.begin_test(&it.inputs, await_left);
        let [bag, key] = [(); 2].map(|()| Term::Var(self.fresh()));
        let may_repeat =
            it.aggregator.counts_repeats() && !it.goal.conjuncts().iter().all(|goal| self.is_set(goal));
        let solution =
            if may_repeat { it.goal.visible_vars().iter().map(Term::Var).collect() } else { Vec::new() };
        let groups: Vec<Term> = it.groups.iter().flat_map(VarSet::iter).map(Term::Var).collect();
        let description =
            Term::Const(native::describe_aggregate(it.aggregator, it.groups.is_some(), may_repeat));
        let open = vec![bag.clone(), description, self.tuple(solution), key.clone()];
        self.steps.push(Step::Native(native::open_aggregate, open));
        let each = [vec![bag.clone(), key, it.value.clone()], groups.clone()].concat();
        self.exhaust(&it.goal, each[1..].to_vec(), Step::Native(native::add_to_aggregate, each));
        let count = groups.len() as u32;
        self.steps.push(Step::routine(
            native::close_aggregate,
            count,
            [groups, vec![it.result.clone(), bag]].concat(),
        ));
        self.end_section();
    }

    /// Whether a goal is sure to give each of its solutions once.
    fn is_set(&self, goal: &Goal) -> bool {
        match goal {
            Goal::Call(atom) => {
                let (query, id) = (&self.m.query, atom.predicate);
                let is_stored = query.program[id].clauses.is_empty() && !query.program[id].dynamic;
                let is_fixed =
                    || query.dependencies.reachable(id).iter().all(|&id| !query.program[id].dynamic);
                let is_tabled = self.m.procedures.all[id.index()].tabling.is_some();
                is_stored || (is_tabled && query.dependencies.tables_automatically(id) && is_fixed())
            }
            Goal::Builtin(call) => {
                matches!(
                    call.builtin.meaning,
                    Meaning::Is | Meaning::Compare(_) | Meaning::Test(_) | Meaning::Relation { .. }
                )
            }
            _ => matches!(goal, Goal::Not(_)),
        }
    }

    fn meta(&mut self, goal: &Goal, MetaCall { call, goals }: &MetaCall) {
        self.steps.push(Step::At(call.span.clone()));
        match (call.builtin.name, &goals[..]) {
            ("findall", [each]) => {
                self.begin_test(&each.vars().minus(&VarSet::of(&call.args)), await_left);
                let bag = Term::Var(self.fresh());
                self.steps.push(Step::Native(native::open_list, vec![bag.clone()]));
                self.exhaust(
                    each,
                    call.args[..1].to_vec(),
                    Step::Native(native::add_to_list, vec![bag.clone(), call.args[0].clone()]),
                );
                let tail = call.args.get(2).cloned().unwrap_or(Term::Const(Word::NIL));
                self.steps.push(Step::Native(native::close_list, vec![bag, call.args[1].clone(), tail]));
                self.end_section();
            }
            ("=>", _) => self.steps.push(Step::Native(crate::top_down::world::refuse, Vec::new())),
            ("catch", [goal, recovery]) => {
                let catcher = self.fresh();
                self.steps.push(Step::Unify(Term::Var(catcher), call.args[0].clone()));
                self.known.seen.insert_term(&call.args[0]);
                let [goal, recovery] =
                    [goal, recovery].map(|goal| self.branch(|this| this.section_if_cut(goal)));
                self.steps.push(Step::Catch { catcher, goal, recovery });
            }
            (_, [left, right]) => self.fork(goal, &call.args, [left, right]),
            _ => {
                self.begin_section();
                goals.iter().for_each(|goal| self.opaque(goal));
                self.end_section();
            }
        }
    }

    fn section_if_cut(&mut self, goal: &Goal) {
        if has_cut(goal) {
            self.begin_section();
            self.opaque(goal);
            return self.end_section();
        }
        self.goal(goal);
    }
}

fn await_left(inputs: Vec<Term>) -> Step {
    coroutine::await_left(inputs, true)
}

/// Goes past a literal that is not ready. A fork that is not ready gives up its annotation, so that the
/// literals in it can wait for each other.
fn pass_over(goals: &mut Vec<Rc<Goal>>, blocked: &mut usize) {
    match goals[*blocked].clone().as_fork() {
        Some((_, sides)) => {
            _ = goals
                .splice(*blocked..=*blocked, sides.iter().flat_map(Goal::conjuncts).cloned().map(Rc::new))
        }
        None => *blocked += 1,
    }
}

/// Whether a goal holds a cut that reaches beyond it.
fn has_cut(goal: &Goal) -> bool {
    match goal {
        Goal::Cut(_) => true,
        Goal::If(it) => has_cut(&it.then) || has_cut(&it.otherwise),
        Goal::And(_) | Goal::Or(_) => goal.children().any(has_cut),
        _ => goal.as_fork().is_some() && goal.children().any(has_cut),
    }
}

/// A cut before the first call needs no register for its level.
fn with_neck_cuts(mut steps: Vec<Step>, level: Var) -> Vec<Step> {
    for step in &mut steps[1..] {
        match step {
            Step::Cut(other) if *other == level => *step = Step::NeckCut,
            _ if step.is_simple() => {}
            _ => break,
        }
    }
    if !vars_of(&steps[1..]).contains(level) {
        steps.remove(0);
    }
    steps
}
