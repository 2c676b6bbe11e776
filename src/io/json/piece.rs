//! Some consecutive rows of a JSON text, and their values.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::io::cell::plain_number;
use crate::io::encoding::{Text, composed, count_lines};
use crate::io::limits;
use crate::report::{Diagnostic, Error, Result};
use crate::term::{Dictionary, Word};

#[derive(Deserialize)]
pub struct Key<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// The members of an object, in order and not yet parsed.
pub struct Members<'a>(pub Vec<(Key<'a>, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

pub struct Piece<'t> {
    pub text: &'t Text,
    pub content: String,
    /// The number of its first line.
    pub line: u64,
    pub rows: Vec<Range<usize>>,
}

impl Piece<'_> {
    /// The text of each row, and the line on which it starts.
    pub fn rows(&self) -> impl Iterator<Item = (&str, u64)> {
        let (mut line, mut counted) = (self.line, 0);
        self.rows.iter().map(move |row| {
            line +=
                count_lines(&self.content.as_bytes()[std::mem::replace(&mut counted, row.start)..row.start]);
            (&self.content[row.clone()], line)
        })
    }

    /// `value` is a part of the content.
    pub fn error_at(&self, value: &str, error: Diagnostic) -> Error {
        let before = &self.content.as_bytes()[..value.as_ptr().addr() - self.content.as_ptr().addr()];
        error.at_place(self.text.bytes.place(self.line + count_lines(before), value.as_bytes())).into()
    }

    pub fn parse<'a, T: Deserialize<'a>>(&self, value: &'a str) -> Result<T> {
        serde_json::from_str(value).map_err(|error| {
            self.error_at(value, Diagnostic::error(format!("this value is not valid JSON: {error}")))
        })
    }

    pub fn word(&self, value: &str, dictionary: &Dictionary, depth: usize) -> Result<Word> {
        if depth > limits::JSON_DEPTH {
            let error = Diagnostic::error(format!(
                "this value is nested past the limit of {} levels",
                limits::JSON_DEPTH
            ));
            return Err(self.error_at(value, error.with_remedy("flatten it, or leave its column out")));
        }
        let inner = |value: &RawValue| self.word(value.get(), dictionary, depth + 1);
        let pair = |(Key(key), value)| {
            Ok(dictionary.compound(Word::MINUS, &[dictionary.text(&composed(&key)), inner(value)?]))
        };
        let items: Result<Vec<Word>> = match value.as_bytes()[0] {
            b'[' => self.parse::<Vec<&RawValue>>(value)?.into_iter().map(inner).collect(),
            b'{' => self.parse::<Members>(value)?.0.into_iter().map(pair).collect(),
            b'"' => return Ok(dictionary.text(&composed(&self.parse::<Key>(value)?.0))),
            b'n' => return Ok(Word::NULL),
            // `true`, `false`, and a number that would lose digits, are text.
            _ => {
                return Ok(
                    plain_number(value).map_or_else(|| dictionary.text(value), |n| dictionary.number(n))
                );
            }
        };
        Ok(dictionary.list(&items?, Word::NIL))
    }
}
