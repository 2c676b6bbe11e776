//! The `run` command, inputs and outputs, and `.dl` files as sources of other commands.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use crate::command::Folder;

const PATHS: &str = ".decl Edge, Path(from: symbol, to: symbol) .input Edge
Path(a, b) :- Edge(a, b).
Path(a, c) :- Path(a, b), Edge(b, c).
.output Path .printsize Edge";

fn read(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path(name)).unwrap()
}

fn with_facts(program: &str) -> Folder {
    let folder = Folder::with(&[("p.dl", program)]);
    fs::create_dir(folder.path("in")).unwrap();
    fs::write(folder.path("in/Edge.facts"), "z\t007\r\n007\ta\tignored\n\nz\t007").unwrap();
    folder
}

#[test]
fn run_writes_files_or_tables() {
    let folder = with_facts(PATHS);
    assert_eq!(folder.run(&["run", "p.dl", "-Fin", "-D", "in", "-j", "auto"]).ok(), "Edge\t2\n");
    assert_eq!(read(&folder, "in/Path.csv"), "z\t007\nz\ta\n007\ta\n");
    let table =
        "---------------\nPath\nfrom\tto\n===============\nz\t007\nz\ta\n007\ta\n===============\nEdge\t2\n";
    assert_eq!(folder.run(&["run", "p.dl", "--fact-dir=in", "-D-"]).ok(), table);
    folder.run(&["run", "p.dl", "-F", "in", "-D", "nowhere"]).ends(2, &["folder does not exist"]);
    folder.run(&["run", "p.dl"]).ends(2, &["Edge.facts", "p.dl:1", "-F"]);
}

#[test]
fn the_size_of_an_input_counts_all_its_columns() {
    let program = ".decl r, one(a: number, b: symbol) .decl pick(a: number, b: symbol) choice-domain b
                   .input r .input pick(filename=\"r.facts\") one(a, \"\") :- pick(a, _). .printsize r, one";
    let folder = Folder::with(&[("p.dl", program), ("r.facts", "1\ta\n1\tb\n2\tc\n")]);
    assert_eq!(folder.run(&["run", "p.dl"]).ok(), "r\t3\none\t2\n");
}

#[test]
fn numbers_of_every_length_are_read_wherever_they_stand() {
    let mut cells: Vec<&str> = (1..=10).map(|len| &"1234567890"[..len]).collect();
    cells.extend(["0", "007", "-5", "999999999", "2147483647"]);
    let value = |cell: &&str| cell.parse::<i32>().unwrap();
    let mut values: Vec<i32> = cells.iter().map(value).collect();
    values.sort_unstable();
    let expected: String = values.iter().map(|value| format!("{value}\t{value}\n")).collect();
    for line_end in ["\n", "\r\n"] {
        let lines: Vec<String> = cells.iter().map(|cell| format!("{cell}\t{cell}")).collect();
        let program = ".decl r(a: number, b: number) .input r .output r";
        let folder = Folder::with(&[("p.dl", program), ("r.facts", &lines.join(line_end))]);
        folder.run(&["run", "p.dl"]).ok();
        assert_eq!(read(&folder, "r.csv"), expected);
        fs::write(folder.path("r.facts"), ["1\t2\t3", "", "4\t5", "6", "7", "1234\t5678", ""].join(line_end))
            .unwrap();
        folder.run(&["run", "p.dl"]).ends(2, &["has 1 cell", "r.facts:4"]);
        for misfit in ["12:4", "2147483648"] {
            fs::write(folder.path("r.facts"), format!("1\t{misfit}{line_end}1234\t5678{line_end}")).unwrap();
            folder.run(&["run", "p.dl"]).ends(2, &[misfit, "r.facts:1"]);
        }
    }
}

#[test]
fn a_database_file_keeps_a_program() {
    let program = format!("#define START(x) Edge(x, \"z\").\n{PATHS}\nSTART(\"first\")");
    let folder = with_facts(&program);
    folder.run(&["load", "--db", "kept.db", "p.dl", "-F", "in"]).ok();
    fs::remove_file(folder.path("p.dl")).unwrap();
    fs::remove_dir_all(folder.path("in")).unwrap();
    assert_eq!(folder.run(&["query", "--db", "kept.db", "-g", "Path(first, To)"]).ok(), "To\n007\na\nz\n");
}

#[test]
fn watch_follows_changes_with_and_without_a_dataflow() {
    let program =
        ".decl E(a: number, b: number) E(1, 2). .decl Same(a: number, b: number) eqrel Same(a, b) :- E(a, b).
                   .decl Sum(n: number) Sum(sum a + b : E(a, b)).";
    let folder = Folder::with(&[("p.dl", program), ("changes", "+E(3, 2). commit. -E(1, 2). commit.")]);
    let watch = |goal| folder.run(&["watch", "p.dl", "-g", goal, "--changes", "changes"]).ok();
    assert_eq!(
        watch("Sum(N)").lines().skip(1).collect::<Vec<_>>(),
        ["0,+,3", "1,-,3", "1,+,8", "2,-,8", "2,+,5"]
    );
    assert_eq!(watch("Same(1, 3)").lines().skip(1).collect::<Vec<_>>(), ["1,+", "2,-"]);
}

#[test]
fn includes_macros_and_warnings() {
    let program = "#include <lib.dl>\n.include \"lib.dl\"\n#include \"near.dl\"\n#include \"near.dl\"\n#ifdef ON\nr(N).\n#endif";
    let folder = with_facts(program);
    fs::write(folder.path("in/lib.dl"), ".once .number_type T .decl r(x: T) printsize").unwrap();
    fs::write(folder.path("near.dl"), "#pragma once\n.decl near() r(1).").unwrap();
    let ran = folder.run(&["run", "p.dl", "-I", "in", "-M", "ON N=2"]);
    ran.ends(0, &["deprecated", "lib.dl:1"]);
    assert_eq!(ran.out, "r\t2\n");
    let ran = folder.run(&["run", "p.dl", "-Iin", "-w"]);
    assert_eq!((&*ran.out, &*ran.err), ("r\t1\n", ""));
}

#[test]
fn every_format_reads_what_it_wrote() {
    let declarations = ".type L = [s: symbol, next: L] .type T = No {} | Yes {n: unsigned, l: L}
                        .decl r(s: symbol, n: number, f: float, l: L, t: T) .decl flag()";
    let plain = r#"r("a b", -1, 0.1, ["x", ["y", nil]], $Yes(4000000000, ["z", nil])). r("", 2, 1e20, nil, $No). flag()."#;
    let awkward = r#"r("say \"a,b\"\n", 0, 1, ["],\"\\", nil], $Yes(1, [" ", nil])). flag()."#;
    let formats = [
        ("filename=\"F.txt\"", plain),
        ("filename=\"F.txt\", delimiter=\", \", headers=true", plain),
        ("filename=\"F.gz\", compress=true, delimiter=\" | \"", plain),
        ("IO=sqlite, dbname=\"both.db\"", plain),
        ("filename=\"F.csv\", rfc4180=true", awkward),
        ("IO=jsonfile", awkward),
        ("IO=jsonfile, format=object", awkward),
    ];
    for (format, facts) in formats {
        let directives = |action| {
            format!(
                ".{action} r({}) .{action} flag({})",
                format.replace('F', "r"),
                format.replace('F', "flag")
            )
        };
        let shown = ".output r, flag(IO=stdout)";
        let writer = format!("{declarations} {facts} {} {shown}", directives("output"));
        let folder = Folder::with(&[
            ("w.dl", &writer),
            ("r.dl", &format!("{declarations} {} {shown}", directives("input"))),
        ]);
        folder.run(&["run", "w.dl"]).ok();
        let written = folder.run(&["run", "w.dl"]).ok();
        assert!(written.contains("$Yes(") && written.contains("()"));
        assert_eq!(folder.run(&["run", "r.dl"]).ok(), written, "{format}");
    }
}

#[test]
fn columns_standard_input_and_quotes() {
    let program = r#".decl r(n: number, s: symbol) .input r(IO=stdin, delimiter=",", columns="2:0")
                     .output r(rfc4180=true, headers=true)"#;
    let folder = Folder::with(&[("p.dl", program)]);
    let mut child = folder.command(&["run", "p.dl"]).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"[a,b],-,0x10\nsay \"hi\",-, 7\n").unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(read(&folder, "r.csv"), "n,s\n7,\"say \"\"hi\"\"\"\n16,\"[a,b]\"\n");
}

#[test]
fn a_faulty_line_is_named_whatever_chunk_it_is_in() {
    let good: String = (0..60_000).map(|n| format!("{n}\t{n}\n")).collect();
    for (line, wanted) in
        [("1\t2147483648", "not a signed 32-bit number"), ("1\t2.5", "attribute b"), ("1", "has 1 cell")]
    {
        let program = ".decl r(a: number, b: number) .input r .printsize r";
        let folder = Folder::with(&[("p.dl", program), ("r.facts", &format!("{good}{line}\n{good}x\n"))]);
        folder.run(&["run", "p.dl", "-j2"]).ends(2, &[wanted, "r.facts:60001"]);
    }
}

#[test]
fn a_long_list_is_read_and_written() {
    let list = format!("{}nil{}\n", "[1, ".repeat(50_000), "]".repeat(50_000));
    let folder = Folder::with(&[
        ("p.dl", ".type L = [n: number, l: L] .decl r(l: L) .input r .output r"),
        ("r.facts", &list),
    ]);
    folder.run(&["run", "p.dl"]).ok();
    assert!(read(&folder, "r.csv") == list);
}

#[test]
fn other_commands_take_a_program() {
    let folder =
        with_facts(&format!("{PATHS} .comp C {{ .decl Far() Far() :- Path(\"z\", \"a\"). }} .init c = C"));
    fs::write(folder.path("edge.csv"), "from,to\nz,csv\n").unwrap();
    for facts in [&["-F", "in"][..], &["in"], &["in/Edge.facts"]] {
        let ask = |command, goal| folder.run(&[&[command, "p.dl", "-g", goal], facts].concat()).ok();
        assert_eq!(ask("query", "Path(z, To), c.Far()"), "To\n007\na\n");
        assert_eq!(ask("query", "Path{to: a, from: From}"), "From\n007\nz\n");
        assert!(ask("compare", "'Path'(X, Y)").contains("agree"));
        assert!(ask("why", "Path(z, a)").contains("Edge.facts:2"));
    }
    assert_eq!(folder.run(&["query", "edge.csv", "p.dl", "-g", "Path(z, To)"]).ok(), "To\ncsv\n");
    folder.run(&["query", "p.dl", "in", "-g", "Pth(z, To)"]).ends(2, &["did you mean 'Path'/2"]);
}

#[test]
fn a_file_without_directives_is_prolog() {
    let folder = Folder::with(&[("p.dl", "% .decl is only mentioned\np(1).\nq(X) :- p(X).")]);
    assert_eq!(folder.run(&["query", "p.dl", "-g", "q(X)"]).ok(), "X\n1\n");
}
