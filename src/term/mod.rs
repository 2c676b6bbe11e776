//! Values and terms: the word that a value is stored as, the dictionary behind it, order and arithmetic.

mod arithmetic;
mod dictionary;
mod digest;
mod fault;
mod hash;
mod number;
mod numbering;
mod order;
mod ordinals;
mod pool;
mod single;
mod tree;
mod word;

pub use arithmetic::{Comparison, Function, evaluate};
pub use dictionary::{Dictionary, View};
pub use digest::Digests;
pub use fault::Fault;
pub use hash::{hash_words, owner};
pub use number::Number;
pub use numbering::Numbering;
pub use single::{general_notation, leading_float, leading_integer};
pub use tree::{Functor, Term, Var};
pub use word::Word;
