//! Improves one function once its registers are physical, and lays out its blocks.

mod flags;
mod flow;
mod layout;
mod local;
mod predicate;
mod schedule;

use propfan_ir::{Chip, Level};

use crate::mir::{Conventions, Exit, Function, PhysicalLiveness, Test};

/// Each round exposes a little more; few functions need all of them.
const ROUNDS: usize = 4;

pub fn improve(function: &mut Function, conventions: &Conventions, chip: Chip, level: Level) {
    // A resident routine is tuned as it stands, and may modify itself.
    if function.traits.resident {
        let reachable = function.reverse_postorder();
        return function.layout.retain(|block| reachable.contains(block));
    }
    for _ in 0..ROUNDS {
        let order = function.reverse_postorder();
        let liveness = PhysicalLiveness::new(function, &order, conventions);
        order.iter().for_each(|&block| local::simplify(&mut function.blocks[block], &liveness, chip));
        let threaded = flow::simplify(function, level);
        if level == Level::None || !(predicate::predicate(function, chip, level) | threaded) {
            break;
        }
    }
    let order = function.reverse_postorder();
    function.clear_unlisted(&order);
    let liveness = PhysicalLiveness::new(function, &order, conventions);
    for &id in &order {
        let block = &mut function.blocks[id];
        local::simplify(block, &liveness, chip);
        flags::fuse_exit(block, &liveness, chip);
        if let Exit::Branch { test: Test::Decrement(counter), then, otherwise, .. } = block.exit {
            let unseen = !block.insts.iter().any(|inst| inst.mentions(counter) || inst.callee().is_some());
            block.only_counts = then == id && unseen && !liveness.live_in[otherwise].contains(counter);
        }
        if chip == Chip::P1 && level != Level::None {
            schedule::fill_hub_windows(block, &liveness);
        }
    }
    function.layout = layout::order_blocks(function, &order);
}
