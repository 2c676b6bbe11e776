//! What is right in SQL and means something else in a rule.

use super::{Bindings, Checker, Kind, Sort};
use crate::builtin::Aggregator;
use crate::program::{Aggregate, Atom, Author, Clause, Goal, PredId, VarSet, sql_function};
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

/// Warns of each aggregate that groups by a variable which nothing else in the clause looks at.
pub fn hidden_groups(clause: &Clause) -> Vec<Diagnostic> {
    let (everywhere, mut warnings) = (clause.occurrences(), Vec::new());
    clause.body.walk(&mut |goal| {
        let Goal::Aggregate(it) = goal else { return };
        let mut outside = everywhere.clone();
        goal.walk(&mut |goal| {
            goal.terms().for_each(|term| term.each_var(&mut |var| outside[var.index()] -= 1))
        });
        // One that occurs once has a warning of its own.
        let hidden = it
            .groups
            .iter()
            .flat_map(VarSet::iter)
            .filter(|var| outside[var.index()] == 0 && everywhere[var.index()] > 1);
        for name in hidden.map(|var| clause.variables[var.index()].name()) {
            let warning = Diagnostic::warning(format!("this gives a separate result for each {name}"));
            warnings
                .push(warning.at(&it.span).with_remedy(format!("write _{name} if it is only there to join")));
        }
    });
    warnings
}

impl Checker<'_> {
    /// Warns of a count or a sum over alternatives that read the same table.
    pub(super) fn alternatives_in(&mut self, aggregate: &Aggregate) {
        let table = |branch: &Goal| -> Option<PredId> {
            let Goal::Call(atom) = branch else { return None };
            self.program[atom.predicate].columns.is_some().then_some(atom.predicate)
        };
        let overlaps = |goal: &Goal| match goal {
            Goal::Or(branches) => branches.windows(2).any(|pair| {
                table(&pair[0]).is_some()
                    && table(&pair[0]) == table(&pair[1])
                    && may_overlap(&pair[0], &pair[1])
            }),
            _ => false,
        };
        if matches!(aggregate.aggregator, Aggregator::Count | Aggregator::Sum | Aggregator::Avg)
            && aggregate.goal.conjuncts().iter().any(overlaps)
        {
            let warning =
                Diagnostic::warning("a row that fits both alternatives counts twice").at(&aggregate.span);
            self.warnings
                .push(warning.with_remedy("call the table once, as in t{a: _A, b: _B}, (_A = 1 ; _B = 2)"));
        }
    }

    /// Warns of a sum over a rule that keeps two columns of a table, neither of which is its identifier.
    pub(super) fn dropped_key(&self, aggregate: &Aggregate) -> Option<Diagnostic> {
        let (Goal::Call(call), Aggregator::Sum | Aggregator::Avg) = (&aggregate.goal, aggregate.aggregator)
        else {
            return None;
        };
        let [rule] = &self.program[call.predicate].clauses[..] else { return None };
        let Goal::Call(table) = &rule.body else { return None };
        let key = self.program[table.predicate].columns.as_ref()?.first()?;
        let is_dropped = matches!(table.args[0], Term::Var(_)) && !rule.head.args.contains(&table.args[0]);
        (is_dropped && rule.head.args.len() <= 2 && key.ends_with("id")).then(|| {
            let message = format!(
                "{} leaves out `{key}`, so equal rows count once here",
                self.program.label(call.predicate)
            );
            Diagnostic::warning(message)
                .at(&aggregate.span)
                .with_remedy("keep that column in the rule's head")
        })
    }

    /// Warns of `member(X, (1, 2))`.
    pub(super) fn bracketed_list(&mut self, atom: &Atom) {
        let (callee, dictionary) = (&self.program[atom.predicate], &self.program.dictionary);
        if callee.author == Author::Library
            && dictionary.name(callee.functor.name).starts_with("member")
            && matches!(
                atom.args.last().and_then(|list| list.as_compound(dictionary)),
                Some((Word::COMMA, _))
            )
        {
            let warning = Diagnostic::warning("this is no list, so it has no members").at(&atom.span);
            self.warnings.push(warning.with_remedy("a list goes in square brackets, as in [1, 2]"));
        }
    }

    /// What to write for arithmetic that has text among its operands.
    pub(super) fn remedy_for_text(&self, expression: &Term, bindings: &Bindings) -> &'static str {
        let is_text = |term: &Term| matches!(self.sort(term, bindings), Some(Sort::Only(Kind::Text, _)));
        let mut operation = expression;
        while let Term::Compound(name, args) = operation {
            match (self.program.dictionary.name(*name), &args[..]) {
                (name, _) if let Some(remedy) = sql_function(name, args.len()) => return remedy,
                ("+", [a, b]) if is_text(a) && is_text(b) => {
                    return "texts are joined with atomic_list_concat([A, B], Text)";
                }
                ("-", [a]) if is_text(a) => {
                    return "to sort text from the last, reverse/2 the list that set(X) gives; a number in a text is read with atom_number/2";
                }
                _ => operation = &args[0],
            }
        }
        "mend the cell, give `null(Cell)` in `input`, or convert with atom_number/2; a date goes in quotes"
    }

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
        let name = self.program.dictionary.name(*name);
        let is_arithmetic = matches!((name, args.len()), ("abs" | "round" | "floor" | "sqrt", 1));
        let remedy = if is_arithmetic { "write `X is Expression`" } else { sql_function(name, args.len())? };
        args.iter()
            .any(|arg| matches!(self.sort(arg, bindings), Some(Sort::Only(_, Some(_)))))
            .then_some(remedy)
    }
}

/// Whether no column has one constant in the first call and another in the second.
fn may_overlap(first: &Goal, second: &Goal) -> bool {
    first.terms().zip(second.terms()).all(|(a, b)| a.as_const().zip(b.as_const()).is_none_or(|(a, b)| a == b))
}
