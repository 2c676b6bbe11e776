//! Standard Prolog syntax, as SWI-Prolog reads it, with named columns.

mod error;
mod lexer;
mod number;
mod operators;
mod parser;
mod reader;
mod writer;

pub use number::parse_number;
pub use operators::{Fixity, Operators};
pub use reader::{Reader, first_sentence, read_goal};
pub use writer::{Style, write_term, write_term_naming, write_view};
