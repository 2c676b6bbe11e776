//! Which tables a path holds, and in which format.

use std::path::{Path, PathBuf};

use super::bytes::{Bytes, unreadable};
use super::encoding::Text;
use super::names::{make_distinct, snake_case};
use super::options::{InputOptions, Kind};
use super::table::{Shape, Table};
use super::{delimited, json, sqlite, xlsx};
use crate::report::{Diagnostic, Result, closest};

/// The first bytes of files that people try, what they are, and what to do with them.
const UNSUPPORTED: [(&[u8], &str, &str); 6] = [
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Office file", "save it as .xlsx or .csv, without a password"),
    (b"PAR1\x15", "a Parquet file", "convert it to CSV or SQLite"),
    (b"%PDF-", "a PDF document", "export the table as CSV"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it, or pack it with gzip"),
    (b"\xfd7zXZ", "compressed with xz", "unpack it, or pack it with gzip"),
    (b"BZh91AY", "compressed with bzip2", "unpack it, or pack it with gzip"),
];

/// A source of tables.
#[derive(Clone, Debug)]
pub struct Input {
    /// A file, a folder, or `-` for standard input.
    pub path: PathBuf,
    /// The name for the source's one table, in place of the name that the file gives it.
    pub name: Option<String>,
    pub options: InputOptions,
}

/// Finds the tables of a source, with their names and columns.
pub fn open(input: &Input) -> Result<Vec<Table>> {
    if !input.path.is_dir() {
        return open_bytes(Bytes::open(&input.path)?, input);
    }
    let folder = input.path.display().to_string();
    let entries = input.path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| unreadable(&folder, &error))?;
    paths.retain(|path| is_table_file(path));
    paths.sort();
    let open_file = |path: PathBuf| {
        let input = Input { path, ..input.clone() };
        Bytes::open(&input.path).and_then(|bytes| open_bytes(bytes, &input)).unwrap_or_else(|error| {
            let file = (&*input.path.display().to_string(), Some(&*input.path));
            vec![Table::new(input.relation_name(), file, None, &input.options, Err(error))]
        })
    };
    let mut tables: Vec<Table> = paths.into_iter().flat_map(open_file).collect();
    tables.iter_mut().for_each(|table| table.is_from_folder = true);
    Ok(tables)
}

/// Hidden files and the lock files of office programs are passed over.
pub fn is_table_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_table = split_name(path).1.is_some_and(|kind| kind != Kind::Sqlite);
    is_table && !name.starts_with(['.', '~']) && path.is_file()
}

/// The SQLite files that are passed over if `path` is a folder.
pub fn databases_in(path: &Path) -> Vec<PathBuf> {
    let files = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut found: Vec<_> = files.filter(|file| split_name(file).1 == Some(Kind::Sqlite)).collect();
    found.sort();
    found
}

/// The stem of a file's name and the kind that its extension claims, seeing through `.gz`.
fn split_name(path: &Path) -> (String, Option<Kind>) {
    let is_packed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let path = if is_packed { Path::new(path.file_stem().unwrap_or_default()) } else { path };
    let kind = path.extension().and_then(|extension| Kind::named(extension.to_str()?));
    (path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), kind)
}

impl Input {
    fn relation_name(&self) -> String {
        let stem = split_name(&self.path).0;
        self.name.clone().unwrap_or_else(|| if stem == "-" { "stdin".to_owned() } else { name_of(&stem) })
    }
}

fn name_of(title: &str) -> String {
    Some(snake_case(title)).filter(|name| !name.is_empty()).unwrap_or_else(|| title.to_owned())
}

/// As [`open`], where `bytes` are those of `input.path`.
pub(super) fn open_bytes(bytes: Bytes, input: &Input) -> Result<Vec<Table>> {
    let options = &input.options;
    let kind = kind_of(&bytes, input)?;
    let refusal = |option, needs| {
        let error = Diagnostic::error(format!("the option `{option}` does not apply to {}", bytes.name()));
        Err(error.with_remedy(format!("it is for {needs}")).into())
    };
    let file = (bytes.name(), bytes.path());
    let only = |shape| Ok(vec![Table::new(input.relation_name(), file, None, options, Ok(shape))]);
    match kind {
        Kind::Sqlite => {
            let database = sqlite::SqliteFile::open(&bytes)?;
            let mut tables = match &options.sql {
                Some(sql) => vec![Table::new(
                    input.relation_name(),
                    file,
                    Some("sql".into()),
                    options,
                    Ok(database.query(sql)?),
                )],
                None => choose(database.tables()?, &bytes, input)?,
            };
            tables.iter_mut().for_each(|table| table.database = Some(database.clone()));
            Ok(tables)
        }
        _ if options.sql.is_some() => refusal("sql", "SQLite files"),
        Kind::Xlsx => choose_sheets(xlsx::open(&bytes, options)?, &bytes, input),
        Kind::Json | Kind::Jsonl => {
            let text = Text::open(bytes.clone(), options.encoding)?;
            match json::open(text, kind, options)? {
                json::Tables::One(shape) => only(shape),
                json::Tables::Members(parts) => choose_sheets(parts, &bytes, input),
            }
        }
        _ if options.table.is_some() => refusal("table", "files that hold several tables"),
        _ => only(delimited::open(Text::open(bytes.clone(), options.encoding)?, kind, options)?),
    }
}

/// The content decides for binary formats, and the name for text.
fn kind_of(bytes: &Bytes, input: &Input) -> Result<Kind> {
    let head = bytes.head(256)?;
    if let Some((_, what, remedy)) = UNSUPPORTED.iter().find(|(magic, ..)| head.starts_with(magic)) {
        return Err(Diagnostic::error(format!("cannot read {}: it is {what}", bytes.name()))
            .with_remedy(remedy)
            .into());
    }
    Ok(match input.options.kind.or(split_name(&input.path).1) {
        _ if head.starts_with(b"SQLite format 3\0") => Kind::Sqlite,
        _ if head.starts_with(b"PK\x03\x04") => Kind::Xlsx,
        Some(kind) if kind != Kind::Text => kind,
        _ if input.options.separator.is_none() && json::starts_document(&head) => Kind::Json,
        _ => Kind::Text,
    })
}

/// A table or sheet, under the file's own name for it.
pub(super) type Part = (String, Result<Shape>);

/// As [`choose`], but the first sheet also goes by the name of the file, or by a given name that no sheet has.
fn choose_sheets(mut parts: Vec<Part>, bytes: &Bytes, input: &Input) -> Result<Vec<Table>> {
    let name = input.relation_name();
    if input.options.table.is_some() || parts.iter().any(|(title, _)| name_of(title) == name_of(&name)) {
        return choose(parts, bytes, input);
    }
    if input.name.is_some() {
        if let [(title, Ok(first)), (second, _), ..] = &mut parts[..] {
            let doubt = Diagnostic::warning(format!(
                "`{name}` is `{title}`, the first of several tables in {}",
                bytes.name()
            ));
            first
                .doubts
                .push(doubt.with_remedy(format!(
                    "choose with `table('{title}')` or `table('{second}')` in `input`"
                )));
        }
        parts.truncate(1);
        return choose(parts, bytes, input);
    }
    let mut tables = choose(parts, bytes, input)?;
    if let Some(first) = tables.first() {
        // Under its own name too, the `Sheet1` of every workbook would pour into one relation.
        let is_default = first.name().ends_with('1') && !first.name().contains('_') && first.name().len() > 4;
        tables.splice(0..usize::from(is_default || first.name() == "sheet"), [first.renamed(name)]);
    }
    Ok(tables)
}

/// All the parts of a file, or the one that `input` asks for.
fn choose(mut parts: Vec<Part>, bytes: &Bytes, input: &Input) -> Result<Vec<Table>> {
    let mut names = make_distinct(parts.iter().map(|(title, _)| name_of(title)).collect(), str::to_owned);
    let stated = input.options.table.as_deref();
    if let Some(wanted) = stated.or(input.name.as_deref()) {
        let exact = parts.iter().position(|(title, _)| title == wanted);
        let similar = || names.iter().position(|name| *name == name_of(wanted));
        let Some(at) = exact.or_else(similar).or((stated.is_none() && parts.len() == 1).then_some(0)) else {
            let titles: Vec<&str> = parts.iter().map(|(title, _)| title.as_str()).collect();
            let near = closest(wanted, titles.iter().copied()).or(titles.first().copied()).unwrap_or("name");
            return Err(Diagnostic::error(format!("{} has no table `{wanted}`", bytes.name()))
                .with_note(if titles.is_empty() {
                    "it has none".into()
                } else {
                    format!("it has {}", titles.join(", "))
                })
                .with_remedy(format!("choose one with `table('{near}')` in `input`"))
                .into());
        };
        parts = vec![parts.swap_remove(at)];
        names = vec![input.name.clone().unwrap_or_else(|| names.swap_remove(at))];
    }
    let file = (bytes.name(), bytes.path());
    let table = |(name, (title, shape))| Table::new(name, file, Some(title), &input.options, shape);
    Ok(names.into_iter().zip(parts).map(table).collect())
}
