//! Stored relations of which each process keeps a share, and results that are written as they arrive. A debug build
//! shares out a relation of a few rows.

use std::fs::{read_to_string, write};
use std::io::{BufRead, BufReader};

use super::{assert_same, signal, until};
use crate::command::Folder;

const RULES: &str = "
    total(K, Sum) :- aggregate(sum(W), V^t(K, V, W), Sum).
    two(A, C) :- t(A, B, _), t(B, C, _).
    source(K) :- t(K, _, _), \\+ t(_, K, _).
    rows(N) :- aggregate_all(count, t(_, _, _), N).
    heaviest(K) :- aggregate_all(max(W), t(_, _, W), Most), t(K, _, Most).
    copy(K, V, W) :- t(K, V, W).";

fn rows(range: std::ops::Range<u64>, line: impl Fn(String, String, u64) -> String) -> String {
    let row = |at| line(format!("k{}", at * 7 % 31), format!("k{}", at * at % 23), (1 << 40) + at % 9);
    range.map(row).collect()
}

fn csv(range: std::ops::Range<u64>) -> String {
    format!("k,v,w\n{}", rows(range, |k, v, w| format!("{k},{v},{w}\n")))
}

#[test]
fn a_fact_counts_once_whichever_sources_give_it() {
    let turned = format!("w,k,v\n{}", rows(1..60, |k, v, w| format!("{w},{k},{v}\n")));
    let stated = rows(55..64, |k, v, w| format!("t({k}, {v}, {w}).\n"));
    let json = rows(60..80, |k, v, w| format!("{{\"k\": \"{k}\", \"v\": \"{v}\", \"w\": {w}}}\n"));
    let folder = Folder::with(&[
        ("p.pl", RULES),
        ("stated.pl", &stated),
        ("few.csv", &csv(0..3)),
        ("turned.csv", &turned),
        ("more.jsonl", &json),
        ("t.csv", &csv(70..100)),
    ]);
    folder.run(&["query", "t.csv", "-g", "t(K, V, W)", "-o", "t.sqlite"]).ok();
    let sources = ["p.pl", "stated.pl", "t=few.csv", "t=turned.csv", "t=more.jsonl", "t=t.sqlite"];
    let model = assert_same(&folder, &[&["model", "--format", "facts"], &sources[..]].concat());
    assert!(model.contains("rows(100)."), "{model}");
    assert_same(&folder, &[&["query", "-g", "t(k7, V, W)", "-g", "t(K, _, _)"], &sources[..]].concat());
}

#[test]
fn a_late_cell_decides_the_type_of_a_column_and_rows_keep_their_numbers() {
    let cells: String = (0..300_000).map(|at| format!("{},x\n", at % 1000)).collect();
    let program = ":- input(t, 't.csv', [row_number(true)]).";
    let folder = Folder::with(&[("p.pl", program), ("t.csv", &format!("a,b\n{cells}last,y\n"))]);
    let goal = "t(A, _, N), N > 299998, atom(A)";
    let answers = assert_same(&folder, &["query", "p.pl", "-g", goal]);
    assert_eq!(answers, "A,N\n998,299999\n999,300000\nlast,300001\n");
}

#[test]
fn a_difference_in_any_share_is_found() {
    let folder = Folder::with(&[("p.pl", RULES), ("t.csv", &csv(0..40))]);
    let [first, other] = ["t.csv", "t=u.csv"].map(|table| ["query", "p.pl", table, "-g", "copy(K, V, W)"]);
    for changed in [csv(0..39), csv(0..40).replace("k7,k1,", "k1,k7,"), csv(0..3)] {
        write(folder.path("u.csv"), changed).unwrap();
        folder.run_each(&[&first, &other]).iter().for_each(|ran| ran.ends(2, &["the data of t/3 differs"]));
    }
}

#[test]
fn process_0_warns_of_a_duplicate_in_any_share() {
    for repeated in 0..4 {
        let table = csv(0..20) + &rows(repeated..repeated + 1, |k, v, w| format!("{k},{v},{w}\n"));
        let ran = Folder::with(&[("t.csv", &table)]).run_on(3, &["query", "t.csv", "-g", "t(K, V, W)"]);
        assert_eq!(ran.err.matches("of t.csv, since a relation is a set").count(), 1, "{}", ran.err);
    }
}

#[test]
fn a_saved_result_is_that_of_one_process() {
    let folder = Folder::with(&[("p.pl", RULES), ("t.csv", &csv(0..100))]);
    for file in ["out.csv", "out.jsonl", "out.sqlite", "out.xlsx"] {
        let (save, source) =
            (["query", "p.pl", "t.csv", "-g", "copy(K, V, W)", "-o", file], format!("s={file}"));
        let saved = || {
            let answers = folder.run(&["query", &source, "-g", "s(K, V, W)"]).ok();
            std::fs::remove_file(folder.path(file)).unwrap();
            answers
        };
        folder.run(&save).ok();
        let alone = saved();
        folder.run_on(3, &save).ok();
        assert_eq!((saved(), alone.lines().count()), (alone, 101));
    }
}

#[test]
fn the_outputs_of_a_souffle_program_keep_their_order() {
    let program = ".decl t(k: symbol, v: symbol, w: symbol)\n.input t
        .decl p(k: symbol, v: symbol)\n.output p, t
        p(k, v) :- t(k, v, _).
        p(k, w) :- p(k, v), t(v, w, _).";
    let facts = rows(0..50, |k, v, w| format!("{k}\t{v}\t{w}\n"));
    let folder = Folder::with(&[("p.dl", program), ("t.facts", &facts)]);
    let outputs = || ["p.csv", "t.csv"].map(|file| read_to_string(folder.path(file)).unwrap());
    folder.run(&["run", "p.dl"]).ok();
    let alone = outputs();
    folder.run_on(3, &["run", "p.dl"]).ok();
    assert_eq!((outputs(), alone[1].lines().count()), (alone, 50));
}

#[test]
fn a_change_reaches_the_share_that_holds_the_fact() {
    let removed = rows(5..30, |k, v, w| format!("-t({k}, {v}, {w}). "));
    let added = rows(20..50, |k, v, w| format!("+t({k}, {v}, {w}). "));
    let changes = format!(
        "{removed} commit. {added} commit. {removed} +t(new, k1, 1). commit. -t(_, k1, _). -t(k7, _, _). commit. {added} commit. -t(_, _, _). commit."
    );
    let folder = Folder::with(&[("p.pl", RULES), ("t.csv", &csv(0..40)), ("changes", &changes)]);
    for goal in ["total(K, S)", "two(A, C)", "source(K)", "rows(N)", "heaviest(K)", "t(K, _, _)"] {
        let command = ["watch", "p.pl", "t.csv", "--changes", "changes", "-g", goal];
        assert!(assert_same(&folder, &command).contains(",-,"), "{goal}");
    }
}

#[test]
fn a_constraint_sees_every_share() {
    let program = format!("{RULES} false :- t(K, _, _), banned(K). :- dynamic banned/1.");
    let changes = "-t(k7, _, _). commit. +banned(k7). commit. +banned(k14). commit. +t(k7, a, 1). commit. -t(k14, _, _). commit.";
    let folder = Folder::with(&[("p.pl", &program), ("t.csv", &csv(0..40)), ("changes", changes)]);
    let command = ["watch", "p.pl", "t.csv", "--changes", "changes", "-g", "rows(N)"];
    let (alone, together) = (folder.run(&command), folder.run_on(3, &command));
    assert_eq!((&together.out, &together.err, together.status), (&alone.out, &alone.err, alone.status));
    assert_eq!(alone.err.matches("a constraint would be broken").count(), 2);
}

#[test]
fn a_check_for_errors_sees_every_share() {
    let program = format!("{RULES} ratio(K, R) :- t(K, _, W), base(K, B), R is W // B. :- dynamic base/2.");
    let changes = "+base(k7, 0). commit. +base(none, 0). commit. +t(none, a, 1). commit. -t(k7, _, _). +base(k7, 0). commit.";
    let folder = Folder::with(&[("p.pl", &program), ("t.csv", &csv(0..40)), ("changes", changes)]);
    let command = ["watch", "p.pl", "t.csv", "--changes", "changes", "-g", "rows(N)"];
    for ran in [folder.run(&command), folder.run_on(3, &command)] {
        assert_eq!(ran.out, "commit,change,N\n0,+,40\n4,-,40\n4,+,38\n");
        assert!(
            ran.err.matches("nothing was committed").count() == 2 && !ran.err.contains("alone"),
            "{}",
            ran.err
        );
    }
}

#[test]
fn the_tables_of_a_database_file_are_shared_out() {
    let terms = rows(40..70, |k, v, w| format!("t({k}, f([{v}, 0.5], {w}), {w}).\n"));
    let folder = Folder::with(&[
        ("p.pl", RULES),
        ("terms.pl", &terms),
        ("t.csv", &csv(0..40)),
        ("u.csv", &csv(35..38)),
    ]);
    folder.run(&["load", "--db", "t.db", "p.pl", "t.csv", "terms.pl"]).ok();
    assert!(assert_same(&folder, &["model", "--db", "t.db", "--format", "facts"]).contains("rows(70)."));
    assert_same(&folder, &["query", "--db", "t.db", "t=u.csv", "-g", "copy(K, V, W)"]);
    let top_down = ["query", "--db", "t.db", "-g", "t(K, V, W), !"];
    assert_eq!(folder.run_on(3, &top_down).ok(), folder.run(&top_down).ok());

    std::fs::copy(folder.path("t.db"), folder.path("u.db")).unwrap();
    folder.pipe("-t(k7, _, _).\n", &["shell", "--db", "u.db"]).ok();
    let [first, other] = ["t.db", "u.db"].map(|file| ["query", "--db", file, "-g", "rows(N)"]);
    folder.run_each(&[&first, &other]).iter().for_each(|ran| ran.ends(2, &["the data of t/3 differs"]));
}

#[test]
fn a_deletion_holds_when_process_0_goes_on_alone_before_it_is_committed() {
    let program = "e(1). e(2). e(3). e(4). e(5). e(6). p(X) :- e(X).";
    let folder = Folder::with(&[("p.pl", program), ("changes", "+e(50). commit. -e(50). +p(99). commit.")]);
    folder.run(&["load", "--db", "t.db", "p.pl"]).ok();
    let ran = folder.run_on(2, &["watch", "--db", "t.db", "--changes", "changes", "-g", "p(X), X > 6"]);
    assert_eq!(ran.ok(), "commit,change,X\n1,+,50\n2,-,50\n2,+,99\n");
}

#[test]
fn a_table_that_is_rewritten_is_compared_with_all_its_shares() {
    let folder = Folder::with(&[("p.pl", RULES), ("t.csv", &csv(0..40))]);
    let replace = |text: String| {
        write(folder.path("new"), text)
            .and_then(|()| std::fs::rename(folder.path("new"), folder.path("t.csv")))
            .unwrap()
    };
    let printed = |text: &str| until(|| folder.output(0).contains(text).then_some(()));
    folder.list_hosts(3);
    let mut children =
        [0, 1, 2].map(|process| folder.start(process, &["watch", "p.pl", "t.csv", "-g", "rows(N)"]));
    printed("0,+,40");
    replace(csv(0..50) + "too,many,cells,here\n");
    let messages = BufReader::new(children[0].stderr.as_mut().unwrap()).lines();
    assert!(messages.map(Result::unwrap).any(|line| line.contains("the last good state is kept")));
    replace(csv(10..45));
    printed("1,+,35");
    replace(csv(0..60));
    printed("2,+,60");
    signal(&children[0], "INT");
    children.into_iter().for_each(|mut child| assert_eq!(child.wait().unwrap().code(), Some(3)));
}
