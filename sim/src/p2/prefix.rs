//! The instructions that change the next one: ALTx, AUGx, SETQ, SCA and XORO32.

use propfan_isa::p2::Opcode;
use propfan_isa::p2::register::INB;

use super::cog::{Cog, Executed, Operation};
use super::shuffle::xoro32;
use crate::output::Output;

const D_FIELD: u32 = 511 << 9;
const S_FIELD: u32 = 511;

/// A SETQ or SETQ2 that applies to the next instruction.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Setq {
    pub for_lut: bool,
    /// With no ALTx or AUGx in between. Only then does a block move step its pointer by the size of the block.
    pub adjacent: bool,
}

/// What an instruction leaves for the next.
#[derive(Clone, Copy, Default, Hash)]
pub(super) struct Prefix {
    /// The bits of the next long that are replaced, and their replacement.
    mask: u32,
    bits: u32,
    /// Replaces the value of S.
    pub s: Option<u32>,
    /// Replaces the register that gets the result.
    pub result: Option<u16>,
    pub setq: Option<Setq>,
    /// No interrupt may come between the two.
    pub shields: bool,
}

impl Prefix {
    #[inline(always)]
    pub fn alter(&self, long: u32) -> u32 {
        long & !self.mask | self.bits
    }

    fn replace(&mut self, mask: u32, bits: u32) {
        self.mask |= mask;
        self.bits |= bits & mask;
    }
}

impl Cog {
    pub(super) fn prefix_operation(&mut self, operation: &Operation) -> Executed {
        let Operation { opcode, long, d, s, .. } = *operation;
        self.prefix.shields = true;
        match opcode {
            Opcode::Setq | Opcode::Setq2 => {
                self.q = d;
                self.prefix.setq = Some(Setq { for_lut: opcode == Opcode::Setq2, adjacent: true });
                return Ok(Output::NONE);
            }
            Opcode::Sca | Opcode::Scas => {
                let signed = (i32::from(d as i16) * i32::from(s as i16)) >> 14;
                let product = if opcode == Opcode::Sca { ((d & 0xffff) * (s & 0xffff)) >> 16 } else { signed as u32 };
                self.prefix.s = Some(product);
                return Ok(Output::flags(false, product == 0));
            }
            Opcode::Xoro32 => {
                let state;
                (state, self.q) = xoro32(d);
                self.prefix.s = Some(self.q);
                return Ok(Output::signed(state));
            }
            Opcode::Augs => self.augs = Some(long << 9),
            Opcode::Augd => self.augd = Some(long << 9),
            // A silicon erratum: an ALTx with an immediate uses a waiting AUGS, and leaves it waiting.
            _ if operation.s_is_augmented => self.augs = Some(s & !S_FIELD),
            _ => {}
        }
        self.prefix.setq = operation.prefix.setq.map(|setq| Setq { adjacent: false, ..setq });
        Ok(match opcode {
            Opcode::Augs | Opcode::Augd => Output::NONE,
            Opcode::Alti => Output::signed(self.alter_instruction(d, s)),
            _ => {
                self.alter_field(opcode, d, s);
                Output::signed(d.wrapping_add(((s << 14) as i32 >> 23) as u32))
            }
        })
    }

    fn alter_field(&mut self, opcode: Opcode, d: u32, s: u32) {
        // How many low bits of D pick a part of the register, rather than the register.
        let part_bits = match opcode {
            Opcode::Altb => 5,
            Opcode::Altsn | Opcode::Altgn => 3,
            Opcode::Altsb | Opcode::Altgb => 2,
            Opcode::Altsw | Opcode::Altgw => 1,
            _ => 0,
        };
        let register = (d >> part_bits).wrapping_add(s) & 511;
        match opcode {
            Opcode::Altr => self.prefix.result = Some(register as u16),
            Opcode::Alts | Opcode::Altgn | Opcode::Altgb | Opcode::Altgw => self.prefix.replace(S_FIELD, register),
            _ => self.prefix.replace(D_FIELD, register << 9),
        }
        if opcode != Opcode::Altb {
            self.prefix.replace(((1 << part_bits) - 1) << 19, d << 19);
        }
    }

    /// ALTI. `control` is `rrr_ddd_sss_RRR_DDD_SSS`: how far each field of `d` counts, and what is done with it.
    fn alter_instruction(&mut self, d: u32, control: u32) -> u32 {
        match control >> 6 & 7 {
            // Writing INB has no effect.
            0b001 => self.prefix.result = Some(INB),
            0b101 => self.prefix.replace(!0 << 18, d),
            0b100.. => self.prefix.result = Some((d >> 19 & 511) as u16),
            _ => {}
        }
        for (mask, substitute) in [(D_FIELD, 0b100_000), (S_FIELD, 0b100)] {
            if control & substitute != 0 {
                self.prefix.replace(mask, d);
            }
        }
        [(0, control), (9, control >> 3), (19, control >> 6)].into_iter().fold(d, |d, (at, action)| {
            let counted = (511 >> (action >> 9 & 7)) << at;
            let step: u32 = [0, 0, u32::MAX, 1][action as usize & 3];
            d & !counted | d.wrapping_add(step << at) & counted
        })
    }
}
