//! Between matrices over a ring and grids of their numbers, which algorithms in memory take and give.

use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

use super::{Entry, LazyMatrix, Pools, Reservation, Source, Workspace, walk_entries};
use crate::dense::{AnyGrid, Grid};
use crate::domain::{Number, Ring, with_number_type};
use crate::error::{Error, Result};
use crate::kernel::ViewMut;
use crate::parallel;

/// A grid, and the part of the budget that it takes.
pub(crate) struct HeldGrid(pub(crate) Arc<AnyGrid>, #[expect(dead_code, reason = "it only has to live")] Reservation);

impl Deref for HeldGrid {
    type Target = AnyGrid;

    fn deref(&self) -> &AnyGrid {
        &self.0
    }
}

impl LazyMatrix {
    /// Fails if a float has overflowed.
    pub(crate) fn of_grid<T: Number>(ring: Ring, grid: Grid<T>) -> Result<Self> {
        Ok(Self::of_shared_grid(AnyGrid::new(ring, grid)?.into()))
    }

    pub(crate) fn of_shared_grid(grid: Arc<AnyGrid>) -> Self {
        Self::new(grid.ring, grid.rows, grid.cols, InGrid(grid.clone())).with_pools(Pools::of_grid(grid))
    }

    /// The grid that holds just these entries, if there is one.
    pub(crate) fn grid_in_memory(&self) -> Option<&Arc<AnyGrid>> {
        let InGrid(grid) = self.source().as_any()?.downcast_ref()?;
        (grid.shape() == self.shape()).then_some(grid)
    }

    /// All entries in memory. `refusal` is given the bytes that they need, if the budget lacks them.
    pub(crate) fn to_grid(&self, workspace: &Workspace, refusal: impl Fn(f64) -> Error) -> Result<HeldGrid> {
        let (ring, mut memory) = (self.ring(), workspace.memory.reserve(0));
        if let Some(grid) = self.grid_in_memory() {
            return Ok(HeldGrid(grid.clone(), memory));
        }
        let least = AnyGrid::least_bytes(ring, self.shape());
        if least > workspace.memory.available() {
            return Err(refusal(least as f64));
        }
        memory.grow(least);
        with_number_type!(ring, T => {
            let mut grid = Grid::<T>::zeros(self.rows(), self.cols());
            let mut long_bytes = 0;
            in_batches(self, workspace, &mut |entries| {
                let numbers = parallel::map(entries.len(), &|place| self.number::<T>(entries[place].value));
                for (&Entry { row, col, .. }, number) in entries.iter().zip(numbers) {
                    grid[(row, col)] = number?;
                    long_bytes += if ring == Ring::Rationals { grid[(row, col)].bytes() - size_of::<T>() } else { 0 };
                    if long_bytes > workspace.memory.available() {
                        let share = (row * self.cols() + col + 1) as f64 / self.entries();
                        memory = workspace.memory.reserve(0);
                        return Err(refusal(least as f64 + long_bytes as f64 / share));
                    }
                }
                Ok(())
            })?;
            memory.grow(long_bytes);
            Ok(HeldGrid(AnyGrid::new(ring, grid)?.into(), memory))
        })
    }
}

/// The non-zero entries in order, so few at a time that their numbers fit in memory even if they are long.
fn in_batches(matrix: &LazyMatrix, workspace: &Workspace, visit: &mut dyn FnMut(&[Entry]) -> Result<()>) -> Result<()> {
    const BATCH: usize = 4096;
    let mut batch = Vec::new();
    walk_entries(matrix, workspace, |entry| {
        batch.push(entry);
        if batch.len() == BATCH {
            visit(&batch)?;
            batch.clear();
        }
        Ok(())
    })?;
    visit(&batch)
}

struct InGrid(Arc<AnyGrid>);

impl Source for InGrid {
    fn read(&self, top: usize, left: usize, mut target: ViewMut<'_>) -> Result<()> {
        with_number_type!(self.0.ring, T => {
            let grid = self.0.grid::<T>();
            for row in 0..target.rows() {
                let first = (top + row) * grid.cols + left;
                for (col, number) in grid.entries[first..][..target.cols()].iter().enumerate() {
                    target.set(row, col, number.to_word().unwrap_or(Pools::word_at(first + col)));
                }
            }
        });
        Ok(())
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}
