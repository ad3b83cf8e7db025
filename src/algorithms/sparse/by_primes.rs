//! A canonical result over Q, from those that the sparse method gives modulo random primes. Only its non-zero entries
//! are ever looked at.
//!
//! Every prime that divides none of a few minors gives the image of the result. So all have to agree in their pattern,
//! or the work starts again. It ends when enough further primes give the images of the fractions that were found.

use std::sync::{Arc, Mutex};

use super::costs::Tuning;
use super::survey::{Prepared, Survey, warn_of_dense_method};
use crate::algorithms::blocked::Method;
use crate::algorithms::rational::{Fractions, PRIME_BITS, RandomPrimes, hadamard_bits};
use crate::algorithms::{Demand, Rationals};
use crate::domain::{Field, Ring};
use crate::engine::{Engine, Phases};
use crate::error::{Error, ErrorKind, Result};
use crate::parallel;
use crate::shapes::Shape;
use crate::store::{Entry, LazyMatrix, Listing, Pools, Sorter};
use crate::sync::lock;

const FIRST_DRAW: usize = 32;
/// The place and the value of an entry, before and after they are sorted.
const IMAGE_ENTRY_BYTES: usize = 32;

/// A matrix, and what comes with it, such as its pivots.
type Found<T> = (LazyMatrix, T);
type OverField<T> = dyn Fn(Survey<'_>, &[LazyMatrix]) -> Result<Option<Prepared<Found<T>>>> + Send + Sync;
/// The primes that the survey has left, and the one that it has used, with its job.
type Surveyed<T> = (RandomPrimes, (Field, Prepared<Found<T>>));
type Densely<T> = dyn Fn(&Rationals<'_, '_>) -> Result<Found<T>> + Send + Sync;

/// One operation over Q by both methods.
pub(crate) struct ByPrimes<T> {
    pub(crate) operands: Vec<LazyMatrix>,
    pub(crate) demand: Demand,
    /// It is given the images of the operands.
    pub(crate) over_field: Box<OverField<T>>,
    pub(crate) densely: Arc<Densely<T>>,
}

/// What all lucky primes have in common.
#[derive(PartialEq)]
enum Pattern<T> {
    Places(Shape, Vec<(u32, u32)>, T),
    /// The rank and the side of a system that has no solution.
    Refused(Option<usize>, Option<usize>),
}

/// The result modulo one prime.
struct Image<T> {
    field: Field,
    pattern: Pattern<T>,
    values: Vec<u64>,
    refusal: Option<Error>,
}

impl<T> Image<T> {
    fn of(field: Field, outcome: Result<Found<T>>, engine: &Engine) -> Result<Self> {
        let mut values = Vec::new();
        let (pattern, refusal) = match outcome {
            Ok((matrix, tag)) => {
                let (room, progress) = (engine.workspace.memory.available() / IMAGE_ENTRY_BYTES, engine.progress());
                let listing = Listing::within(&matrix, room, progress)?;
                let listing = listing.ok_or_else(|| too_long(engine, 2 * Fractions::bytes(room, 1)))?;
                let mut entries = Vec::with_capacity(listing.count);
                listing
                    .for_each(progress, |Entry { row, col, value }| entries.push(((row as u32, col as u32), value)))?;
                entries.sort_unstable();
                let places;
                (places, values) = entries.into_iter().unzip();
                (Pattern::Places(matrix.shape(), places, tag), None)
            }
            Err(error) if error.kind() == ErrorKind::NoAnswer => {
                (Pattern::Refused(error.rank(), error.failing_side()), Some(error))
            }
            Err(error) => return Err(error),
        };
        Ok(Self { field, pattern, values, refusal })
    }
}

fn too_long(engine: &Engine, bytes: usize) -> Error {
    engine.needs_memory("over Q, the sparse method", bytes)
}

impl<T: PartialEq + Send + 'static> ByPrimes<T> {
    fn prepared(&self, survey: Survey<'_>, field: Field) -> Result<Option<Prepared<Found<T>>>> {
        (self.over_field)(survey, &self.operands.iter().map(|operand| operand.image(field)).collect::<Vec<_>>())
    }

    /// `None` if the dense method is the better one. It lifts a long solution from one elimination, where this one needs
    /// an elimination for each prime.
    pub(crate) fn prepare(self, survey: Survey<'_>) -> Result<Option<Prepared<Found<T>>>> {
        /// Dense work that is quicker than this is not worth a look.
        const LEAST_DENSE_SECONDS: f64 = 0.05;
        let engine = survey.engine;
        let estimate = if survey.is_forced() { None } else { Some(self.demand.estimate(engine)?) };
        let dense_seconds = estimate.map_or(f64::INFINITY, |estimate| estimate.task_seconds + estimate.local_seconds);
        if dense_seconds < LEAST_DENSE_SECONDS {
            return Ok(None);
        }
        let mut primes = RandomPrimes::draw(&self.operands, FIRST_DRAW, &engine.workspace)?;
        let Some(field) = primes.fields.pop() else { return Ok(None) };
        let Some(first) = self.prepared(survey, field)? else { return Ok(None) };
        let mut forecast = first.forecast;
        let bits = self.operands.iter().map(|operand| hadamard_bits(operand, engine)).sum::<Result<usize>>()?;
        // One prime finds the fractions and two confirm them, or else they are as long as two minors.
        forecast.least_seconds *= 3.0;
        forecast.most_seconds *= 3.0 + 2.0 * bits as f64 / f64::from(PRIME_BITS);
        if forecast.most_seconds > dense_seconds {
            return Ok(None);
        }
        let tuning = Tuning { tries_rows_first: first.is_by_rows, ..survey.tuning };
        let (first, is_forced) = (Mutex::new(Some((primes, (field, first)))), survey.is_forced());
        let algorithm = move |phases: &Phases<'_>| {
            let survey = Survey { engine: phases.engine, method: Method::Sparse, sequences: None, tuning };
            let first = lock(&first).take();
            let outcome = self.run(phases, survey, first);
            phases.engine.progress().end_primes();
            match outcome {
                Err(error) if !is_forced && error.memory_needed().is_some() => {
                    warn_of_dense_method(phases.engine, dense_seconds, &error);
                    (self.densely)(&Rationals::new(phases))
                }
                outcome => outcome,
            }
        };
        Ok(Some(Prepared::new(forecast, algorithm)))
    }

    fn run(&self, phases: &Phases<'_>, survey: Survey<'_>, surveyed: Option<Surveyed<T>>) -> Result<Found<T>> {
        let (engine, memory) = (phases.engine, &phases.engine.workspace.memory);
        let (primes, mut first) = surveyed.unzip();
        let mut primes = primes.unwrap_or(RandomPrimes { fields: Vec::new(), bits: 0.0 });
        let (mut fractions, mut model, mut held) = (Fractions::default(), None::<Image<T>>, memory.reserve(0));
        let (mut bytes_a_prime, mut next_attempt) = (usize::MAX, 0);
        loop {
            // An entry and the fraction found for it differ by a number no longer than two minors and the modulus.
            let enough = RandomPrimes::enough_for(3.0 * primes.bits + 64.0 * fractions.primes() as f64);
            let missing = match fractions.witnesses() {
                Some(witnesses) if witnesses >= enough => break,
                Some(witnesses) => enough - witnesses,
                None => usize::MAX,
            };
            let threads = if phases.is_out_of_core() { 1 } else { parallel::threads() };
            let count = (memory.available() / bytes_a_prime).clamp(1, threads.min(missing));
            engine.progress().begin_primes(count, fractions.primes() + count + enough);
            // Each draw is a pass over the operands, so the draws double.
            while primes.fields.len() < count {
                let drawn = FIRST_DRAW + count + fractions.primes();
                primes = RandomPrimes::draw(&self.operands, drawn, &engine.workspace.unreported())?;
            }
            let images = match first.take() {
                Some((field, prepared)) => vec![Image::of(field, (prepared.algorithm)(phases), engine)?],
                None => {
                    let fields = primes.fields.split_off(primes.fields.len() - count);
                    self.images(phases, survey, &fields, memory.available() / count)?
                }
            };
            // What the first prime has taken at most, with some to spare.
            bytes_a_prime = bytes_a_prime.min(2 * memory.peak() + engine.granularity.least_bytes + 1);
            for mut image in images {
                let (field, values) = (image.field, std::mem::take(&mut image.values));
                if model.as_ref().is_none_or(|model| model.pattern != image.pattern) {
                    (fractions, model, next_attempt) = (Fractions::default(), Some(image), 0);
                }
                let bytes = Fractions::bytes(values.len(), fractions.primes() + 1) + IMAGE_ENTRY_BYTES * values.len();
                drop(held);
                if bytes > memory.available() {
                    return Err(too_long(engine, 2 * bytes + bytes_a_prime));
                }
                held = memory.reserve(bytes);
                if !fractions.has_prime(field) {
                    fractions.add(field, values);
                }
            }
            // An attempt on long numbers takes longer than a prime does, so they are made at growing distances.
            if fractions.primes() >= next_attempt {
                fractions.reconstruct(engine.progress())?;
                next_attempt = fractions.primes() + fractions.primes() / 16;
            }
        }
        match model.expect("some primes agree") {
            Image { pattern: Pattern::Places((rows, cols), places, tag), .. } => {
                let (mut sorter, pools) =
                    (Sorter::new(&engine.workspace, rows, cols)?, Pools::growing(&engine.workspace));
                for ((row, col), fraction) in places.into_iter().zip(fractions.into_found()) {
                    sorter.push(row as usize, col as usize, pools.word_of(fraction)?)?;
                }
                Ok((sorter.finish_distinct(Ring::Rationals)?.with_pools(pools), tag))
            }
            Image { refusal, .. } => Err(refusal.expect("it has no places")),
        }
    }

    /// The primes go side by side. One that finds its `share` of the memory too small has all the memory for a second try.
    fn images(&self, phases: &Phases<'_>, survey: Survey<'_>, fields: &[Field], share: usize) -> Result<Vec<Image<T>>> {
        let image = |phases: &Phases<'_>, field: Field| {
            let prepared = self.prepared(Survey { engine: phases.engine, ..survey }, field)?;
            Image::of(field, (prepared.expect("the method is forced").algorithm)(phases), phases.engine)
        };
        let engine = phases.engine;
        if fields.len() == 1 {
            return Ok(vec![image(phases, fields[0])?]);
        }
        let beside =
            |place: usize| parallel::alone(|| image(&Phases::unplanned(&engine.with_share(share)), fields[place]));
        let again = |(outcome, &field): (Result<Image<T>>, _)| match outcome {
            Err(error) if error.memory_needed().is_some() => image(phases, field),
            outcome => outcome,
        };
        parallel::map(fields.len(), &beside).into_iter().zip(fields).map(again).collect()
    }
}
