//! First-order formulas, in the one normal form that everything here works on.
//!
//! A formula is an existentially quantified conjunction of atoms, equations and negations of such
//! conjunctions. That is enough: `all(X, P implies Q ; R)` is `\+ some(X, (P, \+ Q, \+ R))`. A clause's
//! body, a claim's negation, a lemma and an induction hypothesis all have this form.
//!
//! Terms are words with numbered variables. No quantifier binds a variable that is already in scope, so
//! substitution never captures; whoever moves a formula into another renames it first.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::RelationId;
use crate::reference::Tuple;
use crate::term::{Dictionary, Word};

/// Sizes are counted no further than this.
pub const HUGE: usize = 400;

/// Variables, without repeats, in the order of their first appearance.
pub type Variables = SmallVec<[Word; 8]>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Conjunction {
    /// The variables that it quantifies.
    pub locals: Variables,
    pub literals: Vec<Literal>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Atom(Atom),
    Equal(Word, Word),
    Not(Conjunction),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub relation: RelationId,
    pub args: Tuple,
    /// Bit `k` says that it has a lower proof than the atom on which induction number `k` is done.
    pub below: u16,
    /// Whether what its definition says of it has been written beside it.
    pub is_unfolded: bool,
}

impl Atom {
    pub fn new(relation: RelationId, args: Tuple) -> Self {
        Self { relation, args, below: 0, is_unfolded: false }
    }

    /// Whether it is the same atom, whatever is known of its proof.
    pub fn is(&self, other: &Atom) -> bool {
        self.relation == other.relation && self.args == other.args
    }

    pub fn map(&self, change: impl FnMut(Word) -> Word) -> Atom {
        Atom { args: self.args.iter().copied().map(change).collect(), ..*self }
    }
}

impl Literal {
    /// The negation of a literal whose variables are all free.
    pub fn negated(self) -> Literal {
        Literal::Not(Conjunction::of(vec![self]))
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        if let Literal::Atom(atom) = self { Some(atom) } else { None }
    }

    pub fn as_negation(&self) -> Option<&Conjunction> {
        if let Literal::Not(inner) = self { Some(inner) } else { None }
    }

    /// With `change` applied to each argument, at any depth.
    pub fn map(&self, change: &mut dyn FnMut(Word) -> Word) -> Literal {
        match self {
            Literal::Atom(atom) => Literal::Atom(atom.map(change)),
            Literal::Equal(a, b) => Literal::Equal(change(*a), change(*b)),
            Literal::Not(inner) => Literal::Not(inner.map(change)),
        }
    }

    /// Visits this literal and every literal within it.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Literal)) {
        visit(self);
        self.as_negation().into_iter().flat_map(|it| &it.literals).for_each(|it| it.walk(visit));
    }

    /// The arguments of an atom or the sides of an equation.
    pub fn terms(&self) -> Tuple {
        match self {
            Literal::Atom(atom) => atom.args.clone(),
            Literal::Equal(a, b) => Tuple::from_slice(&[*a, *b]),
            Literal::Not(_) => Tuple::new(),
        }
    }

    pub fn free(&self, d: &Dictionary) -> Variables {
        self.as_negation().map_or_else(|| variables(&self.terms(), d), |inner| inner.free(d))
    }

    pub fn mentions(&self, variable: Word, d: &Dictionary) -> bool {
        match self {
            Literal::Atom(atom) => atom.args.iter().any(|&arg| contains(arg, variable, d)),
            Literal::Equal(a, b) => contains(*a, variable, d) || contains(*b, variable, d),
            Literal::Not(inner) => inner.literals.iter().any(|it| it.mentions(variable, d)),
        }
    }
}

impl Conjunction {
    /// These literals, with no quantifier.
    pub fn of(literals: Vec<Literal>) -> Self {
        Self { locals: Variables::new(), literals }
    }

    /// These literals, with every variable quantified that is not `outer`.
    pub fn closed(literals: Vec<Literal>, outer: impl Fn(Word) -> bool, d: &Dictionary) -> Self {
        let mut locals = free_in(&literals, d);
        locals.retain(|&mut variable| !outer(variable));
        Self { locals, literals }
    }

    pub fn atoms(&self) -> impl Iterator<Item = &Atom> + Clone {
        self.literals.iter().filter_map(Literal::as_atom)
    }

    pub fn negations(&self) -> impl Iterator<Item = &Conjunction> + Clone {
        self.literals.iter().filter_map(Literal::as_negation)
    }

    pub fn free(&self, d: &Dictionary) -> Variables {
        let mut free = free_in(&self.literals, d);
        free.retain(|variable| !self.locals.contains(variable));
        free
    }

    /// `change` must leave the quantified variables alone.
    pub fn map(&self, change: &mut dyn FnMut(Word) -> Word) -> Self {
        Self {
            locals: self.locals.clone(),
            literals: self.literals.iter().map(|it| it.map(change)).collect(),
        }
    }

    /// With another conjunction in the place of the literal `at`.
    pub fn replacing(&self, at: usize, Conjunction { locals, literals }: Conjunction) -> Self {
        let mut whole = self.clone();
        whole.locals.extend(locals);
        whole.literals.splice(at..=at, literals);
        whole
    }

    /// With a `fresh` variable for each that is quantified, and with free variables replaced as in `scope`.
    pub fn renamed(
        &self,
        scope: &mut Vec<(Word, Word)>,
        fresh: &mut dyn FnMut() -> Word,
        d: &Dictionary,
    ) -> Self {
        let outer = scope.len();
        scope.extend(self.locals.iter().map(|&local| (local, fresh())));
        let mut literals = Vec::with_capacity(self.literals.len());
        for literal in &self.literals {
            literals.push(match literal {
                Literal::Not(inner) => Literal::Not(inner.renamed(scope, fresh, d)),
                other => other.map(&mut |term| substitute(term, scope, d)),
            });
        }
        Self { locals: scope.drain(outer..).map(|(_, new)| new).collect(), literals }
    }

    /// The same for all formulas that differ only in the names of quantified variables.
    pub fn canonical(&self, d: &Dictionary) -> Self {
        const FIRST: u32 = 1 << 26;
        let mut numbers = (FIRST..).map(Word::variable);
        self.tidied(d).renamed(&mut Vec::new(), &mut || numbers.next().unwrap_or_default(), d)
    }

    fn tidied(&self, d: &Dictionary) -> Self {
        let tidy = |literal: &Literal| {
            literal.as_negation().map_or_else(|| literal.clone(), |it| Literal::Not(it.tidied(d)))
        };
        Self::closed(self.literals.iter().map(tidy).collect(), |variable| !self.locals.contains(&variable), d)
    }

    /// The most conjunctions that it can be cut into so that no two share a quantified variable.
    pub fn components(&self, d: &Dictionary) -> Vec<Conjunction> {
        let is_outer = |variable| !self.locals.contains(&variable);
        let mut groups: Vec<(Variables, Vec<usize>)> = Vec::new();
        for (at, literal) in self.literals.iter().enumerate() {
            let (mut locals, mut members) = (literal.free(d), vec![at]);
            locals.retain(|&mut variable| !is_outer(variable));
            let own = locals.clone();
            for (more, others) in
                groups.extract_if(.., |(others, _)| others.iter().any(|it| own.contains(it)))
            {
                locals.extend(more);
                members.extend(others);
            }
            members.sort_unstable();
            groups.push((locals, members));
        }
        groups.sort_by_key(|(_, members)| members[0]);
        let literals =
            |members: Vec<usize>| members.into_iter().map(|at| self.literals[at].clone()).collect();
        groups.into_iter().map(|(_, members)| Self::closed(literals(members), is_outer, d)).collect()
    }
}

pub fn is_variable(term: Word) -> bool {
    term.as_variable().is_some()
}

pub fn variables(terms: &[Word], d: &Dictionary) -> Variables {
    fn collect(term: Word, found: &mut Variables, d: &Dictionary) {
        if is_variable(term) && !found.contains(&term) {
            found.push(term);
        }
        d.as_open_compound(term)
            .into_iter()
            .flat_map(|(_, args)| args)
            .for_each(|&arg| collect(arg, found, d));
    }
    let mut found = Variables::new();
    terms.iter().for_each(|&term| collect(term, &mut found, d));
    found
}

pub fn free_in<'a>(literals: impl IntoIterator<Item = &'a Literal>, d: &Dictionary) -> Variables {
    variables(&literals.into_iter().flat_map(|literal| literal.free(d)).collect::<Vec<_>>(), d)
}

/// Whether `part`, which is not ground, is `term` or lies within it.
pub fn contains(term: Word, part: Word, d: &Dictionary) -> bool {
    term == part
        || d.as_open_compound(term).is_some_and(|(_, args)| args.iter().any(|&arg| contains(arg, part, d)))
}

/// Replaces, all at once, the first of each pair by the second. A later pair hides an earlier one. Nothing
/// within a ground term is replaced.
pub fn substitute(term: Word, pairs: &[(Word, Word)], d: &Dictionary) -> Word {
    if let Some(&(_, new)) = pairs.iter().rfind(|(old, _)| *old == term) {
        return new;
    }
    let Some((name, args)) = d.as_open_compound(term) else { return term };
    let changed: Tuple = args.iter().map(|&arg| substitute(arg, pairs, d)).collect();
    if *changed == *args { term } else { d.compound(name, &changed) }
}

/// How many symbols the terms have, up to [`HUGE`].
pub fn size(terms: &[Word], d: &Dictionary) -> usize {
    let (mut pending, mut count) = (SmallVec::<[Word; 16]>::from_slice(terms), 0);
    while let Some(term) = pending.pop().filter(|_| count < HUGE) {
        count += 1;
        pending.extend(d.as_compound(term).into_iter().flat_map(|(_, args)| args).copied());
    }
    count
}

/// The term's outermost symbol with a `fresh` variable for each argument.
pub fn outline(term: Word, mut fresh: impl FnMut() -> Word, d: &Dictionary) -> Word {
    let rebuilt =
        |(name, args): (Word, &[Word])| d.compound(name, &args.iter().map(|_| fresh()).collect::<Tuple>());
    d.as_compound(term).map_or(term, rebuilt)
}

/// Whether the outermost symbols of two terms already show that they cannot be equal.
pub fn clash(a: Word, b: Word, d: &Dictionary) -> bool {
    match (d.as_compound(a), d.as_compound(b)) {
        (Some((f, xs)), Some((g, ys))) => f != g || xs.len() != ys.len(),
        _ => a != b && !is_variable(a) && !is_variable(b),
    }
}

/// Extends `values` so that `pattern` becomes `term`. The variables of the two may have the same numbers.
pub fn matches(pattern: Word, term: Word, values: &mut HashMap<Word, Word>, d: &Dictionary) -> bool {
    if is_variable(pattern) {
        return *values.entry(pattern).or_insert(term) == term;
    }
    match (d.as_open_compound(pattern), d.as_compound(term)) {
        (Some((_, xs)), Some((_, ys))) if !clash(pattern, term, d) => {
            xs.iter().zip(ys).all(|(&x, &y)| matches(x, y, values, d))
        }
        _ => pattern == term,
    }
}
