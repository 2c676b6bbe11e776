//! `herbrand shell`
//!
//! `lines` reads what is typed or piped, and cuts it into statements and dot commands. A statement is run
//! here, and a command in `commands`. Both act on a `Scope`: the database, or the open transaction.

mod commands;
mod completion;
mod lines;

use std::time::Instant;

use herbrand::{Control, Database, Goal, Options, Statement, Transaction};
use lines::{Entry, Lines};

use super::arguments::{Commits, Common, EngineName, Strategy};
use super::input::Request;
use super::output::{Layout, send_to_stdout};
use super::session::{Session, checked};
use super::{Failure, Outcome, Status, supervisor, terminal};

/// Ask goals and change facts and rules, interactively or from a script on standard input
#[derive(clap::Args)]
#[command(after_help = "Example:\n  herbrand shell --db family.db")]
pub struct Arguments {
    /// Which engine answers, until `.engine` says otherwise
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineName,
    /// table, csv, tsv, json, jsonl or facts [default: a table on a terminal, otherwise csv]
    #[arg(long, value_parser = Layout::named)]
    format: Option<Layout>,
    #[command(flatten)]
    commits: Commits,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    strategy: Strategy,
}

struct Shell {
    lines: Lines,
    control: Control,
    options: Options,
    engine: EngineName,
    format: Option<Layout>,
    shows_time: bool,
    shows_statistics: bool,
}

/// What a statement acts on.
enum Scope<'a, 'db> {
    /// Each change is a transaction of its own.
    Database(&'a mut Database),
    Transaction(&'a mut Transaction<'db>),
}

/// What a statement asks of the loop that runs it.
enum Next {
    GoOn,
    Begin,
    Commit,
    Rollback,
    Quit,
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.common.require_free_stdin()?;
    let Session { mut database, options } = Session::open_or_create(&arguments.common)?;
    database.keep_answers();
    checked(&database, database.predicates())?;
    let mut shell = Shell {
        lines: Lines::open(arguments.common.db.as_deref()),
        control: supervisor::supervise(),
        options: arguments.commits.apply(arguments.strategy.apply(options)).engine(arguments.engine.into()),
        engine: arguments.engine,
        format: arguments.format,
        shows_time: false,
        shows_statistics: arguments.common.stats,
    };
    while let Next::Begin = shell.run(&mut Scope::Database(&mut database))? {
        let outcome = shell.transaction(&mut database);
        checked(&database, Ok(()))?;
        if let Next::Quit = shell.survive(outcome)? {
            break;
        }
    }
    Ok(Status::Done)
}

impl Scope<'_, '_> {
    fn database(&self) -> &Database {
        match self {
            Self::Database(database) => database,
            Self::Transaction(transaction) => transaction,
        }
    }

    fn change<T>(
        &mut self,
        options: &Options,
        change: impl FnOnce(&mut Transaction) -> Outcome<T>,
    ) -> Outcome<T> {
        match self {
            Self::Transaction(transaction) => change(transaction),
            Self::Database(database) => {
                let mut transaction = database.transaction_with(options)?;
                let result = change(&mut transaction)?;
                Ok(transaction.commit().map(|()| result)?)
            }
        }
    }
}

impl Shell {
    /// Runs entries until one starts or ends a transaction, or ends the shell.
    fn run(&mut self, scope: &mut Scope) -> Outcome<Next> {
        loop {
            let entry = self.lines.next(scope.database(), matches!(scope, Scope::Transaction(_)))?;
            if self.lines.is_interactive() {
                self.control.reset();
            }
            let (started, was_timed) = (Instant::now(), self.shows_time);
            let outcome = self.entry(scope, entry);
            checked(scope.database(), Ok(()))?;
            match self.survive(outcome)? {
                Next::GoOn if was_timed && self.shows_time => show_time(started),
                Next::GoOn => {}
                next => return Ok(next),
            }
        }
    }

    /// A failure ends a script, but a person can try again.
    fn survive(&self, outcome: Outcome<Next>) -> Outcome<Next> {
        match outcome {
            Err(failure) if self.lines.is_interactive() => Ok((failure.report(), Next::GoOn).1),
            outcome => outcome,
        }
    }

    fn transaction(&mut self, database: &mut Database) -> Outcome<Next> {
        let mut transaction = database.transaction_with(&self.options)?;
        match self.run(&mut Scope::Transaction(&mut transaction))? {
            Next::Commit => {
                let started = Instant::now();
                transaction.commit()?;
                self.acknowledge("committed");
                self.shows_time.then(|| show_time(started));
            }
            Next::Quit => {
                terminal::say("warning: the open transaction was rolled back\n  help: end it with `commit.`");
                return Ok(Next::Quit);
            }
            _ => self.acknowledge("rolled back"),
        }
        Ok(Next::GoOn)
    }

    fn entry(&mut self, scope: &mut Scope, entry: Entry) -> Outcome<Next> {
        supervisor::check_interrupt()?;
        if let (Scope::Database(database), Entry::Statement(_) | Entry::Command(_)) = (&mut *scope, &entry) {
            database.refresh()?;
        }
        match entry {
            Entry::End => Ok(Next::Quit),
            Entry::Command(line) => self.command(scope, &line),
            Entry::Statement(statement) => self.statement(scope, &statement),
        }
    }

    fn statement(&mut self, scope: &mut Scope, statement: &Statement) -> Outcome<Next> {
        let refusal = |mistake, remedy| Err(Failure::Refusal(format!("{statement}: {mistake}"), remedy));
        match (Request::of(statement), matches!(scope, Scope::Transaction(_))) {
            (Request::Halt, _) => return Ok(Next::Quit),
            (Request::Begin, false) => return Ok(Next::Begin),
            (Request::Begin, true) => {
                return refusal("a transaction is open already", "end it with `commit.` or `rollback.`");
            }
            (Request::Commit, true) => return Ok(Next::Commit),
            (Request::Rollback, true) => return Ok(Next::Rollback),
            (Request::Commit, false) => self.acknowledge("every change is committed already"),
            (Request::Rollback, false) => {
                return refusal(
                    "there is no transaction to roll back",
                    "start one with `begin.`; outside one, each change is committed at once",
                );
            }
            (Request::Goal, _) => self.ask(scope.database(), &statement.into())?,
            (Request::Insert, _) => {
                let is_new = scope.change(&self.options, |transaction| Ok(transaction.insert(statement)?))?;
                self.acknowledge(if is_new { "inserted" } else { "it is there already" });
            }
            (Request::Delete, _) => {
                match scope.change(&self.options, |transaction| Ok(transaction.delete(statement)?))? {
                    0 => self.acknowledge("there is no such stored fact"),
                    count => self.acknowledge(&format!("deleted {}", super::load::count(count, "fact"))),
                }
            }
            (Request::Define, _) if governs_a_file(statement) => {
                return refusal(
                    "this directive governs the rest of a file",
                    "write it in one, and .load that",
                );
            }
            (Request::Define, _) => {
                let added =
                    scope.change(&self.options, |transaction| Ok(transaction.import_program(statement)?))?;
                if let Some(remedy) = prolog_command(statement) {
                    terminal::say(format!(
                        "warning: {statement}: this is stored as a fact, not run\n  help: {remedy}"
                    ));
                }
                self.acknowledge(match (added.facts + added.rules, statement.text().contains(":-")) {
                    (0, _) => "it is there already",
                    (_, true) => "added",
                    (_, false) => "added as a fact; a question starts with ?-",
                });
            }
        }
        Ok(Next::GoOn)
    }

    fn ask(&self, database: &Database, goal: &Goal) -> Outcome<()> {
        let mut answers = checked(database, database.query_with(goal, &self.options))?;
        let sent = send_to_stdout(&mut answers, self.format);
        if self.shows_statistics {
            terminal::say(answers.statistics());
        }
        sent
    }

    /// A script is told nothing of what went well.
    fn acknowledge(&self, message: &str) {
        if self.lines.is_interactive() {
            terminal::say(message);
        }
    }
}

/// Each statement is a text of its own, so such a directive would have no effect on those after it.
fn governs_a_file(statement: &Statement) -> bool {
    let directive = statement.text().strip_prefix(":-").unwrap_or_default().trim_start();
    let name = directive.split(|c: char| !c.is_alphanumeric() && c != '_').next();
    matches!(name, Some("module" | "end_module" | "import" | "functional"))
}

/// What to type in place of a command of Prolog's top level.
fn prolog_command(statement: &Statement) -> Option<&'static str> {
    let text = statement.text();
    let (name, arguments) = text.split_once('(').unwrap_or((text.trim_end_matches('.'), ""));
    match name {
        _ if text.contains(":-") && !arguments.starts_with('(') => None,
        "assert" | "asserta" | "assertz" if arguments.contains('(') => {
            Some("insert a fact with `+Fact.`, and type a rule as it is")
        }
        "retract" | "retractall" if arguments.contains('(') => {
            Some("delete facts with `-Fact.`, and rules with .remove")
        }
        "listing" if arguments.is_empty() => Some(".rules lists the rules, and .relations the predicates"),
        "consult" if !arguments.contains(',') => Some("read a file with .load FILE"),
        _ => (text.starts_with('[') && arguments.is_empty()).then_some("read a file with .load FILE"),
    }
}

fn show_time(started: Instant) {
    terminal::say(format_args!("time: {:.1?}", started.elapsed()));
}
