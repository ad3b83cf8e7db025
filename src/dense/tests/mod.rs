mod lent;
mod thin;

use super::*;
use crate::kernel::{Sign, transpose};
use crate::reference::{Naive, SeededRng, fields};

/// Every field on every back end, with tiny thresholds and a pool of three threads.
fn each_setting(test: impl Fn(&mut Dense, &mut SeededRng) + Sync) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for (seed, backend) in Backend::under_test().iter().enumerate() {
        for (place, field) in fields().into_iter().enumerate() {
            println!("{} on {}", field.full_name(), backend.name);
            let mut dense = Dense::tiny(field, backend);
            // In every other case a panel is wider than a base case, as it is over tables.
            dense.traits.unit *= 1 + (seed + place) % 2;
            pool.install(|| test(&mut dense, &mut SeededRng::new(seed as u64)));
        }
    }
}

fn dirty_scratch(len: usize) -> Vec<u8> {
    vec![0xa5; len]
}

/// Multiplies inside larger matrices, so that a stray write or a read of a neighbour shows.
fn check_product(dense: &Dense, (rows, depth, cols): (usize, usize, usize), scratch: usize, rng: &mut SeededRng) {
    let field = dense.field;
    let [a, b, c] =
        [(rows, depth), (depth, cols), (rows, cols)].map(|shape| Naive::random(field, shape.0 + 2, shape.1 + 13, rng));
    let a_block = a.block();
    let b_block = b.block();
    let mut c_block = c.block();
    let a_view = a_block.view().part(1..rows + 1, 8..depth + 8);
    let b_view = b_block.view().part(1..depth + 1, 8..cols + 8);
    let sign = [Sign::Plus, Sign::Minus][rng.below(2)];
    dense.product(
        c_block.view_mut().into_part(1..rows + 1, 8..cols + 8),
        sign,
        a_view,
        b_view,
        &mut dirty_scratch(scratch),
    );

    let product = Naive::of(field, a_view).times(&Naive::of(field, b_view));
    let mut expected = c;
    for (sums, terms) in expected.entries[1..].iter_mut().zip(product.entries) {
        for (sum, term) in sums[8..].iter_mut().zip(terms) {
            *sum = if sign == Sign::Plus { field.add(*sum, term) } else { field.sub(*sum, term) };
        }
    }
    assert!(Naive::of(field, c_block.view()) == expected, "{rows}x{depth}x{cols} with {scratch} bytes of scratch");
}

#[test]
fn kernels_match_the_reference_across_their_blocks() {
    each_setting(|dense, rng| {
        (dense.direct.traits.block, dense.direct.parallel_from) = ((9999, 9999), f64::MAX);
        for shape in [
            (0, 3, 2),
            (3, 0, 2),
            (3, 2, 0),
            (1, 1, 1),
            (5, 4, 300),
            (9, 1100, 3),
            (530, 5, 9),
            (2, 9, 1100),
            (75, 40, 70),
        ] {
            check_product(dense, shape, 0, rng);
        }
    });
}

#[test]
fn strassen_matches_the_reference_with_any_scratch() {
    each_setting(|dense, rng| {
        for factor in [1, 3] {
            let rows = 32 + rng.below(60);
            let depth = 32 + rng.below(60);
            let cols = 32 + rng.below(60);
            check_product(dense, (rows, depth, cols), dense.product_scratch(rows, depth, cols) / factor, rng);
        }
    });
}

/// Tables come in wide strips, so only wide products reach their folded step, and Strassen's on packed planes.
#[test]
fn tables_and_planes_match_the_reference_across_their_strips() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for backend in Backend::available() {
        let rng = &mut SeededRng::new(7);
        for (name, strip) in
            [("2", 512), ("4", 512), ("3", 256), ("9", 256), ("5", 64), ("7", 64), ("11", 64), ("13", 64)]
        {
            println!("{name} on {}", backend.name);
            let mut dense = Dense::tiny(name.parse().unwrap(), &backend);
            for is_shared in [true, false] {
                let shape = (21 + rng.below(30), strip + 1 + rng.below(strip / 2), strip + 1 + rng.below(2 * strip));
                let scratch = if is_shared { dense.product_scratch(shape.0, shape.1, shape.2) } else { 0 };
                pool.install(|| check_product(&dense, shape, scratch, rng));
                (dense.direct.traits.block, dense.direct.parallel_from) = ((9999, 9999), f64::MAX);
            }
        }
    }
}

/// At sizes that the schoolbook would take too long for, Freivalds' test stands in: C·X must be A·(B·X).
#[test]
fn large_products_are_right_with_the_real_thresholds() {
    let rng = &mut SeededRng::new(8);
    for (name, size) in [("2", 3100), ("2^5", 700), ("3", 3100), ("27", 600), ("5", 2100), ("13", 2100), ("49", 400)] {
        let dense = Dense::new(name.parse().unwrap(), &Backend::available()[0], Packing::COMPACT, Arc::default());
        let field = dense.field;
        let [a, b] = [(); 2].map(|()| Naive::random(field, size, size, rng));
        let mut c = Block::small(size, size, dense.bits());
        let mut scratch = dirty_scratch(dense.product_scratch(size, size, size));
        dense.product(c.view_mut(), Sign::Plus, a.block().view(), b.block().view(), &mut scratch);
        let x = Naive::random(field, size, 2, rng);
        assert!(Naive::of(field, c.view()).times(&x) == a.times(&b.times(&x)), "{field}");
    }
}

/// Constant rows make every term of a sum the same, which is the worst case for each pair of values.
fn check_long_sums(dense: &Dense, values: &[u64], depth: usize) {
    let field = dense.field;
    let a = Naive::from_fn(field, values.len(), depth, |row, _| values[row]);
    let mut c = Block::small(values.len(), values.len(), dense.bits());
    dense.product(c.view_mut(), Sign::Plus, a.block().view(), a.transposed().block().view(), &mut []);
    let expected = Naive::from_fn(field, values.len(), values.len(), |row, col| {
        field.mul(field.mul(values[row], values[col]), depth as u64 % field.characteristic())
    });
    assert_eq!(Naive::of(field, c.view()), expected, "{field}");
}

#[test]
fn extreme_entries_do_not_overflow_at_any_depth() {
    // Both sides of each change of coding.
    let bytes = ["3", "5", "7", "11", "13", "17", "61", "67", "127", "181", "191", "251", "3^5"];
    let small = bytes.into_iter().chain(["257", "5483", "5501", "65521", "65537", "251^2"]);
    let large = [
        "4194301",
        "8388593",
        "67108859",
        "134217689",
        "134217757",
        "2147483647",
        "4294967291",
        "4294967311",
        "9223372036854775837",
        "18446744073709551557",
    ];
    for backend in Backend::under_test() {
        println!("{}", backend.name);
        for name in small.clone().chain(large).chain(["4294967291^2"]) {
            let dense = Dense::new(name.parse().unwrap(), &backend, Packing::COMPACT, Arc::default());
            let field = dense.field;
            let p = dense.field.characteristic();
            let rng = &mut SeededRng::new(5);
            let mut values = vec![field.largest(), p / 2, p / 2 + 1];
            // Both bytes of the first are as large as can be, and so is 256 times the second.
            values.extend([32640 % p, field.mul(p / 2, field.inverse(256 % p))]);
            // Both limbs of these are as large as can be, and have one sign.
            let half_radix = 1 << (p.ilog2().div_ceil(2) - 1);
            let extreme = (p / 2).saturating_sub(half_radix) / (2 * half_radix) * (2 * half_radix) + half_radix - 1;
            values.extend([extreme, field.prime_field().neg(extreme)]);
            // The second depth is the most that sums which wrap around take at once.
            [4099, 510].into_iter().for_each(|depth| check_long_sums(&dense, &values, depth));
            values.extend((0..19).map(|_| rng.element(field)));
            check_long_sums(&dense, &values, 1024);
        }
    }
}

#[test]
fn every_length_of_prime_multiplies() {
    let rng = &mut SeededRng::new(6);
    for bits in 2..=64 {
        let field = (0..=u64::MAX >> (64 - bits)).rev().find_map(Field::of_prime).unwrap();
        let dense = Dense::tiny(field, &Backend::available()[0]);
        check_product(&dense, (9, 11, 10), 0, rng);
        check_long_sums(&dense, &[0, 1, field.largest()], 20_000);
    }
}

#[test]
fn long_extensions_multiply() {
    for (prime, degree) in [(3, 10), (251, 2), (257, 2), (3, 40), (5, 27), (65521, 4), (2_642_239, 3)] {
        let field = Field::any(prime, degree);
        let backend = &Backend::available()[0];
        check_product(&Dense::tiny(field, backend), (5, 9, 7), 0, &mut SeededRng::new(4));
        // Only roomy blocks have rows of several stretches.
        let roomy = Dense::new(field, backend, Packing::ROOMY, Arc::default());
        check_product(&roomy, (3, 5, 150), 0, &mut SeededRng::new(4));
    }
}

#[test]
fn every_binary_degree_multiplies() {
    let rng = &mut SeededRng::new(1);
    for degree in 1..=64 {
        check_product(&Dense::tiny(Field::any(2, degree), &Backend::available()[0]), (9, 11, 10), 0, rng);
    }
    for (name, modulus) in
        [("2^4", "0x1f"), ("2^16", "0x1100b"), ("2^32", "0x100400007"), ("2^64", "0x1000000000000001b")]
    {
        let field = Field::with_modulus(name, modulus).unwrap();
        check_product(&Dense::tiny(field, &Backend::available()[0]), (9, 11, 10), 0, rng);
    }
}

fn check_factors(dense: &Dense, matrix: &Naive) {
    let field = dense.field;
    let rows = matrix.rows();
    let cols = matrix.cols;
    let mut block = matrix.block();
    let pivots = dense.factor(block.view_mut(), &mut dirty_scratch(1 << 16));
    assert_eq!(pivots.rows.iter().zip(pivots.cols.iter()).collect::<Vec<_>>(), matrix.eliminate().0);

    let rank = pivots.rank();
    let packed = block.view();
    let lower = Naive::from_fn(
        field,
        rows,
        rank,
        |row, col| if col < row { packed.get(row, col) } else { u64::from(col == row) },
    );
    let upper = Naive::from_fn(field, rank, cols, |row, col| if col < row { 0 } else { packed.get(row, col) });
    let order = |first: &Selection, all: usize| first.completed(all).iter().collect::<Vec<_>>();
    assert!(lower.times(&upper) == matrix.pick(&order(&pivots.rows, rows), &order(&pivots.cols, cols)));
    assert!((rank..rows).all(|row| packed.next_nonzero(row, rank).is_none()));
}

#[test]
fn factors_multiply_back_and_pivots_are_canonical() {
    each_setting(|dense, rng| {
        for _ in 0..6 {
            check_factors(dense, &Naive::awkward(dense.field, rng.below(90), rng.below(50), rng));
        }
        // A plain swap would put row 1 before row 0.
        check_factors(dense, &Naive { field: dense.field, cols: 2, entries: vec![vec![0, 1], vec![0, 1], vec![1, 0]] });
    });
}

#[test]
fn factors_are_right_with_the_real_thresholds() {
    for backend in Backend::available() {
        let rng = &mut SeededRng::new(2);
        for (field, size) in [
            (Field::GF2, 560),
            (Field::any(2, 8), 140),
            (Field::any(2, 32), 70),
            (Field::any(3, 1), 290),
            (Field::any(251, 1), 140),
        ] {
            let dense = Dense::new(field, &backend, Packing::COMPACT, Arc::default());
            check_factors(&dense, &Naive::awkward(field, size + 30, size, rng));
            for cols in [size / 9, size / 3] {
                check_factors(&dense, &Naive::awkward(field, size, cols, rng));
                check_factors(&dense, &Naive::random(field, size, cols, rng));
            }
        }
    }
}

#[test]
fn triangles_are_solved_from_both_sides() {
    each_setting(|dense, rng| {
        let field = dense.field;
        let size = 1 + rng.below(40);
        let square = Naive::from_fn(field, size, size, |row, col| rng.element(field).max(u64::from(row == col)));
        for triangle in [Triangle::Lower, Triangle::Upper] {
            let factor = Naive::from_fn(field, size, size, |row, col| match triangle {
                Triangle::Lower if col >= row => u64::from(col == row),
                Triangle::Upper if col < row => 0,
                _ => square.entries[row][col],
            });
            let quotient = Naive::random(field, size, 37, rng);
            let mut left = factor.times(&quotient).block();
            dense.triangular_solve(left.view_mut(), Side::Left, triangle, square.block().view(), &mut []);
            assert_eq!(Naive::of(field, left.view()), quotient);
            let mut right = quotient.transposed().times(&factor).block();
            dense.triangular_solve(right.view_mut(), Side::Right, triangle, square.block().view(), &mut []);
            assert_eq!(Naive::of(field, right.view()), quotient.transposed());
        }
    });
}

#[test]
fn pivots_move_forward_in_rows_that_are_too_long_to_copy() {
    let rng = &mut SeededRng::new(1);
    for (field, cols) in [(Field::GF2, 5_000_003), (Field::any(65521, 1), 600_003)] {
        // The pivots lie far apart, and all that follows each has to move.
        let start = |row: usize| cols / 3 * (2 - row) + 5;
        let entry = |row, col: usize| if col > start(row) { rng.element(field) } else { u64::from(col == start(row)) };
        let dense = Dense::new(field, &Backend::available()[0], Packing::COMPACT, Arc::default());
        check_factors(&dense, &Naive::from_fn(field, 3, cols, entry));
    }
}

#[test]
fn inverses_multiply_to_the_identity_with_any_scratch() {
    each_setting(|dense, rng| {
        for scratch_for in [Dense::least_inverse_scratch, Dense::inverse_scratch] {
            let field = dense.field;
            let size = rng.below(80);
            let matrix = Naive::invertible(field, size, rng);
            let mut block = matrix.block();
            let mut scratch = dirty_scratch(scratch_for(dense, size));
            let pivots = dense.factor(block.view_mut(), &mut scratch);
            dense.invert_factors(block.view_mut(), &mut scratch);
            let permuted = matrix.pick(&pivots.rows.iter().collect::<Vec<_>>(), &(0..size).collect::<Vec<_>>());
            assert!(permuted.times(&Naive::of(field, block.view())) == Naive::identity(field, size));
        }
    });
}

#[test]
fn whole_squares_give_their_inverse_and_determinant_or_their_rank() {
    each_setting(|dense, rng| {
        let (field, size) = (dense.field, 1 + rng.below(60));
        // The pivots of this one lie too far down to be found at the first try.
        let reversal = Naive::from_fn(field, size, size, |row, col| u64::from(row + col + 1 == size));
        for matrix in [reversal, Naive::invertible(field, size, rng), Naive::awkward(field, size, size, rng)] {
            let mut scratch = dirty_scratch(dense.inverse_scratch(size));
            let mut inverse = Naive::random(field, size, size, rng).block();
            match dense.invert(matrix.block().view(), inverse.view_mut(), &mut scratch) {
                Ok(()) => assert!(matrix.times(&Naive::of(field, inverse.view())) == Naive::identity(field, size)),
                Err(rank) => assert!(rank < size && rank == matrix.eliminate().0.len()),
            }
            assert_eq!(dense.determinant(matrix.block().view_mut(), &mut scratch), matrix.determinant());
        }
    });
}

/// Returns whether the pivots were found.
fn check_top_rows(dense: &Dense, matrix: &Naive, scratch: usize) -> bool {
    let (field, size) = (dense.field, matrix.cols);
    let mut block = matrix.block();
    let Some((pivots, determinant)) = dense.invert_top_rows(block.view_mut(), &mut dirty_scratch(scratch)) else {
        return false;
    };
    let square = matrix.pick(&pivots.rows.iter().collect::<Vec<_>>(), &(0..size).collect::<Vec<_>>());
    assert!(square.times(&Naive::of(field, block.view().row_range(0..size))) == Naive::identity(field, size));
    assert_eq!(determinant, square.determinant());
    true
}

#[test]
fn top_rows_are_inverted_or_given_up() {
    each_setting(|dense, rng| {
        let field = dense.field;
        for scratch_for in [Dense::least_inverse_scratch, Dense::inverse_scratch] {
            let size = rng.below(60);
            let mut tall = Naive::random(field, size + 40, size, rng);
            assert!(check_top_rows(dense, &tall, scratch_for(dense, size)));
            // A repeated row has to make way for a spare one, over any field.
            tall.entries[1] = tall.entries[0].clone();
            check_top_rows(dense, &tall, scratch_for(dense, size));
            check_top_rows(dense, &Naive::awkward(field, size + rng.below(3), size, rng), scratch_for(dense, size));
        }
        let singular = Naive::random(field, 30, 19, rng).times(&Naive::random(field, 19, 20, rng));
        assert!(!check_top_rows(dense, &singular, 1 << 16));
    });
}

#[test]
fn top_rows_are_inverted_with_the_real_thresholds() {
    for backend in Backend::available() {
        let rng = &mut SeededRng::new(9);
        let bits = [1, 7, 8, 33, 64, 65, 250, 256, 300, 530].map(|size| ("2", size));
        for (name, size) in bits.into_iter().chain([("4", 64), ("2^8", 70), ("3", 70), ("27", 40), ("65521", 40)]) {
            let dense = Dense::new(name.parse().unwrap(), &backend, Packing::COMPACT, Arc::default());
            let matrix = Naive::random(dense.field, size + 32, size, rng);
            assert!(check_top_rows(&dense, &matrix, dense.inverse_scratch(size)), "{name} {size}");
        }
    }
}

#[test]
fn columns_and_transposes_move_every_entry() {
    let rng = &mut SeededRng::new(3);
    for field in fields() {
        for (rows, cols) in [(1, 1), (7, 200), (70, 150), (600, 9), (17, 1100)] {
            let matrix = Naive::random(field, rows, cols, rng);
            let mut flipped = Naive::random(field, cols, rows, rng).block();
            transpose(flipped.view_mut(), matrix.block().view());
            assert_eq!(Naive::of(field, flipped.view()), matrix.transposed());

            let rotated = (0..cols).map(|col| (col + 3) % cols).collect();
            for order in [rng.shuffled(cols), rotated] {
                let mut gathered = Naive::random(field, rows, cols, rng).block();
                gather_cols(
                    gathered.view_mut(),
                    matrix.block().view(),
                    order.iter().copied().collect::<Selection>().runs(),
                );
                assert_eq!(Naive::of(field, gathered.view()), matrix.pick(&(0..rows).collect::<Vec<_>>(), &order));
            }
        }
    }
}
