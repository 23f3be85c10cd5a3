//! Takes the jump out of short loops: with REP on the P2, and on the P1 where it costs a whole hub window.

use crate::mir::{Block, BlockId, Exit, Function, Inst, PhysicalLiveness, Repeat, Test};

/// Setting up pays only if the loop is this likely to go round again.
const LIKELY_TO_REPEAT: f64 = 0.7;
const LONGEST_REPEAT: usize = 100;

/// An access and two more instructions just fill a window, so the jump makes the loop take two. Further copies of
/// the body, which run only while the loop would go on, take one each.
pub fn unroll_for_hub_windows(function: &mut Function) {
    for (id, block) in &mut function.blocks {
        let Exit::Branch { test: Test::Flags(when), then, otherwise, chance } = block.exit else { continue };
        let (goes_on, chance) = if then == id { (when, chance) } else { (when.inverse(), 1.0 - chance) };
        let [first, second, test] = block.insts[..] else { continue };
        let is_simple =
            |inst: &Inst| !inst.is_conditional() && (inst.opcode.access_bytes().is_some() || !inst.has_side_effects());
        let accesses: Vec<_> = block.insts.iter().filter(|inst| inst.uses_hub()).collect();
        let keeps_flags = [first, second].iter().all(|inst| inst.flags == propfan_isa::Flags::NONE);
        if (then == id || otherwise == id)
            && chance >= LIKELY_TO_REPEAT
            && accesses.len() == 1
            && keeps_flags
            && block.insts.iter().all(is_simple)
        {
            // A search often ends early, and would then have to step over all the copies.
            let copies = if accesses[0].written().is_some() { 1 } else { 3 };
            block.insts.extend([first, second, test].map(|inst| inst.when(goes_on)).repeat(copies));
        }
    }
}

pub fn mark_repeats(function: &mut Function, liveness: &PhysicalLiveness) {
    let predecessors = function.predecessors(&function.layout);
    for start in 0..function.layout.len() {
        let header = function.layout[start];
        let mut length = 0;
        for (count, &id) in (1..).zip(&function.layout[start..]) {
            let block = &function.blocks[id];
            length += block.insts.len() + 1;
            let follows_on = count == 1 || predecessors[id][..] == [function.layout[start + count - 2]];
            if !follows_on
                || length > LONGEST_REPEAT
                || block.callees().next().is_some()
                || matches!(block.exit, Exit::Table { .. })
            {
                break;
            }
            if block.exit.successors().any(|next| next == header) {
                let body = &function.layout[start..start + count];
                function.blocks[header].repeat = repeat_of(function, body, liveness);
                break;
            }
        }
    }
}

fn repeat_of(function: &Function, body: &[BlockId], liveness: &PhysicalLiveness) -> Option<Repeat> {
    let blocks = || body.iter().map(|&id| &function.blocks[id]);
    let (header, last) = (body[0], &function.blocks[body[body.len() - 1]]);
    let comes_back: f64 = last.exit.edges().iter().filter(|edge| edge.0 == header).map(|edge| edge.1).sum();
    let is_likely = last.frequency * comes_back >= LIKELY_TO_REPEAT * function.blocks[header].frequency;
    let counter = match last.exit {
        Exit::Branch { test: Test::Decrement(counter), then, .. } if then == header => {
            let uses = |block: &Block| block.insts.iter().any(|inst| inst.mentions(counter));
            let in_exits = blocks().filter(|block| block.exit.register() == Some(counter)).count();
            let mut outside = blocks().flat_map(|block| block.exit.successors()).filter(|next| !body.contains(next));
            if blocks().any(uses) || in_exits > 1 || outside.any(|next| liveness.live_in[next].contains(counter)) {
                return None;
            }
            Some(counter)
        }
        Exit::Branch { test: Test::Flags(_), .. } | Exit::Jump(_) if is_likely => None,
        _ => return None,
    };
    // As the last instruction, a relative branch would go astray; and a call would end the repeat.
    let calls =
        blocks().flat_map(|block| &block.insts).any(|inst| inst.opcode.effects().contains(propfan_isa::Effects::CALL));
    (!last.insts.is_empty() && !calls).then_some(Repeat { blocks: body.len(), counter })
}
