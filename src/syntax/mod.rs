//! Text to syntax trees with source spans, and terms back to text.

mod node;
mod prolog;
pub mod souffle;

pub use node::{Kind, Node, Sentence, Variable};
pub use prolog::{
    Fixity, Operators, Reader, Style, first_sentence, parse_number, read_goal, write_term, write_term_naming,
    write_view,
};
