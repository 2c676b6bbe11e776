//! Control changes the order of work and never the answers: random annotations on random programs.
//!
//! Every recursion counts down a numeral that the goal supplies, so each program ends under any
//! computation rule. Every test has a generator for its variables in the same body.

use std::collections::BTreeSet;

use fastrand::Rng;
use herbrand::{Database, Engine, Options, Search};

use crate::command::Folder;
use crate::seeds;

const PREDICATES: usize = 3;
const VARIABLES: [&str; 4] = ["_A", "_B", "_C", "_D"];
const FACTS: &str = "d(1). d(2). d(3). e(1, 2). e(2, 2). e(3, 1).\n";

/// A literal, in which `#` follows each place that may take a mark.
type Literal = String;

struct Clause {
    head: Literal,
    body: Vec<Literal>,
}

fn variable(rng: &mut Rng) -> &'static str {
    VARIABLES[rng.usize(..VARIABLES.len())]
}

fn term(rng: &mut Rng, depth: u32) -> String {
    match rng.u32(..10) {
        0 => rng.u32(1..3).to_string(),
        1 if depth > 0 => "[]".to_owned(),
        2..4 if depth > 0 => format!("[{}|{}]", term(rng, 0), term(rng, depth - 1)),
        _ => format!("{}#", variable(rng)),
    }
}

fn literals(rng: &mut Rng, predicate: usize, recursive: bool) -> Vec<Literal> {
    let (x, y, [s, t]) = (variable(rng), variable(rng), [term(rng, 1), term(rng, 1)]);
    match rng.u32(..14) {
        0 => vec![format!("d({x}#)")],
        1 => vec![format!("e({x}#, {y}#)")],
        2 => vec![format!("({x}# = {s})")],
        3 => vec![format!("d({x}#)"), format!("d({y}#)"), format!("({x}# @=< {y}#)")],
        4 => vec![format!("d({x}#)"), format!("(\\+ e({x}#, 2))")],
        5 => vec!["d(_N#)".to_owned(), format!("({x}# is _N# mod 2 + 1)")],
        // If the other branch could bind `x`, the order of the calls would decide whether `x` is tested.
        6 if x != y => vec![format!("d({x}#)"), format!("(e({x}#, 2) -> {y} = 1 ; {y} = [])")],
        7 => vec![format!("(d({x}#) ; {y}# = [])")],
        8..11 if recursive => vec![format!("p{predicate}(_Less, {s}, {t})")],
        _ if predicate > 0 => {
            vec![format!("p{}({}, {s}, {t})", rng.usize(..predicate), ["z", "s(z)"][rng.usize(..2)])]
        }
        _ => vec![format!("append({x}#, {y}#, [1, 2])")],
    }
}

fn clause(rng: &mut Rng, predicate: usize, recursive: bool) -> Clause {
    let numeral = if recursive { "s(_Less)" } else { "z" };
    let head = format!("p{predicate}({numeral}, {}, {})", term(rng, 2), term(rng, 1));
    let count = rng.usize(usize::from(recursive)..4);
    Clause { head, body: (0..count).flat_map(|_| literals(rng, predicate, recursive)).collect() }
}

fn plain(Clause { head, body }: &Clause) -> String {
    format!("{head} :- {}.\n", [&["true".to_owned()], &body[..]].concat().join(", ")).replace('#', "")
}

fn marked(rng: &mut Rng, literal: &str, share: f64) -> String {
    let mut mark = || if rng.f64() < share { ["? ", "^ "][rng.usize(..2)] } else { "" };
    let mut parts = literal.split('#');
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |text, part| text + mark() + part)
}

fn ordering(rng: &mut Rng, clause: &Clause, head_marks: f64) -> String {
    let (mut body, mut text) = (clause.body.clone(), "true".to_owned());
    if rng.bool() {
        rng.shuffle(&mut body);
    }
    for literal in body {
        text += [", ", ", ", ", ", " // ", " :: "][rng.usize(..5)];
        text += &marked(rng, &literal, 0.3);
    }
    format!("({} :- {text})", marked(rng, &clause.head, head_marks))
}

fn annotated(rng: &mut Rng, clause: &Clause) -> String {
    let mut orderings: Vec<String> = (0..rng.usize(..2)).map(|_| ordering(rng, clause, 0.4)).collect();
    orderings.push(ordering(rng, clause, 0.01));
    format!("[{}].\n", orderings.join(",\n "))
}

fn answers(program: &str, goal: &str, search: Search) -> Result<BTreeSet<String>, String> {
    let options = Options::default().engine(Engine::TopDown).search(search);
    let mut database = Database::new();
    database.add_program(program).unwrap_or_else(|error| panic!("{error}\n{program}"));
    let rows = database.query_with(goal, &options).unwrap_or_else(|error| panic!("{error}\n{program}"));
    let rows: Vec<String> = rows
        .map(|row| row.map(|row| row.to_string()))
        .collect::<Result<_, _>>()
        .map_err(|error| error.to_string())?;
    let distinct = BTreeSet::from_iter(rows.iter().cloned());
    assert_eq!(distinct.len(), rows.len(), "an answer is repeated\n{program}");
    Ok(distinct)
}

#[test]
fn annotations_never_change_the_answers() {
    let mut compared = 0;
    for seed in seeds(120) {
        let rng = &mut Rng::with_seed(seed);
        let shapes =
            (0..PREDICATES).flat_map(|predicate| [false, true, true].map(|recursive| (predicate, recursive)));
        let clauses: Vec<Clause> =
            shapes.map(|(predicate, recursive)| clause(rng, predicate, recursive)).collect();
        let table = if rng.u32(..4) == 0 {
            format!(":- table p{}/3.\n", rng.usize(..PREDICATES))
        } else {
            String::new()
        };
        let original = FACTS.to_owned() + &clauses.iter().map(plain).collect::<String>();
        let controlled =
            table + FACTS + &clauses.iter().map(|clause| annotated(rng, clause)).collect::<String>();
        let goal = format!("p{}(s(z), X, Y), p{}(s(s(z)), Y#, Z)", rng.usize(..PREDICATES), rng.usize(..2));
        let expected = answers(&original, &goal.replace('#', ""), Search::DepthFirst).unwrap();
        let (goal, search) =
            (marked(rng, &goal, 0.7), [Search::DepthFirst, Search::Deepening][usize::from(seed % 5 == 0)]);
        match answers(&controlled, &goal, search) {
            Err(error) if error.contains("control error") || error.contains("deadlock") => {}
            found => {
                compared += usize::from(!expected.is_empty());
                assert_eq!(found, Ok(expected), "seed {seed}\n{controlled}?- {goal}.");
            }
        }
    }
    assert!(compared > seeds(120).count() / 4, "only {compared} programs had answers to compare");
}

#[test]
fn a_consumer_collects_only_what_has_arrived() {
    let program = "m(1). m(2). one([Z]) :- m(Z).
        all(L, M) :- findall(X, member(X, L), M).
        set(L, M) :- aggregate_all(set(X), member(X, L), M).";
    let folder = Folder::with(&[("p.pl", program)]);
    for goal in ["one(_L), all(_L?, M)", "all(_L, M), one(_L^)", "one(_L), set(_L?, M)"] {
        assert_eq!(folder.run(&["query", "p.pl", "-g", goal]).ok(), "M\n[1]\n[2]\n", "{goal}");
    }
}

#[test]
fn a_test_within_a_fork_waits_for_a_literal_beyond_it() {
    for (body, expected) in [
        ("q(D), (\\+ e(D? , 2)), d(D)", "3"),
        ("q(D) // (\\+ e(D, 2)), d(D)", "3"),
        ("(\\+ e(D, 2)), q(D^ ), d(D)", "3"),
        ("q(D), \\+ e(D, 2), q(E), both(D, E? )", "3"),
        ("q(D) // (E is D + 1, E > 3), d(D)", "3"),
        ("q(D) // (E > 3, E is D + 1), d(D)", "3"),
        ("q(E), (E? is D + 1), d(D), E > 3, q(F), q(F? )", "3"),
        ("L = [D], q(E), q(E? ), \\+ member(1, L), \\+ member(2, L), d(D)", "3"),
        ("q(D), (E is D? + 1), d(D), upto(E, N), q(N? ), N > 3", "3"),
        ("q(D) // atom_length(D, 1), d(D), D < 2", "1"),
        ("D \\= 1, (d(Z), E > 2) // succ(D, Z), d(E), D > 0", "2"),
        ("q(D) // aggregate_all(count, e(D, 1), 1), d(D)", "3"),
        ("q(D) // (e(D, 2) -> fail ; true), d(D)", "3"),
    ] {
        let rules = "q(_). both(D, _) :- d(D). upto(E, N) :- between(1, E, N).";
        let found = answers(&format!("{FACTS}{rules} a(D) :- {body}."), "a(D)", Search::DepthFirst);
        assert_eq!(found, Ok(BTreeSet::from([format!("D = {expected}")])), "{body}");
    }
}
