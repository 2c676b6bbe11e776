//! Whether a given set of atoms is a model of a program, and whether it is the least one.

use std::fmt;

use hashbrown::HashMap;

use super::theorems::{Proofs, describe};
use crate::explain::{Labels, Prover};
use crate::program::{Author, PredId};
use crate::reference::{Facts, Interpretation};
use crate::report::{Result, plural};
use crate::store::Rows;
use crate::term::Functor;

/// What a set of atoms is to a program. `Display` gives the reasons.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelTest {
    /// Whether every clause is true in it.
    pub is_model: bool,
    /// Whether it is the least model; `None` if the search for a proof of one of its atoms has no end.
    pub is_least: Option<bool>,
    lines: Vec<String>,
}

impl fmt::Display for ModelTest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.lines.join("\n"))
    }
}

/// A predicate without rules of which no atom is `given` has its stored rows, so that what `model`
/// prints can be tested as it is.
pub fn test_model(mut prover: Prover, given: &[(Functor, Rows)]) -> Result<ModelTest> {
    let cx = prover.cx;
    let own = cx.program.predicates().filter(|(_, it)| it.author == Author::User);
    let (mut facts, mut predicates, mut assumed) = (HashMap::new(), Vec::new(), Vec::new());
    for (id, predicate) in own {
        match given.iter().find(|(functor, _)| *functor == predicate.functor) {
            Some((_, rows)) => _ = facts.insert(id, Facts::of(rows.clone())),
            None if !cx.is_table(id) => _ = facts.insert(id, Facts::new(predicate.functor.arity)),
            None if predicate.stored => assumed.push(cx.program.label(id)),
            None => {}
        }
        predicates.push(id);
    }
    let (is_model, is_least, verdict) =
        match Interpretation::of(facts).violation(cx, &predicates, &mut prover)? {
            Some(violation) => (false, Some(false), format!("not a model: {}", describe(cx, &violation))),
            None => match first_unproved(&mut Proofs::new(prover), given) {
                Ok(None) => {
                    let count = plural(given.iter().map(|(_, rows)| rows.len()).sum(), "atom");
                    (
                        true,
                        Some(true),
                        format!("the least model: {count}, closed under the rules and each with a proof"),
                    )
                }
                Ok(Some(atom)) => {
                    (true, Some(false), format!("a model, but not the least: {atom} has no proof"))
                }
                Err(_) if cx.is_spent() => (
                    true,
                    None,
                    "a model; the search for proofs of its atoms was stopped, so it may not be the least"
                        .to_owned(),
                ),
                Err(error) => return Err(error),
            },
        };
    let note = (!assumed.is_empty())
        .then(|| format!("note: no atom of {} is given, so the stored facts were used", assumed.join(", ")));
    Ok(ModelTest { is_model, is_least, lines: [verdict].into_iter().chain(note).collect() })
}

fn first_unproved(proofs: &mut Proofs, given: &[(Functor, Rows)]) -> Result<Option<String>> {
    let cx = proofs.prover.cx;
    for (functor, rows) in given {
        let id: Option<PredId> = cx.program.lookup(*functor).filter(|&id| !cx.is_library(id));
        let unproved = match id {
            Some(id) => proofs.unproved(id, rows.iter(), !cx.query.may_be_infinite())?,
            None => rows.iter().next(),
        };
        if let Some(row) = unproved {
            return Ok(Some(Labels(cx.program).term(cx.dictionary.compound(functor.name, row), &|_| None)));
        }
    }
    Ok(None)
}
