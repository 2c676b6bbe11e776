//! Deriving programs.

use std::path::Path;

use super::host::Host;
use super::souffle::is_souffle;
use super::{Database, Options};
use crate::program::{Author, PredId, Program};
use crate::report::{Diagnostic, Error, ErrorKind, Result, closest};
use crate::theory::Engines;
use crate::transform;

impl Database {
    /// The text of a self-contained program that has the same answers for a predicate, with its derivation
    /// as comments. The predicate is `name/arity`, or a name that only one has.
    pub fn transform(&self, predicate: &str, options: &Options) -> Result<String> {
        let (program, host) = (self.program()?, Host::new(self, options));
        let root = own_predicate(program, predicate)?;
        let load = |text: &str, check: &dyn Fn(&Program, &dyn Engines) -> Option<String>| {
            let mut database = Database::new();
            database.add_program(text)?;
            Ok(check(database.program()?, &host.of(&database)))
        };
        if let Some(clause) = program[root]
            .clauses
            .first()
            .filter(|it| is_souffle(Path::new(&it.span.file().name), &it.span.file().text))
        {
            let error = Diagnostic::error("transform does not take a Soufflé relation").at(&clause.span);
            let remedy = "write its rules in Prolog, which is what transform prints";
            return Err(Error::new(ErrorKind::Unsupported, error.with_remedy(remedy)));
        }
        self.gathering_warnings(|warnings| transform::transform(host.theory(program), root, &load, warnings))
    }
}

fn own_predicate(program: &Program, wanted: &str) -> Result<PredId> {
    let own = || program.predicates().filter(|(_, it)| it.author == Author::User);
    let name = |id: PredId| program.dictionary.name(program[id].functor.name);
    let is_wanted = |&id: &PredId| {
        [program.label(id), format!("{}/{}", name(id), program[id].functor.arity), name(id).to_owned()]
            .contains(&wanted.to_owned())
    };
    let labels: Vec<String> = own().map(|(id, _)| program.label(id)).collect();
    let diagnostic = match own().map(|it| it.0).filter(is_wanted).collect::<Vec<_>>()[..] {
        [only] => return Ok(only),
        [first, ..] => Diagnostic::error(format!("several predicates are named {wanted}"))
            .with_remedy(format!("give the arity, as in {}", program.label(first))),
        [] => {
            let similar =
                closest(wanted, labels.iter().map(String::as_str)).map(|it| format!("did you mean {it}?"));
            let remedy =
                similar.unwrap_or_else(|| "write NAME/ARITY for one that has clauses or a spec".to_owned());
            Diagnostic::error(format!("the program has no predicate {wanted}")).with_remedy(remedy)
        }
    };
    Err(diagnostic.into())
}
