//! The database file.

use herbrand::Database;
use rusqlite::Connection;

use super::{ask, commit};
use crate::command::Folder;

const RULES: &str = "anc(X,Y) :- parent(X,Y).\nanc(X,Z) :- anc(X,Y), parent(Y,Z).\n";

fn sql(folder: &Folder, statements: &str) {
    Connection::open(folder.path("f.db")).unwrap().execute_batch(statements).unwrap();
}

/// `tests/data/format-1.db` was written by the first version that had a database file. It is never rewritten.
#[test]
fn a_file_of_format_1_opens_and_takes_commits() {
    let folder = Folder::with(&[]);
    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/format-1.db"), folder.path("f.db"))
        .unwrap();
    let mut db = Database::open(folder.path("f.db")).unwrap();
    assert_eq!(ask(&db, "ancestor{elder: tom, younger: X}"), ["X = ann", "X = bob"]);
    assert_eq!(ask(&db, "parent{child: ann, parent: X}, ready, X likes Y"), ["X = bob, Y = tea"]);
    let values =
        "[null, 1.0, 1, 9223372036854775807, '', '1', 'null', köln, [1,[]|x], f('it''s',-2.5e-9,null)]";
    assert_eq!(ask(&db, &format!("value(X), \\+ member(X, {values})")), [""; 0]);
    assert_eq!(ask(&db, "value(X)").len(), 10);
    assert_eq!(ask(&db, "value(X, Y)"), ["X = a, Y = b"]);
    assert!(commit(&mut db, &["+parent(ann,tom)"]).unwrap_err().to_string().contains("family.pl:"));
    commit(&mut db, &["+parent(ann,cy)", "-value(1)"]).unwrap();
    assert_eq!(
        ask(&Database::open(folder.path("f.db")).unwrap(), "ancestor(tom,cy), value(1.0), \\+ value(1)"),
        ["true"]
    );
}

#[test]
fn every_kind_of_value_and_name_comes_back_exactly() {
    let program = r"
        v(null). v('null'). v(1). v(1.0). v('1'). v(''). v('a\0\b'). v(-9223372036854775808). v(1.0e308).
        v(5.0e-324). v([]). v([a|b]). v(f(null,'null',1,1.0,'it''s',[],'[')). v('f(a)'). v(f(a)). v({a,b}). v(- 1).
        v(a,b). 'V'(c). v_2(d). sqlite_master(e). herbrand_rules(f). 'a b;'(g). ready.
        :- pred w(rowid: int, '_rowid_': int, 'A': int, a: int). w(7,8,9,10).";
    let folder = Folder::with(&[("p.pl", program)]);
    folder.run(&["load", "--db", "f.db", "p.pl"]).ok();
    let rest = "v(A,B), 'V'(C), v_2(D), sqlite_master(E), herbrand_rules(F), 'a b;'(G), ready, w{'_rowid_': H, a: I}";
    for goal in ["v(X)", rest] {
        let answers = |source: &[&str]| {
            folder.run(&[&["query", "--format", "facts", "-g", goal], source].concat()).ok()
        };
        assert_eq!(answers(&["--db", "f.db"]), answers(&["p.pl"]));
    }
    folder.pipe("-v(1). -v(null). -ready. -w(7,_,_,_).", &["shell", "--db", "f.db"]).ok();
    let db = Database::open(folder.path("f.db")).unwrap();
    assert_eq!(ask(&db, "v(1.0), v('null'), \\+ v(1), \\+ v(null), \\+ ready, \\+ w(_,_,_,_)"), ["true"]);
}

#[test]
fn loading_twice_adds_nothing_and_rules_are_replaced_and_removed() {
    let folder =
        Folder::with(&[("p.pl", RULES), ("copy.pl", RULES), ("parent.csv", "parent,child\na,b\nb,c\n")]);
    let load = |args: &[&str]| folder.run(&[&["load", "--db", "f.db"], args].concat()).ok();
    let count = || folder.run(&["query", "--db", "f.db", "-g", "anc(X,Y)", "--count"]);
    assert_eq!(load(&["p.pl"]), "p.pl: 2 new rules\n");
    count().ends(2, &["unknown predicate parent/2", "p.pl:1"]);
    assert_eq!(load(&["parent.csv"]), "parent.csv: 2 new facts\n");
    let bytes = std::fs::read(folder.path("f.db")).unwrap();
    assert_eq!(load(&["parent.csv", "./p.pl", "copy.pl"]).matches("nothing new").count(), 3);
    assert!(std::fs::read(folder.path("f.db")).unwrap() == bytes);
    assert_eq!(count().ok(), "3\n");
    std::fs::write(folder.path("p.pl"), "anc(X,Y) :- parent(X,Y).\ntop(X) :- parent(X,_).").unwrap();
    std::fs::write(folder.path("parent.csv"), "child,parent\nd,c\n").unwrap();
    assert_eq!(load(&["p.pl", "parent.csv"]), "p.pl: 1 new rule, 1 dropped rule\nparent.csv: 1 new fact\n");
    assert_eq!(folder.run(&["query", "--db", "f.db", "-g", "anc(X,d)"]).ok(), "X\nc\n");
    assert_eq!(
        load(&["--remove", "anc/2", "--list"]),
        "anc/2: 1 rule removed\n% p.pl\n/* 1 */ top(X) :- parent(X,_).\n"
    );
    assert_eq!(load(&["--remove", "p.pl", "--list"]), "p.pl: 1 rule removed\n");
}

#[test]
fn a_module_is_stored_with_its_facts_and_stays_closed() {
    let program = "n(1).\n:- module(m).\nn(2). big(X) :- n(X), X > 1.\n";
    let folder = Folder::with(&[("p.pl", program), ("more.pl", "n(3).")]);
    folder.run(&["load", "--db", "f.db", "p.pl", "more.pl"]).ok();
    let db = Database::open(folder.path("f.db")).unwrap();
    assert_eq!(ask(&db, "n(X)"), ["X = 1", "X = 3"]);
    assert_eq!(ask(&db, "m => big(X)"), ["X = 2", "X = 3"]);
}

#[test]
fn a_load_that_fails_stores_nothing() {
    let files =
        [("p.pl", "q(1). false :- q(2)."), ("good.pl", "r(1)."), ("bad.pl", "q(2)."), ("q.csv", "a\n\"3\n")];
    let folder = Folder::with(&files);
    folder.run(&["load", "--db", "f.db", "p.pl"]).ok();
    let bytes = std::fs::read(folder.path("f.db")).unwrap();
    folder
        .run(&["load", "--db", "f.db", "good.pl", "bad.pl"])
        .ends(1, &["constraint", "nothing was committed"]);
    folder.run(&["load", "--db", "f.db", "f.db"]).ends(2, &["into itself"]);
    folder.run(&["query", "f.db", "-g", "q(X)"]).ends(0, &["with --db"]);
    folder.run(&["load", "--db", "f.db", "good.pl", "q.csv"]).ends(2, &["q.csv"]);
    folder
        .run(&["query", "--db", "f.db", "-g", "q(X)", "-o", "f.db", "--table", "q"])
        .ends(2, &["is the database file"]);
    assert!(std::fs::read(folder.path("f.db")).unwrap() == bytes);
}

#[test]
fn a_foreign_or_newer_file_is_refused_untouched() {
    let newer = "PRAGMA application_id = 1215455858; PRAGMA user_version = 2; CREATE TABLE t (x)";
    let cases = [
        ("CREATE TABLE t (x)", "not a Herbrand database"),
        ("PRAGMA journal_mode = WAL; CREATE TABLE t (x)", "not a Herbrand database"),
        ("", "not a Herbrand database"),
        (newer, "format 2"),
    ];
    for (statements, message) in cases {
        let folder = Folder::with(&[("p.pl", "p(1).")]);
        match statements {
            "" => std::fs::write(folder.path("f.db"), "a,b\n1,2\n").unwrap(),
            _ => sql(&folder, statements),
        }
        let bytes = std::fs::read(folder.path("f.db")).unwrap();
        folder.run(&["load", "--db", "f.db", "p.pl"]).ends(2, &[message]);
        folder.run(&["query", "--db", "f.db", "-g", "true"]).ends(2, &[message]);
        assert!(std::fs::read(folder.path("f.db")).unwrap() == bytes);
        assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
        folder.run(&["query", "--db", "typo.db", "-g", "true"]).ends(2, &["no such file"]);
    }
}

#[test]
fn a_second_writer_sees_what_the_first_committed() {
    let folder = Folder::with(&[]);
    let [mut first, mut second] = [(); 2].map(|()| Database::open_or_create(folder.path("f.db")).unwrap());
    commit(&mut first, &["+seat(1,ann)", "false :- seat(N,A), seat(N,B), A \\= B."]).unwrap();
    assert!(commit(&mut second, &["+seat(1,bob)"]).unwrap_err().to_string().contains("constraint"));
    let mut transaction = first.transaction().unwrap();
    transaction.delete("seat(1,ann)").unwrap();
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| commit(&mut second, &["+seat(1,bob)"]));
        std::thread::sleep(std::time::Duration::from_millis(50));
        transaction.commit().unwrap();
        waiting.join().unwrap().unwrap();
    });
    assert!(first.refresh().unwrap() && !first.refresh().unwrap());
    assert_eq!(ask(&first, "seat(1,X)"), ["X = bob"]);
}

#[test]
fn changes_by_a_sqlite_client_are_taken_in_or_reported() {
    let folder = Folder::with(&[]);
    let mut db = Database::open_or_create(folder.path("f.db")).unwrap();
    commit(&mut db, &["+n(1)", "+n(2)"]).unwrap();
    sql(&folder, "DELETE FROM n WHERE arg1 = 1; INSERT INTO n VALUES (2), (3); CREATE TABLE m (x); VACUUM");
    commit(&mut db, &["-n(2)", "+m(5)"]).unwrap();
    assert_eq!(ask(&Database::open(folder.path("f.db")).unwrap(), "n(X), m(Y)"), ["X = 3, Y = 5"]);
    sql(&folder, "INSERT INTO n VALUES (x'00ff')");
    assert!(db.refresh().unwrap_err().to_string().contains("table `n`"));
}

#[test]
fn a_fact_that_a_source_has_too_is_still_stored() {
    let folder = Folder::with(&[("extra.pl", "n(1). n(2).")]);
    folder.pipe("+n(1).", &["shell", "--db", "f.db", "extra.pl"]).ok();
    assert_eq!(folder.run(&["query", "--db", "f.db", "-g", "n(X)"]).ok(), "X\n1\n");
    assert_eq!(folder.run(&["query", "--db", "f.db", "extra.pl", "-g", "n(X)"]).ok(), "X\n1\n2\n");
}

#[test]
#[cfg(unix)]
fn a_file_that_takes_the_place_of_the_database_is_followed() {
    let folder = Folder::with(&[("old.pl", "p(1)."), ("new.pl", "p(2). p(3).")]);
    folder.run(&["load", "--db", "t.db", "old.pl"]).ok();
    folder.run(&["load", "--db", "u.db", "new.pl"]).ok();
    let mut database = herbrand::Database::open(folder.path("t.db")).unwrap();
    assert_eq!(database.query("p(X)").unwrap().total().unwrap(), 1);
    std::fs::rename(folder.path("u.db"), folder.path("t.db")).unwrap();
    assert!(database.refresh().unwrap());
    assert_eq!(database.query("p(X)").unwrap().total().unwrap(), 2);
}
