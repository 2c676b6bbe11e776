//! Joining a cluster, and evaluating with or without one.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hashbrown::{HashMap, HashSet};

use super::feeding::Loading;
use super::shares::{Holding, Sharing};
use super::{Database, Engine, Options, Statistics};
use crate::bottom_up::Prepared;
use crate::cluster::{Aspect, Data, Hosts, Member, Share, Team};
use crate::io::Portion;
use crate::program::Query;
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::run::{Monitor, with_deep_stack};
use crate::store::Store;
use crate::term::Functor;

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

    pub(super) fn portion(&self) -> Portion {
        Portion { process: self.process(), processes: self.member.processes() }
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

    /// Fails unless every process has the same constraints and checks for errors.
    pub(super) fn compare_checks(&self, team: &Team, checks: &[&Query]) -> Result<()> {
        let (mut digests, mut hasher) = (team.digests(), DefaultHasher::new());
        with_deep_stack(|| checks.iter().for_each(|check| check.digests(&mut digests).hash(&mut hasher)));
        team.agree(&[Aspect { name: "the program".into(), digest: hasher.finish(), remedy: SAME_PROGRAM }])
    }

    /// The stored relations that a goal and some checks read, with their labels, in the same order in every process.
    pub(super) fn stored_inputs(goal: &Query, checks: &[&Query]) -> Vec<(Functor, String)> {
        let (mut inputs, mut seen) = (Vec::new(), HashSet::new());
        for Query { program, reachable, .. } in [goal].into_iter().chain(checks.iter().copied()) {
            let new = reachable.iter().filter(|&&id| program[id].stored && seen.insert(program[id].functor));
            inputs.extend(new.map(|&id| (program[id].functor, program.label(id))));
        }
        inputs
    }

    /// Loads what a goal and some checks read, and fails unless every process has the same facts.
    pub(super) fn load_jointly(
        &self,
        team: &Team,
        (goal, checks): (&Query, &[&Query]),
        holding: Holding,
        (options, monitor): (&Options, &Monitor),
    ) -> Result<Store> {
        let inputs = Self::stored_inputs(goal, checks);
        let started = inputs.iter().map(|&(it, _)| usize::from(self.catalog.changing().has_started(it)));
        let started = inputs.iter().zip(team.sums(started.collect())?).filter(|&(_, count)| count > 0);
        let portion = Portion { process: team.process(), processes: team.processes() };
        let sharing =
            Sharing { portion, holding, exempt: started.map(|(&(functor, _), _)| functor).collect() };
        let held = self.gathering_warnings(|warnings| {
            let loading = &mut Loading { script: &self.script, threads: options.threads, monitor, warnings };
            let mut loaded = HashMap::<_, _>::from_iter(self.catalog.load(goal, Some(&sharing), loading)?);
            let hold = |&(functor, _): &(Functor, _)| {
                let cached = match loaded.remove(&functor) {
                    Some(cached) => cached,
                    None => self.catalog.in_every_column(functor, sharing.portion_of(functor), loading)?,
                };
                self.catalog.share(functor, cached, &sharing, loading)
            };
            let held = inputs.iter().map(hold).collect::<Result<Vec<_>>>()?;
            team.pool_warnings(warnings).map(|()| held)
        })?;
        let data = held.iter().map(|(rows, digest)| digest.map_or(Data::Whole(rows.rows()), Data::Digest));
        team.compare_data(&Vec::from_iter(inputs.iter().map(|(_, label)| label.clone()).zip(data)))?;
        let mut digests = team.digests();
        let stated = self.script.definitions.iter().map(|definition| digests.of_all(&definition.facts.words));
        let digest = stated.fold(0, u64::wrapping_add);
        team.agree(&[Aspect { name: "the program".into(), digest, remedy: SAME_PROGRAM }])?;
        let (sizes, mut store) =
            (team.sums(held.iter().map(|(rows, _)| rows.len()).collect())?, Store::default());
        for (((functor, _), (rows, digest)), size) in inputs.into_iter().zip(held).zip(sizes) {
            store.insert(functor, rows);
            digest.into_iter().for_each(|_| store.mark_share(functor, size));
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
        let holding = if prepared.needs_whole_tables() { Holding::Whole } else { Holding::Shares };
        let store = match team {
            Some(team) => self.load_jointly(team, (query, &[]), holding, (options, monitor))?,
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
