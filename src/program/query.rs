//! A goal, and the program as that goal sees it.

use std::sync::Arc;

use hashbrown::HashMap;

use super::link::report;
use super::lower::Lowering;
use super::mistake::Mistake;
use super::{
    Atom, Author, BuiltinCall, Clause, Dependencies, Goal, PredId, Predicate, Program, Tabling, scope,
};
use crate::builtin::Meaning;
use crate::report::{Diagnostic, Error, Result, Span};
use crate::syntax::Sentence;
use crate::term::{Functor, Term, Var, Word};

/// What an evaluator is given. The answers are the facts of the predicate `goal`.
#[derive(Clone)]
pub struct Query {
    pub program: Program,
    /// It has one clause, whose body is the goal and whose head holds the variables to be shown.
    pub goal: PredId,
    /// The name of each named variable of the goal, and its column in `goal` unless it is local to a
    /// negation or an aggregate.
    pub header: Vec<(String, Option<usize>)>,
    pub dependencies: Dependencies,
    /// The predicates that the goal may call: all of them, if some call is only known at run time.
    pub reachable: Vec<PredId>,
    /// Whether stored rows will be shown, so that even the columns that no answer depends on are needed.
    pub(super) shows_rows: bool,
    /// The query as it was written, if implications have been taken out of it.
    pub source: Option<Arc<Query>>,
}

impl Query {
    pub fn new(program: &Program, goal: &Sentence, warnings: &mut Vec<Diagnostic>) -> Result<Query> {
        let (mut program, mut found) = (program.clone(), Vec::new());
        let id = program.add(Predicate::new(Functor { name: Word::NIL, arity: 0 }, Author::System));
        program.declare_assumed([&goal.node].into_iter(), &mut found);
        let clause = Lowering::new(&mut program, Author::User, goal, &mut found).query(id, &goal.node);
        let mut header = Vec::new();
        for (variable, number) in goal.variables.iter().zip(0..).filter(|(variable, _)| !variable.is_hidden())
        {
            let column = clause.head.args.iter().position(|arg| *arg == Term::Var(Var(number)));
            if column.is_none() && program.hypotheses.is_used && !clause.body.vars().contains(Var(number)) {
                // all/2 binds it, so it is no variable of the goal.
                continue;
            } else if column.is_none() && found.is_empty() {
                warnings.push(Mistake::LocalInHeader(variable.name().to_owned()).at(&variable.span));
            }
            header.push((variable.name().to_owned(), column));
        }
        report(found, warnings)?;
        Ok(Self::of_clause(program, clause, header))
    }

    /// The query for all the facts of one predicate.
    pub fn whole(program: &Program, name: &str, arity: usize) -> Result<Query> {
        let unknown =
            || Diagnostic::error(Mistake::UnknownPredicate { name: name.to_owned(), arity, similar: None });
        let predicate =
            program.lookup(Functor { name: program.dictionary.text(name), arity }).ok_or_else(unknown)?;
        Ok(Self::calling(program, &[predicate], program[predicate].header()))
    }

    /// The user's predicates that have rules, and a query that reaches them all.
    pub fn model(program: &Program) -> (Query, Vec<PredId>) {
        let derived =
            program.predicates().filter(|(_, it)| it.author == Author::User && !it.clauses.is_empty());
        let derived: Vec<PredId> = derived.map(|(id, _)| id).collect();
        (Self::calling(program, &derived, Vec::new()), derived)
    }

    /// All the user's predicates, and a query that reaches them and reads them whole.
    pub fn everything(program: &Program) -> (Query, Vec<PredId>) {
        let own: Vec<PredId> =
            program.predicates().filter(|(_, it)| it.author == Author::User).map(|(id, _)| id).collect();
        (Self::calling(program, &own, Vec::new()).reading_every_column(), own)
    }

    pub fn reading_every_column(self) -> Query {
        Query { shows_rows: true, ..self }
    }

    /// The goal that calls each of `predicates` with new variables, and shows the first few.
    pub(super) fn calling(
        program: &Program,
        predicates: &[PredId],
        header: Vec<(String, Option<usize>)>,
    ) -> Query {
        let (mut program, mut variables) = (program.clone(), Vec::new());
        let goal = program.add(Predicate::new(Functor { name: Word::NIL, arity: 0 }, Author::System));
        let first = predicates.iter().flat_map(|&id| &program[id].clauses).next();
        let span = first.map_or_else(|| Span::generated(""), |clause| clause.head.span.clone());
        let atom = |predicate, args| Atom { predicate, args, span: span.clone() };
        let body = Goal::and(predicates.iter().map(|&id| {
            Goal::Call(atom(
                id,
                (0..program[id].functor.arity).map(|_| Term::Var(scope::fresh(&mut variables))).collect(),
            ))
        }));
        let head = atom(goal, Term::variables(0..header.len()));
        Self::of_clause(
            program,
            Clause { head, body, variables, span: span.clone(), alternatives: Vec::new() },
            header,
        )
    }

    /// The groups of predicates that the goal calls, one to a line, each after those that it calls.
    pub fn describe_components(&self) -> String {
        let called = self.dependencies.reachable(self.goal);
        let (mut text, mut listed) = (String::new(), hashbrown::HashSet::new());
        for component in &self.dependencies.components {
            let first = component.predicates[0];
            if first != self.goal && called.contains(&first) && !self.program[first].clauses.is_empty() {
                // The copies that pass a world have the names of their originals.
                let labels = component.predicates.iter().map(|&id| self.program.label(id));
                let labels: Vec<String> = labels.filter(|label| listed.insert(label.clone())).collect();
                if labels.is_empty() {
                    continue;
                }
                let tabled =
                    self.program[first].tabling.is_some() || self.dependencies.tables_automatically(first);
                let notes = [(component.recursive, " (recursive)"), (tabled, " (tabled)")];
                text += &labels.join(", ");
                text.extend(notes.iter().filter(|(holds, _)| *holds).map(|&(_, note)| note).chain(["\n"]));
            }
        }
        text
    }

    pub(super) fn of_clause(
        mut program: Program,
        clause: Clause,
        header: Vec<(String, Option<usize>)>,
    ) -> Query {
        let goal = clause.head.predicate;
        let predicate = &mut program.predicates[goal.index()];
        predicate.functor.arity = clause.head.args.len();
        predicate.clauses.push(Arc::new(clause));
        let Some(plain) = program.without_implications(goal) else {
            return Self::analysed(program, goal, header);
        };
        let source = Some(Arc::new(Self::analysed(program, goal, header.clone())));
        Query { source, ..Self::analysed(plain, goal, header) }
    }

    fn analysed(program: Program, goal: PredId, header: Vec<(String, Option<usize>)>) -> Query {
        let dependencies = Dependencies::of(&program);
        let mut reachable = dependencies.reachable(goal);
        let is_by_name = |goal: &Goal| matches!(goal, Goal::Builtin(call) if may_reach_any(call, &program));
        let is_open =
            reachable.iter().flat_map(|&id| &program[id].clauses).any(|clause| clause.body.any(&is_by_name));
        if is_open {
            reachable = program.predicates().map(|(id, _)| id).collect();
        }
        Query { program, goal, header, dependencies, reachable, shows_rows: false, source: None }
    }

    /// Fails if the goal calls a predicate that is not yet defined.
    pub fn check_defined(&self) -> Result<()> {
        let called = self.dependencies.reachable(self.goal);
        Error::unless_empty(called.iter().filter_map(|&id| self.program[id].missing.clone()).collect())
    }

    /// The goal's one clause.
    pub fn clause(&self) -> &Clause {
        &self.program[self.goal].clauses[0]
    }
}

/// Whether a built-in may use a predicate that no clause calls by name.
fn may_reach_any(BuiltinCall { builtin, args, .. }: &BuiltinCall, program: &Program) -> bool {
    let is_fact = |clause: &Term| match clause.as_compound(&program.dictionary) {
        Some((name, _)) => program.dictionary.name(name) != ":-",
        None => clause.as_const().is_some(),
    };
    match builtin.name {
        "call" => matches!(builtin.meaning, Meaning::Procedure(_)),
        "assert" | "asserta" | "assertz" => !is_fact(&args[0]),
        name => name == "clause" || name == "retract",
    }
}

impl Program {
    /// Gives a recursion through `min` or `max` private copies of its other predicates.
    ///
    /// While such a recursion runs, they see values that are later improved on, and which ones depends
    /// on the order of evaluation. The originals are left outside it, and so see only the final values.
    pub(super) fn isolate_optimisation(&mut self) {
        let is_best = |predicate: &Predicate| matches!(predicate.tabling, Some(Tabling::Best { .. }));
        if !self.predicates.iter().any(is_best) {
            return;
        }
        for component in Dependencies::of(self).components {
            let (mut inside, others): (Vec<_>, Vec<_>) =
                component.predicates.iter().partition(|&&id| is_best(&self[id]));
            if inside.is_empty() {
                continue;
            }
            let copy = |id: PredId| {
                (id, self.add(Predicate { author: Author::System, settled: Some(id), ..self[id].clone() }))
            };
            let copies: HashMap<PredId, PredId> = others.into_iter().map(copy).collect();
            inside.extend(copies.values());
            Arc::make_mut(&mut self.hypotheses).follow_copies(&copies);
            for id in inside {
                for clause in self.predicates[id.index()].clauses.iter_mut().map(Arc::make_mut) {
                    clause.head.predicate = id;
                    let annotated = clause.alternatives.iter_mut().map(|it| &mut it.clause.body);
                    for body in annotated.chain([&mut clause.body]) {
                        body.walk_mut(&mut |goal| {
                            if let Goal::Call(atom) = goal {
                                atom.predicate =
                                    copies.get(&atom.predicate).copied().unwrap_or(atom.predicate);
                            }
                        });
                    }
                }
            }
        }
    }
}
