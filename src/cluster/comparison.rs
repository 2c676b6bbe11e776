//! Making sure that the processes have the same task, before they work on it.

use std::rc::Rc;
use std::sync::Arc;

use super::failure::failure;
use super::team::{LEADER, waiting};
use super::translator::code_word;
use super::{Desk, Team, Translator};
use crate::report::Result;
use crate::store::Rows;
use crate::term::{Digests, Numbering, Word, hash_words};

/// Something that must be the same in every process.
pub struct Aspect {
    /// Completes "… differs".
    pub name: String,
    pub digest: u64,
    pub remedy: &'static str,
}

/// What a process knows of the rows of a stored relation.
pub enum Data<'a> {
    /// Their order counts, since each process scans a part of them.
    Whole(&'a Rows),
    /// It has kept only its share.
    Digest(u64),
}

impl Team {
    /// Fails unless every process has the same aspects, and names the first that differs.
    pub fn agree(&self, aspects: &[Aspect]) -> Result<()> {
        let all = self.gather(&aspects.iter().map(|it| it.digest).collect::<Vec<_>>()).map_err(waiting)?;
        for (at, Aspect { name, remedy, .. }) in aspects.iter().enumerate() {
            if let Some(other) = all.iter().position(|digests| digests.get(at) != all[LEADER].get(at)) {
                let [leader, other] =
                    [LEADER, other].map(|process| self.member.lifelines.hosts.name(process));
                return Err(failure(format!("{name} differs between {leader} and {other}"), remedy));
            }
        }
        Ok(())
    }

    /// Fails unless every process has read the same rows of each named relation. No rows can travel before this.
    pub fn compare_data(&self, relations: &[(String, Data)]) -> Result<()> {
        let alike = self.texts_alike(relations)?;
        let (mut common, mut ends, mut aspects) = (Numbering::of_first_texts(alike), Vec::new(), Vec::new());
        let remedy = "copy the same files to every machine";
        for (name, data) in relations {
            let digest = match *data {
                Data::Whole(rows) => pattern(rows, &mut common),
                Data::Digest(digest) => digest,
            };
            aspects.push(Aspect { name: format!("the data of {name}"), digest, remedy });
            ends.push(common.values().len() as u32);
        }
        // What a value is counts for the first relation that has it.
        let mut contents = Digests::new(self.dictionary().clone(), Arc::default());
        for (word, number) in common.entries().skip(alike as usize) {
            let Aspect { digest, .. } = &mut aspects[ends.partition_point(|&end| end <= number)];
            *digest = digest.wrapping_add(contents.of(word).wrapping_mul(2 * u64::from(number) + 1));
        }
        self.agree(&aspects)?;
        let (common, dictionary, threads) = (
            self.common.get_or_init(|| common.into()).clone(),
            self.dictionary().clone(),
            self.member.threads,
        );
        let install = move |desk: &mut Desk| {
            desk.translator =
                Some(Rc::new(Translator::new(&desk.worker, threads, dictionary.clone(), common.clone())));
            Some(())
        };
        self.on_workers(install).map(drop).map_err(waiting)
    }

    /// How many first texts are known to have the same words in every process. Processes that read on one thread
    /// mostly meet their texts in the same order. The look costs no more than the rest of the comparison.
    fn texts_alike(&self, relations: &[(String, Data)]) -> Result<u32> {
        if self.member.threads > 1 {
            return Ok(0);
        }
        let cells = relations.iter().map(|(_, data)| match data {
            Data::Whole(rows) => rows.words().len(),
            Data::Digest(_) => 0,
        });
        let texts: Vec<Word> = self.dictionary().text_words().take(cells.sum()).collect();
        let own =
            (texts.len() as u32, Digests::new(self.dictionary().clone(), Arc::default()).of_all(&texts));
        let all = self.gather(&own).map_err(waiting)?;
        Ok(if all.iter().all(|&other| other == own) { own.0 } else { 0 })
    }
}

/// A hash of the rows with each value of the dictionary in its code, which it gets here if it has none.
fn pattern(rows: &Rows, common: &mut Numbering) -> u64 {
    let mut codes = Vec::new();
    rows.words().chunks(1 << 12).fold(rows.len() as u64, |digest, words| {
        codes.clear();
        codes.extend([digest as u32, (digest >> 32) as u32].map(Word::from_bits));
        codes.extend(words.iter().map(|&word| word.place().map_or(word, |_| code_word(common.number(word)))));
        hash_words(&codes)
    })
}
