//! A finite field, and the arithmetic of single elements.

use crate::domain::integers;

/// The largest degree of an extension of odd characteristic: 3^40 < 2^64 < 3^41.
pub(crate) const MAX_ODD_DEGREE: usize = 40;

/// Marks the arithmetic of Z/n, which is that of a prime field but for division. The characteristic is then n, or 0
/// for 2^64. No user sees such a field, since a matrix over it is over the ring.
const RING: u64 = u64::MAX;

/// A finite field of at most 2^64 elements.
///
/// An element of GF(p^k) is the `u64` whose base-p digits are its coefficients.
///
/// ```
/// let field: gfmat::Field = "GF(2^8)".parse()?;
/// assert_eq!(field.order(), 256);
/// assert_eq!(field.to_string(), "GF(2^8)");
/// # Ok::<(), gfmat::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub(super) characteristic: u64,
    pub(super) degree: u32,
    /// The monic modulus without its leading term, numbered like an element; 0 in a prime field.
    /// With the degree 1 it may be `RING`.
    pub(super) modulus_tail: u64,
}

impl Field {
    /// The field of two elements.
    ///
    /// ```
    /// assert_eq!(gfmat::Field::GF2.order(), 2);
    /// ```
    pub const GF2: Self = Self { characteristic: 2, degree: 1, modulus_tail: 0 };

    /// The prime p of GF(p^k).
    ///
    /// ```
    /// assert_eq!("243".parse::<gfmat::Field>()?.characteristic(), 3);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn characteristic(self) -> u64 {
        self.characteristic
    }

    /// The exponent k of GF(p^k).
    ///
    /// ```
    /// assert_eq!("243".parse::<gfmat::Field>()?.degree(), 5);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn degree(self) -> u32 {
        self.degree
    }

    /// The number of elements.
    ///
    /// ```
    /// assert_eq!("2^64".parse::<gfmat::Field>()?.order(), 1 << 64);
    /// # Ok::<(), gfmat::Error>(())
    /// ```
    pub fn order(self) -> u128 {
        (u128::from(self.characteristic.wrapping_sub(1)) + 1).pow(self.degree)
    }

    /// The arithmetic of Z/n, for n from 2 to 2^64.
    pub(crate) fn of_residues(modulus: u128) -> Self {
        Self { characteristic: modulus as u64, degree: 1, modulus_tail: RING }
    }

    pub(crate) fn is_ring(self) -> bool {
        self.degree == 1 && self.modulus_tail == RING
    }

    /// Whether an element has an inverse, and so can be a pivot.
    pub(crate) fn is_unit(self, a: u64) -> bool {
        a != 0 && (!self.is_ring() || integers::common_divisor(a, self.characteristic) == 1)
    }

    pub(crate) fn of_prime(number: u64) -> Option<Self> {
        integers::is_prime(number).then_some(Self { characteristic: number, degree: 1, modulus_tail: 0 })
    }

    pub(crate) fn prime_field(self) -> Self {
        Self { degree: 1, modulus_tail: 0, ..self }
    }

    pub(crate) fn modulus_tail(self) -> u64 {
        self.modulus_tail
    }

    /// The element with the highest number.
    pub(crate) fn largest(self) -> u64 {
        (self.order() - 1) as u64
    }

    /// The room that an entry takes, in memory and in files: 1, 8, 16, 32 or 64 bits.
    pub(crate) fn entry_bits(self) -> usize {
        match self.largest().ilog2() + 1 {
            1 => 1,
            needed => needed.next_power_of_two().max(8) as usize,
        }
    }

    /// The share of an entry's room that carries information.
    pub(crate) fn fill(self) -> f64 {
        (self.order() as f64).log2() / self.entry_bits() as f64
    }

    pub(crate) fn add(self, a: u64, b: u64) -> u64 {
        let p = self.characteristic;
        match (p, self.degree) {
            (2, _) => a ^ b,
            (_, 1) => integers::add_mod(a, b, p),
            _ => self.compose(self.digits(a).zip(self.digits(b)).map(|(a, b)| integers::add_mod(a, b, p))),
        }
    }

    pub(crate) fn neg(self, a: u64) -> u64 {
        let p = self.characteristic;
        let negate = |digit: u64| if digit == 0 { 0 } else { p.wrapping_sub(digit) };
        match (p, self.degree) {
            (2, _) => a,
            (_, 1) => negate(a),
            _ => self.compose(self.digits(a).map(negate)),
        }
    }

    pub(crate) fn sub(self, a: u64, b: u64) -> u64 {
        self.add(a, self.neg(b))
    }

    pub(crate) fn mul(self, a: u64, b: u64) -> u64 {
        match (self.characteristic, self.degree) {
            (2, 1) => a & b,
            (2, _) => self.mul_binary(a, b),
            (p, 1) => integers::mul_mod(a, b, p),
            _ => self.mul_odd_extension(a, b),
        }
    }

    pub(crate) fn pow(self, base: u64, exponent: u64) -> u64 {
        integers::power(base, exponent, |a, b| self.mul(a, b))
    }

    /// The inverse of a unit.
    pub(crate) fn inverse(self, a: u64) -> u64 {
        debug_assert_ne!(a, 0);
        match (self.characteristic, self.degree) {
            (2, 1) => a,
            (2, _) => self.inverse_binary(a),
            (p, 1) => integers::inverse_mod(a, p).unwrap_or(0),
            _ => self.pow(a, self.largest() - 1),
        }
    }

    /// Euclid's algorithm, a term at a time. Each remainder is its cofactor times `a`.
    fn inverse_binary(self, a: u64) -> u64 {
        let mut longer = (1 << self.degree | u128::from(self.modulus_tail), 0);
        let mut shorter = (u128::from(a), 1);
        while shorter.0 > 1 {
            let shift = longer.0.ilog2() - shorter.0.ilog2();
            longer = (longer.0 ^ shorter.0 << shift, longer.1 ^ shorter.1 << shift);
            if longer.0 < shorter.0 {
                std::mem::swap(&mut longer, &mut shorter);
            }
        }
        shorter.1
    }

    /// Inverts non-zero elements at the price of one inverse and three products each.
    pub(crate) fn invert_all(self, elements: &mut [u64]) {
        let mut before = Vec::with_capacity(elements.len());
        let product = elements.iter().fold(1, |product, &element| {
            before.push(product);
            self.mul(product, element)
        });
        let mut inverse = self.inverse(product);
        for (element, before) in elements.iter_mut().zip(before).rev() {
            (*element, inverse) = (self.mul(inverse, before), self.mul(inverse, *element));
        }
    }

    /// The coefficients of an element, lowest first.
    pub(crate) fn digits(self, mut element: u64) -> impl Iterator<Item = u64> {
        (0..self.degree).map(move |_| {
            let digit = element % self.characteristic;
            element /= self.characteristic;
            digit
        })
    }

    /// The element with these coefficients, lowest first.
    pub(crate) fn compose(self, digits: impl IntoIterator<Item = u64>) -> u64 {
        let place_digit =
            |(sum, unit): (u64, u64), digit: u64| (sum + digit * unit, unit.wrapping_mul(self.characteristic));
        digits.into_iter().fold((0, 1), place_digit).0
    }

    fn mul_binary(self, mut a: u64, mut b: u64) -> u64 {
        let top = self.degree - 1;
        let mut product = 0;
        while b != 0 {
            product ^= a * (b & 1);
            a = ((a & !(1 << top)) << 1) ^ ((a >> top) * self.modulus_tail);
            b >>= 1;
        }
        product
    }

    fn mul_odd_extension(self, a: u64, b: u64) -> u64 {
        let p = self.characteristic;
        let degree = self.degree as usize;
        let spread = |element: u64| {
            let mut digits = [0; MAX_ODD_DEGREE];
            digits.iter_mut().zip(self.digits(element)).for_each(|(slot, digit)| *slot = digit);
            digits
        };
        let a = spread(a);
        let b = spread(b);
        let tail = spread(self.modulus_tail);
        // A coefficient is a sum of at most 2k − 1 products of digits, which fits 64 bits unless k is 2 and p is large.
        let product_of = |a: u64, b: u64| if p >> 30 == 0 { a * b } else { a * b % p };
        let mut product = [0; 2 * MAX_ODD_DEGREE];
        for (shift, &factor) in b[..degree].iter().enumerate() {
            product[shift..].iter_mut().zip(&a[..degree]).for_each(|(sum, &digit)| *sum += product_of(factor, digit));
        }
        for shift in (0..degree - 1).rev() {
            let factor = p - product[degree + shift] % p;
            product[shift..]
                .iter_mut()
                .zip(&tail[..degree])
                .for_each(|(sum, &digit)| *sum += product_of(factor, digit));
        }
        self.compose(product[..degree].iter().map(|sum| sum % p))
    }
}
