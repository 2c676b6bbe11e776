//! A clause whose goals are in no particular order yet, and ways to make and rename goals.

use crate::builtin::{Aggregator, whole_text_pattern};
use crate::program::{Aggregate, Atom, BuiltinCall, Clause, Goal, PredId, VarSet, scope};
use crate::report::{Diagnostic, Span};
use crate::syntax::Variable;
use crate::term::{Dictionary, Term, Var};

#[derive(Clone)]
pub struct Draft {
    pub head: Atom,
    /// In a subsumptive rule, the dominated atom and the dominating one.
    pub rivals: Vec<Atom>,
    pub goals: Vec<Goal>,
    /// A variable for each `autoinc()`.
    pub counters: Vec<Var>,
    pub variables: Vec<Variable>,
    pub span: Span,
}

impl Draft {
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Goal)) {
        self.goals.iter().for_each(|goal| goal.walk(visit));
    }

    pub fn callees(&self) -> Vec<PredId> {
        let mut callees = Vec::new();
        self.walk(&mut |goal| {
            callees.extend(if let Goal::Call(atom) = goal { Some(atom.predicate) } else { None })
        });
        callees
    }

    /// Warns of each constant pattern that is faulty, and so neither matches nor fails to.
    pub fn check_patterns(&self, dictionary: &Dictionary, warnings: &mut Vec<Diagnostic>) {
        self.walk(&mut |goal| {
            if let Goal::Builtin(BuiltinCall { builtin, args, span }) = goal
                && builtin.name.ends_with("match")
                && let Some(pattern) = args[0].as_const().and_then(|word| dictionary.as_text(word))
                && whole_text_pattern(pattern).is_none()
            {
                let warning = Diagnostic::warning(format!(
                    "`{pattern}` is not a regular expression, so this never holds"
                ));
                warnings
                    .push(warning.at(span).with_remedy("write \\\\ before a sign that stands for itself"));
            }
        });
    }

    /// Whether it can tell in which order symbols first appeared.
    pub fn depends_on_order(&self) -> bool {
        let reads_order = |goal: &Goal| matches!(goal, Goal::Builtin(call) if ["$ord", "$symbol"].contains(&call.builtin.name));
        !self.counters.is_empty() || self.goals.iter().any(|goal| goal.any(&reads_order))
    }
}

/// A variable for a value that the rule computes on the way. Unlike a wildcard, it occurs again.
pub fn temporary(variables: &mut Vec<Variable>) -> Var {
    let var = scope::fresh(variables);
    variables[var.index()].occurrences = 2;
    var
}

/// So many variables, and their terms.
pub fn temporaries(count: usize, variables: &mut Vec<Variable>) -> Vec<Term> {
    (0..count).map(|_| Term::Var(temporary(variables))).collect()
}

pub fn atom(predicate: PredId, args: impl Into<Vec<Term>>, span: &Span) -> Atom {
    Atom { predicate, args: args.into(), span: span.clone() }
}

/// An aggregate without groups or inputs.
pub fn aggregate(aggregator: Aggregator, value: Term, goal: Goal, result: Term, span: &Span) -> Aggregate {
    Aggregate { aggregator, value, goal, result, groups: None, inputs: VarSet::default(), span: span.clone() }
}

pub fn disjunction(mut branches: Vec<Goal>) -> Goal {
    if branches.len() == 1 { branches.remove(0) } else { Goal::Or(branches) }
}

/// The clause, with the occurrences of its variables counted anew.
pub fn clause(head: Atom, goals: Vec<Goal>, variables: Vec<Variable>, span: &Span) -> Clause {
    let mut clause =
        Clause { head, body: Goal::and(goals), variables, span: span.clone(), alternatives: Vec::new() };
    let counts = clause.occurrences();
    clause.variables.iter_mut().zip(counts).for_each(|(variable, count)| variable.occurrences = count);
    clause
}

/// A renaming that gives each of `vars`, which are described by `old`, a new variable of the same name.
pub fn apart(vars: &VarSet, old: &[Variable], variables: &mut Vec<Variable>) -> Vec<Var> {
    let renamed = old.iter().zip((0..).map(Var)).map(|(variable, var)| {
        if !vars.contains(var) {
            return var;
        }
        variables.push(variable.clone());
        Var(variables.len() as u32 - 1)
    });
    renamed.collect()
}

pub fn renamed_term(term: &Term, renaming: &[Var]) -> Term {
    term.map_vars(&mut |var| Term::Var(renaming[var.index()]))
}

pub fn renamed(goal: &Goal, renaming: &[Var]) -> Goal {
    let term = |term: &mut Term| *term = renamed_term(term, renaming);
    let set = |vars: &mut VarSet| *vars = vars.iter().map(|var| renaming[var.index()]).collect();
    let mut goal = goal.clone();
    goal.walk_mut(&mut |goal| match goal {
        Goal::Call(Atom { args, .. }) | Goal::Builtin(BuiltinCall { args, .. }) => {
            args.iter_mut().for_each(term)
        }
        Goal::Not(it) => set(&mut it.inputs),
        Goal::Aggregate(it) => {
            [&mut it.value, &mut it.result].into_iter().for_each(term);
            it.groups.iter_mut().chain([&mut it.inputs]).for_each(set);
        }
        _ => {}
    });
    goal
}

/// The goals that make two terms equal, of which one side at least is a variable or a constant.
pub fn equations(left: &Term, right: &Term, span: &Span, goals: &mut Vec<Goal>) {
    match (left, right) {
        (Term::Compound(f, xs), Term::Compound(g, ys)) if (f, xs.len()) == (g, ys.len()) => {
            xs.iter().zip(ys.iter()).for_each(|(x, y)| equations(x, y, span, goals));
        }
        (Term::Compound(..), Term::Compound(..)) => goals.push(Goal::FAIL),
        _ if left == right => {}
        _ => goals.push(Goal::builtin("=", [left.clone(), right.clone()], span)),
    }
}
