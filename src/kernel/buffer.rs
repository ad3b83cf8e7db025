//! Zeroed, aligned memory.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use memmap2::{MmapMut, MmapOptions};

use super::Packing;
use crate::error::{Error, Result};

pub(crate) const CACHE_LINE: usize = 64;

/// From this size on memory comes straight from the system, so that dropping it lowers the resident size.
const MAPPED_FROM: usize = 1 << 20;

pub(crate) enum Buffer {
    Heap { bytes: Vec<u8>, offset: usize, len: usize },
    Mapped(MmapMut),
}

impl Buffer {
    /// Large buffers become resident only as they are touched.
    pub(crate) fn zeroed(len: usize) -> Result<Self> {
        if len <= MAPPED_FROM {
            return Ok(Self::on_heap(len));
        }
        let map = MmapOptions::new().len(len).no_reserve_swap().map_anon().map_err(|error| {
            Error::environment(format!("cannot allocate {len} bytes: {error}; give a smaller --memory"))
        })?;
        // Only advice: without huge pages there are more page faults, and the same results.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self::Mapped(map))
    }

    /// For sizes that the program itself bounds.
    pub(crate) fn on_heap(len: usize) -> Self {
        let bytes = vec![0; len + CACHE_LINE];
        let offset = bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Self::Heap { bytes, offset, len }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Heap { bytes, offset, len } => &bytes[*offset..][..*len],
            Self::Mapped(map) => map,
        }
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Heap { bytes, offset, len } => &mut bytes[*offset..][..*len],
            Self::Mapped(map) => map,
        }
    }
}

/// An odd number of cache lines, so that rows spread over all the sets of a cache.
pub(crate) fn spread_stride(bytes: usize) -> usize {
    (bytes.div_ceil(CACHE_LINE) | 1) * CACHE_LINE
}

/// Lends this thread's packing area, which holds whatever its last user left there.
pub(super) fn with_packing_area<R>(len: usize, work: impl FnOnce(&mut [u8]) -> R) -> R {
    thread_local!(static AREA: RefCell<Buffer> = RefCell::new(Buffer::on_heap(0)));
    AREA.with_borrow_mut(|area| {
        if area.len() < len {
            // Small jobs stay clear of huge pages; others map once, and touch only what they use.
            let generous = if len <= 128 << 10 { len } else { len.max(Packing::Roomy.bytes()) };
            *area = Buffer::zeroed(generous).unwrap_or_else(|_| Buffer::on_heap(len));
        }
        work(&mut area[..len])
    })
}
