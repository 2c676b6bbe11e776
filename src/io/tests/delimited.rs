//! Delimited text as people save it.

use std::io::Write;

use super::*;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(content.as_ref()).unwrap();
    packer.finish().unwrap()
}

#[test]
fn utf16_needs_no_mark() {
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        csv(utf16("name,n\nZoë,1\n", unit)).gives("name n", &["'Zoë' 1"]);
    }
}

#[test]
fn a_guessed_code_page_is_named() {
    let pages = [
        (encoding_rs::WINDOWS_1252, "Köln"),
        (encoding_rs::WINDOWS_1252, "crème brûlée"),
        (encoding_rs::WINDOWS_1251, "Нижний Новгород"),
        (encoding_rs::SHIFT_JIS, "さいたま市の中央区"),
    ];
    for (page, city) in pages {
        let case = csv(page.encode(&format!("city,n\n{city},1\n")).0);
        case.warns("city n", &[&format!("'{city}' 1")], page.name());
        case.option("encoding", page.name()).gives("city n", &[&format!("'{city}' 1")]);
    }
}

#[test]
fn a_stray_byte_in_utf8_is_an_error_at_its_line() {
    csv(b"city,n\nK\xc3\xb6ln,1\nN\xeemes,2\n").fails(&["t.csv:3", "0xEE", "encoding("]);
}

#[test]
fn other_files_are_refused_by_name() {
    csv([0, 1, 2, 3, 4, 5, 6, 7, 0, 0, 3, 3]).fails(&["binary"]);
    csv(b"\xd0\xcf\x11\xe0\xa1\xb1").fails(&["Office", ".xlsx"]);
    csv(&gzip("a,b\n1,2\n")[..20]).fails(&["t.csv"]);
}

#[test]
fn quoted_cells_keep_what_they_hold() {
    let case =
        csv("id,note\n1,\"top\r\n\r\nend\"\n2, \"a, \"\"b\"\"\" \n3,\" x \"\n4,\"\"\n5,\n6,5\" nail\n");
    let rows = ["1 'top\r\n\r\nend'", "2 'a, \"b\"'", "3 ' x '", "4 ''", "5 null", "6 '5\" nail'"];
    case.gives("id note", &rows);
    csv("\"id\",\"note\"\n\"1\",\"\"\n\"2\",\"x\"\n").gives("id note", &["1 null", "2 'x'"]);
}

#[test]
fn a_stray_quote_swallows_no_rows() {
    csv("id,note\n1,\"open\n2,x\n").fails(&["t.csv:2", "never closed"]);
    csv("id,note\n1,\"open\n2,\"x\"\n").fails(&["t.csv:2", "quote(none)"]);
    file("t.tsv", "id\tname\n1\t\"Weird Al\" Y\n2\tx\n").gives("id name", &["1 '\"Weird Al\" Y'", "2 'x'"]);
    csv("id,note\n1,\"a \\\"b\\\"\"\n").option("escape", "\\").gives("id note", &["1 'a \"b\"'"]);
}

#[test]
fn one_column_is_not_split() {
    csv("Full Name\nTom Lee\nAnn Day\n").gives("full_name", &["'Tom Lee'", "'Ann Day'"]);
    csv("tag\na;b\nc;d\n").gives("tag", &["'a;b'", "'c;d'"]);
    file("t.tsv", "name\nLee, Tom\nDay, Ann\n").gives("name", &["'Lee, Tom'", "'Day, Ann'"]);
    csv("price\n2,5\n10,25\n").gives("price", &["2.5", "10.25"]);
}

#[test]
fn the_separator_is_not_the_comma_within_cells() {
    csv("1;2,5\n2;3,5\n").gives("", &["1 2.5", "2 3.5"]);
    csv("name,tags,n\nann,a;b;c;d,1\nbob,e;f;g;h,2\n")
        .gives("name tags n", &["'ann' 'a;b;c;d' 1", "'bob' 'e;f;g;h' 2"]);
}

#[test]
fn a_hash_starts_a_comment_only_where_it_is_no_data() {
    csv("code,n\n#ff0000,1\n#note\n# a \"b\n#00ff00,2\n").gives("code n", &["'#ff0000' 1", "'#00ff00' 2"]);
    csv("# from,to\nann,bob\n").gives("from to", &["'ann' 'bob'"]);
    csv("id,name,n\n#1,ann,5\n#2,bob\n").warns("id name n", &["'#1' 'ann' 5"], "t.csv:3");
    csv("#,name\n1,ann\n").gives("column_1 name", &["1 'ann'"]);
    csv("name,n\na,1\n# of b,2\n").warns("name n", &["'a' 1"], "comment(none)");
    csv("name,n\n# of b,2\n").option("comment", "none").gives("name n", &["'# of b' 2"]);
    file("t.txt", "# A graph\n# From\tTo\n1\t2\n").gives("from to", &["1 2"]);
}

#[test]
fn a_first_row_of_data_is_kept_or_draws_a_warning() {
    csv("ann,5\nbob,6\n").gives("", &["'ann' 5", "'bob' 6"]);
    csv("ann,2024-01-31\nbob,2024-02-01\n").gives("", &["'ann' '2024-01-31'", "'bob' '2024-02-01'"]);
    csv("ann,,\nbob,2,x\n").option("header", "false").gives("", &["'ann' null null", "'bob' 2 'x'"]);
    csv("ann,NA\nbob,6\n").gives("", &["'ann' null", "'bob' 6"]);
    csv("ann,\nbob,6\n").warns("", &["'ann' null", "'bob' 6"], "header(true)");
    csv("1,,\n2,5,x\n").gives("", &["1 null null", "2 5 'x'"]);
    csv("tom,bob\nann,joe\n").warns("tom bob", &["'ann' 'joe'"], "header(false)");
    csv("tom,bob\nann,joe\n").option("header", "false").gives("", &["'tom' 'bob'", "'ann' 'joe'"]);
    for doubtful in ["John,New York City\nBob,Paris\n", "ann,manager\nbob,cook\n", "A,B\nC,D\n", "X9\n1\n2\n"]
    {
        assert!(csv(doubtful).read().unwrap().warnings.contains("header(false)"), "{doubtful}");
    }
    csv("parent,child\ntom,bob\n").gives("parent child", &["'tom' 'bob'"]);
    csv("country,2019,2020\nfr,1,2\n").gives("country 2019 2020", &["'fr' 1 2"]);
}

#[test]
fn headers_may_be_repeated_empty_or_foreign() {
    csv(",Größe,größe,名前\n1,2,3,x\n").gives("column_1 größe größe_2 名前", &["1 2 3 'x'"]);
    csv("name,\nann,5\nbob,6\n").gives("name column_2", &["'ann' 5", "'bob' 6"]);
    csv("name,,\nann,oslo,cook\n").gives("name column_2 column_3", &["'ann' 'oslo' 'cook'"]);
    csv(",a\n0,5\n1,6\n").gives("column_1 a", &["0 5", "1 6"]);
    csv("id,name\n").gives("id name", &[]);
    csv("").gives("", &[]);
}

#[test]
fn rows_above_the_header_are_skipped() {
    csv("Sales\nitem,n\nnut,1\n").gives("item n", &["'nut' 1"]);
    csv("Exported,2024-01-31\n\nitem,n,m\nnut,1,2\nbolt,3,4\n").warns(
        "item n m",
        &["'nut' 1 2", "'bolt' 3 4"],
        "skip(2)",
    );
    csv("a \"b\nc,d\nitem,n\nnut,1\n").option("skip", "2").gives("item n", &["'nut' 1"]);
    csv("Exported,today\nBy,Ann\n\nid,n\n1,2\n").warns("id n", &["1 2"], "skip(3)");
    csv("item,n\nnut,1\nTotal,1\n").warns("item n", &["'nut' 1", "'Total' 1"], "comment('Total')");
}

#[test]
fn a_row_of_the_wrong_length_is_an_error_at_its_line() {
    csv("a,b\n1,2,3\n").fails(&["t.csv:2", "3 cells"]);
    csv("a,b\nx,y,z\nu,v,w\n").fails(&["t.csv:2"]);
    csv("a,b\n1,\"x\ny\"\n2\n").fails(&["t.csv:4", "pad(true)"]);
    csv("1\n2,3,4\n5,6,7\n").fails(&["t.csv:2"]);
    csv("a,b\n1\n2,3\n").option("pad", "true").gives("a b", &["1 null", "2 3"]);
}

#[test]
fn numbers_are_read_by_one_convention_for_the_whole_column() {
    csv("a;b\n1.234;x\n2,5;y\n").gives("a b", &["1234.0 'x'", "2.5 'y'"]);
    csv("a,b\n\"1,234\",x\n12,y\n").gives("a b", &["1234 'x'", "12 'y'"]);
    csv("a,b\n1.234,x\n").gives("a b", &["1.234 'x'"]);
    csv("a;b\n1.234;2,5\n").gives("a b", &["1234 2.5"]);
    csv("a;b\n1,234;x\n").fails(&["t.csv:2", "1,234", "decimal(',')"]);
    csv("a;b\n1,234;x\n").option("decimal", ",").gives("a b", &["1.234 'x'"]);
    csv("a,b\n1.500,x\n").declare("a", CellType::Int).fails(&["t.csv:2", "1.500"]);
}

#[test]
fn missing_numbers_are_null_but_words_are_words() {
    csv("n,code\n1,NA\nNA,US\nNULL,NULL\n\\N,x\n")
        .gives("n code", &["1 'NA'", "null 'US'", "null 'NULL'", "null 'x'"]);
    csv("n,code\n1,NA\n").gives("n code", &["1 'NA'"]);
    csv("n,code\n-99,-99\n2,x\n").option("null", "-99").gives("n code", &["null null", "2 'x'"]);
}

#[test]
fn numbers_that_one_cell_made_text_draw_a_warning() {
    csv("n\n1\n2\n#DIV/0!\n4\n").warns("n", &["'1'", "'2'", "'#DIV/0!'", "'4'"], "t.csv:4");
    csv("price\n$1\n$2\n(3)\n").warns("price", &["'$1'", "'$2'", "'(3)'"], "because of `$1`");
    csv("zip\n10\n20\n30\n04\n").gives("zip", &["'10'", "'20'", "'30'", "'04'"]);
}

#[test]
fn nothing_is_lost_to_a_numeric_type() {
    csv("a,b\n9007199254740993,02134\n0.5,7\n").gives("a b", &["'9007199254740993' '02134'", "'0.5' '7'"]);
}

#[test]
fn declarations_pick_and_type_columns() {
    let case = || csv("id,Unit Price,zip\n007,2,10\n");
    case()
        .declare("zip", CellType::Text)
        .declare("unit_price", CellType::Float)
        .gives("id unit_price zip", &["'10' 2.0"]);
    case().declare("id", CellType::Int).gives("id unit_price zip", &["7"]);
    case().declare("key", CellType::Int).fails(&["3 columns", "no `key`"]);
    let swapped = csv("a,b\n1,2\n").declare("b", CellType::Int).declare("c", CellType::Int);
    swapped.warns("a b", &["1 2"], "by position");
    csv("v\n1\nx\n2.5\n").declare("v", CellType::Any).gives("v", &["1", "'x'", "2.5"]);
}

#[test]
fn dates_ask_where_day_and_month_could_be_swapped() {
    let dates = |content: &str| csv(content).declare("day", CellType::Date);
    dates("day\n01/02/2024\n13/02/2024\n").gives("day", &["'2024-02-01'", "'2024-02-13'"]);
    dates("day\n01/02/2024\n02/13/2024\n").gives("day", &["'2024-01-02'", "'2024-02-13'"]);
    dates("day\n01/01/2024\n01/02/2024\n").fails(&["t.csv:3", "date_order(dmy)"]);
    dates("day\n01/02/2024\n").option("date_order", "mdy").gives("day", &["'2024-01-02'"]);
    dates("day\n13/02/2024\n02/13/2024\n").fails(&["t.csv:3", "line 2"]);
}

#[test]
fn duplicates_are_reported_and_can_be_kept() {
    let case = csv("who,n\nann,5\n\nann,5\n");
    case.warns("who n", &["'ann' 5"], "t.csv:4");
    case.option("row_number", "true").gives("who n row_number", &["'ann' 5 1", "'ann' 5 2"]);
}

#[test]
fn facts_files_are_exact() {
    let rows = ["'\"a' ' b ' '1,234'", "null null null", "'# c' 'NA' '5'"];
    file("t.facts", "\"a\t b \t1,234\r\n\t\t\r\n# c\tNA\t5\r\n").gives("", &rows);
}

/// Enough rows for several chunks, each from `row`, and then `last`.
fn long_file(row: impl Fn(usize) -> String, last: &[u8]) -> Case {
    let mut content =
        std::iter::once("id,v\n".to_owned()).chain((0..90_000).map(row)).collect::<String>().into_bytes();
    content.extend(last);
    Case { threads: 3, ..csv(content) }
}

#[test]
fn types_come_from_the_whole_file() {
    for (last, first) in [("0.5", "0 0.0"), ("x", "0 '0'"), ("NA", "0 0")] {
        let rows =
            long_file(|n| format!("{n},{n}\r\n"), format!("-1,{last}").as_bytes()).read().unwrap().rows;
        assert_eq!((rows.len(), rows[0].as_str()), (90_001, first));
    }
    let late = long_file(|n| format!("{n},x\n"), b"-1,K\xf6ln\n").read().unwrap();
    assert_eq!(late.rows[90_000], "-1 'Köln'");
}

#[test]
fn chunks_end_between_rows_and_count_lines() {
    let row = |n| format!("{n},\"a\r\n\"\"{n},\"\r\n");
    let rows = long_file(row, b"").read().unwrap().rows;
    assert!(rows.into_iter().eq((0..90_000).map(|n| format!("{n} 'a\r\n\"{n},'"))));
    long_file(row, b"1,2,3").fails(&["t.csv:180002"]);
    long_file(|n| format!("{n},1\n"), b"x,1\n").declare("id", CellType::Int).fails(&["t.csv:90002", "x,1"]);
}

#[test]
fn a_header_is_judged_by_the_rows_below_however_long_they_are() {
    let long = "x".repeat(600_000);
    csv(format!("tom,bob\n1,{long}\n")).gives("tom bob", &[&format!("1 '{long}'")]);
}

#[test]
fn rows_are_located_by_line() {
    let table = &csv("id,v\n1,\"a\nb\"\n\n2,c\n2,c\n").tables().unwrap()[0];
    let (dictionary, monitor) = (&Dictionary::default(), &Monitor::default());
    let request = Request {
        wanted: &[true, false],
        declared: None,
        places: None,
        sieve: None,
        dictionary,
        threads: 1,
        monitor,
    };
    let rows = [2, 1, 3].map(|id| [dictionary.int(id), Word::NULL]);
    assert_eq!(
        table.locate(&rows.each_ref().map(|row| &row[..]), &request).unwrap(),
        [Some(5), Some(2), None]
    );
}

#[test]
fn a_header_that_changed_after_opening_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    std::fs::write(&path, "a,b\n1,2\n").unwrap();
    let tables = open(&Input { path: path.clone(), name: None, options: InputOptions::default() }).unwrap();
    std::fs::write(&path, "b,a\n2,1\n").unwrap();
    assert!(read_table(&tables[0], &[], 1).unwrap_err().to_string().contains("has changed"));
}

#[test]
fn sizes_past_the_limits_are_refused() {
    csv(",".repeat(limits::COLUMNS) + "x").fails(&["limit", "columns"]);
    file("t.jsonl", (0..5000).map(|n| format!("{{\"k{n}\": 1}}\n")).collect::<String>())
        .fails(&["limit", "empty cells"]);
    file("t.json", gzip(vec![b' '; 1 << 20]).repeat(130)).fails(&["unpacks to more than the limit"]);
    let member = gzip(vec![b'x'; 1 << 20]);
    csv(member.repeat(70)).fails(&["t.csv:1", "limit of 64 MiB"]);
}
