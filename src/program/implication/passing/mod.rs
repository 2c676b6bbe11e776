//! Implications whose worlds depend on the run: the world becomes an argument.
//!
//! Each predicate that an assumption can affect gets a copy with one more argument, and `D => G` becomes
//! `'$assume'(D, W0, W1), G` with `W1` given to the calls in `G`. Since a world is then a value like any
//! other, it is right again after backtracking, in a coroutine and in a waiting consumer, and it is part of
//! the key of a table. Outside every implication the original predicates run, and pay nothing.
//!
//! The copy of a predicate `p` to which assumptions may add is
//!
//! ```text
//! p(X, W) :- '$level'(L), ( '$assumptions'(p(X), Token, W), added(Token, X, W, L) ; own(X, W) ).
//! added(p(X), X, _, _).
//! added(module(P), X, W, L) :- part(X, P, W, L).       % where a cut has become '$cut'(L)
//! ```

mod clause;
mod plumbing;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

pub use self::plumbing::{IN_WORLD, Plumbing};
use super::reach::Reaches;
use super::{Part, RULE, atom};
use crate::builtin::Builtin;
use crate::program::{
    Author, BuiltinCall, Clause, Dependencies, Goal, MetaCall, Negation, PredId, Predicate, Program, VarSet,
};
use crate::report::Span;
use crate::term::{Functor, Term, Var, Word};

struct Passing<'p> {
    source: &'p Program,
    program: Program,
    reaches: Reaches<'p>,
    copies: HashMap<PredId, PredId>,
    /// The originals whose copies have no clauses yet.
    pending: Vec<PredId>,
    /// The originals that are tabled without being asked.
    tabled: HashSet<PredId>,
    /// Whether anything at all may be assumed.
    is_open: bool,
    has_updates: bool,
    /// Whether some goal is called in a world that is only known at run time.
    calls_by_name: bool,
    nowhere: Span,
}

pub fn transform(source: &Program, goal: PredId) -> Program {
    let (hypotheses, mut reaches) = (&source.hypotheses, Reaches::new(source));
    let reach = reaches.of(goal);
    let is_open = reach.assumes_unknown || (reach.is_open && (hypotheses.is_open || hypotheses.is_quoted));
    let mut this = Passing {
        source,
        program: source.clone(),
        reaches,
        copies: HashMap::new(),
        pending: Vec::new(),
        tabled: tabled_unasked(source),
        is_open,
        has_updates: source.has_updates(),
        calls_by_name: false,
        nowhere: Span::generated(""),
    };
    for (id, predicate) in
        source.predicates().filter(|(_, it)| it.author != Author::Library || hypotheses.is_quoted)
    {
        if predicate.shown.is_none() && predicate.clauses.iter().any(|it| it.body.has_implication()) {
            let clauses =
                predicate.clauses.iter().map(|clause| this.clause(clause, id, false, false)).collect();
            this.program.predicates[id.index()].clauses = clauses;
        }
    }
    this.finish();
    if this.calls_by_name {
        // In order, so that every process of a cluster numbers the copies alike.
        let named: std::collections::BTreeSet<PredId> =
            source.user.values().chain(source.library.values()).copied().collect();
        named.into_iter().for_each(|id| _ = this.copy(id));
        this.finish();
    }
    let hypotheses = Arc::make_mut(&mut this.program.hypotheses);
    (hypotheses.in_world, hypotheses.tabled) = (this.copies, this.tabled);
    this.program
}

/// The predicates that would be tabled automatically if every clause that can be assumed were there.
fn tabled_unasked(source: &Program) -> HashSet<PredId> {
    let mut all = source.clone();
    for (id, predicate) in source.predicates().filter(|(_, it)| it.author != Author::Library) {
        for part in source.hypotheses.parts(predicate.functor) {
            for mut clause in source[part.predicate].clauses.iter().map(|clause| (**clause).clone()) {
                // The parameters count as bound, as the variables of an assumption do.
                let parameters = clause.head.args.split_off(predicate.functor.arity);
                let parameters = Term::compound(Word::MINUS, parameters, &source.dictionary);
                clause.body =
                    Goal::and([Goal::implication(parameters, Goal::TRUE, &clause.span), clause.body]);
                all.predicates[id.index()].clauses.push(Arc::new(clause));
            }
        }
    }
    let dependencies = Dependencies::of(&all);
    source.predicates().map(|(id, _)| id).filter(|&id| dependencies.tables_automatically(id)).collect()
}

impl Passing<'_> {
    fn is_assumable(&self, id: PredId) -> bool {
        let (predicate, hypotheses) = (&self.source[id], &self.source.hypotheses);
        predicate.author != Author::Library && (self.is_open || hypotheses.may_define(predicate.functor))
    }

    /// The predicate that takes a world, unless no assumption can affect `id`.
    fn copy(&mut self, id: PredId) -> Option<PredId> {
        if !self.copies.contains_key(&id) {
            let (reach, facts) = (self.reaches.of(id), &self.source.hypotheses.facts);
            let is_affected = reach.predicates.iter().any(|it| self.is_open || facts.contains(it));
            (is_affected || reach.is_open || !reach.blocks.is_empty()).then_some(())?;
            let copy = self.helper(id, self.source[id].functor.arity + 1);
            self.copies.insert(id, copy);
            self.pending.push(id);
        }
        Some(self.copies[&id])
    }

    /// A new predicate that is shown as `id`, and whose first arguments are those of `id`.
    fn helper(&mut self, id: PredId, arity: usize) -> PredId {
        let original = &self.source[id];
        let author = if original.author == Author::Library { Author::Library } else { Author::System };
        let helper = Predicate::new(Functor { arity, ..original.functor }, author);
        self.program.add(Predicate {
            shown: Some(original.functor),
            missing: original.missing.clone(),
            policy: original.policy.clone(),
            ..helper
        })
    }

    fn define(&mut self, id: PredId, args: Vec<Term>, body: Goal) {
        self.program.predicates[id.index()].clauses.push(Arc::new(Clause::bridge(id, args, body)));
    }

    fn finish(&mut self) {
        while let Some(id) = self.pending.pop() {
            let (mut copy, original) = (self.copies[&id], &self.source[id]);
            let arity = original.functor.arity;
            if original.tabling.is_some() || self.tabled.contains(&id) {
                let (args, key) = (Term::variables(0..arity), Term::variables(arity..arity + 2));
                let tabled = self.helper(id, arity + 1);
                self.program.predicates[tabled.index()].tabling = original.tabling;
                self.tabled.extend(self.tabled.contains(&id).then_some(tabled));
                let call = Goal::Call(atom(tabled, [&args[..], &key[1..]].concat()));
                self.define(
                    copy,
                    Term::variables(0..arity + 1),
                    Goal::and([Plumbing::Key.call(key, &self.nowhere), call]),
                );
                copy = tabled;
            }
            if self.is_assumable(id) { self.assumable(id, copy) } else { self.own_clauses(id, copy) }
        }
    }

    /// Gives `copy` the rows and clauses of `id`.
    fn own_clauses(&mut self, id: PredId, copy: PredId) {
        let original = &self.source[id];
        let (arity, nowhere) = (original.functor.arity, self.nowhere.clone());
        let (args, head) = (Term::variables(0..arity), Term::variables(0..arity + 1));
        if original.dynamic && self.has_updates {
            let [world, level, body] = [0, 1, 2].map(|after| Term::Var(Var((arity + after) as u32)));
            let goal = Term::compound(original.functor.name, args, &self.source.dictionary);
            let find = [
                Plumbing::Level.call(vec![level.clone()], &nowhere),
                Goal::builtin("clause", vec![goal, body.clone()], &nowhere),
            ];
            let solve = self.solve(body, level, world);
            return self.define(copy, head, Goal::and(find.into_iter().chain([solve])));
        }
        if original.stored {
            let rows = self.program.rows_of(id);
            self.define(copy, head, Goal::Call(atom(rows, args)));
        }
        let clauses: Vec<_> =
            original.clauses.iter().map(|clause| self.clause(clause, copy, true, false)).collect();
        self.program.predicates[copy.index()].clauses.extend(clauses);
    }

    /// The call of the library's interpreter.
    fn solve(&mut self, body: Term, level: Term, world: Term) -> Goal {
        let solve =
            self.source.library_predicate(Functor { name: self.source.dictionary.text("$solve"), arity: 2 });
        let solve = solve.and_then(|id| self.copy(id)).expect("the library's interpreter calls goals");
        Goal::Call(atom(solve, vec![body, level, world]))
    }

    /// Gives `copy` the clause that tries what is assumed about `id`, and then what `id` has itself.
    fn assumable(&mut self, id: PredId, copy: PredId) {
        let (source, nowhere) = (self.source, self.nowhere.clone());
        let (original, parts) = (&source[id], source.hypotheses.parts(source[id].functor));
        let (Functor { name, arity }, head) =
            (original.functor, Term::variables(0..original.functor.arity + 1));
        let [world, level, token] = [0, 1, 2].map(|after| Term::Var(Var((arity + after) as u32)));
        let goal = |first| Term::compound(name, Term::variables(first..first + arity), &source.dictionary);
        let look_up = |goal, token| Plumbing::Assumptions.call(vec![goal, token, world.clone()], &nowhere);
        let has_cut = |clause: &Arc<Clause>| clause.body.any(&|goal| matches!(goal, Goal::Cut(_)));
        let cuts = parts.iter().any(|part| source[part.predicate].clauses.iter().any(has_cut));
        let mut branches = vec![match parts.is_empty() && !self.is_open {
            true => look_up(goal(0), goal(0)),
            false => {
                let added = atom(self.added(id, parts), Term::variables(0..arity + 3));
                Goal::and([look_up(goal(0), token.clone()), Goal::Call(added)])
            }
        }];
        if original.stored || !original.clauses.is_empty() || (original.dynamic && self.has_updates) {
            let own = self.helper(id, arity + 1);
            self.own_clauses(id, own);
            let any = Negation {
                goal: look_up(goal(arity + 3), token),
                inputs: VarSet::of([&world]),
                span: nowhere.clone(),
            };
            let unless = source.hypotheses.is_shadow(id).then(|| Goal::Not(Box::new(any)));
            branches.push(Goal::and(unless.into_iter().chain([Goal::Call(atom(own, head.clone()))])));
        }
        let mut body = if branches.len() == 1 { branches.remove(0) } else { Goal::Or(branches) };
        if cuts || self.is_open {
            body = Goal::and([Plumbing::Level.call(vec![level], &nowhere), body]);
        }
        if cuts {
            let call = BuiltinCall {
                builtin: Builtin::named("$section", 1).expect("it is built in"),
                args: Vec::new(),
                span: nowhere,
            };
            body = Goal::Meta(MetaCall { call, goals: vec![body] });
        }
        self.define(copy, head, body);
    }

    /// The predicate with the arguments of `id`, a world, a level and a token, for what that token adds.
    fn added(&mut self, id: PredId, parts: &[Part]) -> PredId {
        let (Functor { name, arity }, d) = (self.source[id].functor, &self.source.dictionary);
        let (added, args, context) =
            (self.helper(id, arity + 3), Term::variables(0..arity), Term::variables(arity..arity + 2));
        let head = |token| [&args[..], &context, &[token]].concat();
        let goal = Term::compound(name, args.clone(), d);
        self.define(added, head(goal.clone()), Goal::TRUE);
        for part in parts {
            let (holder, parameters) =
                (&self.source[part.predicate], Term::variables(arity + 2..arity + 2 + part.token.arity));
            let token = Term::compound(part.token.name, parameters.clone(), d);
            if holder.stored {
                let rows = self.program.rows_of(part.predicate);
                self.define(added, head(token.clone()), Goal::Call(atom(rows, args.clone())));
            }
            if !holder.clauses.is_empty() {
                let rules = self.helper(id, holder.functor.arity + 2);
                self.program.predicates[rules.index()].clauses =
                    holder.clauses.iter().map(|it| self.clause(it, rules, true, true)).collect();
                self.define(
                    added,
                    head(token),
                    Goal::Call(atom(rules, [&args[..], &parameters, &context].concat())),
                );
            }
        }
        if self.is_open {
            let [template, shared, body] = [2, 3, 4].map(|after| Term::Var(Var((arity + after) as u32)));
            let token =
                vec![Term::Const(name), Term::Const(d.int(arity as i64)), template.clone(), shared.clone()];
            let variant = Term::compound(d.text("t"), vec![shared, goal, body.clone()], d);
            let goals = [
                Plumbing::Instance.call(vec![template, variant], &self.nowhere),
                self.solve(body, context[1].clone(), context[0].clone()),
            ];
            self.define(added, head(Term::compound(d.text(RULE), token, d)), Goal::and(goals));
        }
        added
    }
}
