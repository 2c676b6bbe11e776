//! Syntax errors and their remedies.

use std::ops::Range;

use crate::report::{Diagnostic, Span};

/// How deeply a clause may nest. It bounds every recursion over clauses.
pub const MAX_NESTING: u32 = 10_000;
/// How long a name, a number or a quoted text may be.
pub const MAX_TOKEN_BYTES: usize = 64 << 20;

#[derive(Clone, Debug, thiserror::Error)]
pub enum SyntaxError {
    #[error("unexpected character `{0}`")]
    Character(char),
    #[error("`{0}` is a curly quote")]
    CurlyQuote(char),
    #[error("this quoted text is not closed on its line")]
    OpenQuote,
    #[error("this comment is never closed")]
    OpenComment,
    #[error("unknown escape sequence")]
    Escape,
    #[error("this integer does not fit in 64 bits")]
    LargeInteger,
    #[error("this float is too large")]
    LargeFloat,
    #[error("expected {expected}, found {found}")]
    Expected { expected: &'static str, found: String, habit: Option<&'static str> },
    #[error("a full stop is missing here")]
    MissingStop,
    #[error("`{0}` is not an operator")]
    NotAnOperator(String),
    #[error("`{0}` is not an operator")]
    Negation(String),
    #[error("`{0}` cannot follow this term without brackets")]
    Priority(String),
    #[error("`{0}` is a variable, so it cannot take arguments")]
    VariableAsName(String),
    #[error("a space comes between this name and its arguments")]
    SpaceBeforeArguments,
    #[error("`is not null` is SQL")]
    NotNull,
    #[error("this looks like SQL")]
    Sql,
    #[error("this term is nested beyond the limit of {MAX_NESTING} levels")]
    TooDeep,
    #[error("this token is longer than the limit of {} MiB", MAX_TOKEN_BYTES >> 20)]
    TooLong,
}

/// An error and the bytes that it is about.
pub type Located = (SyntaxError, Range<usize>);

const NEGATION: &str = "negation is written \\+ Goal, or not(Goal)";

impl SyntaxError {
    pub fn at(&self, span: &Span) -> Diagnostic {
        let diagnostic = Diagnostic::error(format!("syntax: {self}")).at(span);
        let remedy = match self {
            Self::Character(_) => "put text with unusual characters in single quotes",
            Self::CurlyQuote(_) => "use straight quotes, ' or \"; word processors replace them as you type",
            Self::OpenQuote => "close the quote; inside one, write a quote twice and a line break as \\n",
            Self::OpenComment => "end it with */",
            Self::Escape => "write a backslash itself as \\\\",
            Self::LargeInteger => "write it as a float, or in quotes as a text",
            Self::LargeFloat => "floats reach about 1.8e308",
            Self::Expected { habit, .. } => habit.unwrap_or("check the brackets and commas of this clause"),
            Self::NotNull => "write X \\== null",
            Self::MissingStop => {
                "end a clause with `.` and a space or a new line; separate its goals with `,`"
            }
            Self::Negation(_) => NEGATION,
            Self::NotAnOperator(name) => match name.to_lowercase().as_str() {
                "<=" => "`less than or equal` is written =<",
                "!=" | "<>" | "!" | "/=" => "`not equal` is written \\= for terms and =\\= for numbers",
                "and" | "&" | "&&" => "`and` is written as a comma",
                "or" | "||" => "`or` is written as a semicolon",
                "not" => NEGATION,
                "<-" | "if" => "a rule is written `Head :- Body.`",
                "like" | "ilike" => "match a regular expression, as in re_match('^The', Name)",
                "is" => "test for null with X == null, or X \\== null",
                "in" => "write member(X, [a, b, c])",
                "between" => "write Low =< X, X =< High",
                "group" => "group with aggregate(sum(_X), t{g: G, x: _X}, Sum)",
                "order" => {
                    "answers are sorted by their columns, so name the variable to sort by first; to descend, negate it"
                }
                "limit" => "use --limit N",
                "." => "put a space or a new line after the full stop; a column is written table{column: X}",
                _ => "separate goals and arguments with commas, and quote text that holds spaces or signs",
            },
            Self::Priority(_) => "add brackets; a chain such as 1 < X < 5 is written 1 < X, X < 5",
            Self::VariableAsName(_) => {
                "names of predicates start with a lower-case letter, as in invoice_line"
            }
            Self::SpaceBeforeArguments => "remove the space before the bracket",
            Self::Sql => "name the table and the columns that you want, as in album{title: T, artist_id: 1}",
            Self::TooDeep => "split it; only a list without variables may be of any length",
            Self::TooLong => "split it, or keep the data in a table file",
        };
        diagnostic.with_remedy(remedy)
    }
}
