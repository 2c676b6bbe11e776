//! The atoms of one predicate. An atom with variables stands for all of its instances.

use std::cell::RefCell;
use std::ops::Range;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::{Tuple, subsumes};
use crate::store::Rows;
use crate::term::{Dictionary, Word, hash_words};

/// Row numbers, in order.
type Numbers = SmallVec<[u32; 4]>;

/// Hash indexes on rows that may grow, one for each set of columns that has been asked about.
#[derive(Default)]
pub struct Lookup(Vec<Buckets>);

#[derive(Default)]
struct Buckets {
    columns: SmallVec<[usize; 4]>,
    /// How many rows have been entered.
    entered: usize,
    by_hash: HashMap<u64, Numbers>,
    /// The rows that have a variable in one of the columns.
    open: Vec<u32>,
}

impl Lookup {
    /// The rows `within` that agree with the ground ones of `args`, and maybe a few more.
    pub fn candidates(
        &mut self,
        rows: &Rows,
        within: Range<usize>,
        args: &[Word],
        d: &Dictionary,
    ) -> Numbers {
        let within = within.start as u32..within.end as u32;
        match (within.len() >= 4).then(|| self.buckets(rows, args, d)).flatten() {
            Some([equal, open]) => {
                equal.iter().chain(open).copied().filter(|at| within.contains(at)).collect()
            }
            None => within.collect(),
        }
    }

    /// The rows with the same hash as the ground ones of `args`, and those with a variable there. `None` if no
    /// argument is ground.
    pub fn buckets(&mut self, rows: &Rows, args: &[Word], d: &Dictionary) -> Option<[&[u32]; 2]> {
        let columns: SmallVec<_> = (0..args.len()).filter(|&at| d.is_ground(args[at])).collect();
        if columns.is_empty() {
            return None;
        }
        let key = |row: &[Word]| columns.iter().map(|&at| row[at]).collect::<Tuple>();
        let position = self.0.iter().position(|buckets| buckets.columns == columns).unwrap_or_else(|| {
            self.0.push(Buckets { columns: columns.clone(), ..Buckets::default() });
            self.0.len() - 1
        });
        let buckets = &mut self.0[position];
        for at in std::mem::replace(&mut buckets.entered, rows.len())..rows.len() {
            let key = key(rows.row(at));
            match key.iter().all(|&word| d.is_ground(word)) {
                true => buckets.by_hash.entry(hash_words(&key)).or_default().push(at as u32),
                false => buckets.open.push(at as u32),
            }
        }
        Some([buckets.by_hash.get(&hash_words(&key(args))).map_or(&[], |equal| equal), &buckets.open])
    }
}

/// Atoms in the order of their stages.
pub struct Facts {
    rows: Rows,
    stages: Vec<u32>,
    /// Whether a better value has taken its place, in a predicate that keeps only the best.
    superseded: Vec<bool>,
    lookup: RefCell<Lookup>,
}

impl Facts {
    pub fn new(arity: usize) -> Self {
        Self::of(Rows::new(arity))
    }

    /// These rows, all of the first stage.
    pub fn of(rows: Rows) -> Self {
        let (stages, superseded) = (vec![1; rows.len()], vec![false; rows.len()]);
        Self { rows, stages, superseded, lookup: RefCell::default() }
    }

    pub fn push(&mut self, args: &[Word], stage: u32) {
        self.rows.push(args);
        self.stages.push(stage);
        self.superseded.push(false);
    }

    pub fn supersede(&mut self, at: u32) {
        self.superseded[at as usize] = true;
    }

    pub fn row(&self, at: u32) -> &[Word] {
        self.rows.row(at as usize)
    }

    /// Each atom, with its stage.
    pub fn iter(&self) -> impl Iterator<Item = (&[Word], u32)> {
        let all = self.rows.iter().zip(self.stages.iter().copied()).zip(&self.superseded);
        all.filter(|(_, superseded)| !**superseded).map(|(fact, _)| fact)
    }

    pub fn last_stage(&self) -> u32 {
        self.stages.last().copied().unwrap_or(0)
    }

    /// The atoms of some stages that may unify with `args`.
    pub fn candidates(&self, args: &[Word], stages: Range<u32>, dictionary: &Dictionary) -> Numbers {
        let first = |stage: u32| self.stages.partition_point(|&earlier| earlier < stage);
        let within = match stages {
            Range { start: 0, end: u32::MAX } => 0..self.rows.len(),
            _ => first(stages.start)..first(stages.end),
        };
        let mut found = self.lookup.borrow_mut().candidates(&self.rows, within, args, dictionary);
        found.retain(|at| !self.superseded[*at as usize]);
        found
    }

    /// The atoms of which `args` is an instance.
    pub fn covering(&self, args: &[Word], dictionary: &Dictionary) -> impl Iterator<Item = u32> {
        let candidates = self.candidates(args, 0..u32::MAX, dictionary);
        candidates.into_iter().filter(move |&at| subsumes(dictionary, self.row(at), args))
    }

    pub fn covers(&self, args: &[Word], dictionary: &Dictionary) -> bool {
        self.covering(args, dictionary).next().is_some()
    }
}
