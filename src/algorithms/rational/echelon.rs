//! Ranks and echelon forms. Pivots are found modulo a prime, and then proved: a prime can only lose a pivot, so they
//! are right if the other columns really are combinations of the pivot columns before them.

use super::Rationals;
use super::remainders::large_primes;
use crate::algorithms::blocked::{self, Products};
use crate::algorithms::{Rank, entrywise};
use crate::dense::{Pivots, Selection};
use crate::domain::Field;
use crate::error::Result;
use crate::kernel::Sign;
use crate::store::{LazyMatrix, walk_entries};

/// Rows and columns, both ascending, that meet in a square that is invertible over a field.
struct Guess {
    field: Field,
    rows: Selection,
    cols: Selection,
}

struct Echelon {
    /// Independent, but not always the first that are.
    rows: Selection,
    cols: Selection,
    /// The other columns of the reduced echelon form, without its zero rows.
    free: LazyMatrix,
}

fn are_first(lines: &Selection) -> bool {
    lines.len() == 0 || lines.as_range() == Some(0..lines.len())
}

impl Rationals<'_, '_> {
    /// Tries one prime after the other until `prove` has an answer.
    fn with_lucky_prime<T>(&self, integers: &LazyMatrix, prove: impl Fn(Guess) -> Result<Option<T>>) -> Result<T> {
        let known = self.phases.known_by_entries(integers)?;
        let attempt = |field: Field| {
            let image = known.image(field);
            let Pivots { rows, cols } =
                self.phases.run("pivoting", field, &|run| blocked::rank_profile(run, &image))?;
            prove(Guess { field, rows: rows.sorted(), cols })
        };
        large_primes().find_map(|field| attempt(field).transpose()).expect("the primes do not run out")
    }

    /// The columns of `wanted` as combinations of the pivot columns, if they are such.
    fn combinations(
        &self,
        integers: &LazyMatrix,
        Guess { field, rows, cols }: &Guess,
        wanted: &LazyMatrix,
    ) -> Result<Option<LazyMatrix>> {
        let solution = self.solve_square(&integers.select(rows, cols), &wanted.select_rows(rows), *field)?;
        let others = rows.complement(integers.rows());
        if others.len() == 0 || wanted.cols() == 0 {
            return Ok(Some(solution));
        }
        let product = self.product(&integers.select(&others, cols), &solution)?;
        Ok(self.first_difference(&product, &wanted.select_rows(&others))?.is_none().then_some(solution))
    }

    /// If it `is_negated`, so are the free columns of the form.
    fn proved(&self, integers: &LazyMatrix, guess: Guess, is_negated: bool) -> Result<Option<Echelon>> {
        let free_cols = guess.cols.complement(integers.cols());
        let mut wanted = integers.select_cols(&free_cols);
        if is_negated {
            wanted = self.mapped(&wanted, |_, word| Ok(-wanted.rational(word)?))?;
        }
        let Some(free) = self.combinations(integers, &guess, &wanted)? else { return Ok(None) };
        let mut is_echelon = true;
        if !are_first(&guess.cols) {
            walk_entries(&free, &self.quiet(), |entry| {
                is_echelon &= free_cols.get(entry.col) > guess.cols.get(entry.row);
                Ok(())
            })?;
        }
        Ok(is_echelon.then_some(Echelon { rows: guess.rows, cols: guess.cols, free }))
    }

    fn echelon(&self, matrix: &LazyMatrix, is_negated: bool) -> Result<Echelon> {
        let (integers, _) = self.whole_rows(matrix)?;
        self.with_lucky_prime(&integers, |guess| self.proved(&integers, guess, is_negated))
    }

    /// For a square, a prime modulo which it is invertible. One vector of the kernel proves that there is none.
    pub(super) fn prime_unless_singular(&self, integers: &LazyMatrix) -> Result<Option<Field>> {
        self.with_lucky_prime(integers, |guess| match guess.cols.complement(integers.cols()).iter().next() {
            None => Ok(Some(Some(guess.field))),
            Some(free) => Ok(self.combinations(integers, &guess, &integers.col_range(free..free + 1))?.map(|_| None)),
        })
    }

    /// The first independent rows, and columns.
    pub(crate) fn profile(&self, matrix: &LazyMatrix) -> Result<Pivots> {
        let (integers, _) = self.whole_rows(matrix)?;
        let (rows, cols) = self.with_lucky_prime(&integers, |guess| {
            match guess.rows.len() == matrix.rows() && are_first(&guess.cols) {
                true => Ok(Some((guess.rows, guess.cols))),
                false => Ok(self.proved(&integers, guess, false)?.map(|echelon| (echelon.rows, echelon.cols))),
            }
        })?;
        let rows =
            if are_first(&rows) { rows } else { self.echelon(&integers.select_cols(&cols).transposed(), false)?.cols };
        Ok(Pivots { rows, cols })
    }

    pub(crate) fn rank(&self, matrix: &LazyMatrix, wants_profile: bool) -> Result<Rank> {
        if wants_profile {
            let Pivots { rows, cols } = self.profile(matrix)?;
            return Ok(Rank { rank: rows.len(), profile: Some([rows.iter().collect(), cols.iter().collect()]) });
        }
        let tall = if matrix.rows() < matrix.cols() { matrix.transposed() } else { matrix.clone() };
        Ok(Rank { rank: self.echelon(&tall, false)?.cols.len(), profile: None })
    }

    /// The reduced echelon form, and its pivot columns.
    pub(crate) fn rref(&self, matrix: &LazyMatrix) -> Result<(LazyMatrix, Selection)> {
        let Echelon { cols, free, .. } = self.echelon(matrix, false)?;
        Ok((blocked::echelon_form(matrix.rows(), &cols, free), cols))
    }

    /// As over a finite field, turning the matrix by 180° gives the basis in echelon form.
    pub(crate) fn kernel(&self, matrix: &LazyMatrix) -> Result<LazyMatrix> {
        let Echelon { cols, free, .. } = self.echelon(&matrix.rotated(), true)?;
        Ok(blocked::with_unit_vectors(free.transposed(), &cols).rotated())
    }

    /// X with `a`·X = `b` whose free variables are 0, and the rank of `a`.
    pub(crate) fn solve_with_rank(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<(LazyMatrix, usize)> {
        let Echelon { cols, free, .. } = self.echelon(&LazyMatrix::beside(&[a.clone(), b.clone()]), false)?;
        let rank = blocked::rank_of_solvable(&cols, a.cols())?;
        Ok((free.col_range(free.cols() - b.cols()..free.cols()).select_rows(&cols.inverse(a.cols())), rank))
    }

    pub(crate) fn solve(&self, a: &LazyMatrix, b: &LazyMatrix) -> Result<LazyMatrix> {
        Ok(self.solve_with_rank(a, b)?.0)
    }

    pub(crate) fn inverse(&self, matrix: &LazyMatrix) -> Result<LazyMatrix> {
        let (size, (integers, lengths)) = (matrix.rows(), self.whole_rows(matrix)?);
        let field = self.with_lucky_prime(&integers, |guess| match guess.cols.len() == size {
            true => Ok(Some(guess.field)),
            false => self
                .proved(&integers, guess, false)?
                .map_or(Ok(None), |found| Err(blocked::singular(found.cols.len(), size))),
        })?;
        let scales = self.whole_multiple(&LazyMatrix::identity(matrix.domain(), size), |row| lengths.scale(row))?;
        self.solve_square(&integers, &scales, field)
    }

    /// With C the independent columns and F the independent rows, it is Fᵀ·(Cᵀ·A·Fᵀ)⁻¹·Cᵀ.
    pub(crate) fn pseudoinverse(&self, matrix: &LazyMatrix) -> Result<LazyMatrix> {
        let Pivots { rows, cols } = self.profile(matrix)?;
        let left = matrix.select_cols(&cols).transposed();
        let right = matrix.select_rows(&rows).transposed();
        match (rows.len() == matrix.rows(), cols.len() == matrix.cols()) {
            (true, true) => self.inverse(matrix),
            (false, true) => self.solve(&self.product(&left, matrix)?, &left),
            _ => self.product(&right, &self.solve(&self.product(&self.product(&left, matrix)?, &right)?, &left)?),
        }
    }

    /// A matrix of full rank that differs in the fewest entries.
    pub(crate) fn repair(&self, matrix: &LazyMatrix) -> Result<blocked::Repair> {
        let pivots = self.profile(matrix)?;
        let (ones, [rows, cols]) = blocked::repairing_ones(matrix, &pivots);
        let matrix = match rows.len() {
            0 => matrix.clone(),
            _ => entrywise::sum(&[matrix.clone(), ones], Sign::Plus, &self.quiet())?,
        };
        Ok(blocked::Repair { matrix, rank_before: pivots.rank(), rows, cols })
    }

    /// As over a finite field, one repair leads from a rank of n − 1 to an inverse.
    pub(crate) fn adjugate(&self, matrix: &LazyMatrix) -> Result<LazyMatrix> {
        let (domain, size) = (matrix.domain(), matrix.rows());
        let blocked::Repair { matrix: repaired, rows, cols, .. } = self.repair(matrix)?;
        let unscaled = match rows.len() {
            0 => self.inverse(matrix)?,
            1 => {
                let right = self.solve(&repaired, &LazyMatrix::ones(domain, rows, size).transposed())?;
                let left = self.solve(&repaired.transposed(), &LazyMatrix::ones(domain, cols, size).transposed())?;
                self.product(&right, &left.transposed())?
            }
            _ => return Ok(LazyMatrix::zeros(domain, size, size)),
        };
        let determinant = self.determinant(&repaired)?;
        entrywise::scaled(&unscaled, &determinant, &self.quiet())
    }
}
