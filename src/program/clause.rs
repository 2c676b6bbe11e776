//! Clauses and goals of the core language.

use super::{Alternative, PredId, VarSet};
use crate::builtin::{Aggregator, Builtin};
use crate::report::Span;
use crate::syntax::Variable;
use crate::term::{Term, Var, Word};

#[derive(Clone, Debug)]
pub struct Clause {
    pub head: Atom,
    pub body: Goal,
    /// By number. Those that lowering made are named `_`.
    pub variables: Vec<Variable>,
    pub span: Span,
    /// The clause as it was annotated, in each of its orderings. The rest of it is free of control.
    pub alternatives: Vec<Alternative>,
}

impl Clause {
    pub fn fact(predicate: PredId, args: &[Word], span: &Span) -> Self {
        let head =
            Atom { predicate, args: args.iter().copied().map(Term::Const).collect(), span: span.clone() };
        Self { head, body: Goal::TRUE, variables: Vec::new(), span: span.clone(), alternatives: Vec::new() }
    }

    /// How often each variable occurs.
    pub fn occurrences(&self) -> Vec<u32> {
        let mut counts = vec![0; self.variables.len()];
        let mut count = |term: &Term| term.each_var(&mut |var| counts[var.index()] += 1);
        self.head.args.iter().for_each(&mut count);
        self.body.walk(&mut |goal| goal.terms().for_each(&mut count));
        counts
    }
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub predicate: PredId,
    pub args: Vec<Term>,
    pub span: Span,
}

/// `true` is the empty conjunction and `fail` the empty disjunction. Neither nests directly in itself.
#[derive(Clone, Debug)]
pub enum Goal {
    Call(Atom),
    Builtin(BuiltinCall),
    And(Vec<Goal>),
    Or(Vec<Goal>),
    If(Box<Conditional>),
    Not(Box<Negation>),
    Aggregate(Box<Aggregate>),
    Meta(MetaCall),
    Cut(Span),
}

#[derive(Clone, Debug)]
pub struct BuiltinCall {
    pub builtin: &'static Builtin,
    pub args: Vec<Term>,
    pub span: Span,
}

/// A call of a built-in that takes goals, such as `findall/3`.
#[derive(Clone, Debug)]
pub struct MetaCall {
    /// Its `args` are those that are not goals.
    pub call: BuiltinCall,
    pub goals: Vec<Goal>,
}

/// `( Condition -> Then ; Otherwise )`
#[derive(Clone, Debug)]
pub struct Conditional {
    pub condition: Goal,
    pub then: Goal,
    pub otherwise: Goal,
    /// `*->` takes every solution of the condition, and `->` the first.
    pub soft: bool,
    /// The variables that the condition tests. It binds the rest of its variables itself.
    pub inputs: VarSet,
    /// The variables that the condition binds and that are used after it.
    pub outputs: VarSet,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Negation {
    pub goal: Goal,
    /// The variables that it shares with the rest of the clause. The others mean "for no value".
    pub inputs: VarSet,
    pub span: Span,
}

/// An aggregate over the distinct solutions of a goal.
#[derive(Clone, Debug)]
pub struct Aggregate {
    pub aggregator: Aggregator,
    /// What each solution contributes. Lowering has moved any arithmetic into the goal.
    pub value: Term,
    pub goal: Goal,
    pub result: Term,
    /// For `aggregate/3`, the variables to group by: there is one result for each of their bindings, and
    /// none if the goal has no solution. `aggregate_all/3` has `None`, and a result even then.
    pub groups: Option<VarSet>,
    /// The other variables that it shares with the rest of the clause.
    pub inputs: VarSet,
    pub span: Span,
}

impl Goal {
    pub const TRUE: Goal = Goal::And(Vec::new());
    pub const FAIL: Goal = Goal::Or(Vec::new());

    pub fn and(goals: impl IntoIterator<Item = Goal>) -> Goal {
        let mut flat = Vec::new();
        for goal in goals {
            match goal {
                Goal::And(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        if flat.len() == 1 { flat.remove(0) } else { Goal::And(flat) }
    }

    /// `\+ goal`
    pub fn negation(goal: Goal, inputs: VarSet, span: &Span) -> Goal {
        Goal::Not(Box::new(Negation { goal, inputs, span: span.clone() }))
    }

    /// A call of a built-in that is known to exist.
    pub fn builtin(name: &str, args: impl Into<Vec<Term>>, span: &Span) -> Goal {
        let args = args.into();
        let builtin = Builtin::named(name, args.len()).expect("it is built in");
        Goal::Builtin(BuiltinCall { builtin, args, span: span.clone() })
    }

    pub fn as_builtin(&self, name: &str) -> Option<&BuiltinCall> {
        match self {
            Goal::Builtin(call) if call.builtin.name == name => Some(call),
            _ => None,
        }
    }

    /// Where it, or the first literal in it, is written.
    pub fn place(&self) -> Option<&Span> {
        match self {
            Goal::Call(atom) => Some(&atom.span),
            Goal::Builtin(call) | Goal::Meta(MetaCall { call, .. }) => Some(&call.span),
            Goal::Not(it) => Some(&it.span),
            Goal::Aggregate(it) => Some(&it.span),
            Goal::If(it) => Some(&it.span),
            Goal::Cut(span) => Some(span),
            Goal::And(goals) | Goal::Or(goals) => goals.iter().find_map(Goal::place),
        }
    }

    /// The members of a conjunction, or the goal alone.
    pub fn conjuncts(&self) -> &[Goal] {
        match self {
            Goal::And(goals) => goals,
            other => std::slice::from_ref(other),
        }
    }

    /// The goals directly inside this one.
    pub fn children(&self) -> impl Iterator<Item = &Goal> {
        let (many, few): (&[Goal], _) = match self {
            Goal::And(goals) | Goal::Or(goals) | Goal::Meta(MetaCall { goals, .. }) => (goals, [None; 3]),
            Goal::If(it) => (&[], [Some(&it.condition), Some(&it.then), Some(&it.otherwise)]),
            Goal::Not(it) => (&[], [Some(&it.goal), None, None]),
            Goal::Aggregate(it) => (&[], [Some(&it.goal), None, None]),
            Goal::Call(_) | Goal::Builtin(_) | Goal::Cut(_) => (&[], [None; 3]),
        };
        many.iter().chain(few.into_iter().flatten())
    }

    /// Visits this goal and every goal within it, from the left.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Goal)) {
        visit(self);
        self.children().for_each(|child| child.walk(visit));
    }

    /// Whether this goal or one within it passes a test.
    pub fn any(&self, test: &impl Fn(&Goal) -> bool) -> bool {
        test(self) || self.children().any(|child| child.any(test))
    }

    pub(super) fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Goal)) {
        visit(self);
        self.each_child_mut(&mut |child| child.walk_mut(visit));
    }

    pub(super) fn each_child_mut(&mut self, visit: &mut dyn FnMut(&mut Goal)) {
        match self {
            Goal::And(goals) | Goal::Or(goals) | Goal::Meta(MetaCall { goals, .. }) => {
                goals.iter_mut().for_each(visit);
            }
            Goal::If(it) => [&mut it.condition, &mut it.then, &mut it.otherwise].into_iter().for_each(visit),
            Goal::Not(it) => visit(&mut it.goal),
            Goal::Aggregate(it) => visit(&mut it.goal),
            Goal::Call(_) | Goal::Builtin(_) | Goal::Cut(_) => {}
        }
    }

    /// The terms of this goal itself, without those of its children.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let (args, pair): (&[Term], _) = match self {
            Goal::Call(Atom { args, .. }) => (args, None),
            Goal::Builtin(call) | Goal::Meta(MetaCall { call, .. }) => (&call.args, None),
            Goal::Aggregate(it) => (&[], Some([&it.value, &it.result])),
            _ => (&[], None),
        };
        args.iter().chain(pair.into_iter().flatten())
    }

    /// Every variable in it.
    pub fn vars(&self) -> VarSet {
        let mut vars = VarSet::default();
        self.walk(&mut |goal| goal.terms().for_each(|term| vars.insert_term(term)));
        vars
    }

    /// The variables that a solution can bind: all but those local to a negation or an aggregate.
    pub fn visible_vars(&self) -> VarSet {
        let mut vars = VarSet::default();
        self.each_visible_var(&mut |var| vars.insert(var));
        vars
    }

    pub(super) fn each_visible_var(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Goal::Not(_) => {}
            Goal::Aggregate(it) => {
                it.result.each_var(visit);
                it.groups.iter().flat_map(VarSet::iter).for_each(visit);
            }
            _ => {
                self.terms().for_each(|term| term.each_var(visit));
                self.children().for_each(|child| child.each_visible_var(visit));
            }
        }
    }
}
