//! The `gfmat` command.

fn main() -> std::process::ExitCode {
    gfmat::run_command_line()
}
