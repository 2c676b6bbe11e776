//! `herbrand query`

use herbrand::Options;

use super::arguments::{Common, EngineName, Strategy};
use super::cluster::{Hosts, gives_result};
use super::output::Output;
use super::session::Session;
use super::{Failure, Outcome, Status, supervisor, terminal};

/// Answer a goal
#[derive(clap::Args)]
#[command(after_help = "Example:\n  herbrand query rules.pl parent.csv -g 'ancestor(tom, Who)'")]
pub struct Arguments {
    /// The goal [default: each `?- Goal.` of the programs]
    #[arg(short, long, allow_hyphen_values = true)]
    goal: Vec<String>,
    /// Which engine answers
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineName,
    /// Stop after this many answers
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    strategy: Strategy,
    #[command(flatten)]
    hosts: Hosts,
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.hosts.join(&arguments.common.limits, arguments.engine)?;
    let session = Session::open(&arguments.common)?;
    let options = arguments.strategy.apply(session.options.clone()).engine(arguments.engine.into());
    let options = arguments.limit.into_iter().fold(options, Options::limit);
    let goals = session.goals(&arguments.goal);
    if goals.is_empty() {
        session.checked(session.database.derived_goals())?;
        return Err(Failure::Usage(
            "there is no goal",
            "give one with -g 'p(X)', or write `?- p(X).` in a program",
        ));
    } else if goals.len() > 1 && arguments.output.file.is_some() {
        return Err(Failure::Usage("several goals cannot share one output file", "pick one with -g"));
    }
    for goal in &goals {
        if goals.len() > 1 && gives_result() {
            terminal::say(format_args!("?- {goal}."));
        }
        let _backstop = supervisor::enforce(&arguments.common.limits);
        let mut answers = session.checked(session.database.query_with(goal, &options))?;
        let sent = if gives_result() { arguments.output.send(&mut answers) } else { Ok(()) };
        if arguments.common.stats {
            terminal::say(answers.statistics());
        }
        sent?;
    }
    Ok(Status::Done)
}
