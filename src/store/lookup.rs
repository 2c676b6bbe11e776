//! A hash index that keeps the rows in their order of arrival, which is the order that resolution tries.

use std::ops::Range;

use hashbrown::HashTable;

use super::Rows;
use crate::term::{Word, hash_words};

/// The numbers of the rows of a relation, grouped by their words in some columns.
pub struct Lookup {
    columns: Box<[usize]>,
    /// The first word of each group's key, and the group's place in `numbers`.
    groups: HashTable<(Word, Range<u32>)>,
    /// Empty if no two rows share a key, since each row is then at its own number.
    numbers: Vec<u32>,
}

impl Lookup {
    /// Indexes at least one column.
    pub fn new(rows: &Rows, columns: &[usize]) -> Self {
        let mut key = Vec::new();
        // The first row and the size of each group, and the group of each row.
        let (mut groups, mut group_of) = (Vec::<(u32, u32)>::new(), Vec::with_capacity(rows.len()));
        let mut hashes = Vec::new();
        let mut known = HashTable::<u32>::new();
        for (row, number) in rows.iter().zip(0..) {
            key.clear();
            key.extend(columns.iter().map(|&column| row[column]));
            let hash = hash_words(&key);
            let same = |&group: &u32| agrees(rows.row(groups[group as usize].0 as usize), columns, &key);
            let group = *known
                .entry(hash, same, |&group| hashes[group as usize])
                .or_insert(groups.len() as u32)
                .get();
            if group as usize == groups.len() {
                groups.push((number, 0));
                hashes.push(hash);
            }
            groups[group as usize].1 += 1;
            group_of.push(group);
        }
        drop(known);
        let (mut table, mut start) = (HashTable::with_capacity(groups.len()), 0);
        for ((first, size), hash) in groups.iter_mut().zip(hashes) {
            let entry = (rows.row(*first as usize)[columns[0]], start..start + *size);
            table.insert_unique(hash, entry, |_| unreachable!("the table was made large enough"));
            (*first, start) = (start, start + *size);
        }
        let mut numbers = vec![0; if groups.len() < rows.len() { rows.len() } else { 0 }];
        for (group, number) in group_of.into_iter().zip(0..).take(numbers.len()) {
            let (next, _) = &mut groups[group as usize];
            numbers[*next as usize] = number;
            *next += 1;
        }
        Self { columns: columns.into(), groups: table, numbers }
    }

    /// The positions of the rows that hold `key`, given the rows that were indexed.
    #[inline]
    pub fn find(&self, rows: &Rows, key: &[Word]) -> Range<u32> {
        let same = |(first, group): &(Word, Range<u32>)| {
            *first == key[0]
                && (key.len() == 1 || agrees(rows.row(self.row(group.start)), &self.columns, key))
        };
        self.groups.find(hash_words(key), same).map_or(0..0, |(_, group)| group.clone())
    }

    /// The number of the row at a position.
    #[inline]
    pub fn row(&self, position: u32) -> usize {
        self.numbers.get(position as usize).map_or(position, |&number| number) as usize
    }
}

fn agrees(row: &[Word], columns: &[usize], key: &[Word]) -> bool {
    columns.iter().zip(key).all(|(&column, &word)| row[column] == word)
}
