//! The answers to one goal, brought up to date on request.
//!
//! The first answers are computed in one shot, which is many times quicker than starting a dataflow. A
//! dataflow takes over at the first change, or at once for a subscription. A goal that has no dataflow is
//! computed again whenever one of its inputs has changed.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Limits;
use crate::bottom_up::{self, Maintained, Update};
use crate::cluster::{Service, Share, Team};
use crate::database::engine::{Choice, choose};
use crate::database::{Cluster, Database, Goal, Options};
use crate::program::{Query, World};
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::run::with_deep_stack;
use crate::store::{Change, Delta, Follower, Relation, Rows, Store, Versioned};
use crate::term::{Functor, Word};

type Changes = HashMap<Functor, Arc<Change>>;

pub struct View {
    pub goal: Goal,
    pub query: Arc<Query>,
    pub signature: u64,
    /// The number of the program that `query` was last compared with.
    link: u64,
    options: Options,
    /// Each with its change since the answers were right. Empty until they are first computed.
    inputs: Vec<(Functor, Follower)>,
    pub answers: Versioned,
    /// The derived predicates that came out in full on the way.
    pub held: HashMap<Functor, Versioned>,
    state: State,
    pub method: Method,
    /// Whether the answers were read off what other views hold, so that it needs no dataflow of its own.
    pub is_derivative: bool,
    /// Whether the leader of a cluster is to hold all the answers.
    pub gathers: bool,
    role: Role,
}

/// This process's part in the dataflow.
enum Role {
    Alone,
    /// The other processes have so many answers that it does not.
    Leader(Team, usize),
    /// It has done its part, and has no answers.
    Assistant,
}

enum State {
    Unknown,
    Computed,
    Maintained(Box<Maintained>),
}

/// How the answers are to be found next time that there is no dataflow.
#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    OneShot,
    Dataflow,
    /// As any goal is answered, since there can be no dataflow.
    Plain,
}

/// The answers to a goal, and the derived predicates that came out in full.
pub struct Computed {
    pub answers: Rows,
    pub held: Vec<(Functor, Rows)>,
    pub report: String,
}

/// Evaluates bottom-up, and keeps the intermediate results that another goal could use.
pub fn compute(query: &Query, store: &Store, options: &Options, limits: &Limits) -> Result<Computed> {
    with_deep_stack(|| {
        let prepare = |targets: &[_]| bottom_up::prepare(query, targets, options.bottom_up());
        let mut targets = prepare(&[query.goal])?.computed_in_full(query, store);
        targets.insert(0, query.goal);
        let evaluation = prepare(&targets)?.evaluate(query, store, limits.monitor())?;
        let functors = targets.iter().map(|&id| query.program[id].functor);
        let whole = functors.zip(evaluation.relations).map(|(it, parts)| (it, Rows::concat(it.arity, parts)));
        let mut held: Vec<_> = whole.collect();
        Ok(Computed { answers: held.remove(0).1, held, report: evaluation.report })
    })
}

impl View {
    pub fn new(database: &Database, goal: Goal, query: Arc<Query>, options: &Options) -> Self {
        Self {
            goal,
            signature: query.signature(),
            answers: Versioned::of_distinct(Rows::new(query.clause().head.args.len())),
            query,
            link: database.links(),
            options: options.unlimited(),
            inputs: Vec::new(),
            held: HashMap::new(),
            state: State::Unknown,
            method: Method::OneShot,
            is_derivative: false,
            gathers: false,
            role: Role::Alone,
        }
    }

    /// Takes the goal as the present program sees it, and starts afresh if that makes a difference.
    pub fn retarget(&mut self, goal: Goal, query: Arc<Query>, link: u64) {
        let signature = query.signature();
        if signature != self.signature {
            (self.signature, self.state, self.inputs, self.held) =
                (signature, State::Unknown, vec![], HashMap::new());
            self.method = if self.method == Method::OneShot { Method::OneShot } else { Method::Dataflow };
        }
        (self.goal, self.query, self.link) = (goal, query, link);
    }

    /// As `retarget`, for a goal of the user's.
    pub fn follow_program(&mut self, database: &Database) -> Result<()> {
        database.program()?;
        if self.link != database.links() {
            self.retarget(self.goal.clone(), Arc::new(database.prepare(&self.goal)?), database.links());
        }
        Ok(())
    }

    pub fn has_dataflow(&self) -> bool {
        matches!(self.state, State::Maintained(_))
    }

    /// Whether other processes have some of its answers.
    pub fn is_joint(&self) -> bool {
        !matches!(self.role, Role::Alone)
    }

    /// The derived predicates that it has computed in full, here or with other processes.
    pub fn computed_in_full(&self) -> Vec<Functor> {
        match &self.state {
            State::Maintained(dataflow) if self.is_joint() => dataflow.computed_in_full().collect(),
            _ => self.held.keys().copied().collect(),
        }
    }

    /// All the answers, wherever they are.
    pub fn all_answers(&mut self) -> Share {
        let own = Share::whole(self.answers.width(), vec![self.answers.snapshot().rows().clone()]);
        match &self.role {
            Role::Leader(team, others) if !self.gathers => own.among(team, self.answers.len() + others),
            _ => own,
        }
    }

    /// Whether an update would cost no more than the changes do.
    pub fn is_cheap(&mut self, database: &Database, limits: &Limits) -> Result<bool> {
        Ok(match self.state {
            State::Unknown => false,
            State::Computed => self.pending(database, limits)?.is_empty(),
            State::Maintained(_) => true,
        })
    }

    /// Makes the answers right for the present facts. After an error they mean nothing until the next call.
    pub fn update(&mut self, database: &Database, limits: &Limits) -> Result<()> {
        if matches!(self.role, Role::Assistant) {
            return Ok(());
        }
        let changes = self.pending(database, limits)?;
        match &self.state {
            State::Computed if changes.is_empty() => {}
            State::Maintained(dataflow) if !dataflow.is_spent() => {
                self.start_dataflow(limits)?;
                self.feed(&changes, limits)?;
            }
            _ => self.start(database, limits)?,
        }
        self.inputs.iter().for_each(|(_, follower)| *follower.lock() = Delta::default());
        let State::Maintained(dataflow) = &self.state else { return Ok(()) };
        match dataflow.failure() {
            // Some reasons to leave the goal to the other engine show only in the data.
            Some(error) if error.kind() == ErrorKind::Unsupported => {
                self.part_company(database, error.diagnostics()[0].message())?;
                (self.state, self.method) = (State::Unknown, Method::Plain);
                self.update(database, limits)
            }
            failure => failure.map_or(Ok(()), Err),
        }
    }

    /// From now on, if not already, notes the changes to its inputs.
    pub fn follow_inputs(&mut self, database: &Database, limits: &Limits) -> Result<()> {
        if self.inputs.is_empty() {
            let follow = |functor| {
                database.keep_current(functor, limits)?;
                Ok((functor, database.catalog.changing().rows(functor).follow()))
            };
            self.inputs = self.query.inputs().into_iter().map(follow).collect::<Result<_>>()?;
        }
        Ok(())
    }

    fn pending(&mut self, database: &Database, limits: &Limits) -> Result<Changes> {
        self.follow_inputs(database, limits)?;
        self.inputs.iter().try_for_each(|&(functor, _)| database.keep_current(functor, limits))?;
        let changed = self.inputs.iter().filter(|(_, follower)| !follower.lock().is_empty());
        Ok(changed.map(|(it, follower)| (*it, Arc::new(follower.lock().to_change(it.arity)))).collect())
    }

    fn feed(&mut self, changes: &Changes, limits: &Limits) -> Result<()> {
        // If the epoch is cut short the dataflow is lost, but the answers are still those from before it.
        let State::Maintained(mut dataflow) = std::mem::replace(&mut self.state, State::Computed) else {
            unreachable!("only a dataflow is fed");
        };
        if let Some(Update { changes, elsewhere }) = dataflow.apply(changes, &|| limits.check())? {
            self.answers.apply(&changes[0]);
            match (elsewhere, &mut self.role) {
                (Some((change, _)), _) if self.gathers => self.answers.apply(&change),
                (Some((change, rows)), Role::Leader(_, others)) => {
                    self.answers.announce(&change);
                    *others = rows;
                }
                _ => {}
            }
            for (functor, change) in dataflow.outputs().zip(&changes).skip(1) {
                self.held.get_mut(&functor).into_iter().for_each(|rows| rows.apply(change));
            }
        }
        self.state = State::Maintained(dataflow);
        Ok(())
    }

    /// Plans a dataflow across a cluster, which starts at the first update. All but the leader get the service that runs
    /// their part, and will have no answers.
    pub fn join(&mut self, team: &Team, store: &Store) -> Result<Option<Service<'static>>> {
        if !team.is_leader() {
            self.role = Role::Assistant;
        }
        with_deep_stack(|| match choose(&self.query, &[self.query.goal], &self.options)? {
            Choice::BottomUp(prepared) if team.is_leader() => {
                self.state =
                    State::Maintained(Box::new(prepared.maintain(Some(team), &self.query, store)?));
                self.role = Role::Leader(team.clone(), 0);
                Ok(None)
            }
            Choice::BottomUp(prepared) => prepared.assist(team, &self.query, store).map(Some),
            Choice::TopDown(reason) => Err(Error::new(ErrorKind::Unsupported, Diagnostic::error(reason))),
        })
    }

    /// Starts afresh, and alone, if it was part of a joint call that has ended.
    pub fn outlive_team(&mut self) {
        if self.is_joint() && !matches!(&self.role, Role::Leader(team, _) if team.is_together()) {
            (self.state, self.role) = (State::Unknown, Role::Alone);
        }
    }

    /// Goes on without the other processes of a cluster, if there are any, since its dataflow is to be replaced.
    fn part_company(&mut self, database: &Database, reason: &str) -> Result<()> {
        if self.is_joint() {
            self.options.cluster.iter().filter_map(Cluster::failure).try_for_each(Err)?;
            let all = self.all_answers().gather()?;
            self.answers.rebase(Arc::new(Relation::of_distinct(all)));
            self.role = Role::Alone;
            database.warn_of_solitude(reason);
        }
        Ok(())
    }

    /// Finds the answers from the start, by the first method that works.
    fn start(&mut self, database: &Database, limits: &Limits) -> Result<()> {
        self.part_company(
            database,
            "its rules or the columns that it reads have changed, or a predicate that has rules has got its first fact",
        )?;
        let query = self.query.clone();
        let prepared = match with_deep_stack(|| choose(&query, &[query.goal], &self.options))? {
            Choice::BottomUp(prepared) if self.method != Method::Plain => prepared,
            _ => return self.answer_plainly(database, limits),
        };
        let store = database.store(&query, &self.options, limits.monitor())?;
        if self.method == Method::OneShot {
            match compute(&query, &store, &self.options, limits) {
                Ok(computed) => return self.adopt(computed, database, limits),
                Err(error) if error.kind() == ErrorKind::Limit => return Err(error),
                // The dataflow decides, and it knows the values that raise an error.
                Err(_) => {}
            }
        }
        match with_deep_stack(|| prepared.maintain(None, &query, &store)) {
            Ok(dataflow) => self.state = State::Maintained(Box::new(dataflow)),
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                return self.answer_plainly(database, limits);
            }
            Err(error) => return Err(error),
        }
        self.start_dataflow(limits)
    }

    /// Takes answers that are right for the present facts.
    pub fn adopt(&mut self, computed: Computed, database: &Database, limits: &Limits) -> Result<()> {
        self.pending(database, limits)?;
        self.set(computed.answers, computed.held);
        (self.state, self.method) = (State::Computed, Method::Dataflow);
        Ok(())
    }

    /// Takes the first answers of a dataflow that has only been planned.
    fn start_dataflow(&mut self, limits: &Limits) -> Result<()> {
        let State::Maintained(dataflow) = &mut self.state else { return Ok(()) };
        let (started, outputs) = (dataflow.start(&|| limits.check()), Vec::from_iter(dataflow.outputs()));
        let Some(Update { changes, elsewhere }) = started.inspect_err(|_| self.state = State::Unknown)?
        else {
            return Ok(());
        };
        let mut outputs: Vec<_> = outputs.into_iter().zip(changes.into_iter().map(|it| it.added)).collect();
        let mut answers = outputs.remove(0).1;
        if let (Some((_, rows)), Role::Leader(team, others)) = (elsewhere, &mut self.role) {
            *others = rows;
            if self.gathers {
                answers = Share::whole(answers.width(), vec![answers]).among(team, 0).gather()?;
            }
        }
        self.set(answers, outputs);
        Ok(())
    }

    fn answer_plainly(&mut self, database: &Database, limits: &Limits) -> Result<()> {
        let mut answers = database.answer(self.query.clone(), &self.options, limits.monitor().clone())?;
        let (mut rows, mut row) = (Rows::new(self.answers.width()), vec![Word::NULL; self.answers.width()]);
        while let Some(shown) = answers.next_words()? {
            let placed =
                self.query.header.iter().zip(shown).filter_map(|((_, at), &word)| Some(((*at)?, word)));
            placed.for_each(|(at, word)| row[at] = word);
            rows.push(&row);
        }
        self.set(rows, Vec::new());
        (self.state, self.method) = (State::Computed, Method::Plain);
        Ok(())
    }

    fn set(&mut self, answers: Rows, held: Vec<(Functor, Rows)>) {
        self.answers.replace(Arc::new(Relation::of_distinct(answers)));
        self.held = held.into_iter().map(|(functor, rows)| (functor, Versioned::of_distinct(rows))).collect();
    }

    /// The facts of a held predicate that would match `pattern` if `world` were stored too. The dataflow,
    /// which must be up to date, is given the change and then its inverse. `None` if it cannot tell.
    pub fn suppose(
        &mut self,
        world: &World,
        (functor, pattern): (Functor, &[Option<Word>]),
        database: &Database,
        limits: &Limits,
    ) -> Result<Option<Arc<Relation>>> {
        let is_input = |(functor, _): &(Functor, _)| self.inputs.iter().any(|(input, _)| input == functor);
        if !self.has_dataflow() || !world.iter().all(is_input) {
            return Ok(None);
        }
        let mut changes = Changes::new();
        for (functor, row) in
            world.iter().filter(|(it, row)| !database.catalog.changing().rows(*it).contains(row))
        {
            let change = changes.entry(*functor).or_insert_with(|| Arc::new(Change::none(functor.arity)));
            Arc::make_mut(change).added.push(row);
        }
        self.feed(&changes, limits)?;
        let is_sound = matches!(&self.state, State::Maintained(dataflow) if dataflow.failure().is_none());
        let rows = self.held.get_mut(&functor).filter(|_| is_sound).map(|rows| rows.matching(pattern));
        let inverse =
            changes.iter().map(|(&functor, change)| (functor, Arc::new(change.inverse()))).collect();
        self.feed(&inverse, limits).inspect_err(|_| self.state = State::Unknown)?;
        Ok(rows)
    }
}
