//! One job's surroundings: limits, opening and saving, resuming, workers, progress and cancelling.
//!
//! An operation describes its work as a [`Job`], and a [`Session`] plans and runs that. A program holds its
//! matrices by a [`Handle`], and leaves it to the [`Runner`] whether a job needs a session. No mathematics is here.

mod accuracy;
mod direct;
mod files;
mod handle;
mod hosts;
mod job;
pub(crate) mod report;
mod results;
mod runner;
mod running;
mod settings;
#[cfg(feature = "python")]
mod stacks;
mod state;
mod worker;

pub(crate) use accuracy::accuracy_figures;
pub(crate) use direct::kernels_over;
pub(crate) use files::factor_files;
pub(crate) use handle::{Handle, ToHandle};
pub(crate) use hosts::Hosts;
pub(crate) use job::{Execution, Job};
pub(crate) use results::Destination;
pub(crate) use runner::{Follower, Runner, Shortcut, is_small};
pub(crate) use running::Outcome;
pub(crate) use settings::{Listener, Memory, Settings};
use state::Origin;
pub(crate) use state::Session;
pub(crate) use worker::serve_as_worker;

pub(crate) use crate::cluster::WorkerReport;
pub(crate) use crate::engine::{Iterations, Plan, Reduction, SparseWay};
pub(crate) use crate::kernel::View;
#[cfg(feature = "python")]
pub(crate) use crate::kernel::ViewMut;
#[cfg(feature = "python")]
pub(crate) use stacks::in_stack;
