//! From Z/n to its prime powers, and back.

use super::howell::Euclid;
use crate::domain::integers::prime_powers;
use crate::domain::{Field, Ring};
use crate::engine::{Engine, Estimate, Phases, Run};
use crate::error::Result;
use crate::kernel::Sign;
use crate::store::LazyMatrix;

pub(crate) struct Residues<'a, 'b> {
    pub(super) phases: &'a Phases<'b>,
    pub(super) whole: Field,
    pub(super) parts: Vec<Part>,
    /// For each part, the residue that is 1 modulo it and 0 modulo the others.
    idempotents: Vec<u64>,
}

/// The integers modulo a power of a prime.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub(super) prime: u64,
    pub(super) exponent: u32,
}

impl Part {
    fn all_of(modulus: u128) -> Vec<Self> {
        prime_powers(modulus as u64).into_iter().map(|(prime, exponent)| Self { prime, exponent }).collect()
    }

    pub(super) fn field(self) -> Field {
        let prime_field = Field::of_prime(self.prime).filter(|_| self.exponent == 1);
        prime_field.unwrap_or_else(|| Field::of_residues(u128::from(self.prime).pow(self.exponent)))
    }
}

/// A matrix over `field`, with what `convert` makes of each word of `matrix`. Short words are looked up in a table.
pub(super) fn converted(
    matrix: &LazyMatrix,
    field: Field,
    convert: impl Fn(u64) -> u64 + Send + Sync + 'static,
) -> LazyMatrix {
    let order = matrix.field().order();
    let result = if order <= 1 << 16 && matrix.entries() > order as f64 {
        matrix.looked_up(field, (0..order as u64).map(convert).collect())
    } else {
        matrix.mapped(field, move |word| Ok(convert(word)))
    };
    result.known_as(("converted", matrix, field))
}

/// A matrix modulo a divisor of its modulus.
pub(super) fn image(matrix: &LazyMatrix, field: Field) -> LazyMatrix {
    match field.characteristic() {
        _ if matrix.field() == field => matrix.clone(),
        modulus => converted(matrix, field, move |word| word % modulus),
    }
}

impl<'a, 'b> Residues<'a, 'b> {
    pub(crate) fn new(phases: &'a Phases<'b>, modulus: u128) -> Self {
        let (whole, parts) = (Field::of_residues(modulus), Part::all_of(modulus));
        let idempotent = |field: Field| {
            let others = modulus / field.order();
            whole.mul(others as u64, field.inverse((others % field.order()) as u64))
        };
        Self { phases, whole, idempotents: parts.iter().map(|part| idempotent(part.field())).collect(), parts }
    }

    /// What a job takes that does so many multiply-adds modulo each prime power, on a matrix of this many entries.
    pub(crate) fn estimate(engine: &Engine, modulus: u128, entries: f64, multiply_adds: f64) -> Estimate {
        let fields: Vec<Field> = Part::all_of(modulus).into_iter().map(Part::field).collect();
        let bytes: f64 = fields.iter().map(|field| entries * field.entry_bits() as f64 / 8.0).sum();
        let task_seconds = fields.iter().map(|&field| multiply_adds / engine.rate_a_thread(field)).sum();
        Estimate {
            has_tasks: true,
            task_seconds,
            memory_bytes: 1.5 * bytes,
            scratch_bytes: 2.0 * bytes,
            ..Estimate::default()
        }
    }

    pub(super) fn ring(&self) -> Ring {
        Ring::Residues(self.whole.order())
    }

    pub(super) fn euclid(&self) -> Euclid<'b> {
        Euclid { engine: self.phases.engine, residues: self.whole }
    }

    pub(super) fn phase<T>(&self, field: Field, algorithm: impl Fn(&Run<'_>) -> Result<T>) -> Result<T> {
        self.phases.run("computing", field, &algorithm)
    }

    /// The residue that has these remainders, one for each part.
    pub(super) fn joined_word(&self, words: impl IntoIterator<Item = u64>) -> u64 {
        let terms = self.idempotents.iter().zip(words).map(|(&idempotent, word)| self.whole.mul(idempotent, word));
        terms.fold(0, |sum, term| self.whole.add(sum, term))
    }

    /// The matrix that has these images, one for each part.
    pub(super) fn joined(&self, images: &[LazyMatrix]) -> Result<LazyMatrix> {
        let whole = self.whole;
        let term = |(&idempotent, image): (&u64, &LazyMatrix)| match image.field() == whole {
            true => image.clone(),
            false => converted(image, whole, move |word| whole.mul(idempotent, word)),
        };
        let terms = self.idempotents.iter().zip(images).map(term);
        self.phases.engine.run_unplanned(whole, |run| {
            Ok(terms.reduce(|sum, term| run.sum(&sum, Sign::Plus, &term)).expect("a modulus has a prime"))
        })
    }
}
