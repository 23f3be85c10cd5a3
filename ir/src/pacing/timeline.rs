//! A function's control flow, weighted with the interpreter's time.

use cranelift_entity::SecondaryMap;

use super::summary::Summaries;
use super::{Clocks, NEVER};
use crate::analysis::{ExitTest, Flow, Loop};
use crate::{BinaryOp, Block, Function, Terminator};

#[derive(Clone, Copy)]
pub struct Edge {
    /// Among the terminator's targets.
    pub index: usize,
    pub to: Block,
    /// On the way out of a loop that has run a constant number of passes: the loop, and the least time of all its
    /// passes but one.
    passes: Option<(Loop, Clocks)>,
}

impl Edge {
    /// The time that a path through each block once leaves out. It counts only for a loop that is taken as a whole.
    pub fn extra(&self, is_whole: impl FnOnce(Loop) -> bool) -> Clocks {
        self.passes.filter(|&(id, _)| is_whole(id)).map_or(0, |(_, clocks)| clocks)
    }
}

pub struct Timeline {
    pub flow: Flow,
    /// Without those that a constant condition rules out.
    edges: SecondaryMap<Block, Vec<Edge>>,
    /// The blocks that those edges reach, in reverse postorder.
    order: Vec<Block>,
    lengths: SecondaryMap<Block, Clocks>,
    /// The shortest time from the entry to the start of each block.
    starts: SecondaryMap<Block, Clocks>,
}

impl Timeline {
    pub fn new(function: &Function, summaries: &Summaries) -> Self {
        let flow = Flow::new(function);
        let (mut edges, mut lengths) = (SecondaryMap::<Block, Vec<Edge>>::new(), SecondaryMap::new());
        let (mut starts, mut is_reached) = (SecondaryMap::with_default(NEVER), SecondaryMap::new());
        (starts[function.entry], is_reached[function.entry]) = (0, true);
        let mut order = Vec::new();
        for block in flow.nested_order() {
            if !is_reached[block] {
                continue;
            }
            order.push(block);
            let data = &function.blocks[block];
            let times = data.insts.iter().map(|&inst| summaries.time_of(function, &function.insts[inst]));
            lengths[block] = times.fold(0, Clocks::saturating_add);
            let end = starts[block].saturating_add(lengths[block]);
            let known = data.terminator.operands().first().and_then(|&tested| function.as_int(tested));
            let only = known.and_then(|number| data.terminator.target_for(number)).map(|target| target.block);
            for (index, to) in data.terminator.successors().enumerate() {
                if only.is_some_and(|only| only != to) {
                    continue;
                }
                let left = flow.loops.innermost(block).filter(|&id| !flow.loops.contains(id, to));
                let passes = left.and_then(|id| {
                    let pass = end.saturating_sub(starts[flow.loops[id].header]);
                    Some((id, pass.saturating_mul(constant_passes(function, &flow, id, block)?.saturating_sub(1))))
                });
                let edge = Edge { index, to, passes };
                starts[to] = starts[to].min(end.saturating_add(edge.extra(|_| true)));
                is_reached[to] = true;
                edges[block].push(edge);
            }
        }
        Self { flow, edges, order, lengths, starts }
    }

    pub fn order(&self) -> &[Block] {
        &self.order
    }

    pub fn edges(&self, block: Block) -> &[Edge] {
        &self.edges[block]
    }

    pub fn length(&self, block: Block) -> Clocks {
        self.lengths[block]
    }

    /// The shortest time from the entry.
    pub fn at_end_of(&self, block: Block) -> Clocks {
        self.starts[block].saturating_add(self.lengths[block])
    }

    /// The loops with a block of which `test` holds.
    pub fn loops_with(&self, test: impl Fn(Block) -> bool) -> SecondaryMap<Loop, bool> {
        let mut found = SecondaryMap::new();
        for &block in self.order.iter().filter(|&&block| test(block)) {
            for id in self.flow.loops.around(block) {
                found[id] = true;
            }
        }
        found
    }

    /// Solves a problem that flows backwards: `step` gives a block's value from the others', and must be monotonic.
    pub fn backwards<T: Copy + PartialEq>(
        &self,
        initial: T,
        step: impl Fn(Block, &SecondaryMap<Block, T>) -> T,
    ) -> SecondaryMap<Block, T> {
        let mut values = SecondaryMap::with_default(initial);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in self.order.iter().rev() {
                let new = step(block, &values);
                changed |= std::mem::replace(&mut values[block], new) != new;
            }
        }
        values
    }
}

/// How often a loop runs before it leaves from `block`, if constants decide that.
fn constant_passes(function: &Function, flow: &Flow, id: Loop, block: Block) -> Option<u32> {
    if let Some(test) = ExitTest::at(function, flow, id, block) {
        return test.constant_count(function);
    }
    // Before the optimiser, a count goes down by a subtraction.
    let Terminator::Branch { condition, then, .. } = &function.blocks[block].terminator else { return None };
    let (BinaryOp::Sub, count, one) = function.as_binary(*condition)? else { return None };
    let header = flow.loops[id].header;
    let index = function.blocks[header].params.iter().position(|&parameter| parameter == count)?;
    let mut others = flow.cfg.edges_into(function, header).map(|edge| edge.args[index]).filter(|arg| arg != condition);
    let initial = others.next().filter(|_| others.next().is_none() && then.block == header)?;
    function.as_int(initial).filter(|_| function.as_int(one) == Some(1)).map(|count| count as u32)
}
