//! Limits on a run, and its progress.
//!
//! A watchdog thread looks at the clock, the process's memory and the cancel flag, and raises one flag
//! of its own. Loops poll that flag, which costs a relaxed load.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::report::{Diagnostic, Error, ErrorKind};

const WATCH_INTERVAL: Duration = Duration::from_millis(10);

/// How far a bottom-up run has come.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The stratum being computed, from 1.
    pub stratum: usize,
    /// How many strata there are.
    pub strata: usize,
    /// The predicates of that stratum.
    pub predicates: String,
    /// The round within the stratum.
    pub round: u64,
    /// The facts derived so far in the stratum.
    pub facts: u64,
}

/// A handle with which another thread watches or cancels a run. Clones refer to the same run.
#[derive(Clone, Debug, Default)]
pub struct Control {
    cancelled: Arc<AtomicBool>,
    progress: Arc<Mutex<Option<Progress>>>,
}

impl Control {
    /// Stops the run within a second, with an error of kind [`ErrorKind::Limit`].
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Whether it has been cancelled, and not reset since.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// Withdraws a cancellation, so that the handle can serve another run.
    pub fn reset(&self) {
        self.cancelled.store(false, Relaxed);
    }

    /// How far the bottom-up engine has come, while it runs.
    pub fn progress(&self) -> Option<Progress> {
        self.progress.lock().clone()
    }
}

/// Why a run must stop.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Stop {
    #[error("interrupted")]
    Cancelled,
    #[error("stopped at the time limit of {} s", .0.as_secs_f64())]
    Time(Duration),
    #[error("stopped at the memory limit of {} MiB", .0 >> 20)]
    Memory(u64),
    /// Some process of a cluster has met an error, which it has yet to report.
    #[error("called off by another process")]
    Abandoned,
    /// The cluster has ended.
    #[error("{0}")]
    Failed(Arc<Error>),
}

/// Says whether some work may go on.
pub type Limits<'a> = &'a dyn Fn() -> Result<(), Stop>;

/// What to try before raising a limit that an evaluation has met.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Advice {
    Recursion,
    /// A recursion through `min` or `max`.
    Optimum,
    Join,
    /// The evaluator keeps the written order of a body.
    Order,
    RecursionOrOrder,
}

impl Stop {
    /// The error, where `activity` completes "stopped while …".
    pub fn during(self, activity: impl std::fmt::Display) -> Error {
        self.into_error(activity, "")
    }

    /// As `during`, for the evaluation of rules.
    pub fn advising(self, activity: impl std::fmt::Display, advice: Advice) -> Error {
        let advice = match advice {
            Advice::Recursion => "if the recursion has no end, bound it; otherwise ",
            Advice::Optimum => {
                "bound a value that can improve without end, and recurse from the argument that the goal gives; otherwise "
            }
            Advice::RecursionOrOrder => {
                "if the recursion has no end, bound it; if a call with many matches comes before one with few, swap them; otherwise "
            }
            Advice::Join => "if two calls of a body share no variable, join them; otherwise ",
            Advice::Order => {
                "top-down, calls run as written, so put first the one with the fewest matches; otherwise "
            }
        };
        self.into_error(activity, advice)
    }

    fn into_error(self, activity: impl std::fmt::Display, advice: &str) -> Error {
        let diagnostic = Diagnostic::error(format!("{self} while {activity}"));
        let diagnostic = match self {
            Stop::Failed(error) => return Error::clone(&error),
            Stop::Cancelled | Stop::Abandoned => diagnostic,
            Stop::Time(_) => diagnostic.with_remedy(format!("{advice}raise --timeout")),
            Stop::Memory(_) => diagnostic.with_remedy(format!("{advice}raise --max-memory")),
        };
        Error::new(ErrorKind::Limit, diagnostic)
    }
}

#[derive(Debug, Default)]
struct Shared {
    stop: OnceLock<Stop>,
    control: Control,
    max_memory: Option<u64>,
    /// The run that this one is a part of.
    whole: Option<Monitor>,
}

/// The limits of one run. The default has none. The watchdog ends when the last clone is dropped.
#[derive(Clone, Debug, Default)]
pub struct Monitor(Arc<Shared>);

impl Monitor {
    /// Starts the clock. Without `max_memory` the limit is three quarters of the machine's.
    /// The run also stops when `alarm` does.
    pub fn start(
        alarm: &Monitor,
        timeout: Option<Duration>,
        max_memory: Option<u64>,
        control: Control,
    ) -> Self {
        let shared =
            Arc::new(Shared { stop: OnceLock::new(), control, max_memory, whole: Some(alarm.clone()) });
        let (watched, started) = (Arc::downgrade(&shared), Instant::now());
        std::thread::spawn(move || watch(&watched, started, timeout));
        Self(shared)
    }

    /// Starts the clock for a part of this run, which also stops when the whole does.
    pub fn within(&self, timeout: Duration) -> Self {
        Self::start(self, Some(timeout), self.0.max_memory, self.0.control.clone())
    }

    /// A part of this run that can be stopped by itself.
    pub fn part(&self) -> Self {
        Self::start(self, None, self.0.max_memory, self.0.control.clone())
    }

    /// Stops the run, unless it has stopped.
    pub fn stop(&self, stop: Stop) {
        self.0.stop.get_or_init(|| stop);
    }

    #[inline]
    pub fn check(&self) -> Result<(), Stop> {
        self.0.stop.get().map_or(Ok(()), |stop| Err(stop.clone()))
    }

    /// The most memory that the process may hold, in bytes.
    pub fn max_memory(&self) -> u64 {
        self.0.max_memory.unwrap_or_else(default_memory_limit)
    }

    pub fn report(&self, update: impl FnOnce(&mut Option<Progress>)) {
        update(&mut self.0.control.progress.lock());
    }
}

fn watch(watched: &Weak<Shared>, started: Instant, timeout: Option<Duration>) {
    let mut system = None;
    loop {
        std::thread::sleep(WATCH_INTERVAL);
        let Some(monitor) = watched.upgrade().map(Monitor) else { return };
        let stop = if monitor.0.control.cancelled.load(Relaxed) {
            Stop::Cancelled
        } else if let Some(Err(stop)) = monitor.0.whole.as_ref().map(Monitor::check) {
            stop
        } else if let Some(timeout) = timeout.filter(|&timeout| started.elapsed() >= timeout) {
            Stop::Time(timeout)
        } else if resident_bytes(system.get_or_insert_with(System::new)) > monitor.max_memory() {
            Stop::Memory(monitor.max_memory())
        } else {
            continue;
        };
        return monitor.stop(stop);
    }
}

fn resident_bytes(system: &mut System) -> u64 {
    let Ok(pid) = sysinfo::get_current_pid() else { return 0 };
    let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
    system.process(pid).map_or(0, sysinfo::Process::memory)
}

fn default_memory_limit() -> u64 {
    static LIMIT: OnceLock<u64> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let mut system = System::new();
        system.refresh_memory();
        let container = system.cgroup_limits().map(|limits| limits.total_memory);
        let known = container.into_iter().chain([system.total_memory()]).filter(|&bytes| bytes > 0);
        known.min().map_or(u64::MAX, |bytes| bytes / 4 * 3)
    })
}
