//! `format/1`, `format/2` and `format/3`, with SWI-Prolog's directives and column stops.

use std::iter::Peekable;
use std::str::Chars;

use super::output::column_after;
use super::spelling;
use crate::report::Diagnostic;
use crate::syntax::Style;
use crate::term::Number;
use crate::top_down::exception::{Exception, Raised};
use crate::top_down::machine::Machine;
use crate::top_down::memory::{Cell, Tag};

/// The largest numeric argument of a directive.
const MAX_COUNT: usize = 60_000;

struct Formatter<'m, 'd> {
    m: &'m mut Machine<'d>,
    args: std::vec::IntoIter<Cell>,
    out: String,
    /// The column at which `out` starts.
    first_column: usize,
    /// Where in `out` the text since the last column stop starts, and the places in it to fill.
    stop: usize,
    fills: Vec<(usize, char)>,
}

pub fn format(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    let (sink, args) =
        if args.len() == 3 { (Some(m.heap.resolve(args[0])), &args[1..]) } else { (None, args) };
    let template = m.characters(args[0])?;
    let values = args.get(1).map_or(Vec::new(), |&values| match m.heap.items(values) {
        (items, Cell::NIL) => items,
        _ => vec![values],
    });
    let first_column = if sink.is_some() { 0 } else { m.stream.column };
    let formatter = Formatter {
        m,
        args: values.into_iter(),
        out: String::new(),
        first_column,
        stop: 0,
        fills: Vec::new(),
    };
    let text = formatter.run(&template)?;
    let Some(sink) = sink else { return m.put_text(&text) };
    let dictionary = m.heap.dictionary;
    let target =
        m.heap.callable(sink).map(|(name, args)| (dictionary.name(name), m.heap.slice(args).to_vec()));
    let each = |item: spelling::Form| text.chars().map(|c| item(c, dictionary)).collect::<Vec<_>>();
    match target.as_ref().map(|(name, args)| (*name, &args[..])) {
        Some(("user_output", [])) => m.put_text(&text),
        Some(("atom" | "string", &[result])) => m.unify_text(result, &text),
        Some(("codes", &[result])) => m.unify_list(result, &each(spelling::code)),
        Some(("chars", &[result])) => m.unify_list(result, &each(spelling::char)),
        _ => Err(m.domain_error("output_sink", sink)),
    }
}

impl Machine<'_> {
    /// A text, or the text of a list of characters or codes.
    fn characters(&mut self, term: Cell) -> Raised<String> {
        let term = self.heap.resolve(term);
        match term.tag() {
            _ if term == Cell::NIL => Ok(String::new()),
            Tag::List => self.list(term)?.into_iter().map(|item| self.character(item)).collect(),
            Tag::Ref | Tag::Struct => Err(self.type_error("text", term)),
            _ => self.text_of(term, Style::Plain),
        }
    }

    fn character(&mut self, term: Cell) -> Raised<char> {
        self.as_character(term).ok_or_else(|| self.type_error("character", term))
    }
}

impl Formatter<'_, '_> {
    fn run(mut self, template: &str) -> Raised<String> {
        let mut chars = template.chars().peekable();
        while let Some(c) = chars.next() {
            if c != '~' {
                self.out.push(c);
                continue;
            }
            let count = self.count(&mut chars)?;
            let directive = chars.next().ok_or_else(|| self.error("the format ends within a directive"))?;
            self.directive(directive, count)?;
        }
        if self.args.len() > 0 { Err(self.error("too many arguments")) } else { Ok(self.out) }
    }

    fn error(&self, message: &str) -> Box<Exception> {
        let formal = self.m.term("format", &[self.m.heap.dictionary.text(message)]);
        let remedy = "give one argument for each directive, as in format(\"~w costs ~2f~n\", [Item, Price])";
        Box::new(Exception::Iso(formal, Diagnostic::error(format!("format: {message}")).with_remedy(remedy)))
    }

    fn argument(&mut self) -> Raised<Cell> {
        self.args.next().ok_or_else(|| self.error("not enough arguments"))
    }

    /// The numeric argument of a directive: digits, a character after a backquote, or `*`.
    fn count(&mut self, chars: &mut Peekable<Chars>) -> Raised<Option<usize>> {
        let count = if chars.next_if_eq(&'`').is_some() {
            chars.next().map(|c| c as usize)
        } else if chars.next_if_eq(&'*').is_some() {
            let argument = self.argument()?;
            usize::try_from(self.m.integer(argument)?).ok()
        } else {
            let digits: String = std::iter::from_fn(|| chars.next_if(char::is_ascii_digit)).collect();
            if digits.is_empty() {
                return Ok(None);
            }
            digits.parse().ok()
        };
        let fits = |&count: &usize| count <= MAX_COUNT || chars.peek() == Some(&'t');
        count.filter(fits).map(Some).ok_or_else(|| self.error("a numeric argument is out of range"))
    }

    fn directive(&mut self, directive: char, count: Option<usize>) -> Raised<()> {
        let column = |end: usize| column_after(self.first_column, &self.out[..end]);
        let text = match directive {
            '~' => "~".to_owned(),
            'n' => "\n".repeat(count.unwrap_or(1)),
            'N' => "\n".repeat((column(self.out.len()) > 0).into()),
            't' => {
                let fill = count.and_then(|code| char::from_u32(code as u32)).unwrap_or(' ');
                self.fills.push((self.out.len(), fill));
                return Ok(());
            }
            '|' | '+' => {
                let line = self.out.rfind('\n').map_or(0, |at| at + 1);
                let (start, now) = (column(self.stop.max(line)), column(self.out.len()));
                let target = if directive == '+' { start + count.unwrap_or(8) } else { count.unwrap_or(now) };
                self.fills.retain(|&(at, _)| at >= line);
                self.pad(target.saturating_sub(now));
                return Ok(());
            }
            'w' | 'a' | 'p' | 'q' | 'k' | 's' | 'c' | 'i' | 'd' | 'D' | 'r' | 'R' | 'f' | 'e' | 'g' => {
                let argument = self.argument()?;
                self.convert(directive, count, argument)?
            }
            ':' => return Err(self.error("unknown directive ~:, where ~D groups digits")),
            _ => return Err(self.error(&format!("unknown directive ~{directive}"))),
        };
        self.out.push_str(&text);
        Ok(())
    }

    /// Shares `width` characters among the fill points, the last of which gets the remainder.
    fn pad(&mut self, width: usize) {
        if self.fills.is_empty() {
            self.fills.push((self.out.len(), ' '));
        }
        let (share, mut remainder) = (width / self.fills.len(), width % self.fills.len());
        while let Some((at, fill)) = self.fills.pop() {
            self.out.insert_str(at, &fill.to_string().repeat(share + std::mem::take(&mut remainder)));
        }
        self.stop = self.out.len();
    }

    fn convert(&mut self, directive: char, count: Option<usize>, argument: Cell) -> Raised<String> {
        let m = &mut *self.m;
        Ok(match directive {
            'w' | 'a' => m.text_of(argument, Style::Plain)?,
            'p' | 'q' => m.text_of(argument, Style::Printed)?,
            'k' => m.text_of(argument, Style::Canonical)?,
            's' => m.characters(argument)?,
            'c' => m.character(argument)?.to_string().repeat(count.unwrap_or(1)),
            'i' => String::new(),
            'd' | 'D' => decimal(m.integer(argument)?, count.unwrap_or(0), directive == 'D'),
            'r' | 'R' => {
                let int = m.integer(argument)?;
                let radix = count.filter(|radix| (2..=36).contains(radix));
                let digits =
                    in_radix(int, radix.ok_or_else(|| self.error("~r needs a radix from 2 to 36"))? as u64);
                if directive == 'R' { digits.to_uppercase() } else { digits }
            }
            _ => {
                let number = m.evaluate(argument)?.ok_or_else(|| m.type_error("number", argument))?;
                let digits = count.unwrap_or(6);
                match (directive, number) {
                    ('f', Number::Int(int)) if digits > 0 => format!("{int}.{}", "0".repeat(digits)),
                    ('f', Number::Int(int)) => int.to_string(),
                    ('f', Number::Float(float)) => format!("{float:.digits$}"),
                    ('e', _) => scientific(number.to_f64(), digits),
                    _ => general(number.to_f64()),
                }
            }
        })
    }
}

/// An integer with a point before its last `decimals` digits, and perhaps with its thousands grouped.
fn decimal(int: i64, decimals: usize, grouped: bool) -> String {
    let digits = format!("{:01$}", int.unsigned_abs(), decimals + 1);
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    let mut text = String::from(if int < 0 { "-" } else { "" });
    for (at, digit) in whole.chars().enumerate() {
        text.extend((grouped && at > 0 && (whole.len() - at) % 3 == 0).then_some(','));
        text.push(digit);
    }
    if decimals > 0 { format!("{text}.{fraction}") } else { text }
}

fn in_radix(int: i64, radix: u64) -> String {
    let rests =
        std::iter::successors(Some(int.unsigned_abs()), |rest| Some(rest / radix).filter(|&rest| rest > 0));
    let digits: Vec<char> =
        rests.filter_map(|rest| char::from_digit((rest % radix) as u32, radix as u32)).collect();
    (int < 0).then_some('-').into_iter().chain(digits.into_iter().rev()).collect()
}

/// As C's `%e`.
fn scientific(float: f64, digits: usize) -> String {
    let text = format!("{float:.digits$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{mantissa}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

/// As C's `%g`.
fn general(float: f64) -> String {
    let text = scientific(float, 5);
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let trim = |digits: &str| {
        if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
            .to_owned()
    };
    match exponent.parse::<i32>() {
        Ok(power @ -4..6) => trim(&format!("{float:.*}", (5 - power) as usize)),
        _ => format!("{}e{exponent}", trim(mantissa)),
    }
}
