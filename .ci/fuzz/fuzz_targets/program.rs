//! Any text is read and checked as a program, or refused with a message.
#![no_main]

use herbrand::Database;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // These directives would open whatever files the fuzzer names.
    if ["input", "include", "consult", "ensure_loaded", "use_module"].iter().any(|word| text.contains(word)) {
        return;
    }
    let mut database = Database::new();
    // Linking reads the Prolog library too, which takes a hundred times as long as the text.
    let link = |database: &Database| {
        if text.len().is_multiple_of(32) { database.derived_goals().map(drop) } else { Ok(()) }
    };
    if let Err(error) = database.add_program(text).and_then(|()| link(&database)) {
        assert!(error.to_string().starts_with("error: "));
    }
    for warning in database.take_warnings() {
        assert!(warning.to_string().starts_with("warning: "));
    }
});
