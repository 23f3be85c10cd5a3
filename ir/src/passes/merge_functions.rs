//! Keeps one of each set of functions that do the same. Needs a pruned module, whose numbering is canonical.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::{Constant, FuncId, Function, Module, Op, Terminator, Value};

#[derive(PartialEq, Eq, Hash)]
struct Body<'a> {
    slots: Vec<u32>,
    constants: Vec<Option<Constant>>,
    blocks: Vec<(&'a [Value], usize, &'a Terminator)>,
    insts: Vec<(Op, &'a [Value], &'a [Value])>,
    result_count: usize,
    has_lent_frame: bool,
}

impl<'a> Body<'a> {
    fn of(function: &'a Function) -> Self {
        Self {
            slots: function.slots.values().map(|slot| slot.size).collect(),
            constants: function.values.keys().map(|value| function.as_constant(value)).collect(),
            blocks: function
                .blocks
                .values()
                .map(|block| (&block.params[..], block.insts.len(), &block.terminator))
                .collect(),
            insts: function.insts.values().map(|inst| (inst.op, &inst.args[..], &inst.results[..])).collect(),
            result_count: function.result_count,
            has_lent_frame: function.has_lent_frame && !function.slots.is_empty(),
        }
    }
}

/// The others are left unreachable. Returns whether there were any.
pub fn merge_functions(module: &mut Module) -> bool {
    let mut first = FxHashMap::default();
    let mut replacements = SecondaryMap::<FuncId, Option<FuncId>>::new();
    for (id, function) in module.functions.iter() {
        replacements[id] = Some(*first.entry(Body::of(function)).or_insert(id)).filter(|&kept| kept != id);
    }
    let mut changed = false;
    for inst in module.functions.values_mut().flat_map(|function| function.insts.values_mut()) {
        if let Op::Call { callee, .. } = &mut inst.op
            && let Some(kept) = replacements[*callee]
        {
            (*callee, changed) = (kept, true);
        }
    }
    changed
}
