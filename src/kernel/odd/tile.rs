//! The register tile: the product of two planes of terms, over the integers.

use super::channels::{BLOCK_STEPS, Fold};
use crate::kernel::CACHE_LINE;
use crate::kernel::isa::dots::Dots;
use crate::kernel::isa::{Lanes, Modulus, TILE_VECTORS, Vector, prefetch};

/// Twelve sums, two vectors of B, one of A and a product are all the registers that AVX2 has.
pub(super) const TILE_ROWS: usize = 6;
/// The length of a row of A's terms, with a cache line that keeps rows from sharing sets.
pub(super) const LEFT_LINE: usize = 4 * BLOCK_STEPS + CACHE_LINE;

type Strip = [[u8; LEFT_LINE]; TILE_ROWS];
type Tile<D> = [[Vector<D>; TILE_VECTORS]; TILE_ROWS];

pub(super) struct PlaneProduct<'a> {
    /// Row by row.
    pub(super) sums: &'a mut [u8],
    pub(super) sums_stride: usize,
    /// Row by row, in whole strips.
    pub(super) left: &'a [u8],
    /// Tile by tile, and step by step within each.
    pub(super) right: &'a [u8],
    pub(super) tile_stride: usize,
    pub(super) tiles: usize,
    pub(super) steps: usize,
    /// `None` if the sums are overwritten.
    pub(super) fold: Option<Fold>,
}

impl PlaneProduct<'_> {
    pub(super) fn of_pairs<D: Dots>(self, dots: D) {
        self.in_long_sums(
            dots,
            #[inline(always)]
            |sums, left, right| dots.add_pair_products(sums, left, right),
        );
    }

    /// For terms so large that the sums have to be made near after every few `steps`.
    pub(super) fn of_long_pairs<D: Dots>(self, dots: D, modulus: Modulus, steps: usize) {
        if steps >= self.steps {
            return self.of_pairs(dots);
        }
        self.run(
            dots,
            #[inline(always)]
            |totals, strip, right| {
                for (index, right) in right.chunks(steps * TILE_VECTORS * D::Lanes::BYTES).enumerate() {
                    for total in totals.as_flattened_mut().iter_mut().filter(|_| index > 0) {
                        *total = dots.lanes().near(*total, modulus);
                    }
                    add_steps::<D>(
                        dots,
                        totals,
                        strip,
                        index * steps,
                        right,
                        #[inline(always)]
                        |sums, left, right| dots.add_pair_products(sums, left, right),
                    );
                }
            },
        );
    }

    pub(super) fn of_quads<D: Dots>(self, dots: D, prime: u64) {
        if prime > D::SHORT_SUMS_UP_TO {
            return self.in_long_sums(
                dots,
                #[inline(always)]
                |sums, left, right| dots.add_quad_products(sums, left, right),
            );
        }
        // So many steps cannot overflow 16 bits.
        let steps = (i16::MAX as u64 / (2 * (prime - 1) * (prime / 2))) as usize;
        self.run(
            dots,
            #[inline(always)]
            |totals, strip, right| {
                let lanes = dots.lanes();
                for (index, right) in right.chunks(steps * TILE_VECTORS * D::Lanes::BYTES).enumerate() {
                    let mut short: Tile<D> = [[lanes.splat(0); TILE_VECTORS]; TILE_ROWS];
                    add_steps::<D>(
                        dots,
                        &mut short,
                        strip,
                        index * steps,
                        right,
                        #[inline(always)]
                        |sums, left, right| dots.add_short_products(sums, left, right),
                    );
                    for (total, &short) in totals.as_flattened_mut().iter_mut().zip(short.as_flattened()) {
                        *total = dots.add_pair_products(*total, short, lanes.splat_lane([1, 0, 1, 0]));
                    }
                }
            },
        );
    }

    fn in_long_sums<D: Dots>(self, dots: D, add: impl Fn(Vector<D>, Vector<D>, Vector<D>) -> Vector<D> + Copy) {
        self.run(
            dots,
            #[inline(always)]
            move |totals, strip, right| add_steps::<D>(dots, totals, strip, 0, right, add),
        );
    }

    #[inline(never)]
    fn run<D: Dots>(self, dots: D, add_products: impl Fn(&mut Tile<D>, &Strip, &[u8])) {
        dots.enabled(
            #[inline(always)]
            move || {
                let Self { sums, sums_stride, left, right, tile_stride, tiles, steps, fold } = self;
                let lanes = dots.lanes();
                let width = D::Lanes::BYTES;
                let tile_bytes = TILE_VECTORS * D::Lanes::BYTES;
                let strips: &[Strip] = left.as_chunks().0.as_chunks().0;
                for (strip, sums) in strips.iter().zip(sums.chunks_exact_mut(TILE_ROWS * sums_stride)) {
                    for tile in 0..tiles {
                        let start = |row: usize| row * sums_stride + tile * tile_bytes;
                        let mut totals: Tile<D> = [[lanes.splat(0); TILE_VECTORS]; TILE_ROWS];
                        for (row, totals) in totals.iter_mut().enumerate() {
                            prefetch(sums.as_ptr().wrapping_add(start(row) + tile_bytes));
                            if let Some(fold) = fold {
                                let sums = &sums[start(row)..][..tile_bytes];
                                *totals =
                                    [fold.apply(dots, lanes.load(sums)), fold.apply(dots, lanes.load(&sums[width..]))];
                            }
                        }
                        add_products(&mut totals, strip, &right[tile * tile_stride..][..steps * tile_bytes]);
                        for (row, totals) in totals.into_iter().enumerate() {
                            let sums = &mut sums[start(row)..][..tile_bytes];
                            lanes.store(sums, totals[0]);
                            lanes.store(&mut sums[width..], totals[1]);
                        }
                    }
                }
            },
        );
    }
}

/// `right` has the terms of some steps, from the `first` on.
#[inline(always)]
fn add_steps<D: Dots>(
    dots: D,
    totals: &mut Tile<D>,
    strip: &Strip,
    first: usize,
    right: &[u8],
    add_products: impl Fn(Vector<D>, Vector<D>, Vector<D>) -> Vector<D>,
) {
    let lanes = dots.lanes();
    for (step, right) in (first..BLOCK_STEPS).zip(right.chunks_exact(TILE_VECTORS * D::Lanes::BYTES)) {
        let right = [lanes.load(right), lanes.load(&right[D::Lanes::BYTES..])];
        for (totals, line) in totals.iter_mut().zip(strip) {
            let left = lanes.splat_lane(line.as_chunks().0[step]);
            for (total, right) in totals.iter_mut().zip(right) {
                *total = add_products(*total, left, right);
            }
        }
    }
}
