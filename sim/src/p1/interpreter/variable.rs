//! The bytecodes that read, write and change variables: in hub memory, in registers, or in a register's bits.

use propfan_isa::bytecode::{self as op, Access, Base, Math, modify};
use propfan_isa::p1::register::PAR;

use super::timing::{self, access_clocks, locate_clocks, modify_clocks};
use super::{Machine, Pointer, Stage, math};
use crate::p1::hub::Size;

#[derive(Clone, Copy, Hash)]
pub enum Variable {
    Memory { size: Size, address: u32 },
    Register { number: u16, field: Field },
}

#[derive(Clone, Copy, Hash)]
pub struct Field {
    lowest: u32,
    length: u32,
    is_reversed: bool,
}

impl Field {
    const WHOLE: Self = Self::between(31, 0);

    /// `first` is the value's highest bit.
    const fn between(first: u32, last: u32) -> Self {
        let (first, last) = (first & 31, last & 31);
        let is_reversed = first < last;
        Self { lowest: if is_reversed { first } else { last }, length: first.abs_diff(last) + 1, is_reversed }
    }

    fn ones(self) -> u32 {
        u32::MAX >> (32 - self.length)
    }

    fn oriented(self, value: u32) -> u32 {
        if self.is_reversed { value.reverse_bits() >> (32 - self.length) } else { value & self.ones() }
    }
}

impl Machine<'_, '_, '_> {
    pub(super) fn access(&mut self, opcode: u8) {
        let (variable, access, clocks) =
            if opcode < op::SHORT_VARIABLE { self.locate_register(opcode) } else { self.locate_memory(opcode) };
        self.cog.time += clocks;
        match access {
            Access::Read => self.start_read(access_clocks::READ, variable, None),
            Access::Write => {
                self.await_hub(access_clocks::POP_VALUE);
                let value = self.pop();
                self.start_write(access_clocks::VALUE_TO_WRITE, variable, value);
            }
            Access::Address => {
                self.await_hub(access_clocks::PUSH_ADDRESS);
                self.push(if let Variable::Memory { address, .. } = variable { address & 0xffff } else { 0 });
                self.spend(timing::PUSH);
            }
            Access::Modify => {
                self.await_hub(access_clocks::FETCH_MODIFIER);
                match self.fetch() {
                    how if how & !modify::KEEPS_RESULT < modify::LOOP => {
                        let value = self.pop();
                        self.keep_result(how);
                        self.start_write(access_clocks::MODIFIER_TO_WRITE, variable, value);
                    }
                    how => self.start_read(access_clocks::MODIFIER_TO_READ, variable, Some(how)),
                }
            }
        }
    }

    fn locate_register(&mut self, opcode: u8) -> (Variable, Access, u64) {
        if opcode < op::REGISTER_BIT {
            let variable = Variable::Register { number: PAR | self.pop() as u16 & 15, field: Field::WHOLE };
            return (variable, Access::from_bits(opcode), locate_clocks::SPECIAL_REGISTER);
        }
        let (field, clocks) = match opcode {
            op::REGISTER => (Field::WHOLE, locate_clocks::REGISTER),
            op::REGISTER_BIT => {
                let bit = self.pop();
                (Field::between(bit, bit), locate_clocks::REGISTER_BIT)
            }
            _ => {
                let [first, last] = self.pop_several();
                (Field::between(first, last), locate_clocks::REGISTER_RANGE)
            }
        };
        let byte = self.fetch();
        let number = op::FIRST_REGISTER | u16::from(byte & 31);
        (Variable::Register { number, field }, Access::from_bits(byte >> 5), clocks)
    }

    fn locate_memory(&mut self, opcode: u8) -> (Variable, Access, u64) {
        let access = Access::from_bits(opcode);
        if opcode < op::MEMORY {
            let base = self.get(if opcode & 0x20 == 0 { Pointer::Variables } else { Pointer::Frame });
            let address = base.wrapping_add(u32::from(opcode & 0x1c));
            return (Variable::Memory { size: Size::Long, address }, access, locate_clocks::SHORT_VARIABLE);
        }
        let size = Size::from_log(opcode >> 5 & 3);
        let (index, index_clocks) = if opcode & 0x10 != 0 { (self.pop(), locate_clocks::INDEX) } else { (0, 0) };
        let (start, clocks) = match Base::from_bits(opcode >> 2) {
            Base::Stack => (self.pop(), locate_clocks::FROM_STACK),
            Base::Object => self.offset_from(Pointer::Object),
            Base::Variables => self.offset_from(Pointer::Variables),
            Base::Frame => self.offset_from(Pointer::Frame),
        };
        let address = start.wrapping_add(index.wrapping_mul(size as u32));
        (Variable::Memory { size, address }, access, index_clocks + clocks)
    }

    fn offset_from(&mut self, base: Pointer) -> (u32, u64) {
        let (offset, is_long) = self.fetch_offset();
        let (bits, clocks) = if is_long { (0x7fff, locate_clocks::LONG_OFFSET) } else { (0x7f, 0) };
        (self.get(base).wrapping_add(offset as u32 & bits), locate_clocks::FROM_BASE + clocks)
    }

    fn approach(&mut self, clocks: u64, variable: Variable, register_clocks: u64) {
        match variable {
            Variable::Memory { .. } => self.await_hub(clocks + access_clocks::MEMORY),
            Variable::Register { .. } => self.cog.time += clocks + register_clocks,
        }
    }

    fn start_read(&mut self, clocks: u64, variable: Variable, how: Option<u8>) {
        self.approach(clocks, variable, access_clocks::REGISTER_READ);
        self.state.stage = Stage::Read { variable, how };
    }

    fn start_write(&mut self, clocks: u64, variable: Variable, value: u32) {
        self.approach(clocks, variable, access_clocks::REGISTER_WRITE);
        self.state.stage = Stage::Write { variable, value };
    }

    pub(super) fn read(&mut self, variable: Variable, how: Option<u8>) {
        let (value, clocks) = match variable {
            Variable::Memory { size, address } => (self.cog.read(size, address, self.bus), access_clocks::AFTER_READ),
            Variable::Register { number, field } => {
                let bits = self.cog.read_special(number, field.ones() << field.lowest, self.bus);
                (field.oriented(bits >> field.lowest), access_clocks::AFTER_REGISTER_READ)
            }
        };
        self.await_hub(clocks);
        self.push(value);
        let Some(how) = how else { return self.spend(timing::PUSH) };
        let (changed, clocks) = self.change(variable, how);
        self.keep_result(how);
        self.start_write(clocks, variable, changed);
    }

    pub(super) fn write(&mut self, variable: Variable, value: u32) {
        match variable {
            Variable::Memory { size, address } => self.store(size, address, value),
            Variable::Register { number, field } => {
                let others = !(field.ones() << field.lowest);
                let kept = if others == 0 { 0 } else { self.cog.read_special(number, 0, self.bus) & others };
                self.cog.write_special(
                    number,
                    kept | field.oriented(value) << field.lowest,
                    self.cog.time + 4,
                    self.bus,
                );
            }
        }
        self.await_hub(access_clocks::AFTER_WRITE);
    }

    /// The result is just above the stack's top.
    fn keep_result(&mut self, how: u8) {
        self.shift(Pointer::Stack, if how & modify::KEEPS_RESULT != 0 { 4 } else { 0 });
    }

    /// Pops the variable's old value and any operands. Gives its new value, and the clocks until that is written.
    fn change(&mut self, variable: Variable, how: u8) -> (u32, u64) {
        let how = how & !modify::KEEPS_RESULT;
        if how >= modify::MATH {
            let result = self.calculate(Math::from_bits(how), how & modify::SWAPPED == 0);
            self.store(Size::Long, self.get(Pointer::Stack), result);
            return (result, modify_clocks::MATH);
        }
        let old = self.pop();
        let (new, gives_new, clocks) = match how & !3 {
            ..modify::RANDOM_FORWARD => return self.loop_again(old, how == modify::LOOP_BY_STEP),
            modify::RANDOM_FORWARD => (math::random(old, true), true, modify_clocks::RANDOM),
            modify::RANDOM_REVERSE => (math::random(old, false), true, modify_clocks::RANDOM),
            modify::EXTEND_BYTE => (old as i8 as u32, true, modify_clocks::EXTEND),
            modify::EXTEND_WORD => (old as i16 as u32, true, modify_clocks::EXTEND),
            modify::CLEAR_AFTER => (0, false, modify_clocks::SET),
            modify::SET_AFTER => (u32::MAX, false, modify_clocks::SET),
            _ if how & modify::STEP_AFTER != 0 => (stepped(old, variable, how), false, modify_clocks::STEP_AFTER),
            _ => (stepped(old, variable, how), true, modify_clocks::STEP_BEFORE),
        };
        if gives_new {
            self.store(Size::Long, self.get(Pointer::Stack), new);
        }
        (new, clocks)
    }

    /// The end of a pass of `REPEAT ... FROM`.
    fn loop_again(&mut self, old: u32, has_step: bool) -> (u32, u64) {
        let [first, last] = self.pop_several();
        let new = math::advance(old, if has_step { self.pop() } else { 1 }, first, last);
        let (offset, is_long) = self.fetch_offset();
        self.shift(Pointer::Next, if math::is_within(new, first, last) { offset } else { 0 });
        (new, modify_clocks::LOOP + if is_long { modify_clocks::LOOP_LONG_OFFSET } else { 0 })
    }
}

/// After `++` or `--`.
fn stepped(old: u32, variable: Variable, how: u8) -> u32 {
    let ones = match (how >> 1 & 3, variable) {
        (0, Variable::Register { field, .. }) => field.ones(),
        (1, _) => 0xff,
        (2, _) => 0xffff,
        _ => u32::MAX,
    };
    old.wrapping_add_signed(if how & modify::STEP_DOWN != 0 { -1 } else { 1 }) & ones
}
