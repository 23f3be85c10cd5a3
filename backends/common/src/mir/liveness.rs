//! Which physical registers and flags are live where. Virtual registers are not followed.

use cranelift_entity::SecondaryMap;

use super::{Block, BlockId, Conventions, Exit, Function, Inst, RegSet, Test};

pub struct PhysicalLiveness<'a> {
    conventions: &'a Conventions,
    at_return: RegSet,
    pub live_in: SecondaryMap<BlockId, RegSet>,
}

impl<'a> PhysicalLiveness<'a> {
    /// `order` is the function's reverse postorder.
    pub fn new(function: &Function, order: &[BlockId], conventions: &'a Conventions) -> Self {
        let at_return = conventions.variables | function.results.iter().copied().collect();
        let mut this = Self { conventions, at_return, live_in: SecondaryMap::with_capacity(function.blocks.len()) };
        let summaries: Vec<_> = order.iter().map(|&block| this.summary(&function.blocks[block])).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (&block, &(needed, killed)) in order.iter().zip(&summaries).rev() {
                let live = needed | (this.before_exit(&function.blocks[block].exit) - killed);
                changed |= std::mem::replace(&mut this.live_in[block], live) != live;
            }
        }
        this
    }

    /// What the instructions read before writing it, and what they surely write.
    fn summary(&self, block: &Block) -> (RegSet, RegSet) {
        block.insts.iter().rev().fold((RegSet::EMPTY, RegSet::EMPTY), |(needed, killed), inst| {
            (self.before(inst, needed), killed | self.killed(inst))
        })
    }

    pub fn after_exit(&self, exit: &Exit) -> RegSet {
        match exit {
            Exit::Return { .. } => self.at_return,
            _ => exit.successors().fold(RegSet::EMPTY, |live, next| live | self.live_in[next]),
        }
    }

    pub fn before_exit(&self, exit: &Exit) -> RegSet {
        let mut live = self.after_exit(exit);
        exit.register().into_iter().for_each(|reg| live.insert(reg));
        match *exit {
            Exit::Branch { test: Test::Flags(condition), .. } => live | RegSet::read_by(condition),
            _ => live,
        }
    }

    /// All that the instruction may change.
    pub fn written(&self, inst: &Inst) -> RegSet {
        let mut written = RegSet::of_flags(inst.flags_written());
        inst.written().into_iter().for_each(|reg| written.insert(reg));
        inst.callee().map_or(written, |callee| written | self.conventions.of[callee].clobbers)
    }

    pub fn read(&self, inst: &Inst) -> RegSet {
        let mut read = RegSet::of_flags(inst.flags_read());
        inst.read().for_each(|reg| read.insert(reg));
        inst.callee().map_or(read, |callee| read | self.conventions.of[callee].reads)
    }

    fn killed(&self, inst: &Inst) -> RegSet {
        if inst.is_conditional() { RegSet::EMPTY } else { self.written(inst) }
    }

    pub fn before(&self, inst: &Inst, after: RegSet) -> RegSet {
        (after - self.killed(inst)) | self.read(inst)
    }

    /// What is live after each instruction of the block.
    pub fn after_each(&self, block: &Block) -> Vec<RegSet> {
        let mut live = self.before_exit(&block.exit);
        let mut sets = vec![live; block.insts.len()];
        for (inst, set) in block.insts.iter().zip(&mut sets).rev() {
            *set = live;
            live = self.before(inst, live);
        }
        sets
    }
}
