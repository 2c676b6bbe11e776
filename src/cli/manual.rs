//! `herbrand completions` and `herbrand man`, which describe the command line to other programs.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Cli, Outcome, Status, terminal};

/// Print a script that completes commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(herbrand completions bash)")]
pub struct Completions {
    /// The shell that the script is for
    shell: Shell,
}

/// Print the manual page, or that of one command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  herbrand man query | man -l -")]
pub struct Manual {
    /// The command [default: the list of commands]
    command: Option<String>,
}

pub fn completions(arguments: &Completions) -> Outcome {
    // The generator panics if it cannot write, so it does not get a pipe.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut Cli::command(), "herbrand", &mut script);
    terminal::Stdout.write_all(&script)?;
    Ok(Status::Done)
}

pub fn manual(arguments: &Manual) -> Outcome {
    let mut all = Cli::command();
    all.build();
    let command = match &arguments.command {
        None => &all,
        Some(name) => all.find_subcommand(name).ok_or_else(|| {
            super::Failure::Refusal(format!("there is no command {name}"), "`herbrand help` lists them")
        })?,
    };
    Man::new(command.clone()).render(&mut terminal::Stdout)?;
    Ok(Status::Done)
}
