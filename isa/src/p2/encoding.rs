//! P2 instructions to longs and back.

use super::{Form, Opcode, register};
use crate::operand::fit;
use crate::{Condition, Effects, EncodeError, Flags, Operand};

const RELATIVE: u32 = 1 << 20;
const ADDRESS: u32 = RELATIVE - 1;

/// One instruction with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub condition: Condition,
    pub opcode: Opcode,
    pub d: Operand,
    pub s: Operand,
    /// The nibble, byte or word number of [`Form::DSIndex`].
    pub index: u8,
    pub flags: Flags,
}

impl Opcode {
    /// The opcode of `long`, if it is an instruction. Never an alias.
    pub fn of(long: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|opcode| {
            let info = opcode.info();
            long & info.mask == info.bits
                && info.flags.allows(info.flags.flags_of(long))
                && !info.effects.contains(Effects::ALIAS)
        })
    }
}

impl Instruction {
    /// An unconditional instruction that writes no flags.
    pub const fn new(opcode: Opcode, d: Operand, s: Operand) -> Self {
        Self { condition: Condition::ALWAYS, opcode, d, s, index: 0, flags: Flags::NONE }
    }

    pub const fn when(self, condition: Condition) -> Self {
        Self { condition, ..self }
    }

    pub const fn writing(self, flags: Flags) -> Self {
        Self { flags, ..self }
    }

    /// How many longs [`Self::encode_into`] appends.
    pub fn longs(&self) -> usize {
        1 + self.prefixes().count()
    }

    /// Appends the AUGD and AUGS that augmented operands need, then the instruction.
    pub fn encode_into(&self, longs: &mut Vec<u32>) -> Result<(), EncodeError> {
        let long = self.encode()?;
        longs.extend(self.prefixes());
        longs.push(long);
        Ok(())
    }

    fn prefixes(&self) -> impl Iterator<Item = u32> {
        let condition = if self.condition == Condition::RET { Condition::ALWAYS } else { self.condition };
        [(Opcode::Augd, self.d), (Opcode::Augs, self.s)].into_iter().filter_map(move |prefix| match prefix {
            (opcode, Operand::Augmented(value)) => Some(condition.bits() << 28 | opcode.info().bits | value >> 9),
            _ => None,
        })
    }

    /// The instruction's own long, which holds only the low nine bits of an augmented operand.
    /// NOP is all zeroes, whatever its condition.
    pub fn encode(&self) -> Result<u32, EncodeError> {
        let info = self.opcode.info();
        if !info.flags.allows(self.flags) {
            return Err(EncodeError::WrongFlags);
        }
        if info.form.has_d() == (self.d == Operand::None) || info.form.has_s() == (self.s == Operand::None) {
            return Err(EncodeError::WrongOperand);
        }
        let index = match info.form {
            Form::DSIndex(count) => fit(self.index.into(), u32::from(count) - 1)?,
            _ => 0,
        };
        let condition = if self.opcode == Opcode::Nop { 0 } else { self.condition.bits() };
        let flags = u32::from(self.flags.c) << 20 | u32::from(self.flags.z) << 19;
        Ok(condition << 28 | info.bits | flags | index << 19 | d_bits(info.form, self.d)? | s_bits(info.form, self.s)?)
    }

    /// The instruction that encodes as `long`, if there is one.
    pub fn decode(long: u32) -> Option<Self> {
        let opcode = Opcode::of(long)?;
        let info = opcode.info();
        let d = match info.form {
            form if !form.has_d() => Operand::None,
            Form::RegisterAddress => Operand::Register(register::PA + (long >> 21 & 3) as u16),
            Form::ModCZ => Operand::Immediate(long >> 13 & 15),
            form => Operand::from_field(long >> 9, long & form.immediate_d_bit() != 0),
        };
        let immediate = long & 1 << 18 != 0;
        let s = match info.form {
            form if !form.has_s() => Operand::None,
            Form::Address | Form::RegisterAddress if long & RELATIVE != 0 => {
                Operand::Relative((long << 12) as i32 >> 12)
            }
            Form::Address | Form::RegisterAddress => Operand::Immediate(long & ADDRESS),
            Form::Augment => Operand::Immediate(long << 9),
            Form::ModCZ => Operand::Immediate(long >> 9 & 15),
            form if form.has_target() && immediate => Operand::Relative((long << 23) as i32 >> 21),
            _ => Operand::from_field(long, immediate),
        };
        let index = match info.form {
            Form::DSIndex(count) => (long >> 19) as u8 & (count - 1),
            _ => 0,
        };
        let condition = if long == 0 { Condition::ALWAYS } else { Condition::from_bits(long >> 28) };
        Some(Self { condition, opcode, d, s, index, flags: info.flags.flags_of(long) })
    }
}

fn low_field(operand: Operand) -> Result<(u32, u32), EncodeError> {
    match operand {
        Operand::Augmented(value) => Ok((value & 511, 1)),
        _ => operand.field(),
    }
}

fn d_bits(form: Form, d: Operand) -> Result<u32, EncodeError> {
    match (form, d) {
        (_, Operand::None) => Ok(0),
        (Form::DTwice, _) => Ok(d.register_field()? * 0x201),
        (Form::RegisterAddress, Operand::Register(number @ register::PA..=register::PTRB)) => {
            Ok(u32::from(number - register::PA) << 21)
        }
        (Form::RegisterAddress, _) => Err(EncodeError::WrongOperand),
        (Form::ModCZ | Form::ModC, _) => Ok(d.immediate_field(15)? << 13),
        _ if form.immediate_d_bit() == 0 => Ok(d.register_field()? << 9),
        _ => low_field(d).map(|(field, immediate)| field << 9 | (immediate * form.immediate_d_bit())),
    }
}

fn s_bits(form: Form, s: Operand) -> Result<u32, EncodeError> {
    match (form, s) {
        (_, Operand::None) => Ok(0),
        (Form::Address | Form::RegisterAddress, Operand::Relative(bytes)) => match bytes.unsigned_abs() {
            // The program counter has twenty bits and wraps, so every address is in reach.
            0..=ADDRESS => Ok(RELATIVE | bytes as u32 & ADDRESS),
            _ => Err(EncodeError::OutOfReach { bytes }),
        },
        (Form::Address | Form::RegisterAddress, _) => s.immediate_field(ADDRESS),
        (Form::Augment, _) => Ok(s.immediate_field(u32::MAX)? >> 9),
        (Form::ModCZ | Form::ModZ, _) => Ok(s.immediate_field(15)? << 9),
        (_, Operand::Relative(bytes)) if form.has_target() => match bytes {
            -1024..1024 if bytes % 4 == 0 => Ok(1 << 18 | (bytes / 4) as u32 & 511),
            _ => Err(EncodeError::OutOfReach { bytes }),
        },
        _ => low_field(s).map(|(field, immediate)| immediate << 18 | field),
    }
}
