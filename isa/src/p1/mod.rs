//! The Propeller 1's instruction set. A long is `oooooo zcri cccc ddddddddd sssssssss`.

mod table;

pub use table::Opcode;

use crate::table::{data_line, layout};
use crate::{Clocks, Condition, Effects, EncodeError, Flags, Operand};

const WRITE_Z: u32 = 1 << 25;
const WRITE_C: u32 = 1 << 24;
const WRITE_RESULT: u32 = 1 << 23;
const IMMEDIATE: u32 = 1 << 22;

/// The special registers.
pub mod register {
    /// The first special register; those below are the program's.
    pub const PAR: u16 = 0x1f0;
    pub const CNT: u16 = 0x1f1;
    pub const INA: u16 = 0x1f2;
    pub const INB: u16 = 0x1f3;
    pub const OUTA: u16 = 0x1f4;
    pub const OUTB: u16 = 0x1f5;
    pub const DIRA: u16 = 0x1f6;
    pub const DIRB: u16 = 0x1f7;
    pub const CTRA: u16 = 0x1f8;
    pub const CTRB: u16 = 0x1f9;
    pub const FRQA: u16 = 0x1fa;
    pub const FRQB: u16 = 0x1fb;
    pub const PHSA: u16 = 0x1fc;
    pub const PHSB: u16 = 0x1fd;
    pub const VCFG: u16 = 0x1fe;
    pub const VSCL: u16 = 0x1ff;

    const NAMES: [&str; 16] = [
        "par", "cnt", "ina", "inb", "outa", "outb", "dira", "dirb", "ctra", "ctrb", "frqa", "frqb", "phsa", "phsb",
        "vcfg", "vscl",
    ];

    /// The special register called `name`, in any letter case.
    pub fn named(name: &str) -> Option<u16> {
        (PAR..).zip(NAMES).find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(number, _)| number)
    }

    pub fn name(number: u16) -> Option<&'static str> {
        NAMES.get(usize::from(number.checked_sub(PAR)?)).copied()
    }
}

/// The condition called `name` (`if_z`), in any letter case.
pub fn condition_named(name: &str) -> Option<Condition> {
    Condition::named(name)
}

/// The operands that an opcode takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Bare,
    /// `D`
    D,
    /// `{#}S`
    S,
    /// `D, {#}S`
    DS,
    /// `#label`, with D the register of `label_ret`.
    Call,
}

/// A row of the instruction table.
#[derive(Debug)]
pub struct Info {
    pub mnemonic: &'static str,
    /// The encoding with no condition, flag effects or operands.
    pub bits: u32,
    pub form: Form,
    /// DJNZ, TJNZ and TJZ take the most when they do not branch.
    pub clocks: Clocks,
    pub effects: Effects,
}

impl Info {
    const fn new(mnemonic: &'static str, bits: u32, form: Form, least: u8, most: u8, effects: Effects) -> Self {
        let effects = if matches!(form, Form::S | Form::DS) { effects.union(Effects::READS_S) } else { effects };
        Self { mnemonic, bits, form, clocks: Clocks { least, most }, effects }
    }

    /// Whether D is written when neither `wr` nor `nr` is given.
    pub const fn writes_result(&self) -> bool {
        self.bits & WRITE_RESULT != 0
    }

    /// Whether some choice of operands and effects gives `long`.
    fn spells(&self, long: u32) -> bool {
        let fixed = match self.form {
            Form::D => IMMEDIATE | 511,
            Form::S => 511 << 9,
            _ => 0,
        };
        (long ^ self.bits) & (0xfc00_0000 | fixed) == 0 && !self.effects.contains(Effects::ALIAS)
    }
}

/// One instruction with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub condition: Condition,
    pub opcode: Opcode,
    pub d: Operand,
    pub s: Operand,
    pub flags: Flags,
    pub write_result: bool,
}

impl Instruction {
    /// An unconditional instruction with its default effects.
    pub const fn new(opcode: Opcode, d: Operand, s: Operand) -> Self {
        let write_result = opcode.info().writes_result();
        Self { condition: Condition::ALWAYS, opcode, d, s, flags: Flags::NONE, write_result }
    }

    pub const fn when(self, condition: Condition) -> Self {
        Self { condition, ..self }
    }

    pub const fn writing(self, flags: Flags) -> Self {
        Self { flags, ..self }
    }

    /// The long. NOP is all zeroes, whatever its condition.
    pub fn encode(&self) -> Result<u32, EncodeError> {
        if self.opcode == Opcode::Nop {
            return Ok(0);
        }
        let info = self.opcode.info();
        let d = match (info.form, self.d) {
            (Form::Bare | Form::S, Operand::None) => 0,
            (Form::Bare | Form::S, _) => return Err(EncodeError::WrongOperand),
            (_, d) => d.register_field()?,
        };
        let (s, immediate) = match (info.form, self.s) {
            (Form::Bare | Form::D, Operand::None) => (0, 0),
            (Form::Bare | Form::D, _) => return Err(EncodeError::WrongOperand),
            (Form::Call, s) => (s.immediate_field(511)?, 1),
            (_, s) => s.field()?,
        };
        let effects = (u32::from(self.flags.z) * WRITE_Z)
            | (u32::from(self.flags.c) * WRITE_C)
            | (u32::from(self.write_result) * WRITE_RESULT);
        Ok(info.bits & !WRITE_RESULT | effects | (immediate * IMMEDIATE) | self.condition.bits() << 18 | d << 9 | s)
    }

    /// The instruction that encodes as `long`. Every long is one.
    pub fn decode(long: u32) -> Self {
        let write_result = long & WRITE_RESULT != 0;
        let spellings = Opcode::ALL.iter().copied().filter(|opcode| opcode.info().spells(long));
        // RDLONG and WRLONG, or SUB and CMP, differ only in whether they write by default.
        let best = spellings.min_by_key(|opcode| opcode.info().writes_result() != write_result);
        let opcode = best.filter(|_| long != 0).unwrap_or(Opcode::Nop);
        let form = opcode.info().form;
        let operand = |present, field, immediate| match present {
            true => Operand::from_field(field, immediate),
            false => Operand::None,
        };
        Self {
            condition: if long == 0 { Condition::ALWAYS } else { Condition::from_bits(long >> 18) },
            opcode,
            d: operand(matches!(form, Form::D | Form::DS), long >> 9, false),
            s: operand(matches!(form, Form::S | Form::DS), long, long & IMMEDIATE != 0),
            flags: Flags { c: long & WRITE_C != 0, z: long & WRITE_Z != 0 },
            write_result,
        }
    }

    /// A line of assembly in which the operands are written `d` and `s` (with any `#`).
    pub fn text_with(&self, d: &str, s: &str) -> String {
        let info = self.opcode.info();
        let operands: &[&str] = match info.form {
            Form::Bare => &[],
            Form::D => &[d],
            Form::S | Form::Call => &[s],
            Form::DS => &[d, s],
        };
        let result = if self.write_result { "wr" } else { "nr" };
        let effects = [(self.flags.c, "wc"), (self.flags.z, "wz"), (self.write_result != info.writes_result(), result)];
        let effects: Vec<_> = effects.iter().filter(|(given, _)| *given).map(|&(_, name)| name).collect();
        layout(self.condition.prefix(), info.mnemonic, operands, &effects.join(", "))
    }
}

/// A line that the official assembler turns back into `long`.
pub fn disassemble(long: u32) -> String {
    let instruction = Instruction::decode(long);
    // The official assembler refuses to write to PAR, CNT, INA and INB.
    let read_only = matches!(instruction.d, Operand::Register(register::PAR..=register::INB));
    if instruction.opcode.effects().contains(Effects::RESERVED) || (read_only && instruction.write_result) {
        return data_line(long);
    }
    instruction.text_with(&instruction.d.text(register::name), &instruction.s.text(register::name))
}
