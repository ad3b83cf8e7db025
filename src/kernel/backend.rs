//! The registry: the one place that asks the CPU what it can do.

use std::sync::Arc;

use super::binary::Binary;
use super::isa::{self, Isa};
use super::{Kernel, Packing};
use crate::error::{Error, Result, quoted};
use crate::field::Field;

type MakeKernel = dyn Fn(Field, Packing) -> Box<dyn Kernel> + Send + Sync;

/// An instruction set that this CPU can run.
#[derive(Clone)]
pub(crate) struct Backend {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    make_kernel: Arc<MakeKernel>,
}

impl Backend {
    fn new<I: Isa>(isa: I, name: &'static str, description: &'static str) -> Self {
        let make_kernel =
            move |field: Field, packing: Packing| -> Box<dyn Kernel> { Box::new(Binary::new(isa, field, packing)) };
        Self { name, description, make_kernel: Arc::new(make_kernel) }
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
        let models = [Self::new(Gfni(Model::<8>), "model-512", ""), Self::new(Gfni(Model::<4>), "model-256", "")];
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
        (self.make_kernel)(field, packing)
    }
}
