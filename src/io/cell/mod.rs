//! What the cells of a column mean.
//!
//! A column is read in one way throughout, its [`Reading`], and that follows from the [`Evidence`] of all its
//! cells. Numbers and dates each have two rival [`Convention`]s. A cell can refute either; where both survive
//! and they disagree about some cell, the user is asked.

mod convert;
mod date;
mod evidence;
mod number;

pub use convert::convert;
pub use date::{from_serial_parts, is_date};
pub use evidence::{Evidence, Reading, Rules};
pub use number::{digits, is_missing, is_number, plain as plain_number};

/// The type of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellType {
    Int,
    Float,
    Text,
    /// Text in the form of ISO 8601.
    Date,
    /// Each cell has a type of its own.
    Any,
}

impl CellType {
    /// The name in a `pred` declaration.
    pub fn name(self) -> &'static str {
        match self {
            CellType::Int => "int",
            CellType::Float => "float",
            CellType::Text => "text",
            CellType::Date => "date",
            CellType::Any => "any",
        }
    }
}

/// The type that a column turned out to have.
#[derive(Clone, Debug)]
pub struct ColumnType {
    pub kind: CellType,
    /// The first cell that kept an undeclared column from being numeric.
    pub first_text: Option<Witness>,
}

/// A cell that settles something.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    pub line: u64,
    /// The start of its text.
    pub cell: String,
}

impl Witness {
    fn new(line: u64, cell: &str) -> Self {
        let mut chars = cell.chars();
        let mut cell: String = chars.by_ref().take(60).collect();
        cell.extend(chars.next().map(|_| '…'));
        Self { line, cell }
    }
}

/// One of two ways to read the same spelling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// A decimal point; the day before the month.
    First,
    /// A decimal comma; the month before the day.
    Second,
}

impl Convention {
    pub const BOTH: [Convention; 2] = [Convention::First, Convention::Second];
}

/// The decimal mark that these cells show, if they show just one.
pub fn decimal_mark<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Convention> {
    let mut shown = [false; 2];
    for cell in cells {
        match Convention::BOTH.map(|convention| number::parse(cell, convention).is_some()) {
            [true, false] => shown[0] = true,
            [false, true] => shown[1] = true,
            _ => {}
        }
    }
    (shown[0] != shown[1]).then(|| Convention::BOTH[usize::from(shown[1])])
}
