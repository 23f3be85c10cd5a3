//! Bounds on the numbers that are added to addresses, so that `kept[i & 3]` is known not to reach the table beside it.
//!
//! The optimiser's ranges need a module that has been lowered, which renumbers it. So they are found in a copy in which
//! each function stands alone: its parameters, and whatever comes from a call, may be anything.

use propfan_ir::analysis::{CallGraph, Facts};
use propfan_ir::{Block, FuncId, Function, FunctionBuilder, Hardware, Module, Op, Terminator, Value};

use super::origins::Offsets;

/// It gives an unknown value in each of its results, however many they are.
const UNKNOWN: Op = Op::Hardware(Hardware::ReadCounter);

pub struct Indices(Facts);

impl Indices {
    pub fn new(module: &Module, functions: impl Iterator<Item = FuncId>) -> Self {
        let mut module = module.clone();
        let mut builder = FunctionBuilder::new(Function::new("every function", 0, 0));
        let unknown = builder.value(UNKNOWN, &[]);
        for id in functions {
            let function = &mut module.functions[id];
            for inst in function.insts.values_mut().filter(|inst| !inst.op.is_pure() && inst.op.access().is_none()) {
                inst.op = UNKNOWN;
                inst.args.clear();
            }
            for block in function.blocks.values_mut().filter(|block| matches!(block.terminator, Terminator::Abort(_))) {
                block.terminator = Terminator::Halt;
            }
            builder.emit(Op::StartCog(id), &vec![unknown; 2 + function.parameters().len()], 1);
        }
        builder.ret(&[]);
        module.entry = Some(module.functions.push(builder.finish()));
        Self(Facts::new(&module, &CallGraph::new(&module)))
    }

    pub fn bound(&self, offsets: Offsets, id: FuncId, block: Block, value: Value) -> Offsets {
        match self.0.at(id, value, block) {
            Some(fact) if fact.window.is_none() => offsets.between(fact.offset.low.into(), fact.offset.high.into()),
            _ => offsets,
        }
    }
}
