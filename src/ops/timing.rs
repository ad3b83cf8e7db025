//! What this machine can do: its instruction sets, and their speed.

use crate::algorithms::blocked::time_in_memory;
use crate::domain::Field;
use crate::error::Result;
use crate::kernel::{Backend, scheme_length};
use crate::session::Session;

/// The name and the description of each instruction set that the CPU can run, best first.
pub(crate) fn backends() -> Vec<(&'static str, &'static str)> {
    Backend::available().iter().map(|backend| (backend.name, backend.description)).collect()
}

/// The GF(2) multiply-adds a second that all threads can issue. They measure at once, since they may share a core.
pub(crate) struct Peak {
    pub(crate) rate: f64,
    pub(crate) is_of_gfni: bool,
}

impl Peak {
    /// `None` on the portable back end, which has no instruction that multiplies.
    pub(crate) fn measure(session: &Session) -> Option<Self> {
        let backend = &session.engine.backend;
        let rate = rayon::broadcast(|_| backend.peak()).into_iter().sum::<Option<f64>>()?;
        Some(Self { rate, is_of_gfni: backend.has_gfni() })
    }

    /// The seconds in which the classical product of two squares could be issued, if the field is binary.
    pub(crate) fn floor(&self, field: Field, size: usize) -> Option<f64> {
        (field.characteristic() == 2).then(|| scheme_length(field) as f64 * (size as f64).powi(3) / self.rate)
    }
}

/// A size, and the seconds of a product and of an inverse in memory. Unless it is given, the size takes about a second.
pub(crate) fn time_field(session: &Session, field: Field, size: Option<usize>) -> Result<(usize, [f64; 2])> {
    let engine = &session.engine;
    let fitting = (engine.workspace.memory.available() as f64 * 8.0 / 4.0 / field.entry_bits() as f64).sqrt();
    let natural = (engine.rate_a_thread(field) * engine.threads() as f64).cbrt().min(fitting) as usize / 256 * 256;
    let size = size.unwrap_or(natural.max(256));
    Ok((size, time_in_memory(engine, field, size)?))
}
