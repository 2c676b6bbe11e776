//! A conjunction as a chain of steps over batches of bindings.
//!
//! Each step picks rows of its input, as often as they match, and may add columns. When it has a batch
//! it hands that to the next step, so no join is ever stored. Only the columns that some later step needs
//! are carried along.

use std::ops::Range;

use smallvec::SmallVec;

use super::fold::{Correlated, Memo};
use super::frame::{BATCH, Frame, Operand, gather};
use super::pairs::Pairs;
use super::probe::{Between, Probe, intersect};
use super::scalar::{Matcher, Value};
use super::{Evaluator, Halt, Job};
use crate::bottom_up::rules::RelId;
use crate::builtin::Solve;
use crate::report::Span;
use crate::store::Rows;
use crate::term::{Comparison, Dictionary, Fault, Word};

pub struct Pipeline {
    pub steps: Vec<Step>,
    /// The columns of a result, in the last frame.
    pub output: Vec<Operand>,
}

pub struct Step {
    pub action: Action,
    /// Its frame has these columns of the input, and then `added` columns of its own.
    pub carried: Vec<usize>,
    pub added: usize,
}

pub enum Action {
    Fail,
    /// Adds these columns of each matching row.
    Join(Probe, Option<Between>, Vec<usize>),
    /// Passes the bindings that have a match, or those that have none.
    Exists(Probe, bool),
    Intersect(Vec<Probe>),
    Unify(Value, Matcher),
    Is(Value, Matcher, Span),
    Compare(Comparison, Value, Value, Span),
    Test(fn(&Dictionary, &[Word]) -> bool, Vec<Value>),
    Relate(Solve, Vec<Option<Value>>, Matcher, Span),
    /// The inner pipeline starts from a row number and these columns, and gives back the number.
    Unless(Vec<usize>, Pipeline),
    Fold(Correlated, Matcher),
    Solve(Box<Nested>, Matcher),
}

/// A relation to be computed for each batch of keys.
pub struct Nested {
    pub evaluator: Evaluator,
    pub parameter: RelId,
    pub target: RelId,
    pub key: Vec<Operand>,
    /// The target's columns, those of the key first.
    pub columns: Vec<usize>,
}

/// One worker's buffers for one step.
pub struct Scratch {
    frame: Frame,
    picks: Vec<u32>,
    pairs: Pairs,
    found: Vec<Vec<Range<u32>>>,
    inner: Vec<Scratch>,
    memo: Memo,
}

pub type Sink<'a> = dyn FnMut(&Frame) -> Result<(), Halt> + 'a;

impl Pipeline {
    pub fn scratch(&self) -> Vec<Scratch> {
        let of_step = |step: &Step| {
            let (probes, inner) = match &step.action {
                Action::Intersect(legs) => (legs.len(), Vec::new()),
                Action::Unless(_, inner) | Action::Fold(Correlated { inner, .. }, _) => (0, inner.scratch()),
                _ => (1, Vec::new()),
            };
            let (picks, pairs, memo) = Default::default();
            Scratch {
                frame: Frame::new(step.carried.len() + step.added),
                picks,
                pairs,
                found: vec![Vec::new(); probes],
                inner,
                memo,
            }
        };
        self.steps.iter().map(of_step).collect()
    }

    pub fn run(
        &self,
        scratch: &mut [Scratch],
        input: &Frame,
        job: &Job,
        sink: &mut Sink,
    ) -> Result<(), Halt> {
        run(&self.steps, scratch, input, job, sink)
    }
}

fn run(
    steps: &[Step],
    scratch: &mut [Scratch],
    input: &Frame,
    job: &Job,
    sink: &mut Sink,
) -> Result<(), Halt> {
    job.monitor.check()?;
    let (Some((step, steps)), Some((own, scratch))) = (steps.split_first(), scratch.split_first_mut()) else {
        return sink(input);
    };
    let Scratch { frame, picks, pairs, found, inner, memo } = own;
    let next = &mut |frame: &Frame| run(steps, scratch, frame, job, sink);
    let (d, mut out) = (&*job.dictionary, Out { step, input, frame, picks, next });
    match &step.action {
        Action::Fail => Ok(()),
        Action::Join(probe, between, columns) => {
            probe.find(input, &mut found[0]);
            between.iter().for_each(|between| between.narrow(probe, input, &mut found[0], d));
            let rows = between.as_ref().map_or(probe.index.rows(), |it| it.rows(probe));
            pairs.each(&found[0], |picks, matches| {
                for (target, &column) in out.frame.columns[step.carried.len()..].iter_mut().zip(columns) {
                    gather(target, (rows.words(), rows.width()), column, matches);
                }
                out.send(picks)
            })
        }
        Action::Exists(probe, wanted) => {
            probe.find(input, &mut found[0]);
            out.filter(|row| Ok(found[0][row].is_empty() != *wanted))
        }
        Action::Intersect(legs) => out.intersect(legs, found),
        Action::Unify(value, matcher) => out.expand(matcher, d, |row| Ok([[value.word(input, row, d)]])),
        Action::Is(value, matcher, span) => out.expand(matcher, d, |row| {
            Ok(value.number(input, row, d).map_err(at(span))?.map(|number| [d.number(number)]))
        }),
        Action::Compare(how, left, right, span) => {
            out.filter(|row| left.compare(*how, right, input, row, d).map_err(at(span)))
        }
        Action::Test(test, args) => out.filter(|row| {
            Ok(test(d, &args.iter().map(|arg| arg.word(input, row, d)).collect::<SmallVec<[_; 2]>>()))
        }),
        Action::Relate(solve, args, matcher, span) => out.expand(matcher, d, |row| {
            let args: SmallVec<[_; 5]> =
                args.iter().map(|arg| arg.as_ref().map(|arg| arg.word(input, row, d))).collect();
            solve(d, &args).map_err(at(span))
        }),
        Action::Unless(columns, body) => {
            let holds = satisfied(body, inner, input, columns, job)?;
            out.filter(|row| Ok(!holds[row]))
        }
        Action::Fold(fold, matcher) => {
            let keys = fold.fill(memo, inner, input, job)?;
            out.expand(matcher, d, |row| Ok(memo.results(keys[row])))
        }
        Action::Solve(nested, matcher) => {
            let mut keys = Rows::default();
            input.store(&nested.key, &mut keys);
            let index = nested
                .evaluator
                .solve(nested.parameter, keys.clone(), nested.target)?
                .index(&nested.columns, 1);
            out.expand(matcher, d, |row| {
                Ok(index.find(keys.row(row)).map(|at| index.rows().row(at as usize)))
            })
        }
    }
}

pub fn at(span: &Span) -> impl Fn(Fault) -> Halt {
    |fault| Halt::Fault(fault, span.clone())
}

/// For each binding, whether `body` has a solution.
fn satisfied(
    body: &Pipeline,
    scratch: &mut [Scratch],
    input: &Frame,
    columns: &[usize],
    job: &Job,
) -> Result<Vec<bool>, Halt> {
    let numbers = (0..input.len as u32).map(Word::from_bits).collect();
    let columns =
        std::iter::once(numbers).chain(columns.iter().map(|&column| input.columns[column].clone())).collect();
    let mut holds = vec![false; input.len];
    body.run(scratch, &Frame { len: input.len, columns }, job, &mut |frame| {
        (0..frame.len).for_each(|row| holds[frame.get(body.output[0], row).bits() as usize] = true);
        Ok(())
    })?;
    Ok(holds)
}

/// The output of a step that is at work on one input.
struct Out<'a> {
    step: &'a Step,
    input: &'a Frame,
    frame: &'a mut Frame,
    /// For each row of the output, the row of the input.
    picks: &'a mut Vec<u32>,
    next: &'a mut Sink<'a>,
}

impl Out<'_> {
    /// Sends on these rows of the input, whose added columns are in place.
    fn send(&mut self, picks: &[u32]) -> Result<(), Halt> {
        if !picks.is_empty() {
            for (target, &column) in self.frame.columns.iter_mut().zip(&self.step.carried) {
                gather(target, (&self.input.columns[column], 1), 0, picks);
            }
            self.frame.len = picks.len();
            (self.next)(self.frame)?;
            self.frame.clear();
        }
        Ok(())
    }

    #[inline]
    fn push(&mut self, row: usize, added: impl Iterator<Item = Word>) -> Result<(), Halt> {
        self.frame.columns[self.step.carried.len()..]
            .iter_mut()
            .zip(added)
            .for_each(|(column, word)| column.push(word));
        self.picks.push(row as u32);
        if self.picks.len() < BATCH { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<(), Halt> {
        let mut picks = std::mem::take(self.picks);
        self.send(&picks)?;
        picks.clear();
        *self.picks = picks;
        Ok(())
    }

    #[inline]
    fn filter(&mut self, mut passes: impl FnMut(usize) -> Result<bool, Halt>) -> Result<(), Halt> {
        self.picks.resize(self.input.len, 0);
        let mut len = 0;
        for row in 0..self.input.len {
            self.picks[len] = row as u32;
            len += usize::from(passes(row)?);
        }
        self.picks.truncate(len);
        self.flush()
    }

    /// Passes a binding on once for each of its candidates that matches.
    #[inline]
    fn expand<C: IntoIterator<Item: AsRef<[Word]>>>(
        &mut self,
        matcher: &Matcher,
        dictionary: &Dictionary,
        mut candidates: impl FnMut(usize) -> Result<C, Halt>,
    ) -> Result<(), Halt> {
        let mut locals: SmallVec<[Word; 8]> = smallvec::smallvec![Word::VACANT; matcher.locals];
        for row in 0..self.input.len {
            for candidate in candidates(row)? {
                let mut pairs = matcher.patterns.iter().zip(candidate.as_ref());
                if pairs
                    .all(|(pattern, &word)| pattern.matches(word, self.input, row, &mut locals, dictionary))
                {
                    self.push(row, matcher.passed.iter().map(|&local| locals[local]))?;
                }
            }
        }
        self.flush()
    }

    fn intersect(&mut self, legs: &[Probe], found: &mut [Vec<Range<u32>>]) -> Result<(), Halt> {
        legs.iter().zip(&mut *found).for_each(|(leg, found)| leg.find(self.input, found));
        for row in 0..self.input.len {
            let mut rests: SmallVec<[_; 4]> = found.iter().map(|found| found[row].clone()).collect();
            intersect(legs, &mut rests, |value| self.push(row, std::iter::once(value)))?;
        }
        self.flush()
    }
}
