//! Schoolbook linear algebra, one entry at a time, for the tests to compare with.

use std::sync::Arc;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::dense::Block;
use crate::domain::Field;
use crate::kernel::{View, spans};
use crate::store::fs::FileSystem;
use crate::store::fs::simulated::Simulated;
use crate::store::gfm::{self, GfmFile, Style, ToWrite};
use crate::store::{LazyMatrix, Quota, Rect, Workspace};

pub(crate) struct SeededRng(ChaCha8Rng);

impl SeededRng {
    pub(crate) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        (self.0.next_u64() % bound as u64) as usize
    }

    pub(crate) fn element(&mut self, field: Field) -> u64 {
        (u128::from(self.0.next_u64()) % field.order()) as u64
    }

    pub(crate) fn shuffled(&mut self, len: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..len).collect();
        (1..len).for_each(|index| order.swap(index, self.below(index + 1)));
        order
    }
}

/// One field of each kind that the kernels tell apart.
pub(crate) fn fields() -> Vec<Field> {
    let named = [
        "2",
        "2^3",
        "2^8",
        "2^13",
        "2^16",
        "2^32",
        "2^64",
        "3",
        "5",
        "13",
        "31",
        "251",
        "5483",
        "65521",
        "8388593",
        "2147483647",
        "2305843009213693951",
        "18446744073709551557",
        "9",
        "7^3",
        "3^7",
        "65521^2",
    ]
    .map(|name| name.parse().unwrap());
    named.into_iter().chain([Field::with_modulus("2^8", "0x11b").unwrap()]).collect()
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Naive {
    pub(crate) field: Field,
    pub(crate) cols: usize,
    pub(crate) entries: Vec<Vec<u64>>,
}

impl Naive {
    pub(crate) fn from_fn(field: Field, rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> u64) -> Self {
        Self { field, cols, entries: (0..rows).map(|row| (0..cols).map(|col| entry(row, col)).collect()).collect() }
    }

    pub(crate) fn of(field: Field, view: View<'_>) -> Self {
        Self::from_fn(field, view.rows(), view.cols(), |row, col| view.get(row, col))
    }

    pub(crate) fn identity(field: Field, size: usize) -> Self {
        Self::from_fn(field, size, size, |row, col| u64::from(row == col))
    }

    pub(crate) fn random(field: Field, rows: usize, cols: usize, rng: &mut SeededRng) -> Self {
        Self::from_fn(field, rows, cols, |_, _| rng.element(field))
    }

    /// Dense, sparse, of low rank or with repeated lines, so that pivots lie anywhere.
    pub(crate) fn awkward(field: Field, rows: usize, cols: usize, rng: &mut SeededRng) -> Self {
        let dense = Self::random(field, rows, cols, rng);
        match rng.below(5) {
            0 => dense,
            1 => Self::from_fn(
                field,
                rows,
                cols,
                |row, col| if rng.below(cols) < 2 { dense.entries[row][col] } else { 0 },
            ),
            2 => {
                let rank = rng.below(rows.min(cols) + 1);
                Self::random(field, rows, rank, rng).times(&Self::random(field, rank, cols, rng))
            }
            3 => {
                let row_repeats = 1 + rng.below(20);
                let col_repeats = 1 + rng.below(3);
                Self::from_fn(field, rows, cols, |row, col| dense.entries[row / row_repeats][col / col_repeats])
            }
            _ => Self::from_fn(
                field,
                rows,
                cols,
                |row, col| if row + col + 2 > rows { dense.entries[row][col] } else { 0 },
            ),
        }
    }

    /// A random one, a permutation, or a triangle with its rows shuffled.
    pub(crate) fn invertible(field: Field, size: usize, rng: &mut SeededRng) -> Self {
        let kind = rng.below(3);
        let order = rng.shuffled(size);
        let mut unit_triangle = || {
            Self::from_fn(
                field,
                size,
                size,
                |row, col| if col > row { rng.element(field) } else { u64::from(col == row) },
            )
        };
        let unshuffled = match kind {
            0 => Self::identity(field, size),
            1 => unit_triangle(),
            _ => unit_triangle().transposed().times(&unit_triangle()),
        };
        let scale = rng.element(field).max(1);
        Self::from_fn(field, size, size, |row, col| field.mul(scale, unshuffled.entries[order[row]][col]))
    }

    pub(crate) fn rows(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn block(&self) -> Block {
        let mut block = Block::small(self.rows(), self.cols, self.field.entry_bits());
        let mut view = block.view_mut();
        for (row, entries) in self.entries.iter().enumerate() {
            entries.iter().enumerate().for_each(|(col, &entry)| view.set(row, col, entry));
        }
        block
    }

    pub(crate) fn pick(&self, rows: &[usize], cols: &[usize]) -> Self {
        Self::from_fn(self.field, rows.len(), cols.len(), |row, col| self.entries[rows[row]][cols[col]])
    }

    pub(crate) fn transposed(&self) -> Self {
        Self::from_fn(self.field, self.cols, self.rows(), |row, col| self.entries[col][row])
    }

    pub(crate) fn zip(&self, other: &Self, combine: impl Fn(Field, u64, u64) -> u64) -> Self {
        Self::from_fn(self.field, self.rows(), self.cols, |row, col| {
            combine(self.field, self.entries[row][col], other.entries[row][col])
        })
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let field = self.field;
        Self::from_fn(field, self.rows(), other.cols, |row, col| {
            let terms = self.entries[row].iter().zip(&other.entries);
            terms.fold(0, |sum, (&a, b)| field.add(sum, field.mul(a, b[col])))
        })
    }

    /// Gauss–Jordan without moving rows: the pivots as (row, column), and the reduced echelon form.
    pub(crate) fn eliminate(&self) -> (Vec<(usize, usize)>, Self) {
        let field = self.field;
        let mut rows = self.entries.clone();
        let mut pivots = Vec::new();
        for col in 0..self.cols {
            let is_free = |row: usize| pivots.iter().all(|&(used, _)| used != row);
            let Some(pivot) = (0..rows.len()).find(|&row| rows[row][col] != 0 && is_free(row)) else { continue };
            let scale = field.inverse(rows[pivot][col]);
            let unit_row: Vec<u64> = rows[pivot].iter().map(|&entry| field.mul(entry, scale)).collect();
            for row in rows.iter_mut().filter(|row| row[col] != 0) {
                let factor = row[col];
                row.iter_mut()
                    .zip(&unit_row)
                    .for_each(|(entry, &term)| *entry = field.sub(*entry, field.mul(factor, term)));
            }
            rows[pivot] = unit_row;
            pivots.push((pivot, col));
        }
        let echelon = Self::from_fn(field, rows.len(), self.cols, |row, col| {
            pivots.get(row).map_or(0, |pivot| rows[pivot.0][col])
        });
        (pivots, echelon)
    }
}

impl Naive {
    pub(crate) fn lazy(&self) -> LazyMatrix {
        LazyMatrix::resident(self.field, self.block(), None)
    }

    /// Reads in blocks of awkward sizes, so that a source is tried at many offsets.
    pub(crate) fn read(matrix: &LazyMatrix) -> Self {
        let mut copy = Self::from_fn(matrix.field(), matrix.rows(), matrix.cols(), |_, _| 0);
        for rect in spans(0..matrix.rows(), 13)
            .flat_map(|rows| spans(0..matrix.cols(), 21).map(move |cols| Rect::new(rows.clone(), cols)))
        {
            let part = matrix.part(&rect);
            let rng = &mut SeededRng::new(0);
            let mut dirty = Self::random(matrix.field(), part.rows(), part.cols(), rng).block();
            part.load(dirty.view_mut()).unwrap();
            assert!(!part.is_zero().unwrap() || dirty.view().is_zero(), "a block that is said to be zero is not");
            for (row, entries) in Self::of(matrix.field(), dirty.view()).entries.into_iter().enumerate() {
                copy.entries[rect.rows.start + row][rect.cols.clone()].copy_from_slice(&entries);
            }
        }
        copy
    }

    /// By elimination with row swaps.
    pub(crate) fn determinant(&self) -> u64 {
        let field = self.field;
        let mut rows = self.entries.clone();
        let mut product = 1;
        for col in 0..self.cols {
            let Some(pivot) = (col..rows.len()).find(|&row| rows[row][col] != 0) else { return 0 };
            rows.swap(pivot, col);
            product = field.mul(if pivot == col { product } else { field.neg(product) }, rows[col][col]);
            let (upper, lower) = rows.split_at_mut(col + 1);
            let scale = field.inverse(upper[col][col]);
            for row in lower {
                let factor = field.mul(row[col], scale);
                row.iter_mut()
                    .zip(&upper[col])
                    .for_each(|(entry, &term)| *entry = field.sub(*entry, field.mul(factor, term)));
            }
        }
        product
    }
}

/// With `memory` bytes, and a simulated disk for the rest.
pub(crate) fn workspace(memory: usize) -> Workspace {
    Workspace {
        reads_ahead: false,
        fs: Arc::new(Simulated::default()),
        scratch: "/".into(),
        memory: Quota::new(memory),
        progress: Arc::default(),
        notify: Arc::new(|_| ()),
    }
}

/// The gfm file of a matrix, with tiles of `tile_bytes`.
pub(crate) fn gfm_bytes(matrix: &LazyMatrix, tile_bytes: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    let style = Style { tile_bytes, ..Style::CANONICAL };
    gfm::write(ToWrite::LazyMatrix(matrix), style, &workspace(1 << 20), &mut bytes, &|error| panic!("{error}"))
        .unwrap();
    bytes
}

pub(crate) fn open_gfm(bytes: &[u8]) -> crate::error::Result<Arc<GfmFile>> {
    let disk = Simulated::default();
    disk.put("/a.gfm", bytes);
    GfmFile::from_handle(disk.open("/a.gfm".as_ref()).unwrap(), "a.gfm").map(Arc::new)
}
