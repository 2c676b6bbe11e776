//! Soufflé's dialect, from files to a flat list of declarations and rules.
//!
//! The `lexer` cuts text into tokens as C does, `preprocess` follows includes and expands macros, the
//! `parser` builds the `tree`, and `components` replaces each `.init` by what it instantiates.

mod components;
mod lexer;
mod parser;
mod preprocess;
mod tree;

pub use components::{Scope, Scoped, instantiate};
pub use lexer::{has_directive, sentences};
pub use parser::parse;
pub use preprocess::Preprocessor;
pub use tree::*;

use crate::report::{Diagnostic, Span};

/// Reading stops after this many errors.
pub const MOST_ERRORS: usize = 20;
/// How deep brackets, operators and macro calls may nest. Every later stage recurses over them.
const MAX_DEPTH: usize = 1000;

pub fn mistake(span: &Span, message: impl ToString, remedy: impl ToString) -> Diagnostic {
    Diagnostic::error(message).at(span).with_remedy(remedy)
}

fn too_deep(span: &Span) -> Diagnostic {
    mistake(span, format!("this nests more than {MAX_DEPTH} deep, which is the limit"), "split it into parts")
}

pub fn declared_twice(kind: &str, name: &Name) -> Diagnostic {
    mistake(&name.span, format!("the {kind} {} is declared twice", name.text), "rename one of them")
}
