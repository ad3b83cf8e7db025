//! Work on a caller's own memory: thin products, and stacks in lanes.

use std::ops::Range;

use super::*;
use crate::error::{ErrorKind, Result};
use crate::kernel::{View, ViewMut};
use crate::shapes::Shape;

/// A block, and whether it may be used in place.
struct LentBlock(Block, bool);

impl Lent for LentBlock {
    fn shape(&self) -> Shape {
        (self.0.view().rows(), self.0.view().cols())
    }

    fn in_place(&self, rows: Range<usize>, cols: Range<usize>) -> Option<View<'_>> {
        self.1.then(|| self.0.view().part(rows, cols))
    }

    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        target.copy_cols(0, self.0.view().row_range(top..top + target.rows()), left..left + target.cols());
        Ok(())
    }

    fn may_fail(&self) -> bool {
        true
    }
}

fn dirty_block(rows: usize, cols: usize, bits: usize) -> Block {
    let mut block = Block::small(rows, cols, bits);
    (0..rows).for_each(|row| block.view_mut().row_mut(row).fill(0xa5));
    block
}

#[test]
fn lent_products_match_the_reference_across_their_pieces() {
    let rng = &mut SeededRng::new(1);
    for (name, is_in_place, bits) in [
        ("2", false, 8),
        ("2", false, 64),
        ("2^8", true, 8),
        ("251", false, 16),
        ("9", true, 8),
        ("2305843009213693951", true, 64),
    ] {
        let dense = Dense::new(name.parse().unwrap(), &Backend::available()[0], Packing::COMPACT, Arc::default());
        for (rows, depth, cols) in
            [(2, 3, 40_001), (3, 40_001, 2), (70_001, 2, 3), (2, 130, 17_000 / dense.bits().div_ceil(8))]
        {
            assert!(Dense::is_thin_product((rows, depth), (depth, cols)));
            let [a, b] = [(rows, depth), (depth, cols)].map(|(rows, cols)| Naive::random(dense.field, rows, cols, rng));
            let (left, right) = (LentBlock(a.block(), is_in_place), LentBlock(b.block(), is_in_place));
            let mut target = dirty_block(rows, cols, bits);
            dense.check_lent(&right, &dense.progress).unwrap();
            dense.product_of_lent(target.view_mut(), &left, &right, &dense.progress).unwrap();
            assert!(Naive::of(dense.field, target.view()) == a.times(&b), "{name}: {rows}x{depth}x{cols}");
        }
    }
}

/// The results for some stacks, each as one row.
fn in_lanes(dense: &Dense, work: LentWork, stacks: &[&[Naive]]) -> Result<Vec<Vec<u64>>> {
    let shapes: Vec<Shape> = stacks.iter().map(|stack| (stack[0].rows(), stack[0].cols)).collect();
    let as_rows = |stack: &&[Naive]| {
        let cols = stack[0].cols;
        let entry = |matrix: usize, place: usize| stack[matrix].entries[place / cols][place % cols];
        LentBlock(Naive::from_fn(dense.field, stack.len(), stack[0].rows() * cols, entry).block(), false)
    };
    let lent: Vec<_> = stacks.iter().map(as_rows).collect();
    let operands: Vec<_> = lent.iter().map(|stack| stack as &dyn Lent).zip(shapes.iter().copied()).collect();
    let (rows, cols) = dense.shape_in_lanes(work, &shapes).unwrap();
    let mut target = dirty_block(stacks[0].len(), rows * cols, 64);
    dense.in_lanes(work, &operands, target.view_mut(), &dense.progress)?;
    Ok(Naive::of(dense.field, target.view()).entries)
}

#[test]
fn matrices_in_lanes_match_the_reference() {
    each_setting(|dense, rng| {
        let field = dense.field;
        if field.characteristic() > 2 && field.degree() > 1 {
            return assert_eq!(dense.shape_in_lanes(LentWork::Rank, &[(2, 2)]), None);
        }
        let count = 1024 / dense.bits().max(8) + 7;
        // Zeros make pivots go missing in every field.
        let mut stack = |rows, cols| -> Vec<Naive> {
            let mut with_zeros = || {
                let mut matrix = Naive::random(field, rows, cols, rng);
                matrix.entries.iter_mut().flatten().for_each(|entry| *entry *= u64::from(rng.below(5) < 3));
                matrix
            };
            (0..count).map(|_| with_zeros()).collect()
        };
        let [squares, wide, tall] = [(4, 4), (4, 6), (5, 3)].map(|(rows, cols)| stack(rows, cols));
        for all in [&squares, &wide, &tall] {
            let ranks: Vec<_> = all.iter().map(|matrix| vec![matrix.eliminate().0.len() as u64]).collect();
            assert_eq!(in_lanes(dense, LentWork::Rank, &[all]).unwrap(), ranks);
        }
        let determinants: Vec<_> = squares.iter().map(|square| vec![square.determinant()]).collect();
        assert_eq!(in_lanes(dense, LentWork::Det, &[&squares]).unwrap(), determinants);
        let products: Vec<_> = squares.iter().zip(&wide).map(|(a, b)| a.times(b).entries.concat()).collect();
        assert_eq!(in_lanes(dense, LentWork::Mul, &[&squares, &wide]).unwrap(), products);

        assert_eq!(in_lanes(dense, LentWork::Invert, &[&squares]).unwrap_err().kind(), ErrorKind::NoAnswer);
        let regular: Vec<_> =
            squares.iter().filter(|square| square.eliminate().0.len() == 4).cycle().take(count).cloned().collect();
        let times = |a: &Naive, x: &[u64]| {
            a.times(&Naive::from_fn(field, 4, x.len() / 4, |row, col| x[row * x.len() / 4 + col]))
        };
        let inverses = in_lanes(dense, LentWork::Invert, &[&regular]).unwrap();
        let solutions = in_lanes(dense, LentWork::Solve, &[&regular, &wide]).unwrap();
        for (square, x) in squares.iter().zip(in_lanes(dense, LentWork::InvertOrZero, &[&squares]).unwrap()) {
            assert!(if square.determinant() == 0 {
                x == [0; 16]
            } else {
                times(square, &x) == Naive::identity(field, 4)
            });
        }
        for (place, a) in regular.iter().enumerate() {
            assert_eq!(times(a, &inverses[place]), Naive::identity(field, 4));
            assert_eq!(times(a, &solutions[place]), wide[place]);
        }
    });
}
