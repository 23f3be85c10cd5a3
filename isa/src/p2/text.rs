//! P2 instructions as assembly text.

use super::names::{FLAG_EFFECTS, FLAG_VALUES};
use super::{Form, HUB_EXECUTION_START, Instruction, Opcode, Pointer, register};
use crate::table::{data_line, layout};
use crate::{Condition, Flags, Operand};

impl Instruction {
    /// A line of assembly in which the operands are written `d` and `s` (with any `#`).
    pub fn text_with(&self, d: &str, s: &str) -> String {
        let info = self.opcode.info();
        let index = format!("#{}", self.index);
        let operands =
            [(info.form.has_d(), d), (info.form.has_s(), s), (matches!(info.form, Form::DSIndex(_)), &index)];
        let operands: Vec<_> = operands.iter().filter(|(present, _)| *present).map(|&(_, text)| text).collect();
        let effect = FLAG_EFFECTS.iter().find(|(_, effect)| *effect == (self.flags, info.flags.combine()));
        let condition = if self.condition == Condition::RET { "_ret_" } else { self.condition.prefix() };
        layout(condition, info.mnemonic, &operands, effect.map_or("", |&(name, _)| name))
    }

    /// The text for an instruction at `address`, if the assembler would choose this very encoding for it.
    fn text_at(&self, address: u32) -> Option<String> {
        let form = self.opcode.info().form;
        let d = match self.d {
            Operand::Immediate(table) if form == Form::ModCZ => FLAG_VALUES[table as usize].0.to_owned(),
            d => d.text(register::name),
        };
        let s = match self.s {
            Operand::Relative(bytes) => format!("#${:x}", self.relative_target(address, bytes)?),
            Operand::Immediate(table) if form == Form::ModCZ => FLAG_VALUES[table as usize].0.to_owned(),
            Operand::Immediate(target) if matches!(form, Form::Address | Form::RegisterAddress) => {
                format!("#\\${target:x}")
            }
            Operand::Immediate(field @ 256..) if form.has_pointer() => Pointer::from_field(field)?.to_string(),
            // By name, PTRA would be taken for a pointer expression.
            Operand::Register(number @ register::PTRA..=register::PTRB) if form.has_pointer() => format!("${number:x}"),
            s => s.text(register::name),
        };
        Some(self.text_with(&d, &s))
    }

    fn relative_target(&self, address: u32, bytes: i32) -> Option<u32> {
        let in_hub = address >= HUB_EXECUTION_START;
        // The official assembler picks between the two encodings of CALLD, allowing neither a flag effect, and between
        // LOC's two kinds of address.
        let names_pointer = matches!(self.d, Operand::Register(register::PA..=register::PTRB));
        let chooses = matches!(self.opcode, Opcode::Loc | Opcode::CalldAddress)
            || (self.opcode == Opcode::Calld && (names_pointer || self.flags != Flags::NONE));
        if chooses || (!in_hub && bytes % 4 != 0) {
            return None;
        }
        let target = address.checked_add_signed(if in_hub { 4 + bytes } else { 1 + bytes / 4 })?;
        (in_hub == (target >= HUB_EXECUTION_START) && target < 1 << 20).then_some(target)
    }
}

/// A line that the official assembler turns back into `long` at `address`: a cog, LUT or hub program address.
pub fn disassemble(long: u32, address: u32) -> String {
    let Some(instruction) = Instruction::decode(long) else { return data_line(long) };
    match instruction.text_at(address) {
        // PNut-TS makes an unconditional AUGD of either, when they are spelt out.
        Some(text) if instruction.opcode.info().form == Form::Augment => {
            format!("{} ' {}", data_line(long), text.trim())
        }
        text => text.unwrap_or_else(|| data_line(long)),
    }
}
