//! The call graph, its strongly connected components, and what holds of each.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;
use petgraph::graph::{DiGraph, NodeIndex};

use super::mistake::Mistake;
use super::{Atom, Clause, Goal, Hypotheses, PredId, Program};
use crate::builtin::{Meaning, Purity};
use crate::report::{Diagnostic, Span};
use crate::term::Term;

/// A call in a clause.
struct Edge<'a> {
    callee: PredId,
    through: Option<Enclosure>,
    span: &'a Span,
}

/// Predicates that call each other.
#[derive(Clone, Debug)]
pub struct Component {
    pub predicates: Vec<PredId>,
    pub recursive: bool,
    /// The least pure goal in its clauses or in those that they call, and its place.
    pub impurity: Option<(Purity, Span)>,
    /// The error, if it depends on itself through a negation or an aggregate.
    pub unstratified: Option<Diagnostic>,
    /// Whether its own clauses are range-restricted and free of compound terms.
    pub is_datalog: bool,
}

#[derive(Clone, Debug)]
pub struct Dependencies {
    /// Each comes after those that it calls.
    pub components: Vec<Component>,
    component_of: Vec<usize>,
    callees: Vec<Vec<PredId>>,
    hypotheses: Arc<Hypotheses>,
}

impl Dependencies {
    pub fn of<'a>(program: &'a Program) -> Self {
        let edges: Vec<Vec<Edge>> = program
            .predicates()
            .map(|(_, predicate)| {
                let mut edges = Vec::new();
                let mut add = |atom: &'a Atom, through| {
                    edges.push(Edge { callee: atom.predicate, through, span: &atom.span })
                };
                predicate.clauses.iter().for_each(|clause| clause.body.each_call(None, &mut add));
                edges
            })
            .collect();
        let callees: Vec<Vec<PredId>> =
            edges.iter().map(|edges| edges.iter().map(|edge| edge.callee).collect()).collect();
        let mut dependencies = Self {
            components: Vec::new(),
            component_of: vec![usize::MAX; edges.len()],
            callees,
            hypotheses: program.hypotheses.clone(),
        };
        for members in strong_components(edges.len(), |at| edges[at].iter().map(|edge| edge.callee.index())) {
            members.iter().for_each(|&at| dependencies.component_of[at] = dependencies.components.len());
            let component = dependencies.describe(
                members.into_iter().map(|at| PredId(at as u32)).collect(),
                program,
                &edges,
            );
            dependencies.components.push(component);
        }
        dependencies
    }

    pub fn component(&self, id: PredId) -> &Component {
        &self.components[self.component_of[id.index()]]
    }

    pub fn same_component(&self, a: PredId, b: PredId) -> bool {
        self.component_of[a.index()] == self.component_of[b.index()]
    }

    /// Whether a predicate is tabled without being asked: it is recursive, pure Datalog.
    pub fn tables_automatically(&self, id: PredId) -> bool {
        let component = self.component(id);
        (component.recursive && component.is_datalog && component.impurity.is_none())
            || self.hypotheses.tabled.contains(&id)
    }

    /// `root` and all that it calls by name, directly or not.
    pub fn reachable(&self, root: PredId) -> Vec<PredId> {
        let (mut seen, mut found, mut next) = (vec![false; self.callees.len()], vec![root], 0);
        seen[root.index()] = true;
        while let Some(&caller) = found.get(next) {
            let callees = self.callees[caller.index()].iter();
            found.extend(callees.filter(|callee| !std::mem::replace(&mut seen[callee.index()], true)));
            next += 1;
        }
        found
    }

    /// Describes a component, all of whose callees have been described.
    fn describe(&self, predicates: Vec<PredId>, program: &Program, edges: &[Vec<Edge>]) -> Component {
        let clauses = || predicates.iter().flat_map(|&id| &program[id].clauses);
        let calls = predicates
            .iter()
            .flat_map(|&caller| edges[caller.index()].iter().map(move |edge| (caller, edge)));
        let (inner, outer): (Vec<_>, Vec<_>) =
            calls.partition(|(caller, edge)| self.same_component(*caller, edge.callee));
        let inherited = outer.iter().filter_map(|(_, edge)| self.component(edge.callee).impurity.clone());
        let impurities = clauses().filter_map(|clause| clause.body.impurity()).chain(inherited);
        let unstratified = inner.iter().find_map(|&(caller, edge)| {
            let through = edge.through?.noun();
            let cycle = std::iter::once(caller)
                .chain(self.path(edge.callee, caller))
                .map(|id| program.label(id))
                .collect();
            Some(Mistake::Unstratified { predicate: program.label(caller), through, cycle }.at(edge.span))
        });
        Component {
            recursive: !inner.is_empty(),
            impurity: impurities.min_by_key(|(purity, _)| std::cmp::Reverse(*purity)),
            unstratified,
            is_datalog: clauses().all(|clause| !clause.has_compound_terms() && clause.is_range_restricted()),
            predicates,
        }
    }

    /// A shortest chain of calls within one component, with both ends.
    fn path(&self, from: PredId, to: PredId) -> Vec<PredId> {
        let (mut caller_of, mut queue) = (HashMap::new(), VecDeque::from([from]));
        while let Some(caller) = queue.pop_front().filter(|&caller| caller != to) {
            for &callee in self.callees[caller.index()].iter().filter(|&&callee| callee != from) {
                queue.extend(caller_of.try_insert(callee, caller).is_ok().then_some(callee));
            }
        }
        let mut path: Vec<PredId> =
            std::iter::successors(Some(to), |id| caller_of.get(id).copied()).collect();
        path.reverse();
        path
    }
}

/// The strongly connected components of a graph on `0..nodes`, each after those that it has edges to.
pub fn strong_components<I: Iterator<Item = usize>>(
    nodes: usize,
    targets: impl Fn(usize) -> I,
) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    for from in 0..nodes {
        targets(from).for_each(|to| _ = graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ()));
    }
    let sorted = |mut members: Vec<NodeIndex>| {
        members.sort_unstable();
        members.into_iter().map(NodeIndex::index).collect()
    };
    petgraph::algo::kosaraju_scc(&graph).into_iter().map(sorted).collect()
}

/// A construct that needs all the answers of the calls within it.
#[derive(Clone, Copy)]
pub enum Enclosure {
    Negation,
    Aggregate,
    Condition,
}

impl Enclosure {
    fn noun(self) -> &'static str {
        match self {
            Self::Negation => "a negation",
            Self::Aggregate => "an aggregate",
            Self::Condition => "the condition of an if-then-else",
        }
    }
}

impl Goal {
    /// Visits each call with the outermost enclosure around it, given the one that this goal is `within`.
    pub fn each_call<'a>(
        &'a self,
        within: Option<Enclosure>,
        visit: &mut impl FnMut(&'a Atom, Option<Enclosure>),
    ) {
        match self {
            Goal::Call(atom) => visit(atom, within),
            Goal::Not(it) => it.goal.each_call(within.or(Some(Enclosure::Negation)), visit),
            Goal::Aggregate(it) => it.goal.each_call(within.or(Some(Enclosure::Aggregate)), visit),
            Goal::If(it) => {
                it.condition.each_call(within.or(Some(Enclosure::Condition)), visit);
                [&it.then, &it.otherwise].into_iter().for_each(|branch| branch.each_call(within, visit));
            }
            _ => self.children().for_each(|child| child.each_call(within, visit)),
        }
    }
}

impl Clause {
    /// Whether it builds or takes apart a compound term. Arithmetic and ground terms do neither.
    pub fn has_compound_terms(&self) -> bool {
        let is_compound = |term: &Term| matches!(term, Term::Compound(..));
        self.head.args.iter().any(is_compound)
            || self.body.any(&|goal| match goal {
                Goal::Call(atom) => atom.args.iter().any(is_compound),
                Goal::Builtin(call) => {
                    matches!(call.builtin.meaning, Meaning::Unify) && call.args.iter().any(is_compound)
                }
                _ => false,
            })
    }
}
