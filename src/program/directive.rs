//! Directives: `pred`, `input`, `include`, `dynamic`, `table` and `op`.

use std::path::PathBuf;
use std::sync::Arc;

use super::mistake::Mistake;
use super::script::Consult;
use crate::builtin::Aggregator;
use crate::report::{Diagnostic, Span, closest};
use crate::syntax::{Kind, Node, Sentence};
use crate::term::{Dictionary, Functor, Word};

/// What directives say about a predicate.
#[derive(Clone, Debug, Default)]
pub struct Declaration {
    /// From `pred`.
    pub columns: Option<Vec<Column>>,
    /// The same, as it was written.
    pub signature: Option<Node>,
    pub dynamic: bool,
    pub tabling: Option<Tabling>,
    /// The first directive.
    pub span: Option<Span>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub name: Option<String>,
    pub ty: Type,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Int,
    Float,
    Text,
    Date,
    Any,
    List(Box<Type>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tabling {
    /// Every answer is kept.
    All,
    /// Of the answers that agree on the other columns, only the least or greatest in `column` is kept.
    /// An answer with `null` there is dropped.
    Best { column: usize, aggregator: Aggregator },
}

/// `:- input(Name, Path, Options).`
#[derive(Clone, Debug)]
pub struct InputDirective {
    pub name: Option<String>,
    pub path: PathBuf,
    /// The name and value of each option, and its place.
    pub options: Vec<(Word, Word, Span)>,
    pub span: Span,
}

const DIRECTIVES: [&str; 15] = [
    "claim",
    "spec",
    "module",
    "end_module",
    "import",
    "functional",
    "function",
    "constructors",
    "pred",
    "input",
    "include",
    "dynamic",
    "table",
    "op",
    "discontiguous",
];

fn malformed(expected: &'static str, example: &'static str, node: &Node) -> Diagnostic {
    Mistake::Malformed { expected, example }.at(&node.span)
}

/// The members of `a, b` or of `[a, b]`.
fn members(node: &Node) -> Vec<&Node> {
    node.as_list().map_or_else(|| node.operands(Word::COMMA), |items| items.iter().collect())
}

impl Consult<'_> {
    pub fn directive(
        &mut self,
        Sentence { node, variables }: Sentence,
        d: &Dictionary,
    ) -> Result<(), Diagnostic> {
        let Some((name, args)) = node.shape(d) else {
            let example =
                if node.as_list().is_some() { ":- include('rules.pl')." } else { ":- dynamic p/1." };
            return Err(malformed("a directive", example, &node));
        };
        let mut each = |declare: fn(&mut Self, &Node, &Dictionary) -> Result<(), Diagnostic>| {
            args.iter().flat_map(members).try_for_each(|member| declare(self, member, d))
        };
        match (name, args) {
            ("pred", [_, ..]) => each(Self::pred),
            ("dynamic", [_, ..]) => each(Self::dynamic),
            ("table", [_, ..]) => each(Self::table),
            (",", _) => each(|consult, node, d| {
                consult.directive(Sentence { node: node.clone(), variables: Vec::new() }, d)
            }),
            ("input", _) => self.input(&node, args, d),
            ("op", _) => self.op(&node, d),
            ("module", [_, exports]) => {
                let is_op = |export: &&Node| matches!(export.shape(d), Some(("op", _)));
                members(exports).into_iter().filter(is_op).try_for_each(|op| self.op(op, d))
            }
            ("use_module" | "ensure_loaded", [what, ..])
                if matches!(what.shape(d), Some(("library", [_]))) =>
            {
                Ok(())
            }
            ("include" | "ensure_loaded" | "consult" | "use_module", _) => {
                match args.first().and_then(|path| path.as_text(d)) {
                    Some(path) => self.include(path, &node.span),
                    None => Err(malformed("the path of a program", ":- include('schema.pl').", &node)),
                }
            }
            ("initialization", [goal, ..]) => {
                self.query(Sentence { node: goal.clone(), variables });
                Ok(())
            }
            ("discontiguous" | "multifile" | "meta_predicate" | "style_check", _) => Ok(()),
            ("module", [module]) => self.open_module(module, &variables),
            ("end_module", [] | [_]) => self.close_module(&node),
            ("import", [_, ..]) => {
                args.iter().flat_map(members).try_for_each(|it| self.import(it, &variables, d))
            }
            ("functional", []) => {
                self.make_functional(&node.span);
                Ok(())
            }
            ("function", [_]) => each(|consult, node, _| {
                Arc::make_mut(&mut consult.script.functions).signatures.push(node.clone());
                Ok(())
            }),
            ("constructors", [list]) => {
                Arc::make_mut(&mut self.script.functions).constructors.push(list.clone());
                Ok(())
            }
            ("claim", _) => self.claim(&node, variables, d),
            ("spec", _) => self.spec(&node, variables, d),
            _ => {
                let similar = closest(name, DIRECTIVES).filter(|&similar| similar != name).map(str::to_owned);
                Err(Mistake::UnknownDirective { name: format!("{name}/{}", args.len()), similar }
                    .at(&node.span))
            }
        }
    }

    fn declaration(&mut self, functor: Functor, span: &Span) -> Result<&mut Declaration, Diagnostic> {
        let declaration = &mut self.script.define(functor, span)?.declaration;
        declaration.span.get_or_insert_with(|| span.clone());
        Ok(declaration)
    }

    fn dynamic(&mut self, node: &Node, d: &Dictionary) -> Result<(), Diagnostic> {
        let functor =
            indicator(node, d).ok_or_else(|| malformed("a name and an arity", ":- dynamic edge/2.", node))?;
        self.declaration(functor, &node.span)?.dynamic = true;
        Ok(())
    }

    fn table(&mut self, node: &Node, d: &Dictionary) -> Result<(), Diagnostic> {
        let wrong = |node| {
            malformed(
                "a predicate, with min or max in at most one column",
                ":- table path/2, dist(_, min).",
                node,
            )
        };
        let mut tabling = Tabling::All;
        let functor = match indicator(node, d) {
            Some(functor) => functor,
            None => {
                let (name, args) =
                    node.as_callable().filter(|(_, args)| !args.is_empty()).ok_or_else(|| wrong(node))?;
                for (column, arg) in args.iter().enumerate() {
                    tabling = match (&arg.kind, tabling) {
                        (Kind::Const(Word::MIN), Tabling::All) => {
                            Tabling::Best { column, aggregator: Aggregator::Min }
                        }
                        (Kind::Const(Word::MAX), Tabling::All) => {
                            Tabling::Best { column, aggregator: Aggregator::Max }
                        }
                        (Kind::Var(_), _) => tabling,
                        _ if matches!(arg.as_text(d), Some("index" | "+")) => tabling,
                        _ => return Err(wrong(arg)),
                    };
                }
                Functor { name, arity: args.len() }
            }
        };
        agree(&mut self.declaration(functor, &node.span)?.tabling, tabling, functor, node, d)
    }

    fn pred(&mut self, node: &Node, d: &Dictionary) -> Result<(), Diagnostic> {
        let wrong = || malformed("a predicate and its columns", ":- pred flight(from: text, km: int).", node);
        let (name, args) = node.as_callable().filter(|_| indicator(node, d).is_none()).ok_or_else(wrong)?;
        let mut columns: Vec<Column> = Vec::new();
        for arg in args {
            let (name, ty) = match arg.shape(d) {
                Some((":", [name, ty])) => (Some(name.as_text(d).ok_or_else(wrong)?.to_owned()), ty),
                _ => (None, arg),
            };
            if let Some(name) = name.as_ref().filter(|_| columns.iter().any(|column| column.name == name)) {
                return Err(Mistake::RepeatedColumn(name.clone()).at(&arg.span));
            }
            columns.push(Column { name, ty: column_type(ty, d) });
        }
        let functor = Functor { name, arity: args.len() };
        let declaration = self.declaration(functor, &node.span)?;
        declaration.signature.get_or_insert_with(|| node.clone());
        agree(&mut declaration.columns, columns, functor, node, d)
    }

    fn input(&mut self, node: &Node, args: &[Node], d: &Dictionary) -> Result<(), Diagnostic> {
        let wrong = |node| {
            malformed("a name, a path and options", ":- input(pay, 'pay.csv', [header(false)]).", node)
        };
        let text = |node| Node::as_text(node, d).ok_or_else(|| wrong(node));
        let (name, path, options) = match args {
            [path] => (None, path, None),
            [path, options] if options.as_list().is_some() => (None, path, options.as_list()),
            [name, path] => (Some(name), path, None),
            [name, path, options] => {
                (Some(name), path, Some(options.as_list().ok_or_else(|| wrong(options))?))
            }
            _ => return Err(wrong(node)),
        };
        let option = |option| match Node::as_callable(option) {
            Some((name, [value])) => {
                let value =
                    value.to_term(d).ok().and_then(|term| term.as_const()).ok_or_else(|| wrong(value))?;
                Ok((name, value, option.span.clone()))
            }
            _ => Err(wrong(option)),
        };
        let options = options.unwrap_or_default().iter().map(option).collect::<Result<_, _>>()?;
        let (name, path) = (name.map(text).transpose()?.map(str::to_owned), self.resolve(text(path)?));
        self.script.inputs.push(InputDirective { name, path, options, span: node.span.clone() });
        self.is_written = false;
        Ok(())
    }

    fn op(&mut self, node: &Node, d: &Dictionary) -> Result<(), Diagnostic> {
        let operators = Arc::make_mut(&mut self.script.operators);
        let mut define = || {
            let (_, [priority, kind, names]) = node.as_callable()? else { return None };
            let (priority, kind) = (priority.as_const()?.as_small()?, kind.as_text(d)?);
            members(names).into_iter().try_for_each(|name| operators.define(priority, kind, name.as_text(d)?))
        };
        define().ok_or_else(|| {
            malformed("a priority up to 1200, a type and a name", ":- op(700, xfx, likes).", node)
        })
    }
}

/// Records what a directive says, unless an earlier one said otherwise.
fn agree<T: PartialEq>(
    slot: &mut Option<T>,
    new: T,
    functor: Functor,
    node: &Node,
    d: &Dictionary,
) -> Result<(), Diagnostic> {
    if slot.as_ref().is_some_and(|old| *old != new) {
        return Err(Mistake::Redeclared(format!("{}/{}", d.name(functor.name), functor.arity)).at(&node.span));
    }
    *slot = Some(new);
    Ok(())
}

/// `name/arity`, or `name//arity` for a grammar rule.
fn indicator(node: &Node, d: &Dictionary) -> Option<Functor> {
    let (slash @ ("/" | "//"), [name, arity]) = node.shape(d)? else { return None };
    let arity = u16::try_from(arity.as_const()?.as_small()?).ok()?;
    let name = name.as_const().filter(|name| name.is_text())?;
    Some(Functor { name, arity: usize::from(arity) + if slash == "//" { 2 } else { 0 } })
}

/// How the cells of a column are read. The type checker reads the other types, and reports unknown ones.
fn column_type(node: &Node, d: &Dictionary) -> Type {
    match node.shape(d) {
        Some(("int", [])) => Type::Int,
        Some(("float", [])) => Type::Float,
        Some(("text", [])) => Type::Text,
        Some(("date", [])) => Type::Date,
        Some(("list", [item])) => Type::List(Box::new(column_type(item, d))),
        _ => Type::Any,
    }
}
