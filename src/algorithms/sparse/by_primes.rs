//! A canonical result over Q, from those that the sparse method gives modulo random primes. Only its non-zero entries
//! are ever looked at.
//!
//! Every prime that divides none of a few minors gives the image of the result. So all have to agree in their pattern,
//! or the work starts again. It ends when enough further primes give the images of the fractions that were found.

use std::sync::{Arc, Mutex};

use super::survey::{Prepared, Survey};
use crate::algorithms::blocked::Method;
use crate::algorithms::rational::{Fractions, RandomPrimes, hadamard_bits, random_primes};
use crate::algorithms::{Demand, Rationals};
use crate::domain::{Field, Ring};
use crate::engine::{Engine, Phases};
use crate::error::{Error, ErrorKind, Result, message};
use crate::parallel;
use crate::shapes::Shape;
use crate::store::{Entry, LazyMatrix, Pools, Sorter, walk_entries};
use crate::sync::lock;

/// A matrix, and what comes with it, such as its pivots.
type Found<T> = (LazyMatrix, T);
type OverField<T> = dyn Fn(Survey<'_>, &[LazyMatrix]) -> Result<Option<Prepared<Found<T>>>> + Send + Sync;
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
        let (mut places, mut values) = (Vec::new(), Vec::new());
        let (pattern, refusal) = match outcome {
            Ok((matrix, tag)) => {
                let room = engine.workspace.memory.available() / 64;
                walk_entries(&matrix, &engine.workspace.unreported(), |Entry { row, col, value }| {
                    places.push((row as u32, col as u32));
                    values.push(value);
                    if values.len() > room { Err(too_long(engine, 4 * Fractions::bytes(room, 4))) } else { Ok(()) }
                })?;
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
        const LEAST_SECONDS: f64 = 0.05;
        let engine = survey.engine;
        let estimate = if survey.is_forced() { None } else { Some(self.demand.estimate(engine)?) };
        let dense_seconds = estimate.map_or(f64::INFINITY, |estimate| estimate.task_seconds + estimate.local_seconds);
        if survey.method == Method::Iterative || dense_seconds < LEAST_SECONDS {
            return Ok(None);
        }
        let field = random_primes(&self.operands, &engine.workspace)?[0];
        let Some(first) = self.prepared(survey, field)? else { return Ok(None) };
        let mut forecast = first.forecast;
        let bits = self.operands.iter().map(|operand| hadamard_bits(operand, engine)).sum::<Result<usize>>()?;
        forecast.least_seconds *= 3.0;
        forecast.most_seconds *= 3.0 + 2.0 * bits as f64 / 61.0;
        if forecast.most_seconds > dense_seconds {
            return Ok(None);
        }
        let (first, is_forced, tuning) = (Mutex::new(Some((field, first))), survey.is_forced(), survey.tuning);
        let algorithm = move |phases: &Phases<'_>| {
            let survey = Survey { engine: phases.engine, method: Method::Sparse, sequences: None, tuning };
            let first = lock(&first).take();
            let outcome = self.run(phases, survey, first);
            phases.engine.progress().end_primes();
            match outcome {
                Err(error) if !is_forced && error.memory_needed().is_some() => {
                    let notice = message!("taking the dense method, which may be far slower: {}", error.message());
                    (phases.engine.workspace.notify)(notice);
                    (self.densely)(&Rationals::new(phases))
                }
                outcome => outcome,
            }
        };
        Ok(Some(Prepared { forecast, algorithm: Box::new(algorithm) }))
    }

    fn run(
        &self,
        phases: &Phases<'_>,
        survey: Survey<'_>,
        mut first: Option<(Field, Prepared<Found<T>>)>,
    ) -> Result<Found<T>> {
        let (engine, memory) = (phases.engine, &phases.engine.workspace.memory);
        let mut primes = RandomPrimes { fields: Vec::new(), bits: 0.0 };
        let (mut fractions, mut model, mut held) = (Fractions::default(), None::<Image<T>>, memory.reserve(0));
        // What the first prime has taken, with some to spare.
        let mut each = usize::MAX;
        loop {
            // An entry and the fraction found for it differ by a number no longer than two minors and the modulus.
            let enough = RandomPrimes::enough_for(3.0 * primes.bits + 62.0 * fractions.primes() as f64);
            let count = match fractions.witnesses() {
                Some(witnesses) if witnesses >= enough => break,
                Some(witnesses) => enough - witnesses,
                None if model.is_none() => 1,
                None => (fractions.primes() / 16).max(1).next_multiple_of(parallel::threads()),
            };
            engine.progress().begin_primes(count, fractions.primes() + count + enough);
            while primes.fields.len() < count {
                primes = RandomPrimes::draw(
                    &self.operands,
                    16 + count + fractions.primes(),
                    &engine.workspace.unreported(),
                )?;
            }
            let images = match first.take() {
                Some((field, prepared)) => vec![Image::of(field, (prepared.algorithm)(phases), engine)?],
                None => self.images(phases, survey, &primes.fields.split_off(primes.fields.len() - count), each)?,
            };
            each = each.min(3 * memory.peak() / 2);
            for mut image in images {
                let (field, values) = (image.field, std::mem::take(&mut image.values));
                if model.as_ref().is_none_or(|model| model.pattern != image.pattern) {
                    (fractions, model) = (Fractions::default(), Some(image));
                }
                let bytes = Fractions::bytes(values.len(), fractions.primes() + 1);
                drop(held);
                held = if bytes <= memory.available() {
                    memory.reserve(bytes)
                } else {
                    return Err(too_long(engine, 2 * bytes));
                };
                if !fractions.has_prime(field) {
                    fractions.add(field, values);
                }
            }
            fractions.reconstruct(engine.progress())?;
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

    /// As many primes go side by side as the threads and the memory allow, unless one alone has needed the disk.
    fn images(&self, phases: &Phases<'_>, survey: Survey<'_>, fields: &[Field], each: usize) -> Result<Vec<Image<T>>> {
        let image = |phases: &Phases<'_>, field: Field| {
            let prepared = self.prepared(Survey { engine: phases.engine, ..survey }, field)?;
            Image::of(field, (prepared.expect("the method is forced").algorithm)(phases), phases.engine)
        };
        let (engine, memory) = (phases.engine, &phases.engine.workspace.memory);
        let side_by_side = (memory.available() / each.max(1)).min(parallel::threads());
        if side_by_side <= 1 || phases.is_out_of_core() {
            return fields.iter().map(|&field| image(phases, field)).collect();
        }
        let (share, mut images) = (memory.available() / side_by_side, Vec::new());
        for fields in fields.chunks(side_by_side) {
            let alone =
                |place: usize| parallel::alone(|| image(&Phases::unplanned(&engine.with_share(share)), fields[place]));
            images.extend(parallel::map(fields.len(), &alone));
        }
        images.into_iter().collect()
    }
}
