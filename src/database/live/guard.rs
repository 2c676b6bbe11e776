//! What a commit must not do: break a constraint, or make a rule raise an error.
//!
//! There is a view for each constraint, and one for each derived predicate that can be computed in full
//! and that does arithmetic or compares. A commit looks only at those whose inputs or rules it has changed.
//! It is refused for what it brings about, not for what was wrong before, so that a database that starts
//! with violations can be mended a step at a time.

use std::sync::Arc;

use hashbrown::HashSet;

use super::view::View;
use super::{Limits, Views};
use crate::bottom_up::whole_predicates;
use crate::database::{Database, Goal, Options};
use crate::program::Query;
use crate::report::{Diagnostic, Error, ErrorKind, Result};
use crate::run::with_deep_stack;
use crate::store::{Change, Rows};
use crate::term::Functor;

/// How many of the rows that break a constraint a message shows.
const MOST_WITNESSES: usize = 10;

#[derive(Default)]
pub struct Guards {
    /// Constraints first, and then each predicate before those that it calls.
    all: Vec<Guard>,
    /// The number of the program that they were made for.
    link: Option<u64>,
}

struct Guard {
    view: View,
    inputs: Vec<Functor>,
    /// The predicate that may raise an error, unless this is a constraint.
    predicate: Option<Functor>,
}

impl Guards {
    pub fn views(&mut self) -> impl Iterator<Item = &mut View> {
        self.all.iter_mut().map(|guard| &mut guard.view)
    }

    pub fn inputs(&self) -> impl Iterator<Item = Functor> {
        self.all.iter().flat_map(|guard| guard.inputs.iter().copied())
    }

    pub fn signatures(&self) -> Vec<u64> {
        self.all.iter().map(|guard| guard.view.signature).collect()
    }

    /// Makes them the guards of the present program, keeping the views that it leaves as they were.
    pub fn follow_program(&mut self, database: &Database, options: &Options) -> Result<()> {
        let program = database.program()?;
        if self.link == Some(database.links()) {
            return Ok(());
        }
        let model = Query::model(program).0;
        let mut whole = with_deep_stack(|| whole_predicates(&model));
        whole.sort_by_key(|it| std::cmp::Reverse(model.dependencies.reachable(it.predicate).len()));
        let raising = whole.iter().filter(|it| it.may_raise).map(|it| program[it.predicate].functor);
        let constraints = database.constraints().into_iter().map(|goal| (goal, None));
        let goals = constraints.chain(raising.map(|functor| (database.goal_for(functor), Some(functor))));
        let prepare = |(goal, predicate)| Ok((Arc::new(database.lower(&goal)?), goal, predicate));
        let wanted: Vec<(Arc<Query>, Goal, _)> = goals.map(prepare).collect::<Result<_>>()?;
        let mut old = std::mem::take(&mut self.all);
        for (query, goal, predicate) in wanted {
            let (signature, inputs) = (query.signature(), query.inputs());
            let mut view = match old.iter().position(|guard| guard.view.signature == signature) {
                Some(at) => old.swap_remove(at).view,
                None => View::new(database, goal.clone(), query.clone(), &options.for_checks()),
            };
            view.gathers = predicate.is_none();
            view.retarget(goal, query, database.links());
            self.all.push(Guard { view, inputs, predicate });
        }
        self.link = Some(database.links());
        Ok(())
    }
}

impl Views {
    /// Brings the subscriptions up to date with the open transaction, and fails if it must be refused.
    /// `known` has the signatures of the guards at its start, unless the rules are as they were.
    pub(super) fn verify(&mut self, database: &Database, known: &[u64], limits: &Limits) -> Result<()> {
        self.drop_ended();
        let mut sound: HashSet<Functor> = HashSet::new();
        for view in self.subscribed.iter_mut().map(|it| &mut it.view) {
            view.follow_program(database)?;
            view.update(database, limits)?;
            sound.extend(view.computed_in_full());
        }
        self.guards.follow_program(database, limits.options)?;
        let touched = database.catalog.changing().touched();
        for guard in &mut self.guards.all {
            let is_new = !known.contains(&guard.view.signature);
            let is_exempt =
                guard.predicate.is_some_and(|it| sound.contains(&it) || !limits.options.check_errors);
            if !is_exempt && (is_new || guard.inputs.iter().any(|input| touched.contains(input))) {
                let is_sound = guard.verify(database, is_new, limits)?;
                sound.extend(guard.view.computed_in_full().into_iter().filter(|_| is_sound));
            }
        }
        Ok(())
    }
}

impl Guard {
    /// Says whether its rules raise no error, be it an old one.
    fn verify(&mut self, database: &Database, is_new: bool, limits: &Limits) -> Result<bool> {
        self.view.outlive_team();
        if !self.view.is_joint()
            && self.inputs.iter().any(|&it| database.catalog.changing().supply_on_loan(it).is_some())
        {
            database.warn_of_solitude(
                "a constraint, or a check for errors, is new, has changed or cannot be maintained",
            );
        }
        match (self.view.update(database, limits), self.predicate) {
            (Ok(()), None) if !self.view.answers.is_empty() => {
                let now = self.view.answers.snapshot();
                let before = (!is_new).then(|| self.before(database, limits, |view| view.answers.snapshot()));
                let rows = match before.transpose()?.flatten() {
                    Some(before) => Change::between(&before, &now).added,
                    None => now.rows().clone(),
                };
                if rows.is_empty() { Ok(true) } else { Err(self.violation(rows)) }
            }
            (Ok(()), _) => Ok(true),
            (Err(error), Some(_)) if error.kind() == ErrorKind::Runtime && !is_new => {
                self.before(database, limits, |_| ())?.map_or(Ok(false), |()| Err(error))
            }
            (Err(error), Some(_)) if error.kind() == ErrorKind::Limit => {
                let remedy = "a commit computes each rule that could raise an error in full; --defer-errors leaves that to the queries";
                Err(error.amend(|it| if it.remedy().is_some() { it.with_remedy(remedy) } else { it }))
            }
            (Err(error), _) => Err(error),
        }
    }

    /// Looks at the view as it was without the transaction's facts. `None` if it raised an error then.
    fn before<T>(
        &mut self,
        database: &Database,
        limits: &Limits,
        look: fn(&mut View) -> T,
    ) -> Result<Option<T>> {
        database.catalog.changing().wind(false);
        let outcome = self.view.update(database, limits);
        database.catalog.changing().wind(true);
        match outcome {
            Ok(()) => Ok(Some(look(&mut self.view))),
            Err(error) if error.kind() == ErrorKind::Runtime => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn violation(&self, rows: Rows) -> Error {
        let Query { program, header, .. } = &*self.view.query;
        let rows = rows.into_standard_order(&program.dictionary, 1);
        let mut diagnostic =
            Diagnostic::error("a constraint would be broken").at(&self.view.query.clause().span);
        for row in rows.iter().take(MOST_WITNESSES).filter(|row| !row.is_empty()) {
            let shown = header
                .iter()
                .filter_map(|(name, at)| Some(format!("{name} = {}", program.show(row[(*at)?]))));
            diagnostic = diagnostic.with_note(format!("by {}", shown.collect::<Vec<_>>().join(", ")));
        }
        if rows.len() > MOST_WITNESSES {
            diagnostic = diagnostic.with_note(format!("and by {} more", rows.len() - MOST_WITNESSES));
        }
        let remedy =
            "leave out the change, or make another in the same transaction so that the constraint holds";
        Error::new(ErrorKind::Constraint, diagnostic.with_remedy(remedy))
    }
}
