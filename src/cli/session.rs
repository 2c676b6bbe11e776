//! A database opened from the command line's sources.

use std::io::Write;
use std::mem::ManuallyDrop;
use std::path::Path;

use herbrand::{Database, Goal, Options};

use super::arguments::{Common, reads_stdin};
use super::{Failure, Outcome, cluster, supervisor, terminal};

pub struct Session {
    /// Freeing a large database takes time that the end of the process does not.
    pub database: ManuallyDrop<Database>,
    pub options: Options,
}

impl Session {
    /// Adds every source, and reports the mistakes in all of them.
    pub fn open(common: &Common) -> Outcome<Self> {
        Self::with(common, |file| match cluster::joined() {
            Some(cluster) => Database::open_on(file, cluster),
            None => Database::open(file),
        })
    }

    /// As `open`, where the database file need not exist yet.
    pub fn open_or_create(common: &Common) -> Outcome<Self> {
        Self::with(common, |file| Database::open_or_create(file))
    }

    fn with(common: &Common, open: fn(&Path) -> herbrand::Result<Database>) -> Outcome<Self> {
        let options =
            cluster::apply(common.options().control(supervisor::supervise()).output(terminal::Stdout));
        // The wait for another program does not count.
        let _backstop = (!common.reads_stdin()).then(|| supervisor::enforce(&common.limits));
        let mut database = ManuallyDrop::new(common.db.as_deref().map_or_else(|| Ok(Database::new()), open)?);
        database.set_souffle_options(common.souffle.options());
        if common.sources.iter().filter(|source| reads_stdin(source)).count() > 1 {
            return Err(Failure::Usage("standard input cannot give two tables", "put one in a file"));
        }
        let mut failure: Option<Failure> = None;
        for source in &common.sources {
            if let Err(error) = add(&mut database, source) {
                failure.replace(error).map(|earlier| earlier.report());
            }
        }
        failure.map_or(Ok(Self { database, options }), Err)
    }

    /// Passes on the result of a call, after showing the warnings that it gave.
    pub fn checked<T>(&self, result: herbrand::Result<T>) -> Outcome<T> {
        checked(&self.database, result)
    }

    /// Writes a text to the file given with `-o`, or else to standard output.
    pub fn send_text(&self, text: &str, file: Option<&Path>) -> Outcome<()> {
        match file.filter(|&file| file != Path::new("-")) {
            Some(file) => Ok(self.database.save_text(text, file)?),
            None => Ok(terminal::Stdout.write_all(text.as_bytes())?),
        }
    }

    /// The goals given with `-g` or, failing those, the ones that the programs state.
    pub fn goals(&self, given: &[String]) -> Vec<Goal> {
        if given.is_empty() { self.database.stated_goals() } else { given.iter().map(Goal::from).collect() }
    }

    /// As [`goals`](Self::goals), for a command that takes just one.
    pub fn only_goal(&self, given: Option<&String>) -> Outcome<Goal> {
        match &self.goals(given.map(std::slice::from_ref).unwrap_or_default())[..] {
            [goal] => Ok(goal.clone()),
            [] => Err(Failure::Usage("there is no goal", "give one with -g 'p(a)'")),
            _ => Err(Failure::Usage("the programs state several goals", "pick one with -g")),
        }
    }
}

/// As [`Session::checked`].
pub fn checked<T>(database: &Database, result: herbrand::Result<T>) -> Outcome<T> {
    database.take_warnings().into_iter().for_each(terminal::say);
    Ok(result?)
}

/// The parts of a source that is written `NAME=PATH`.
pub fn named(source: &Path) -> Option<(&str, &str)> {
    let parts = source.to_str()?.split_once('=');
    parts.filter(|(name, _)| !source.exists() && !name.is_empty() && !name.contains(std::path::is_separator))
}

fn add(database: &mut Database, source: &Path) -> Outcome<()> {
    let text = source.to_string_lossy();
    if !source.exists() && text.trim_end_matches('.').ends_with([')', '}']) {
        return Err(Failure::Refusal(
            format!("there is no file {text}"),
            "if that is the goal, put -g before it",
        ));
    }
    Ok(match named(source) {
        Some((name, path)) => database.add_source_as(name, path),
        None => database.add_source(source),
    }?)
}
