//! `propfan completions`: a shell's completion script.

use anyhow::Result;
use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::{Status, output};

#[derive(Args)]
pub struct Arguments {
    shell: Shell,
}

pub fn run(Arguments { shell }: &Arguments) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(*shell, &mut super::Arguments::command(), "propfan", &mut script);
    output::to_stdout(&script)?;
    Ok(Status::Success)
}
