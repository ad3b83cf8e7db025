//! The registry: the one place that asks the CPU what it can do.

use std::sync::Arc;

use super::isa::dots::Dots;
use super::isa::portable::Portable;
use super::isa::{Cpu, Isa};
use super::{Kernel, Packing};
use crate::domain::Field;
use crate::error::{Error, Result, quoted};

/// The instructions for binary fields, for tables and for odd fields, whose types are known only at run time.
trait Instructions: Send + Sync {
    fn kernel(&self, field: Field, packing: Packing) -> Kernel;
    fn bare_products(&self) -> Option<f64>;
}

impl<I: Isa, C: Cpu, D: Dots> Instructions for (I, C, D) {
    fn kernel(&self, field: Field, packing: Packing) -> Kernel {
        Kernel::new(*self, field, packing)
    }

    fn bare_products(&self) -> Option<f64> {
        self.0.run_bare_products()
    }
}

/// An instruction set that this CPU can run.
#[derive(Clone)]
pub(crate) struct Backend {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    isa: Arc<dyn Instructions>,
}

impl Backend {
    fn new(isa: impl Instructions + 'static, name: &'static str, description: &'static str) -> Self {
        Self { name, description, isa: Arc::new(isa) }
    }

    /// Best first.
    pub(crate) fn available() -> Vec<Self> {
        let mut found = Vec::new();
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = super::isa::avx2::Avx2::detect() {
            use super::isa::avx2::{Avx2Gfni, Avx2Vnni};
            // Tables fit a first-level cache only with 256-bit vectors.
            if let Some((gfni, vnni)) = super::isa::avx512::Avx512::detect() {
                found.push(Self::new((gfni, avx2, vnni), "avx512-gfni", "512-bit vectors with GFNI and VNNI"));
            }
            found.extend(Avx2Gfni::detect().map(|gfni| match Avx2Vnni::detect() {
                Some(vnni) => Self::new((gfni, avx2, vnni), "avx2-gfni", "256-bit vectors with GFNI and VNNI"),
                None => Self::new((gfni, avx2, avx2), "avx2-gfni", "256-bit vectors with GFNI"),
            }));
            found.push(Self::new(
                (super::isa::shuffle::Shuffled(avx2), avx2, avx2),
                "avx2",
                "256-bit vectors with byte shuffles",
            ));
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(neon) = super::isa::neon::Neon::detect() {
            let shuffled = super::isa::shuffle::Shuffled(neon);
            let with_dots =
                |dots| Self::new((shuffled, neon, dots), "neon-dotprod", "128-bit vectors with dot products");
            found.extend(super::isa::neon::NeonDot::detect().map(with_dots));
            found.push(Self::new((shuffled, neon, neon), "neon", "128-bit vectors with byte shuffles"));
        }
        found.push(Self::new((Portable, Portable, Portable), "portable", "any CPU"));
        found
    }

    /// Those that this CPU has, and those with GFNI and VNNI again on a model of the instructions.
    #[cfg(test)]
    pub(crate) fn under_test() -> Vec<Self> {
        use super::isa::{gfni::Gfni, model::Model};
        let models = [
            Self::new((Gfni::checked(Model::<8>).unwrap(), Portable, Model::<8>), "model-512", ""),
            Self::new((Gfni::checked(Model::<4>).unwrap(), Portable, Model::<4>), "model-256", ""),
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

    pub(crate) fn kernel(&self, field: Field, packing: Packing) -> Kernel {
        self.isa.kernel(field, packing)
    }

    pub(crate) fn has_gfni(&self) -> bool {
        self.name.ends_with("gfni")
    }

    /// The GF(2) multiply-adds a second that this thread can issue for half a second.
    pub(crate) fn peak(&self) -> Option<f64> {
        let (start, mut issued) = (std::time::Instant::now(), 0.0);
        while start.elapsed().as_secs_f64() < 0.5 {
            issued += self.isa.bare_products()?;
        }
        Some(issued / start.elapsed().as_secs_f64())
    }
}
