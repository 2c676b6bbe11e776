//! How large an input may be. `docs/data.md` states the same figures.

use std::io;

use crate::report::Diagnostic;

/// The bytes of one row of a text file, and so of one cell.
pub const ROW_BYTES: usize = 64 << 20;
/// The columns of one table.
pub const COLUMNS: usize = 100_000;
/// The bytes of a source that is held whole: a program, one value of a JSON text or a pipe.
pub const WHOLE_BYTES: u64 = 2 << 30;
/// How deep JSON arrays and objects nest within one cell.
pub const JSON_DEPTH: usize = 100;
/// Compressed data may always unpack to this many bytes.
const FREE_EXPANSION: u64 = 128 << 20;
/// Beyond that, it may unpack to this many times its size. Real tables stay under 50.
const EXPANSION_RATIO: u64 = 250;

/// A table may always have this many cells, empty ones included.
const FREE_CELLS: usize = 1 << 24;
/// Beyond that, it may have this many for each one that the file spells out.
const SPARSITY: usize = 200;

/// Fails if a small file would make a vast table, as rows do that each bring a column of their own.
pub fn check_sparsity(cells: usize, spelled_out: usize) -> Result<(), Diagnostic> {
    if cells <= FREE_CELLS.max(spelled_out.saturating_mul(SPARSITY)) {
        return Ok(());
    }
    let message =
        format!("the table is past the limit of {SPARSITY} empty cells for each one that is filled");
    Err(Diagnostic::error(message).with_remedy("store the values in rows instead of columns"))
}

pub fn long_row() -> Diagnostic {
    Diagnostic::error(format!("this row is longer than the limit of {} MiB", ROW_BYTES >> 20))
        .with_remedy("check that the file is a table, and that no quote is left open")
}

pub fn too_many_columns() -> Diagnostic {
    Diagnostic::error(format!("this row has more than the limit of {COLUMNS} columns"))
        .with_remedy("store the values in rows instead of columns")
}

/// Fails if `packed` bytes have grown to more than any real table does.
pub fn check_expansion(packed: u64, unpacked: u64) -> io::Result<()> {
    if unpacked <= FREE_EXPANSION.max(packed.saturating_mul(EXPANSION_RATIO)) {
        return Ok(());
    }
    Err(io::Error::new(
        io::ErrorKind::FileTooLarge,
        format!(
            "it unpacks to more than the limit of {} MiB or {EXPANSION_RATIO} times its size",
            FREE_EXPANSION >> 20
        ),
    ))
}
