//! Drops the functions, globals and cog variables that the entry does not reach, and renumbers the rest densely.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};

use crate::{CogVariable, Constant, FuncId, Function, GlobalId, Module, Op, RelocationTarget};

/// Gives out new numbers in the order in which they are first asked for.
struct Numbering<K: EntityRef> {
    new: SecondaryMap<K, Option<K>>,
    old: Vec<K>,
}

impl<K: EntityRef> Numbering<K> {
    fn new() -> Self {
        Self { new: SecondaryMap::new(), old: Vec::new() }
    }

    fn keep(&mut self, id: K) -> K {
        *self.new[id].get_or_insert_with(|| {
            self.old.push(id);
            K::new(self.old.len() - 1)
        })
    }
}

struct Kept {
    functions: Numbering<FuncId>,
    globals: Numbering<GlobalId>,
    variables: Numbering<CogVariable>,
}

pub fn prune(module: &mut Module) {
    let mut kept = Kept { functions: Numbering::new(), globals: Numbering::new(), variables: Numbering::new() };
    module.entry = module.entry.map(|entry| kept.functions.keep(entry));
    let (mut functions, mut globals) = (PrimaryMap::new(), PrimaryMap::new());
    loop {
        if let Some(&id) = kept.functions.old.get(functions.len()) {
            let old = std::mem::replace(&mut module.functions[id], Function::new("", 0, 0));
            functions.push(kept.renumbered(&old));
        } else if let Some(&id) = kept.globals.old.get(globals.len()) {
            let mut global = std::mem::take(&mut module.globals[id]);
            for relocation in &mut global.relocations {
                match &mut relocation.target {
                    RelocationTarget::Global(id) => *id = kept.globals.keep(*id),
                    RelocationTarget::Function(id) => *id = kept.functions.keep(*id),
                }
            }
            global.part_of = global.part_of.map(|(whole, offset)| (kept.globals.keep(whole), offset));
            globals.push(global);
        } else {
            break;
        }
    }
    module.functions = functions;
    module.globals = globals;
    module.cog_variables = kept.variables.old.iter().map(|&id| std::mem::take(&mut module.cog_variables[id])).collect();
}

impl Kept {
    fn renumbered(&mut self, function: &Function) -> Function {
        let mut copy = function.compacted(|constant| match constant {
            Constant::Global { global, offset } => Constant::Global { global: self.globals.keep(global), offset },
            Constant::Function(id) => Constant::Function(self.functions.keep(id)),
            Constant::Int(_) | Constant::Slot { .. } => constant,
        });
        for inst in copy.insts.values_mut() {
            match &mut inst.op {
                Op::Call { callee: id, .. } | Op::StartCog(id) | Op::StartTask(id) => *id = self.functions.keep(*id),
                Op::ReadVariable(id) | Op::WriteVariable(id) => *id = self.variables.keep(*id),
                Op::Assembly(assembly) => assembly.code = self.globals.keep(assembly.code),
                _ => {}
            }
        }
        copy
    }
}
