//! The upper half of the address space. Only its tables are built in, computed from the manual's formulas.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

pub(super) const START: usize = 0x8000;
pub(super) const SIZE: usize = 0x8000;
/// Logarithms, antilogarithms and sines.
const TABLES: Range<usize> = 0xc000..0xf004;
/// The last byte, which CHIPVER reads.
const VERSION: u8 = 1;

pub(super) fn is_built_in(address: usize) -> bool {
    TABLES.contains(&address) || address == START + SIZE - 1
}

pub(super) fn built_in() -> Vec<u8> {
    let steps = |count: u32| (0..count).map(|step| f64::from(step) / 2048.0);
    let logarithms = steps(2048).map(|x| (1.0 + x).log2() * 65536.0);
    let antilogarithms = steps(2048).map(|x| (x.exp2() - 1.0) * 65536.0);
    let sines = steps(2049).map(|x| (x * FRAC_PI_2).sin() * 65535.0);
    let mut rom = vec![0; TABLES.start - START];
    rom.extend(logarithms.chain(antilogarithms).chain(sines).flat_map(|value| (value.round() as u16).to_le_bytes()));
    rom.resize(SIZE - 1, 0);
    rom.push(VERSION);
    rom
}

/// The instruction that a cog makes of a long of ROM, whose bits are stored in another order.
pub(super) fn unscramble(long: u32) -> u32 {
    /// Where each bit of the instruction is stored, from bit 0 up.
    const STORED_AT: [u8; 32] = [
        10, 26, 24, 29, 27, 13, 22, 28, 2, 25, 18, 9, 5, 16, 31, 23, 1, 30, 14, 0, 11, 8, 15, 20, 17, 4, 19, 6, 12, 21,
        7, 3,
    ];
    STORED_AT.iter().enumerate().map(|(bit, stored)| (long >> stored & 1) << bit).sum()
}
