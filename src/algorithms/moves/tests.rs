use std::time::Duration;

use super::beam::Beam;
use super::bits::Bits;
use super::deadline::Deadline;
use super::triangular::Clearing;
use super::*;
use crate::dense::Dense;
use crate::domain::Field;
use crate::kernel::Backend;
use crate::progress::Progress;
use crate::reference::{Naive, SeededRng, fields};

fn rows_of(matrix: &Naive) -> FieldRows {
    FieldRows::load(Dense::tiny(matrix.field, &Backend::available().remove(0)).into(), &matrix.lazy()).unwrap()
}

fn bits_of(matrix: &Naive) -> Bits {
    Bits::from_fn(matrix.cols, |row, col| matrix.entries[row][col] == 1)
}

/// Applies the program one entry at a time, and returns its number of moves.
fn checked_len(program: &Program<u64>, matrix: &Naive, may_swap: bool) -> usize {
    let field = matrix.field;
    let mut rows = matrix.entries.clone();
    for &Move { target, source, kept, added } in &program.moves {
        assert!(kept != 0 && (target != source || added == 0));
        let terms = rows[source as usize].clone();
        for (entry, term) in rows[target as usize].iter_mut().zip(terms) {
            *entry = field.add(field.mul(kept, *entry), field.mul(added, term));
        }
    }
    program.swaps.iter().for_each(|&(first, second)| rows.swap(first, second));
    assert!(rows == Naive::identity(field, matrix.cols).entries && (may_swap || program.swaps.is_empty()));
    program.moves.len()
}

fn search(may_swap: bool, milliseconds: u64) -> Search {
    Search { may_swap, time: Duration::from_millis(milliseconds), spare_bytes: 1 << 20 }
}

#[test]
fn elimination_takes_at_most_n_squared_moves_and_a_search_no_more() {
    let rng = &mut SeededRng::new(1);
    for (field, size) in fields().into_iter().flat_map(|field| [0, 1, 2, 5, 6, 13].map(|size| (field, size))) {
        let matrix = Naive::invertible(field, size, rng);
        for may_swap in [false, true] {
            let rows = rows_of(&matrix);
            let plain = Program::plain(&rows_of(&matrix), may_swap);
            let searched = search(may_swap, 5).run(&rows, &Progress::default());
            assert!(checked_len(&plain, &matrix, may_swap) <= size * size);
            assert!(checked_len(&searched, &matrix, may_swap) <= plain.moves.len());
            searched.confirm(rows).unwrap();
        }
    }
}

#[test]
fn a_wrong_program_fails_its_replay() {
    let rows = rows_of(&Naive::from_fn(Field::GF2, 3, 3, |row, col| u64::from(row >= col)));
    let mut program = Program::plain(&rows, false);
    program.moves.pop();
    assert!(program.confirm(rows).is_err());
}

#[test]
fn the_shortest_programs_have_the_published_lengths() {
    let published: [(usize, &[usize]); 2] =
        [(3, &[1, 6, 24, 51, 60, 24, 2]), (4, &[1, 12, 96, 542, 2058, 5316, 7530, 4058, 541, 6])];
    for (size, expected) in published {
        let mut counts = vec![0; expected.len()];
        let matrices = (0..1_u64 << (size * size))
            .map(|word| Naive::from_fn(Field::GF2, size, size, |row, col| word >> (row * size + col) & 1));
        for matrix in matrices.filter(|matrix| matrix.determinant() == 1) {
            counts[checked_len(&shortest::route(&bits_of(&matrix), false).into_program(), &matrix, false)] += 1;
        }
        assert_eq!(counts, expected);
    }
    // A cycle of n rows takes 3(n − 1) moves, and none if swaps are free.
    let cycle = Naive::from_fn(Field::GF2, 5, 5, |row, col| u64::from((row + 1) % 5 == col));
    for (may_swap, expected) in [(false, 12), (true, 0)] {
        let program = search(may_swap, 0).run(&rows_of(&cycle), &Progress::default());
        assert!(program.is_shortest && checked_len(&program, &cycle, may_swap) == expected);
    }
}

#[test]
fn every_method_over_bits_reaches_the_identity() {
    let rng = &mut SeededRng::new(2);
    let progress = Progress::default();
    let deadline = Deadline::after(Duration::from_secs(3600), &progress);
    for size in [6, 9, 20, 33, 64, 70, 130] {
        let matrix = Naive::invertible(Field::GF2, size, rng);
        let labels = rng.shuffled(size);
        let relabelled = bits_of(&matrix).relabelled(&labels);
        let clearings = [false, true].map(|may_swap| Clearing::Pairs { may_swap, deadline });
        for clearing in clearings.into_iter().chain([1, 3, 7].map(Clearing::Sections)) {
            let route = triangular::route(&relabelled, clearing).unwrap().relabelled(&labels);
            checked_len(&route.clone().into_program(), &matrix, true);
            checked_len(&route.without_swaps().into_program(), &matrix, false);
        }

        // A product of a few XORs, which the beam has to undo with no more.
        let xors: Vec<_> =
            (0..size / 2).map(|_| rng.shuffled(size)).map(|rows| (rows[0] as u32, rows[1] as u32)).collect();
        let [mut product, mut inverse] = [(); 2].map(|()| Bits::from_fn(size, |row, col| row == col));
        xors.iter().for_each(|&xor| product.xor(xor));
        xors.iter().rev().for_each(|&xor| inverse.xor(xor));
        let route = Beam { exponent: 0.0, width: 8, most_moves: size, deadline }.route(&product, &inverse).unwrap();
        let matrix = Naive::from_fn(Field::GF2, size, size, |row, col| product.get(row, col).into());
        assert!(checked_len(&route.into_program(), &matrix, true) <= xors.len());
    }
}

#[test]
fn sections_give_the_circuit_of_the_paper() {
    // The example of Patel, Markov and Hayes takes 15 gates with sections of two columns.
    let rows = ["110000", "100110", "010010", "111111", "110111", "001110"];
    let matrix = Naive::from_fn(Field::GF2, 6, 6, |row, col| u64::from(rows[row].as_bytes()[col] - b'0'));
    let route = triangular::route(&bits_of(&matrix), Clearing::Sections(2)).unwrap();
    assert_eq!(checked_len(&route.into_program(), &matrix, false), 15);
}
