//! JSON arrays and JSON Lines.
//!
//! A row is an object, an array or a single value. The columns are all the keys that occur, so opening a file
//! parses the whole of it. Values keep their types; an array within a row is a list, and an object is a list
//! of `Key-Value` pairs.

mod cutter;
mod piece;

use std::sync::Arc;

use cutter::{Bookmark, Cutter, Items, excerpt};
use hashbrown::HashMap;
use parking_lot::Mutex;
use piece::{Key, Members, Piece};
use serde_json::value::RawValue;

use super::cell::{Convention, Rules, plain_number};
use super::encoding::Text;
use super::grid::{Grid, Mark};
use super::limits;
use super::loader::{Loader, Reader};
use super::options::{InputOptions, Kind};
use super::source::Part;
use super::table::Shape;
use crate::report::{Diagnostic, Error, Result};
use crate::run::spawn_all;
use crate::term::{Dictionary, Word};

/// About how many cells make a grid.
const BATCH_CELLS: usize = 1 << 14;

pub enum Tables {
    One(Shape),
    /// The document is an object, and these members are arrays of objects.
    Members(Vec<Part>),
}

/// Whether a file without a telling name starts as JSON does.
pub fn starts_document(head: &[u8]) -> bool {
    let head = head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head);
    let mut symbols = head.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        (symbols.next(), symbols.next()),
        (Some(b'{'), Some(b'"')) | (Some(b'['), Some(b'{' | b'[' | b']'))
    )
}

pub fn open(text: Text, kind: Kind, options: &InputOptions) -> Result<Tables> {
    let text = Arc::new(text);
    let table = |cutter: &mut Cutter, home| JsonRows::new(&text, home).survey(cutter, options);
    let cutter = &mut Cutter::new(&text)?;
    if cutter.eat(b'[')? {
        if kind == Kind::Json || cutter.peek()? == Some(b'{') {
            let shape = table(cutter, Home::Array)?;
            if cutter.peek()?.is_none() {
                return shape.map(Tables::One);
            }
        }
    } else if kind == Kind::Json && cutter.eat(b'{')? {
        let (mut members, mut parts) = (Items::until(Some(b'}')), Vec::new());
        for place in 0.. {
            let Some(key) = cutter.key(&mut members)? else { break };
            let (is_array, start) = (cutter.eat(b'[')?, cutter.bookmark());
            if !is_array {
                cutter.skip()?;
            } else if cutter.peek()? == Some(b'{') {
                parts.push((key, table(cutter, Home::Member(place, start))?));
            } else {
                cutter.skip_items(&mut Home::Array.items())?;
            }
        }
        if cutter.peek()?.is_none() && !parts.is_empty() {
            return Ok(Tables::Members(parts));
        }
    }
    table(&mut Cutter::new(&text)?, Home::File)?.map(Tables::One)
}

/// What the rows of a table are the items of.
#[derive(Clone, Copy)]
enum Home {
    File,
    /// The file is one array.
    Array,
    /// The file is one object, and this is the place of an array among its members.
    Member(usize, Option<Bookmark>),
}

impl Home {
    fn items(self) -> Items {
        Items::until((!matches!(self, Self::File)).then_some(b']'))
    }

    /// A cutter at the first row, if the way there is as it was.
    fn enter(self, text: &Text) -> Result<Option<Cutter<'_>>> {
        if let Self::Member(_, Some(start)) = self {
            return Cutter::resume(text, start).map(Some);
        }
        let (mut cutter, mut is_there) = (Cutter::new(text)?, true);
        if let Self::Member(place, _) = self {
            let mut members = Items::until(Some(b'}'));
            is_there = cutter.eat(b'{')?;
            for at in 0..=place {
                is_there = is_there && cutter.key(&mut members)?.is_some();
                (is_there && at < place).then(|| cutter.skip()).transpose()?;
            }
        }
        Ok((matches!(self, Self::File) || (is_there && cutter.eat(b'[')?)).then_some(cutter))
    }
}

struct JsonRows {
    text: Arc<Text>,
    home: Home,
    /// The bracket with which every row starts, if any.
    opener: Option<u8>,
    keys: HashMap<String, usize>,
    width: usize,
    /// The names in the first row, if that is a header.
    header: Option<Vec<String>>,
    /// How many rows it has, and how many cells those spell out.
    size: (usize, usize),
}

fn opener(row: &str) -> Option<u8> {
    row.bytes().next().filter(|byte| b"[{".contains(byte))
}

impl JsonRows {
    fn new(text: &Arc<Text>, home: Home) -> Self {
        Self {
            text: text.clone(),
            home,
            opener: None,
            keys: HashMap::new(),
            width: 0,
            header: None,
            size: (0, 0),
        }
    }

    /// Passes over the rows. The outer error is in the file's syntax, and the inner one is only the table's.
    fn survey(mut self, cutter: &mut Cutter, options: &InputOptions) -> Result<Result<Shape>> {
        let mut items = self.home.items();
        while let Some(piece) = cutter.piece(&mut items, BATCH_CELLS)? {
            if let Err(error) = piece.rows().try_for_each(|(row, _)| self.admit(&piece, row, options)) {
                return cutter.skip_items(&mut items).map(|()| Err(error));
            }
        }
        let mut header = self.header.clone().or((self.opener == Some(b'{')).then(Vec::new));
        if let Some(names) = &mut header {
            names.resize(self.width, String::new());
            self.keys.iter().for_each(|(key, &column)| names[column].clone_from(key));
        }
        Ok(Ok(Shape::new(self.width, header, self)))
    }

    /// Makes room for the cells of the next row.
    fn admit(&mut self, piece: &Piece, row: &str, options: &InputOptions) -> Result<()> {
        let Self { opener: form, keys, width, header, size: (rows, filled), .. } = self;
        if *rows == 0 {
            *form = opener(row);
            *header = (*form == Some(b'[') && options.header == Some(true))
                .then(|| piece.parse(row))
                .transpose()?;
        }
        let mut is_like_first = opener(row) == *form;
        if is_like_first && *form == Some(b'{') {
            for (Key(key), _) in piece.parse::<Members>(row)?.0 {
                *width = (*width).max(*keys.entry_ref(&*key).or_insert(*width) + 1);
                *filled += 1;
            }
        } else if is_like_first {
            let len = if form.is_some() { piece.parse::<Vec<&RawValue>>(row)?.len() } else { 1 };
            is_like_first = *rows == 0 || len == *width || options.pad;
            (*width, *filled) = (len.max(*width), *filled + len);
        }
        *rows += 1;
        if !is_like_first {
            let error = Diagnostic::error("this row is not shaped like the first");
            let remedy = "make every row an object, or every row an array of the same length";
            return Err(piece.error_at(row, error.with_remedy(remedy)));
        } else if *width > limits::COLUMNS {
            return Err(piece.error_at(row, limits::too_many_columns()));
        }
        limits::check_sparsity(*rows * *width, *filled).map_err(|error| piece.error_at(row, error))
    }

    fn changed(&self) -> Error {
        let error = Diagnostic::error(format!("{} has changed since it was opened", self.text.bytes.name()));
        error.with_remedy("run again once it is written").into()
    }

    fn push_row(
        &self,
        grid: &mut Grid,
        (piece, row): (&Piece, &str),
        wanted: &[bool],
        dictionary: &Dictionary,
    ) -> Result<()> {
        let mut cells = vec![None; self.width];
        match opener(row) {
            other if other != self.opener => return Err(self.changed()),
            Some(b'{') => {
                for (Key(key), value) in piece.parse::<Members>(row)?.0 {
                    let &column = self.keys.get(&*key).ok_or_else(|| self.changed())?;
                    if cells[column].replace(value.get()).is_some() {
                        let error = Diagnostic::error(format!("the key `{key}` occurs twice in one row"));
                        return Err(
                            piece.error_at(value.get(), error.with_remedy("remove or rename one of them"))
                        );
                    }
                }
            }
            Some(_) => {
                cells = piece.parse::<Vec<&RawValue>>(row)?.into_iter().map(|it| Some(it.get())).collect()
            }
            None => cells[0] = Some(row),
        }
        if cells.len() > self.width {
            return Err(self.changed());
        }
        for (cell, &wanted) in cells.into_iter().zip(wanted) {
            let Some(value) = cell.filter(|_| wanted) else {
                grid.push_value(Word::NULL);
                continue;
            };
            match value.as_bytes()[0] {
                b'"' => grid.push(&piece.parse::<Key>(value)?.0, Mark::Text),
                b'[' | b'{' | b'n' => grid.push_value(piece.word(value, dictionary, 0)?),
                _ => match plain_number(value) {
                    Some(number) => grid.push_value(dictionary.number(number)),
                    None => grid.push(value, Mark::Text),
                },
            }
        }
        Ok(())
    }

    fn load(&self, loader: &Loader, position: usize, piece: &Piece, wanted: &[bool]) -> Result<()> {
        let (mut grid, scratch) = (Grid::new(self.width), loader.scratch());
        for (row, line) in piece.rows() {
            self.push_row(
                &mut grid,
                (piece, row),
                wanted,
                scratch.as_deref().unwrap_or(loader.job.dictionary),
            )?;
            grid.end_row(line);
        }
        grid.scratch = scratch;
        loader.accept(position, grid)
    }
}

impl Reader for JsonRows {
    fn rules(&self) -> Rules {
        Rules { typed: true, presumed_decimal: [Some(Convention::First), None], ..Rules::default() }
    }

    fn scan(&self, loader: &Loader) -> Result<Vec<Diagnostic>> {
        let mut cutter = self.home.enter(&self.text)?.ok_or_else(|| self.changed())?;
        let (mut items, wanted) = (self.home.items(), loader.wants(self.width));
        cutter.piece(&mut items, usize::from(self.header.is_some()))?;
        let (source, most_rows) = (Mutex::new((cutter, items, 0)), BATCH_CELLS.div_ceil(self.width));
        let next = || {
            let (cutter, items, count) = &mut *source.lock();
            *count += 1;
            let piece = cutter.piece(items, most_rows).inspect_err(|_| items.has_ended = true);
            Some((*count - 1, piece.transpose()?))
        };
        let first_failure = |()| {
            let failure = std::iter::from_fn(next).find_map(|(position, piece)| {
                Some((position, piece.and_then(|piece| self.load(loader, position, &piece, &wanted)).err()?))
            });
            source.lock().1.has_ended = true;
            failure
        };
        let threads = loader.job.threads.min(self.size.0.div_ceil(most_rows));
        let failures = spawn_all(vec![(); threads], first_failure).into_iter().flatten();
        failures.min_by_key(|&(position, _)| position).map_or(Ok(()), |(_, error)| Err(error))?;
        Ok(self.text.warning().into_iter().collect())
    }

    fn line_text(&self, line: u64) -> Option<String> {
        Some(excerpt(&self.text, line, 0)?.chars().take(200).collect())
    }
}
