//! The places where a goal does more than state what is true.

use super::{Author, Clause, Goal, MetaCall, Plumbing, Query};
use crate::builtin::Purity;
use crate::report::Span;

impl Goal {
    /// The least pure part of the goal itself, whatever the predicates that it calls do.
    pub fn impurity(&self) -> Option<(Purity, Span)> {
        let mut worst: Option<(Purity, &Span)> = None;
        self.walk(&mut |goal| {
            let (purity, span) = match goal {
                Goal::Cut(span) => (Purity::Effect, span),
                Goal::Builtin(call) | Goal::Meta(MetaCall { call, .. }) => {
                    (call.builtin.purity(), &call.span)
                }
                _ => return,
            };
            if purity > worst.map_or(Purity::Pure, |(purity, _)| purity) {
                worst = Some((purity, span));
            }
        });
        worst.map(|(purity, span)| (purity, span.clone()))
    }
}

impl Query {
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
}
