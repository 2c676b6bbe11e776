//! Random transactions on random programs: what is maintained must match the naive model of what is left.

use std::collections::BTreeSet;

use fastrand::Rng;
use herbrand::{Answers, Database, Engine, ErrorKind, Options, Subscription};

use super::naive::{self, DOMAIN, Relation};
use super::syntax::{Arg, Atom, Program};
use super::{generate, seeds};

const COMMITS: usize = 8;

pub fn rows(answers: Answers) -> Relation {
    answers.map(|row| row.unwrap().deserialize().unwrap()).collect()
}

pub fn goal(rng: &mut Rng, program: &Program, bound: f64) -> Atom {
    let derived: Vec<usize> = (0..program.0.len()).filter(|&at| !program.0[at].rules.is_empty()).collect();
    let predicate = *rng.choice(&derived).unwrap();
    let arg = |at| if rng.f64() < bound { Arg::Int(rng.i64(DOMAIN)) } else { Arg::Var(at) };
    Atom { predicate, args: (0..program.0[predicate].arity).map(arg).collect() }
}

/// Inserts or deletes a fact in `program`, and gives its text and whether it is to be present.
pub fn edit(rng: &mut Rng, program: &mut Program, present: bool) -> String {
    let predicate = if rng.bool() { rng.usize(..2) } else { rng.usize(..program.0.len()) };
    let definition = &mut program.0[predicate];
    let old = rng.choice(&definition.facts).cloned().filter(|_| rng.u8(..4) < if present { 1 } else { 3 });
    let row = old.unwrap_or_else(|| (0..definition.arity).map(|_| rng.i64(DOMAIN)).collect());
    definition.facts.retain(|fact| *fact != row);
    definition.facts.extend(present.then(|| row.clone()));
    Atom { predicate, args: row.into_iter().map(Arg::Int).collect() }.to_string()
}

pub fn facts(program: &Program) -> Vec<Vec<Vec<i64>>> {
    program.0.iter().map(|definition| definition.facts.clone()).collect()
}

pub fn restore(program: &mut Program, facts: Vec<Vec<Vec<i64>>>) {
    program.0.iter_mut().zip(facts).for_each(|(definition, facts)| definition.facts = facts);
}

#[derive(Default, Debug)]
struct Seen {
    incremental: usize,
    removals: usize,
    refusals: usize,
}

/// Runs a few edits, which are rolled back, refused or committed. `program` ends as the database should.
fn transact(
    rng: &mut Rng,
    database: &mut Database,
    program: &mut Program,
    constraint: &Atom,
    seen: &mut Seen,
) {
    let violations = |program: &Program| naive::answers(constraint, &naive::least_model(program));
    let (before, violated) = (facts(program), violations(program));
    let mut transaction = database.transaction_with(&Options::default().threads(rng.usize(1..3))).unwrap();
    for _ in 0..rng.usize(1..5) {
        if rng.bool() {
            transaction.insert(&edit(rng, program, true)).unwrap();
        } else {
            transaction.delete(&edit(rng, program, false)).unwrap();
        }
    }
    if rng.u8(..5) == 0 {
        let goal = goal(rng, program, 0.0);
        let expected = naive::answers(&goal, &naive::least_model(program));
        assert_eq!(
            rows(transaction.query(&goal.to_string()).unwrap()),
            expected,
            "within: {goal}\n{program}"
        );
        return restore(program, before);
    }
    let is_refused = !violations(program).is_subset(&violated);
    let outcome = transaction.commit().map_err(|error| error.kind());
    assert_eq!(
        outcome,
        if is_refused { Err(ErrorKind::Constraint) } else { Ok(()) },
        "{constraint}\n{program}"
    );
    if is_refused {
        seen.refusals += 1;
        restore(program, before);
    }
}

#[test]
fn maintained_answers_match_the_naive_model_after_every_commit() {
    let mut seen = Seen::default();
    for seed in seeds(15) {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let mut program = generate::program(rng);
        let (constraint, asked) = (goal(rng, &program, 0.7), goal(rng, &program, 0.0));
        let mut database = Database::new();
        database.add_program(&format!("{program}false :- {constraint}.")).unwrap();
        if rng.bool() {
            database.keep_answers();
        }
        let mut subscribe = |bound| {
            let (goal, options) = (goal(rng, &program, bound), Options::default().threads(rng.usize(1..4)));
            let subscription = database.subscribe(&goal.to_string(), &options).unwrap();
            (goal, subscription, BTreeSet::new())
        };
        let mut followed: [(Atom, Subscription, Relation); 2] = [subscribe(0.0), subscribe(0.4)];
        for _ in 0..COMMITS {
            let model = naive::least_model(&program);
            for (goal, subscription, known) in &mut followed {
                let changes = database.changes(subscription).unwrap();
                assert!(rows(changes.removed()).iter().all(|row| known.remove(row)), "{goal}\n{program}");
                assert!(rows(changes.added()).into_iter().all(|row| known.insert(row)), "{goal}\n{program}");
                assert_eq!(*known, naive::answers(goal, &model), "{goal}\n{program}");
                seen.incremental += usize::from(changes.are_incremental());
                seen.removals += changes.counts().1;
            }
            let (other, top_down) = (goal(rng, &program, 0.4), Options::default().engine(Engine::TopDown));
            for (goal, options) in
                [(&asked, &Options::default()), (&other, &Options::default()), (&other, &top_down)]
            {
                let found = rows(database.query_with(&goal.to_string(), options).unwrap());
                assert_eq!(found, naive::answers(goal, &model), "{goal}\n{program}");
            }
            let before = facts(&program);
            let assumed = [edit(rng, &mut program, true), edit(rng, &mut program, true)];
            let what_if = format!("({}, {}) => {}", assumed[0], assumed[1], followed[0].0);
            let expected = naive::answers(&followed[0].0, &naive::least_model(&program));
            restore(&mut program, before);
            for options in [&Options::default(), &top_down] {
                assert_eq!(
                    rows(database.query_with(&what_if, options).unwrap()),
                    expected,
                    "{what_if}\n{program}"
                );
            }
            transact(rng, &mut database, &mut program, &constraint, &mut seen);
        }
    }
    let runs = seeds(15).count();
    assert!(
        seen.incremental > runs * COMMITS && seen.removals > runs / 2 && seen.refusals > runs / 20,
        "{seen:?}"
    );
}
