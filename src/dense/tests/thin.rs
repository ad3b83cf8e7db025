//! Products with a short side.

use super::*;

#[test]
fn thin_shapes_match_the_reference() {
    each_setting(|dense, rng| {
        // Each long side is a few chunks of the widest vectors, and a rest.
        let long = |rng: &mut SeededRng| (8 * (260 + rng.below(60)) / dense.bits()).max(70) + rng.below(8);
        for (first, second) in [(1, 1), (2, 35), (3, 8), (7, 5), (13, 3)] {
            for shape in [(first, second, long(rng)), (second, long(rng), first), (long(rng), second, first)] {
                check_product(dense, shape, 0, rng);
            }
        }
        let side = (8 * 25 / dense.bits()).max(21);
        for cols in [1, 4, 7] {
            check_product(dense, (side + 9, side + 130, cols), 0, rng);
        }
    });
}

/// All terms of a sum are the same, and as large as any part of an entry or a factor can be.
#[test]
fn extreme_entries_do_not_overflow_in_a_thin_product() {
    let small = [3, 4, 5, 6, 7, 8, 11, 251, 255, 256, 257, 65521, 65522, 65535, 65536, 65537];
    let large =
        [(1 << 31) - 1, 1 << 32, (1 << 32) + 15, (1 << 40) + 1, (1 << 62) - 1, 1 << 62, (1 << 64) - 59, 1 << 64];
    for backend in Backend::under_test() {
        for modulus in small.into_iter().chain(large) {
            let field = Field::of_residues(modulus);
            let dense = Dense::new(field, &backend, Packing::COMPACT, Arc::default());
            let half = (modulus / 2) as u64;
            let values = [field.largest(), half, half + 1, half / 256, (0xfeff % modulus) as u64];
            for (left, right) in values.into_iter().flat_map(|left| values.map(|right| (left, right))) {
                let long = 2048 / dense.bits();
                for (rows, depth, cols) in [(1, 64, long), (1, 64 * long + 1, 1)] {
                    let [a, b, mut c] = [(rows, depth, left), (depth, cols, right), (rows, cols, field.largest())]
                        .map(|(rows, cols, value)| Naive::from_fn(field, rows, cols, |_, _| value).block());
                    assert!(dense.kernel.multiplier.is_thin(rows, depth, cols));
                    dense.kernel.multiply(c.view_mut(), Sign::Plus, a.view(), b.view());
                    let sum = (u128::from(field.mul(left, right)) * depth as u128 + modulus - 1) % modulus;
                    let expected = Naive::from_fn(field, rows, cols, |_, _| sum as u64);
                    assert!(
                        Naive::of(field, c.view()) == expected,
                        "{left}·{right} modulo {modulus} on {}",
                        backend.name
                    );
                }
            }
        }
    }
}

#[test]
fn long_operands_are_right_with_the_real_thresholds() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let rng = &mut SeededRng::new(9);
    for name in ["2", "2^8", "2^16", "3", "251", "65521", "2147483647", "2305843009213693951", "25"] {
        let dense = Dense::new(name.parse().unwrap(), &Backend::available()[0], Packing::COMPACT, Arc::default());
        let long = 8 * 20_000 / dense.bits() + 3;
        for shape in [(2, 3, long), (2, long, 3), (long / 4, 3, 2)] {
            pool.install(|| check_product(&dense, shape, 0, rng));
        }
    }
}
