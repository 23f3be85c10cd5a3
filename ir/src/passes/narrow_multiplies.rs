//! Uses the P2's two-clock multiplication where both operands fit 16 bits. Where one does, two
//! of those make the product.

use crate::BinaryOp::{Add, Mul, Mul16Signed, Mul16Unsigned, Shl, Shr};
use crate::analysis::Facts;
use crate::{Block, FuncId, Function, Inst, Op, Value};

/// Only with `may_grow` does one instruction become several.
pub fn narrow_multiplies(function: &mut Function, id: FuncId, facts: &Facts, may_grow: bool) {
    for block in function.reverse_postorder() {
        for inst in std::mem::take(&mut function.blocks[block].insts) {
            if let (Op::Binary(Mul), &[a, b]) = (function.insts[inst].op, &function.insts[inst].args[..]) {
                let fit =
                    |low, high| [a, b].map(|value| facts.number_at(id, function, value, block).is_within(low, high));
                match (fit(0, 0xFFFF), fit(-0x8000, 0x7FFF)) {
                    ([true, true], _) => function.insts[inst].op = Op::Binary(Mul16Unsigned),
                    (_, [true, true]) => function.insts[inst].op = Op::Binary(Mul16Signed),
                    _ if !may_grow || function.as_constant(b).is_some() => {}
                    ([_, true], _) => split(function, block, inst, a, b),
                    ([true, _], _) => split(function, block, inst, b, a),
                    _ => {}
                }
            }
            function.blocks[block].insts.push(inst);
        }
    }
}

/// Makes `inst` give `low(wide) * low(other) + (high(wide) * low(other) << 16)`.
fn split(function: &mut Function, block: Block, inst: Inst, wide: Value, other: Value) {
    let (half, at) = (function.int(16), function.insts[inst].location);
    let high = function.append_binary(block, Shr, wide, half, at);
    let upper = function.append_binary(block, Mul16Unsigned, high, other, at);
    let placed = function.append_binary(block, Shl, upper, half, at);
    let lower = function.append_binary(block, Mul16Unsigned, wide, other, at);
    function.insts[inst].op = Op::Binary(Add);
    function.insts[inst].args = [lower, placed][..].into();
}
