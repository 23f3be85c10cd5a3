//! Tells the collector how to know pointers from numbers. It works on the linked program, before any pass, so the
//! answer is the same at every level. docs/heap.md describes the outcome.
//!
//! Where the program cannot tell, heap addresses carry a mark in bits that the hub ignores, and nothing else counts as
//! a pointer. Otherwise they stay plain, and the collector is told where no heap address can be.

mod flow;
mod indices;
mod layouts;
mod memory;
mod origins;
mod plain;

use flow::Flow;
use indices::Indices;
use origins::Object;
use propfan_ir::{CogVariable, FuncId, GlobalId, Module};

/// In a larger program, compile time counts for more.
const MOST_INSTRUCTIONS_BOUNDED: usize = 50_000;

/// The heap's public routines. The analysis does not look into them.
pub struct HeapRoutines {
    /// (0, size) -> block, as the next two.
    pub alloc: FuncId,
    pub alloc_kept: FuncId,
    pub alloc_text: FuncId,
    /// (0, size, whether it is kept, layout) -> block
    pub alloc_laid_out: FuncId,
    pub collect: FuncId,
    /// Those that take a block, and keep no pointer to it.
    pub others: Vec<FuncId>,
}

impl HeapRoutines {
    fn allocators(&self) -> [FuncId; 3] {
        [self.alloc, self.alloc_kept, self.alloc_text]
    }
}

/// The default is a collector that takes anything for a pointer.
#[derive(Default)]
pub struct PointerMap {
    pub is_marked: bool,
    /// Every heap address in a variable or a frame is known to start at a multiple of four.
    pub has_aligned_roots: bool,
    pub has_aligned_blocks: bool,
    /// The table that the numbers given to `alloc_laid_out` index.
    pub layouts: Option<GlobalId>,
    /// The heads of two lists of memory that holds no heap address. A node is the next node, a start and an end.
    pub plain_globals: Option<GlobalId>,
    pub plain_frames: Option<CogVariable>,
}

pub fn map_pointers(module: &mut Module, routines: &HeapRoutines) -> PointerMap {
    let Some(mut flow) = Flow::solve(module, routines, None) else { return PointerMap::default() };
    // Most programs get their marks without the cost of bounding indices.
    if flow.is_observed && flow.instructions(module) <= MOST_INSTRUCTIONS_BOUNDED {
        let indices = Indices::new(module, flow.callees.keys().copied());
        flow = Flow::solve(module, routines, Some(&indices)).unwrap_or(flow);
    }
    plain::exempt_whole_globals(module, &flow);
    let is_block = |object| matches!(object, Object::Blocks(..) | Object::EscapedBlocks);
    let has_aligned_roots = flow.memory.packed_objects().all(is_block);
    let has_aligned_blocks = !flow.memory.packed_objects().any(is_block);
    if !flow.is_observed {
        return PointerMap { is_marked: true, has_aligned_roots, has_aligned_blocks, ..PointerMap::default() };
    }
    PointerMap {
        is_marked: false,
        has_aligned_roots,
        has_aligned_blocks,
        layouts: layouts::assign(module, &flow, routines),
        plain_globals: plain::list_globals(module, &flow),
        plain_frames: plain::list_frames(module, &flow, routines),
    }
}
