//! The formats whose values have types: SQLite, JSON and Excel.

use std::io::Write;
use std::path::Path;

use rusqlite::Connection;

use super::*;

fn database(path: &Path, sql: &str) -> Connection {
    let connection = Connection::open(path).unwrap();
    connection.execute_batch(sql).unwrap();
    connection
}

fn sqlite(sql: &str) -> Case {
    let folder = tempfile::tempdir().unwrap();
    drop(database(&folder.path().join("d"), sql));
    file("d.sqlite", std::fs::read(folder.path().join("d")).unwrap())
}

#[test]
fn sqlite_values_keep_their_types() {
    let sql = "create table t (v); insert into t values (1), (1.0), ('1'), (''), (null), (x'0aff'), ('e' || char(769))";
    sqlite(sql).gives("v", &["1", "1.0", "'1'", "''", "null", "'X'0AFF''", "'é'"]);
    sqlite("create table t (v); insert into t values (9e999)").warns("v", &["'inf'"], "infinite");
    sqlite("create table t (v); insert into t values (cast(x'4bf66c6e' as text))").warns(
        "v",
        &["'Köln'"],
        "UTF-8",
    );
}

#[test]
fn sqlite_has_views_generated_columns_and_odd_names() {
    let case = || {
        sqlite(
            r#"create table "a ""b""" ("group" primary key, "Two X" as ("group" * 2)) without rowid;
               insert into "a ""b""" values (4);
               create view Big as select "Two X" as rowid from "a ""b""";
               create view broken as select * from gone"#,
        )
    };
    let names: Vec<String> = case().tables().unwrap().iter().map(|table| table.name().to_owned()).collect();
    assert_eq!(names, ["big", "a_b", "broken"]);
    case().option("table", "a_b").gives("group two_x", &["4 8"]);
    case().option("table", "Big").gives("rowid", &["8"]);
    case().option("table", "broken").fails(&["d.sqlite[broken]", "gone"]);
    case().option("table", "Bog").fails(&["table('Big')"]);
    case().option("sql", "select rowid + 1 as n from Big").gives("n", &["9"]);
}

#[test]
fn sql_cannot_change_a_source() {
    for sql in ["delete from t returning v", "attach ':memory:' as other", "select 1; drop table t"] {
        sqlite("create table t (v)").option("sql", sql).fails(&["cannot run the query"]);
    }
}

#[test]
fn declarations_convert_sqlite_values() {
    let case = || sqlite("create table t (v); insert into t (rowid, v) values (7, 1.0), (8, '2'), (20, 2.5)");
    case().declare("v", CellType::Float).gives("v", &["1.0", "2.0", "2.5"]);
    case().declare("v", CellType::Text).gives("v", &["'1.0'", "'2'", "'2.5'"]);
    case().declare("v", CellType::Int).fails(&["d.sqlite[t]:20", "2.5"]);
}

#[test]
fn a_database_in_use_is_read_as_one_snapshot() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("live.db");
    let writer = database(
        &path,
        "pragma journal_mode = wal; create table a (v); create table b (v); insert into a values (1)",
    );
    let tables = open(&Input { path, name: None, options: InputOptions::default() }).unwrap();
    let rows = |at: usize| read_table(&tables[at], &[], 1).unwrap().rows;
    let snapshot = Snapshot::of(&tables);
    assert_eq!(rows(0), ["1"]);
    writer.execute_batch("insert into b values (2); begin; insert into b values (3)").unwrap();
    assert!(rows(1).is_empty());
    drop(snapshot);
    assert_eq!(rows(1), ["2"]);
}

#[test]
fn json_columns_are_all_the_keys() {
    let rows = ["1 'Ann' null", "2 null ['x',1.5,[-('k','true')]]"];
    let (ann, other) = (r#"{"id": 1, "Full Name": "Ann"}"#, r#"{"tags": ["x", 1.5, {"k": true}], "id": 2}"#);
    file("t.json", format!("[{ann},\n{other}]")).gives("id full_name tags", &rows);
    file("t.jsonl", format!("\u{feff}{ann}\r\n\r\n{other}")).gives("id full_name tags", &rows);
    file("t.json", format!(r#"{{"count": 2, "data": [{ann}, {other}]}}"#)).gives("id full_name tags", &rows);
    file("-", format!("{ann}\n{other}\n")).gives("id full_name tags", &rows);
    file("t.json", "[[1, \"2\"], [3, 12345678901234567890123]]")
        .gives("", &["1 '2'", "3 '12345678901234567890123'"]);
}

#[test]
fn a_name_picks_one_of_several_tables_or_else_the_first() {
    let named = |name: &str| {
        let mut case = file("t.json", r#"{"Ups": [{"a": 1}], "Downs": [{"b": 2}]}"#);
        case.input.name = Some(name.to_owned());
        case
    };
    named("downs").gives("b", &["2"]);
    named("other").warns("a", &["1"], "table('Downs')");
}

#[test]
fn json_of_many_rows_keeps_their_order_and_their_lines() {
    let objects: Vec<String> = (0..40_000).map(|at| format!("{{\"n\": {at}.5e0}}")).collect();
    let document = format!("{{\"a\": [1, [2]], \"b\": {{}}, \"t\": [\r\n{}]}}", objects.join(",\r\n"));
    let rows = file("t.json", document.clone()).read().unwrap().rows;
    assert!(rows.into_iter().eq((0..40_000).map(|at| format!("{at}.5"))));
    file("t.json", document.replace("39000.5e0", "1, \"n\": 2")).fails(&["t.json:39002", "twice"]);
    file("t.json", document.replace("39000.5e0}", "1},")).fails(&["t.json:39002", "not valid JSON"]);
    file("t.json", document.replace("]}", "]")).fails(&["t.json:40001", "not valid JSON"]);
}

#[test]
fn a_member_of_a_json_object_is_found_again_in_every_encoding() {
    let document = "{\"caf\u{e9} cr\u{e8}me\": \"d\u{e9}j\u{e0} vu\",\n\"t\": [{\"a\": 1},\n{\"a\": 2}]}";
    let wide = format!("\u{feff}{document}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in
        [format!("\u{feff}{document}").into_bytes(), wide, document.chars().map(|c| c as u8).collect()]
    {
        assert_eq!(file("t.json", &bytes).read().unwrap().rows, ["1", "2"]);
    }
}

#[test]
fn faulty_json_is_an_error_at_its_line() {
    file("t.jsonl", "{\"a\": 1}\n{\"a\": 2,}\n").fails(&["t.jsonl:2"]);
    file("t.jsonl", "{\"a\": 1}\n{\"a\": \"open}\n{\"a\": 3}\n").fails(&["t.jsonl:2"]);
    file("t.jsonl", "{\"a\": 1}\n[1]\n").fails(&["t.jsonl:2", "shaped"]);
    file("t.jsonl", "{\"a\": 1}\n{\"a\": 1, \"a\": 2}\n").fails(&["t.jsonl:2", "twice"]);
    file("t.json", "[\n{\"a\": 1},\n{\"a\": \"x\"}]").declare("a", CellType::Int).fails(&["t.json:3", "`x`"]);
    file("t.jsonl", format!("{{\"a\": {}{}}}", "[".repeat(100_000), "]".repeat(100_000))).fails(&["limit"]);
}

/// A workbook with one sheet. The second style is a date's.
fn workbook(rows: &str) -> Case {
    let parts = [
        (
            "_rels/.rels",
            r#"<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#,
        ),
        (
            "xl/workbook.xml",
            r#"<workbook xmlns:r="r"><sheets><sheet name="Sheet1" r:id="s"/></sheets></workbook>"#,
        ),
        (
            "xl/_rels/workbook.xml.rels",
            r#"<Relationships><Relationship Id="s" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/s.xml"/></Relationships>"#,
        ),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#,
        ),
        ("xl/sharedStrings.xml", "<sst><si><t>Sales</t></si><si><t>Day </t></si><si><t>Qty</t></si></sst>"),
        ("xl/worksheets/s.xml", &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ];
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (path, xml) in parts {
        archive.start_file(path, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    file("Book One.xlsx", archive.finish().unwrap().into_inner())
}

#[test]
fn a_sheet_has_titles_dates_formulas_and_errors() {
    let case = workbook(concat!(
        r#"<row r="1"><c r="A1" t="s"><v>0</v></c></row>"#,
        r#"<row r="3"><c r="B3" t="s"><v>1</v></c><c r="C3" t="s"><v>2</v></c></row>"#,
        r#"<row r="4"><c r="B4" s="1"><v>45352</v></c><c r="C4"><f>1+1</f><v>2</v></c></row>"#,
        r#"<row r="6"><c r="B6" s="1"><v>45352.5</v></c><c r="C6" t="e"><v>#N/A</v></c></row>"#,
    ));
    case.gives("day qty", &["'2024-03-01' 2", "'2024-03-01T12:00:00' null"]);
    assert_eq!(case.tables().unwrap().iter().map(Table::name).collect::<Vec<_>>(), ["book_one"]);
    case.declare("day", CellType::Int).fails(&["Book One.xlsx[Sheet1]:4"]);
}

#[test]
fn a_broken_file_in_a_folder_fails_only_its_own_table() {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in
        [("Edge List.facts", "1\t2\n"), ("bad.json", "{"), (".hidden.csv", "x"), ("notes.md", "x")]
    {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let tables =
        open(&Input { path: folder.path().into(), name: None, options: InputOptions::default() }).unwrap();
    let found: Vec<_> = tables.iter().map(|table| (table.name(), table.failure().is_some())).collect();
    assert_eq!(found, [("edge_list", false), ("bad", true)]);
}
