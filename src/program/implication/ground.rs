//! Implications whose worlds are all known before the run.
//!
//! A predicate gets a copy for each world that it is called in, whose clauses are those that hold there,
//! and each call goes to the copy for its world. What is left is an ordinary program, which either engine
//! runs at full speed. Worlds that differ only in what a predicate cannot reach share one copy of it.
//!
//! Every function here gives `None` as soon as a world turns out to depend on the run.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::reach::Reaches;
use super::{atom, substitute};
use crate::builtin::{Builtin, Meaning};
use crate::program::{Atom, Author, BuiltinCall, Clause, Goal, PredId, Predicate, Program, VarSet};
use crate::report::Span;
use crate::term::{Functor, Term, Word};

/// There can be exponentially many worlds. Beyond this many clauses in copies, they are left to the run.
const MOST_CLAUSES: usize = 20_000;

/// Tokens, newest first, each with the implication that brought it.
type Assumptions = Vec<(Word, Span)>;

struct Resolver<'p> {
    source: &'p Program,
    program: Program,
    reaches: Reaches<'p>,
    copies: HashMap<(PredId, Vec<Word>), PredId>,
    /// The predicates whose clauses still have the calls of the source.
    pending: Vec<(PredId, Assumptions)>,
    /// How many more clauses may be copied.
    room: usize,
    /// The implications met in the present predicate.
    resolved: Vec<(Span, Word)>,
    has_updates: bool,
    is_open: bool,
}

pub fn resolve(source: &Program, goal: PredId) -> Option<Program> {
    let mut resolver = Resolver {
        source,
        program: source.clone(),
        reaches: Reaches::new(source),
        copies: HashMap::new(),
        pending: vec![(goal, Vec::new())],
        room: MOST_CLAUSES + 4 * source.predicates.iter().map(|it| it.clauses.len()).sum::<usize>(),
        has_updates: source.has_updates(),
        is_open: false,
        resolved: Vec::new(),
    };
    // An asserted clause may hold an implication.
    (!resolver.has_updates || !source.hypotheses.is_quoted).then_some(())?;
    while let Some((id, world)) = resolver.pending.pop() {
        let mut clauses = std::mem::take(&mut resolver.program.predicates[id.index()].clauses);
        for clause in clauses.iter_mut().filter(|clause| !clause.body.conjuncts().is_empty()) {
            let mut outcome = Some(());
            Arc::make_mut(clause)
                .each_form(&mut |it| outcome = outcome.and_then(|()| resolver.goal(&mut it.body, &world)));
            outcome?;
        }
        resolver.program.predicates[id.index()].clauses = clauses;
        Arc::make_mut(&mut resolver.program.hypotheses)
            .resolved
            .insert(id, std::mem::take(&mut resolver.resolved));
    }
    resolver.program.isolate_optimisation();
    Some(resolver.program)
}

impl Resolver<'_> {
    fn goal(&mut self, goal: &mut Goal, world: &Assumptions) -> Option<()> {
        if let Some((assumed, conclusion, span)) = goal.as_implication() {
            let world = self.extend(world, assumed, span)?;
            self.resolved.extend(assumed.as_const().map(|assumed| (span.clone(), assumed)));
            *goal = conclusion.clone();
            return self.goal(goal, &world);
        } else if let Some(call) = goal.as_builtin("call") {
            match self.known_call(call).filter(|_| !world.is_empty()) {
                Some(known) => *goal = known,
                None => return self.open(world),
            }
        }
        let mut outcome = Some(());
        goal.each_child_mut(&mut |child| outcome = outcome.and_then(|()| self.goal(child, world)));
        match goal {
            Goal::Call(atom) => atom.predicate = self.copy(atom.predicate, world)?,
            Goal::And(goals) => *goal = Goal::and(std::mem::take(goals)),
            _ => {}
        }
        outcome
    }

    /// A goal that is only known at run time may call any predicate, but can take no world with it.
    fn open(&mut self, world: &Assumptions) -> Option<()> {
        (world.is_empty() && !self.source.hypotheses.is_quoted).then_some(())?;
        if !std::mem::replace(&mut self.is_open, true) {
            self.source.user.values().try_for_each(|&id| self.copy(id, world).map(drop))?;
        }
        Some(())
    }

    /// `call/N` of a closure that a module's parameter has supplied.
    fn known_call(&self, call: &BuiltinCall) -> Option<Goal> {
        let (dictionary, span) = (&self.source.dictionary, call.span.clone());
        let (Functor { name, .. }, given) = dictionary.as_callable(call.args[0].as_const()?)?;
        let args: Vec<Term> =
            given.iter().copied().map(Term::Const).chain(call.args[1..].iter().cloned()).collect();
        let functor = Functor { name, arity: args.len() };
        let is_plain = |it: &&Builtin| !matches!(it.meaning, Meaning::Meta { .. }) && it.name != "call";
        let name = Some(dictionary.name(name)).filter(|name| !name.starts_with('$') && *name != "=>")?;
        Some(match self.source.lookup(functor) {
            Some(predicate) => Goal::Call(Atom { predicate, args, span }),
            None => Goal::Builtin(BuiltinCall {
                builtin: Builtin::named(name, args.len()).filter(is_plain)?,
                args,
                span,
            }),
        })
    }

    fn functor(&self, token: Word) -> Functor {
        self.source.dictionary.as_callable(token).expect("a token is callable").0
    }

    fn extend(&self, world: &Assumptions, assumed: &Term, span: &Span) -> Option<Assumptions> {
        let source = self.source;
        let tokens = source.tokens(assumed.as_const()?).ok()?;
        let is_known = |it: Functor| {
            source.hypotheses.is_block(it)
                || source.user.contains_key(&it)
                || source.hypotheses.facts.contains(&it)
        };
        tokens.iter().all(|&token| is_known(self.functor(token))).then_some(())?;
        let mut seen: HashSet<Word> = world.iter().map(|(token, _)| *token).collect();
        let mut extended: Assumptions =
            tokens.into_iter().rev().filter(|&it| seen.insert(it)).map(|it| (it, span.clone())).collect();
        extended.reverse();
        extended.extend_from_slice(world);
        Some(extended)
    }

    /// The tokens that can make a difference to a predicate.
    fn relevant(&mut self, id: PredId, mut world: Assumptions) -> Assumptions {
        if !world.is_empty() {
            let reach = self.reaches.of(id);
            let matters = |token: Functor| {
                reach.is_open || reach.predicates.contains(&token) || reach.blocks.contains(&token)
            };
            world.retain(|(token, _)| matters(self.functor(*token)));
        }
        world
    }

    /// The tokens that add to a predicate itself.
    fn sources<'w>(&self, id: PredId, world: &'w Assumptions) -> Vec<&'w (Word, Span)> {
        let predicate = &self.source[id];
        let adds = |token| {
            predicate.author != Author::Library
                && self.source.hypotheses.defines(self.functor(token), predicate.functor)
        };
        world.iter().filter(|(token, _)| adds(*token)).collect()
    }

    /// The predicate that stands for `id` in a world.
    fn copy(&mut self, id: PredId, world: &Assumptions) -> Option<PredId> {
        let world = self.relevant(id, world.clone());
        let key = (id, world.iter().map(|(token, _)| *token).collect());
        if let Some(&known) = self.copies.get(&key) {
            return Some(known);
        }
        let original = &self.source[id];
        (world.is_empty() || !original.dynamic || !self.has_updates).then_some(())?;
        let (clauses, stored) = self.clauses(id, &world);
        let copy = match self.after_imports(id, &clauses, &world) {
            Some(wider) if !world.is_empty() => self.copy(id, &wider)?,
            Some(wider) if !stored && !original.dynamic => {
                let args = Term::variables(0..original.functor.arity);
                let body = Goal::Call(atom(self.copy(id, &wider)?, args.clone()));
                let predicate = &mut self.program.predicates[id.index()];
                (predicate.clauses, predicate.tabling) =
                    (vec![Arc::new(Clause::bridge(id, args, body))], None);
                id
            }
            _ => self.add(id, clauses, stored, world)?,
        };
        self.copies.insert(key, copy);
        Some(copy)
    }

    /// If every body starts by importing the same modules, the predicate means the same in the world that
    /// has them already. Without this, a recursion in a module would be computed twice.
    fn after_imports(
        &mut self,
        id: PredId,
        clauses: &[Arc<Clause>],
        world: &Assumptions,
    ) -> Option<Assumptions> {
        let mut rules = clauses.iter().filter(|it| !it.body.conjuncts().is_empty() && !it.is_bridge());
        let (imports, _, span) = rules.next()?.body.as_implication()?;
        rules.all(|it| it.body.as_implication().is_some_and(|(other, ..)| other == imports)).then_some(())?;
        self.reaches.of(id).is_recursive.then_some(())?;
        let wider = self.extend(world, imports, span)?;
        let wider = self.relevant(id, wider);
        let is_same = self.sources(id, &wider).len() == self.sources(id, world).len()
            && !self.source.hypotheses.is_shadow(id);
        (wider.len() > world.len() && is_same).then_some(wider)
    }

    fn add(
        &mut self,
        id: PredId,
        mut clauses: Vec<Arc<Clause>>,
        stored: bool,
        world: Assumptions,
    ) -> Option<PredId> {
        let (original, dictionary) = (&self.source[id], &self.source.dictionary);
        let tokens = world.iter().filter_map(|(token, _)| dictionary.as_callable(*token));
        let tokens = tokens.map(|(functor, args)| (functor, args.to_vec())).collect();
        if world.is_empty() {
            self.pending.push((id, world));
            return Some(id);
        } else if let ([only], false, None) = (&clauses[..], stored, original.tabling)
            && let (true, Goal::Call(rows)) = (only.is_bridge(), &only.body)
            && self.program[rows.predicate].clauses.is_empty()
        {
            self.program.predicates[rows.predicate.index()].world = tokens;
            return Some(rows.predicate);
        }
        self.room = self.room.checked_sub(1 + clauses.len())?;
        let copy = PredId(self.program.predicates.len() as u32);
        clauses
            .iter_mut()
            .for_each(|clause| Arc::make_mut(clause).each_form(&mut |it| it.head.predicate = copy));
        let author = if original.author == Author::Library { Author::Library } else { Author::System };
        self.program.add(Predicate {
            author,
            clauses,
            stored,
            world: tokens,
            dynamic: false,
            ..original.clone()
        });
        self.pending.push((copy, world));
        Some(copy)
    }

    /// The clauses of a predicate in a world, the assumed ones first, and whether its rows come before them.
    fn clauses(&mut self, id: PredId, world: &Assumptions) -> (Vec<Arc<Clause>>, bool) {
        let (source, mut clauses) = (self.source, Vec::new());
        let (predicate, sources) = (&source[id], self.sources(id, world));
        if sources.is_empty() {
            return (predicate.clauses.clone(), predicate.stored);
        }
        for (token, span) in sources {
            let (functor, args) = source.dictionary.as_callable(*token).expect("a token is callable");
            if !source.hypotheses.is_block(functor) {
                clauses.push(Arc::new(Clause::fact(id, args, span)));
            }
            for part in source.hypotheses.parts(predicate.functor).iter().filter(|part| part.token == functor)
            {
                clauses.extend(self.rows(id, part.predicate));
                clauses.extend(
                    source[part.predicate].clauses.iter().map(|it| Arc::new(instance(it, args, source))),
                );
            }
        }
        if !source.hypotheses.is_shadow(id) {
            clauses.extend(self.rows(id, id));
            clauses.extend_from_slice(&predicate.clauses);
        }
        (clauses, false)
    }

    /// The clause by which a copy of `id` holds the stored rows of `holder`, if that has any.
    fn rows(&mut self, id: PredId, holder: PredId) -> Option<Arc<Clause>> {
        self.source[holder].stored.then_some(())?;
        let (rows, args) = (self.program.rows_of(holder), Term::variables(0..self.source[id].functor.arity));
        self.copies.insert((rows, Vec::new()), rows);
        self.reaches.reaches_nothing(rows);
        Some(Arc::new(Clause::bridge(id, args.clone(), Goal::Call(atom(rows, args)))))
    }
}

/// A clause of a part, with values for the parameters that end its head.
fn instance(clause: &Clause, parameters: &[Word], program: &Program) -> Clause {
    let mut clause = clause.clone();
    clause.each_form(&mut |form| {
        let given = form.head.args.split_off(form.head.args.len() - parameters.len());
        let value =
            |var| given.iter().position(|it| *it == Term::Var(var)).map(|at| Term::Const(parameters[at]));
        let (replace, gone) =
            (|term: &mut Term| *term = substitute(term, &value, program), VarSet::of(&given));
        form.head.args.iter_mut().for_each(replace);
        form.body.walk_mut(&mut |goal| match goal {
            Goal::Call(Atom { args, .. }) | Goal::Builtin(BuiltinCall { args, .. }) => {
                args.iter_mut().for_each(replace)
            }
            Goal::Meta(it) => it.call.args.iter_mut().for_each(replace),
            Goal::Not(it) => it.inputs = it.inputs.minus(&gone),
            Goal::If(it) => (it.inputs, it.outputs) = (it.inputs.minus(&gone), it.outputs.minus(&gone)),
            Goal::Aggregate(it) => {
                [&mut it.value, &mut it.result].into_iter().for_each(replace);
                (it.inputs, it.groups) =
                    (it.inputs.minus(&gone), it.groups.as_ref().map(|groups| groups.minus(&gone)));
            }
            _ => {}
        });
    });
    clause
}
