//! Any bytes are read as a table, or refused with a message. The first byte picks the file's name and what
//! the program says about it.
#![no_main]

use std::sync::LazyLock;

use herbrand::{Database, Options, Result};
use tempfile::TempDir;

const NAMES: [&str; 8] = ["t.csv", "t.tsv", "t.txt", "t.facts", "t.json", "t.jsonl", "t.dat", "t"];
const OPTIONS: [&str; 8] =
    ["", "", "", "header(false)", "pad(true)", "skip(1), comment('%')", r"escape('\\')", "delimiter(spaces)"];
const DECLARATIONS: [&str; 4] = ["", "", ":- pred t(date, int).", ":- pred t(a: float, b: any)."];

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().expect("a temporary folder"));

fn read(choice: usize, content: &[u8]) -> Result<()> {
    let path = FOLDER.path().join(NAMES[choice % 8]);
    std::fs::write(&path, content)?;
    let (declaration, mut database) = (DECLARATIONS[choice / 64], Database::new());
    database.add_program(&format!("{declaration} :- input(t, {path:?}, [{}]).", OPTIONS[choice / 8 % 8]))?;
    // The file has been sniffed by now. Reading it all links the Prolog library, which takes far longer.
    if !content.len().is_multiple_of(16) {
        return Ok(());
    } else if declaration.is_empty() {
        let schema = database.schema(None, &Options::default().threads(1))?;
        Database::new().add_program(&schema).expect("a schema is a program");
    } else {
        database.plan(Some(&"t(A, B)".into()), &Options::default().threads(1))?;
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((&choice, content)) = data.split_first()
        && let Err(error) = read(choice.into(), content)
    {
        assert!(error.to_string().starts_with("error: "));
    }
});
