//! Rows that wait to be written: in memory while they are few, and then in a file without a name.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use crate::report::Result;
use crate::term::Word;

/// A debug build holds few, so that tests use the file.
const HELD_WORDS: usize = if cfg!(debug_assertions) { 8 } else { 1 << 20 };

pub struct Spool<'a> {
    /// Where the file is made.
    folder: &'a Path,
    width: usize,
    /// The file, and how many times `held` has gone into it.
    spilt: Option<(File, usize)>,
    held: Vec<Word>,
}

impl<'a> Spool<'a> {
    /// For rows of at least one word.
    pub fn new(folder: &'a Path, width: usize) -> Self {
        Self { folder, width, spilt: None, held: Vec::new() }
    }

    fn page_words(&self) -> usize {
        HELD_WORDS.next_multiple_of(self.width)
    }

    pub fn push(&mut self, row: &[Word]) -> io::Result<()> {
        if self.held.len() == self.page_words() {
            let (file, pages) = match &mut self.spilt {
                Some(spilt) => spilt,
                None => self.spilt.insert((tempfile::tempfile_in(self.folder)?, 0)),
            };
            file.write_all(
                &self.held.drain(..).flat_map(|word| word.bits().to_ne_bytes()).collect::<Vec<_>>(),
            )?;
            *pages += 1;
        }
        self.held.extend_from_slice(row);
        Ok(())
    }

    pub fn drain(self, mut take: impl FnMut(&[Word]) -> Result<()>) -> Result<()> {
        let page_words = self.page_words();
        if let Some((mut file, pages)) = self.spilt {
            file.rewind()?;
            let mut bytes = vec![[0; size_of::<Word>()]; page_words];
            for _ in 0..pages {
                file.read_exact(bytes.as_flattened_mut())?;
                let words: Vec<Word> =
                    bytes.iter().map(|&it| Word::from_bits(u32::from_ne_bytes(it))).collect();
                words.chunks(self.width).try_for_each(&mut take)?;
            }
        }
        self.held.chunks(self.width).try_for_each(take)
    }
}
