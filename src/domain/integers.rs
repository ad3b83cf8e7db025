//! Number theory on 64-bit integers. A modulus of 0 stands for 2^64.

pub(crate) fn add_mod(a: u64, b: u64, modulus: u64) -> u64 {
    let room = modulus.wrapping_sub(b);
    if a >= room { a - room } else { a + b }
}

pub(crate) fn mul_mod(a: u64, b: u64, modulus: u64) -> u64 {
    if modulus == 0 {
        return a.wrapping_mul(b);
    } else if let Some(product) = a.checked_mul(b) {
        return product % modulus;
    }
    (u128::from(a) * u128::from(b) % u128::from(modulus)) as u64
}

/// Divides by a modulus with two products, by the method of Möller and Granlund.
#[derive(Clone, Copy)]
pub(crate) struct Reciprocal {
    /// The modulus, shifted left until its top bit is set.
    divisor: u64,
    shift: u32,
    /// 2^128 over the divisor, without its leading bit.
    inverse: u64,
}

impl Reciprocal {
    pub(crate) fn of(modulus: u64) -> Self {
        let shift = modulus.leading_zeros() % 64;
        let divisor = modulus << shift;
        Self { divisor, shift, inverse: u128::MAX.checked_div(divisor.into()).unwrap_or(0) as u64 }
    }

    #[inline(always)]
    pub(crate) fn modulus(self) -> u64 {
        self.divisor >> self.shift
    }

    /// The quotient and the remainder of a number whose upper word is below the modulus.
    #[inline(always)]
    fn divide(self, dividend: u128) -> (u64, u64) {
        let dividend = dividend << (self.shift % 64);
        let (upper, lower) = ((dividend >> 64) as u64, dividend as u64);
        if self.divisor == 0 {
            return (upper, lower);
        }
        let estimate = (u128::from(self.inverse) * u128::from(upper)).wrapping_add(dividend);
        let quotient = ((estimate >> 64) as u64).wrapping_add(1);
        let rest = lower.wrapping_sub(quotient.wrapping_mul(self.divisor));
        // The first correction is needed about half of the time, so it must not be a branch.
        let is_high = u64::from(rest > estimate as u64);
        let (quotient, rest) =
            (quotient.wrapping_sub(is_high), rest.wrapping_add(self.divisor & is_high.wrapping_neg()));
        let (quotient, rest) =
            if rest >= self.divisor { (quotient + 1, rest - self.divisor) } else { (quotient, rest) };
        (quotient, rest >> self.shift)
    }

    /// The remainder of a number whose upper word is below the modulus.
    #[inline(always)]
    pub(crate) fn remainder(self, dividend: u128) -> u64 {
        self.divide(dividend).1
    }

    /// A residue over the modulus, to 64 bits behind the point.
    #[inline(always)]
    pub(crate) fn ratio(self, residue: u64) -> u64 {
        self.divide(u128::from(residue) << 64).0
    }

    /// The product with `factor`, by Shoup's method: factor/modulus is known to 64 bits, so no term needs a division.
    #[inline(always)]
    pub(crate) fn times(self, factor: u64) -> impl Fn(u64) -> u64 {
        let wide = u128::from;
        let (modulus, ratio) = (self.modulus(), self.ratio(factor));
        move |term| {
            let quotient = ((wide(term) * wide(ratio)) >> 64) as u64;
            // The quotient is at most one short.
            let excess = wide(term) * wide(factor) - wide(quotient) * wide(modulus);
            excess.checked_sub(wide(modulus)).unwrap_or(excess) as u64
        }
    }
}

pub(super) fn power(mut base: u64, mut exponent: u64, mul: impl Fn(u64, u64) -> u64) -> u64 {
    let mut result = 1;
    while exponent != 0 {
        if exponent & 1 == 1 {
            result = mul(result, base);
        }
        base = mul(base, base);
        exponent >>= 1;
    }
    result
}

/// As Miller–Rabin bases, these leave no composite below 2^64 undetected.
const SMALL_PRIMES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

pub(super) fn is_prime(n: u64) -> bool {
    if n < 2 || SMALL_PRIMES.iter().any(|&prime| n.is_multiple_of(prime)) {
        return SMALL_PRIMES.contains(&n);
    }
    let twos = (n - 1).trailing_zeros();
    SMALL_PRIMES.iter().all(|&base| {
        let odd_power = power(base, (n - 1) >> twos, |a, b| mul_mod(a, b, n));
        let squares = std::iter::successors(Some(odd_power), |&x| Some(mul_mod(x, x, n)));
        odd_power == 1 || squares.take(twos as usize).any(|x| x == n - 1)
    })
}

/// The distinct primes that divide `n`, ascending.
pub(super) fn prime_factors(n: u64) -> Vec<u64> {
    let mut primes = Vec::new();
    let mut pending = vec![n];
    while let Some(part) = pending.pop() {
        if is_prime(part) {
            primes.push(part);
        } else if part > 1 {
            let divisor = proper_divisor(part);
            pending.extend([divisor, part / divisor]);
        }
    }
    primes.sort_unstable();
    primes.dedup();
    primes
}

/// Pollard's rho, on a composite.
fn proper_divisor(n: u64) -> u64 {
    if let Some(&prime) = SMALL_PRIMES.iter().find(|&&prime| n.is_multiple_of(prime)) {
        return prime;
    }
    let mut increment = 1;
    loop {
        let step = |x: u64| add_mod(mul_mod(x, x, n), increment, n);
        let mut slow = 2;
        let mut fast = 2;
        let mut divisor = 1;
        while divisor == 1 {
            (slow, fast) = (step(slow), step(step(fast)));
            divisor = gcd(slow.abs_diff(fast), n);
        }
        if divisor != n {
            return divisor;
        }
        increment += 1;
    }
}

/// `None` unless the number is a unit.
pub(crate) fn inverse_mod(number: u64, modulus: u64) -> Option<u64> {
    if modulus == 0 {
        // An odd number is its own inverse modulo 8, and each of Newton's steps doubles the correct bits.
        let step = |inverse: u64, _| inverse.wrapping_mul(2_u64.wrapping_sub(number.wrapping_mul(inverse)));
        return (number % 2 == 1).then(|| (0..5).fold(number, step));
    }
    let mut remainders = (modulus, number % modulus);
    // The cofactors alternate in sign, and none exceeds the modulus.
    let (mut magnitudes, mut is_negative) = ((0, 1), true);
    while let Some(quotient) = remainders.0.checked_div(remainders.1) {
        remainders = (remainders.1, remainders.0 % remainders.1);
        (magnitudes, is_negative) = ((magnitudes.1, magnitudes.0 + quotient * magnitudes.1), !is_negative);
    }
    (remainders.0 == 1).then(|| if is_negative && magnitudes.0 > 0 { modulus - magnitudes.0 } else { magnitudes.0 })
}

/// The greatest divisor of a modulus that divides a residue. For the residue 0 that is the modulus.
pub(crate) fn common_divisor(residue: u64, modulus: u64) -> u64 {
    if modulus == 0 { residue & residue.wrapping_neg() } else { gcd(residue, modulus) }
}

/// The primes of a modulus, ascending, each with its exponent.
pub(crate) fn prime_powers(modulus: u64) -> Vec<(u64, u32)> {
    if modulus == 0 {
        return vec![(2, 64)];
    }
    let exponent = |prime: u64| {
        (1..).take_while(|&power| prime.checked_pow(power).is_some_and(|part| modulus.is_multiple_of(part))).count()
    };
    prime_factors(modulus).into_iter().map(|prime| (prime, exponent(prime) as u32)).collect()
}

pub(crate) fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// `(p, k)` if `n` is p^k for a prime p.
pub(super) fn as_prime_power(n: u128) -> Option<(u64, u32)> {
    if n == 1 << 64 {
        return Some((2, 64));
    }
    let n = u64::try_from(n).ok()?;
    match prime_factors(n)[..] {
        [prime] => Some((prime, n.ilog(prime))),
        _ => None,
    }
}
