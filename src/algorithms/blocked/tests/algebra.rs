//! Every command on every kind of field, in memory, out of core and on workers, against the schoolbook.

use super::*;
use crate::error::ErrorKind;
use crate::kernel::Sign;
use crate::reference::{SeededRng, fields};

/// `test` gets a maker of engines, and the largest side that it should try.
pub(super) fn each_setting(test: impl Fn(&dyn Fn() -> Fixture, Field, usize, &mut SeededRng)) {
    for (seed, field) in fields().into_iter().enumerate() {
        let rng = &mut SeededRng::new(seed as u64);
        let side = if field == Field::GF2 { 150 } else { 48 };
        for memory in [ROOMY, tight(field), tight(field), 2 * tight(field)] {
            println!("{} with {memory} bytes", field.full_name());
            test(&|| Fixture::new(field, memory), field, side, rng);
        }
        println!("{} on workers", field.full_name());
        let on_workers = || {
            let disk = Simulated::default();
            Fixture::on(&disk, field, tight(field), 1e9).with_workers(&disk)
        };
        test(&on_workers, field, side, rng);
    }
}

pub(super) fn shapes(side: usize, rng: &mut SeededRng) -> [(usize, usize); 3] {
    let thin = [(0, 3), (3, 0), (2, 3 * side), (3 * side, 2)][rng.below(4)];
    [thin, (rng.below(side), rng.below(side)), (side, side - rng.below(9))]
}

#[test]
fn the_tight_setting_really_is_out_of_core() {
    for field in fields() {
        let fixture = Fixture::new(field, tight(field));
        let zeros = LazyMatrix::zeros(field, 48, 48);
        let zeros = if field == Field::GF2 { LazyMatrix::zeros(field, 150, 150) } else { zeros };
        let plan = fixture.engine.plan(&fixture.job, &|run| invert(run, &zeros)).unwrap();
        assert!(plan.is_out_of_core && plan.panel_cols < zeros.cols(), "{field}");
        assert!(plan.scratch_bytes <= 2.5 * zeros.raw_bytes(), "{field}");
    }
}

#[test]
fn inverses_and_powers_multiply_out() {
    each_setting(|fixture, field, side, rng| {
        for size in [rng.below(9), side - rng.below(9)] {
            let matrix = Naive::invertible(field, size, rng);
            let lazy = on_file(&matrix);
            let inverse = fixture().matrix(|run| invert(run, &lazy));
            assert!(matrix.times(&inverse) == Naive::identity(field, size));
            assert!(fixture().matrix(|run| power(run, &lazy, &(-3).into())) == inverse.times(&inverse).times(&inverse));
            assert!(fixture().matrix(|run| power(run, &lazy, &0.into())) == Naive::identity(field, size));
            assert_eq!(fixture().run(|run| determinant(run, &lazy)).unwrap(), matrix.determinant());
        }
    });
}

#[test]
fn a_singular_matrix_gives_its_rank() {
    each_setting(|fixture, field, side, rng| {
        let mut matrix = Naive::awkward(field, side, side, rng);
        let dependent = 1 + rng.below(side - 1);
        matrix.entries.iter_mut().for_each(|row| row[dependent] = row[0]);
        let lazy = on_file(&matrix);
        let rank = matrix.eliminate().0.len();
        let error = fixture().run(|run| invert(run, &lazy)).err().unwrap();
        assert!(error.kind() == ErrorKind::NoAnswer && error.to_string().contains(&format!("rank {rank},")), "{error}");
        assert_eq!(fixture().run(|run| determinant(run, &lazy)).unwrap(), 0);
    });
}

#[test]
fn pivots_echelon_forms_and_kernels_are_canonical() {
    each_setting(|fixture, field, side, rng| {
        for (rows, cols) in shapes(side, rng) {
            let matrix = Naive::awkward(field, rows, cols, rng);
            let lazy = on_file(&matrix);
            let (pivots, echelon) = matrix.eliminate();
            let found = fixture().run(|run| rank_profile(run, &lazy)).unwrap();
            assert_eq!(found.rows.iter().zip(found.cols.iter()).collect::<Vec<_>>(), pivots);
            assert!(fixture().matrix(|run| Ok(rref(run, &lazy)?.0)) == echelon);

            let basis = fixture().matrix(|run| kernel(run, &lazy));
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
    each_setting(|fixture, field, side, rng| {
        for (rows, cols) in shapes(side, rng) {
            let matrix = Naive::awkward(field, rows, cols, rng);
            let lazy = on_file(&matrix);
            let repaired = fixture().matrix(|run| repair(run, &lazy).map(|repair| repair.matrix));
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
    each_setting(|fixture, field, side, rng| {
        for (rows, cols) in shapes(side, rng) {
            let a = Naive::awkward(field, rows, cols, rng);
            let pivots = a.eliminate().0;
            let is_bound = |row: usize| pivots.iter().any(|pivot| pivot.1 == row);
            let x = Naive::from_fn(
                field,
                cols,
                rng.below(side),
                |row, _| if is_bound(row) { rng.element(field) } else { 0 },
            );
            let mut b = a.times(&x);
            let lazy = on_file(&a);
            let right = on_file(&b);
            assert!(fixture().matrix(|run| solve(run, &lazy, &right)) == x);
            assert!(
                fixture().matrix(|run| Ok(solve_with_rank(run, &lazy.transposed(), &right.transposed(), true)?.0))
                    == x.transposed()
            );

            let dependent = (0..rows).find(|&row| pivots.iter().all(|pivot| pivot.0 != row));
            if let Some(entry) = dependent.and_then(|row| b.entries[row].last_mut()) {
                *entry = field.add(*entry, 1);
                assert_eq!(
                    fixture().run(|run| solve(run, &lazy, &b.lazy())).err().unwrap().kind(),
                    ErrorKind::NoAnswer
                );
            }
        }
    });
}

#[test]
fn factors_have_their_shapes_and_multiply_back() {
    each_setting(|fixture, field, side, rng| {
        for (rows, cols) in shapes(side, rng) {
            let matrix = Naive::awkward(field, rows, cols, rng);
            let lazy = on_file(&matrix);
            let pivots = matrix.eliminate().0;
            let [p, l, u] = fixture().run(|run| plu(run, &lazy)).unwrap().0.map(|factor| Naive::read(&factor));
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
    each_setting(|fixture, field, side, rng| {
        for (rows, cols) in shapes(side, rng) {
            let width = rng.below(side);
            let [a, b, c] =
                [(rows, cols), (rows, cols), (cols, width)].map(|(rows, cols)| Naive::awkward(field, rows, cols, rng));
            let [x, y, z] = [&a, &b, &c].map(on_file);
            assert!(
                fixture().matrix(|run| multiply(run, &[x.transposed(), y.clone(), z.clone()]))
                    == a.transposed().times(&b).times(&c)
            );
            assert!(fixture().matrix(|run| Ok(run.sum(&x, Sign::Plus, &y))) == a.zip(&b, Field::add));
            assert!(fixture().matrix(|run| Ok(run.sum(&x, Sign::Minus, &y))) == a.zip(&b, Field::sub));
            let below = Naive { entries: [a.entries.clone(), b.entries.clone()].concat(), ..a.clone() };
            assert!(Naive::read(&LazyMatrix::stack(&[x.clone(), y.clone()])) == below);
            assert!(Naive::read(&LazyMatrix::beside(&[x.transposed(), y.transposed()])) == below.transposed());
            let differing = (0..rows)
                .flat_map(|row| (0..cols).map(move |col| (row, col)))
                .find(|&(row, col)| a.entries[row][col] != b.entries[row][col]);
            assert_eq!(fixture().run(|run| first_difference(run, &x, &y)).unwrap(), differing);
        }
    });
}

#[test]
fn verify_finds_a_single_wrong_entry() {
    each_setting(|fixture, field, side, rng| {
        let matrix = Naive::invertible(field, side, rng);
        let lazy = on_file(&matrix);
        let inverse = fixture().matrix(|run| invert(run, &lazy));
        let mut wrong = inverse.clone();
        let entry = &mut wrong.entries[rng.below(side)][rng.below(side)];
        *entry = field.add(*entry, 1);
        for check in [Check::Exact, Check::Randomised([rng.below(256) as u8; 32])] {
            let verdict = |b: &Naive, rhs: Option<&LazyMatrix>| {
                fixture().run(|run| verify(run, &lazy, &b.lazy(), rhs, check)).map_err(|error| error.kind())
            };
            assert_eq!((verdict(&inverse, None), verdict(&wrong, None)), (Ok(()), Err(ErrorKind::NoAnswer)));
            assert_eq!(verdict(&wrong, Some(&matrix.times(&wrong).lazy())), Ok(()));
        }
    });
}
