//! The lazy form of one clause.

use hashbrown::HashMap;

use super::{SUSPENSION, Translation};
use crate::builtin::{Builtin, Meaning, Purity};
use crate::program::lower::{conditional, negation};
use crate::program::{Atom, Author, BuiltinCall, Clause, Goal, MetaCall, PredId, VarSet, scope};
use crate::report::Span;
use crate::syntax::Variable;
use crate::term::{Term, Var, Word};

/// A body that is being written.
pub struct Body {
    variables: Vec<Variable>,
    goals: Vec<Goal>,
    /// The place of the literal in hand.
    span: Span,
    /// The application that defines each result. It is expanded where the result is used.
    applications: HashMap<Var, Goal>,
    /// Any other variable is new, and so can be bound without a look at the value.
    seen: VarSet,
    /// The variables that may lead to a suspension.
    lazy: VarSet,
    reorders: bool,
}

impl Body {
    pub fn new(variables: Vec<Variable>, span: &Span) -> Self {
        let (goals, applications, seen, lazy) = Default::default();
        Self { variables, goals, span: span.clone(), applications, seen, lazy, reorders: false }
    }

    /// A body that has the variables and the applications of a clause.
    pub fn within(clause: &Clause, t: &Translation) -> Self {
        let mut body = Self::new(clause.variables.clone(), &clause.span);
        if t.query.program[clause.head.predicate].author != Author::Library {
            body.reorders = t.reorders && !matches!(clause.body.impurity(), Some((Purity::Effect, _)));
            clause.body.walk(&mut |goal| {
                body.applications
                    .extend(t.query.program.as_application(goal).map(|(_, result)| (result, goal.clone())));
            });
        }
        body
    }

    /// The arguments at `needed` have been evaluated. With `is_function`, the last one is a result.
    pub fn of_clause(
        clause: &Clause,
        predicate: PredId,
        needed: &[usize],
        is_function: bool,
        t: &mut Translation,
    ) -> Clause {
        let (mut body, mut equations) = (Self::within(clause, t), Vec::new());
        let patterns = &clause.head.args[..clause.head.args.len() - usize::from(is_function)];
        let mut args = Vec::new();
        for (at, pattern) in patterns.iter().enumerate() {
            let mut parameter = |it: &Term| body.parameter(it, &mut equations, &clause.head.span);
            args.push(match pattern.as_compound(&t.program.dictionary) {
                _ if !needed.contains(&at) => parameter(pattern),
                Some((name, parts)) => Term::Compound(name, parts.iter().map(parameter).collect()),
                None => pattern.clone(),
            });
        }
        body.receive(&args);
        body.goal(&Goal::and(equations.into_iter().chain([clause.body.clone()])), t);
        if let Some(result) = clause.head.args.last().filter(|_| is_function) {
            args.push(body.result(result, t));
        }
        body.finish(predicate, args)
    }

    /// A new variable for the head, and unless the pattern is one, the equation that matches it.
    fn parameter(&mut self, pattern: &Term, equations: &mut Vec<Goal>, span: &Span) -> Term {
        if let Some(var) = self.as_new(pattern) {
            self.seen.insert(var);
            return pattern.clone();
        }
        let parameter = self.fresh();
        equations.push(Goal::builtin("=", vec![parameter.clone(), pattern.clone()], span));
        parameter
    }

    fn as_new(&self, term: &Term) -> Option<Var> {
        let &Term::Var(var) = term else { return None };
        Some(var).filter(|var| !self.seen.contains(*var) && !self.applications.contains_key(var))
    }

    /// Notes that lazy code has had these terms, and may have put suspensions in any term at all.
    pub fn receive(&mut self, terms: &[Term]) {
        self.seen = self.seen.or(&VarSet::of(terms));
        self.lazy = self.seen.clone();
    }

    pub fn finish(mut self, predicate: PredId, args: Vec<Term>) -> Clause {
        let mut body = Goal::and(self.goals);
        scope::resolve(&mut body, &VarSet::of(&args), &VarSet::default(), &mut self.variables);
        let head = Atom { predicate, args, span: self.span.clone() };
        Clause { head, body, variables: self.variables, ..Clause::fact(predicate, &[], &self.span) }
    }

    pub fn fresh(&mut self) -> Term {
        Term::Var(scope::fresh(&mut self.variables))
    }

    pub fn fresh_terms(&mut self, count: usize) -> Vec<Term> {
        (0..count).map(|_| self.fresh()).collect()
    }

    pub fn push(&mut self, goal: Goal) {
        self.goals.push(goal);
    }

    pub fn call(&mut self, predicate: PredId, args: Vec<Term>) {
        self.push(Goal::Call(Atom { predicate, args, span: self.span.clone() }));
    }

    pub fn builtin(&mut self, name: &str, args: Vec<Term>) {
        self.push(Goal::builtin(name, args, &self.span));
    }

    /// The goal that `write` writes.
    pub fn branch(&mut self, write: impl FnOnce(&mut Self)) -> Goal {
        let outer = std::mem::take(&mut self.goals);
        write(self);
        Goal::and(std::mem::replace(&mut self.goals, outer))
    }

    pub fn choose(&mut self, test: &str, args: Vec<Term>, then: Goal, otherwise: Goal) {
        self.push(conditional(Goal::builtin(test, args, &self.span), then, otherwise, false, &self.span));
    }

    /// Goes on with `write` once the arguments at `needed` are evaluated. Until then it evaluates one and calls
    /// `again`, since that may have bound another.
    pub fn evaluating(
        &mut self,
        again: PredId,
        args: &[Term],
        needed: &[usize],
        write: impl FnOnce(&mut Self),
    ) {
        let Some((&at, later)) = needed.split_first() else { return write(self) };
        let force = self.branch(|this| {
            let mut evaluated = args.to_vec();
            evaluated[at] = this.fresh();
            this.builtin("$force", vec![args[at].clone(), evaluated[at].clone()]);
            this.call(again, evaluated);
        });
        let otherwise = self.branch(|this| this.evaluating(again, args, later, write));
        self.choose("$suspended", vec![args[at].clone()], force, otherwise);
    }

    /// Runs `write`, and then normalises whatever it has bound the variables of `terms` to. Returns the tuple.
    pub fn normalising(
        &mut self,
        terms: &[Term],
        t: &mut Translation,
        write: impl FnOnce(&mut Self, &mut Translation),
    ) -> Term {
        let (tuple, bar) = (self.tuple(terms), self.fresh());
        self.builtin("$bar_ready", vec![bar.clone()]);
        write(self, t);
        self.builtin("$normalise", vec![tuple.clone()]);
        self.builtin("$bar_close", vec![bar]);
        tuple
    }

    fn tuple(&mut self, terms: &[Term]) -> Term {
        let tuple = self.fresh();
        let parts =
            if terms.is_empty() { Term::Const(Word::NIL) } else { Term::Compound(Word::MINUS, terms.into()) };
        self.builtin("=", vec![tuple.clone(), parts]);
        tuple
    }

    /// New variables that hold the normal forms of some terms.
    pub fn normal_forms(&mut self, terms: &[Term]) -> Vec<Term> {
        let values = self.fresh_terms(terms.len());
        if !terms.is_empty() {
            let tuple = self.tuple(terms);
            self.builtin("$normalise", vec![tuple.clone()]);
            self.builtin("=", vec![tuple, Term::Compound(Word::MINUS, values.clone().into())]);
        }
        values
    }

    /// Suspends the calls whose results are in a term.
    fn expand(&mut self, term: &Term, t: &mut Translation) {
        for result in VarSet::of([term]).iter() {
            let Some(application) = self.applications.remove(&result) else { continue };
            let (mut args, value) = (self.operands(&application, t), Term::Var(result));
            match &application {
                Goal::Builtin(call) => self.speculate(call, args, value.clone()),
                Goal::Call(atom) => {
                    // Forcing clears the arguments, so no variable may have its cell among them.
                    for var in args.iter().filter(|arg| matches!(arg, Term::Var(_))) {
                        self.builtin("=", vec![var.clone(), var.clone()]);
                    }
                    let code = t.lazy_version(atom.predicate).index() as i64;
                    args.splice(..0, [Term::Const(t.program.dictionary.int(code)), self.fresh()]);
                    let suspension = Term::Compound(t.program.dictionary.text(SUSPENSION), args.into());
                    self.builtin("=", vec![value.clone(), suspension]);
                }
                _ => unreachable!("an application is a call"),
            }
            self.seen.insert(result);
            self.lazy.insert(result);
        }
    }

    /// The arguments of an application, expanded.
    fn operands(&mut self, application: &Goal, t: &mut Translation) -> Vec<Term> {
        let mut args: Vec<Term> = application.terms().cloned().collect();
        args.pop();
        args.iter().for_each(|arg| self.expand(arg, t));
        self.seen = self.seen.or(&VarSet::of(&args));
        args
    }

    fn speculate(&mut self, call: &BuiltinCall, args: Vec<Term>, value: Term) {
        let (name, first) = match call.builtin.operation() {
            Some(number) => {
                ("$speculate", Term::Const(Word::small(number as i64).expect("operations are few")))
            }
            None => ("$speculate_equal", args[2].clone()),
        };
        self.push(Goal::builtin(
            name,
            vec![first, args[0].clone(), args[args.len().min(2) - 1].clone(), value],
            &call.span,
        ));
    }

    /// Evaluates a term until its outermost symbol is no call, and unifies that with a new or atomic `value`.
    fn evaluate(&mut self, term: &Term, value: Term, t: &mut Translation) {
        let Term::Var(var) = term else {
            self.expand(term, t);
            return self.builtin("=", vec![value, term.clone()]);
        };
        if let Some(Goal::Call(atom)) = self.applications.get(var).cloned() {
            let mut args = self.operands(&Goal::Call(atom.clone()), t);
            args.push(value);
            return self.push(Goal::Call(Atom {
                predicate: t.lazy_version(atom.predicate),
                args,
                span: atom.span,
            }));
        }
        self.expand(term, t);
        let force = Goal::builtin("$force", vec![term.clone(), value.clone()], &self.span);
        let is_ready = Goal::builtin("=", vec![value, term.clone()], &self.span);
        self.choose("$suspended", vec![term.clone()], force, is_ready);
    }

    /// Ends the code of a function with its right side, and returns the parameter for the result.
    pub fn result(&mut self, right: &Term, t: &mut Translation) -> Term {
        let value = self.fresh();
        self.evaluate(right, value.clone(), t);
        value
    }

    fn unify(&mut self, a: &Term, b: &Term, t: &mut Translation) {
        let is_atomic = |term: &Term| {
            term.as_const().and_then(|word| word.as_small()).is_some()
                || term.as_const().is_some_and(Word::is_text)
        };
        if is_atomic(a) || is_atomic(b) {
            let (term, value) = if is_atomic(b) { (a, b) } else { (b, a) };
            self.evaluate(term, value.clone(), t);
            return self.receive(std::slice::from_ref(term));
        }
        [a, b].into_iter().for_each(|term| self.expand(term, t));
        let is_fresh =
            |var: &Term, other: &Term| self.as_new(var).is_some_and(|var| !VarSet::of([other]).contains(var));
        self.builtin(
            if is_fresh(a, b) || is_fresh(b, a) { "=" } else { "$unify" },
            vec![a.clone(), b.clone()],
        );
        self.receive(&[a.clone(), b.clone()]);
    }

    /// The variables of some terms, with the inputs of each call in the place of its result.
    fn inputs(&self, vars: &VarSet) -> VarSet {
        vars.iter().fold(VarSet::default(), |all, var| {
            let own = [var].into_iter().collect();
            all.or(&self
                .applications
                .get(&var)
                .map_or(own, |it| self.inputs(&it.vars().filter(|other| other != var))))
        })
    }

    fn goal(&mut self, goal: &Goal, t: &mut Translation) {
        let is_application = |goal: &Goal| {
            t.query
                .program
                .as_application(goal)
                .is_some_and(|(_, result)| self.applications.contains_key(&result))
        };
        let mut goals: Vec<Goal> =
            goal.conjuncts().iter().filter(|goal| !is_application(goal)).cloned().collect();
        if self.reorders {
            goals = t.order(goals, &self.seen, &|vars| self.inputs(vars));
        }
        goals.iter().for_each(|goal| self.literal(goal, t));
    }

    /// Translates one of several branches, each of which starts from the state `before`.
    fn alternative(&mut self, before: &(VarSet, VarSet), write: impl FnOnce(&mut Self)) -> Goal {
        let (seen, lazy) = (
            std::mem::replace(&mut self.seen, before.0.clone()),
            std::mem::replace(&mut self.lazy, before.1.clone()),
        );
        let goal = self.branch(write);
        (self.seen, self.lazy) = (self.seen.or(&seen), self.lazy.or(&lazy));
        goal
    }

    fn literal(&mut self, goal: &Goal, t: &mut Translation) {
        let is_findall = matches!(goal, Goal::Meta(meta) if meta.call.builtin.name == "findall");
        if t.chooses_early && (is_findall || matches!(goal, Goal::If(_) | Goal::Not(_))) {
            let tested = if let Goal::If(it) = goal { it.condition.vars() } else { goal.vars() };
            self.normal_forms(&Vec::from_iter(tested.and(&self.lazy).iter().map(Term::Var)));
        }
        let before = (self.seen.clone(), self.lazy.clone());
        match goal {
            Goal::Call(atom) => self.user_call(atom, t),
            Goal::Builtin(call) => self.builtin_call(call, t),
            Goal::Or(branches) => {
                let branches =
                    branches.iter().map(|it| self.alternative(&before, |this| this.goal(it, t))).collect();
                self.push(Goal::Or(branches));
            }
            Goal::If(it) => {
                let mut condition = Goal::TRUE;
                let then = self.alternative(&before, |this| {
                    condition = this.branch(|this| this.goal(&it.condition, t));
                    this.goal(&it.then, t);
                });
                let otherwise = self.alternative(&before, |this| this.goal(&it.otherwise, t));
                self.push(conditional(condition, then, otherwise, it.soft, &it.span));
            }
            Goal::Not(it) => {
                let inner = self.branch(|this| this.goal(&it.goal, t));
                self.push(negation(inner, &it.span));
                (self.seen, self.lazy) = before;
            }
            Goal::Meta(meta) if is_findall => self.findall(meta, t),
            Goal::Aggregate(_) | Goal::Meta(_) => self.enclosing(goal.clone(), t),
            Goal::And(_) | Goal::Cut(_) => self.push(goal.clone()),
        }
    }

    fn user_call(&mut self, atom: &Atom, t: &mut Translation) {
        self.span = atom.span.clone();
        atom.args.iter().for_each(|arg| self.expand(arg, t));
        let (id, is_plain) = (atom.predicate, VarSet::of(&atom.args).and(&self.lazy).is_empty());
        if t.may_be_lazy(id) && (t.uses_functions[id.index()] || !is_plain) {
            self.call(t.lazy_version(id), atom.args.clone());
            self.receive(&atom.args);
        } else if t.query.program[id].clauses.is_empty() && !is_plain && !t.query.program[id].dynamic {
            self.read_rows(atom);
        } else {
            self.strictly(Goal::Call(atom.clone()));
        }
    }

    /// An argument that needs no narrowing is evaluated for the index. Any other is unified with each row.
    pub fn read_rows(&mut self, atom: &Atom) {
        let (mut args, mut later) = (atom.args.clone(), Vec::new());
        let is_own = self.seen.is_empty();
        for arg in args
            .iter_mut()
            .filter(|arg| is_own || !VarSet::of([&**arg]).and(&self.lazy).is_empty())
            .collect::<Vec<_>>()
        {
            let key = self.fresh();
            let term = std::mem::replace(arg, key.clone());
            let known = self.branch(|this| {
                let value = this.normal_forms(std::slice::from_ref(&term));
                this.builtin("=", [value, vec![key.clone()]].concat());
            });
            self.choose("$closed", vec![term.clone()], known, Goal::TRUE);
            later.push(vec![term, key]);
        }
        self.call(atom.predicate, args);
        later.into_iter().for_each(|pair| self.builtin("$unify", pair));
        self.receive(&atom.args);
    }

    fn builtin_call(&mut self, call: &BuiltinCall, t: &mut Translation) {
        self.span = call.span.clone();
        let Builtin { name, meaning, .. } = *call.builtin;
        let is_type_test =
            matches!(name, "var" | "nonvar") || (matches!(meaning, Meaning::Test(_)) && name != "is_list");
        match &call.args[..] {
            [a, b] if name == "=" => self.unify(a, b, t),
            [_, _] if name == "\\=" => {
                self.literal(&negation(Goal::builtin("=", call.args.clone(), &call.span), &call.span), t)
            }
            [term] if is_type_test => {
                let value = self.result(term, t);
                self.builtin(name, vec![value]);
                self.receive(&call.args);
            }
            args => {
                args.iter().for_each(|arg| self.expand(arg, t));
                self.strictly(Goal::Builtin(call.clone()));
            }
        }
    }

    /// Runs a goal of the strict world, on the normal forms of its variables.
    fn strictly(&mut self, mut goal: Goal) {
        let vars = goal.vars();
        let lazy: Vec<Var> = vars.and(&self.lazy).iter().collect();
        let values = self.normal_forms(&lazy.iter().copied().map(Term::Var).collect::<Vec<_>>());
        for (old, new) in lazy.into_iter().zip(VarSet::of(&values).iter()) {
            goal.walk_mut(&mut |goal| scope::rename_in(goal, old, new));
        }
        self.push(goal);
        self.seen = self.seen.or(&vars);
    }

    fn findall(&mut self, MetaCall { call, goals }: &MetaCall, t: &mut Translation) {
        self.span = call.span.clone();
        let (before, mut args) = ((self.seen.clone(), self.lazy.clone()), self.fresh_terms(call.args.len()));
        let goal = self.branch(|this| {
            goals.iter().for_each(|goal| this.goal(goal, t));
            this.expand(&call.args[0], t);
            args[0] = this.normal_forms(&call.args[..1]).remove(0);
        });
        (self.seen, self.lazy) = before;
        self.push(Goal::Meta(MetaCall {
            call: BuiltinCall { args: args.clone(), ..call.clone() },
            goals: vec![goal],
        }));
        self.receive(&args[1..]);
        args.iter().zip(&call.args).skip(1).for_each(|(found, wanted)| self.unify(found, wanted, t));
    }

    /// An aggregate or a `catch/3` is strict in its variables, and lazy within.
    fn enclosing(&mut self, mut whole: Goal, t: &mut Translation) {
        let (inner, values, result): (Vec<&mut Goal>, _, _) = match &mut whole {
            Goal::Aggregate(it) => (vec![&mut it.goal], VarSet::of([&it.value]), Some(it.result.clone())),
            Goal::Meta(it) if it.call.builtin.name == "catch" => {
                (it.goals.iter_mut().collect(), VarSet::default(), Some(it.call.args[0].clone()))
            }
            _ => (Vec::new(), VarSet::default(), None),
        };
        result.iter().for_each(|term| self.expand(term, t));
        for goal in inner {
            let results: VarSet = self.applications.keys().copied().collect();
            let vars = goal.visible_vars().or(&goal.vars().and(&self.seen)).minus(&results.minus(&values));
            let args: Vec<Term> = vars.iter().map(Term::Var).collect();
            let [strict, lazy] = [(); 2].map(|()| t.helper(t.query.goal, args.len()));
            let head = Atom { predicate: t.query.goal, args: args.clone(), span: self.span.clone() };
            let clause = Clause {
                head,
                body: goal.clone(),
                variables: self.variables.clone(),
                ..Clause::fact(lazy, &[], &self.span)
            };
            let translated = Self::of_clause(&clause, lazy, &[], false, t);
            t.add_clause(translated);
            let mut entry = Self::new(self.variables.clone(), &self.span);
            entry.normalising(&args, t, |entry, _| entry.call(lazy, args.clone()));
            t.add_clause(entry.finish(strict, args.clone()));
            *goal = Goal::Call(Atom { predicate: strict, args, span: self.span.clone() });
        }
        self.strictly(whole);
    }
}
