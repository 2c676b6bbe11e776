//! Taking terms apart, comparing and sorting them, where they may hold variables.

use std::cmp::Ordering;
use std::ops::Range;

use crate::term::{Fault, Word};
use crate::top_down::code::{FAIL, PROCEED, Pc};
use crate::top_down::exception::Raised;
use crate::top_down::machine::Machine;
use crate::top_down::memory::{Cell, Tag};

/// It waits as any test does. If it still cannot tell, that is an error rather than a guess.
pub fn dif(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    match m.heap.unifiable(args[0], args[1]) {
        true if m.heap.compare(args[0], args[1]).is_ne() => Err(Fault::Unbound.into()),
        unifiable => Ok(!unifiable),
    }
}

pub fn variant(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    Ok(m.heap.word(args[0])? == m.heap.word(args[1])?)
}

pub fn compare(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    let order = m.heap.compare(args[1], args[2]);
    Ok(m.heap.unify(args[0], m.names.orders[(order as i8 + 1) as usize]))
}

pub fn functor(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    let term = m.heap.resolve(args[0]);
    if !term.is_ref() {
        let (name, arity) =
            m.heap.callable(term).map_or((term, 0), |(name, args)| (Cell::atom(name), args.len()));
        return Ok(m.heap.unify(args[1], name) && m.heap.unify_constant(args[2], Cell::count(arity)));
    }
    let (name, arity) = (m.heap.resolve(args[1]), m.integer(args[2])?);
    let Some(arity) = usize::try_from(arity).ok().filter(|&arity| arity <= Cell::MAX_ARITY) else {
        return Err(m.domain_error(if arity < 0 { "not_less_than_zero" } else { "smaller_arity" }, args[2]));
    };
    m.check_name(name, arity)?;
    let built = if arity == 0 { name } else { m.heap.start(name.word(), arity) };
    (0..arity).for_each(|_| _ = m.heap.fresh_argument());
    // Its arguments are new, so the variable cannot occur in it.
    m.heap.set(term.payload(), built);
    Ok(true)
}

pub fn arg(m: &mut Machine, _: u32) -> Raised<Pc> {
    let args = [0, 1, 2].map(|reg| m.registers[reg]);
    if m.heap.deref(args[0]).is_ref() {
        m.arguments_of_compound(args[1])?;
        return m.call_library("$arg", 3);
    }
    let (arguments, at) = (m.arguments_of_compound(args[1])?, m.integer(args[0])?.wrapping_sub(1) as u64);
    let holds = at < arguments.len() as u64 && m.heap.unify(args[2], m.heap[arguments.start + at as usize]);
    Ok(if holds { m.proceed() } else { FAIL })
}

pub fn univ(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    let term = m.heap.resolve(args[0]);
    if !term.is_ref() {
        let name = m.heap.callable(term).map_or(term, |(name, _)| Cell::atom(name));
        return m.unify_list(args[1], &[&[name], m.heap.slice(m.heap.arguments(term))].concat());
    }
    let items = m.list(args[1])?;
    let Some((&name, parts)) = items.split_first() else {
        return Err(m.domain_error("non_empty_list", args[1]));
    };
    let name = m.heap.resolve(name);
    m.check_name(name, parts.len())?;
    let built = if parts.is_empty() { name } else { m.heap.compound(name.word(), parts) };
    Ok(m.heap.unify(term, built))
}

pub fn copy_term(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    if m.heap.is_ground(args[0]) {
        return Ok(m.heap.unify(args[0], args[1]));
    }
    let record = m.heap.record(args[0]);
    let address = m.heap.restore(&record);
    Ok(m.heap.unify(args[1], m.heap[address]))
}

pub fn term_variables(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    let variables = m.heap.variables(&args[..1]);
    m.unify_list(args[1], &variables)
}

pub fn length(m: &mut Machine, _: u32) -> Raised<Pc> {
    let (list, length) = (m.registers[0], m.heap.deref(m.registers[1]));
    let (items, tail) = m.heap.items(list);
    if tail != Cell::NIL && !tail.is_ref() {
        return Err(m.type_error("list", list));
    }
    let wanted = if length.is_ref() { None } else { Some(m.integer(length)?) };
    match wanted {
        Some(..0) if tail != Cell::NIL => Err(m.domain_error("not_less_than_zero", length)),
        _ if tail == Cell::NIL => {
            Ok(if m.heap.unify(length, Cell::count(items.len())) { PROCEED } else { FAIL })
        }
        _ => {
            m.registers.fill(&[tail, Cell::count(items.len()), length]);
            m.call_library(if wanted.is_some() { "$fill" } else { "$lengths" }, 3)
        }
    }
}

/// `sort/2`, and `sort(Key, Order, List, Sorted)`.
pub fn sort(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    let &[key, order, _, _] = args else { return m.sort(0, Ordering::Less, false, args) };
    let Ok(key) = usize::try_from(m.integer(key)?) else {
        return Err(m.type_error("not_less_than_zero", key));
    };
    let order = m.heap.deref(order);
    let (direction, keeps_equals) = match order.is_text().then(|| m.heap.dictionary.name(order.word())) {
        Some("@<") => (Ordering::Less, false),
        Some("@=<") => (Ordering::Less, true),
        Some("@>") => (Ordering::Greater, false),
        Some("@>=") => (Ordering::Greater, true),
        Some(_) => return Err(m.domain_error("order", order)),
        None => return Err(m.type_error("atom", order)),
    };
    m.sort(key, direction, keeps_equals, &args[2..])
}

pub fn keysort(m: &mut Machine, args: &[Cell]) -> Raised<bool> {
    for item in m.list(args[0])? {
        let pair = m.heap.resolve(item);
        if m.heap.key(pair) != Cell::header(Word::MINUS, 2) {
            return Err(m.type_error("pair", pair));
        }
    }
    m.sort(1, Ordering::Less, true, args)
}

impl Machine<'_> {
    #[inline(always)]
    fn arguments_of_compound(&mut self, term: Cell) -> Raised<Range<usize>> {
        let term = self.heap.resolve(term);
        let arguments = self.heap.arguments(term);
        if arguments.is_empty() { Err(self.type_error("compound", term)) } else { Ok(arguments) }
    }

    /// Whether a resolved term can be the name of a term with this many arguments.
    fn check_name(&mut self, name: Cell, arity: usize) -> Raised<()> {
        match name.tag() {
            Tag::Ref | Tag::List | Tag::Struct => Err(self.type_error("atomic", name)),
            _ if arity > 0 && !name.is_text() => Err(self.type_error("callable", name)),
            _ => Ok(()),
        }
    }

    /// A stable sort by one argument of each item, or by the item itself if `key` is 0.
    pub(super) fn sort(
        &mut self,
        key: usize,
        direction: Ordering,
        keeps_equals: bool,
        lists: &[Cell],
    ) -> Raised<bool> {
        let mut keyed = Vec::new();
        for item in self.list(lists[0])? {
            let item = self.heap.resolve(item);
            let address = key.checked_sub(1).map(|at| self.heap.arguments(item).nth(at));
            keyed.push(match address {
                None => (item, item),
                Some(Some(address)) => (self.heap.resolve(self.heap[address]), item),
                Some(None) => return Err(self.type_error("compound", item)),
            });
        }
        let heap = &mut self.heap;
        let mut compare = |a: Cell, b: Cell| {
            // Comparing only opens dictionary values, and nothing refers to those copies afterwards.
            let (top, trail) = (heap.top(), heap.trail().len());
            let order = heap.compare(a, b);
            heap.undo(top, trail);
            order
        };
        keyed.sort_by(|a, b| if direction.is_lt() { compare(a.0, b.0) } else { compare(b.0, a.0) });
        if !keeps_equals {
            keyed.dedup_by(|a, b| compare(a.0, b.0).is_eq());
        }
        self.unify_list(lists[1], &keyed.into_iter().map(|(_, item)| item).collect::<Vec<_>>())
    }
}
