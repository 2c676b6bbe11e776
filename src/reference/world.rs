//! The built-ins that pass worlds, for a program whose assumptions depend on the run. Here a world is
//! the list of its tokens, newest first.

use std::collections::BTreeSet;

use super::Tuple;
use crate::program::{Plumbing, Program, RULE};
use crate::term::{Fault, Functor, Word};

/// The solutions of a call. They have the variables of `args`, where they share them.
pub fn solutions(program: &Program, plumbing: Plumbing, args: &[Word]) -> Result<Vec<Tuple>, Fault> {
    let d = &*program.dictionary;
    let tokens = |world| d.as_list(world).ok_or(Fault::Unbound);
    // A world that was made while its tokens held variables may list them in another order, or twice.
    let world_of = |tokens: &[Word], given: Word| {
        let is_same = |other: Vec<Word>| BTreeSet::from_iter(&other) == BTreeSet::from_iter(tokens);
        if d.as_list(given).is_some_and(is_same) { given } else { d.list(tokens, Word::NIL) }
    };
    let solutions = match (plumbing, args) {
        (Plumbing::Assume, &[assumed, world, given]) => {
            let mut larger = tokens(world)?;
            for token in program.tokens(assumed)?.into_iter().rev() {
                if !larger.contains(&token) {
                    larger.insert(0, token);
                }
            }
            vec![vec![assumed, world, world_of(&larger, given)]]
        }
        (Plumbing::Assumptions, &[atom, _, world]) => {
            let (predicate, _) = d.as_callable(atom).ok_or(Fault::Unbound)?;
            let gives = |&token: &Word| match d.as_callable(token) {
                Some((Functor { name, .. }, &[own, arity, _, _])) if d.name(name) == RULE => {
                    own == predicate.name && arity == d.int(predicate.arity as i64)
                }
                token => token.is_some_and(|(token, _)| program.hypotheses.defines(token, predicate)),
            };
            tokens(world)?.into_iter().filter(gives).map(|token| vec![atom, token, world]).collect()
        }
        (Plumbing::Key, &[world, given]) => {
            let mut sorted = tokens(world)?;
            if d.is_ground(world) {
                sorted.sort_unstable();
            }
            vec![vec![world, world_of(&sorted, given)]]
        }
        (Plumbing::Instance, &[template, _]) => {
            let bits = d
                .as_number(template)
                .and_then(|it| if let crate::term::Number::Int(bits) = it { Some(bits) } else { None });
            vec![vec![template, Word::from_bits(bits.ok_or(Fault::Unbound)? as u32)]]
        }
        // As a cut is true in a model, so is all that serves one.
        _ => vec![Vec::new()],
    };
    Ok(solutions.into_iter().map(Tuple::from_vec).collect())
}
