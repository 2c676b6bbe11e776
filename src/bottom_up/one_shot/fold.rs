//! Aggregation: of a whole body at once on all threads, or for the keys that reach it in a pipeline.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::compile::Compiler;
use super::frame::{BATCH, Frame, Operand, pieces};
use super::key_map::KeyMap;
use super::pipeline::{Pipeline, Scratch, at};
use super::{Evaluator, Halt, Job, Spread};
use crate::bottom_up::rules::{Fold, Literal, Operation};
use crate::builtin::Accumulator;
use crate::report::Span;
use crate::run::spawn_all;
use crate::store::Rows;
use crate::term::{Dictionary, Word, owner};

/// A worker forgets the results that it has computed once it holds them for this many keys.
const REMEMBERED_KEYS: usize = 1 << 22;

/// What is folded, and how.
#[derive(Clone)]
pub struct Folding {
    pub operation: Operation,
    pub total: bool,
    pub span: Span,
}

/// A fold under way. It takes rows that end in a value; what comes before is the group.
struct Groups<'a> {
    folding: &'a Folding,
    dictionary: &'a Dictionary,
    groups: KeyMap,
    accumulators: Vec<Accumulator>,
    only: Vec<Word>,
    staged: Rows,
}

impl<'a> Groups<'a> {
    fn new(folding: &'a Folding, width: usize, dictionary: &'a Dictionary) -> Self {
        let (accumulators, only, staged) = Default::default();
        Self { folding, dictionary, groups: KeyMap::new(width), accumulators, only, staged }
    }

    fn open(&mut self, group: &[Word]) -> usize {
        let number = self.groups.number(group);
        match self.folding.operation {
            Operation::Aggregate(aggregator) if number == self.accumulators.len() => {
                self.accumulators.push(Accumulator::new(aggregator))
            }
            Operation::Only if number == self.only.len() => self.only.push(Word::VACANT),
            _ => {}
        }
        number
    }

    fn add(&mut self, group: &[Word], value: Word) -> Result<(), Halt> {
        let number = self.open(group);
        match self.folding.operation {
            Operation::Aggregate(_) => {
                self.accumulators[number].add(value, self.dictionary).map_err(at(&self.folding.span))
            }
            Operation::Only
                if [Word::VACANT, value].contains(&std::mem::replace(&mut self.only[number], value)) =>
            {
                Ok(())
            }
            Operation::Only => Err(Halt::Ambiguous(self.folding.span.clone())),
        }
    }

    fn add_all(&mut self, frame: &Frame, output: &[Operand]) -> Result<(), Halt> {
        let mut staged = std::mem::take(&mut self.staged);
        frame.store(output, &mut staged);
        staged.iter().try_for_each(|row| self.add(&row[..row.len() - 1], row[row.len() - 1]))?;
        self.staged = staged;
        Ok(())
    }

    fn merge(&mut self, other: &Groups) -> Result<(), Halt> {
        for (group, accumulator) in other.groups.keys().iter().zip(&other.accumulators) {
            let number = self.open(group);
            self.accumulators[number].merge(accumulator, self.dictionary);
        }
        other.groups.keys().iter().zip(&other.only).try_for_each(|(group, &value)| self.add(group, value))
    }

    /// Sends each group to the process that owns it, and merges those that come. One travels as a column of
    /// words: the length of its state, the group and the state.
    fn regroup(self, spread: &Spread) -> Result<Self, Halt> {
        let (width, processes, mut digests) =
            (self.groups.keys().width(), spread.team.processes(), spread.team.digests());
        let mut outgoing = vec![Vec::new(); processes];
        let states =
            self.accumulators.iter().map(Accumulator::encode).chain(self.only.iter().map(|&it| vec![it]));
        for (group, state) in self.groups.keys().iter().zip(states) {
            let words = [&[Word::from_bits(state.len() as u32)], group, &state];
            outgoing[owner(digests.of_all(group), processes)].extend(words.into_iter().flatten());
        }
        let received =
            spread.exchange(1, outgoing.into_iter().map(|it| vec![Rows::from_words(1, it)]).collect())?;
        let (mut merged, mut rest) = (Groups::new(self.folding, width, self.dictionary), received.words());
        while let Some((length, more)) = rest.split_first() {
            let (group, more) = more.split_at(width);
            let (state, after) = more.split_at(length.bits() as usize);
            match self.folding.operation {
                Operation::Only => merged.add(group, state[0])?,
                Operation::Aggregate(aggregator) => {
                    let number = merged.open(group);
                    merged.accumulators[number]
                        .merge(&Accumulator::decode(aggregator, state), self.dictionary);
                }
            }
            rest = after;
        }
        Ok(merged)
    }

    /// Each group that has a result, with that result.
    fn finish(self) -> Result<Rows, Halt> {
        let finished = self.accumulators.into_iter().map(|accumulator| accumulator.finish(self.dictionary));
        let mut rows = Rows::new(self.groups.keys().width() + 1);
        for (group, result) in
            self.groups.keys().iter().zip(finished.chain(self.only.iter().map(|&only| Ok(Some(only)))))
        {
            if let Some(result) = result.map_err(at(&self.folding.span))? {
                rows.push(&group.iter().copied().chain([result]).collect::<smallvec::SmallVec<[_; 8]>>());
            }
        }
        Ok(rows)
    }
}

/// The groups and results of a fold that has no inputs.
pub fn whole(fold: &Fold, vars: u32, evaluator: &Evaluator) -> Result<Rows, Halt> {
    let (job, mut compiler) = (&*evaluator.job, Compiler::new(evaluator, vars));
    let (folding, body, output) = compiler.folding(fold);
    let unassembled = body
        .first()
        .and_then(Literal::as_atom)
        .and_then(|it| Some((it, evaluator.pieces.get(&it.relation)?)));
    let relation;
    let (parts, (columns, pipeline)): (Vec<_>, _) = match unassembled {
        Some((atom, parts)) => (
            parts.iter().map(|rows| (rows, 0..rows.len())).collect(),
            compiler.after(&atom.args, &body[1..], &output, fold.counts_repeats()),
        ),
        None => {
            let (columns, pipeline);
            (relation, columns, pipeline) = compiler.scan(&body, &output, fold.counts_repeats());
            (vec![(relation.rows(), evaluator.portion(&body, relation.len()))], (columns, pipeline))
        }
    };
    let len: usize = parts.iter().map(|(_, range)| range.len()).sum();
    let size = (len / evaluator.threads / 16).clamp(1, BATCH);
    let morsels =
        parts.into_iter().flat_map(|(rows, range)| pieces(range, size).map(move |range| (rows, range)));
    let (morsels, next): (Vec<_>, _) = (morsels.collect(), AtomicUsize::new(0));
    let threads = if len < 16 { 1 } else { evaluator.threads };
    let shares = spawn_all(vec![(); threads], |()| {
        let (mut groups, mut scratch, mut frame) =
            (Groups::new(&folding, output.len() - 1, &job.dictionary), pipeline.scratch(), Frame::default());
        while let Some((rows, range)) = morsels.get(next.fetch_add(1, Relaxed)) {
            frame.load(rows, range.clone(), &columns);
            let outcome =
                pipeline.run(&mut scratch, &frame, job, &mut |frame| groups.add_all(frame, &pipeline.output));
            outcome.inspect_err(|_| next.store(morsels.len(), Relaxed))?;
        }
        Ok(groups)
    });
    let all = shares.into_iter().collect::<Result<Vec<_>, Halt>>().and_then(|mut shares| {
        let mut all = shares.remove(0);
        if folding.total {
            all.open(&[]);
        }
        shares.iter().try_for_each(|share| all.merge(share)).map(|()| all)
    });
    match &evaluator.spread {
        Some(spread) => spread.settle(all)?.regroup(spread)?.finish(),
        None => all?.finish(),
    }
}

/// A fold that is computed for each distinct key that reaches it.
pub struct Correlated {
    pub folding: Folding,
    pub key: Vec<Operand>,
    /// From the number of a key and the key, to that number, the group and the value.
    pub inner: Pipeline,
}

/// The results for the keys that one worker has seen.
pub struct Memo {
    keys: KeyMap,
    /// For each key, its rows in `results`.
    ranges: Vec<Range<u32>>,
    /// The number of a key, a group and its result.
    results: Rows,
}

impl Default for Memo {
    fn default() -> Self {
        Self { keys: KeyMap::new(0), ranges: Vec::new(), results: Rows::default() }
    }
}

impl Memo {
    /// Each group of a key, with its result.
    pub fn results(&self, key: usize) -> impl Iterator<Item = &[Word]> {
        self.ranges[key].clone().map(|row| &self.results.row(row as usize)[1..])
    }
}

impl Correlated {
    /// Computes the results that `memo` lacks, and returns the number of each binding's key.
    pub fn fill(
        &self,
        memo: &mut Memo,
        scratch: &mut [Scratch],
        input: &Frame,
        job: &Job,
    ) -> Result<Vec<usize>, Halt> {
        let width = self.inner.output.len();
        if memo.ranges.is_empty() || memo.ranges.len() > REMEMBERED_KEYS {
            *memo = Memo { keys: KeyMap::new(self.key.len()), ranges: Vec::new(), results: Rows::new(width) };
        }
        let mut keys = Rows::default();
        input.store(&self.key, &mut keys);
        let numbers = keys.iter().map(|key| memo.keys.number(key)).collect();

        let (mut frame, mut groups) =
            (Frame::new(1 + self.key.len()), Groups::new(&self.folding, width - 1, &job.dictionary));
        for number in memo.ranges.len()..memo.keys.len() {
            let word = Word::from_bits(number as u32);
            frame.push([word].into_iter().chain(memo.keys.keys().row(number).iter().copied()));
            if self.folding.total {
                groups.open(&[word]);
            }
        }
        if frame.len > 0 {
            self.inner.run(scratch, &frame, job, &mut |frame| groups.add_all(frame, &self.inner.output))?;
        }
        let results = groups.finish()?;
        let mut by_key: Vec<&[Word]> = results.iter().collect();
        by_key.sort_by_key(|row| row[0]);
        memo.ranges.resize(memo.keys.len(), 0..0);
        for rows in by_key.chunk_by(|a, b| a[0] == b[0]) {
            memo.ranges[rows[0][0].bits() as usize] =
                memo.results.len() as u32..(memo.results.len() + rows.len()) as u32;
            rows.iter().for_each(|row| memo.results.push(row));
        }
        Ok(numbers)
    }
}
