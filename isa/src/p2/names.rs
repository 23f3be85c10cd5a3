//! The P2's names for registers, conditions and flag effects. All are matched in any letter case.

use super::Combine;
use crate::table::find_name;
use crate::{Condition, Flags};

/// The named registers.
pub mod register {
    /// The first of PR0 to PR7, which Spin2 shares with assembly.
    pub const PR0: u16 = 0x1d8;
    /// The first special register; those below are the program's.
    pub const IJMP3: u16 = 0x1f0;
    pub const IRET3: u16 = 0x1f1;
    pub const IJMP2: u16 = 0x1f2;
    pub const IRET2: u16 = 0x1f3;
    pub const IJMP1: u16 = 0x1f4;
    pub const IRET1: u16 = 0x1f5;
    pub const PA: u16 = 0x1f6;
    pub const PB: u16 = 0x1f7;
    pub const PTRA: u16 = 0x1f8;
    pub const PTRB: u16 = 0x1f9;
    pub const DIRA: u16 = 0x1fa;
    pub const DIRB: u16 = 0x1fb;
    pub const OUTA: u16 = 0x1fc;
    pub const OUTB: u16 = 0x1fd;
    pub const INA: u16 = 0x1fe;
    pub const INB: u16 = 0x1ff;

    const NAMES: [&str; 16] = [
        "ijmp3", "iret3", "ijmp2", "iret2", "ijmp1", "iret1", "pa", "pb", "ptra", "ptrb", "dira", "dirb", "outa",
        "outb", "ina", "inb",
    ];
    const SHARED: [&str; 8] = ["pr0", "pr1", "pr2", "pr3", "pr4", "pr5", "pr6", "pr7"];

    /// The special register, or the one of PR0 to PR7, called `name`.
    pub fn named(name: &str) -> Option<u16> {
        let mut registers = (IJMP3..).zip(NAMES).chain((PR0..).zip(SHARED));
        registers.find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(number, _)| number)
    }

    /// The name of a special register.
    pub fn name(number: u16) -> Option<&'static str> {
        NAMES.get(usize::from(number.checked_sub(IJMP3)?)).copied()
    }
}

/// The names that the P1 lacks.
#[rustfmt::skip]
const CONDITIONS: &[(&str, u32)] = &[
    ("_ret_", 0), ("if_gt", 1), ("if_00", 1), ("if_01", 2), ("if_ge", 3), ("if_0x", 3), ("if_10", 4), ("if_x0", 5),
    ("if_diff", 6), ("if_not_11", 7), ("if_11", 8), ("if_same", 9), ("if_x1", 10), ("if_not_10", 11), ("if_lt", 12),
    ("if_1x", 12), ("if_not_01", 13), ("if_le", 14), ("if_not_00", 14),
    ("if_0000", 0), ("if_0001", 1), ("if_0010", 2), ("if_0011", 3), ("if_0100", 4), ("if_0101", 5), ("if_0110", 6),
    ("if_0111", 7), ("if_1000", 8), ("if_1001", 9), ("if_1010", 10), ("if_1011", 11), ("if_1100", 12),
    ("if_1101", 13), ("if_1110", 14), ("if_1111", 15),
];

/// The operands of MODCZ: the usual name of each truth table, then synonyms.
#[rustfmt::skip]
pub(super) const FLAG_VALUES: &[(&str, u32)] = &[
    ("_clr", 0), ("_nc_and_nz", 1), ("_nc_and_z", 2), ("_nc", 3), ("_c_and_nz", 4), ("_nz", 5), ("_c_ne_z", 6),
    ("_nc_or_nz", 7), ("_c_and_z", 8), ("_c_eq_z", 9), ("_z", 10), ("_nc_or_z", 11), ("_c", 12), ("_c_or_nz", 13),
    ("_c_or_z", 14), ("_set", 15),
    ("_nz_and_nc", 1), ("_gt", 1), ("_z_and_nc", 2), ("_ge", 3), ("_nz_and_c", 4), ("_ne", 5), ("_z_ne_c", 6),
    ("_nz_or_nc", 7), ("_z_and_c", 8), ("_z_eq_c", 9), ("_e", 10), ("_z_or_nc", 11), ("_lt", 12), ("_nz_or_c", 13),
    ("_z_or_c", 14), ("_le", 14),
];

pub(super) const FLAG_EFFECTS: &[(&str, (Flags, Combine))] = &[
    ("wc", (Flags::C, Combine::Set)),
    ("wz", (Flags::Z, Combine::Set)),
    ("wcz", (Flags::CZ, Combine::Set)),
    ("andc", (Flags::C, Combine::And)),
    ("andz", (Flags::Z, Combine::And)),
    ("orc", (Flags::C, Combine::Or)),
    ("orz", (Flags::Z, Combine::Or)),
    ("xorc", (Flags::C, Combine::Xor)),
    ("xorz", (Flags::Z, Combine::Xor)),
];

/// The condition called `name` (`if_z`, `_ret_`).
pub fn condition_named(name: &str) -> Option<Condition> {
    let shared = || Condition::named(name).filter(|&condition| condition != Condition::NEVER);
    find_name(CONDITIONS, name).map(Condition::from_bits).or_else(shared)
}

/// The value of the MODCZ operand called `name` (`_set`, `_c_and_z`).
pub fn flag_value_named(name: &str) -> Option<u32> {
    find_name(FLAG_VALUES, name)
}

/// The flag effect called `name` (`wcz`, `andc`).
pub fn flag_effect_named(name: &str) -> Option<(Flags, Combine)> {
    find_name(FLAG_EFFECTS, name)
}
