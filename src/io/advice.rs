//! Warnings about a table that was read correctly, but probably not as its owner expects.

use std::path::Path;

use super::cell::{Witness, is_number};
use super::table::Table;
use crate::report::{Diagnostic, plural};

/// How many cells of a column show whether it is meant to hold numbers.
const SAMPLE_CELLS: usize = 300;

pub fn duplicates(table: &Table, count: Option<usize>) -> Diagnostic {
    let (name, rows) =
        (table.name(), count.map_or("duplicate rows".into(), |count| plural(count, "duplicate row")));
    let file = table.path().and_then(Path::file_name).map_or("-".into(), |name| name.to_string_lossy());
    let others = if table.options().is_empty() { "" } else { "..., " };
    let directive = format!(":- input({name}, '{file}', [{others}row_number(true)]).");
    Diagnostic::warning(format!("merged {rows} of {}, since a relation is a set", table.origin()))
        .with_remedy(format!("to count or sum every row, number them: `{directive}`"))
}

/// For a column that `culprit` made text, if its `cells` seem meant as numbers. Codes in digits do not.
pub fn spoilt_numbers<'a>(
    column: &str,
    culprit: &Witness,
    cells: impl Iterator<Item = &'a str>,
) -> Option<Diagnostic> {
    let cell = &culprit.cell;
    if cell.bytes().all(|byte| byte.is_ascii_digit() || byte == b'+') {
        return None;
    }
    let is_amount = |cell: &str| is_number(cell.trim_matches([' ', '$', '€', '£', '¥', '%', '(', ')', '-']));
    let amounts: Vec<bool> = cells.take(SAMPLE_CELLS).map(is_amount).collect();
    let count = amounts.iter().filter(|&&is_amount| is_amount).count();
    (count >= 3 && 4 * count >= 3 * amounts.len()).then(|| {
        let remedy =
            format!("mend such cells, give `null('{cell}')` in `input`, or declare the column `text`");
        Diagnostic::warning(format!("{column} looks numeric, but is text because of `{cell}`"))
            .with_remedy(remedy)
    })
}
