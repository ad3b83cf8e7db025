//! One block of a product: packing into channels, and the way back to entries.

use super::Odd;
use super::channels::{BLOCK_STEPS, Coding, Fold};
use super::lanes::{Line, Operand, spread};
use super::rows::{self, add_and_reduce};
use super::tile::{LEFT_LINE, PlaneProduct, TILE_ROWS};
use super::wrapped::BYTE_MODULUS;
use crate::kernel::buffer::PackingArea;
use crate::kernel::isa::dots::Dots;
use crate::kernel::isa::{Lanes, TILE_VECTORS};
use crate::kernel::{CACHE_LINE, Sign, View, ViewMut, entries, even_size, spans, spread_stride};

/// The rows between asking for one and using it.
const LOOKAHEAD: usize = 4;

/// The bytes of one plane of each kind. There is a plane for each channel.
#[derive(Clone, Copy)]
struct Planes {
    left: usize,
    right: usize,
    sums: usize,
    /// Within `right`, from one tile's terms to the next one's.
    tile: usize,
    /// Within `sums`, from one row to the next.
    sums_line: usize,
    tiles: usize,
}

impl<D: Dots> Odd<D> {
    const TILE_BYTES: usize = TILE_VECTORS * D::Lanes::BYTES;

    fn planes(rows: usize, steps: usize, cols: usize) -> Planes {
        let rows = rows.next_multiple_of(TILE_ROWS);
        let tiles = (4 * cols).div_ceil(Self::TILE_BYTES);
        let tile = spread_stride(steps * Self::TILE_BYTES);
        let sums_line = spread_stride(tiles * Self::TILE_BYTES);
        let [left, right, sums] = [rows * LEFT_LINE, tiles * tile, rows * sums_line].map(spread_stride);
        Planes { left, right, sums, tile, sums_line, tiles }
    }

    /// Of A's terms, of B's, and of the sums.
    fn part_bytes(&self, planes: Planes) -> [usize; 3] {
        [planes.left, planes.right, planes.sums].map(|bytes| bytes * self.channels.moduli.len())
    }

    pub(super) fn area_bytes(&self, rows: usize, cols: usize) -> usize {
        self.part_bytes(Self::planes(rows, BLOCK_STEPS, cols)).iter().sum()
    }

    pub(super) fn multiply_block(&self, c: ViewMut<'_>, sign: Sign, a: View<'_>, b: View<'_>) {
        let a_lane = self.channels.entries_a_lane();
        let moduli = &self.channels.moduli;
        let depth = even_size(a.cols(), BLOCK_STEPS * a_lane, a_lane);
        let planes = Self::planes(c.rows(), depth / a_lane, c.cols());
        let parts = self.part_bytes(planes);
        let mut area = PackingArea::take(parts.iter().sum());
        let (left, rest) = area.bytes().split_at_mut(parts[0]);
        let (right, sums) = rest.split_at_mut(parts[1]);
        for inner in spans(0..a.cols(), depth) {
            let steps = inner.len().div_ceil(a_lane);
            self.pack_left(a.col_range(inner.clone()), steps, left, planes);
            self.pack_right(b.row_range(inner.clone()), steps, right, planes);
            for (channel, &modulus) in moduli.iter().enumerate() {
                let product = PlaneProduct {
                    sums: &mut sums[channel * planes.sums..][..planes.sums],
                    left: &left[channel * planes.left..][..planes.left],
                    right: &right[channel * planes.right..][..planes.right],
                    fold: (inner.start > 0).then(|| Fold::new(modulus)),
                    steps,
                    tiles: planes.tiles,
                    tile_stride: planes.tile,
                    sums_stride: planes.sums_line,
                };
                match self.channels.coding {
                    Coding::Bytes => product.of_quads(self.dots, self.prime),
                    Coding::Wrapped(_) if channel == 2 => product.of_quads(self.dots, BYTE_MODULUS),
                    Coding::Limbs(limbs) => {
                        product.of_long_pairs(self.dots, modulus, limbs.steps_between_folds(channel))
                    }
                    _ => product.of_pairs(self.dots),
                }
            }
        }
        self.deliver(sums, planes, c, sign);
    }

    /// A lane takes the entries at `step`, `step + steps`, and so on. Whatever lies past A's edges meets zeros of B, or
    /// belongs to no row of C.
    #[inline(never)]
    fn pack_left(&self, a: View<'_>, steps: usize, target: &mut [u8], planes: Planes) {
        let lanes = self.dots.lanes();
        let vectors = (4 * steps).div_ceil(D::Lanes::BYTES);
        let stride = steps * self.channels.entries_a_lane() + D::Lanes::BYTES / 4;
        let mut lines = vec![[0; 4]; stride * a.bits().div_ceil(32)];
        self.dots.enabled(
            #[inline(always)]
            || {
                for row in 0..a.rows() {
                    a.prefetch(row + LOOKAHEAD, 0..a.row_bytes() + CACHE_LINE - 1);
                    spread(a.row(row), a.bits(), &mut lines, stride);
                    self.channels.encode(
                        self.dots,
                        Operand::Left,
                        Line::new(&lines, stride, steps, vectors),
                        #[inline(always)]
                        |plane, index, terms| {
                            lanes.store(
                                &mut target[plane * planes.left + row * LEFT_LINE + index * D::Lanes::BYTES..],
                                terms,
                            );
                        },
                    );
                }
            },
        );
    }

    /// Tile by tile, and step by step within each.
    #[inline(never)]
    fn pack_right(&self, b: View<'_>, steps: usize, target: &mut [u8], planes: Planes) {
        let lanes = self.dots.lanes();
        let gap = planes.tiles * Self::TILE_BYTES / 4;
        let stride = gap * self.channels.entries_a_lane();
        let mut lines = vec![[0; 4]; stride * b.bits().div_ceil(32)];
        let zeros = vec![0; b.row_bytes()];
        self.dots.enabled(
            #[inline(always)]
            || {
                for step in 0..steps {
                    for term in 0..self.channels.entries_a_lane() {
                        let row = step + term * steps;
                        b.prefetch(row + LOOKAHEAD / 2, 0..b.row_bytes() + CACHE_LINE - 1);
                        spread(
                            if row < b.rows() { b.row(row) } else { &zeros },
                            b.bits(),
                            &mut lines[term * gap..],
                            stride,
                        );
                    }
                    self.channels.encode(
                        self.dots,
                        Operand::Right,
                        Line::new(&lines, stride, gap, planes.tiles * TILE_VECTORS),
                        #[inline(always)]
                        |plane, index, terms| {
                            let in_tile = step * Self::TILE_BYTES + index % TILE_VECTORS * D::Lanes::BYTES;
                            lanes.store(
                                &mut target[plane * planes.right + index / TILE_VECTORS * planes.tile + in_tile..],
                                terms,
                            );
                        },
                    );
                }
            },
        );
    }

    #[inline(never)]
    fn deliver(&self, sums: &[u8], planes: Planes, mut c: ViewMut<'_>, sign: Sign) {
        let bits = c.bits();
        let moduli = &self.channels.moduli;
        let joined = if matches!(self.channels.coding, Coding::Remainders(_)) { c.cols() } else { 0 };
        let mut words = vec![0; joined];
        let mut product = vec![0; joined * bits / 8];
        // Flipping all bits and taking this off again negates a number.
        let flip = -i32::from(sign == Sign::Minus);
        let signed = move |term: i32| (term ^ flip) - flip;
        self.dots.enabled(
            #[inline(always)]
            || {
                for row in 0..c.rows() {
                    c.view().prefetch(row + LOOKAHEAD, 0..c.view().row_bytes() + CACHE_LINE - 1);
                    let sums = &sums[row * planes.sums_line..];
                    let of_channel = |channel: usize| {
                        sums[channel * planes.sums..].as_chunks().0.iter().map(|&sum| i32::from_le_bytes(sum))
                    };
                    let terms = of_channel(0).map(signed);
                    match &self.channels.coding {
                        Coding::Remainders(remainders) => {
                            remainders.combine(self.dots, moduli, sums, planes.sums, &mut words);
                            entries::set_all(&mut product, bits, 0, &words);
                            rows::add(self.prime, bits, c.row_mut(row), sign, &product);
                        }
                        &Coding::Limbs(limbs) => {
                            let sums = of_channel(0).zip(of_channel(1)).zip(of_channel(2));
                            limbs.deliver(sums.map(|((low, high), both)| [low, high, both]), sign, c.row_mut(row));
                        }
                        &Coding::Wrapped(wrapped) => {
                            let sums = of_channel(0).zip(of_channel(1)).zip(of_channel(2));
                            let terms =
                                sums.map(|((first, second), third)| signed(wrapped.join([first, second, third])));
                            add_and_reduce::<2>(moduli[0], c.row_mut(row), terms);
                        }
                        _ if bits == 8 => add_and_reduce::<1>(moduli[0], c.row_mut(row), terms),
                        _ => add_and_reduce::<2>(moduli[0], c.row_mut(row), terms),
                    }
                }
            },
        );
    }
}
