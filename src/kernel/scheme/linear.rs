//! Linear maps between short vectors of digits, modulo a prime below 2^32.

use crate::domain::integers::inverse_mod;

pub(super) struct LinearMap {
    prime: u64,
    /// The image of each unit vector.
    images: Vec<Vec<u64>>,
}

impl LinearMap {
    /// A map that takes the first vector of each pair to the second. The pairs must not contradict each other.
    pub(super) fn through(prime: u64, pairs: impl Iterator<Item = (Vec<u64>, Vec<u64>)>) -> Self {
        // Gauss–Jordan elimination on each pair joined into one row, which is kept with its pivot.
        let mut rows: Vec<(usize, Vec<u64>)> = Vec::new();
        let mut width = 0;
        for (vector, image) in pairs {
            width = vector.len();
            let mut row = [vector, image].concat();
            rows.iter().for_each(|(pivot, earlier)| clear(prime, &mut row, *pivot, earlier));
            let Some(pivot) = row[..width].iter().position(|&digit| digit != 0) else {
                assert!(row.iter().all(|&digit| digit == 0), "no linear map fits the pairs");
                continue;
            };
            let scale = inverse_mod(row[pivot], prime).expect("the modulus is prime");
            if scale != 1 {
                row.iter_mut().for_each(|digit| *digit = *digit * scale % prime);
            }
            rows.iter_mut().for_each(|(_, earlier)| clear(prime, earlier, pivot, &row));
            rows.push((pivot, row));
        }
        let mut images = vec![vec![0; rows[0].1.len() - width]; width];
        rows.into_iter().for_each(|(pivot, mut row)| images[pivot] = row.split_off(width));
        Self { prime, images }
    }

    pub(super) fn transposed(&self) -> Self {
        let column = |place: usize| self.images.iter().map(|image| image[place]).collect();
        Self { prime: self.prime, images: (0..self.images[0].len()).map(column).collect() }
    }

    /// The image of the vector that has `digits` from the place `first` on, and zeros elsewhere.
    pub(super) fn apply(&self, first: usize, digits: &[u64]) -> Vec<u64> {
        let mut sum = vec![0; self.images[0].len()];
        for (image, &digit) in self.images[first..].iter().zip(digits) {
            add_multiple(self.prime, &mut sum, digit, image);
        }
        sum
    }
}

/// `unit_row` has a 1 at `pivot`.
fn clear(prime: u64, row: &mut [u64], pivot: usize, unit_row: &[u64]) {
    add_multiple(prime, row, (prime - row[pivot]) % prime, unit_row);
}

fn add_multiple(prime: u64, sums: &mut [u64], factor: u64, terms: &[u64]) {
    let pairs = sums.iter_mut().zip(terms);
    match factor {
        0 => {}
        // Binary fields have the longest schemes, and this spares them every division.
        1 if prime == 2 => pairs.for_each(|(sum, term)| *sum ^= term),
        _ => pairs.for_each(|(sum, term)| *sum = (*sum + factor * term) % prime),
    }
}
