//! Where passing demand is likely to pay.

use hashbrown::HashMap;

use super::{Caller, Demand, Known, Magic, select};
use crate::bottom_up::rewrite::Shapes;
use crate::bottom_up::rewrite::factor::{self, Role};
use crate::bottom_up::rules::{Atom, Literal, RelId, Rule, Rules, Source};
use crate::program::VarSet;
use crate::store::Store;

/// A finite relation that would get more versions than this is computed in full.
const MOST_VERSIONS: usize = 4;
/// A relation restricts a call if it is this many times smaller than the largest stored one.
pub const SMALL: f64 = 4.0;

/// A rough number of rows for each relation, enough to tell a few starting points from a whole table.
pub fn sizes(flat: &Rules, shapes: &Shapes, store: &Store) -> Vec<f64> {
    let mut sizes = vec![f64::INFINITY; flat.ids().len()];
    for &id in shapes.order.iter().filter(|&&id| !shapes[id].recursive) {
        let of_rule = |rule: &Rule| {
            let atoms = rule.body.iter().filter_map(Literal::as_atom);
            let filters = rule
                .body
                .iter()
                .filter(|literal| literal.as_atom().is_none_or(|atom| !atom.is_plain()))
                .count();
            atoms.map(|atom| sizes[atom.relation.0]).reduce(f64::min).unwrap_or(1.0)
                / (1.0 + SMALL * filters as f64)
        };
        sizes[id.0] = match &flat[id].source {
            Source::Stored(functor) => store.size(*functor) as f64,
            Source::Constant(relation) => relation.len() as f64,
            _ => flat[id].rules.iter().map(of_rule).sum(),
        };
    }
    sizes
}

impl Magic<'_> {
    /// The columns of a call that its callee is told about.
    pub(super) fn worth_giving(&mut self, atom: &Atom, known: &Known, caller: &Caller) -> Vec<usize> {
        let (relation, shape) = (atom.relation, self.shapes[atom.relation]);
        let mut given = self.modes.given(atom, &known.bound);
        // Demand from a relation with a policy would draw the callee into its rounds.
        let has_policy = [relation, caller.key.relation].iter().any(|&id| self.flat[id].policy.is_some());
        if has_policy && self.modes.is_safe(relation) {
            return Vec::new();
        }
        let is_wanted = self.demand != Demand::Needed && !self.whole.contains(&relation);
        if !self.modes.is_safe(relation) || (is_wanted && shape.grows) {
            return given;
        } else if self.is_harmless(relation) {
            given.retain(|&column| is_wanted && !shape.is_view && known.selective.covers(&atom.args[column]));
        }
        if shape.component == self.shapes[caller.key.relation].component {
            // A recursive call keeps what it carries over from the head, and the most that one row binds.
            let is_carried = |column: usize| {
                relation == caller.key.relation
                    && caller.key.given.contains(&column)
                    && caller.rule.head[column] == atom.args[column]
            };
            let covered = |vars: &VarSet| {
                given
                    .iter()
                    .copied()
                    .filter(|&at| is_carried(at) || vars.covers(&atom.args[at]))
                    .collect::<Vec<_>>()
            };
            let rows = known.literals.iter().filter_map(Literal::as_atom).map(|atom| VarSet::of(&atom.args));
            given = rows
                .chain([VarSet::default()])
                .map(|vars| covered(&vars))
                .max_by_key(Vec::len)
                .unwrap_or_default();
        }
        given
    }

    pub(super) fn is_worth_factoring(&mut self, relation: RelId, given: &[usize], is_constant: bool) -> bool {
        let (flat, component) = (self.flat, self.shapes[relation].component);
        let is_alone = flat
            .inputs(relation)
            .iter()
            .all(|&input| input == relation || self.shapes[input].component != component);
        let Some(roles) =
            factor::roles(flat, relation, given).filter(|_| is_alone && !self.shapes[relation].grows)
        else {
            return false;
        };
        let can_run = flat[relation].rules.iter().zip(&roles).all(|(rule, role)| {
            let (start, body) = match role {
                Role::Exit => (select(&rule.head, given), &rule.body),
                Role::Advance { rest, .. } => (select(&rule.head, given), rest),
                Role::Extend { call, rest } => (call.args.clone(), rest),
            };
            self.modes.conjunction(rule, body, VarSet::of(&start), &VarSet::default()).is_ok()
        });
        can_run && (is_constant || factor::is_closure(flat, relation, &roles))
    }

    /// Gives up the versions of relations that are also computed in full, or that have too many.
    pub(super) fn prefer_whole(&mut self) -> bool {
        let mut counts: HashMap<RelId, (bool, usize)> = HashMap::new();
        for key in self.versions.keys().filter(|key| key.context.is_empty()) {
            let (in_full, partial) = counts.entry(key.relation).or_default();
            *in_full |= key.given.is_empty();
            *partial += usize::from(!key.given.is_empty());
        }
        let before = self.whole.len();
        for (relation, (in_full, partial)) in counts {
            if (in_full && partial > 0) || (partial > MOST_VERSIONS && self.is_harmless(relation)) {
                self.whole.insert(relation);
            }
        }
        self.whole.len() > before
    }
}
