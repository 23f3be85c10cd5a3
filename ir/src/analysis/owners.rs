//! Which cog runs each function, and whether it runs only once.

use cranelift_entity::SecondaryMap;

use super::{CallGraph, Flow};
use crate::{FuncId, Module, Op};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Owner {
    #[default]
    Nobody,
    /// The cog that starts in this function, which is started just once.
    Cog(FuncId),
    Several,
}

impl Owner {
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nobody, only) | (only, Self::Nobody) => only,
            _ if self == other => self,
            _ => Self::Several,
        }
    }
}

#[derive(Clone, Copy, Default)]
enum Origin {
    #[default]
    Program,
    /// One instruction of this function calls or starts it, and no cycle holds that instruction.
    Single(FuncId),
    Repeated,
}

pub struct Owners {
    owners: SecondaryMap<FuncId, Owner>,
    origins: SecondaryMap<FuncId, Origin>,
}

impl Owners {
    /// A task counts as several cogs.
    pub fn new(module: &Module, graph: &CallGraph) -> Self {
        let mut result = Self { owners: SecondaryMap::new(), origins: SecondaryMap::new() };
        graph.bottom_up().for_each(|id| result.note_origins(module, id));
        for &entry in graph.cog_entries().iter().chain(graph.task_entries()) {
            let alone = result.runs_once(entry) && !graph.task_entries().contains(&entry);
            let owner = if alone { Owner::Cog(entry) } else { Owner::Several };
            graph.called_from(entry).into_iter().for_each(|id| result.owners[id] = result.owners[id].and(owner));
        }
        result
    }

    fn note_origins(&mut self, module: &Module, id: FuncId) {
        let function = &module.functions[id];
        let order = Flow::new(function).nested_order();
        let mut positions = SecondaryMap::new();
        order.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
        // A block on a cycle lies between the ends of some edge that goes backwards.
        let mut earliest_target = usize::MAX;
        for (position, &block) in order.iter().enumerate().rev() {
            let targets = function.blocks[block].terminator.successors().map(|next| positions[next]);
            earliest_target = targets.fold(earliest_target, usize::min);
            for (_, inst) in function.insts_in(&[block]) {
                if let Op::Call { callee, .. } | Op::StartCog(callee) | Op::StartTask(callee) = inst.op {
                    let first = matches!(self.origins[callee], Origin::Program) && module.entry != Some(callee);
                    self.origins[callee] =
                        if first && earliest_target > position { Origin::Single(id) } else { Origin::Repeated };
                }
            }
        }
    }

    pub fn of(&self, id: FuncId) -> Owner {
        self.owners[id]
    }

    /// Whether it is entered at most once in a run of the program.
    pub fn runs_once(&self, mut id: FuncId) -> bool {
        loop {
            match self.origins[id] {
                Origin::Program => return true,
                Origin::Single(from) => id = from,
                Origin::Repeated => return false,
            }
        }
    }
}
