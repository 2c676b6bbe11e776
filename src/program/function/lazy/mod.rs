//! The lazy reading of a flattened program, as ordinary clauses over suspended calls.
//!
//! The translation has two worlds. *Lazy* code is new: its terms may hold suspensions, it unifies them
//! semantically, and it evaluates no more than a pattern needs. *Strict* code is all the rest, and never
//! sees a suspension: lazy code normalises what it passes to a built-in, a table or a dynamic predicate, and
//! the strict entry of a predicate that uses functions normalises what it gives back. So a program without
//! functions, and the parts of any program that use none, run exactly as they are.

mod body;
mod order;
mod rewrite;

use std::sync::Arc;

use hashbrown::HashMap;

use self::body::Body;
use crate::program::{Atom, Author, Clause, Goal, PredId, Predicate, Program, Query, Role, Tabling};
use crate::report::Span;
use crate::term::{Functor, Term, Word};

/// The name of a suspension.
pub const SUSPENSION: &str = "$lazy";

/// The rows of a stored relation, if they are few enough to be made clauses.
type FewRows<'a> = &'a dyn Fn(Functor) -> Option<Vec<Vec<Word>>>;

struct Translation<'a> {
    query: &'a Query,
    /// The query's program, with what has been made so far.
    program: Program,
    rows: FewRows<'a>,
    /// Whether recursive Datalog is tabled unasked, and whether literals may wait.
    tabling: bool,
    reorders: bool,
    /// Whether a test has its inputs evaluated first. Within it, an `eta` among them would lose its other values.
    chooses_early: bool,
    /// For each of the query's predicates, whether it comes to call a function.
    uses_functions: Vec<bool>,
    lazy: HashMap<PredId, PredId>,
    pending: Vec<(PredId, PredId)>,
}

impl Query {
    /// The query that the top-down engine runs, if this one can reach a function.
    pub fn lazy(&self, rows: FewRows, tabling: bool, reorders: bool) -> Option<Query> {
        if !self.program.has_functions() {
            return None;
        }
        let uses_functions = self.uses_functions();
        let using: Vec<PredId> =
            self.reachable.iter().copied().filter(|id| uses_functions[id.index()]).collect();
        let (program, (lazy, pending)) = (self.program.clone(), Default::default());
        let chooses_early = using.iter().any(|&id| self.program[id].role == Role::Description)
            && self.needs_laziness().is_none();
        let mut translation = Translation {
            query: self,
            program,
            rows,
            tabling,
            reorders,
            chooses_early,
            uses_functions,
            lazy,
            pending,
        };
        using.iter().for_each(|&id| translation.make_strict(id));
        while let Some((id, lazy)) = translation.pending.pop() {
            match self.program[id].role {
                Role::Function => translation.function(id, lazy),
                _ => translation.relation(id, lazy),
            }
        }
        (!using.is_empty()).then(|| self.over(translation.program))
    }

    fn uses_functions(&self) -> Vec<bool> {
        let mut uses = vec![false; self.program.predicates.len()];
        for component in &self.dependencies.components {
            let members = || component.predicates.iter().map(|&id| &self.program[id]);
            let mut found = members().any(|predicate| predicate.role != Role::Relation);
            // The library calls the relations of the built-in functions as relations.
            for clause in members().filter(|it| it.author != Author::Library).flat_map(|it| &it.clauses) {
                clause.body.walk(&mut |goal| {
                    found |= self.program.as_application(goal).is_some()
                        || matches!(goal, Goal::Call(atom) if uses[atom.predicate.index()]);
                });
            }
            component.predicates.iter().for_each(|id| uses[id.index()] = found);
        }
        uses
    }
}

impl Translation<'_> {
    fn tabling_of(&self, id: PredId) -> Option<Tabling> {
        let automatic = self.tabling && self.query.dependencies.tables_automatically(id);
        self.query.program[id]
            .tabling
            .or(automatic.then_some(Tabling::All))
            .filter(|_| self.query.program[id].role == Role::Relation)
    }

    /// Whether its clauses must stay as they are, to be changed or to be run under their annotations.
    fn stays_flat(&self, id: PredId) -> bool {
        let predicate = &self.query.program[id];
        predicate.dynamic || predicate.clauses.iter().any(|clause| clause.has_control())
    }

    /// Whether a call may pass it suspensions.
    fn may_be_lazy(&self, id: PredId) -> bool {
        let predicate = &self.query.program[id];
        let is_pure = self.query.dependencies.component(id).impurity.is_none();
        !predicate.clauses.is_empty()
            && !self.stays_flat(id)
            && self.tabling_of(id).is_none()
            && (is_pure || predicate.author != Author::Library)
    }

    /// A new predicate that works for `id`, and has its name.
    fn helper(&mut self, id: PredId, arity: usize) -> PredId {
        let Predicate { functor, author, role, .. } = self.program[id];
        let author = if author == Author::Library { author } else { Author::System };
        let role =
            if matches!(role, Role::Function | Role::Rewriting) { Role::Rewriting } else { Role::Lazy };
        self.program.add(Predicate { role, ..Predicate::new(Functor { arity, ..functor }, author) })
    }

    fn lazy_version(&mut self, id: PredId) -> PredId {
        if !self.lazy.contains_key(&id) {
            let lazy = self.helper(id, self.program[id].functor.arity);
            self.lazy.insert(id, lazy);
            self.pending.push((id, lazy));
        }
        self.lazy[&id]
    }

    fn add_clause(&mut self, clause: Clause) {
        self.program.predicates[clause.head.predicate.index()].clauses.push(Arc::new(clause));
    }

    /// Makes a predicate call its lazy version, and normalise the arguments afterwards.
    fn make_strict(&mut self, id: PredId) {
        self.program.predicates[id.index()].tabling = self.tabling_of(id);
        let (original, span) = (&self.query.program[id], self.span_of(id));
        if self.stays_flat(id) {
            return;
        }
        let (lazy, mut body) = (self.lazy_version(id), Body::new(Vec::new(), &span));
        let args = body.fresh_terms(original.functor.arity);
        body.normalising(&args, self, |body, _| {
            match args.split_last().filter(|_| original.role != Role::Relation) {
                Some((result, given)) => {
                    let value = body.fresh();
                    body.call(lazy, [given, std::slice::from_ref(&value)].concat());
                    body.builtin("$unify", vec![value, result.clone()]);
                }
                None => body.call(lazy, args.clone()),
            }
        });
        let predicate = &mut self.program.predicates[id.index()];
        (predicate.clauses, predicate.stored) = (Vec::new(), false);
        self.add_clause(body.finish(id, args));
    }

    fn span_of(&self, id: PredId) -> Span {
        self.program[id]
            .clauses
            .first()
            .unwrap_or(&self.query.program[self.query.goal].clauses[0])
            .span
            .clone()
    }

    /// The rows of a predicate as clauses, or as one clause that reads them, and then its own clauses.
    fn all_clauses(&mut self, id: PredId) -> (Option<PredId>, Vec<Arc<Clause>>) {
        let (predicate, span) = (&self.query.program[id], self.span_of(id));
        let rows = if predicate.stored { (self.rows)(predicate.functor) } else { Some(Vec::new()) };
        let stored = rows.is_none().then(|| {
            self.program.add(Predicate { stored: true, ..Predicate::new(predicate.functor, Author::System) })
        });
        let facts = rows.iter().flatten().map(|row| Arc::new(Clause::fact(id, row, &span)));
        (stored, facts.chain(predicate.clauses.iter().cloned()).collect())
    }

    /// An argument for which every head has a constructor is evaluated before a clause is picked, so that it is
    /// evaluated once and the index can use it. An integer is left to each clause, which can solve for it.
    fn relation(&mut self, id: PredId, lazy: PredId) {
        let ((stored, clauses), arity, span) =
            (self.all_clauses(id), self.program[id].functor.arity, self.span_of(id));
        let is_constructor = |clause: &Arc<Clause>, at: usize| match clause.head.args[at] {
            Term::Var(_) => false,
            Term::Const(word) => !word.is_number(),
            Term::Compound(..) => true,
        };
        let is_relation = self.query.program[id].role == Role::Relation;
        let is_needed =
            |&at: &usize| is_relation && stored.is_none() && clauses.iter().all(|it| is_constructor(it, at));
        let needed: Vec<usize> = (0..arity).filter(is_needed).collect();
        let cases = if needed.is_empty() { lazy } else { self.helper(id, arity) };
        let mut body = Body::new(Vec::new(), &span);
        let args = body.fresh_terms(arity);
        if let Some(predicate) = stored {
            body.read_rows(&Atom { predicate, args: args.clone(), span });
            self.add_clause(body.finish(cases, args));
        } else if cases != lazy {
            body.evaluating(lazy, &args, &needed, |body| body.call(cases, args.clone()));
            self.add_clause(body.finish(lazy, args));
        }
        for clause in clauses {
            let translated = Body::of_clause(&clause, cases, &needed, !is_relation, self);
            self.add_clause(translated);
        }
    }
}
