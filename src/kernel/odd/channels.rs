//! How an entry modulo p becomes terms of dot products, and why their sums never overflow.
//!
//! A sum takes at most [`BLOCK_STEPS`] lanes of terms. Before it takes more it is folded, to at most 2^14·m + 2^16
//! for a channel modulo m. The terms then add at most:
//!
//! | Coding | Terms | Each at most | With the folded sum, below 2^31 − 2^16 for |
//! |---|---|---|---|
//! | `Bytes` | 512 | p·p/2 | any p < 256 |
//! | `Words` | 256 | (p/2)² | p ≤ 5,500 |
//! | `Halves` | 256 | 128·(p/2 + 3) | p ≤ 65,521 |
//! | `Remainders` | 256 | (0.512m)² | m ≤ 5,500 |
//!
//! A sum is also below 2^20·m, as [`Modulus::remainder`] needs. `Limbs` have bounds of their own, and are folded as
//! often as those ask. `Wrapped` sums are never folded.

use super::lanes::{LARGEST_MODULUS, Line, Operand, lane_of, low_half, pair};
use super::limbs::{LARGEST_IN_LIMBS, Limbs};
use super::remainders::Remainders;
use super::wrapped::{BYTE_MODULUS, Wrapped};
use crate::kernel::isa::dots::Dots;
use crate::kernel::isa::{Lanes, Modulus, Vector};

pub(super) const BLOCK_STEPS: usize = 128;
pub(super) const LARGEST_IN_HALVES: u64 = 65521;

pub(super) enum Coding {
    /// Four entries a lane, in one channel modulo p.
    Bytes,
    /// Two entries a lane, in one channel modulo p.
    Words,
    /// One entry a lane, in one channel modulo p: with a = a₀ + 256·a₁, (a₀, a₁) meets (b, 256·b mod p).
    Halves,
    /// Four entries a lane, in two channels modulo 2^32 and one modulo 255.
    Wrapped(Wrapped),
    /// Two entries a lane, in three channels modulo p.
    Limbs(Limbs),
    /// Two entries a lane, in enough channels to tell the sum over the integers.
    Remainders(Remainders),
}

pub(super) struct Channels {
    pub(super) coding: Coding,
    pub(super) moduli: Vec<Modulus>,
    /// No longer a product may be summed before it is delivered.
    pub(super) exact_depth: usize,
}

impl Channels {
    pub(super) fn new(prime: u64, quads_up_to: u64) -> Self {
        let coding = match prime {
            1.. if prime <= quads_up_to => Coding::Bytes,
            1..=LARGEST_MODULUS => Coding::Words,
            1.. if prime <= LARGEST_IN_HALVES && quads_up_to >= BYTE_MODULUS => {
                let wrapped = Wrapped::new(prime);
                let exact_depth = wrapped.exact_depth().min(4 * BLOCK_STEPS);
                return Self { coding: Coding::Wrapped(wrapped), moduli: vec![Modulus::new(prime); 3], exact_depth };
            }
            1.. if prime <= LARGEST_IN_HALVES => Coding::Halves,
            65537..=LARGEST_IN_LIMBS => {
                let moduli = vec![Modulus::new(prime); 3];
                return Self { coding: Coding::Limbs(Limbs::new(prime)), moduli, exact_depth: usize::MAX };
            }
            _ => {
                let (remainders, moduli, exact_depth) = Remainders::new(prime);
                return Self { coding: Coding::Remainders(remainders), moduli, exact_depth };
            }
        };
        Self { coding, moduli: vec![Modulus::new(prime)], exact_depth: usize::MAX }
    }

    pub(super) fn entries_a_lane(&self) -> usize {
        match self.coding {
            Coding::Bytes | Coding::Wrapped(_) => 4,
            Coding::Words | Coding::Limbs(_) | Coding::Remainders(_) => 2,
            Coding::Halves => 1,
        }
    }

    /// Multiply-adds a second.
    pub(super) fn rate<D: Dots>(&self) -> f64 {
        match self.coding {
            Coding::Bytes => D::QUAD_RATE,
            _ => D::PAIR_RATE * self.entries_a_lane() as f64 / 2.0 / self.moduli.len() as f64,
        }
    }

    /// Calls `emit` with each channel, the number of each vector, and its terms.
    #[inline(always)]
    pub(super) fn encode<D: Dots>(
        &self,
        dots: D,
        operand: Operand,
        line: Line<'_>,
        mut emit: impl FnMut(usize, usize, Vector<D>),
    ) {
        let lanes = dots.lanes();
        let modulus = self.moduli[0];
        match &self.coding {
            Coding::Bytes => {
                for index in 0..line.vectors {
                    let mut quads = lanes.splat(0);
                    for term in 0..4 {
                        let mut byte = line.load(lanes, line.low, term, index);
                        if operand == Operand::Right || D::QUADS_ARE_SIGNED {
                            byte = lanes.and(lanes.near(byte, modulus), lanes.splat_lane([0xff, 0, 0, 0]));
                        }
                        quads = lanes.xor(quads, lanes.shift_left(byte, 8 * term));
                    }
                    emit(0, index, quads);
                }
            }
            Coding::Words => {
                for index in 0..line.vectors {
                    let first = lanes.near(line.load(lanes, line.low, 0, index), modulus);
                    emit(0, index, pair(lanes, first, lanes.near(line.load(lanes, line.low, 1, index), modulus)));
                }
            }
            Coding::Halves => {
                for index in 0..line.vectors {
                    let digits = line.load(lanes, line.low, 0, index);
                    let centred = lanes.near(digits, modulus);
                    if operand == Operand::Right {
                        emit(0, index, pair(lanes, centred, lanes.near(lanes.shift_left(digits, 8), modulus)));
                    } else {
                        // a₀ + 2^16·a₁ is 256·a − 255·a₀, but a negative a₀ must not borrow from a₁.
                        let low = lanes.near(centred, Modulus::new(256));
                        let factors = lanes.splat_lane(lane_of([256, -256]));
                        emit(
                            0,
                            index,
                            dots.add_pair_products(low_half(lanes, low), pair(lanes, centred, low), factors),
                        );
                    }
                }
            }
            Coding::Wrapped(wrapped) => {
                for index in 0..line.vectors {
                    let mut entries = [lanes.splat(0); 4];
                    for (term, entries) in entries.iter_mut().enumerate() {
                        *entries = line.load(lanes, line.low, term, index);
                    }
                    for (channel, terms) in wrapped.split(dots, operand, entries).into_iter().enumerate() {
                        emit(channel, index, terms);
                    }
                }
            }
            Coding::Limbs(limbs) => {
                for index in 0..line.vectors {
                    let first = limbs.split(lanes, line.load(lanes, line.low, 0, index));
                    let second = limbs.split(lanes, line.load(lanes, line.low, 1, index));
                    for channel in 0..3 {
                        emit(channel, index, pair(lanes, first[channel], second[channel]));
                    }
                }
            }
            Coding::Remainders(remainders) => {
                for (channel, &modulus) in self.moduli.iter().enumerate() {
                    let factors = remainders.factors(channel, operand);
                    for index in 0..line.vectors {
                        let first = lanes.near(factors.apply(dots, line, 0, index), modulus);
                        emit(
                            channel,
                            index,
                            pair(lanes, first, lanes.near(factors.apply(dots, line, 1, index), modulus)),
                        );
                    }
                }
            }
        }
    }
}

/// Makes sums small again, and keeps their remainders.
#[derive(Clone, Copy)]
pub(super) enum Fold {
    /// What the two halves of a lane stand for, if the modulus fits one.
    Halves([u8; 4]),
    Near(Modulus),
}

impl Fold {
    pub(super) fn new(modulus: Modulus) -> Self {
        match modulus.value {
            ..65536 => Self::Halves(lane_of([1, modulus.near(modulus.remainder(1 << 16) as i32) as i16])),
            _ => Self::Near(modulus),
        }
    }

    #[inline(always)]
    pub(super) fn apply<D: Dots>(self, dots: D, sums: Vector<D>) -> Vector<D> {
        let lanes = dots.lanes();
        match self {
            Self::Halves(weights) => {
                // The lower half is unsigned; flipping its top bit makes it a signed number that is 2^15 less.
                let top_bit = lanes.splat_lane([0, 0x80, 0, 0]);
                dots.add_pair_products(top_bit, lanes.xor(sums, top_bit), lanes.splat_lane(weights))
            }
            Self::Near(modulus) => lanes.near(sums, modulus),
        }
    }
}
