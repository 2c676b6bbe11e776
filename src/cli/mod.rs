//! The command line. It uses the library's public API and nothing else.

#[cfg(target_os = "linux")]
mod allocator;
mod arguments;
mod check;
mod cluster;
mod compare;
mod input;
mod load;
mod manual;
mod model;
mod output;
mod picture;
mod plan;
mod query;
mod run;
mod schema;
mod session;
mod shell;
mod supervisor;
mod table;
mod terminal;
mod transform;
mod tree;
mod verify;
mod watch;
mod why;

use std::fmt;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue};
use clap::{Parser, Subcommand};
use herbrand::ErrorKind;

/// The library maps a deep stack for each call that lacks one, which would cost more than a small commit does.
const DEEP_STACK: usize = 128 << 20;

/// A deductive database: Prolog-style rules over CSV and SQLite files
#[derive(Parser)]
#[command(version, after_help = "Example:\n  herbrand query rules.pl parent.csv -g 'ancestor(tom, Who)'")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Query(query::Arguments),
    Model(model::Arguments),
    Compare(compare::Arguments),
    Why(why::Arguments),
    Tree(tree::Arguments),
    Plan(plan::Arguments),
    Schema(schema::Arguments),
    Check(check::Arguments),
    Shell(shell::Arguments),
    Load(load::Arguments),
    Watch(watch::Arguments),
    Run(run::Arguments),
    Verify(verify::Arguments),
    Transform(transform::Arguments),
    Completions(manual::Completions),
    Man(manual::Manual),
}

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    /// The engines differ, or some other check found what it looks for.
    Found = 1,
    Failed = 2,
    /// A limit was reached, or the verdict is open.
    Open = 3,
}

/// Why a command could not finish.
pub enum Failure {
    Library(herbrand::Error),
    /// A mistake in the arguments, and its remedy.
    Usage(&'static str, &'static str),
    /// As `Usage`, with a message that quotes the input.
    Refusal(String, &'static str),
    /// The user has been told already.
    Reported(Status),
}

impl<E: Into<herbrand::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Library(error.into())
    }
}

pub type Outcome<T = Status> = Result<T, Failure>;

impl Failure {
    /// The status to end with.
    pub fn status(&self) -> Status {
        match self {
            Self::Usage(..) | Self::Refusal(..) => Status::Failed,
            Self::Reported(status) => *status,
            Self::Library(error) => match error.kind() {
                ErrorKind::OutputClosed => Status::Done,
                ErrorKind::Constraint => Status::Found,
                ErrorKind::Limit => Status::Open,
                _ => Status::Failed,
            },
        }
    }

    /// What is wrong, in one line.
    pub fn summary(&self) -> &str {
        match self {
            Self::Usage(mistake, _) => mistake,
            Self::Refusal(mistake, _) => mistake,
            Self::Reported(Status::Open) => "interrupted",
            Self::Reported(_) => "it has failed",
            Self::Library(error) => error.diagnostics()[0].message(),
        }
    }

    /// Tells the user, and gives the status to end with.
    pub fn report(&self) -> Status {
        if !matches!(self, Self::Reported(_)) && self.status() != Status::Done {
            terminal::say(self);
        }
        self.status()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Library(error) => error.fmt(f),
            Self::Usage(_, remedy) | Self::Refusal(_, remedy) => {
                write!(f, "error: {}\n  help: {remedy}", self.summary())
            }
            Self::Reported(_) => write!(f, "error: {}", self.summary()),
        }
    }
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Query(arguments) => query::run(&arguments),
        Command::Model(arguments) => model::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Why(arguments) => why::run(&arguments),
        Command::Tree(arguments) => tree::run(&arguments),
        Command::Plan(arguments) => plan::run(&arguments),
        Command::Schema(arguments) => schema::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Shell(arguments) => shell::run(&arguments),
        Command::Load(arguments) => load::run(&arguments),
        Command::Watch(arguments) => watch::run(&arguments),
        Command::Run(arguments) => run::run(&arguments),
        Command::Verify(arguments) => verify::run(&arguments),
        Command::Transform(arguments) => transform::run(&arguments),
        Command::Completions(arguments) => manual::completions(&arguments),
        Command::Man(arguments) => manual::manual(&arguments),
    }
}

fn parse() -> Command {
    let mut error = match Cli::try_parse() {
        Ok(cli) => return cli.command,
        Err(error) => error,
    };
    if let Some(ContextValue::String(first)) = error.get(ContextKind::InvalidSubcommand)
        && first.contains(['.', '/'])
    {
        let tip = format!("a command comes first, as in: herbrand query {first} -g 'p(X)'");
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error.exit()
}

pub fn main() -> ExitCode {
    let outcome = stacker::grow(DEEP_STACK, || run(parse()));
    let outcome = cluster::leave(terminal::flush().map_err(Failure::from).and(outcome));
    supervisor::forbid_ending();
    ExitCode::from(outcome.unwrap_or_else(|failure| failure.report()) as u8)
}
