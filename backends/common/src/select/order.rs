//! Orders a block for instructions that overwrite an operand: `next = p + 1` waits until `p` has had its last use,
//! so that both can have one register.

use propfan_ir::{Block, Function, Hardware, Inst, Op};

/// How far an instruction may be moved.
const REACH: usize = 32;

pub fn order_for_two_addresses(function: &Function, block: Block) -> Vec<Inst> {
    let mut insts = function.blocks[block].insts.clone();
    for at in (0..insts.len()).rev() {
        let inst = &function.insts[insts[at]];
        let (Op::Binary(op), [left, right], [result]) = (inst.op, &inst.args[..], &inst.results[..]) else { continue };
        if op.is_comparison() || function.as_constant(*left).is_some() || function.as_constant(*right).is_none() {
            continue;
        }
        let later = insts[at + 1..].iter().take(REACH).map(|&other| &function.insts[other]);
        let passable = later.take_while(|other| {
            !other.args.contains(result) && !matches!(other.op, Op::Hardware(Hardware::ReadCounter) | Op::ReadRegister)
        });
        if let Some(last_use) =
            passable.enumerate().filter(|(_, other)| other.args.contains(left)).map(|(n, _)| n).last()
        {
            insts[at..=at + 1 + last_use].rotate_left(1);
        }
    }
    insts
}
