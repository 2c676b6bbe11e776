//! The options that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum};
use herbrand::{Engine, Options, Rule, Search, SouffleOptions};

use super::{Failure, Outcome};

#[derive(Args)]
pub struct Common {
    /// Programs (.pl, .dl), table files, SQLite files, folders, NAME=PATH, or NAME=- for standard input
    pub sources: Vec<PathBuf>,
    /// A database file, with its facts and rules
    #[arg(long, value_name = "FILE")]
    pub db: Option<PathBuf>,
    #[command(flatten)]
    pub limits: Limits,
    #[command(flatten)]
    pub souffle: Souffle,
    /// Report the engine, the times and the work done, on standard error
    #[arg(long)]
    pub stats: bool,
}

impl Common {
    pub fn options(&self) -> Options {
        self.limits.options()
    }

    pub fn reads_stdin(&self) -> bool {
        self.sources.iter().any(|source| reads_stdin(source))
    }

    pub fn require_source(&self) -> Outcome<()> {
        if self.sources.is_empty() && self.db.is_none() {
            return Err(Failure::Usage(
                "there is no source",
                "name a program, a table file, a SQLite file or a folder",
            ));
        }
        Ok(())
    }

    /// For a command that reads statements from standard input.
    pub fn require_free_stdin(&self) -> Outcome<()> {
        if self.reads_stdin() {
            return Err(Failure::Usage(
                "standard input cannot give both a table and statements",
                "put one in a file",
            ));
        }
        Ok(())
    }
}

pub fn reads_stdin(source: &Path) -> bool {
    source == Path::new("-") || source.to_string_lossy().ends_with("=-")
}

#[derive(Args)]
pub struct Limits {
    /// How many threads to use [default: all cores]
    #[arg(short = 'j', long = "jobs", value_name = "N", value_parser = jobs)]
    threads: Option<usize>,
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Stop at this much memory, such as 500M or 4G [default: three quarters of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,
}

impl Limits {
    pub fn options(&self) -> Options {
        let options = self.threads.into_iter().fold(Options::default(), Options::threads);
        let options = self.timeout.into_iter().fold(options, Options::timeout);
        self.max_memory.into_iter().fold(options, Options::max_memory)
    }
}

/// What a commit checks.
#[derive(Args)]
pub struct Commits {
    /// Do not compute rules at each commit just to see whether they raise an error
    #[arg(long)]
    defer_errors: bool,
}

impl Commits {
    pub fn apply(&self, options: Options) -> Options {
        options.check_errors(!self.defer_errors)
    }
}

/// How Soufflé programs are read.
#[derive(Args)]
pub struct Souffle {
    /// Soufflé: the folder of the fact files
    #[arg(short = 'F', long, value_name = "DIR")]
    fact_dir: Option<PathBuf>,
    /// Soufflé: a folder of files to include
    #[arg(short = 'I', long, value_name = "DIR")]
    include_dir: Vec<PathBuf>,
    /// Soufflé: macros to define, such as 'FAST DEPTH=3'
    #[arg(short = 'M', long = "macro", value_name = "MACROS")]
    macros: Vec<String>,
    /// Soufflé: check only primitive types, not subtypes
    #[arg(long)]
    legacy: bool,
}

impl Souffle {
    pub fn options(&self) -> SouffleOptions {
        let options = self.fact_dir.iter().fold(SouffleOptions::default(), SouffleOptions::fact_folder);
        let options = self.include_dir.iter().fold(options, SouffleOptions::include_folder);
        let definitions = self.macros.iter().flat_map(|macros| macros.split_whitespace());
        definitions.fold(options, SouffleOptions::define).legacy(self.legacy)
    }
}

/// How each engine goes about a goal.
#[derive(Args)]
pub struct Strategy {
    #[command(flatten)]
    selection: Selection,
    /// Top-down: the order of the search
    #[arg(long, value_enum, default_value = "auto")]
    search: SearchName,
    /// Top-down: unify without the occurs check
    #[arg(long)]
    no_occurs_check: bool,
    /// Top-down: table only the predicates that a directive names
    #[arg(long)]
    no_tabling: bool,
    /// Top-down: show each step on standard error
    #[arg(long)]
    trace: bool,
    /// Bottom-up: derive whole relations, not only what the goal needs
    #[arg(long)]
    no_magic: bool,
}

/// The computation rule.
#[derive(Args)]
pub struct Selection {
    /// Top-down: which call runs next
    #[arg(long, value_enum, default_value = "safe")]
    rule: RuleName,
    /// The seed of the random rule
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

impl Selection {
    pub fn rule(&self) -> Rule {
        match self.rule {
            RuleName::Safe => Rule::Safe,
            RuleName::Leftmost => Rule::Leftmost,
            RuleName::Rightmost => Rule::Rightmost,
            RuleName::RoundRobin => Rule::RoundRobin,
            RuleName::Random => Rule::Random(self.seed),
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum RuleName {
    /// From the left, but a test waits for the literal that binds its input
    Safe,
    /// Strictly from the left, as in Prolog
    Leftmost,
    /// The last call whose inputs are bound (slow)
    Rightmost,
    /// The call that has waited longest (slow)
    RoundRobin,
    /// A call chosen at random (slow)
    Random,
}

#[derive(Clone, Copy, ValueEnum)]
enum SearchName {
    /// Depth-first, unless a function has to be narrowed
    Auto,
    DepthFirst,
    Deepening,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum EngineName {
    Auto,
    BottomUp,
    TopDown,
}

impl From<EngineName> for Engine {
    fn from(name: EngineName) -> Self {
        match name {
            EngineName::Auto => Self::Auto,
            EngineName::BottomUp => Self::BottomUp,
            EngineName::TopDown => Self::TopDown,
        }
    }
}

impl Strategy {
    pub fn apply(&self, options: Options) -> Options {
        let search = match self.search {
            SearchName::Auto => Search::Auto,
            SearchName::DepthFirst => Search::DepthFirst,
            SearchName::Deepening => Search::Deepening,
        };
        let options = if self.trace { options.trace(std::io::stderr()) } else { options };
        options
            .rule(self.selection.rule())
            .search(search)
            .occurs_check(!self.no_occurs_check)
            .tabling(!self.no_tabling)
            .goal_directed(!self.no_magic)
    }
}

/// How far a search without tables is followed.
#[derive(Args)]
pub struct Effort {
    /// Stop a search without tables after this many steps [default: 2000000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_steps: Option<u64>,
}

impl Effort {
    pub fn apply(&self, options: Options) -> Options {
        self.max_steps.into_iter().fold(options, Options::max_steps)
    }
}

pub fn depth() -> impl clap::builder::TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(1..)
}

fn jobs(text: &str) -> Result<usize, &'static str> {
    let all = || std::thread::available_parallelism().map_or(1, usize::from);
    let count = if text == "auto" {
        Some(all())
    } else {
        text.parse().ok().filter(|count| (1..=256).contains(count))
    };
    count.ok_or("expected a number from 1 to 256, or auto")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a positive number of seconds")
}

fn size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&it| it == unit.trim_end_matches('B').trim_end_matches('I'));
    let number = number.trim().parse::<f64>().ok().filter(|&number| number > 0.0);
    let (number, power) = number.zip(power).ok_or("expected a size such as 500M or 4G")?;
    Ok((number * 1024f64.powi(power as i32)) as u64)
}
