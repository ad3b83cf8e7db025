//! The native half of the Python package: a thin front that converts arguments, calls `ops`, and converts the outcome.
//!
//! The folder `gfmat` beside this file has the other half, with the signatures and the kinds of arrays.

mod arguments;
mod arrays;
mod calling;
mod echelon;
mod errors;
mod field;
mod files;
mod inputs;
mod kept_factors;
mod lending;
mod limits;
mod moves;
mod numbers;
mod operations;
mod outputs;
mod request;
mod running;
mod stored;
mod systems;
mod threads;
mod value;

use std::ffi::OsString;

use pyo3::prelude::*;

use crate::host::{self, Interpreter};
use crate::named::Named;
use crate::ops::Method;

/// Says which Python this is, and where its `gfmat` command lies. Workers are started by those.
#[pyfunction]
fn register_interpreter(executable: OsString, command_directory: String) {
    Interpreter { executable, command_directory, resident_bytes: 0 }.register();
    host::at_exit(crate::store::remove_private_directories);
}

/// Runs the `gfmat` command as the only work of this process, and gives its exit code.
#[pyfunction]
fn run_command_line(py: Python<'_>, arguments: Vec<OsString>, executable: OsString, command_directory: String) -> u8 {
    let resident_bytes = host::own_figure("status", "VmRSS:").unwrap_or(0) as usize * 1024;
    Interpreter { executable, command_directory, resident_bytes }.register();
    py.detach(|| crate::cli::run(&arguments))
}

#[pyfunction]
fn backends() -> Vec<&'static str> {
    crate::ops::backends().into_iter().map(|(name, _)| name).collect()
}

/// Whether a name is that of a method which only `invert` has.
#[pyfunction]
fn only_inverts(method: &str) -> bool {
    Method::from_name(method).is_some_and(Method::only_inverts)
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::calling::call;
    #[pymodule_export]
    use super::echelon::EchelonRows;
    #[pymodule_export]
    use super::field::FieldName;
    #[pymodule_export]
    use super::files::{check, factor_files, info, open, parse};
    #[pymodule_export]
    use super::kept_factors::KeptFactors;
    #[pymodule_export]
    use super::limits::check_options;
    #[pymodule_export]
    use super::moves::{Moves, field_of_moves};
    #[pymodule_export]
    use super::stored::Stored;
    #[pymodule_export]
    use super::{backends, only_inverts, register_interpreter, run_command_line};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
