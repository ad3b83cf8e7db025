//! Every command on every kind of field, in memory, out of core and on workers, against the schoolbook.

use super::*;
use crate::error::ErrorKind;
use crate::kernel::Sign;
use crate::reference::{Dice, fields};

/// `test` gets a maker of engines, and the largest side that it should try.
pub(super) fn each_setting(test: impl Fn(&dyn Fn() -> Lab, Field, usize, &mut Dice)) {
    for (seed, field) in fields().into_iter().enumerate() {
        let (dice, side) = (&mut Dice::new(seed as u64), if field == Field::GF2 { 150 } else { 48 });
        for memory in [ROOMY, tight(field), tight(field), 2 * tight(field)] {
            println!("{} with {memory} bytes", field.full_name());
            test(&|| Lab::new(field, memory), field, side, dice);
        }
        println!("{} on workers", field.full_name());
        let on_workers = || {
            let disk = Simulated::default();
            Lab::on(&disk, field, tight(field), 1e9).with_workers(&disk)
        };
        test(&on_workers, field, side, dice);
    }
}

pub(super) fn shapes(side: usize, dice: &mut Dice) -> [(usize, usize); 3] {
    let thin = [(0, 3), (3, 0), (2, 3 * side), (3 * side, 2)][dice.below(4)];
    [thin, (dice.below(side), dice.below(side)), (side, side - dice.below(9))]
}

#[test]
fn the_tight_setting_really_is_out_of_core() {
    for field in fields() {
        let (lab, zeros) = (Lab::new(field, tight(field)), Stored::zeros(field, 48, 48));
        let zeros = if field == Field::GF2 { Stored::zeros(field, 150, 150) } else { zeros };
        let plan = lab.engine.plan(&lab.job, &|run| invert(run, &zeros)).unwrap();
        assert!(plan.is_out_of_core && plan.panel_cols < zeros.cols(), "{field}");
        assert!(plan.scratch_bytes <= 2.5 * zeros.raw_bytes(), "{field}");
    }
}

#[test]
fn inverses_and_powers_multiply_out() {
    each_setting(|lab, field, side, dice| {
        for size in [dice.below(9), side - dice.below(9)] {
            let matrix = Naive::invertible(field, size, dice);
            let stored = on_file(&matrix);
            let inverse = lab().matrix(|run| invert(run, &stored));
            assert!(matrix.times(&inverse) == Naive::identity(field, size));
            assert!(lab().matrix(|run| power(run, &stored, -3)) == inverse.times(&inverse).times(&inverse));
            assert!(lab().matrix(|run| power(run, &stored, 0)) == Naive::identity(field, size));
            assert_eq!(lab().run(|run| determinant(run, &stored)).unwrap(), matrix.determinant());
        }
    });
}

#[test]
fn a_singular_matrix_gives_its_rank() {
    each_setting(|lab, field, side, dice| {
        let mut matrix = Naive::awkward(field, side, side, dice);
        let dependent = 1 + dice.below(side - 1);
        matrix.entries.iter_mut().for_each(|row| row[dependent] = row[0]);
        let (stored, rank) = (on_file(&matrix), matrix.eliminate().0.len());
        let error = lab().run(|run| invert(run, &stored)).err().unwrap();
        assert!(error.kind() == ErrorKind::NoAnswer && error.to_string().contains(&format!("rank {rank},")), "{error}");
        assert_eq!(lab().run(|run| determinant(run, &stored)).unwrap(), 0);
    });
}

#[test]
fn pivots_echelon_forms_and_kernels_are_canonical() {
    each_setting(|lab, field, side, dice| {
        for (rows, cols) in shapes(side, dice) {
            let matrix = Naive::awkward(field, rows, cols, dice);
            let (stored, (pivots, echelon)) = (on_file(&matrix), matrix.eliminate());
            let found = lab().run(|run| rank_profile(run, &stored)).unwrap();
            assert_eq!(found.rows.iter().zip(found.cols.iter()).collect::<Vec<_>>(), pivots);
            assert!(lab().matrix(|run| rref(run, &stored)) == echelon);

            let basis = lab().matrix(|run| kernel(run, &stored));
            let (basis_pivots, basis_echelon) = basis.eliminate();
            assert!(
                basis_pivots.len() == cols - pivots.len()
                    && basis.rows() == basis_pivots.len()
                    && basis == basis_echelon
            );
            assert!(matrix.times(&basis.transposed()).block().view().is_zero());
        }
    });
}

#[test]
fn repair_fills_the_rank_with_the_fewest_changes() {
    each_setting(|lab, field, side, dice| {
        for (rows, cols) in shapes(side, dice) {
            let matrix = Naive::awkward(field, rows, cols, dice);
            let stored = on_file(&matrix);
            let repaired = lab().matrix(|run| repair(run, &stored).map(|repair| repair.matrix));
            let changes: u64 =
                repaired.zip(&matrix, |_, new, old| u64::from(new != old)).entries.iter().flatten().sum();
            assert_eq!(
                (repaired.eliminate().0.len(), changes as usize),
                (rows.min(cols), rows.min(cols) - matrix.eliminate().0.len())
            );
        }
    });
}

#[test]
fn solutions_solve_with_free_variables_zero() {
    each_setting(|lab, field, side, dice| {
        for (rows, cols) in shapes(side, dice) {
            let a = Naive::awkward(field, rows, cols, dice);
            let pivots = a.eliminate().0;
            let is_bound = |row: usize| pivots.iter().any(|pivot| pivot.1 == row);
            let x = Naive::from_fn(
                field,
                cols,
                dice.below(side),
                |row, _| if is_bound(row) { dice.element(field) } else { 0 },
            );
            let (mut b, stored) = (a.times(&x), on_file(&a));
            let right = on_file(&b);
            assert!(lab().matrix(|run| solve(run, &stored, &right)) == x);
            assert!(lab().matrix(|run| solve_left(run, &stored.transposed(), &right.transposed())) == x.transposed());

            let dependent = (0..rows).find(|&row| pivots.iter().all(|pivot| pivot.0 != row));
            if let Some(entry) = dependent.and_then(|row| b.entries[row].last_mut()) {
                *entry = field.add(*entry, 1);
                assert_eq!(
                    lab().run(|run| solve(run, &stored, &b.stored())).err().unwrap().kind(),
                    ErrorKind::NoAnswer
                );
            }
        }
    });
}

#[test]
fn factors_have_their_shapes_and_multiply_back() {
    each_setting(|lab, field, side, dice| {
        for (rows, cols) in shapes(side, dice) {
            let matrix = Naive::awkward(field, rows, cols, dice);
            let (stored, pivots) = (on_file(&matrix), matrix.eliminate().0);
            let [p, l, u] = lab().run(|run| plu(run, &stored)).unwrap().0.map(|factor| Naive::read(&factor));
            assert!(p.times(&l).times(&u) == matrix && p.times(&p.transposed()) == Naive::identity(field, rows));
            assert_eq!((l.cols, u.rows()), (pivots.len(), pivots.len()));
            for (step, &(row, col)) in pivots.iter().enumerate() {
                assert!(
                    p.entries[row][step] == 1
                        && l.entries[step][step] == 1
                        && l.entries[step][step + 1..].iter().all(|&entry| entry == 0)
                );
                assert_eq!(u.entries[step].iter().position(|&entry| entry != 0), Some(col));
            }
        }
    });
}

#[test]
fn arithmetic_and_rearrangements_match_the_reference() {
    each_setting(|lab, field, side, dice| {
        for (rows, cols) in shapes(side, dice) {
            let width = dice.below(side);
            let [a, b, c] =
                [(rows, cols), (rows, cols), (cols, width)].map(|(rows, cols)| Naive::awkward(field, rows, cols, dice));
            let [x, y, z] = [&a, &b, &c].map(on_file);
            assert!(
                lab().matrix(|run| multiply(run, &[x.transposed(), y.clone(), z.clone()]))
                    == a.transposed().times(&b).times(&c)
            );
            assert!(lab().matrix(|run| add(run, &x, Sign::Plus, &y)) == a.zip(&b, Field::add));
            assert!(lab().matrix(|run| add(run, &x, Sign::Minus, &y)) == a.zip(&b, Field::sub));
            let below = Naive { entries: [a.entries.clone(), b.entries.clone()].concat(), ..a.clone() };
            assert!(Naive::read(&stack(&[x.clone(), y.clone()], false).unwrap()) == below);
            assert!(Naive::read(&stack(&[x.transposed(), y.transposed()], true).unwrap()) == below.transposed());
            let differing = (0..rows)
                .flat_map(|row| (0..cols).map(move |col| (row, col)))
                .find(|&(row, col)| a.entries[row][col] != b.entries[row][col]);
            assert_eq!(lab().run(|run| first_difference(run, &x, &y)).unwrap(), differing);
        }
    });
}

#[test]
fn verify_finds_a_single_wrong_entry() {
    each_setting(|lab, field, side, dice| {
        let matrix = Naive::invertible(field, side, dice);
        let stored = on_file(&matrix);
        let inverse = lab().matrix(|run| invert(run, &stored));
        let mut wrong = inverse.clone();
        let entry = &mut wrong.entries[dice.below(side)][dice.below(side)];
        *entry = field.add(*entry, 1);
        for check in [Check::Exact, Check::Randomised([dice.below(256) as u8; 32])] {
            let verdict = |b: &Naive, rhs: Option<&Stored>| {
                lab().run(|run| verify(run, &stored, &b.stored(), rhs, check)).map_err(|error| error.kind())
            };
            assert_eq!((verdict(&inverse, None), verdict(&wrong, None)), (Ok(()), Err(ErrorKind::NoAnswer)));
            assert_eq!(verdict(&wrong, Some(&matrix.times(&wrong).stored())), Ok(()));
        }
    });
}
