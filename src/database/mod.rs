//! The public API: a database, the goals asked of it and their answers.

mod answers;
mod catalog;
mod changing;
mod cluster;
mod compare;
mod engine;
mod explain;
mod export;
mod facts;
mod feeding;
mod goal;
mod host;
mod lending;
mod live;
mod loan;
mod mismatch;
mod model;
mod options;
mod row;
mod schema;
mod shares;
mod souffle;
mod sources;
mod stages;
mod statement;
mod supply;
mod transform;
mod value;
mod verify;

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

pub use answers::{Answers, Statistics};
use catalog::Catalog;
pub use cluster::Cluster;
pub use goal::Goal;
use hashbrown::HashSet;
pub use live::{Changes, Clause, Imported, Possibility, Predicate, Subscription, Transaction};
use live::{Reloading, Views};
pub use model::Model;
pub use options::{Engine, Options, Rule, Search};
use parking_lot::Mutex;
pub use row::Row;
pub use souffle::SouffleOptions;
use sources::{Source, Sources};
pub use stages::Stages;
pub use statement::{Statement, Statements};
pub use value::{Compound, Value};
pub use verify::Verification;

use crate::io;
use crate::program::{Program, Script};
use crate::report::{Diagnostic, Result, SourceFile};
use crate::run::with_deep_stack;
use crate::term::Dictionary;

/// Facts and rules, ready to be asked.
///
/// Sources may be added in any order: names are resolved when a goal is asked, and a table is read when
/// a goal first needs it. A call that fails leaves the database as it was. To delete facts, to have
/// constraints enforced, or to write to a database file, use a [`Transaction`].
pub struct Database {
    dictionary: Arc<Dictionary>,
    script: Script,
    library: OnceLock<Script>,
    catalog: Catalog,
    souffle: SouffleOptions,
    /// The script, linked; forgotten whenever something is added.
    program: OnceLock<Program>,
    links: AtomicU64,
    warnings: Mutex<Warnings>,
    sources: Sources,
    reloading: Reloading,
    views: Mutex<Views>,
}

#[derive(Default)]
struct Warnings {
    pending: Vec<Diagnostic>,
    given: HashSet<String>,
}

impl Default for Database {
    fn default() -> Self {
        Self::new()
    }
}

impl Database {
    /// An empty database in memory.
    pub fn new() -> Self {
        let dictionary = Arc::<Dictionary>::default();
        let (library, catalog, souffle, program, links, warnings, sources, reloading, views) =
            Default::default();
        let script = Script::new(dictionary.clone());
        Self {
            dictionary,
            script,
            library,
            catalog,
            souffle,
            program,
            links,
            warnings,
            sources,
            reloading,
            views,
        }
    }

    /// Adds a program (`.pl`, or Soufflé's `.dl`), a table file such as a `.csv`, a SQLite file or a folder of
    /// table files. Relations take their names from the files and tables, in snake case.
    pub fn add_source(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.attach(Source::at(path.as_ref(), &self.souffle.0))
    }

    /// Adds a table file as the relation `name`. The path `-` stands for standard input.
    pub fn add_source_as(&mut self, name: &str, path: impl AsRef<Path>) -> Result<()> {
        self.attach(Source::tables(Some(name), path.as_ref()))
    }

    /// Adds clauses and directives. Paths in them are relative to the working directory.
    pub fn add_program(&mut self, text: &str) -> Result<()> {
        self.attach(Source::Text(SourceFile::new("program", io::composed(text))))
    }

    /// The warnings since the last call. Each is given once.
    pub fn take_warnings(&self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings.lock().pending)
    }

    fn program(&self) -> Result<&Program> {
        if let Some(program) = self.program.get() {
            return Ok(program);
        }
        let program = self.gathering_warnings(|warnings| {
            let library = self.library.get_or_init(|| Script::library(self.dictionary.clone()));
            Program::link(&self.script, library, &self.catalog.shapes(&self.script), warnings)
        })?;
        self.links.fetch_add(1, Relaxed);
        Ok(self.program.get_or_init(|| program))
    }

    /// A number that changes whenever the program is linked anew.
    fn links(&self) -> u64 {
        self.links.load(Relaxed)
    }

    /// Runs a stage that recurses over clauses, and keeps its warnings even if it fails.
    fn gathering_warnings<T>(&self, stage: impl FnOnce(&mut Vec<Diagnostic>) -> T) -> T {
        let mut found = Vec::new();
        let result = with_deep_stack(|| stage(&mut found));
        let Warnings { pending, given } = &mut *self.warnings.lock();
        pending.extend(found.into_iter().filter(|warning| given.insert(warning.to_string())));
        result
    }
}
