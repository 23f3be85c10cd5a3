//! The machine's registers as SSA variables, and its stack and data.

use propfan_frontend::Reported;
use propfan_frontend::whole_program::Main;
use propfan_ir::{Access, BinaryOp, Chip, Global, Value, Variable};

use crate::instruction::Operand;

pub const MEMORY: &str = "basm/memory";
pub const ACC: Operand = Operand::Data(0);
const STACK_TOP: i32 = 0xFFFF;

pub struct Machine<'a> {
    pub main: Main<'a>,
    data_registers: [Variable; 5],
    address_registers: [Variable; 2],
    pub overflow: Variable,
    pub stack: Variable,
    pub frame: Variable,
    /// The data section's address and length.
    pub data: [Value; 2],
}

impl<'a> Machine<'a> {
    pub fn new(mut main: Main<'a>, data: &[u8], uses_memory: bool) -> Result<Self, Reported> {
        if uses_memory {
            let bytes = if main.host.options().chip == Chip::P2 { 0x1_0000 } else { 0 };
            let memory = main.global("memory", Global::zeroed("", bytes));
            main.call(MEMORY, "open", &[memory])?;
        }
        let address = main.global("data", Global { read_only: true, ..Global::with_bytes("", data.to_vec()) });
        let builder = &mut main.builder;
        let [overflow, stack, frame] = [(); 3].map(|()| builder.new_variable());
        let top = builder.int(STACK_TOP);
        builder.write(stack, top);
        builder.write(frame, top);
        Ok(Self {
            data_registers: [(); 5].map(|()| builder.new_variable()),
            address_registers: [(); 2].map(|()| builder.new_variable()),
            overflow,
            stack,
            frame,
            data: [address, builder.int(data.len() as i32)],
            main,
        })
    }

    pub fn int(&mut self, number: i32) -> Value {
        self.main.builder.int(number)
    }

    pub fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        self.main.builder.binary(op, left, right)
    }

    pub fn binary_int(&mut self, op: BinaryOp, left: Value, right: i32) -> Value {
        self.main.builder.binary_int(op, left, right)
    }

    /// A register's contents, or the number or address itself.
    pub fn read(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Data(index) => self.main.builder.read(self.data_registers[index]),
            Operand::Pointer(index) => self.main.builder.read(self.address_registers[index]),
            Operand::Number(byte) => self.int(byte.into()),
            Operand::Address(address) | Operand::Table(address) => self.int(address.into()),
            Operand::String(index) => self.int(index as i32),
        }
    }

    /// As a byte, an address register stands for the data that it points at.
    pub fn byte(&mut self, operand: Operand) -> Result<Value, Reported> {
        let value = self.read(operand);
        if !matches!(operand, Operand::Pointer(_)) {
            return Ok(value);
        }
        self.data_byte(value)
    }

    pub fn data_byte(&mut self, address: Value) -> Result<Value, Reported> {
        let one = self.int(1);
        let place = self.in_data(address, one)?;
        Ok(self.main.builder.load(Access::BYTE, place))
    }

    /// The hub address of `count` bytes of the data section.
    pub fn in_data(&mut self, address: Value, count: Value) -> Result<Value, Reported> {
        Ok(self.main.call_checked(MEMORY, "in_data", &[self.data[0], self.data[1], address, count])?[0])
    }

    /// Cuts the value to the register's width, and returns that.
    pub fn write(&mut self, register: Operand, value: Value) -> Value {
        let (variable, mask) = match register {
            Operand::Data(index) => (self.data_registers[index], 0xFF),
            Operand::Pointer(index) => (self.address_registers[index], 0xFFFF),
            _ => unreachable!("only registers are written"),
        };
        let cut = self.binary_int(BinaryOp::And, value, mask);
        self.main.builder.write(variable, cut);
        cut
    }

    /// The number that the bytes make, the first being the highest.
    pub fn join(&mut self, bytes: &[Value]) -> Value {
        bytes[1..].iter().fold(bytes[0], |high, &low| {
            let shifted = self.binary_int(BinaryOp::Shl, high, 8);
            self.binary(BinaryOp::Or, shifted, low)
        })
    }

    /// Spreads a number over the registers, the first taking the highest byte.
    pub fn split(&mut self, value: Value, registers: &[Operand]) {
        for (at, &register) in registers.iter().enumerate() {
            let byte = self.binary_int(BinaryOp::Shr, value, 8 * (registers.len() - 1 - at) as i32);
            self.write(register, byte);
        }
    }

    pub fn push(&mut self, byte: Value) -> Result<(), Reported> {
        let top = self.main.builder.read(self.stack);
        let below = self.main.call_checked(MEMORY, "push", &[top, byte])?[0];
        self.main.builder.write(self.stack, below);
        Ok(())
    }

    /// In the order in which they come off.
    pub fn pop<const N: usize>(&mut self) -> Result<[Value; N], Reported> {
        let mut bytes = [self.int(0); N];
        for byte in &mut bytes {
            let top = self.main.builder.read(self.stack);
            let popped = self.main.call_checked(MEMORY, "pop", &[top])?;
            self.main.builder.write(self.stack, popped[0]);
            *byte = popped[1];
        }
        Ok(bytes)
    }
}
