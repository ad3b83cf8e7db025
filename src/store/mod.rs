//! Where matrices are kept: the gfm file, scratch directories and targets. Nothing here does algebra.

mod any_matrix;
mod compose;
mod description;
mod flat;
pub(crate) mod fs;
pub(crate) mod gfm;
mod lease;
mod quota;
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

pub(crate) use any_matrix::AnyMatrix;
pub(crate) use compose::Piece;
pub(crate) use description::{Description, Form, SharedFile};
pub(crate) use flat::FlatWriter;
pub(crate) use lease::Lease;
pub(crate) use quota::{Quota, Reservation, format_bytes, parse_bytes, require_host_memory};
pub(crate) use rect::{Entry, MAX_DIMENSION, Rect, check_dimensions};
pub(crate) use scratch::{Claim, ScratchDir, remove_private_directories};
pub(crate) use select::temporary_shape;
pub(crate) use shared::{KeepAlive, SharedCopies, Syncing};
pub(crate) use sorter::Sorter;
pub(crate) use source::{Describer, LazyMatrix, List, Loaded, Source, TEMPORARY_BYTES, fingerprint, read_listed};
pub(crate) use spool::Spool;
pub(crate) use succession::Rivalry;
pub(crate) use target::{Guard, Target, remove_unpublished};
pub(crate) use walk::{Part, walk, walk_dense, walk_entries};
pub(crate) use workspace::{Workspace, temporary_directory, unique_name};
