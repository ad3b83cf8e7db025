//! Plans, tasks, the schedule and the journal, and the few steps that tasks perform on matrices of any size.
//!
//! An algorithm is a function of a [`Run`], which offers three steps: a product, a triangular solve, and the pivoting
//! of a panel. Each loads as much as the memory allows and calls the dense code. A matrix that fits is the case of one
//! panel and one cell. Every algorithm runs twice: first dry, on placeholders, which makes the [`Plan`].
//! A job is a sequence of [`Phases`], each of which is such an algorithm. Sparse ones have a fourth step, a
//! [`LinearMap`], and those over Q a fifth, which makes images modulo many primes. Iterative ones apply an [`Operator`]
//! many times, and work on matrices of polynomials.

mod affinity;
mod budget;
mod cells;
mod cuts;
mod executor;
mod images;
mod iteration;
mod journal;
mod kronecker;
mod lazy;
mod linear_map;
mod manifest;
mod multiply;
mod operator;
mod phases;
mod pivot;
mod plan;
mod planner;
mod polynomials;
mod product;
mod run;
mod runner;
mod schedule;
mod search;
mod state;
mod strassen;
mod task;
mod triangular_solve;

pub(crate) use budget::Resources;
pub(crate) use executor::{Cluster, Event, Executor, NEXT_TASK_AT, Vacancy, WorkerPool};
pub(crate) use iteration::Chain;
pub(crate) use linear_map::LinearMap;
pub(crate) use manifest::JobId;
pub(crate) use operator::Operator;
pub(crate) use phases::{Phases, RunReport};
pub(crate) use plan::{Estimate, Forecast, Iterations, JobSpec, Plan, Reduction, SparseWay};
pub(crate) use run::Run;
pub(crate) use runner::TaskRunner;
pub(crate) use search::first_nonzero_in;
pub(crate) use state::Engine;
pub(crate) use task::{ImageWork, Panel, PivotBlockForm, TaskMessage, TaskOutcome};
#[cfg(any(test, feature = "simulator"))]
pub(crate) use {
    polynomials::DEGREE_DIGITS,
    task::{Cell, TaskKind},
};
