//! Proofs, search trees and predicate graphs.

use std::path::Path;

use super::feeding::Loading;
use super::{Database, Goal, Options};
use crate::explain::{self, Explanation, Picture, PictureFormat, Prover, SearchTree};
use crate::io;
use crate::program::{Author, PredId, Query};
use crate::reference::Context;
use crate::report::Result;
use crate::run::with_deep_stack;
use crate::store::Rows;
use crate::term::Word;

/// A search tree is cut off after this many steps from its root, unless a depth is given.
const TREE_DEPTH: u32 = 30;
/// What the search for a proof may spend where there may be no end to it, unless a limit is given.
const STEPS: u64 = 20_000_000;

impl Database {
    /// A proof of least height for a goal, or how far each rule gets if there is none. Of a goal with
    /// several answers, the one with the lowest proof is explained.
    ///
    /// ```
    /// let mut db = herbrand::Database::new();
    /// db.add_program("user(ann). locked(ann). may(U) :- user(U), \\+ locked(U).")?;
    /// let explanation = db.why("may(ann)", &herbrand::Options::default())?;
    /// assert_eq!(explanation.holds, Some(false));
    /// assert!(explanation.picture.to_string().contains("locked(ann)"));
    /// # Ok::<(), herbrand::Error>(())
    /// ```
    pub fn why(&self, goal: impl Into<Goal>, options: &Options) -> Result<Explanation> {
        let query = self.prepare(&goal.into())?.reading_every_column();
        // The library's recursions have no end if their lists are left open.
        let may_not_end = query.may_be_infinite()
            || query.reachable.iter().any(|&id| query.program[id].author == Author::Library);
        let is_unlimited = options.timeout.is_none() && may_not_end;
        self.prove(&query, options, |prover| {
            prover.cx.allow(if is_unlimited { STEPS } else { u64::MAX });
            explain::why(prover, options.depth, options.max_nodes, &self.locator(&query, options))
        })
    }

    /// The search tree of a goal under [`Options::rule`], without tables, cut off at [`Options::depth`].
    pub fn tree(&self, goal: impl Into<Goal>, options: &Options) -> Result<SearchTree> {
        let query = self.prepare(&goal.into())?.reading_every_column();
        let (depth, locate) = (options.depth.unwrap_or(TREE_DEPTH), self.locator(&query, options));
        self.prove(&query, options, |prover| {
            explain::search_tree(
                prover,
                options.rule.into(),
                depth,
                options.max_steps,
                options.max_nodes,
                &locate,
            )
        })
    }

    /// Which predicates call which, from a goal or from all that have rules.
    pub fn predicate_graph(&self, goal: Option<&Goal>, options: &Options) -> Result<Picture> {
        let (query, roots) = self.prepare_or_model(goal)?;
        Ok(with_deep_stack(|| {
            explain::predicate_graph(query.source.as_deref().unwrap_or(&query), &roots, options.max_nodes)
        }))
    }

    /// Writes a picture to a file. After an error the file is as it was. A source is never replaced.
    pub fn save_picture(
        &self,
        picture: &Picture,
        path: impl AsRef<Path>,
        format: PictureFormat,
    ) -> Result<()> {
        self.check_output(path.as_ref(), None, &[])?;
        io::save_program(path.as_ref(), &picture.render(format))
    }

    /// Lends the reference evaluators' view of a query.
    pub(super) fn inspect<T>(
        &self,
        query: &Query,
        options: &Options,
        work: impl FnOnce(&Context) -> Result<T>,
    ) -> Result<T> {
        query.require_least_model("followed step by step")?;
        let monitor = options.monitor();
        let store = self.store(query, options, &monitor)?;
        with_deep_stack(|| work(&Context::new(query, &store, monitor)))
    }

    pub(super) fn prove<T>(
        &self,
        query: &Query,
        options: &Options,
        work: impl FnOnce(&mut Prover) -> Result<T>,
    ) -> Result<T> {
        self.inspect(query, options, |cx| work(&mut Prover::new(cx, options.silent_top_down())?))
    }

    /// The answers under a computation rule that the top-down machine does not have.
    pub(super) fn resolve(&self, query: &Query, options: &Options) -> Result<Rows> {
        let mut rows = Rows::new(query.clause().head.args.len());
        self.prove(query, options, |prover| {
            explain::resolve(prover, options.rule.into(), &options.top_down(), |answer| {
                rows.push(answer);
                options.limit.is_none_or(|limit| (rows.len() as u64) < limit)
            })
        })?;
        Ok(rows)
    }

    fn locator(
        &self,
        query: &Query,
        options: &Options,
    ) -> impl Fn(PredId, &[&[Word]]) -> Result<Vec<Option<String>>> {
        move |id, rows| {
            let (monitor, warnings) = (&options.monitor(), &mut Vec::new());
            let loading = Loading { script: &self.script, threads: options.threads, monitor, warnings };
            self.catalog.locate(query.program[id].functor, rows, &loading)
        }
    }
}
