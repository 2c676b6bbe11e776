//! Terms as they stand in clauses.

use std::sync::Arc;

use super::{Dictionary, Word};

/// A variable of a clause, numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

impl Var {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A name and an arity, which together identify a predicate or a stored relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Functor {
    pub name: Word,
    pub arity: usize,
}

/// A term of a clause. Ground parts are words, so a long list of data is a leaf, and the depth of what
/// remains is bounded by the reader.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Var(Var),
    Const(Word),
    /// A name and arguments, of which at least one holds a variable.
    Compound(Word, Arc<[Term]>),
}

impl Term {
    /// Builds `name(args…)`, as a constant if it is ground.
    pub fn compound(name: Word, args: Vec<Term>, dictionary: &Dictionary) -> Term {
        match args.iter().map(Term::as_const).collect::<Option<Vec<Word>>>() {
            Some(words) => Term::Const(dictionary.compound(name, &words)),
            None => Term::Compound(name, args.into()),
        }
    }

    /// The variables with these numbers.
    pub fn variables(numbers: std::ops::Range<usize>) -> Vec<Term> {
        numbers.map(|number| Term::Var(Var(number as u32))).collect()
    }

    /// The term for a word, whose variable `n` becomes the variable `base + n`.
    pub fn of_word(word: Word, base: u32, dictionary: &Dictionary) -> Term {
        match dictionary.as_open_compound(word) {
            Some((name, args)) => crate::run::with_deep_stack(|| {
                Term::Compound(name, args.iter().map(|&arg| Term::of_word(arg, base, dictionary)).collect())
            }),
            None => word.as_variable().map_or(Term::Const(word), |number| Term::Var(Var(base + number))),
        }
    }

    pub fn as_const(&self) -> Option<Word> {
        match *self {
            Term::Const(word) => Some(word),
            _ => None,
        }
    }

    /// The name and arguments of a compound term, ground or not.
    pub fn as_compound(&self, dictionary: &Dictionary) -> Option<(Word, Arc<[Term]>)> {
        match self {
            Term::Var(_) => None,
            Term::Const(word) => {
                let (name, args) = dictionary.as_compound(*word)?;
                Some((name, args.iter().copied().map(Term::Const).collect()))
            }
            Term::Compound(name, args) => Some((*name, args.clone())),
        }
    }

    /// Visits every occurrence of a variable, from the left.
    pub fn each_var(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Term::Var(var) => visit(*var),
            Term::Const(_) => {}
            Term::Compound(_, args) => args.iter().for_each(|arg| arg.each_var(visit)),
        }
    }

    /// The term with another in the place of each variable. Those must hold variables too.
    pub fn map_vars(&self, value: &mut impl FnMut(Var) -> Term) -> Term {
        match self {
            Term::Var(var) => value(*var),
            Term::Const(_) => self.clone(),
            Term::Compound(name, args) => {
                Term::Compound(*name, args.iter().map(|arg| arg.map_vars(value)).collect())
            }
        }
    }

    /// The word for this term when each variable is given a word.
    pub fn instantiate(&self, dictionary: &Dictionary, value: &mut impl FnMut(Var) -> Word) -> Word {
        match self {
            Term::Var(var) => value(*var),
            Term::Const(word) => *word,
            Term::Compound(name, args) => {
                let args: Vec<Word> = args.iter().map(|arg| arg.instantiate(dictionary, value)).collect();
                dictionary.compound(*name, &args)
            }
        }
    }
}
