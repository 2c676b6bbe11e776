//! Running the shards of a stratum to their fixpoint.
//!
//! Each shard is one timely operator, whose output goes round a loop and through an exchange back to its
//! input. Time is the round. A shard goes on with the rows that it has, unless the layout needs rounds: then it runs
//! round `r` once no row for it can still be under way. The dataflow ends when no shard has a row left.
//!
//! An exchange costs more than a small round does, so until one is large the shards take turns on the calling
//! thread. Small programs and long, thin recursions never start a worker.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use timely::communication::Allocator;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::generic::Operator;
use timely::dataflow::operators::{Capability, ConnectLoop, Feedback};
use timely::worker::Worker;

use super::frame::{BATCH, pieces};
use super::layout::{Layout, Start};
use super::post::{Parcel, Post};
use super::shard::{Fixpoint, Shard};
use super::{Evaluator, Halt, Job};
use crate::cluster::{Attempt, Crew, Desk, Route, Team};
use crate::run::spawn_all;

/// A round with this many rows is worth the workers. A debug build asks for few, so that tests use them.
const LARGE_ROUND: usize = if cfg!(debug_assertions) { 4 } else { 1024 };
/// With a carried column each row may start a long recursion, so fewer are enough.
const LARGE_START: usize = if cfg!(debug_assertions) { 4 } else { 16 };

/// What the workers of one stratum share.
struct Shared {
    /// The first round's work: a piece, and some rows of the relation that it scans.
    morsels: Vec<(usize, Range<usize>)>,
    taken: AtomicUsize,
    /// Once it is set, every shard drops its work, and so the dataflow drains.
    halt: OnceLock<Halt>,
    /// Abandoning it does the same in the other processes.
    attempt: Option<Attempt>,
    /// Whether a shard goes on with the rows that it has, while more for the same round may be under way.
    is_eager: bool,
}

impl Shared {
    fn next_morsel(&self) -> Option<(usize, Range<usize>)> {
        self.morsels.get(self.taken.fetch_add(1, Relaxed)).cloned()
    }
}

pub fn run(layout: Layout, evaluator: &Evaluator) -> Result<Fixpoint, Halt> {
    let (layout, Evaluator { job, threads, spread, .. }) = (Arc::new(layout), evaluator);
    let scans = layout.pieces.iter().enumerate().filter_map(|(number, piece)| match &piece.start {
        Start::Scan(_, rows) => Some((number, rows.clone())),
        _ => None,
    });
    let morsels = scans.flat_map(|(piece, rows)| {
        let size = (rows.len() / threads / 16).clamp(1, 16 * BATCH);
        pieces(rows, size).map(move |rows| (piece, rows))
    });
    let (attempt, taken, halt) = (spread.as_ref().map(|it| it.attempt.clone()), 0.into(), OnceLock::new());
    let is_eager = !layout.needs_rounds();
    let shared = Arc::new(Shared { morsels: morsels.collect(), taken, halt, attempt, is_eager });
    let parts = match spread {
        Some(spread) => on_cluster(&spread.team, layout, job.clone(), shared.clone())?,
        None => {
            let shard = |index| Shard::new(&layout, job, Post::new(index, *threads, None));
            let mut shards: Vec<Shard> = (0..*threads).map(shard).collect();
            let starts_large = *threads > 1 && layout.first_round >= 8.0 * LARGE_ROUND as f64;
            if !starts_large && take_turns(&mut shards, &shared, &layout)? {
                shards.into_iter().map(Shard::finish).collect()
            } else {
                on_workers(shards, &shared)
            }
        }
    };
    let whole = parts.into_iter().reduce(Fixpoint::merged).expect("there is a shard");
    shared.halt.get().cloned().map_or(Ok(whole), Err)
}

/// Runs the shards on this thread while their rounds are small, and says whether that finished them.
fn take_turns(shards: &mut [Shard], shared: &Shared, layout: &Layout) -> Result<bool, Halt> {
    let deliver = |shards: &mut [Shard], from: usize| {
        shards[from].outgoing().into_iter().for_each(|parcel| shards[parcel.to].receive(parcel))
    };
    while let Some((piece, rows)) = shared.next_morsel() {
        shards[0].seed(piece, rows)?;
        deliver(shards, 0);
    }
    let large = if layout.is_carried { LARGE_START } else { LARGE_ROUND };
    loop {
        match shards.iter().map(Shard::pending).sum::<usize>() {
            0 => return Ok(true),
            pending if pending >= large && shards.len() > 1 => return Ok(false),
            _ => {}
        }
        for shard in &mut *shards {
            if shard.pending() > 0 { shard.step()? } else { shard.rest() }
        }
        (0..shards.len()).for_each(|index| deliver(shards, index));
    }
}

/// The calling thread is the first worker, which lets that one reuse the memory that loading has freed.
fn on_workers(shards: Vec<Shard>, shared: &Arc<Shared>) -> Vec<Fixpoint> {
    let channels = Crew::channels(shards.len());
    spawn_all(shards.into_iter().zip(channels).collect(), |(shard, channels)| {
        let mut desk = Desk::new(Allocator::Process(channels.build()), Arc::default());
        work(shard, &mut desk, shared).expect("nobody dismisses these workers")
    })
}

fn on_cluster(
    team: &Team,
    layout: Arc<Layout>,
    job: Arc<Job>,
    shared: Arc<Shared>,
) -> Result<Vec<Fixpoint>, Halt> {
    let digests = team.digests();
    Ok(team.on_workers(move |desk| {
        let post = Post::new(desk.worker.index(), desk.worker.peers(), Some(digests.clone()));
        work(Shard::new(&layout, &job, post), desk, &shared)
    })?)
}

/// Runs one shard as an operator, until the dataflow ends. `None` if the worker is dismissed before that.
fn work(shard: Shard, desk: &mut Desk, shared: &Arc<Shared>) -> Option<Fixpoint> {
    let (owned, shared) = (Rc::new(RefCell::new(shard)), shared.clone());
    let shard = owned.clone();
    let by_owner =
        Route { destination: |parcel: &Parcel| parcel.to as u64, translator: desk.translator.clone() };
    desk.worker.dataflow::<u64, _, _>(|scope| {
        let (next_round, parcels) = scope.feedback::<Vec<Parcel>>(1);
        let derived = parcels.unary_frontier::<CapacityContainerBuilder<Vec<Parcel>>, _, _, _>(
            by_owner,
            "Shard",
            |start, info| {
                let again = scope.activator_for(info.address);
                // The round that this shard has rows for, if any.
                let mut round: Option<Capability<u64>> = Some(start);
                move |(input, frontier), output| {
                    let mut shard = shard.borrow_mut();
                    input.for_each(|time, parcels| {
                        parcels.drain(..).for_each(|parcel| shard.receive(parcel));
                        if let Some(arrived) = time
                            .retain_least(0)
                            .filter(|new| round.as_ref().is_none_or(|old| new.time() < old.time()))
                        {
                            round = Some(arrived);
                        }
                    });
                    let Some(mut now) =
                        round.take_if(|now| shared.is_eager || !frontier.less_equal(now.time()))
                    else {
                        return;
                    };
                    // Round 0 goes a morsel at a time, so that rows are received while others are made.
                    let morsel = if *now.time() == 0 { shared.next_morsel() } else { None };
                    let outcome = match morsel.clone() {
                        _ if shared.halt.get().is_some() => return,
                        Some((piece, rows)) => shard.seed(piece, rows),
                        None if *now.time() == 0 => Ok(()),
                        None => shard.step(),
                    };
                    if let Err(halt) = outcome {
                        shared.halt.get_or_init(|| halt);
                        shared.attempt.iter().for_each(Attempt::abandon);
                        return;
                    }
                    output.session(&now).give_iterator(shard.outgoing().into_iter());
                    if morsel.is_some() || shard.pending() > 0 {
                        now.downgrade(&(now.time() + u64::from(morsel.is_none())));
                        round = Some(now);
                        again.activate();
                    }
                }
            },
        );
        derived.connect_loop(next_round);
    });
    desk.step_while(Worker::has_dataflows)?;
    Some(Rc::into_inner(owned).expect("a finished dataflow has dropped its operators").into_inner().finish())
}
