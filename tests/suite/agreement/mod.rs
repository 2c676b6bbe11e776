//! Random stratified programs, on which both engines must match a naive T_P.

mod cluster;
mod cluster_files;
mod generate;
mod implications;
mod maintained;
mod naive;
mod syntax;
mod terms;
mod theorems;

use std::collections::BTreeSet;

use herbrand::{Database, Engine, Options};
use syntax::{Arg, Atom};

use crate::seeds;

#[test]
fn both_engines_match_the_naive_model_on_free_and_bound_goals() {
    let bottom_up = Options::default().engine(Engine::BottomUp);
    let settings = [
        ("one worker", bottom_up.clone().threads(1)),
        ("two workers", bottom_up.clone().threads(2)),
        ("three workers, not rewritten", bottom_up.threads(3).goal_directed(false)),
        ("top-down", Options::default().engine(Engine::TopDown)),
    ];
    let mut answered = 0;
    for seed in seeds(150) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let program = generate::program(&mut rng);
        let model = naive::least_model(&program);
        let mut database = Database::new();
        database.add_program(&program.to_string()).unwrap();
        for (predicate, definition) in program.0.iter().enumerate().filter(|(_, it)| !it.rules.is_empty()) {
            for bound in [0.0, 0.5] {
                let arg =
                    |at| if rng.f64() < bound { Arg::Int(rng.i64(naive::DOMAIN)) } else { Arg::Var(at) };
                let goal = Atom { predicate, args: (0..definition.arity).map(arg).collect() };
                let expected = naive::answers(&goal, &model);
                answered += usize::from(!expected.is_empty());
                for (name, options) in &settings {
                    let rows = database.query_with(&goal.to_string(), options).and_then(|answers| {
                        answers.map(|row| row?.deserialize()).collect::<Result<Vec<Vec<i64>>, _>>()
                    });
                    let context = || format!("seed {seed}, {name}\n{program}?- {goal}.");
                    let rows = rows.unwrap_or_else(|error| panic!("{error}\n{}", context()));
                    assert_eq!(rows.len(), expected.len(), "{rows:?} {expected:?}\n{}", context());
                    assert_eq!(BTreeSet::from_iter(rows), expected, "{}", context());
                }
            }
        }
    }
    assert!(answered > seeds(150).count(), "the programs are too often empty to show anything");
}
