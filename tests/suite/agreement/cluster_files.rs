//! A subscription on a cluster against one in a single process, while commits, a rewritten table and another writer
//! change one relation that lies in both a database file and a source.

use std::fs::File;
use std::time::{Duration, SystemTime};

use fastrand::Rng;
use herbrand::{Database, Format, Options, Subscription};

use super::cluster::on_cluster;
use super::seeds;
use crate::command::Folder;

const RULES: &str = "
    degree(K, N) :- aggregate(count, V^t(K, V), N).
    part(K, P) :- t(K, V), divisor(V, D), P is 6 // D.
    false :- t(K, v0), t(K, v1), t(K, v2).
    divisor(v3, 2). divisor(v9, 0).";

fn pair(rng: &mut Rng, values: u8) -> String {
    format!("k{},v{}", rng.u8(..9), rng.u8(..values))
}

fn pairs(rng: &mut Rng) -> Vec<String> {
    let count = if rng.u8(..4) == 0 { 2 } else { 25 };
    (0..count).map(|_| pair(rng, 6)).collect()
}

fn write_table(folder: &Folder, pairs: &[String], version: u64) {
    std::fs::write(folder.path("t.csv"), format!("k,v\n{}\n", pairs.join("\n"))).unwrap();
    let file = File::options().write(true).open(folder.path("t.csv")).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(version)).unwrap();
}

fn files(rng: &mut Rng) -> (Folder, Vec<String>) {
    let (folder, table) = (Folder::with(&[]), pairs(rng));
    write_table(&folder, &table, 0);
    let mut database = Database::open_or_create(folder.path("t.db")).unwrap();
    let mut transaction = database.transaction().unwrap();
    pairs(rng).iter().for_each(|pair| _ = transaction.insert(&format!("t({pair})")).unwrap());
    transaction.commit().unwrap();
    (folder, table)
}

fn subscribe(database: &mut Database, folder: &Folder, options: &Options) -> Subscription {
    database.add_source(folder.path("t.csv")).unwrap();
    database.add_program(RULES).unwrap();
    database.subscribe("t(K, V), degree(K, N)", options).unwrap()
}

/// Inserts and deletes a few facts, and tells how that went. If it `looks`, a cluster's leader fetches all the facts.
fn commit(rng: &mut Rng, database: &mut Database, values: u8, looks: bool) -> String {
    let (mut transaction, mut counts) = (database.transaction().unwrap(), Vec::new());
    for _ in 0..rng.u8(1..5) {
        counts.push(match rng.u8(..7) {
            0 => transaction.delete(&format!("t(k{}, _)", rng.u8(..9))).unwrap(),
            1..4 => transaction.delete(&format!("t({})", pair(rng, 6))).unwrap(),
            _ => transaction.insert(&format!("t({})", pair(rng, values))).unwrap().into(),
        });
    }
    let facts = looks.then(|| {
        transaction.delete("t(_, v7)").unwrap();
        all_facts(&transaction)
    });
    format!("{counts:?} {facts:?} {:?}", transaction.commit().map_err(|error| error.kind()))
}

fn all_facts(database: &Database) -> String {
    database.query("t(K, V)").unwrap().map(|row| format!("{}; ", row.unwrap())).collect()
}

/// All that can be seen of a random series of changes.
fn history(
    rng: &mut Rng,
    (folder, mut table): (&Folder, Vec<String>),
    database: &mut Database,
    subscription: &Subscription,
) -> Vec<String> {
    let (mut seen, mut other) = (Vec::new(), Database::open(folder.path("t.db")).unwrap());
    for step in 1..=16 {
        let mut log = Vec::new();
        database.changes(subscription).unwrap().write(step, Format::Csv, &mut log).unwrap();
        seen.push(String::from_utf8(log).unwrap());
        seen.push(match rng.u8(..4) {
            0 => {
                table.retain(|_| rng.u8(..6) > 0);
                table.extend((0..rng.u8(1..4)).map(|_| pair(rng, 10)));
                write_table(folder, &table, step);
                format!("{:?}", database.reload(&Options::default()).map_err(|error| error.kind()))
            }
            1 => commit(rng, &mut other, 6, false) + &database.refresh().unwrap().to_string(),
            _ => commit(rng, database, 10, step > 12),
        });
    }
    assert!(database.take_warnings().iter().all(|warning| !warning.message().contains("alone")));
    seen.extend([all_facts(database), all_facts(&Database::open(folder.path("t.db")).unwrap())]);
    seen
}

#[test]
fn a_cluster_follows_its_files_as_one_process_does() {
    for seed in seeds(10) {
        let rng = &mut Rng::with_seed(seed);
        let ((own, table), (shared, _)) = (files(&mut rng.clone()), files(rng));
        let mut database = Database::open(own.path("t.db")).unwrap();
        let subscription = subscribe(&mut database, &own, &Options::default());
        let alone = history(&mut rng.clone(), (&own, table.clone()), &mut database, &subscription);
        let rng = &*rng;
        on_cluster(2 + seed as usize % 2, 1 + seed as usize / 2 % 2, |cluster, options| {
            let mut database = Database::open_on(shared.path("t.db"), cluster).unwrap();
            let subscription = subscribe(&mut database, &shared, options);
            if cluster.process() == 0 {
                let together =
                    history(&mut rng.clone(), (&shared, table.clone()), &mut database, &subscription);
                assert_eq!(together, alone, "seed {seed}");
            }
        });
    }
}

#[test]
fn new_rules_read_shared_tables_though_another_process_has_written() {
    let folder = Folder::with(&[("p.pl", "p(X) :- e(X).")]);
    let write = |facts: &str| {
        let mut database = Database::open_or_create(folder.path("t.db")).unwrap();
        let mut transaction = database.transaction().unwrap();
        transaction.import_program(facts).and_then(|_| transaction.commit()).unwrap();
    };
    write(&(0..10).map(|at| format!("e({at}). f({at}). ")).collect::<String>());
    on_cluster(2, 1, |cluster, options| {
        let mut database = Database::open_on(folder.path("t.db"), cluster).unwrap();
        database.add_source(folder.path("p.pl")).unwrap();
        let subscription = database.subscribe("p(X)", options).unwrap();
        if cluster.process() == 0 {
            assert_eq!(database.changes(&subscription).unwrap().counts(), (10, 0));
            write("e(10). f(11).");
            std::fs::write(folder.path("p.pl"), "p(X) :- e(X). p(f(X)) :- f(X).").unwrap();
            assert!(database.reload(&Options::default()).unwrap() && database.refresh().unwrap());
            assert_eq!(database.changes(&subscription).unwrap().counts(), (12, 0));
        }
    });
}
