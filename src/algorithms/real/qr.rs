//! Householder's QR. faer's own takes a column that is nearly dependent for one that is, and drops what is left of it.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::math_utils::{one, zero};
use faer::{Conj, Mat, MatMut, MatRef};

use super::{Real, times};

/// The reflections that are applied together.
const BLOCK: usize = 48;

/// In faer's form: a block of reflections is I − V·T⁻¹·Vᵀ, where V is unit lower and T is upper.
pub(super) struct Qr<T> {
    /// R, and V below its diagonal.
    packed: Mat<T>,
    /// The T of each block, side by side.
    triangles: Mat<T>,
}

/// Multiplies `target` by the reflections that `basis` and `triangles` stand for, or by their transpose.
pub(super) fn reflect<T: Real>(
    basis: MatRef<'_, T>,
    triangles: MatRef<'_, T>,
    is_transposed: bool,
    target: MatMut<'_, T>,
) {
    let needed = householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<T>(
        basis.nrows(),
        triangles.nrows(),
        target.ncols(),
    );
    let apply = match is_transposed {
        true => householder::apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj,
        false => householder::apply_block_householder_sequence_on_the_left_in_place_with_conj,
    };
    apply(
        basis,
        triangles,
        Conj::No,
        target,
        faer::get_global_parallelism(),
        MemStack::new(&mut MemBuffer::new(needed)),
    );
}

/// Factors a panel by recursion on its columns, of which there are at most as many as rows.
fn factor_panel<T: Real>(panel: MatMut<'_, T>, mut triangle: MatMut<'_, T>) {
    if panel.ncols() == 1 {
        let (mut head, tail) = panel.col_mut(0).split_at_row_mut(1);
        triangle[(0, 0)] = householder::make_householder_in_place(&mut head[0], tail).tau;
        return;
    }
    let half = panel.ncols() / 2;
    let (mut left, mut right) = panel.split_at_col_mut(half);
    let (mut first, mut between, _, second) = triangle.split_at_mut(half, half);
    factor_panel(left.rb_mut(), first.rb_mut());
    reflect(left.rb(), first.rb(), true, right.rb_mut());
    let mut rest = right.get_mut(half.., ..);
    factor_panel(rest.rb_mut(), second);
    let later_vectors = Mat::from_fn(rest.nrows(), rest.ncols(), |row, col| match row.cmp(&col) {
        std::cmp::Ordering::Less => zero(),
        std::cmp::Ordering::Equal => one(),
        std::cmp::Ordering::Greater => rest[(row, col)].clone(),
    });
    between.copy_from(times(left.rb().get(half.., ..).transpose(), later_vectors.as_ref()));
}

impl<T: Real> Qr<T> {
    /// Factors a matrix that is not empty.
    pub(super) fn of(matrix: MatRef<'_, T>) -> Self {
        let size = matrix.nrows().min(matrix.ncols());
        let mut packed = matrix.to_owned();
        let mut triangles = Mat::zeros(BLOCK.min(size), size);
        for block in crate::kernel::spans(0..size, BLOCK) {
            let (mut panel, rest) = packed.get_mut(block.start.., block.start..).split_at_col_mut(block.len());
            let mut triangle = triangles.get_mut(..block.len(), block);
            factor_panel(panel.rb_mut(), triangle.rb_mut());
            reflect(panel.rb(), triangle.rb(), true, rest);
        }
        Self { packed, triangles }
    }

    fn size(&self) -> usize {
        self.triangles.ncols()
    }

    /// Q with as many columns as the shorter side, and R.
    pub(super) fn thin_factors(&self) -> [Mat<T>; 2] {
        let mut orthogonal = Mat::identity(self.packed.nrows(), self.size());
        reflect(self.packed.subcols(0, self.size()), self.triangles.as_ref(), false, orthogonal.as_mut());
        let entry = |row, col| if row <= col { self.packed[(row, col)].clone() } else { zero() };
        [orthogonal, Mat::from_fn(self.size(), self.packed.ncols(), entry)]
    }

    /// Solves by least squares. The columns of the factored matrix must be independent.
    pub(super) fn least_squares(&self, right_side: MatRef<'_, T>) -> Mat<T> {
        let mut reflected = right_side.to_owned();
        reflect(self.packed.as_ref(), self.triangles.as_ref(), true, reflected.as_mut());
        let mut solution = reflected.subrows(0, self.size()).to_owned();
        self.packed.subrows(0, self.size()).solve_upper_triangular_in_place(solution.as_mut());
        solution
    }
}
