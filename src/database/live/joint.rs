//! A subscription on a cluster.
//!
//! Every process plans the dataflows of the goal and of the guards, and loads its share of what they read. From then on
//! the leader works as one process does. The others run the epochs that it orders, and lend it stored rows.

use std::sync::Arc;

use super::Limits;
use super::view::View;
use crate::cluster::{Service, Team};
use crate::database::lending::Lenders;
use crate::database::shares::Holding;
use crate::database::{Database, Options};
use crate::report::{ErrorKind, Result};

impl Database {
    /// Spreads a view and the guards over a cluster, as far as they can be. On all but the leader it returns only once
    /// they have ended.
    pub(super) fn spread(
        &self,
        team: &Team,
        view: &mut View,
        options: &Options,
        limits: &Limits,
    ) -> Result<()> {
        self.catalog.changing().file.iter_mut().for_each(|file| file.is_followed = true);
        let guards = &mut self.views.lock().guards;
        *guards = Default::default();
        guards.follow_program(self, options)?;
        let mut views: Vec<&mut View> = [view].into_iter().chain(guards.views()).collect();
        let queries: Vec<_> = views.iter().map(|view| view.query.clone()).collect();
        let [goal, checks @ ..] = &Vec::from_iter(queries.iter().map(Arc::as_ref))[..] else { return Ok(()) };
        self.compare_checks(team, checks)?;
        let store =
            self.load_jointly(team, (goal, checks), Holding::Followed, (options, limits.monitor()))?;

        let mut services: Vec<(usize, Service)> = Vec::new();
        for (number, view) in views.iter_mut().enumerate() {
            match view.join(&team.at_service(number), &store) {
                Ok(service) => services.extend(service.map(|service| (number, service))),
                Err(error) if matches!(error.kind(), ErrorKind::Cluster | ErrorKind::Limit) => {
                    return Err(error);
                }
                // A guard's faults show at the first commit that needs it.
                Err(_) if number > 0 => {}
                Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
                Err(error) if team.is_leader() => {
                    self.warn_of_solitude(error.diagnostics()[0].message());
                    return Ok(());
                }
                Err(_) => return Ok(()),
            }
        }
        let mut numbers = views.len()..;
        for (functor, _) in
            Self::stored_inputs(goal, checks).into_iter().filter(|&(it, _)| store.is_share(it))
        {
            self.catalog.lend(functor, store.get(functor).expect("it is a share"), |own| {
                let number = numbers.next().unwrap_or_default();
                let lenders = Lenders::new(team.at_service(number), own.clone());
                services.push((number, lenders.clone().into_service()));
                lenders
            });
        }
        if !team.is_leader() {
            return team.serve(services);
        }
        team.expect_service();
        views.into_iter().filter(|view| view.is_joint()).try_for_each(|view| view.follow_inputs(self, limits))
    }
}
