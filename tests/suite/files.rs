//! Files in and out, through the command line.

use std::io::Write;
use std::process::Stdio;

use crate::command::Folder;

fn read(folder: &Folder, name: &str) -> String {
    std::fs::read_to_string(folder.path(name)).unwrap()
}

#[test]
fn a_saved_schema_gives_the_same_answers_from_another_folder() {
    let folder = Folder::with(&[
        ("Pay List.csv", "Who;Table;null;Amount\nann;1;x;2,5\n"),
        ("e.facts", "1\ta\n1\ta\n"),
    ]);
    std::fs::create_dir(folder.path("schemas")).unwrap();
    folder.run(&["schema", "Pay List.csv", "e.facts", "-o", "schemas/s.pl"]).ok();
    let expected = "% Pay List.csv: 1 row\n\
        :- pred pay_list(who: text, table: int, 'null': text, amount: float).\n\
        :- input(pay_list, '../Pay List.csv').\n\n\
        % e.facts: 2 rows, 1 distinct\n:- pred e(int, text).\n:- input(e, '../e.facts').\n";
    assert_eq!(read(&folder, "schemas/s.pl"), expected);
    let answers = folder.run(&["query", "schemas/s.pl", "-g", "pay_list{table: T, amount: A}, e(T, B)"]);
    assert_eq!(answers.ok(), "T,A,B\n1,2.5,a\n");
}

#[test]
fn a_schema_keeps_the_options_that_were_given() {
    let folder =
        Folder::with(&[("p.pl", ":- input(t, 'x', [skip(1), delimiter(^)])."), ("x", "junk\na^b\n1^2\n")]);
    let schema = folder.run(&["schema", "p.pl"]).ok();
    assert!(schema.contains("[skip(1), delimiter('^')]"), "{schema}");
    std::fs::write(folder.path("s.pl"), schema).unwrap();
    assert_eq!(folder.run(&["query", "s.pl", "-g", "t{b: B}"]).ok(), "B\n2\n");
}

const CLASHING: [(&str, &str); 4] = [
    ("a.csv", "id\n1\n2\n"),
    ("b.csv", "id\n1\nX9\n"),
    ("f.csv", "id\n1\n2.5\n"),
    ("p.pl", "via(X) :- b(X).\nboth(X) :- a(X).\nboth(X) :- b(X).\nown(1)."),
];

#[test]
fn comparing_text_with_numbers_draws_a_warning_that_names_the_cell() {
    let folder = Folder::with(&CLASHING);
    let run = |goal| folder.run(&["query", "a.csv", "b.csv", "f.csv", "p.pl", "-g", goal]);
    for goal in
        ["a(X), b(X)", "b(1)", "a(X), \\+ b(X)", "via(X), own(X)", "b(X), a(Y), X = Y", "b(X), X == 1"]
    {
        run(goal).ends(0, &["never equal", "`X9` at b.csv:3"]);
    }
    for goal in ["b(X), X > 0", "aggregate_all(sum(X), b(X), S)"] {
        assert!(run(goal).err.contains("`X9` at b.csv:3"), "{goal}");
    }
    run("a('1')").ends(0, &["never equal", "a.csv is int"]);
    run("a(X), f(X)").ends(0, &["an integer with a float", "=:="]);
}

#[test]
fn comparisons_that_can_succeed_draw_no_warning() {
    let folder = Folder::with(&CLASHING);
    let goals = ["a(X) ; b(X)", "both(X), a(X)", "b(X), X > 'A'", "a(X), f(Y), X =:= Y", "b(null)", "own(x)"];
    for goal in goals {
        let ran = folder.run(&["query", "a.csv", "b.csv", "f.csv", "p.pl", "-g", goal]);
        assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{goal}");
    }
}

#[test]
fn a_broken_file_in_a_folder_fails_the_goals_that_need_it() {
    let folder = Folder::with(&[("good.csv", "id\n1\n"), ("bad.json", "[{\"id\": 1},")]);
    assert_eq!(folder.run(&["query", ".", "-g", "good(X)"]).ok(), "X\n1\n");
    for goal in ["bad(X)", "bad{id: X}", "good(X), \\+ bad{id: X}"] {
        folder.run(&["query", ".", "-g", goal]).ends(2, &["bad.json:1"]);
    }
}

#[test]
fn standard_input_is_a_table() {
    let folder = Folder::with(&[]);
    let mut command = folder.command(&["query", "t=-", "-g", "t{id: X}", "--format", "jsonl"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"id;name\n7;Ann\n").unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"{\"X\":7}\n");
}

#[test]
fn a_program_may_come_from_a_word_processor() {
    let folder = Folder::with(&[
        ("t.csv", "name\nZoë\n"),
        ("curly.pl", "p(‘a’).\n"),
        ("stop.pl", "p(a)\r\np(b).\r\n"),
    ]);
    let program = "\u{feff}% Names\r\np(yes) :-\r\n  t('Zoe\u{308}').\r\n";
    for content in [program.as_bytes().to_vec(), program.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        std::fs::write(folder.path("p.pl"), content).unwrap();
        assert_eq!(folder.run(&["query", "p.pl", "t.csv", "-g", "p(X), t('Zoe\u{308}')"]).ok(), "X\nyes\n");
    }
    folder.run(&["query", "curly.pl", "-g", "p(X)"]).ends(2, &["curly.pl:1", "straight quotes"]);
    folder.run(&["query", "stop.pl", "-g", "p(X)"]).ends(2, &["stop.pl:1", "full stop is missing"]);
}

#[test]
fn facts_that_are_written_read_back_equal() {
    let program =
        "p('1', 1, null, 'null'). p((a, b), (a :- b), [x, 'Y z'|w], - 1). p(-, 'it''s\\n', -1.0e30, '').";
    let folder = Folder::with(&[("p.pl", program)]);
    folder.run(&["query", "p.pl", "-g", "p(A, B, C, D)", "-o", "q.pl", "--table", "q"]).ok();
    assert_eq!(
        folder.run(&["query", "p.pl", "q.pl", "-g", "p(A, B, C, D), q(A, B, C, D)", "--count"]).ok(),
        "3\n"
    );
}

#[test]
fn a_model_gives_each_predicate_a_table() {
    let folder = Folder::with(&[("p.pl", "e(1, a). t(X, Y) :- e(X, Y). u(X) :- e(X, _). yes :- e(1, _).")]);
    assert_eq!(folder.run(&["model", "p.pl", "--format", "facts"]).ok(), "t(1,a).\nu(1).\nyes.\n");
    for file in ["m.sqlite", "m.xlsx", "m.pl"] {
        folder.run(&["model", "p.pl", "-o", file]).ok();
        assert_eq!(folder.run(&["query", file, "-g", "t(X, Y), u(X)"]).ok(), "X,Y\n1,a\n");
    }
}

#[test]
fn a_failed_run_leaves_the_old_file_whole() {
    let folder = Folder::with(&[("p.pl", "n(1). n(0). r(Y) :- n(X), Y is 1 // X."), ("out.csv", "old\n")]);
    folder.run(&["query", "p.pl", "-g", "r(Y)", "-o", "out.csv"]).ends(2, &["zero"]);
    assert_eq!(read(&folder, "out.csv"), "old\n");
}

#[test]
fn output_never_replaces_a_source() {
    let folder = Folder::with(&[("p.pl", "p(1)."), ("e.csv", "id\n1\n")]);
    let save = |source, goal, file, table| {
        folder.run(&["query", "p.pl", source, "-g", goal, "-o", file, "--table", table])
    };
    save("e.csv", "p(X)", "./e.csv", "t").ends(2, &["is a source"]);
    save("e.csv", "p(X)", "p.pl", "t").ends(2, &["is a source"]);
    save("e.csv", "p(X)", "d.sqlite", "t").ok();
    save("d.sqlite", "t(X)", "d.sqlite", "T").ends(2, &["d.sqlite[t] is a source"]);
    for _ in 0..2 {
        save("d.sqlite", "t(X)", "d.sqlite", "u").ok();
        save(".", "e(X)", "out.csv", "t").ok();
    }
    assert_eq!((read(&folder, "p.pl"), read(&folder, "e.csv")), ("p(1).".into(), "id\n1\n".into()));
}

#[test]
fn programs_are_refused_past_the_limits_and_not_before() {
    let nested = format!("p({}a{}.", "f(".repeat(200_000), ")".repeat(200_001));
    let list = format!("p([{}0]).", "1,".repeat(1_000_000));
    let folder = Folder::with(&[("nested.pl", &nested), ("list.pl", &list), ("101.pl", "")]);
    for depth in 0..=100 {
        std::fs::write(folder.path(&format!("{depth}.pl")), format!(":- include('{}.pl').", depth + 1))
            .unwrap();
    }
    folder.run(&["query", "nested.pl", "-g", "p(_)"]).ends(2, &["limit"]);
    folder.run(&["query", "0.pl", "-g", "true"]).ends(2, &["limit"]);
    assert_eq!(folder.run(&["query", "list.pl", "-g", "p(_L), length(_L, N)"]).ok(), "N\n1000001\n");
}

#[test]
fn files_of_one_relation_are_matched_by_their_headers() {
    let folder = Folder::with(&[
        ("1.csv", "a,b,c\n1,2,3\n"),
        ("2.csv", "c,a,b\n30,10,20\n"),
        ("3.csv", "x,y,z\n7,8,9\n"),
    ]);
    assert_eq!(folder.run(&["query", "r=1.csv", "r=2.csv", "-g", "r{a: A}"]).ok(), "A\n1\n10\n");
    folder
        .run(&["query", "r=1.csv", "r=3.csv", "-g", "r{a: A}"])
        .ends(0, &["3.csv is matched to `r` by position"]);
    folder.pipe("a\n1\n", &["query", "x=-", "y=-", "-g", "x(A), y(A)"]).ends(2, &["two tables"]);
}

#[test]
fn a_doubtful_separator_or_first_row_is_never_passed_over() {
    let ask = |text| Folder::with(&[("r.csv", text)]).run(&["query", "r.csv", "-g", "r(A, B)"]);
    assert_eq!(ask("name;price, EUR\nx;1,50\ny;2,25\n").ok(), "A,B\nx,1.5\ny,2.25\n");
    let names = ask("Name, Vorname;Ort\nLee, Ann;Oslo\n");
    assert_eq!(names.out, "A,B\n\"Lee, Ann\",Oslo\n");
    names.ends(0, &["as evenly"]);
    ask("name,a;b\nx,c;d\n").ends(0, &["split at `,`", "as evenly"]);
    ask("ann,-\nbo,3\ncy,4\n").ends(0, &["may be data"]);
    ask("Report, March\nname,qty\nann,1\nbo,2\n").ends(0, &["skip(1)"]);
    ask("Sales report, March\nname,city\nann,oslo\nbo,rome\n").ends(0, &["skip(1)"]);
}

#[test]
fn habits_from_sql_that_would_find_nothing_draw_a_warning() {
    let folder = Folder::with(&[("t.csv", "name,ms\na,3000\n")]);
    let habits = [
        ("t(N, _), N \\= NULL", "write null"),
        ("t(N, _), N is null", "== null"),
        ("t(_, M), M / 1000 = 3", "=:="),
    ];
    for (goal, remedy) in habits {
        folder.run(&["query", "t.csv", "-g", goal]).ends(0, &[remedy]);
    }
    assert_eq!(folder.run(&["query", "t.csv", "-g", "t(_, M), P = M-M"]).err, "");
}

#[test]
fn an_unknown_name_points_to_a_database_that_a_folder_holds() {
    let folder = Folder::with(&[("t.csv", "a\n1\n")]);
    folder.run(&["query", "t.csv", "-g", "t(A)", "-o", "shop.sqlite"]).ok();
    folder.run(&["query", ".", "-g", "orders(A)"]).ends(2, &["unknown predicate", "shop.sqlite, name it"]);
    assert!(!folder.run(&["query", "t.csv", "-g", "orders(A)"]).err.contains("SQLite"));
    folder.run(&["load", "--db", "own.db", "t.csv"]).ok();
    folder.run(&["query", "own.db", "-g", "orders(A)"]).ends(2, &["read only with --db"]);
}

#[test]
fn what_sql_would_evaluate_and_a_rule_only_quotes_draws_a_warning() {
    let rules = "n(count(M)) :- t(_, M). half(M / 2) :- t(_, M). pair(M / M) :- t(_, M).";
    let folder = Folder::with(&[("t.csv", "day,ms\n2021-01-02,3000\n"), ("p.pl", rules)]);
    let ask = |goal| folder.run(&["query", "t.csv", "p.pl", "-g", goal]);
    ask("n(X)").ends(0, &["a head does not evaluate", "aggregate("]);
    ask("half(X)").ends(0, &["a head does not evaluate", "X is Expression"]);
    assert_eq!(ask("pair(X)").err, "");
    ask("t(D, _), U = upper(D)").ends(0, &["= does not call a function", "upcase_atom"]);
    ask("t(_, M), M = 1 ; M = 2").ends(0, &["does not include the calls before", "in brackets"]);
    for goal in ["t(_, M), (M = 1 ; M = 2)", "(t(_, M), M > 1 ; M = 0)", "t(D, _), U = day(D)"] {
        assert_eq!(ask(goal).err, "", "{goal}");
    }
    for goal in ["t(2021-01-02, M)", "t(D, _), D = 2021-01-02"] {
        ask(goal).ends(0, &["read as a subtraction", "in quotes"]);
    }
}

#[test]
fn each_habit_from_sql_is_answered_with_what_to_write() {
    let rules = "year(Y) :- t{day: D}, sub_atom(D, 0, 4, _, Y).
        paid(N, P) :- t{name: N, price: P}.
        total(N, S) :- aggregate(sum(P), (t{id: I, name: N}, t{id: I, price: P}), S).";
    let table = "id,name,day,price\n1,ann,2021-01-02,1.5\n2,bob,2022-03-04,2.5\n";
    let folder = Folder::with(&[("t.csv", table), ("p.pl", rules)]);
    let ask = |goal| folder.run(&["query", "t.csv", "p.pl", "-g", goal]);
    for (goal, status, text) in [
        ("year(2021)", 0, "sub_atom at p.pl:1 gives text"),
        ("total(N, S)", 0, "a separate result for each I"),
        ("aggregate_all(count, (t{id: 1} ; t{name: ann}), N)", 0, "counts twice"),
        ("t{id: I}, member(I, (1, 2))", 0, "square brackets"),
        ("aggregate_all(sum(_P), paid(ann, _P), S)", 0, "paid/2 leaves out `id`"),
        ("t{name: ac/dc}", 0, "in quotes"),
        ("t{day: D}, Y is year(D)", 2, "sub_atom(Date"),
        ("t{name: N}, M is N + N", 2, "atomic_list_concat"),
        ("K is -_N, t{name: _N}", 2, "reverse/2"),
        ("t{price: P}, between(1, 2, P)", 2, "Low =< X"),
        ("t{price: P}, R is round(P, 1)", 2, "round(X * 100)"),
        ("t{name: N}, N is not null", 2, "X \\== null"),
        ("t{name: N};", 2, "leave it out"),
        ("t{name: N}, M = N || N", 2, "atomic_list_concat"),
        ("aggregate_all(count(distinct N), t{name: N}, C)", 2, "set(X)"),
        ("K is -_I, t{id: _I}, format(atom(S), '~w', [_I])", 2, "it ran top-down: `format"),
    ] {
        ask(goal).ends(status, &[text]);
    }
    for goal in [
        "year('2021')",
        "aggregate_all(count, (t{id: 1} ; t{id: 2}), N)",
        "aggregate(count, (t{id: I}, t{id: I}), N)",
    ] {
        assert_eq!(ask(goal).err, "", "{goal}");
    }
}

#[test]
fn each_habit_from_swi_prolog_is_answered_with_what_to_write() {
    let folder = Folder::with(&[("t.csv", "a\n1\n"), ("flag.pl", ":- set_prolog_flag(a, b). :- [other].")]);
    for (goal, text) in [
        ("X is inf", "no infinite number"),
        ("findall(_X, true)", "it is built in"),
        ("time(true)", "--stats"),
        ("offset(1, true)", "is absent"),
        ("format(user_error, x, [])", "no streams"),
        ("format('~:d', [1000])", "~D groups"),
        ("edge(X)", "did you mean 'Edge'/1"),
    ] {
        folder.run(&["query", "Edge=t.csv", "-g", goal]).ends(2, &[text]);
    }
    folder.run(&["check", "flag.pl"]).ends(2, &["there are no flags", ":- include("]);
    folder.run(&["t.csv", "-g", "t(X)"]).ends(2, &["herbrand query t.csv"]);
    let ask = |goal| folder.run(&["query", "-g", goal]).ok();
    assert_eq!(ask("forall(member(_X, [a, b]), (writeln(_X), halt))"), "a\ntrue\n");
    assert_eq!(ask("member(X, [1, 2, 3]), (X > 1 -> halt ; true)"), "X\n1\n");
}

#[test]
fn a_limit_on_a_table_keeps_the_least_answers_or_says_that_it_does_not() {
    let folder = Folder::with(&[("t.csv", "kind,ms\n1,20\n2,30\n3,40\n")]);
    let first = |goal| folder.run(&["query", "t.csv", "-g", goal, "--limit", "1"]);
    let ran = first("K is -_M, t(_G, _M), member(_G, [1, 2])");
    assert_eq!((&*ran.out, &*ran.err), ("K\n-30\n", ""));
    first("t(_G, M), member(_G, [1, 2])").ends(0, &["not sorted", "--engine bottom-up"]);
    first("t(_, M), findall(x, t(_, M), _)").ends(0, &["not sorted", "`findall"]);
    assert_eq!(first("t(1, _), between(5, inf, N)").out, "N\n5\n");
}

#[test]
fn the_tables_of_a_database_file_draw_the_same_warnings_as_their_sources() {
    let late: String = (0..100).map(|n| format!("late({n}). ")).chain(["late(x).".to_owned()]).collect();
    let folder = Folder::with(&[("t.csv", "id,name\n1,ann\n"), ("late.pl", &late)]);
    folder.run(&["load", "--db", "own.db", "t.csv", "late.pl"]).ok();
    let ask = |goal| folder.run(&["query", "--db", "own.db", "-g", goal]);
    ask("t('1', N)").ends(0, &["compares text with an integer", "each value in column `id` of t"]);
    ask("t(_, N), U = upper(N)").ends(0, &["upcase_atom"]);
    assert_eq!(ask("late(x), t(1, ann)").err, "");
}

#[test]
fn columns_can_be_named_in_a_goal_that_is_passed_as_a_term() {
    let folder = Folder::with(&[("t.csv", "g,x,y\na,2,p\na,1,q\nb,3,r\n")]);
    for (goal, answers) in [
        ("setof(_X, t{x: _X}, L)", "[1,2,3]\n"),
        ("bagof(_X, t{g: G, x: _X}, L)", "a\t[2,1]\nb\t[3]\n"),
        ("setof(_X, _G^(t{g: _G, x: _X}, _X > 1), L)", "[2,3]\n"),
        ("limit(1, t{y: Y})", "p\n"),
        ("maplist([_X, _Y]>>t{x: _X, y: _Y}, [1, 3], L)", "[q,r]\n"),
    ] {
        let out = folder.run(&["query", "t.csv", "-g", goal, "--format", "tsv"]).ok();
        assert_eq!(out.split_once('\n').unwrap().1, answers, "{goal}");
    }
    folder.run(&["query", "t.csv", "-g", "member(t{x: X}, [])"]).ends(2, &["can only be used in a goal"]);
}

#[test]
fn a_count_that_runs_top_down_before_its_group_is_known_draws_a_warning() {
    let rules = "size(G, N) :- aggregate_all(count, t(G, _), N). group(a).
        sized(G, N) :- size(G, N), group(G).";
    let folder = Folder::with(&[("t.csv", "g,x\na,1\nb,2\n"), ("p.pl", rules)]);
    let ask = |goal| folder.run(&["query", "t.csv", "p.pl", "-g", goal]);
    ask("size(G, N), group(G), !").ends(0, &["G has no value yet", "p.pl:1"]);
    ask("sized(G, N), !").ends(0, &["G has no value yet", "p.pl:1"]);
    for goal in ["group(G), size(G, N), !", "size(G, N), group(G)"] {
        let ran = ask(goal);
        assert_eq!((&*ran.out, &*ran.err), ("G,N\na,1\n", ""));
    }
}

#[test]
fn a_table_of_many_columns_is_searched_by_any_of_them() {
    let line = |cell: &dyn Fn(usize) -> String| (0..70).map(cell).collect::<Vec<_>>().join(",") + "\n";
    let rows: String = (0..3).map(|row| line(&|column| (column + row * (column % 2)).to_string())).collect();
    let folder = Folder::with(&[("t.csv", &(line(&|column| format!("c{column}")) + &rows))]);
    for engine in ["top-down", "bottom-up"] {
        let ask = |goal| folder.run(&["query", "t.csv", "--engine", engine, "-g", goal]).ok();
        assert_eq!(ask("t{c0: 0, c67: 69, c1: A, c69: B}"), "A,B\n3,71\n");
        assert_eq!(ask("t{c65: 66, c63: A}"), "A\n64\n");
    }
}
