//! Errors of a cluster, and errors on their way to another process.

use serde::{Deserialize, Serialize};

use crate::report::{Diagnostic, Error, ErrorKind, Place};

pub fn failure(message: impl ToString, remedy: impl ToString) -> Error {
    Error::new(ErrorKind::Cluster, Diagnostic::error(message).with_remedy(remedy))
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Kind {
    Cluster,
    Limit,
    Unsupported,
    Other,
}

/// What another process is told of an error.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    kind: Kind,
    message: String,
    /// The fields of a [`Place`].
    place: Option<(String, usize, Option<usize>, [String; 3])>,
    notes: Vec<String>,
    remedy: Option<String>,
}

impl Report {
    /// `origin` names the process that met the error.
    pub(super) fn of(error: &Error, origin: &str) -> Self {
        let first = &error.diagnostics()[0];
        let kind = match error.kind() {
            ErrorKind::Cluster => Kind::Cluster,
            ErrorKind::Limit => Kind::Limit,
            ErrorKind::Unsupported => Kind::Unsupported,
            _ => Kind::Other,
        };
        let message = match kind {
            Kind::Cluster => first.message().to_owned(),
            _ => format!("{origin}: {}", first.message()),
        };
        let place = first.place().map(|it| (it.file.clone(), it.line, it.column, it.excerpt.clone()));
        Self {
            kind,
            message,
            place,
            notes: first.notes().to_vec(),
            remedy: first.remedy().map(str::to_owned),
        }
    }

    pub fn to_error(&self) -> Error {
        let kind = match self.kind {
            Kind::Cluster => ErrorKind::Cluster,
            Kind::Limit => ErrorKind::Limit,
            Kind::Unsupported => ErrorKind::Unsupported,
            Kind::Other => ErrorKind::Runtime,
        };
        let diagnostic = self.notes.iter().fold(Diagnostic::error(&self.message), Diagnostic::with_note);
        let place =
            self.place.clone().map(|(file, line, column, excerpt)| Place { file, line, column, excerpt });
        let diagnostic = place.into_iter().fold(diagnostic, Diagnostic::at_place);
        Error::new(kind, self.remedy.iter().fold(diagnostic, Diagnostic::with_remedy))
    }
}
