//! Files in and out.
//!
//! [`open`] finds the tables of a source and their columns, and reads little else. [`Table::read`] then has
//! the format's reader cut the file into `grid`s of cells, which the `loader` types and interns. Every
//! format shares that second half, so a declaration means the same whatever file it describes.

mod advice;
mod bytes;
mod cell;
mod database_file;
mod delimited;
mod encoding;
mod fingerprint;
mod grid;
mod header;
mod json;
mod layout;
mod limits;
mod loader;
mod names;
mod options;
mod sieve;
pub mod souffle;
mod source;
mod sqlite;
mod table;
#[cfg(test)]
mod tests;
mod write;
mod xlsx;

pub use cell::{CellType, ColumnType};
pub use database_file::{Commit, DatabaseFile, Edit, StoredProgram, TableShare};
pub use encoding::{composed, read_program};
pub use fingerprint::{Buckets, Fingerprint};
pub use options::{InputOptions, Setting};
pub use sieve::{Keep, Portion, Sieve};
pub use source::{Input, databases_in, is_table_file, open};
pub use sqlite::Snapshot;
pub use table::{Request, Table};
pub use write::{Feed, Format, Sheet, holds_several, resume, save, save_program, stream};
