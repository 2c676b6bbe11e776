//! Formulas and clauses as text that reads back.

use std::cell::RefCell;

use hashbrown::HashMap;

use super::formula::variables;
use super::{Atom, Conjunction, Literal, Theory};
use crate::program::Author;
use crate::syntax::{Fixity, Operators, Style, write_term_naming};
use crate::term::Word;

/// Gives each variable a name when it is first written, and keeps to it.
#[derive(Clone)]
pub struct Printer<'t> {
    theory: &'t Theory<'t>,
    /// The standard ones, so that the text needs no `op` directive.
    operators: Operators,
    names: RefCell<HashMap<Word, String>>,
}

impl<'t> Printer<'t> {
    pub fn new(theory: &'t Theory<'t>) -> Self {
        Self { theory, operators: Operators::default(), names: RefCell::default() }
    }

    /// A printer that has given no names yet.
    pub fn afresh(&self) -> Self {
        Self::new(self.theory)
    }

    /// Calls a variable by this name, if no other has it.
    pub fn name(&self, variable: Word, name: &str) {
        let mut names = self.names.borrow_mut();
        if name == "_" || names.values().all(|other| other != name) {
            names.insert(variable, name.to_owned());
        }
    }

    fn name_of(&self, variable: Word) -> String {
        let mut names = self.names.borrow_mut();
        if let Some(name) = names.get(&variable) {
            return name.clone();
        }
        let letter = |at: usize| {
            format!(
                "{}{}",
                char::from(b'A' + (at % 26) as u8),
                if at < 26 { String::new() } else { (at / 26).to_string() }
            )
        };
        let unused = (0..).map(letter).find(|name| names.values().all(|other| other != name));
        names.entry(variable).or_insert(unused.unwrap_or_default()).clone()
    }

    pub fn term(&self, term: Word) -> String {
        let (mut text, names) = (String::new(), |number| Some(self.name_of(Word::variable(number))));
        write_term_naming(term, self.theory.dictionary, &self.operators, Style::Quoted, &names, &mut text);
        text
    }

    /// A term where its priority must be less than `limit`.
    fn operand(&self, term: Word, limit: u32) -> String {
        let d = self.theory.dictionary;
        let (name, args) = d.as_compound(term).unwrap_or((term, &[]));
        let operator =
            |fixity| self.operators.get(d.as_text(name)?, fixity).filter(|it| it.written || args.is_empty());
        let is_loose = match args.len() {
            0 => {
                [Fixity::Prefix, Fixity::Infix, Fixity::Postfix].into_iter().any(|it| operator(it).is_some())
            }
            1 => operator(Fixity::Prefix).is_some_and(|it| it.priority >= limit),
            2 => operator(Fixity::Infix).is_some_and(|it| it.priority >= limit),
            _ => false,
        };
        if is_loose { format!("({})", self.term(term)) } else { self.term(term) }
    }

    fn infix(&self, left: Word, operator: &str, right: Word) -> String {
        format!("{} {operator} {}", self.operand(left, 700), self.operand(right, 700))
    }

    pub fn call(&self, name: Word, args: &[Word]) -> String {
        let texts: Vec<String> = args.iter().map(|&arg| self.operand(arg, 1000)).collect();
        if args.is_empty() {
            self.operand(name, 1000)
        } else {
            format!("{}({})", self.term(name), texts.join(", "))
        }
    }

    pub fn atom(&self, Atom { relation, args, .. }: &Atom) -> String {
        let (relation, program) = (&self.theory[*relation], self.theory.program);
        let is_copy = |id| program[id].is_specification && program[id].author == Author::System;
        match (relation.builtin, &args[..]) {
            (Some(it), &[a, b]) if self.operators.get(it.name, Fixity::Infix).is_some() => {
                self.infix(a, it.name, b)
            }
            _ if relation.predicate.is_some_and(is_copy) => {
                format!("spec({})", self.call(relation.name, args))
            }
            _ => self.call(relation.name, args),
        }
    }

    /// A literal of a clause's body.
    pub fn goal(&self, literal: &Literal) -> String {
        match (literal, literal.as_negation().map(|it| &it.literals[..])) {
            (Literal::Atom(atom), _) => self.atom(atom),
            (Literal::Equal(a, b), _) => self.infix(*a, "=", *b),
            (Literal::Not(inner), Some(&[Literal::Equal(a, b)]))
                if inner.locals.iter().all(|&it| self.name_of(it) == "_") =>
            {
                self.infix(a, "\\=", b)
            }
            (_, Some([only])) => format!("\\+ {}", self.goal(only)),
            (_, literals) => format!("\\+ ({})", self.goals(literals.unwrap_or_default())),
        }
    }

    pub fn goals(&self, literals: &[Literal]) -> String {
        joined(literals.iter().map(|it| self.goal(it)), ", ", "true")
    }

    /// A clause, with `_` for each variable that occurs once. The printer's own names are left as they were.
    pub fn clause(&self, head: &Atom, body: &[Literal]) -> String {
        let (printer, d) = (self.clone(), self.theory.dictionary);
        let mut pending = head.args.to_vec();
        body.iter().for_each(|literal| literal.walk(&mut |it| pending.extend(it.terms())));
        let (all, mut counts) = (variables(&pending, d), HashMap::<Word, usize>::new());
        while let Some(term) = pending.pop() {
            *counts.entry(term).or_default() += 1;
            pending.extend(d.as_open_compound(term).into_iter().flat_map(|it| it.1));
        }
        all.iter()
            .filter(|&variable| counts[variable] == 1)
            .for_each(|&variable| printer.name(variable, "_"));
        let head = printer.atom(head);
        if body.is_empty() { format!("{head}.") } else { format!("{head} :- {}.", printer.goals(body)) }
    }

    /// A formula in the syntax of claims.
    pub fn formula(&self, formula: &Conjunction) -> String {
        let text = joined(formula.literals.iter().map(|it| self.conjunct(it)), ", ", "true");
        self.quantified("some", &formula.locals, text, formula.literals.len() > 1)
    }

    pub fn conjunct(&self, literal: &Literal) -> String {
        let Literal::Not(inner) = literal else { return self.goal(literal) };
        if inner.negations().next().is_some() {
            let text = self.implication(inner);
            return if inner.locals.is_empty() {
                format!("({text})")
            } else {
                self.quantified("all", &inner.locals, text, true)
            };
        }
        match (&inner.locals[..], &inner.literals[..]) {
            ([], [_]) => self.goal(literal),
            ([], _) => format!("\\+ ({})", self.formula(inner)),
            _ => format!("\\+ {}", self.formula(inner)),
        }
    }

    /// The negation of a formula, with its own variables free: its premises imply one of its conclusions.
    pub fn implication(&self, denied: &Conjunction) -> String {
        let is_premise = |it: &&Literal| match it {
            Literal::Not(inner) => !inner.locals.is_empty() && inner.negations().next().is_some(),
            other => other.as_atom().is_none_or(|atom| !atom.is_unfolded),
        };
        let premises: Vec<String> =
            denied.literals.iter().filter(is_premise).map(|it| self.conjunct(it)).collect();
        let others = denied.literals.iter().filter(|it| !is_premise(it)).filter_map(Literal::as_negation);
        let conclusions: Vec<String> = others.map(|it| self.formula(it)).collect();
        let is_several = conclusions.len() > 1;
        let conclusion = joined(conclusions.into_iter(), " ; ", "false");
        match premises.join(", ") {
            none if none.is_empty() => conclusion,
            premises if is_several => format!("{premises} implies ({conclusion})"),
            premises => format!("{premises} implies {conclusion}"),
        }
    }

    pub fn quantified(&self, quantifier: &str, variables: &[Word], text: String, has_parts: bool) -> String {
        let names = variables.iter().map(|&it| self.name_of(it)).collect::<Vec<_>>().join(", ");
        match (variables.is_empty(), has_parts) {
            (true, _) => text,
            (false, true) => format!("{quantifier}([{names}], ({text}))"),
            (false, false) => format!("{quantifier}([{names}], {text})"),
        }
    }
}

fn joined(parts: impl Iterator<Item = String>, separator: &str, empty: &str) -> String {
    parts.reduce(|all, part| all + separator + &part).unwrap_or_else(|| empty.to_owned())
}
