//! Ending a run or the process from outside: Ctrl-C, a limit, or the failure of another process.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{LazyLock, OnceLock};
use std::time::{Duration, Instant};

use herbrand::Control;
use parking_lot::Mutex;
use sysinfo::{ProcessesToUpdate, System};

use super::arguments::Limits;
use super::{Failure, Outcome, Status, terminal};

const TICK: Duration = Duration::from_millis(50);
/// How long after Ctrl-C or a limit a run that has not noticed it is ended from outside.
const GRACE: Duration = Duration::from_millis(900);

static SURVIVES: AtomicBool = AtomicBool::new(false);
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static LAST_WORDS: OnceLock<fn(&str)> = OnceLock::new();
/// Held by whichever thread ends the process, so that only one gives a reason.
static ENDING: Mutex<()> = Mutex::new(());

/// The handle that Ctrl-C cancels. While a run lasts, its output is flushed and its progress shown.
pub fn supervise() -> Control {
    static CONTROL: LazyLock<Control> = LazyLock::new(start_supervising);
    CONTROL.clone()
}

/// From now on Ctrl-C ends only the present run.
pub fn survive_interrupts() {
    SURVIVES.store(true, Relaxed);
}

/// Fails if Ctrl-C has been pressed. It is for the time between runs.
pub fn check_interrupt() -> Outcome<()> {
    if supervise().is_cancelled() {
        terminal::say("error: interrupted");
        return Err(Failure::Reported(Status::Open));
    }
    Ok(())
}

/// While it lives, the process is ended soon after it passes a limit. Most work notices that by itself, with a
/// better message, but reading a program or building one huge term does not.
pub struct Backstop {
    _alive: mpsc::Sender<()>,
}

pub fn enforce(&Limits { timeout, max_memory, .. }: &Limits) -> Backstop {
    let ((alive, dropped), started) = (mpsc::channel(), Instant::now());
    let watch = move || {
        let (mut system, mut within_memory) = (System::new(), Instant::now());
        while dropped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            if let Some(limit) = timeout.filter(|&limit| started.elapsed().saturating_sub(limit) > GRACE) {
                end(&at_time_limit(limit), Status::Open);
            }
            match max_memory.filter(|&limit| resident_bytes(&mut system) > limit) {
                None => within_memory = Instant::now(),
                Some(_) if within_memory.elapsed() <= GRACE => {}
                Some(limit) => {
                    end(&format!("error: stopped at the memory limit of {} MiB", limit >> 20), Status::Open)
                }
            }
        }
    };
    (timeout.is_some() || max_memory.is_some()).then(|| std::thread::spawn(watch));
    Backstop { _alive: alive }
}

fn resident_bytes(system: &mut System) -> u64 {
    let Ok(pid) = sysinfo::get_current_pid() else { return 0 };
    system.refresh_processes(ProcessesToUpdate::Some(&[pid]), false);
    system.process(pid).map_or(0, sysinfo::Process::memory)
}

fn at_time_limit(limit: Duration) -> String {
    format!("error: stopped at the time limit of {} s", limit.as_secs_f64())
}

/// Has the process's unfinished files in this folder removed if it is ended from outside its main thread.
pub fn tidy(folder: &Path) {
    FOLDERS.lock().push(Path::new(".").join(folder));
}

fn remove_drafts() {
    let prefix = format!(".herbrand-{}-", std::process::id());
    for entry in FOLDERS.lock().iter().flat_map(std::fs::read_dir).flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(&prefix) {
            _ = std::fs::remove_file(entry.path());
        }
    }
}

/// Ends the process at its time limit, whatever it is waiting for.
pub fn end_after(limit: Duration) {
    std::thread::spawn(move || {
        std::thread::sleep(limit);
        _ = terminal::flush();
        end(&at_time_limit(limit), Status::Open);
    });
}

/// Ends the process unless it ends by itself in a moment, as it does if it is not waiting for input.
pub fn end_soon(message: &str, status: Status) -> ! {
    std::thread::sleep(GRACE);
    end(message, status)
}

/// Has `tell` called with the reason if the process is ended from outside its main thread.
pub fn before_ending(tell: fn(&str)) {
    _ = LAST_WORDS.set(tell);
}

/// From now on only the main thread ends the process.
pub fn forbid_ending() {
    std::mem::forget(ENDING.lock());
}

fn end(message: &str, status: Status) -> ! {
    let _ending = ENDING.lock();
    _ = writeln!(io::stderr(), "{message}");
    LAST_WORDS.get().into_iter().for_each(|tell| tell(message.trim_start_matches("error: ")));
    remove_drafts();
    std::process::exit(status as i32)
}

fn start_supervising() -> Control {
    let control = Control::default();
    let cancelled = control.clone();
    // Without a handler Ctrl-C still ends the process, only with no message.
    _ = ctrlc::set_handler(move || {
        cancelled.cancel();
        if !SURVIVES.load(Relaxed) {
            end_soon("error: interrupted", Status::Open);
        }
    });
    // With this signal caught, a write beyond a limit on file size fails with a message.
    #[cfg(unix)]
    let _ =
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::<AtomicBool>::default());
    terminal::follow(control.clone());
    control
}
