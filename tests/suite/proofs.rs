//! `model --stages`, `model --test`, `compare --theorems`, `why`, `tree` and pictures from the command line.

use crate::command::Folder;

const PATHS: &str = "e(a, b). e(b, c). e(a, c).\nt(X, Y) :- e(X, Y).\nt(X, Z) :- e(X, Y), t(Y, Z).\n";
const APPEND: &str = "app([], X, X).\napp([U|X], Y, [U|Z]) :- app(X, Y, Z).\n";

/// Runs a command on one program, checks its status and that it prints each text, and returns its output.
#[track_caller]
fn prints(program: &str, command: &str, args: &[&str], status: i32, texts: &[&str]) -> String {
    let ran = Folder::with(&[("p.pl", program)]).run(&[&[command, "p.pl"], args].concat());
    let has_all = texts.iter().all(|text| ran.out.contains(text) || ran.err.contains(text));
    assert!(
        ran.status == status && has_all,
        "wanted {status} and {texts:?}:\n{}{}{}",
        ran.out,
        ran.err,
        ran.status
    );
    ran.out
}

#[test]
fn stages_give_the_first_power_that_holds_each_atom() {
    let program =
        "e(a, b). e(b, c). t(X, Y) :- e(X, Y). t(X, Z) :- t(X, Y), e(Y, Z). end(Y) :- t(a, Y), \\+ e(Y, _).";
    let stages = "stage\tatom\n1\te(a,b)\n1\te(b,c)\n2\tt(a,b)\n2\tt(b,c)\n3\tt(a,c)\n4\tend(c)\n";
    assert_eq!(prints(program, "model", &["--stages", "--format", "tsv"], 0, &[]), stages);
    assert_eq!(prints(program, "model", &["--depth", "2", "--count"], 3, &["after stage 2"]), "2\n");
    assert_eq!(prints(program, "model", &["--depth", "4", "--count"], 0, &[]), "4\n");
    prints(APPEND, "model", &["--stages", "--depth", "2"], 3, &["app([],_1,_1)", "app([_1],_2,[_1|_2])"]);
    prints("n(0). n(M) :- n(N), N < 40, M is N + 1.", "model", &["--stages"], 0, &["41,n(40)"]);
    prints("p(1) :- !.", "model", &["--stages"], 2, &["p.pl:1", "T_P is not defined"]);
}

#[test]
fn a_set_of_atoms_is_no_model_a_model_or_the_least_one() {
    let test = |program: &str, atoms: &str| {
        let ran =
            Folder::with(&[("p.pl", program), ("m.pl", atoms)]).run(&["model", "p.pl", "--test", "m.pl"]);
        format!("{} {}{}", ran.status, ran.out, ran.err)
    };
    let least = prints(PATHS, "model", &["--format", "facts"], 0, &[]);
    for (program, atoms, expected) in [
        (PATHS, &*least, "0 the least model: 3 atoms"),
        (
            PATHS,
            "t(a, b). t(b, c).",
            "1 not a model: t(a,c) is missing, though the body holds in t(a,c) :- e(a,c) (p.pl:2)",
        ),
        (PATHS, "e(a, b). t(_, _).", "1 not a model: e(b,c) is a fact of the program"),
        (PATHS, "t(_, _).", "0 a model, but not the least: t(_1,_2) has no proof"),
        (PATHS, &format!("{least} stray."), "0 a model, but not the least: stray has no proof"),
        (PATHS, "t(X, Y) :- e(X, Y).", "2 error: this is not an atom"),
        (APPEND, "app([], X, X).", "1 not a model: app([_1],_2,[_1|_2]) is missing"),
        (":- dynamic q/0. p :- \\+ q.", "q.", "0 a model, but not the least: q has no proof"),
        ("p :- p.", "p.", "0 a model, but not the least: p has no proof"),
    ] {
        assert!(test(program, atoms).starts_with(expected), "{atoms}: {}", test(program, atoms));
    }
}

#[test]
fn the_theorems_hold_for_a_finite_model_and_stay_open_for_an_infinite_one() {
    let out = prints(PATHS, "compare", &["-g", "t(a, X)", "--theorems"], 0, &["2 answers and 3 derivations"]);
    assert_eq!(out.matches("holds").count(), 4, "{out}");
    let out = prints(
        APPEND,
        "compare",
        &["-g", "app(X, Y, Z)", "--theorems", "--depth", "5"],
        3,
        &["5 answers up to depth 5"],
    );
    assert!(!out.contains("agree") && !out.contains("holds"), "{out}");
    prints(APPEND, "compare", &["-g", "app([A], Y, Z)", "--depth", "5"], 0, &["agree", "reference"]);
    prints("n(z). n(s(X)) :- n(X).", "compare", &["--timeout", "0.3"], 3, &["inconclusive"]);
}

#[test]
fn only_the_cut_that_changes_the_meaning_is_named() {
    let program =
        "max(X, Y, X) :- X >= Y, !.\nmax(X, Y, Y) :- X < Y.\nsign(X, plus) :- X > 0, !.\nsign(_, other).";
    prints(program, "compare", &["-g", "max(2, 1, M)"], 0, &["agree"]);
    let texts = ["differ", "M = 2, S = other", "the cut at p.pl:3 ", "complete (3.9)                 fails"];
    prints(program, "compare", &["-g", "max(2, 1, M), sign(M, S)", "--theorems"], 1, &texts);
    prints(
        "d(_, 0, 0) :- !.\nd(X, Y, Z) :- Z is X / Y.",
        "compare",
        &["-g", "d(1, 0, Z)"],
        1,
        &["zero", "cut at p.pl:1"],
    );
}

#[test]
fn prologs_order_breaks_the_theorems_where_a_negation_runs_early() {
    let program = "n(1). n(2). odd(1). even(X) :- \\+ odd(X), n(X).";
    prints(program, "compare", &["--theorems"], 0, &[]);
    prints(
        program,
        "compare",
        &["--theorems", "--rule", "leftmost"],
        1,
        &["no match under the leftmost rule"],
    );
}

#[test]
fn every_rule_answers_a_goal() {
    let cyclic = "e(a, b). e(b, a). t(X, Y) :- e(X, Y). t(X, Z) :- t(X, Y), e(Y, Z).";
    for rule in ["rightmost", "round-robin", "random"] {
        assert_eq!(prints(cyclic, "query", &["-g", "t(a, X)", "--rule", rule, "--count"], 0, &[]), "2\n");
        prints(cyclic, "compare", &["--rule", rule], 0, &["agree", "LUSH"]);
        prints("p :- !.", "query", &["-g", "p", "--rule", rule], 2, &["cannot run it"]);
    }
}

#[test]
fn why_gives_a_lowest_proof_down_to_whole_rows() {
    let edges = "from,to,km\na,x,1\nx,y,2\ny,c,3\na,b,4\nb,c,5\n";
    let folder = Folder::with(&[
        ("p.pl", "t(X, Y) :- e(X, Y, _).\nt(X, Z) :- t(X, Y), e(Y, Z, _)."),
        ("e.csv", edges),
    ]);
    let proof = "t(a,c)  % p.pl:2\n├─ t(a,b)  % p.pl:1\n│  └─ e(a,b,4)  % e.csv:5\n└─ e(b,c,5)  % e.csv:6\n";
    assert_eq!(folder.run(&["why", "p.pl", "e.csv", "-g", "t(a, c)"]).ok(), proof);
    folder.run(&["why", "p.pl", "e.csv", "-g", "t(a, c)", "--depth", "2"]).ends(3, &[]);
    folder
        .run(&["why", "p.pl", "e.csv", "-g", "t(a, c)", "-o", "e.csv", "--format", "text"])
        .ends(2, &["is a source"]);
    folder.run(&["why", "p.pl", "e.csv", "-g", "t(a, c)", "-o", "proof.png"]).ends(2, &[".svg"]);
}

#[test]
fn why_shows_a_shared_subproof_once_and_folds_a_large_proof() {
    let program = "p(0).\np(N) :- N > 0, M is N - 1, p(M), p(M).";
    let out = prints(program, "why", &["-g", "p(30)"], 0, &["p(29)  % see [1]"]);
    assert!(out.lines().count() < 130, "{out}");
    let out = prints(program, "why", &["-g", "p(20000)", "--max-nodes", "10"], 0, &["folded", "--max-nodes"]);
    assert!(out.lines().count() < 20, "{out}");
}

#[test]
fn why_explains_negations_aggregates_and_missing_answers() {
    let program = "user(ann). user(bob). locked(ann). owes(bob, 3). owes(bob, 4).\n\
        may(U) :- user(U), \\+ locked(U), aggregate_all(sum(N), owes(U, N), S), S < 10.\nmay(U) :- U = root.";
    prints(
        program,
        "why",
        &["-g", "may(bob)"],
        0,
        &["\\+ locked(bob)  % no such fact", "owes(bob,4)  % p.pl:1", "7<10"],
    );
    prints(
        program,
        "why",
        &["-g", "may(ann)"],
        1,
        &["p.pl:2, fails", "└─ locked(ann)  % p.pl:1", "ann=root  % p.pl:3, false"],
    );
    prints("p(X) :- assertz(p(X)).", "why", &["-g", "p(1)"], 2, &["changes the program"]);
    prints(program, "why", &[], 2, &["there is no goal"]);
}

#[test]
fn a_tree_has_success_failure_and_cut_off_leaves() {
    prints(PATHS, "tree", &["-g", "t(a, X)"], 0, &["X = b  % p.pl:1, success", "3 successes, 4 failures"]);
    let args = ["-g", "t(a, X)", "--rule", "rightmost", "--depth", "4"];
    prints(PATHS, "tree", &args, 3, &["e(a,Y1), «t(Y1,X)»", "5 nodes cut off at depth 4"]);
    prints(
        PATHS,
        "tree",
        &["-g", "t(a, X)", "--max-nodes", "3"],
        0,
        &["3 successes", "12 more nodes folded"],
    );
}

#[test]
fn pictures_keep_text_as_text_in_every_format() {
    let program = "e('<b>&\"x', c). t(X) :- e(X, _).";
    for (command, json_nodes) in [("why", 2), ("tree", 3), ("plan", 3)] {
        let draw = |format, texts| {
            prints(program, command, &["-g", "t(X), X \\= '<i>'", "--format", format], 0, texts)
        };
        assert!(!draw("svg", &["<svg ", "&lt;i&gt;"]).contains("<i>"));
        draw("dot", &["digraph", "n0 -> n1", "\\\\="]);
        let json: serde_json::Value = serde_json::from_str(&draw("json", &[])).unwrap();
        assert!(
            json["nodes"].as_array().unwrap().len() >= json_nodes && json["edges"][0]["from"] == 0,
            "{json}"
        );
    }
}

#[test]
fn a_proof_starts_from_the_narrowest_call_and_is_shown_as_written() {
    let facts: String = (0..100).map(|n| format!("link({n}, {}). code({n}, c{n}).\n", n + 1)).collect();
    let rules = "named(I, C) :- code(I, C). route(A, B) :- link(F, T), named(F, A), named(T, B).
        inverse(I, C) :- code(I, C), _ is 1 / I. safe(C) :- link(_, I), inverse(I, C).
        one(1). all(A, B, C, D) :- one(_), link(A, _), link(B, _), link(C, _), link(D, _).
        some(A) :- link(A, B), link(B, C), link(C, D), all(A, B, C, D).";
    let program = facts + rules;
    let proof = prints(&program, "why", &["-g", "route(c7, c8)"], 0, &[]);
    let premises = ["link(7,8)", "named(7,c7)", "named(8,c8)"].map(|text| proof.find(text).unwrap());
    assert!(premises.is_sorted(), "{proof}");
    // In the written order, each of the hundred links would be tried.
    let failure = prints(&program, "why", &["-g", "route(nowhere, B)"], 1, &[]);
    assert!(failure.contains("named(F,nowhere)  % no proof") && !failure.contains("ways"), "{failure}");
    // A rule with one narrow call may still have a hundred million answers.
    prints(&program, "why", &["-g", "some(A)", "--max-memory", "500M"], 0, &[]);
    // No link ends at 0, so nothing divides by it.
    prints(&program, "why", &["-g", "safe(c0)"], 1, &["no proof"]);
}

#[test]
fn a_long_list_does_not_use_up_the_search() {
    prints(
        "p(K) :- numlist(1, 20000, L), nth1(K, L, X), member(X, [19999]).",
        "why",
        &["-g", "p(K)"],
        0,
        &["p(19999)"],
    );
}

#[test]
fn a_look_up_does_not_overtake_a_call_with_a_cut() {
    let program = "item(1). item(2). colour(2, red). first(X) :- item(X), !. p :- first(X), colour(X, red).";
    prints(program, "why", &["-g", "p"], 1, &["colour(1,red)  % no such fact"]);
}

#[test]
fn a_failure_is_explained_by_the_best_values_alone() {
    let program = "e(a, c, 5). e(a, c, 1). :- table d(_, _, min). d(X, Y, K) :- e(X, Y, K).
        d(X, Z, K) :- via(X, Y, A), e(Y, Z, B), K is A + B. via(X, Y, K) :- d(X, Y, K).";
    let out = prints(program, "why", &["-g", "d(a, a, K)"], 1, &["via(a,c,1)"]);
    assert!(!out.contains("c,5"), "{out}");
}

#[test]
fn an_answer_that_needs_laziness_is_named_as_such() {
    let program = "first(X, _) ->> X. next(a) ->> b. p(first(1, next(z))).";
    prints(program, "compare", &["-g", "p(X)"], 1, &["differ", "first may need lazy evaluation"]);
    prints(program, "why", &["-g", "p(X)"], 1, &["next(z,_)", "`query` skips"]);
}

#[test]
fn an_implication_is_shown_as_it_was_written() {
    let program = ":- dynamic on/1, lit/1. n(1). bright(X) :- on(X), lit(X).";
    let goal = "n(X), (on(X), lit(X)) => bright(X), n(X)";
    let out = prints(program, "why", &["-g", goal], 0, &[]);
    assert!(out.starts_with("n(1), (on(1),lit(1))=>bright(1), n(1)\n"), "{out}");
}

#[test]
fn the_advice_at_a_limit_fits_the_program() {
    let facts: String = (0..300).map(|n| format!("n({n}). ")).collect();
    let program = facts + "many :- n(A), n(B), n(C), n(D), n(E), A + B + C + D + E < 0. up(X) :- up(s(X)).";
    for (command, goal, texts) in [
        ("query", "many", &["share no variable"][..]),
        ("why", "many", &["share no variable"]),
        ("query", "findall(x, many, L)", &["calls run as written", "it ran top-down: `findall"]),
        ("query", "n(X), up(X), !", &["if the recursion has no end"]),
    ] {
        prints(&program, command, &["-g", goal, "--timeout", "0.3"], 3, texts);
    }
}

#[test]
fn a_call_that_tests_its_argument_waits_for_it_as_it_does_bottom_up() {
    let program = "one(5). zero(0). other(X) :- \\+ one(X). small(X) :- X < 3. both(X) :- other(X), small(X).
        r(X) :- both(X), zero(X). s(X) :- small(X), X = 2.";
    prints(program, "why", &["-g", "r(X), s(Y)"], 0, &["X = 0, Y = 2"]);
    let guard = "n(0). n(5). ok(X, _) :- X > 0. ok(X, Y) :- X > 9, Y > 0. p(Z) :- n(X), ok(X, Y), Z is 10 // X, n(Y).";
    prints(guard, "why", &["-g", "p(Z)"], 0, &["Z = 2"]);
}

#[test]
fn a_goal_that_is_passed_as_a_term_is_a_leaf_with_its_own_text() {
    let program = ":- pred t(a: int, b: int). t(1, 2). t(3, 4). first(X) :- limit(1, t{a: X}).";
    prints(program, "why", &["-g", "first(X)"], 0, &["limit(1,'(t{a: X})'(1))"]);
    prints(program, "why", &["-g", "retractall(t(_, _))"], 2, &["`retractall(t(_, _))` changes"]);
}

#[test]
fn the_goal_keeps_the_assumptions_that_are_known_before_the_run() {
    let out = prints(":- dynamic k/0. p :- k.", "why", &["-g", "(k => p), p"], 1, &[]);
    assert!(out.starts_with("k=>p, p  % no proof"), "{out}");
}
