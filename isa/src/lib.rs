//! The instruction sets of both chips, each stated once in a table ([`p1::Opcode`], [`p2::Opcode`]).
//!
//! The assembler, the backends, the listings and the simulator all take encodings, effects and clocks from here.
//! This crate knows nothing of symbols or source text: operands are numbers.

pub mod bytecode;
pub mod bytecode_timing;
mod chip;
mod condition;
mod effects;
mod operand;
pub mod p1;
pub mod p2;
mod table;

pub use chip::Chip;
pub use condition::{Condition, Flags};
pub use effects::{Clocks, Effects};
pub use operand::{EncodeError, Operand};
