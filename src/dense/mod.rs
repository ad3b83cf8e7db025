//! Matrices in memory: the product on all threads, and the elimination that recurses down to it.
//!
//! Large temporaries are carved from a `scratch` slice that the caller sizes, so memory use is known in advance.

mod any_grid;
mod approximants;
mod block;
mod exchange;
mod gauss_jordan;
mod grid;
mod inverse;
#[cfg(any(test, feature = "python"))]
mod lanes;
#[cfg(any(test, feature = "python"))]
mod lent;
mod panel;
mod permute;
mod planes;
mod plu;
mod polynomials;
mod popov;
mod product;
mod reduced;
mod selection;
mod shared;
mod square;
mod strassen;
mod tableau;
#[cfg(test)]
mod tests;
mod triangular;

use std::sync::Arc;

pub(crate) use any_grid::AnyGrid;
pub(crate) use block::{Block, footprint, split_off_block};
pub(crate) use grid::Grid;
#[cfg(any(test, feature = "python"))]
pub(crate) use lent::{Lent, LentWork};
pub(crate) use permute::gather_cols;
pub(crate) use plu::Pivots;
pub(crate) use polynomials::Coefficients;
pub(crate) use popov::Popov;
pub(crate) use selection::{IndexRun, Selection, is_odd_permutation};
pub(crate) use triangular::{Side, Triangle};

use crate::domain::Field;
use crate::kernel::{Backend, Kernel, Packing, SparseProducts, Traits};
use crate::progress::Progress;
use planes::SharedPlanes;
use shared::{SharedMultiplier, middle};

/// The dense algorithms over one field. They run on the current rayon pool.
pub(crate) struct Dense {
    pub(crate) field: Field,
    pub(crate) traits: Traits,
    kernel: Kernel,
    /// Products and sums of the entries as they are.
    direct: SharedMultiplier,
    /// For large products, if the field has planes.
    planes: Option<SharedPlanes>,
    /// The most columns that are factored or inverted by row operations alone.
    base_width: usize,
    /// Counts multiply-adds as the classical algorithm would do them. Once it is cancelled, products are left out,
    /// so whoever keeps a result has to check for that afterwards.
    pub(crate) progress: Arc<Progress>,
}

impl Dense {
    pub(crate) fn new(field: Field, backend: &Backend, packing: Packing, progress: Arc<Progress>) -> Self {
        let kernel = backend.kernel(field, packing);
        let direct = SharedMultiplier::new(kernel.multiplier.clone(), field.entry_bits(), progress.clone());
        let planes = kernel.planes.clone().map(|planes| SharedPlanes::new(planes, field, packing, progress.clone()));
        let traits = planes.as_ref().map_or(kernel.traits, |planes| planes.traits(kernel.traits));
        Self { field, traits, base_width: kernel.base_width(), kernel, direct, planes, progress }
    }

    /// With thresholds so low that small matrices reach every path.
    #[cfg(test)]
    pub(crate) fn tiny(field: Field, backend: &Backend) -> Self {
        let mut dense = Self::new(field, backend, Packing::TINY, Arc::default()).with_base_case(8);
        dense.traits.strassen_from = 32;
        dense.direct.make_tiny(8);
        dense.planes.iter_mut().for_each(SharedPlanes::make_tiny);
        dense
    }

    /// Recursions stop at about `size`. Far above the kernel's own unit, a base case would outgrow a thread's memory.
    pub(crate) fn with_base_case(self, size: usize) -> Self {
        let unit = size.clamp(8, 2 * self.traits.unit).next_multiple_of(8);
        Self { traits: Traits { unit, ..self.traits }, base_width: unit.min(self.kernel.base_width()), ..self }
    }

    pub(crate) fn bits(&self) -> usize {
        self.direct.bits
    }

    pub(crate) fn sparse(&self) -> &dyn SparseProducts {
        self.kernel.sparse()
    }

    fn middle(&self, size: usize) -> usize {
        middle(size, self.traits.unit)
    }
}
