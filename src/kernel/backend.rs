//! The registry: the one place that asks the CPU what it can do.

use std::sync::Arc;

use super::binary::Binary;
use super::isa::{self, Isa};
use super::odd::Odd;
use super::{Kernel, Packing};
use crate::error::{Error, Result, quoted};
use crate::field::Field;

/// An [`Isa`] whose type is known only at run time.
trait AnyIsa: Send + Sync {
    fn kernel(&self, field: Field, packing: Packing) -> Box<dyn Kernel>;
    fn bare_affines(&self) -> Option<f64>;
}

impl<I: Isa> AnyIsa for I {
    fn kernel(&self, field: Field, packing: Packing) -> Box<dyn Kernel> {
        if field.characteristic() == 2 {
            Box::new(Binary::new(*self, field, packing))
        } else {
            Box::new(Odd::new(*self, field, packing))
        }
    }

    fn bare_affines(&self) -> Option<f64> {
        self.run_bare_affines()
    }
}

/// An instruction set that this CPU can run.
#[derive(Clone)]
pub(crate) struct Backend {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    isa: Arc<dyn AnyIsa>,
}

impl Backend {
    fn new<I: Isa>(isa: I, name: &'static str, description: &'static str) -> Self {
        Self { name, description, isa: Arc::new(isa) }
    }

    /// Best first.
    pub(crate) fn available() -> Vec<Self> {
        let mut found = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            use isa::avx2::{Avx2, Avx2Gfni};
            use isa::avx512::Avx512Gfni;
            found.extend(Avx512Gfni::detect().map(|isa| Self::new(isa, "avx512-gfni", "512-bit vectors with GFNI")));
            found.extend(Avx2Gfni::detect().map(|isa| Self::new(isa, "avx2-gfni", "256-bit vectors with GFNI")));
            found.extend(Avx2::detect().map(|isa| Self::new(isa, "avx2", "256-bit vectors with byte shuffles")));
        }
        found.push(Self::new(isa::portable::Portable, "portable", "any CPU"));
        found
    }

    /// Those that this CPU has, and the GFNI ones again on a model of the instruction.
    #[cfg(test)]
    pub(crate) fn under_test() -> Vec<Self> {
        use isa::{gfni::Gfni, gfni_model::Model};
        let models = [
            Self::new(Gfni::checked(Model::<8>).unwrap(), "model-512", ""),
            Self::new(Gfni::checked(Model::<4>).unwrap(), "model-256", ""),
        ];
        Self::available().into_iter().chain(models).collect()
    }

    /// The one that `GFMAT_BACKEND` names, else the best.
    pub(crate) fn from_environment() -> Result<Self> {
        let available = Self::available();
        let wanted = std::env::var_os("GFMAT_BACKEND").unwrap_or_default();
        let chosen = available.iter().find(|backend| wanted.is_empty() || wanted.eq_ignore_ascii_case(backend.name));
        chosen.cloned().ok_or_else(|| {
            let names: Vec<&str> = available.iter().map(|backend| backend.name).collect();
            Error::input(format!(
                "GFMAT_BACKEND names {}, which this CPU cannot run; unset it, or choose from: {}",
                quoted(&wanted.to_string_lossy()),
                names.join(", ")
            ))
        })
    }

    pub(crate) fn kernel(&self, field: Field, packing: Packing) -> Box<dyn Kernel> {
        self.isa.kernel(field, packing)
    }

    /// The bytes a second that `gf2p8affineqb` multiplies on this thread, at its best of a few tries.
    pub(crate) fn affine_rate(&self) -> Option<f64> {
        let attempt = |_| {
            let start = std::time::Instant::now();
            Some(self.isa.bare_affines()? / start.elapsed().as_secs_f64())
        };
        (0..8).filter_map(attempt).reduce(f64::max)
    }
}
