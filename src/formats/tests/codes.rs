//! The formats that only stand for a matrix: tables of shifts, lists of columns and detector error models.

use super::*;

fn ones_of(text: &str, options: &ReadOptions) -> ((usize, usize), Vec<(usize, usize)>) {
    let matrix = read_with(text.as_bytes(), options, TIGHT).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let places = (0..matrix.cols).flat_map(|col| (0..matrix.rows()).map(move |row| (row, col)));
    ((matrix.rows(), matrix.cols), places.filter(|&(row, col)| matrix.entries[row][col] == 1).collect())
}

fn from(format: Format) -> ReadOptions {
    ReadOptions { format: Some(format), ..over("") }
}

#[track_caller]
fn assert_beyond(text: &str, options: &ReadOptions, cause: &str) {
    let error = read_with(text.as_bytes(), options, 1 << 24).expect_err(text).worded(Front::Command);
    assert!(error.contains(cause), "{error}");
}

#[test]
fn shifts_go_to_the_right() {
    // The example of MathWorks' ldpcQuasiCyclicMatrix, whose places count from 1.
    let rows = [1, 5, 2, 6, 3, 4, 6, 4, 5, 3, 1, 2, 2, 4, 3, 5, 1, 6];
    let cols = [1, 1, 2, 2, 3, 3, 4, 5, 6, 7, 8, 9, 10, 10, 11, 11, 12, 12];
    let published = ((6, 12), rows.iter().zip(cols).map(|(row, col)| (row - 1, col - 1)).collect());
    let table = "0 -1 1 2\n2 1 -1 0\n";
    assert_eq!(ones_of(table, &ReadOptions { lift: Some(3), ..from(Format::Qc) }), published);
    assert_eq!(ones_of(&format!("4 2 3\n\n{table}\n1 1 1 0\n"), &over("")), published);
    assert_beyond(table, &from(Format::Qc), "--lift");
    assert_beyond("4 3 3\n0 -1 1 2\n2 1 -1 0\n", &from(Format::Qc), "truncated");
    assert_beyond(table, &ReadOptions { lift: Some(1 << 25), ..from(Format::Qc) }, "limit");
    assert_beyond(&"0 ".repeat(100), &ReadOptions { lift: Some(1 << 24), ..from(Format::Qc) }, "limit");
}

#[test]
fn lists_hold_the_columns_of_the_ones() {
    let expected = ((2, 4), vec![(0, 0), (1, 1), (0, 3)]);
    for text in ["0 3\n1\n", "[[0, 3], [1]]", "# checks\nc0: 3, 0\nc1: 1"] {
        assert_eq!(ones_of(text, &from(Format::Lists)), expected);
    }
    assert_eq!(ones_of("1 4\n2\n", &ReadOptions { first_index: 1, ..from(Format::Lists) }), expected);
    assert_eq!(ones_of("0 3\n1\n", &ReadOptions { size: Some((2, 9)), ..from(Format::Lists) }).0, (2, 9));
    assert_beyond("0 3\n", &ReadOptions { first_index: 1, ..from(Format::Lists) }, "--first-index");
    assert_beyond("0 3\n", &ReadOptions { size: Some((1, 3)), ..from(Format::Lists) }, "--size");
    assert_beyond("[[[0]]]", &from(Format::Lists), "three deep");
}

/// Some instructions with blocks in them, and the same with each block written out.
fn random_model(rng: &mut SeededRng, depth: usize) -> (String, String) {
    let instruction = |_| match rng.below(if depth < 3 { 5 } else { 4 }) {
        4 => {
            let rounds = rng.below(4);
            let (block, unrolled) = random_model(rng, depth + 1);
            (format!("repeat {rounds} {{\n{block}}}\n"), unrolled.repeat(rounds))
        }
        kind => {
            let [a, b, c] = [(); 3].map(|()| rng.below(4));
            let line = match kind {
                0 => format!("shift_detectors(0, 1) {a}\n"),
                1 => format!("detector(1, 2) D{a} # a remark\n"),
                _ => format!("error(0.125) D{a} D{b} ^ D{c} L{a}\n"),
            };
            (line.clone(), line)
        }
    };
    (0..4).map(instruction).unzip()
}

#[test]
fn a_repeated_block_is_its_rounds_written_out() {
    let rng = &mut SeededRng::new(6);
    for round in 0..60 {
        let (model, unrolled) = random_model(rng, 0);
        let options = ReadOptions { member: (round % 3 == 0).then(|| "observables".into()), ..from(Format::Dem) };
        let [model, unrolled] = [model, unrolled].map(|text| format!("error(0.5) D0\n{text}"));
        assert_eq!(ones_of(&model, &options), ones_of(&unrolled, &options), "{model}");
    }
}

#[test]
fn errors_are_columns_and_their_targets_add_up() {
    let model = "error(0.1) D0 D1 ^ D1 L0\nshift_detectors 1\nerror[tag](0.2) D0\ndetector D2\n";
    assert_reads(model, "", &[[1, 0], [0, 1], [0, 0], [0, 0]]);
    assert_refused("repeat 99999999999 {\nerror(0.1) D0\n}\n", "", &["line 3", "limit"]);
    assert_refused("repeat 1 {\n".repeat(100), "", &["line 65", "limit"]);
    assert_refused("repeat 2 {\nerror(0.1) D0\n", "", &["truncated"]);
    assert_refused("error(0.1) D0\nCX 0 1\n", "", &["line 2", "analyze_errors"]);
}
