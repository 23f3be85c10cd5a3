//! The cog's own registers: pins, counters and, on the P2, those that belong to the program.

use propfan_ir::{BinaryOp, Chip, Function, Op, UnaryOp, Value};
use propfan_isa::{Condition, p1, p2};

use super::Selector;
use crate::mir::{Inst, Opcode, Operand, Reg};

/// The lowest register that `address` can name, as far as its last few operations show.
pub fn lowest_register(function: &Function, address: Value) -> i32 {
    let known = |value| function.as_int(value);
    let small = |value| {
        function.definition(value).is_some_and(|inst| {
            inst.op == Op::Binary(BinaryOp::And) && known(inst.args[1]).is_some_and(|mask| (0..16).contains(&mask))
        })
    };
    match function.definition(address).map(|inst| (inst.op, &inst.args[..])) {
        Some((Op::Binary(BinaryOp::Or), &[_, bits])) => known(bits).unwrap_or(0) & 511,
        Some((Op::Binary(BinaryOp::Add), &[index, base])) if small(index) => known(base).unwrap_or(0) & 511,
        Some((Op::Select, &[_, a, b])) => known(a).unwrap_or(0).min(known(b).unwrap_or(0)) & 511,
        _ => known(address).unwrap_or(0) & 511,
    }
}

impl Selector<'_> {
    pub(super) fn special_register(&mut self, op: Op, args: &[Value], results: &[Reg]) {
        let known = self.source.as_int(args[0]).map(|address| address as u16 & 511);
        // As a destination, the P1's counter phases and inputs are shadow registers that hold stale values.
        // There is no port B, so INB is a register like any other.
        let has_shadow = |address| {
            self.chip() == Chip::P1
                && matches!(address, p1::register::PAR..=p1::register::INA | p1::register::PHSA | p1::register::PHSB)
        };
        match known.filter(|&address| !has_shadow(address)) {
            Some(address) if op != Op::ReadRegister => self.change(op, Operand::Fixed(address), &args[1..]),
            None if self.chip() == Chip::P2 => self.computed_register(op, args, results),
            _ => {
                let address = self.operand(args[0]);
                let value = results.first().copied().unwrap_or_else(|| self.temporary());
                let (read, write) = self.target.register_routines();
                match known {
                    _ if op == Op::WriteRegister => {}
                    Some(known) => self.op(Opcode::Mov, value, Operand::Fixed(known)),
                    None => self.call_routine(&read, &[address], &[value]),
                }
                if op != Op::ReadRegister {
                    self.change(op, value.into(), &args[1..]);
                    match known {
                        Some(p1::register::PAR..=p1::register::INA) => {}
                        Some(known) => self.op(Opcode::Mov, Operand::Fixed(known), value),
                        None => self.call_routine(&write, &[address, value.into()], &[]),
                    }
                }
            }
        }
    }

    /// The P2's ALTS and ALTD put a register's number into the next instruction.
    fn computed_register(&mut self, op: Op, args: &[Value], results: &[Reg]) {
        let operands = self.operands(args);
        let address = self.in_register(operands[0]);
        let read =
            |to: Reg| Inst::new(Opcode::Mov, to, Operand::Fixed(0)).after(Opcode::P2(p2::Opcode::AltsShort), address);
        let (opcode, operand) = match op {
            Op::ReadRegister => return self.emit(read(results[0])),
            Op::WriteRegister => (Opcode::Mov, operands[1]),
            Op::ToggleRegister => (Opcode::Xor, operands[1]),
            _ if operands[2] == 0.into() => (Opcode::Andn, operands[1]),
            _ if operands[2] == (-1).into() => (Opcode::Or, operands[1]),
            _ => {
                let differing = self.temporary();
                self.emit(read(differing));
                self.op(Opcode::Xor, differing, operands[2]);
                self.op(Opcode::And, differing, operands[1]);
                (Opcode::Xor, differing.into())
            }
        };
        // An augmented constant would come between the two.
        let operand = self.in_register(operand);
        self.emit(Inst::new(opcode, Operand::Fixed(0), operand).after(Opcode::P2(p2::Opcode::AltdShort), address));
    }

    /// Changes `register` with a single write.
    fn change(&mut self, op: Op, register: Operand, args: &[Value]) {
        let first = self.operand(args[0]);
        match op {
            Op::WriteRegister => self.op(Opcode::Mov, register, first),
            Op::ToggleRegister => self.op(Opcode::Xor, register, first),
            _ => self.update(register, args[0], first, args[1]),
        }
    }

    fn update(&mut self, register: Operand, mask_value: Value, mask: Operand, bits: Value) {
        let covered = mask.as_int().unwrap_or(-1);
        match self.source.as_int(bits).map(|bits| bits & covered) {
            Some(0) => return self.op(Opcode::Andn, register, mask),
            Some(set) if set == covered => return self.op(Opcode::Or, register, mask),
            _ if bits == mask_value => return self.op(Opcode::Or, register, mask),
            _ => {}
        }
        if let Some(set) = self.all_or_none(mask_value, bits) {
            self.op_when(set, Opcode::Or, register, mask);
            return self.op_when(set.inverse(), Opcode::Andn, register, mask);
        }
        let (differing, bits) = (self.temporary(), self.operand(bits));
        self.three(Opcode::Xor, differing, bits, register);
        self.op(Opcode::And, differing, mask);
        self.op(Opcode::Xor, register, differing);
    }

    /// If the bits under the mask are either all set or all clear, the condition that they are set.
    fn all_or_none(&mut self, mask: Value, bits: Value) -> Option<Condition> {
        let source = self.source;
        if self.is_truth(bits) {
            return Some(self.condition(bits));
        }
        let negated = source.definition(bits).filter(|inst| inst.op == Op::Unary(UnaryOp::Neg));
        if let Some((value, 1)) = negated.and_then(|inst| self.made_with_int(inst.args[0], BinaryOp::And)) {
            return Some(self.low_bit(value));
        }
        let shifted = self.made_by(bits, BinaryOp::Shl).or(self.made_by(bits, BinaryOp::Rol));
        let same_position = match (source.as_int(mask), self.made_by(mask, BinaryOp::Shl)) {
            (Some(1), _) => return Some(self.low_bit(bits)),
            (Some(number), _) if number.count_ones() == 1 => {
                shifted.filter(|&(_, by)| source.as_int(by) == Some(number.trailing_zeros() as i32))
            }
            (_, Some((one, position))) if source.as_int(one) == Some(1) => shifted.filter(|&(_, by)| by == position),
            _ => return None,
        };
        Some(match same_position {
            Some((value, _)) => self.low_bit(value),
            None => self.any_bits(bits, mask),
        })
    }
}
