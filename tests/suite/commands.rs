//! `query`, `model`, `compare` and `plan` from the command line.

use crate::command::Folder;

const PATHS: &str = "path(X, Y) :- e(X, Y).\npath(X, Z) :- path(X, Y), e(Y, Z).\n?- path(a, To).\n";

fn paths() -> Folder {
    Folder::with(&[("p.pl", PATHS), ("e.csv", "from,to\nb,\"c,d\"\na,b\n")])
}

#[test]
fn query_prints_sorted_csv_a_count_or_a_truth_value() {
    let folder = paths();
    assert_eq!(folder.run(&["query", "p.pl", "e.csv"]).ok(), "To\nb\n\"c,d\"\n");
    assert_eq!(folder.run(&["query", "p.pl", "e.csv", "-g", "path(_, Y)", "--count"]).ok(), "2\n");
    assert_eq!(folder.run(&["query", "p.pl", "e.csv", "-g", "path(X, _)", "--limit", "1"]).ok(), "X\na\n");
    assert_eq!(folder.run(&["query", "p.pl", "e.csv", "-g", "?- path(b, a)."]).ok(), "false\n");
    let table = folder.run(&["query", "link=e.csv", "-g", "link(a, To)", "--format", "table"]).ok();
    assert_eq!(table, "┌────┐\n│ To │\n├────┤\n│ b  │\n└────┘\n");
    folder.run(&["query", "e.csv"]).ends(2, &["there is no goal", "-g"]);
}

#[test]
fn model_prints_only_derived_facts() {
    let facts = paths().run(&["model", "p.pl", "e.csv", "--format", "facts"]).ok();
    assert_eq!(facts.replace(' ', ""), "path(a,b).\npath(a,'c,d').\npath(b,'c,d').\n");
}

#[test]
fn stats_and_plan_show_each_rule_with_its_place() {
    let folder = paths();
    folder
        .run(&["query", "p.pl", "e.csv", "--stats"])
        .ends(0, &["engine: bottom-up", "load:", "run:", "rounds", "p.pl:2"]);
    folder.run(&["query", "p.pl", "e.csv", "--stats", "--engine", "top-down"]).ends(0, &["engine: top-down"]);
    let plan = folder.run(&["plan", "p.pl", "e.csv", "-g", "path(a, Y)"]).ok();
    assert!(
        ["engine: bottom-up", "input e/2: 2 rows", "path@bf/2 (recursive)", "p.pl:2"]
            .iter()
            .all(|text| plan.contains(text)),
        "{plan}"
    );
}

#[test]
fn compare_lists_the_answers_that_one_engine_lacks_and_why() {
    let folder = Folder::with(&[("p.pl", "n(1). n(2). odd(1).\neven(X) :- \\+ odd(X), n(X).")]);
    assert!(folder.run(&["compare", "p.pl"]).ok().contains("agree"));
    let ran = folder.run(&["compare", "p.pl", "-g", "even(X)", "--rule", "leftmost"]);
    ran.ends(1, &[]);
    assert!(
        ["differ", "only bottom-up: X = 2", "p.pl:2", "before X is bound"]
            .iter()
            .all(|text| ran.out.contains(text)),
        "{}",
        ran.out
    );
}

#[test]
fn only_the_tables_and_columns_that_the_goal_needs_are_read() {
    let schema = ":- pred e(id: int, km: float).\n:- input(e, 'e.csv').\n:- input(broken, 'broken.csv').";
    let folder = Folder::with(&[
        ("p.pl", schema),
        ("e.csv", "id,km\n1,far\n"),
        ("broken.csv", "a,b\n1,2\n3,4\n5,6,7\n"),
    ]);
    assert_eq!(folder.run(&["query", "p.pl", "-g", "e(Id, _)"]).ok(), "Id\n1\n");
    folder.run(&["query", "p.pl", "-g", "e(_, Km)"]).ends(2, &["e.csv:2"]);
}

#[test]
fn a_limit_ends_with_status_3() {
    let folder = Folder::with(&[("p.pl", "nat(0). nat(N) :- nat(M), N is M + 1.")]);
    folder.run(&["model", "p.pl", "--timeout", "0.3"]).ends(3, &["time limit", "nat/1"]);
    folder.run(&["model", "p.pl", "--max-memory", "lots"]).ends(2, &["500M"]);
}

#[test]
fn a_goal_without_its_flag_is_not_taken_for_a_file() {
    paths().run(&["query", "p.pl", "e.csv", "path(a, X)"]).ends(2, &["put -g before it"]);
}

#[test]
fn every_command_has_an_example_a_manual_page_and_completions() {
    let folder = paths();
    let (help, completions) = (folder.run(&["--help"]).ok(), folder.run(&["completions", "bash"]).ok());
    let listed = help
        .lines()
        .skip_while(|&line| line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = listed.filter(|&command| command != "help").collect();
    assert!(commands.contains(&"query"));
    for command in commands {
        assert!(folder.run(&[command, "--help"]).ok().contains(&format!("herbrand {command} ")), "{command}");
        assert!(
            folder.run(&["man", command]).ok().contains(&format!(".TH herbrand-{command} 1")),
            "{command}"
        );
        assert!(completions.contains(&format!("herbrand,{command})")), "{command}");
    }
    folder.run(&["man", "qeury"]).ends(2, &["no command qeury"]);
}

#[test]
fn the_answer_to_a_computed_call_finds_its_caller_by_a_join() {
    let goal = "numlist(1, 2000, _L), sum_list(_L, S)";
    let ran = Folder::with(&[]).run(&["query", "-g", goal, "--engine", "bottom-up", "--stats"]);
    let join = ran.err.lines().find(|line| line.contains(":- '$count'@bbf(Next")).unwrap();
    assert!(join.contains("#before(N, High, Next)") && !join.contains(" is "), "{join}");
    assert_eq!(ran.ok(), "S\n2001000\n");
}

#[test]
fn work_that_never_looks_at_the_limits_is_stopped_and_leaves_no_file() {
    let folder = Folder::with(&[("p.pl", "d(0, a). d(N, f(T, T)) :- N > 0, M is N - 1, d(M, T).")]);
    for (limit, value, text) in [("--timeout", "0.2", "time limit"), ("--max-memory", "60M", "memory limit")]
    {
        folder.run(&["query", "p.pl", "-g", "d(40, T)", "-o", "out.csv", limit, value]).ends(3, &[text]);
        assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
    }
}
