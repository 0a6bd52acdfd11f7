//! The `kernmpi` program.

fn main() -> std::process::ExitCode {
    kernmpi::command_line()
}
