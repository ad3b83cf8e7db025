//! Row spaces: their echelon forms, bases and intersections. Each is one elimination of a matrix made of the operands.

use super::dispatch::{common_domain, either, either_over_rationals, only_over_exact_fields, over_rationals};
use super::preference::Preference;
use crate::algorithms::{Demand, blocked, sparse};
use crate::dense::Selection;
use crate::domain::{Domain, Ring};
use crate::engine::{Engine, Run};
use crate::error::Result;
use crate::session::Job;
use crate::shapes;
use crate::store::{LazyMatrix, Rect, check_dimensions};

/// The reduced echelon form, and its pivot columns.
fn echelon(operation: &'static str, matrix: LazyMatrix) -> Result<Job<(LazyMatrix, Selection)>> {
    check_dimensions(matrix.rows() as u64, matrix.cols() as u64)?;
    match matrix.domain() {
        Domain::Field(_) => Ok(either(matrix, blocked::rref, sparse::rref)),
        Domain::Ring(Ring::Rationals) => {
            let given = (Demand::Echelon(matrix.clone()), [matrix.clone()]);
            Ok(either_over_rationals(
                given,
                move |rationals| rationals.rref(&matrix),
                |survey, a| sparse::rref(survey, &a[0]),
            ))
        }
        Domain::Ring(ring) => Err(only_over_exact_fields(operation, ring)),
    }
}

/// The reduced echelon form whose pivots are sought in the preferred columns first, and the places of its pivots in that
/// order. The columns stay where they are.
fn preferring(preference: &Preference, matrix: LazyMatrix) -> Result<Job<(LazyMatrix, Selection)>> {
    if preference.is_empty() {
        return echelon("rref", matrix);
    }
    let (arranged, places) = preference.arranged(&matrix)?;
    let (kept, is_finite) = (places.clone(), arranged.domain().field().is_some());
    let restored = move |(form, pivots): (LazyMatrix, Selection), engine: &Engine| {
        Ok((form.select_cols(&kept).for_walking(&engine.workspace)?, pivots))
    };
    if !is_finite {
        return Ok(echelon("rref", arranged)?.then(restored));
    }
    check_dimensions(matrix.rows() as u64, matrix.cols() as u64)?;
    let densely = move |run: &Run<'_>, arranged: &LazyMatrix| {
        let (form, pivots) = blocked::rref(run, arranged)?;
        Ok((run.gathered(form.select_cols(&places), &[&places])?, pivots))
    };
    Ok(either(arranged, densely, move |survey, arranged| {
        Ok(sparse::rref(survey, arranged)?.map(|prepared| prepared.then(restored.clone())))
    }))
}

/// The reduced row echelon form. If it `is_trimmed`, it has no rows of zeros.
pub(super) fn rref(a: &LazyMatrix, is_trimmed: bool, preference: &Preference) -> Result<Job<LazyMatrix>> {
    let job = preferring(preference, a.clone())?
        .map(move |(form, pivots)| if is_trimmed { form.row_range(0..pivots.len()) } else { form });
    Ok(job.giving_matrix_of_at_least(if is_trimmed { 0.0 } else { a.entries() }, a.entries()))
}

/// The reduced row echelon form, and an invertible T for which T·A is the form with its zero rows. Both are read from that of (A | I).
pub(super) fn rref_with_transform(
    a: &LazyMatrix,
    is_trimmed: bool,
    preference: &Preference,
) -> Result<Job<[LazyMatrix; 2]>> {
    let (rows, cols) = a.shape();
    preference.require_within(cols)?;
    let both = LazyMatrix::beside(&[a.clone(), LazyMatrix::identity(a.domain(), rows)]);
    let job = preferring(preference, both)?.map(move |(form, pivots)| {
        let rank = pivots.iter().take_while(|&col| col < cols).count();
        [form.part(&Rect::new(0..if is_trimmed { rank } else { rows }, 0..cols)), form.col_range(cols..cols + rows)]
    });
    let of_transform = rows as f64 * rows as f64;
    let of_form = if is_trimmed { 0.0 } else { a.entries() };
    Ok(job.giving_matrix_of_at_least(of_form + of_transform, a.entries() + of_transform))
}

/// The trimmed echelon form with its pivot columns at the front or the back, and the columns of A in their new order.
pub(super) fn systematic(a: &LazyMatrix, is_identity_right: bool) -> Result<Job<(LazyMatrix, Selection)>> {
    let job = echelon("systematic", a.clone())?.then(move |(form, pivots), engine| {
        let free = pivots.complement(form.cols());
        let [mut order, rest] = if is_identity_right { [free, pivots.clone()] } else { [pivots.clone(), free] };
        order.extend(&rest, 0);
        Ok((form.select(&(0..pivots.len()).into(), &order).for_walking(&engine.workspace)?, order))
    });
    Ok(job.giving_matrix_of_at_least(0.0, a.rows().min(a.cols()) as f64 * a.cols().saturating_sub(a.rows()) as f64))
}

/// The intersection of the row spaces, as a trimmed echelon form. By Zassenhaus: the rows of (A A; B 0) whose left
/// half is zero have it as their right half.
pub(super) fn intersect(a: &LazyMatrix, b: &LazyMatrix) -> Result<Job<LazyMatrix>> {
    common_domain([a, b])?;
    shapes::require_one_space(a.shape(), b.shape())?;
    // Only the upper rows make the right half dense.
    let [upper, lower] = if a.rows() <= b.rows() { [a, b] } else { [b, a] }.map(Clone::clone);
    let (rows, cols) = (a.rows() + b.rows(), a.cols());
    let zeros = LazyMatrix::zeros(a.domain(), lower.rows(), cols);
    let both = LazyMatrix::stack(&[LazyMatrix::beside(&[upper.clone(), upper]), LazyMatrix::beside(&[lower, zeros])]);
    let job = echelon("intersect", both)?.map(move |(form, pivots)| {
        let of_sum = pivots.iter().take_while(|&col| col < cols).count();
        form.part(&Rect::new(of_sum..pivots.len(), cols..2 * cols))
    });
    Ok(job.giving_matrix_of_at_least(0.0, a.rows().min(b.rows()).min(rows.saturating_sub(cols)) as f64 * cols as f64))
}

/// The first rows of A that are independent of each other and of the rows of `modulo`, and their numbers.
pub(super) fn basis(a: &LazyMatrix, modulo: Option<&LazyMatrix>) -> Result<Job<(LazyMatrix, Selection)>> {
    let parts: Vec<LazyMatrix> = modulo.into_iter().chain([a]).cloned().collect();
    common_domain(&parts)?;
    shapes::require_one_space(a.shape(), parts[0].shape())?;
    let above = modulo.map_or(0, LazyMatrix::rows);
    check_dimensions((above + a.rows()) as u64, a.cols() as u64)?;
    let (both, same) = (LazyMatrix::stack(&parts), a.clone());
    let job = match both.domain() {
        Domain::Field(_) => either(both, blocked::independent_rows, sparse::independent_rows),
        Domain::Ring(Ring::Rationals) => {
            over_rationals(Demand::Rank(both.clone()), move |rationals| Ok(rationals.profile(&both)?.rows))
        }
        Domain::Ring(ring) => return Err(only_over_exact_fields("basis", ring)),
    };
    let job = job.map(move |rows: Selection| {
        let own = rows.iter().filter_map(|row| row.checked_sub(above)).collect();
        (same.select_rows(&own), own)
    });
    Ok(job.giving_matrix_of_at_least(0.0, a.rows().min(a.cols()) as f64 * a.cols() as f64))
}
