//! The built-ins that only the top-down machine can run. A name that starts with `$` is the library's.

use super::Builtin;
use super::Meaning::{Meta, Procedure};
use super::Purity::{Effect, Extralogical, Pure};

const fn extralogical(name: &'static str, arity: usize) -> Builtin {
    Builtin::new(name, arity, Procedure(Extralogical))
}

const fn effect(name: &'static str, arity: usize) -> Builtin {
    Builtin::new(name, arity, Procedure(Effect))
}

pub(super) const BUILTINS: &[Builtin] = &[
    // Terms
    extralogical("var", 1),
    extralogical("nonvar", 1),
    extralogical("ground", 1),
    extralogical("=@=", 2),
    extralogical("\\=@=", 2),
    extralogical("unify_with_occurs_check", 2),
    extralogical("copy_term", 2),
    extralogical("term_variables", 2),
    extralogical("keysort", 2),
    extralogical("sort", 4),
    extralogical("term_to_atom", 2),
    extralogical("term_string", 2),
    extralogical("atom_to_term", 3),
    // Control
    effect("call", 1),
    effect("call", 2),
    effect("call", 3),
    effect("call", 4),
    effect("call", 5),
    effect("call", 6),
    effect("call", 7),
    effect("call", 8),
    effect("throw", 1),
    effect("halt", 0),
    Builtin::new("catch", 3, Meta { purity: Effect, goals: &[0, 2] }),
    Builtin::new("findall", 3, Meta { purity: Extralogical, goals: &[1] }),
    Builtin::new("findall", 4, Meta { purity: Extralogical, goals: &[1] }),
    // The database
    effect("assert", 1),
    effect("asserta", 1),
    effect("assertz", 1),
    effect("retract", 1),
    extralogical("clause", 2),
    // Output
    effect("write", 1),
    effect("writeln", 1),
    effect("writeq", 1),
    effect("print", 1),
    effect("write_canonical", 1),
    effect("nl", 0),
    effect("format", 1),
    effect("format", 2),
    effect("format", 3),
    // For the library
    effect("$level", 1),
    effect("$cut", 1),
    effect("$dynamic", 1),
    extralogical("$predicates", 1),
    effect("$begin_capture", 0),
    effect("$end_capture", 1),
    extralogical("$aggregate", 3),
    Builtin::new("$section", 1, Meta { purity: Effect, goals: &[0] }),
    // For implications
    Builtin::new("=>", 2, Meta { purity: Pure, goals: &[1] }),
    extralogical("$assume", 3),
    extralogical("$assumptions", 3),
    extralogical("$world_key", 2),
    extralogical("$instance", 2),
    // For lazy clauses
    effect("$suspended", 1),
    effect("$force", 2),
    effect("$unify", 2),
    effect("$normalise", 1),
    effect("$closed", 1),
    effect("$speculate", 4),
    effect("$speculate_equal", 4),
    effect("$narrow", 0),
    effect("$not_a_function", 1),
    effect("$untyped", 1),
    // For annotated clauses
    extralogical("$bar_open", 1),
    extralogical("$bar_ready", 1),
    extralogical("$bar_close", 1),
    Builtin::new("$coroutine", 4, Meta { purity: Extralogical, goals: &[2, 3] }),
    Builtin::new("$parallel", 2, Meta { purity: Extralogical, goals: &[0, 1] }),
];
