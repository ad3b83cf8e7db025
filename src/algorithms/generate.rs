//! The matrices of `gfmat gen` over Q, Z/n and R. `docs/generating.md` defines them: they must never change.

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::algebra::require_memory;
use super::{FIELDS, Rationals, integer, load, missing_option, require_matrices};
use crate::algorithms::blocked::{GenSpec, Kind, Stream, key};
use crate::dense::Grid;
use crate::domain::{Field, Number, Ring};
use crate::engine::{Engine, Phases};
use crate::error::{Error, Result, Setting};
use crate::named::Named;
use crate::progress::Progress;
use crate::shapes::Shape;
use crate::store::LazyMatrix;

/// What the key of these entries is for; a field's own keys come before it.
const PURPOSE: u8 = 5;

fn draw<T: Number>(ring: Ring, stream: &mut Stream) -> Result<T> {
    let value = match ring {
        Ring::Rationals => RBig::from(stream.below(201) as i64 - 100),
        Ring::Residues(modulus) => stream.below(modulus).into(),
        Ring::Reals(None) => RBig::from_parts(IBig::from(stream.below(1 << 53) as i64 - (1 << 52)), UBig::ONE << 52),
        Ring::Reals(Some(digits)) => {
            let whole = IBig::from(stream.below(2) as i64 - 1);
            RBig::from_parts(
                (0..digits).fold(whole, |sum, _| sum * 10 + stream.below(10)),
                UBig::from(10_u8).pow(digits as usize),
            )
        }
    };
    T::from_rational(value, ring)
}

fn try_from_fn<T>(
    (rows, cols): Shape,
    progress: &Progress,
    mut entry: impl FnMut(usize, usize) -> Result<T>,
) -> Result<Grid<T>> {
    let if_wanted = |place| progress.require_wanted().and_then(|()| entry(place / cols, place % cols));
    let entries = (0..rows * cols).map(if_wanted).collect::<Result<_>>()?;
    Ok(Grid { rows, cols, entries })
}

/// The recipe's own field plays no part. Where the entries are is decided as over GF(2).
/// `is_invertible` is asked of each square that is drawn for that kind.
pub(crate) fn generate<T: Number>(
    engine: &Engine,
    ring: Ring,
    gen_spec: GenSpec,
    is_invertible: impl Fn(&Grid<T>) -> Result<bool>,
) -> Result<Grid<T>> {
    let (phases, progress) = (Phases::unplanned(engine), &*engine.workspace.progress);
    let exact = Rationals::new(&phases);
    let GenSpec { kind, rows, cols, rank, density, seed, .. } = gen_spec;
    gen_spec.check_flags()?;
    require_matrices(engine, ring, if rank.is_some() { 3 } else { 1 }, (rows, cols))?;
    let mut stream = Stream::new(key(seed, PURPOSE), 0);
    let mut random =
        |rows: usize, cols: usize| try_from_fn((rows, cols), progress, |_, _| draw::<T>(ring, &mut stream));
    let of_formula = |entry: &dyn Fn(i64, i64) -> RBig| {
        try_from_fn((rows, cols), progress, |row, col| T::from_rational(entry(row as i64, col as i64), ring))
    };
    match (kind, rank) {
        (Kind::Hilbert, _) => of_formula(&|row, col| RBig::ONE / RBig::from(row + col + 1)),
        (Kind::Cauchy, _) => of_formula(&|row, col| RBig::ONE / RBig::from(row - rows as i64 - col)),
        (Kind::Vandermonde, _) => {
            let bytes = rows as f64 * (cols as f64).powi(2) * (rows.max(1) as f64).log2() / 14.0;
            require_memory(engine, ring, if ring == Ring::Rationals { bytes } else { 0.0 })?;
            of_formula(&|row, col| IBig::from(row).pow(col as usize).into())
        }
        (Kind::Invertible, _) => loop {
            let matrix = random(rows, cols)?;
            if is_invertible(&matrix)? {
                return Ok(matrix);
            }
        },
        (_, Some(_)) if matches!(ring, Ring::Residues(_)) => {
            Err(missing_option(Setting::Rank.into(), &ring.to_string(), FIELDS))
        }
        (_, Some(rank)) => loop {
            // Whole factors keep the product exact, so that it is the same on every machine.
            let mut whole =
                |rows, cols| try_from_fn((rows, cols), progress, |_, _| draw::<RBig>(Ring::Rationals, &mut stream));
            let left = whole(rows, rank)?;
            let right = whole(rank, cols)?;
            let product = exact
                .product(&LazyMatrix::of_grid(Ring::Rationals, left)?, &LazyMatrix::of_grid(Ring::Rationals, right)?)?;
            if exact.rank(&product, false)?.rank == rank {
                let product = load(engine, &product)?;
                return try_from_fn((rows, cols), progress, |row, col| {
                    T::from_rational(product.rational(row, col), ring)
                });
            }
        },
        _ => {
            let is_drawn = matches!(kind, Kind::Random | Kind::Lower | Kind::Upper);
            let bits = GenSpec { field: Field::GF2, density: density.or(is_drawn.then_some(1.0)), ..gen_spec };
            let pattern = engine.run_unplanned(Field::GF2, |run| bits.generate(run)?.to_small_block())?;
            try_from_fn((rows, cols), progress, |row, col| match pattern.view().get(row, col) {
                1 if is_drawn && (kind == Kind::Random || row != col) => loop {
                    let entry: T = draw(ring, &mut stream)?;
                    if entry.is_nonzero() || density.is_none() {
                        return Ok(entry);
                    }
                },
                bit => Ok(integer(bit as i64, ring)),
            })
        }
    }
    .map_err(|error: Error| error.at(format_args!("a {} matrix", kind.name())))
}
