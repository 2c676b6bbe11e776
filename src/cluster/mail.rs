//! Letters between processes, outside any dataflow. They go through the first worker of each.

use std::collections::VecDeque;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use timely::Bincode;
use timely::worker::Worker;

use super::crew::{Desk, LONGEST_SLEEP};
use super::failure::failure;
use super::translator::{Receiver, Sender, Translator};
use crate::run::Stop;
use crate::store::Rows;

/// The most rows that should travel in one message.
pub const PAGE_ROWS: usize = if cfg!(debug_assertions) { 1 << 4 } else { 1 << 14 };

/// A note that holds no words, and rows. Each of those is one message of timely's, so none should be large.
#[derive(Clone, Default)]
pub struct Letter {
    /// Which of the receiver's services it is for, if it is a request.
    pub(super) service: usize,
    note: String,
    pub rows: Vec<Rows>,
}

impl Letter {
    pub fn new(note: &impl Serialize, rows: Vec<Rows>) -> Self {
        Self { service: 0, note: serde_json::to_string(note).expect("a note is plain data"), rows }
    }

    pub fn note<T: DeserializeOwned>(&self) -> Result<T, Stop> {
        serde_json::from_str(&self.note).map_err(|_| {
            Stop::Failed(
                failure("the processes are out of step", "run the same build on every machine").into(),
            )
        })
    }
}

/// A letter travels as its rows and then its note, each with the worker that sends it.
#[derive(Serialize, Deserialize)]
enum Page {
    Rows(Rows),
    Note(usize, String),
}

pub struct Mailbox {
    index: usize,
    threads: usize,
    senders: Vec<Sender<(usize, Page)>>,
    receiver: Receiver<(usize, Page)>,
    /// For each process, the rows of the letter that is arriving, and the whole letters.
    arrived: Vec<(Vec<Rows>, VecDeque<Letter>)>,
}

impl Mailbox {
    pub fn new(worker: &Worker, threads: usize) -> Self {
        let (senders, receiver) = worker.allocate(worker.new_identifier(), [usize::MAX].into());
        let arrived = vec![Default::default(); worker.peers() / threads];
        Self { index: worker.index(), threads, senders, receiver, arrived }
    }

    fn send(&mut self, process: usize, letter: Letter, translator: Option<&Translator>) {
        let (Letter { service, note, mut rows }, to) = (letter, process * self.threads);
        translator.into_iter().for_each(|it| it.encode(to, &mut rows));
        for page in rows.into_iter().map(Page::Rows).chain([Page::Note(service, note)]) {
            self.senders[to].send((self.index, page).into());
        }
        self.senders[to].done();
    }

    fn take(&mut self, process: usize, translator: Option<&Translator>) -> Option<Letter> {
        while let Some(Bincode { payload: (from, page) }) = self.receiver.recv() {
            let (rows, letters) = &mut self.arrived[from / self.threads];
            match page {
                Page::Rows(more) => rows.push(more),
                Page::Note(service, note) => {
                    letters.push_back(Letter { service, note, rows: std::mem::take(rows) })
                }
            }
        }
        // A letter may arrive before the translator that it is meant for, but it is not wanted before.
        let mut letter = self.arrived[process].1.pop_front()?;
        translator.into_iter().for_each(|it| it.decode(process * self.threads, &mut letter.rows));
        Some(letter)
    }
}

impl Desk {
    /// Sends letters, and then waits for the next one from each of `senders`. `None` if it is dismissed.
    pub(super) fn correspond(
        &mut self,
        letters: Vec<(usize, Letter)>,
        senders: &[usize],
    ) -> Option<Vec<Letter>> {
        for (process, letter) in letters {
            self.mailbox.as_mut()?.send(process, letter, self.translator.as_deref());
        }
        self.step()?;
        let mut received = Vec::new();
        while let Some(&process) = senders.get(received.len()) {
            match self.mailbox.as_mut()?.take(process, self.translator.as_deref()) {
                Some(letter) => received.push(letter),
                None => {
                    // Timely wakes the thread when a message comes.
                    std::thread::park_timeout(LONGEST_SLEEP);
                    self.step()?;
                }
            }
        }
        Some(received)
    }
}
