//! What to tell the user about a file that was just written: where its format cannot keep a value's type,
//! and where a spreadsheet would run a cell. The file itself is never altered to get round either.

use std::path::Path;

use super::format::Target;
use super::text::Style;
use super::{Feed, Sheet};
use crate::io::cell::{is_missing, is_number, plain_number};
use crate::io::xlsx::EXACT_INTS;
use crate::report::{Diagnostic, Result};
use crate::term::{View, Word};

/// A relation on its way to a file, and what its rows have shown so far.
pub struct Survey<'s, 'r> {
    pub sheet: Sheet<'s>,
    rows: Feed<'r>,
    target: Target,
    /// The first cell that a spreadsheet would run.
    formula: Option<String>,
    has_blank_row: bool,
    columns: Vec<Census>,
}

/// At most one warning of each kind.
pub fn warnings(path: &Path, surveys: &[Survey]) -> Vec<Diagnostic> {
    let file = path.display();
    let mut warnings = Vec::new();
    if let Some(cell) = surveys.iter().find_map(|survey| survey.formula.as_ref()) {
        let warning =
            Diagnostic::warning(format!("a spreadsheet that opens {file} would run `{cell}` as a formula"));
        warnings.push(warning.with_remedy("for a spreadsheet, write an .xlsx file, where text stays text"));
    }
    if let Some(loss) = surveys.iter().find_map(Survey::loss) {
        let warning = Diagnostic::warning(format!("{file} will not read back the same: {loss}"));
        warnings.push(
            warning
                .with_remedy("a .pl file keeps every value, and .sqlite and .jsonl all but compound terms"),
        );
    }
    warnings
}

fn formula(sheet: &Sheet, row: &[Word], scratch: &mut String) -> Option<String> {
    row.iter().filter(|word| !word.is_number() && **word != Word::NULL).find_map(|&word| {
        let cell = sheet.bare(word, scratch);
        let start = cell.trim_start();
        let runs =
            start.starts_with(['=', '+', '-', '@']) && start.len() > 1 && plain_number(start).is_none();
        runs.then(|| cell.chars().take(60).collect())
    })
}

impl<'s, 'r> Survey<'s, 'r> {
    pub fn new(target: Target, sheet: Sheet<'s>, rows: Feed<'r>) -> Self {
        let columns = vec![Census::default(); sheet.columns.len()];
        Self { sheet, rows, target, formula: None, has_blank_row: false, columns }
    }

    fn style(&self) -> Option<Style> {
        if let Target::Text { style, .. } = self.target { Some(style) } else { None }
    }

    fn is_json(&self) -> bool {
        matches!(self.style(), Some(Style::Json | Style::JsonLines))
    }

    /// Passes the rows on to `take`.
    pub fn each_row(&mut self, take: &mut dyn FnMut(&[Word]) -> Result<()>) -> Result<()> {
        let (is_csv, keeps_lists) =
            (matches!(self.style(), Some(Style::Separated { separator: b',', .. })), self.is_json());
        let (sheet, empty, mut scratch) = (&self.sheet, self.sheet.dictionary.text(""), String::new());
        (self.rows)(&mut |row| {
            sheet.check()?;
            if is_csv && self.formula.is_none() {
                self.formula = formula(sheet, row, &mut scratch);
            }
            self.has_blank_row |= !row.is_empty() && row.iter().all(|&word| word == Word::NULL);
            for (census, &word) in self.columns.iter_mut().zip(row) {
                // Once a column has a word, the kind of its other texts changes nothing.
                if !census.words || !word.is_text() || word == empty {
                    census.admit(sheet, word, keeps_lists);
                }
            }
            take(row)
        })
    }

    /// As `each_row`, for the [columns of a table](Sheet::table_columns).
    pub fn each_table_row(&mut self, take: &mut dyn FnMut(&[Word]) -> Result<()>) -> Result<()> {
        if !self.columns.is_empty() {
            return self.each_row(take);
        }
        let mut answer = "false";
        self.each_row(&mut |_| {
            answer = "true";
            Ok(())
        })?;
        take(&[self.sheet.dictionary.text(answer)])
    }

    /// The SQL type of a column of the table, if all its values have one.
    pub fn sql_type(&self, column: usize) -> Option<&'static str> {
        let Some(census) = self.columns.get(column) else { return Some("TEXT") };
        match (census.ints, census.floats, census.has_text() || census.terms) {
            (true, false, false) => Some("INTEGER"),
            (false, true, false) => Some("REAL"),
            (false, false, true) => Some("TEXT"),
            _ => None,
        }
    }

    /// The first way in which reading the file would give other values.
    fn loss(&self) -> Option<String> {
        let (target, style) = (self.target, self.style());
        let keeps_types = self.is_json() || target == Target::Sqlite;
        let keeps_blank_rows = keeps_types || (style == Some(Style::Fields) && self.columns.len() > 1);
        if style == Some(Style::Clauses) {
            return None;
        } else if self.has_blank_row && !keeps_blank_rows {
            return Some("a row of nothing but null is an empty row".to_owned());
        }
        self.sheet.columns.iter().zip(&self.columns).find_map(|(name, census)| {
            let cause = if census.terms {
                "compound terms, which become text"
            } else if keeps_types {
                return None;
            } else if (census.ints || census.floats) && census.has_text() {
                "both numbers and text"
            } else if census.ints && census.floats {
                "both integers and floats"
            } else if target == Target::Xlsx {
                census.long_ints.then_some("integers of more than 15 digits, which become text")?
            } else if census.numerals && !census.words {
                "only text that looks like numbers, so declare it `text`"
            } else {
                (census.empty_texts && style == Some(Style::Fields))
                    .then_some("empty text, which becomes null")?
            };
            Some(format!("column `{name}` holds {cause}"))
        })
    }
}

/// Which kinds of value a column holds.
#[derive(Clone, Default)]
struct Census {
    ints: bool,
    long_ints: bool,
    floats: bool,
    /// Text that reads as a number, as a missing number, or as neither.
    numerals: bool,
    markers: bool,
    words: bool,
    empty_texts: bool,
    terms: bool,
}

impl Census {
    #[inline]
    fn admit(&mut self, sheet: &Sheet, word: Word, keeps_lists: bool) {
        match sheet.dictionary.view(word) {
            View::Null => {}
            View::Int(int) => {
                (self.ints, self.long_ints) = (true, self.long_ints || !EXACT_INTS.contains(&int))
            }
            View::Float(_) => self.floats = true,
            View::Text(text) if text.trim().is_empty() || is_missing(text.trim()) => {
                (self.markers, self.empty_texts) = (true, self.empty_texts || text.is_empty());
            }
            View::Text(text) if is_number(text.trim()) => self.numerals = true,
            View::Text(_) => self.words = true,
            _ => self.terms = self.terms || !(keeps_lists && is_nested_list(sheet, word)),
        }
    }

    fn has_text(&self) -> bool {
        self.words || self.numerals || self.markers
    }
}

/// Whether a term is made of proper lists and constants alone.
fn is_nested_list(sheet: &Sheet, word: Word) -> bool {
    let mut pending = vec![word];
    while let Some(word) = pending.pop() {
        match sheet.dictionary.as_list(word) {
            Some(items) => pending.extend(items),
            None if word.is_compound() || word.as_variable().is_some() => return false,
            None => {}
        }
    }
    true
}
