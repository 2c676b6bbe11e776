//! What a database was given, in order, so that all of it can be read again.
//!
//! Adding a source extends the script. Anything else, be it a rule that is removed or a file that has been
//! rewritten, makes a new script from the list. Texts and opened tables are remembered, so that this reads
//! only the files that it is told to forget.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use hashbrown::HashMap;

use super::Database;
use super::souffle::is_souffle;
use crate::io::{self, Input, InputOptions, StoredProgram, Table, read_program};
use crate::program::souffle::{Settings, Unit};
use crate::program::{InputDirective, Script};
use crate::report::{Diagnostic, Result, SourceFile, Span};
use crate::run::with_deep_stack;
use crate::term::Dictionary;

/// The most empty lines that are put between two stored clauses to give each its own line number.
const WIDEST_GAP: usize = 1 << 16;

#[derive(Clone)]
pub enum Source {
    Program(PathBuf),
    Souffle(PathBuf, Settings),
    Text(Arc<SourceFile>),
    Tables(Input),
    /// Clauses that a transaction added. They are the database's own, and go to its file.
    Own(Arc<StoredProgram>, Arc<SourceFile>),
}

/// The size and the time of each file that a path stands for.
#[derive(Clone, PartialEq)]
pub struct Stamp {
    path: PathBuf,
    files: Vec<(PathBuf, u64, Option<SystemTime>)>,
}

#[derive(Clone, Default)]
pub struct Sources {
    pub list: Vec<Source>,
    texts: HashMap<PathBuf, Arc<str>>,
    /// By the input that they were opened with.
    tables: HashMap<String, (PathBuf, Vec<Table>)>,
    /// Of every path that was asked for, from just before it was first read.
    pub stamps: Vec<Stamp>,
    /// What reading has found that nobody has been told yet.
    warnings: Vec<Diagnostic>,
}

impl Source {
    /// A program or tables, by the extension.
    pub fn at(path: &Path, settings: &Settings) -> Self {
        let extension = path.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        match extension.as_deref() {
            Some("dl") if path.is_file() && read_program(path).is_ok_and(|text| is_souffle(path, &text)) => {
                Self::Souffle(path.to_owned(), settings.clone())
            }
            Some("pl" | "pro" | "prolog" | "dl") => Self::Program(path.to_owned()),
            _ => Self::tables(None, path),
        }
    }

    pub fn tables(name: Option<&str>, path: &Path) -> Self {
        let name = name.map(str::to_owned);
        Self::Tables(Input { path: path.to_owned(), name, options: InputOptions::default() })
    }

    /// `name` is for messages, unless the program has a source.
    pub fn own(program: StoredProgram, name: &str) -> Self {
        let before = program.clauses.first().map_or(0, |(line, _)| line.saturating_sub(1) as usize);
        let (mut text, mut reached) = (String::new(), before + 1);
        for (line, clause) in &program.clauses {
            let gap = (*line as usize).saturating_sub(reached).min(WIDEST_GAP);
            text += &if gap == 0 && !text.is_empty() { " ".to_owned() } else { "\n".repeat(gap) };
            text += clause;
            reached += gap + clause.matches('\n').count();
        }
        let file = SourceFile::excerpt(program.source.as_deref().unwrap_or(name), before, text);
        Self::Own(Arc::new(program), file)
    }

    pub fn as_own(&self) -> Option<&StoredProgram> {
        if let Self::Own(program, _) = self { Some(program) } else { None }
    }
}

impl Stamp {
    fn of(path: &Path) -> Self {
        let mut log = path.as_os_str().to_owned();
        log.push("-wal");
        let entries = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let describe = |file: PathBuf| {
            let found = file
                .metadata()
                .ok()
                .filter(|found| found.is_file() && found.len() + u64::from(file != log) > 0)?;
            Some((file, found.len(), found.modified().ok()))
        };
        let all = [path.to_owned(), log.clone().into()]
            .into_iter()
            .chain(entries.filter(|it| io::is_table_file(it)));
        let mut files: Vec<_> = all.filter_map(describe).collect();
        files.sort();
        Self { path: path.to_owned(), files }
    }

    /// The stamp that its path has now.
    pub fn renewed(&self) -> Self {
        Self::of(&self.path)
    }

    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(path, ..)| &**path)
    }
}

impl Sources {
    /// Adds to `script` what a source says, and gives its tables.
    pub fn read(&mut self, source: &Source, script: &mut Script) -> Result<Vec<Table>> {
        let sources = RefCell::new(&mut *self);
        let read = |path: &Path| sources.borrow_mut().text(path);
        if let Source::Souffle(path, settings) = source {
            if path.canonicalize().is_ok_and(|path| script.has_file(&path)) {
                return Ok(Vec::new());
            }
            let mut warnings = Vec::new();
            let unit = with_deep_stack(|| {
                Unit::read(path, &read, settings.clone(), &script.dictionary, &mut warnings)
            })?;
            self.warnings.append(&mut warnings);
            let tables = self.open_inputs(&unit, path);
            script.add_unit(unit);
            return Ok(tables);
        }
        with_deep_stack(|| match source {
            Source::Own(_, file) if is_souffle(Path::new(&file.name), &file.text) => {
                Unit::stored(file, &script.dictionary).map(|unit| script.add_unit(unit))
            }
            Source::Program(path) => script.add_file(path, &read),
            Source::Text(file) | Source::Own(_, file) => script.add_text(file, &read),
            Source::Tables(_) | Source::Souffle(..) => Ok(()),
        })?;
        let mut tables = if let Source::Tables(input) = source { self.open(input)? } else { Vec::new() };
        for directive in std::mem::take(&mut script.inputs) {
            let opened = self.open(&input_of(&directive, &script.dictionary)?);
            tables.extend(opened.map_err(|error| error.amend(|it| it.at_unless_placed(&directive.span)))?);
        }
        Ok(tables)
    }

    fn text(&mut self, path: &Path) -> Result<String> {
        if !self.texts.contains_key(path) {
            self.stamp(path);
            self.texts.insert(path.to_owned(), read_program(path)?.into());
        }
        Ok(self.texts[path].to_string())
    }

    fn open(&mut self, input: &Input) -> Result<Vec<Table>> {
        let key = format!("{input:?}");
        if !self.tables.contains_key(&key) {
            self.stamp(&input.path);
            self.tables.insert(key.clone(), (input.path.clone(), io::open(input)?));
        }
        Ok(self.tables[&key].1.clone())
    }

    fn open_inputs(&mut self, unit: &Unit, program: &Path) -> Vec<Table> {
        let tables = unit.inputs.iter().map(|transfer| {
            let Some(path) = io::souffle::locate(transfer, &unit.settings, program) else {
                // Standard input can be read only once.
                let open = || ("-".into(), vec![io::souffle::open(unit, transfer, Path::new("-"))]);
                return self.tables.entry(format!(".input {}", transfer.name)).or_insert_with(open).1[0]
                    .clone();
            };
            self.stamp(&path);
            io::souffle::open(unit, transfer, &path)
        });
        tables.collect()
    }

    fn stamp(&mut self, path: &Path) {
        if !self.stamps.iter().any(|stamp| stamp.path == path) {
            self.stamps.push(Stamp::of(path));
        }
    }

    /// The stamps of the paths that are not among `known`.
    pub fn new_stamps(&self, known: &[Stamp]) -> impl Iterator<Item = Stamp> {
        self.stamps.iter().filter(|stamp| known.iter().all(|it| it.path != stamp.path)).cloned()
    }

    /// Forgets the files that have changed since they were read.
    pub fn forget_changed(&mut self) {
        for Stamp { path, .. } in self.stamps.extract_if(.., |stamp| *stamp != stamp.renewed()) {
            self.texts.remove(&path);
            self.tables.retain(|_, (opened, _)| *opened != path);
        }
    }

    /// Takes sentences of one text out of it. The others keep their lines.
    pub fn erase(&mut self, sentences: &[&Span]) {
        let Some(file) = sentences.first().map(|span| span.file()) else { return };
        let mut text = file.text.clone();
        for span in sentences {
            let blank: String =
                span.text().bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect();
            text.replace_range(span.bytes(), &blank);
        }
        for source in &mut self.list {
            match source {
                Source::Text(own) if Arc::ptr_eq(own, file) => {
                    return *own = SourceFile::excerpt(&file.name, file.lines_before, text);
                }
                Source::Own(program, own) if Arc::ptr_eq(own, file) => {
                    let mut program = StoredProgram::clone(program);
                    for span in sentences {
                        let distance = |&at: &usize| (program.clauses[at].0 as usize).abs_diff(span.line());
                        let same = (0..program.clauses.len())
                            .filter(|&at| program.clauses[at].1.contains(span.text()));
                        let exact = |at: &usize| (program.clauses[*at].1 != span.text(), distance(at));
                        same.min_by_key(exact).map(|at| program.clauses.remove(at));
                    }
                    return *source = Source::own(program, &file.name);
                }
                _ => {}
            }
        }
        let mut files = self.texts.iter_mut().filter(|(path, _)| path.display().to_string() == file.name);
        files.next().into_iter().for_each(|(_, old)| *old = text.as_str().into());
    }

    /// Adds to a message about an unknown name what a source holds and does not give.
    pub fn explain(&self, diagnostic: Diagnostic) -> Diagnostic {
        if !diagnostic.message().starts_with("unknown ") {
            return diagnostic;
        }
        let has_rules =
            |(_, tables): &&(_, Vec<Table>)| tables.iter().any(|it| it.name() == "herbrand_rules");
        if let Some(path) = self.tables.values().filter(has_rules).map(|(path, _)| path).min() {
            return diagnostic.with_note(format!("the rules in {} are read only with --db", path.display()));
        }
        let paths = || self.tables.values().map(|(path, _)| path);
        let files = paths().flat_map(|path| io::databases_in(path));
        let unread = files.filter(|file| paths().all(|path| path != file)).min();
        unread.into_iter().fold(diagnostic, |diagnostic, file| {
            diagnostic.with_note(format!(
                "a folder does not give its SQLite files; to read {}, name it",
                file.display()
            ))
        })
    }

    /// The programs that belong in the database file.
    pub fn own_programs(&self) -> Vec<StoredProgram> {
        self.list.iter().filter_map(Source::as_own).filter(|it| !it.clauses.is_empty()).cloned().collect()
    }
}

impl Database {
    /// Adds a source, unless it or one of its `input` directives is faulty.
    pub(super) fn attach(&mut self, source: Source) -> Result<()> {
        let (mut sources, mut script) = (self.sources.clone(), self.script.clone());
        if let Source::Tables(input) = &source {
            sources.tables.remove(&format!("{input:?}"));
        }
        let tables = [self.catalog.tables(), &sources.read(&source, &mut script)?].concat();
        sources.list.push(source);
        self.install(sources, script, tables);
        Ok(())
    }

    /// Reads `sources` from the start, and makes them the database's unless one is faulty.
    pub(super) fn replay(&mut self, sources: &mut Sources) -> Result<()> {
        let (mut script, mut tables) = (Script::new(self.dictionary.clone()), Vec::new());
        script.is_open = self.script.is_open;
        for source in sources.list.clone() {
            tables.extend(sources.read(&source, &mut script)?);
        }
        self.install(sources.clone(), script, tables);
        Ok(())
    }

    fn install(&mut self, mut sources: Sources, script: Script, mut tables: Vec<Table>) {
        self.gathering_warnings(|warnings| warnings.append(&mut sources.warnings));
        io::souffle::supply_inputs(&mut tables);
        self.catalog.set_sources(tables, [&self.script, &script]);
        (self.sources, self.script) = (sources, script);
        self.program.take();
    }
}

fn input_of(
    InputDirective { name, path, options: given, .. }: &InputDirective,
    d: &Dictionary,
) -> Result<Input> {
    let mut options = InputOptions::default();
    for (option, value, span) in given {
        options.set(d.name(*option), d.view(*value)).map_err(|error| error.at(span))?;
    }
    Ok(Input { path: path.clone(), name: name.clone(), options })
}
