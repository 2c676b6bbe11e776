//! From a clause of the core language back to a term, as `clause/2` and `retract/1` see it.

use super::{Aggregate, Atom, Clause, Goal, IN_WORLD, MetaCall, Plumbing, Program};
use crate::builtin::{Aggregator, Meaning};
use crate::term::{Functor, Term, Word};

impl Program {
    /// The head and the body, with the clause's variables by number.
    pub fn quote(&self, clause: &Clause) -> [Word; 2] {
        [self.quote_atom(&clause.head), self.quote_goal(&clause.body)]
    }

    fn quote_term(&self, term: &Term) -> Word {
        term.instantiate(&self.dictionary, &mut |var| Word::variable(var.0))
    }

    fn quote_terms(&self, terms: &[Term]) -> Vec<Word> {
        terms.iter().map(|term| self.quote_term(term)).collect()
    }

    fn named(&self, name: &str, args: &[Word]) -> Word {
        self.dictionary.compound(self.dictionary.text(name), args)
    }

    fn quote_atom(&self, atom: &Atom) -> Word {
        let Functor { name, arity } = self[atom.predicate].known_as();
        self.dictionary.compound(name, &self.quote_terms(&atom.args[..arity]))
    }

    /// A part of a clause, with the variables by number.
    pub fn quote_goal(&self, goal: &Goal) -> Word {
        match goal {
            Goal::Call(atom) => self.quote_atom(atom),
            Goal::Builtin(call) if Plumbing::of_call(call) == Some(Plumbing::Assume) => {
                self.named("assume", &self.quote_terms(&call.args[..1]))
            }
            Goal::Builtin(call)
                if Plumbing::of_call(call) == Some(Plumbing::Cut) && call.span.text() == "!" =>
            {
                self.named("!", &[])
            }
            Goal::Builtin(call) if call.builtin.name == "call" => {
                let mut args = self.quote_terms(&call.args);
                if let Some((name, &[_, closure])) = self.dictionary.as_compound(args[0])
                    && self.dictionary.name(name) == IN_WORLD
                {
                    args[0] = closure;
                }
                self.named("call", &args)
            }
            Goal::Builtin(call) => self.named(call.builtin.name, &self.quote_terms(&call.args)),
            Goal::And(goals) => self.chain(",", "true", self.quote_conjuncts(goals)),
            Goal::Or(goals) => {
                self.chain(";", "fail", goals.iter().map(|goal| self.quote_goal(goal)).collect())
            }
            Goal::Not(negation) => self.named("\\+", &[self.quote_goal(&negation.goal)]),
            Goal::Cut(_) => self.named("!", &[]),
            Goal::Aggregate(aggregate) => self.quote_aggregate(aggregate),
            Goal::If(it) => {
                let [condition, then] = [&it.condition, &it.then].map(|goal| self.quote_goal(goal));
                let first = self.named(if it.soft { "*->" } else { "->" }, &[condition, then]);
                match &it.otherwise {
                    Goal::Or(none) if none.is_empty() => first,
                    otherwise => self.named(";", &[first, self.quote_goal(otherwise)]),
                }
            }
            Goal::Meta(MetaCall { call, goals }) => {
                let mut args = self.quote_terms(&call.args);
                if let Meaning::Meta { goals: positions, .. } = call.builtin.meaning {
                    positions
                        .iter()
                        .zip(goals)
                        .for_each(|(&at, goal)| args.insert(at, self.quote_goal(goal)));
                }
                self.named(call.builtin.name, &args)
            }
        }
    }

    fn chain(&self, operator: &str, empty: &str, items: Vec<Word>) -> Word {
        let chain = items.into_iter().rev().reduce(|rest, item| self.named(operator, &[item, rest]));
        chain.unwrap_or_else(|| self.named(empty, &[]))
    }

    /// The members of a conjunction. The literals that an implication has been turned into are one again.
    pub fn quote_conjuncts(&self, mut goals: &[Goal]) -> Vec<Word> {
        let assumes = |goal: &Goal| Plumbing::of(goal) == Some(Plumbing::Assume);
        let mut words = Vec::new();
        while let Some(first) = goals.first() {
            let Some(span) = first.place().filter(|_| assumes(first)) else {
                words.push(self.quote_goal(first));
                goals = &goals[1..];
                continue;
            };
            let is_own = |goal: &&Goal| assumes(goal) && goal.place().is_some_and(|it| it.is_same(span));
            let tokens = goals.iter().take_while(is_own).filter_map(|goal| goal.terms().next());
            let mut tokens: Vec<Word> = tokens.map(|token| self.quote_term(token)).collect();
            let (conclusion, rest) = goals[tokens.len()..].split_at(
                goals[tokens.len()..]
                    .iter()
                    .take_while(|goal| goal.place().is_none_or(|it| span.contains(it)))
                    .count(),
            );
            tokens.reverse();
            let sides = [tokens, self.quote_conjuncts(conclusion)].map(|side| self.chain(",", "true", side));
            words.push(self.named("=>", &sides));
            goals = rest;
        }
        words
    }

    fn quote_aggregate(&self, it: &Aggregate) -> Word {
        let (value, goal, result) =
            (self.quote_term(&it.value), self.quote_goal(&it.goal), self.quote_term(&it.result));
        let what = match it.aggregator {
            Aggregator::Count | Aggregator::MinBy | Aggregator::MaxBy => value,
            other => self.named(&format!("{other:?}").to_lowercase(), &[value]),
        };
        let Some(groups) = &it.groups else { return self.named("aggregate_all", &[what, goal, result]) };
        let others: Vec<Word> =
            it.goal.vars().minus(groups).iter().map(|var| Word::variable(var.0)).collect();
        self.named(
            "aggregate",
            &[what, self.named("^", &[self.dictionary.list(&others, Word::NIL), goal]), result],
        )
    }
}
