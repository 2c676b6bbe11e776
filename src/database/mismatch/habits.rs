//! What is right in SQL and means something else in a rule.

use super::{Bindings, Checker, Kind, Sort};
use crate::program::{Clause, Goal};
use crate::report::{Diagnostic, Span};
use crate::term::{Term, Word};

pub fn null_variable(clause: &Clause) -> Option<Diagnostic> {
    let variable = clause.variables.iter().find(|variable| variable.name() == "NULL")?;
    let warning = Diagnostic::warning("NULL is a variable, since it starts with a capital");
    Some(warning.at(&variable.span).with_remedy("write null, as in X == null"))
}

/// Warns of `t(X), X < 3 ; X > 9`, whose last test stands apart from the call that it was meant for.
pub fn loose_disjunction(body: &Goal) -> Option<Diagnostic> {
    let Goal::Or(branches) = body else { return None };
    let ([before @ .., test @ Goal::Builtin(_)], next) = (branches.first()?.conjuncts(), branches.get(1)?)
    else {
        return None;
    };
    let (start, tested) = (before.first()?.place()?, test.vars().and(&next.vars()));
    let is_bracketed = start.file().text[..start.bytes().start].trim_end().ends_with('(');
    let is_loose = !is_bracketed
        && next.conjuncts().iter().all(|goal| matches!(goal, Goal::Builtin(_)))
        && before.iter().any(|goal| matches!(goal, Goal::Call(_)) && !goal.vars().and(&tested).is_empty());
    let warning = Diagnostic::warning("this alternative does not include the calls before the ;");
    let remedy = "put the alternatives in brackets, as in t(X), (X < 3 ; X > 9)";
    next.place().filter(|_| is_loose).map(|span| warning.at(span).with_remedy(remedy))
}

impl Checker<'_> {
    /// Warns of what SQL would compute in a `SELECT` list, and what a head only quotes.
    pub(super) fn head_argument(&mut self, arg: &Term, span: &Span, bindings: &Bindings) {
        let Term::Compound(name, args) = arg else { return };
        let is_stored = |arg| matches!(self.sort(arg, bindings), Some(Sort::Only(_, Some(_))));
        // `X/Y` may be a pair.
        let has_constant = args.iter().any(|arg| arg.as_const().is_some());
        let remedy = match (self.program.dictionary.name(*name), &args[..]) {
            ("count" | "sum" | "avg", [value]) if is_stored(value) => {
                "compute it in the body, as in aggregate(sum(X), t{g: G, x: X}, Sum)"
            }
            _ if has_constant && self.misses_evaluation(arg, &Term::Const(Word::NULL), bindings) => {
                "compute it in the body, with `X is Expression`"
            }
            _ if let Some(remedy) = self.sql_function(arg, bindings) => remedy,
            _ => return,
        };
        self.warnings
            .push(Diagnostic::warning("a head does not evaluate its arguments").at(span).with_remedy(remedy));
    }

    /// Warns if `term` is a date without quotes, such as `2024-01-31`, and meets text from a table.
    pub(super) fn is_bare_date(&mut self, term: &Term, other: Option<&Sort>, span: &Span) -> bool {
        let dictionary = &self.program.dictionary;
        let split = |word| match dictionary.as_compound(word)? {
            (Word::MINUS, &[left, right]) => Some((left, Word::as_small(right)?)),
            _ => None,
        };
        let parts = term.as_const().and_then(split).and_then(|(start, day)| Some((split(start)?, day)));
        let is_date = matches!(parts, Some(((year, 1..=12), 1..=31)) if matches!(year.as_small(), Some(1000..=9999)))
            && matches!(other, Some(Sort::Only(Kind::Text, Some(_))));
        let warning = || Diagnostic::warning("this date is read as a subtraction").at(span);
        self.warnings
            .extend(is_date.then(|| warning().with_remedy("a date goes in quotes, as in '2024-01-31'")));
        is_date
    }

    /// Whether one side of an `=` is arithmetic on a table's numbers. `A-B` may be a pair, unless it meets a number.
    pub(super) fn misses_evaluation(&self, left: &Term, right: &Term, bindings: &Bindings) -> bool {
        let sort = |term| self.sort(term, bindings);
        let is_number = |term| matches!(sort(term), Some(Sort::Only(kind, _)) if kind != Kind::Text);
        [(left, right), (right, left)].into_iter().any(|(side, other)| {
            let Term::Compound(name, args) = side else { return false };
            let name = self.program.dictionary.name(*name);
            let is_arithmetic = ["+", "*", "/"].contains(&name) || (name == "-" && is_number(other));
            let is_stored = args.iter().any(|arg| matches!(sort(arg), Some(Sort::Only(_, Some(_)))));
            is_arithmetic && is_stored && args.iter().all(is_number)
        })
    }

    /// What to write for a term that looks like a function of SQL on a table's column.
    pub(super) fn sql_function(&self, term: &Term, bindings: &Bindings) -> Option<&'static str> {
        let Term::Compound(name, args) = term else { return None };
        let remedy = match (self.program.dictionary.name(*name), args.len()) {
            ("upper", 1) => "write upcase_atom(Text, Upper)",
            ("lower", 1) => "write downcase_atom(Text, Lower)",
            ("length" | "len", 1) => "write atom_length(Text, Length)",
            ("substr" | "substring", 2 | 3) => {
                "write sub_atom(Text, Before, Length, _, Part), which counts from 0"
            }
            ("concat", 2..) => "write atomic_list_concat([A, B], Text)",
            ("coalesce" | "ifnull", 2) => "write (A == null -> X = B ; X = A)",
            ("abs" | "round" | "floor" | "sqrt", 1) => "write `X is Expression`",
            _ => return None,
        };
        args.iter()
            .any(|arg| matches!(self.sort(arg, bindings), Some(Sort::Only(_, Some(_)))))
            .then_some(remedy)
    }
}
