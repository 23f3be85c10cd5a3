//! What to compile for and how far to go, as plain structs.
//!
//! Programs write these out field by field, so none may gain a field or a variant. New settings go in [`Compiler`].

use std::path::PathBuf;

use crate::{Charset, Chip, Compiler, Level, Timing};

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

/// The choices that change what source text means.
#[derive(Clone, Debug)]
pub struct Options {
    pub chip: Chip,
    /// `-g`: compile `DEBUG()` statements.
    pub debug: bool,
    /// `--checks`: stop at an index out of bounds, a nil pointer or a division by zero.
    pub checks: bool,
    /// `-D NAME=VALUE`; the value is `None` for a bare name.
    pub defines: Vec<(String, Option<String>)>,
    /// Today's FlexBASIC rules in place of the manual's.
    pub flexbasic: bool,
    /// BASIC's reals are 16.16 fixed point.
    pub fixed_real: bool,
    /// Called through flexspin's command line.
    pub as_flexspin: bool,
    /// The image is bytecode for the P1's ROM interpreter.
    pub bytecode: bool,
    /// SPOT's word size in bits, if one was given.
    pub word_size: Option<u32>,
    /// Columns between tab stops, where indentation matters.
    pub tab_width: u32,
    /// How strings store characters beyond ASCII, when not by each language's own rule.
    pub charset: Option<Charset>,
    /// Seconds since 1970, for `__DATE__` and `__TIME__`.
    pub build_time: u64,
}

impl Options {
    pub fn new(chip: Chip) -> Self {
        Self {
            chip,
            debug: false,
            checks: false,
            defines: Vec::new(),
            flexbasic: false,
            fixed_real: false,
            as_flexspin: false,
            bytecode: false,
            word_size: None,
            tab_width: 8,
            charset: None,
            build_time: 0,
        }
    }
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

/// What [`Settings`] has no field for is as the command line would have it.
impl From<Settings> for Compiler {
    fn from(Settings { options, level, library_folders, goal, verify, timed_method }: Settings) -> Self {
        let mut compiler = Self { level, library_folders, goal, verify, timed_method, ..Self::new(options.chip) };
        let inner = &mut compiler.options;
        inner.debug = options.debug;
        inner.checks = options.checks;
        inner.defines = options.defines;
        inner.flexbasic = options.flexbasic;
        inner.fixed_real = options.fixed_real;
        inner.as_flexspin = options.as_flexspin;
        inner.bytecode = options.bytecode;
        inner.word_size = options.word_size;
        inner.tab_width = options.tab_width;
        inner.charset = options.charset.map(Charset::inner);
        inner.build_time = options.build_time;
        // flexspin's command line promises flexspin's code, unless it asks for an interpreter.
        if options.as_flexspin && !options.bytecode { compiler.timing(Timing::Native) } else { compiler }
    }
}
