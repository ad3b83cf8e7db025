//! The session of `gfmat worker`.

use std::sync::Arc;

use super::state::start_threads;
use super::{Memory, Settings};
use crate::cluster::{self, WorkerLimits};
use crate::engine::Engine;
use crate::kernel::Backend;
use crate::store::fs::Os;

/// Serves tasks over the standard streams. A worker keeps no state, so any signal may simply end it.
pub(crate) fn serve_as_worker() {
    let new_engine = |WorkerLimits { memory, threads, drop_cache, has_allocation }: WorkerLimits| {
        // A coordinator on the same node may take its usual quarter.
        let memory = memory.or_else(|| has_allocation.then(|| crate::host::memory_limit() / 10 * 7));
        let settings = Settings { memory: memory.map_or(Memory::Usual, Memory::Bytes), threads, ..Settings::default() };
        let fs = Arc::new(Os::new(drop_cache, true));
        let mut engine = Engine::new(settings.resources(), Backend::from_environment()?, fs, None, Box::new(|_| ()));
        engine.image_maker = Some(crate::algorithms::make_image);
        engine.make_room();
        start_threads(&engine).map(|()| engine)
    };
    cluster::serve(std::io::stdin(), std::io::stdout(), new_engine, || std::process::exit(0));
}
