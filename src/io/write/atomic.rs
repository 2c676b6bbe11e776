//! Replacing a file in one step, so that it is always either the old one or the whole new one.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::report::{Diagnostic, Error, ErrorKind, Result};

pub fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot write {}: {cause}", path.display()))
}

/// Finds the commonest mistakes before a run rather than after it.
pub fn check_writable(path: &Path) -> Result<()> {
    let refusal = match path.metadata() {
        Ok(found) if found.is_dir() => unwritable(path, "it is a folder").with_remedy("name a file in it"),
        Ok(found) if found.permissions().readonly() => {
            unwritable(path, "it is read-only").with_remedy("name another file, or make this one writable")
        }
        Err(_) if !folder_of(path).is_dir() => {
            unwritable(path, "its folder does not exist").with_remedy("create the folder first")
        }
        _ => return Ok(()),
    };
    Err(refusal.into())
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A new file beside the one that it is to replace. It is removed unless it is committed.
pub struct Draft {
    pub file: NamedTempFile,
    destination: PathBuf,
}

impl Draft {
    pub fn new(path: &Path) -> io::Result<Self> {
        // A link stays a link, and the file behind it is replaced.
        let linked = || fs::read_link(path).map(|target| folder_of(path).join(target));
        let destination = fs::canonicalize(path).or_else(|_| linked()).unwrap_or_else(|_| path.to_owned());
        // Created as any file is, so that it gets the usual permissions rather than private ones.
        let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        // The name tells whose it is, so that a process that ends abruptly can remove its own.
        let prefix = format!(".herbrand-{}-", std::process::id());
        let file = tempfile::Builder::new().prefix(&prefix).make_in(folder_of(&destination), create)?;
        if let Ok(old) = destination.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        Ok(Self { file, destination })
    }

    pub fn commit(self, flush: Flush) -> io::Result<()> {
        if flush == Flush::First {
            self.file.as_file().sync_all()?;
        }
        self.file.persist(&self.destination).map(drop).map_err(|failure| failure.error)
    }
}

/// When a new file reaches the disk.
#[derive(PartialEq)]
pub enum Flush {
    /// Before it replaces the old one, so that even a loss of power leaves one of the two.
    First,
    /// When the system sees fit, for a run that may write hundreds.
    Later,
}

/// Replaces the file by what `write` writes. A device or a pipe cannot be replaced, and is written to.
pub fn replace(path: &Path, flush: Flush, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    check_writable(path)?;
    let failed = |error| Error::new(ErrorKind::Runtime, unwritable(path, error));
    let is_stream =
        path.starts_with("/dev/fd") || path == Path::new("/dev/stdout") || path == Path::new("/dev/stderr");
    if is_stream || path.metadata().is_ok_and(|found| !found.is_file()) {
        return write(&mut File::options().append(true).open(path).map_err(failed)?);
    }
    let mut draft = Draft::new(path).map_err(failed)?;
    let untouched =
        |diagnostic: Diagnostic| diagnostic.with_note(format!("{} was left as it was", path.display()));
    write(draft.file.as_file_mut()).map_err(|error| error.amend(untouched))?;
    draft.commit(flush).map_err(failed)
}
