//! The built-ins that work on the machine's own terms.
//!
//! Those that are not listed here are relations over ground values, which [`super::generator`] runs.

mod control;
mod database;
mod format;
mod output;
mod solutions;
mod spelling;
mod terms;

pub use self::control::{Names, call, solve};
pub use self::output::Stream;
pub use self::solutions::{
    Bag, add_to_aggregate, add_to_list, close_aggregate, close_list, describe_aggregate, open_aggregate,
    open_list,
};
use super::code::{self, Test};
use super::exception::Raised;
use super::machine::Machine;
use super::memory::Cell;
use super::world;
use super::{generator, narrowing, search};
use crate::builtin::Builtin;
use crate::syntax::Style;
use crate::term::{Comparison, Fault, Number};

pub enum Implementation {
    Test(Test),
    Native(code::Native),
    /// Its operand is the number of arguments.
    Routine(code::Routine),
}

pub fn implementation(builtin: &Builtin) -> Option<Implementation> {
    use Implementation::{Native, Routine};
    let test = Implementation::Test;
    Some(match builtin.name {
        "var" => test(Test::Var),
        "atom" | "string" => test(Test::Text),
        "number" => test(Test::Number),
        "integer" => test(Test::Integer),
        "float" => test(Test::Float),
        "atomic" => test(Test::Atomic),
        "compound" => test(Test::Compound),
        "callable" => test(Test::Callable),
        "\\=" => test(Test::NotUnifiable),
        "==" => test(Test::Order(Comparison::Equal)),
        "\\==" => test(Test::Order(Comparison::NotEqual)),
        "@<" => test(Test::Order(Comparison::Less)),
        "@=<" => test(Test::Order(Comparison::LessOrEqual)),
        "@>" => test(Test::Order(Comparison::Greater)),
        "@>=" => test(Test::Order(Comparison::GreaterOrEqual)),

        "is_list" => Native(|m, args| Ok(m.heap.items(args[0]).1 == Cell::NIL)),
        "ground" => Native(|m, args| Ok(m.heap.is_ground(args[0]))),
        "unify_with_occurs_check" => Native(|m, args| Ok(m.heap.unify_checked(args[0], args[1]))),
        "dif" => Native(terms::dif),
        "=@=" => Native(terms::variant),
        "\\=@=" => Native(|m, args| Ok(!terms::variant(m, args)?)),
        "compare" => Native(terms::compare),
        "functor" => Native(terms::functor),
        "arg" => Routine(terms::arg),
        "=.." => Native(terms::univ),
        "copy_term" => Native(terms::copy_term),
        "term_variables" => Native(terms::term_variables),
        "length" => Routine(terms::length),
        "msort" => Native(|m, args| m.sort(0, std::cmp::Ordering::Less, true, args)),
        "sort" => Native(terms::sort),
        "keysort" => Native(terms::keysort),

        "$suspended" => test(Test::Suspended),
        "$force" => Routine(narrowing::force),
        "$unify" => Routine(narrowing::unify),
        "$normalise" => Routine(narrowing::normalise),
        "$closed" => Native(narrowing::is_closed),
        "$speculate" => Native(narrowing::speculate),
        "$speculate_equal" => Native(narrowing::speculate_equal),
        "$narrow" => Routine(search::narrow),
        "$not_a_function" => Native(narrowing::not_a_function),
        "$untyped" => Native(narrowing::untyped),

        "throw" => Native(control::throw),
        "halt" => Routine(control::halt),
        "$aggregate" => Native(solutions::aggregate_list),
        "assert" | "assertz" => Native(|m, args| database::assert(m, args[0], true)),
        "asserta" => Native(|m, args| database::assert(m, args[0], false)),
        "retract" => Routine(database::retract),
        "clause" => Routine(database::clause),
        "$predicates" => Native(database::predicates),
        "$assume" => Native(world::assume),
        "$assumptions" => Routine(world::assumptions),
        "$world_key" => Native(world::key),
        "$instance" => Native(world::instance),
        "$dynamic" => Native(database::make_dynamic),

        "write" => Native(|m, args| output::write(m, args[0], Style::Plain, "")),
        "writeln" => Native(|m, args| output::write(m, args[0], Style::Plain, "\n")),
        "writeq" | "print" => Native(|m, args| output::write(m, args[0], Style::Printed, "")),
        "write_canonical" => Native(|m, args| output::write(m, args[0], Style::Canonical, "")),
        "nl" => Native(|m, _| m.put_text("\n")),
        "format" => Native(format::format),
        "term_to_atom" | "term_string" => Native(output::term_to_atom),
        "atom_to_term" => Native(output::atom_to_term),
        "$begin_capture" => Native(output::begin_capture),
        "$end_capture" => Native(output::end_capture),
        _ => return None,
    })
}

/// The routine for a built-in that is a relation. Its operand is the built-in's place in the code.
pub fn relation(builtin: &Builtin) -> code::Routine {
    match builtin.name {
        "atom_codes" | "string_codes" => |m, builtin| spelling::convert(m, builtin, spelling::code),
        "atom_chars" | "string_chars" => |m, builtin| spelling::convert(m, builtin, spelling::char),
        _ => generator::relation,
    }
}

impl Machine<'_> {
    #[inline]
    fn integer(&mut self, term: Cell) -> Raised<i64> {
        self.heap.deref(term).as_int().map_or_else(|| self.large_integer(term), Ok)
    }

    #[cold]
    fn large_integer(&mut self, term: Cell) -> Raised<i64> {
        match self.heap.as_number(self.heap.deref(term)) {
            Some(Number::Int(int)) => Ok(int),
            _ => Err(self.type_error("integer", term)),
        }
    }

    /// The items of a proper list.
    fn list(&mut self, term: Cell) -> Raised<Vec<Cell>> {
        match self.heap.items(term) {
            (items, Cell::NIL) => Ok(items),
            (_, tail) if tail.is_ref() => Err(Fault::Unbound.into()),
            _ => Err(self.type_error("list", term)),
        }
    }

    fn unify_list(&mut self, term: Cell, items: &[Cell]) -> Raised<bool> {
        let list = self.heap.list(items, Cell::NIL);
        Ok(self.heap.unify(term, list))
    }

    fn unify_text(&mut self, term: Cell, text: &str) -> Raised<bool> {
        Ok(self.heap.unify(term, Cell::atom(self.heap.dictionary.text(text))))
    }
}
