//! One worker's part of a running stratum.
//!
//! Evaluation is semi-naive: a round gives the rules only the rows that are new since the last one. Every
//! row is tested for novelty by the one shard that owns it, and a pair of rows is joined by the shard that
//! owns their key, when the later of the two arrives. So the result does not depend on when rows travel.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use smallvec::SmallVec;

use super::arrangement::Arrangement;
use super::frame::{BATCH, Frame, gather, pieces};
use super::layout::{Layout, Piece, Start};
use super::pairs::Pairs;
use super::pipeline::Scratch;
use super::post::{Parcel, Port, Post};
use super::slot::Slot;
use super::stirred::Stirred;
use super::{Halt, Job};
use crate::store::Rows;
use crate::term::Word;

/// When a column is carried, so many of its values are finished at once that their rows, and the set
/// that tests them, come to about this many and stay in cache.
const BLOCK_ROWS: usize = 1 << 13;
/// More are taken, within reason, while rounds have fewer rows than this to pay for their overhead.
const ROUND_ROWS: usize = 64;

/// What one rule has done. The time is summed over the workers.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub time: Duration,
    pub rounds: u64,
    /// Before duplicates are dropped.
    pub rows: u64,
}

impl Work {
    fn add(&mut self, Self { time, rounds, rows }: Self) {
        *self = Self { time: self.time + time, rounds: self.rounds.max(rounds), rows: self.rows + rows };
    }
}

/// The outcome of a stratum, or one shard's part of it.
pub struct Fixpoint {
    /// The rows of each member.
    pub relations: Vec<Vec<Rows>>,
    pub rounds: u64,
    /// For each rule.
    pub work: Vec<Work>,
}

impl Fixpoint {
    pub fn merged(mut self, other: Self) -> Self {
        self.relations.iter_mut().zip(other.relations).for_each(|(all, more)| all.extend(more));
        self.work.iter_mut().zip(other.work).for_each(|(all, more)| all.add(more));
        Self { rounds: self.rounds.max(other.rounds), ..self }
    }
}

pub struct Shard {
    layout: Arc<Layout>,
    job: Arc<Job>,
    home: Home,
    arrangements: Vec<Arrangement>,
    /// The arrangements that may have waiting rows.
    stirred: Stirred,
    scratch: Vec<Vec<Scratch>>,
    frame: Frame,
    pairs: Pairs,
    /// For each piece.
    work: Vec<Work>,
    /// For each piece, the latest round in which it ran.
    last_rounds: Vec<u64>,
    rounds: u64,
    /// The facts found since progress was last reported.
    unreported: u64,
}

/// Where derived rows go.
struct Home {
    slots: Vec<Slot>,
    /// The slots that may have fresh rows.
    stirred: Stirred,
    post: Post,
    staged: Rows,
}

impl Shard {
    pub fn new(layout: &Arc<Layout>, job: &Arc<Job>, post: Post) -> Self {
        let slots = layout.slots.iter().map(Slot::new).collect();
        Self {
            home: Home { slots, stirred: Stirred::new(layout.slots.len()), post, staged: Rows::default() },
            arrangements: layout
                .arrangements
                .iter()
                .map(|it| Arrangement::new(&it.key, layout.slots[it.slot].width))
                .collect(),
            stirred: Stirred::new(layout.arrangements.len()),
            scratch: layout.pieces.iter().map(|piece| piece.pipeline.scratch()).collect(),
            frame: Frame::default(),
            pairs: Pairs::default(),
            work: vec![Work::default(); layout.pieces.len()],
            last_rounds: vec![u64::MAX; layout.pieces.len()],
            rounds: 0,
            unreported: 0,
            layout: layout.clone(),
            job: job.clone(),
        }
    }

    /// How many rows are waiting for the next round.
    pub fn pending(&self) -> usize {
        let fresh = self.home.stirred.list.iter().map(|&slot| self.home.slots[slot].fresh.len());
        fresh.chain(self.stirred.list.iter().map(|&number| self.arrangements[number].waiting.len())).sum()
    }

    pub fn receive(&mut self, Parcel { port, rows, .. }: Parcel) {
        match port {
            Port::Slot(slot) => {
                self.home.slots[self.home.stirred.add(slot)].insert(&rows, &self.job.dictionary)
            }
            Port::Arrangement(number) => self.arrangements[self.stirred.add(number)].waiting.adopt(rows),
        }
    }

    /// The rows that belong to other shards.
    pub fn outgoing(&mut self) -> Vec<Parcel> {
        self.home.post.collect()
    }

    /// Runs a piece that scans a finished relation, on some of its rows.
    pub fn seed(&mut self, piece: usize, rows: Range<usize>) -> Result<(), Halt> {
        let layout = self.layout.clone();
        let Start::Scan(relation, _) = &layout.pieces[piece].start else { return Ok(()) };
        self.timed(piece, |shard| shard.feed(piece, relation.rows(), rows))
    }

    /// Lets a round go by in which this shard has no rows.
    pub fn rest(&mut self) {
        self.rounds += 1;
    }

    /// Makes progress: one round or, where nothing is exchanged, all of them.
    pub fn step(&mut self) -> Result<(), Halt> {
        if self.layout.is_carried { self.finish_by_blocks() } else { self.round() }
    }

    fn round(&mut self) -> Result<(), Halt> {
        let layout = self.layout.clone();
        let stirred = self.home.stirred.take().into_iter();
        let deltas: SmallVec<[_; 2]> =
            stirred.map(|slot| (slot, self.home.slots[slot].take_fresh())).collect();
        for (slot, parts) in deltas {
            parts.into_iter().try_for_each(|rows| self.spread(&layout, slot, rows))?;
        }
        for number in self.stirred.take() {
            let parts = self.arrangements[number].waiting.take();
            parts.into_iter().try_for_each(|rows| self.admit(&layout, number, &rows))?;
        }
        self.rounds += 1;
        if self.rounds < 64 || self.rounds.is_multiple_of(64) {
            self.report();
        }
        Ok(self.job.monitor.check()?)
    }

    /// Gives new rows of a slot to the pieces and the arrangements that read it.
    fn spread(&mut self, layout: &Layout, slot: usize, rows: Rows) -> Result<(), Halt> {
        for &piece in &layout.slots[slot].readers {
            self.timed(piece, |shard| shard.feed(piece, &rows, 0..rows.len()))?;
        }
        for &number in &layout.slots[slot].arrangements {
            let waiting = &mut self.arrangements[self.stirred.add(number)].waiting;
            let key = layout.arrangements[number].key.first().copied();
            if key == layout.slots[slot].owner {
                waiting.append(&rows);
            } else {
                self.home.post.route(&rows, key, Port::Arrangement(number), |own| waiting.append(own));
            }
        }
        if slot < layout.members {
            self.unreported += rows.len() as u64;
            self.home.slots[slot].keep(rows);
        }
        Ok(())
    }

    /// Gives rows that have arrived at an arrangement to the pieces that read it.
    fn admit(&mut self, layout: &Layout, number: usize, rows: &Rows) -> Result<(), Halt> {
        let readers = &layout.arrangements[number].readers;
        if readers.iter().any(|&piece| matches!(layout.pieces[piece].start, Start::Join(_))) {
            self.arrangements[number].admit(rows)?;
        }
        readers.iter().try_for_each(|&piece| {
            self.timed(piece, |shard| match layout.pieces[piece].start {
                Start::Join(sides) => {
                    let mut own_sides = (0..2).filter(|&side| sides[side] == number);
                    own_sides.try_for_each(|side| shard.join(piece, rows, side, sides))
                }
                _ => shard.feed(piece, rows, 0..rows.len()),
            })
        })
    }

    fn report(&mut self) {
        let (round, facts) = (self.rounds, std::mem::take(&mut self.unreported));
        self.job.monitor.report(|progress| {
            progress.iter_mut().for_each(|it| (it.round, it.facts) = (it.round.max(round), it.facts + facts));
        });
    }

    /// Computes the fixpoint for a few values of the carried column at a time.
    fn finish_by_blocks(&mut self) -> Result<(), Halt> {
        let layout = self.layout.clone();
        let slots = self.home.slots.iter_mut().zip(&layout.slots);
        let seeds: Vec<Rows> = slots.map(|(slot, shape)| Rows::concat(shape.width, slot.restart())).collect();
        let mut order: Vec<(Word, u32, u32)> = Vec::new();
        for (number, seeds) in seeds.iter().enumerate() {
            let carried = seeds.column(layout.slots[number].owner.unwrap_or(0));
            order.extend(carried.zip(0..).map(|(value, row)| (value, number as u32, row)));
        }
        order.sort_unstable();
        let (mut groups, mut size, mut deepest) = (order.chunk_by(|a, b| a.0 == b.0).peekable(), 1, 0);
        let mut block: Vec<Rows> = seeds.iter().map(|seeds| Rows::new(seeds.width())).collect();
        while groups.peek().is_some() {
            for &(_, slot, row) in groups.by_ref().take(size).flatten() {
                block[slot as usize].push(seeds[slot as usize].row(row as usize));
            }
            for (slot, rows) in block.iter_mut().enumerate().filter(|(_, rows)| !rows.is_empty()) {
                self.home.slots[self.home.stirred.add(slot)].insert(rows, &self.job.dictionary);
                rows.clear();
            }
            self.rounds = 0;
            while self.pending() > 0 {
                self.round()?;
            }
            deepest = deepest.max(self.rounds);
            let rows: usize = self.home.slots.iter().map(Slot::len).sum();
            let wanted = (ROUND_ROWS * self.rounds as usize).clamp(BLOCK_ROWS, 4 * BLOCK_ROWS);
            size = (size * wanted / rows.max(1)).clamp(1, 2 * size);
            self.home.slots.iter_mut().for_each(Slot::settle);
        }
        self.rounds = deepest;
        self.work.iter_mut().for_each(|work| work.rounds = work.rounds.min(deepest));
        Ok(())
    }

    fn timed(&mut self, piece: usize, run: impl FnOnce(&mut Self) -> Result<(), Halt>) -> Result<(), Halt> {
        let started = Instant::now();
        run(self)?;
        let work = &mut self.work[piece];
        work.time += started.elapsed();
        work.rounds += u64::from(std::mem::replace(&mut self.last_rounds[piece], self.rounds) != self.rounds);
        Ok(())
    }

    fn feed(&mut self, piece: usize, rows: &Rows, range: Range<usize>) -> Result<(), Halt> {
        pieces(range, BATCH).try_for_each(|batch| {
            self.frame.load(rows, batch, &self.layout.pieces[piece].columns);
            let Self { layout, job, home, scratch, frame, work, .. } = self;
            home.derive(&layout.pieces[piece], &mut scratch[piece], frame, &mut work[piece], layout, job)
        })
    }

    /// Pairs the new rows of one side with the rows of the other.
    fn join(&mut self, number: usize, new: &Rows, side: usize, sides: [usize; 2]) -> Result<(), Halt> {
        let Self { layout, job, home, scratch, frame, pairs, work, arrangements, .. } = self;
        let (piece, own, other) =
            (&layout.pieces[number], &arrangements[sides[side]], &arrangements[sides[1 - side]]);
        let left_width = arrangements[sides[0]].width();
        // For each column of the frame, whether it comes from the new row, and from where in its row.
        let place = |&column: &usize| match if column < left_width {
            (0, column)
        } else {
            (1, column - left_width)
        } {
            (from, column) if from == side => Some((true, column)),
            (_, column) => other
                .partner_column(column, own)
                .map(|at| (true, at))
                .or(other.position(column).map(|at| (false, at))),
        };
        let places: Vec<(bool, usize)> = piece.columns.iter().filter_map(place).collect();
        frame.columns.resize_with(places.len(), Vec::new);
        pieces(0..new.len(), BATCH).try_for_each(|batch| {
            let found = other.partners(new, batch.clone(), own);
            let new = (new.slice(batch), new.width());
            pairs.each(&found, |picks, matches| {
                frame.clear();
                frame.len = picks.len();
                for (target, &(is_new, at)) in frame.columns.iter_mut().zip(&places) {
                    if is_new {
                        gather(target, new, at, picks)
                    } else {
                        gather(target, other.stored(), at, matches)
                    }
                }
                home.derive(piece, &mut scratch[number], frame, &mut work[number], layout, job)
            })
        })
    }

    /// Keeps the result, and frees the rest.
    pub fn finish(self) -> Fixpoint {
        let mut work = vec![Work::default(); self.layout.rules];
        self.layout.pieces.iter().zip(self.work).for_each(|(piece, done)| work[piece.rule].add(done));
        let relations = self.home.slots.into_iter().take(self.layout.members).map(Slot::finish).collect();
        Fixpoint { relations, rounds: self.rounds.max(1), work }
    }
}

impl Home {
    fn derive(
        &mut self,
        piece: &Piece,
        scratch: &mut [Scratch],
        input: &Frame,
        work: &mut Work,
        layout: &Layout,
        job: &Job,
    ) -> Result<(), Halt> {
        let (target, slot) = (&layout.slots[piece.head], &mut self.slots[self.stirred.add(piece.head)]);
        piece.pipeline.run(scratch, input, job, &mut |frame| {
            work.rows += frame.len as u64;
            frame.store(&piece.pipeline.output, &mut self.staged);
            if piece.is_local {
                slot.insert(&self.staged, &job.dictionary);
            } else {
                self.post.route(&self.staged, target.owner, Port::Slot(piece.head), |own| {
                    slot.insert(own, &job.dictionary)
                });
            }
            Ok(())
        })
    }
}
