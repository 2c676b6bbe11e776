//! Standard output and error, and the progress line.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use herbrand::{Control, Progress};
use parking_lot::Mutex;

const TICK: Duration = Duration::from_millis(100);
/// A run shows its progress once it has lasted this many ticks.
const QUIET_TICKS: usize = 5;

static BUFFER: LazyLock<Mutex<BufWriter<io::Stdout>>> =
    LazyLock::new(|| Mutex::new(BufWriter::with_capacity(1 << 16, io::stdout())));
static PROGRESS_SHOWN: AtomicBool = AtomicBool::new(false);

/// Standard output, through one buffer, so that answers and what a program writes keep their order.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        erase_progress();
        BUFFER.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        flush()
    }
}

pub fn flush() -> io::Result<()> {
    erase_progress();
    BUFFER.lock().flush()
}

/// Writes a message to standard error. There is nobody to tell if that fails.
pub fn say(message: impl Display) {
    _ = flush();
    _ = writeln!(io::stderr(), "{}", message.to_string().trim_end());
}

/// From now on, flushes the output and shows the progress of each run.
pub fn follow(watched: Control) {
    std::thread::spawn(move || {
        let (shows_progress, mut ticks) = (io::stderr().is_terminal(), 0);
        loop {
            std::thread::sleep(TICK);
            _ = BUFFER.lock().flush();
            let progress = watched.progress();
            ticks = if progress.is_some() { ticks + 1 } else { 0 };
            match progress {
                Some(progress) if shows_progress && ticks >= QUIET_TICKS => show_progress(&progress),
                _ => erase_progress(),
            }
        }
    });
}

fn show_progress(Progress { stratum, strata, predicates, round, facts, .. }: &Progress) {
    let line = format!("stratum {stratum} of {strata}, round {round}, {facts} facts: {predicates}");
    _ = write!(io::stderr(), "\r\x1b[K{line:.79}");
    PROGRESS_SHOWN.store(true, Relaxed);
}

fn erase_progress() {
    if PROGRESS_SHOWN.load(Relaxed) && PROGRESS_SHOWN.swap(false, Relaxed) {
        _ = write!(io::stderr(), "\r\x1b[K");
    }
}
