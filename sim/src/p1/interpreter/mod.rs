//! A model of the ROM's Spin interpreter, for running without a ROM image.
//!
//! It knows the bytecodes of the stubs that start native images: constants, addresses in the object, CLKSET, COGID,
//! COGINIT, COGSTOP and the final return. Any other is a fault.

use super::cog::{Bus, Cog, Mode, TurnEnd};
use super::hub::{self, Command, Operation, Size};
use crate::Fault;

/// Where the interpreter is in ROM: a cog started from here runs the model.
pub(super) const ADDRESS: u32 = 0xf004;

/// Roughly what the ROM takes for a simple bytecode.
const BYTECODE_CLOCKS: u64 = 96;

/// The interpreter's registers.
#[derive(Clone, Copy, Hash)]
pub(super) struct Interpreter {
    object: u32,
    next: u32,
    stack: u32,
}

impl Interpreter {
    /// Takes the pointers from the words after `parameter`.
    pub fn new(parameter: u32, hub: &hub::Hub) -> Self {
        let [object, next, stack] = [2, 8, 10].map(|offset| hub.peek(Size::Word, parameter + offset));
        Self { object, next, stack }
    }

    /// Runs bytecodes until the cog's turn is over.
    pub fn run(mut self, cog: &mut Cog, bus: &mut Bus) -> TurnEnd {
        let mut command = None;
        while command.is_none() && cog.time < bus.turn.shared.min(bus.turn.horizon) {
            command = self.step(cog, bus)?;
            cog.time += BYTECODE_CLOCKS;
        }
        cog.mode = Mode::Interpreting(self);
        Ok(command)
    }

    fn step(&mut self, cog: &Cog, bus: &mut Bus) -> Result<Option<Command>, Fault> {
        let address = self.next;
        let operate = |operation, d, bus: &mut Bus| bus.hub.operate(operation, d, cog.id, cog.time, bus.world).1;
        let value = match self.fetch(bus) {
            0x20 => {
                let (frequency, mode) = (self.pop(bus), self.pop(bus));
                bus.hub.write(Size::Long, 0, frequency, cog.id, cog.time, bus.world);
                bus.hub.write(Size::Byte, 4, mode, cog.id, cog.time, bus.world);
                return Ok(operate(Operation::ClockSet, mode, bus));
            }
            0x21 => return Ok(operate(Operation::CogStop, self.pop(bus), bus)),
            0x2c => {
                let (parameter, code, id) = (self.pop(bus), self.pop(bus), self.pop(bus));
                return Ok(operate(
                    Operation::CogInit,
                    (parameter & 0xfffc) << 16 | (code & 0xfffc) << 2 | id.min(8),
                    bus,
                ));
            }
            0x32 => return Ok(operate(Operation::CogStop, cog.id as u32, bus)),
            code @ 0x34..=0x36 => code.wrapping_sub(0x35),
            0x37 => {
                let form = self.fetch(bus);
                let mask = 2u32.rotate_left(form).wrapping_sub(form >> 5 & 1);
                if form & 0x40 != 0 { !mask } else { mask }
            }
            code @ 0x38..=0x3b => (0x37..code).fold(0, |value, _| value << 8 | self.fetch(bus)),
            0x3f if self.fetch(bus) == 0x89 => cog.id as u32,
            0x87 | 0xa7 | 0xc7 => {
                let first = self.fetch(bus);
                self.object + if first < 0x80 { first } else { (first & 0x7f) << 8 | self.fetch(bus) }
            }
            code => {
                let what = format!("bytecode ${code:02x} is not modelled; give the P1's ROM with --rom");
                return Err(Fault::in_cog(cog.id, address, what));
            }
        };
        bus.hub.write(Size::Long, self.stack, value, cog.id, cog.time, bus.world);
        self.stack = self.stack.wrapping_add(4);
        Ok(None)
    }

    fn fetch(&mut self, bus: &Bus) -> u32 {
        self.next = self.next.wrapping_add(1);
        bus.hub.peek(Size::Byte, self.next.wrapping_sub(1))
    }

    fn pop(&mut self, bus: &Bus) -> u32 {
        self.stack = self.stack.wrapping_sub(4);
        bus.hub.peek(Size::Long, self.stack)
    }
}
