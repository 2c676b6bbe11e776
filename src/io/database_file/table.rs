//! The table of one relation, and a copy of it in memory.
//!
//! SQL's equality is not that of terms: it takes 1 for 1.0, and `null` for nothing. So the copy says which
//! rows the table has, and they are deleted by rowid. The table needs no index.
//!
//! Where the copy lies spread over a cluster, its rows are *numbered*: each has its rowid as one more column.

use std::cell::OnceCell;
use std::sync::Arc;

use hashbrown::HashTable;
use rusqlite::types::{Null, ValueRef};
use rusqlite::{Connection, Statement};

use super::failure::Failure;
use super::term;
use crate::io::fingerprint::Fingerprint;
use crate::io::names::make_distinct;
use crate::io::sieve::{Batch, Keep, Portion, Sieve};
use crate::io::sqlite::quote_name;
use crate::store::{Relation, Rows};
use crate::term::{Dictionary, Functor, Number, View, Word, hash_words};

/// No column is given this name, so it always means the rowid.
const ROWID: &str = "_rowid_";
/// The one column of a relation without arguments. Its one fact is the row (1).
const HOLDS: &str = "holds";
/// How many rows go to a sieve at a time.
const BATCH_ROWS: usize = if cfg!(debug_assertions) { 4 } else { 1 << 14 };

pub struct Table {
    name: String,
    pub columns: Option<Arc<[String]>>,
    /// Another program may have stored a row twice.
    pub rows: Rows,
    rowids: Vec<i64>,
    /// Where each row is.
    places: OnceCell<HashTable<usize>>,
    pub extent: Extent,
}

/// How much of a table this process has.
pub enum Extent {
    Whole,
    /// The copy is empty.
    Share(TableShare),
    /// The caller keeps track of the rows. The copy has those that a commit concerns.
    Lent,
}

/// One process's numbered rows of a large table, and the fingerprint of all.
#[derive(Clone)]
pub struct TableShare {
    pub numbered: Arc<Relation>,
    pub fingerprint: Fingerprint,
}

impl Table {
    fn new(name: String, arity: usize, columns: Option<Arc<[String]>>) -> Self {
        let (rows, extent) = (Rows::new(arity), Extent::Whole);
        Self { name, columns, rows, rowids: Vec::new(), places: OnceCell::new(), extent }
    }

    pub fn create(
        connection: &Connection,
        (relation, arity): (&str, usize),
        columns: Option<Arc<[String]>>,
    ) -> Result<Self, Failure> {
        let name = free_name(connection, relation, arity)?;
        let unnamed = (1..=arity).map(|at| format!("arg{at}")).collect();
        let names =
            if arity == 0 { vec![HOLDS.to_owned()] } else { columns.as_deref().map_or(unnamed, Vec::from) };
        let names = [ROWID.to_owned()].into_iter().chain(names.iter().map(|name| name.replace('\0', "_")));
        let names = make_distinct(names.collect(), str::to_ascii_lowercase);
        // A column has no type, since SQLite would convert values to it.
        let names: Vec<String> = names[1..].iter().map(|name| quote_name(name)).collect();
        connection.execute(&format!("CREATE TABLE {} ({})", quote_name(&name), names.join(", ")), [])?;
        let listed = columns.as_deref().map(|names| serde_json::json!(names).to_string());
        let entry = (relation, arity as i64, &name, listed);
        connection.execute("INSERT INTO herbrand_relations VALUES (?, ?, ?, ?)", entry)?;
        Ok(Self::new(name, arity, columns))
    }

    /// The table that a row of `herbrand_relations` describes, with none of its rows yet.
    pub fn listed(entry: &rusqlite::Row, dictionary: &Dictionary) -> Result<(Functor, Self), Failure> {
        let (relation, arity, name): (String, u16, String) = (entry.get(0)?, entry.get(1)?, entry.get(2)?);
        let (arity, listed) = (usize::from(arity), entry.get::<_, Option<String>>(3)?);
        let columns = listed.map(|listed| {
            let names =
                serde_json::from_str::<Vec<String>>(&listed).ok().filter(|names| names.len() == arity);
            names.map(Arc::from).ok_or_else(|| Failure::Reshaped(name.clone()))
        });
        Ok((
            Functor { name: dictionary.text(&relation), arity },
            Self::new(name.clone(), arity, columns.transpose()?),
        ))
    }

    /// Makes the copy whole.
    pub fn read(&mut self, connection: &Connection, dictionary: &Dictionary) -> Result<(), Failure> {
        let (mut rows, mut rowids, mut row) = (Rows::new(self.rows.width()), Vec::new(), Vec::new());
        self.each_row(connection, |cells| {
            rowids.push(self.decode_row(cells, dictionary, &mut row)?);
            rows.push(&row);
            Ok(())
        })?;
        (self.rows, self.rowids, self.places, self.extent) = (rows, rowids, OnceCell::new(), Extent::Whole);
        Ok(())
    }

    /// As `read`, unless the table is large.
    pub fn read_share(
        &mut self,
        connection: &Connection,
        dictionary: &Arc<Dictionary>,
        portion: Portion,
    ) -> Result<(), Failure> {
        let sieve = Sieve::new(Keep::Share(portion), self.rows.width(), dictionary);
        let numbered = self.sift(connection, dictionary, &sieve)?;
        if sieve.is_large() {
            let (numbered, fingerprint) =
                (Arc::new(Relation::of_distinct(numbered)), sieve.tally().fingerprint);
            self.extent = Extent::Share(TableShare { numbered, fingerprint });
        } else {
            self.hold(&numbered, dictionary);
        }
        Ok(())
    }

    /// The numbered rows that a sieve keeps.
    pub fn sift(
        &self,
        connection: &Connection,
        dictionary: &Dictionary,
        sieve: &Sieve,
    ) -> Result<Rows, Failure> {
        let none = || Rows::new(self.rows.width() + 1);
        let (mut kept, mut batch, mut scratch, mut row) = (none(), none(), sieve.scratch(), Vec::new());
        self.each_row(connection, |cells| {
            let dictionary = scratch.as_deref().unwrap_or(dictionary);
            let rowid = self.decode_row(cells, dictionary, &mut row)?;
            row.push(dictionary.int(rowid));
            batch.push(&row);
            if batch.len() == BATCH_ROWS {
                sieve.add(&mut kept, Batch::new(std::mem::replace(&mut batch, none()), scratch.take()));
                scratch = sieve.scratch();
            }
            Ok(())
        })?;
        sieve.add(&mut kept, Batch::new(batch, scratch));
        kept.trim();
        Ok(kept)
    }

    fn each_row(
        &self,
        connection: &Connection,
        mut visit: impl FnMut(&rusqlite::Row) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let mut select =
            connection.prepare(&format!("SELECT {ROWID}, * FROM {} ORDER BY 1", quote_name(&self.name)))?;
        if select.column_count() != 1 + self.rows.width().max(1) {
            return Err(Failure::Reshaped(self.name.clone()));
        }
        let mut found = select.query([])?;
        while let Some(cells) = found.next()? {
            visit(cells)?;
        }
        Ok(())
    }

    /// Fills `row`, and gives the rowid.
    fn decode_row(
        &self,
        cells: &rusqlite::Row,
        dictionary: &Dictionary,
        row: &mut Vec<Word>,
    ) -> Result<i64, Failure> {
        let rowid = cells.get(0)?;
        row.clear();
        for column in 1..=self.rows.width() {
            let word = decode(cells.get_ref(column)?, dictionary);
            row.push(word.ok_or_else(|| Failure::Cell { table: self.name.clone(), rowid, column })?);
        }
        Ok(rowid)
    }

    /// Makes these numbered rows the copy.
    pub fn hold(&mut self, numbered: &Rows, dictionary: &Dictionary) {
        let arity = self.rows.width();
        let rowid = |word| match dictionary.view(word) {
            View::Int(rowid) => rowid,
            _ => unreachable!("a rowid is an integer"),
        };
        (self.rows, self.rowids) =
            (numbered.first_columns(arity), numbered.column(arity).map(rowid).collect());
        self.places.take();
    }

    /// The inverse of `hold`, which leaves the copy empty.
    pub fn release(&mut self, dictionary: &Dictionary) -> Rows {
        let width = self.rows.width() + 1;
        let rows = self.rows.iter().zip(&self.rowids);
        let words = rows.flat_map(|(row, &rowid)| row.iter().copied().chain([dictionary.int(rowid)]));
        let numbered = Rows::from_words(width, words.collect());
        self.hold(&Rows::new(width), dictionary);
        numbered
    }

    fn hash_at(rows: &Rows) -> impl Fn(&usize) -> u64 {
        |&at| hash_words(rows.row(at))
    }

    fn place(&self, row: &[Word]) -> Option<usize> {
        let places = self.places.get_or_init(|| {
            let (mut places, hash_at) =
                (HashTable::with_capacity(self.rows.len()), Self::hash_at(&self.rows));
            (0..self.rows.len()).for_each(|at| _ = places.insert_unique(hash_at(&at), at, &hash_at));
            places
        });
        places.find(hash_words(row), |&at| self.rows.row(at) == row).copied()
    }

    pub fn contains(&self, row: &[Word]) -> bool {
        self.place(row).is_some()
    }

    /// Adds those of some distinct rows that the table lacks. `check` is asked before each whether to go on.
    pub fn insert(
        &mut self,
        connection: &Connection,
        rows: &Rows,
        dictionary: &Dictionary,
        check: &dyn Fn() -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let values = if rows.width() == 0 { "1".to_owned() } else { vec!["?"; rows.width()].join(", ") };
        let mut insert =
            connection.prepare(&format!("INSERT INTO {} VALUES ({values})", quote_name(&self.name)))?;
        let was_empty = self.rows.is_empty();
        for row in rows.iter() {
            if !was_empty && self.contains(row) {
                continue;
            }
            check()?;
            row.iter().zip(1..).try_for_each(|(&word, at)| bind(&mut insert, at, word, dictionary))?;
            insert.raw_execute()?;
            self.rows.push(row);
            self.rowids.push(connection.last_insert_rowid());
            if let Some(places) = self.places.get_mut() {
                places.insert_unique(hash_words(row), self.rows.len() - 1, Self::hash_at(&self.rows));
            }
        }
        Ok(())
    }

    pub fn delete(&mut self, connection: &Connection, rows: &Rows) -> Result<(), Failure> {
        let mut delete =
            connection.prepare(&format!("DELETE FROM {} WHERE {ROWID} = ?", quote_name(&self.name)))?;
        for row in rows.iter() {
            while let Some(at) = self.place(row) {
                delete.execute([self.swap_remove(at)])?;
            }
        }
        Ok(())
    }

    /// Gives the rowid of the row that goes.
    fn swap_remove(&mut self, at: usize) -> i64 {
        let (last, width) = (self.rows.len() - 1, self.rows.width());
        if let Some(places) = self.places.get_mut() {
            let hash_at = Self::hash_at(&self.rows);
            _ = places.find_entry(hash_at(&at), |&place| place == at).map(|entry| entry.remove());
            places.find_mut(hash_at(&last), |&place| place == last).into_iter().for_each(|place| *place = at);
        }
        self.rows.words_mut().copy_within(last * width.., at * width);
        self.rows.truncate(last);
        self.rowids.swap_remove(at)
    }
}

/// The relation's own name, unless SQLite reserves it or, ignoring case, knows it already.
fn free_name(connection: &Connection, relation: &str, arity: usize) -> Result<String, Failure> {
    let is_reserved = ["sqlite_", "herbrand_"].iter().any(|it| relation.to_ascii_lowercase().starts_with(it));
    let mut name = format!("{}{}", if is_reserved { "_" } else { "" }, relation.replace('\0', "_"));
    let mut taken = connection.prepare("SELECT 1 FROM sqlite_schema WHERE name = ? COLLATE NOCASE")?;
    while taken.exists([&name])? {
        name += &format!("_{arity}");
    }
    Ok(name)
}

fn bind(statement: &mut Statement, at: usize, word: Word, dictionary: &Dictionary) -> Result<(), Failure> {
    Ok(match dictionary.view(word) {
        View::Null | View::Variable(_) => statement.raw_bind_parameter(at, Null),
        View::Int(int) => statement.raw_bind_parameter(at, int),
        View::Float(float) => statement.raw_bind_parameter(at, float),
        View::Text(text) => statement.raw_bind_parameter(at, text),
        View::Compound(..) => statement
            .raw_bind_parameter(at, term::write(word, dictionary).ok_or(Failure::HugeTerm)?.as_bytes()),
    }?)
}

fn decode(value: ValueRef, dictionary: &Dictionary) -> Option<Word> {
    Some(match value {
        ValueRef::Null => Word::NULL,
        ValueRef::Integer(int) => dictionary.int(int),
        ValueRef::Real(float) => dictionary.number(Number::float(float).ok()?),
        ValueRef::Text(bytes) => dictionary.text(std::str::from_utf8(bytes).ok()?),
        ValueRef::Blob(bytes) => {
            term::read(std::str::from_utf8(bytes).ok()?, dictionary).filter(|word| word.is_compound())?
        }
    })
}
