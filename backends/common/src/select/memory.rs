//! Loads, stores and short block operations.

use propfan_ir::{Constant, Op, Value, Width};

use super::Selector;
use crate::mir::{Opcode, Operand, Reg};

const READS: [Opcode; 3] = [Opcode::Rdbyte, Opcode::Rdword, Opcode::Rdlong];
const WRITES: [Opcode; 3] = [Opcode::Wrbyte, Opcode::Wrword, Opcode::Wrlong];

impl Selector<'_> {
    fn address(&mut self, value: Value) -> Operand {
        match self.source.as_constant(value) {
            Some(Constant::Slot { slot, offset }) if self.is_plain_address(offset) => {
                Operand::Frame(self.slot_offsets[slot].wrapping_add(offset))
            }
            _ => self.operand(value),
        }
    }

    pub(super) fn load(&mut self, width: Width, result: Reg, address: Value) {
        let address = self.address(address);
        self.op(READS[width as usize], result, address);
    }

    pub(super) fn store(&mut self, width: Width, address: Value, value: Value) {
        let (value, address) = (self.operand(value), self.address(address));
        let value = value.as_int().map_or(value, |number| (number & width.mask() as i32).into());
        self.op(WRITES[width as usize], value, address);
    }

    /// Spells out a fill or a move of a few elements. Returns false for any other.
    pub fn short_block(&mut self, op: Op, args: &[Value]) -> bool {
        let most = if self.is_hot() { 4 } else { 2 };
        let Some(count) = self.source.as_int(args[2]).filter(|&count| count <= most) else { return false };
        let (Op::Fill(access) | Op::Move(access)) = op else { return false };
        let (width, second) = (access.width, self.operand(args[1]));
        let mut values = vec![second; count.max(0) as usize];
        // All is read before anything is written, so the blocks may overlap.
        if matches!(op, Op::Move(_)) {
            let cursor = self.copy(second);
            for value in &mut values {
                *value = self.temporary().into();
                self.op(READS[width as usize], *value, cursor);
                self.op(Opcode::Add, cursor, width.bytes() as i32);
            }
        }
        let destination = self.operand(args[0]);
        let cursor = self.copy(destination);
        for value in values {
            self.op(WRITES[width as usize], value, cursor);
            self.op(Opcode::Add, cursor, width.bytes() as i32);
        }
        true
    }
}
