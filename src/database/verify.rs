//! Verifying claims.

use std::time::Duration;

use super::answers::Source;
use super::host::Host;
use super::{Answers, Database, Engine, Options, Statistics};
use crate::report::Result;
use crate::run::Monitor;
use crate::store::Rows;
use crate::verify::{Finding, OutsideProver, Verifier};

/// The verdicts on the claims of a program.
pub struct Verification<'db> {
    database: &'db Database,
    /// In the order of the claims.
    pub findings: Vec<Finding>,
}

impl Database {
    /// Decides each `claim`, and checks the clauses of each predicate that has a `spec` against it. Claims
    /// that a limit leaves undecided are unknown.
    ///
    /// ```
    /// use herbrand::{Database, Options, Truth};
    ///
    /// let mut db = Database::new();
    /// db.add_program(":- claim(unit, (append(X, [], Z) implies X = Z)).")?;
    /// assert_eq!(db.verify(None, &Options::default())?.findings[0].verdict, Truth::Proved);
    /// # Ok::<(), herbrand::Error>(())
    /// ```
    pub fn verify(&self, prover: Option<OutsideProver>, options: &Options) -> Result<Verification<'_>> {
        let (linked, host) = (self.program()?, Host::new(self, options));
        let findings = self.gathering_warnings(|warnings| {
            let (program, claims) = linked.with_claims(&self.script, warnings)?;
            let mut verifier = Verifier::new(host.theory(&program), prover, options.timeout);
            let findings =
                claims.iter().enumerate().map(|(at, claim)| verifier.verify(claim, claims.len() - at - 1));
            let findings = findings.collect::<Result<_>>();
            warnings.append(&mut verifier.warnings);
            findings
        })?;
        Ok(Verification { database: self, findings })
    }

    /// The axioms that [`verify`](Self::verify) reasons from, as text for people: the completed definition
    /// of each predicate, and the induction schema of each recursion.
    pub fn theory(&self, options: &Options) -> Result<String> {
        let (linked, host) = (self.program()?, Host::new(self, options));
        self.gathering_warnings(|warnings| {
            let (program, claims) = linked.with_claims(&self.script, warnings)?;
            Verifier::new(host.theory(&program), None, None).axioms(&claims)
        })
    }
}

impl<'db> Verification<'db> {
    /// One row for each finding, in the columns `claim`, `verdict` and `detail`.
    pub fn table(&self) -> Answers<'db> {
        let mut rows = Rows::new(3);
        for Finding { claim, verdict, detail, .. } in &self.findings {
            rows.push(&[claim, &verdict.to_string(), detail].map(|text| self.database.dictionary.text(text)));
        }
        let header: Vec<_> = ["claim", "verdict", "detail"]
            .into_iter()
            .zip(0..)
            .map(|(name, at)| (name.to_owned(), Some(at)))
            .collect();
        let statistics = Statistics::new(Engine::TopDown, Duration::ZERO);
        Answers::new(
            self.database,
            "verdict",
            &header,
            Source::sorted(rows),
            statistics,
            &Options::default(),
            Monitor::default(),
        )
    }
}
