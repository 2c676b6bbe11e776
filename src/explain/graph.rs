//! The graph of which predicates call which, as a picture.

use hashbrown::HashMap;

use super::picture::{Kind, Node, Picture};
use crate::program::{Author, Enclosure, PredId, Query};
use crate::report::plural;

/// The predicates that `roots` reach, nearest first, with an edge for each call.
pub fn predicate_graph(query: &Query, roots: &[PredId], max_nodes: usize) -> Picture {
    let (program, mut picture) = (&query.program, Picture::default());
    let mut order: Vec<PredId> = Vec::new();
    // Callers come first, so that a predicate is a root only if nothing drawn calls it.
    for &root in query
        .dependencies
        .components
        .iter()
        .rev()
        .flat_map(|it| &it.predicates)
        .filter(|id| roots.contains(id))
    {
        if !order.contains(&root) {
            picture.roots.push(order.len());
            let mut next = order.len();
            order.push(root);
            while let Some(&caller) = order.get(next) {
                for (callee, _) in calls(query, caller) {
                    if !order.contains(&callee) {
                        order.push(callee);
                    }
                }
                next += 1;
            }
        }
    }
    if order.len() > max_nodes {
        let more = plural(order.len() - max_nodes, "more predicate");
        picture.notes.push(format!("{more} folded; raise --max-nodes to see them"));
        order.truncate(max_nodes);
        picture.roots.retain(|&root| root < max_nodes);
    }
    let nodes: HashMap<PredId, usize> = order.iter().copied().zip(0..).collect();
    for &id in &order {
        let (kind, note) = match program[id].author {
            _ if id == query.goal => (Kind::Goal, None),
            Author::Library => (Kind::Test, Some("library")),
            _ if !program.hypotheses.parts(program[id].functor).is_empty() => {
                (Kind::Rule, Some("may be assumed"))
            }
            _ if program[id].clauses.is_empty() => (Kind::Fact, Some("stored")),
            _ => (Kind::Rule, query.dependencies.component(id).recursive.then_some("recursive")),
        };
        let label = if id == query.goal { query.clause().span.text().to_owned() } else { program.label(id) };
        let mut node = note.into_iter().fold(Node::new(kind, label), Node::noting);
        node.place = program[id].clauses.first().filter(|_| kind == Kind::Rule).map(|it| it.span.to_string());
        for (callee, through) in calls(query, id) {
            match nodes.get(&callee) {
                Some(&child) if node.children.contains(&child) && through.is_none() => {}
                Some(&child) => {
                    node.children.extend((!node.children.contains(&child)).then_some(child));
                    picture.edge_labels.extend(through.map(|through| ((nodes[&id], child), through)));
                }
                None => node.is_folded = true,
            }
        }
        picture.add(node);
    }
    picture
}

/// Each call in a predicate's clauses, and the construct around it that needs all of its answers.
fn calls(query: &Query, id: PredId) -> Vec<(PredId, Option<&'static str>)> {
    let name = |within| match within {
        Enclosure::Negation => "not",
        Enclosure::Aggregate => "aggregate",
        Enclosure::Condition => "if",
    };
    let (predicate, mut calls) = (&query.program[id], Vec::new());
    if predicate.author != Author::Library {
        let parts = query
            .program
            .hypotheses
            .parts(predicate.functor)
            .iter()
            .map(|part| &query.program[part.predicate]);
        parts.chain([predicate]).flat_map(|it| &it.clauses).for_each(|clause| {
            clause.body.each_call(None, &mut |atom, within| calls.push((atom.predicate, within.map(name))))
        });
    }
    calls
}
