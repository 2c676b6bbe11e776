//! `herbrand run`

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use herbrand::Database;

use super::arguments::{EngineName, Limits, Souffle};
use super::cluster::{self, Hosts};
use super::{Outcome, Status, supervisor, terminal};

/// Run a Soufflé program, and write what its .output and .printsize directives ask for
#[derive(clap::Args)]
#[command(after_help = "Example:\n  herbrand run analysis.dl -F facts -D results")]
pub struct Arguments {
    /// The program
    program: PathBuf,
    /// The folder for output files, or - for standard output [default: .]
    #[arg(short = 'D', long, value_name = "DIR", allow_hyphen_values = true)]
    output_dir: Option<PathBuf>,
    /// Show no warnings
    #[arg(short = 'w', long)]
    no_warn: bool,
    #[command(flatten)]
    souffle: Souffle,
    #[command(flatten)]
    limits: Limits,
    /// Report the times and the work done, on standard error
    #[arg(long)]
    stats: bool,
    /// Soufflé's options that only choose how it computes
    #[arg(short = 'c', long, hide = true)]
    compile: bool,
    #[arg(short = 'm', long, hide = true)]
    magic_transform: Option<String>,
    #[arg(long, hide = true)]
    no_preprocessor: bool,
    #[command(flatten)]
    hosts: Hosts,
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.hosts.join(&arguments.limits, EngineName::BottomUp)?;
    let options =
        cluster::apply(arguments.limits.options().control(supervisor::supervise()).output(terminal::Stdout));
    // Freeing a large database takes time that the end of the process does not.
    let mut database = ManuallyDrop::new(Database::new());
    database.set_souffle_options(
        arguments.output_dir.iter().fold(arguments.souffle.options(), |it, dir| it.output_folder(dir)),
    );
    let warn = |database: &Database| {
        database.take_warnings().into_iter().filter(|_| !arguments.no_warn).for_each(terminal::say)
    };
    let _backstop = supervisor::enforce(&arguments.limits);
    supervisor::tidy(arguments.output_dir.as_deref().unwrap_or(Path::new(".")));
    let added = database.add_souffle(&arguments.program);
    warn(&database);
    let statistics = added.and_then(|()| database.run_souffle(&options));
    warn(&database);
    let statistics = statistics?;
    if arguments.stats {
        terminal::say(statistics);
    }
    Ok(Status::Done)
}
