//! Claims and specifications (Clark 1979, chapter 4), as clauses that succeed for their counterexamples.
//!
//! A `spec` of a predicate that has no clauses defines it. A `spec` of one that has clauses is a claim
//! about them: each must hold when every such predicate is read as its specification (4.5).

use std::sync::Arc;

use hashbrown::HashMap;

use super::formula::{Translation, make_plain};
use super::link::report;
use super::lower::Lowering;
use super::mistake::Mistake;
use super::script::{Consult, Rule, head_functor};
use super::{Atom, Author, Clause, Goal, Negation, PredId, Predicate, Program, Query, Script, VarSet};
use crate::report::{Diagnostic, Result, Span};
use crate::syntax::{Kind, Node, Sentence, Variable};
use crate::term::{Dictionary, Functor, Term, Word};

/// Up to this many facts of a predicate are checked one by one, so that a wrong one is named by its place.
const MOST_NAMED_FACTS: usize = 100;

/// A `claim` or a `spec`, as it was read.
#[derive(Clone, Debug)]
pub struct Statement {
    subject: Subject,
    /// For a claim, the head holds the free variables and the body is the negated formula.
    rule: Rule,
    warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug, PartialEq)]
enum Subject {
    Claim(String),
    Spec(Functor),
}

/// What one row of a verification is about.
pub struct Claim {
    pub name: String,
    pub obligations: Vec<Obligation>,
}

pub struct Obligation {
    /// Succeeds for the counterexamples. The head holds the variables that are free in the claim.
    pub denial: Clause,
    /// For a specification, the clause or the facts that should follow from it.
    pub about: Option<String>,
}

impl Consult<'_> {
    pub(super) fn claim(
        &mut self,
        node: &Node,
        variables: Vec<Variable>,
        d: &Dictionary,
    ) -> Result<(), Diagnostic> {
        let (expected, example) =
            ("a name, and a formula in brackets", ":- claim(closed, (p(X), q(X) implies r(X))).");
        let wrong = || Mistake::Malformed { expected, example }.at(&node.span);
        let Some((_, [name, formula])) = node.as_callable() else { return Err(wrong()) };
        name.to_term(d).ok().and_then(|name| name.as_const()).ok_or_else(wrong)?;
        let subject = Subject::Claim(name.as_text(d).unwrap_or(name.span.text()).to_owned());
        if self.script.statements.iter().any(|it| it.subject == subject) {
            let error = Diagnostic::error(format!("there is already a claim named {}", name.span.text()));
            return Err(error.at(&name.span).with_remedy("give each claim a name of its own"));
        }
        let mut translation = Translation::new(d, variables);
        let body = translation.goal(formula, false)?;
        let asserted = translation.negated.iter().map(|var| &translation.variables[var.index()]);
        let warning = |it: &Variable| {
            Diagnostic::warning("`_` is universally quantified, so this is claimed for every value")
                .at(&it.span)
                .with_remedy("if one value will do, write some([X], ...) around the atom")
        };
        let warnings = asserted.filter(|it| it.name() == "_").map(warning).collect();
        let free = translation.free.iter().map(|var| Node { kind: Kind::Var(var), span: node.span.clone() });
        let head = Node { kind: Kind::Compound(Word::NIL, free.collect()), span: formula.span.clone() };
        self.script.statements.push(Statement::new(subject, head, body, translation, warnings, node));
        Ok(())
    }

    pub(super) fn spec(
        &mut self,
        node: &Node,
        variables: Vec<Variable>,
        d: &Dictionary,
    ) -> Result<(), Diagnostic> {
        let (expected, example) =
            ("an atom, `iff` and a formula, in brackets", ":- spec((p(X) iff q(X), r(X))).");
        let wrong = || Mistake::Malformed { expected, example }.at(&node.span);
        let Some((_, [equivalence])) = node.as_callable() else { return Err(wrong()) };
        let Some(("iff", [head, formula])) = equivalence.shape(d) else { return Err(wrong()) };
        let functor = head_functor(head)?;
        self.script.define(functor, &head.span)?;
        let subject = Subject::Spec(functor);
        if self.script.statements.iter().any(|it| it.subject == subject && may_overlap(&it.rule.head, head)) {
            let error = Diagnostic::error("an earlier spec already covers some of these atoms");
            return Err(error.at(&head.span).with_remedy("join the two formulas in one spec"));
        }
        let mut translation = Translation::new(d, variables);
        let (mut body, mut warnings) = (translation.goal(formula, true)?, Vec::new());
        let parameters = VarSet::of(&head.to_term(d).ok());
        for var in translation.free.minus(&parameters).iter() {
            let variable = &translation.variables[var.index()];
            if variable.name() != "_" {
                let name = variable.name();
                let warning = Diagnostic::warning(format!("{name} is not quantified, and is read as `some`"));
                warnings.push(
                    warning
                        .at(&variable.span)
                        .with_remedy(format!("write some([{name}], ...) or all([{name}], ...)")),
                );
                body = translation.anchored(body, var);
            }
        }
        self.script.statements.push(Statement::new(subject, head.clone(), body, translation, warnings, node));
        Ok(())
    }
}

/// False if the two terms surely have no common instance.
fn may_overlap(a: &Node, b: &Node) -> bool {
    match (&a.kind, &b.kind) {
        (Kind::Var(_), _) | (_, Kind::Var(_)) => true,
        (Kind::Const(x), Kind::Const(y)) => x == y,
        (Kind::Compound(f, xs), Kind::Compound(g, ys)) => {
            f == g && xs.len() == ys.len() && xs.iter().zip(ys).all(|(x, y)| may_overlap(x, y))
        }
        (Kind::List(xs, x_tail), Kind::List(ys, y_tail)) => {
            let tails_fit = match xs.len().cmp(&ys.len()) {
                std::cmp::Ordering::Less => x_tail.as_const().is_none(),
                std::cmp::Ordering::Equal => may_overlap(x_tail, y_tail),
                std::cmp::Ordering::Greater => y_tail.as_const().is_none(),
            };
            tails_fit && xs.iter().zip(ys).all(|(x, y)| may_overlap(x, y))
        }
        _ => false,
    }
}

impl Statement {
    fn new(
        subject: Subject,
        head: Node,
        body: Node,
        translation: Translation,
        warnings: Vec<Diagnostic>,
        whole: &Node,
    ) -> Self {
        // A variable that occurs once is no mistake in a formula.
        let variables =
            translation.variables.into_iter().map(|it| Variable { occurrences: 2, ..it }).collect();
        let rule = Rule {
            head,
            body: Sentence { node: body, variables },
            span: whole.span.clone(),
            orderings: Vec::new(),
        };
        Self { subject, rule, warnings }
    }

    fn lower(&self, program: &mut Program, id: PredId, found: &mut Vec<Diagnostic>) -> Clause {
        found.extend(self.warnings.iter().cloned());
        let mut clause = Lowering::new(program, Author::User, &self.rule.body, found).rule(id, &self.rule);
        make_plain(&mut clause.body);
        clause
    }
}

impl Program {
    /// Gives the predicate its specification as clauses, if it has nothing else.
    pub(super) fn define_by_spec(&mut self, id: PredId, script: &Script, found: &mut Vec<Diagnostic>) {
        if self[id].author == Author::User && self[id].clauses.is_empty() && !self[id].stored {
            self.add_specs(id, script, found);
        }
    }

    fn add_specs(&mut self, id: PredId, script: &Script, found: &mut Vec<Diagnostic>) {
        let subject = Subject::Spec(self[id].functor);
        for statement in script.statements.iter().filter(|it| it.subject == subject) {
            let clause = statement.lower(self, id, found);
            let predicate = &mut self.predicates[id.index()];
            predicate.clauses.push(Arc::new(clause));
            predicate.is_specification = true;
        }
    }

    /// The claims of the script in their order, and the program with the specifications that they call.
    pub fn with_claims(
        &self,
        script: &Script,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(Program, Vec<Claim>)> {
        let (mut program, mut found, mut claims) = (self.clone(), Vec::new(), Vec::new());
        let specs = program.add_specified_copies(script, &mut found);
        for statement in &script.statements {
            match &statement.subject {
                Subject::Claim(name) => {
                    let denial = statement.lower(&mut program, PredId(0), &mut found);
                    claims.push(Claim {
                        name: name.clone(),
                        obligations: vec![Obligation { denial, about: None }],
                    });
                }
                Subject::Spec(functor) => {
                    let (id, name) =
                        (self.user[functor], format!("spec({})", self.label(self.user[functor])));
                    if specs.contains_key(&id) && claims.iter().all(|claim| claim.name != name) {
                        claims.push(Claim {
                            name,
                            obligations: program.consequences(id, script, &specs, &statement.rule.span),
                        });
                    }
                }
            }
        }
        report(found, warnings)?;
        Ok((program, claims))
    }

    /// For each predicate that has both clauses and a specification, adds one that has the latter alone.
    fn add_specified_copies(
        &mut self,
        script: &Script,
        found: &mut Vec<Diagnostic>,
    ) -> HashMap<PredId, PredId> {
        let mut copies = HashMap::new();
        for statement in &script.statements {
            if let Subject::Spec(functor) = statement.subject
                && let id = self.user[&functor]
                && !self[id].is_specification
                && !copies.contains_key(&id)
            {
                copies.insert(id, self.add(Predicate::new(functor, Author::System)));
                self.add_specs(copies[&id], script, found);
            }
        }
        for copy in copies.values() {
            let clauses = self.predicates[copy.index()].clauses.iter_mut();
            clauses.for_each(|clause| redirect(&mut Arc::make_mut(clause).body, &copies));
        }
        copies
    }

    /// For the facts and each clause of a predicate: its body holds and its head does not.
    fn consequences(
        &mut self,
        id: PredId,
        script: &Script,
        specs: &HashMap<PredId, PredId>,
        span: &Span,
    ) -> Vec<Obligation> {
        let Functor { arity, .. } = self[id].functor;
        let facts = script
            .definition(self[id].functor)
            .map(|it| &it.facts)
            .filter(|it| it.spans.len() <= MOST_NAMED_FACTS);
        let facts = facts.iter().flat_map(|it| {
            it.spans
                .iter()
                .enumerate()
                .map(|(at, span)| Clause::fact(id, &it.words[at * arity..][..arity], span))
        });
        let described = |clause: Clause| {
            let text = clause.span.text().split_whitespace().collect::<Vec<_>>().join(" ");
            let about = format!("the clause `{text}` at {}", clause.span);
            (clause, about)
        };
        let mut stated: Vec<_> =
            facts.chain(self[id].clauses.iter().map(|it| (**it).clone())).map(described).collect();
        if self[id].stored {
            let rows =
                self.add(Predicate { stored: true, ..Predicate::new(self[id].functor, Author::System) });
            let mut clause = self.general_call(rows);
            let names = (1..=clause.variables.len()).map(|number| Span::generated(&format!("Arg{number}")));
            clause.variables = names.map(|span| Variable { span, occurrences: 2 }).collect();
            stated.push((
                Clause { span: span.clone(), ..clause },
                format!("a stored fact of {}", self.label(id)),
            ));
        }
        let obligation = |(Clause { head, mut body, variables, span, .. }, about): (Clause, String)| {
            make_plain(&mut body);
            redirect(&mut body, specs);
            let (inputs, conclusion) =
                (VarSet::of(&head.args), Atom { predicate: specs[&id], ..head.clone() });
            // A variable that occurs once stays out of the head, since in `X \= f(_)` it means "for no value".
            let shared = body.visible_vars().filter(|var| variables[var.index()].occurrences > 1);
            let args = inputs.or(&shared).iter().map(Term::Var).collect();
            let fails = Negation { goal: Goal::Call(conclusion), inputs, span: head.span.clone() };
            let body = Goal::and([body, Goal::Not(Box::new(fails))]);
            let denial =
                Clause { head: Atom { args, ..head }, body, variables, ..Clause::fact(id, &[], &span) };
            Obligation { denial, about: Some(about) }
        };
        stated.into_iter().map(obligation).collect()
    }
}

fn redirect(goal: &mut Goal, targets: &HashMap<PredId, PredId>) {
    goal.walk_mut(&mut |goal| {
        if let Goal::Call(atom) = goal {
            atom.predicate = targets.get(&atom.predicate).copied().unwrap_or(atom.predicate);
        }
    });
}

impl Clause {
    /// The clause, with its head's arguments equated to `values` before the body runs.
    pub fn instance(&self, values: &[Word], dictionary: &Dictionary) -> Clause {
        let (mut clause, width) = (self.clone(), self.variables.len() as u32);
        let equations = self.head.args.iter().zip(values).map(|(arg, &value)| {
            Goal::builtin("=", [arg.clone(), Term::of_word(value, width, dictionary)], &self.span)
        });
        clause.body = Goal::and(equations.chain([clause.body]));
        let needed = clause.body.vars().iter().last().map_or(0, |last| last.0 + 1);
        (width..needed).for_each(|_| _ = super::scope::fresh(&mut clause.variables));
        clause
    }
}

impl Query {
    /// The query whose answers are the instances of a clause's head, whatever its predicate.
    pub fn of(program: &Program, mut clause: Clause) -> Query {
        let mut program = program.clone();
        clause.head.predicate =
            program.add(Predicate::new(Functor { name: Word::NIL, arity: 0 }, Author::System));
        let header = (0..clause.head.args.len()).map(|at| (String::new(), Some(at))).collect();
        Self::of_clause(program, clause, header)
    }
}

impl Program {
    /// The clause whose body calls a predicate, and whose head holds the same distinct variables.
    pub fn general_call(&self, predicate: PredId) -> Clause {
        let (mut variables, span) = (Vec::new(), Span::generated(&self.label(predicate)));
        let args = (0..self[predicate].functor.arity).map(|_| Term::Var(super::scope::fresh(&mut variables)));
        let head = Atom { predicate, args: args.collect(), span: span.clone() };
        Clause { body: Goal::Call(head.clone()), head, variables, ..Clause::fact(predicate, &[], &span) }
    }
}
