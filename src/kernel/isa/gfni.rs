//! The register tile on `gf2p8affineqb`, for vectors of any width.

use std::hint::black_box;

use super::{Cpu, Isa, Lanes, PlaneProduct, TILE_VECTORS, Vector, run_in_chains};

pub(in crate::kernel) trait Affine: Cpu {
    const REGISTERS: usize;

    /// Bit i of each byte becomes the parity of that byte masked with byte 7 − i of the word in its lane.
    fn affine(self, bytes: Vector<Self>, matrices: Vector<Self>) -> Vector<Self>;

    #[inline(always)]
    fn xor3(self, a: Vector<Self>, b: Vector<Self>, c: Vector<Self>) -> Vector<Self> {
        self.lanes().xor(a, self.lanes().xor(b, c))
    }
}

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Gfni<A>(A);

impl<A: Affine> Gfni<A> {
    /// `None` unless the instruction gives the affine step of the AES S-box. Some emulators get it wrong.
    pub(in crate::kernel) fn checked(isa: A) -> Option<Self> {
        let lanes = isa.lanes();
        let mut image = [0; 64];
        isa.enabled(
            #[inline(always)]
            || lanes.store(&mut image, isa.affine(lanes.splat(black_box(0xca_01)), lanes.splat(0xf1e3_c78f_1f3e_7cf8))),
        );
        // FIPS 197: the S-box takes 0x01 to 0x7c, and 0x53, whose inverse is 0xca, to 0xed.
        (image[..3] == [0x7c ^ 0x63, 0xed ^ 0x63, 0]).then_some(Self(isa))
    }

    #[inline(always)]
    fn multiply_rows<const ROWS: usize>(self, product: &mut PlaneProduct<'_>, strip: &mut [u8]) {
        let in_strips = product.rows / ROWS * ROWS;
        for top in (0..in_strips).step_by(ROWS) {
            self.multiply_strip::<ROWS>(product, top, strip);
        }
        for top in in_strips..product.rows {
            self.multiply_strip::<1>(product, top, strip);
        }
    }

    /// Takes two steps at a time, so that one three-way xor serves two products.
    #[inline(always)]
    fn multiply_strip<const ROWS: usize>(self, product: &mut PlaneProduct<'_>, top: usize, strip: &mut [u8]) {
        let lanes = self.0.lanes();
        let width = A::Lanes::BYTES;
        let matrices = strip.as_chunks_mut::<8>().0.as_chunks_mut::<ROWS>().0.as_chunks_mut::<2>().0;
        for row in 0..ROWS {
            for (matrices, &matrix) in matrices.as_flattened_mut().iter_mut().zip(product.matrices_of(top + row)) {
                matrices[row] = matrix;
            }
        }
        for tile in 0..product.tiles {
            product.prefetch_sums::<A::Lanes, ROWS>(top, tile);
            let mut sums = [[lanes.splat(0); TILE_VECTORS]; ROWS];
            for ([first, second], data) in matrices.iter().zip(product.data_of::<Self>(tile).chunks_exact(4 * width)) {
                let data = [
                    [lanes.load(data), lanes.load(&data[2 * width..])],
                    [lanes.load(&data[width..]), lanes.load(&data[3 * width..])],
                ];
                for row in 0..ROWS {
                    let first = lanes.splat(u64::from_le_bytes(first[row]));
                    let second = lanes.splat(u64::from_le_bytes(second[row]));
                    for (sum, data) in sums[row].iter_mut().zip(data) {
                        *sum = self.0.xor3(*sum, self.0.affine(data[0], first), self.0.affine(data[1], second));
                    }
                }
            }
            for (row, sums) in sums.into_iter().enumerate() {
                product.deliver(lanes, top + row, tile, sums);
            }
        }
    }
}

impl<A: Affine> Cpu for Gfni<A> {
    type Lanes = A::Lanes;

    #[inline(always)]
    fn lanes(self) -> A::Lanes {
        self.0.lanes()
    }

    #[inline(always)]
    fn enabled<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.enabled(work)
    }
}

impl<A: Affine> Isa for Gfni<A> {
    /// The instruction's own form: byte 7 − i is row i.
    type Map = u64;
    const DATA_BYTES: usize = A::Lanes::BYTES;
    const BIT_RATE: f64 = 3e11 * A::Lanes::BYTES as f64;
    const BEATS_TABLES: bool = true;
    const HAS_BIT_PRODUCTS: bool = true;

    #[inline(always)]
    fn bit_products(self, bytes: Vector<Self>, words: Vector<Self>) -> Vector<Self> {
        self.0.affine(bytes, words)
    }

    #[inline(always)]
    fn map(self, matrix: u64) -> u64 {
        let exchanged = |word: u64, (mask, distance): (u64, u32)| {
            let differing = (word ^ word >> distance) & mask;
            word ^ differing ^ differing << distance
        };
        let stages = [(0x00aa_00aa_00aa_00aa, 7), (0x0000_cccc_0000_cccc, 14), (0x0000_0000_f0f0_f0f0, 28)];
        stages.into_iter().fold(matrix, exchanged).swap_bytes()
    }

    #[inline(always)]
    fn apply(self, map: &u64, bytes: Vector<Self>) -> Vector<Self> {
        self.0.affine(bytes, self.lanes().splat(*map))
    }

    /// Does what `map` does to every word.
    #[inline(always)]
    fn store_matrices(self, target: &mut [u8], matrices: Vector<Self>) {
        let lanes = self.lanes();
        // Unit vectors as the data read out the rows, but with their bits reversed; the second matrix undoes that.
        let mirrored_rows = self.0.affine(lanes.splat(0x0102_0408_1020_4080), matrices);
        lanes.store(target, self.0.affine(mirrored_rows, lanes.splat(0x8040_2010_0804_0201)));
    }

    fn run_bare_products(self) -> Option<f64> {
        let count = run_in_chains(
            self,
            #[inline(always)]
            |bytes, matrices| self.0.affine(bytes, matrices),
        );
        Some(count * 64.0 * A::Lanes::BYTES as f64)
    }

    #[inline(never)]
    fn multiply_plane(self, mut product: PlaneProduct<'_>, strip: &mut [u8]) {
        self.enabled(
            #[inline(always)]
            move || {
                // Half of the registers hold sums.
                if A::REGISTERS == 32 {
                    self.multiply_rows::<8>(&mut product, strip)
                } else {
                    self.multiply_rows::<4>(&mut product, strip)
                }
            },
        );
    }
}
