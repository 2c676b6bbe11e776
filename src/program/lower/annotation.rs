//! Lowering of IC-PROLOG's annotations (Clark and McCabe 1979, section 3.3).
//!
//! An annotated clause is lowered twice: without its annotations, which is what it means, and with them,
//! which is how the top-down engine runs it.

use super::Lowering;
use crate::builtin::Builtin;
use crate::program::mistake::Mistake;
use crate::program::{
    Alternative, BuiltinCall, Clause, Control, Flow, Goal, Mark, MetaCall, Program, VarSet,
};
use crate::report::Span;
use crate::syntax::{Kind, Node, Operators};
use crate::term::{Dictionary, Term, Var, Word};

/// What lowering knows about the annotations of the clause in hand.
#[derive(Default)]
pub struct Annotations {
    /// Whether they are being kept.
    kept: bool,
    /// Whether one has been met.
    met: bool,
    /// The marked variables that no conjunction has made a channel yet.
    channels: Vec<(Var, Flow)>,
}

/// The term that `T?` or `T^` marks.
fn as_mark<'n>(node: &'n Node, dictionary: &Dictionary, operators: &Operators) -> Option<(&'n Node, Flow)> {
    let (sign, term, flow) = match node.shape(dictionary)? {
        (sign @ "?", [term]) => (sign, term, Flow::Input),
        (sign @ "^", [term]) => (sign, term, Flow::Output),
        _ => return None,
    };
    (operators.is_annotation(sign) && node.span.text().ends_with(sign)).then_some((term, flow))
}

pub fn has_mark(node: &Node, dictionary: &Dictionary, operators: &Operators) -> bool {
    as_mark(node, dictionary, operators).is_some()
        || node.children().any(|child| has_mark(child, dictionary, operators))
}

impl Lowering<'_> {
    /// Lowers a clause that is written in one or several orderings, each with `lower`.
    pub(super) fn orderings<T>(
        &mut self,
        orderings: &[T],
        lower: impl Fn(&mut Self, &T) -> Alternative,
    ) -> Clause {
        let (written, known) = (self.variables.len(), self.found.len());
        let each = |this: &mut Self| {
            let afresh = |ordering| {
                this.variables.truncate(written);
                this.annotations.channels.clear();
                lower(this, ordering)
            };
            orderings.iter().map(afresh).collect::<Vec<_>>()
        };
        let mut plain = each(self).into_iter().map(|it| it.clause);
        let mut clause = plain.next().expect("a clause has an ordering");
        if self.found.len() > known || (orderings.len() == 1 && !self.annotations.met) {
            return clause;
        }
        for other in plain.filter(|other| !self.program.is_reordering(&clause, other)).collect::<Vec<_>>() {
            self.report(Mistake::NotAnOrdering, &other.head.span);
        }
        self.annotations.kept = true;
        clause.alternatives = each(self);
        clause
    }

    /// The arguments of a head, and the marks in them.
    pub(super) fn head_arguments(&mut self, args: &[Node]) -> (Vec<Term>, Vec<Mark>) {
        let mut found = Vec::new();
        let bare: Vec<Node> =
            args.iter().enumerate().map(|(at, arg)| self.unmark(arg, &mut vec![at], &mut found)).collect();
        let marks = found.into_iter().map(|(place, node, flow)| Mark { place, term: self.term(&node), flow });
        let marks = marks.collect();
        (self.terms(&bare), marks)
    }

    /// An argument of a call without its marks, which become channels. `None` if it has none.
    pub(super) fn take_channels(&mut self, node: &Node) -> Option<Node> {
        if !has_mark(node, &self.dictionary, &self.program.operators) {
            return None;
        }
        let mut found = Vec::new();
        let bare = self.unmark(node, &mut Vec::new(), &mut found);
        for (_, marked, flow) in found {
            match marked.kind {
                Kind::Var(var) => self.annotations.channels.push((var, flow)),
                _ => _ = self.report(Mistake::NotAChannel, &marked.span),
            }
        }
        Some(bare)
    }

    /// A term without its marks, each of which is added to `found` with its place.
    fn unmark(
        &mut self,
        node: &Node,
        place: &mut Vec<usize>,
        found: &mut Vec<(Vec<usize>, Node, Flow)>,
    ) -> Node {
        if let Some((term, flow)) = as_mark(node, &self.dictionary, &self.program.operators) {
            self.annotations.met = true;
            let bare = self.unmark(term, place, found);
            found.push((place.clone(), bare.clone(), flow));
            return bare;
        }
        let depth = place.len();
        let mut child = |place: &mut Vec<usize>, at: usize, child: &Node| {
            place.push(at);
            let bare = self.unmark(child, place, found);
            place.pop();
            bare
        };
        let kind = match &node.kind {
            Kind::Compound(name, args) => Kind::Compound(
                *name,
                args.iter().enumerate().map(|(at, arg)| child(place, at, arg)).collect(),
            ),
            Kind::List(items, tail) => {
                let mut bare = Vec::new();
                for item in items {
                    bare.push(child(place, 0, item));
                    place.push(1);
                }
                place.pop();
                Kind::List(bare, Box::new(child(place, 1, tail)))
            }
            other => other.clone(),
        };
        place.truncate(depth);
        Node { kind, span: node.span.clone() }
    }

    /// `A, B` and `A :: B`. A call with a channel forks from all the calls before it.
    pub(super) fn conjunction(&mut self, node: &Node) -> Goal {
        let segments = node.operands(self.dictionary.text("::"));
        self.annotations.met |= segments.len() > 1;
        // The last bar holds back all that the others would.
        let bar = (self.annotations.kept && segments.len() > 1).then(|| self.fresh());
        let mut goals = Vec::new();
        for (at, segment) in segments.iter().enumerate() {
            if let Some(bar) = bar.as_ref().filter(|_| at + 1 == segments.len()) {
                goals.push(Goal::builtin("$bar_close", vec![bar.clone()], &segment.span));
            }
            for call in segment.operands(Word::COMMA) {
                self.add_conjunct(call, &mut goals);
            }
        }
        let open = bar.map(|bar| Goal::builtin("$bar_open", vec![bar], &node.span));
        Goal::and(open.into_iter().chain(goals))
    }

    fn add_conjunct(&mut self, call: &Node, before: &mut Vec<Goal>) {
        let first = self.annotations.channels.len();
        let goal = self.goal(call);
        if !self.annotations.kept || self.annotations.channels.len() == first {
            return before.push(goal);
        }
        let before_goal = Goal::and(std::mem::take(before));
        let channels = self.claim(first, &before_goal.vars());
        match channels.is_empty() {
            true => before.extend([before_goal, goal]),
            false => before.push(self.fork(&channels, [before_goal, goal], &call.span)),
        }
    }

    /// `A // B`. If one side marks a variable of the other, they are a coroutine.
    pub(super) fn parallel(&mut self, left: &Node, right: &Node, span: &Span) -> Goal {
        self.annotations.met = true;
        let first = self.annotations.channels.len();
        let left = self.goal(left);
        let second = self.annotations.channels.len();
        let sides = [left, self.goal(right)];
        if !self.annotations.kept {
            return Goal::and(sides);
        }
        // A variable that both sides consume comes from a call before them.
        let (of_left, of_right) = self.annotations.channels[first..].split_at(second - first);
        let mirrored = |&(var, flow): &(Var, Flow)| (var, flow.opposite());
        let own = of_right.iter().filter(|mark| !of_left.contains(mark)).copied();
        let own = own.chain(of_left.iter().filter(|mark| !of_right.contains(mark)).map(mirrored));
        let shared = sides[0].vars().and(&sides[1].vars());
        let channels: Vec<_> = own.filter(|&(var, _)| shared.contains(var)).collect();
        self.fork(&channels, sides, span)
    }

    /// Takes the marks, from `first` on, whose variables are among `vars`.
    fn claim(&mut self, first: usize, vars: &VarSet) -> Vec<(Var, Flow)> {
        self.annotations.channels.extract_if(first.., |(var, _)| vars.contains(*var)).collect()
    }

    /// Two processes, with the channels as the second sees them.
    fn fork(&self, channels: &[(Var, Flow)], sides: [Goal; 2], span: &Span) -> Goal {
        let list = |wanted: Flow| {
            let vars = channels.iter().filter(|&&(_, flow)| flow == wanted).map(|&(var, _)| Term::Var(var));
            vars.fold(Term::Const(Word::NIL), |list, var| Term::Compound(Word::CONS, [var, list].into()))
        };
        let (control, args) = match channels {
            [] => (Control::Parallel, Vec::new()),
            _ => (Control::Coroutine, vec![list(Flow::Input), list(Flow::Output)]),
        };
        let builtin =
            Builtin::named(control.name(), args.len() + 2).expect("each kind of fork is a built-in");
        Goal::Meta(MetaCall { call: BuiltinCall { builtin, args, span: span.clone() }, goals: sides.into() })
    }
}

impl Program {
    /// Whether two clauses differ only in the order of their calls and the names of their variables.
    fn is_reordering(&self, a: &Clause, b: &Clause) -> bool {
        let calls = |clause: &Clause| clause.body.conjuncts().iter().map(|it| self.quote_goal(it)).collect();
        let (left, mut right): (Vec<Word>, Vec<Word>) = (calls(a), calls(b));
        let mut renaming = Renaming { dictionary: &self.dictionary, pairs: Vec::new() };
        left.len() == right.len()
            && renaming.equate(self.quote(a)[0], self.quote(b)[0])
            && renaming.equate_in_any_order(&left, &mut right)
    }
}

/// A one-to-one map between the variables of two clauses.
struct Renaming<'d> {
    dictionary: &'d Dictionary,
    pairs: Vec<(Word, Word)>,
}

impl Renaming<'_> {
    fn equate(&mut self, a: Word, b: Word) -> bool {
        if self.dictionary.is_ground(a) {
            return a == b;
        }
        if let (Some((f, xs)), Some((g, ys))) =
            (self.dictionary.as_compound(a), self.dictionary.as_compound(b))
        {
            return f == g && xs.len() == ys.len() && xs.iter().zip(ys).all(|(&x, &y)| self.equate(x, y));
        }
        let fits = self.pairs.iter().all(|&(x, y)| (x == a) == (y == b));
        self.pairs.push((a, b));
        fits && a.as_variable().is_some() && b.as_variable().is_some()
    }

    fn equate_in_any_order(&mut self, left: &[Word], right: &mut [Word]) -> bool {
        let Some((&first, rest)) = left.split_first() else { return true };
        let known = self.pairs.len();
        (0..right.len()).any(|at| {
            // Equal calls are interchangeable, so only the first of them is tried.
            if right[..at].contains(&right[at]) {
                return false;
            }
            self.pairs.truncate(known);
            right.swap(0, at);
            let found = self.equate(first, right[0]) && self.equate_in_any_order(rest, &mut right[1..]);
            right.swap(0, at);
            found
        })
    }
}
