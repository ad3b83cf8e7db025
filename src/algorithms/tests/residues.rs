//! Z/n against the integers, and against trying every vector.

use dashu_base::Gcd;

use super::*;
use crate::dense::{Block, Dense};
use crate::kernel::{Buffer, Packing, Sign};

/// Each width of a word, filled or not, and each coding of the kernels.
const MODULI: [u128; 21] = [
    2,
    3,
    4,
    7,
    26,
    36,
    97,
    250,
    255,
    256,
    5500,
    65_521,
    65_535,
    1 << 16,
    3_486_784_401,
    (1 << 32) - 1,
    1 << 32,
    1 << 63,
    614_889_782_588_491_410,
    (1 << 64) - 1,
    1 << 64,
];

/// Many entries are zero divisors, and some are the largest.
fn with_few_units(modulus: u128, rows: usize, cols: usize, rng: &mut SeededRng) -> Matrix {
    let factors = [1, 1, 2, 3, 13, modulus / 2];
    Grid::from_fn(rows, cols, |_, _| match rng.below(8) {
        0 => RBig::from(modulus - 1),
        _ => RBig::from(rng.below(usize::MAX) as u128 * factors[rng.below(6)] % modulus),
    })
}

#[test]
fn every_kernel_multiplies_modulo_any_number() {
    let rng = &mut SeededRng::new(0);
    for (backend, modulus) in Backend::available().iter().flat_map(|backend| MODULI.map(|modulus| (backend, modulus))) {
        let field = Field::of_residues(modulus);
        for (dense, sides) in [
            (Dense::tiny(field, backend), [35, 33, 37]),
            (Dense::new(field, backend, Packing::COMPACT, Arc::default()), [3, 2100, 5]),
        ] {
            let [rows, depth, cols] = sides;
            let mut block = |rows, cols| {
                let words = Grid::from_fn(rows, cols, |row, _| {
                    if row == 1 { field.largest() } else { (rng.below(usize::MAX) as u128 % modulus) as u64 }
                });
                LazyMatrix::from_fn(field, (rows, cols), |row, col| words[(row, col)]).to_small_block().unwrap()
            };
            let (a, b, before) = (block(rows, depth), block(depth, cols), block(rows, cols));
            let mut c = Block::small_copy(before.view());
            let mut scratch = Buffer::zeroed(dense.product_scratch(rows, depth, cols)).unwrap();
            dense.product(c.view_mut(), Sign::Minus, a.view(), b.view(), &mut scratch);
            for (row, col) in (0..rows).flat_map(|row| (0..cols).map(move |col| (row, col))) {
                let term =
                    |inner| u128::from(a.view().get(row, inner)) * u128::from(b.view().get(inner, col)) % modulus;
                let sum = (0..depth).map(term).sum::<u128>() + u128::from(c.view().get(row, col));
                assert_eq!(sum % modulus, u128::from(before.view().get(row, col)), "Z/{modulus} on {}", backend.name);
            }
        }
    }
}

fn check_square(residues: &Residues<'_, '_>, modulus: u128, whole: &Matrix) {
    let (ring, size) = (Ring::Residues(modulus), whole.rows);
    let (matrix, reduced) = (lazy(ring, whole), |whole: &Matrix| read(&lazy(ring, whole)));
    let determinant = u64::from_rational(eliminate(whole).2, ring).unwrap();
    assert_eq!(residues.determinant(&matrix).unwrap(), determinant, "Z/{modulus}");
    let common = UBig::from(determinant).gcd(UBig::from(modulus));
    assert_eq!(residues.is_invertible(&matrix).unwrap(), common.is_one());
    match residues.inverse(&matrix) {
        Ok(inverse) => assert_eq!(reduced(&times(&read(&inverse), whole)), identity(size), "Z/{modulus}"),
        Err(error) => assert!(!common.is_one() && error.to_string().contains(&format!("common factor {common} "))),
    }
    if size > 5 {
        return;
    }
    assert_eq!(read(&residues.adjugate(&matrix).unwrap()), reduced(&cofactors(whole)), "Z/{modulus}");
    assert_eq!(read(&residues.power(&matrix, &3.into()).unwrap()), reduced(&times(whole, &times(whole, whole))));
    let of_integers =
        Rationals::new(&Phases::unplanned(&engine())).characteristic_polynomial(&lazy(Ring::Rationals, whole));
    let expected: Vec<_> =
        of_integers.unwrap().into_iter().map(|whole| u64::from_rational(whole, ring).unwrap()).collect();
    assert_eq!(residues.characteristic_polynomial(&matrix).unwrap(), expected, "Z/{modulus}");
}

#[test]
fn squares_match_those_of_the_integers() {
    for (seed, modulus) in (0..).zip(MODULI.into_iter().flat_map(|modulus| [modulus; 10])) {
        in_some_place(seed, Field::of_residues(modulus), |phases| {
            let rng = &mut SeededRng::new(seed);
            let size = if seed % 10 == 0 { 19 } else { rng.below(6) };
            let random = with_few_units(modulus, size, size, rng);
            let unit_triangle = |is_lower| {
                let entry = |row, col| if (row > col) == is_lower { random[(row, col)].clone() } else { RBig::ZERO };
                Grid::from_fn(size, size, |row, col| if row == col { RBig::ONE } else { entry(row, col) })
            };
            let invertible = read(&lazy(Ring::Residues(modulus), &times(&unit_triangle(false), &unit_triangle(true))));
            [random, invertible].iter().for_each(|whole| check_square(&Residues::new(phases, modulus), modulus, whole));
        });
    }
}

#[test]
fn solutions_are_the_least_and_kernels_are_in_howell_form() {
    for (seed, modulus) in (0..).zip([2_usize, 4, 6, 8, 9, 12].into_iter().flat_map(|modulus| [modulus; 25])) {
        in_some_place(seed, Field::of_residues(modulus as u128), |phases| {
            let (ring, rng) = (Ring::Residues(modulus as u128), &mut SeededRng::new(seed));
            let (residues, rows, cols) = (Residues::new(phases, modulus as u128), rng.below(4), rng.below(4));
            let words = |matrix: &Matrix| {
                Grid::from_fn(matrix.rows, matrix.cols, |row, col| {
                    usize::try_from(matrix[(row, col)].numerator()).unwrap()
                })
            };
            let (a, b) =
                (with_few_units(modulus as u128, rows, cols, rng), with_few_units(modulus as u128, rows, 1, rng));
            let (short_a, short_b) = (words(&a), words(&b));
            // They ascend with the last unknown first.
            let vectors = || {
                (0..modulus.pow(cols as u32))
                    .map(|index| Vec::from_iter((0..cols).map(|col| index / modulus.pow(col as u32) % modulus)))
            };
            let image = |x: &[usize]| {
                Vec::from_iter(
                    (0..rows).map(|row| short_a.row(row).iter().zip(x).map(|(a, x)| a * x).sum::<usize>() % modulus),
                )
            };
            let found = residues.solve(&lazy(ring, &a), &lazy(ring, &b)).map(|x| words(&read(&x)).entries);
            assert_eq!(
                found.map_err(|error| error.kind()),
                vectors().find(|x| image(x) == short_b.entries).ok_or(ErrorKind::NoAnswer)
            );

            let start = |x: &[usize]| x.iter().position(|&entry| entry != 0);
            let kernel = Vec::from_iter(vectors().filter(|x| start(&image(x)).is_none()));
            let howell: Vec<_> =
                (0..cols).filter_map(|col| kernel.iter().filter(|x| start(x) == Some(col)).min()).collect();
            let found = words(&read(&residues.kernel(&lazy(ring, &a)).unwrap()));
            assert_eq!(Vec::from_iter((0..found.rows).map(|row| found.row(row))), howell, "Z/{modulus}: {short_a:?}");
            assert_eq!(residues.kernel_rows(&lazy(ring, &a)).unwrap(), howell.len());
        });
    }
}

#[test]
fn larger_systems_multiply_back() {
    for (seed, modulus) in (0..).zip(MODULI) {
        in_some_place(seed, Field::of_residues(modulus), |phases| {
            let (ring, rng, residues) =
                (Ring::Residues(modulus), &mut SeededRng::new(seed), Residues::new(phases, modulus));
            let (rows, cols) = (1 + rng.below(40), 1 + rng.below(40));
            let a = with_few_units(modulus, rows, cols, rng);
            let b = lazy(ring, &times(&a, &with_few_units(modulus, cols, 2, rng)));
            let x = read(&residues.solve(&lazy(ring, &a), &b).unwrap());
            assert_eq!(read(&lazy(ring, &times(&a, &x))), read(&b), "Z/{modulus}");
            let kernel = read(&residues.kernel(&lazy(ring, &a)).unwrap());
            assert!(kernel.rows + rows >= cols);
            assert_eq!(read(&lazy(ring, &times(&a, &kernel.transposed()))), Grid::zeros(rows, kernel.rows));
        });
    }
}
