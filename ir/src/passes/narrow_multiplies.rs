//! Uses the P2's two-clock multiplication where both operands fit 16 bits.

use crate::analysis::Facts;
use crate::{BinaryOp, FuncId, Function, Op};

pub fn narrow_multiplies(function: &mut Function, id: FuncId, facts: &Facts) {
    for block in function.reverse_postorder() {
        for &inst in &function.blocks[block].insts {
            let data = &function.insts[inst];
            let fit =
                |low, high| data.args.iter().all(|&arg| facts.number_at(id, function, arg, block).is_within(low, high));
            function.insts[inst].op = match data.op {
                Op::Binary(BinaryOp::Mul) if fit(0, 0xFFFF) => Op::Binary(BinaryOp::Mul16Unsigned),
                Op::Binary(BinaryOp::Mul) if fit(-0x8000, 0x7FFF) => Op::Binary(BinaryOp::Mul16Signed),
                op => op,
            };
        }
    }
}
