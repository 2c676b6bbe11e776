//! Tests of reading and writing through this module's own interface. Rows are compared as text, in which
//! each value is spelled so that its type shows.

mod delimited;
mod properties;
mod shares;
mod typed;
mod writing;

use super::bytes::Bytes;
use super::source::open_bytes;
use super::*;
use crate::report::Result;
use crate::run::Monitor;
use crate::term::{Dictionary, View, Word};

/// A file, with what a program says about it.
struct Case {
    input: Input,
    content: Vec<u8>,
    declared: Vec<(Option<String>, CellType)>,
    threads: usize,
}

#[derive(Debug)]
struct Outcome {
    columns: String,
    rows: Vec<String>,
    warnings: String,
}

fn file(name: &str, content: impl AsRef<[u8]>) -> Case {
    let input = Input { path: name.into(), name: None, options: InputOptions::default() };
    Case { input, content: content.as_ref().to_vec(), declared: Vec::new(), threads: 1 }
}

fn csv(content: impl AsRef<[u8]>) -> Case {
    file("t.csv", content)
}

fn spell(word: Word, dictionary: &Dictionary) -> String {
    let all =
        |words: &[Word]| words.iter().map(|&word| spell(word, dictionary)).collect::<Vec<_>>().join(",");
    match (dictionary.view(word), dictionary.as_list(word)) {
        (_, Some(items)) => format!("[{}]", all(&items)),
        (View::Int(int), _) => int.to_string(),
        (View::Float(float), _) => format!("{float:?}"),
        (View::Text(text), _) => format!("'{text}'"),
        (View::Compound(name, args), _) => format!("{}({})", dictionary.name(name), all(args)),
        _ => "null".to_owned(),
    }
}

fn spell_row(row: &[Word], dictionary: &Dictionary) -> String {
    row.iter().map(|&word| spell(word, dictionary)).collect::<Vec<_>>().join(" ")
}

fn read_table(table: &Table, declared: &[(Option<String>, CellType)], threads: usize) -> Result<Outcome> {
    let declared = Some(declared).filter(|declared| !declared.is_empty());
    let wanted = vec![true; declared.map(<[_]>::len).or(table.arity()).unwrap_or(1)];
    let (dictionary, monitor) = (&Dictionary::default(), &Monitor::default());
    let loaded = table.read(&Request {
        wanted: &wanted,
        declared,
        places: None,
        sieve: None,
        dictionary,
        threads,
        monitor,
    })?;
    Ok(Outcome {
        columns: table.columns().unwrap_or_default().join(" "),
        rows: loaded.relation.rows().iter().map(|row| spell_row(row, dictionary)).collect(),
        warnings: loaded.warnings.iter().map(ToString::to_string).collect(),
    })
}

impl Case {
    fn option(mut self, name: &str, value: &str) -> Self {
        self.input.options.set(name, value.parse().map_or(View::Text(value), View::Int)).unwrap();
        self
    }

    fn declare(mut self, name: &str, kind: CellType) -> Self {
        self.declared.push((Some(name.to_owned()), kind));
        self
    }

    fn tables(&self) -> Result<Vec<Table>> {
        open_bytes(Bytes::in_memory(&self.input.path.to_string_lossy(), self.content.clone()), &self.input)
    }

    fn read(&self) -> Result<Outcome> {
        read_table(&self.tables()?[0], &self.declared, self.threads)
    }

    #[track_caller]
    fn gives(&self, columns: &str, rows: &[&str]) {
        self.warns(columns, rows, "");
    }

    /// An empty `warning` stands for none at all.
    #[track_caller]
    fn warns(&self, columns: &str, rows: &[&str], warning: &str) {
        let outcome = self.read().unwrap();
        assert_eq!(outcome.rows, rows, "{outcome:?}");
        assert_eq!(outcome.columns, columns);
        assert!(outcome.warnings.contains(warning), "{outcome:?}");
        assert_eq!(outcome.warnings.is_empty(), warning.is_empty(), "{outcome:?}");
    }

    #[track_caller]
    fn fails(&self, parts: &[&str]) {
        let error = self.read().unwrap_err().to_string();
        assert!(parts.iter().all(|part| error.contains(part)), "{error}");
    }
}
