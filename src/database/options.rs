//! How a goal is to be answered.

use std::fmt;
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::Cluster;
use crate::reference::ComputationRule;
use crate::run::{Control, Monitor};
use crate::{bottom_up, top_down};

/// Which engine answers a goal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Bottom-up where that can run, and otherwise top-down.
    #[default]
    Auto,
    /// Computes the least model, or the part that the goal needs. Answers come sorted.
    BottomUp,
    /// Searches for proofs. Answers come as they are found.
    TopDown,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::BottomUp => "bottom-up",
            Self::TopDown => "top-down",
        })
    }
}

/// The computation rule: which call of a body is resolved next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// From the left, except that a negation or a built-in waits for the literal that binds its input.
    #[default]
    Safe,
    /// Strictly from the left, as in Prolog.
    Leftmost,
    /// The last call whose inputs are bound. This rule and the two below run on the slow reference
    /// evaluator, without tables, and refuse cuts and effects.
    Rightmost,
    /// The call that has waited longest.
    RoundRobin,
    /// A call chosen at random, from this seed.
    Random(u64),
}

impl Rule {
    pub(super) fn is_on_machine(self) -> bool {
        matches!(self, Self::Safe | Self::Leftmost)
    }
}

impl From<Rule> for ComputationRule {
    fn from(rule: Rule) -> Self {
        match rule {
            Rule::Safe => Self::Safe,
            Rule::Leftmost => Self::Leftmost,
            Rule::Rightmost => Self::Rightmost,
            Rule::RoundRobin => Self::RoundRobin,
            Rule::Random(seed) => Self::Random(seed),
        }
    }
}

/// The order in which the top-down engine explores the search tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// Depth-first, unless a function has to be narrowed, and then deepening.
    #[default]
    Auto,
    /// As in Prolog.
    DepthFirst,
    /// To greater and greater depths, so that every answer is found in the end.
    Deepening,
}

/// How a goal is to be answered.
///
/// ```
/// use herbrand::{Engine, Options};
///
/// let options = Options::default().engine(Engine::TopDown).limit(10);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(super) engine: Engine,
    pub(super) threads: usize,
    pub(super) limit: Option<u64>,
    pub(super) depth: Option<u32>,
    pub(super) max_steps: u64,
    pub(super) max_nodes: usize,
    pub(super) effort: f64,
    pub(super) timeout: Option<Duration>,
    max_memory: Option<u64>,
    control: Control,
    goal_directed: bool,
    pub(super) rule: Rule,
    pub(super) search: Search,
    occurs_check: bool,
    pub(super) tabling: bool,
    pub(super) check_errors: bool,
    pub(super) output: top_down::Output,
    pub(super) trace: Option<top_down::Output>,
    pub(super) cluster: Option<Cluster>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: Engine::Auto,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            limit: None,
            depth: None,
            max_steps: 2_000_000,
            max_nodes: 200,
            effort: 1.0,
            timeout: None,
            max_memory: None,
            control: Control::default(),
            goal_directed: true,
            rule: Rule::Safe,
            search: Search::Auto,
            occurs_check: true,
            tabling: true,
            check_errors: true,
            output: Arc::new(Mutex::new(std::io::stdout())),
            trace: None,
            cluster: None,
        }
    }
}

impl Options {
    /// The engine. The default is [`Engine::Auto`].
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// How many threads load files and evaluate bottom-up, from 1 to 256. The default is one per core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.clamp(1, 256), ..self }
    }

    /// Stop after this many answers.
    pub fn limit(self, limit: u64) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// How far to follow what may have no end: the height of proofs in a comparison or an explanation,
    /// the number of stages, or the steps from the root of a search tree.
    pub fn depth(self, depth: u32) -> Self {
        Self { depth: Some(depth), ..self }
    }

    /// How many steps a search without tables may take, in a bounded comparison, in the check of the
    /// computation rules and in a search tree. The default is two million.
    pub fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    /// A picture is folded beyond about this many nodes. The default is 200.
    pub fn max_nodes(self, max_nodes: usize) -> Self {
        Self { max_nodes: max_nodes.max(1), ..self }
    }

    /// How much work goes into each proof, search for a counterexample and check of a derived program, as
    /// a factor on the default, from 0.001 to a million.
    pub fn effort(self, effort: f64) -> Self {
        Self { effort: if effort.is_nan() { 1.0 } else { effort.clamp(1e-3, 1e6) }, ..self }
    }

    /// Fail after this long, loading included.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Fail once the whole process holds this many bytes. The default is three quarters of the machine's.
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// A handle with which another thread can watch or cancel the run.
    pub fn control(self, control: Control) -> Self {
        Self { control, ..self }
    }

    /// Whether the bottom-up engine derives only what the goal needs (the default), or derives in full
    /// every predicate that it can.
    pub fn goal_directed(self, goal_directed: bool) -> Self {
        Self { goal_directed, ..self }
    }

    /// The computation rule of the top-down engine.
    pub fn rule(self, rule: Rule) -> Self {
        Self { rule, ..self }
    }

    /// The search strategy of the top-down engine.
    pub fn search(self, search: Search) -> Self {
        Self { search, ..self }
    }

    /// Whether unification has the occurs check. It has by default.
    pub fn occurs_check(self, occurs_check: bool) -> Self {
        Self { occurs_check, ..self }
    }

    /// Whether recursive Datalog is tabled without a `table` directive. It is by default.
    pub fn tabling(self, tabling: bool) -> Self {
        Self { tabling, ..self }
    }

    /// Whether a commit computes the rules that may raise an error, and is refused if one does (the default).
    /// Constraints and subscriptions are computed either way.
    pub fn check_errors(self, check_errors: bool) -> Self {
        Self { check_errors, ..self }
    }

    /// Where `write/1` and its kin write. The default is standard output.
    pub fn output(self, output: impl Write + Send + 'static) -> Self {
        Self { output: Arc::new(Mutex::new(output)), ..self }
    }

    /// Writes a line for each step of the top-down engine.
    pub fn trace(self, trace: impl Write + Send + 'static) -> Self {
        Self { trace: Some(Arc::new(Mutex::new(trace))), ..self }
    }

    /// Has [`query_with`](super::Database::query_with), [`model`](super::Database::model),
    /// [`run_souffle`](super::Database::run_souffle) and [`subscribe`](super::Database::subscribe) share their work
    /// with the other processes of a cluster. Every other call runs in this process alone.
    pub fn cluster(self, cluster: &Cluster) -> Self {
        Self { cluster: Some(cluster.clone()), ..self }
    }

    /// For waiting between calls.
    pub(super) fn untimed(&self) -> Self {
        Self { timeout: None, ..self.clone() }
    }

    /// Whether one of them asks for a search.
    pub(super) fn prefers_top_down(&self) -> bool {
        self.rule != Rule::Safe || self.search == Search::Deepening || self.trace.is_some()
    }

    /// For all the answers, however few were asked for.
    pub(super) fn unlimited(&self) -> Self {
        Self { limit: None, ..self.clone() }
    }

    /// For a constraint, which means the same whatever engine and search the user's goals are given.
    pub(super) fn for_checks(&self) -> Self {
        Self::default().threads(self.threads).output(std::io::sink())
    }

    /// Starts the clock.
    pub(super) fn monitor(&self) -> Monitor {
        self.monitor_within(self.cluster.as_ref().map(|cluster| cluster.member.alarm()))
    }

    /// As `monitor`, for a run that also stops when `alarm` does.
    pub(super) fn monitor_within(&self, alarm: Option<&Monitor>) -> Monitor {
        Monitor::start(
            &alarm.cloned().unwrap_or_default(),
            self.timeout,
            self.max_memory,
            self.control.clone(),
        )
    }

    pub(super) fn bottom_up(&self) -> bottom_up::Options {
        bottom_up::Options { threads: self.threads, goal_directed: self.goal_directed }
    }

    /// For running a part of a clause on the way to a proof, which should leave no trace.
    pub(super) fn silent_top_down(&self) -> top_down::Options {
        top_down::Options {
            output: Arc::new(Mutex::new(std::io::sink())),
            trace: None,
            deepening: false,
            ..self.top_down()
        }
    }

    pub(super) fn top_down(&self) -> top_down::Options {
        top_down::Options {
            occurs_check: self.occurs_check,
            tabling: self.tabling,
            leftmost: self.rule == Rule::Leftmost,
            deepening: self.search == Search::Deepening,
            deepens_to_narrow: self.search == Search::Auto,
            output: self.output.clone(),
            trace: self.trace.clone(),
        }
    }
}
