//! Queries made from another: for a part of one of its clauses, or for its clauses without their cuts.

use std::sync::Arc;

use super::{Atom, Author, Clause, Goal, MetaCall, Plumbing, PredId, Predicate, Program, Query, scope};
use crate::builtin::Purity;
use crate::report::Span;
use crate::term::{Functor, Term, Var, Word};

impl Query {
    /// The query for a part of a clause whose variables have `values`. Its answers are their instances.
    pub fn asking(&self, goal: &Goal, values: &[Word]) -> Query {
        let (mut program, span) = (self.program.clone(), &self.clause().span);
        let predicate = program.add(Predicate::new(Functor { name: Word::NIL, arity: 0 }, Author::System));
        let width = values.len() as u32;
        let args: Vec<Term> = (0..width).map(|number| Term::Var(Var(number))).collect();
        let bindings = args.iter().zip(values).map(|(arg, &value)| {
            Goal::builtin("=", [arg.clone(), Term::of_word(value, width, &program.dictionary)], span)
        });
        let body = Goal::and(bindings.chain([goal.clone()]));
        let mut variables = Vec::new();
        (0..body.vars().iter().last().map_or(0, |last| last.0 + 1))
            .for_each(|_| _ = scope::fresh(&mut variables));
        let head = Atom { predicate, args, span: span.clone() };
        Self::of_clause(
            program,
            Clause { body, variables, head, ..Clause::fact(predicate, &[], span) },
            Vec::new(),
        )
    }

    /// The call of a predicate with the variables 0, 1 and so on.
    pub fn call_of(&self, predicate: PredId) -> Goal {
        let args = (0..self.program[predicate].functor.arity as u32).map(|number| Term::Var(Var(number)));
        Goal::Call(Atom { predicate, args: args.collect(), span: self.clause().span.clone() })
    }

    /// The clauses that the goal calls by name, without the library's.
    pub fn own_clauses(&self) -> impl Iterator<Item = &Clause> {
        let called = self.dependencies.reachable(self.goal).into_iter().map(|id| &self.program[id]);
        called.filter(|it| it.author != Author::Library).flat_map(|it| &it.clauses).map(|clause| &**clause)
    }

    /// The places of the cuts in those clauses.
    pub fn cuts(&self) -> Vec<&Span> {
        let mut cuts: Vec<&Span> = Vec::new();
        for clause in self.own_clauses() {
            clause.body.walk(&mut |goal| {
                let span = match goal {
                    Goal::Cut(span) => span,
                    Goal::Builtin(call) if Plumbing::of_call(call) == Some(Plumbing::Cut) => &call.span,
                    _ => return,
                };
                // A clause has a copy for each world.
                cuts.extend((!cuts.iter().any(|other| other.is_same(span))).then_some(span));
            });
        }
        cuts
    }

    /// The first goal in those clauses that does more than state what is true. Passing worlds does not.
    pub fn impurity(&self) -> Option<Span> {
        let mut found = None;
        for clause in self.own_clauses() {
            clause.body.walk(&mut |goal| {
                let span = match goal {
                    _ if matches!(
                        Plumbing::of(goal),
                        Some(Plumbing::Assume | Plumbing::Assumptions | Plumbing::Key)
                    ) =>
                    {
                        return;
                    }
                    Goal::Cut(span) => span,
                    Goal::Builtin(call) | Goal::Meta(MetaCall { call, .. })
                        if call.builtin.purity() != Purity::Pure =>
                    {
                        &call.span
                    }
                    _ => return,
                };
                if found.is_none_or(|first: &Span| first.text().is_empty()) {
                    found = Some(span);
                }
            });
        }
        found.map(|span| if span.text().is_empty() { self.clause().span.clone() } else { span.clone() })
    }

    /// The implication that keeps the worlds from being known before the run, or else any that is left.
    pub fn run_time_assumption(&self) -> Option<&Span> {
        let mut found = Vec::new();
        for clause in self.source.iter().flat_map(|_| self.own_clauses()) {
            clause.body.walk(&mut |goal| match goal {
                Goal::Builtin(call) if Plumbing::of_call(call) == Some(Plumbing::Assume) => found.push(call),
                _ => {}
            });
        }
        found.into_iter().min_by_key(|call| call.args[0].as_const().is_some()).map(|call| &call.span)
    }

    /// The same query with `true` in place of some cuts. Without any, it is the declarative reading.
    pub fn without_cuts(&self, is_dropped: impl Fn(&Span) -> bool) -> Query {
        let mut program = self.source.as_deref().unwrap_or(self).program.clone();
        for predicate in program.predicates.iter_mut().filter(|it| it.author != Author::Library) {
            for clause in predicate.clauses.iter_mut().map(Arc::make_mut) {
                clause.alternatives.clear();
                clause.body.walk_mut(&mut |goal| match goal {
                    Goal::Cut(span) if is_dropped(span) => *goal = Goal::TRUE,
                    Goal::And(goals) => goals.retain(|it| !matches!(it, Goal::Cut(span) if is_dropped(span))),
                    _ => {}
                });
            }
        }
        self.over(program)
    }

    /// The same goal, asked of a changed copy of the program.
    pub(super) fn over(&self, mut program: Program) -> Query {
        let clause = program.predicates[self.goal.index()].clauses.remove(0);
        Self::of_clause(program, Arc::unwrap_or_clone(clause), self.header.clone())
    }
}
