//! Operands as numbers, and the ways in which they may not fit an instruction.

use std::fmt;

/// The D or S operand of an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    None,
    Register(u16),
    /// `#n`: nine bits, or as many as the P2's address, augment and MODCZ forms hold.
    Immediate(u32),
    /// The P2's `##n`, which costs an AUGD or AUGS before the instruction.
    Augmented(u32),
    /// A P2 branch target, counted in bytes from the next instruction (four to a register in cog RAM and LUT).
    Relative(i32),
}

impl Operand {
    /// The shortest P2 operand for a number.
    pub const fn constant(value: u32) -> Self {
        if value < 512 { Self::Immediate(value) } else { Self::Augmented(value) }
    }

    /// The shortest P2 operand for a hub or LUT address: there, immediates above 255 mean PTRA or PTRB.
    pub const fn address(address: u32) -> Self {
        if address < 256 { Self::Immediate(address) } else { Self::Augmented(address) }
    }

    /// The operand that a nine-bit field and its immediate bit stand for.
    pub(crate) const fn from_field(field: u32, immediate: bool) -> Self {
        if immediate { Self::Immediate(field & 511) } else { Self::Register((field & 511) as u16) }
    }

    /// The nine-bit field of a register.
    pub(crate) fn register_field(self) -> Result<u32, EncodeError> {
        match self {
            Self::Register(register) => fit(register.into(), 511),
            _ => Err(EncodeError::WrongOperand),
        }
    }

    /// The value of an immediate that may be at most `limit`.
    pub(crate) fn immediate_field(self, limit: u32) -> Result<u32, EncodeError> {
        match self {
            Self::Immediate(value) => fit(value, limit),
            _ => Err(EncodeError::WrongOperand),
        }
    }

    /// The nine-bit field of a register or an immediate, and its immediate bit.
    pub(crate) fn field(self) -> Result<(u32, u32), EncodeError> {
        match self {
            Self::Register(_) => Ok((self.register_field()?, 0)),
            _ => Ok((self.immediate_field(511)?, 1)),
        }
    }

    /// Assembly text, given the chip's names for registers.
    pub(crate) fn text(self, register_name: fn(u16) -> Option<&'static str>) -> String {
        match self {
            Self::None => String::new(),
            Self::Register(number) => register_name(number).map_or_else(|| format!("${number:03x}"), str::to_owned),
            Self::Immediate(value @ 0..10) => format!("#{value}"),
            Self::Immediate(value) => format!("#${value:x}"),
            Self::Augmented(value) => format!("##${value:x}"),
            Self::Relative(bytes) => format!("#${:+}", i64::from(bytes) + 4),
        }
    }
}

pub(crate) fn fit(value: u32, limit: u32) -> Result<u32, EncodeError> {
    if value <= limit { Ok(value) } else { Err(EncodeError::OutOfRange { value, limit }) }
}

/// Why an instruction has no encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EncodeError {
    /// An operand is of a kind that the form does not take.
    WrongOperand,
    OutOfRange {
        value: u32,
        limit: u32,
    },
    /// A relative target is too far, or not a whole number of instructions away.
    OutOfReach {
        bytes: i32,
    },
    /// The instruction does not take these flag effects, or needs some.
    WrongFlags,
}

impl fmt::Display for EncodeError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WrongOperand => write!(out, "the instruction does not take this kind of operand"),
            Self::OutOfRange { value, limit } => write!(out, "the operand {value} is out of range (0 to {limit})"),
            Self::OutOfReach { bytes } => write!(out, "a target {bytes} bytes away is out of reach"),
            Self::WrongFlags => write!(out, "the instruction does not take these flag effects"),
        }
    }
}

impl std::error::Error for EncodeError {}
