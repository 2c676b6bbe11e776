//! A proof of least height as a picture, or the reasons why there is none.
//!
//! The picture grows breadth first, and what a node rests on is worked out only when its turn comes. So
//! a picture that is folded shows the top of the proof, and pays for nothing below.

mod missing;

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::failure::{Attempt, attempt};
use super::picture::{Kind, Node, Picture};
use super::prover::Found;
use super::world::{clauses_for, is_hidden};
use super::{Labels, Locate, Prover, Reason, StepId};
use crate::program::{Clause, Goal, Plumbing, PredId, VarSet};
use crate::reference::{Alternative, Context, Partial, Premise, Tuple, canonical, unbound};
use crate::report::{Result, plural};
use crate::term::{Term, Var, Word};

/// An aggregate shows one in this many of the picture's nodes as its solutions.
const AGGREGATE_SHARE: usize = 20;

/// Why a goal holds, or why it does not.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Whether the goal has a proof; `None` if it has none within the depth, but may have a higher one.
    pub holds: Option<bool>,
    /// The proof, or how far each rule got.
    pub picture: Picture,
}

/// A part of a clause under the values of the clause's variables.
#[derive(Clone)]
struct Instance<'q> {
    clause: &'q Clause,
    values: Tuple,
    /// How many rules have been followed to explain a failure.
    failures: u32,
}

/// What lies below a node.
enum Below<'q> {
    Premises(Instance<'q>, Box<[Premise<'q>]>),
    /// The first clause that gives an answer of a predicate with cuts.
    Run(PredId, Tuple),
    /// The solutions of a goal; one or all.
    Solutions(Instance<'q>, &'q Goal, bool),
    /// Why a goal has no solution.
    Failure(Instance<'q>, &'q Goal),
    /// How far each clause gets for a call.
    Clauses(PredId, Tuple, u32),
    Attempt(Instance<'q>, Box<Attempt<'q>>),
}

struct Drawing<'a, 'c, 'q> {
    cx: &'c Context<'q>,
    labels: Labels<'q>,
    prover: &'a mut Prover<'c, 'q>,
    picture: Picture,
    queue: VecDeque<(usize, Below<'q>)>,
    /// The node of each atom that holds, and of each call that fails.
    drawn: HashMap<(PredId, Tuple, bool), usize>,
    /// The nodes of stored rows, which are yet to be located.
    rows: HashMap<PredId, Vec<(usize, Tuple)>>,
    max_nodes: usize,
}

pub fn why(prover: &mut Prover, depth: Option<u32>, max_nodes: usize, locate: Locate) -> Result<Explanation> {
    let (cx, clause) = (prover.cx, prover.cx.query.clause());
    let max_height = depth.map_or(u32::MAX, |depth| depth.saturating_add(1));
    let found = match prover.prove(cx.query.goal, &unbound(clause.head.args.len()), max_height, |_| true) {
        Err(_) if cx.is_spent() => Found { answers: Vec::new(), is_all: false },
        found => found?,
    };
    let (picture, queue, drawn, rows) = Default::default();
    let mut drawing =
        Drawing { cx, labels: Labels(cx.program), prover, picture, queue, drawn, rows, max_nodes };
    let goal = Instance { clause, values: unbound(clause.variables.len()), failures: 0 };
    let holds = match found.answers.first() {
        Some(&step) => drawing.answer(step).map(|()| Some(true))?,
        None if found.is_all => drawing.missing(goal).map(|()| Some(false))?,
        None => {
            let (note, remedy) = match depth.filter(|_| !cx.is_spent()) {
                Some(depth) => {
                    (format!("no proof of height {depth} or less"), "a higher proof may exist; raise --depth")
                }
                None => (
                    "no proof was found".to_owned(),
                    "the search may have no end; give --timeout to search for longer",
                ),
            };
            drawing.picture.add(Node::new(Kind::CutOff, drawing.text(&goal, &clause.body)).noting(note));
            drawing.picture.notes.push(remedy.to_owned());
            None
        }
    };
    Ok(Explanation { holds, picture: drawing.finish(locate)? })
}

impl<'q> Drawing<'_, '_, 'q> {
    fn answer(&mut self, id: StepId) -> Result<()> {
        let (clause, step) = (self.cx.query.clause(), self.prover.steps[id as usize].clone());
        if !step.args.is_empty() {
            let answer = self.labels.answer(self.cx.query, &step.args);
            self.picture.notes.push(format!("this is a lowest proof of any answer, and it gives {answer}"));
        }
        let (values, premises) = match step.reason {
            Reason::Rule { values, premises, .. } => (values, premises),
            _ => {
                let start = Partial::of_call(self.cx, clause, &step.args).expect("an answer fits its goal");
                let partial = attempt(self.prover, start)?.partial;
                (partial.values(), partial.premises[..].into())
            }
        };
        let root = self.solution(Instance { clause, values, failures: 0 }, &clause.body, premises);
        self.picture.roots.push(root);
        Ok(())
    }

    fn missing(&mut self, goal: Instance<'q>) -> Result<()> {
        let body = &goal.clause.body;
        let root = match body {
            Goal::Call(_) => self.obstacle(&goal, body)?,
            _ => self.add(
                Node::new(Kind::Failure, self.text(&goal, body)).noting("no proof"),
                Below::Failure(goal, body),
            ),
        };
        self.picture.roots.push(root);
        Ok(())
    }

    fn finish(mut self, locate: Locate) -> Result<Picture> {
        while self.picture.nodes.len() < self.max_nodes
            && let Some((node, below)) = self.queue.pop_front()
        {
            self.picture.nodes[node].children = self.children(node, below)?;
        }
        if !self.queue.is_empty() {
            let folded = plural(self.queue.len(), "node");
            self.picture
                .notes
                .push(format!("what lies below {folded} is folded; raise --max-nodes to see it"));
        }
        self.queue.iter().for_each(|&(node, _)| self.picture.nodes[node].is_folded = true);
        for (id, rows) in &self.rows {
            let places = locate(*id, &rows.iter().map(|(_, row)| &row[..]).collect::<Vec<_>>())?;
            rows.iter().zip(places).for_each(|(&(node, _), place)| self.picture.nodes[node].place = place);
        }
        if let Some(span) = self.prover.floundered {
            self.picture
                .notes
                .push(format!("`{:.40}` at {span} ran with an input unbound, as in Prolog", span.text()));
        }
        Ok(self.picture)
    }

    fn add(&mut self, node: Node, below: Below<'q>) -> usize {
        let node = self.picture.add(node);
        if !matches!(&below, Below::Premises(_, premises) if premises.is_empty()) {
            self.queue.push_back((node, below));
        }
        node
    }

    fn text(&self, within: &Instance, goal: &Goal) -> String {
        // Only the goal as it was written still shows the implications that were resolved before the run.
        if let Some(source) =
            self.cx.query.source.as_ref().filter(|_| std::ptr::eq(goal, &self.cx.query.clause().body))
            && !matches!(goal, Goal::Call(_))
        {
            return Labels(&source.program).instance(&source.clause().body, source.clause(), &within.values);
        }
        self.labels.instance(goal, within.clause, &within.values)
    }

    fn args(&self, within: &Instance, args: &[Term]) -> Tuple {
        let value = |arg: &Term| arg.instantiate(self.cx.dictionary, &mut |var| within.values[var.index()]);
        canonical(self.cx.dictionary, &args.iter().map(value).collect::<Tuple>())
    }

    fn children(&mut self, node: usize, below: Below<'q>) -> Result<Vec<usize>> {
        match below {
            Below::Premises(within, premises) => Ok(self.premises(&within, &premises)),
            Below::Run(id, args) => self.first_clause(node, id, &args),
            Below::Solutions(within, goal, all) => self.solutions(&within, goal, all),
            Below::Clauses(id, args, failures) => self.clauses(id, &args, failures),
            Below::Failure(within, goal @ Goal::Call(_)) => Ok(vec![self.obstacle(&within, goal)?]),
            Below::Failure(within, goal) => {
                let attempt = attempt(self.prover, Partial::of_goal(self.cx, goal, &within.values))?;
                self.attempted(within, &attempt)
            }
            Below::Attempt(within, attempt) => self.attempted(within, &attempt),
        }
    }

    /// The nodes of some premises, in the order in which they are written.
    fn premises(&mut self, within: &Instance<'q>, premises: &[Premise<'q>]) -> Vec<usize> {
        let (mut shown, mut written): (Vec<_>, _) =
            (premises.iter().copied().filter(is_shown).collect(), Vec::new());
        within.clause.body.walk(&mut |goal| written.push(std::ptr::from_ref(goal)));
        shown.sort_by_key(|it| written.iter().position(|&goal| std::ptr::eq(goal, it.literal)));
        shown.into_iter().map(|premise| self.premise(within, premise)).collect()
    }

    /// The node for a literal that holds.
    fn premise(&mut self, within: &Instance<'q>, premise: Premise<'q>) -> usize {
        let node = self.literal(within, premise);
        self.under_assumptions(within, premise.literal, node)
    }

    /// The node of a literal, below one that says what its clause assumes for it.
    fn under_assumptions(&mut self, within: &Instance, literal: &Goal, node: usize) -> usize {
        let Some(assumed) = self.labels.assumptions(literal, within.clause, &within.values) else {
            return node;
        };
        let label = format!("{assumed} => {}", self.text(within, literal));
        self.picture.add(Node { children: vec![node], ..Node::new(Kind::Assumption, label) })
    }

    fn literal(&mut self, within: &Instance<'q>, Premise { literal, tag }: Premise<'q>) -> usize {
        let node = |kind, goal, note: &str| Node::new(kind, self.text(within, goal)).noting(note);
        let (node, below) = match literal {
            Goal::Call(atom) if self.cx.is_library(atom.predicate) => {
                (node(Kind::Test, literal, "library"), None)
            }
            Goal::Call(atom) => {
                return match self.cx.rows(atom.predicate).filter(|_| self.cx.is_table(atom.predicate)) {
                    Some(rows) => self.row(atom.predicate, rows.row(tag as usize).into()),
                    None => self.step(tag),
                };
            }
            Goal::Not(it) => {
                let (note, below) = self.absence(within, &it.goal);
                (node(Kind::Negation, literal, note), below)
            }
            Goal::If(it) if tag == Alternative::OTHERWISE => {
                let within = within.keeping(&it.condition, &it.inputs);
                let (note, below) = self.absence(&within, &it.condition);
                let text = self
                    .labels
                    .conjunct(&it.condition, &|var| within.values[var.index()], &|_| Some("_".to_owned()));
                (Node::new(Kind::Negation, format!("\\+ {text}")).noting(format!("condition: {note}")), below)
            }
            Goal::If(it) => {
                let is_plain = matches!(it.condition, Goal::Builtin(_));
                let below = Below::Solutions(within.clone(), &it.condition, false);
                (node(Kind::Test, &it.condition, "condition"), Some(below).filter(|_| !is_plain))
            }
            Goal::Aggregate(it) => {
                let kept = it.inputs.or(&it.groups.clone().unwrap_or_default());
                (
                    node(Kind::Test, literal, "aggregate"),
                    Some(Below::Solutions(within.keeping(&it.goal, &kept), &it.goal, true)),
                )
            }
            _ => (node(Kind::Test, literal, "built-in"), None),
        };
        match below {
            Some(below) => self.add(node, below),
            None => self.picture.add(node),
        }
    }

    fn row(&mut self, id: PredId, args: Tuple) -> usize {
        *self.drawn.entry((id, args.clone(), true)).or_insert_with(|| {
            let node = self.picture.add(Node::new(Kind::Fact, self.labels.atom(id, &args)));
            self.rows.entry(id).or_default().push((node, args));
            node
        })
    }

    fn step(&mut self, id: StepId) -> usize {
        let step = self.prover.steps[id as usize].clone();
        let key = (step.predicate, step.args.clone(), true);
        if let Some(&node) = self.drawn.get(&key) {
            return node;
        }
        let predicate = &self.cx.program[step.predicate];
        let is_assumed = predicate.world.contains(&(predicate.functor, step.args.to_vec()));
        let node = |kind| Node::new(kind, self.labels.atom(step.predicate, &step.args));
        let node = match step.reason {
            Reason::Rule { clause: Some(clause), values, premises } if clause.span.text().is_empty() => {
                let leads_on = |it: &Premise| {
                    Plumbing::of(it.literal).is_none()
                        && matches!(it.literal, Goal::Call(_) | Goal::Builtin(_))
                };
                match premises.iter().copied().rfind(leads_on) {
                    _ if premises.iter().any(|it| Plumbing::of(it.literal) == Some(Plumbing::Instance)) => {
                        self.picture.add(node(Kind::Rule).noting("by a clause that was built at run time"))
                    }
                    Some(premise) => self.literal(&Instance { clause, values, failures: 0 }, premise),
                    None => self.picture.add(node(Kind::Assumption).noting("assumed")),
                }
            }
            Reason::Rule { clause: Some(clause), .. } if is_assumed && clause.body.conjuncts().is_empty() => {
                self.picture.add(node(Kind::Assumption).noting("assumed"))
            }
            Reason::Rule { clause: Some(clause), values, premises } => {
                let kind = if clause.body.conjuncts().is_empty() { Kind::Fact } else { Kind::Rule };
                self.add(
                    node(kind).at(&clause.span),
                    Below::Premises(Instance { clause, values, failures: 0 }, premises),
                )
            }
            Reason::Run => self.add(
                node(Kind::Rule).noting(if predicate.clauses.iter().any(|it| it.is_bridge()) {
                    "run top-down"
                } else {
                    "run with its cuts"
                }),
                Below::Run(step.predicate, step.args.clone()),
            ),
            _ => return self.row(step.predicate, step.args),
        };
        *self.drawn.entry(key).or_insert(node)
    }

    /// The node for one solution of a goal: that of its only premise, or one that joins them.
    fn solution(&mut self, within: Instance<'q>, goal: &Goal, premises: Box<[Premise<'q>]>) -> usize {
        match premises.iter().copied().filter(is_shown).collect::<Vec<_>>()[..] {
            [only] => self.premise(&within, only),
            _ => self.add(Node::new(Kind::Goal, self.text(&within, goal)), Below::Premises(within, premises)),
        }
    }

    fn solutions(&mut self, within: &Instance<'q>, goal: &'q Goal, all: bool) -> Result<Vec<usize>> {
        if !self.prover.can_prove(goal, &within.values) {
            return Ok(Vec::new());
        }
        let steps = self.prover.prove_goal(goal, &canonical(self.cx.dictionary, &within.values), all)?;
        let shown = if all { (self.max_nodes / AGGREGATE_SHARE).max(3) } else { 1 };
        let mut nodes = Vec::new();
        for &step in steps.iter().take(shown) {
            if let Reason::Rule { values, premises, .. } = self.prover.steps[step as usize].reason.clone() {
                let within = Instance { values, ..within.clone() };
                match all {
                    true => nodes.push(self.solution(within, goal, premises)),
                    false => nodes.extend(self.premises(&within, &premises)),
                }
            }
        }
        if all && steps.len() > shown {
            let more = Node::new(
                Kind::Folded,
                format!("{} more of {}", steps.len() - shown, plural(steps.len(), "solution")),
            );
            nodes.push(self.picture.add(more.noting("folded; raise --max-nodes")));
        }
        Ok(nodes)
    }

    fn first_clause(&mut self, node: usize, id: PredId, args: &[Word]) -> Result<Vec<usize>> {
        if self.cx.stored(id, args).any(|row| *row.tuple == *args) {
            self.rows.entry(id).or_default().push((node, args.into()));
            return Ok(Vec::new());
        }
        for (clause, start) in clauses_for(self.prover, id, args)? {
            let attempt = attempt(self.prover, start)?;
            if attempt.stopped_at.is_none() {
                self.picture.nodes[node].place = Some(clause.span.to_string());
                return self.attempted(Instance { clause, values: Tuple::new(), failures: 0 }, &attempt);
            }
        }
        Ok(Vec::new())
    }
}

/// An assumption is shown with the literals that it is for.
fn is_shown(premise: &Premise) -> bool {
    !is_hidden(premise.literal) && Plumbing::of(premise.literal) != Some(Plumbing::Assume)
}

impl Instance<'_> {
    /// Unbinds the variables of `goal` other than those `kept`.
    fn keeping(&self, goal: &Goal, kept: &VarSet) -> Self {
        let (mut instance, own) = (self.clone(), goal.vars().minus(kept));
        own.iter()
            .for_each(|Var(number)| instance.values[number as usize] = Word::variable((1 << 26) + number));
        instance
    }
}
