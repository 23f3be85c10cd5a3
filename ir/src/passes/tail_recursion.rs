//! Turns a function's last call of itself into a jump. A result that is only added to, or multiplied, on the way back
//! is gathered in an accumulator instead.

use crate::{BinaryOp, Block, FuncId, Function, Op, Target, Terminator, Value, ValueList};

struct TailCall {
    block: Block,
    args: ValueList,
    /// The operation between the call and the return, and its other operand.
    pending: Option<(BinaryOp, Value)>,
}

pub fn remove_tail_recursion(function: &mut Function, id: FuncId) -> bool {
    let order = function.reverse_postorder();
    let mut calls: Vec<TailCall> = order.iter().filter_map(|&block| tail_call(function, id, block)).collect();
    let operation = calls.iter().find_map(|call| call.pending).map(|(op, _)| op);
    calls.retain(|call| call.pending.is_none_or(|(op, _)| Some(op) == operation));
    // The callee may have been given the address of a slot.
    if calls.is_empty() || !function.slots.is_empty() {
        return false;
    }

    let header = function.entry;
    function.entry = function.add_block_ending(Terminator::Halt, function.blocks[header].terminator_location);
    let mut args: ValueList =
        (0..function.blocks[header].params.len()).map(|_| function.add_parameter(function.entry)).collect();
    let accumulator = operation.map(|op| (op, function.add_parameter(header)));
    args.extend(operation.and_then(identity).map(|identity| function.int(identity)));
    function.blocks[function.entry].terminator = Terminator::Jump(Target { block: header, args });

    for TailCall { block, mut args, pending } in calls {
        let data = &mut function.blocks[block];
        data.insts.truncate(data.insts.len() - 1 - pending.iter().count());
        let at = data.terminator_location;
        args.extend(accumulator.map(|(op, so_far)| {
            pending.map_or(so_far, |(_, other)| function.append_binary(block, op, so_far, other, at))
        }));
        function.blocks[block].terminator = Terminator::Jump(Target { block: header, args });
    }
    for block in order {
        if let (Some((op, so_far)), Terminator::Return(values)) = (accumulator, &function.blocks[block].terminator) {
            let total =
                function.append_binary(block, op, so_far, values[0], function.blocks[block].terminator_location);
            function.blocks[block].terminator = Terminator::Return([total][..].into());
        }
    }
    true
}

/// Only for operations that are associative and commutative.
fn identity(op: BinaryOp) -> Option<i32> {
    match op {
        BinaryOp::Add | BinaryOp::Or | BinaryOp::Xor => Some(0),
        BinaryOp::Mul => Some(1),
        BinaryOp::And => Some(-1),
        _ => None,
    }
}

/// What the function returns straight after the block, if it does.
fn returned(function: &Function, block: Block) -> Option<ValueList> {
    match &function.blocks[block].terminator {
        Terminator::Return(values) => Some(values.clone()),
        Terminator::Jump(target) => {
            let next = &function.blocks[target.block];
            let Terminator::Return(values) = &next.terminator else { return None };
            let passed =
                |value: &Value| next.params.iter().position(|p| p == value).map_or(*value, |index| target.args[index]);
            next.insts.is_empty().then(|| values.iter().map(passed).collect())
        }
        _ => None,
    }
}

fn tail_call(function: &Function, id: FuncId, block: Block) -> Option<TailCall> {
    let mut backwards = function.blocks[block].insts.iter().rev().map(|&inst| &function.insts[inst]);
    let (last, values) = (backwards.next()?, returned(function, block)?);
    let own_call = Op::Call { callee: id, trapped: false };
    if last.results != values {
        return None;
    }
    let Op::Binary(op) = last.op else {
        return (last.op == own_call).then(|| TailCall { block, args: last.args.clone(), pending: None });
    };
    let call = backwards.next().filter(|call| call.op == own_call && identity(op).is_some())?;
    let other = match last.args[..] {
        [result, other] | [other, result] if result == call.results[0] && other != result => other,
        _ => return None,
    };
    Some(TailCall { block, args: call.args.clone(), pending: Some((op, other)) })
}
