//! Names that modules and assumptions bring, which must be known before any clause is lowered.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{Block, Part, atom, substitute};
use crate::builtin::{Builtin, Meaning};
use crate::program::mistake::Mistake;
use crate::program::module::Import;
use crate::program::script::check_name;
use crate::program::{Author, BuiltinCall, Clause, Goal, PredId, Predicate, Program, Script, VarSet};
use crate::report::{Diagnostic, SourceFile, Span, closest};
use crate::syntax::{Kind, Node};
use crate::term::{Dictionary, Functor, Term, Var, Word};

/// The constructs whose arguments may be goals.
const CONSTRUCTS: [&str; 16] = [
    ",",
    ";",
    "->",
    "*->",
    "\\+",
    "not",
    "once",
    "ignore",
    "forall",
    "findall",
    "aggregate_all",
    "aggregate",
    "catch",
    "^",
    "::",
    "//",
];

/// One of the things that an implication assumes.
pub struct Assumed<'n> {
    pub node: &'n Node,
    /// The fact or the module, or the head of the clause.
    pub head: &'n Node,
    pub body: Option<&'n Node>,
    pub quantified: VarSet,
}

/// Takes an assumption apart, from the left.
pub fn each_assumed<'n>(node: &'n Node, d: &Dictionary) -> Vec<Assumed<'n>> {
    let (mut pending, mut parts) = (vec![(node, VarSet::default())], Vec::new());
    while let Some((node, quantified)) = pending.pop() {
        match (node.shape(d), node.as_list()) {
            (_, Some(items)) => pending.extend(items.iter().rev().map(|item| (item, quantified.clone()))),
            (Some(("true", [])), _) => {}
            (Some((",", [first, rest])), _) => {
                pending.extend([(rest, quantified.clone()), (first, quantified)])
            }
            (Some(("all", [bound, inner])), _) if !matches!(inner.kind, Kind::Var(_)) => {
                pending.push((inner, quantified.or(&VarSet::of(&bound.to_term(d).ok()))));
            }
            (Some((":-", [head, body])), _) => {
                parts.push(Assumed { node, head, body: Some(body), quantified })
            }
            _ => parts.push(Assumed { node, head: node, body: None, quantified }),
        }
    }
    parts
}

/// Adds the heads of what a goal assumes, and the other terms in it.
fn survey<'n>(goal: &'n Node, d: &Dictionary, heads: &mut Vec<Assumed<'n>>, others: &mut Vec<&'n Node>) {
    match goal.shape(d) {
        Some(("=>", [assumed, conclusion])) => {
            for part in each_assumed(assumed, d) {
                others.extend(part.head.children());
                part.body.inspect(|body| survey(body, d, heads, others));
                heads.push(part);
            }
            survey(conclusion, d, heads, others);
        }
        Some((name, args)) if CONSTRUCTS.contains(&name) => {
            args.iter().for_each(|arg| survey(arg, d, heads, others))
        }
        _ => others.push(goal),
    }
}

impl Program {
    /// Enters the modules of a script, whose definitions have been declared.
    pub(in crate::program) fn declare_modules(&mut self, script: &Script, found: &mut Vec<Diagnostic>) {
        let falsity = self
            .add(Predicate::new(Functor { name: self.dictionary.text("false"), arity: 0 }, Author::System));
        let quotes = |span: &Span| span.text().contains("=>");
        let hypotheses = Arc::make_mut(&mut self.hypotheses);
        hypotheses.falsity = Some(falsity);
        hypotheses.is_quoted = script.definitions.iter().flat_map(|it| &it.facts.spans).any(quotes);
        hypotheses.blocks.extend(script.modules.iter().map(|module| (module.functor, Block::default())));
        for definition in &script.definitions {
            let Some((token, shown)) = definition.module else { continue };
            let predicate =
                self.user.remove(&definition.functor).expect("every definition has been declared");
            let hidden = &mut self.predicates[predicate.index()];
            (hidden.author, hidden.shown) = (Author::System, Some(shown));
            self.declare_assumable(shown);
            Arc::make_mut(&mut self.hypotheses)
                .parts
                .entry(shown)
                .or_default()
                .push(Part { token, predicate });
        }
        let is_empty = |functor| {
            !script.definitions.iter().any(|it| it.module.is_some_and(|(token, _)| token == functor))
        };
        let empty = script.modules.iter().filter(|module| is_empty(module.functor));
        found.extend(
            empty.map(|module| Mistake::EmptyModule(self.show(module.functor.name)).at(&module.span)),
        );
        for Import { module, term, span } in &script.imports {
            let functor =
                term.as_compound(&self.dictionary).map(|(name, args)| Functor { name, arity: args.len() });
            let functor = functor.or(term.as_const().map(|name| Functor { name, arity: 0 }));
            found.extend(
                functor
                    .filter(|&it| !self.hypotheses.is_block(it))
                    .map(|it| self.no_module(it, true).at(span)),
            );
            let hypotheses = Arc::make_mut(&mut self.hypotheses);
            hypotheses.is_open |= functor.is_none();
            match module {
                Some(module) => hypotheses.blocks.entry(*module).or_default().imports.push(term.clone()),
                None => hypotheses.file_imports.push((span.file().clone(), term.clone())),
            }
        }
    }

    /// Declares the predicates that some goals assume something about, and that nothing else defines. One
    /// that the goals never use is most likely a misspelt module.
    pub(in crate::program) fn declare_assumed<'n>(
        &mut self,
        goals: impl Iterator<Item = &'n Node> + Clone,
        found: &mut Vec<Diagnostic>,
    ) {
        if !goals.clone().any(|goal| goal.span.text().contains("=>")) {
            return;
        }
        let (d, mut heads, mut others, mut used) =
            (self.dictionary.clone(), Vec::new(), Vec::new(), HashSet::new());
        goals.for_each(|goal| survey(goal, &d, &mut heads, &mut others));
        while let Some(node) = others.pop() {
            used.extend(node.functor());
            others.extend(node.children());
        }
        for Assumed { head, body, .. } in heads {
            let Some(functor) = head.functor().filter(|&it| self.is_token(it)) else { continue };
            let is_module = |it: &Functor| it.name == functor.name;
            let is_used = used.contains(&functor)
                || (!self.hypotheses.blocks.keys().any(is_module)
                    && used.iter().any(|it| it.name == functor.name && it.arity < functor.arity));
            if self.assumable(functor).is_some() || (body.is_none() && self.hypotheses.is_block(functor)) {
                continue;
            } else if let Err(reserved) = check_name(&d, functor, &head.span) {
                found.push(reserved);
            } else if is_used || body.is_some() || self.shapeless.contains(&functor.name) {
                self.declare_assumable(functor);
            } else {
                found.push(self.no_module(functor, false).at(&head.span));
            }
        }
    }

    /// The predicate that a clause with this head would add to.
    pub(in crate::program) fn assumable(&self, functor: Functor) -> Option<PredId> {
        self.user.get(&functor).copied().or(self.hypotheses.falsity.filter(|&id| self[id].functor == functor))
    }

    /// Where the library or a built-in has the name, that is what it means until something is assumed.
    fn declare_assumable(&mut self, functor: Functor) {
        if self.assumable(functor).is_some() {
            return;
        }
        let (id, args) = (self.predicate_for(functor, Author::User), Term::variables(0..functor.arity));
        let builtin = Builtin::named(self.dictionary.name(functor.name), functor.arity)
            .filter(|it| !matches!(it.meaning, Meaning::Meta { .. }));
        let builtin = builtin.map(|builtin| {
            Goal::Builtin(BuiltinCall { builtin, args: args.clone(), span: Span::generated("") })
        });
        if let Some(usual) =
            builtin.or(self.library_predicate(functor).map(|it| Goal::Call(atom(it, args.clone()))))
        {
            let predicate = &mut self.predicates[id.index()];
            (predicate.author, predicate.clauses) =
                (Author::System, vec![Arc::new(Clause::bridge(id, args, usual))]);
            Arc::make_mut(&mut self.hypotheses).shadows.insert(id);
        }
    }

    fn no_module(&self, Functor { name, arity }: Functor, is_import: bool) -> Mistake {
        let modules = || {
            self.hypotheses.blocks.iter().filter(|(_, it)| it.written.is_none()).map(|(functor, _)| functor)
        };
        if let Some(other) = modules().find(|it| it.name == name) {
            return Mistake::WrongParameters { name: self.show(name), given: arity, taken: other.arity };
        }
        let known = modules().chain(self.user.keys().filter(|_| !is_import));
        let similar =
            closest(self.dictionary.name(name), known.clone().map(|it| self.dictionary.name(it.name)));
        let similar = known
            .filter(|it| Some(self.dictionary.name(it.name)) == similar)
            .min_by_key(|it| it.arity != arity);
        let similar = similar.map(|it| format!("{}/{}", self.show(it.name), it.arity));
        match is_import {
            true => Mistake::UnknownModule { name: self.show(name), similar },
            false => Mistake::UnknownAssumption { name: self.show(name), arity, similar },
        }
    }

    /// What the body of a clause imports, given the predicate and the arguments of its head.
    pub(in crate::program) fn imports(&self, id: PredId, head: &[Term], file: &Arc<SourceFile>) -> Vec<Term> {
        let parts = self[id].shown.map_or(&[][..], |shown| self.hypotheses.parts(shown));
        let Some(part) = parts.iter().find(|part| part.predicate == id) else {
            return self.file_imports(file);
        };
        let parameter = |var: Var| Some(head[head.len() - part.token.arity + var.index()].clone());
        self.hypotheses.blocks[&part.token]
            .imports
            .iter()
            .map(|token| substitute(token, &parameter, self))
            .collect()
    }

    pub(in crate::program) fn file_imports(&self, file: &Arc<SourceFile>) -> Vec<Term> {
        let own = self.hypotheses.file_imports.iter().filter(|(other, _)| Arc::ptr_eq(file, other));
        own.map(|(_, token)| token.clone()).collect()
    }

    /// Enters a written clause for `shown`, whose head ends in the arguments of the token.
    pub(in crate::program) fn add_written(&mut self, token: Functor, shown: Functor, mut clause: Clause) {
        if self.hypotheses.is_block(token) {
            return;
        }
        let hidden =
            Predicate::new(Functor { name: token.name, arity: clause.head.args.len() }, Author::System);
        let predicate = self.add(Predicate { shown: Some(shown), ..hidden });
        clause.head.predicate = predicate;
        let (clause, hypotheses) = (Arc::new(clause), Arc::make_mut(&mut self.hypotheses));
        self.predicates[predicate.index()].clauses.push(clause.clone());
        hypotheses.blocks.insert(token, Block { imports: Vec::new(), written: Some(clause) });
        hypotheses.parts.entry(shown).or_default().push(Part { token, predicate });
    }

    /// Makes a constraint a clause of `false/0`.
    pub(in crate::program) fn add_constraint(&mut self, mut clause: Clause) {
        let falsity = self.hypotheses.falsity.expect("linking declares it");
        clause.each_form(&mut |form| (form.head.predicate, form.head.args) = (falsity, Vec::new()));
        self.predicates[falsity.index()].clauses.push(Arc::new(clause));
    }
}

/// The conjunction of some tokens.
pub(in crate::program) fn conjunction(tokens: Vec<Term>, d: &Dictionary) -> Term {
    tokens
        .into_iter()
        .rev()
        .reduce(|rest, first| Term::compound(Word::COMMA, vec![first, rest], d))
        .unwrap_or(Term::Const(d.text("true")))
}
