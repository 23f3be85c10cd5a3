//! Marks the functions whose frames the P1's interpreter may keep in an array that the program lends to a cog.
//!
//! That interpreter copies a block in an order that depends on which address is higher, and a cog that polls a mailbox
//! can tell. The first cog's frames lie above everything; where another's lie is known only at run time. Needs a module
//! without indirect calls.

use crate::analysis::{CallGraph, Owner, Owners};
use crate::{Chip, Module};

pub fn mark_lent_frames(module: &mut Module) {
    if module.chip != Chip::P1 {
        return;
    }
    let graph = CallGraph::new(module);
    let (owners, first_cog) = (Owners::new(module, &graph), module.entry.map(Owner::Cog));
    for id in graph.bottom_up() {
        module.functions[id].has_lent_frame = Some(owners.of(id)) != first_cog;
    }
}
