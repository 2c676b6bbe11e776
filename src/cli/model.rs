//! `herbrand model`

use std::io::Write;
use std::path::PathBuf;

use herbrand::Options;

use super::arguments::{Common, EngineName, depth};
use super::cluster::{Hosts, gives_result};
use super::output::Output;
use super::session::Session;
use super::{Outcome, Status, supervisor, terminal};

/// Print the derived part of the least Herbrand model
#[derive(clap::Args)]
#[command(after_help = "Example:\n  herbrand model rules.pl parent.csv --format facts")]
pub struct Arguments {
    /// Give each atom, stored or derived, with the first power of T_P that holds it
    #[arg(long, conflicts_with = "hosts")]
    stages: bool,
    /// Stop at this power of T_P
    #[arg(long, value_name = "N", value_parser = depth(), conflicts_with = "hosts")]
    depth: Option<u32>,
    /// Say whether the facts in this Prolog file are a model, and whether they are the least one
    #[arg(long, value_name = "FILE", conflicts_with_all = ["stages", "depth", "file", "format", "count", "table", "hosts"])]
    test: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    hosts: Hosts,
}

pub fn run(arguments @ Arguments { output, common, .. }: &Arguments) -> Outcome {
    arguments.hosts.join(&common.limits, EngineName::BottomUp)?;
    let session = Session::open(common)?;
    let _backstop = supervisor::enforce(&common.limits);
    if let Some(file) = &arguments.test {
        let test = session.checked(session.database.test_model(file, &session.options))?;
        writeln!(terminal::Stdout, "{test}")?;
        return Ok(match (test.is_model, test.is_least) {
            (false, _) => Status::Found,
            (true, Some(_)) => Status::Done,
            (true, None) => Status::Open,
        });
    } else if arguments.stages || arguments.depth.is_some() {
        return by_stages(&session, arguments);
    }
    let model = session.checked(session.database.model(&session.options))?;
    let statistics = model.statistics().clone();
    if gives_result() {
        output.send_model(model)?;
    }
    if common.stats {
        terminal::say(statistics);
    }
    Ok(Status::Done)
}

fn by_stages(session: &Session, arguments: &Arguments) -> Outcome {
    let options = arguments.depth.into_iter().fold(session.options.clone(), Options::depth);
    let stages = session.checked(session.database.stages(&options))?;
    let (depth, is_complete) = (stages.depth, stages.is_complete);
    let mut atoms = if arguments.stages { stages.into_stages() } else { stages.into_atoms() };
    arguments.output.send(&mut atoms)?;
    if arguments.common.stats {
        terminal::say(atoms.statistics());
    }
    if !is_complete {
        terminal::say(format_args!("note: the model goes on after stage {depth}; raise --depth to see more"));
    }
    Ok(if is_complete { Status::Done } else { Status::Open })
}
