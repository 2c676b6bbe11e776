//! Queries made from another: for a part of one of its clauses, or for its clauses without their cuts.

use std::sync::Arc;

use super::{Atom, Author, Clause, Goal, PredId, Predicate, Program, Query, scope};
use crate::report::Span;
use crate::term::{Functor, Term, Word};

impl Query {
    /// The query for a part of a clause whose variables have `values`. Its answers are their instances.
    pub fn asking(&self, goal: &Goal, values: &[Word]) -> Query {
        let (mut program, span) = (self.program.clone(), &self.clause().span);
        let predicate = program.add(Predicate::new(Functor { name: Word::NIL, arity: 0 }, Author::System));
        let width = values.len() as u32;
        let args = Term::variables(0..values.len());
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
        let args = Term::variables(0..self.program[predicate].functor.arity);
        Goal::Call(Atom { predicate, args, span: self.clause().span.clone() })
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
