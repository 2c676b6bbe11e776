//! Taking in what has changed on the disk: the database file, or the sources.

use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::Duration;

use hashbrown::HashSet;

use super::Limits;
use crate::database::sources::{Source, Stamp};
use crate::database::{Cluster, Database, Options};
use crate::io::{DatabaseFile, Portion};
use crate::report::{Diagnostic, Result};

/// A file that has changed is read once it has stayed the same for this long.
const SETTLING: Duration = Duration::from_millis(60);

/// What [`Database::reload`] remembers between calls.
#[derive(Default)]
pub struct Reloading {
    /// The files as they were when they were last refused.
    refused: Vec<Stamp>,
    /// Those that ended with a line break when they were last read.
    complete: HashSet<PathBuf>,
}

impl Database {
    /// Opens a database file that exists. Commits are written to it; what is added outside a transaction is not.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("family.db");
    /// let mut db = herbrand::Database::open_or_create(&path)?;
    /// let mut transaction = db.transaction()?;
    /// transaction.import_program("parent(ann, bob). child(C, P) :- parent(P, C).")?;
    /// transaction.commit()?;
    ///
    /// assert_eq!(herbrand::Database::open(&path)?.query("child(bob, ann)")?.total()?, 1);
    /// # Ok::<(), herbrand::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::with_file(path.as_ref(), false, None)
    }

    /// As [`open`](Self::open), but if there is no such file it makes an empty one.
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self> {
        Self::with_file(path.as_ref(), true, None)
    }

    /// As [`open`](Self::open), for a process of a cluster: it keeps only its share of each large table. Every process
    /// must open a copy of the same file in this way.
    pub fn open_on(path: impl AsRef<Path>, cluster: &Cluster) -> Result<Self> {
        Self::with_file(path.as_ref(), false, Some(cluster.portion()))
    }

    fn with_file(path: &Path, create: bool, portion: Option<Portion>) -> Result<Self> {
        let mut database = Self::new();
        database.expect_changes();
        database.catalog.changing().file =
            Some(DatabaseFile::open(path, create, portion, database.dictionary.clone())?);
        database.refresh().map(|_| database)
    }

    pub(in crate::database) fn file_path(&self) -> Option<PathBuf> {
        self.catalog.changing().file.as_ref().map(|file| file.path().to_owned())
    }

    pub(in crate::database) fn is_own_file(&self, path: &Path) -> bool {
        let own = self.file_path().and_then(|file| file.canonicalize().ok());
        own.is_some() && own == path.canonicalize().ok()
    }

    /// Takes in what other processes have committed to the database file, and says whether there was anything.
    /// Goals see the file as it was at the last refresh. Every transaction starts with one.
    pub fn refresh(&mut self) -> Result<bool> {
        let stranded = self.catalog.changing().stranded();
        stranded.into_iter().try_for_each(|it| self.make_changing(it, &Limits::new(&Options::default())))?;
        let mut changing = self.catalog.changing();
        let has_changed = changing.refresh()?;
        let Some(file) = changing.file.as_ref().filter(|_| has_changed) else { return Ok(false) };
        let (programs, name) = (file.programs().to_vec(), file.path().display().to_string());
        drop(changing);
        self.program.take();
        if programs != self.sources.own_programs() {
            let mut sources = self.sources.clone();
            sources.list.retain(|source| source.as_own().is_none());
            sources.list.splice(0..0, programs.into_iter().map(|program| Source::own(program, &name)));
            self.replay(&mut sources).map_err(|error| {
                self.catalog.changing().file.iter_mut().for_each(DatabaseFile::distrust);
                error.amend(|it| it.with_note(format!("it is stored in the table herbrand_rules of {name}")))
            })?;
        }
        Ok(true)
    }

    /// Reads again the sources that have changed on the disk, as one transaction, and says whether any had.
    ///
    /// If a file is faulty or looks half written, or the change is refused, it fails once and keeps the last
    /// good state. It tries again when a file next changes. The first call is best made before any has.
    pub fn reload(&mut self, options: &Options) -> Result<bool> {
        let renew = |stamps: &[Stamp]| stamps.iter().map(Stamp::renewed).collect::<Vec<_>>();
        let last =
            if self.reloading.refused.is_empty() { &self.sources.stamps } else { &self.reloading.refused };
        let now = renew(last);
        if now == *last {
            if self.reloading.refused.is_empty() && self.reloading.complete.is_empty() {
                self.note_complete_files();
            }
            return Ok(false);
        }
        std::thread::sleep(SETTLING);
        if renew(&now) != now {
            return Ok(false);
        }
        let mut sources = self.sources.clone();
        let outcome = self.check_complete().and_then(|()| {
            sources.forget_changed();
            let mut transaction = self.begin(options);
            transaction.redefine(|transaction| transaction.database.replay(&mut sources))?;
            transaction.verify()?;
            // Tables are read on demand, so only now is it known that none was rewritten meanwhile.
            if renew(&now) == now { transaction.keep().map(|()| true) } else { Ok(false) }
        });
        match &outcome {
            Ok(true) => self.note_complete_files(),
            Ok(false) => {}
            Err(_) => self.reloading.refused = now.iter().cloned().chain(sources.new_stamps(&now)).collect(),
        }
        outcome.map_err(|error| error.amend(|diagnostic| diagnostic.with_note("the last good state is kept")))
    }

    fn note_complete_files(&mut self) {
        let files = self.sources.stamps.iter().flat_map(Stamp::files);
        let complete =
            files.filter(|file| is_text(file) && last_byte(file) == Some(b'\n')).map(Path::to_owned);
        self.reloading = Reloading { refused: Vec::new(), complete: complete.collect() };
    }

    /// A table that is cut short may still be well formed. The sign is that it no longer ends with a line break.
    fn check_complete(&self) -> Result<()> {
        for file in self.reloading.complete.iter().filter(|file| file.exists()) {
            let (symptom, remedy) = match last_byte(file) {
                Some(b'\n') => continue,
                // Without a header, an empty file is the only way to have no rows.
                None if file.extension().is_some_and(|it| it == "facts" || it == "jsonl") => continue,
                None => ("it is empty", "if it is meant to have no rows, leave its header or an empty line"),
                Some(_) => ("its last line has no line break", "if it is complete, end it with one"),
            };
            let message = format!("{} looks half written: {symptom}", file.display());
            return Err(Diagnostic::error(message).with_remedy(remedy).into());
        }
        Ok(())
    }
}

/// Whether it is a file of lines, which has no other mark of its end.
fn is_text(file: &Path) -> bool {
    let kinds = ["csv", "tsv", "txt", "dat", "facts", "jsonl"];
    file.extension().is_some_and(|extension| kinds.iter().any(|kind| extension.eq_ignore_ascii_case(kind)))
}

fn last_byte(path: &Path) -> Option<u8> {
    let (mut file, mut byte) = (std::fs::File::open(path).ok()?, [0]);
    file.seek(SeekFrom::End(-1)).and_then(|_| file.read_exact(&mut byte)).ok().map(|()| byte[0])
}
