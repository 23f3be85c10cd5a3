//! PTRA and PTRB expressions, which hub and LUT instructions take in place of an immediate address.

use std::fmt;

use crate::Operand;

/// Whether the index is added to the pointer for good, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Update {
    /// `ptra[index]`
    Never,
    /// `++ptra[index]`, or `--ptra` with a negative index.
    Before,
    /// `ptra++[index]`, or `ptra--` with a negative index.
    After,
}

/// A pointer expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pointer {
    /// PTRB rather than PTRA.
    pub ptrb: bool,
    pub update: Update,
    /// In items of the size accessed; in bytes when augmented.
    pub index: i32,
}

impl Pointer {
    /// The nine-bit form, if the index fits: -32 to 31, or 1 to 16 either way with an update.
    pub fn operand(self) -> Option<Operand> {
        let index = match (self.update, self.index) {
            (Update::Never, -32..=31) => self.index & 63,
            (Update::Before | Update::After, 1..=16) => self.index & 15,
            (Update::Before | Update::After, -16..=-1) => self.index & 31,
            _ => return None,
        };
        Some(Operand::Immediate(self.mode() << 5 | index as u32))
    }

    /// The augmented form, whose index has twenty bits and is not scaled.
    pub fn augmented(self) -> Operand {
        Operand::Augmented(self.mode() << 20 | self.index as u32 & 0xf_ffff)
    }

    /// The expression in a nine-bit immediate, unless that is a plain address.
    #[inline]
    pub fn from_field(field: u32) -> Option<Self> {
        let pointer = Self::from_mode(field >> 5)?;
        let index = match pointer.update {
            Update::Never => (field << 26) as i32 >> 26,
            _ if field & 31 == 0 => 16,
            _ => (field << 27) as i32 >> 27,
        };
        Some(Self { index, ..pointer })
    }

    /// The expression in an augmented immediate, unless that is a plain address.
    pub fn from_augmented(value: u32) -> Option<Self> {
        Some(Self { index: (value << 12) as i32 >> 12, ..Self::from_mode(value >> 20)? })
    }

    fn mode(self) -> u32 {
        let update = match self.update {
            Update::Never => 0,
            Update::Before => 2,
            Update::After => 3,
        };
        8 | u32::from(self.ptrb) << 2 | update
    }

    #[inline]
    fn from_mode(mode: u32) -> Option<Self> {
        let update = [Update::Never, Update::Never, Update::Before, Update::After][mode as usize & 3];
        (mode & 8 != 0).then_some(Self { ptrb: mode & 4 != 0, update, index: 0 })
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = if self.ptrb { "ptrb" } else { "ptra" };
        let step = if self.index < 0 { "--" } else { "++" };
        match self.update {
            Update::Never => return write!(out, "{name}[{}]", self.index),
            Update::Before => write!(out, "{step}{name}")?,
            Update::After => write!(out, "{name}{step}")?,
        }
        match self.index.unsigned_abs() {
            1 => Ok(()),
            items => write!(out, "[{items}]"),
        }
    }
}
