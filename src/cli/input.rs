//! Statements from a stream, and what each asks for.

use std::io::BufRead;

use herbrand::Statement;

use super::{Failure, Outcome};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Request {
    Goal,
    Insert,
    Delete,
    Begin,
    Commit,
    Rollback,
    Halt,
    /// A clause or a directive.
    Define,
}

impl Request {
    pub fn of(statement: &Statement) -> Self {
        match statement.text().strip_suffix('.').unwrap_or_default().trim_end() {
            "begin" => Self::Begin,
            "commit" => Self::Commit,
            "rollback" => Self::Rollback,
            "halt" => Self::Halt,
            text if text.starts_with("?-") => Self::Goal,
            text if text.starts_with('+') => Self::Insert,
            text if text.starts_with('-') => Self::Delete,
            _ => Self::Define,
        }
    }
}

/// The next line, without its line break. `name` is what messages call the stream.
pub fn read_line(stream: &mut dyn BufRead, name: &str) -> Outcome<Option<String>> {
    let mut line = String::new();
    match stream.read_line(&mut line) {
        Ok(0) => Ok(None),
        Ok(_) => Ok(Some(line.trim_end_matches(['\n', '\r']).to_owned())),
        Err(error) => Err(Failure::Refusal(format!("cannot read {name}: {error}"), "give it text in UTF-8")),
    }
}

/// The failure for a statement that the end of the input cut short.
pub fn unfinished(statement: &Statement) -> Failure {
    let message = format!("{statement}: the input ends within `{:.60}`", statement.text().replace('\n', " "));
    let is_sql = statement.text().get(..7).is_some_and(|start| start.eq_ignore_ascii_case("select "));
    let remedy = match is_sql {
        true => {
            "this looks like SQL; name the table and the columns that you want, as in `?- album{title: T}.`"
        }
        false => "end each statement with a full stop",
    };
    Failure::Refusal(message, remedy)
}
