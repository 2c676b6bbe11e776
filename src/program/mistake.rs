//! The mistakes that a well-formed program can hold, and their remedies.

use crate::report::{Diagnostic, Span, plural};

#[derive(Debug, thiserror::Error)]
pub enum Mistake {
    #[error("unknown predicate {name}/{arity}")]
    UnknownPredicate { name: String, arity: usize, similar: Option<String> },
    #[error("{name} is given {} here, but takes {}", plural(*.given, "argument"), either(.arities))]
    WrongArity { name: String, given: usize, arities: Vec<usize>, columns: Option<Vec<String>>, is_own: bool },
    #[error("unknown relation {name}")]
    UnknownRelation { name: String, similar: Option<String> },
    #[error("{relation} has no column {column}")]
    UnknownColumn { relation: String, column: String, similar: Option<String>, columns: Vec<String> },
    #[error("the columns of {0} have no names")]
    UnnamedColumns(String),
    #[error("the column {0} is named twice")]
    RepeatedColumn(String),
    #[error("named columns can only be used in a goal")]
    MisplacedColumns,
    #[error("this is not a goal")]
    NotAGoal,
    #[error("this cannot be the head of a clause")]
    NotAHead,
    #[error("this cannot stand in the body of a grammar rule")]
    NotAPhrase,
    #[error("this control alternative is not an ordering of the first")]
    NotAnOrdering,
    #[error("only a variable can be marked in a call")]
    NotAChannel,
    #[error("{0} is built in and cannot be defined")]
    Reserved(String),
    #[error("unknown aggregate")]
    UnknownAggregate,
    #[error("nothing binds {0}")]
    Unbound(String),
    #[error("{0} occurs only once in its clause")]
    Singleton(String),
    #[error("{0} has no value outside its negation or aggregate, so its column stays unbound")]
    LocalInHeader(String),
    #[error("{0} is declared, but has no facts, rules or input")]
    Undefined(String),
    #[error("{0} is declared twice, in different ways")]
    Redeclared(String),
    #[error("unknown directive {name}")]
    UnknownDirective { name: String, similar: Option<String> },
    #[error("unknown type {name}")]
    UnknownType { name: String, similar: Option<String> },
    #[error("type error: expected {expected}, but {term} is {found}")]
    WrongType { term: String, expected: String, found: String },
    #[error("{0} is a function, and so is not a goal")]
    FunctionAsGoal(String),
    #[error("the function {0} is declared, but has no rules")]
    NoRules(String),
    #[error("a rule of {0} breaks the constructor discipline: a function in a pattern never matches")]
    CallInPattern(String),
    #[error("a rule of {function} is not left-linear: {variable} occurs twice on the left")]
    NotLeftLinear { function: String, variable: String },
    #[error("in a rule of {function}, the variable {variable} occurs only on the right")]
    OnlyOnTheRight { function: String, variable: String },
    #[error("this rule of {function} overlaps the one at {earlier}")]
    Overlap { function: String, earlier: String },
    #[error("the rules of {function} are not exhaustive: none matches {case}")]
    NotExhaustive { function: String, case: String },
    #[error("expected {expected}")]
    Malformed { expected: &'static str, example: &'static str },
    #[error("unknown module {name}")]
    UnknownModule { name: String, similar: Option<String> },
    #[error("{name}/{arity} is assumed, but is no module and is never called")]
    UnknownAssumption { name: String, arity: usize, similar: Option<String> },
    #[error("the module {name} is given {} here, but takes {taken}", plural(*.given, "parameter"))]
    WrongParameters { name: String, given: usize, taken: usize },
    #[error("the module {0} is defined twice; it is also at {1}")]
    RepeatedModule(String, String),
    #[error("the module {0} has no clauses")]
    EmptyModule(String),
    #[error("no module is open here")]
    NoOpenModule,
    #[error("{0} is not a parameter of the importing module")]
    NotAParameter(String),
    #[error("this cannot be assumed")]
    NotAssumable,
    #[error("the parameters of a module cannot be quantified")]
    QuantifiedModule,
    #[error("{0} are not supported")]
    Unsupported(&'static str),
    #[error("files are included more than {0} deep, which is the limit")]
    IncludeDepth(usize),
    #[error("{predicate} depends on itself through {through}")]
    Unstratified { predicate: String, through: &'static str, cycle: Vec<String> },
}

fn either(arities: &[usize]) -> String {
    arities.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ")
}

/// The remedy for a predicate that SQL or another Prolog has led the user to expect.
fn habit(name: &str, arity: usize) -> Option<String> {
    let remedy = match (name.trim_matches('\''), arity) {
        ("count", _) => "an aggregate is written aggregate_all(count, Goal, Result)",
        ("sum" | "avg" | "min" | "max", _) => {
            return Some(format!("an aggregate is written aggregate_all({name}(X), Goal, Result)"));
        }
        ("-", 2) => "a relation has _ where the name of its file has -, as in air_edges",
        (":-", 2) => "a rule goes in a program file; give that as a source, and its head as the goal",
        (":", 2) => "leave out the prefix: the libraries need none, and a module is used with `name => Goal`",
        ("like", 2) => "match a regular expression with re_match(Pattern, Text)",
        ("order_by", 2) => {
            "answers are sorted by their columns, so name the variable to sort by first; to descend, negate it"
        }
        ("consult" | "ensure_loaded", 1) => "give the file as a source, or write `:- include('file.pl').`",
        ("read" | "see" | "tell" | "close", 1) | ("read_term", 2 | 3) | ("open", 3 | 4) => {
            "no built-in reads input or opens a file; give the data as a source"
        }
        ("time", 1) | ("statistics", _) => "--stats reports the time and the work done",
        ("listing", 0 | 1) => "in the shell, .rules lists the rules; clause/2 reads them",
        ("flush_output" | "ttyflush", _) => "leave it out; output is flushed by itself",
        ("offset", 2)
        | ("findnsols", 4)
        | ("b_setval" | "b_getval", 2)
        | ("setarg", 3)
        | ("random" | "random_between" | "get_time", _) => {
            "this built-in of SWI-Prolog is absent; define it, or do without"
        }
        _ => return None,
    };
    Some(remedy.to_owned())
}

/// What to write in place of a function of SQL.
pub fn sql_function(name: &str, arity: usize) -> Option<&'static str> {
    Some(match (name, arity) {
        ("upper", 1) => "write upcase_atom(Text, Upper)",
        ("lower", 1) => "write downcase_atom(Text, Lower)",
        ("length" | "len", 1) => "write atom_length(Text, Length)",
        ("substr" | "substring", 2 | 3) => {
            "write sub_atom(Text, Before, Length, _, Part), which counts from 0"
        }
        ("concat", 2..) => "write atomic_list_concat([A, B], Text)",
        ("coalesce" | "ifnull", 2) => "write (A == null -> X = B ; X = A)",
        ("round", 2) => "round/1 gives an integer; for two places, write round(X * 100) / 100",
        ("year" | "month", 1) | ("strftime", 2) => {
            "a date is a text: sub_atom(Date, 0, 4, _, Year) gives '2024', and atom_number/2 a number"
        }
        _ => return None,
    })
}

impl Mistake {
    pub fn at(self, span: &Span) -> Diagnostic {
        let diagnostic = match &self {
            Self::EmptyModule(_) | Self::Singleton(_) | Self::LocalInHeader(_) | Self::Undefined(_) => {
                Diagnostic::warning(&self)
            }
            Self::NoRules(_)
            | Self::CallInPattern(_)
            | Self::NotLeftLinear { .. }
            | Self::OnlyOnTheRight { .. }
            | Self::Overlap { .. }
            | Self::NotExhaustive { .. } => Diagnostic::warning(&self),
            Self::Unstratified { cycle, .. } => {
                Diagnostic::error(&self).with_note(format!("the cycle: {}", cycle.join(" -> ")))
            }
            _ => Diagnostic::error(&self),
        };
        match self {
            Self::NotAGoal if span.text().parse::<f64>().is_ok() => diagnostic
                .at(span)
                .with_remedy("a number is no goal; `at least` is written >=, and => assumes facts"),
            _ => diagnostic.at(span).with_remedy(self.remedy()),
        }
    }

    fn remedy(&self) -> String {
        match self {
            Self::UnknownPredicate { name, arity, .. } if let Some(remedy) = habit(name, *arity) => remedy,
            Self::UnknownDirective { name, .. } if name.starts_with("set_prolog_flag") => "there are no flags, so leave this line out".to_owned(),
            Self::UnknownPredicate { similar: Some(similar), .. }
            | Self::UnknownRelation { similar: Some(similar), .. }
            | Self::UnknownColumn { similar: Some(similar), .. }
            | Self::UnknownDirective { similar: Some(similar), .. }
            | Self::UnknownModule { similar: Some(similar), .. }
            | Self::UnknownAssumption { similar: Some(similar), .. }
            | Self::UnknownType { similar: Some(similar), .. } => format!("did you mean {similar}?"),
            Self::UnknownPredicate { name, arity, .. } => {
                format!("define it, give the file that holds it, or declare it empty with `:- dynamic {name}/{arity}.`")
            }
            Self::WrongArity { name, columns: Some(columns), .. } => {
                let first = columns.first().map_or("column", String::as_str);
                format!("its columns are {}; to use only some, write {name}{{{first}: X}}", columns.join(", "))
            }
            Self::WrongArity { is_own: false, .. } => "it is built in, and has no other forms; a predicate of your own needs its clauses".to_owned(),
            Self::WrongArity { .. } => "write _ for each argument that does not matter".to_owned(),
            Self::UnknownRelation { .. } => "give the file that holds it as a source".to_owned(),
            Self::UnknownColumn { columns, .. } => format!("its columns are {}", columns.join(", ")),
            Self::UnnamedColumns(name) => format!("name them, as in `:- pred {name}(from: text, to: text).`"),
            Self::RepeatedColumn(_) => "name each column once".to_owned(),
            Self::MisplacedColumns => "write the arguments in order, in round brackets; to pass a goal as a term, put it in a rule; a question starts with ?-".to_owned(),
            Self::NotAGoal => "a goal is a name with arguments, such as parent(X, Y)".to_owned(),
            Self::NotAHead => "a head is one name with arguments, such as parent(X, Y)".to_owned(),
            Self::NotAPhrase => "write a nonterminal, a list of terminals, or a goal in { }".to_owned(),
            Self::NotAnOrdering => "give each alternative the same head and the same calls, and put each in round brackets".to_owned(),
            Self::NotAChannel => "write X? to consume X as it is made, or X^ to produce it on demand".to_owned(),
            Self::Reserved(name) if name.starts_with("','") => "end each fact with a full stop; a rule has one head and is written with :-, and a question starts with ?-".to_owned(),
            Self::Reserved(_) => "choose another name; if this belongs to the clause before, end that line with a comma".to_owned(),
            Self::UnknownAggregate => {
                "use count, sum(X), avg(X), min(X), max(X), min(X, W), max(X, W), set(X) or bag(X)".to_owned()
            }
            Self::Unbound(name) => format!("use {name} in a positive literal, or give it a value with = or is"),
            Self::Singleton(name) => format!("check its spelling, or write _{name} if any value will do"),
            Self::LocalInHeader(name) => format!("write _{name} to leave it out of the answers; aggregate/3 groups by the variables that it does not aggregate"),
            Self::Undefined(name) => format!("give its file, or say that it may be empty with `:- dynamic {name}.`"),
            Self::Redeclared(_) => "keep one of the declarations".to_owned(),
            Self::UnknownDirective { .. } => "to ask a question, write `?- Goal.`; a constraint is `false :- Body.`".to_owned(),
            Self::UnknownType { .. } => "the types are int, float, text, date, bool, any, list(T), and those of `:- constructors`".to_owned(),
            Self::WrongType { .. } => "change the term or the declaration; the type any admits every term".to_owned(),
            Self::FunctionAsGoal(_) => "compare its value with another, as in `f(X) = true`".to_owned(),
            Self::NoRules(_) => "define it with rules such as `f(X) ->> X.`".to_owned(),
            Self::CallInPattern(_) => "match a variable, and test it on the right with if/3".to_owned(),
            Self::NotLeftLinear { .. } => "use two variables, and compare them on the right with eq".to_owned(),
            Self::OnlyOnTheRight { .. } => "check its spelling, or make it an argument".to_owned(),
            Self::Overlap { .. } => "make the patterns exclusive; the earlier rule wins only where the arguments are known".to_owned(),
            Self::NotExhaustive { .. } => "add a rule for it; a call that no rule matches fails".to_owned(),
            Self::Malformed { example, .. } => format!("for example, {example}"),
            Self::Unsupported(_) => "leave it out, or say it with plain clauses".to_owned(),
            Self::UnknownModule { name, .. } => format!("give a file that says `:- module({name}).`, or put one called {name}.pl beside this file"),
            Self::UnknownAssumption { name, arity, .. } => format!("give the file that holds the module, or declare the predicate with `:- dynamic {name}/{arity}.`"),
            Self::WrongParameters { .. } => "give a value for each variable of its `module` line".to_owned(),
            Self::RepeatedModule(..) => "keep its clauses in one place, or rename one of the two".to_owned(),
            Self::EmptyModule(_) => "a module ends with its file, or in the shell with its line; write its clauses in the same file".to_owned(),
            Self::NoOpenModule => "leave this line out, or start a module with `:- module(name).`".to_owned(),
            Self::NotAParameter(_) => "give a value, or add the variable to the `module` line".to_owned(),
            Self::NotAssumable => "assume facts, clauses and modules, as in `(p(a), all([X], (q(X) :- p(X)))) => Goal`".to_owned(),
            Self::QuantifiedModule => "move the module out of all/2".to_owned(),
            Self::IncludeDepth(_) => "include the files from one place".to_owned(),
            Self::Unstratified { through: "an aggregate", .. } => {
                "aggregate after the recursion, or use `:- table p(_, min).` for a minimum or maximum through it".to_owned()
            }
            Self::Unstratified { .. } => {
                "negate only what is defined without this rule; if the data has no cycle, --engine top-down can run it".to_owned()
            }
        }
    }
}
