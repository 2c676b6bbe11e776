//! Random function-free programs with nested implications: top-down gives what the Kripke fixpoint forces.

use std::time::Duration;

use fastrand::Rng;
use herbrand::{Database, Options, Verdict};

use crate::seeds;

/// The first two predicates may be negated, and so call no others.
const ARITIES: [usize; 5] = [1, 0, 1, 2, 1];
const LOWER: usize = 2;

struct Maker {
    rng: Rng,
    /// Whether assumptions may hold variables, so that their worlds are only known at run time.
    shares: bool,
    variables: usize,
}

impl Maker {
    fn constant(&mut self) -> String {
        self.rng.choice(["a", "b"]).unwrap().to_owned()
    }

    fn known(&mut self, bound: &[String]) -> String {
        self.rng.choice(bound).filter(|_| self.rng.u8(..4) > 0).cloned().unwrap_or_else(|| self.constant())
    }

    fn atom(&mut self, predicate: usize, mut arg: impl FnMut(&mut Self) -> String) -> String {
        let args: Vec<String> = (0..ARITIES[predicate]).map(|_| arg(self)).collect();
        if args.is_empty() { format!("p{predicate}") } else { format!("p{predicate}({})", args.join(", ")) }
    }

    /// A goal that calls the first `callable` predicates, and adds the variables that it binds to `bound`.
    fn goal(&mut self, callable: usize, depth: u32, bound: &mut Vec<String>) -> String {
        match self.rng.u8(..10) {
            0..4 if depth > 0 => {
                let shared = if self.shares { bound.clone() } else { Vec::new() };
                let assumed: Vec<String> =
                    (0..self.rng.usize(1..3)).map(|_| self.assumption(depth - 1, &shared)).collect();
                format!("(({}) => {})", assumed.join(", "), self.body(callable, depth - 1, bound))
            }
            4 if callable > LOWER => {
                let mut own = bound.clone();
                format!("\\+ {}", self.goal(LOWER, depth, &mut own))
            }
            5 if depth > 0 => {
                let [left, right] = [(); 2].map(|()| self.goal(callable, depth - 1, &mut bound.clone()));
                format!("({left} ; {right})")
            }
            _ => {
                let predicate = self.rng.usize(..callable);
                self.atom(predicate, |maker| {
                    if maker.rng.bool() {
                        return maker.known(bound);
                    }
                    maker.variables += 1;
                    bound.push(format!("_V{}", maker.variables));
                    format!("_V{}", maker.variables)
                })
            }
        }
    }

    fn body(&mut self, callable: usize, depth: u32, bound: &mut Vec<String>) -> String {
        let goals: Vec<String> =
            (0..self.rng.usize(1..3)).map(|_| self.goal(callable, depth, bound)).collect();
        format!("({})", goals.join(", "))
    }

    fn rule(&mut self, depth: u32, given: &[String]) -> String {
        let (predicate, mut bound) = (self.rng.usize(..ARITIES.len()), given.to_vec());
        let body = self.body(if predicate < LOWER { LOWER } else { ARITIES.len() }, depth, &mut bound);
        format!("{} :- {body}", self.atom(predicate, |maker| maker.known(&bound)))
    }

    fn fact(&mut self, bound: &[String]) -> String {
        let predicate = self.rng.usize(..ARITIES.len());
        self.atom(predicate, |maker| maker.known(bound))
    }

    fn assumption(&mut self, depth: u32, shared: &[String]) -> String {
        match self.rng.u8(..8) {
            0 => "plain".to_owned(),
            1 => format!("with({})", self.known(shared)),
            2 | 3 => {
                let (first, rule) = (self.variables + 1, self.rule(depth, shared));
                let own: Vec<String> = (first..=self.variables).map(|number| format!("_V{number}")).collect();
                format!("all([{}], ({rule}))", own.join(", "))
            }
            _ => self.fact(shared),
        }
    }

    fn clauses(&mut self, facts: usize, rules: usize, depth: u32, given: &[String]) -> String {
        let facts: String = (0..facts).map(|_| self.fact(given) + ".\n").collect();
        facts + &(0..rules).map(|_| self.rule(depth, given) + ".\n").collect::<String>()
    }

    fn program(&mut self) -> (String, String) {
        let mut text = ":- dynamic p0/1, p1/0, p2/1, p3/2, p4/1.\nconstant(a). constant(b).\n".to_owned()
            + &self.clauses(3, 4, 2, &[]);
        text += &format!(":- module(plain).\n{}", self.clauses(1, 1, 0, &[]));
        text +=
            &format!(":- module(with(P)).\n:- import(plain).\n{}", self.clauses(1, 1, 1, &["P".to_owned()]));
        // Now and then the goal leaves it to the proof to say what is assumed.
        let is_open = self.shares && !text.contains("\\+");
        let choice = if self.shares && !is_open { "constant(Z), " } else { "" };
        let assumed = match self.shares {
            true => format!(
                "{}, {}",
                self.rng.choice(["p0(Z)", "p2(Z)", "p3(a, Z)", "with(Z)"]).unwrap(),
                self.assumption(1, &[])
            ),
            false => self.assumption(1, &[]),
        };
        let predicate = self.rng.usize(2..ARITIES.len());
        let mut names = ["X", "Y"].into_iter();
        (
            text,
            format!(
                "{choice}(({assumed}) => {})",
                self.atom(predicate, |_| names.next().unwrap().to_owned())
            ),
        )
    }
}

#[test]
fn top_down_and_the_kripke_fixpoint_are_equal() {
    let options = Options::default().threads(1).max_steps(30_000).timeout(Duration::from_secs(5));
    let (mut equal, mut answered, mut at_run_time) = (0, 0, 0);
    for seed in seeds(60) {
        let (program, goal) =
            Maker { rng: Rng::with_seed(seed), shares: seed % 2 == 0, variables: 0 }.program();
        let context = format!("seed {seed}\n{program}?- {goal}.");
        let mut database = Database::new();
        let comparison =
            database.add_program(&program).and_then(|()| database.check_theorems(&goal, &options));
        let comparison = comparison.unwrap_or_else(|error| panic!("{error}\n{context}"));
        let verdicts = comparison.theorems.iter().map(|it| it.verdict);
        assert!(
            verdicts.chain([comparison.verdict]).all(|it| it != Verdict::Differ),
            "{comparison}\n{context}"
        );
        let kripke = comparison.theorems.iter().find(|it| it.name == "Kripke fixpoint").unwrap();
        equal += usize::from(kripke.verdict == Verdict::Agree);
        answered += usize::from(comparison.top_down.answers > 0);
        at_run_time += usize::from(comparison.bottom_up.evaluator == "Kripke");
    }
    let (count, tally) =
        (seeds(60).count(), format!("{equal} equal, {answered} answered, {at_run_time} at run time"));
    println!("{tally}");
    assert!(equal * 10 > count * 8 && answered * 2 > count && at_run_time * 4 > count, "{tally}");
}
