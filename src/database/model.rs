//! The derived part of the least Herbrand model.

use super::answers::Source;
use super::{Answers, Database, Options, Statistics};
use crate::bottom_up;
use crate::cluster::{Order, Share};
use crate::program::Query;
use crate::report::Result;
use crate::run::{Monitor, with_deep_stack};
use crate::store::Rows;
use crate::term::Word;

/// All the facts of every predicate that has rules.
pub struct Model<'db> {
    pub(super) database: &'db Database,
    /// In the order of their names.
    relations: Vec<Derived>,
    statistics: Statistics,
    options: Options,
    pub(super) monitor: Monitor,
}

struct Derived {
    name: Word,
    header: Vec<(String, Option<usize>)>,
    share: Share,
}

impl Database {
    /// Computes the least model bottom-up.
    pub fn model(&self, options: &Options) -> Result<Model<'_>> {
        let monitor = options.monitor();
        let (query, targets, (shares, mut statistics)) =
            self.jointly("compute the model", (options, &monitor), |team| {
                let (query, targets) = Query::model(self.program()?);
                query.check_defined()?;
                self.compare_programs(team, &query, options)?;
                let prepared = with_deep_stack(|| bottom_up::prepare(&query, &targets, options.bottom_up()))?;
                let evaluated = self.evaluate(&prepared, &query, (options, &monitor), team)?;
                Ok((query, targets, evaluated))
            })?;
        statistics.answers = shares.iter().map(|share| share.len() as u64).sum();
        let derived = |(&id, share)| Derived {
            name: query.program[id].functor.name,
            header: query.program[id].header(),
            share,
        };
        let mut relations: Vec<Derived> = targets.iter().zip(shares).map(derived).collect();
        relations.sort_by_key(|relation| (self.dictionary.name(relation.name), relation.header.len()));
        Ok(Model { database: self, relations, statistics, options: options.clone(), monitor })
    }
}

impl<'db> Model<'db> {
    /// What computing it took; `answers` is the number of facts.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// The name and the facts of each predicate, in the order of the names.
    pub fn into_relations(mut self) -> impl Iterator<Item = (&'db str, Answers<'db>)> {
        std::mem::take(&mut self.relations).into_iter().map(move |Derived { name, header, share }| {
            let name = self.database.dictionary.name(name);
            (name, self.answers(name, &header, Source::of_share(share, self.database, &self.options)))
        })
    }

    /// Every fact as a term, in the one column `atom`, a predicate at a time.
    pub fn into_atoms(mut self) -> Answers<'db> {
        let (dictionary, threads) = (&*self.database.dictionary, self.options.threads);
        let atoms = std::mem::take(&mut self.relations).into_iter().flat_map(
            move |Derived { name, share, .. }| {
                let as_atoms =
                    move |rows: Rows| rows.iter().map(|row| dictionary.compound(name, row)).collect();
                share
                    .into_sorted(Order::Standard, dictionary, threads)
                    .map(move |rows| Ok(Rows::from_words(1, as_atoms(rows?))))
            },
        );
        let source = Source::batches(self.statistics.answers as usize, atoms);
        self.answers("model", &[("atom".to_owned(), Some(0))], source)
    }

    /// How many atoms may be given.
    pub(super) fn limit(&self) -> u64 {
        self.options.limit.unwrap_or(u64::MAX)
    }

    fn answers(&self, name: &str, header: &[(String, Option<usize>)], source: Source<'db>) -> Answers<'db> {
        let statistics = Statistics { answers: 0, ..self.statistics.clone() };
        Answers::new(self.database, name, header, source, statistics, &self.options, self.monitor.clone())
    }
}
