//! From the clauses and goals of a program to the definitions and formulas of its theory.

use std::sync::Arc;

use super::modes::{annotated, is_wildcard, procedural, sequence};
use super::{Atom, Clause, Conjunction, Definition, Instantiation, Literal, Relation, RelationId, Theory};
use crate::builtin::Builtin;
use crate::program::{self, Author, BuiltinCall, Goal, PredId, Query, Role, Tabling, VarSet};
use crate::reference::Tuple;
use crate::report::Result;
use crate::term::{Functor, Term, Var, Word};

/// A stored relation of at most this many rows has them as its clauses.
const MOST_ROWS: usize = 64;
/// A body's disjunctions are multiplied out up to this many cases.
const MOST_CASES: usize = 64;

/// How the names in `library/theory.pl` start.
const MEANS: &str = "$means_";

/// A disjunction of conjunctions, over the variables of a clause of the program.
type Cases = Vec<Vec<Literal>>;

impl Theory<'_> {
    /// The body of a clause as a disjunction, and the definitions of all that it calls. The variables keep
    /// their numbers, so each result must be renamed before it is used.
    pub fn translate(&mut self, clause: &program::Clause) -> Result<Vec<Clause>> {
        let first = self.relations.len();
        let clauses = self.clauses_of(clause);
        self.define_from(first)?;
        Ok(clauses)
    }

    /// The relation of a predicate, with the definitions of all that it calls.
    pub fn define(&mut self, predicate: PredId) -> Result<RelationId> {
        let first = self.relations.len();
        let id = self.relation_of(predicate);
        self.define_from(first)?;
        Ok(id)
    }

    /// Fills in the definitions of the relations that have only been named. Until then each is opaque.
    fn define_from(&mut self, mut next: usize) -> Result<()> {
        while let Some(relation) = self.relations.get(next) {
            if let Some(predicate) = relation.predicate {
                self.relations[next].definition = self.definition(predicate)?;
            }
            next += 1;
        }
        Ok(())
    }

    fn relation_of(&mut self, predicate: PredId) -> RelationId {
        if let Some(&id) = self.predicates.get(&predicate) {
            return id;
        } else if self.program[predicate].author == Author::Library
            && let Some(id) = self.meaning_of(self.program[predicate].functor)
        {
            return id;
        }
        let (Functor { name, arity }, component) =
            (self.program[predicate].functor, self.modes.dependencies().component(predicate));
        let recursion = component.recursive.then(|| component.predicates[0].index());
        let definition = self.opaque(predicate, "could not be read".to_owned());
        let id = self.add(Relation {
            name,
            arity,
            predicate: Some(predicate),
            builtin: None,
            definition,
            recursion,
        });
        *self.predicates.entry(predicate).or_insert(id)
    }

    /// The relation for a built-in or a library predicate whose meaning the library states apart.
    fn meaning_of(&mut self, Functor { name, arity }: Functor) -> Option<RelationId> {
        let stated = self.dictionary.text(&format!("{MEANS}{}", self.dictionary.name(name)));
        let id = self.relation_of(self.program.library_predicate(Functor { name: stated, arity })?);
        self.relation_mut(id).name = name;
        Some(id)
    }

    fn opaque(&self, id: PredId, reason: String) -> Definition {
        Definition::Opaque(
            Arc::new(self.program.general_call(id)),
            format!("{} {reason}", self.program.label(id)),
        )
    }

    fn definition(&mut self, id: PredId) -> Result<Definition> {
        if let Some(reason) = self.obstacle(id) {
            return Ok(self.opaque(id, reason));
        }
        let (predicate, mut clauses) = (&self.program[id], Vec::new());
        if predicate.stored {
            let store = self.engines.store(&Query::of(self.program, self.program.general_call(id)))?;
            match store.get(predicate.functor) {
                Some(table) if table.len() <= MOST_ROWS => clauses.extend(
                    table.rows().iter().map(|row| Clause::new(row.into(), Vec::new(), self.dictionary)),
                ),
                Some(table) if predicate.clauses.is_empty() => return Ok(Definition::Table(table.clone())),
                _ => return Ok(self.opaque(id, format!("has rules and more than {MOST_ROWS} stored facts"))),
            }
        }
        clauses.extend(predicate.clauses.iter().flat_map(|clause| self.clauses_of(clause)));
        Ok(Definition::Clauses(clauses))
    }

    pub fn calls_functions(&self, id: PredId) -> bool {
        self.modes.dependencies().reachable(id).into_iter().any(|it| self.program[it].role != Role::Relation)
    }

    /// Why a predicate may not be the least relation that its clauses allow.
    fn obstacle(&mut self, id: PredId) -> Option<String> {
        let (program, component) = (self.program, self.modes.dependencies().component(id));
        let is_best = |&id: &PredId| matches!(program[id].tabling, Some(Tabling::Best { .. }));
        if component.unstratified.is_some() {
            return Some("depends on itself through a negation or an aggregate".to_owned());
        } else if self.calls_functions(id) {
            return Some("involves functions, whose lazy evaluation the theory does not model".to_owned());
        } else if program[id].missing.is_some() {
            return Some("is not defined".to_owned());
        } else if let Some(policy) = component.predicates.iter().find_map(|&id| program[id].policy.as_ref()) {
            let feature = policy.departure().or(policy.is_equivalence.then_some("eqrel"));
            return Some(feature.map_or("is a Soufflé recursion that makes new values".to_owned(), |it| {
                format!("has {it}")
            }));
        } else if component.predicates.iter().any(is_best) {
            return Some("keeps only its best answers".to_owned());
        } else if let Some(part) = component.predicates.iter().find_map(|&id| self.modes.procedural_part(id))
        {
            return Some(match program[id].author {
                Author::Library => "is a procedure of the library".to_owned(),
                _ => format!("depends on the order of evaluation through `{:.40}` at {part}", part.text()),
            });
        } else if program[id].is_specification
            || self.dictionary.name(program[id].functor.name).starts_with(MEANS)
                && program[id].author == Author::Library
        {
            return None;
        }
        let ground = vec![Instantiation::Ground; program[id].functor.arity];
        let part = self.modes.premature(&program.general_call(id), &ground)?;
        Some(format!("may reach `{:.40}` at {part} with an argument unbound", part.text()))
    }

    fn clauses_of(&mut self, clause: &program::Clause) -> Vec<Clause> {
        let clause = annotated(clause);
        let head = self.words(&clause.head.args);
        let cases = self.cases(&clause.body, clause);
        cases.into_iter().map(|literals| Clause::new(head.clone(), literals, self.dictionary)).collect()
    }

    fn words(&self, terms: &[Term]) -> Tuple {
        terms.iter().map(|term| term.instantiate(self.dictionary, &mut |var| Word::variable(var.0))).collect()
    }

    fn cases(&mut self, body: &Goal, clause: &program::Clause) -> Cases {
        let mut all = vec![Vec::new()];
        for goal in sequence(body) {
            let mut cases = self.literal(goal, clause);
            if cases.len() > 1 && all.len() * cases.len() > MOST_CASES {
                cases = vec![vec![Literal::Not(Conjunction::of(self.denials(cases, &clause_vars(clause))))]];
            }
            all = product(&all, &cases);
        }
        all
    }

    fn literal(&mut self, goal: &Goal, clause: &program::Clause) -> Cases {
        vec![match goal {
            _ if procedural(goal, &clause.span).is_some() => vec![self.unmodelled(goal, goal.vars(), clause)],
            Goal::Call(call) => {
                vec![Literal::Atom(Atom::new(self.relation_of(call.predicate), self.words(&call.args)))]
            }
            Goal::Builtin(call) => self.builtin(call, clause),
            Goal::Not(it) => {
                let cases = self.cases(&it.goal, clause);
                self.denials(cases, &it.inputs)
            }
            Goal::If(it) => {
                let [condition, then, otherwise] =
                    [&it.condition, &it.then, &it.otherwise].map(|part| self.cases(part, clause));
                let failed = vec![self.denials(condition.clone(), &it.inputs)];
                return [product(&condition, &then), product(&failed, &otherwise)].concat();
            }
            Goal::Aggregate(it) => vec![self.unmodelled(goal, it.inputs.or(&goal.visible_vars()), clause)],
            _ => return goal.children().flat_map(|branch| self.cases(branch, clause)).collect(),
        }]
    }

    /// The negation of a disjunction, in which every variable but the `inputs` means "for no value".
    fn denials(&self, cases: Cases, inputs: &VarSet) -> Vec<Literal> {
        let is_input = |word: Word| word.as_variable().is_some_and(|number| inputs.contains(Var(number)));
        cases
            .into_iter()
            .map(|case| Literal::Not(Conjunction::closed(case, is_input, self.dictionary)))
            .collect()
    }

    fn builtin(
        &mut self,
        BuiltinCall { builtin, args: terms, .. }: &BuiltinCall,
        clause: &program::Clause,
    ) -> Vec<Literal> {
        let args = self.words(terms);
        let equation = || Literal::Equal(args[0], args[1]);
        match builtin.name {
            "=" | "==" => vec![equation()],
            "\\==" | "dif" => vec![equation().negated()],
            "\\=" => self
                .denials(vec![vec![equation()]], &VarSet::of(terms).filter(|var| !is_wildcard(var, clause))),
            _ => vec![Literal::Atom(Atom::new(self.relation_of_builtin(builtin), args))],
        }
    }

    pub fn relation_of_builtin(&mut self, builtin: &'static Builtin) -> RelationId {
        if let Some((id, _)) = self.relations().find(|(_, it)| it.builtin == Some(builtin)) {
            return id;
        }
        let (name, arity) = (self.dictionary.text(builtin.name), builtin.arity);
        let id = self.meaning_of(Functor { name, arity }).unwrap_or_else(|| {
            let definition = Definition::Primitive;
            self.add(Relation { name, arity, predicate: None, builtin: None, definition, recursion: None })
        });
        self.relation_mut(id).builtin = Some(builtin);
        id
    }

    /// A goal as an opaque relation between the variables that it shares with its clause.
    fn unmodelled(&mut self, goal: &Goal, shared: VarSet, clause: &program::Clause) -> Literal {
        let (span, args) =
            (goal.place().unwrap_or(&clause.span), shared.iter().map(Term::Var).collect::<Vec<_>>());
        let words = self.words(&args);
        let head = program::Atom { args, ..clause.head.clone() };
        let own = program::Clause { head, body: goal.clone(), alternatives: Vec::new(), ..clause.clone() };
        let definition =
            Definition::Opaque(Arc::new(own), format!("`{:.40}` at {span} has no axioms", span.text()));
        let name = self.dictionary.text(&format!("goal_at_line_{}", span.line()));
        let relation = Relation {
            name,
            arity: words.len(),
            predicate: None,
            builtin: None,
            definition,
            recursion: None,
        };
        Literal::Atom(Atom::new(self.add(relation), words))
    }
}

fn clause_vars(clause: &program::Clause) -> VarSet {
    (0..clause.variables.len() as u32).map(Var).collect()
}

fn product(left: &Cases, right: &Cases) -> Cases {
    left.iter().flat_map(|first| right.iter().map(move |second| [&first[..], second].concat())).collect()
}
