//! Where stored facts come from, and the store that a query gets.
//!
//! A relation is the union of the facts that programs state, those given as Rust values, and the rows
//! of every table of its name. It is assembled when a query first needs it, from the columns needed. Once
//! it is edited or followed, it is read whole and lives on in `changing`.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::{Mutex, MutexGuard};

use super::changing::Changing;
use super::feeding::{Loading, declared_types, feeding, read_as, shape};
use super::mismatch::{self, Sort, Sorts};
use super::shares::{Holding, Sharing};
use super::supply::Supply;
use crate::io::{Fingerprint, Keep, Portion, Sieve, Snapshot, Table};
use crate::program::{Author, Column, PredId, Predicate, Query, Script, TableShape};
use crate::report::Result;
use crate::run::parallel_map;
use crate::store::{Relation, Rows, Store};
use crate::term::{Functor, Word};

/// Facts that were given as Rust values.
pub struct Given {
    pub functor: Functor,
    pub columns: Option<Arc<[String]>>,
    pub rows: Rows,
}

/// A relation in which only the `wanted` columns were read; the others hold `null`.
#[derive(Clone)]
pub struct Cached {
    wanted: Vec<bool>,
    pub kept: Kept,
    sorts: Vec<Sort>,
    /// What it was read for.
    portion: Option<Portion>,
}

#[derive(Clone)]
pub enum Kept {
    Supply(Supply),
    /// One share of a large relation, and the fingerprint of all.
    Share(Arc<Relation>, Arc<Fingerprint>),
}

impl Cached {
    /// Of a relation that was read for no portion, or is small.
    pub fn whole(self) -> Arc<Relation> {
        match self.kept {
            Kept::Supply(Supply::Whole(rows)) => rows,
            _ => unreachable!("the relation was read whole"),
        }
    }
}

#[derive(Default)]
pub struct Catalog {
    tables: Vec<Table>,
    given: Vec<Given>,
    cache: Mutex<HashMap<Functor, Cached>>,
    changing: Mutex<Changing>,
}

/// The tables of a catalog at some time, and what had been read from them.
#[derive(Clone)]
pub struct Tables(Vec<Table>, HashMap<Functor, Cached>);

impl Catalog {
    /// Takes all the tables, and forgets the relations to which they or the new script make a difference.
    pub fn set_sources(&mut self, tables: Vec<Table>, [old, new]: [&Script; 2]) {
        self.cache.get_mut().retain(|&functor, _| {
            let (before, after) = (feeding(&self.tables, functor, old), feeding(&tables, functor, new));
            before.len() == after.len()
                && before.iter().zip(after).all(|(before, after)| before.is_same(after))
                && stated(old, functor) == stated(new, functor)
        });
        self.tables = tables;
    }

    pub fn save(&self) -> Tables {
        Tables(self.tables.clone(), self.cache.lock().clone())
    }

    pub fn restore(&mut self, Tables(tables, cache): Tables) {
        (self.tables, *self.cache.get_mut()) = (tables, cache);
    }

    pub fn changing(&self) -> MutexGuard<'_, Changing> {
        self.changing.lock()
    }

    pub fn add_given(&mut self, given: Given) {
        self.cache.get_mut().remove(&given.functor);
        self.given.push(given);
    }

    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// Whether a query has needed the rows of this table.
    pub fn has_read(&self, table: &Table, script: &Script) -> bool {
        let TableShape { name, arity, .. } = shape(table, script);
        arity.is_some_and(|arity| self.cache.lock().contains_key(&Functor { name, arity }))
    }

    pub fn shapes(&self, script: &Script) -> Vec<TableShape> {
        let given = self.given.iter().map(|given| TableShape {
            name: given.functor.name,
            arity: Some(given.functor.arity).filter(|_| !given.rows.is_empty()),
            columns: given.columns.clone(),
        });
        let tables = self.tables.iter().map(|table| shape(table, script));
        self.changing().shapes().chain(tables).chain(given).collect()
    }

    /// The names that the first source to have any gives to the columns of a relation.
    pub fn columns(&self, Functor { name, arity }: Functor, script: &Script) -> Option<Arc<[String]>> {
        let mut shapes = self.shapes(script).into_iter();
        shapes.find_map(|it| it.columns.filter(|_| (it.name, it.arity) == (name, Some(arity))))
    }

    /// The stored relations that `query` may read.
    pub fn store(&self, query: &Query, loading: &mut Loading) -> Result<Store> {
        let (relations, sorts) = self.fetch(query, None, loading)?;
        let (mut store, mut own) = (Store::default(), Vec::new());
        for (functor, cached) in relations {
            let rows = self.current(functor, cached.whole())?;
            own.extend(self.changing().is_own(functor).then(|| (functor, rows.clone())));
            store.insert(functor, rows);
        }
        loading.warnings.extend(mismatch::check_with_rows(query, sorts, &own));
        Ok(store)
    }

    /// All the rows of a relation for which the sources give these.
    pub fn current(&self, functor: Functor, given: Arc<Relation>) -> Result<Arc<Relation>> {
        let mut changing = self.changing();
        if !changing.has(functor) {
            return Ok(given);
        }
        changing.make_whole(functor, given).map(|()| changing.rows(functor).snapshot())
    }

    /// Reads what `query` may read, for the errors and warnings that the tables have for it.
    pub fn check(&self, query: &Query, loading: &mut Loading) -> Result<()> {
        self.load(query, None, loading).map(drop)
    }

    /// What the sources give for the relations that `query` may read.
    pub fn load(
        &self,
        query: &Query,
        sharing: Option<&Sharing>,
        loading: &mut Loading,
    ) -> Result<Vec<(Functor, Cached)>> {
        let (relations, sorts) = self.fetch(query, sharing, loading)?;
        loading.warnings.extend(mismatch::check(query, &sorts));
        Ok(relations)
    }

    fn fetch(
        &self,
        query: &Query,
        sharing: Option<&Sharing>,
        loading: &mut Loading,
    ) -> Result<(Vec<(Functor, Cached)>, Sorts)> {
        self.check_opened(query)?;
        let _snapshot = Snapshot::of(&self.tables);
        let mut needed: Vec<_> = query.needed_columns().into_iter().collect();
        needed.sort_unstable();
        let &mut Loading { script, threads, monitor, .. } = loading;
        let fetch = |(id, mut wanted): (PredId, Vec<bool>)| {
            let (Predicate { functor, columns, .. }, mut warnings) = (&query.program[id], Vec::new());
            if self.changing().has(*functor) || sharing.is_some_and(|it| it.holding == Holding::Followed) {
                wanted.fill(true);
            }
            let portion = sharing.and_then(|sharing| sharing.portion_of(*functor));
            let loading = &mut Loading { script, threads, monitor, warnings: &mut warnings };
            let cached = self.cached(*functor, columns.as_deref(), (wanted, portion), loading);
            (id, cached, warnings)
        };
        // Tables that one thread reads are read side by side, and the others one after another.
        let is_fed_by = |id: PredId, table: &Table| {
            script.dictionary.text(table.name()) == query.program[id].functor.name
        };
        let (small, others): (Vec<_>, Vec<_>) = needed.into_iter().partition(|&(id, _)| {
            self.tables
                .iter()
                .find(|table| is_fed_by(id, table))
                .is_some_and(|table| !table.is_parallel() && !table.is_sqlite())
        });
        let (mut relations, mut sorts) = (Vec::new(), HashMap::new());
        for (id, cached, warnings) in
            parallel_map(threads, small, fetch).into_iter().chain(others.into_iter().map(fetch))
        {
            loading.warnings.extend(warnings);
            let (functor, mut cached) = (query.program[id].functor, cached?);
            if self.changing().is_own(functor) {
                cached.sorts.fill(Sort::Mixed);
            }
            sorts.insert(functor, std::mem::take(&mut cached.sorts));
            relations.push((functor, cached));
        }
        Ok((relations, sorts))
    }

    /// What the sources give for a relation, in every column.
    pub fn whole(&self, functor: Functor, loading: &mut Loading) -> Result<Arc<Relation>> {
        self.in_every_column(functor, None, loading).map(Cached::whole)
    }

    /// As `whole`, or a portion of it.
    pub fn in_every_column(
        &self,
        functor: Functor,
        portion: Option<Portion>,
        loading: &mut Loading,
    ) -> Result<Cached> {
        let columns = self.checked_columns(functor, loading.script)?;
        self.cached(functor, columns.as_deref(), (vec![true; functor.arity], portion), loading)
    }

    /// As `columns`, unless a table of the relation's name could not be opened.
    fn checked_columns(&self, functor: Functor, script: &Script) -> Result<Option<Arc<[String]>>> {
        let mut named =
            self.tables.iter().filter(|table| table.name() == script.dictionary.name(functor.name));
        named.find_map(Table::failure).cloned().map_or_else(|| Ok(self.columns(functor, script)), Err)
    }

    /// What has been read of a relation in every column, if its sources are as they were.
    pub fn kept(&self, functor: Functor) -> Option<Kept> {
        self.cache.lock().get(&functor).filter(|it| !it.wanted.contains(&false)).map(|it| it.kept.clone())
    }

    /// Says where the rows of a relation that has been read are from now on.
    pub fn keep(&self, functor: Functor, supply: Supply) {
        self.cache.lock().entry(functor).and_modify(|cached| cached.kept = Kept::Supply(supply));
    }

    /// As `whole`, if that has nothing to read.
    pub fn cached_whole(&self, functor: Functor) -> Option<Arc<Relation>> {
        if let Kept::Supply(Supply::Whole(rows)) = self.kept(functor)? { Some(rows) } else { None }
    }

    /// What the sources give now for a relation that is on loan, and for which they gave `old`.
    pub fn renew(&self, functor: Functor, old: &Supply, loading: &mut Loading) -> Result<Supply> {
        let Supply::Spread(old) = old else { return self.whole(functor, loading).map(Supply::Whole) };
        let (columns, _snapshot) =
            (self.checked_columns(functor, loading.script)?, Snapshot::of(&self.tables));
        let (wanted, mut sorts) = (vec![true; functor.arity], Vec::new());
        let supply = Supply::Spread(Arc::new(old.renewed(|sieve| {
            let relation;
            (relation, sorts) = self.read(functor, columns.as_deref(), (&wanted, Some(sieve)), loading)?;
            Ok(relation.into_rows())
        })?));
        let kept = Kept::Supply(supply.clone());
        self.cache.lock().insert(functor, Cached { wanted, kept, sorts, portion: None });
        Ok(supply)
    }

    fn cached(
        &self,
        functor: Functor,
        columns: Option<&[String]>,
        (mut wanted, portion): (Vec<bool>, Option<Portion>),
        loading: &mut Loading,
    ) -> Result<Cached> {
        let cached = self.cache.lock().get(&functor).cloned();
        for (want, &has) in wanted.iter_mut().zip(cached.iter().flat_map(|cached| &cached.wanted)) {
            *want |= has;
        }
        let usable = match cached.filter(|it| it.wanted == wanted) {
            Some(ref it @ Cached { kept: Kept::Supply(ref supply), .. }) if portion.is_none() => {
                supply.whole()?.map(|rows| Cached { kept: Kept::Supply(Supply::Whole(rows)), ..it.clone() })
            }
            other => other.filter(|it| it.portion == portion),
        };
        let cached =
            usable.map_or_else(|| self.assemble(functor, columns, (wanted, portion), loading), Ok)?;
        self.cache.lock().insert(functor, cached.clone());
        Ok(cached)
    }

    /// Where each of some whole rows of a relation is first stated, as `file:line`.
    pub fn locate(
        &self,
        functor: Functor,
        rows: &[&[Word]],
        loading: &Loading,
    ) -> Result<Vec<Option<String>>> {
        let mut places: HashMap<&[Word], Option<String>> = rows.iter().map(|&row| (row, None)).collect();
        if let Some(facts) = loading.script.definition(functor).map(|definition| &definition.facts) {
            for (at, span) in facts.spans.iter().enumerate() {
                if let Some(place @ None) =
                    places.get_mut(&facts.words[at * functor.arity..][..functor.arity])
                {
                    *place = Some(span.to_string());
                }
            }
        }
        let (wanted, declared) = (vec![true; functor.arity], declared_types(functor, loading.script));
        for table in &self.tables {
            let TableShape { name, arity, .. } = shape(table, loading.script);
            if (name, arity) == (functor.name, Some(functor.arity)) && places.values().any(Option::is_none) {
                let lines = table.locate(rows, &loading.request(&wanted, declared.as_deref(), None))?;
                for (row, line) in rows.iter().zip(lines) {
                    if let Some(place @ None) = places.get_mut(row) {
                        *place = line.map(|line| format!("{}:{line}", table.origin()));
                    }
                }
            }
        }
        Ok(rows.iter().map(|row| places[row].clone()).collect())
    }

    /// Fails if `query` may read a table that could not be opened, and that therefore looks empty.
    fn check_opened(&self, query: &Query) -> Result<()> {
        let program = &query.program;
        let is_needed = |table: &Table| {
            let name = program.dictionary.text(table.name());
            query
                .reachable
                .iter()
                .any(|&id| program[id].functor.name == name && program[id].author == Author::User)
        };
        let failure = self.tables.iter().find_map(|table| table.failure().filter(|_| is_needed(table)));
        failure.cloned().map_or(Ok(()), Err)
    }

    fn assemble(
        &self,
        functor: Functor,
        columns: Option<&[String]>,
        (wanted, portion): (Vec<bool>, Option<Portion>),
        loading: &mut Loading,
    ) -> Result<Cached> {
        let sieve = portion.map(|it| Sieve::new(Keep::Share(it), functor.arity, &loading.script.dictionary));
        let (relation, sorts) = self.read(functor, columns, (&wanted, sieve.as_ref()), loading)?;
        let kept = match sieve.filter(Sieve::is_large) {
            // A share is mostly dealt out again before it is searched, so the index that found its duplicates can go.
            Some(sieve) => Kept::Share(
                Relation::of_distinct(relation.into_rows()).into(),
                sieve.tally().fingerprint.into(),
            ),
            None => Kept::Supply(Supply::Whole(relation.into())),
        };
        Ok(Cached { wanted, kept, sorts, portion })
    }

    /// The union of all the sources of a relation, and what its columns hold.
    fn read(
        &self,
        functor: Functor,
        columns: Option<&[String]>,
        (wanted, sieve): (&[bool], Option<&Sieve>),
        loading: &mut Loading,
    ) -> Result<(Relation, Vec<Sort>)> {
        let (&mut Loading { script, threads, .. }, mut unsifted) = (&mut *loading, 0);
        let (mut loaded, mut sorts) = (Vec::new(), vec![Sort::Nothing; functor.arity]);
        for table in feeding(&self.tables, functor, script) {
            let (relation, types) = read_as(table, functor, columns, (wanted, sieve), loading)?;
            for (at, found) in types.iter().enumerate() {
                sorts[at].admit(&Sort::of_column(table, at, columns.map(|names| names[at].as_str()), found));
            }
            loaded.push(relation);
            unsifted += usize::from(sieve.is_some_and(|sieve| !sieve.is_large()));
        }
        let definition = script.definition(functor);
        let mut rows = Rows::new(functor.arity);
        if let Some(facts) = definition.map(|definition| &definition.facts) {
            (0..facts.spans.len())
                .for_each(|at| rows.push(&facts.words[at * functor.arity..][..functor.arity]));
        }
        self.given.iter().filter(|given| given.functor == functor).for_each(|given| rows.append(&given.rows));
        for (&word, at) in rows.words().iter().zip((0..functor.arity).cycle()) {
            sorts[at].admit(&Sort::of_word(word, &script.dictionary));
        }
        if let Some(sieve) = sieve {
            rows = sieve.pass(rows);
            for relation in loaded[..unsifted].iter_mut().filter(|_| sieve.is_large()) {
                let mut rows = relation.rows().clone();
                sieve.catch_up(&mut rows);
                *relation = Relation::of_distinct(rows);
            }
        }
        if rows.is_empty() && loaded.len() == 1 {
            return Ok((loaded.remove(0), sorts));
        }
        loaded.iter().for_each(|relation| rows.append(relation.rows()));
        Ok((Relation::new(rows, threads), sorts))
    }
}

/// The facts that a script states for a relation, with their number, and the columns that it declares.
fn stated(script: &Script, functor: Functor) -> ((usize, &[Word]), Option<&[Column]>) {
    let parts = script.definition(functor).map(|it| (&it.facts, it.declaration.columns.as_deref()));
    parts.map(|(facts, columns)| ((facts.spans.len(), &*facts.words), columns)).unwrap_or_default()
}
