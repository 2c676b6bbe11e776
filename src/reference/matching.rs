//! The instances of a body whose calls are all among some given facts.

use smallvec::SmallVec;

use super::substitution::Mark;
use super::{Alternative, Alternatives, Choice, Context, Judge, Substitution, Tuple, is_ready};
use crate::program::{Atom, Clause, Goal};
use crate::report::Result;
use crate::term::{Term, Var, Word};

/// Where the facts come from.
pub trait Source<'q>: Judge<'q> {
    /// The facts that may unify with `args`, for the literal that `partial` has just selected.
    fn facts(
        &mut self,
        call: &'q Goal,
        atom: &'q Atom,
        args: &[Word],
        partial: &Partial<'q>,
    ) -> Result<Alternatives<'q>>;

    /// The ways to satisfy a literal other than a call, if it is not to have its usual meaning.
    fn choice(&mut self, _literal: &'q Goal, _partial: &Partial<'q>) -> Result<Option<Choice<'q>>> {
        Ok(None)
    }

    /// Whether a call is to wait for the literals after it, as a test does.
    fn waits(&self, _call: &Atom, _partial: &Partial<'q>) -> bool {
        false
    }

    /// Which of some adjacent calls, all of them pure, to try first, if the source knows better than their order.
    fn narrowest(&mut self, _calls: &[&'q Atom], _partial: &Partial<'q>) -> Result<Option<usize>> {
        Ok(None)
    }

    /// Is told of each literal before it is tried.
    fn attempt(&mut self, _literal: &'q Goal, _partial: &Partial<'q>) {}
}

/// A literal that holds, and the tag of the alternative by which it does.
#[derive(Clone, Copy)]
pub struct Premise<'q> {
    pub literal: &'q Goal,
    pub tag: u32,
}

type Pending<'q> = SmallVec<[&'q Goal; 4]>;

/// A body, part of which has been satisfied. The variables of its clause are the first of `bindings`.
#[derive(Clone)]
pub struct Partial<'q> {
    pub bindings: Substitution<'q>,
    pub premises: SmallVec<[Premise<'q>; 4]>,
    pending: Pending<'q>,
    /// How many variables the clause has.
    width: u32,
}

impl<'q> Partial<'q> {
    /// A part of a clause whose variables have these values.
    pub fn of_goal(cx: &Context<'q>, goal: &'q Goal, values: &[Word]) -> Self {
        Self::new(goal, Substitution::of(cx.dictionary, values), values.len())
    }

    pub fn of_clause(cx: &Context<'q>, clause: &'q Clause) -> Self {
        let width = clause.variables.len();
        Self::new(&clause.body, Substitution::new(cx.dictionary, width), width)
    }

    /// The body of a clause, if its head unifies with `args`.
    pub fn of_call(cx: &Context<'q>, clause: &'q Clause, args: &[Word]) -> Option<Self> {
        let mut partial = Self::of_clause(cx, clause);
        let head = partial.head(clause);
        partial.bindings.unify_apart(&head, args).then_some(partial)
    }

    fn new(body: &'q Goal, bindings: Substitution<'q>, width: usize) -> Self {
        let pending = body.conjuncts().iter().collect();
        Self { bindings, premises: SmallVec::new(), pending, width: width as u32 }
    }

    pub fn head(&self, clause: &Clause) -> Tuple {
        self.bindings.apply_all(&clause.head.args, 0)
    }

    /// The value of each variable of the clause.
    pub fn values(&self) -> Tuple {
        (0..self.width).map(|variable| self.bindings.value(variable)).collect()
    }

    /// Whether a literal that has yet to run, other than this call, mentions a variable of the clause.
    pub fn may_bind(&self, var: Var, apart_from: &Atom) -> bool {
        let mut others = self
            .pending
            .iter()
            .filter(|goal| !matches!(goal, Goal::Call(it) if std::ptr::eq(it, apart_from)));
        others.any(|goal| goal.visible_vars().contains(var))
    }

    /// How many steps an extension counts as. Terms with many variables are slow to rename.
    pub fn cost(&self) -> u64 {
        1 + u64::from(self.bindings.variables() / 32) * 1024
    }

    /// Has this call tried first, unless it lies within another literal.
    pub fn start_with(&mut self, call: &Goal) {
        if let Some(at) = self.pending.iter().position(|&goal| std::ptr::eq(goal, call)) {
            self.pending[..=at].rotate_right(1);
        }
    }

    /// Satisfies `literal`, which was selected with these `args`, if the alternative fits.
    pub fn take(&mut self, literal: &'q Goal, args: &[Word], alternative: &Alternative<'q>) -> bool {
        if !matches!(literal, Goal::Or(_) | Goal::And(_)) {
            self.premises.push(Premise { literal, tag: alternative.tag });
        }
        self.bindings.unify_apart(args, &alternative.tuple)
    }

    /// The first literal that is ready. A call with nothing to go on gives way to a later look-up in a
    /// table, but nothing overtakes a test that it may rely on, or a call whose outcome depends on when it runs.
    fn select(&self, cx: &Context, source: &mut impl Source<'q>) -> Result<usize> {
        let is_due = |goal: &Goal| match goal {
            Goal::Call(atom) => self.pending.len() == 1 || !source.waits(atom, self),
            _ => is_ready(cx, goal, &self.bindings, 0),
        };
        let first = self.pending.iter().position(|goal| is_due(goal)).unwrap_or(0);
        let calls = self.pending[first..].iter().map_while(|goal| match goal {
            Goal::Call(atom) if cx.query.dependencies.component(atom.predicate).impurity.is_none() => {
                Some(atom)
            }
            _ => None,
        });
        let calls: SmallVec<[&Atom; 4]> = calls.collect();
        if calls.len() < 2 || self.bindings.is_empty() {
            return Ok(first);
        }
        let is_given = |arg: &Term| self.bindings.apply(arg, 0).as_variable().is_none();
        let is_keyed = |atom: &&Atom| atom.args.iter().any(is_given);
        let look_up = || calls.iter().position(|atom| cx.is_table(atom.predicate) && is_keyed(atom));
        let at = source.narrowest(&calls, self)?.or_else(|| (!is_keyed(&calls[0])).then(look_up).flatten());
        Ok(first + at.unwrap_or(0))
    }
}

struct ChoicePoint<'q> {
    literal: &'q Goal,
    /// Where it stood among the pending literals.
    position: usize,
    choice: Choice<'q>,
    mark: Mark,
    pending: Pending<'q>,
    premises: usize,
}

/// A backtracking search for the ways to finish a [`Partial`].
pub struct Matches<'q> {
    partial: Partial<'q>,
    stack: Vec<ChoicePoint<'q>>,
    started: bool,
}

impl<'q> Matches<'q> {
    pub fn new(partial: Partial<'q>) -> Self {
        Self { partial, stack: Vec::new(), started: false }
    }

    pub fn next(&mut self, cx: &Context<'q>, source: &mut impl Source<'q>) -> Result<Option<&Partial<'q>>> {
        while !std::mem::replace(&mut self.started, true) || self.backtrack(cx)? {
            let partial = &mut self.partial;
            if partial.pending.is_empty() {
                return Ok(Some(&self.partial));
            }
            let position = partial.select(cx, source)?;
            let literal = partial.pending.remove(position);
            source.attempt(literal, partial);
            let choice = match literal {
                Goal::Call(atom) => {
                    let args = partial.bindings.apply_all(&atom.args, 0);
                    Choice { alternatives: source.facts(literal, atom, &args, partial)?, args }
                }
                _ => match source.choice(literal, partial)? {
                    Some(choice) => choice,
                    None => Choice::new(cx, literal, &partial.bindings, source)?,
                },
            };
            let (mark, premises) = (partial.bindings.mark(), partial.premises.len());
            let pending = Pending::from_slice(&partial.pending);
            self.stack.push(ChoicePoint { literal, position, choice, mark, pending, premises });
        }
        Ok(None)
    }

    /// Takes the next alternative that fits, if there is one.
    fn backtrack(&mut self, cx: &Context) -> Result<bool> {
        let partial = &mut self.partial;
        while let Some(point) = self.stack.last_mut() {
            let Some(alternative) = point.choice.alternatives.next() else {
                self.stack.pop();
                continue;
            };
            cx.spend(partial.cost())?;
            partial.bindings.undo(point.mark);
            partial.premises.truncate(point.premises);
            if partial.take(point.literal, &point.choice.args, &alternative) {
                partial.pending = Pending::from_slice(&point.pending);
                if let Some(then) = alternative.then {
                    partial.pending.insert_many(point.position, then.conjuncts());
                }
                return Ok(true);
            }
        }
        Ok(false)
    }
}
