//! What the workers render: ordered rules, in levels.
//!
//! A level is one iterative scope. It holds every stratum that reads no recursion of the same level, so
//! that all its operators have one type of time and share their arrangements. A stratum that is not
//! recursive does all its work in round 0.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::bottom_up::plan::{self, Estimate, Planner, Stratum};
use crate::bottom_up::rules::{RelId, Rule, Rules, Source};
use crate::program::VarSet;
use crate::store::{Relation, Store};
use crate::term::Dictionary;

/// A relation may grow, so the planner is told that it has at least this many rows. An order that suits
/// only an empty table would stay for as long as the dataflow does.
const FEWEST_ROWS: f64 = 1000.0;

pub struct Plan {
    /// Their bodies are in the order to run them.
    pub rules: Rules,
    /// The relations that have no rules.
    pub inputs: Vec<RelId>,
    pub levels: Vec<Vec<Stratum>>,
    pub roots: Vec<RelId>,
    pub dictionary: Arc<Dictionary>,
}

impl Plan {
    /// Also gives the rows that each input starts with. `shared` has the estimate for each of which those are a share.
    pub fn new(
        mut rules: Rules,
        roots: Vec<RelId>,
        (store, shared): (&Store, &HashMap<RelId, Estimate>),
        dictionary: Arc<Dictionary>,
    ) -> (Self, Vec<Arc<Relation>>) {
        let (mut inputs, mut contents, mut levels) = (Vec::new(), Vec::new(), Vec::<Vec<Stratum>>::new());
        let mut estimates: HashMap<RelId, Estimate> = HashMap::new();
        // The first level that may read each derived relation.
        let mut ready: HashMap<RelId, usize> = HashMap::new();
        for stratum in plan::strata(&rules, &roots) {
            let first = stratum.members[0];
            if rules[first].rules.is_empty() {
                let rows = match &rules[first].source {
                    Source::Stored(functor) => store.get(*functor).cloned(),
                    Source::Constant(relation) => Some(relation.clone()),
                    Source::Rules | Source::Parameter => None,
                };
                let rows = rows.unwrap_or_else(|| Arc::new(Relation::empty(rules[first].arity)));
                let is_stored = matches!(rules[first].source, Source::Stored(_));
                let estimate = shared.get(&first).cloned().unwrap_or_else(|| Estimate::of(&rows));
                estimates.insert(first, if is_stored { with_room(estimate) } else { estimate });
                inputs.push(first);
                contents.push(rows);
                continue;
            }
            order(&stratum, &mut rules, &mut estimates);
            let level =
                stratum.inputs.iter().filter_map(|input| ready.get(input)).copied().max().unwrap_or(0);
            let after = level + usize::from(is_recursive(&stratum, &rules));
            ready.extend(stratum.members.iter().map(|&id| (id, after)));
            levels.resize_with(levels.len().max(level + 1), Vec::new);
            levels[level].push(stratum);
        }
        (Self { rules, inputs, levels, roots, dictionary }, contents)
    }
}

pub fn is_recursive(stratum: &Stratum, rules: &Rules) -> bool {
    rules.inputs(stratum.members[0]).iter().any(|&input| stratum.contains(input))
}

fn with_room(Estimate { rows, distinct }: Estimate) -> Estimate {
    let growth = (FEWEST_ROWS / rows.max(1.0)).max(1.0);
    Estimate {
        rows: rows.max(FEWEST_ROWS),
        distinct: distinct.iter().map(|values| values * growth).collect(),
    }
}

/// Orders the bodies of a stratum, and guesses the sizes of its members.
fn order(stratum: &Stratum, rules: &mut Rules, estimates: &mut HashMap<RelId, Estimate>) {
    for &id in &stratum.members {
        let guess = Estimate::derived(rules[id].arity, stratum.inputs.iter().map(|input| &estimates[input]));
        estimates.insert(id, guess);
    }
    let (planner, mut rows) = (Planner { estimate: &|id| &estimates[&id], strict: true }, 0.0);
    for &id in &stratum.members {
        for Rule { body, .. } in &mut rules[id].rules {
            let (ordered, flow) =
                planner.order(body, &VarSet::default(), |atom| stratum.contains(atom.relation));
            *body = ordered;
            rows += flow.rows;
        }
    }
    if let Some(estimate) = estimates.get_mut(&stratum.members[0]).filter(|_| !is_recursive(stratum, rules)) {
        estimate.rows = rows;
        estimate.distinct.iter_mut().for_each(|values| *values = values.min(rows.max(1.0)));
    }
}
