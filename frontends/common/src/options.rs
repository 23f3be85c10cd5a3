//! The choices on the command line that change what source text means.

use propfan_ir::{Chip, Placement};

use crate::encoding::Charset;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Language {
    Spin,
    Spin2,
    Basic,
    Basm,
    Spot,
    /// One DAT block, with its `DAT` line optional, whose bytes are the whole image.
    Assembly(Chip),
}

impl Language {
    /// Ignores letter case.
    pub fn from_extension(extension: &str) -> Option<Self> {
        Some(match extension.to_ascii_lowercase().as_str() {
            "spin" => Self::Spin,
            "spin2" => Self::Spin2,
            "bas" | "basic" | "bi" => Self::Basic,
            "basm" => Self::Basm,
            "spot" => Self::Spot,
            "pasm" => Self::Assembly(Chip::P1),
            "p2asm" => Self::Assembly(Chip::P2),
            _ => return None,
        })
    }

    pub fn default_chip(self) -> Chip {
        match self {
            Self::Spin | Self::Basic | Self::Spot => Chip::P1,
            Self::Spin2 | Self::Basm => Chip::P2,
            Self::Assembly(chip) => chip,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Spin => "Spin",
            Self::Spin2 => "Spin2",
            Self::Basic => "BASIC",
            Self::Basm => "BASM",
            Self::Spot => "SPOT",
            Self::Assembly(_) => "assembly",
        }
    }
}

/// How fast Spin and Spin2 work the pins. Computation is as fast either way, and other languages are always native.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Timing {
    /// No faster than the language's interpreter would.
    #[default]
    Interpreter,
    /// As fast as the code runs.
    Native,
}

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
    /// The program was written to be bytecode, whether or not this image is.
    pub prefers_bytecode: bool,
    pub placement: Placement,
    pub timing: Timing,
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
    /// The value of a macro from the command line, if it is a decimal number. The last definition counts.
    pub fn number_defined(&self, name: &str) -> Option<u32> {
        let (_, value) = self.defines.iter().rfind(|(defined, _)| defined == name)?;
        value.as_ref()?.replace('_', "").parse().ok()
    }

    /// Of the long with the clock's frequency. An image without a header leaves `$44` to whoever is below it.
    pub fn clock_frequency_address(&self) -> i32 {
        if self.placement.omits_header { Chip::LOADER_WORDS as i32 } else { self.chip.clock_frequency_address() }
    }

    pub fn clock_mode_address(&self) -> i32 {
        if self.placement.omits_header { Chip::LOADER_WORDS as i32 + 4 } else { self.chip.clock_mode_address() }
    }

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
            prefers_bytecode: false,
            placement: Placement::default(),
            timing: Timing::default(),
            word_size: None,
            tab_width: 8,
            charset: None,
            build_time: 0,
        }
    }
}
