//! Proofs, the reasons for their absence, search trees and predicate graphs, as pictures.

mod failure;
mod graph;
mod label;
mod machine;
mod order;
mod picture;
mod prover;
mod resolution;
mod table;
mod tree;
mod why;
mod world;

pub use graph::predicate_graph;
pub(crate) use label::Labels;
pub use picture::{Picture, PictureFormat};
#[cfg(test)]
pub(crate) use prover::Step;
pub(crate) use prover::{Prover, Reason, StepId};
pub(crate) use resolution::resolve;
pub use tree::SearchTree;
pub(crate) use tree::search_tree;
pub use why::Explanation;
pub(crate) use why::why;

use crate::program::PredId;
use crate::report::Result;
use crate::term::Word;

/// Finds where each of some stored rows of a predicate came from, such as `edge.csv:5`.
pub(crate) type Locate<'a> = &'a dyn Fn(PredId, &[&[Word]]) -> Result<Vec<Option<String>>>;
