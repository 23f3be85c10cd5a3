//! Forgets the bounds of nested blocks: a `Member` becomes an addition, and a part's address one in its whole.

use crate::edit::Substitution;
use crate::{BinaryOp, Constant, FuncId, Module, Op};

/// Returns the functions that changed.
pub fn lower_addresses(module: &mut Module) -> Vec<FuncId> {
    let mut changed = Vec::new();
    for (id, function) in module.functions.iter_mut() {
        let (mut substitution, mut had_members) = (Substitution::default(), false);
        for value in function.values.keys() {
            if let Some(Constant::Global { global, offset }) = function.as_constant(value)
                && let Some((global, start)) = module.globals[global].part_of
            {
                let address = Constant::Global { global, offset: offset.wrapping_add_unsigned(start) };
                substitution.insert(value, function.constant(address));
            }
        }
        for block in function.reverse_postorder() {
            let mut insts = std::mem::take(&mut function.blocks[block].insts);
            insts.retain(|&inst| {
                let Op::Member { offset, .. } = function.insts[inst].op else { return true };
                had_members = true;
                let distance = function.int(offset as i32);
                let data = &mut function.insts[inst];
                if offset == 0 {
                    substitution.insert(data.results[0], data.args[0]);
                }
                data.op = Op::Binary(BinaryOp::Add);
                data.args.push(distance);
                offset != 0
            });
            function.blocks[block].insts = insts;
        }
        changed.extend((substitution.apply(function) || had_members).then_some(id));
    }
    changed
}
