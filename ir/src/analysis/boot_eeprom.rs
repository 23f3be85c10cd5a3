//! Recognises how compiled code on the P1 may send an address to the boot EEPROM.
//!
//! Programs save a variable by writing to its own address there, and find the value in hub RAM at the next start. A
//! driver may send the address's bits by branching on them, which leaves no trail of values to the pins. So in a program
//! that can clock the EEPROM, an address escapes as soon as it is taken apart.

use super::Facts;
use crate::{BinaryOp, Chip, Function, InstData, Module, Op};

const DIRA: i32 = 0x1F6;
const CLOCK_PIN: u32 = 1 << 28;
/// Those in which the addresses of two longs in hub RAM can differ.
const ADDRESS_BITS: i32 = 0x7FFC;

/// Whether compiled code, or the assembly inside it, may make the EEPROM's clock pin an output. An assembly cog is
/// handed whole addresses, which escape anyway.
pub(super) fn is_driven(module: &Module, facts: &Facts) -> bool {
    let mut steps = facts.network.steps.iter().zip(&facts.reached).filter(|(_, reached)| **reached);
    module.chip == Chip::P1
        && steps.any(|(step, _)| {
            let function = &module.functions[step.function];
            let Some(inst) = step.inst.map(|inst| &function.insts[inst]) else { return false };
            let number = |&arg| facts.number_at(step.function, function, arg, step.block);
            matches!(inst.op, Op::Assembly(_))
                || matches!(inst.op, Op::WriteRegister | Op::UpdateRegister | Op::ToggleRegister)
                    && (number(&inst.args[0]).low..=number(&inst.args[0]).high).contains(&DIRA)
                    && inst.args[1..].iter().all(|bits| number(bits).zeros & CLOCK_PIN == 0)
        })
}

/// Whether a pure instruction may single out some bits of an address.
pub(super) fn takes_apart(function: &Function, inst: &InstData) -> bool {
    use BinaryOp::*;
    match (inst.op, inst.args.get(1).and_then(|&arg| function.as_int(arg))) {
        (Op::Binary(Add), _) => inst.args[0] == inst.args[1],
        (Op::Binary(Sub | Or | Xor | MinSigned | MaxSigned | MinUnsigned | MaxUnsigned), _) => false,
        (Op::Select | Op::Member { .. }, _) => false,
        // These keep all of it or none, as when a method pointer is split.
        (Op::Binary(And), Some(mask)) => mask & ADDRESS_BITS != ADDRESS_BITS && mask & ADDRESS_BITS != 0,
        (Op::Binary(Shr), Some(16..32)) => false,
        _ => true,
    }
}
