//! How long the ROM's interpreter takes, in agreement with the real one run on the simulator.
//!
//! Every bytecode begins by reading its opcode in the cog's hub window, so it lasts a whole number of rounds of the
//! hub. Figures count from that read; they are rounds, unless their name says clocks.

use crate::bytecode::{self as op, Math};

const ROUND_CLOCKS: u64 = 16;

pub const fn clocks(rounds: u64) -> u64 {
    rounds * ROUND_CLOCKS
}

/// From the cog's first hub window after loading to its first opcode.
pub const STARTUP: u64 = 11;
/// From a push to the next opcode.
pub const PUSH: u64 = 2;
/// A branch's offset in two bytes, and not one.
pub const LONG_OFFSET: u64 = 1;
/// Each frame that an ABORT passes through.
pub const UNWIND: u64 = 5;
/// A LOOKUP item that matches.
pub const FOUND: u64 = 2;
pub const STRING_SIZE_BYTE: u64 = 3;
pub const STRING_COMPARE_BYTE: u64 = 4;
/// Each item of a fill or a move.
pub const BLOCK_ITEM: u64 = 2;
/// The first method's return comes to the ROM's code for stopping the cog.
pub const FINAL_STOP: u64 = 20;
/// [`op::PREPARE_COG`] moves arguments byte by byte, after this delay.
pub const PREPARE_ARGUMENTS: u64 = 5;

/// For an opcode below the registers': up to what others can see of it, or else all of its shortest course.
pub const fn of(opcode: u8) -> u64 {
    match opcode {
        op::ANCHOR..op::JUMP => 12,
        op::JUMP => 11,
        op::CALL => 12,
        op::CALL_CHILD => 17,
        op::CALL_INDEXED_CHILD => 19,
        op::LOOP_START..=op::JUMP_UNLESS_ZERO => 12,
        op::CASE_DONE => 9,
        op::CASE_VALUE => 21,
        op::CASE_RANGE => 22,
        op::LOOKUP_DONE => 8,
        op::LOOKUP..op::DROP => 17 + (opcode & op::LOOKUP_RANGE != 0) as u64,
        op::DROP => 7,
        op::PREPARE_COG => 1005,
        op::STRING_SIZE => 12,
        op::STRING_COMPARE => 15,
        op::FILL..op::MOVE => 13,
        op::MOVE..op::CLOCK_SET => 14,
        op::CLOCK_SET..=op::LOCK_RETURN => 7,
        op::COG_START..op::ABORT if opcode & !op::DROPS_RESULT == op::COG_START => 11,
        op::COG_START..op::ABORT => 7,
        op::ABORT..=0x33 => 13 + (opcode & op::WITH_VALUE) as u64,
        0x34..op::MASK => 8,
        op::MASK => 11,
        _ => 9 + 2 * (opcode & 3) as u64,
    }
}

/// A fill or a move of nothing.
pub const EMPTY_BLOCK: u64 = 9;

/// What follows a hub operation.
pub const fn after_operation(opcode: u8) -> u64 {
    match opcode {
        op::CLOCK_SET | op::COG_START..=op::LOCK_CLEAR => 4,
        op::COG_STOP | op::LOCK_RETURN => 2,
        _ if opcode == op::LOCK_CLEAR | op::DROPS_RESULT => 2,
        _ => 3,
    }
}

/// The clocks before a wait begins, and those after it ends.
pub const fn around_wait_clocks(opcode: u8) -> (u64, u64) {
    match opcode {
        op::WAIT_PINS_EQUAL => (136, 12),
        op::WAIT_PINS_DIFFER => (140, 8),
        op::WAIT_COUNTER => (116, 8),
        _ => (108, 8),
    }
}

/// From the start of an operator, whether it stands alone or changes a variable, to the push of its result.
pub fn math(math: Math, right: u32) -> u64 {
    use Math::*;
    match math {
        Negate | BitNot | Absolute | Decode => 9,
        Less | Greater | Differs | Equal | LessOrEqual | GreaterOrEqual => 10,
        Encode => 9 + u64::from(right.leading_zeros() + 1 - u32::from(right == 0)) / 2,
        SquareRoot => 49,
        Divide | Remainder if right != 0 => 38 + u64::from((right as i32).unsigned_abs().leading_zeros() + 3) / 4,
        Multiply | MultiplyHigh | Divide | Remainder => 46,
        _ => 11,
    }
}

/// The clocks that it takes to work out where a variable is.
pub mod locate_clocks {
    pub const SHORT_VARIABLE: u64 = 76;
    pub const FROM_STACK: u64 = 140;
    pub const FROM_BASE: u64 = 192;
    pub const INDEX: u64 = 16;
    pub const LONG_OFFSET: u64 = 12;
    pub const REGISTER: u64 = 120;
    pub const SPECIAL_REGISTER: u64 = 140;
    pub const REGISTER_BIT: u64 = 196;
    pub const REGISTER_RANGE: u64 = 220;
}

/// From there, the clocks to the next step, which then waits for the hub if it needs it.
pub mod access_clocks {
    pub const READ: u64 = 20;
    pub const POP_VALUE: u64 = 28;
    pub const PUSH_ADDRESS: u64 = 40;
    pub const FETCH_MODIFIER: u64 = 44;
    /// From popping the value to starting to write it.
    pub const VALUE_TO_WRITE: u64 = 16;
    /// From the modifier to starting to read the variable.
    pub const MODIFIER_TO_READ: u64 = 48;
    /// From the modifier that only writes to starting to.
    pub const MODIFIER_TO_WRITE: u64 = 76;
    /// From starting a read or a write to the access itself.
    pub const MEMORY: u64 = 4;
    pub const REGISTER_READ: u64 = 12;
    pub const REGISTER_WRITE: u64 = 48;
    /// From the access to the push, or to the next opcode.
    pub const AFTER_READ: u64 = 12;
    pub const AFTER_REGISTER_READ: u64 = 20;
    pub const AFTER_WRITE: u64 = 12;
}

/// The clocks from pushing a variable's old value to starting to write its new one.
pub mod modify_clocks {
    /// Besides [`super::math`].
    pub const MATH: u64 = 40;
    pub const STEP_BEFORE: u64 = 100;
    pub const STEP_AFTER: u64 = 96;
    pub const EXTEND: u64 = 116;
    pub const SET: u64 = 100;
    pub const RANDOM: u64 = 628;
    pub const LOOP: u64 = 244;
    pub const LOOP_LONG_OFFSET: u64 = 12;
}
