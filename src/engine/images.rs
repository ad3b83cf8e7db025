//! The step that runs one finite algorithm modulo many primes. A cell is some of the primes.
//!
//! Each prime's work is done in memory, by whoever has the task, and only its result is stored. Work that is too large
//! for that is a phase for each prime instead, on [`LazyMatrix::image`].

use std::ops::Range;

use dashu_int::{IBig, UBig};

use super::cells::{Allowance, CellBuffers, CellStep};
use super::run::Run;
use super::state::{Engine, ImageMaker};
use super::task::{Blocking, ImageWork, Task, TaskKind};
use crate::dense::{Block, footprint};
use crate::domain::{Field, reduce_small_integers, residue, short_integer};
use crate::error::{Error, Result};
use crate::kernel::{entries, spans};
use crate::parallel;
use crate::store::{LazyMatrix, Rect, fingerprint, temporary_shape};

/// A pass over long numbers serves at most this many primes. Fetching a number then costs little beside reducing it.
const MOST_PRIMES_A_PASS: usize = 32;

fn reduced_long((numerator, denominator): &(IBig, UBig), field: Field) -> u64 {
    let prime = field.characteristic();
    let numerator = residue(numerator, prime);
    if denominator.is_one() { numerator } else { field.mul(numerator, field.inverse(denominator % prime)) }
}

impl LazyMatrix {
    /// A matrix over Q modulo a prime below 2^63 that divides no denominator.
    pub(crate) fn image(&self, field: Field) -> Self {
        let (rationals, prime) = (self.clone(), field.characteristic());
        let image = move |line: &mut [u64]| {
            if reduce_small_integers(line, prime) {
                return Ok(());
            }
            line.iter_mut().try_for_each(|word| {
                *word = match short_integer(*word) {
                    Some(value) => value.rem_euclid(prime as i64) as u64,
                    None => reduced_long(&rationals.fraction(*word)?, field),
                };
                Ok(())
            })
        };
        self.mapped_by_lines(field, image).known_as(("image", self, field))
    }

    /// The images modulo several primes, in memory, for which each long number is fetched once.
    fn images_in_memory(&self, fields: &[Field], engine: &Engine) -> Result<Vec<Self>> {
        let bits = fields[0].entry_bits();
        let mut blocks =
            fields.iter().map(|_| Block::zeros(self.rows(), self.cols(), bits)).collect::<Result<Vec<_>>>()?;
        let (height, width) = temporary_shape(self.rows(), self.cols(), self.bits());
        for rect in spans(0..self.rows(), height)
            .flat_map(|rows| spans(0..self.cols(), width).map(move |cols| Rect::new(rows.clone(), cols)))
        {
            let words = self.part(&rect).to_small_block()?;
            for (row, col, word) in words.view().nonzero_entries() {
                engine.workspace.progress.require_wanted()?;
                let number = self.fraction(word)?;
                for (block, &field) in blocks.iter_mut().zip(fields) {
                    let mut block = block.view_mut();
                    entries::set(
                        block.row_mut(rect.rows.start + row),
                        bits,
                        rect.cols.start + col,
                        reduced_long(&number, field),
                    );
                }
            }
        }
        let memory = || engine.workspace.memory.reserve(footprint(self.rows(), self.cols(), bits));
        Ok(blocks.into_iter().zip(fields).map(|(block, &field)| Self::resident(field, block, Some(memory()))).collect())
    }
}

impl Run<'_> {
    /// A row for each prime, with what `work` makes of the images of `operands`. The run's field is that of the largest
    /// prime, whose entries have room for those of all.
    pub(crate) fn images(&self, work: &ImageWork, operands: &[LazyMatrix], make: ImageMaker) -> Result<LazyMatrix> {
        self.in_cells(&Images { work: work.clone(), operands: operands.to_vec(), container: self.field(), make })
    }
}

pub(super) struct Images {
    pub(super) work: ImageWork,
    pub(super) operands: Vec<LazyMatrix>,
    pub(super) container: Field,
    pub(super) make: ImageMaker,
}

impl Images {
    /// What the images of the operands with long numbers take for each prime.
    fn loaded_bytes(&self) -> usize {
        let long = self.operands.iter().filter(|operand| operand.has_long_numbers());
        long.map(|operand| footprint(operand.rows(), operand.cols(), self.container.entry_bits())).sum()
    }

    /// For each of the primes, the images of all operands. They are lazy unless they `are_loaded`.
    fn images(&self, places: Range<usize>, are_loaded: bool, engine: &Engine) -> Result<Vec<Vec<LazyMatrix>>> {
        let fields: Option<Vec<Field>> = self.work.primes[places].iter().map(|&prime| Field::of_prime(prime)).collect();
        let fields = fields.ok_or_else(|| Error::environment("a task names a prime that is none"))?;
        let mut images = vec![Vec::new(); fields.len()];
        for operand in &self.operands {
            let of_operand = match are_loaded && operand.has_long_numbers() {
                true => operand.images_in_memory(&fields, engine)?,
                false => fields.iter().map(|&field| operand.image(field)).collect(),
            };
            images.iter_mut().zip(of_operand).for_each(|(all, image)| all.push(image));
        }
        Ok(images)
    }
}

impl CellStep for Images {
    fn shape(&self) -> (usize, usize) {
        (self.work.primes.len(), self.work.cols)
    }

    fn multiply_adds_per_entry(&self) -> f64 {
        self.work.multiply_adds / self.work.cols as f64
    }

    fn signature(&self) -> u64 {
        fingerprint(("images", &self.work.recipe, &self.work.primes, &self.operands))
    }

    /// A cell is whole rows. It leaves room for a prime on each thread if it can, and takes at most a third of the rest.
    fn blocking(&self, run: &Run<'_>, room: Allowance) -> Option<Blocking> {
        let (primes, cols) = self.shape();
        let rows = if room.is_resident {
            (room.bytes >= self.work.bytes + run.held_back()).then_some(primes)?
        } else {
            let row_bytes = footprint(1, cols, self.container.entry_bits());
            let spare =
                room.bytes.saturating_sub(self.work.bytes.saturating_mul(parallel::threads()) + run.held_back());
            let in_time = (room.multiply_adds / self.work.multiply_adds) as usize;
            let rows = (spare / 3 / row_bytes).min(in_time).max(parallel::threads().min(room.bytes / 8 / row_bytes));
            (row_bytes <= room.bytes).then_some(rows.clamp(1, primes))?
        };
        let read_bytes = primes as f64 * self.operands.iter().map(LazyMatrix::raw_bytes).sum::<f64>();
        Some(Blocking { rows, cols, depth: 0, work_bytes: 0, read_bytes, keeps_left: false })
    }

    /// As many primes go side by side as the threads and the memory allow.
    fn compute(&self, run: &Run<'_>, cell: &Rect, CellBuffers { target, .. }: CellBuffers<'_>) -> Result<()> {
        let engine = run.engine();
        let room = run.available().saturating_sub(run.held_back());
        let side_by_side = (room / self.work.bytes.max(1)).clamp(1, parallel::threads().min(cell.rows.len()));
        let fitting = (room / side_by_side).saturating_sub(self.work.bytes) / self.loaded_bytes().max(1);
        let shares = target.into_blocks(cell.rows.len().div_ceil(side_by_side), usize::MAX);
        parallel::try_for_each(shares, |(first, _, share)| {
            for (top, _, pass) in share.into_blocks(fitting.clamp(1, MOST_PRIMES_A_PASS), usize::MAX) {
                let start = cell.rows.start + first + top;
                let images = self.images(start..start + pass.rows(), fitting > 0, engine)?;
                for (images, (_, _, row)) in images.into_iter().zip(pass.into_blocks(1, usize::MAX)) {
                    (self.make)(engine, &self.work.recipe, &images)?.read(0, 0, row)?;
                    engine.workspace.progress.advance(self.work.multiply_adds);
                }
            }
            Ok(())
        })
    }

    fn part(&self, cell: &Rect) -> Box<dyn CellStep> {
        let work = ImageWork {
            primes: self.work.primes[cell.rows.clone()].to_vec(),
            recipe: self.work.recipe.clone(),
            ..self.work
        };
        Box::new(Self { work, operands: self.operands.clone(), ..*self })
    }

    fn task(&self, blocking: Blocking) -> Option<Task> {
        let operation = TaskKind::Images { work: self.work.clone(), blocking };
        Some(Task { field: self.container, operation, operands: self.operands.clone() })
    }
}
