//! Where a jump through a register, or a return, can go. Native code has no code addresses of BASM's kind, so each
//! is a switch over the instructions that it might reach; the fewer those are, the better the rest optimises.

use std::collections::{BTreeMap, BTreeSet};

use crate::instruction::{Instruction, Mnemonic, Operand};
use crate::program::Program;

/// The indices of the instructions that a jump through an address register can reach.
pub fn computed_targets(program: &Program) -> BTreeSet<usize> {
    let makes_address = |instruction: &Instruction| match (instruction.mnemonic, &instruction.operands[..]) {
        (Mnemonic::Inc | Mnemonic::Dec | Mnemonic::Pop | Mnemonic::Arg, [Operand::Pointer(_), ..]) => true,
        (mnemonic, operands) => mnemonic == Mnemonic::Cpy && matches!(operands, [Operand::Pointer(_), _, _]),
    };
    if program.instructions.iter().any(makes_address) {
        return (0..=program.instructions.len()).collect();
    }
    let loaded = program.instructions.iter().filter_map(|instruction| match instruction.operands[..] {
        [Operand::Pointer(_), Operand::Address(address)] if instruction.mnemonic == Mnemonic::Cpy => Some(address),
        _ => None,
    });
    loaded.chain([0]).filter_map(|address| program.index_at(address)).collect()
}

/// Those that a return can reach: the ones after a call, unless the program may replace a return address.
pub fn return_targets(program: &Program) -> BTreeSet<usize> {
    if !stack_is_balanced(program) {
        return (0..=program.instructions.len()).collect();
    }
    let calls =
        program.instructions.iter().enumerate().filter(|(_, instruction)| instruction.mnemonic == Mnemonic::Call);
    calls.map(|(index, _)| index + 1).collect()
}

/// Whether every routine pops only what it pushed, and all of that, before it returns. Code that cannot return,
/// as the main program usually cannot, is free to do as it likes.
fn stack_is_balanced(program: &Program) -> bool {
    let instructions = &program.instructions;
    if instructions.iter().any(|instruction| matches!(instruction.target(), Some(Operand::Pointer(_)))) {
        return false;
    }
    let target = |instruction: &Instruction| match instruction.target()? {
        Operand::Address(address) => program.index_at(address),
        _ => None,
    };
    let routines = instructions.iter().filter(|instruction| instruction.mnemonic == Mnemonic::Call).filter_map(target);
    // The depth is `None` in the main program.
    let mut pending: Vec<_> = routines.map(|index| (index, Some(0))).chain([(0, None)]).collect();
    let mut depths = BTreeMap::new();
    while let Some((index, depth)) = pending.pop() {
        let Some(instruction) = instructions.get(index) else { continue };
        match depths.insert((index, depth.is_some()), depth) {
            Some(known) if known != depth => return false,
            Some(_) => continue,
            None => {}
        }
        let bytes = if matches!(instruction.operands[..], [Operand::Pointer(_)]) { 2 } else { 1 };
        let change = match (instruction.mnemonic, &instruction.operands[..]) {
            (Mnemonic::Push, _) => bytes,
            (Mnemonic::Pop, _) => -bytes,
            (Mnemonic::Fseek, [Operand::Data(_)]) => -4,
            _ => 0,
        };
        let depth = depth.map(|depth| depth + change);
        match instruction.mnemonic {
            _ if depth.is_some_and(|depth| depth < 0) => return false,
            Mnemonic::Ret if depth != Some(0) => return false,
            Mnemonic::Ret | Mnemonic::Halt => {}
            Mnemonic::Call => pending.push((index + 1, depth)),
            mnemonic => {
                let next = (mnemonic != Mnemonic::Jmp).then_some(index + 1);
                pending.extend(target(instruction).into_iter().chain(next).map(|index| (index, depth)));
            }
        }
    }
    true
}
