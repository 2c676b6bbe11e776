//! Modules across files, their mistakes, and what `plan`, `compare`, `why` and `tree` make of implications.

use crate::command::Folder;

const GRAPH: &str =
    ":- module(graph).\n:- import(data).\npath(X, Y) :- e(X, Y).\npath(X, Z) :- path(X, Y), e(Y, Z).\n";
const DATA: &str = ":- module(data).\ne(a, b).\ne(b, c).\n";
const COURSES: &str = "course(logic). course(maths). student(ann). student(bob). took(ann, logic).
graduates(S) :- took(S, logic), took(S, maths).
one_short(S, C) :- student(S), course(C), (took(S, C) => graduates(S)).";

fn graph() -> Folder {
    let main = ":- import(graph).\nreach(X) :- path(a, X).\n?- path(b, X).";
    Folder::with(&[("main.pl", main), ("graph.pl", GRAPH), ("data.pl", DATA)])
}

#[test]
fn an_import_is_found_beside_the_file_or_among_the_sources() {
    let folder = graph();
    for sources in [&["main.pl"][..], &["data.pl", "main.pl", "graph.pl"]] {
        let ask = |args: &[&str]| folder.run(&[&["query"], sources, args].concat()).ok();
        assert_eq!(ask(&["-g", "reach(X)", "--engine", "bottom-up"]), "X\nb\nc\n");
        assert_eq!(ask(&[]), "X\nc\n");
        assert_eq!(ask(&["-g", "graph => e(_, _)"]), "false\n");
    }
    assert_eq!(folder.run(&["model", "main.pl", "--format", "facts"]).ok(), "reach(b).\nreach(c).\n");
}

#[test]
fn a_recursion_in_a_module_is_planned_once() {
    let plan = graph().run(&["plan", "main.pl", "-g", "graph => path(X, Y)"]).ok();
    assert!(plan.contains("engine: bottom-up") && plan.matches("graph.pl:4").count() == 1, "{plan}");
}

#[test]
fn why_shows_an_import_where_it_is_made() {
    let proof = "graph => path(a,b)\n└─ path(a,b)  % graph.pl:3\n   └─ data => e(a,b)\n      └─ e(a,b)  % data.pl:2\n";
    assert_eq!(graph().run(&["why", "graph.pl", "-g", "graph => path(a, b)"]).ok(), proof);
}

#[test]
fn a_declaration_in_a_module_counts_its_clauses() {
    let folder = Folder::with(&[("p.pl", ":- module(m).\n:- table d(min).\nd(3). d(2).")]);
    let ran = folder.run(&["query", "p.pl", "-g", "m => d(X)"]);
    assert_eq!((&*ran.out, &*ran.err), ("X\n2\n", ""));
}

#[test]
fn modules_survive_in_a_database_file() {
    let folder = graph();
    folder.run(&["load", "--db", "g.db", "main.pl"]).ok();
    ["main.pl", "graph.pl", "data.pl"]
        .iter()
        .for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    assert_eq!(folder.run(&["query", "--db", "g.db", "-g", "reach(X), \\+ e(_, _)"]).ok(), "X\nb\nc\n");
}

#[test]
fn a_mistake_about_a_module_is_reported_before_the_run() {
    for (program, texts) in [
        (
            ":- module(lists). p.\n:- module(m). :- import(lsts). q.",
            &["p.pl:2", "unknown module lsts", "did you mean lists"][..],
        ),
        (":- import(nowhere).", &["p.pl:1", "nowhere.pl"]),
        (
            ":- module(s(O)). p(O).\n:- module(m). :- import(s). q.",
            &["p.pl:2", "given 0 parameters here, but takes 1"],
        ),
        (":- module(s(O)). p(O). :- end_module.\nq :- s(1, 2) => p(_).", &["p.pl:2", "given 2 parameters"]),
        (":- module(s(O)). p(O).\n:- module(m). :- import(s(X)). q.", &["X is not a parameter"]),
        (":- module(m). p.\n:- module(m). q.", &["p.pl:2", "defined twice"]),
        (":- module(m(1)).", &["distinct variables"]),
        (":- module(lock). p. :- end_module. q :- lokc => p.", &["is no module", "did you mean lock/0?"]),
        ("p. q :- (p ; q) => p.", &["cannot be assumed"]),
        ("q :- 1 = 2 => q.", &["is built in"]),
        (":- end_module.", &["no module is open"]),
        (":- module(m). p :- missing.", &["unknown predicate missing/0"]),
    ] {
        Folder::with(&[("p.pl", program)]).run(&["query", "p.pl", "-g", "true"]).ends(2, texts);
    }
}

#[test]
fn compare_says_that_it_used_the_kripke_fixpoint() {
    let folder = Folder::with(&[("p.pl", COURSES)]);
    let out = folder.run(&["compare", "p.pl", "-g", "one_short(S, C)"]).ok();
    assert!(out.contains("agree") && out.contains("Kripke     1 answer"), "{out}");
    folder
        .run(&["query", "p.pl", "-g", "one_short(S, C)", "--engine", "bottom-up"])
        .ends(2, &["p.pl:3", "run time"]);
}

#[test]
fn why_and_tree_show_what_is_assumed() {
    let folder = Folder::with(&[("p.pl", COURSES)]);
    let proof = "took(ann,maths) => graduates(ann)\n└─ graduates(ann)  % p.pl:2\n   \
        ├─ took(ann,logic)  % p.pl:1\n   └─ took(ann,maths)  % assumed\n";
    assert_eq!(folder.run(&["why", "p.pl", "-g", "took(ann, maths) => graduates(ann)"]).ok(), proof);
    let out = folder.run(&["why", "p.pl", "-g", "one_short(ann, maths)"]).ok();
    assert!(proof.lines().all(|line| out.contains(line)), "{out}");
    let out = folder.run(&["why", "p.pl", "-g", "one_short(bob, logic)"]).out;
    assert!(
        out.contains("took(bob,logic)  % assumed") && out.contains("took(bob,maths)  % no proof"),
        "{out}"
    );
    let out = folder.run(&["tree", "p.pl", "-g", "one_short(ann, C)"]).ok();
    assert!(
        out.contains("assume(took(ann,maths))")
            && out.contains("1 success, 2 failures")
            && !out.contains('$'),
        "{out}"
    );
}

#[test]
fn a_proof_in_a_module_has_only_the_least_value() {
    let program = "e(a, b, 1). e(b, c, 1). e(a, c, 5). limit(9).
        :- module(short(L)).
        :- table d(_, _, min).
        d(X, Y, K) :- e(X, Y, K), K =< L.
        d(X, Z, K) :- via(X, Y, A), e(Y, Z, B), K is A + B.
        via(X, Y, K) :- d(X, Y, K).
        :- end_module.";
    let folder = Folder::with(&[("p.pl", program)]);
    for goal in [
        "limit(_L), (short(_L) => d(a, c, K))",
        "limit(_L), (short(_L) => via(a, c, K))",
        "short(9) => via(a, c, K)",
    ] {
        let run = |command| folder.run(&[command, "p.pl", "-g", goal]);
        assert_eq!(run("query").ok(), "K\n2\n", "{goal}");
        assert!(run("compare").ok().contains("agree"), "{goal}");
        let why = run("why");
        assert!(why.out.contains("d(a,c,2)") && !why.out.contains("d(a,c,5)"), "{}", why.out);
    }
}
