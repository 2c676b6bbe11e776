//! From a Soufflé program to the core language.
//!
//! 1. `types` and `relations` resolve the declarations, and `directive` what is read and written.
//! 2. Each rule is multiplied out (`normal`), given scopes and types (`check`, `sorts`, `subtypes`) and
//!    turned into goals (`lower`, `functors`).
//! 3. `assemble` makes predicates of those drafts: it expands `inline` relations, puts the goals in an
//!    `order` that can run, and spells out `counter`s and the `special` kinds of relation,
//!    among which `optimum` finds the minima and maxima.
//!
//! A `number` or an `unsigned` is an integer, a `symbol` a text, a record the term `record(…)`, `nil` the
//! text `nil`, and `$Branch(…)` the term `'Branch'(…)`. The types keep them apart.

mod assemble;
mod check;
mod counter;
mod directive;
mod draft;
mod functors;
mod inline;
mod link;
mod lower;
mod normal;
mod optimum;
mod order;
mod relations;
mod sorts;
mod special;
mod subtypes;
mod types;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use directive::{Channel, Delimited, Port, Transfer};
use draft::Draft;
use relations::Relations;
pub use types::{Sort, TypeId, Types};

use super::script::Facts;
use super::{Clause, Policy, Tabling};
use crate::report::{Diagnostic, Error, Result, SourceFile, Span};
use crate::syntax::souffle::declared_twice;
use crate::syntax::souffle::{self as syntax, Item, MOST_ERRORS, Preprocessor, Scoped};
use crate::term::{Dictionary, Functor};

pub const RECORD: &str = "record";
pub const NIL: &str = "nil";

/// What Soufflé's command line says about a program.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub fact_folder: Option<PathBuf>,
    /// `-` stands for standard output.
    pub output_folder: Option<PathBuf>,
    pub include_folders: Vec<PathBuf>,
    /// `NAME` or `NAME=VALUE`.
    pub macros: Vec<String>,
    /// Whether a value may go wherever its primitive type fits.
    pub legacy: bool,
    pub quiet: bool,
}

/// One program, lowered.
pub struct Unit {
    /// The atoms of their clauses refer to them by their places here.
    relations: Vec<Relation>,
    pub types: Arc<Types>,
    pub inputs: Vec<Transfer>,
    pub outputs: Vec<Transfer>,
    /// Whether the order in which symbols first appear can show in the results.
    pub is_ordered: bool,
    /// With what its pragmas add.
    pub settings: Settings,
    /// The program's file and those that it includes.
    pub files: Vec<PathBuf>,
    /// Its text after preprocessing, in pieces with their lines, as a database file keeps it.
    pub sentences: Vec<(u32, String)>,
}

/// A predicate to be.
pub struct Relation {
    functor: Functor,
    /// Empty for one that the program does not declare.
    attributes: Vec<(String, TypeId)>,
    is_hidden: bool,
    facts: Facts,
    clauses: Vec<Clause>,
    policy: Option<Policy>,
    tabling: Tabling,
    span: Span,
}

impl Unit {
    /// Reads, checks and lowers a program, or fails with its errors.
    pub fn read(
        path: &Path,
        read: &dyn Fn(&Path) -> Result<String>,
        mut settings: Settings,
        dictionary: &Dictionary,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self> {
        let mut preprocessor = Preprocessor::new(read, &settings.include_folders);
        let tokens = preprocessor.run(path, &settings.macros)?;
        let Preprocessor { files, warnings: mut found, .. } = preprocessor;
        let sentences = syntax::sentences(&tokens);
        let tree = syntax::parse(tokens, &mut found)?;
        let items = syntax::instantiate(&tree)?;
        directive::apply_pragmas(&items, &mut settings, &mut found);
        let types = Arc::new(Types::declare(&items)?);
        let mut relations = Relations::declare(&items, &types, dictionary)?;
        let (inputs, mut outputs) = directive::transfers(&items, &mut relations, &mut found)?;
        let drafts = drafts(&items, &mut relations, settings.legacy)?;
        drafts.iter().for_each(|draft| draft.check_patterns(dictionary, &mut found));
        let is_ordered = outputs.iter().any(|it| it.channel != Channel::Size)
            || drafts.iter().any(Draft::depends_on_order)
            || relations.has_choice();
        assemble::assemble(drafts, &mut relations)?;
        special::count_classes(&mut outputs, &mut relations);
        warnings.extend(found.into_iter().filter(|_| !settings.quiet));
        Ok(Self { relations: relations.all, types, inputs, outputs, is_ordered, settings, files, sentences })
    }

    /// A program from a database file, which holds its facts and its inputs apart from it.
    pub fn stored(file: &SourceFile, dictionary: &Dictionary) -> Result<Self> {
        let read = |_: &Path| Ok("\n".repeat(file.lines_before) + &file.text);
        let settings = Settings { legacy: true, ..Settings::default() };
        let mut unit = Self::read(Path::new(&file.name), &read, settings, dictionary, &mut Vec::new())?;
        unit.relations.iter_mut().for_each(|relation| relation.facts = Facts::default());
        Ok(Self { inputs: Vec::new(), files: Vec::new(), ..unit })
    }
}

/// A draft for each head and alternative of each rule. Ground facts go straight to their relations.
fn drafts(items: &[Scoped], relations: &mut Relations, legacy: bool) -> Result<Vec<Draft>> {
    let (mut drafts, mut errors) = (Vec::new(), Vec::new());
    for Scoped { item, scope } in items {
        let Item::Rule(rule) = item else { continue };
        let lowered = normal::alternatives(&rule.body, &rule.span).and_then(|bodies| {
            for head in rule.heads.iter().filter(|head| !scope.overrides(&head.name.text)) {
                for body in &bodies {
                    let checked =
                        check::rule(head, rule.dominating.as_ref(), body, scope, relations, legacy)?;
                    let draft = lower::rule(checked, &rule.span, relations.dictionary)?;
                    drafts.extend(relations.unless_fact(draft));
                }
            }
            Ok(())
        });
        // Every instance of a component repeats its mistakes.
        errors.extend(lowered.err().filter(|error| errors.len() < MOST_ERRORS && !errors.contains(error)));
    }
    Error::unless_empty(errors).map(|()| drafts)
}

/// The error for a name that is not declared.
fn unknown<'a>(kind: &str, name: &str, span: &Span, known: impl Iterator<Item = &'a String>) -> Diagnostic {
    let remedy = match crate::report::closest(name, known.map(String::as_str)) {
        Some(near) => format!("did you mean {near}?"),
        None => format!("declare it with .{}", if kind == "relation" { "decl" } else { "type" }),
    };
    syntax::mistake(span, format!("unknown {kind} {name}"), remedy)
}
