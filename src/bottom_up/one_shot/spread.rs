//! Running the strata on a cluster.
//!
//! Loading a large table, or running a stratum, leaves each process with a share of a relation. A small relation is
//! then copied to all, and a large one stays spread, to be read as `placement` says. Every process plans from the same
//! figures, and so alike.
//!
//! An error in a rule abandons the attempt, and the processes learn of it together, in [`Spread::settle`]. Nothing
//! else may return early, unless it ends the cluster.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;

use super::placement::{self, Deal, Scattered};
use super::shard::Fixpoint;
use super::{Done, Evaluator, Halt};
use crate::bottom_up::plan::{Estimate, Stratum};
use crate::bottom_up::rules::{Literal, RelId, Rule};
use crate::cluster::{Attempt, Letter, PAGE_ROWS, Team};
use crate::run::Stop;
use crate::store::{Relation, Rows};
use crate::term::owner;

/// A relation with this many rows is not copied. A debug build asks for few, so that tests meet both kinds.
pub const LARGE_RELATION: usize = if cfg!(debug_assertions) { 4 } else { 1 << 16 };
/// What is derived from fewer rows than this is unlikely to be spread evenly.
const FEW_ROWS: usize = 16;

#[derive(Clone)]
pub struct Spread {
    pub team: Team,
    pub attempt: Attempt,
    /// The finished relations of which this process has only a share, with their whole sizes.
    pub sizes: HashMap<RelId, usize>,
    /// The stand-ins that the running stratum reads, each with the column by which it is dealt out.
    pub dealt: HashMap<RelId, usize>,
}

impl Spread {
    pub fn new(team: Team) -> Self {
        Self { attempt: team.attempt(), team, sizes: HashMap::new(), dealt: HashMap::new() }
    }

    /// Waits for the others, and fails unless the work has succeeded everywhere.
    pub fn settle<T>(&self, outcome: Result<T, Halt>) -> Result<T, Halt> {
        match &outcome {
            Err(halt) if !halt.is_error() => return outcome,
            Err(_) => self.attempt.abandon(),
            Ok(_) => {}
        }
        let is_sound = self.team.gather(&outcome.is_ok())?.into_iter().all(|is_ok| is_ok);
        outcome.and_then(|result| if is_sound { Ok(result) } else { Err(Stop::Abandoned.into()) })
    }

    /// The rows of a scanned relation that this process is to start a body from.
    pub fn portion(&self, body: &[Literal], rows: usize) -> Range<usize> {
        if body.iter().filter_map(Literal::as_atom).any(|atom| self.sizes.contains_key(&atom.relation)) {
            return 0..rows;
        }
        let bound = |process: usize| (rows * process).div_ceil(self.team.processes());
        bound(self.team.process())..bound(self.team.process() + 1)
    }

    /// Whether a portion of this many rows is likely to yield no more than a fair share of what the body derives.
    pub fn is_even(&self, body: &[Literal], rows: usize) -> bool {
        let whole = body.first().and_then(Literal::as_atom).and_then(|atom| self.sizes.get(&atom.relation));
        rows >= FEW_ROWS && whole.is_none_or(|&whole| 2 * rows * self.team.processes() <= 3 * whole)
    }

    /// Sends rows to each process, and gives those that have come, in the order of the processes.
    pub fn exchange(&self, width: usize, rows: Vec<Vec<Rows>>) -> Result<Rows, Stop> {
        let letters = self.team.exchange(rows.into_iter().map(|rows| Letter::new(&(), rows)).collect())?;
        Ok(Rows::concat(width, letters.into_iter().flat_map(|letter| letter.rows).collect()))
    }
}

impl Evaluator {
    fn spread(&mut self) -> &mut Spread {
        self.spread.as_mut().expect("the run is on a cluster")
    }

    /// Computes a stratum with the other processes, from inputs that are assembled.
    pub(super) fn together(&mut self, stratum: &Stratum) -> Result<(u64, Vec<Done>), Halt> {
        let job = self.job.clone();
        let is_solitary = stratum.members.iter().any(|&id| job.rules[id].needs_one_process());
        // A copy that is no larger than a share of another input costs less than sending that input's rows to it.
        let largest = stratum.inputs.iter().filter_map(|&input| self.spread_size(input)).max().unwrap_or(0);
        let least = LARGE_RELATION.max(largest / self.spread().team.processes());
        for &input in &stratum.inputs {
            if self.spread_size(input).is_some_and(|size| is_solitary || size < least) {
                self.replicate(input)?;
            }
        }
        let outcome = if is_solitary { self.alone(stratum) } else { self.in_shares(stratum) };
        let done = self.spread().settle(outcome)?;
        let own = stratum.members.iter().map(|id| self.pieces[id].iter().map(Rows::len).sum());
        let own: Vec<usize> = own.collect();
        let all = self.spread().team.gather(&own)?;
        let sizes =
            stratum.members.iter().enumerate().map(|(at, &id)| (id, all.iter().map(|it| it[at]).sum()));
        self.spread().sizes.extend(sizes);
        Ok(done)
    }

    /// Leaves a stratum to the leader, whose share is then the whole.
    fn alone(&mut self, stratum: &Stratum) -> Result<(u64, Vec<Done>), Halt> {
        if !self.spread().team.is_leader() {
            self.pieces.extend(stratum.members.iter().map(|&id| (id, Vec::new())));
            return Ok((0, Vec::new()));
        }
        let spread = self.spread.take();
        let outcome = self.derive(stratum);
        self.spread = spread;
        outcome
    }

    fn in_shares(&mut self, stratum: &Stratum) -> Result<(u64, Vec<Done>), Halt> {
        let mut scattered = Scattered::new();
        for &input in &stratum.inputs {
            if self.spread().sizes.contains_key(&input) {
                let share = self.finished[&input].clone();
                scattered.insert(input, Estimate::of_shares(&share, &self.spread().team)?);
            }
        }
        let mut estimates = self.estimates(stratum, &scattered);
        let planned = self.plan(stratum, &estimates);
        let whole_fold = self.whole_fold(stratum, &planned);
        let needed = match whole_fold {
            Some(fold) => placement::needed_whole_in_fold(&fold.body, &scattered),
            None => planned.iter().flat_map(|(_, rule)| placement::needed_whole(rule, &scattered)).collect(),
        };
        for id in needed {
            if scattered.remove(&id).is_some() {
                self.replicate(id)?;
            }
        }
        let fixpoint = match whole_fold {
            Some(_) => self.fixpoint(stratum, &planned, &estimates),
            None => self.at_stations(stratum, planned.clone(), &scattered, &mut estimates),
        };
        Ok(self.record(stratum, planned, fixpoint?))
    }

    fn at_stations(
        &mut self,
        stratum: &Stratum,
        mut rules: Vec<(RelId, Rule)>,
        scattered: &Scattered,
        estimates: &mut HashMap<RelId, Estimate>,
    ) -> Result<Fixpoint, Halt> {
        let (mut deals, first) = (Vec::<Deal>::new(), self.job.rules.ids().len());
        for (_, rule) in &mut rules {
            placement::place(rule, scattered, &mut |deal| {
                let known = deals.iter().position(|&other| other == deal);
                deals.extend(known.is_none().then_some(deal));
                RelId(first + known.unwrap_or(deals.len() - 1))
            });
        }
        for ((id, column), stand_in) in deals.into_iter().zip((first..).map(RelId)) {
            let dealt = self.deal(id, column)?;
            self.finished.insert(stand_in, Arc::new(Relation::of_distinct(dealt)));
            self.spread().dealt.insert(stand_in, column);
            estimates.insert(stand_in, estimates[&id].clone());
        }
        let fixpoint = self.fixpoint(stratum, &rules, estimates);
        std::mem::take(&mut self.spread().dealt).keys().for_each(|id| _ = self.finished.remove(id));
        fixpoint
    }

    /// Gives every process the whole of a spread relation, with its rows in the same order.
    fn replicate(&mut self, id: RelId) -> Result<(), Stop> {
        let (share, spread) = (self.finished[&id].clone(), self.spread());
        let pages = vec![share.rows().parts(PAGE_ROWS).collect(); spread.team.processes()];
        let whole = spread.exchange(share.rows().width(), pages)?;
        spread.sizes.remove(&id);
        self.finished.insert(id, Arc::new(Relation::of_distinct(whole)));
        Ok(())
    }

    /// The rows of a spread relation whose value in `column` belongs to this process.
    fn deal(&mut self, id: RelId, column: usize) -> Result<Rows, Stop> {
        let (share, spread) = (self.finished[&id].clone(), self.spread());
        let (rows, processes, mut digests) = (share.rows(), spread.team.processes(), spread.team.digests());
        // They travel in waves, so that few are under way at once.
        let mut pages = rows.parts(PAGE_ROWS * processes);
        let most = spread.team.gather(&rows.len())?.into_iter().max().unwrap_or(0);
        let mut dealt = Rows::new(rows.width());
        dealt.expect(most + most / 8);
        for _ in 0..most.div_ceil(PAGE_ROWS * processes) {
            let mut hands = vec![Rows::new(rows.width()); processes];
            for row in pages.next().iter().flat_map(Rows::iter) {
                hands[owner(digests.of(row[column]), processes)].push(row);
            }
            dealt.append(&spread.exchange(rows.width(), hands.into_iter().map(|hand| vec![hand]).collect())?);
        }
        Ok(dealt)
    }
}
