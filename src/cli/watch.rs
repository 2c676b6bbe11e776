//! `herbrand watch`

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use herbrand::{Database, ErrorKind, Format, Options, Statement, Statements, Subscription};

use super::arguments::{Commits, Common, EngineName, Strategy};
use super::cluster::{Hosts, gives_result};
use super::input::{Request, read_line, unfinished};
use super::output::{Layout, Visible};
use super::session::{Session, checked};
use super::{Failure, Outcome, Status, supervisor, table, terminal};

/// How often the sources are looked at.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Print the changes to a goal's answers, as the source files change or as commits arrive
#[derive(clap::Args)]
#[command(after_help = "Example:\n  herbrand watch rules.pl parent.csv -g 'ancestor(tom, Who)'")]
pub struct Arguments {
    /// The goal [default: the `?- Goal.` of the programs]
    #[arg(short, long, allow_hyphen_values = true)]
    goal: Option<String>,
    /// Take `+fact.`, `-fact.` and `commit.` from this file, or from standard input if it is -
    #[arg(long, value_name = "FILE")]
    changes: Option<PathBuf>,
    /// Which engine answers. Only the bottom-up engine works at the cost of the change
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineName,
    /// table, csv, tsv, jsonl or facts [default: a table on a terminal, otherwise csv]
    #[arg(long, value_parser = Layout::named)]
    format: Option<Layout>,
    /// Write to this new file as the changes come; its extension picks the format
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    file: Option<PathBuf>,
    /// Print only how many answers there are after each commit
    #[arg(long, conflicts_with = "format")]
    count: bool,
    #[command(flatten)]
    commits: Commits,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    strategy: Strategy,
    #[command(flatten)]
    hosts: Hosts,
}

struct Watch<'a> {
    arguments: &'a Arguments,
    database: &'a mut Database,
    options: Options,
    subscription: Subscription,
    layout: Layout,
    out: Box<dyn Write>,
    commit: u64,
    answers: usize,
}

pub fn run(arguments: &Arguments) -> Outcome {
    arguments.common.limits.timeout.into_iter().for_each(supervisor::end_after);
    arguments.hosts.join(&arguments.common.limits, arguments.engine)?;
    let changes = arguments.changes.as_deref().filter(|_| gives_result());
    let changes = changes.map(|path| open_changes(path, &arguments.common)).transpose()?;
    let mut session = Session::open(&arguments.common)?;
    let options = arguments.strategy.apply(session.options.clone()).engine(arguments.engine.into());
    let options = arguments.commits.apply(options);
    let [goal] = &session.goals(arguments.goal.as_slice())[..] else {
        return Err(Failure::Usage("there is not just one goal to watch", "give one with -g 'p(X)'"));
    };
    let (database, started) = (&mut *session.database, Instant::now());
    if arguments.changes.is_none() {
        database.reload(&options)?;
    }
    let subscription = database.subscribe(goal, &options);
    let subscription = checked(database, subscription)?;
    if !gives_result() {
        return Ok(Status::Done);
    }
    let (layout, out) = open_output(arguments)?;
    let mut watch = Watch { arguments, database, options, subscription, layout, out, commit: 0, answers: 0 };
    watch.report(started)?;
    match changes {
        Some((name, mut stream)) => watch.follow_changes(&name, &mut stream),
        None => watch.follow_files(),
    }
}

fn open_changes(path: &Path, common: &Common) -> Outcome<(String, Box<dyn BufRead>)> {
    if path != Path::new("-") {
        let unreadable =
            |error| Failure::Refusal(format!("cannot read {}: {error}", path.display()), "check the path");
        return Ok((
            path.display().to_string(),
            Box::new(BufReader::new(File::open(path).map_err(unreadable)?)),
        ));
    }
    common.require_free_stdin()?;
    Ok(("stdin".to_owned(), Box::new(io::stdin().lock())))
}

fn open_output(Arguments { format, file, count, .. }: &Arguments) -> Outcome<(Layout, Box<dyn Write>)> {
    let Some(path) = file.as_deref().filter(|&path| path != Path::new("-")) else {
        let default = if io::stdout().is_terminal() { Layout::Table } else { Layout::Data(Format::Csv) };
        return Ok((format.unwrap_or(default), Box::new(Visible::stdout())));
    };
    let by_name = path.extension().and_then(|extension| Layout::named(extension.to_str()?).ok());
    let layout = format.or(by_name).or(count.then_some(Layout::Data(Format::Csv)));
    let Some(layout @ Layout::Data(Format::Csv | Format::Tsv | Format::Json | Format::Jsonl | Format::Facts)) =
        layout
    else {
        return Err(Failure::Usage(
            "changes can be written only as text",
            "name a .csv, .tsv or .jsonl file",
        ));
    };
    // The file cannot be swapped in at the end, as other output is, so an old one is never given up for it.
    let file = File::create_new(path).map_err(|error| {
        Failure::Refusal(
            format!("cannot create {}: {error}", path.display()),
            "name a new file, or redirect the output",
        )
    })?;
    Ok((layout, Box::new(BufWriter::new(file))))
}

impl Watch<'_> {
    /// A commit that is refused is reported and passed over, and decides the status at the end.
    fn follow_changes(&mut self, name: &str, stream: &mut dyn BufRead) -> Outcome {
        let (mut statements, mut batch, mut status) = (Statements::new(name), Vec::new(), Status::Done);
        while let Some(line) = read_line(stream, name)? {
            statements.push_line(&line);
            for statement in &mut statements {
                match Request::of(&statement) {
                    Request::Begin => {}
                    Request::Rollback => batch.clear(),
                    Request::Commit => {
                        let started = Instant::now();
                        let committed = self.commit(&std::mem::take(&mut batch));
                        self.commit += 1;
                        status = status.max(self.pass_over(committed)?);
                        self.report(started)?;
                    }
                    _ => batch.push(statement),
                }
            }
        }
        if let Some(first) = batch.first() {
            terminal::say(format!(
                "warning: the changes from {first} on were dropped\n  help: end them with `commit.`"
            ));
        }
        statements.finish().map_or(Ok(status), |statement| Err(unfinished(&statement)))
    }

    fn commit(&mut self, batch: &[Statement]) -> Outcome<()> {
        let mut transaction = self.database.transaction_with(&self.options)?;
        for statement in batch {
            match Request::of(statement) {
                Request::Insert => _ = transaction.insert(statement)?,
                Request::Delete => _ = transaction.delete(statement)?,
                _ => {
                    let message =
                        format!("{statement}: `{:.60}` is not a change", statement.text().replace('\n', " "));
                    return Err(Failure::Refusal(message, "write `+fact.`, `-fact.` or `commit.`"));
                }
            }
        }
        Ok(transaction.commit()?)
    }

    fn follow_files(&mut self) -> Outcome {
        let mut file_is_faulty = false;
        loop {
            std::thread::sleep(POLL_INTERVAL);
            supervisor::check_interrupt()?;
            let started = Instant::now();
            let (refreshed, reloaded) = (self.database.refresh(), self.database.reload(&self.options));
            let has_changed = matches!(refreshed, Ok(true)) || matches!(reloaded, Ok(true));
            // A faulty database file fails every refresh, and is reported once.
            if !std::mem::replace(&mut file_is_faulty, refreshed.is_err()) {
                self.pass_over(refreshed.map(drop).map_err(Failure::from))?;
            }
            self.pass_over(reloaded.map(drop).map_err(Failure::from))?;
            if has_changed {
                self.commit += 1;
                let reported = self.report(started);
                self.pass_over(reported)?;
            }
        }
    }

    /// Reports a failure, unless it is one that ends the watch.
    fn pass_over(&self, outcome: Outcome<()>) -> Outcome {
        checked(self.database, Ok(()))?;
        match outcome {
            Ok(()) => Ok(Status::Done),
            Err(Failure::Library(error))
                if matches!(
                    error.kind(),
                    ErrorKind::Limit | ErrorKind::OutputClosed | ErrorKind::Cluster
                ) =>
            {
                Err(error.into())
            }
            Err(failure) => Ok(failure.report()),
        }
    }

    fn report(&mut self, started: Instant) -> Outcome<()> {
        let changes = self.database.changes(&self.subscription)?;
        let ((added, removed), elapsed) = (changes.counts(), started.elapsed());
        self.answers = self.answers + added - removed;
        match self.layout {
            _ if self.arguments.count => writeln!(self.out, "{}", self.answers)?,
            _ if added + removed == 0 && self.commit > 0 => {}
            Layout::Table => table::print(&mut changes.to_log(self.commit))?,
            Layout::Data(format) => {
                changes.write(self.commit, format, &mut self.out)?.into_iter().for_each(terminal::say)
            }
        }
        if self.arguments.common.stats {
            let how = if changes.are_incremental() { "maintained" } else { "recomputed" };
            let (commit, seconds) = (self.commit, elapsed.as_secs_f64());
            terminal::say(format_args!("commit {commit}: +{added} -{removed}, {how} in {seconds:.6} s"));
        }
        Ok(self.out.flush()?)
    }
}
