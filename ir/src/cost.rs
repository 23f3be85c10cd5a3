//! Rough sizes of code, in instructions of either chip, and the line between hot code and cold.

use cranelift_entity::SecondaryMap;

use crate::analysis::{CallGraph, Profile};
use crate::{BinaryOp, Block, Chip, FuncId, Function, InstData, Module, Op, Terminator};

/// Code that runs less often than this is never worth making larger.
const LEAST_HOT_EXECUTIONS: f64 = 20.0;

pub(crate) fn inst_size(inst: &InstData) -> u32 {
    use BinaryOp::*;
    match inst.op {
        Op::Member { offset: 0, .. } | Op::ReadVariable(_) => 0,
        Op::Call { .. } | Op::StartCog(_) | Op::StartTask(_) => 1 + (inst.args.len() + inst.results.len()) as u32,
        Op::Binary(Mul | MulHighSigned | MulHighUnsigned | DivSigned | DivUnsigned | RemSigned | RemUnsigned) => 4,
        Op::MulWide | Op::DivWide | Op::Fill(_) | Op::Move(_) => 4,
        Op::Assembly(_) => 4 + 2 * inst.args.len() as u32,
        Op::Select => 2,
        _ => 1,
    }
}

pub(crate) fn terminator_size(terminator: &Terminator) -> u32 {
    match terminator {
        Terminator::Switch { cases, .. } => 3 + cases.len() as u32,
        Terminator::Return(_) => 0,
        _ => 1,
    }
}

pub(crate) fn blocks_size(function: &Function, blocks: &[Block]) -> u32 {
    let terminators = blocks.iter().map(|&block| terminator_size(&function.blocks[block].terminator));
    function.insts_in(blocks).map(|(_, inst)| inst_size(inst)).chain(terminators).sum()
}

/// Tells which code may grow in exchange for speed: only the most frequent, and only so much of it.
pub(crate) struct Heat {
    /// For each function, the least executions per call that make a block hot; infinite if it has no such block.
    thresholds: SecondaryMap<FuncId, f64>,
}

impl Heat {
    /// Nothing is hot.
    pub fn cold() -> Self {
        Self { thresholds: SecondaryMap::with_default(f64::INFINITY) }
    }

    pub fn new(module: &Module, graph: &CallGraph, profile: &Profile) -> Self {
        let mut blocks = Vec::new();
        for id in graph.bottom_up() {
            let function = &module.functions[id];
            let weigh = |block| (profile.executions(id, block), blocks_size(function, &[block]), id);
            blocks.extend(function.reverse_postorder().into_iter().map(weigh));
        }
        blocks.sort_by(|a, b| b.0.total_cmp(&a.0));
        let total: u32 = blocks.iter().map(|&(_, size, _)| size).sum();
        let mut room = match module.chip {
            Chip::P1 => 5000u32.saturating_sub(total).clamp(400, 1500),
            Chip::P2 => 5000,
        };
        let first_without_room =
            blocks.iter().find(|&&(_, size, _)| room.checked_sub(size).map(|left| room = left).is_none());
        let threshold =
            first_without_room.map_or(0.0, |&(executions, ..)| executions * 1.001).max(LEAST_HOT_EXECUTIONS);
        let mut heat = Self::cold();
        for &(_, _, id) in blocks.iter().take_while(|&&(executions, ..)| executions >= threshold) {
            heat.thresholds[id] = threshold / profile.calls(id);
        }
        heat
    }

    pub fn threshold(&self, id: FuncId) -> f64 {
        self.thresholds[id]
    }
}
