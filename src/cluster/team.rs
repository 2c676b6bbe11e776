//! The processes of a cluster for the length of one call, and what they do together.
//!
//! Every process must take the same steps in the same order, and each step waits for the others. So a team begins
//! by making sure that all have the same task.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::failure::{Report, failure};
use super::{Attempt, Crew, Desk, Letter, Member};
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::run::{Monitor, Stop};
use crate::term::{Dictionary, Digests, Numbering};

pub(super) const LEADER: usize = 0;
/// A request for this service ends them all.
const FAREWELL: usize = usize::MAX;

/// What a process does with one kind of the leader's requests.
pub type Service<'a> = Box<dyn FnMut(Letter) -> Result<Letter, Stop> + 'a>;

#[derive(Clone)]
pub struct Team {
    pub(super) member: Arc<Member>,
    number: u64,
    dictionary: Arc<Dictionary>,
    /// The values of the data, once that has been compared.
    pub(super) common: Arc<OnceLock<Arc<Numbering>>>,
    monitor: Monitor,
    /// The service that its requests are for.
    service: usize,
}

impl Team {
    /// Ends the team before it, and waits for the other processes to begin the same `command`.
    pub fn begin(
        member: &Arc<Member>,
        command: &str,
        dictionary: &Arc<Dictionary>,
        monitor: Monitor,
    ) -> Result<Self> {
        let number = member.teams.fetch_add(1, Relaxed) + 1;
        let team = Self {
            member: member.clone(),
            number,
            dictionary: dictionary.clone(),
            common: Arc::default(),
            monitor,
            service: 0,
        };
        let commands = team.release().and_then(|()| team.gather(&command.to_owned())).map_err(waiting)?;
        if let Some(other) = commands.iter().position(|it| *it != commands[LEADER]) {
            let (first, second) = (&commands[LEADER], &commands[other]);
            let message =
                format!("the command differs: process 0 is to {first}, and process {other} is to {second}");
            return Err(failure(message, "give every process the same command and the same goals"));
        }
        Ok(team)
    }

    /// Waits until every process has finished.
    pub fn leave(member: &Arc<Member>, monitor: Monitor) -> Result<()> {
        Self::begin(member, "finish", &Arc::default(), monitor)?;
        member.lifelines.finish();
        member.alarm().check().map_err(waiting)
    }

    /// Lets go of the processes that serve the leader, and of what the workers have kept.
    fn release(&self) -> Result<(), Stop> {
        if self.member.is_served.swap(false, Relaxed) {
            self.at_service(FAREWELL).correspond(self.to_others(&Letter::default()), Vec::new())?;
        }
        let clear = |desk: &mut Desk| {
            desk.clear();
            Some(())
        };
        self.on_workers(clear).map(drop)
    }

    pub fn process(&self) -> usize {
        self.member.process()
    }

    pub fn is_leader(&self) -> bool {
        self.process() == LEADER
    }

    pub fn processes(&self) -> usize {
        self.member.processes()
    }

    /// How many workers all the processes have.
    pub fn workers(&self) -> usize {
        self.processes() * self.member.threads
    }

    pub fn crew(&self) -> &Crew {
        &self.member.crew
    }

    pub fn dictionary(&self) -> &Arc<Dictionary> {
        &self.dictionary
    }

    pub fn digests(&self) -> Digests {
        Digests::new(self.dictionary.clone(), self.common.get().cloned().unwrap_or_default())
    }

    /// How many bytes this process has sent since it joined.
    pub fn sent(&self) -> u64 {
        self.member.sent.load(Relaxed)
    }

    pub fn attempt(&self) -> Attempt {
        self.member.lifelines.attempt(&self.monitor)
    }

    /// Whether the processes are still at this call.
    pub fn is_together(&self) -> bool {
        self.check().is_ok()
    }

    pub fn check(&self) -> Result<(), Stop> {
        if self.member.teams.load(Relaxed) != self.number {
            let error =
                failure("the cluster has gone on to another call", "use each result before the next call");
            return Err(Stop::Failed(error.into()));
        }
        self.member.alarm().check().and(self.monitor.check())
    }

    /// Ends the cluster for an error, and gives that back.
    pub fn fail(&self, error: Error) -> Error {
        self.member.fail(error)
    }

    pub fn report(&self, error: &Error) -> Report {
        self.member.lifelines.report(error)
    }

    /// As [`Crew::run`].
    pub fn on_workers<R: Send + 'static>(
        &self,
        task: impl Fn(&mut Desk) -> Option<R> + Send + Sync + 'static,
    ) -> Result<Vec<R>, Stop> {
        self.check().and_then(|()| self.crew().run(&|| self.check(), task))
    }

    /// Sends letters to some processes, and then waits for one from each of `senders`.
    pub(super) fn correspond(
        &self,
        mut letters: Vec<(usize, Letter)>,
        senders: Vec<usize>,
    ) -> Result<Vec<Letter>, Stop> {
        self.check()?;
        letters.iter_mut().for_each(|(_, letter)| letter.service = self.service);
        let task = move |desk: &mut Desk| desk.correspond(letters, &senders);
        Ok(self.crew().run_each(&|| self.check(), [task])?.remove(0))
    }

    fn others(&self) -> Vec<usize> {
        self.member.lifelines.hosts.others().collect()
    }

    fn to_others(&self, letter: &Letter) -> Vec<(usize, Letter)> {
        self.others().into_iter().map(|process| (process, letter.clone())).collect()
    }

    /// Gives a letter to each process, and gets one from each, in their order.
    pub fn exchange(&self, letters: Vec<Letter>) -> Result<Vec<Letter>, Stop> {
        let mut letters: Vec<_> = letters.into_iter().enumerate().collect();
        let (_, own) = letters.remove(self.process());
        let mut received = self.correspond(letters, self.others())?;
        received.insert(self.process(), own);
        Ok(received)
    }

    /// The note of each process, in their order.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, note: &T) -> Result<Vec<T>, Stop> {
        self.exchange(vec![Letter::new(note, Vec::new()); self.processes()])?
            .iter()
            .map(Letter::note)
            .collect()
    }

    /// For each of its numbers, the sum over all processes.
    pub fn sums(&self, own: Vec<usize>) -> Result<Vec<usize>> {
        let all = self.gather(&own).map_err(waiting)?;
        Ok((0..own.len()).map(|at| all.iter().filter_map(|numbers| numbers.get(at)).sum()).collect())
    }

    /// Adds to the leader's warnings those that only other processes have, without their places.
    pub fn pool_warnings(&self, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        let gist = |it: &Diagnostic| (it.message().to_owned(), it.remedy().map(str::to_owned));
        let all: Vec<Vec<_>> = self.gather(&warnings.iter().map(gist).collect()).map_err(waiting)?;
        for (message, remedy) in all.into_iter().flatten().filter(|_| self.is_leader()) {
            if warnings.iter().all(|own| own.message() != message) {
                warnings.push(remedy.iter().fold(Diagnostic::warning(message), Diagnostic::with_remedy));
            }
        }
        Ok(())
    }

    /// The error that ends an abandoned attempt: this process's own if it met one, or else another's. Unless
    /// another engine may do better, it ends the cluster.
    pub fn blame(&self, own: Option<Error>) -> Error {
        let reports = match self.gather(&own.as_ref().map(|error| self.report(error))) {
            Ok(reports) => reports,
            Err(stop) => return own.unwrap_or_else(|| waiting(stop)),
        };
        let is_mild = |report: &Report| report.to_error().kind() == ErrorKind::Unsupported;
        let worst =
            reports.into_iter().flatten().min_by_key(is_mild).expect("somebody abandoned the attempt");
        let error = own.filter(|own| is_mild(&self.report(own)) == is_mild(&worst));
        let error = error.unwrap_or_else(|| worst.to_error());
        if is_mild(&worst) { error } else { self.member.lifelines.raise(error, worst) }
    }

    /// On the other processes: passes each of the leader's requests to the service of its number, until the leader
    /// begins another team.
    pub fn serve<'a>(&self, services: impl IntoIterator<Item = (usize, Service<'a>)>) -> Result<()> {
        let (mut services, mut reply) = (BTreeMap::from_iter(services), Vec::new());
        loop {
            let request = self.correspond(reply, vec![LEADER]).map_err(waiting)?.remove(0);
            let Some(service) = services.get_mut(&request.service) else { return Ok(()) };
            reply = vec![(LEADER, service(request).map_err(|stop| stop.during("working for process 0"))?)];
        }
    }

    /// The same team, with its requests going to the service of this number.
    pub fn at_service(&self, service: usize) -> Self {
        Self { service, ..self.clone() }
    }

    /// On the leader: notes that the other processes are about to `serve` it.
    pub fn expect_service(&self) {
        self.member.is_served.store(true, Relaxed);
    }

    /// The leader's side of `serve`: asks every other process, does `meanwhile`, and gives their replies.
    pub fn ask<T>(
        &self,
        request: &Letter,
        meanwhile: impl FnOnce() -> Result<T, Stop>,
    ) -> Result<(T, Vec<Letter>), Stop> {
        self.correspond(self.to_others(request), Vec::new())?;
        Ok((meanwhile()?, self.correspond(Vec::new(), self.others())?))
    }
}

pub(super) fn waiting(stop: Stop) -> Error {
    stop.during("waiting for the other processes")
}
