//! `--file`: what `run` and `load` let a program reach on the host.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use propfan_host::Files;

#[derive(Args)]
pub struct ServedFiles {
    /// A file that a BASM or SPOT program may use; repeat it for files 1, 2 and so on
    #[arg(long = "file", value_name = "PATH")]
    pub served: Vec<PathBuf>,
}

impl ServedFiles {
    pub fn open(&self) -> Result<Files> {
        let mut files = Files::default();
        for path in &self.served {
            files.add(path).with_context(|| format!("cannot open `{}`", path.display()))?;
        }
        Ok(files)
    }
}
