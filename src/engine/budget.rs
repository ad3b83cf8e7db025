//! How a memory budget is shared out.

use std::path::PathBuf;

use crate::host::Interpreter;
use crate::kernel::Packing;

const MIB: usize = 1 << 20;
/// The program's own code and data, and the buffers of one reader and one writer.
const PROCESS_BYTES: usize = 10 * MIB;
/// A thread's stack, window on a file, temporaries, zstd contexts and encoded tiles, and what malloc holds back.
const THREAD_BYTES: usize = 5 * MIB;

/// What the user allows.
#[derive(Clone, Debug)]
pub(crate) struct Resources {
    /// The peak resident memory of the whole process.
    pub(crate) memory: usize,
    pub(crate) threads: usize,
    /// Where working files go; by default beside the target.
    pub(crate) scratch: Option<PathBuf>,
    pub(crate) checkpoint_seconds: f64,
}

impl Resources {
    /// A quarter of the memory, since a pipeline runs several processes, and every core.
    pub(crate) fn of_this_host() -> Self {
        let limit = crate::host::memory_limit();
        Self {
            memory: (limit / 4).max((32 * MIB).min(limit / 3 * 2)),
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            scratch: None,
            checkpoint_seconds: 300.0,
        }
    }

    /// A budget that `ulimit` cannot honour gives way to half of what that allows: buffers take more addresses than
    /// they fill.
    pub(crate) fn with_memory(self, bytes: usize) -> Self {
        let left = crate::host::address_space_left().filter(|&left| left < bytes);
        Self { memory: left.map_or(bytes, |left| left / 2), ..self }
    }
}

/// How the memory of one process is shared between its threads, its own needs and matrices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub(crate) threads: usize,
    pub(crate) packing: Packing,
    /// The bytes for all that is neither matrices nor their indexes.
    pub(crate) overhead: usize,
    pub(crate) matrices: usize,
}

impl Budget {
    /// Threads take at most a third of the memory: past that, larger blocks gain more than further threads.
    pub(crate) fn new(memory: usize, threads: usize) -> Self {
        let per_thread = |packing: Packing| THREAD_BYTES + packing.bytes;
        let threads = threads.min(memory / 3 / per_thread(Packing::COMPACT)).max(1);
        let packing =
            if threads * per_thread(Packing::ROOMY) <= memory / 8 { Packing::ROOMY } else { Packing::COMPACT };
        let of_python = Interpreter::get().map_or(0, |python| python.resident_bytes);
        let overhead = PROCESS_BYTES + of_python + threads * per_thread(packing);
        Self { threads, packing, overhead, matrices: memory.saturating_sub(overhead) }
    }

    /// The smallest budget above `memory`, in MiB and to within 2%, of which `suffices` holds.
    pub(crate) fn least(memory: usize, threads: usize, suffices: impl Fn(Self) -> bool) -> usize {
        let is_enough = |mib: usize| suffices(Self::new(mib * MIB, threads));
        let mut short = memory / MIB;
        let mut enough = memory / MIB + 1;
        while enough < 1 << 40 && !is_enough(enough) {
            (short, enough) = (enough, 2 * enough);
        }
        while enough - short > (enough / 50).max(1) {
            let middle = short.midpoint(enough);
            if is_enough(middle) { enough = middle } else { short = middle }
        }
        enough
    }
}
