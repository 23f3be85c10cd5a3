//! The dominator tree, after Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm" (2001).

use cranelift_entity::SecondaryMap;

use super::Cfg;
use crate::Block;

#[derive(Clone, Copy, Default)]
struct Node {
    parent: Option<Block>,
    /// The block and those that it dominates are `preorder[first..first + count]`.
    first: u32,
    count: u32,
}

pub struct Dominators {
    nodes: SecondaryMap<Block, Node>,
    preorder: Vec<Block>,
}

impl Dominators {
    pub fn new(cfg: &Cfg) -> Self {
        let order = cfg.order();
        let parents = immediate_dominators(cfg);
        let mut counts = vec![1; order.len()];
        for index in (1..order.len()).rev() {
            counts[parents[index]] += counts[index];
        }
        let mut nodes = SecondaryMap::new();
        let mut preorder = order.to_vec();
        let mut next_free = vec![1; order.len()];
        nodes[order[0]] = Node { parent: None, first: 0, count: counts[0] };
        for (index, &block) in order.iter().enumerate().skip(1) {
            let first = next_free[parents[index]];
            next_free[parents[index]] += counts[index];
            next_free[index] = first + 1;
            nodes[block] = Node { parent: Some(order[parents[index]]), first, count: counts[index] };
            preorder[first as usize] = block;
        }
        Self { nodes, preorder }
    }

    /// The immediate dominator, which the entry lacks.
    pub fn parent(&self, block: Block) -> Option<Block> {
        self.nodes[block].parent
    }

    /// Whether every path to the reachable block `below` passes `above`. A block dominates itself.
    pub fn dominates(&self, above: Block, below: Block) -> bool {
        let above = self.nodes[above];
        self.nodes[below].first.wrapping_sub(above.first) < above.count
    }

    /// Each block, followed directly by those that it dominates. Only retreating edges go backwards in it.
    pub fn preorder(&self) -> &[Block] {
        &self.preorder
    }
}

/// By position in reverse postorder.
fn immediate_dominators(cfg: &Cfg) -> Vec<usize> {
    const UNKNOWN: usize = usize::MAX;
    let mut parents = vec![UNKNOWN; cfg.order().len()];
    parents[0] = 0;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, &block) in cfg.order().iter().enumerate().skip(1) {
            // Taking the latest predecessor first walks a long chain of tests once, not once for each test.
            let known = cfg.predecessors(block).iter().rev().map(|&from| cfg.position(from));
            let common = known.filter(|&from| parents[from] != UNKNOWN).reduce(|mut a, mut b| {
                while a != b {
                    if a > b { a = parents[a] } else { b = parents[b] }
                }
                a
            });
            let common = common.unwrap_or(UNKNOWN);
            changed |= std::mem::replace(&mut parents[index], common) != common;
        }
    }
    parents
}
