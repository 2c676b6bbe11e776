//! What goes wrong in a cluster stops every process, with the reason.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Child;

use super::{signal, until};
use crate::command::Folder;

const RULES: &str = "r(1). r(Y) :- r(X), e(X, Y). n(0). n(Y) :- n(X), Y is X + 1.";
const REACH: &[&str] = &["query", "p.pl", "e.csv", "-g", "r(X)"];
const ENDLESS: &[&str] = &["query", "p.pl", "e.csv", "-g", "n(X)", "-o", "n.csv"];
const WATCH: &[&str] = &["watch", "p.pl", "e.csv", "-g", "r(X)", "--changes", "-"];

fn folder() -> Folder {
    let other = RULES.replace("r(1)", "r(1). r(X) :- e(_, X)");
    Folder::with(&[
        ("p.pl", RULES),
        ("q.pl", &other),
        ("e.csv", "a,b\n1,2\n2,3\n"),
        ("f.csv", "a,b\n1,2\n2,4\n"),
    ])
}

/// Three processes that have all joined, and of which the first waits for its input.
fn watching(folder: &Folder) -> [Child; 3] {
    folder.list_hosts(3);
    let children = [0, 1, 2].map(|process| folder.start(process, WATCH));
    until(|| folder.output(0).contains("0,+,3").then_some(()));
    children
}

#[test]
fn a_difference_is_named_before_any_work() {
    let cases: [(&[&str], &str); 5] = [
        (&["query", "p.pl", "e=f.csv", "-g", "r(X)"], "the data of e/2 differs"),
        (&["query", "q.pl", "e.csv", "-g", "r(X)"], "the program differs"),
        (&["query", "p.pl", "e.csv", "-g", "r(2)"], "the goal differs"),
        (&["query", "p.pl", "e.csv", "-g", "r(X)", "--no-magic"], "an option differs"),
        (&["model", "p.pl", "e.csv"], "the command differs"),
    ];
    for (other, message) in cases {
        for ran in folder().run_each(&[REACH, REACH, other]) {
            assert_eq!(ran.out, "");
            ran.ends(2, &[message, "process 2"]);
        }
    }
}

#[test]
fn another_version_is_named() {
    let folder = folder();
    let addresses = folder.list_hosts(2);
    let (listener, child) = (TcpListener::bind(&addresses[1]).unwrap(), folder.start(0, REACH));
    let mut made = until(|| TcpStream::connect(&addresses[0]).ok());
    writeln!(made, r#"{{"herbrand": "9.9.9", "process": 1}}"#).unwrap();
    let welcome = BufReader::new(&made).lines().next().unwrap().unwrap();
    let ticket = serde_json::from_str::<serde_json::Value>(&welcome).unwrap()["ticket"].clone();
    let (mut taken, _) = listener.accept().unwrap();
    writeln!(taken, r#"{{"herbrand": "9.9.9", "process": 1, "processes": 2, "threads": 1, "ticket": 0}}"#)
        .unwrap();
    writeln!(taken, "{ticket}").unwrap();
    folder.finish(0, child).ends(2, &["the version differs", "9.9.9"]);
}

#[test]
fn a_process_that_is_left_out_is_named() {
    let (folder, command) = (folder(), [REACH, &["--wait", "1"]].concat());
    folder.list_hosts(3);
    for (process, child) in [0, 2].map(|process| (process, folder.start(process, &command))) {
        folder.finish(process, child).ends(2, &["process 1 (127.0.0.1:", "did not join within 1 s"]);
    }
}

#[test]
fn a_stray_connection_is_no_peer_and_does_no_harm() {
    let folder = folder();
    let (addresses, first) = (folder.list_hosts(2), folder.start(0, REACH));
    let hello = format!("{{\"herbrand\": \"{}\", \"process\": 1}}\n0\n", env!("CARGO_PKG_VERSION"));
    let greetings =
        ["", "GET / HTTP/1.0\r\n\r\n", &"\u{ff}".repeat(5000), &hello, &hello.replace(": 1}", ": 77}")];
    let _strays = greetings.map(|greeting| {
        let mut stray = until(|| TcpStream::connect(&addresses[0]).ok());
        _ = stray.write_all(greeting.as_bytes());
        stray
    });
    folder.finish(1, folder.start(1, REACH)).ok();
    assert_eq!(folder.finish(0, first).ok(), "X\n1\n2\n3\n");
}

#[test]
fn a_killed_peer_stops_the_others_and_leaves_no_file() {
    for victim in [0, 2] {
        let folder = folder();
        folder.list_hosts(3);
        let command = ["query", "p.pl", "e.csv", "-g", "r(3)", "-g", "n(X)", "--count"];
        let mut children: Vec<_> = (0..3).map(|process| (process, folder.start(process, &command))).collect();
        until(|| (folder.output(0) == "1\n").then_some(()));
        let (_, mut killed) = children.remove(victim);
        killed.kill().and_then(|()| killed.wait()).unwrap();
        for (process, child) in children {
            folder
                .finish(process, child)
                .ends(2, &[&format!("the connection to process {victim}"), "was lost"]);
        }
        assert_eq!(folder.output(0), "1\n");
    }
}

#[test]
fn a_silent_peer_stops_the_others() {
    let folder = folder();
    let [first, mut silent, last] = watching(&folder);
    signal(&silent, "STOP");
    let ends = [folder.finish(0, first), folder.finish(2, last)];
    silent.kill().and_then(|()| silent.wait()).unwrap();
    ends.into_iter().for_each(|ran| ran.ends(2, &["process 1", "silent for 10 s"]));
}

#[test]
fn an_interrupt_reaches_every_process() {
    for interrupted in [0, 1] {
        let folder = folder();
        let children = watching(&folder);
        signal(&children[interrupted], "INT");
        children
            .into_iter()
            .enumerate()
            .for_each(|(at, child)| folder.finish(at, child).ends(3, &["interrupted"]));
    }
}

#[test]
fn a_limit_in_one_process_reaches_all_and_leaves_the_old_file() {
    let texts = format!("between(1, 9999999999, X), atom_concat({}, X, Y)", "a".repeat(4000));
    let (timed, wide) = ([ENDLESS, &["--timeout", "3"]].concat(), ["query", "-g", &texts, "-o", "n.csv"]);
    let small = [&wide[..], &["--max-memory", "100M"]].concat();
    for (commands, message) in [([ENDLESS, &timed], "time limit"), ([&small, &wide], "memory limit")] {
        let folder = folder();
        std::fs::write(folder.path("n.csv"), "old").unwrap();
        folder.run_each(&commands).into_iter().for_each(|ran| ran.ends(3, &[message]));
        assert_eq!(std::fs::read_to_string(folder.path("n.csv")).unwrap(), "old");
    }
}

#[test]
fn an_error_reaches_every_process_even_one_that_would_go_on_for_ever() {
    let rules =
        "s(1). s(2). s(3). s(4). n(K, 0) :- s(K). n(K, Y) :- n(K, X), Y is X + 1 + 0 // (X * 10 + K - 53).";
    let command: &[&str] = &["query", "p.pl", "-g", "n(K, X)", "-j1"];
    for ran in Folder::with(&[("p.pl", rules)]).run_each(&[command; 3]) {
        ran.ends(2, &["division by zero", "p.pl:1"]);
    }
    let missing = ["query", "p.pl", "nothing.csv", "-g", "r(X)"];
    folder().run_each(&[REACH, &missing]).into_iter().for_each(|ran| ran.ends(2, &["nothing.csv"]));
}

#[test]
fn mistakes_in_the_options_are_named() {
    let folder = folder();
    let (addresses, with) = (folder.list_hosts(2), |more: &[&str]| folder.run(&[REACH, more].concat()));
    with(&["--hosts", "hosts"]).ends(2, &["--process"]);
    with(&["--hosts", "hosts", "--process", "2"]).ends(2, &["no process 2", "2 hosts"]);
    with(&["--hosts", "nothing", "--process", "0"]).ends(2, &["nothing"]);
    with(&["--hosts", "hosts", "--process", "0", "--engine", "top-down"]).ends(2, &["one process"]);
    let _taken = TcpListener::bind(&addresses[0]).unwrap();
    with(&["--hosts", "hosts", "--process", "0"]).ends(2, &["cannot listen on", &addresses[0]]);
}
