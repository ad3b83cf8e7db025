//! Zeroed, aligned memory.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use memmap2::{MmapMut, MmapOptions};

use crate::error::{Error, Result, Setting, message};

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
            Error::out_of_memory(message!("cannot allocate {len} bytes: {error}; give a smaller {}", Setting::Memory))
        })?;
        // Only advice: without huge pages there are more page faults, and the same results.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self::Mapped(map))
    }

    /// For sizes that the program itself bounds.
    pub(crate) fn on_heap(len: usize) -> Self {
        let bytes = vec![0; if len == 0 { 0 } else { len + CACHE_LINE }];
        let offset = (bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE).min(bytes.len());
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

thread_local!(static PACKING_AREAS: RefCell<Vec<Buffer>> = const { RefCell::new(Vec::new()) });

/// This thread's memory for packed operands, which holds whatever its last user left there.
/// A kernel that calls another one holds a second area meanwhile, and each keeps to half of the [`Packing`].
pub(super) struct PackingArea {
    buffer: Option<Buffer>,
    len: usize,
}

impl PackingArea {
    pub(super) fn take(len: usize) -> Self {
        let buffer =
            PACKING_AREAS.with_borrow_mut(Vec::pop).filter(|buffer| buffer.len() >= len).unwrap_or_else(|| {
                // Small jobs stay clear of huge pages, and all touch only what they use.
                let generous = if len <= MAPPED_FROM { MAPPED_FROM } else { len.max(Packing::ROOMY.bytes) };
                Buffer::zeroed(generous).unwrap_or_else(|_| Buffer::on_heap(len))
            });
        Self { buffer: Some(buffer), len }
    }

    pub(super) fn bytes(&mut self) -> &mut [u8] {
        &mut self.buffer.as_mut().expect("it is there until it is dropped")[..self.len]
    }
}

impl Drop for PackingArea {
    fn drop(&mut self) {
        PACKING_AREAS.with_borrow_mut(|areas| areas.extend(self.buffer.take()));
    }
}

/// How much memory a kernel may take on each thread for packed operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Packing {
    pub(crate) bytes: usize,
    /// Whether blocks and thresholds are so small that the tests' small matrices reach every path.
    is_tiny: bool,
}

impl Packing {
    pub(crate) const COMPACT: Self = Self { bytes: 4 << 20, is_tiny: false };
    pub(crate) const ROOMY: Self = Self { bytes: 8 << 20, is_tiny: false };
    #[cfg(test)]
    pub(crate) const TINY: Self = Self { bytes: 64 << 10, is_tiny: true };

    pub(super) fn halved(self) -> Self {
        Self { bytes: self.bytes / 2, ..self }
    }

    /// A block size or a threshold, as measured or as the tests have it.
    pub(super) fn usual_or_tiny<T>(self, usual: T, tiny: T) -> T {
        if self.is_tiny { tiny } else { usual }
    }
}
