//! Linear systems, from a matrix or from its factors.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};

use super::dispatch::{
    common_domain, either, either_over_rationals, only_over_exact_fields, over_rationals, over_reals, over_residues,
    without_iteration,
};
use super::preference::Preference;
use crate::algorithms::blocked::{StoredFactors, not_factors};
use crate::algorithms::sparse::Answer;
use crate::algorithms::{Algebra, Demand, blocked, sparse};
use crate::domain::{Domain, Field, Ring};
use crate::error::{Error, Result, Setting, message};
use crate::session::Job;
use crate::shapes::{self, Shape, format_shape};
use crate::store::LazyMatrix;
use crate::sync::lock;

#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct System {
    /// Whether it is X·A = B, and not A·X = B.
    pub(crate) is_left: bool,
    pub(crate) answer: Answer,
    /// Over Z/n, counting the free variables is work of its own, and the iterative method cannot do it.
    pub(crate) counts_free_variables: bool,
}

pub(crate) struct Solution {
    pub(crate) matrix: LazyMatrix,
    /// 0 just if the solution is unique. Over R, and by the iterative method, it is not known.
    pub(crate) free_variables: Option<usize>,
}

/// Keeps the factors of the last solve, so that the next with the same ones need not check them again.
#[derive(Clone, Default)]
pub(crate) struct FactorMemo(Arc<Mutex<Option<Arc<StoredFactors>>>>);

impl FactorMemo {
    fn recall(&self, matrices: [&LazyMatrix; 3]) -> Arc<StoredFactors> {
        let mut kept = lock(&self.0);
        let known =
            kept.take().filter(|kept| kept.matrices.iter().zip(matrices).all(|(a, b)| a.shares_entries_with(b)));
        kept.insert(known.unwrap_or_else(|| StoredFactors::new(matrices.map(Clone::clone)).into())).clone()
    }
}

/// No result depends on a memo, so it is no part of an operation's identity.
impl Hash for FactorMemo {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl std::fmt::Debug for FactorMemo {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("..")
    }
}

/// Has the refusal of a system name the right-hand side that failed, if there are several.
pub(super) fn naming_the_side(sides: usize, is_left: bool) -> impl Fn(Error) -> Error {
    move |error| match error.failing_side().filter(|_| sides > 1) {
        Some(side) if is_left => error.explained(format!("; row {side} of the right-hand side has none")),
        Some(side) => error.explained(format!("; column {side} of the right-hand side has none")),
        None => error,
    }
}

/// A right-hand side as it fits: a single line that fits only the other way round is transposed.
pub(super) fn as_fitting_vector(vector: &LazyMatrix, len: usize, is_left: bool) -> LazyMatrix {
    if shapes::is_transposed_vector(vector.shape(), len, is_left) { vector.transposed() } else { vector.clone() }
}

impl System {
    /// The equations and the unknowns of a matrix of this shape.
    fn counts(self, (rows, cols): Shape) -> (usize, usize) {
        if self.is_left { (cols, rows) } else { (rows, cols) }
    }

    fn solution_entries(self, of_matrix: Shape, of_right_side: Shape) -> f64 {
        self.counts(of_matrix).1 as f64 * self.counts(of_right_side).1 as f64
    }
}

/// The X with A·X = B that is zero but for the first independent columns in the order of preference.
pub(super) fn solve_preferring(
    a: &LazyMatrix,
    b: &LazyMatrix,
    system: System,
    preference: &Preference,
) -> Result<Job<Solution>> {
    if system.is_left {
        return Err(Error::input(message!("{} is for A·X = B; transpose both sides of X·A = B", Setting::PreferCols)));
    } else if let Domain::Ring(ring @ (Ring::Residues(_) | Ring::Reals(_))) = a.domain() {
        return Err(only_over_exact_fields("solve with preferred columns", ring));
    }
    let (arranged, places) = preference.arranged(a)?;
    Ok(solve(&arranged, b, System { answer: Answer::Canonical, ..system })?.then(move |solution, engine| {
        Ok(Solution { matrix: solution.matrix.select_rows(&places).for_walking(&engine.workspace)?, ..solution })
    }))
}

/// X with A·X = B, or on the left with X·A = B.
pub(super) fn solve(a: &LazyMatrix, b: &LazyMatrix, system: System) -> Result<Job<Solution>> {
    let System { is_left, answer, counts_free_variables } = system;
    let (equations, unknowns) = system.counts(a.shape());
    let b = as_fitting_vector(b, equations, is_left);
    let domain = common_domain([a, &b])?;
    shapes::require_system(a.shape(), b.shape(), is_left)?;
    let (entries, a) = (b.entries().min(a.entries()), a.clone());
    let least_entries = system.solution_entries(a.shape(), b.shape());
    let naming = naming_the_side(system.counts(b.shape()).1, is_left);
    let job = match domain {
        Domain::Field(_) => {
            let same = b.clone();
            either(
                a,
                move |run, a| blocked::solve_with_rank(run, a, &b, is_left).map(|(x, rank)| (x, Some(rank))),
                move |survey, a| sparse::solve(survey, (a, &same), is_left, answer, counts_free_variables),
            )
            .map(move |(matrix, rank)| Solution { matrix, free_variables: rank.map(|rank| unknowns - rank) })
        }
        Domain::Ring(ring) => {
            let [a, b] = [a, b].map(|side| if is_left { side.transposed() } else { side });
            let shape = (equations, unknowns + b.cols());
            let job = match ring {
                Ring::Rationals => {
                    let given = (Demand::Echelon(LazyMatrix::beside(&[a.clone(), b.clone()])), [a.clone(), b.clone()]);
                    either_over_rationals(
                        given,
                        move |rationals| rationals.solve_with_rank(&a, &b).map(|(x, rank)| (x, Some(rank))),
                        |survey, sides| sparse::solve(survey, (&sides[0], &sides[1]), false, Answer::Canonical, true),
                    )
                    .map(move |(x, rank)| (x, rank.map(|rank| unknowns - rank)))
                }
                Ring::Residues(modulus) => over_residues(modulus, (shape, 3.0), move |residues| {
                    Ok((residues.solve(&a, &b)?, counts_free_variables.then(|| residues.kernel_rows(&a)).transpose()?))
                }),
                Ring::Reals(_) => over_reals!(ring, (equations, unknowns), [a, b], |algebra| {
                    Ok((LazyMatrix::of_grid(ring, algebra.solve(a.grid(), b.grid())?)?, None))
                }),
            };
            job.map(move |(x, free_variables): (LazyMatrix, _)| Solution {
                matrix: if is_left { x.transposed() } else { x },
                free_variables,
            })
        }
    };
    Ok(without_iteration(job).map_error(naming).giving_matrix_of_at_least(least_entries, entries))
}

/// Solves a system for the A whose factors P, L and U are given. The answer is always the canonical one.
pub(super) fn solve_with_factors(
    [p, l, u]: [&LazyMatrix; 3],
    b: &LazyMatrix,
    system: System,
    memo: &FactorMemo,
) -> Result<Job<Solution>> {
    let is_left = system.is_left;
    let (shape, rank) = ((l.rows(), u.cols()), l.cols());
    common_domain([p, l, u])?;
    if p.shape() != (shape.0, shape.0) || u.rows() != rank || rank > shape.0.min(shape.1) {
        let [p, l, u] = [p, l, u].map(|factor| format_shape(factor.shape()));
        return Err(not_factors(&format!("P is {p}, L is {l} and U is {u}")));
    }
    let (equations, unknowns) = system.counts(shape);
    let b = as_fitting_vector(b, equations, is_left);
    let domain = common_domain([p, l, u, &b])?;
    shapes::require_system(shape, b.shape(), is_left)?;
    let (factors, sides) = (memo.recall([p, l, u]), b.clone());
    let job = match domain {
        Domain::Field(field) => Job::in_steps(field, move |run| factors.solve(run, &sides, is_left)),
        Domain::Ring(Ring::Rationals) => over_rationals(Demand::Echelon(u.clone()), move |rationals| {
            let ([p, l, u], b) = (&factors.matrices, &sides);
            factors.check(pattern, &rationals.quiet())?;
            if is_left {
                let halfway = rationals.solve(&u.transposed(), &b.transposed())?;
                Ok(rationals.product(p, &rationals.solve(&l.transposed(), &halfway)?)?.transposed())
            } else {
                rationals.solve(u, &rationals.solve(l, &rationals.product(&p.transposed(), b)?)?)
            }
        }),
        Domain::Ring(ring) => return Err(only_over_exact_fields("solve with factors", ring)),
    };
    let job = job.map(move |matrix| Solution { matrix, free_variables: Some(unknowns - rank) });
    let job = job.map_error(naming_the_side(system.counts(b.shape()).1, is_left));
    Ok(job.giving_matrix_of_at_least(system.solution_entries(shape, b.shape()), b.entries().min(u.entries())))
}

/// Tells 0 and 1 from each other, and from any other entry over Q.
fn pattern(matrix: &LazyMatrix) -> LazyMatrix {
    let rationals = matrix.clone();
    matrix.mapped(Field::of_prime(3).expect("3 is prime"), move |word| {
        Ok(if word == 0 { 0 } else { 2 - u64::from(rationals.rational(word)?.is_one()) })
    })
}
