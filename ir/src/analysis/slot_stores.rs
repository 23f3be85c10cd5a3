//! Finds the loads from a slot that certainly follow a store there, and so cannot see what the slot held at first.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Facts;
use crate::{Constant, FuncId, Module, Op, Value, Width};

/// The store that sets a variable up comes early. Trying every later one too would take quadratic time.
const MOST_STORES: usize = 4;

pub(super) struct SlotStores {
    /// The first steps that store a long at each address.
    steps: FxHashMap<(FuncId, Value), SmallVec<[u32; MOST_STORES]>>,
}

impl SlotStores {
    pub fn new(module: &Module, facts: &Facts) -> Self {
        let mut steps = FxHashMap::<_, SmallVec<_>>::default();
        for (index, step) in (0..).zip(&facts.network.steps) {
            let function = &module.functions[step.function];
            if let Some(inst) = step.inst.map(|inst| &function.insts[inst])
                && matches!(inst.op, Op::Store(access) if access.width == Width::Long)
                && matches!(function.as_constant(inst.args[0]), Some(Constant::Slot { offset, .. }) if offset % 4 == 0)
            {
                let stores = steps.entry((step.function, inst.args[0])).or_default();
                if stores.len() < MOST_STORES {
                    stores.push(index);
                }
            }
        }
        Self { steps }
    }

    /// Whether a store to the same address dominates the load that is step number `load`.
    pub fn precede(&self, module: &Module, facts: &Facts, load: u32) -> bool {
        let step = facts.network.steps[load as usize];
        let Some(inst) = step.inst else { return false };
        let address = module.functions[step.function].insts[inst].args[0];
        let dominators = &facts.network.layout(step.function).flow.dominators;
        let comes_first =
            |&store: &u32| store < load && dominators.dominates(facts.network.steps[store as usize].block, step.block);
        self.steps.get(&(step.function, address)).is_some_and(|stores| stores.iter().any(comes_first))
    }
}
