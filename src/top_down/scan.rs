//! Calls of stored relations. The rows are read in place, through an index on the ground arguments.

use std::sync::Arc;

use super::code::{FAIL, NEXT_ROW, Pc, ProcId, Reg};
use super::exception::Raised;
use super::machine::{Choice, Machine};
use super::memory::Cell;
use crate::store::{Lookup, Relation};

/// A bit for each column that is ground in a call. Only so many columns can be part of an index.
type Columns = u64;

/// One way in which a relation has been called.
pub struct Access {
    pub procedure: ProcId,
    relation: Arc<Relation>,
    /// The columns whose arguments were ground, and the index on them if there are any.
    pub keys: Vec<usize>,
    lookup: Option<Arc<Lookup>>,
    others: Vec<Reg>,
    pub calls: u64,
}

struct Stored {
    procedure: ProcId,
    relation: Arc<Relation>,
    width: usize,
    accesses: Vec<(Columns, u32)>,
}

#[derive(Default)]
pub struct Scans {
    relations: Vec<Stored>,
    pub accesses: Vec<Access>,
}

impl Scans {
    /// Returns the operand with which [`scan`] reads the relation.
    pub fn add(&mut self, procedure: ProcId, relation: Arc<Relation>) -> u32 {
        self.relations.push(Stored {
            procedure,
            width: relation.rows().width(),
            relation,
            accesses: Vec::new(),
        });
        self.relations.len() as u32 - 1
    }

    /// The access to a relation by these columns.
    #[inline(always)]
    fn access(&mut self, stored: u32, ground: Columns) -> u32 {
        let known = self.relations[stored as usize].accesses.iter().find(|(columns, _)| *columns == ground);
        known.map(|&(_, access)| access).unwrap_or_else(|| self.add_access(stored, ground))
    }

    #[cold]
    fn add_access(&mut self, stored: u32, ground: Columns) -> u32 {
        let Stored { procedure, relation, width, accesses } = &mut self.relations[stored as usize];
        let is_key = |&column: &usize| ground.unbounded_shr(column as u32) & 1 == 1;
        let (keys, others): (Vec<usize>, Vec<usize>) = (0..*width).partition(is_key);
        accesses.push((ground, self.accesses.len() as u32));
        self.accesses.push(Access {
            procedure: *procedure,
            relation: relation.clone(),
            lookup: (!keys.is_empty()).then(|| relation.lookup(&keys)),
            keys,
            others: others.into_iter().map(|column| column as Reg).collect(),
            calls: 0,
        });
        self.accesses.len() as u32 - 1
    }
}

pub fn scan(m: &mut Machine, stored: u32) -> Raised<Pc> {
    let (width, mut ground) = (m.scans.relations[stored as usize].width, 0);
    m.words.clear();
    for column in 0..width.min(Columns::BITS as usize) {
        if let Some(word) = m.heap.ground_word(m.registers[column as Reg])? {
            m.words.push(word);
            ground |= 1 << column;
        }
    }
    let source = m.scans.access(stored, ground);
    let access = &mut m.scans.accesses[source as usize];
    access.calls += 1;
    let rows = access.relation.rows();
    let found = access.lookup.as_ref().map_or(0..rows.len() as u32, |lookup| lookup.find(rows, &m.words));
    if found.len() > 1 {
        let choice = m.push_choice(NEXT_ROW, width);
        (choice.source, choice.cursor, choice.end) = (source, found.start + 1, found.end);
    }
    Ok(if found.is_empty() { FAIL } else { unify_row(m, source, found.start) })
}

pub fn next_row(m: &mut Machine, _: u32) -> Raised<Pc> {
    m.tick()?;
    let Choice { source, cursor, end, .. } = *m.choice();
    m.choice().cursor += 1;
    if cursor + 1 == end {
        m.pop_choice();
    }
    Ok(unify_row(m, source, cursor))
}

#[inline(always)]
fn unify_row(m: &mut Machine, source: u32, position: u32) -> Pc {
    let Access { relation, lookup, others, .. } = &m.scans.accesses[source as usize];
    let row = relation.rows().row(lookup.as_ref().map_or(position as usize, |lookup| lookup.row(position)));
    for &column in others {
        let value = Cell::constant(row[usize::from(column)], m.heap.dictionary);
        if !m.heap.unify_constant(m.registers[column], value) {
            return FAIL;
        }
    }
    m.proceed()
}
