//! Giving the leader a result that lies spread over the processes.
//!
//! The rows stay where they were derived until the leader asks for them. To give them in order, each process sorts
//! its own, and the leader merges them a run at a time, so that it never holds the whole.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::{Letter, Service, Team};
use crate::report::{Error, Result};
use crate::run::Stop;
use crate::store::Rows;
use crate::term::{Dictionary, Word};

/// A debug build has short runs, so that tests merge several.
const RUN_ROWS: usize = if cfg!(debug_assertions) { 7 } else { 1 << 16 };

/// An order of values.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Order {
    Standard,
    /// See [`Dictionary::compare_appearances`].
    Appearance,
}

impl Order {
    fn of(self, dictionary: &Dictionary) -> impl Fn(Word, Word) -> Ordering {
        move |a, b| {
            if self == Self::Standard {
                dictionary.compare(a, b)
            } else {
                dictionary.compare_appearances(a, b)
            }
        }
    }
}

/// What the leader wants of one relation of the result.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Wish {
    /// A digest of the process's ordinals.
    Ordinals,
    All,
    Sort(Order),
    /// The next sorted rows after so many; none at the end.
    Run(usize),
}

/// A relation of a result: the rows that this process holds, and the way to any others.
#[derive(Clone, Default)]
pub struct Share {
    own: Vec<Rows>,
    /// The order of `own`, if that is one sorted part.
    order: Option<Order>,
    width: usize,
    /// Of the whole relation.
    len: usize,
    others: Option<Others>,
}

/// The other shares of a relation.
#[derive(Clone)]
struct Others {
    team: Team,
}

/// Some of one process's sorted rows.
#[derive(Default)]
struct Run {
    process: usize,
    rows: Rows,
    /// How many of them have been used.
    used: usize,
    /// How many of all its rows have come.
    fetched: usize,
}

impl Run {
    fn is_spent(&self) -> bool {
        self.used == self.rows.len()
    }
}

impl Team {
    /// Takes this process's rows of each relation, with its width. The leader gets the relations. The others serve
    /// it until it goes on to its next call, and then get empty ones.
    pub fn deliver(&self, relations: Vec<(usize, Vec<Rows>)>, threads: usize) -> Result<Vec<Share>> {
        let shares: Vec<Share> = relations.into_iter().map(|(width, own)| Share::whole(width, own)).collect();
        let sizes = self.sums(shares.iter().map(Share::len).collect())?;
        if self.is_leader() {
            self.expect_service();
            let spread = |(at, own): (usize, Share)| own.among(&self.at_service(at), sizes[at]);
            return Ok(shares.into_iter().enumerate().map(spread).collect());
        }
        let empty = shares.iter().map(|share| Share::whole(share.width, Vec::new())).collect();
        let offer = |mut share: Share| -> Service {
            Box::new(move |request| Ok(share.supply(request.note()?, self, threads)))
        };
        self.serve(shares.into_iter().map(offer).enumerate()).map(|()| empty)
    }

    fn fetching(&self, stop: Stop) -> Error {
        self.fail(stop.during("collecting the result"))
    }

    fn digest_ordinals(&self) -> u64 {
        self.dictionary().digest_ordinals(&mut self.digests())
    }
}

impl Others {
    /// Asks every other process, does `meanwhile`, and gives their replies.
    fn ask(&self, wish: Wish, meanwhile: impl FnOnce()) -> Result<Vec<Letter>> {
        let meanwhile = || {
            meanwhile();
            Ok(())
        };
        self.team
            .ask(&Letter::new(&wish, Vec::new()), meanwhile)
            .map(|((), replies)| replies)
            .map_err(|stop| self.team.fetching(stop))
    }

    /// Whether the others would put values in the same order as the leader does.
    fn agree_on(&self, order: Order) -> Result<bool> {
        if order == Order::Standard {
            return Ok(true);
        }
        let mut own = 0;
        let replies = self.ask(Wish::Ordinals, || own = self.team.digest_ordinals())?;
        Ok(replies.iter().all(|reply| reply.note().is_ok_and(|digest: u64| digest == own)))
    }
}

impl Share {
    /// A relation that is all here, in distinct rows.
    pub fn whole(width: usize, own: Vec<Rows>) -> Self {
        Self { len: own.iter().map(Rows::len).sum(), own, order: None, width, others: None }
    }

    /// On the leader: makes these rows its share of a relation of `len` rows, of which the other processes will
    /// [`supply`](Self::supply) the rest.
    pub fn among(self, team: &Team, len: usize) -> Self {
        Self { len, others: Some(Others { team: team.clone() }), ..self }
    }

    /// On any other process: the reply to one of the leader's requests.
    pub fn supply(&mut self, wish: Wish, team: &Team, threads: usize) -> Letter {
        let rows = match wish {
            Wish::Ordinals => return Letter::new(&team.digest_ordinals(), Vec::new()),
            Wish::All => self.own.iter().flat_map(|rows| rows.parts(RUN_ROWS)).collect(),
            Wish::Sort(order) => {
                self.sort_own(order, team.dictionary(), threads);
                Vec::new()
            }
            Wish::Run(start) => vec![self.run(start)],
        };
        Letter::new(&(), rows)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Brings all the rows here.
    pub fn gather(mut self) -> Result<Rows> {
        self.fetch_all()?;
        Ok(Rows::concat(self.width, self.own))
    }

    fn fetch_all(&mut self) -> Result<()> {
        if let Some(others) = self.others.take() {
            self.own.extend(others.ask(Wish::All, || ())?.into_iter().flat_map(|reply| reply.rows));
        }
        Ok(())
    }

    /// All the rows in order, in batches. Nothing is done before the first is asked for.
    pub fn into_sorted(
        mut self,
        order: Order,
        dictionary: &Dictionary,
        threads: usize,
    ) -> impl Iterator<Item = Result<Rows>> {
        let mut merge: Option<Merge> = None;
        let mut next = move || {
            if merge.is_none() {
                match self.others.clone() {
                    Some(others) if others.agree_on(order)? => {
                        others.ask(Wish::Sort(order), || self.sort_own(order, dictionary, threads))?;
                        merge = Some(Merge::new(others, order));
                    }
                    _ => self.fetch_all().map(|()| self.sort_own(order, dictionary, threads))?,
                }
            }
            match &mut merge {
                Some(merge) => merge.next(&self, threads).map_err(|stop| merge.others.team.fetching(stop)),
                None => Ok(self.own.pop()),
            }
        };
        std::iter::from_fn(move || next().transpose())
    }

    fn sort_own(&mut self, order: Order, dictionary: &Dictionary, threads: usize) {
        if self.order.replace(order) != Some(order) {
            let rows = Rows::concat(self.width, std::mem::take(&mut self.own));
            self.own = vec![rows.into_order(order.of(dictionary), threads)];
        }
    }

    /// A run of the sorted rows.
    fn run(&self, start: usize) -> Rows {
        self.own[0].part(start..self.own[0].len().min(start + RUN_ROWS))
    }
}

struct Merge {
    others: Others,
    order: Order,
    /// Of each process that has rows left.
    runs: Vec<Run>,
}

impl Merge {
    fn new(others: Others, order: Order) -> Self {
        let runs = (0..others.team.processes()).map(|process| Run { process, ..Run::default() }).collect();
        Self { others, order, runs }
    }

    /// The rows up to the least end of any run, since no row that is still to come can be among those.
    fn next(&mut self, own: &Share, threads: usize) -> Result<Option<Rows>, Stop> {
        self.refill(own)?;
        let values = self.order.of(self.others.team.dictionary());
        let order = |a: &[Word], b: &[Word]| {
            a.iter().zip(b).find(|(a, b)| a != b).map_or(Ordering::Equal, |(&a, &b)| values(a, b))
        };
        let ends = self.runs.iter().map(|run| run.rows.row(run.rows.len() - 1));
        let Some(end) = ends.min_by(|a, b| order(a, b)).map(<[Word]>::to_vec) else { return Ok(None) };
        let parts = self.runs.iter_mut().map(|Run { rows, used, .. }| {
            let start = *used;
            *used += (start..rows.len()).take_while(|&at| order(rows.row(at), &end).is_le()).count();
            rows.part(start..*used)
        });
        Ok(Some(Rows::concat(end.len(), parts.collect()).into_order(&values, threads)))
    }

    fn refill(&mut self, own: &Share) -> Result<(), Stop> {
        let (others, here) = (&self.others, self.others.team.process());
        let spent = self.runs.iter().filter(|run| run.is_spent() && run.process != here);
        let requests: Vec<_> =
            spent.map(|run| (run.process, Letter::new(&Wish::Run(run.fetched), Vec::new()))).collect();
        let asked = requests.iter().map(|&(process, _)| process).collect();
        let mut replies = others.team.correspond(requests, asked)?.into_iter().flat_map(|reply| reply.rows);
        for run in self.runs.iter_mut().filter(|run| run.is_spent()) {
            run.rows =
                if run.process == here { own.run(run.fetched) } else { replies.next().unwrap_or_default() };
            (run.used, run.fetched) = (0, run.fetched + run.rows.len());
        }
        self.runs.retain(|run| !run.is_spent());
        Ok(())
    }
}
