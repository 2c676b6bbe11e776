//! The part of a picture that says why something has no proof.

use super::{Below, Drawing, Instance};
use crate::explain::failure::{Attempt, attempt};
use crate::explain::picture::{Kind, Node};
use crate::explain::world::clauses_for;
use crate::program::{Goal, PredId, Role, Tabling};
use crate::reference::{Choice, Substitution, Tuple};
use crate::report::Result;
use crate::term::Word;

/// A reason for a missing answer is followed through this many rules.
const MOST_FAILURES: u32 = 4;

impl<'q> Drawing<'_, '_, 'q> {
    /// What to say of a goal that has no solution, and what to show below it.
    pub(super) fn absence(&self, within: &Instance<'q>, goal: &'q Goal) -> (&'static str, Option<Below<'q>>) {
        match goal {
            Goal::Call(atom) if self.cx.is_table(atom.predicate) => ("no such fact", None),
            Goal::Call(atom) if self.cx.is_library(atom.predicate) => ("library", None),
            Goal::Builtin(_) => ("built-in", None),
            _ if within.failures >= MOST_FAILURES || !self.prover.can_prove(goal, &within.values) => {
                ("no proof", None)
            }
            Goal::Call(atom) => (
                "no proof",
                Some(Below::Clauses(atom.predicate, self.args(within, &atom.args), within.failures + 1)),
            ),
            _ => ("no proof", Some(Below::Failure(within.clone(), goal))),
        }
    }

    /// The literals of a body that held, and then the one that did not.
    pub(super) fn attempted(&mut self, within: Instance<'q>, attempt: &Attempt<'q>) -> Result<Vec<usize>> {
        let within = Instance { values: attempt.partial.values(), ..within };
        let mut nodes = self.premises(&within, &attempt.partial.premises);
        nodes.extend(attempt.stopped_at.map(|literal| self.obstacle(&within, literal)).transpose()?);
        Ok(nodes)
    }

    /// The node for a literal that fails.
    pub(super) fn obstacle(&mut self, within: &Instance<'q>, literal: &'q Goal) -> Result<usize> {
        let node = self.failed_literal(within, literal)?;
        Ok(self.under_assumptions(within, literal, node))
    }

    fn failed_literal(&mut self, within: &Instance<'q>, literal: &'q Goal) -> Result<usize> {
        let node = Node::new(Kind::Failure, self.text(within, literal));
        Ok(match literal {
            Goal::Call(atom) => {
                self.note_strictness(atom.predicate);
                let key = (atom.predicate, self.args(within, &atom.args), false);
                let node = match (self.drawn.get(&key), self.absence(within, literal)) {
                    (Some(&node), _) => node,
                    (_, (note, Some(below))) => self.add(node.noting(note), below),
                    (_, (note, None)) => self.picture.add(node.noting(note)),
                };
                *self.drawn.entry(key).or_insert(node)
            }
            Goal::Not(it) => self.add(
                node.noting("fails, because this holds"),
                Below::Solutions(within.clone(), &it.goal, false),
            ),
            Goal::Aggregate(it) => {
                let kept = it.inputs.or(&it.groups.clone().unwrap_or_default());
                let bindings = Substitution::of(self.cx.dictionary, &within.values);
                let result = Choice::new(self.cx, literal, &bindings, self.prover)?.alternatives.next();
                let note = match result.and_then(|it| it.tuple.last().copied()) {
                    Some(result) => format!("the result is {}", self.labels.term(result, &|_| None)),
                    None => "there is nothing to aggregate".to_owned(),
                };
                self.add(node.noting(note), Below::Solutions(within.keeping(&it.goal, &kept), &it.goal, true))
            }
            _ => self.picture.add(literal.place().into_iter().fold(node.noting("false"), Node::at)),
        })
    }

    /// A call of a function that has no value fails its rule here, but top-down only if the value is needed.
    fn note_strictness(&mut self, failed: PredId) {
        let note = "every call of a function is evaluated here; `query` skips those that it does not need";
        if self.cx.program[failed].role == Role::Function
            && !self.picture.notes.iter().any(|other| other == note)
            && self.cx.query.needs_laziness().is_some()
        {
            self.picture.notes.push(note.to_owned());
        }
    }

    pub(super) fn clauses(&mut self, id: PredId, args: &[Word], failures: u32) -> Result<Vec<usize>> {
        let (cx, mut nodes) = (self.cx, Vec::new());
        let better = if cx.keeps_best(id) { self.prover.answers(id, args)?.first().copied() } else { None };
        if let (Some(step), Some(Tabling::Best { .. })) = (better, cx.program[id].tabling) {
            let node = self.step(step);
            self.picture.nodes[node].note = Some("the best value, which is the only one kept".to_owned());
            return Ok(vec![node]);
        }
        for (clause, start) in clauses_for(self.prover, id, args)? {
            let text = self.labels.clause(clause, &start.values());
            let attempt = attempt(self.prover, start)?;
            let note = match (attempt.stopped_at, attempt.others) {
                (None, _) => "holds, but a cut or the order of the run keeps it from being used".to_owned(),
                (_, 0) => "fails".to_owned(),
                (_, others) => format!("fails at this literal in {} ways", others + 1),
            };
            let below =
                Below::Attempt(Instance { clause, values: Tuple::new(), failures }, Box::new(attempt));
            nodes.push(self.add(Node::new(Kind::Attempt, text).noting(note).at(&clause.span), below));
        }
        if nodes.is_empty() {
            let node =
                Node::new(Kind::Attempt, format!("no fact or clause of {} matches", cx.program.label(id)));
            nodes
                .push(self.picture.add(
                    cx.program[id].clauses.first().into_iter().fold(node, |node, it| node.at(&it.span)),
                ));
        }
        Ok(nodes)
    }
}
