//! The steps of a proof that need no choice: each leaves a sequent that is equivalent to the last.

use super::solver::Solver;
use super::sorts::Sort;
use super::{Closure, Prover, Sequent, Source};
use crate::theory::formula::{is_variable, size, variables};
use crate::theory::{Atom, Conjunction, Literal};

const MOST_ROUNDS: usize = 6;
/// How many atoms are unfolded in one sequent or one denial, since what looks like progress may have no end.
const MOST_UNFOLDINGS: usize = 24;
const MOST_LITERALS: usize = 64;

/// Which lemmas are applied forwards.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lemmas {
    /// Those that add no atom of a defined relation, and so cannot get in the way of an induction.
    Simplifying,
    All,
}

/// What was drawn from hypotheses and lemmas, as denials.
pub type Uses = Vec<(Source, Option<Conjunction>)>;

impl Prover<'_> {
    /// Draws consequences, and fails if they show the sequent to be contradictory.
    pub(super) fn saturate(
        &self,
        sequent: &mut Sequent,
        lemmas: Lemmas,
        uses: &mut Uses,
    ) -> Result<(), Closure> {
        let mut allowance = MOST_UNFOLDINGS;
        for round in 0..MOST_ROUNDS {
            self.unfold_premises(&mut sequent.assumed, &mut allowance)?;
            let has_changed = self.reduce_denials(&mut sequent.assumed, uses)?;
            if !self.theory.spend(4 * sequent.assumed.literals.len() as u64) || round + 1 == MOST_ROUNDS {
                break;
            }
            let has_grown =
                self.apply_rules(sequent, if round < 3 { lemmas } else { Lemmas::Simplifying }, uses);
            if !has_changed && !has_grown {
                return Ok(());
            }
        }
        self.simplify(&mut sequent.assumed)
    }

    fn simplify(&self, assumed: &mut Conjunction) -> Result<(), Closure> {
        *assumed = self.theory.simplify(std::mem::take(assumed)).ok_or(Closure::Identity)?;
        Ok(())
    }

    /// Writes beside each premise what it implies, if only one clause can have given it.
    fn unfold_premises(&self, assumed: &mut Conjunction, allowance: &mut usize) -> Result<(), Closure> {
        self.simplify(assumed)?;
        let mut at = 0;
        while let Some(literal) = assumed.literals.get(at) {
            let atom = literal.as_atom().filter(|atom| !atom.is_unfolded);
            let unfolded = atom.and_then(|atom| self.theory.unfold(atom).map(|cases| (atom, cases)));
            match unfolded {
                Some((atom, cases)) if cases.is_empty() => return Err(Closure::Completion(atom.clone())),
                Some((atom, mut cases))
                    if cases.len() == 1 && *allowance > 0 && self.theory.is_progress(atom, &cases) =>
                {
                    *assumed = with_case(assumed, at, cases.remove(0));
                    (*allowance, at) = (*allowance - 1, 0);
                    self.simplify(assumed)?;
                }
                _ => at += 1,
            }
        }
        self.merge_values(assumed)
    }

    /// An expression has one value.
    fn merge_values(&self, assumed: &mut Conjunction) -> Result<(), Closure> {
        let values: Vec<&Atom> = assumed.atoms().filter(|atom| self.theory.is_evaluation(atom)).collect();
        let same = |(at, a): (usize, &&Atom)| {
            values[..at].iter().find(|b| b.args[1] == a.args[1]).map(|b| Literal::Equal(a.args[0], b.args[0]))
        };
        let equations: Vec<Literal> = values.iter().enumerate().filter_map(same).collect();
        if equations.is_empty() {
            return Ok(());
        }
        assumed.literals.extend(equations);
        self.simplify(assumed)
    }

    /// Drops from each denial what is known to hold, and unfolds what is left. True if anything changed.
    fn reduce_denials(&self, assumed: &mut Conjunction, uses: &mut Uses) -> Result<bool, Closure> {
        let mut solver = Solver::new(self, assumed);
        if self.has_arithmetic && solver.arithmetic().is_contradictory() {
            return Err(Closure::Arithmetic);
        }
        let mut reduced = Conjunction { locals: assumed.locals.clone(), literals: Vec::new() };
        for literal in &assumed.literals {
            let Literal::Not(denial) = literal else {
                reduced.literals.push(literal.clone());
                continue;
            };
            let left = self.trimmed(denial, &mut solver);
            uses.extend(solver.used.drain(..).map(|source| (source, None)));
            match left {
                Some(left) if left.literals.is_empty() => return Err(Closure::Follows(denial.clone())),
                Some(left) => {
                    let left = self.with_values_named(left, &solver, &mut reduced);
                    reduced.literals.extend(self.unfolded(left).into_iter().map(Literal::Not));
                }
                None => {}
            }
        }
        let has_changed = reduced.literals != assumed.literals;
        *assumed = reduced;
        self.simplify(assumed).map(|()| has_changed)
    }

    /// The denial without the parts that hold, or `None` if it says nothing since some part is false.
    fn trimmed(&self, denial: &Conjunction, solver: &mut Solver) -> Option<Conjunction> {
        let (mut left, parts) = (Conjunction::default(), denial.components(self.theory.dictionary));
        let count = parts.len();
        for part in parts {
            if count > 1 && solver.refutes(&part) {
                return None;
            }
            let holds = match &part.literals[..] {
                [Literal::Not(inner)] if count > 1 && part.locals.is_empty() => solver.refutes(inner),
                _ => solver.proves(&part),
            };
            if !holds {
                left.locals.extend(part.locals);
                left.literals.extend(part.literals);
            }
        }
        Some(if left.literals.len() == denial.literals.len() { denial.clone() } else { left })
    }

    /// An integer expression always has a value, so `V is E` can move from a denial to the premises.
    fn with_values_named(
        &self,
        mut denial: Conjunction,
        solver: &Solver,
        premises: &mut Conjunction,
    ) -> Conjunction {
        let d = self.theory.dictionary;
        let is_total = |atom: &Atom, locals: &[_]| {
            self.theory.is_evaluation(atom)
                && locals.contains(&atom.args[0])
                && !variables(&atom.args[1..], d).iter().any(|it| locals.contains(it))
                && solver.arithmetic().sorts.of(atom.args[1]) >= Sort::Whole
        };
        while let Some(at) =
            denial.literals.iter().position(|it| it.as_atom().is_some_and(|it| is_total(it, &denial.locals)))
        {
            let (local, value) = (denial.literals[at].terms()[0], self.theory.fresh());
            denial.locals.retain(|it| *it != local);
            denial = denial.map(&mut |term| crate::theory::formula::substitute(term, &[(local, value)], d));
            premises.locals.push(value);
            premises.literals.push(denial.literals.remove(at));
        }
        denial
    }

    /// Denials that together are equivalent to this one, in which no atom has a value to take apart.
    fn unfolded(&self, denial: Conjunction) -> Vec<Conjunction> {
        let (mut pending, mut done, mut allowance) = (vec![denial], Vec::new(), MOST_UNFOLDINGS);
        while let Some(denial) = pending.pop() {
            let step = denial
                .literals
                .iter()
                .enumerate()
                .find_map(|(at, it)| Some((at, self.harmless_cases(it.as_atom()?, &denial)?)));
            match step.filter(|(_, cases)| cases.len() <= allowance) {
                Some((at, cases)) => {
                    allowance -= cases.len();
                    pending.extend(
                        cases
                            .into_iter()
                            .rev()
                            .filter_map(|case| self.theory.simplify(denial.replacing(at, case))),
                    );
                }
                None => done.push(denial),
            }
        }
        done
    }

    /// The cases of an atom, unless choosing a recursive one would mean guessing at a variable's form.
    fn harmless_cases(&self, atom: &Atom, denial: &Conjunction) -> Option<Vec<Conjunction>> {
        let cases = self.theory.unfold(atom)?;
        let is_guess = |literal: &Literal| match literal {
            Literal::Equal(variable, term) => term.is_compound() && !denial.locals.contains(variable),
            _ => false,
        };
        let guesses = |case: &Conjunction| {
            case.atoms().any(|call| self.theory.is_recursive_call(atom, call))
                && case.literals.iter().any(is_guess)
        };
        let is_table = cases.len() > 4 && atom.args.iter().any(|&arg| is_variable(arg));
        (self.theory.is_progress(atom, &cases) && !is_table && !cases.iter().any(guesses)).then_some(cases)
    }

    /// Adds instances of the hypotheses, the assumed denials and the lemmas. True if any was new.
    fn apply_rules(&self, sequent: &mut Sequent, lemmas: Lemmas, uses: &mut Uses) -> bool {
        let (d, mut solver, mut added) =
            (self.theory.dictionary, Solver::new(self, &sequent.assumed), Vec::new());
        let hypotheses =
            sequent.hypotheses.iter().enumerate().map(|(at, it)| (Some(Source::Hypothesis(at)), &**it));
        let assumed = sequent.assumed.negations().filter(|it| !it.locals.is_empty()).map(|it| (None, it));
        let known = self.lemmas.iter().enumerate().filter(|(_, it)| self.is_applied(&it.denial, lemmas));
        for (source, rule) in
            hypotheses.chain(assumed).chain(known.map(|(at, it)| (Some(Source::Lemma(at)), &it.denial)))
        {
            let is_lemma = matches!(source, Some(Source::Lemma(_)));
            let mut instances = if is_lemma && rule.atoms().next().is_none() {
                vec![rule.clone()]
            } else {
                solver.instances(rule)
            };
            let forwards = instances.len();
            if source.is_none() || (is_lemma && lemmas == Lemmas::All) {
                instances.extend(solver.contrapositives(rule));
                instances.extend(solver.witnesses(rule));
            }
            for (at, instance) in instances.iter().enumerate() {
                let Some(instance) = self.theory.simplify(self.theory.rename(instance)) else { continue };
                let (count, mut shown) = (added.len(), Some(instance.clone()));
                for denial in self.unfolded(instance) {
                    let is_open = denial.atoms().any(|atom| self.is_unmatched(atom, &denial));
                    self.theory.spend((sequent.assumed.literals.len() + added.len()) as u64);
                    let Some(left) = self.trimmed(&denial, &mut solver) else { continue };
                    let is_conditional = left.atoms().any(|atom| !self.theory[atom.relation].is_primitive());
                    let is_wanted = match source {
                        Some(Source::Hypothesis(_)) => true,
                        Some(Source::Lemma(_)) if lemmas == Lemmas::Simplifying => !is_conditional,
                        _ if left.negations().next().is_none()
                            && left.literals.iter().any(|it| matches!(it, Literal::Equal(..))) =>
                        {
                            false
                        }
                        None if at >= forwards || left.literals.len() == 1 => true,
                        _ => !is_open,
                    };
                    let is_new = !added.iter().any(|it: &Conjunction| it.canonical(d) == left.canonical(d));
                    if is_wanted
                        && is_new
                        && sequent.assumed.literals.len() + added.len() < MOST_LITERALS
                        && !solver.refutes(&left)
                    {
                        added.push(left);
                    }
                }
                uses.extend(source.filter(|_| added.len() > count).map(|source| (source, shown.take())));
            }
        }
        uses.extend(solver.used.drain(..).map(|source| (source, None)));
        let has_grown = !added.is_empty();
        sequent.assumed.literals.extend(added.into_iter().map(Literal::Not));
        has_grown
    }

    /// Whether an atom of a denial still has a variable that a premise would have to supply.
    fn is_unmatched(&self, atom: &Atom, denial: &Conjunction) -> bool {
        !self.theory[atom.relation].is_primitive()
            && variables(&atom.args, self.theory.dictionary).iter().any(|it| denial.locals.contains(it))
    }

    fn is_applied(&self, lemma: &Conjunction, lemmas: Lemmas) -> bool {
        let d = self.theory.dictionary;
        let mut conclusions = lemma
            .negations()
            .flat_map(Conjunction::atoms)
            .filter(|it| !self.theory[it.relation].is_primitive());
        // A lemma that makes its own premise larger would never stop, and serves better backwards.
        let grows = |new: &Atom| {
            let old = lemma.atoms().filter(|old| old.relation == new.relation).map(|old| size(&old.args, d));
            old.max().is_some_and(|old| old < size(&new.args, d))
        };
        if lemmas == Lemmas::All { !conclusions.any(grows) } else { conclusions.next().is_none() }
    }
}

/// The sequent in which the premise `at` was given by one case of its definition.
pub fn with_case(assumed: &Conjunction, at: usize, mut case: Conjunction) -> Conjunction {
    let unfolded = assumed.literals[at].as_atom().map(|atom| Atom { is_unfolded: true, ..atom.clone() });
    case.literals.splice(0..0, unfolded.map(Literal::Atom));
    assumed.replacing(at, case)
}
