//! Substitutions and unification with the occurs check (Clark 1979, 1.3).
//!
//! A term is a word of the dictionary, with numbered variables. Equal parts of a term are one word, so a
//! small term can stand for a huge tree; every walk remembers the parts that it has seen.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::run::with_deep_stack;
use crate::term::{Dictionary, Term, Word};

/// The arguments of an atom, or the values of the variables of a clause.
pub type Tuple = SmallVec<[Word; 4]>;

#[derive(Clone)]
pub struct Substitution<'d> {
    dictionary: &'d Dictionary,
    /// By variable; [`Word::VACANT`] while it is unbound.
    values: SmallVec<[Word; 8]>,
    /// The bound variables, in the order of their binding.
    trail: SmallVec<[u32; 8]>,
}

/// A state that a substitution can go back to.
#[derive(Clone, Copy)]
pub struct Mark {
    variables: usize,
    bound: usize,
}

impl<'d> Substitution<'d> {
    /// The empty substitution on the variables `0..variables`.
    pub fn new(dictionary: &'d Dictionary, variables: usize) -> Self {
        Self { dictionary, values: SmallVec::from_elem(Word::VACANT, variables), trail: SmallVec::new() }
    }

    /// Gives the first variables these values, whose own variables are renamed apart.
    pub fn of(dictionary: &'d Dictionary, values: &[Word]) -> Self {
        let mut substitution = Self::new(dictionary, values.len());
        substitution.unify_apart(&unbound(values.len()), values);
        substitution
    }

    /// Adds variables, and returns the number of the first.
    pub fn fresh(&mut self, count: usize) -> u32 {
        let base = self.values.len();
        self.values.resize(base + count, Word::VACANT);
        base as u32
    }

    /// How many variables there are.
    pub fn variables(&self) -> u32 {
        self.values.len() as u32
    }

    /// Whether it binds nothing.
    pub fn is_empty(&self) -> bool {
        self.trail.is_empty()
    }

    /// Whether it has bound, since `mark`, a variable whose number is less than `limit`.
    pub fn binds_below(&self, limit: u32, mark: Mark) -> bool {
        self.trail[mark.bound..].iter().any(|&variable| variable < limit)
    }

    pub fn mark(&self) -> Mark {
        Mark { variables: self.values.len(), bound: self.trail.len() }
    }

    pub fn undo(&mut self, mark: Mark) {
        self.trail[mark.bound..].iter().for_each(|&variable| self.values[variable as usize] = Word::VACANT);
        self.trail.truncate(mark.bound);
        self.values.truncate(mark.variables);
    }

    /// Follows the bindings of a variable, but not those within a compound term.
    pub fn walk(&self, mut word: Word) -> Word {
        while let Some(variable) = word.as_variable()
            && self.values[variable as usize] != Word::VACANT
        {
            word = self.values[variable as usize];
        }
        word
    }

    /// The value of a variable, with the substitution applied throughout.
    pub fn value(&self, variable: u32) -> Word {
        self.instance(Word::variable(variable))
    }

    /// A term with the substitution applied throughout.
    pub fn instance(&self, word: Word) -> Word {
        let word = self.walk(word);
        if word.is_compound() { self.resolve(word, &mut HashMap::new()) } else { word }
    }

    fn resolve(&self, word: Word, seen: &mut HashMap<Word, Word>) -> Word {
        rebuild(self.dictionary, self.walk(word), seen, |part, seen| self.resolve(part, seen))
    }

    /// The instance of a term of a clause whose variables start at `base`.
    pub fn apply(&self, term: &Term, base: u32) -> Word {
        term.instantiate(self.dictionary, &mut |var| self.value(base + var.0))
    }

    pub fn apply_all(&self, terms: &[Term], base: u32) -> Tuple {
        terms.iter().map(|term| self.apply(term, base)).collect()
    }

    /// Unifies pair by pair, as far as both go. After a failure the caller must undo.
    pub fn unify(&mut self, left: &[Word], right: &[Word]) -> bool {
        left.iter().zip(right).all(|(&a, &b)| self.unify_terms(a, b, &mut None))
    }

    /// As [`unify`](Self::unify), with new variables in place of those of `tuple`.
    pub fn unify_apart(&mut self, args: &[Word], tuple: &[Word]) -> bool {
        if tuple.iter().all(|&word| self.dictionary.is_ground(word)) {
            return self.unify(args, tuple);
        }
        let renamed = rename(self.dictionary, tuple, || Word::variable(self.fresh(1)));
        self.unify(args, &renamed)
    }

    fn unify_terms(&mut self, a: Word, b: Word, seen: &mut Option<HashSet<(Word, Word)>>) -> bool {
        let (dictionary, a, b) = (self.dictionary, self.walk(a), self.walk(b));
        match (a.as_variable(), b.as_variable()) {
            _ if a == b => true,
            // The younger variable is bound, so that the older keeps its name.
            (Some(x), Some(y)) => self.bind(x.max(y), Word::variable(x.min(y))),
            (Some(x), None) => self.bind(x, b),
            (None, Some(y)) => self.bind(y, a),
            _ if dictionary.is_ground(a) && dictionary.is_ground(b) => false,
            _ => match (dictionary.as_compound(a), dictionary.as_compound(b)) {
                (Some((f, xs)), Some((g, ys))) if f == g && xs.len() == ys.len() => {
                    !seen.get_or_insert_default().insert((a, b))
                        || with_deep_stack(|| xs.iter().zip(ys).all(|(&x, &y)| self.unify_terms(x, y, seen)))
                }
                _ => false,
            },
        }
    }

    fn bind(&mut self, variable: u32, value: Word) -> bool {
        if value.is_compound() && self.occurs(variable, value) {
            return false;
        }
        self.values[variable as usize] = value;
        self.trail.push(variable);
        true
    }

    fn occurs(&self, variable: u32, within: Word) -> bool {
        let (mut pending, mut seen) = (Tuple::from_slice(&[within]), HashSet::new());
        while let Some(word) = pending.pop().map(|word| self.walk(word)) {
            if word == Word::variable(variable) {
                return true;
            } else if !self.dictionary.is_ground(word) && word.is_compound() && seen.insert(word) {
                pending.extend(self.dictionary.as_compound(word).into_iter().flat_map(|it| it.1).copied());
            }
        }
        false
    }
}

/// A compound term that holds variables, with `change` applied to its arguments; any other word as it is.
fn rebuild(
    dictionary: &Dictionary,
    word: Word,
    seen: &mut HashMap<Word, Word>,
    mut change: impl FnMut(Word, &mut HashMap<Word, Word>) -> Word,
) -> Word {
    let Some((name, parts)) = dictionary.as_open_compound(word) else {
        return word;
    };
    if let Some(&known) = seen.get(&word) {
        return known;
    }
    let parts: Tuple = with_deep_stack(|| parts.iter().map(|&part| change(part, seen)).collect());
    *seen.entry(word).or_insert(dictionary.compound(name, &parts))
}

/// Replaces each distinct variable, from the left, by the next that `fresh` gives.
fn rename(dictionary: &Dictionary, words: &[Word], mut fresh: impl FnMut() -> Word) -> Tuple {
    fn visit(
        d: &Dictionary,
        word: Word,
        seen: &mut HashMap<Word, Word>,
        fresh: &mut dyn FnMut() -> Word,
    ) -> Word {
        match word.as_variable() {
            Some(_) => *seen.entry(word).or_insert_with(fresh),
            None => rebuild(d, word, seen, |part, seen| visit(d, part, seen, fresh)),
        }
    }
    let mut seen = HashMap::new();
    words.iter().map(|&word| visit(dictionary, word, &mut seen, &mut fresh)).collect()
}

/// Distinct variables.
pub fn unbound(count: usize) -> Tuple {
    (0..count as u32).map(Word::variable).collect()
}

/// Numbers the variables from 0 in order of appearance, so that variants become equal.
pub fn canonical(dictionary: &Dictionary, words: &[Word]) -> Tuple {
    if words.iter().all(|&word| dictionary.is_ground(word)) {
        return Tuple::from_slice(words);
    }
    let mut count = 0;
    rename(dictionary, words, || {
        count += 1;
        Word::variable(count - 1)
    })
}

/// Whether `specific` is an instance of `general`, as far as both go. They share no variables.
pub fn subsumes(dictionary: &Dictionary, general: &[Word], specific: &[Word]) -> bool {
    let mut pending: SmallVec<[(Word, Word); 8]> =
        general.iter().copied().zip(specific.iter().copied()).collect();
    let mut matched = HashMap::new();
    while let Some((pattern, word)) = pending.pop() {
        let fits = if dictionary.is_ground(pattern) {
            pattern == word
        } else if let Some(earlier) = matched.insert(pattern, word) {
            earlier == word
        } else {
            match (dictionary.as_compound(pattern), dictionary.as_compound(word)) {
                (None, _) => true,
                (Some((f, xs)), Some((g, ys))) if f == g && xs.len() == ys.len() => {
                    pending.extend(xs.iter().copied().zip(ys.iter().copied()));
                    true
                }
                _ => false,
            }
        };
        if !fits {
            return false;
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variable_does_not_unify_with_a_term_that_holds_it() {
        let dictionary = Dictionary::default();
        let [x, y] = [0, 1].map(Word::variable);
        let f = |arg| dictionary.compound(dictionary.text("f"), &[arg]);
        assert!(Substitution::new(&dictionary, 2).unify(&[x], &[f(y)]));
        assert!(!Substitution::new(&dictionary, 2).unify(&[x, y], &[f(y), f(x)]));
    }

    #[test]
    fn a_repeated_variable_subsumes_only_equal_terms() {
        let dictionary = Dictionary::default();
        let [x, y] = [0, 1].map(Word::variable);
        assert!(subsumes(&dictionary, &[x, y], &[y, y]));
        assert!(!subsumes(&dictionary, &[x, x], &[x, y]));
        assert!(!subsumes(&dictionary, &[Word::NIL], &[x]));
    }

    #[test]
    fn terms_of_great_depth_and_much_sharing_take_linear_time() {
        let dictionary = Dictionary::default();
        let double = |word, _| dictionary.compound(Word::MINUS, &[word, word]);
        let [open, closed] = [Word::variable(0), Word::NIL].map(|leaf| (0..50_000).fold(leaf, double));
        let mut substitution = Substitution::new(&dictionary, 2);
        assert!(substitution.unify(&[Word::variable(1), open], &[open, closed]));
        assert_eq!(substitution.value(1), closed);
        assert!(subsumes(&dictionary, &[open], &[closed]));
    }
}
