//! Several `herbrand` processes on loopback.

mod answers;
mod failures;
mod shares;

use std::fs::File;
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread::sleep;
use std::time::Duration;

use crate::command::{Folder, Ran};

/// Free addresses, below the ports that the system gives to outgoing connections.
pub fn addresses(count: usize) -> Vec<String> {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let port = || 12_000 + (std::process::id() % 40 * 500 + NEXT.fetch_add(1, Relaxed)) % 20_000;
    let candidates = std::iter::repeat_with(|| format!("127.0.0.1:{}", port()));
    candidates.filter(|address| TcpListener::bind(address).is_ok()).take(count).collect()
}

fn until<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let found = (0..6000).find_map(|_| attempt().or_else(|| (sleep(Duration::from_millis(10)), None).1));
    found.expect("it never happened")
}

fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success()
    );
}

/// Checks that two and three processes print what one does, and gives that.
#[track_caller]
fn assert_same(folder: &Folder, args: &[&str]) -> String {
    let alone = folder.run(args).ok();
    for (processes, threads) in [(2, "2"), (3, "1")] {
        let ran = folder.run_on(processes, &[args, &["-j", threads]].concat());
        assert!(!ran.err.contains("alone"), "{}", ran.err);
        assert_eq!(ran.ok(), alone, "{args:?} on {processes} processes");
    }
    alone
}

impl Folder {
    /// Lists this many processes in the file `hosts`.
    fn list_hosts(&self, processes: usize) -> Vec<String> {
        let addresses = addresses(processes);
        std::fs::write(self.path("hosts"), addresses.join("\n")).unwrap();
        addresses
    }

    /// Starts one of the listed processes. Its standard output goes to a file, so that it never waits for a reader.
    fn start(&self, process: usize, args: &[&str]) -> Child {
        let mut command = self.command(args);
        command.args(["--hosts", "hosts", "--process", &process.to_string()]);
        let out = File::create(self.path(&format!("out{process}"))).unwrap();
        command.stdin(Stdio::piped()).stdout(out).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn output(&self, process: usize) -> String {
        std::fs::read_to_string(self.path(&format!("out{process}"))).unwrap()
    }

    /// Waits for a process, whose standard input stays open meanwhile.
    fn finish(&self, process: usize, mut child: Child) -> Ran {
        let _input = child.stdin.take();
        let ran = Ran::from(child.wait_with_output().unwrap());
        Ran { out: self.output(process), ..ran }
    }

    /// Runs each command as one process of a cluster, the last first.
    fn run_each(&self, commands: &[&[&str]]) -> Vec<Ran> {
        self.list_hosts(commands.len());
        let started: Vec<_> =
            (0..commands.len()).rev().map(|at| (at, self.start(at, commands[at]))).collect();
        started.into_iter().rev().map(|(at, child)| self.finish(at, child)).collect()
    }

    /// Runs a command on a cluster, checks that the others succeed in silence, and gives what process 0 did.
    fn run_on(&self, processes: usize, args: &[&str]) -> Ran {
        let mut all = self.run_each(&vec![args; processes]);
        all.drain(1..).for_each(|ran| assert_eq!(ran.ok(), ""));
        all.remove(0)
    }
}
