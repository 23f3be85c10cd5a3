//! The forest of natural loops. A cycle with more than one way in is not a loop here.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

use super::{Cfg, Dominators};
use crate::{Block, Function};

/// Time and memory grow with the depth of a nest, so cycles further in are not loops either.
const DEEPEST: u32 = 20;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Loop(u32);
entity_impl!(Loop, "loop");

#[derive(Clone, Debug)]
pub struct LoopData {
    pub header: Block,
    pub parent: Option<Loop>,
    /// 1 for an outermost loop.
    pub depth: u32,
    /// In reverse postorder, with those of inner loops.
    pub blocks: Vec<Block>,
    /// The blocks that have an edge back to the header.
    pub latches: Vec<Block>,
    pub is_innermost: bool,
}

pub struct Loops {
    loops: PrimaryMap<Loop, LoopData>,
    innermost: SecondaryMap<Block, Option<Loop>>,
}

/// For each loop, some loop around it: a union-find forest.
type Enclosing = SecondaryMap<Loop, Option<Loop>>;

fn outermost(enclosing: &mut Enclosing, mut id: Loop) -> Loop {
    while let Some(outer) = enclosing[id] {
        enclosing[id] = enclosing[outer].or(Some(outer));
        id = outer;
    }
    id
}

impl Loops {
    pub fn new(cfg: &Cfg, dominators: &Dominators) -> Self {
        let mut forest = Self::nest(cfg, dominators, cfg.order().iter().rev().copied());
        if forest.loops.values().any(|data| data.depth > DEEPEST) {
            let shallow = forest.loops.values().filter(|data| data.depth <= DEEPEST);
            forest = Self::nest(cfg, dominators, shallow.map(|data| data.header));
        }
        for &block in cfg.order() {
            let mut around = forest.innermost[block];
            while let Some(id) = around {
                forest.loops[id].blocks.push(block);
                around = forest.loops[id].parent;
            }
        }
        forest
    }

    /// Finds the loops that the given blocks head, latest first, but does not list their blocks.
    fn nest(cfg: &Cfg, dominators: &Dominators, headers: impl Iterator<Item = Block>) -> Self {
        let mut forest = Self { loops: PrimaryMap::new(), innermost: SecondaryMap::new() };
        let mut enclosing = SecondaryMap::new();
        for header in headers {
            let back = cfg.predecessors(header).iter().copied().filter(|&from| dominators.dominates(header, from));
            let latches: Vec<Block> = back.collect();
            if !latches.is_empty() {
                forest.discover(cfg, header, latches, &mut enclosing);
            }
        }
        for id in forest.loops.keys().rev() {
            forest.loops[id].depth = forest.loops[id].parent.map_or(1, |parent| forest.loops[parent].depth + 1);
        }
        forest
    }

    /// Walks back from the latches, stepping over the inner loops, which are already known.
    fn discover(&mut self, cfg: &Cfg, header: Block, latches: Vec<Block>, enclosing: &mut Enclosing) {
        let mut pending = latches.clone();
        let data = LoopData { header, parent: None, depth: 0, blocks: Vec::new(), latches, is_innermost: true };
        let id = self.loops.push(data);
        self.innermost[header] = Some(id);
        while let Some(block) = pending.pop() {
            match self.innermost[block].map(|inner| outermost(enclosing, inner)) {
                None => {
                    self.innermost[block] = Some(id);
                    pending.extend(cfg.predecessors(block));
                }
                Some(inner) if inner != id => {
                    (self.loops[inner].parent, enclosing[inner]) = (Some(id), Some(id));
                    self.loops[id].is_innermost = false;
                    pending.extend(cfg.predecessors(self.loops[inner].header));
                }
                Some(_) => {}
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.loops.is_empty()
    }

    /// Every loop, each before the loop around it.
    pub fn inner_first(&self) -> impl DoubleEndedIterator<Item = Loop> + use<> {
        self.loops.keys()
    }

    pub fn innermost(&self, block: Block) -> Option<Loop> {
        self.innermost[block]
    }

    /// The loops that hold the block, from the innermost outwards.
    pub fn around(&self, block: Block) -> impl Iterator<Item = Loop> {
        std::iter::successors(self.innermost[block], |&id| self.loops[id].parent)
    }

    pub fn depth(&self, block: Block) -> u32 {
        self.innermost[block].map_or(0, |id| self.loops[id].depth)
    }

    pub fn contains(&self, id: Loop, block: Block) -> bool {
        self.around(block).find(|&around| around >= id) == Some(id)
    }

    pub fn headed_by(&self, block: Block) -> Option<Loop> {
        self.innermost[block].filter(|&id| self.loops[id].header == block)
    }

    /// The edges that leave the loop, as (inside, outside).
    pub fn exits(&self, function: &Function, id: Loop) -> Vec<(Block, Block)> {
        let edges = |&from: &Block| function.blocks[from].terminator.successors().map(move |to| (from, to));
        self.loops[id].blocks.iter().flat_map(edges).filter(|&(_, to)| !self.contains(id, to)).collect()
    }
}

impl std::ops::Index<Loop> for Loops {
    type Output = LoopData;

    fn index(&self, id: Loop) -> &LoopData {
        &self.loops[id]
    }
}
