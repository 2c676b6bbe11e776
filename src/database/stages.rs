//! The least model stage by stage, and tests of other interpretations.

use std::path::Path;
use std::time::Instant;

use super::answers::Source;
use super::compare::require_logical_reading;
use super::{Answers, Database, Engine, Options, Statistics};
use crate::compare::{self, DEFAULT_DEPTH, ModelTest};
use crate::explain::Prover;
use crate::io::read_program;
use crate::program::{PredId, Query, Script};
use crate::reference::{self, Context};
use crate::report::{Diagnostic, Result};
use crate::store::Rows;
use crate::term::{Functor, Word};

/// Unless a depth is given, a model that may be infinite is taken to be so beyond these stages and steps.
const MOST_STAGES: u32 = 10_000;
const STEPS: u64 = 3_000_000;

/// The atoms of the first powers of T_P. An atom with variables stands for all of its instances.
pub struct Stages<'db> {
    /// How many stages there are.
    pub depth: u32,
    /// Whether they hold the whole least model.
    pub is_complete: bool,
    database: &'db Database,
    /// Each atom after its stage, in order, and whether its predicate has rules.
    atoms: Vec<([Word; 2], bool)>,
    statistics: Statistics,
    options: Options,
}

impl Database {
    /// Computes the powers of T_P with the reference evaluator, up to [`Options::depth`].
    pub fn stages(&self, options: &Options) -> Result<Stages<'_>> {
        let (query, predicates) = Query::everything(self.program()?);
        let mut statistics = Statistics::new(Engine::BottomUp, std::time::Duration::ZERO);
        statistics.reason = Some("the reference evaluator".to_owned());
        self.inspect(&query, options, |cx| {
            let started = Instant::now();
            let (stages, is_complete) = powers(cx, &predicates, options.depth)?;
            let (dictionary, mut atoms) = (cx.dictionary, Vec::new());
            for &id in &predicates {
                let atom = |args| dictionary.compound(cx.program[id].functor.name, args);
                let staged =
                    stages.atoms(cx, id).map(|(args, stage)| [dictionary.int(stage.into()), atom(args)]);
                atoms.extend(staged.map(|row| (row, !cx.is_table(id))));
            }
            atoms.sort_by(|(a, _), (b, _)| dictionary.compare_rows(a, b));
            statistics.run = started.elapsed();
            let depth = if is_complete { stages.last() } else { stages.depth };
            Ok(Stages { depth, is_complete, database: self, atoms, statistics, options: options.clone() })
        })
    }

    /// Tests whether the facts in a Prolog file are a model of the program, and whether they are the
    /// least one. A predicate without rules that the file does not mention has its stored facts.
    pub fn test_model(&self, path: impl AsRef<Path>, options: &Options) -> Result<ModelTest> {
        let mut script = Script::new(self.dictionary.clone());
        script.operators = self.script.operators.clone();
        crate::run::with_deep_stack(|| script.add_file(path.as_ref(), &read_program))?;
        let (given, (query, _)) = (atoms_of(&script)?, Query::everything(self.program()?));
        require_logical_reading(&query)?;
        self.inspect(&query, options, |cx| {
            compare::test_model(Prover::new(cx, options.silent_top_down())?, &given)
        })
    }
}

/// The stages, and whether they hold all the atoms of `predicates`.
fn powers(cx: &Context, predicates: &[PredId], depth: Option<u32>) -> Result<(reference::Stages, bool)> {
    let is_guarded = depth.is_none() && cx.query.may_be_infinite();
    let (most, steps) = if is_guarded { (MOST_STAGES, STEPS) } else { (depth.unwrap_or(u32::MAX), u64::MAX) };
    let mut stages = reference::Stages::compute(cx, predicates, most, steps)?;
    let is_complete = predicates.iter().all(|&id| stages.is_complete(cx, id));
    if is_guarded && !is_complete {
        stages.depth = stages.depth.min(DEFAULT_DEPTH);
    }
    Ok((stages, is_complete))
}

/// The facts of a script, with or without variables.
fn atoms_of(script: &Script) -> Result<Vec<(Functor, Rows)>> {
    let (dictionary, mut all) = (&script.dictionary, Vec::new());
    for definition in &script.definitions {
        let (arity, mut rows) = (definition.functor.arity, Rows::new(definition.functor.arity));
        (0..definition.facts.spans.len())
            .for_each(|at| rows.push(&definition.facts.words[at * arity..][..arity]));
        for rule in &definition.rules {
            let head = rule
                .head
                .to_term(dictionary)
                .ok()
                .filter(|_| rule.body.node.as_text(dictionary) == Some("true"));
            let refusal = || {
                let remedy = "list only facts here, and give the rules as a source";
                Diagnostic::error("this is not an atom").at(&rule.span).with_remedy(remedy)
            };
            let atom = head.ok_or_else(refusal)?.instantiate(dictionary, &mut |var| Word::variable(var.0));
            rows.push(dictionary.as_compound(atom).map_or(&[], |(_, args)| args));
        }
        all.push((definition.functor, rows));
    }
    Ok(all)
}

impl<'db> Stages<'db> {
    /// Every atom, stored or derived, in the columns `stage` and `atom`.
    pub fn into_stages(self) -> Answers<'db> {
        let words = self.atoms.iter().flat_map(|(row, _)| *row).collect();
        self.answers("stage", &["stage", "atom"], words)
    }

    /// The atoms of the predicates that have rules, in the one column `atom`.
    pub fn into_atoms(self) -> Answers<'db> {
        let words =
            self.atoms.iter().filter(|(_, is_derived)| *is_derived).map(|([_, atom], _)| *atom).collect();
        self.answers("model", &["atom"], words)
    }

    fn answers(self, name: &str, columns: &[&str], words: Vec<Word>) -> Answers<'db> {
        let header: Vec<_> = columns.iter().zip(0..).map(|(name, at)| (name.to_string(), Some(at))).collect();
        let source = Source::sorted(Rows::from_words(columns.len(), words));
        Answers::new(
            self.database,
            name,
            &header,
            source,
            self.statistics,
            &self.options,
            self.options.monitor(),
        )
    }
}
