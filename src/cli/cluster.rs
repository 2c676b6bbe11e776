//! `--hosts` and `--process`: taking part in a cluster from the start of a command to its end.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Duration;

use herbrand::{Cluster, ErrorKind, Options};

use super::arguments::{EngineName, Limits, seconds};
use super::{Failure, Outcome, Status, supervisor};

/// How often a process that may be waiting for its input looks whether the cluster has failed.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

static JOINED: OnceLock<Cluster> = OnceLock::new();

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Several machines")]
pub struct Hosts {
    /// A file with the host:port of each process, one to a line
    #[arg(long, value_name = "FILE", requires = "process")]
    hosts: Option<PathBuf>,
    /// Which line of that file this process is, from 0. Process 0 gives the result
    #[arg(long, value_name = "N", requires = "hosts")]
    process: Option<usize>,
    /// How long to wait for the other processes to start
    #[arg(long, value_name = "SECONDS", requires = "hosts", value_parser = seconds, default_value = "30")]
    wait: Duration,
}

impl Hosts {
    /// Joins the cluster, if there is one. It comes before the sources are read, so that all hear of a mistake.
    pub fn join(&self, limits: &Limits, engine: EngineName) -> Outcome<()> {
        let Some((hosts, process)) = self.hosts.as_ref().zip(self.process) else { return Ok(()) };
        if matches!(engine, EngineName::TopDown) {
            return Err(Failure::Usage(
                "the top-down engine runs in one process",
                "leave out --hosts or --engine",
            ));
        }
        let cluster =
            Cluster::join(hosts, process, self.wait, &limits.options().control(supervisor::supervise()))?;
        let cluster = JOINED.get_or_init(|| cluster);
        supervisor::before_ending(|reason| {
            JOINED.get().into_iter().for_each(|it| it.abort(ErrorKind::Limit, reason))
        });
        std::thread::spawn(|| {
            loop {
                std::thread::sleep(POLL_INTERVAL);
                if let Some(error) = cluster.failure() {
                    let failure = Failure::from(error);
                    supervisor::end_soon(&failure.to_string(), failure.status());
                }
            }
        });
        Ok(())
    }
}

pub fn joined() -> Option<&'static Cluster> {
    JOINED.get()
}

/// Adds the cluster that has been joined, if any.
pub fn apply(options: Options) -> Options {
    JOINED.get().into_iter().fold(options, Options::cluster)
}

/// Whether the result is this process's to give.
pub fn gives_result() -> bool {
    JOINED.get().is_none_or(|cluster| cluster.process() == 0)
}

/// Tells the other processes how the command has ended, and waits for them if it went well.
pub fn leave(outcome: Outcome) -> Outcome {
    let Some(cluster) = JOINED.get() else { return outcome };
    match outcome {
        Err(failure) if failure.status() != Status::Done => {
            let kind = if failure.status() == Status::Open { ErrorKind::Limit } else { ErrorKind::Runtime };
            cluster.abort(kind, failure.summary());
            Err(failure)
        }
        _ => cluster.leave().map_err(Failure::from).and(outcome),
    }
}
