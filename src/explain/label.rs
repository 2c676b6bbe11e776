//! Atoms and literals as text, with the names that the program gives its variables.

use crate::program::{Clause, Goal, Plumbing, PredId, Program, Query};
use crate::syntax::{Style, write_term_naming};
use crate::term::{Functor, Term, Var, Word};

/// A term is shown up to this many of its parts, and `...` stands for the rest.
const MOST_PARTS: usize = 200;

#[derive(Clone, Copy)]
pub struct Labels<'a>(pub &'a Program);

/// The value of each variable of a clause.
type Values<'a> = &'a dyn Fn(Var) -> Word;
/// The name of an unbound variable, if it has one.
type Names<'a> = &'a dyn Fn(u32) -> Option<String>;

impl Labels<'_> {
    pub fn term(self, word: Word, names: Names) -> String {
        let (mut text, word) = (String::new(), self.abridge(word, &mut { MOST_PARTS }));
        write_term_naming(word, &self.0.dictionary, &self.0.operators, Style::Quoted, names, &mut text);
        text
    }

    pub fn atom(self, id: PredId, args: &[Word]) -> String {
        let Functor { name, arity } = self.0[id].known_as();
        self.term(self.0.dictionary.compound(name, &args[..arity]), &|_| None)
    }

    /// An atom or, of the goal's predicate, an answer.
    pub fn fact(self, query: &Query, id: PredId, args: &[Word]) -> String {
        if id == query.goal {
            format!("the answer {}", self.answer(query, args))
        } else {
            self.atom(id, args)
        }
    }

    /// An answer of the goal, as `X = 1, Y = bob`.
    pub fn answer(self, query: &Query, args: &[Word]) -> String {
        let binding = |(name, at): &(String, Option<usize>)| {
            Some(format!("{name} = {}", self.term(args[(*at)?], &|_| None)))
        };
        let bindings: Vec<String> = query.header.iter().filter_map(binding).collect();
        if bindings.is_empty() { "true".to_owned() } else { bindings.join(", ") }
    }

    pub fn goal(self, goal: &Goal, values: Values, names: Names) -> String {
        match goal {
            Goal::And(goals) if goals.iter().any(|goal| Plumbing::of(goal) == Some(Plumbing::Assume)) => {
                let text = |word| self.term(self.filled(word, values), names);
                self.0.quote_conjuncts(goals).into_iter().map(text).collect::<Vec<_>>().join(", ")
            }
            Goal::And(goals) if !goals.is_empty() => {
                goals.iter().map(|goal| self.conjunct(goal, values, names)).collect::<Vec<_>>().join(", ")
            }
            Goal::Not(it) => format!("\\+ {}", self.conjunct(&it.goal, values, names)),
            _ => self.term(self.word(goal, values), names),
        }
    }

    /// As `goal`, in brackets if it has parts.
    pub fn conjunct(self, goal: &Goal, values: Values, names: Names) -> String {
        let has_parts =
            matches!(goal, Goal::And(_) | Goal::Or(_) | Goal::If(_)) && goal.children().next().is_some();
        let text = self.goal(goal, values, names);
        if has_parts { format!("({text})") } else { text }
    }

    /// A part of a clause whose variables have these values.
    pub fn instance(self, goal: &Goal, clause: &Clause, values: &[Word]) -> String {
        self.goal(goal, &|var| values[var.index()], &|number| name_in(clause, values, number))
    }

    /// A whole clause whose variables have these values.
    pub fn clause(self, clause: &Clause, values: &[Word]) -> String {
        let head = self.instance(&Goal::Call(clause.head.clone()), clause, values);
        match clause.body.conjuncts() {
            [] => head,
            _ => format!("{head} :- {}", self.instance(&clause.body, clause, values)),
        }
    }

    fn word(self, goal: &Goal, values: Values) -> Word {
        let dictionary = &self.0.dictionary;
        let mut word = self.0.quote_goal(goal);
        // Quoting lists the variables that do not group, which a reader can see without being told.
        if matches!(goal, Goal::Aggregate(it) if it.groups.is_some())
            && let Some((name, &[what, quantified, result])) = dictionary.as_compound(word)
            && let Some((_, &[_, inner])) = dictionary.as_compound(quantified)
        {
            word = dictionary.compound(name, &[what, inner, result]);
        }
        self.filled(word, values)
    }

    fn filled(self, word: Word, values: Values) -> Word {
        let dictionary = &self.0.dictionary;
        Term::of_word(word, 0, dictionary).instantiate(dictionary, &mut |var| values(var))
    }

    fn abridge(self, word: Word, allowed: &mut usize) -> Word {
        let dictionary = &self.0.dictionary;
        let Some((name, args)) = dictionary.as_compound(word) else { return word };
        if *allowed == 0 {
            return dictionary.text("...");
        }
        *allowed -= 1;
        dictionary.compound(name, &args.iter().map(|&arg| self.abridge(arg, allowed)).collect::<Vec<_>>())
    }
}

/// The name of the first variable of a clause whose value is the unbound variable `number`.
fn name_in(clause: &Clause, values: &[Word], number: u32) -> Option<String> {
    let mut holders =
        clause.variables.iter().zip(values).filter(|(_, value)| **value == Word::variable(number));
    holders.next().map(|(variable, _)| variable.name().to_owned())
}
