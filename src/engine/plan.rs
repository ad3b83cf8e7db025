//! What a job will take, and the sizes in which it is planned.

use super::manifest::JobId;
use crate::domain::{Domain, Field};
use crate::store::gfm::TILE_BYTES;

/// The sizes that the planner works in.
#[derive(Clone, Copy)]
pub(crate) struct Granularity {
    /// Blocks are cut at multiples of this many rows and columns.
    pub(crate) side: usize,
    pub(crate) tile_bytes: usize,
    /// The rows beyond a square that a panel's first elimination takes, for its rank to be full at once.
    pub(crate) spare_rows: usize,
    /// What a row or column number takes, in all the copies that are made of it.
    pub(crate) index_bytes: usize,
    /// What the coordinator needs to keep track of a task.
    pub(crate) task_bytes: usize,
    /// With less than this for matrices, nothing is attempted.
    pub(crate) least_bytes: usize,
    /// A shorter task is not worth sending.
    pub(crate) least_task_seconds: f64,
    /// How fast files are written: a copy into the page cache, and a fair disk behind it.
    pub(crate) bytes_a_second: f64,
    /// The multiply-adds a second of a simulated thread, in place of what is expected of the kernel.
    pub(crate) rate_a_thread: Option<f64>,
}

impl Granularity {
    pub(super) const USUAL: Self = Self {
        side: 512,
        tile_bytes: TILE_BYTES,
        spare_rows: 64,
        index_bytes: 96,
        task_bytes: 2048,
        least_bytes: 2 << 20,
        least_task_seconds: 0.1,
        bytes_a_second: 1e9,
        rate_a_thread: None,
    };

    /// Reading is the faster, since it is asked for ahead.
    pub(super) fn store_seconds(self, read_bytes: f64, written_bytes: f64) -> f64 {
        (read_bytes / 4.0 + written_bytes) / self.bytes_a_second
    }
}

/// What the planner cannot learn from the algorithm itself.
#[derive(Clone, Copy)]
pub(crate) struct JobSpec {
    pub(crate) domain: Domain,
    /// Which checkpoint is this job's. A job without an identity never resumes.
    pub(crate) identity: Option<JobId>,
    /// The expected size of the result on disk.
    pub(crate) output_bytes: f64,
    /// Whether tiles may well stay zero, so that the plan's scratch space is only an upper bound.
    pub(crate) is_sparse: bool,
    /// The size of the inputs that workers can read only from a copy.
    pub(crate) unshared_bytes: f64,
}

/// What a job takes if every block is dense and every pivot is where it is first looked for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Plan {
    pub(crate) is_out_of_core: bool,
    pub(crate) has_tasks: bool,
    /// Whether the dry run stopped before the end of the job, so that the figures are lower bounds.
    pub(crate) is_cut_short: bool,
    pub(crate) threads: usize,
    /// How many workers are expected, if the tasks go to workers.
    pub(crate) workers: Option<usize>,
    pub(crate) memory_bytes: f64,
    pub(crate) scratch_bytes: f64,
    pub(crate) output_bytes: f64,
    pub(crate) multiply_adds: f64,
    pub(crate) read_bytes: f64,
    pub(crate) written_bytes: f64,
    /// The widest panel of an elimination.
    pub(crate) panel_cols: usize,
    /// The largest block of a product that is in memory at once: rows, depth and columns.
    pub(crate) block: [usize; 3],
    pub(crate) strassen_levels: usize,
    pub(crate) seconds: f64,
    /// If the method is sparse. The scratch space and the seconds are then the most that it may take.
    pub(crate) sparse: Option<Forecast>,
    /// The most primes that a job over Q takes. Its figures are for numbers that get as long as they can.
    pub(crate) primes: Option<usize>,
    /// Whether Strassen's recursion runs over stored tiles, and whether it must not, since the disk is too full.
    pub(crate) has_stored_strassen: bool,
    pub(crate) spares_disk: bool,
}

/// What a job is expected to take, where no dry run can tell.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimate {
    /// Whether the job can go out of core, and to workers.
    pub(crate) has_tasks: bool,
    /// The seconds that one thread takes for the work that workers can share, and for the rest.
    pub(crate) task_seconds: f64,
    pub(crate) local_seconds: f64,
    /// With less memory than this, the job takes `scratch_bytes` on the disk.
    pub(crate) memory_bytes: f64,
    pub(crate) scratch_bytes: f64,
    pub(crate) output_bytes: f64,
    pub(crate) primes: Option<usize>,
}

impl Estimate {
    pub(crate) fn in_memory(memory_bytes: f64, local_seconds: f64) -> Self {
        Self { memory_bytes, local_seconds, ..Self::default() }
    }
}

impl Plan {
    /// The multiply-adds of the whole job, if they are known.
    pub(super) fn total_work(&self) -> Option<f64> {
        (!self.is_cut_short).then_some(self.multiply_adds)
    }
}

/// How far the structure of a sparse matrix takes its elimination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reduction {
    pub(crate) structural_pivots: usize,
    /// The shape of what is left for dense elimination.
    pub(crate) remainder: (usize, usize),
}

/// The sizes of the iterative method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Iterations {
    /// The shape of what peeling has left.
    pub(crate) remainder: (usize, usize),
    /// Of each sequence, unless a round has to be repeated.
    pub(crate) count: usize,
    pub(crate) sequences: usize,
    /// Of all sequences together.
    pub(crate) vectors: usize,
}

/// How a job works on the non-zero entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SparseWay {
    Product,
    Elimination(Reduction),
    Iteration(Iterations),
}

/// What is known of a sparse job before it runs. How long it takes depends on ranks that only the run finds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forecast {
    pub(crate) way: SparseWay,
    /// On one thread.
    pub(crate) least_seconds: f64,
    pub(crate) most_seconds: f64,
    /// The most that its dense matrices take together.
    pub(crate) dense_bytes: f64,
}

impl JobSpec {
    /// For work in steps. A job over Q has a field only in each of its phases.
    pub(crate) fn field(&self) -> Field {
        self.domain.finite().expect("steps are over a finite field or Z/n")
    }
}
