//! What an explanation shows of implications, which the query has turned into copies of predicates.

use super::{Labels, Prover};
use crate::program::{Atom, Clause, Goal, Plumbing, PredId, RULE, VarSet};
use crate::reference::{Alternatives, Judge, Matches, Partial, Source, Tuple, Wanted, unbound};
use crate::report::Result;
use crate::term::{Term, Word};

/// Whether a literal has no text: it only leads to the rows and clauses that a world has.
pub fn is_hidden(literal: &Goal) -> bool {
    literal.place().is_some_and(|span| span.text().is_empty())
}

impl Labels<'_> {
    /// What a literal's own clause assumes for it, if anything.
    pub fn assumptions(self, literal: &Goal, clause: &Clause, values: &[Word]) -> Option<String> {
        let (program, d, mut tokens) = (self.0, &self.0.dictionary, Vec::new());
        // A world that was known before the run belongs to the predicate that is called.
        let mut callees = Vec::new();
        literal.walk(&mut |goal| callees.extend(if let Goal::Call(atom) = goal { Some(atom) } else { None }));
        for (span, assumed) in program.hypotheses.resolved.get(&clause.head.predicate).into_iter().flatten() {
            let matters = |token: &Word| {
                let token = d.as_callable(*token).map(|(functor, args)| (functor, args.to_vec()));
                token.is_some_and(|token| {
                    callees
                        .iter()
                        .any(|it| span.contains(&it.span) && program[it.predicate].world.contains(&token))
                })
            };
            tokens.extend(program.tokens(*assumed).unwrap_or_default().into_iter().filter(matters));
        }
        // Any other is a variable, which an earlier literal has made from another.
        let (mut steps, mut wanted) = (Vec::new(), literal.vars());
        clause.body.walk(&mut |goal| steps.extend(as_assume(goal)));
        literal
            .walk(&mut |goal| wanted = wanted.minus(&VarSet::of(as_assume(goal).map(|[.., larger]| larger))));
        for [assumed, world, larger] in steps.into_iter().rev() {
            if wanted.covers(larger) {
                wanted.insert_term(world);
                tokens.extend(
                    program
                        .tokens(assumed.instantiate(d, &mut |var| values[var.index()]))
                        .unwrap_or_default(),
                );
            }
        }
        let mut seen = hashbrown::HashSet::new();
        tokens.retain(|&token| seen.insert(token));
        let texts: Vec<String> = tokens.into_iter().map(|token| self.token(token)).collect();
        (!texts.is_empty())
            .then(|| if texts.len() == 1 { texts.concat() } else { format!("({})", texts.join(", ")) })
    }

    fn token(self, token: Word) -> String {
        let (program, d) = (self.0, &self.0.dictionary);
        let Some((functor, args)) = d.as_callable(token) else { return self.term(token, &|_| None) };
        match program.hypotheses.written(functor) {
            Some(clause) => {
                let mut values: Tuple = unbound(clause.variables.len());
                for (parameter, &value) in clause.head.args.iter().rev().zip(args.iter().rev()) {
                    parameter.each_var(&mut |var| {
                        values[var.index()] = if d.is_ground(value) { value } else { values[var.index()] }
                    });
                }
                format!("({})", self.clause(clause, &values))
            }
            None if d.name(functor.name) == RULE => {
                format!("(a clause for {}/{})", program.show(args[0]), program.show(args[1]))
            }
            None => self.term(token, &|_| None),
        }
    }
}

fn as_assume(goal: &Goal) -> Option<&[Term; 3]> {
    match goal {
        Goal::Builtin(call) if Plumbing::of_call(call) == Some(Plumbing::Assume) => call.args.first_chunk(),
        _ => None,
    }
}

/// The written clauses that a call may use in its world, each with its head unified.
pub fn clauses_for<'q>(
    prover: &mut Prover<'_, 'q>,
    id: PredId,
    args: &[Word],
) -> Result<Vec<(&'q Clause, Partial<'q>)>> {
    let (cx, mut clauses) = (prover.cx, Vec::new());
    for clause in &cx.program[id].clauses {
        let Some(start) = Partial::of_call(cx, clause, args) else { continue };
        if !clause.span.text().is_empty() {
            clauses.push((&**clause, start));
            continue;
        }
        let (mut matches, mut calls) = (Matches::new(start), Calls { prover, made: Vec::new() });
        while matches.next(cx, &mut calls)?.is_some() {}
        for (id, args) in calls.made.into_iter().filter(|(id, _)| !cx.is_library(*id)) {
            clauses.extend(clauses_for(prover, id, &args)?);
        }
    }
    Ok(clauses)
}

/// Notes each call, and lets it fail.
struct Calls<'a, 'c, 'q> {
    prover: &'a mut Prover<'c, 'q>,
    made: Vec<(PredId, Tuple)>,
}

impl<'q> Source<'q> for Calls<'_, '_, 'q> {
    fn facts(
        &mut self,
        _: &'q Goal,
        atom: &'q Atom,
        args: &[Word],
        _: &Partial<'q>,
    ) -> Result<Alternatives<'q>> {
        self.made.push((atom.predicate, args.into()));
        Ok(Box::new(std::iter::empty()))
    }
}

impl<'q> Judge<'q> for Calls<'_, '_, 'q> {
    fn solutions(&mut self, goal: &'q Goal, values: &[Word], wanted: Wanted) -> Result<Vec<Tuple>> {
        self.prover.solutions(goal, values, wanted)
    }
}
