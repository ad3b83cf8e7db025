//! An engine for small matrices in memory, which have no use for a session, a plan or threads.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::job::{Execution, Job};
use super::{Memory, Settings};
use crate::dense::Dense;
use crate::domain::Field;
use crate::engine::Engine;
use crate::error::Result;
use crate::kernel::Backend;
use crate::parallel;
use crate::store::fs::Os;

/// Waking the threads for less work than this would cost more than they save.
const SECONDS_ALONE: f64 = 50e-6;
const FIELDS_KEPT: usize = 8;

thread_local!(static KEPT: RefCell<Vec<Rc<Direct>>> = const { RefCell::new(Vec::new()) });

/// Returns the kernels that this thread keeps for a field, for work in memory that is no job.
pub(crate) fn kernels_over(field: Field) -> Result<Arc<Dense>> {
    Ok(Direct::over(field)?.dense.clone())
}

/// The engine and the kernels for one field. Each thread keeps those of the fields that it used last.
pub(super) struct Direct {
    engine: Engine,
    pub(super) dense: Arc<Dense>,
    /// Work on matrices whose sides are at most this stays on the calling thread.
    side_alone: usize,
}

impl Direct {
    pub(super) fn over(field: Field) -> Result<Rc<Self>> {
        KEPT.with_borrow_mut(|kept| {
            if let Some(known) = kept.iter().find(|known| known.dense.field == field) {
                return Ok(known.clone());
            }
            let resources =
                parallel::alone(|| Settings { memory: Memory::Unlimited, ..Settings::default() }.resources());
            let mut engine =
                Engine::new(resources, Backend::from_environment()?, Arc::new(Os::default()), None, Box::new(|_| ()));
            engine.has_only_small_jobs = true;
            let dense = engine.dense(field);
            let side_alone = ((SECONDS_ALONE * dense.traits.rate).cbrt() as usize).max(64);
            kept.truncate(FIELDS_KEPT - 1);
            kept.insert(0, Rc::new(Self { engine, dense, side_alone }));
            Ok(kept[0].clone())
        })
    }

    pub(super) fn is_small(&self, longest_side: usize) -> bool {
        longest_side <= self.side_alone
    }

    /// Runs a job over this field on the calling thread.
    pub(super) fn run<T>(&self, job: Job<T>) -> Result<T> {
        let execution = Execution::new(&self.engine, None);
        parallel::alone(|| job.run_unplanned(&execution))
    }
}
