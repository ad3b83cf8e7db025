//! Where matrices are kept: the gfm file, scratch directories and targets. Nothing here does algebra.

mod bands;
mod compose;
mod description;
mod flat;
pub(crate) mod fs;
pub(crate) mod gfm;
mod grids;
mod lease;
mod mapped;
mod pools;
mod quota;
mod receipt;
mod rect;
mod scratch;
mod select;
mod shared;
mod sorter;
mod source;
mod spool;
mod succession;
mod target;
mod walk;
mod workspace;

pub(crate) use bands::{Collector, bands};
pub(crate) use compose::Piece;
pub(crate) use description::{Description, Form, SharedFile};
pub(crate) use flat::FlatWriter;
pub(crate) use grids::HeldGrid;
pub(crate) use lease::Lease;
pub(crate) use pools::Pools;
pub(crate) use quota::{Quota, Reservation, format_bytes, parse_bytes, require_host_memory};
pub(crate) use receipt::ExpectedResult;
pub(crate) use rect::{Entry, MAX_DIMENSION, Rect, check_dimensions};
pub(crate) use scratch::ScratchDir;
#[cfg(feature = "python")]
pub(crate) use scratch::remove_private_directories;
pub(crate) use select::temporary_shape;
pub(crate) use shared::{KeepAlive, SharedCopies, Syncing};
pub(crate) use sorter::Sorter;
pub(crate) use source::{Describer, LazyMatrix, List, Loaded, Source, TEMPORARY_BYTES, fingerprint, read_listed};
pub(crate) use spool::Spool;
pub(crate) use succession::LeaseTerms;
pub(crate) use target::{Guard, Target, remove_unpublished};
pub(crate) use walk::{Part, digest_of_entries, walk, walk_dense, walk_entries};
pub(crate) use workspace::{Workspace, temporary_directory, unique_name};
