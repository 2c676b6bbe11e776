//! Warns of a join or a comparison that can never succeed because of the type that a table's column has.
//!
//! One odd cell makes a whole column text, and one fraction makes it float. A program that expects integers
//! there then finds nothing, and nothing says why. So each column of each predicate is given a [`Sort`], from
//! the stored columns upwards to a fixed point, and each place where two sorts meet is checked. Whatever is not
//! plainly of one type is `Mixed`, which agrees with everything.

mod habits;

use std::sync::Arc;

use hashbrown::HashMap;

use self::habits::{hidden_groups, loose_disjunction, null_variable};
use crate::builtin::{Aggregator, Meaning};
use crate::io::{CellType, ColumnType, Table};
use crate::program::{Author, BuiltinCall, Clause, Goal, PredId, Program, Query};
use crate::report::{Diagnostic, Span};
use crate::store::Relation;
use crate::term::{Dictionary, Functor, Term, Var, View, Word};

/// How many rows give the first guess at the sort of a column.
const SAMPLE: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Int,
    Float,
    /// The result of arithmetic, which may be either.
    Number,
    Text,
}

/// What a column or a variable can hold, `null` aside.
#[derive(Clone)]
pub enum Sort {
    Nothing,
    /// If it goes back to a column of a table, with a sentence on why that has its type.
    Only(Kind, Option<Arc<str>>),
    Mixed,
}

impl Kind {
    fn noun(self) -> &'static str {
        match self {
            Kind::Int => "an integer",
            Kind::Float => "a float",
            Kind::Number => "a number",
            Kind::Text => "text",
        }
    }
}

impl Sort {
    /// `name` is that of the column in the relation, if it has one.
    pub fn of_column(table: &Table, position: usize, name: Option<&str>, found: &ColumnType) -> Self {
        let kind = match found.kind {
            CellType::Int => Kind::Int,
            CellType::Float => Kind::Float,
            CellType::Text | CellType::Date => Kind::Text,
            CellType::Any => return Sort::Mixed,
        };
        let column = name.map_or((position + 1).to_string(), |name| format!("`{name}`"));
        let mut explanation = format!("column {column} of {} is {}", table.origin(), found.kind.name());
        if let Some(text) = &found.first_text {
            explanation += &format!(" because of `{}` at {}:{}", text.cell, table.origin(), text.line);
        }
        Sort::Only(kind, Some(explanation.into()))
    }

    fn of_values(
        values: impl Iterator<Item = Word>,
        functor: Functor,
        position: usize,
        program: &Program,
    ) -> Self {
        let mut sort = Sort::Nothing;
        values.for_each(|word| _ = sort.admit(&Sort::of_word(word, &program.dictionary)));
        let Sort::Only(kind, _) = sort else { return Sort::Mixed };
        let names = program.lookup(functor).and_then(|id| program[id].columns.as_ref());
        let column = names.map_or((position + 1).to_string(), |names| format!("`{}`", names[position]));
        let relation = program.show(functor.name);
        Sort::Only(
            kind,
            Some(format!("each value in column {column} of {relation} is {}", kind.noun()).into()),
        )
    }

    pub fn of_word(word: Word, dictionary: &Dictionary) -> Self {
        match dictionary.view(word) {
            View::Null => Sort::Nothing,
            View::Int(_) => Sort::Only(Kind::Int, None),
            View::Float(_) => Sort::Only(Kind::Float, None),
            View::Text(_) => Sort::Only(Kind::Text, None),
            View::Compound(..) | View::Variable(_) => Sort::Mixed,
        }
    }

    /// Widens this to cover `other` too, and says whether that changed it.
    pub fn admit(&mut self, other: &Sort) -> bool {
        let widened = match (&*self, other) {
            (Sort::Mixed, _) | (_, Sort::Nothing) => return false,
            (Sort::Only(own, None), Sort::Only(kind, Some(_))) if own == kind => other.clone(),
            (Sort::Only(own, _), Sort::Only(kind, _)) if own == kind => return false,
            (Sort::Only(Kind::Number, _), Sort::Only(Kind::Int | Kind::Float, _)) => return false,
            (Sort::Only(own, origin), Sort::Only(kind, _)) if *own != Kind::Text && *kind != Kind::Text => {
                Sort::Only(Kind::Number, origin.clone())
            }
            (Sort::Nothing, _) => other.clone(),
            _ => Sort::Mixed,
        };
        *self = widened;
        true
    }
}

/// The sort of each column of each stored relation.
pub type Sorts = HashMap<Functor, Vec<Sort>>;

/// As `check`, where some relations are edited or in a database file, so that only their rows tell their sorts.
/// All the rows are read only to confirm what the first few suggest.
pub fn check_with_rows(
    query: &Query,
    mut stored: Sorts,
    own: &[(Functor, Arc<Relation>)],
) -> Vec<Diagnostic> {
    let mut with_first = |rows: usize| {
        for (functor, relation) in own {
            let column =
                |at| Sort::of_values(relation.rows().column(at).take(rows), *functor, at, &query.program);
            stored.insert(*functor, (0..functor.arity).map(column).collect());
        }
        check(query, &stored)
    };
    let suspected = with_first(SAMPLE);
    if suspected.is_empty() || own.is_empty() { suspected } else { with_first(usize::MAX) }
}

/// The warnings for the clauses that `query` reaches.
pub fn check(query: &Query, stored: &Sorts) -> Vec<Diagnostic> {
    if !stored.values().flatten().any(|sort| matches!(sort, Sort::Only(_, Some(_)))) {
        return Vec::new();
    }
    let program = &query.program;
    let mut checker = Checker { program, columns: HashMap::new(), warnings: Vec::new() };
    for &id in
        query.reachable.iter().filter(|&&id| program[id].author != Author::Library && !program[id].dynamic)
    {
        let functor = program[id].functor;
        let stored = stored.get(&functor).filter(|_| program[id].stored);
        checker.columns.insert(id, stored.cloned().unwrap_or_else(|| vec![Sort::Nothing; functor.arity]));
    }
    for component in &query.dependencies.components {
        let members = component.predicates.iter().filter(|id| checker.columns.contains_key(*id));
        let clauses: Vec<_> = members.flat_map(|&id| &program[id].clauses).collect();
        let settled = checker.warnings.len();
        // Only the last round's warnings count, since an earlier round has not seen every clause's values.
        while clauses.iter().filter(|clause| checker.clause(clause)).count() > 0 && component.recursive {
            checker.warnings.truncate(settled);
        }
    }
    checker.warnings
}

type Bindings = HashMap<Var, Sort>;

struct Checker<'a> {
    program: &'a Program,
    /// A predicate that is not here can hold anything.
    columns: HashMap<PredId, Vec<Sort>>,
    warnings: Vec<Diagnostic>,
}

impl Checker<'_> {
    /// Checks the body, and says whether the head widened its predicate.
    fn clause(&mut self, clause: &Clause) -> bool {
        let mut bindings = Bindings::new();
        self.warnings.extend(null_variable(clause).into_iter().chain(loose_disjunction(&clause.body)));
        self.warnings.extend(hidden_groups(clause));
        self.goal(&clause.body, &mut bindings);
        for arg in &clause.head.args {
            self.head_argument(arg, &clause.head.span, &bindings);
        }
        let head: Vec<Sort> =
            clause.head.args.iter().map(|arg| self.sort(arg, &bindings).unwrap_or(Sort::Mixed)).collect();
        let columns = self.columns.entry(clause.head.predicate).or_default();
        columns.iter_mut().zip(&head).fold(false, |widened, (column, sort)| column.admit(sort) | widened)
    }

    fn goal(&mut self, goal: &Goal, bindings: &mut Bindings) {
        match goal {
            Goal::Call(atom) => {
                self.bracketed_list(atom);
                let columns = self.columns.get(&atom.predicate).cloned().unwrap_or_default();
                atom.args
                    .iter()
                    .zip(columns)
                    .for_each(|(arg, column)| self.meet(arg, column, &atom.span, bindings));
            }
            Goal::Builtin(call) => self.builtin(call, bindings),
            // A test may be written before the call that binds its variables.
            Goal::And(goals) => {
                let (calls, others): (Vec<_>, Vec<_>) =
                    goals.iter().partition(|goal| matches!(goal, Goal::Call(_)));
                calls.into_iter().chain(others).for_each(|goal| self.goal(goal, bindings));
            }
            Goal::Aggregate(aggregate) => {
                self.alternatives_in(aggregate);
                self.warnings.extend(self.dropped_key(aggregate));
                let mut inner = bindings.clone();
                self.goal(&aggregate.goal, &mut inner);
                if matches!(aggregate.aggregator, Aggregator::Sum | Aggregator::Avg) {
                    self.arithmetic(&aggregate.value, &aggregate.span, &inner);
                }
                let groups = aggregate.groups.iter().flat_map(|groups| groups.iter());
                bindings.extend(groups.filter_map(|var| Some((var, inner.remove(&var)?))));
            }
            _ => goal.children().for_each(|child| self.goal(child, &mut bindings.clone())),
        }
    }

    fn builtin(&mut self, BuiltinCall { builtin, args, span }: &BuiltinCall, bindings: &mut Bindings) {
        if let ("sub_atom" | "sub_string", [.., part @ Term::Var(_)]) = (builtin.name, &args[..]) {
            let origin = format!(
                "{} at {span} gives text, and the engines may differ on a number there; convert with atom_number/2",
                builtin.name
            );
            self.meet(part, Sort::Only(Kind::Text, Some(origin.into())), span, bindings);
        }
        let [left, right] = &args[..] else { return };
        let sorts = (self.sort(left, bindings), self.sort(right, bindings));
        if self.is_bare_date(right, sorts.0.as_ref(), span) || self.is_bare_date(left, sorts.1.as_ref(), span)
        {
            return;
        }
        match (builtin.meaning, sorts) {
            (Meaning::Unify, _) if self.misses_evaluation(left, right, bindings) => {
                let warning = Diagnostic::warning("= does not evaluate arithmetic").at(span);
                self.warnings
                    .push(warning.with_remedy("write `X is Expression` to compute, or =:= to compare"));
            }
            (Meaning::Unify, _)
                if let Some(remedy) =
                    self.sql_function(left, bindings).or_else(|| self.sql_function(right, bindings)) =>
            {
                self.warnings
                    .push(Diagnostic::warning("= does not call a function").at(span).with_remedy(remedy));
            }
            (Meaning::Is, _) if *right == Term::Const(Word::NULL) => {
                let warning = Diagnostic::warning("`is null` never holds, since `is` evaluates arithmetic");
                self.warnings.push(warning.at(span).with_remedy("write X == null"));
            }
            (Meaning::Unify, (_, Some(sort))) => self.meet(left, sort, span, bindings),
            (Meaning::Unify, (Some(sort), None)) => self.meet(right, sort, span, bindings),
            (Meaning::Is, _) => {
                self.arithmetic(right, span, bindings);
                self.meet(left, Sort::Only(Kind::Number, None), span, bindings);
            }
            // Two texts can be ordered, so a side is evaluated only if the other is plainly a number.
            (Meaning::Compare(_), (first, second)) => {
                for (side, other, other_sort) in [(left, right, second), (right, left, first)] {
                    let is_number = matches!(other_sort, Some(Sort::Only(kind, _)) if kind != Kind::Text);
                    if is_number || [side, other].iter().any(|term| matches!(term, Term::Compound(..))) {
                        self.arithmetic(side, span, bindings);
                    }
                }
            }
            (_, (Some(first), Some(second))) if matches!(builtin.name, "==" | "\\==" | "\\=" | "dif") => {
                self.compare(&first, &second, span);
            }
            _ => {}
        }
    }

    /// `None` for a variable about which nothing is known yet.
    fn sort(&self, term: &Term, bindings: &Bindings) -> Option<Sort> {
        match term {
            Term::Var(var) => bindings.get(var).cloned(),
            &Term::Const(word) => Some(Sort::of_word(word, &self.program.dictionary)),
            Term::Compound(..) => Some(Sort::Mixed),
        }
    }

    /// Notes that `term` must equal a value of `sort`.
    fn meet(&mut self, term: &Term, sort: Sort, span: &Span, bindings: &mut Bindings) {
        let is_date = self.is_bare_date(term, Some(&sort), span);
        if !is_date
            && matches!(sort, Sort::Only(_, Some(_)))
            && term.as_compound(&self.program.dictionary).is_some()
        {
            let remedy = "put text that has signs in quotes; compute a number first, with `X is Expression`";
            self.warn(
                "this compares a compound term with a plain value, which are never equal".to_owned(),
                &[&sort],
                span,
                remedy,
            );
        }
        match (self.sort(term, bindings), term) {
            (None | Some(Sort::Mixed), &Term::Var(var)) => drop(bindings.insert(var, sort)),
            (Some(known), _) => self.compare(&known, &sort, span),
            (None, _) => {}
        }
    }

    fn compare(&mut self, first: &Sort, second: &Sort, span: &Span) {
        let (&Sort::Only(a, _), &Sort::Only(b, _)) = (first, second) else { return };
        let remedy = match (a, b) {
            (Kind::Text, Kind::Text) => return,
            (Kind::Text, _) | (_, Kind::Text) => {
                "mend the cell, give both one type with `:- pred`, or spell the constant to suit: 5 or '5'; a variable starts with a capital"
            }
            (Kind::Int, Kind::Float) | (Kind::Float, Kind::Int) => {
                "compare by value with =:=, or give the columns one type with `:- pred`"
            }
            _ => return,
        };
        self.warn(
            format!("this compares {} with {}, which are never equal", a.noun(), b.noun()),
            &[first, second],
            span,
            remedy,
        );
    }

    /// Checks the variables of an expression that is evaluated.
    fn arithmetic(&mut self, expression: &Term, span: &Span, bindings: &Bindings) {
        expression.each_var(&mut |var| {
            if let Some(sort @ Sort::Only(Kind::Text, _)) = bindings.get(&var) {
                let remedy = self.remedy_for_text(expression, bindings);
                self.warn("this uses text as a number".to_owned(), &[sort], span, remedy);
            }
        });
    }

    /// A clash between values that the program itself states is left alone: it may well be meant.
    fn warn(&mut self, message: String, sorts: &[&Sort], span: &Span, remedy: &str) {
        let origins = sorts
            .iter()
            .filter_map(|sort| if let Sort::Only(_, origin) = sort { origin.as_ref() } else { None });
        let notes: Vec<&Arc<str>> = origins.collect();
        if !notes.is_empty() {
            let warning = Diagnostic::warning(message).at(span).with_remedy(remedy);
            self.warnings.push(notes.into_iter().fold(warning, Diagnostic::with_note));
        }
    }
}
