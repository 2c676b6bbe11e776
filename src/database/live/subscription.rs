//! Following the changes to a goal's answers.

use std::io::Write;
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::view::{Method, View};
use super::{Limits, Views};
use crate::cluster::{Order, Share};
use crate::database::answers::Source;
use crate::database::{Answers, Database, Engine, Goal, Options, Statistics};
use crate::io::Format;
use crate::program::Query;
use crate::report::{Diagnostic, Result};
use crate::run::Monitor;
use crate::store::{Change, Follower, Rows};
use crate::term::Word;

/// A goal whose answers a [`Database`] maintains until this is dropped.
#[derive(Debug)]
pub struct Subscription(Arc<()>);

pub(super) struct Subscribed {
    owner: Weak<()>,
    pub view: View,
    options: Options,
    /// `None` until the first answers have been given.
    unseen: Option<Follower>,
}

/// The answers that have come and gone. No answer is among both.
pub struct Changes<'db> {
    database: &'db Database,
    query: Arc<Query>,
    added: Share,
    removed: Share,
    engine: Engine,
    options: Options,
    is_first: bool,
}

impl Views {
    pub(super) fn drop_ended(&mut self) {
        self.subscribed.retain(|subscribed| subscribed.owner.strong_count() > 0);
    }
}

impl Database {
    /// Computes the answers to a goal, and keeps them up to date from now on. A commit on which the goal
    /// raises an error is refused.
    ///
    /// On a [`Cluster`](crate::Cluster), process 0 makes the commits and gets the changes. The others return only when
    /// it has gone on to another joint call or left.
    ///
    /// ```
    /// let mut db = herbrand::Database::new();
    /// db.add_program("edge(a, b). reach(a). reach(Y) :- reach(X), edge(X, Y).")?;
    /// let reached = db.subscribe("reach(X)", &Default::default())?;
    /// assert_eq!(db.changes(&reached)?.added().total()?, 2);
    ///
    /// let mut transaction = db.transaction()?;
    /// transaction.delete("edge(a, b)")?;
    /// transaction.commit()?;
    /// assert_eq!(db.changes(&reached)?.removed().next().unwrap()?.to_string(), "X = b");
    /// # Ok::<(), herbrand::Error>(())
    /// ```
    pub fn subscribe(&mut self, goal: impl Into<Goal>, options: &Options) -> Result<Subscription> {
        let (goal, limits) = (goal.into(), Limits::new(options));
        self.prepare(&goal)?;
        self.expect_changes();
        let mut view = View::new(self, goal.clone(), Arc::new(self.prepare(&goal)?), options);
        view.method = Method::Dataflow;
        let patience = options.cluster.as_ref().map(|_| options.untimed().monitor()).unwrap_or_default();
        self.jointly("watch a goal", (options, &patience), |team| {
            self.compare_programs(team, &view.query, options)?;
            team.into_iter().try_for_each(|team| self.spread(team, &mut view, options, &limits))?;
            view.update(self, &limits)
        })?;
        let mut views = self.views.lock();
        // A table is read before it is rewritten, or there would be no telling what the rewriting changed.
        views.guards.follow_program(self, options)?;
        let commits = options.cluster.as_ref().is_none_or(|cluster| cluster.process() == 0);
        views.guards.inputs().filter(|_| commits).try_for_each(|input| self.keep_current(input, &limits))?;
        let owner = Arc::new(());
        views.subscribed.push(Subscribed {
            owner: Arc::downgrade(&owner),
            view,
            options: options.clone(),
            unseen: None,
        });
        Ok(Subscription(owner))
    }

    /// The net change to a subscription's answers since the last call. The first call gives them all as added.
    pub fn changes(&mut self, subscription: &Subscription) -> Result<Changes<'_>> {
        let mut views = self.views.lock();
        let found = views.subscribed.iter_mut().find(|it| it.owner.as_ptr() == Arc::as_ptr(&subscription.0));
        let Some(Subscribed { view, options, unseen, .. }) = found else {
            return Err(Diagnostic::error("the subscription belongs to another database").into());
        };
        view.follow_program(self)?;
        view.update(self, &Limits::new(options))?;
        let width = view.answers.width();
        let whole = |rows| Share::whole(width, vec![rows]);
        let ((added, removed), is_first) = match unseen.replace(view.answers.follow()) {
            Some(unseen) => {
                let Change { added, removed } = unseen.lock().to_change(width);
                ((whole(added), whole(removed)), false)
            }
            None => ((view.all_answers(), whole(Rows::new(width))), true),
        };
        let engine = if view.has_dataflow() { Engine::BottomUp } else { Engine::TopDown };
        let options = options.unlimited();
        Ok(Changes { database: self, query: view.query.clone(), added, removed, engine, options, is_first })
    }
}

impl<'db> Changes<'db> {
    /// How many answers have come, and how many have gone.
    pub fn counts(&self) -> (usize, usize) {
        (self.added.len(), self.removed.len())
    }

    /// Whether a dataflow found them, at the cost of the change. If not, the goal was answered from the start.
    pub fn are_incremental(&self) -> bool {
        self.engine == Engine::BottomUp
    }

    /// The new answers, sorted.
    pub fn added(&self) -> Answers<'db> {
        self.answers(&self.query.header, Source::of_share(self.added.clone(), self.database, &self.options))
    }

    /// The answers that no longer hold, sorted.
    pub fn removed(&self) -> Answers<'db> {
        self.answers(&self.query.header, Source::of_share(self.removed.clone(), self.database, &self.options))
    }

    /// The removed answers and then the added ones, after the columns `commit` and `change` (`-` or `+`).
    pub fn to_log(&self, commit: u64) -> Answers<'db> {
        let (dictionary, threads) = (&*self.database.dictionary, self.options.threads);
        let parts = [(Word::MINUS, self.removed.clone()), (dictionary.text("+"), self.added.clone())];
        let log = parts.into_iter().flat_map(move |(sign, share)| {
            let start = [dictionary.int(commit as i64), sign];
            let lines = move |rows: Rows| {
                let words = rows.iter().flat_map(|row| start.iter().chain(row)).copied();
                Rows::from_words(start.len() + rows.width(), words.collect())
            };
            share.into_sorted(Order::Standard, dictionary, threads).map(move |rows| rows.map(lines))
        });
        let own = self.query.header.iter().map(|(name, at)| (name.clone(), at.map(|at| at + 2)));
        let header: Vec<_> =
            [("commit".into(), Some(0)), ("change".into(), Some(1))].into_iter().chain(own).collect();
        self.answers(&header, Source::batches(self.removed.len() + self.added.len(), log))
    }

    /// Writes [`to_log`](Self::to_log) so that successive changes make one table: only the first have a
    /// header, and JSON has an object to a line. Returns any warnings.
    pub fn write(&self, commit: u64, format: Format, out: &mut dyn Write) -> Result<Vec<Diagnostic>> {
        let (format, mut log) =
            (if format == Format::Json { Format::Jsonl } else { format }, self.to_log(commit));
        if self.is_first { log.write(format, out) } else { log.resume(format, out) }
    }

    fn answers(&self, header: &[(String, Option<usize>)], source: Source<'db>) -> Answers<'db> {
        let statistics = Statistics::new(self.engine, Duration::ZERO);
        Answers::new(self.database, "answer", header, source, statistics, &self.options, Monitor::default())
    }
}
