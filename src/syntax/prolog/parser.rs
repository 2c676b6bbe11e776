//! Tokens to one syntax tree, by operator precedence.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;

use super::error::{Located, MAX_NESTING, SyntaxError};
use super::lexer::{Lexeme, Token, is_sign};
use super::operators::{Fixity, Operator, Operators};
use crate::report::{SourceFile, Span};
use crate::syntax::{Kind, Node, Sentence, Variable};
use crate::term::{Dictionary, Var, Word};

/// Which marks end a term rather than join it to the next.
#[derive(Clone, Copy, PartialEq)]
enum Within {
    Clause,
    Arguments,
    List,
}

/// A node, and how deep the term is that it stands for.
struct Parsed {
    node: Node,
    depth: u32,
}

/// Nodes, and the depth of the deepest.
type Sequence = (Vec<Node>, u32);

pub struct Parser<'a, 't> {
    file: &'a Arc<SourceFile>,
    dictionary: &'a Dictionary,
    operators: &'a Operators,
    /// One sentence; the last is its full stop or the end of the text.
    lexemes: &'a [Lexeme<'t>],
    at: usize,
    nesting: u32,
    variables: Vec<Variable>,
    named: HashMap<&'t str, Var>,
    /// How many occurrences of variables have been read.
    occurrences: usize,
}

impl<'a, 't> Parser<'a, 't> {
    pub fn parse(
        lexemes: &'a [Lexeme<'t>],
        file: &'a Arc<SourceFile>,
        dictionary: &'a Dictionary,
        operators: &'a Operators,
    ) -> Result<Sentence, Located> {
        let (variables, named) = Default::default();
        let mut parser = Self {
            file,
            dictionary,
            operators,
            lexemes,
            at: 0,
            nesting: 0,
            variables,
            named,
            occurrences: 0,
        };
        let Parsed { node, .. } = parser.term(1200, Within::Clause)?;
        if parser.at + 1 < lexemes.len() {
            return Err(parser.stray("an operator or a full stop"));
        }
        Ok(Sentence { node, variables: parser.variables })
    }

    fn peek(&self, ahead: usize) -> &'a Lexeme<'t> {
        &self.lexemes[(self.at + ahead).min(self.lexemes.len() - 1)]
    }

    /// Whether the token `ahead` is `mark` and touches the token before it.
    fn touches(&self, ahead: usize, mark: char) -> bool {
        let lexeme = self.peek(ahead);
        lexeme.token == Token::Mark(mark) && self.lexemes[self.at + ahead - 1].bytes.end == lexeme.bytes.start
    }

    fn eat(&mut self, mark: char) -> bool {
        let found = self.peek(0).token == Token::Mark(mark);
        self.at += usize::from(found);
        found
    }

    fn close(&mut self, mark: char, expected: &'static str) -> Result<(), Located> {
        if self.eat(mark) { Ok(()) } else { Err(self.stray(expected)) }
    }

    /// From the byte `start` to the end of the last token read.
    fn bytes_from(&self, start: usize) -> Range<usize> {
        start..self.lexemes[self.at - 1].bytes.end
    }

    fn finish(&self, start: usize, kind: Kind, depth: u32) -> Result<Parsed, Located> {
        if depth > MAX_NESTING {
            return Err((SyntaxError::TooDeep, self.bytes_from(start)));
        }
        Ok(Parsed { node: Node { kind, span: Span::new(self.file, self.bytes_from(start)) }, depth })
    }

    fn compound(&self, start: usize, name: &str, (args, depth): Sequence) -> Result<Parsed, Located> {
        self.finish(start, Kind::Compound(self.dictionary.text(name), args), depth + 1)
    }

    fn term(&mut self, most: u32, within: Within) -> Result<Parsed, Located> {
        if self.nesting > MAX_NESTING {
            return Err((SyntaxError::TooDeep, self.peek(0).bytes.clone()));
        }
        self.nesting += 1;
        let start = self.peek(0).bytes.start;
        let (mut left, mut priority) = self.operand(most, within)?;
        loop {
            let name = match self.peek(0).token {
                Token::Name(name) => name,
                Token::Mark(',') if within == Within::Clause => ",",
                Token::Mark('|') if within != Within::List => ";",
                _ => break,
            };
            let fits = |operator: &Operator| operator.priority <= most && priority <= operator.left;
            let infix = self.operators.get(name, Fixity::Infix).filter(fits);
            let postfix = self.operators.get(name, Fixity::Postfix).filter(fits);
            let infix = infix.filter(|_| postfix.is_none() || self.starts_term(1));
            let Some(operator) = infix.or(postfix) else { break };
            self.at += 1;
            let operands = match infix {
                Some(_) => unzip([left, self.term(operator.right, within)?]),
                None => unzip([left]),
            };
            (left, priority) = (self.compound(start, name, operands)?, operator.priority);
        }
        self.nesting -= 1;
        Ok(left)
    }

    fn starts_term(&self, ahead: usize) -> bool {
        match self.peek(ahead).token {
            Token::Name(name) if self.operators.get(name, Fixity::Infix).is_some() => {
                self.operators.get(name, Fixity::Prefix).is_some() || self.touches(ahead + 1, '(')
            }
            Token::Mark(mark) => "([{".contains(mark),
            Token::Stop | Token::EndOfText => false,
            _ => true,
        }
    }

    /// A term that does not start with an operand of its own, and its priority.
    fn operand(&mut self, most: u32, within: Within) -> Result<(Parsed, u32), Located> {
        let Lexeme { token, bytes } = self.peek(0);
        if let Token::Name(name) = *token
            && let Some(prefix) = self.operators.get(name, Fixity::Prefix)
            && self.starts_term(1)
            && !(self.touches(1, '(') || self.has_named_columns() || self.is_negative_number())
            // In `K = table - 1` the word is an operand, and so it is in `pred - 1`, as it would be in Prolog.
            && !((prefix.priority > most || !prefix.written) && matches!(self.peek(1).token, Token::Name("-" | "+")))
        {
            self.at += 1;
            let operand = self.term(prefix.right.min(most), within)?;
            return Ok((self.compound(bytes.start, name, unzip([operand]))?, prefix.priority.min(most)));
        }
        Ok((self.primary()?, 0))
    }

    fn is_negative_number(&self) -> bool {
        let (sign, number) = (self.peek(0), self.peek(1));
        sign.token == Token::Name("-")
            && matches!(number.token, Token::Number(_))
            && sign.bytes.end == number.bytes.start
    }

    fn has_named_columns(&self) -> bool {
        self.touches(1, '{')
            && !matches!(self.peek(0).token, Token::Name(name) if !name.starts_with(char::is_alphabetic))
    }

    fn primary(&mut self) -> Result<Parsed, Located> {
        let start = self.peek(0).bytes.start;
        let negative = self.is_negative_number();
        self.at += usize::from(negative);
        let (has_arguments, has_columns) = (self.touches(1, '('), self.has_named_columns());
        let Lexeme { token, bytes } = self.peek(0);
        if matches!(token, Token::Stop | Token::EndOfText | Token::Mark(')' | ']' | '}' | ',' | '|')) {
            return Err(self.unexpected("a term"));
        }
        self.at += 1;
        let name: &str = match token {
            Token::Number(magnitude) => {
                let number = magnitude.signed(negative).map_err(|error| (error, self.bytes_from(start)))?;
                return self.finish(start, Kind::Const(self.dictionary.number(number)), 0);
            }
            Token::Variable(name) if has_arguments || has_columns => {
                return Err((SyntaxError::VariableAsName((*name).to_owned()), bytes.clone()));
            }
            Token::Variable(name) => {
                let var = self.variable(name, bytes.clone());
                return self.finish(start, Kind::Var(var), 0);
            }
            Token::Codes(text) => return self.codes(start, text),
            Token::Name("null") if !has_arguments => return self.finish(start, Kind::Const(Word::NULL), 0),
            Token::Name(name) => name,
            Token::Quoted(name) => name,
            Token::Mark('[') if self.eat(']') => "[]",
            Token::Mark('{') if self.eat('}') => "{}",
            Token::Mark('[') => return self.list(start),
            Token::Mark('{') => {
                let inner = self.term(1200, Within::Clause)?;
                self.close('}', "`}`")?;
                return self.compound(start, "{}", unzip([inner]));
            }
            _ => {
                let inner = self.term(1200, Within::Clause)?;
                return self.close(')', "`)`").map(|()| inner);
            }
        };
        if self.touches(0, '(') {
            self.at += 1;
            let args = self.sequence(Within::Arguments)?;
            self.close(')', "`,` or `)`")?;
            self.compound(start, name, args)
        } else if has_columns && self.eat('{') {
            self.named_columns(start, name)
        } else {
            self.finish(start, Kind::Const(self.dictionary.text(name)), 0)
        }
    }

    fn variable(&mut self, name: &'t str, bytes: Range<usize>) -> Var {
        let fresh = Var(self.variables.len() as u32);
        let var = if name == "_" { fresh } else { *self.named.entry(name).or_insert(fresh) };
        if var == fresh {
            self.variables.push(Variable { span: Span::new(self.file, bytes), occurrences: 0 });
        }
        self.variables[var.index()].occurrences += 1;
        self.occurrences += 1;
        var
    }

    fn sequence(&mut self, within: Within) -> Result<Sequence, Located> {
        let (mut nodes, mut deepest) = (Vec::new(), 0);
        while nodes.is_empty() || self.eat(',') {
            let Parsed { node, depth } = self.term(1200, within)?;
            nodes.push(node);
            deepest = deepest.max(depth);
        }
        Ok((nodes, deepest))
    }

    fn list(&mut self, start: usize) -> Result<Parsed, Located> {
        let occurrences = self.occurrences;
        let (items, depth) = self.sequence(Within::List)?;
        let tail = match self.eat('|') {
            true => self.term(1200, Within::List)?,
            false => self.finish(start, Kind::Const(Word::NIL), 0)?,
        };
        self.close(']', "`,`, `|` or `]`")?;
        // A ground list becomes one word, but a list with variables becomes a level for each item.
        let levels = if self.occurrences == occurrences { 1 } else { items.len() as u32 };
        self.finish(start, Kind::List(items, Box::new(tail.node)), depth.max(tail.depth) + levels)
    }

    fn codes(&self, start: usize, text: &str) -> Result<Parsed, Located> {
        let span = Span::new(self.file, self.bytes_from(start));
        let constant = |word| Node { kind: Kind::Const(word), span: span.clone() };
        let items: Vec<Node> = text.chars().map(|c| constant(self.dictionary.int(c as i64))).collect();
        let nil = constant(Word::NIL);
        self.finish(start, if items.is_empty() { nil.kind } else { Kind::List(items, Box::new(nil)) }, 1)
    }

    fn named_columns(&mut self, start: usize, name: &str) -> Result<Parsed, Located> {
        let (mut columns, mut depth) = (Vec::new(), 0);
        while !self.eat('}') {
            if !columns.is_empty() {
                self.close(',', "`,` or `}`")?;
            }
            let Lexeme { token, bytes } = self.peek(0);
            let column: &str = match token {
                Token::Name(column) | Token::Variable(column) => column,
                Token::Quoted(column) => column,
                _ => return Err(self.unexpected("the name of a column")),
            };
            self.at += 1;
            let column = self.finish(bytes.start, Kind::Const(self.dictionary.text(column)), 0)?;
            if self.peek(0).token != Token::Name(":") {
                return Err(self.unexpected("`: ` after the name of a column"));
            }
            self.at += 1;
            let value = self.term(1200, Within::Arguments)?;
            depth = depth.max(value.depth);
            columns.push((column.node, value.node));
        }
        self.finish(start, Kind::Named(self.dictionary.text(name), columns), depth + 1)
    }

    fn unexpected(&self, expected: &'static str) -> Located {
        let Lexeme { token, bytes } = self.peek(0);
        let last =
            self.at.checked_sub(1).map(|at| &self.lexemes[at].bytes).map(|it| &self.file.text[it.clone()]);
        let habit = match (last.unwrap_or_default(), token) {
            (";", Token::Stop | Token::EndOfText) => {
                Some("; means `or`, so leave it out; a clause ends with a full stop")
            }
            ("|", Token::Mark('|')) => Some(
                "`or` is written as a semicolon, and texts are joined with atomic_list_concat([A, B], Text)",
            ),
            ("distinct" | "DISTINCT", _) => Some(
                "answers are distinct already; to count values, write aggregate_all(set(X), Goal, _L), length(_L, N)",
            ),
            _ => None,
        };
        let found = match token {
            Token::Stop => "the full stop".to_owned(),
            Token::EndOfText => "the end of the text".to_owned(),
            _ => format!("`{}`", self.file.text[bytes.clone()].chars().take(40).collect::<String>()),
        };
        (SyntaxError::Expected { expected, found, habit }, bytes.clone())
    }

    /// The likeliest reason why the next token cannot follow the term before it.
    fn stray(&self, expected: &'static str) -> Located {
        let (last, Lexeme { token, bytes }) = (&self.lexemes[self.at - 1], self.peek(0));
        let on_new_line = self.file.text[last.bytes.end..bytes.start].contains('\n');
        let is_word = |lexeme: &Lexeme, word| self.file.text[lexeme.bytes.clone()].eq_ignore_ascii_case(word);
        let error = match *token {
            _ if is_word(&self.lexemes[0], "select") && self.lexemes.iter().any(|it| is_word(it, "from")) => {
                return (SyntaxError::Sql, self.lexemes[0].bytes.clone());
            }
            _ if is_word(last, "not") && is_word(self.peek(0), "null") => SyntaxError::NotNull,
            Token::Name(_) if is_word(last, "not") || is_word(last, "!") && !on_new_line => {
                return (
                    SyntaxError::Negation(self.file.text[last.bytes.clone()].to_owned()),
                    last.bytes.clone(),
                );
            }
            Token::Name(name) if !on_new_line && self.operators.get(name, Fixity::Infix).is_some() => {
                SyntaxError::Priority(name.to_owned())
            }
            Token::Name(_) | Token::Quoted(_) | Token::Variable(_) if on_new_line && self.nesting == 0 => {
                return (SyntaxError::MissingStop, last.bytes.end..last.bytes.end);
            }
            Token::Name(name) if name.starts_with(is_sign) || !self.touches(1, '(') => {
                SyntaxError::NotAnOperator(name.to_owned())
            }
            Token::Variable(
                name @ ("AND" | "OR" | "NOT" | "LIKE" | "ILIKE" | "IS" | "IN" | "BETWEEN" | "GROUP" | "ORDER"
                | "LIMIT"),
            ) => SyntaxError::NotAnOperator(name.to_owned()),
            Token::Mark('(') if matches!(last.token, Token::Name(_)) => SyntaxError::SpaceBeforeArguments,
            _ => return self.unexpected(expected),
        };
        (error, bytes.clone())
    }
}

fn unzip<const N: usize>(parsed: [Parsed; N]) -> Sequence {
    let depth = parsed.iter().map(|parsed| parsed.depth).max().unwrap_or(0);
    (parsed.into_iter().map(|parsed| parsed.node).collect(), depth)
}
