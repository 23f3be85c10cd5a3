//! Replaces loads of data that nothing writes by the data, and drops stores that nothing reads.

use crate::analysis::{Memory, Object};
use crate::edit::Substitution;
use crate::{Constant, FuncId, Function, Inst, Module, Op};

pub fn fold_memory(module: &mut Module, id: FuncId, memory: &Memory) -> bool {
    let mut substitution = Substitution::default();
    let mut changed = false;
    for block in module.functions[id].reverse_postorder() {
        let mut insts = std::mem::take(&mut module.functions[id].blocks[block].insts);
        insts.retain(|&inst| {
            let known = initial_contents(module, id, inst, memory);
            let function = &mut module.functions[id];
            if let Some(constant) = known {
                substitution.insert(function.insts[inst].results[0], function.constant(constant));
            }
            let goes = known.is_some() || is_unread(function, id, inst, memory);
            changed |= goes;
            !goes
        });
        module.functions[id].blocks[block].insts = insts;
    }
    substitution.apply(&mut module.functions[id]) || changed
}

fn initial_contents(module: &Module, id: FuncId, inst: Inst, memory: &Memory) -> Option<Constant> {
    let Op::Load(access) = module.functions[id].insts[inst].op else { return None };
    let &[cell] = &memory.private_cells(id, inst)?[..] else { return None };
    let (span, bytes) = (memory.cells[cell].span, access.width.bytes());
    let Object::Global(global) = span.object else { return None };
    if memory.cells[cell].written || span.size() != bytes || !memory.touch(id, inst)?.exact {
        return None;
    }
    module.globals[global].initial_constant(span.start, bytes)
}

fn is_unread(function: &Function, id: FuncId, inst: Inst, memory: &Memory) -> bool {
    matches!(function.insts[inst].op, Op::Store(_) | Op::Fill(_) | Op::Move(_))
        && memory.private_cells(id, inst).is_some_and(|cells| cells.iter().all(|&cell| !memory.cells[cell].read))
}
