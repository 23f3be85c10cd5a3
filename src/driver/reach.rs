//! Which functions of a module can run, before the optimiser has made its call graph exact.

use propfan_ir::{FuncId, Module, Op};
use rustc_hash::FxHashSet;

/// The functions that `pending` may lead to, and those of them that are started in cogs. A call through a pointer may
/// reach any function whose number is taken anywhere.
pub fn reachable(module: &Module, mut pending: Vec<FuncId>) -> (FxHashSet<FuncId>, Vec<FuncId>) {
    let mut numbered = module.numbered_functions();
    let (mut seen, mut started) = (FxHashSet::default(), Vec::new());
    while let Some(id) = pending.pop() {
        if !seen.insert(id) {
            continue;
        }
        for inst in module.functions[id].insts.values() {
            match inst.op {
                Op::Call { callee, .. } | Op::StartTask(callee) => pending.push(callee),
                Op::CallIndirect { .. } => pending.append(&mut numbered),
                Op::StartCog(callee) => {
                    pending.push(callee);
                    started.push(callee);
                }
                _ => {}
            }
        }
    }
    (seen, started)
}

/// The instructions and terminators that the program's entry reaches.
pub fn operation_count(module: &Module) -> usize {
    let of_function = |id: FuncId| {
        let function = &module.functions[id];
        function.reverse_postorder().into_iter().map(|block| function.blocks[block].insts.len() + 1).sum::<usize>()
    };
    reachable(module, Vec::from_iter(module.entry)).0.into_iter().map(of_function).sum()
}
