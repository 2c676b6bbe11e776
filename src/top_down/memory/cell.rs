//! The 64-bit cell that registers and the heap hold.

use std::cmp::Ordering;

use crate::term::{Dictionary, Number, Word};

/// Three bits of tag, two of flags, and a payload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    /// An integer of 59 bits. An integer that fits is never held in another way.
    Int,
    /// A text or `null`.
    Atom,
    /// A ground compound term or a number that still lies in the dictionary.
    Word,
    /// The name and arity that a structure starts with, or one of the machine's own marks.
    Header,
    /// The address of a variable. An unbound variable holds its own address.
    Ref,
    /// The address of a head and a tail.
    List,
    /// The address of a header and its arguments.
    Struct,
    /// The address of the two halves of a float or a large integer.
    Number,
}

const SHIFT: u32 = 5;
const TAG: u64 = 7;
/// On an unbound variable: no structure holds it, so binding it needs no occurs check.
const LOOSE: u64 = 8;
/// On an unbound variable: the next cell lists the coroutines whose channel it is.
const WATCHED: u64 = 16;
/// On a list or a structure: it is known to hold no variable.
const GROUND: u64 = 8;
/// On a header: the payload is a height of the choice stack.
const LEVEL: u64 = 8;
/// On a header: it stands for a variable during one walk, and the payload is the walk's own.
const FORWARD: u64 = 16;

impl Cell {
    pub const NIL: Cell = Cell::atom(Word::NIL);
    pub const NULL: Cell = Cell::atom(Word::NULL);
    /// What the header of a list cell would be.
    pub const CONS: Cell = Cell::header(Word::CONS, 2);
    pub const MAX_ARITY: usize = (1 << (32 - SHIFT)) - 1;

    #[inline(always)]
    pub const fn tag(self) -> Tag {
        match self.0 & TAG {
            0 => Tag::Int,
            1 => Tag::Atom,
            2 => Tag::Word,
            3 => Tag::Header,
            4 => Tag::Ref,
            5 => Tag::List,
            6 => Tag::Struct,
            _ => Tag::Number,
        }
    }

    #[inline(always)]
    pub const fn new(tag: Tag, payload: usize) -> Cell {
        Cell((payload as u64) << SHIFT | tag as u64)
    }

    /// The cell of an integer, if it fits.
    #[inline(always)]
    pub fn int(int: i64) -> Option<Cell> {
        (int << SHIFT >> SHIFT == int).then_some(Cell((int << SHIFT) as u64))
    }

    #[inline(always)]
    pub const fn small(int: i32) -> Cell {
        Cell(((int as i64) << SHIFT) as u64)
    }

    /// The cell of a count or a position.
    #[inline(always)]
    pub const fn count(count: usize) -> Cell {
        Cell::new(Tag::Int, count)
    }

    #[inline(always)]
    pub const fn atom(word: Word) -> Cell {
        Cell((word.bits() as u64) << 32 | Tag::Atom as u64)
    }

    /// The cell of a ground word.
    #[inline(always)]
    pub fn constant(word: Word, dictionary: &Dictionary) -> Cell {
        if let Some(int) = word.as_small() {
            return Cell((int << SHIFT) as u64);
        }
        if word.is_text() || word == Word::NULL {
            return Cell::atom(word);
        }
        let stored = Cell(u64::from(word.bits()) << 32 | Tag::Word as u64);
        match dictionary.as_number(word) {
            Some(Number::Int(int)) => Cell::int(int).unwrap_or(stored),
            _ => stored,
        }
    }

    #[inline(always)]
    pub const fn header(name: Word, arity: usize) -> Cell {
        Cell((name.bits() as u64) << 32 | Cell::new(Tag::Header, arity).0)
    }

    pub const fn level(height: usize) -> Cell {
        Cell(Cell::new(Tag::Header, height).0 | LEVEL)
    }

    pub(super) const fn forward(payload: usize) -> Cell {
        Cell(Cell::new(Tag::Header, payload).0 | FORWARD)
    }

    #[inline(always)]
    pub(super) const fn loose(address: usize) -> Cell {
        Cell(Cell::new(Tag::Ref, address).0 | LOOSE)
    }

    pub(super) const fn watched(address: usize) -> Cell {
        Cell(Cell::new(Tag::Ref, address).0 | WATCHED)
    }

    /// The address, count or height that it holds.
    #[inline(always)]
    pub const fn payload(self) -> usize {
        (self.0 >> SHIFT) as usize
    }

    /// The address of the first argument of a list cell or a structure.
    #[inline(always)]
    pub fn first_argument(self) -> usize {
        self.payload() + usize::from(self.tag() == Tag::Struct)
    }

    #[inline(always)]
    pub const fn as_int(self) -> Option<i64> {
        if self.0 & TAG == Tag::Int as u64 { Some(self.0 as i64 >> SHIFT) } else { None }
    }

    /// Two integers times a power of two, which keeps their order and lets a sum overflow just when it does not fit.
    #[inline(always)]
    fn scaled_ints(self, other: Cell) -> Option<(i64, i64)> {
        ((self.0 | other.0) & TAG == Tag::Int as u64).then_some((self.0 as i64, other.0 as i64))
    }

    /// The sum or the difference of two integers, if it fits.
    #[inline(always)]
    pub fn int_sum(self, other: Cell, subtracts: bool) -> Option<Cell> {
        let (a, b) = self.scaled_ints(other)?;
        if subtracts { a.checked_sub(b) } else { a.checked_add(b) }.map(|sum| Cell(sum as u64))
    }

    #[inline(always)]
    pub fn int_order(self, other: Cell) -> Option<Ordering> {
        self.scaled_ints(other).map(|(a, b)| a.cmp(&b))
    }

    /// The word of an atom or a dictionary value, or the name in a header.
    #[inline(always)]
    pub const fn word(self) -> Word {
        Word::from_bits((self.0 >> 32) as u32)
    }

    #[inline(always)]
    pub const fn arity(self) -> usize {
        (self.0 as u32 >> SHIFT) as usize
    }

    #[inline(always)]
    pub fn is_ref(self) -> bool {
        self.tag() == Tag::Ref
    }

    pub fn is_text(self) -> bool {
        self.tag() == Tag::Atom && self != Cell::NULL
    }

    /// Whether it is equal to nothing but the same bits.
    #[inline(always)]
    pub const fn is_immediate(self) -> bool {
        self.0 & TAG <= Tag::Atom as u64
    }

    #[inline(always)]
    pub const fn is_pointer(self) -> bool {
        self.0 & TAG >= Tag::Ref as u64
    }

    /// Whether it is a list cell or a structure.
    #[inline(always)]
    pub const fn has_arguments(self) -> bool {
        (self.0 & TAG).wrapping_sub(Tag::List as u64) < 2
    }

    /// Whether it is a list or a structure that is not known to be ground.
    #[inline(always)]
    pub const fn may_hold_variables(self) -> bool {
        let bits = self.0 & (TAG | GROUND);
        bits == Tag::List as u64 || bits == Tag::Struct as u64
    }

    #[inline(always)]
    pub const fn is_loose(self) -> bool {
        self.0 & (TAG | LOOSE) == Tag::Ref as u64 | LOOSE
    }

    pub const fn is_watched(self) -> bool {
        self.0 & (TAG | WATCHED) == Tag::Ref as u64 | WATCHED
    }

    pub const fn is_level(self) -> bool {
        self.0 & (TAG | LEVEL) == Tag::Header as u64 | LEVEL
    }

    pub(super) const fn is_forward(self) -> bool {
        self.0 & (TAG | FORWARD) == Tag::Header as u64 | FORWARD
    }

    #[inline(always)]
    pub(super) const fn grounded(self) -> Cell {
        Cell(self.0 | GROUND)
    }

    /// The same pointer, with its flags, to another address.
    #[inline(always)]
    pub const fn moved_to(self, address: usize) -> Cell {
        Cell((address as u64) << SHIFT | self.0 & ((1 << SHIFT) - 1))
    }

    /// A pointer moved up by `offset`, and any other cell as it is.
    #[inline(always)]
    pub const fn shifted(self, offset: usize) -> Cell {
        if self.is_pointer() { Cell(self.0 + ((offset as u64) << SHIFT)) } else { self }
    }
}
