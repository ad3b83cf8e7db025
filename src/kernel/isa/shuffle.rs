//! The register tile on byte shuffles, which look up the images of nibbles: `vpshufb`, or NEON's `tbl`.

use super::{Cpu, Isa, Lanes, PlaneProduct, TILE_VECTORS, run_in_chains};

/// For vectors of 32 bytes.
pub(in crate::kernel) trait Shuffle: Lanes + Cpu<Lanes = Self> {
    /// Within each half of the vector, byte i becomes `table[indices[i]]`, or 0 where the index is 0x80.
    fn look_up(self, table: Self::Vector, indices: Self::Vector) -> Self::Vector;

    /// The first 16 bytes, in both halves.
    fn load_table(self, bytes: &[u8]) -> Self::Vector;
}

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Shuffled<S>(pub(in crate::kernel) S);

impl<S: Shuffle> Shuffled<S> {
    #[inline(always)]
    fn nibbles(self, bytes: S::Vector) -> [S::Vector; 2] {
        let mask = self.0.splat(0x0f0f_0f0f_0f0f_0f0f);
        [self.0.and(bytes, mask), self.0.and(self.0.shift_right(bytes, 4), mask)]
    }

    /// A matrix as two tables: the images of the 16 low nibbles, then of the 16 high ones.
    #[inline(always)]
    fn expand(self, matrix: [u8; 8]) -> S::Vector {
        const COLUMN_OF_BIT: [[u8; 32]; 4] = {
            let mut indices = [[0x80; 32]; 4];
            let mut entry = 0;
            while entry < 4 * 32 {
                let bit = entry / 32;
                let place = entry % 32;
                if place >> bit & 1 == 1 {
                    indices[bit][place] = (place / 16 * 4 + bit) as u8;
                }
                entry += 1;
            }
            indices
        };
        let columns = self.0.splat(u64::from_le_bytes(matrix));
        let mut tables = self.0.splat(0);
        for indices in &COLUMN_OF_BIT {
            tables = self.0.xor(tables, self.0.look_up(columns, self.0.load(indices)));
        }
        tables
    }

    #[inline(always)]
    fn multiply_strip<const ROWS: usize>(self, product: &mut PlaneProduct<'_>, top: usize, strip: &mut [u8]) {
        // For each step and row, the tables of both nibbles.
        let tables = &mut strip.as_chunks_mut::<32>().0.as_chunks_mut::<ROWS>().0[..product.steps];
        for row in 0..ROWS {
            for (tables, &matrix) in tables.iter_mut().zip(product.matrices_of(top + row)) {
                self.0.store(&mut tables[row], self.expand(matrix));
            }
        }
        for tile in 0..product.tiles {
            product.prefetch_sums::<S, ROWS>(top, tile);
            let mut sums = [[self.0.splat(0); TILE_VECTORS]; ROWS];
            for (tables, data) in tables.iter().zip(product.data_of::<Self>(tile).as_chunks::<128>().0) {
                for half in 0..2 {
                    let nibbles = [self.0.load(&data[32 * half..]), self.0.load(&data[64 + 32 * half..])];
                    for (sums, table) in sums.iter_mut().zip(tables) {
                        let table = self.0.load_table(&table[16 * half..]);
                        for (sum, nibbles) in sums.iter_mut().zip(nibbles) {
                            *sum = self.0.xor(*sum, self.0.look_up(table, nibbles));
                        }
                    }
                }
            }
            for (row, sums) in sums.into_iter().enumerate() {
                product.deliver(self.0, top + row, tile, sums);
            }
        }
    }
}

impl<S: Shuffle> Cpu for Shuffled<S> {
    type Lanes = S;

    #[inline(always)]
    fn lanes(self) -> S {
        self.0
    }

    #[inline(always)]
    fn enabled<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.enabled(work)
    }
}

impl<S: Shuffle> Isa for Shuffled<S> {
    type Map = [u8; 32];
    /// The low nibbles, then the high ones: splitting once keeps it out of the inner loop.
    const DATA_BYTES: usize = 64;
    const BIT_RATE: f64 = 4e12;

    #[inline(always)]
    fn map(self, matrix: u64) -> [u8; 32] {
        let mut tables = [0; 32];
        self.0.store(&mut tables, self.expand(matrix.to_le_bytes()));
        tables
    }

    #[inline(always)]
    fn apply(self, map: &[u8; 32], bytes: S::Vector) -> S::Vector {
        let [low, high] = self.nibbles(bytes);
        self.0.xor(self.0.look_up(self.0.load_table(map), low), self.0.look_up(self.0.load_table(&map[16..]), high))
    }

    #[inline(always)]
    fn store_data(self, target: &mut [u8], bytes: S::Vector) {
        let [low, high] = self.nibbles(bytes);
        self.0.store(&mut target[32..], high);
        self.0.store(target, low);
    }

    fn run_bare_products(self) -> Option<f64> {
        // Each of 32 bytes gains 8 bits from each of 4.
        let count = run_in_chains(
            self,
            #[inline(always)]
            |sum, table| self.0.xor(sum, self.0.look_up(table, sum)),
        );
        Some(count * 1024.0)
    }

    #[inline(never)]
    fn multiply_plane(self, mut product: PlaneProduct<'_>, strip: &mut [u8]) {
        const ROWS: usize = 6;
        self.enabled(
            #[inline(always)]
            move || {
                let in_strips = product.rows / ROWS * ROWS;
                for top in (0..in_strips).step_by(ROWS) {
                    self.multiply_strip::<ROWS>(&mut product, top, strip);
                }
                let in_pairs = product.rows / 2 * 2;
                for top in (in_strips..in_pairs).step_by(2) {
                    self.multiply_strip::<2>(&mut product, top, strip);
                }
                if in_pairs < product.rows {
                    self.multiply_strip::<1>(&mut product, in_pairs, strip);
                }
            },
        );
    }
}
