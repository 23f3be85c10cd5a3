//! The order in which the passes run.

use crate::passes::lower_aborts::lower_aborts;
use crate::passes::lower_addresses::lower_addresses;
use crate::passes::lower_alignment::lower_alignment;
use crate::passes::lower_indirect_calls::lower_indirect_calls;
use crate::passes::prune::prune;
use crate::{Level, Module};

/// Improves the program and lowers it for the backends.
///
/// Afterwards every function, global, cog variable, block and instruction in the tables is reachable from the entry,
/// under a new number, and blocks are numbered in reverse postorder. There are no aborts, trapped or indirect calls,
/// function constants, members, parts of globals, or accesses with the other chip's rule of alignment.
pub fn optimise(module: &mut Module, _level: Level) {
    prune(module);
    lower_indirect_calls(module);
    lower_aborts(module);
    lower_alignment(module);
    lower_addresses(module);
    prune(module);
}
