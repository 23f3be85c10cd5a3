//! The `propfan` command.

mod commands;

fn main() -> std::process::ExitCode {
    commands::main(std::env::args_os().collect())
}
