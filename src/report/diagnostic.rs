//! One message with its place and remedy, and the one way that it is shown.

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::Span;

/// How many characters of a long line are quoted on each side of the marked part.
const CONTEXT: usize = 70;

/// Whether a [`Diagnostic`] stops the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The run cannot go on.
    Error,
    /// The run goes on, but may not mean what was intended.
    Warning,
}

/// A line of a program or a data file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub(crate) file: String,
    pub(crate) line: usize,
    pub(crate) column: Option<usize>,
    /// The quoted line: before, inside and after the marked part.
    pub(crate) excerpt: [String; 3],
}

impl Place {
    /// A whole line, whose text may be left empty.
    pub(crate) fn line_of(file: &str, line: usize, text: &str) -> Self {
        let excerpt = [clip(text.trim_end(), 2 * CONTEXT), String::new(), String::new()];
        Self { file: file.to_owned(), line, column: None, excerpt }
    }

    /// The bytes `marked` of a line.
    pub(crate) fn within(file: &str, line: usize, text: &str, marked: Range<usize>) -> Self {
        let before = &text[..marked.start];
        let column = before.chars().count() + 1;
        let before = match before.char_indices().nth_back(CONTEXT) {
            Some((at, _)) => format!("…{}", clip(&before[at..], usize::MAX)),
            None => clip(before, usize::MAX),
        };
        let after = clip(text[marked.end..].trim_end(), CONTEXT);
        let excerpt = [before, clip(&text[marked], CONTEXT), after];
        Self { file: file.to_owned(), line, column: Some(column), excerpt }
    }

    /// The file's name, as it was given.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line's number, from 1.
    pub fn line(&self) -> usize {
        self.line
    }
}

/// The first `limit` characters of `text`, made safe for a terminal.
fn clip(text: &str, limit: usize) -> String {
    let visible = |c: char| match c {
        '\t' => ' ',
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    let mut chars = text.chars();
    let mut clipped: String = chars.by_ref().take(limit).map(visible).collect();
    clipped.extend(chars.next().map(|_| '…'));
    clipped
}

/// An error or a warning: what is wrong, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    place: Option<Box<Place>>,
    notes: Vec<String>,
    remedy: Option<String>,
}

impl Diagnostic {
    pub(crate) fn error(message: impl ToString) -> Self {
        let message = message.to_string();
        Self { severity: Severity::Error, message, place: None, notes: Vec::new(), remedy: None }
    }

    pub(crate) fn warning(message: impl ToString) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    pub(crate) fn into_warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub(crate) fn at(self, span: &Span) -> Self {
        self.at_place(span.place())
    }

    pub(crate) fn at_unless_placed(self, span: &Span) -> Self {
        if self.place.is_some() { self } else { self.at(span) }
    }

    pub(crate) fn at_place(self, place: Place) -> Self {
        Self { place: Some(Box::new(place)), ..self }
    }

    pub(crate) fn with_note(mut self, note: impl ToString) -> Self {
        self.notes.push(note.to_string());
        self
    }

    pub(crate) fn with_remedy(self, remedy: impl ToString) -> Self {
        Self { remedy: Some(remedy.to_string()), ..self }
    }

    pub(crate) fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where it is wrong.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_deref()
    }

    /// What to do about it.
    pub fn remedy(&self) -> Option<&str> {
        self.remedy.as_deref()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        // Messages quote the user's data, which may be long or hold control characters.
        let tidy = |text: &str| clip(text, 2000);
        write!(f, "{severity}: {}", tidy(&self.message))?;
        if let Some(Place { file, line, column, excerpt: [before, marked, after] }) = self.place() {
            write!(f, "\n  --> {}:{line}", tidy(file))?;
            if let Some(column) = column {
                write!(f, ":{column}\n   | {before}{marked}{after}")?;
                write!(f, "\n   | {}{}", " ".repeat(before.width()), "^".repeat(marked.width().max(1)))?;
            } else if !before.is_empty() {
                write!(f, "\n   | {before}")?;
            }
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n  note: {}", tidy(note)))?;
        self.remedy.iter().try_for_each(|remedy| write!(f, "\n  help: {}", tidy(remedy)))
    }
}

/// The candidate that `wanted` is most likely a misspelling of.
pub fn closest<'a>(wanted: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let fold = |name: &str| name.to_lowercase().replace('_', "");
    let wanted = fold(wanted);
    let allowed = (wanted.chars().count() + 1) / 3;
    let scored = candidates.into_iter().filter_map(|name| {
        let folded = fold(name);
        let distance = strsim::osa_distance(&wanted, &folded);
        let extends = wanted.len() >= 3 && (folded.starts_with(&wanted) || folded.ends_with(&wanted));
        (distance <= allowed || extends).then_some((distance, name))
    });
    scored.min().map(|(_, name)| name)
}

/// `1 row`, `2 rows`.
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
