//! Runs a module as it stands, before or after any pass: the definition of what the IR means, for one cog.
//!
//! Whatever concerns the chip or other cogs goes to a [`Device`].

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};

use crate::{
    Access, Alignment, BinaryOp, Block, Chip, CogVariable, Constant, FuncId, GlobalId, InstData, Module, Op,
    RelocationTarget, Slot, Terminator, Value,
};

const FIRST_GLOBAL: u32 = 0x100;

/// The world outside the cog.
pub trait Device {
    /// Performs an operation on registers, hardware, assembly code or cogs, and gives its results. `None` refuses it.
    fn perform(&mut self, op: Op, args: &[i32], hub: &mut [u8]) -> Option<Vec<i32>>;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    Returned(Vec<i32>),
    /// By a halt, or an abort that nothing trapped.
    Halted,
    FailedCheck,
    Refused(Op),
    OutOfSteps,
    OutOfMemory,
}

/// Runs the module's entry for at most `steps` instructions and terminators.
pub fn evaluate(module: &Module, device: &mut dyn Device, steps: u64) -> Ending {
    let (Some(entry), Some(mut machine)) = (module.entry, Machine::load(module)) else { return Ending::OutOfMemory };
    let run = machine.enter(entry, &[]).and_then(|()| (0..steps).try_for_each(|_| machine.step(device)));
    run.err().unwrap_or(Ending::OutOfSteps)
}

struct Frame {
    function: FuncId,
    block: Block,
    /// In a caller, that of the call.
    index: usize,
    values: SecondaryMap<Value, i32>,
    slots: PrimaryMap<Slot, u32>,
    stack_end: u32,
}

struct Machine<'a> {
    module: &'a Module,
    hub: Vec<u8>,
    addresses: SecondaryMap<GlobalId, u32>,
    stack_start: u32,
    variables: PrimaryMap<CogVariable, i32>,
    frames: Vec<Frame>,
}

impl<'a> Machine<'a> {
    fn load(module: &'a Module) -> Option<Self> {
        let mut hub = vec![0; 2 * module.chip.hub_bytes() as usize];
        let (mut addresses, mut next) = (SecondaryMap::new(), FIRST_GLOBAL);
        for (id, global) in module.globals.iter().filter(|(_, global)| global.part_of.is_none()) {
            addresses[id] = next;
            next = next.checked_add(global.size.next_multiple_of(4)).filter(|&end| end <= module.chip.hub_bytes())?;
        }
        for id in module.globals.keys() {
            let (whole, start) = module.whole_of(id);
            addresses[id] = addresses[whole] + start;
        }
        for (id, global) in module.globals.iter() {
            let bytes = &mut hub[addresses[id] as usize..][..global.bytes.len()];
            bytes.copy_from_slice(&global.bytes);
            for relocation in &global.relocations {
                let target = match relocation.target {
                    RelocationTarget::Global(global) => addresses[global],
                    RelocationTarget::Function(function) => function.as_u32() + 1,
                };
                relocation.apply(bytes, target);
            }
        }
        hub[module.chip.clock_frequency_address() as usize..][..4]
            .copy_from_slice(&module.clock.frequency.to_le_bytes());
        let variables = module.cog_variables.values().map(|variable| variable.initial).collect();
        Some(Self { module, hub, addresses, stack_start: next, variables, frames: Vec::new() })
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a function is running")
    }

    fn enter(&mut self, id: FuncId, args: &[i32]) -> Result<(), Ending> {
        let function = &self.module.functions[id];
        let mut stack_end = self.frames.last().map_or(self.stack_start, |caller| caller.stack_end) + 4;
        let place = |size: u32| {
            let start = stack_end;
            stack_end = start.saturating_add(size.next_multiple_of(4));
            start
        };
        let slots = function.slots.values().map(|slot| slot.size).map(place).collect();
        if stack_end > self.module.chip.hub_bytes() {
            return Err(Ending::OutOfMemory);
        }
        self.frames.push(Frame {
            function: id,
            block: function.entry,
            index: 0,
            values: SecondaryMap::new(),
            slots,
            stack_end,
        });
        self.assign(function.parameters(), args);
        Ok(())
    }

    /// Values without a number get zero.
    fn assign(&mut self, values: &[Value], numbers: &[i32]) {
        let frame = self.frame();
        values.iter().zip(numbers.iter().chain(std::iter::repeat(&0))).for_each(|(&value, &n)| frame.values[value] = n);
    }

    fn numbers(&self, values: &[Value]) -> Vec<i32> {
        let frame = &self.frames[self.frames.len() - 1];
        let number = |&value: &Value| match self.module.functions[frame.function].as_constant(value) {
            None => frame.values[value],
            Some(Constant::Int(number)) => number,
            Some(Constant::Global { global, offset }) => offset.wrapping_add_unsigned(self.addresses[global]),
            Some(Constant::Slot { slot, offset }) => offset.wrapping_add_unsigned(frame.slots[slot]),
            Some(Constant::Function(function)) => function.as_u32() as i32 + 1,
        };
        values.iter().map(number).collect()
    }

    fn current(&mut self) -> Result<&'a InstData, &'a Terminator> {
        let (module, frame) = (self.module, self.frame());
        let function = &module.functions[frame.function];
        let block = &function.blocks[frame.block];
        block.insts.get(frame.index).map(|&inst| &function.insts[inst]).ok_or(&block.terminator)
    }

    fn finish_instruction(&mut self, inst: &InstData, results: &[i32]) {
        self.assign(&inst.results, results);
        self.frame().index += 1;
    }

    fn step(&mut self, device: &mut dyn Device) -> Result<(), Ending> {
        let inst = match self.current() {
            Ok(inst) => inst,
            Err(terminator) => return self.terminate(terminator),
        };
        let args = self.numbers(&inst.args);
        let results = match inst.op {
            Op::Call { callee, .. } => return self.enter(callee, &args),
            Op::CallIndirect { .. } => {
                let callee = FuncId::new((args[0] as usize).wrapping_sub(1) & 0xFFFF);
                match self.module.functions.get(callee).filter(|callee| callee.parameters().len() == args.len() - 1) {
                    Some(_) => return self.enter(callee, &args[1..]),
                    None => Vec::new(),
                }
            }
            Op::Check(_) if args[0] == 0 => return Err(Ending::FailedCheck),
            op => self
                .compute(op, &args)
                .or_else(|| device.perform(op, &args, &mut self.hub))
                .ok_or(Ending::Refused(op))?,
        };
        self.finish_instruction(inst, &results);
        Ok(())
    }

    fn compute(&mut self, op: Op, args: &[i32]) -> Option<Vec<i32>> {
        let element = |address: i32, access: Access, index: i32| address.wrapping_add(index << access.width.shift());
        let most = self.hub.len() as i32;
        match op {
            Op::Unary(op) => return Some(vec![op.evaluate(args[0])]),
            Op::Binary(op) => return Some(vec![op.evaluate(args[0], args[1])]),
            Op::Select => return Some(vec![if args[0] != 0 { args[1] } else { args[2] }]),
            Op::MulWide => {
                return Some([BinaryOp::MulHighUnsigned, BinaryOp::Mul].map(|op| op.evaluate(args[0], args[1])).into());
            }
            Op::DivWide => {
                let [high, low, divisor] = [0, 1, 2].map(|index| u64::from(args[index] as u32));
                return (high < divisor)
                    .then(|| vec![((high << 32 | low) / divisor) as i32, ((high << 32 | low) % divisor) as i32]);
            }
            Op::Member { offset, .. } => return Some(vec![args[0].wrapping_add_unsigned(offset)]),
            Op::Load(access) => return Some(vec![self.read(access, args[0])]),
            Op::ReadVariable(variable) => return Some(vec![self.variables[variable]]),
            Op::WriteVariable(variable) => self.variables[variable] = args[0],
            Op::Store(access) => self.write(access, args[0], args[1]),
            Op::Fill(access) => {
                (0..args[2].min(most)).for_each(|index| self.write(access, element(args[0], access, index), args[1]))
            }
            Op::Move(access) => {
                let values: Vec<i32> =
                    (0..args[2].min(most)).map(|index| self.read(access, element(args[1], access, index))).collect();
                (0..).zip(values).for_each(|(index, value)| self.write(access, element(args[0], access, index), value));
            }
            Op::Check(_) => {}
            _ => return None,
        }
        Some(Vec::new())
    }

    /// The places in `hub` of an access's bytes, lowest first.
    fn bytes(&self, access: Access, address: i32) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let truncates = match access.alignment {
            Alignment::Aligned => self.module.chip == Chip::P1,
            rule => rule == Alignment::Truncated,
        };
        let (size, mask) = (access.width.bytes(), self.hub.len() - 1);
        let start = if truncates { address as u32 & !(size - 1) } else { address as u32 };
        (0..size).map(move |index| start.wrapping_add(index) as usize & mask)
    }

    fn read(&self, access: Access, address: i32) -> i32 {
        self.bytes(access, address).rev().fold(0, |value, place| value << 8 | i32::from(self.hub[place]))
    }

    fn write(&mut self, access: Access, address: i32, value: i32) {
        self.bytes(access, address).zip(value.to_le_bytes()).for_each(|(place, byte)| self.hub[place] = byte);
    }

    fn terminate(&mut self, terminator: &Terminator) -> Result<(), Ending> {
        let operands = self.numbers(terminator.operands());
        let target = match terminator {
            Terminator::Return(_) => return self.leave(false, operands),
            Terminator::Abort(_) => return self.leave(true, operands),
            Terminator::Jump(target) => Some(target),
            _ => operands.first().and_then(|&number| terminator.target_for(number)),
        };
        let (target, module) = (target.ok_or(Ending::Halted)?, self.module);
        let (args, frame) = (self.numbers(&target.args), self.frame());
        (frame.block, frame.index) = (target.block, 0);
        let params = &module.functions[frame.function].blocks[target.block].params;
        self.assign(params, &args);
        Ok(())
    }

    fn leave(&mut self, aborting: bool, values: Vec<i32>) -> Result<(), Ending> {
        while self.frames.pop().is_some() && !self.frames.is_empty() {
            let Ok(call) = self.current() else { break };
            let trapped = matches!(call.op, Op::Call { trapped: true, .. } | Op::CallIndirect { trapped: true });
            let front: &[i32] = match (trapped, aborting) {
                (false, true) => continue,
                (false, false) => &[],
                (true, true) => &[-1],
                (true, false) => &[0, 0],
            };
            self.finish_instruction(call, &[front, &values].concat());
            return Ok(());
        }
        Err(if aborting { Ending::Halted } else { Ending::Returned(values) })
    }
}
