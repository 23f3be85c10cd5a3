//! The Propeller 2's instruction set (Rev B and C). A long is `eeee ooooooo czi ddddddddd sssssssss`.

mod encoding;
mod form;
mod names;
mod pointer;
mod table;
mod text;

pub use encoding::Instruction;
pub use form::{Combine, FlagRule, Form, Info};
pub use names::{condition_named, flag_effect_named, flag_value_named, register};
pub use pointer::{Pointer, Update};
pub use table::Opcode;
pub use text::disassemble;

/// Program addresses from here up are in hub RAM and count bytes; those below are registers, then the LUT.
pub const HUB_EXECUTION_START: u32 = 0x400;

/// The program address of the first long of the LUT.
pub const LUT_START: u32 = 0x200;
