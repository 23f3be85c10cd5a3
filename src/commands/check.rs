//! `propfan check`: diagnostics for every method, used or not.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use propfan::Goal;

use super::Status;
use super::compiling::CompileOptions;

#[derive(Args)]
pub struct Arguments {
    /// A program, or an object by itself
    file: PathBuf,
    #[command(flatten)]
    options: CompileOptions,
}

pub fn run(Arguments { file, options }: &Arguments) -> Result<Status> {
    Ok(options.compile(file, Goal::Check).program().map_or(Status::Refused, |_| Status::Success))
}
