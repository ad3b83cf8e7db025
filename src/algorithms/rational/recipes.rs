//! What is done modulo each prime. A recipe takes the images of its operands, and gives one row: the image of its
//! result, and then a tag. The tag is 0 for a prime that is unlucky.

use crate::algorithms::blocked::{self, Rounds};
use crate::dense::Dense;
use crate::engine::{Engine, Run};
use crate::error::{Error, Result};
use crate::store::LazyMatrix;

#[derive(Clone, Copy, Debug)]
pub(super) enum Recipe {
    /// Of A and B: A·B.
    Product,
    /// Of a square A and B: X with A·X = B. The tag is the determinant of A.
    Solution,
    /// Of a square: the determinant, and the tag 1.
    Determinant,
    /// Of a square A and a column d, the diagonal of D: det(x·D − A), highest degree first.
    CharacteristicPolynomial,
    /// Of a square: the coefficients, lowest degree first and followed by zeros. The tag is their number.
    MinimalPolynomial,
}

/// What the steps of a recipe leave, which may be read only once they are finished.
pub(super) enum Found {
    Entries(LazyMatrix, u64),
    /// With the leading coefficient.
    Charpoly(Rounds, u64),
    Minpoly(Rounds),
    Unlucky,
}

impl Recipe {
    const ALL: [Self; 5] =
        [Self::Product, Self::Solution, Self::Determinant, Self::CharacteristicPolynomial, Self::MinimalPolynomial];

    pub(super) fn name(self) -> String {
        format!("{self:?}")
    }

    pub(super) fn shape(self, operands: &[LazyMatrix]) -> (usize, usize) {
        match self {
            Self::Product | Self::Solution => (operands[0].rows(), operands[1].cols()),
            Self::Determinant => (1, 1),
            Self::CharacteristicPolynomial | Self::MinimalPolynomial => (1, operands[0].rows() + 1),
        }
    }

    pub(super) fn steps(self, run: &Run<'_>, images: &[LazyMatrix]) -> Result<Found> {
        let (field, a) = (run.field(), &images[0]);
        Ok(match self {
            Self::Product => Found::Entries(run.product(a, &images[1])?, 1),
            Self::Solution => blocked::solve_uniquely(run, a, &images[1])?
                .map_or(Found::Unlucky, |(solution, determinant)| Found::Entries(solution, determinant)),
            Self::Determinant => {
                let determinant = blocked::determinant(run, a)?;
                Found::Entries(LazyMatrix::from_fn(field, (1, 1), |_, _| determinant), 1)
            }
            Self::CharacteristicPolynomial => {
                let mut factors = Vec::new();
                images[1].to_small_block()?.view().column_into(0, &mut factors);
                let leading = factors.iter().fold(1, |product, &factor| field.mul(product, factor));
                // The dry run of one prime stands for that of others, which may be lucky.
                if leading == 0 && !run.is_dry_run() {
                    return Ok(Found::Unlucky);
                }
                factors.iter_mut().for_each(|factor| *factor = (*factor).max(1));
                field.invert_all(&mut factors);
                // The sequences read their matrix many times.
                let divided = run.copy(&run.scaled_rows(a, move |rows| Ok(factors[rows].to_vec())))?;
                Found::Charpoly(blocked::characteristic_polynomial(run, &divided)?, leading)
            }
            Self::MinimalPolynomial => Found::Minpoly(blocked::minimal_polynomial(run, a)?),
        })
    }

    pub(super) fn row(self, found: &Found, images: &[LazyMatrix], dense: &Dense) -> Result<LazyMatrix> {
        let (field, (rows, cols)) = (dense.field, self.shape(images));
        let line = |words: &[u64]| LazyMatrix::from_fn(field, (1, words.len()), |_, col| words[col]);
        let (entries, tag) = match found {
            Found::Entries(entries, tag) => (entries.flattened(), *tag),
            Found::Charpoly(rounds, leading) => {
                let monic = rounds.coefficients(dense)?;
                (line(&monic.into_iter().map(|coefficient| field.mul(coefficient, *leading)).collect::<Vec<_>>()), 1)
            }
            Found::Minpoly(rounds) => {
                let mut coefficients = rounds.coefficients(dense)?;
                let count = coefficients.len() as u64;
                coefficients.reverse();
                coefficients.resize(cols, 0);
                (line(&coefficients), count)
            }
            Found::Unlucky => (LazyMatrix::zeros(field, 1, rows * cols), 0),
        };
        Ok(LazyMatrix::beside(&[entries, line(&[tag])]))
    }
}

/// Runs a recipe in memory, beside any others.
pub(crate) fn make_image(engine: &Engine, name: &str, images: &[LazyMatrix]) -> Result<LazyMatrix> {
    let recipe = Recipe::ALL.into_iter().find(|recipe| recipe.name() == name);
    let recipe = recipe.ok_or_else(|| Error::environment("a task names work that this gfmat does not know"))?;
    engine.run_unplanned(images[0].field(), |run| recipe.row(&recipe.steps(run, images)?, images, &run.dense))
}
