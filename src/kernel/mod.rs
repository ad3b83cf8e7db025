//! The inner loops: one contract, a file for each instruction set, and one registry. Nothing here starts a thread.

#![allow(unsafe_code)]

mod backend;
mod binary;
mod buffer;
mod contract;
mod eliminate;
pub(crate) mod entries;
mod exchange;
mod extension;
mod isa;
#[cfg(any(test, feature = "python"))]
mod lanewise;
mod odd;
mod of_field;
mod planes;
mod runs;
mod russians;
mod scheme;
mod sparse_products;
mod sparse_rows;
mod strassen;
mod strips;
mod tableau;
mod tables;
mod thin;
mod transpose;
mod view;

pub(crate) use backend::Backend;
pub(crate) use buffer::{Buffer, CACHE_LINE, Packing, spread_stride};
use contract::RowOperation;
pub(crate) use contract::{Multiplier, Sign, Traits};
pub(crate) use eliminate::Eliminated;
pub(crate) use exchange::Exchanged;
#[cfg(any(test, feature = "python"))]
pub(crate) use lanewise::{LaneLine, zeros_of};
pub(crate) use of_field::Kernel;
pub(crate) use planes::{PlaneProduct, Planes, Threads};
pub(crate) use runs::{MOST_RUN_LINES, decode_runs, encode_runs, record_bytes, write_record};
pub(crate) use scheme::scheme_length;
pub(crate) use sparse_products::{EntryBatches, LEAST_STRIP_BYTES, STRIP_BYTES, SparseProducts};
pub(crate) use sparse_rows::{PREFETCHED_ROWS, SparseRows};
pub(crate) use tableau::{Buckets, Sum, Tableau, Term};
pub(crate) use transpose::{BitColumns, transpose};
pub(crate) use view::{View, ViewMut, even_size, row_bytes, spans};
