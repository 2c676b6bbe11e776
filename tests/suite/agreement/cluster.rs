//! Random programs on a cluster, whose members are threads here.

use std::time::Duration;

use fastrand::Rng;
use herbrand::{Cluster, Database, Engine, Options};

use super::maintained::{edit, facts, goal, restore, rows};
use super::naive::{self, Relation};
use super::{generate, seeds};
use crate::cluster::addresses;
use crate::command::Folder;

/// Runs `member` once for each process, with its cluster and the options that name that.
pub(super) fn on_cluster(processes: usize, threads: usize, member: impl Fn(&Cluster, &Options) + Sync) {
    let folder = Folder::with(&[("hosts", &addresses(processes).join("\n"))]);
    let join = |process| {
        let options = Options::default().threads(threads).engine(Engine::BottomUp);
        let cluster =
            Cluster::join(folder.path("hosts"), process, Duration::from_secs(60), &options).unwrap();
        member(&cluster, &options.cluster(&cluster));
        cluster.leave().unwrap();
    };
    std::thread::scope(|scope| (0..processes).for_each(|process| _ = scope.spawn(move || join(process))));
}

#[test]
fn a_cluster_matches_the_naive_model() {
    for seed in seeds(40) {
        on_cluster(2 + seed as usize % 2, 1 + seed as usize / 2 % 2, |cluster, options| {
            let (rng, leads) = (&mut Rng::with_seed(seed), cluster.process() == 0);
            let (program, mut database) = (generate::program(rng), Database::new());
            let model = naive::least_model(&program);
            database.add_program(&program.to_string()).unwrap();
            for bound in [0.0, 0.0, 0.0, 0.4, 0.4] {
                let (goal, options) = (goal(rng, &program, bound), options.clone().goal_directed(rng.bool()));
                let answers = database.query_with(&goal.to_string(), &options).unwrap();
                let found: Vec<Vec<i64>> = answers.map(|row| row.unwrap().deserialize().unwrap()).collect();
                let expected = naive::answers(&goal, &model).into_iter().filter(|_| leads);
                assert_eq!(found, Vec::from_iter(expected), "seed {seed}: {goal}\n{program}");
            }
        });
    }
}

#[test]
fn a_cluster_maintains_the_naive_model() {
    for seed in seeds(18) {
        on_cluster(2 + seed as usize % 2, 1 + seed as usize / 2 % 2, |cluster, options| {
            let (rng, leads) = (&mut Rng::with_seed(seed), cluster.process() == 0);
            let (mut program, mut database, mut known) =
                (generate::program(rng), Database::new(), Relation::new());
            database.add_program(&program.to_string()).unwrap();
            let goal = goal(rng, &program, 0.1);
            let subscription = database.subscribe(&goal.to_string(), options).unwrap();
            for _ in (0..6).filter(|_| leads) {
                let changes = database.changes(&subscription).unwrap();
                assert!(rows(changes.removed()).iter().all(|row| known.remove(row)), "seed {seed}");
                assert!(rows(changes.added()).into_iter().all(|row| known.insert(row)), "seed {seed}");
                assert_eq!(known, naive::answers(&goal, &naive::least_model(&program)), "seed {seed}");
                let (mut transaction, before) = (database.transaction().unwrap(), facts(&program));
                transaction.insert(&edit(rng, &mut program, true)).unwrap();
                transaction.delete(&edit(rng, &mut program, false)).unwrap();
                if rng.u8(..4) > 0 {
                    transaction.commit().unwrap();
                } else {
                    restore(&mut program, before);
                }
            }
            // The leader recalls the other shares or, once their holders have left, reads the program again.
            if seed % 3 == 0 {
                database.query_with("true", options).unwrap();
            }
            if leads {
                let expected = naive::answers(&goal, &naive::least_model(&program));
                let alone = Options::default().engine(Engine::BottomUp);
                assert_eq!(
                    rows(database.query_with(&goal.to_string(), &alone).unwrap()),
                    expected,
                    "seed {seed}"
                );
            }
        });
    }
}
