//! Soufflé programs: adding one, and running its directives.

use std::path::{Path, PathBuf};

use super::sources::Source;
use super::{Database, Options, Statistics};
use crate::bottom_up;
use crate::cluster::{Order, Team};
use crate::io::souffle::Output;
use crate::program::Query;
use crate::program::souffle::Settings;
use crate::report::Result;
use crate::run::{Monitor, with_deep_stack};
use crate::syntax::souffle::has_directive;

/// What the options of Soufflé's command line say about a program.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SouffleOptions(pub(super) Settings);

impl SouffleOptions {
    /// Where `.input` finds its files (`-F`). Otherwise they are looked for among the other sources, in the
    /// working directory, in the program's folder and in `facts` under that.
    pub fn fact_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.fact_folder = Some(folder.into());
        self
    }

    /// Where `.output` puts its files (`-D`), in place of the working directory. With `-`, every relation
    /// goes to [`Options::output`].
    pub fn output_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.output_folder = Some(folder.into());
        self
    }

    /// Adds a folder in which includes are looked for (`-I`).
    pub fn include_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.include_folders.push(folder.into());
        self
    }

    /// Defines a macro (`-M`), given as `NAME` or `NAME=VALUE`.
    pub fn define(mut self, definition: impl Into<String>) -> Self {
        self.0.macros.push(definition.into());
        self
    }

    /// Whether to check only the primitive types of values, and not their subtypes (`--legacy`).
    pub fn legacy(mut self, legacy: bool) -> Self {
        self.0.legacy = legacy;
        self
    }
}

/// Whether a program is in Soufflé's dialect: a `.dl` file is, unless it has none of the directives.
pub(super) fn is_souffle(path: &Path, text: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dl")) && has_directive(text)
}

impl Database {
    /// Sets the options for the Soufflé programs that are added from now on.
    pub fn set_souffle_options(&mut self, options: SouffleOptions) {
        self.souffle = options;
    }

    /// Adds a program in Soufflé's dialect, whatever its file is called.
    pub fn add_souffle(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.attach(Source::Souffle(path.as_ref().to_owned(), self.souffle.0.clone()))
    }

    /// Computes the relations that the Soufflé programs name in `.output` and `.printsize`, and writes them
    /// as Soufflé does. What is meant for standard output goes to [`Options::output`].
    pub fn run_souffle(&self, options: &Options) -> Result<Statistics> {
        let monitor = options.monitor();
        self.jointly("run a Soufflé program", (options, &monitor), |team| {
            self.transfer(team, options, &monitor)
        })
    }

    fn transfer(&self, team: Option<&Team>, options: &Options, monitor: &Monitor) -> Result<Statistics> {
        let (query, mut targets) = Query::outputs(self.program()?);
        self.compare_programs(team, &query, options)?;
        let units = self.script.souffle.iter().filter(|_| team.is_none_or(Team::is_leader));
        let transfers = units.flat_map(|unit| unit.outputs.iter().map(move |it| (unit, it)));
        let outputs =
            transfers.map(|(unit, it)| Output::new(unit, it, &self.dictionary, options.threads, monitor));
        let (outputs, wanted) = (outputs.collect::<Result<Vec<_>>>()?, targets.clone());
        targets.sort_unstable();
        targets.dedup();

        // The program was written to have every relation computed in full.
        let whole = options.clone().goal_directed(false).bottom_up();
        let prepared = with_deep_stack(|| bottom_up::prepare(&query, &targets, whole))?.in_full();
        let (mut shares, mut statistics) = self.evaluate(&prepared, &query, (options, monitor), team)?;
        statistics.answers = shares.iter().map(|share| share.len() as u64).sum();

        for (at, (output, id)) in outputs.iter().zip(&wanted).enumerate() {
            let share = &mut shares[targets.partition_point(|other| other < id)];
            let share = if wanted[at + 1..].contains(id) { share.clone() } else { std::mem::take(share) };
            let len = share.len();
            let mut rows = share.into_sorted(Order::Appearance, &self.dictionary, options.threads);
            output.write(len, &mut rows, &mut *options.output.lock())?;
        }
        Ok(statistics)
    }
}
