//! Scripts for the shell, and `check`.

use crate::command::Folder;

#[test]
fn a_script_mixes_rules_facts_goals_and_commands() {
    let folder = Folder::with(&[("my data.csv", "parent,child\ntom,bob\n")]);
    let script = "
        % Rules may come before what they call.
        anc(X, Y) :- parent(X, Y).
        anc(X, Z) :-
            anc(X, Y), /* a. b. */ parent(Y, Z).
        .load 'parent=my data.csv'
        +parent(bob, 'Ann B. Cy'). ?- anc(tom, X).
        begin. -parent(tom, _). ?- anc(tom, X). rollback.
        .engine top-down
        .count anc(X, Y)
        .remove 2
        .format jsonl
        ?- anc(tom, X).
        .relations
        .schema parent
        .quit
        nonsense(";
    let expected = "X\nAnn B. Cy\nbob\nX\n3\n{\"X\":\"bob\"}\nanc/2  1 rule\nparent/2  {parent, child}\n\
                    % parent: 2 facts\n:- pred parent(parent: text, child: text).\n";
    assert_eq!(folder.pipe(script, &["shell"]).ok(), expected);
}

#[test]
fn a_script_stops_at_its_first_failure_with_that_status() {
    let folder = Folder::with(&[("p.pl", "n(1). false :- n(2). loop :- !, loop.")]);
    let failures = [
        ("+n(2).", 1, "p.pl:1"),
        ("?- m(X).", 2, "stdin:2"),
        ("+n(1 2).", 2, "stdin:2"),
        ("?- loop.", 3, "time limit"),
        (".nonsense", 2, "no command .nonsense"),
        (".timer maybe", 2, "on|off"),
        ("rollback.", 2, "no transaction"),
        (":- module(m).", 2, "rest of a file"),
        ("begin. begin.", 2, "open already"),
    ];
    for (statement, status, message) in failures {
        let ran = folder
            .pipe(&format!("?- n(X).\n{statement}\n?- n(Y).\n"), &["shell", "p.pl", "--timeout", "0.5"]);
        ran.ends(status, &[message]);
        assert_eq!(ran.out, "X\n1\n");
    }
    folder.pipe("+n(3)", &["shell", "p.pl"]).ends(2, &["full stop"]);
    folder.pipe("begin. +n(3).", &["shell", "p.pl"]).ends(0, &["rolled back"]);
}

#[test]
fn check_reports_mistakes_and_every_violation() {
    let folder = Folder::with(&[
        (
            "bad.pl",
            "n(1). n(2). n(3).\nfalse :- n(X), X > 1.\nfalse :- n(9).\nfalse :- n(X), \\+ n(_Y), X > 0.\nfalse :- n(1).",
        ),
        ("good.pl", "n(1). odd(X) :- \\+ n(X). m(X) :- n(X), odd(X). twice(X,Y) :- Y is 2*X."),
        ("cycle.pl", "n(1). p(X) :- n(X), \\+ p(X)."),
        ("unsafe.pl", "n(1). p(X) :- \\+ n(X)."),
    ]);
    let ran = folder.run(&["check", "bad.pl"]);
    ran.ends(1, &["2 of 4"]);
    assert_eq!(
        ran.out,
        "bad.pl:2: violated: false :- n(X), X > 1.\nX\n2\n3\nbad.pl:5: violated: false :- n(1).\ntrue\n"
    );
    folder.run(&["check", "good.pl"]).ends(0, &["ok"]);
    folder.run(&["check", "cycle.pl"]).ends(2, &["depends on itself"]);
    folder.run(&["check", "unsafe.pl"]).ends(2, &["nothing binds X"]);
}

#[test]
fn a_question_without_its_sign_is_not_stored() {
    let folder = Folder::with(&[("artist.csv", "id,name\n1,x\n")]);
    folder.pipe("artist(Id, Name).", &["shell", "artist.csv"]).ends(2, &["every value of Id", "?-"]);
}

#[test]
fn a_fact_that_calls_a_function_is_a_clause_and_never_a_row() {
    let folder = Folder::with(&[("f.pl", "twice(X) ->> t(X, X). n(a).")]);
    assert_eq!(folder.pipe("n(twice(1)). ?- n(t(1, 1)).", &["shell", "f.pl"]).ok(), "true\n");
    folder.pipe("+n(twice(1)).", &["shell", "f.pl"]).ends(2, &["calls a function"]);
}

#[test]
fn an_inserted_number_must_fit_its_souffle_column() {
    let folder = Folder::with(&[("u.dl", ".decl a(x: unsigned)\n.input a\n"), ("a.facts", "1\n")]);
    assert_eq!(folder.pipe("+a(4000000000). ?- a(X).", &["shell", "u.dl"]).ok(), "X\n1\n4000000000\n");
    folder.pipe("+a(-1).", &["shell", "u.dl"]).ends(2, &["-1 does not fit"]);
}

#[test]
fn an_included_file_keeps_its_module_and_operators_in_a_database() {
    let main = ":- op(700, xfx, likes). :- include(words).
        :- module(m(K)). :- include(inner). z(X) :- y(X, K). :- module(n(K)). :- include(inner). :- end_module.";
    let files = [
        ("main.pl", main),
        ("words.pl", "fond(X) :- X likes _. a likes b."),
        ("inner.pl", "x(1). y(X, K) :- x(X)."),
    ];
    let folder = Folder::with(&files);
    folder.run(&["load", "--db", "f.db", "main.pl"]).ok();
    for source in [&["main.pl"][..], &["--db", "f.db"]] {
        let ask = |goal| folder.run(&[&["query", "-g", goal], source].concat()).ok();
        assert_eq!(
            [ask("fond(X)"), ask("m(2) => z(X)"), ask("n(7) => y(1, K)"), ask("x(X)")],
            ["X\na\n", "X\n1\n", "K\n7\n", "X\n"]
        );
    }
}

#[test]
fn a_declaration_that_stored_facts_do_not_fit_draws_a_warning() {
    let declare = |ty| Folder::with(&[]).pipe(&format!("+p(a).\n:- pred p(x: {ty}).\n"), &["shell"]);
    declare("int").ends(0, &["do not fit its new declaration", "declared as int, and a is not"]);
    assert_eq!(declare("text").err, "");
}

#[test]
fn a_question_without_its_sign_draws_a_warning_if_it_adds_a_rule() {
    let ran = Folder::with(&[]).pipe("e(1, 2).\np(X, Y) :- e(X, Y).\np(1, X).\n", &["shell"]);
    ran.ends(0, &["this adds a rule", "put ?- before it"]);
}

#[test]
fn a_command_of_prologs_top_level_draws_a_warning() {
    for (typed, remedy) in [
        ("assertz(p(1)).", "+Fact."),
        ("retract(p(_)).", "-Fact."),
        ("consult('c.pl').", ".load"),
        ("[c].", ".load"),
        ("listing.", ".rules"),
    ] {
        Folder::with(&[])
            .pipe(&format!("{typed}\n"), &["shell"])
            .ends(0, &["stored as a fact, not run", remedy]);
    }
    Folder::with(&[]).pipe("select * from t;\n", &["shell"]).ends(2, &["looks like SQL"]);
    assert_eq!(
        Folder::with(&[]).pipe("retract(paper, 2020).\nassert(P) :- retract(P, _).\n", &["shell"]).err,
        ""
    );
    assert_eq!(
        Folder::with(&[]).pipe("listing(flat, 3).\n?- listing(X, _).\n", &["shell"]).ok(),
        "X\nflat\n"
    );
}
