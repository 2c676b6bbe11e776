//! Guessing how many rows a literal lets through.
//!
//! Columns are taken to be independent, and the values of the smaller side of a join to be among those
//! of the larger: the textbook assumptions (Selinger and others 1979).

use hashbrown::HashMap;

use crate::bottom_up::rules::{Atom, Literal};
use crate::builtin::Meaning;
use crate::cluster::Team;
use crate::program::VarSet;
use crate::run::Stop;
use crate::store::Relation;
use crate::term::{Term, Var};

/// The share of rows that a test is taken to pass.
const TEST_PASSES: f64 = 0.5;
/// How many solutions a built-in that enumerates is taken to have.
const SOLUTIONS: f64 = 10.0;

/// What is known or guessed about a relation.
#[derive(Clone, Debug)]
pub struct Estimate {
    pub rows: f64,
    /// For each column, how many values it holds.
    pub distinct: Vec<f64>,
}

impl Estimate {
    pub fn of(relation: &Relation) -> Self {
        let distinct = (0..relation.rows().width()).map(|column| relation.statistics(column).distinct);
        Self { rows: relation.len() as f64, distinct: distinct.collect() }
    }

    /// For a relation of which each process of a team has a share. They all get the same.
    pub fn of_shares(share: &Relation, team: &Team) -> Result<Self, Stop> {
        let own = Self::of(share);
        let all =
            team.gather(&(own.rows as u64, own.distinct.iter().map(|&it| it as u64).collect::<Vec<_>>()))?;
        let rows: u64 = all.iter().map(|(rows, _)| rows).sum();
        let values = |column: usize| {
            let each = || all.iter().map(|(_, distinct)| distinct[column]);
            // Values that hardly repeat within a share are unlikely to repeat between shares.
            if 2 * each().sum::<u64>() >= rows { each().sum() } else { each().max().unwrap_or(1) }
        };
        Ok(Self {
            rows: rows as f64,
            distinct: (0..own.distinct.len()).map(|at| values(at) as f64).collect(),
        })
    }

    /// For a relation that is still to be computed from `inputs`: it holds their values, in a few times
    /// as many rows.
    pub fn derived<'a>(arity: usize, inputs: impl Iterator<Item = &'a Estimate> + Clone) -> Self {
        let values = inputs.clone().flat_map(|input| &input.distinct).copied().fold(1.0, f64::max);
        let rows = 4.0 * inputs.map(|input| input.rows).fold(1.0, f64::max);
        Self { rows: rows.min(values.powi(arity as i32)), distinct: vec![values; arity] }
    }
}

/// The bindings that reach a point in a body.
#[derive(Clone, Debug)]
pub struct Flow {
    pub rows: f64,
    pub bound: VarSet,
    distinct: HashMap<Var, f64>,
}

impl Flow {
    /// One row, which binds these variables.
    pub fn start(bound: VarSet) -> Self {
        Self { rows: 1.0, bound, distinct: HashMap::new() }
    }

    /// How many values a term takes.
    pub fn distinct(&self, term: &Term) -> f64 {
        match term {
            Term::Var(var) => {
                self.distinct.get(var).map_or(self.rows, |&values| values.min(self.rows)).max(1.0)
            }
            _ => 1.0,
        }
    }

    /// How many rows of the atom's relation match one binding.
    pub fn fanout(&self, atom: &Atom, relation: &Estimate) -> f64 {
        let keys = atom.args.iter().zip(&relation.distinct).filter(|(arg, _)| self.bound.covers(arg));
        let (held, asked) = keys.fold((1.0, 1.0), |(held, asked), (arg, values)| {
            (held * values, asked * values.max(self.distinct(arg)))
        });
        // A key of several columns has no more values than there are rows.
        let per_key = relation.rows / f64::min(held, relation.rows.max(1.0));
        per_key * (held / asked).max(1e-3) * if held > relation.rows { TEST_PASSES } else { 1.0 }
    }

    pub fn join(&mut self, atom: &Atom, relation: &Estimate, fanout: f64) {
        self.rows *= fanout;
        for (arg, &values) in atom.args.iter().zip(&relation.distinct) {
            if let &Term::Var(var) = arg {
                self.distinct.entry(var).and_modify(|known| *known = known.min(values)).or_insert(values);
                self.bound.insert(var);
            }
        }
    }

    /// Passes through a literal that is not an atom.
    pub fn apply(&mut self, literal: &Literal) {
        let vars = literal.vars();
        self.rows *= match literal {
            Literal::Builtin(call)
                if matches!(call.builtin.meaning, Meaning::Unify) && vars.is_subset(&self.bound) =>
            {
                0.1
            }
            _ if vars.is_subset(&self.bound) => TEST_PASSES,
            _ if self.enumerates(literal) => SOLUTIONS,
            _ => 1.0,
        };
        self.bound = self.bound.or(&vars);
    }

    /// Whether a literal that is not an atom can turn one binding into several.
    pub fn enumerates(&self, literal: &Literal) -> bool {
        match literal {
            Literal::Builtin(call) => {
                call.builtin.mode(|at| self.bound.covers(&call.args[at])).is_some_and(|mode| mode.many)
            }
            Literal::Fold(fold) => !fold.groups.is_subset(&self.bound),
            Literal::Solve(_) => true,
            Literal::Atom(_) | Literal::Unless(_) => false,
        }
    }
}
