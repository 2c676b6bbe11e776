//! From the syntax tree of a clause to the core language, resolving names on the way.
//!
//! A faulty goal is reported and lowered to `fail`, so that one run finds every mistake.

mod annotation;
mod function;
mod implication;

use std::sync::Arc;

use self::annotation::Annotations;
pub use self::annotation::has_mark;
use super::function::is_functional;
use super::mistake::Mistake;
use super::script::Rule;
use super::types::Hints;
use super::{
    Aggregate, Alternative, Atom, Author, BuiltinCall, Clause, Conditional, Goal, MetaCall, PredId,
    Predicate, Program, VarSet, binding, scope,
};
use crate::builtin::{Aggregator, Builtin, Meaning};
use crate::report::{Diagnostic, Span, closest};
use crate::syntax::{Kind, Node, Sentence, Variable};
use crate::term::{Dictionary, Function, Functor, Term, Var, Word};

/// Names that lowering itself gives a meaning to, and that are worth suggesting.
const CONSTRUCTS: [(&str, usize); 6] =
    [("aggregate_all", 3), ("aggregate", 3), ("forall", 2), ("once", 1), ("ignore", 1), ("not", 1)];

pub struct Lowering<'a> {
    program: &'a mut Program,
    dictionary: Arc<Dictionary>,
    author: Author,
    variables: Vec<Variable>,
    annotations: Annotations,
    /// Whether the present goal lies within an implication.
    is_hypothetical: bool,
    /// Whether the built-in functions are evaluated.
    functional: bool,
    /// The literals for the calls of functions in the terms of the goal in hand.
    applications: Vec<Goal>,
    hints: Hints,
    found: &'a mut Vec<Diagnostic>,
}

impl<'a> Lowering<'a> {
    pub fn new(
        program: &'a mut Program,
        author: Author,
        sentence: &Sentence,
        found: &'a mut Vec<Diagnostic>,
    ) -> Self {
        Self {
            dictionary: program.dictionary.clone(),
            functional: is_functional(&program.functions.files, &sentence.node.span),
            applications: Vec::new(),
            hints: Hints::new(),
            program,
            author,
            variables: sentence.variables.clone(),
            annotations: Annotations::default(),
            is_hypothetical: false,
            found,
        }
    }

    fn check_singletons(&mut self) {
        let singletons =
            self.variables.iter().filter(|variable| variable.occurrences == 1 && !variable.is_hidden());
        self.found.extend(
            singletons.map(|variable| Mistake::Singleton(variable.name().to_owned()).at(&variable.span)),
        );
    }

    pub fn rule(mut self, predicate: PredId, rule: &Rule) -> Clause {
        self.check_singletons();
        if self.author != Author::Library {
            self.hints = self.program.check_clause(
                Some(&rule.head),
                &rule.body.node,
                self.variables.len(),
                self.functional,
                self.found,
            );
        }
        let others = rule.orderings.iter().map(|(head, body)| (head, body));
        let orderings: Vec<_> = [(&rule.head, &rule.body.node)].into_iter().chain(others).collect();
        self.orderings(&orderings, |this, (head, body)| {
            let (args, marks) = this.head_arguments(head.as_callable().map_or(&[], |(_, args)| args));
            let imports = this.program.imports(predicate, &args, rule.span.file());
            let body = this.body(body, imports, &VarSet::of(&args), &VarSet::default());
            let head = Atom { predicate, args, span: head.span.clone() };
            Alternative { marks, clause: this.clause(head, body, &rule.span) }
        })
    }

    fn clause(&self, head: Atom, body: Goal, span: &Span) -> Clause {
        Clause { head, body, variables: self.variables.clone(), span: span.clone(), alternatives: Vec::new() }
    }

    /// A goal, as a clause whose head holds the named variables that a solution can bind.
    pub fn query(mut self, predicate: PredId, goal: &Node) -> Clause {
        let named = self.variables.iter().zip(0..).filter(|(variable, _)| !variable.is_hidden());
        let named: VarSet = named.map(|(_, number)| Var(number)).collect();
        self.functional = !self.program.functions.files.is_empty();
        self.hints = self.program.check_clause(None, goal, self.variables.len(), self.functional, self.found);
        self.orderings(&[goal], |this, goal| {
            let body =
                this.body(goal, this.program.file_imports(goal.span.file()), &VarSet::default(), &named);
            let args = named.and(&body.visible_vars()).iter().map(Term::Var).collect();
            let head = Atom { predicate, args, span: goal.span.clone() };
            Alternative { marks: Vec::new(), clause: this.clause(head, body, &goal.span) }
        })
    }

    fn body(&mut self, node: &Node, imports: Vec<Term>, head: &VarSet, shown: &VarSet) -> Goal {
        let known = self.found.len();
        let of_head = std::mem::take(&mut self.applications);
        let body = self.goal(node);
        let body = if body.conjuncts().is_empty() { body } else { self.assuming(imports, body, &node.span) };
        let mut body = Goal::and([body].into_iter().chain(of_head));
        scope::resolve(&mut body, head, shown, &mut self.variables);
        if self.found.len() == known
            && let Some((var, span)) = binding::never_bound(&body, head)
        {
            self.found.push(Mistake::Unbound(self.variables[var.index()].name().to_owned()).at(span));
        }
        body
    }

    fn report(&mut self, mistake: Mistake, span: &Span) -> Goal {
        self.found.push(mistake.at(span));
        Goal::FAIL
    }

    fn term(&mut self, node: &Node) -> Term {
        self.note_quotation(node);
        let bare = self.take_channels(node);
        let node = bare.as_ref().unwrap_or(node);
        if self.has_call(node) { self.expression(node) } else { self.data(node) }
    }

    /// A term in which nothing is evaluated.
    fn data(&mut self, node: &Node) -> Term {
        node.to_term(&self.dictionary).unwrap_or_else(|span| {
            self.report(Mistake::MisplacedColumns, &span);
            Term::Const(Word::NULL)
        })
    }

    fn terms(&mut self, nodes: &[Node]) -> Vec<Term> {
        nodes.iter().map(|node| self.term(node)).collect()
    }

    fn fresh(&mut self) -> Term {
        Term::Var(scope::fresh(&mut self.variables))
    }

    /// A goal, after the applications that its terms need.
    fn goal(&mut self, node: &Node) -> Goal {
        let outer = std::mem::take(&mut self.applications);
        let goal = self.bare_goal(node);
        let own = std::mem::replace(&mut self.applications, outer);
        if own.is_empty() { goal } else { Goal::and(own.into_iter().chain([goal])) }
    }

    fn bare_goal(&mut self, node: &Node) -> Goal {
        let (dictionary, span) = (self.dictionary.clone(), &node.span);
        let Some((name, args)) = node.shape(&dictionary) else {
            return match &node.kind {
                Kind::Var(var) => Goal::builtin("call", vec![Term::Var(*var)], span),
                Kind::Named(name, columns) => self.named(*name, columns, span),
                _ => self.report(Mistake::NotAGoal, span),
            };
        };
        let functor = Functor { name: dictionary.text(name), arity: args.len() };
        // A user's own definition takes the place of a built-in, but not within the library.
        if let Some(&predicate) = self.program.user.get(&functor).filter(|_| self.author != Author::Library) {
            return Goal::Call(Atom { predicate, args: self.terms(args), span: span.clone() });
        }
        match (name, args) {
            ("," | "::", [_, _]) => self.conjunction(node),
            ("//", [left, right]) => self.parallel(left, right, span),
            (";", [first, rest]) => self.disjunction(first, rest),
            ("->" | "*->", [condition, then]) => {
                conditional(self.goal(condition), self.goal(then), Goal::FAIL, name == "*->", span)
            }
            ("once", [goal]) => conditional(self.goal(goal), Goal::TRUE, Goal::FAIL, false, span),
            ("ignore", [goal]) => conditional(self.goal(goal), Goal::TRUE, Goal::TRUE, false, span),
            ("\\+" | "not", [goal]) => negation(self.goal(goal), span),
            ("forall", [each, holds]) => {
                negation(Goal::and([self.goal(each), negation(self.goal(holds), span)]), span)
            }
            // The library takes an aggregate that is only known at run time.
            ("aggregate_all" | "aggregate", [what, goal, result])
                if ![what, goal].iter().any(|part| matches!(part.kind, Kind::Var(_))) =>
            {
                self.aggregate(what, goal, result, name == "aggregate", span)
            }
            ("^", [_, goal]) => self.goal(goal),
            ("true" | "otherwise", []) => Goal::TRUE,
            ("false", []) if self.is_hypothetical => self.falsity(span),
            ("fail" | "false", []) => Goal::FAIL,
            ("!", []) => Goal::Cut(span.clone()),
            ("=>", [assumed, goal]) => self.implication(assumed, goal, span),
            _ => self.call(functor, args, span),
        }
    }

    fn disjunction(&mut self, first: &Node, rest: &Node) -> Goal {
        if let Some((arrow @ ("->" | "*->"), [condition, then])) = first.shape(&self.dictionary) {
            let soft = arrow == "*->";
            return conditional(self.goal(condition), self.goal(then), self.goal(rest), soft, &first.span);
        }
        let branches = |goal| if let Goal::Or(branches) = goal { branches } else { vec![goal] };
        Goal::Or([self.goal(first), self.goal(rest)].into_iter().flat_map(branches).collect())
    }

    fn call(&mut self, functor: Functor, args: &[Node], span: &Span) -> Goal {
        let dictionary = self.dictionary.clone();
        let name = dictionary.name(functor.name);
        let is_visible = self.author == Author::Library || !name.starts_with('$');
        // The library's own helpers are not confused with a hidden built-in of the same name.
        let is_private = name.starts_with('$') && self.program.library.contains_key(&functor);
        let predicate = if self.program.shapeless.contains(&functor.name) && self.author != Author::Library {
            self.program.predicate_for(functor, Author::User)
        } else if let Some(builtin) =
            Builtin::named(name, functor.arity).filter(|_| is_visible && !is_private)
        {
            return self.builtin(builtin, args, span);
        } else if let Some(&predicate) = self.program.library.get(&functor).filter(|_| is_visible) {
            return Goal::Call(Atom { predicate, args: self.arguments(name, args), span: span.clone() });
        } else if self.program.is_function(functor, self.functional) {
            return self.report(Mistake::FunctionAsGoal(format!("{name}/{}", functor.arity)), span);
        } else {
            match self.unknown(functor) {
                mistake @ Mistake::UnknownPredicate { .. } if self.program.is_open => {
                    let missing = Some(mistake.at(span));
                    self.program.add(Predicate { missing, ..Predicate::new(functor, Author::System) })
                }
                mistake => return self.report(mistake, span),
            }
        };
        Goal::Call(Atom { predicate, args: self.terms(args), span: span.clone() })
    }

    fn builtin(&mut self, builtin: &'static Builtin, nodes: &[Node], span: &Span) -> Goal {
        let Meaning::Meta { goals: positions, .. } = builtin.meaning else {
            return Goal::Builtin(BuiltinCall {
                builtin,
                args: self.arguments(builtin.name, nodes),
                span: span.clone(),
            });
        };
        let (mut args, mut goals) = (Vec::new(), Vec::new());
        for (at, node) in nodes.iter().enumerate() {
            if positions.contains(&at) {
                // The calls in the template of `findall/3` are made for each solution.
                let of_template =
                    if goals.is_empty() { std::mem::take(&mut self.applications) } else { Vec::new() };
                goals.push(Goal::and([self.goal(node)].into_iter().chain(of_template)));
            } else {
                args.push(self.term(node));
            }
        }
        Goal::Meta(MetaCall { call: BuiltinCall { builtin, args, span: span.clone() }, goals })
    }

    /// Every name that a goal may use, with its arity; the user's come first.
    fn callable_names(&self) -> impl Iterator<Item = (&str, usize)> + Clone {
        let defined = self.program.predicates.iter().filter(|predicate| predicate.author != Author::System);
        let defined =
            defined.map(|predicate| (self.dictionary.name(predicate.functor.name), predicate.functor.arity));
        let builtins: Vec<_> = Builtin::all().map(|builtin| (builtin.name, builtin.arity)).collect();
        defined.chain(builtins).chain(CONSTRUCTS).filter(|(name, _)| !name.starts_with('$'))
    }

    fn unknown(&self, Functor { name: word, arity }: Functor) -> Mistake {
        let (name, wanted) = (self.program.show(word), self.dictionary.name(word));
        let mut arities: Vec<usize> =
            self.callable_names().filter(|&(name, _)| name == wanted).map(|(_, arity)| arity).collect();
        arities.sort_unstable();
        arities.dedup();
        if !arities.is_empty() {
            let columns = self.with_columns(word).next().map(|(_, columns)| columns.to_vec());
            let is_own = self.program.user.keys().any(|functor| functor.name == word);
            return Mistake::WrongArity { name, given: arity, arities, columns, is_own };
        }
        let own = self.program.user.keys().map(|functor| self.dictionary.name(functor.name));
        let similar =
            closest(wanted, own).or_else(|| closest(wanted, self.callable_names().map(|(name, _)| name)));
        let similar = self
            .callable_names()
            .filter(|&(name, _)| Some(name) == similar)
            .min_by_key(|&(_, other)| other != arity);
        Mistake::UnknownPredicate {
            name,
            arity,
            similar: similar
                .map(|(name, arity)| format!("{}/{arity}", self.program.show(self.dictionary.text(name)))),
        }
    }

    /// The predicates of this name whose columns have names.
    fn with_columns(&self, name: Word) -> impl Iterator<Item = (PredId, Arc<[String]>)> {
        let named = self.program.predicates().filter(move |(_, predicate)| predicate.functor.name == name);
        named.filter_map(|(id, predicate)| Some((id, predicate.columns.clone()?)))
    }

    /// `name{column: value, …}`
    fn named(&mut self, name: Word, given: &[(Node, Node)], span: &Span) -> Goal {
        let dictionary = self.dictionary.clone();
        let position = |columns: &[String], key: &Node| {
            columns.iter().position(|column| Some(&**column) == key.as_text(&dictionary))
        };
        let misses =
            |columns: &[String]| given.iter().filter(|(key, _)| position(columns, key).is_none()).count();
        let relation = self.program.show(name);
        let best = self.with_columns(name).min_by_key(|(_, columns)| misses(columns));
        let Some((predicate, columns)) = best else {
            if self.program.shapeless.contains(&name) {
                // The call makes the goal depend on the table, which may be one that could not be read.
                return Goal::and([self.call(Functor { name, arity: 0 }, &[], span), Goal::FAIL]);
            }
            let own = self.program.user.keys().map(|functor| dictionary.name(functor.name));
            let mistake = match closest(dictionary.name(name), own) {
                Some(same) if same == dictionary.name(name) => Mistake::UnnamedColumns(relation),
                similar => Mistake::UnknownRelation { name: relation, similar: similar.map(str::to_owned) },
            };
            return self.report(mistake, span);
        };
        let mut args = vec![None; columns.len()];
        for (key, value) in given {
            let column = key.span.text().to_owned();
            match position(&columns, key) {
                Some(at) if args[at].is_none() => args[at] = Some(self.term(value)),
                Some(_) => _ = self.report(Mistake::RepeatedColumn(column), &key.span),
                None => {
                    let similar = closest(&column, columns.iter().map(String::as_str)).map(str::to_owned);
                    let (relation, columns) = (relation.clone(), columns.to_vec());
                    self.report(Mistake::UnknownColumn { relation, column, similar, columns }, &key.span);
                }
            }
        }
        let args = args.into_iter().map(|arg| arg.unwrap_or_else(|| self.fresh())).collect();
        Goal::Call(Atom { predicate, args, span: span.clone() })
    }

    fn aggregate(&mut self, what: &Node, mut goal: &Node, result: &Node, grouped: bool, span: &Span) -> Goal {
        let dictionary = self.dictionary.clone();
        let known = what
            .shape(&dictionary)
            .and_then(|(name, args)| Some((Aggregator::named(name, args.len())?, name, args)));
        let Some((aggregator, name, args)) = known else {
            return self.report(Mistake::UnknownAggregate, &what.span);
        };
        let mut args = self.terms(args);
        let of_value = Goal::and(std::mem::take(&mut self.applications));
        let mut ungrouped = VarSet::of(&args).or(&of_value.vars());
        while let Some(("^", [variables, inner])) = goal.shape(&dictionary) {
            ungrouped.insert_term(&self.term(variables));
            goal = inner;
        }
        let mut goal = Goal::and([self.goal(goal), of_value]);
        let is_group = |var: Var| !ungrouped.contains(var) && !self.variables[var.index()].is_hidden();
        let groups = grouped.then(|| goal.visible_vars().filter(is_group));

        let is_arithmetic = |term: &Term| {
            term.as_compound(&dictionary)
                .is_some_and(|(name, args)| Function::named(dictionary.name(name), args.len()).is_some())
        };
        if !matches!(aggregator, Aggregator::Set | Aggregator::Bag) && args.first().is_some_and(is_arithmetic)
        {
            let value = self.fresh();
            let expression = std::mem::replace(&mut args[0], value.clone());
            goal = Goal::and([goal, Goal::builtin("is", vec![value, expression], &what.span)]);
        }
        let value = if args.len() == 1 {
            args.remove(0)
        } else {
            Term::compound(dictionary.text(name), args, &dictionary)
        };
        let (result, inputs, span) = (self.term(result), VarSet::default(), span.clone());
        Goal::Aggregate(Box::new(Aggregate { aggregator, value, goal, result, groups, inputs, span }))
    }
}

/// A negation whose inputs are yet to be found.
pub(super) fn negation(goal: Goal, span: &Span) -> Goal {
    Goal::negation(goal, VarSet::default(), span)
}

pub(super) fn conditional(condition: Goal, then: Goal, otherwise: Goal, soft: bool, span: &Span) -> Goal {
    let (inputs, outputs) = Default::default();
    Goal::If(Box::new(Conditional { condition, then, otherwise, soft, inputs, outputs, span: span.clone() }))
}
