//! Files that are written: their safety, and what is said about them.

use std::path::Path;

use super::*;

/// Saves `words` under `columns` as the relation `name`, and returns the warnings.
pub fn save_words(
    path: &Path,
    name: &str,
    columns: &[&str],
    words: &[Word],
    dictionary: &Dictionary,
) -> Result<String> {
    let columns: Vec<String> = columns.iter().map(|&column| column.to_owned()).collect();
    let quoted = |word, out: &mut String| match dictionary.as_number(word) {
        Some(number) => out.push_str(&number.to_string()),
        None => out.push_str(&spell(word, dictionary)),
    };
    let sheet = Sheet { name, columns: &columns, dictionary, quoted: &quoted, monitor: &Default::default() };
    let warnings =
        save(path, None, vec![(sheet, Box::new(|take| words.chunks(columns.len()).try_for_each(take)))])?;
    Ok(warnings.iter().map(ToString::to_string).collect())
}

fn save_texts(path: &Path, name: &str, texts: &[&str]) -> Result<String> {
    let dictionary = Dictionary::default();
    let words: Vec<Word> = texts.iter().map(|text| dictionary.text(text)).collect();
    save_words(path, name, &["X"], &words, &dictionary)
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    for (name, unfit) in
        [("out.facts", "a\tb".to_owned()), ("out.xlsx", "x".repeat(40_000)), ("out.sqlite", String::new())]
    {
        let path = folder.path().join(name);
        std::fs::write(&path, "the old content").unwrap();
        assert!(save_texts(&path, "t", &["fine", &unfit]).is_err());
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "the old content");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (real, link) = (folder.path().join("real"), folder.path().join("link.csv"));
    std::fs::write(&real, "old").unwrap();
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
    symlink(&real, &link).unwrap();
    save_texts(&link, "t", &["new"]).unwrap();
    assert_eq!(std::fs::read_to_string(&real).unwrap(), "X\nnew\n");
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn other_sqlite_tables_are_kept_and_names_are_only_names() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.sqlite");
    let hostile = "x\"; drop table kept; --";
    save_texts(&path, "kept", &["a"]).unwrap();
    save_texts(&path, hostile, &["old"]).unwrap();
    save_texts(&path, hostile, &[hostile]).unwrap();
    let connection = rusqlite::Connection::open(&path).unwrap();
    let text = |sql: &str| connection.query_row(sql, [], |row| row.get::<_, String>(0)).unwrap();
    assert_eq!(text("select X from kept"), "a");
    assert_eq!(text(r#"select group_concat(X) from "x""; drop table kept; --""#), hostile);
    assert_eq!(text("select type from pragma_table_info('kept')"), "TEXT");
}

#[test]
fn a_formula_stays_exact_in_csv_and_draws_one_warning() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.csv");
    let warnings = save_texts(&path, "t", &["=1+1", "@SUM(A1)", "-"]).unwrap();
    assert_eq!(warnings.matches("formula").count(), 1);
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "X\n=1+1\n@SUM(A1)\n-\n");
    assert_eq!(save_texts(&folder.path().join("out.xlsx"), "t", &["=1+1"]).unwrap(), "");
}
