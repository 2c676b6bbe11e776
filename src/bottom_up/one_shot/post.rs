//! Rows on their way to the worker that owns them.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::backlog::Backlog;
use super::frame::specialised;
use super::row_set::RowSet;
use crate::cluster::Cargo;
use crate::store::Rows;
use crate::term::{Digests, Word, hash_words, owner};

/// Once this many rows wait for one port, each further batch is tested against those before it, so that
/// a rule that derives few facts very often cannot fill the memory with copies.
const UNCHECKED_ROWS: usize = 1 << 18;

const FEW_WORKERS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Port {
    Slot(usize),
    Arrangement(usize),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Parcel {
    pub to: usize,
    pub port: Port,
    pub rows: Rows,
}

impl Cargo for Parcel {
    fn replace_words(&mut self, replace: &mut impl FnMut(Word) -> Word) {
        self.rows.replace_words(replace);
    }
}

/// The rows for one port of one worker.
struct Bag {
    parcels: Backlog,
    len: usize,
    seen: Option<RowSet>,
}

/// One worker's outgoing rows.
pub struct Post {
    index: usize,
    /// For each worker, its part of the batch being routed.
    parts: Vec<Rows>,
    owners: Vec<u32>,
    bags: HashMap<(usize, Port), Bag>,
    /// Between processes, the owner of a value cannot depend on its word.
    digests: Option<Digests>,
}

impl Post {
    pub fn new(index: usize, peers: usize, digests: Option<Digests>) -> Self {
        Self { index, parts: vec![Rows::default(); peers], owners: Vec::new(), bags: HashMap::new(), digests }
    }

    /// Splits rows by the owner of their value in `column`. This worker's own go to `keep`.
    pub fn route(&mut self, rows: &Rows, column: Option<usize>, port: Port, keep: impl FnOnce(&Rows)) {
        if self.parts.len() == 1 || rows.is_empty() {
            return keep(rows);
        }
        self.split(rows, column);
        for (to, part) in
            self.parts.iter().enumerate().filter(|&(to, part)| to != self.index && !part.is_empty())
        {
            self.bags
                .entry((to, port))
                .or_insert(Bag { parcels: Backlog::new(rows.width()), len: 0, seen: None })
                .add(part, column, matches!(port, Port::Slot(_)));
        }
        keep(&self.parts[self.index]);
    }

    fn split(&mut self, rows: &Rows, column: Option<usize>) {
        let (peers, width) = (self.parts.len(), rows.width());
        self.parts.iter_mut().for_each(|part| _ = part.reshape(width, 0));
        let Some(column) = column else { return self.parts[0].append(rows) };
        let owners = &mut self.owners;
        owners.clear();
        match &mut self.digests {
            None => owners.extend(rows.column(column).map(|word| owner(hash_words(&[word]), peers) as u32)),
            Some(digests) => {
                owners.resize(rows.len(), 0);
                for (target, word) in owners.iter_mut().zip(rows.column(column)) {
                    *target = owner(digests.of(word), peers) as u32;
                }
            }
        }
        // With few workers, a pass for each that takes no branch beats choosing a part for each row.
        if peers > FEW_WORKERS {
            return rows.iter().zip(&*owners).for_each(|(row, &to)| self.parts[to as usize].push(row));
        }
        for (part, to) in self.parts.iter_mut().zip(0..) {
            let (out, mut len) = (part.reshape(width, rows.len()), 0);
            specialised!(
                width,
                for (row, &owner) in rows.words().chunks_exact(width).zip(&*owners) {
                    out[len * width..][..width].copy_from_slice(row);
                    len += usize::from(owner == to);
                }
            );
            part.truncate(len);
        }
    }

    pub fn collect(&mut self) -> Vec<Parcel> {
        let parcels = |((to, port), mut bag): (_, Bag)| {
            bag.parcels.take().into_iter().map(move |rows| Parcel { to, port, rows })
        };
        self.bags.drain().flat_map(parcels).collect()
    }
}

impl Bag {
    fn add(&mut self, rows: &Rows, column: Option<usize>, may_repeat: bool) {
        self.len += rows.len();
        if self.len <= UNCHECKED_ROWS || !may_repeat {
            self.parcels.append(rows);
        } else {
            self.seen
                .get_or_insert_with(|| RowSet::new(rows.width(), column.unwrap_or(0)))
                .insert(rows, &mut self.parcels);
        }
    }
}
