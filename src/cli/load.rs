//! `herbrand load`

use std::io::Write;
use std::path::{Path, PathBuf};

use herbrand::{Clause, Database, Transaction};

use super::arguments::{Commits, Common};
use super::session::{checked, named};
use super::terminal::Stdout;
use super::{Failure, Outcome, Status, supervisor};

/// Store facts and rules in a database file, or list or remove its rules
#[derive(clap::Args)]
#[command(after_help = "Example:\n  herbrand load --db family.db rules.pl parent.csv")]
pub struct Arguments {
    /// First remove rules: those of NAME or NAME/ARITY, those from a program file, or the one with this number
    #[arg(long, value_name = "RULES")]
    remove: Vec<String>,
    /// List the stored rules, with their numbers
    #[arg(long)]
    list: bool,
    #[command(flatten)]
    commits: Commits,
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { remove, list, commits, common }: &Arguments) -> Outcome {
    let Some(file) = &common.db else {
        return Err(Failure::Usage("there is no database to load into", "name one with --db FILE"));
    };
    let options = commits.apply(common.options().control(supervisor::supervise()));
    let creates = remove.is_empty() && (!common.sources.is_empty() || !list);
    let mut database = if creates { Database::open_or_create(file) } else { Database::open(file) }?;
    database.set_souffle_options(common.souffle.options());
    if creates || !remove.is_empty() {
        let mut transaction = database.transaction_with(&options)?;
        let backstop = (!common.reads_stdin()).then(|| supervisor::enforce(&common.limits));
        let mut report = remove_rules(&mut transaction, remove)?;
        report.extend(import(&mut transaction, &common.sources)?);
        // A commit that has reached the file must not be reported as stopped.
        drop(backstop);
        let committed = transaction.commit();
        checked(&database, committed)?;
        report.iter().try_for_each(|line| writeln!(Stdout, "{line}"))?;
    }
    if *list {
        list_rules(&database.rules())?;
    }
    // Freeing a large database takes time that the end of the process does not.
    std::mem::forget(database);
    Ok(Status::Done)
}

/// Gives a line about each source. Programs go first, since their declarations say how to read the tables.
pub fn import(transaction: &mut Transaction, sources: &[PathBuf]) -> Outcome<Vec<String>> {
    let mut sources: Vec<&PathBuf> = sources.iter().collect();
    sources.sort_by_key(|source| {
        source.extension().is_none_or(|extension| extension != "pl" && extension != "dl")
    });
    let import = |source: &PathBuf| {
        let imported = match named(source) {
            Some((name, path)) => transaction.import_source_as(name, path),
            None => transaction.import_source(source),
        };
        let imported = checked(transaction, imported)?;
        let counts = [
            (imported.facts, "new fact"),
            (imported.rules, "new rule"),
            (imported.dropped_rules, "dropped rule"),
        ];
        let counts: Vec<String> =
            counts.iter().filter(|it| it.0 > 0).map(|&(n, noun)| count(n, noun)).collect();
        let counts = if counts.is_empty() { "nothing new".to_owned() } else { counts.join(", ") };
        Ok(format!("{}: {counts}", source.display()))
    };
    sources.into_iter().map(import).collect()
}

/// Gives a line about each selection. Numbers are those from before any rule is removed.
pub fn remove_rules(transaction: &mut Transaction, selections: &[String]) -> Outcome<Vec<String>> {
    let (mut numbers, mut report) = (Vec::new(), Vec::new());
    for selection in selections {
        let rules = select_rules(transaction, selection)?;
        report.push(format!("{selection}: {} removed", count(rules.len(), "rule")));
        numbers.extend(rules.iter().map(Clause::number));
    }
    if !numbers.is_empty() {
        transaction.remove_rules(|rule| numbers.contains(&rule.number()))?;
    }
    Ok(report)
}

pub fn select_rules(database: &Database, selection: &str) -> Outcome<Vec<Clause>> {
    let is_head = |(name, arity): (&str, usize)| name == selection || format!("{name}/{arity}") == selection;
    let mut rules = database.rules();
    rules.retain(|rule| selection.parse() == Ok(rule.number()) || rule.head().is_some_and(is_head));
    if rules.is_empty() {
        rules = database.rules_from(Path::new(selection));
    }
    if rules.is_empty() {
        let remedy = "give a rule's number, a NAME or NAME/ARITY, or a program file";
        return Err(Failure::Refusal(format!("no rule matches `{selection}`"), remedy));
    }
    Ok(rules)
}

pub fn list_rules(rules: &[Clause]) -> Outcome<()> {
    for group in rules.chunk_by(|a, b| a.source() == b.source()) {
        writeln!(Stdout, "% {}", group[0].source())?;
        group.iter().try_for_each(|rule| writeln!(Stdout, "/* {} */ {rule}", rule.number()))?;
    }
    Ok(())
}

pub fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
