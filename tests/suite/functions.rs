//! Narrowing against flattened relations, the warnings about rewrite rules, and type errors.

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use herbrand::{Database, Engine, Options, Rule};

use crate::command::Folder;
use crate::seeds;

const FUNCTIONS: usize = 3;
const VALUES: &str =
    "value(a). value(b). value(s(a)). value(s(b)). value(s(s(a))). value(p(a, b)). value(p(s(b), a)).\n";

/// A term over some variables. It may call the functions below `limit`, and `recursion`.
fn expression(
    rng: &mut Rng,
    variables: &[&str],
    limit: usize,
    recursion: Option<&str>,
    depth: u32,
) -> String {
    let choice = rng.u32(..if depth == 0 { 3 } else { 10 });
    let (which, variable) = (rng.usize(..limit.max(1)), variables[rng.usize(..variables.len())]);
    let mut inner = || expression(rng, variables, limit, recursion, depth.saturating_sub(1));
    match (choice, recursion) {
        (0, _) => ["a", "b"][which % 2].to_owned(),
        (3, _) => format!("s({})", inner()),
        (4, _) => format!("p({}, {})", inner(), inner()),
        (5, _) => format!("if({} eq {}, {}, {})", inner(), inner(), inner(), inner()),
        (6 | 7, Some(call)) => format!("{call}{})", inner()),
        (6.., _) if limit > 0 => format!("f{which}({}, {})", inner(), inner()),
        _ => variable.to_owned(),
    }
}

/// A total function that recurses on a part of its first argument, perhaps with a last rule for all other cases.
fn function(rng: &mut Rng, number: usize, has_default: bool) -> String {
    let firsts = [("a", &[][..]), ("b", &[]), ("s(_X)", &["_X"]), ("p(_X, _Y)", &["_X", "_Y"])];
    let seconds = [("a", &[][..]), ("b", &[]), ("s(_U)", &["_U"]), ("p(_U, _V)", &["_U", "_V"])];
    let (recursion, mut rules) = (format!("f{number}(_X, "), String::new());
    for (first, outer) in firsts {
        let cases = if rng.u32(..3) == 0 { &seconds[..] } else { &[("_Z", &["_Z"][..])] };
        for (second, inner) in cases {
            let variables = [outer, inner, &["b"]].concat();
            let right = expression(rng, &variables, number, (!outer.is_empty()).then_some(&*recursion), 2);
            if !has_default || rng.bool() {
                rules += &format!("f{number}({first}, {second}) ->> {right}.\n");
            }
        }
    }
    rules += &format!(":- function f{number}(t, t) =>> t.\n");
    if has_default {
        rules += &format!("f{number}(_X, _Y) ->> {}.\n", expression(rng, &["_X", "_Y"], number, None, 2));
    }
    rules
}

fn answers(database: &Database, goal: &str, options: Options) -> herbrand::Result<BTreeSet<String>> {
    database.query_with(goal, &options.threads(1))?.map(|row| Ok(row?.to_string())).collect()
}

#[test]
fn narrowing_and_flattened_relations_agree() {
    for seed in seeds(18) {
        let (rng, overlaps) = (&mut Rng::with_seed(seed), seed % 3 == 0);
        let rules: String = (0..FUNCTIONS).map(|number| function(rng, number, overlaps)).collect();
        let program = format!(":- functional.\n:- constructors t => a, b, s(t), p(t, t).\n{VALUES}{rules}");
        let mut database = Database::new();
        database.add_program(&program).unwrap();
        let call =
            format!("f{}(X, {})", rng.usize(..FUNCTIONS), expression(rng, &["X", "Y"], FUNCTIONS, None, 2));
        let context = format!("seed {seed}\n{program}{call}");
        let ask = |goal: String, options| {
            answers(&database, &goal, options).unwrap_or_else(|error| panic!("{error}\n{context}"))
        };
        let [bottom_up, top_down] =
            [Engine::BottomUp, Engine::TopDown].map(|it| Options::default().engine(it));

        let forwards = format!("value(X), value(Y), R = {call}");
        let expected = ask(forwards.clone(), bottom_up.clone());
        assert_eq!(expected.len(), VALUES.matches("value").count().pow(2), "{context}");
        assert_eq!(ask(forwards, top_down.clone()), expected, "{context}");
        if overlaps {
            continue;
        }

        // `R == R` evaluates the call while the atoms in X and Y are unknown, so narrowing must find them. It also
        // tries larger terms, without end, and so the search stops once it has as many answers as are due.
        let shapes = format!("(X = _A ; X = s(_A) ; X = p(s(_A), _B)), (Y = _C ; Y = s(_C)), R = {call}");
        let atoms = "member(_A, [a, b]), member(_B, [a, b]), member(_C, [a, b])";
        let expected = ask(format!("{atoms}, {shapes}"), bottom_up);
        let limited = top_down.limit(expected.len() as u64).timeout(Duration::from_secs(60));
        assert_eq!(
            ask(format!("{shapes}, R == R, {atoms}"), limited.rule(Rule::Leftmost)),
            expected,
            "{context}"
        );
    }
}

#[track_caller]
fn checks(program: &str, status: i32, texts: &[&str]) {
    let ran = Folder::with(&[("p.pl", program)]).run(&["query", "p.pl", "-g", "true"]);
    ran.ends(status, texts);
    assert_eq!(texts.is_empty(), ran.err.is_empty(), "{}", ran.err);
}

#[test]
fn each_condition_on_rules_has_a_warning() {
    checks("g(X) ->> X.\nf(g(X)) ->> X.", 0, &["constructor discipline", "f/1", "p.pl:2"]);
    checks("f(X, X) ->> X.", 0, &["not left-linear", "X occurs twice"]);
    checks("f(_) ->> [Y, Y].", 0, &["Y occurs only on the right"]);
    checks("f(a, _) ->> 1.\nf(_, b) ->> 2.", 0, &["overlaps the one at p.pl:1", "p.pl:2"]);
    checks("f([]) ->> 0.\nf([_]) ->> 1.", 0, &["not exhaustive", "f([_,_|_])"]);
    checks("f(0) ->> a.\nf(1) ->> b.", 0, &["f(2)"]);
    checks(":- constructors n => z, s(n).\nf(z, _) ->> a.\nf(s(_), z) ->> b.", 0, &["f(s(_),s(_))"]);
    checks(":- function f(int) =>> int.", 0, &["declared, but has no rules"]);
    checks(":- functional.\nf(true) ->> lambda([X], X).\nf(false) ->> eta(Y, member(Y, [1])).", 0, &[]);
}

#[test]
fn a_type_error_gives_the_place_and_both_types() {
    let wrong = |program: &str, expected: &str| checks(program, 2, &["p.pl:2", expected]);
    wrong(":- pred p(int).\np(a).", "expected int, but a is text");
    wrong(":- pred p(int), q(text).\np(X) :- q(X). q(a).", "expected text, but X is int");
    wrong(":- pred id(A, A).\nid(X, 1) :- X = 1.", "expected A, but 1 is int");
    wrong(":- pred both(A, A). both(X, X).\np :- both(1, [a]).", "expected int, but [a] is list(_)");
    wrong(":- pred p(list(int)). p([]).\nq :- X = [1, 2.5], p(X).", "expected int, but 2.5 is float");
    wrong(
        ":- pred p(name: text). p(a).\nq(Y) :- p{name: X}, Y is X + 1.",
        "expected a number, but X is text",
    );
    wrong(":- constructors c => red. :- pred p(c).\np(blue).", "expected c, but blue is text");
    wrong(
        ":- functional. :- function f(int) =>> bool.\nf(X) ->> X + 1.",
        "expected bool, but X + 1 is a number",
    );
    wrong(":- functional. :- function f(int) =>> int.\nf(X) ->> if(X, 1, 2).", "expected bool, but X is int");
    wrong(
        ":- functional. :- function on([A] =>> B, A) =>> B, n(int) =>> int. on(F, X) ->> apply(F, [X]). n(X) ->> X.\np(on(n, a)).",
        "expected int, but a is text",
    );
    wrong("\n:- pred p(integer).", "did you mean int?");
    wrong("f(X) ->> X.\np :- f(true).", "f/1 is a function");
}

#[test]
fn what_is_not_declared_is_not_restricted() {
    let declared =
        ":- pred id(int), name(text), both(A, A), any(any). id(1). name(red). both(X, X). any([1, a]).\n";
    let free = ":- constructors colour => red. thing(X) :- id(X) ; name(X).
        mixed(L) :- L = [1, a, f(x)], both(1, 2), both(a, b). p :- X = red, name(X), id(null).";
    checks(&format!("{declared}{free}"), 0, &[]);
}

#[test]
fn narrowing_deepens_and_evaluation_does_not() {
    let run = |goal| {
        let wang = concat!(env!("CARGO_MANIFEST_DIR"), "/queries/wang.pl");
        Folder::with(&[]).run(&["query", wang, "-g", goal, "--limit", "4", "--stats", "--timeout", "60"])
    };
    let (backwards, forwards) = (run("theorem(5, B, _)"), run("N = sizeof(node(impr, [node(notr, [])]))"));
    assert!(
        backwards.err.contains("depth bound") && !forwards.err.contains("depth bound"),
        "{backwards:?} {forwards:?}"
    );
    assert_eq!((backwards.ok().lines().count(), forwards.ok()), (5, "N\n2\n".to_owned()));
}

#[test]
fn no_process_of_a_coroutine_sees_a_call_that_is_not_evaluated() {
    let program = ":- functional. dbl(X) ->> two(X). nest(X) ->> box(dbl(X)). from(N) ->> [N | from(s(N))].
        make([], []). make([X | Xs], [dbl(X), nest(X) | Ys]) :- make(Xs, Ys).
        take(z, _, []). take(s(N), [X | Xs], [dbl(X) | Ys]) :- take(N, Xs, Ys).
        some(L) :- take(s(s(z)), from(z), L).
        check([]). check([two(_) | Xs]) :- check(Xs). check([box(two(_)) | Xs]) :- check(Xs).
        endless(N, [N * 2 | T]) :- endless(N + 1, T).
        refuse([_, _, 0 | _]).
        pick(yes, X, _, X). safe(X, [two(Y)]) :- pick(yes, 0, 12 div X, Y).
        half(X, [two(Y)]) :- Y * 2 = X.";
    let folder = Folder::with(&[("p.pl", program)]);
    let ask = |goal: &str| folder.run(&["query", "p.pl", "--format", "tsv", "-g", goal]).ok();
    let cases = [
        ("make([1, 2], L)", "check(L)", "L\n[two(1),box(two(1)),two(2),box(two(2))]\n"),
        ("some(L)", "check(L)", "L\n[two(z),two(s(z))]\n"),
        ("endless(1, L)", "refuse(L)", "L\n"),
        ("safe(0, L)", "check(L)", "L\n[two(0)]\n"),
        ("half(4, L)", "check(L)", "L\n[two(2)]\n"),
    ];
    for (producer, consumer, expected) in cases {
        let (eager, lazy) = (consumer.replace("L)", "L?)"), producer.replace("L)", "L^)"));
        for goal in
            [format!("{producer}, {eager}"), format!("{consumer}, {lazy}"), format!("{consumer} // {lazy}")]
        {
            assert_eq!(ask(&goal), expected, "{goal}");
        }
    }
    let twice = "M\n[two(two(1)),box(two(two(1))),two(box(two(1))),box(two(box(two(1))))]\n";
    for goal in ["make([1], _L) // make(_L, M)", "check(M), make(_L, M^), make([1], _L^)"] {
        assert_eq!(ask(goal), twice, "{goal}");
    }
}

#[test]
fn a_choice_is_made_outside_the_test_that_reads_it() {
    let program = ":- functional. m(1). m(2). one([eta(Z, m(Z))]).
        all(L, M) :- findall(X, member(X, L), M).
        size([X], Y) :- (X > 1 -> Y = big ; Y = small).
        other([X]) :- \\+ X = 1.";
    let folder = Folder::with(&[("p.pl", program)]);
    let ask = |goal| folder.run(&["query", "p.pl", "--engine", "top-down", "-g", goal]).ok();
    assert_eq!(ask("one(L), other(L)"), "L\n[2]\n");
    assert_eq!(ask("one(_L), size(_L, S)"), "S\nsmall\nbig\n");
    assert_eq!(ask("one(L), all(L, M)"), "L,M\n[1],[1]\n[2],[2]\n");
}
