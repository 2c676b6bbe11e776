//! The Kripke model of a program with implications (Miller 1986, section 4).
//!
//! An interpretation gives each world a set of atoms, `D => G` holds in a world if `G` holds in that world
//! with `D` added, and T maps an interpretation to the heads of each world's clauses whose bodies hold there.
//! There are infinitely many worlds, so T is iterated only for the predicates, and in the worlds, that the
//! goal comes to ask about. It reads the program as it was written, and so checks both ways of taking
//! implications out.
//!
//! Beyond the paper, a negation, an aggregate or a condition is decided by a fixpoint of its own.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use super::{
    Alternative, Alternatives, Choice, Context, Facts, Judge, Matches, Partial, Source, Subsidiary, Tuple,
    Wanted, canonical, flounders, is_ready, unbound,
};
use crate::builtin::{Meaning, Purity};
use crate::program::{Atom, Author, Goal, PredId, RULE, VarSet};
use crate::report::{Diagnostic, Error, ErrorKind, Result, Span};
use crate::run::with_deep_stack;
use crate::term::{Term, Word};

/// Ground tokens.
type World = BTreeSet<Word>;
/// A predicate in a world.
type Place = (PredId, World);

pub struct Kripke<'c, 'q> {
    cx: &'c Context<'q>,
    /// The atoms that are known to hold, other than stored rows.
    atoms: HashMap<Place, Facts>,
    /// How many there are.
    count: usize,
    /// The places that have all their atoms.
    finished: HashSet<Place>,
    /// The goals being decided, by address.
    deciding: HashSet<(*const Goal, Tuple, World)>,
    /// The values that an unbound variable of an assumption ranges over, once they are needed.
    universe: Option<Vec<Word>>,
    /// Stands for every constant that the program does not mention.
    other: Word,
}

/// The places that one fixpoint is about, in the order in which they were asked for.
#[derive(Default)]
struct Demand {
    places: Vec<Place>,
    seen: HashSet<Place>,
}

/// The interpretation so far, as seen from one world.
struct Forcing<'a, 'c, 'q> {
    model: &'a mut Kripke<'c, 'q>,
    demand: &'a mut Demand,
    world: &'a World,
}

fn beyond(what: &str, span: Option<&Span>) -> Error {
    let diagnostic = Diagnostic::error(format!("the Kripke fixpoint cannot be computed for {what}"));
    Error::new(ErrorKind::Unsupported, span.into_iter().fold(diagnostic, Diagnostic::at))
}

impl<'c, 'q> Kripke<'c, 'q> {
    /// The answers to a query that still has its implications.
    pub fn answers(cx: &'c Context<'q>) -> Result<Vec<Tuple>> {
        let (atoms, finished, deciding) = Default::default();
        let mut model = Self {
            cx,
            atoms,
            count: 0,
            finished,
            deciding,
            universe: None,
            other: cx.dictionary.text("$other"),
        };
        let clause = cx.query.clause();
        let solutions = model.decide(&clause.body, &unbound(clause.variables.len()), &World::new())?;
        let answer = |values: &Tuple| -> Tuple {
            clause
                .head
                .args
                .iter()
                .map(|arg| arg.instantiate(cx.dictionary, &mut |var| values[var.index()]))
                .collect()
        };
        let answers: BTreeSet<Tuple> =
            solutions.iter().map(|it| canonical(cx.dictionary, &answer(it))).collect();
        if answers.iter().any(|answer| answer.contains(&model.other)) {
            return Err(beyond("an answer that holds whatever is assumed", Some(&clause.span)));
        }
        Ok(answers.into_iter().collect())
    }

    /// The solutions of a goal in the least fixpoint.
    fn decide(&mut self, goal: &'q Goal, values: &[Word], world: &World) -> Result<Vec<Tuple>> {
        let key = (std::ptr::from_ref(goal), Tuple::from_slice(values), world.clone());
        if !self.deciding.insert(key.clone()) {
            return Err(beyond("a goal that depends on its own outcome", goal.place()));
        }
        let mut demand = Demand::default();
        loop {
            // A fixpoint within this one may add atoms too.
            let known = self.count;
            let solutions =
                Forcing { model: self, demand: &mut demand, world }.solutions_so_far(goal, values)?;
            with_deep_stack(|| self.apply(&mut demand))?;
            if self.count == known {
                self.finished.extend(demand.places);
                self.deciding.remove(&key);
                return Ok(solutions);
            }
        }
    }

    /// Applies T at each place that is asked for.
    fn apply(&mut self, demand: &mut Demand) -> Result<()> {
        let mut next = 0;
        while let Some(place) = demand.places.get(next).cloned() {
            self.cx.spend(8 + place.1.len() as u64)?;
            let heads = Forcing { model: self, demand, world: &place.1 }.consequences(place.0)?;
            let arity = self.cx.program[place.0].functor.arity;
            let atoms = self.atoms.entry(place).or_insert_with(|| Facts::new(arity));
            for head in heads.iter().map(|head| &head[..arity]) {
                if !atoms.covers(head, self.cx.dictionary) {
                    atoms.push(head, 1);
                    self.count += 1;
                }
            }
            next += 1;
        }
        Ok(())
    }

    /// The Herbrand universe, if it is finite: the constants of a program that makes no new values.
    fn universe(&mut self, span: &Span) -> Result<&[Word]> {
        if self.universe.is_none() {
            let (cx, mut constants, mut computes) = (self.cx, BTreeSet::from([self.other]), false);
            for (id, predicate) in cx.program.predicates().filter(|(_, it)| it.author != Author::Library) {
                constants.extend(cx.rows(id).into_iter().flat_map(|rows| rows.words()));
                for clause in &predicate.clauses {
                    let mut terms = clause.head.args.clone();
                    clause.body.walk(&mut |goal| {
                        computes |= match goal {
                            Goal::Builtin(call) => {
                                matches!(call.builtin.meaning, Meaning::Is | Meaning::Relation { .. })
                            }
                            Goal::Call(atom) => cx.is_library(atom.predicate),
                            _ => matches!(goal, Goal::Aggregate(_)),
                        };
                        match goal.as_implication() {
                            Some((assumed, ..)) => terms.extend(arguments_of_tokens(cx, assumed)),
                            None => terms.extend(goal.terms().cloned()),
                        }
                    });
                    computes |= terms.iter().any(|term| term.as_compound(cx.dictionary).is_some());
                    constants.extend(terms.iter().filter_map(Term::as_const));
                }
            }
            if computes {
                return Err(beyond(
                    "an assumption with a variable that ranges over infinitely many terms",
                    Some(span),
                ));
            }
            self.universe = Some(constants.into_iter().collect());
        }
        Ok(self.universe.as_deref().unwrap_or_default())
    }
}

fn arguments_of_tokens(cx: &Context, assumed: &Term) -> Vec<Term> {
    match assumed.as_compound(cx.dictionary) {
        Some((Word::COMMA, tokens)) => {
            tokens.iter().flat_map(|token| arguments_of_tokens(cx, token)).collect()
        }
        token => token.map_or(Vec::new(), |(_, args)| args.to_vec()),
    }
}

impl<'q> Forcing<'_, '_, 'q> {
    fn each_match(&mut self, partial: Partial<'q>, mut found: impl FnMut(&Partial<'q>)) -> Result<()> {
        let (cx, mut matches) = (self.model.cx, Matches::new(partial));
        while let Some(partial) = matches.next(cx, self)? {
            found(partial);
        }
        Ok(())
    }

    fn solutions_so_far(&mut self, goal: &'q Goal, values: &[Word]) -> Result<Vec<Tuple>> {
        let (cx, mut solutions) = (self.model.cx, BTreeSet::new());
        self.each_match(Partial::of_goal(cx, goal, values), |it| {
            _ = solutions.insert(canonical(cx.dictionary, &it.values()))
        })?;
        Ok(solutions.into_iter().collect())
    }

    /// The heads of this world's clauses for a predicate whose bodies hold. Parameters may follow them.
    fn consequences(&mut self, id: PredId) -> Result<Vec<Tuple>> {
        let (cx, mut heads, mut holders) = (self.model.cx, Vec::new(), Vec::new());
        let (hypotheses, functor) = (&cx.program.hypotheses, cx.program[id].functor);
        for (token, args) in self.world.iter().filter_map(|&token| cx.dictionary.as_callable(token)) {
            heads.extend((token == functor && !hypotheses.is_block(token)).then(|| Tuple::from_slice(args)));
            let parts = hypotheses.parts(functor).iter().filter(|part| part.token == token);
            holders.extend(parts.map(|part| (part.predicate, args)));
        }
        let has_own = !hypotheses.is_shadow(id) || (heads.is_empty() && holders.is_empty());
        heads.extend(
            holders
                .iter()
                .filter_map(|(part, _)| cx.rows(*part))
                .flat_map(|rows| rows.iter())
                .map(Tuple::from_slice),
        );
        for (holder, parameters) in holders.into_iter().chain(has_own.then_some((id, &[][..]))) {
            let call = [&unbound(functor.arity)[..], parameters].concat();
            for clause in &cx.program[holder].clauses {
                if let Some(partial) = Partial::of_call(cx, clause, &call) {
                    self.each_match(partial, |it| heads.push(canonical(cx.dictionary, &it.head(clause))))?;
                }
            }
        }
        Ok(heads)
    }

    /// The solutions so far of `D => G`, for each ground instance of `D`.
    fn implied(
        &mut self,
        (assumed, conclusion, span): (&'q Term, &'q Goal, &Span),
        values: Tuple,
    ) -> Result<Vec<Tuple>> {
        let cx = self.model.cx;
        let instance = assumed.instantiate(cx.dictionary, &mut |var| values[var.index()]);
        let is_written = |token: &Word| {
            cx.dictionary.as_callable(*token).is_some_and(|(it, _)| cx.dictionary.name(it.name) != RULE)
        };
        let tokens = cx.program.tokens(instance).ok().filter(|tokens| tokens.iter().all(is_written));
        let tokens = tokens.ok_or_else(|| beyond("a clause that is built at run time", Some(span)))?;
        let Some(open) = VarSet::of([&Term::of_word(instance, 0, cx.dictionary)]).iter().next() else {
            let world = self.world.iter().copied().chain(tokens).collect();
            return Forcing { model: self.model, demand: self.demand, world: &world }
                .solutions_so_far(conclusion, &values);
        };
        let mut solutions = Vec::new();
        for constant in self.model.universe(span)?.to_vec() {
            cx.tick()?;
            let values =
                values.iter().map(|&value| if value == Word::variable(open.0) { constant } else { value });
            solutions.extend(self.implied((assumed, conclusion, span), values.collect())?);
        }
        Ok(solutions)
    }
}

impl<'q> Source<'q> for Forcing<'_, '_, 'q> {
    fn facts(
        &mut self,
        call: &'q Goal,
        atom: &'q Atom,
        args: &[Word],
        partial: &Partial<'q>,
    ) -> Result<Alternatives<'q>> {
        let (cx, id) = (self.model.cx, atom.predicate);
        if cx.keeps_best(id) {
            return Err(beyond("a table that keeps only the best", Some(&atom.span)));
        } else if cx.is_library(id) {
            let solutions = Subsidiary::new(cx).solutions(call, &partial.values(), Wanted::All)?;
            return Ok(Alternative::of_solutions(cx, atom, &solutions));
        }
        let place = (id, self.world.clone());
        let atoms = self.model.atoms.get(&place).into_iter();
        let derived = atoms.flat_map(|it| {
            it.candidates(args, 0..u32::MAX, cx.dictionary)
                .into_iter()
                .map(|at| Alternative::fact(it.row(at), at))
        });
        let derived: Vec<_> = derived.collect();
        if !self.model.finished.contains(&place) && self.demand.seen.insert(place.clone()) {
            self.demand.places.push(place);
        }
        Ok(Box::new(cx.stored(id, args).chain(derived)))
    }

    fn choice(&mut self, literal: &'q Goal, partial: &Partial<'q>) -> Result<Option<Choice<'q>>> {
        let (cx, span) = (self.model.cx, literal.place());
        if let Some(implication) = literal.as_implication() {
            return Ok(Some(Choice::of(partial.values(), self.implied(implication, partial.values())?)));
        }
        match (literal, span) {
            (Goal::Builtin(call), _) if call.builtin.purity() != Purity::Pure => {
                Err(beyond("a goal without a logical reading", span))
            }
            (Goal::Cut(_) | Goal::Meta(_), _) => Err(beyond("a goal without a logical reading", span)),
            (_, Some(span)) if !is_ready(cx, literal, &partial.bindings, 0) => Err(flounders(span)),
            _ => Ok(None),
        }
    }
}

impl<'q> Judge<'q> for Forcing<'_, '_, 'q> {
    fn solutions(&mut self, goal: &'q Goal, values: &[Word], wanted: Wanted) -> Result<Vec<Tuple>> {
        let solutions = self.model.decide(goal, values, self.world)?;
        if wanted == Wanted::First && solutions.len() > 1 {
            return Err(beyond("a condition with several solutions", goal.place()));
        }
        Ok(solutions)
    }
}
