//! The reachable blocks of a function, in order, with their predecessors.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use crate::{Block, Function};

const UNREACHABLE: u32 = u32::MAX;

pub struct Cfg {
    order: Vec<Block>,
    positions: SecondaryMap<Block, u32>,
    predecessors: SecondaryMap<Block, SmallVec<[Block; 4]>>,
}

impl Cfg {
    pub fn new(function: &Function) -> Self {
        let order = function.reverse_postorder();
        let mut positions = SecondaryMap::with_default(UNREACHABLE);
        let mut predecessors = SecondaryMap::<Block, SmallVec<[Block; 4]>>::new();
        positions.resize(function.blocks.len());
        predecessors.resize(function.blocks.len());
        for (position, &block) in (0..).zip(&order) {
            positions[block] = position;
            for next in function.blocks[block].terminator.successors() {
                if predecessors[next].last() != Some(&block) {
                    predecessors[next].push(block);
                }
            }
        }
        Self { order, positions, predecessors }
    }

    /// The reachable blocks in reverse postorder.
    pub fn order(&self) -> &[Block] {
        &self.order
    }

    /// The block's index in [`Self::order`].
    pub fn position(&self, block: Block) -> usize {
        self.positions[block] as usize
    }

    pub fn is_reachable(&self, block: Block) -> bool {
        self.positions[block] != UNREACHABLE
    }

    /// In reverse postorder, each once however many edges it has to the block.
    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors[block]
    }

    /// Whether an edge goes backwards in the order. Every cycle has such an edge.
    pub fn is_retreating(&self, from: Block, to: Block) -> bool {
        self.positions[to] <= self.positions[from]
    }
}
