//! Characters to tokens.

use std::borrow::Cow;
use std::ops::Range;

use unicode_normalization::char::is_combining_mark;

use super::error::{Located, MAX_TOKEN_BYTES, SyntaxError};
use super::number::{self, Magnitude};

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'t> {
    /// An unquoted name: letters, signs, `!` or `;`.
    Name(&'t str),
    /// Text in single or double quotes.
    Quoted(Cow<'t, str>),
    /// Text in back quotes, which stands for its list of codes.
    Codes(Cow<'t, str>),
    Variable(&'t str),
    Number(Magnitude),
    /// One of `( ) [ ] { } , |`.
    Mark(char),
    /// The full stop that ends a clause.
    Stop,
    EndOfText,
}

#[derive(Clone, Debug)]
pub struct Lexeme<'t> {
    pub token: Token<'t>,
    pub bytes: Range<usize>,
}

pub struct Lexer<'t> {
    text: &'t str,
    at: usize,
}

pub fn is_sign(c: char) -> bool {
    matches!(
        c,
        '+' | '-' | '*' | '/' | '\\' | '^' | '<' | '>' | '=' | '~' | ':' | '.' | '?' | '@' | '#' | '&' | '$'
    ) || !(c.is_ascii()
        || is_letter(c)
        || c.is_whitespace()
        || c.is_control()
        || is_curly_quote(c)
        || is_invisible(c))
}

pub fn is_letter(c: char) -> bool {
    c == '_' || c.is_alphanumeric() || (!c.is_ascii() && is_combining_mark(c))
}

/// Letters of scripts without case start names, not variables.
pub fn starts_name(c: char) -> bool {
    c.is_alphabetic() && !c.is_uppercase()
}

fn is_curly_quote(c: char) -> bool {
    matches!(c, '\u{2018}'..='\u{201f}')
}

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

impl<'t> Lexer<'t> {
    pub fn new(text: &'t str, at: usize) -> Self {
        Self { text, at }
    }

    /// The next token. An error consumes the faulty text, so that reading can go on after it.
    pub fn next(&mut self) -> Result<Lexeme<'t>, Located> {
        self.skip_layout()?;
        let start = self.at;
        match self.token() {
            _ if self.at - start > MAX_TOKEN_BYTES => Err((SyntaxError::TooLong, start..self.at)),
            Ok(token) => Ok(Lexeme { token, bytes: start..self.at }),
            Err(error) => Err((error, start..self.at)),
        }
    }

    /// Makes the last lexeme a name if it starts a relation's name as Soufflé spells it, such as `Edge` or
    /// `graph.edge`, and arguments follow. Empty brackets become part of it.
    pub fn widen(&mut self, lexeme: &mut Lexeme<'t>) {
        let (start, text) = (lexeme.bytes.start, &self.text[lexeme.bytes.start..]);
        if !text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            return;
        }
        let (name, after) =
            text.split_at(text.find(|c| !is_letter(c) && c != '.' && c != '?').unwrap_or(text.len()));
        let is_plain = matches!(lexeme.token, Token::Name(own) if own == name) && !after.starts_with("()");
        if after.starts_with(['(', '{']) && !name.ends_with('.') && !is_plain {
            self.at = start + name.len() + if after.starts_with("()") { 2 } else { 0 };
            *lexeme = Lexeme { token: Token::Quoted(name.into()), bytes: start..self.at };
        }
    }

    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn bump(&mut self) -> Option<char> {
        let c = self.rest().chars().next()?;
        self.at += c.len_utf8();
        Some(c)
    }

    fn eat(&mut self, c: char) -> bool {
        self.rest().starts_with(c) && self.bump().is_some()
    }

    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'t str {
        let rest = self.rest();
        let length = rest.find(|c| !accept(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn skip_layout(&mut self) -> Result<(), Located> {
        loop {
            self.take_while(|c| c.is_whitespace() || c == '\u{feff}');
            let (start, rest) = (self.at, self.rest());
            if rest.starts_with('%') || (start == 0 && rest.starts_with("#!")) {
                self.take_while(|c| c != '\n');
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let Some(length) = comment.find("*/") else {
                    self.at = self.text.len();
                    return Err((SyntaxError::OpenComment, start..start + 2));
                };
                self.at += length + 4;
            } else {
                return Ok(());
            }
        }
    }

    fn token(&mut self) -> Result<Token<'t>, SyntaxError> {
        let rest = self.rest();
        let Some(first) = rest.chars().next() else { return Ok(Token::EndOfText) };
        if first.is_ascii_digit() {
            return self.number().map(Token::Number);
        } else if first == '_' || first.is_uppercase() {
            return Ok(Token::Variable(self.take_while(is_letter)));
        } else if starts_name(first) {
            return Ok(Token::Name(self.take_while(is_letter)));
        } else if is_sign(first) {
            let signs = self.take_while(is_sign);
            let ends =
                signs == "." && self.rest().chars().next().is_none_or(|c| c.is_whitespace() || c == '%');
            return Ok(if ends { Token::Stop } else { Token::Name(signs) });
        }
        self.bump();
        match first {
            '(' | ')' | '[' | ']' | '{' | '}' | ',' | '|' => Ok(Token::Mark(first)),
            '!' | ';' => Ok(Token::Name(&rest[..1])),
            '\'' | '"' => self.quoted(first).map(Token::Quoted),
            '`' => self.quoted(first).map(Token::Codes),
            _ if is_curly_quote(first) => Err(SyntaxError::CurlyQuote(first)),
            _ => Err(SyntaxError::Character(first)),
        }
    }

    fn number(&mut self) -> Result<Magnitude, SyntaxError> {
        if self.rest().len() > 2 && self.rest().starts_with("0'") {
            self.at += 2;
            let code = match self.bump() {
                Some('\\') => self.escape()?,
                Some('\'') if self.eat('\'') => Some('\''),
                other => other,
            };
            return code.map(|c| Magnitude::Int(c.into())).ok_or(SyntaxError::Escape);
        }
        let (magnitude, length) = number::scan(self.rest());
        self.at += length;
        magnitude
    }

    /// Reads up to the closing quote, even past a faulty escape.
    fn quoted(&mut self, quote: char) -> Result<Cow<'t, str>, SyntaxError> {
        let plain = |c| c != quote && c != '\\' && c != '\n';
        let mut text = Cow::Borrowed(self.take_while(plain));
        let mut outcome = Ok(());
        loop {
            if self.eat('\\') {
                match self.escape() {
                    Ok(c) => text.to_mut().extend(c),
                    Err(error) => outcome = Err(error),
                }
            } else if !self.eat(quote) {
                return Err(SyntaxError::OpenQuote);
            } else if self.eat(quote) {
                text.to_mut().push(quote);
            } else {
                return outcome.map(|()| text);
            }
            text.to_mut().push_str(self.take_while(plain));
        }
    }

    /// The character after a backslash; `None` for the escapes that only continue a line.
    fn escape(&mut self) -> Result<Option<char>, SyntaxError> {
        let code = |digits: &str, radix| u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
        let c = match self.bump().ok_or(SyntaxError::OpenQuote)? {
            '\n' => return Ok(None),
            '\r' if self.eat('\n') => return Ok(None),
            'c' => {
                self.take_while(char::is_whitespace);
                return Ok(None);
            }
            first @ ('x' | '0'..='7') => {
                let radix = if first == 'x' { 16 } else { 8 };
                self.at -= usize::from(radix == 8);
                let digits = self.take_while(|c| c.is_digit(radix));
                self.eat('\\');
                code(digits, radix)
            }
            first @ ('u' | 'U') => {
                let digits = self.rest().get(..if first == 'u' { 4 } else { 8 }).unwrap_or_default();
                code(digits, 16).inspect(|_| self.at += digits.len())
            }
            c @ ('\\' | '\'' | '"' | '`') => Some(c),
            letter => "abefnrstv".find(letter).map(|at| b"\x07\x08\x1b\x0c\n\r \t\x0b"[at].into()),
        };
        c.map(Some).ok_or(SyntaxError::Escape)
    }
}
