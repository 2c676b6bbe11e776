//! Where the shell's input comes from: a line editor on a terminal, and otherwise standard input.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use herbrand::{Database, Statement, Statements};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::completion::Names;
use crate::cli::input::{read_line, unfinished};
use crate::cli::{Failure, Outcome, supervisor, terminal};

const HISTORY_ENTRIES: usize = 2000;

pub enum Entry {
    Statement(Statement),
    /// A line that starts with a dot.
    Command(String),
    End,
}

pub struct Lines {
    editor: Option<Editor<Names, FileHistory>>,
    history: Option<PathBuf>,
    statements: Statements,
    /// The lines of the present statement, which go to the history as one.
    typed: Vec<String>,
}

impl Lines {
    pub fn open(file: Option<&Path>) -> Self {
        let mut editor = io::stdin().is_terminal().then(editor).and_then(Result::ok);
        let in_home = || std::env::home_dir().map(|home| home.join(".herbrand_history"));
        let history = std::env::var_os("HERBRAND_HISTORY").map(PathBuf::from).or_else(in_home);
        if let Some(editor) = &mut editor {
            // The shell is as useful without a history.
            _ = history.as_ref().map(|history| editor.load_history(history));
            supervisor::survive_interrupts();
            let store = file.map_or("Changes last until you leave".to_owned(), |it| {
                format!("Changes go to {}", it.display())
            });
            terminal::say(format!("Herbrand {}. {store}. Type .help for help.", env!("CARGO_PKG_VERSION")));
        }
        let statements = Statements::new(if editor.is_some() { "shell" } else { "stdin" });
        Self { editor, history, statements, typed: Vec::new() }
    }

    pub fn is_interactive(&self) -> bool {
        self.editor.is_some()
    }

    pub fn next(&mut self, database: &Database, in_transaction: bool) -> Outcome<Entry> {
        // Whoever feeds a script may be waiting for the last answer.
        terminal::flush()?;
        loop {
            if let Some(statement) = self.statements.next() {
                self.remember();
                return Ok(Entry::Statement(statement));
            }
            let Some(line) = self.read(database, in_transaction)? else {
                return self.statements.finish().map_or(Ok(Entry::End), |rest| Err(unfinished(&rest)));
            };
            let is_command = line.trim_start().starts_with('.') && !self.statements.is_unfinished();
            self.statements.push_line(if is_command { "" } else { &line });
            self.typed.extend(self.editor.as_ref().map(|_| line.clone()));
            if is_command {
                self.remember();
                return Ok(Entry::Command(line.trim().to_owned()));
            }
        }
    }

    fn read(&mut self, database: &Database, in_transaction: bool) -> Outcome<Option<String>> {
        let Some(editor) = &mut self.editor else { return read_line(&mut io::stdin().lock(), "stdin") };
        editor.set_helper(Some(Names::of(database)));
        let prompt = match (self.statements.is_unfinished(), in_transaction) {
            (true, _) => "     ...> ",
            (_, true) => "herbrand* ",
            (_, false) => "herbrand> ",
        };
        match editor.readline(prompt) {
            Ok(line) => Ok(Some(line)),
            Err(error @ (ReadlineError::Interrupted | ReadlineError::Eof)) => {
                self.statements.finish();
                self.typed.clear();
                Ok(matches!(error, ReadlineError::Interrupted).then(String::new))
            }
            Err(error) => {
                Err(Failure::Refusal(format!("cannot read the terminal: {error}"), "pipe a script instead"))
            }
        }
    }

    fn remember(&mut self) {
        let entry = std::mem::take(&mut self.typed).join("\n");
        if let Some(editor) = &mut self.editor
            && editor.add_history_entry(entry.trim()).unwrap_or(false)
        {
            _ = self.history.as_ref().map(|history| editor.append_history(history));
        }
    }
}

fn editor() -> rustyline::Result<Editor<Names, FileHistory>> {
    let config = Config::builder().max_history_size(HISTORY_ENTRIES)?.completion_type(CompletionType::List);
    // Through the terminal itself, the prompt stays out of an output that is redirected.
    Editor::with_config(config.behavior(rustyline::Behavior::PreferTerm).build())
}
