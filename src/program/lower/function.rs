//! Flattening: each call of a function within a term becomes a literal of its own.
//!
//! `if`, `and`, `or`, `not` and `eta` are lifted out as functions of their free variables, so a branch that
//! is not taken is never evaluated. A `lambda` is a constructor, with a rule of `apply` that opens it.

use std::sync::Arc;

use super::{Lowering, negation};
use crate::builtin::Builtin;
use crate::program::function::{SPECIAL, is_built_in, lint, mentions, overlap};
use crate::program::mistake::Mistake;
use crate::program::script::Rule;
use crate::program::{
    Atom, Author, BuiltinCall, Clause, Goal, PredId, Predicate, Program, Role, VarSet, scope,
};
use crate::report::{Diagnostic, Span};
use crate::syntax::{Kind, Node, Sentence, Variable};
use crate::term::{Function, Functor, Term, Var, Word};

impl Program {
    pub(in crate::program) fn is_function(&self, functor: Functor, functional: bool) -> bool {
        self.functions.defined.contains_key(&functor)
            || (functional && is_built_in(self.dictionary.name(functor.name), functor.arity))
    }

    /// The variables of a term, but for those that a `lambda` or an `eta` has to itself.
    pub(in crate::program) fn free_variables(
        &self,
        node: &Node,
        all: &[Variable],
        is_function: impl Fn(Functor) -> bool + Copy,
    ) -> VarSet {
        let inner = node
            .children()
            .fold(VarSet::default(), |free, child| free.or(&self.free_variables(child, all, is_function)));
        let is_binder =
            node.functor().is_some_and(|it| is_function(it) && !self.functions.defined.contains_key(&it));
        match (&node.kind, node.shape(&self.dictionary).filter(|_| is_binder)) {
            (Kind::Var(var), _) => [*var].into_iter().collect(),
            (_, Some((name @ ("lambda" | "eta"), [own, _]))) => {
                let is_shared =
                    |var: Var| name == "lambda" || occurrences(node, var) < all[var.index()].occurrences;
                inner.minus(&self.free_variables(own, all, is_function)).filter(is_shared)
            }
            _ => inner,
        }
    }

    fn add_function(&mut self, name: Word, arguments: usize, role: Role) -> PredId {
        self.add(Predicate { role, ..Predicate::new(Functor { name, arity: arguments + 1 }, Author::System) })
    }

    /// Gives each function that has rules a predicate, and returns the rules of each.
    pub(in crate::program) fn declare_functions<'r>(
        &mut self,
        rules: &'r [Rule],
    ) -> Vec<(Functor, Vec<&'r Rule>)> {
        let (first, mut functions) = (self.predicates.len(), Vec::<(Functor, Vec<&Rule>)>::new());
        for (functor, rule) in rules.iter().filter_map(|rule| Some((rule.head.functor()?, rule))) {
            if !self.functions.defined.contains_key(&functor) {
                let id = self.add_function(functor.name, functor.arity, Role::Function);
                self.functions.defined.insert(functor, id);
                functions.push((functor, Vec::new()));
            }
            functions[self.functions.defined[&functor].index() - first].1.push(rule);
        }
        functions
    }

    pub(in crate::program) fn define_function(
        &mut self,
        functor: Functor,
        rules: &[&Rule],
        found: &mut Vec<Diagnostic>,
    ) {
        let (id, mut lowered) = (self.functions.defined[&functor], Vec::new());
        for &rule in rules {
            let mut lowering = Lowering::new(self, Author::User, &rule.body, found);
            lowering.check_singletons();
            lowering.hints = lowering.program.check_rewrite(rule, lowering.functional, lowering.found);
            let patterns: Vec<Term> = rule.head.children().map(|pattern| lowering.data(pattern)).collect();
            let earlier = lowered
                .iter()
                .filter(|(_, earlier): &&(_, Vec<Term>)| overlap(earlier, &patterns, &lowering.dictionary));
            let earlier: Vec<_> = earlier.collect();
            let guards = earlier
                .into_iter()
                .map(|(_, earlier)| lowering.mismatch(earlier, &patterns, &rule.head.span))
                .collect();
            lowering.add_rewrite(id, patterns.clone(), guards, &rule.body.node, &rule.span);
            lowered.push((rule, patterns));
        }
        found.extend(lint(self, functor, &lowered));
    }
}

fn occurrences(node: &Node, var: Var) -> u32 {
    u32::from(matches!(node.kind, Kind::Var(it) if it == var))
        + node.children().map(|child| occurrences(child, var)).sum::<u32>()
}

fn has_columns(node: &Node) -> bool {
    matches!(node.kind, Kind::Named(..)) || node.children().any(has_columns)
}

/// The argument that is a goal, for the predicates that take one as a term.
fn goal_position(name: &str, arity: usize) -> Option<usize> {
    match (name, arity) {
        ("call" | "distinct" | "assertion", 1) | ("call_cleanup", 2) => Some(0),
        ("bagof" | "setof" | "setup_call_cleanup", 3) | ("limit" | "distinct" | "with_output_to", 2) => {
            Some(1)
        }
        _ => None,
    }
}

impl Lowering<'_> {
    pub(super) fn has_call(&self, node: &Node) -> bool {
        self.author != Author::Library
            && self.program.has_functions()
            && mentions(node, &|functor| self.program.is_function(functor, self.functional))
    }

    /// The arguments of a call of a built-in or of the library.
    pub(super) fn arguments(&mut self, name: &str, nodes: &[Node]) -> Vec<Term> {
        let is_arithmetic =
            matches!((name, nodes.len()), ("is" | "<" | "=<" | ">" | ">=" | "=:=" | "=\\=", 2));
        let each = nodes.iter().enumerate().map(|(at, node)| match node {
            _ if !self.has_call(node) && !has_columns(node) => self.term(node),
            _ if goal_position(name, nodes.len()) == Some(at) => self.goal_term(node),
            _ if let Some(closure) = self.closure(node) => closure,
            _ if is_arithmetic => self.arithmetic(node),
            _ => self.term(node),
        });
        each.collect()
    }

    /// An operand of `is` or of a comparison, which evaluate the arithmetic themselves.
    fn arithmetic(&mut self, node: &Node) -> Term {
        let dictionary = self.dictionary.clone();
        let is_own = |it: &Functor| {
            Function::named(dictionary.name(it.name), it.arity).is_some()
                && !self.program.functions.defined.contains_key(it)
        };
        match node.functor().filter(|it| it.arity > 0).filter(is_own) {
            Some(functor) => Term::compound(
                functor.name,
                node.children().map(|it| self.arithmetic(it)).collect(),
                &dictionary,
            ),
            None => self.term(node),
        }
    }

    /// `Parameters>>Goal`, if the goal cannot stay a term.
    fn closure(&mut self, node: &Node) -> Option<Term> {
        let dictionary = self.dictionary.clone();
        let (">>", [parameters, body]) = node.shape(&dictionary)? else { return None };
        let has_parameters = !matches!(parameters.kind, Kind::Var(_) | Kind::Const(_));
        (has_parameters && (self.has_call(body) || has_columns(body))).then(|| {
            Term::compound(
                dictionary.text(">>"),
                vec![self.data(parameters), self.goal_term(body)],
                &dictionary,
            )
        })
    }

    /// A goal that is passed as a term. Its calls of functions and the columns that it leaves out belong inside
    /// it, so it becomes a predicate.
    fn goal_term(&mut self, node: &Node) -> Term {
        let dictionary = self.dictionary.clone();
        if let Some(("^", [variables, goal])) = node.shape(&dictionary) {
            return Term::compound(
                dictionary.text("^"),
                vec![self.data(variables), self.goal_term(goal)],
                &dictionary,
            );
        }
        let args = self.free_terms(node);
        // It is named after its text, which is what a proof or a trace then shows.
        let text = node.span.text().split_whitespace().collect::<Vec<_>>().join(" ");
        let names =
            (0..).map(|copy| if copy == 0 { format!("({text})") } else { format!("({text}) {copy}") });
        let mut functors = names.map(|name| Functor { name: dictionary.text(&name), arity: args.len() });
        let functor = functors.find(|it| !self.program.user.contains_key(it)).expect("the names have no end");
        let id = self.program.predicate_for(functor, Author::System);
        let body = self.goal(node);
        self.add_clause(id, args.clone(), body, &node.span);
        Term::compound(functor.name, args, &dictionary)
    }

    fn free_terms(&self, node: &Node) -> Vec<Term> {
        let is_function = |functor| self.program.is_function(functor, self.functional);
        self.program.free_variables(node, &self.variables, is_function).iter().map(Term::Var).collect()
    }

    /// A term with a variable in the place of each call, whose literal is added to `applications`.
    pub(super) fn expression(&mut self, node: &Node) -> Term {
        let (dictionary, span) = (self.dictionary.clone(), &node.span);
        let (name, args) = match &node.kind {
            Kind::List(items, tail) => {
                let items: Vec<Term> = items.iter().map(|item| self.expression(item)).collect();
                let cons = |tail, item| Term::compound(Word::CONS, vec![item, tail], &dictionary);
                return items.into_iter().rev().fold(self.expression(tail), cons);
            }
            _ => match node.as_callable() {
                Some(callable) => callable,
                None => return self.data(node),
            },
        };
        if let Some(&function) = self.program.functions.defined.get(&Functor { name, arity: args.len() }) {
            let args = self.expressions(args);
            return self.apply(function, args, span);
        }
        let constant = |text| Node { kind: Kind::Const(dictionary.text(text)), span: span.clone() };
        match (dictionary.name(name), args) {
            (":-", [_, _]) => self.data(node),
            _ if let Some(closure) = self.closure(node) => closure,
            (text, _) if !self.functional || !is_built_in(text, args.len()) => match args {
                [] => Term::Const(name),
                _ => Term::compound(name, self.expressions(args), &dictionary),
            },
            ("if", [condition, yes, no]) => self.choice(node, condition, [yes, no]),
            ("and", [a, b]) => self.choice(node, a, [b, &constant("false")]),
            ("or", [a, b]) => self.choice(node, a, [&constant("true"), b]),
            ("not", [a]) => self.choice(node, a, [&constant("false"), &constant("true")]),
            ("lambda", [parameters, body]) => self.lambda(node, parameters, body),
            ("eta", [value, goal]) => self.description(node, value, goal),
            ("apply", _) => {
                let (apply, args) = (self.apply_predicate(span), self.expressions(args));
                self.apply(apply, args, span)
            }
            (text, _) => self.operation(text, args, span),
        }
    }

    fn expressions(&mut self, nodes: &[Node]) -> Vec<Term> {
        nodes.iter().map(|node| self.expression(node)).collect()
    }

    fn apply(&mut self, predicate: PredId, mut args: Vec<Term>, span: &Span) -> Term {
        let result = self.fresh();
        args.push(result.clone());
        self.applications.push(Goal::Call(Atom { predicate, args, span: span.clone() }));
        result
    }

    fn operation(&mut self, name: &str, operands: &[Node], span: &Span) -> Term {
        let mut args = self.expressions(operands);
        if name == "eq" {
            args.push(Term::Const(
                self.hints.get(&span.bytes()).copied().unwrap_or(self.dictionary.text("any")),
            ));
        }
        let result = self.fresh();
        args.push(result.clone());
        let builtin =
            Builtin::named(&format!("${name}"), args.len()).expect("each built-in function has a relation");
        self.applications.push(Goal::Builtin(BuiltinCall { builtin, args, span: span.clone() }));
        result
    }

    fn choice(&mut self, whole: &Node, condition: &Node, branches: [&Node; 2]) -> Term {
        let mut free = self.free_terms(branches[0]);
        free.extend(
            self.free_terms(branches[1]).into_iter().filter(|it| !free.contains(it)).collect::<Vec<_>>(),
        );
        let name = whole.functor().map_or(Word::NIL, |functor| functor.name);
        let function = self.program.add_function(name, 1 + free.len(), Role::Function);
        for (value, branch) in ["true", "false"].into_iter().zip(branches) {
            let patterns = [&[Term::Const(self.dictionary.text(value))], &free[..]].concat();
            self.add_rewrite(function, patterns, Vec::new(), branch, &whole.span);
        }
        free.insert(0, self.expression(condition));
        self.apply(function, free, &whole.span)
    }

    fn description(&mut self, whole: &Node, value: &Node, goal: &Node) -> Term {
        let free = self.free_terms(whole);
        let function = self.program.add_function(self.dictionary.text("eta"), free.len(), Role::Description);
        let body = self.goal(goal);
        self.add_rewrite(function, free.clone(), vec![body], value, &whole.span);
        self.apply(function, free, &whole.span)
    }

    /// A constructor that is named by the text of the expression, and holds its free variables.
    fn lambda(&mut self, whole: &Node, parameters: &Node, body: &Node) -> Term {
        if parameters.as_list().is_none() {
            self.report(
                Mistake::Malformed { expected: "a list of parameters", example: "lambda([X], X * X)" },
                &parameters.span,
            );
        }
        let closure =
            Term::compound(self.dictionary.text(whole.span.text()), self.free_terms(whole), &self.dictionary);
        let (apply, patterns) =
            (self.apply_predicate(&whole.span), vec![closure.clone(), self.data(parameters)]);
        self.add_rewrite(apply, patterns, Vec::new(), body, &whole.span);
        closure
    }

    /// The predicate of `apply`, with a rule for each function, given some of its first arguments or none.
    fn apply_predicate(&mut self, span: &Span) -> PredId {
        if let Some(apply) = self.program.functions.apply {
            return apply;
        }
        let dictionary = self.dictionary.clone();
        let apply = self.program.add_function(dictionary.text("apply"), 2, Role::Function);
        self.program.functions.apply = Some(apply);
        let built_in =
            Builtin::operations().map(|(name, arity, _)| (name, arity)).chain(SPECIAL.into_iter().take(5));
        let mut named: Vec<Functor> =
            built_in.map(|(name, arity)| Functor { name: dictionary.text(name), arity }).collect();
        named.extend(self.program.functions.defined.keys().copied().chain(self.program.types.constructors()));
        named.sort_unstable();
        named.dedup();
        let node = |kind| Node { kind, span: span.clone() };
        for Functor { name, arity } in named.into_iter().filter(|it| it.name != Word::CONS) {
            let sentence = Sentence { node: node(Kind::Const(name)), variables: Vec::new() };
            let mut own = Lowering::new(self.program, Author::User, &sentence, self.found);
            own.functional = true;
            let args: Vec<Term> = (0..arity).map(|_| own.fresh()).collect();
            let call =
                node(Kind::Compound(name, (0..arity as u32).map(|at| node(Kind::Var(Var(at)))).collect()));
            for given in (0..arity).filter(|&given| given == 0 || !is_built_in(dictionary.name(name), given))
            {
                let rest = args[given..].iter().rev().fold(Term::Const(Word::NIL), |list, arg| {
                    Term::Compound(Word::CONS, [arg.clone(), list].into())
                });
                let patterns = vec![Term::compound(name, args[..given].to_vec(), &dictionary), rest];
                own.add_rewrite(apply, patterns, Vec::new(), &call, span);
            }
        }
        apply
    }

    /// The test that arguments which match `patterns` do not match those of an earlier rule.
    fn mismatch(&mut self, earlier: &[Term], patterns: &[Term], span: &Span) -> Goal {
        let mut earlier = earlier.to_vec();
        let fresh: hashbrown::HashMap<Var, Term> =
            VarSet::of(&earlier).iter().map(|var| (var, self.fresh())).collect();
        earlier.iter_mut().for_each(|pattern| *pattern = pattern.map_vars(&mut |var| fresh[&var].clone()));
        let equations = patterns
            .iter()
            .zip(earlier)
            .map(|(own, other)| Goal::builtin("=", vec![own.clone(), other], span));
        negation(Goal::and(equations), span)
    }

    /// Adds the clause for a rule, whose body starts with `goals`.
    fn add_rewrite(
        &mut self,
        function: PredId,
        mut patterns: Vec<Term>,
        mut goals: Vec<Goal>,
        right: &Node,
        span: &Span,
    ) {
        let outer = std::mem::take(&mut self.applications);
        patterns.push(self.expression(right));
        goals.extend(std::mem::replace(&mut self.applications, outer));
        self.add_clause(function, patterns, Goal::and(goals), span);
    }

    fn add_clause(&mut self, predicate: PredId, args: Vec<Term>, mut body: Goal, span: &Span) {
        scope::resolve(&mut body, &VarSet::of(&args), &VarSet::default(), &mut self.variables);
        let clause: Clause = self.clause(Atom { predicate, args, span: span.clone() }, body, span);
        self.program.predicates[predicate.index()].clauses.push(Arc::new(clause));
    }
}
