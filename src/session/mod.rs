//! One job's surroundings: limits, opening and saving, resuming, workers, progress and cancelling.
//!
//! An operation describes its work as a [`Job`], and a [`Session`] plans and runs that. No mathematics is here.

mod accuracy;
mod direct;
mod files;
mod hosts;
mod job;
pub(crate) mod report;
mod results;
mod running;
mod settings;
mod state;
mod worker;

pub(crate) use accuracy::accuracy_figures;
pub(crate) use direct::Direct;
pub(crate) use files::factor_files;
pub(crate) use hosts::Hosts;
pub(crate) use job::{Execution, Job};
pub(crate) use results::Destination;
pub(crate) use running::Outcome;
pub(crate) use settings::{Listener, Memory, Settings};
pub(crate) use state::{Origin, Session};
pub(crate) use worker::serve_as_worker;

pub(crate) use crate::cluster::WorkerReport;
pub(crate) use crate::engine::{Plan, Reduction};
