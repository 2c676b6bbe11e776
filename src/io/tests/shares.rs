//! What each process of a cluster keeps of a table.

use std::sync::Arc;

use super::*;

#[test]
fn the_shares_of_a_large_table_divide_its_rows_and_its_texts() {
    let rows = 3 * sieve::LARGE_TABLE.max(50_000);
    assert_divided(
        &csv((0..rows).map(|at| format!("text{at}\n")).fold("name\n".to_owned(), |all, it| all + &it)),
        rows,
    );
    let objects = (0..rows).map(|at| format!("{{\"names\": [\"text{at}\", 0.5]}}\n"));
    assert_divided(&file("t.jsonl", objects.collect::<String>()), rows);
}

fn assert_divided(case: &Case, rows: usize) {
    let (mut all, mut digests) = (Vec::new(), Vec::new());
    for process in 0..3 {
        let (dictionary, monitor) = (&Arc::<Dictionary>::default(), &Monitor::default());
        let sieve = Sieve::new(Keep::Share(Portion { process, processes: 3 }), 1, dictionary);
        let request = Request {
            wanted: &[true],
            declared: None,
            places: None,
            sieve: Some(&sieve),
            dictionary,
            threads: 1,
            monitor,
        };
        let share = case.tables().unwrap()[0].read(&request).unwrap().relation;
        assert!(share.len().abs_diff(rows / 3) < rows / 50, "{}", share.len());
        let texts = dictionary.text("one more").place().unwrap().1;
        assert!(texts < rows * 2 / 3, "{texts}");
        all.extend(share.rows().iter().map(|row| spell_row(row, dictionary)));
        digests.push(sieve.tally().fingerprint.of_rows());
    }
    let mut whole = case.read().unwrap().rows;
    [&mut all, &mut whole].into_iter().for_each(|rows| rows.sort());
    assert!(all == whole && digests == [digests[0]; 3]);
}
