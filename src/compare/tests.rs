//! Each check must fail when it is given what a faulty engine or prover might produce.

use std::sync::Arc;

use super::checker::Checker;
use super::independence::{Derivations, difference};
use super::theorems::{Finding, Proofs, complete};
use super::{Extent, Relations, Run, Verdict};
use crate::explain::{Prover, Reason, Step};
use crate::program::{PredId, Program, Query, Script};
use crate::reference::{ComputationRule, Context, Tuple};
use crate::report::SourceFile;
use crate::run::Monitor;
use crate::store::{Relation, Rows, Store};
use crate::syntax::read_goal;
use crate::term::{Dictionary, Functor, Word};
use crate::top_down;

/// `path` holds for 1-2, 2-3 and 1-3. `odd` is there to support itself.
const PROGRAM: &str = "
edge(1, 2). edge(2, 3).
path(X, Y) :- edge(X, Y).
path(X, Z) :- edge(X, Y), path(Y, Z).
odd(X) :- odd(X).
odd(X) :- edge(X, Y), Y > 2, \\+ edge(Y, _).
";

fn with_proofs(goal: &str, test: impl FnOnce(&mut Proofs)) {
    let dictionary = Arc::<Dictionary>::default();
    let mut script = Script::new(dictionary.clone());
    script.add_text(&SourceFile::new("p.pl", PROGRAM), &|_| unreachable!()).unwrap();
    let program = Program::link(&script, &Script::library(dictionary.clone()), &[], &mut Vec::new()).unwrap();
    let goal = read_goal(&SourceFile::new("goal", goal), &dictionary, &program.operators).unwrap();
    let query = Query::new(&program, &goal, &mut Vec::new()).unwrap();
    let mut store = Store::default();
    store.insert(script.definitions[0].functor, Arc::new(Relation::new(rows(&[[1, 2], [2, 3]]), 1)));
    let cx = Context::new(&query, &store, Monitor::default());
    let options = top_down::Options {
        occurs_check: true,
        tabling: true,
        leftmost: false,
        deepening: false,
        deepens_to_narrow: false,
        output: Arc::new(parking_lot::Mutex::new(std::io::sink())),
        trace: None,
    };
    test(&mut Proofs::new(Prover::new(&cx, options).unwrap()));
}

fn words(ints: &[i64]) -> Tuple {
    ints.iter().map(|&int| Word::small(int).unwrap()).collect()
}

fn rows<const N: usize>(ints: &[[i64; N]]) -> Rows {
    Rows::from_words(N, words(ints.as_flattened()).to_vec())
}

fn run<const N: usize>(ints: &[[i64; N]]) -> Run {
    Run { evaluator: "test", rows: rows(ints), time: std::time::Duration::ZERO, extent: Extent::All }
}

fn id(cx: &Context, name: &str, arity: usize) -> PredId {
    cx.program.lookup(Functor { name: cx.dictionary.text(name), arity }).unwrap()
}

#[track_caller]
fn fails((verdict, detail): Finding, reason: &str) {
    assert!(verdict == Verdict::Differ && detail.contains(reason), "{verdict}: {detail}");
}

#[test]
fn soundness_fails_on_a_wrong_answer() {
    for is_finite in [true, false] {
        with_proofs("path(1, X)", |proofs| {
            assert_eq!(proofs.sound(&run(&[[2], [3]]), is_finite).unwrap().0, Verdict::Agree);
            fails(proofs.sound(&run(&[[2], [1]]), is_finite).unwrap(), "X = 1 was computed");
            let too_general = Run { rows: Rows::from_words(1, vec![Word::variable(0)]), ..run(&[[2]]) };
            fails(proofs.sound(&too_general, is_finite).unwrap(), "X = _1 was computed");
        });
    }
}

#[test]
fn completeness_fails_on_a_missing_answer() {
    with_proofs("path(1, X)", |proofs| {
        let (cx, model) = (proofs.prover.cx, run(&[[2], [3]]));
        assert_eq!(complete(cx, &model, &run(&[[3], [2]])).0, Verdict::Agree);
        fails(complete(cx, &model, &run(&[[2]])), "X = 3 is in the least model");
        assert_eq!(
            complete(cx, &model, &Run { extent: Extent::Some, ..run(&[[2]]) }).0,
            Verdict::Inconclusive
        );
    });
}

#[test]
fn soundness_fails_when_the_prover_forges_a_proof() {
    with_proofs("path(3, X)", |proofs| {
        let cx = proofs.prover.cx;
        let path = id(cx, "path", 2);
        for (clause, args) in
            [(&*cx.program[path].clauses[0], words(&[3, 1])), (cx.query.clause(), words(&[1]))]
        {
            let reason = Reason::Rule { clause: Some(clause), values: args.clone(), premises: [].into() };
            proofs.prover.steps.push(Step { predicate: clause.head.predicate, args, height: 1, reason });
        }
        fails(
            proofs.sound(&run(&[[1]]), true).unwrap(),
            "the checker refuses path(3,1) :- edge(3,1) (p.pl:3)",
        );
    });
}

#[test]
fn the_checker_refuses_every_kind_of_false_step() {
    with_proofs("odd(X), path(X, _)", |proofs| {
        let cx = proofs.prover.cx;
        let (path, odd) = (&cx.program[id(cx, "path", 2)].clauses, &cx.program[id(cx, "odd", 1)].clauses);
        let foreign = (*path[0]).clone();
        let foreign: &_ = Box::leak(Box::new(foreign));
        let mut checker = Checker::new(cx);
        let mut accepts =
            |clause, values: &[Word]| checker.accept(clause, values, &mut proofs.prover).unwrap();
        assert!(!accepts(foreign, &words(&[1, 2])), "a clause that is not the program's");
        assert!(!accepts(&path[0], &[Word::variable(0), Word::variable(1)]), "a row taken for all values");
        assert!(!accepts(&path[1], &words(&[1, 3, 2])), "a premise that is proved later");
        assert!(accepts(&path[0], &words(&[2, 3])) && accepts(&path[1], &words(&[1, 3, 2])));
        assert!(!accepts(&odd[0], &words(&[2])), "an atom that supports itself");
        let any = |ints| [&words(ints)[..], &[Word::variable(0)]].concat();
        assert!(!accepts(&odd[1], &any(&[1, 2])), "a false comparison");
        assert!(accepts(&odd[1], &any(&[2, 3])));
    });
}

#[test]
fn the_least_model_check_fails_on_a_missing_or_a_self_supporting_fact() {
    with_proofs("odd(X), path(X, _)", |proofs| {
        let cx = proofs.prover.cx;
        let mut least = |name, rows: Rows| {
            proofs
                .least(Relations { rows: vec![(id(cx, name, rows.width()), rows)], left_out: Vec::new() })
                .unwrap()
        };
        assert_eq!(least("path", rows(&[[1, 2], [2, 3], [1, 3]])).0, Verdict::Agree);
        fails(least("path", rows(&[[1, 2], [2, 3]])), "path(1,3) :- edge(1,2), path(2,3) (p.pl:4)");
        assert_eq!(least("odd", rows(&[[2]])).0, Verdict::Agree);
        // This is closed under T_P, and each of its facts follows from one of them.
        fails(least("odd", rows(&[[2], [7]])), "odd(7) is in the result, and has no well-founded proof");
    });
}

#[test]
fn independence_fails_on_a_missing_a_changed_or_a_repeated_derivation() {
    with_proofs("path(1, X)", |proofs| {
        let cx = proofs.prover.cx;
        let mut spoilt = |spoil: fn(&mut Derivations)| {
            let rules = [ComputationRule::Safe, ComputationRule::Rightmost];
            let mut all = rules.map(|rule| Derivations::of(&mut proofs.prover, rule, 4).unwrap());
            spoil(&mut all[1]);
            difference(cx, &all)
        };
        assert_eq!(spoilt(|_| {}), None);
        assert!(spoilt(|it| _ = it.found.pop_first()).unwrap().contains("no match under the rightmost rule"));
        assert!(
            spoilt(|it| _ = it.found.insert((Vec::new(), words(&[2]))))
                .unwrap()
                .contains("under the safe rule")
        );
        assert!(spoilt(|it| it.repeated = Some(words(&[2]))).unwrap().contains("two derivations"));
    });
}
