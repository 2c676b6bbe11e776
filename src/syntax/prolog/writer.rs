//! Terms to text, as `write` and `writeq` do it. The work list is on the heap, so depth is no concern.

use std::fmt::Write;

use super::lexer::{is_letter, is_sign, starts_name};
use super::operators::{Fixity, Operator, Operators};
use crate::term::{Dictionary, View, Word};

/// How a term is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// As `write`: texts are bare.
    Plain,
    /// As `writeq`: what is written reads back as the same term.
    Quoted,
    /// As `print`: quoted, with `'$VAR'(N)` as the name of a variable. `Plain` writes it so too.
    Printed,
    /// As `write_canonical`: quoted, and without operators.
    Canonical,
}

enum Task<'d> {
    /// A term where its priority may be at most this.
    Term(Word, u32),
    /// As `Term`, for the operand of an operator, where an operator by itself needs brackets.
    Operand(Word, u32),
    /// What follows an item of a list.
    Tail(Word),
    Name(&'d str),
    Literal(&'static str),
}

struct Writer<'a> {
    dictionary: &'a Dictionary,
    operators: &'a Operators,
    style: Style,
    /// The name of a variable, if it has one.
    names: &'a dyn Fn(u32) -> Option<String>,
    out: &'a mut String,
    /// Where in `out` this term starts.
    start: usize,
    /// What is left to write, last first.
    tasks: Vec<Task<'a>>,
}

/// Appends `word` to `out`. Variables are written `_1`, `_2`, and so on.
pub fn write_term(
    word: Word,
    dictionary: &Dictionary,
    operators: &Operators,
    style: Style,
    out: &mut String,
) {
    write_term_naming(word, dictionary, operators, style, &|_| None, out);
}

/// As [`write_term`], with `names` for some of the variables.
pub fn write_term_naming(
    word: Word,
    dictionary: &Dictionary,
    operators: &Operators,
    style: Style,
    names: &dyn Fn(u32) -> Option<String>,
    out: &mut String,
) {
    let mut writer = Writer { dictionary, operators, style, names, start: out.len(), out, tasks: Vec::new() };
    writer.write(dictionary.view(word));
}

/// As `writeq`, for a term that need not be in the dictionary, though its parts are.
pub fn write_view(term: View, dictionary: &Dictionary, operators: &Operators, out: &mut String) {
    let (style, names) = (Style::Quoted, &|_| None);
    Writer { dictionary, operators, style, names, start: out.len(), out, tasks: Vec::new() }.write(term);
}

impl<'a> Writer<'a> {
    fn write(&mut self, whole: View) {
        self.term(whole, 1200);
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Operand(word, _) if self.is_operator(word) => {
                    self.then([Task::Literal("("), Task::Term(word, 0), Task::Literal(")")]);
                }
                Task::Term(word, most) | Task::Operand(word, most) => {
                    self.term(self.dictionary.view(word), most)
                }
                Task::Tail(word) => self.tail(word),
                Task::Name(name) => self.name(name),
                Task::Literal(text) => self.out.push_str(text),
            }
        }
    }

    fn then(&mut self, tasks: impl IntoIterator<Item = Task<'a>, IntoIter: DoubleEndedIterator>) {
        self.tasks.extend(tasks.into_iter().rev());
    }

    /// Writes a token, after a space if it would otherwise run into the one before.
    fn token(&mut self, token: &str) {
        if let (Some(last), Some(first)) = (self.out[self.start..].chars().next_back(), token.chars().next())
        {
            let joins = (is_letter(last) && is_letter(first)) || (is_sign(last) && is_sign(first));
            self.out.extend(joins.then_some(' '));
        }
        self.out.push_str(token);
    }

    fn name(&mut self, name: &str) {
        if self.style == Style::Plain || is_bare(name) { self.token(name) } else { quote(name, self.out) }
    }

    fn operator(&self, name: &str, fixity: Fixity) -> Option<Operator> {
        let usable = self.style != Style::Canonical && (is_bare(name) || name == ",");
        self.operators.get(name, fixity).filter(|operator| operator.written && usable)
    }

    fn is_operator(&self, word: Word) -> bool {
        let fixities = [Fixity::Prefix, Fixity::Infix, Fixity::Postfix];
        self.dictionary
            .as_text(word)
            .is_some_and(|name| fixities.iter().any(|&f| self.operator(name, f).is_some()))
    }

    fn term(&mut self, term: View, most: u32) {
        match term {
            View::Variable(number) => {
                self.token(&(self.names)(number).unwrap_or_else(|| format!("_{}", number + 1)))
            }
            View::Null => self.token("null"),
            View::Int(int) => self.token(itoa::Buffer::new().format(int)),
            View::Float(float) => self.token(&crate::term::Number::Float(float).to_string()),
            View::Text(text) => self.name(text),
            View::Compound(Word::CONS, &[item, tail]) => {
                self.then([Task::Literal("["), Task::Term(item, 999), Task::Tail(tail)]);
            }
            View::Compound(Word::CURLY, &[inner]) => {
                self.then([Task::Literal("{"), Task::Term(inner, 1200), Task::Literal("}")]);
            }
            View::Compound(name, args) => match (self.dictionary.name(name), args, self.style) {
                ("$VAR", &[number], Style::Plain | Style::Printed) if number.as_small() >= Some(0) => {
                    self.token(&variable_name(number.as_small().unwrap_or(0)));
                }
                (name, ..) => self.compound(name, args, most),
            },
        }
    }

    fn tail(&mut self, word: Word) {
        match self.dictionary.as_compound(word) {
            Some((Word::CONS, &[item, tail])) => {
                self.then([Task::Literal(","), Task::Term(item, 999), Task::Tail(tail)])
            }
            _ if word == Word::NIL => self.out.push(']'),
            _ => self.then([Task::Literal("|"), Task::Term(word, 999), Task::Literal("]")]),
        }
    }

    fn compound(&mut self, name: &'a str, args: &[Word], most: u32) {
        let Some((priority, tasks)) = self.operation(name, args) else {
            self.name(name);
            self.tasks.push(Task::Literal(")"));
            for (at, &arg) in args.iter().enumerate().rev() {
                self.then([Task::Literal(if at == 0 { "(" } else { "," }), Task::Term(arg, 999)]);
            }
            return;
        };
        let (open, close) = if priority > most { ("(", ")") } else { ("", "") };
        self.then([Task::Literal(open)].into_iter().chain(tasks).chain([Task::Literal(close)]));
    }

    /// The priority and the parts of a term that is written with an operator.
    fn operation(&self, name: &'a str, args: &[Word]) -> Option<(u32, Vec<Task<'a>>)> {
        let space = |wanted: bool| Task::Literal(if wanted { " " } else { "" });
        let is_word = name.starts_with(is_letter);
        match *args {
            [left, right] => {
                let infix = self.operator(name, Fixity::Infix)?;
                let sign = if name == "," { Task::Literal(",") } else { Task::Name(name) };
                let (left, right) = (Task::Operand(left, infix.left), Task::Operand(right, infix.right));
                Some((infix.priority, vec![left, space(is_word), sign, space(is_word), right]))
            }
            [operand] => {
                if let Some(prefix) = self.operator(name, Fixity::Prefix) {
                    let apart = self.would_join_prefix(name, operand, prefix.right);
                    return Some((
                        prefix.priority,
                        vec![Task::Name(name), space(apart), Task::Operand(operand, prefix.right)],
                    ));
                }
                let postfix = self.operator(name, Fixity::Postfix)?;
                Some((postfix.priority, vec![Task::Operand(operand, postfix.left), Task::Name(name)]))
            }
            _ => None,
        }
    }

    /// Whether the operand of a prefix operator starts with a bracket, which would make it a list of
    /// arguments, or with a number that the operator would become the sign of.
    fn would_join_prefix(&self, name: &str, mut operand: Word, mut most: u32) -> bool {
        while let Some((inner, args)) = self.dictionary.as_compound(operand) {
            let find = |fixity| self.operator(self.dictionary.name(inner), fixity);
            let (operator, leads) = match args.len() {
                2 => (find(Fixity::Infix), true),
                1 => (find(Fixity::Prefix).or(find(Fixity::Postfix)), find(Fixity::Prefix).is_none()),
                _ => (None, false),
            };
            match operator {
                Some(operator) if operator.priority > most => return true,
                Some(operator) if leads => (operand, most) = (args[0], operator.left),
                _ => return inner == Word::CURLY && name.starts_with(is_letter),
            }
        }
        self.is_operator(operand) || (operand.is_number() && matches!(name, "-" | "+"))
    }
}

/// `A` to `Z`, then `A1` and so on.
fn variable_name(number: i64) -> String {
    let letter = char::from(b'A' + (number % 26) as u8);
    if number < 26 { letter.to_string() } else { format!("{letter}{}", number / 26) }
}

/// Whether a text reads back as itself without quotes.
fn is_bare(text: &str) -> bool {
    match text {
        "[]" | "{}" | "!" | ";" => true,
        "" | "." | "null" => false,
        _ if text.starts_with(starts_name) => text.chars().all(is_letter),
        _ => text.chars().all(is_sign) && !text.starts_with("/*"),
    }
}

fn quote(text: &str, out: &mut String) {
    out.push('\'');
    for c in text.chars() {
        match c {
            '\'' => out.push_str("\\'"),
            '\\' => out.push_str("\\\\"),
            '\n' => out.push_str("\\n"),
            '\r' => out.push_str("\\r"),
            '\t' => out.push_str("\\t"),
            c if c.is_control() => _ = write!(out, "\\x{:X}\\", c as u32),
            c => out.push(c),
        }
    }
    out.push('\'');
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::SourceFile;
    use crate::syntax::read_goal;

    #[test]
    fn terms_are_written_as_they_are_read() {
        let (dictionary, operators) = (Dictionary::default(), Operators::default());
        let read = |text: &str| {
            let sentence = read_goal(&SourceFile::new("test", text), &dictionary, &operators).unwrap();
            sentence
                .node
                .to_term(&dictionary)
                .unwrap()
                .instantiate(&dictionary, &mut |var| Word::variable(var.0))
        };
        let written = [
            "1-(2-3)",
            "1-2-3",
            "- 1",
            "-a",
            "1- -1",
            "- -1",
            "-1^2",
            "- 1^2",
            "- (1+2)",
            "2**3",
            "a:b:c",
            "a mod b",
            "f((a,b))",
            "f((a:-b))",
            "[a,'B',[]|_1]",
            "{a,b}",
            "a:-b,c;d->e",
            "\\+a",
            "\\+ (a,b)",
            "f(+,-)",
            "(+)-(*)",
            "'hello world'('it\\'s','\\n')",
            "f(null,'null')",
            "1.0e+100",
            "0.1",
            "-9223372036854775808",
            "a=b",
            "köln",
            "implies(a,b)",
            "f(',','|',;)",
            "1*(2+3)",
            "f(_1,_2,_1)",
        ];
        for text in written {
            let mut out = String::new();
            write_term(read(text), &dictionary, &operators, Style::Quoted, &mut out);
            assert_eq!(out, text);
        }
        for (spelling, plain) in
            [("0'a", "97"), ("0xff", "255"), ("1_000", "1000"), ("\"a\\x41\\\"", "aA"), ("`a`", "[97]")]
        {
            assert_eq!(read(spelling), read(plain));
        }
    }
}
