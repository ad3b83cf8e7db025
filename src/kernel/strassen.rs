//! Strassen's seven products in their first form, in which no operand has more than two terms.

use super::Sign::{self, Minus, Plus};

/// Quadrants by their numbers, 0 and 1 above 2 and 3, each with a sign. The first sign is always plus.
pub(super) type Quadrants = &'static [(Sign, usize)];

/// The sum of `a`'s quadrants times that of `b`'s is added to each of `c`'s.
pub(super) struct StrassenProduct {
    pub(super) a: Quadrants,
    pub(super) b: Quadrants,
    pub(super) c: Quadrants,
}

pub(super) const STRASSEN: [StrassenProduct; 7] = [
    StrassenProduct { a: &[(Plus, 0), (Plus, 3)], b: &[(Plus, 0), (Plus, 3)], c: &[(Plus, 0), (Plus, 3)] },
    StrassenProduct { a: &[(Plus, 2), (Plus, 3)], b: &[(Plus, 0)], c: &[(Plus, 2), (Minus, 3)] },
    StrassenProduct { a: &[(Plus, 2), (Minus, 0)], b: &[(Plus, 0), (Plus, 1)], c: &[(Plus, 3)] },
    StrassenProduct { a: &[(Plus, 0)], b: &[(Plus, 1), (Minus, 3)], c: &[(Plus, 1), (Plus, 3)] },
    StrassenProduct { a: &[(Plus, 0), (Plus, 1)], b: &[(Plus, 3)], c: &[(Plus, 1), (Minus, 0)] },
    StrassenProduct { a: &[(Plus, 1), (Minus, 3)], b: &[(Plus, 2), (Plus, 3)], c: &[(Plus, 0)] },
    StrassenProduct { a: &[(Plus, 3)], b: &[(Plus, 2), (Minus, 0)], c: &[(Plus, 0), (Plus, 2)] },
];

/// The product of the first quadrants alone.
pub(super) const PLAIN: StrassenProduct = StrassenProduct { a: &[(Plus, 0)], b: &[(Plus, 0)], c: &[(Plus, 0)] };
