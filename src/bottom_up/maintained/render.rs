//! From a plan to a dataflow: a scope for each level, and a set for each relation.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use differential_dataflow::VecCollection;
use differential_dataflow::collection::concatenate;
use differential_dataflow::operators::iterate::VecVariable;
use hashbrown::HashMap;
use timely::dataflow::Scope;

use super::body::{Body, IndexKey};
use super::distinct::distinct;
use super::failures::{Failures, Site};
use super::operators::{self, Arrangement, Collection, Count, Epoch, Exchange, Time};
use super::plan::{Plan, is_recursive};
use super::scalar::Scalars;
use super::tuple::Tuple;
use crate::bottom_up::plan::Stratum;
use crate::bottom_up::rules::{RelId, Rule};
use crate::builtin::Aggregator;
use crate::cluster::Desk;
use crate::term::Word;

/// A collection outside any level.
pub type Outer<'s> = VecCollection<'s, Epoch, Tuple, Count>;

/// What the operators of one worker share.
pub struct Context {
    pub plan: Arc<Plan>,
    pub abandoned: Arc<AtomicBool>,
    pub exchange: Exchange,
    /// The changes to the collection of errors since they were last taken.
    pub failures: RefCell<Failures>,
    sites: Cell<usize>,
}

impl Context {
    pub fn new(plan: Arc<Plan>, desk: &Desk) -> Rc<Self> {
        let (abandoned, exchange) = (desk.dismissed.clone(), Exchange(desk.translator.clone()));
        Rc::new(Self { plan, abandoned, exchange, failures: RefCell::default(), sites: Cell::new(0) })
    }

    pub fn scalars(&self) -> Scalars<'_> {
        Scalars { dictionary: &self.plan.dictionary, abandoned: &self.abandoned }
    }

    pub fn site(&self, rule: &Rule) -> Site {
        Site { number: self.sites.replace(self.sites.get() + 1), clause: rule.clause.clone() }
    }
}

/// One iterative scope, under construction.
pub struct Level<'s> {
    pub context: Rc<Context>,
    scope: Scope<'s, Time>,
    /// The set that holds the empty row, from which every body starts.
    pub unit: Collection<'s>,
    pub relations: HashMap<RelId, Collection<'s>>,
    pub indexes: HashMap<IndexKey, Arrangement<'s>>,
}

/// Adds the derived relations to `relations`, which holds the inputs.
pub fn render<'s>(context: &Rc<Context>, unit: &Outer<'s>, relations: &mut HashMap<RelId, Outer<'s>>) {
    let (outer, plan) = (unit.scope(), &context.plan);
    for (at, strata) in plan.levels.iter().enumerate() {
        let is_read_later = |id: &RelId| {
            plan.roots.contains(id) || plan.levels[at + 1..].iter().flatten().any(|it| it.inputs.contains(id))
        };
        outer.iterative::<u32, _, _>(|scope| {
            let (unit, entered, indexes) = (unit.clone().enter(scope), HashMap::new(), HashMap::new());
            let mut level = Level { context: context.clone(), scope, unit, relations: entered, indexes };
            for stratum in strata {
                for &input in &stratum.inputs {
                    level.relations.entry(input).or_insert_with(|| relations[&input].clone().enter(scope));
                }
                let derived = stratum.members.iter().copied().zip(level.stratum(stratum));
                relations.extend(
                    derived.filter(|(id, _)| is_read_later(id)).map(|(id, it)| (id, it.leave(outer))),
                );
            }
        });
    }
}

impl<'s> Level<'s> {
    /// The rows of each member.
    fn stratum(&mut self, stratum: &Stratum) -> Vec<Collection<'s>> {
        if !is_recursive(stratum, &self.context.plan.rules) {
            let rows = self.relation(stratum.members[0]);
            self.relations.insert(stratum.members[0], rows.clone());
            return vec![rows];
        }
        let mut variables = Vec::new();
        for &id in &stratum.members {
            let (variable, last_round) = VecVariable::new(self.scope, Time::new(0, 1));
            self.relations.insert(id, last_round);
            variables.push(variable);
        }
        let members: Vec<Collection> = stratum.members.iter().map(|&id| self.relation(id)).collect();
        variables.into_iter().zip(&members).for_each(|(variable, rows)| variable.set(rows.clone()));
        members
    }

    fn relation(&mut self, id: RelId) -> Collection<'s> {
        let plan = self.context.plan.clone();
        let heads = plan.rules[id].rules.iter().map(|rule| Body { level: self, rule }.head());
        let (mut parts, are_sets): (Vec<_>, Vec<_>) = heads.unzip();
        let (last_round, exchange) = (self.relations.get(&id).cloned(), &self.context.exchange);
        match plan.rules[id].best {
            Some((column, aggregator)) => {
                // With the last round's best among the candidates, a value never gets worse from round to
                // round, and rules that are not monotone cannot make it swing for ever.
                parts.extend(last_round);
                self.best(concatenate(self.scope, parts), plan.rules[id].arity, column, aggregator)
            }
            None if are_sets == [true] && last_round.is_none() => parts.remove(0),
            None => distinct(concatenate(self.scope, parts), exchange),
        }
    }

    /// Of the rows that agree on the other columns, the one that is least or greatest in `column`.
    fn best(&self, rows: Collection<'s>, arity: usize, column: usize, how: Aggregator) -> Collection<'s> {
        let rotated = |rows, rotate: fn(&mut [Word], usize)| {
            let logic = move |row: &[Word], _, results: &mut Vec<Tuple>| {
                let mut row = super::scalar::Binding::from_slice(row);
                rotate(&mut row[column..], 1);
                results.push(Tuple::of(&row));
            };
            if column + 1 == arity { rows } else { operators::expand(rows, Box::new(logic)) }
        };
        let dictionary = self.context.plan.dictionary.clone();
        let choose = move |values: &[(&Tuple, Count)]| {
            let values = values.iter().map(|(value, _)| value[0]).filter(|&value| value != Word::NULL);
            let best = values.reduce(|old, new| if how.prefers(new, old, &dictionary) { new } else { old });
            best.map(|best| Tuple::of(&[best]))
        };
        let best =
            self.context.exchange.reduce(rotated(rows, <[Word]>::rotate_left), arity - 1, Box::new(choose));
        rotated(best, <[Word]>::rotate_right)
    }
}
