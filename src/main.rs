//! The `gfmat` command.

#[cfg(not(feature = "python"))]
mod allocator;

fn main() -> std::process::ExitCode {
    gfmat::run_command_line()
}
