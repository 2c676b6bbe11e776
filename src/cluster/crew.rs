//! Timely workers that outlast a dataflow, each on a thread that takes tasks.

use std::any::Any;
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use timely::WorkerConfig;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::{Allocator, Hooks};
use timely::worker::Worker;

use super::Translator;
use super::mail::Mailbox;
use crate::run::{Limits, Stop, deep_thread};

/// While the workers run, the limits are looked at this often.
const CHECK_INTERVAL: Duration = Duration::from_millis(10);
/// A worker that waits for the others looks this often whether it has been dismissed.
pub(super) const LONGEST_SLEEP: Duration = Duration::from_millis(20);
/// How long an idle worker looks for work before it sleeps. Waking takes longer than most rounds' tails.
const IDLE_SPIN: Duration = Duration::from_micros(50);

type Task = Box<dyn FnOnce(&mut Desk) + Send>;

/// What a task has to work with.
pub struct Desk {
    /// What one task leaves for the next.
    pub kept: Option<Box<dyn Any>>,
    /// If there are workers in other processes, and they have compared their data.
    pub translator: Option<Rc<Translator>>,
    pub(super) mailbox: Option<Mailbox>,
    pub worker: Worker,
    /// Once it is set, results no longer matter.
    pub dismissed: Arc<AtomicBool>,
}

impl Desk {
    pub fn new(allocator: Allocator, dismissed: Arc<AtomicBool>) -> Self {
        // Without a clock, timely never lets a worker sleep.
        let worker =
            Worker::new(WorkerConfig::default().idle_spin(IDLE_SPIN), allocator, Some(Instant::now()));
        Self { kept: None, translator: None, mailbox: None, worker, dismissed }
    }

    /// Runs the operators that have work. `None` if the worker has been dismissed.
    pub fn step(&mut self) -> Option<()> {
        self.worker.step();
        (!self.dismissed.load(Relaxed)).then_some(())
    }

    /// As `step`, for as long as `is_busy`, and asleep while there is no work.
    pub fn step_while(&mut self, is_busy: impl Fn(&Worker) -> bool) -> Option<()> {
        while is_busy(&self.worker) && !self.dismissed.load(Relaxed) {
            self.worker.step_or_park(Some(LONGEST_SLEEP));
        }
        (!self.dismissed.load(Relaxed)).then_some(())
    }

    /// Drops what earlier tasks have left.
    pub fn clear(&mut self) {
        (self.kept, self.translator) = (None, None);
        self.worker.installed_dataflows().into_iter().for_each(|id| self.worker.drop_dataflow(id));
    }
}

/// The workers of one process. Dropping it waits for them.
pub struct Crew {
    inboxes: Vec<Sender<Task>>,
    threads: Vec<JoinHandle<()>>,
    dismissed: Arc<AtomicBool>,
}

impl Crew {
    /// The channels among the workers of one process.
    pub fn channels(threads: usize) -> Vec<ProcessBuilder> {
        let Hooks { refill, spill, .. } = Hooks::default();
        ProcessBuilder::new_typed_vector(threads, refill, spill)
    }

    /// Workers that have no peers elsewhere.
    pub fn local(threads: usize) -> io::Result<Self> {
        Self::start(
            Self::channels(threads).into_iter().map(|channels| || Allocator::Process(channels.build())),
        )
    }

    pub(super) fn start(
        builders: impl Iterator<Item = impl FnOnce() -> Allocator + Send + 'static>,
    ) -> io::Result<Self> {
        let mut crew = Self { inboxes: Vec::new(), threads: Vec::new(), dismissed: Arc::default() };
        for build in builders {
            let ((inbox, tasks), dismissed) = (mpsc::channel::<Task>(), crew.dismissed.clone());
            crew.inboxes.push(inbox);
            crew.threads.push(deep_thread().spawn(move || {
                let mut desk = Desk::new(build(), dismissed);
                tasks.into_iter().for_each(|task| task(&mut desk));
                desk.clear();
            })?);
        }
        Ok(crew)
    }

    /// Has every worker do a task, which gives `None` only if the worker is dismissed. Reaching a limit
    /// dismisses the workers for good.
    pub fn run<R: Send + 'static>(
        &self,
        limits: Limits,
        task: impl Fn(&mut Desk) -> Option<R> + Send + Sync + 'static,
    ) -> Result<Vec<R>, Stop> {
        let task = Arc::new(task);
        let tasks = self.inboxes.iter().map(|_| task.clone()).map(|task| move |desk: &mut Desk| task(desk));
        self.run_each(limits, tasks)
    }

    /// As `run`, with a task of its own for each of the first workers. The results come in any order.
    pub(super) fn run_each<R: Send + 'static>(
        &self,
        limits: Limits,
        tasks: impl IntoIterator<Item = impl FnOnce(&mut Desk) -> Option<R> + Send + 'static>,
    ) -> Result<Vec<R>, Stop> {
        let ((sender, replies), mut results, mut expected) = (mpsc::channel(), Vec::new(), 0);
        for (inbox, task) in self.inboxes.iter().zip(tasks) {
            let sender = sender.clone();
            // A worker that has gone is noticed below.
            _ = inbox.send(Box::new(move |desk| _ = task(desk).map(|result| sender.send(result))));
            expected += 1;
        }
        while results.len() < expected {
            match replies.recv_timeout(CHECK_INTERVAL) {
                Ok(result) => results.push(result),
                Err(_) => {
                    assert!(!self.threads.iter().any(JoinHandle::is_finished), "a worker has failed");
                    limits().inspect_err(|_| self.dismissed.store(true, Relaxed))?;
                }
            }
        }
        Ok(results)
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.dismissed.store(true, Relaxed);
        self.inboxes.clear();
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}
