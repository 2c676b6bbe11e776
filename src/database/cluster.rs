//! Joining a cluster, and evaluating with or without one.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hashbrown::HashMap;

use super::catalog::Reading;
use super::feeding::Loading;
use super::{Database, Engine, Options, Statistics};
use crate::bottom_up::Prepared;
use crate::cluster::{Aspect, Data, Hosts, Member, Share, Team};
use crate::io::Portion;
use crate::program::{PredId, Query};
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::run::{Monitor, with_deep_stack};
use crate::store::Store;

/// This process's place among several that evaluate together. Clones refer to the same place.
///
/// Every process joins, builds the same [`Database`], and makes the same calls with [`Options::cluster`]. Process 0
/// gets the results. On the others each call lasts until process 0 makes its next, and gives no answers. An error
/// in such a call ends the cluster, and reaches every process. The traffic is not encrypted.
///
/// ```no_run
/// use herbrand::{Cluster, Database, Options};
///
/// # let process = 0;
/// let cluster = Cluster::join("hosts.txt", process, std::time::Duration::from_secs(30), &Options::default())?;
/// let mut db = Database::new();
/// db.add_source("paths.pl")?;
/// let paths = db.query_with("path(X, Y)", &Options::default().cluster(&cluster))?.total()?;
/// cluster.leave()?;
/// # Ok::<(), herbrand::Error>(())
/// ```
#[derive(Clone)]
pub struct Cluster {
    pub(super) member: Arc<Member>,
    /// Those that it was joined with.
    options: Box<Options>,
}

impl Cluster {
    /// Listens at line `process` of a file with one `host:port` on each line, counted from 0, and waits for the other
    /// processes. The options give the limits on waiting, and the number of workers: the least that any process has.
    pub fn join(hosts: impl AsRef<Path>, process: usize, wait: Duration, options: &Options) -> Result<Self> {
        let hosts = Hosts::read(hosts.as_ref(), process)?;
        let member = Member::join(hosts, options.threads, wait, |alarm| options.monitor_within(Some(alarm)))?;
        Ok(Self { member: Arc::new(member), options: Box::new(options.untimed()) })
    }

    /// The number of this process.
    pub fn process(&self) -> usize {
        self.member.process()
    }

    /// Why the cluster has ended early, if it has.
    pub fn failure(&self) -> Option<Error> {
        self.member.alarm().check().err().map(|stop| stop.during("waiting"))
    }

    /// Waits until every process has finished. Only then is it known that all have succeeded.
    pub fn leave(&self) -> Result<()> {
        Team::leave(&self.member, self.options.monitor()).map_err(|error| self.member.fail(error))
    }

    /// Stops every process with an error. Dropping the cluster without leaving does so too, but gives no reason.
    pub fn abort(&self, kind: ErrorKind, reason: &str) {
        self.member.abort(Error::new(kind, Diagnostic::error(reason)));
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Cluster").field("process", &self.process()).finish_non_exhaustive()
    }
}

/// What the processes keep of the large stored relations.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holding {
    Whole,
    Shares,
    /// As `Shares`, with every column, since a change names whole rows.
    Followed,
}

const SAME_PROGRAM: &str = "give every process the same program files and macros";

impl Database {
    /// Makes a call that all the processes of a cluster make, if the options name one. `command` completes "to …".
    pub(super) fn jointly<T>(
        &self,
        command: &str,
        (options, monitor): (&Options, &Monitor),
        call: impl FnOnce(Option<&Team>) -> Result<T>,
    ) -> Result<T> {
        let Some(Cluster { member, .. }) = &options.cluster else { return call(None) };
        let team = Team::begin(member, command, &self.dictionary, monitor.clone());
        team.and_then(|team| call(Some(&team))).map_err(|error| member.fail(error))
    }

    /// Fails unless every process has the same program and goal, and would go about it in the same way.
    pub(super) fn compare_programs(
        &self,
        team: Option<&Team>,
        query: &Query,
        options: &Options,
    ) -> Result<()> {
        let Some(team) = team else { return Ok(()) };
        let (mut digests, mut hasher) = (team.digests(), DefaultHasher::new());
        let [program, goal] = with_deep_stack(|| query.digests(&mut digests));
        (options.engine as u8, options.prefers_top_down(), options.limit, options.bottom_up().goal_directed)
            .hash(&mut hasher);
        team.agree(&[
            Aspect { name: "the program".into(), digest: program, remedy: SAME_PROGRAM },
            Aspect {
                name: "the goal".into(),
                digest: goal,
                remedy: "give every process the same goal or, for `run`, the same .output directives",
            },
            Aspect {
                name: "an option".into(),
                digest: hasher.finish(),
                remedy: "run the same command everywhere",
            },
        ])
    }

    /// How the processes can hold what the query reads. What has been edited, or lies in a database file, is whole.
    pub(super) fn holding(&self, team: &Team, query: &Query, wish: Holding) -> Result<Holding> {
        let changing = query.inputs().into_iter().filter(|&functor| self.catalog.changing().has(functor));
        Ok(if team.sum(changing.count())? > 0 { Holding::Whole } else { wish })
    }

    /// Loads what the query reads, and fails unless every process has the same facts.
    pub(super) fn load_jointly(
        &self,
        team: &Team,
        query: &Query,
        holding: Holding,
        (options, monitor): (&Options, &Monitor),
    ) -> Result<Store> {
        let (mut store, shared) = if holding == Holding::Whole {
            (self.store(query, options, monitor)?, HashMap::new())
        } else {
            let portion = Portion { process: team.process(), processes: team.processes() };
            let reading =
                if holding == Holding::Followed { Reading::AllColumns } else { Reading::NeededColumns };
            self.gathering_warnings(|warnings| {
                let loading =
                    &mut Loading { script: &self.script, threads: options.threads, monitor, warnings };
                let shares = self.catalog.shares(query, (portion, reading), loading)?;
                team.pool_warnings(warnings).map(|()| shares)
            })?
        };
        let mut digests = team.digests();
        let stated = self.script.definitions.iter().map(|definition| digests.of_all(&definition.facts.words));
        let digest = stated.fold(0, u64::wrapping_add);
        let data = |&id: &PredId| {
            let functor = query.program[id].functor;
            let whole = Data::Whole(store.get(functor)?.rows());
            Some((
                query.program.label(id),
                shared.get(&functor).map_or(whole, |&digest| Data::Digest(digest)),
            ))
        };
        team.compare_data(&query.reachable.iter().filter_map(data).collect::<Vec<_>>())?;
        team.agree(&[Aspect { name: "the program".into(), digest, remedy: SAME_PROGRAM }])?;
        for functor in query.reachable.iter().map(|&id| query.program[id].functor) {
            if shared.contains_key(&functor) && !store.is_share(functor) {
                store.mark_share(functor, team.sum(store.size(functor))?);
            }
        }
        Ok(store)
    }

    /// Loads what the query reads, and computes the prepared targets. With a team, only the leader gets their rows.
    pub(super) fn evaluate(
        &self,
        prepared: &Prepared,
        query: &Query,
        (options, monitor): (&Options, &Monitor),
        team: Option<&Team>,
    ) -> Result<(Vec<Share>, Statistics)> {
        let started = Instant::now();
        let wish = if prepared.needs_whole_tables() { Holding::Whole } else { Holding::Shares };
        let store = match team {
            Some(team) => {
                self.load_jointly(team, query, self.holding(team, query, wish)?, (options, monitor))?
            }
            None => self.store(query, options, monitor)?,
        };
        let mut statistics = Statistics::new(Engine::BottomUp, started.elapsed());
        let evaluation = with_deep_stack(|| prepared.evaluate_with(team, query, &store, monitor))?;
        (statistics.run, statistics.details) = (started.elapsed() - statistics.load, evaluation.report);
        let relations = prepared.widths().zip(evaluation.relations);
        let Some(team) = team else {
            return Ok((relations.map(|(width, parts)| Share::whole(width, parts)).collect(), statistics));
        };
        let (process, processes, sent) = (team.process(), team.processes(), team.sent());
        statistics.details += &format!("process {process} of {processes}: {sent} bytes sent\n");
        self.dictionary.require_room()?;
        Ok((team.deliver(relations.collect(), options.threads)?, statistics))
    }

    /// Warns that the other processes have no part in what follows.
    pub(super) fn warn_of_solitude(&self, reason: &str) {
        let warning = Diagnostic::warning("process 0 does this alone").with_note(reason);
        self.gathering_warnings(|warnings| warnings.push(warning));
    }
}
