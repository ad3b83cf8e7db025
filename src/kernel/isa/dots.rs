//! Short dot products of small integers, for odd primes.
//!
//! Here a lane is 32 bits: a sum, a pair of 16-bit terms, or four 8-bit ones.

use super::{Cpu, Vector};

pub(in crate::kernel) trait Dots: Cpu {
    /// The largest p for which [`Dots::add_quad_products`] is exact on entries below p and within ±p/2, and pays.
    const QUADS_UP_TO: u64;
    /// Whether the left bytes are signed and within ±p/2 as well.
    const QUADS_ARE_SIGNED: bool = false;
    /// The largest p for which [`Dots::add_short_products`] is there, and is faster.
    const SHORT_SUMS_UP_TO: u64 = 0;
    /// The largest p for which the Four Russians' tables are faster in a large product.
    const TABLES_UP_TO: u64 = 13;
    /// Roughly the 16-bit multiply-adds a second on one core.
    const PAIR_RATE: f64;
    /// The multiply-adds a second of products of bytes.
    const QUAD_RATE: f64;

    /// Adds to each lane of `sums` the two products of the signed halves there. It may wrap around.
    fn add_pair_products(self, sums: Vector<Self>, a: Vector<Self>, b: Vector<Self>) -> Vector<Self>;

    /// Adds to each lane the four products of unsigned bytes on the left and signed ones on the right.
    fn add_quad_products(self, sums: Vector<Self>, left: Vector<Self>, right: Vector<Self>) -> Vector<Self>;

    /// Adds products of bytes to each half of a lane, which is a sum of its own and takes two of them.
    fn add_short_products(self, _sums: Vector<Self>, _left: Vector<Self>, _right: Vector<Self>) -> Vector<Self> {
        unreachable!("no prime is small enough")
    }
}
