//! From terms on the heap to words of the dictionary, and back.

use hashbrown::HashMap;

use super::{Cell, Heap, Tag};
use crate::term::{Fault, Word};

/// The variables of some terms, numbered in the order in which they were met. Terms that are equal up to
/// the names of their variables get equal words.
#[derive(Default)]
pub struct Numbering {
    /// The number of the first variable.
    pub first: u32,
    pub variables: Vec<Cell>,
}

impl Heap<'_> {
    /// The word of a dereferenced cell that has one at hand.
    #[inline(always)]
    pub fn ready_word(&self, cell: Cell) -> Option<Word> {
        if matches!(cell.tag(), Tag::Atom | Tag::Word) {
            return Some(cell.word());
        }
        cell.as_int().map(|int| self.dictionary.int(int))
    }

    /// The word of one term.
    pub fn word(&mut self, term: Cell) -> Result<Word, Fault> {
        if let Some(word) = self.ready_word(self.deref(term)) {
            return Ok(word);
        }
        let mut words = Vec::new();
        self.intern(&[term], &mut Numbering::default(), &mut words)?;
        Ok(words[0])
    }

    /// The word of a term, if it is ground.
    #[inline(always)]
    pub fn ground_word(&mut self, term: Cell) -> Result<Option<Word>, Fault> {
        let term = self.deref(term);
        if !term.is_pointer() {
            return Ok(Some(term.as_int().map_or(term.word(), |int| self.dictionary.int(int))));
        }
        if term.is_ref() || !self.is_ground(term) { Ok(None) } else { self.word(term).map(Some) }
    }

    /// Replaces `words` by those of `terms`, and the variables of `numbering` by theirs.
    #[inline]
    pub fn intern(
        &mut self,
        terms: &[Cell],
        numbering: &mut Numbering,
        words: &mut Vec<Word>,
    ) -> Result<(), Fault> {
        words.clear();
        numbering.variables.clear();
        let mut outcome = Ok(());
        for &term in terms {
            match self.ready_word(self.deref(term)) {
                Some(word) => words.push(word),
                None => outcome = outcome.and_then(|()| self.intern_term(term, numbering, words)),
            }
        }
        numbering.variables.iter().for_each(|&variable| self.cells[variable.payload()] = variable);
        outcome
    }

    /// Pushes the word of `term`, and leaves each variable forwarded to its number.
    fn intern_term(
        &mut self,
        term: Cell,
        numbering: &mut Numbering,
        words: &mut Vec<Word>,
    ) -> Result<(), Fault> {
        let (mut open, mut cell) = (Vec::new(), self.deref(term));
        let (mut patience, mut known) = (self.top(), HashMap::new());
        loop {
            match cell.tag() {
                Tag::Ref => {
                    let number = numbering.first + numbering.variables.len() as u32;
                    self.cells[cell.payload()] = Cell::forward(number as usize);
                    numbering.variables.push(cell);
                    words.push(Word::variable(number));
                }
                Tag::Header => words.push(Word::variable(cell.payload() as u32)),
                Tag::List | Tag::Struct => match known.get(&cell) {
                    Some(&word) => words.push(word),
                    None if open.len() > self.top() => return Err(Fault::Cyclic),
                    None => open.push((cell, self.arguments(cell))),
                },
                Tag::Number => {
                    words.extend(self.as_number(cell).map(|number| self.dictionary.number(number)))
                }
                Tag::Int | Tag::Atom | Tag::Word => words.extend(self.ready_word(cell)),
            }
            cell = loop {
                let Some((compound, rest)) = open.last_mut() else { return Ok(()) };
                if let Some(address) = rest.next() {
                    break self.deref(self[address]);
                }
                let header = self.key(*compound);
                let first = words.len() - header.arity();
                let word = self.dictionary.compound(header.word(), &words[first..]);
                words.truncate(first);
                words.push(word);
                patience = patience.saturating_sub(1);
                if patience == 0 {
                    known.insert(*compound, word);
                }
                open.pop();
            };
        }
    }

    /// The term for a word. `variables` holds, by number, those made so far, and `[]` in the gaps.
    #[inline(always)]
    pub fn load(&mut self, word: Word, variables: &mut Vec<Cell>) -> Cell {
        if self.dictionary.is_ground(word) {
            Cell::constant(word, self.dictionary)
        } else {
            self.load_open_term(word, variables)
        }
    }

    fn load_open_term(&mut self, word: Word, variables: &mut Vec<Cell>) -> Cell {
        let (root, dictionary) = (self.top(), self.dictionary);
        self.fresh_argument();
        let (mut holes, mut built) = (vec![(root, word)], HashMap::new());
        while let Some((hole, word)) = holes.pop() {
            self.cells[hole] = if let Some(number) = word.as_variable().map(|number| number as usize) {
                variables.resize(variables.len().max(number + 1), Cell::NIL);
                if variables[number] == Cell::NIL {
                    variables[number] = self[hole];
                }
                variables[number]
            } else if let Some((name, args)) = dictionary.as_open_compound(word) {
                *built.entry(word).or_insert_with(|| {
                    let term = self.start(name, args.len());
                    holes.extend(args.iter().map(|&arg| (self.fresh_argument().payload(), arg)));
                    term
                })
            } else {
                Cell::constant(word, dictionary)
            };
        }
        self[root]
    }
}
