//! A cluster gives what one process gives.

use super::assert_same;
use crate::command::Folder;

const RULES: &str = "
    path(X, Y) :- link(X, Y, _).
    path(X, Z) :- path(X, Y), link(Y, Z, _).
    node(X) :- link(X, _, _) ; link(_, X, _).
    apart(X, Y) :- node(X), node(Y), \\+ path(X, Y).
    mutual(X, Y) :- path(X, Y), path(Y, X).
    double(X, Y) :- link(X, Y, _).
    double(X, Z) :- double(X, Y), double(Y, Z).
    reach(X, N, Set) :- node(X), aggregate_all(count, path(X, _), N), aggregate_all(set(Y), path(X, Y), Set).
    totals(N, Sum, Mean) :- aggregate_all(count, path(_, _), N),
        aggregate_all(sum(W), (path(_, Y), link(Y, _, W)), Sum), aggregate_all(avg(W), link(_, _, W), Mean).
    :- table cost(_, _, min).
    cost(X, Y, W) :- link(X, Y, W).
    cost(X, Z, W) :- cost(X, Y, A), link(Y, Z, B), W is A + B.
    made(Name, pair(X, [Y, Big]), Half) :- link(X, Y, W), atom_concat(X, Y, Name), Half is W / 2,
        Big is 1099511627776 + truncate(W).
    alike(A, B, Half) :- made(A, pair(_, [Y, _]), Half), made(B, pair(Y, _), _), \\+ made(A, pair(Y, _), _).
    walk(X, [X], 0) :- node(X).
    walk(Y, [Y | Rest], M) :- walk(X, Rest, N), N < 3, link(X, Y, _), M is N + 1.
    ends(Walk, N) :- walk(_, Walk, 2), aggregate_all(count, walk(_, [_ | Walk], _), N).";

fn folder() -> Folder {
    let link = |at: u32| format!("ñ{},ñ{},{}.25\n", at * 7 % 23, (at * at + at / 5) % 29, at % 6);
    let links: String = (0..40).map(link).collect();
    Folder::with(&[("rules.pl", RULES), ("link.csv", &format!("from,to,weight\n{links}"))])
}

#[test]
fn the_model_has_recursion_negation_aggregates_and_values_made_on_the_way() {
    let (folder, command) = (folder(), ["model", "rules.pl", "link.csv"]);
    let facts = assert_same(&folder, &[&command[..], &["--format", "facts"]].concat());
    for name in ["apart", "mutual", "double", "reach", "totals", "cost", "made", "alike", "walk", "ends"] {
        assert!(facts.contains(&format!("\n{name}(")) || facts.starts_with(name), "{name}");
    }
    assert_same(&folder, &command);
    assert_same(&folder, &[&command[..], &["--count"]].concat());
}

#[test]
fn texts_mean_the_same_whether_or_not_the_processes_have_met_them_in_the_same_order() {
    // A table so small that it is whole in every process, and so wide that it has more cells than there are texts.
    let row = |first: usize| Vec::from_iter((first..first + 3000).map(|at| format!("t{}", at % 7))).join(",");
    let header = Vec::from_iter((0..3000).map(|at| format!("c{at}"))).join(",");
    let rules = "link(X, Y) :- wide{c0: X, c1: Y} ; wide{c3: X, c4: Y}.
        path(X, Y, Y) :- link(X, Y).
        path(X, Z, Name) :- path(X, Y, _), link(Y, Z), atom_concat(Y, Z, Name).";
    let table = [header, row(0), row(1), row(2)].join("\n");
    let other = table.replace("t6", "u6");
    let folder =
        Folder::with(&[("p.pl", rules), ("wide.csv", &table), ("other.csv", &other), ("unread.csv", "a\n1")]);
    let query =
        |sources: &[&'static str]| [&["query", "-j1", "-g", "path(X, Y, N)", "p.pl"], sources].concat();
    let (same, shifted) = (query(&["wide.csv"]), query(&["unread.csv", "wide.csv"]));
    let alone = assert_same(&folder, &[&same[..1], &same[2..]].concat());
    assert!(alone.contains("t0,t6,t5t6"), "{alone}");
    assert_eq!(folder.run_each(&[&same, &shifted]).remove(0).ok(), alone);
    for ran in folder.run_each(&[&same, &query(&["wide=other.csv"])]) {
        ran.ends(2, &["the data of wide/3000 differs"]);
    }
}

#[test]
fn several_goals_are_answered_in_turn() {
    let goals = [
        "path(ñ0, Y)",
        "path(ñ0, ñ0)",
        "path(x, y)",
        "cost(X, ñ1, W), W > 2",
        "aggregate(count, Y^path(X, Y), N)",
    ];
    let mut command = vec!["query", "rules.pl", "link.csv"];
    command.extend(goals.into_iter().flat_map(|goal| ["-g", goal]));
    let folder = folder();
    assert!(assert_same(&folder, &command).contains("true\nfalse\n"));
    assert_same(&folder, &[&command[..], &["--limit", "3", "--no-magic"]].concat());
}

#[test]
fn only_process_0_writes_the_file() {
    let (folder, command) = (folder(), ["query", "rules.pl", "link.csv", "-g", "made(A, B, C)"]);
    let [first, second] = ["0.csv", "1.csv"].map(|file| [&command[..], &["-o", file]].concat());
    folder.run_each(&[&first, &second]).into_iter().for_each(|ran| assert_eq!(ran.ok(), ""));
    assert_eq!(std::fs::read_to_string(folder.path("0.csv")).unwrap(), folder.run(&command).ok());
    assert!(!folder.path("1.csv").exists());
}

#[test]
fn changes_are_maintained_and_an_error_refuses_only_its_commit() {
    let folder = folder();
    let changes =
        "+link(ñ1, new, 0.5). +link(new, ñ7, 8.0). commit. -link(ñ0, ñ0, 0.25). -link(ñ7, ñ1, 1.25). commit.
        -link(ñ1, new, 0.5). +link(newer, new, 3.5). +link(ñ1, ñ22, 0.5). commit. -link(newer, new, 3.5). commit.";
    std::fs::write(folder.path("changes"), changes).unwrap();
    let watch = |goal| ["watch", "rules.pl", "link.csv", "--changes", "changes", "-g", goal];
    for goal in
        ["apart(X, Y)", "reach(X, N, S)", "totals(N, S, M)", "cost(X, Y, W)", "alike(A, B, H)", "ends(W, N)"]
    {
        assert!(assert_same(&folder, &watch(goal)).contains(",-,"), "{goal}");
    }
    let failing = watch("link(X, _, W), Y is 1 / (W - 8)");
    let (alone, together) = (folder.run(&failing), folder.run_on(3, &failing));
    assert_eq!(together.out, alone.out);
    together.ends(alone.status, &["division by zero", "W = 8.0"]);
}

#[test]
fn a_souffle_program_runs_with_its_choices_and_ordinals() {
    let program = r#"
        .decl e(a: symbol, b: symbol)
        .input e
        .type Pair = [a: symbol, b: symbol]
        .decl p(a: symbol, b: symbol)
        p(a, b) :- e(a, b).
        p(a, c) :- p(a, b), e(b, c).
        .decl pair(r: Pair, n: number)
        pair([a, b], n) :- p(a, b), n = count : p(b, _).
        .decl first(a: symbol, b: symbol) choice-domain a
        first(a, b) :- p(a, b).
        .decl same(a: symbol, b: symbol) eqrel
        same(a, b) :- e(a, b).
        .decl names(n: number)
        names(ord(cat(a, "!"))) :- p(a, _).
        .output p, first, same, pair
        .printsize p, names"#;
    let edges: String = (0..12).map(|at| format!("n{at}\tn{}\n", at * 5 % 9)).collect();
    let folder = Folder::with(&[("p.dl", program), ("e.facts", &edges)]);
    assert!(assert_same(&folder, &["run", "p.dl", "-D-"]).contains("names\t12"));
}

#[test]
fn a_goal_for_the_other_engine_is_left_to_process_0() {
    let folder = Folder::with(&[(
        "p.pl",
        "n(1). n(2). first(X) :- n(X), !. some(Y) :- (n(X) -> Y = X ; Y = 0). if(G) :- n(3) => G.",
    )]);
    for (goal, answer) in [("first(X)", "X\n1\n"), ("some(Y)", "Y\n1\n"), ("if(n(3))", "true\n")] {
        let ran = folder.run_on(2, &["query", "p.pl", "-g", goal]);
        assert!(ran.err.contains("process 0 does this alone"), "{}", ran.err);
        assert_eq!(ran.ok(), answer);
    }
}
