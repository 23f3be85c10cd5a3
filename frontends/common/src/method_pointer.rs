//! A method pointer is one long in every language: `function number << 20 | instance address`. Nil is 0.

use propfan_ir::{BinaryOp, FuncId, FunctionBuilder, Value};

const INSTANCE_BITS: i32 = 20;
/// That one program can have pointers to.
pub const MOST_METHODS: usize = (1 << (32 - INSTANCE_BITS)) - 1;

pub fn make(builder: &mut FunctionBuilder, method: FuncId, instance: Value) -> Value {
    let number = builder.function_number(method);
    let high = builder.binary_int(BinaryOp::Shl, number, INSTANCE_BITS);
    builder.binary(BinaryOp::Or, high, instance)
}

/// The function's number and the instance: the first two arguments of a `CallIndirect`.
pub fn split(builder: &mut FunctionBuilder, pointer: Value) -> [Value; 2] {
    let number = builder.binary_int(BinaryOp::Shr, pointer, INSTANCE_BITS);
    [number, builder.binary_int(BinaryOp::And, pointer, (1 << INSTANCE_BITS) - 1)]
}
