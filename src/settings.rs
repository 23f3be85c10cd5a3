//! What to compile for, and how far to go.

use std::path::PathBuf;

use crate::{Chip, Level, Options};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Diagnostics; an object with nothing to run is acceptable.
    Check,
    /// The top object's DAT bytes.
    Dat,
    /// The IR as the frontends leave it.
    Module,
    /// The text of the optimised IR.
    Ir,
    Image,
    /// The image with its assembly text, listing and sizes.
    Described,
}

#[derive(Clone, Debug)]
pub struct Settings {
    /// What the frontends see.
    pub options: Options,
    pub level: Level,
    /// Searched in order, after the folders of the naming file and the top file.
    pub library_folders: Vec<PathBuf>,
    pub goal: Goal,
    /// Check the IR after the frontends and after every pass. It is slow, and meant for tests.
    pub verify: bool,
    /// In native code, this `object.method` signals its calls: see [`crate::stopwatch`].
    pub timed_method: Option<String>,
}

impl Settings {
    /// An image at `-O2`.
    pub fn new(chip: Chip) -> Self {
        let options = Options::new(chip);
        Self {
            options,
            level: Level::default(),
            library_folders: Vec::new(),
            goal: Goal::Image,
            verify: false,
            timed_method: None,
        }
    }
}
