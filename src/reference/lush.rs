//! LUSH resolution: a depth-first walk over the search tree of a goal (Clark 1979, 1.4 and 1.5).
//!
//! A node is a goal clause: a list of literals under one substitution. The computation rule selects a
//! literal, and the node has a child for each stored row and each clause whose head unifies with it.
//! There are no tables, so a tree may be infinite; a bound on the height of proofs, or on the number of
//! steps, cuts it off.

use std::hash::BuildHasher;

use hashbrown::HashSet;

use super::literal::Literal;
use super::substitution::Mark;
use super::{Alternative, ComputationRule, Context, Judge, Substitution, Tuple, Wanted, canonical, is_ready};
use crate::builtin::{Meaning, Purity};
use crate::program::{Atom, Clause, Goal, Plumbing, Query};
use crate::report::{Diagnostic, Error, ErrorKind, Result, Span};
use crate::run::with_deep_stack;
use crate::term::Word;

/// Negations within negations are taken to be a loop at this depth.
const MAX_NESTING: u32 = 10_000;

/// For each place in a proof tree, the row, clause or branch that is used there.
pub type Skeleton = Vec<(u64, usize)>;

/// A literal of a goal clause.
#[derive(Clone, Copy)]
pub struct Pending<'q> {
    pub goal: &'q Goal,
    /// The number of the first variable of its clause.
    pub base: u32,
    /// The step that brought its clause in.
    pub(super) frame: u32,
    /// Whether its clause has a cut or an effect, and so must run as it is written.
    pub(super) is_fixed: bool,
    /// Its depth in the proof tree; the goal's literals have 1.
    level: u32,
    /// How many choice points a cut leaves.
    barrier: usize,
    /// A hash of the way from the root of the proof tree to it.
    path: u64,
}

/// The step by which a node was reached.
#[derive(Clone, Copy)]
pub enum Via<'q> {
    /// A variant of a clause, whose variables start at this number.
    Clause(&'q Clause, u32),
    /// The stored row with this number.
    Row(&'q Atom, u32),
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// The literal at this position is selected. The node is a failure if it has no child.
    Selected(usize),
    Success,
    CutOff,
}

#[derive(Clone, Copy)]
pub struct Node<'q> {
    /// How many steps lead to it from the root.
    pub depth: u32,
    pub via: Via<'q>,
    pub state: State,
}

enum Branch<'q> {
    Clause(&'q Clause, usize),
    Other(Alternative<'q>),
}

struct ChoicePoint<'q> {
    selected: Pending<'q>,
    position: usize,
    /// The other literals.
    rest: Vec<Pending<'q>>,
    args: Tuple,
    branches: std::iter::Peekable<Box<dyn Iterator<Item = Branch<'q>> + 'q>>,
    /// Whether the branches are rows, clauses or the arms of a disjunction, which a skeleton records.
    is_structural: bool,
    mark: Mark,
    depth: u32,
}

pub struct Search<'c, 'q> {
    cx: &'c Context<'q>,
    rule: ComputationRule,
    random: fastrand::Rng,
    /// Only proofs of at most this height are sought. The judge then runs the library's predicates.
    pub max_height: Option<u32>,
    /// A node this many steps from the root is cut off.
    pub max_depth: Option<u32>,
    pub bindings: Substitution<'q>,
    /// The goal clause of the current node.
    pub goals: Vec<Pending<'q>>,
    /// Whether some node was cut off.
    pub was_cut_off: bool,
    /// The first literal that had to run with an input unbound, which is not sound.
    pub floundered: Option<&'q Span>,
    /// For each step to the current node, the place in the proof tree and the branch that it took there;
    /// `None` where a built-in chose.
    choices: Vec<Option<(u64, usize)>>,
    stack: Vec<ChoicePoint<'q>>,
    current: Option<Node<'q>>,
    width: u32,
}

impl<'c, 'q> Search<'c, 'q> {
    /// The search for the answers of the query.
    pub fn new(cx: &'c Context<'q>, rule: ComputationRule) -> Self {
        let clause = cx.query.clause();
        Self::of_goal(cx, rule, &clause.body, &super::unbound(clause.variables.len()))
    }

    fn of_goal(cx: &'c Context<'q>, rule: ComputationRule, goal: &'q Goal, values: &[Word]) -> Self {
        let root =
            Pending { goal, base: 0, frame: 0, is_fixed: has_effect(goal), level: 1, barrier: 0, path: 0 };
        Self {
            cx,
            rule,
            random: fastrand::Rng::with_seed(if let ComputationRule::Random(seed) = rule { seed } else { 0 }),
            max_height: None,
            max_depth: None,
            bindings: Substitution::of(cx.dictionary, values),
            goals: literals(goal, root).collect(),
            was_cut_off: false,
            floundered: None,
            choices: Vec::new(),
            stack: Vec::new(),
            current: None,
            width: values.len() as u32,
        }
    }

    /// Moves to the next node of the tree, in preorder.
    pub fn next_node(&mut self, judge: &mut dyn Judge<'q>) -> Result<Option<Node<'q>>> {
        let Some(current) = self.current.take() else { return Ok(Some(self.arrive(0, Via::Other))) };
        self.current = Some(Node { state: State::CutOff, ..current });
        if let State::Selected(position) = current.state {
            self.expand(position, current.depth, judge)?;
        }
        while let Some(mut point) = self.stack.pop() {
            self.cx.tick()?;
            let Some(branch) = point.branches.next() else { continue };
            let (via, depth) = (self.resolve(&point, branch), point.depth + 1);
            if point.branches.peek().is_some() {
                self.stack.push(point);
            }
            if let Some(via) = via {
                return Ok(Some(self.arrive(depth, via)));
            }
        }
        Ok(None)
    }

    /// Moves to the next success, if there is one.
    pub fn next_success(&mut self, judge: &mut dyn Judge<'q>) -> Result<bool> {
        while let Some(node) = self.next_node(judge)? {
            if node.state == State::Success {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn query(&self) -> &'q Query {
        self.cx.query
    }

    /// The computed answer of a success.
    pub fn answer(&self) -> Tuple {
        canonical(self.cx.dictionary, &self.bindings.apply_all(&self.cx.query.clause().head.args, 0))
    }

    /// The proof skeleton of a success, which is the clause or row used at each place of its proof tree
    /// (Clark 1979, 3.5), and whether that alone fixes the derivation: no built-in had a choice.
    pub fn skeleton(&self) -> (Skeleton, bool) {
        let mut skeleton: Vec<_> =
            self.choices.iter().flatten().copied().filter(|it| it.1 != FORCED).collect();
        skeleton.sort_unstable();
        (skeleton, self.choices.iter().all(Option::is_some))
    }

    fn arrive(&mut self, depth: u32, via: Via<'q>) -> Node<'q> {
        let is_too_high = |it: &Pending<'q>| {
            self.max_height.is_some_and(|most| it.level > most) && self.resolvable(it.goal).is_some()
        };
        let state = if self.goals.is_empty() {
            State::Success
        } else if self.max_depth.is_some_and(|most| depth >= most) || self.goals.iter().any(is_too_high) {
            self.was_cut_off = true;
            State::CutOff
        } else {
            State::Selected(self.rule.select(self.cx, &self.goals, &self.bindings, &mut self.random))
        };
        *self.current.insert(Node { depth, via, state })
    }

    /// The atom of a literal that is resolved against rows and clauses, rather than judged.
    fn resolvable(&self, goal: &'q Goal) -> Option<&'q Atom> {
        let Goal::Call(atom) = goal else { return None };
        let is_unbounded = self.max_height.is_none() && self.rule.is_sequential();
        let is_judged =
            self.cx.keeps_best(atom.predicate) || (self.cx.is_library(atom.predicate) && !is_unbounded);
        (!is_judged).then_some(atom)
    }

    /// Makes the choice point for the children of the current node.
    fn expand(&mut self, position: usize, depth: u32, judge: &mut dyn Judge<'q>) -> Result<()> {
        let (cx, mut rest) = (self.cx, std::mem::take(&mut self.goals));
        let selected @ Pending { goal, base, .. } = rest.remove(position);
        let level = goal.terms().next().map(|level| self.bindings.apply(level, base));
        if let Goal::Cut(_) = goal {
            self.stack.truncate(selected.barrier);
        } else if let (Some(Plumbing::Level), Some(level)) = (Plumbing::of(goal), level) {
            self.bindings.unify(&[level], &[cx.dictionary.int(self.stack.len() as i64)]);
        } else if let (Some(Plumbing::Cut), Some(level)) =
            (Plumbing::of(goal), level.and_then(Word::as_small))
        {
            self.stack.truncate(level as usize);
        } else if !is_ready(cx, goal, &self.bindings, base) {
            self.floundered = self.floundered.or(goal.place());
        }
        let atom = self.resolvable(goal);
        let (args, branches): (_, Box<dyn Iterator<Item = _>>) = if let Some(atom) = atom {
            let args = self.bindings.apply_all(&atom.args, base);
            let rows = cx.stored(atom.predicate, &args).map(Branch::Other);
            let clauses = cx.program[atom.predicate].clauses.iter().enumerate();
            (args, Box::new(rows.chain(clauses.map(|(at, clause)| Branch::Clause(clause, at)))))
        } else {
            let literal = Literal { cx, bindings: &self.bindings, base, steered: self.rule.is_sequential() };
            let choice = literal.choice(goal, judge)?;
            (choice.args, Box::new(choice.alternatives.map(Branch::Other)))
        };
        let is_structural = atom.is_some() || matches!(goal, Goal::Or(_));
        let (branches, mark) = (branches.peekable(), self.bindings.mark());
        self.stack.push(ChoicePoint { selected, position, rest, args, branches, is_structural, mark, depth });
        Ok(())
    }

    /// Makes the resolvent of one branch the goal clause, if the branch unifies.
    fn resolve(&mut self, point: &ChoicePoint<'q>, branch: Branch<'q>) -> Option<Via<'q>> {
        let selected = point.selected;
        self.bindings.undo(point.mark);
        let (via, choice, body) = match branch {
            Branch::Clause(clause, number) => {
                let base = self.bindings.fresh(clause.variables.len());
                let head = self.bindings.apply_all(&clause.head.args, base);
                self.bindings.unify(&point.args, &head).then_some(())?;
                let (frame, level, barrier) = (point.depth + 1, selected.level + 1, self.stack.len());
                let parent =
                    Pending { base, frame, level, barrier, is_fixed: has_effect(&clause.body), ..selected };
                (Via::Clause(clause, base), FIRST_CLAUSE + number, Some((&clause.body, parent)))
            }
            Branch::Other(Alternative { tuple, then, tag }) => {
                self.bindings.unify_apart(&point.args, &tuple).then_some(())?;
                let via = self.resolvable(selected.goal).map_or(Via::Other, |atom| Via::Row(atom, tag));
                (via, tag as usize, then.map(|goal| (goal, selected)))
            }
        };
        self.choices.truncate(point.depth as usize);
        self.choices.push(match point.is_structural {
            true => Some((selected.path, choice)),
            false => is_deterministic(selected.goal).then_some((selected.path, FORCED)),
        });
        self.goals.clone_from(&point.rest);
        let at = if self.rule == ComputationRule::RoundRobin { self.goals.len() } else { point.position };
        self.goals.splice(at..at, body.into_iter().flat_map(|(goal, parent)| literals(goal, parent)));
        Some(via)
    }
}

/// In a skeleton, clauses are numbered after every possible row.
const FIRST_CLAUSE: usize = u32::MAX as usize + 1;
/// The choice at a literal that has one solution at most.
const FORCED: usize = usize::MAX;

fn is_deterministic(goal: &Goal) -> bool {
    match goal {
        Goal::Builtin(call) => {
            matches!(
                call.builtin.meaning,
                Meaning::Unify | Meaning::Is | Meaning::Compare(_) | Meaning::Test(_)
            )
        }
        Goal::Aggregate(it) => it.groups.is_none(),
        Goal::If(it) => !it.soft,
        other => matches!(other, Goal::Not(_)),
    }
}

fn has_effect(body: &Goal) -> bool {
    matches!(body.impurity(), Some((Purity::Effect, _)))
}

fn literals<'q>(body: &'q Goal, parent: Pending<'q>) -> impl Iterator<Item = Pending<'q>> {
    let path = move |at: usize| foldhash::quality::FixedState::default().hash_one((parent.path, at));
    body.conjuncts().iter().enumerate().map(move |(at, goal)| Pending { goal, path: path(at), ..parent })
}

/// The error for a literal whose input nothing binds.
pub fn flounders(span: &Span) -> Error {
    let message =
        format!("`{:.40}` is reached with an input unbound, so its instances cannot be listed", span.text());
    let remedy = "bind its variables with a call in the same body, or ask `why` or `tree` about one goal";
    Error::new(ErrorKind::Unsupported, Diagnostic::error(message).at(span).with_remedy(remedy))
}

/// Decides a goal by a search of its own, as negation by failure does.
pub struct Subsidiary<'c, 'q> {
    cx: &'c Context<'q>,
    nesting: u32,
}

impl<'c, 'q> Subsidiary<'c, 'q> {
    pub fn new(cx: &'c Context<'q>) -> Self {
        Self { cx, nesting: 0 }
    }
}

impl<'q> Judge<'q> for Subsidiary<'_, 'q> {
    fn solutions(&mut self, goal: &'q Goal, values: &[Word], wanted: Wanted) -> Result<Vec<Tuple>> {
        let (cx, span) = (self.cx, goal.place());
        let mut search = Search::of_goal(cx, ComputationRule::Safe, goal, values);
        let is_beyond = match goal {
            Goal::Builtin(_) if !is_ready(cx, goal, &search.bindings, 0) => {
                return Err(flounders(span.expect("a built-in has a place")));
            }
            Goal::Builtin(call) => call.builtin.purity() != Purity::Pure,
            Goal::Call(atom) => cx.keeps_best(atom.predicate),
            other => matches!(other, Goal::Meta(_)),
        };
        if let Some(span) = span.filter(|_| is_beyond || self.nesting >= MAX_NESTING) {
            let message = format!("the reference evaluator cannot decide `{:.40}`", span.text());
            return Err(Error::new(ErrorKind::Unsupported, Diagnostic::error(message).at(span)));
        }
        let (mut inner, mut seen, mut solutions) =
            (Self { cx, nesting: self.nesting + 1 }, HashSet::new(), Vec::new());
        while (wanted == Wanted::All || solutions.is_empty())
            && with_deep_stack(|| search.next_success(&mut inner))?
        {
            let solution: Tuple = (0..search.width).map(|variable| search.bindings.value(variable)).collect();
            let solution = canonical(cx.dictionary, &solution);
            solutions.extend(seen.insert(solution.clone()).then_some(solution));
        }
        Ok(solutions)
    }
}
