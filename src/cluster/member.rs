//! One process's place in a cluster, from joining to leaving.

use std::io;
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use timely::communication::allocator::zero_copy::initialize::{
    CommsGuard, initialize_networking_from_sockets,
};
use timely::communication::{Allocator, Hooks};

use super::failure::failure;
use super::lifeline::Lifelines;
use super::mail::Mailbox;
use super::meeting::{Met, meet};
use super::wire::Wire;
use super::{Crew, Hosts};
use crate::report::{Error, Result};
use crate::run::Monitor;

pub struct Member {
    pub(super) lifelines: Arc<Lifelines>,
    /// How many workers each process has.
    pub(super) threads: usize,
    /// How many teams there have been.
    pub(super) teams: AtomicU64,
    /// Whether the other processes wait for the leader's requests.
    pub(super) is_served: AtomicBool,
    pub(super) sent: Arc<AtomicU64>,
    pub(super) crew: Crew,
    /// Dropping it waits for timely's network threads, which end after the crew.
    _network: CommsGuard,
}

impl Member {
    /// `limits` makes the monitor for the wait, given the alarm that it is to heed.
    pub fn join(
        hosts: Hosts,
        threads: usize,
        wait: Duration,
        limits: impl Fn(&Monitor) -> Monitor,
    ) -> Result<Self> {
        let lifelines = Lifelines::new(hosts);
        let member = meet(&lifelines, threads, wait, &limits(&lifelines.alarm)).and_then(|met| {
            Self::start(met, lifelines.clone()).map_err(|error| {
                failure(
                    format!("cannot start the workers: {error}"),
                    "raise the limits on threads and open files",
                )
            })
        });
        member.map_err(|error| lifelines.fail(error)).inspect_err(|_| lifelines.close())
    }

    fn start(Met { wires, threads }: Met, lifelines: Arc<Lifelines>) -> io::Result<Self> {
        let (teams, is_served, sent): (_, _, Arc<AtomicU64>) = Default::default();
        let wire = |(peer, stream): (usize, Option<TcpStream>)| {
            Some(Wire::new(stream?, peer, lifelines.clone(), sent.clone()))
        };
        let (wires, own) = (wires.into_iter().enumerate().map(wire).collect(), lifelines.hosts.own);
        let (builders, network) = initialize_networking_from_sockets(
            Crew::channels(threads),
            wires,
            own,
            threads,
            Hooks::default(),
        )?;
        let crew = Crew::start(builders.into_iter().map(|builder| || Allocator::Tcp(builder.build())))?;
        let furnished = crew.run(&|| Ok(()), move |desk| {
            desk.mailbox = Some(Mailbox::new(&desk.worker, threads));
            Some(())
        });
        furnished.map_err(io::Error::other)?;
        Ok(Self { lifelines, threads, teams, is_served, sent, crew, _network: network })
    }

    pub fn processes(&self) -> usize {
        self.lifelines.hosts.len()
    }

    pub fn process(&self) -> usize {
        self.lifelines.hosts.own
    }

    /// It stops when the cluster fails.
    pub fn alarm(&self) -> &Monitor {
        &self.lifelines.alarm
    }

    /// Ends the cluster for an error, and gives that back.
    pub fn fail(&self, error: Error) -> Error {
        self.lifelines.fail(error)
    }

    /// As `fail`, and waits a moment for the others to hear of it.
    pub fn abort(&self, error: Error) {
        self.fail(error);
        self.lifelines.close();
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        let name = self.lifelines.hosts.name(self.process());
        self.abort(failure(format!("{name} ended before the others"), "see its messages"));
    }
}
