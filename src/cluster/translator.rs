//! Making words mean the same in another process.
//!
//! Between processes, a value of the dictionary travels as a *code*. Some relations are whole in every process, so
//! numbering their values as they come gives the same codes everywhere: those values are *common*, and need no
//! explanation. Any other value gets the next code between two workers when it first goes from one to the other, and
//! its meaning is sent ahead, in a glossary. All that one worker sends to another goes through one connection, in
//! order, so a glossary is there before the rows that need it.
//!
//! Texts that are found to have the same words everywhere are common too, and are their own codes.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use timely::Bincode;
use timely::communication::{Pull, Push};
use timely::worker::Worker;

use super::Cargo;
use crate::term::{Dictionary, Digests, Number, Numbering, View, Word};

pub(super) type Sender<T> = Box<dyn Push<Bincode<T>>>;
pub(super) type Receiver<T> = Box<dyn Pull<Bincode<T>>>;

/// Codes take the place of the dictionary's words.
const FIRST_CODE: u32 = Word::NIL.bits();

pub(super) fn code_word(code: u32) -> Word {
    Word::from_bits(FIRST_CODE + code)
}

#[derive(Serialize, Deserialize)]
enum Meaning {
    Int(i64),
    Float(f64),
    Text(String),
    /// In earlier codes.
    Compound(Word, Vec<Word>),
}

/// The meanings of the next codes.
#[derive(Serialize, Deserialize)]
struct Glossary {
    from: usize,
    meanings: Vec<Meaning>,
}

/// The way to another worker.
struct Link {
    /// The code of each value that it has been told of.
    told: HashMap<Word, u32>,
    glossaries: Sender<Glossary>,
}

/// One worker's end of the glossaries.
pub struct Translator {
    dictionary: Arc<Dictionary>,
    common: Arc<Numbering>,
    index: usize,
    /// The workers of this process.
    neighbours: Range<usize>,
    digests: RefCell<Digests>,
    links: RefCell<Vec<Link>>,
    /// For each worker, the values that it has explained.
    heard: RefCell<Vec<Vec<Word>>>,
    glossaries: RefCell<Receiver<Glossary>>,
}

impl Translator {
    pub(super) fn new(
        worker: &Worker,
        threads: usize,
        dictionary: Arc<Dictionary>,
        common: Arc<Numbering>,
    ) -> Self {
        let (senders, glossaries) = worker.allocate(worker.new_identifier(), [usize::MAX].into());
        let links = senders.into_iter().map(|glossaries| Link { told: HashMap::new(), glossaries });
        let (index, first) = (worker.index(), worker.index() / threads * threads);
        Self {
            index,
            neighbours: first..first + threads,
            digests: Digests::new(dictionary.clone(), common.clone()).into(),
            links: RefCell::new(links.collect()),
            heard: vec![Vec::new(); worker.peers()].into(),
            glossaries: glossaries.into(),
            dictionary,
            common,
        }
    }

    pub fn digest(&self, words: &[Word]) -> u64 {
        self.digests.borrow_mut().of_all(words)
    }

    /// Puts what is about to be sent to a worker into codes, and explains the new ones.
    pub(super) fn encode(&self, to: usize, cargo: &mut [impl Cargo]) {
        if self.neighbours.contains(&to) {
            return;
        }
        let (Link { told, glossaries }, mut meanings) = (&mut self.links.borrow_mut()[to], Vec::new());
        let mut encode =
            |word| self.code(word, told).unwrap_or_else(|| self.define(word, told, &mut meanings));
        cargo.iter_mut().for_each(|item| item.replace_words(&mut encode));
        if !meanings.is_empty() {
            glossaries.send(Glossary { from: self.index, meanings }.into());
        }
    }

    /// What a word travels as, unless it has yet to be explained.
    #[inline(always)]
    fn code(&self, word: Word, told: &HashMap<Word, u32>) -> Option<Word> {
        if word.place().is_none() {
            return Some(word);
        }
        let code = self.common.get(word).or_else(|| told.get(&word).copied())?;
        Some(code_word(code))
    }

    /// Gives a code to a word, after those of its parts that have none.
    #[inline(never)]
    fn define(&self, whole: Word, told: &mut HashMap<Word, u32>, meanings: &mut Vec<Meaning>) -> Word {
        let mut pending = vec![whole];
        while let Some(word) = pending.pop() {
            let code = |word| self.code(word, told);
            meanings.push(match self.dictionary.view(word) {
                _ if code(word).is_some() => continue,
                View::Int(int) => Meaning::Int(int),
                View::Float(float) => Meaning::Float(float),
                View::Text(text) => Meaning::Text(text.to_owned()),
                View::Compound(name, args) => match (code(name), args.iter().map(|&arg| code(arg)).collect())
                {
                    (Some(name), Some(args)) => Meaning::Compound(name, args),
                    _ => {
                        pending.extend([word, name].iter().chain(args));
                        continue;
                    }
                },
                View::Null | View::Variable(_) => unreachable!("such a word is its own code"),
            });
            told.insert(word, (self.common.values().len() + told.len()) as u32);
        }
        self.code(whole, told).expect("it has just been defined")
    }

    /// Puts what a worker has sent into this process's words.
    pub(super) fn decode(&self, from: usize, cargo: &mut [impl Cargo]) {
        if self.neighbours.contains(&from) {
            return;
        }
        let (mut heard, dictionary) = (self.heard.borrow_mut(), &self.dictionary);
        while let Some(Bincode { payload: Glossary { from, meanings } }) = self.glossaries.borrow_mut().recv()
        {
            let values = &mut heard[from];
            for meaning in meanings {
                values.push(match meaning {
                    Meaning::Int(int) => dictionary.int(int),
                    Meaning::Float(float) => dictionary.number(Number::Float(float)),
                    Meaning::Text(text) => dictionary.text(&text),
                    Meaning::Compound(name, mut args) => {
                        args.iter_mut().for_each(|arg| *arg = self.word(*arg, values));
                        dictionary.compound(self.word(name, values), &args)
                    }
                });
            }
        }
        cargo.iter_mut().for_each(|item| item.replace_words(&mut |code| self.word(code, &heard[from])));
    }

    /// The inverse of `code`.
    #[inline(always)]
    fn word(&self, code: Word, heard: &[Word]) -> Word {
        if code.place().is_none() {
            return code;
        }
        let number = code.bits() - FIRST_CODE;
        self.common.value(number).unwrap_or_else(|| heard[number as usize - self.common.values().len()])
    }
}
