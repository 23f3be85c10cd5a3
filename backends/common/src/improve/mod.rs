//! Improves one function once its registers are physical, and lays out its blocks.

mod flags;
mod flow;
mod layout;
mod local;
mod predicate;
mod schedule;
mod tight_loops;

use propfan_ir::{Chip, Level};

use crate::mir::{Conventions, Function, PhysicalLiveness};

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
        if chip == Chip::P1 && level != Level::None {
            schedule::fill_hub_windows(block, &liveness);
        }
    }
    function.layout = layout::order_blocks(function, &order);
    match (chip, level) {
        (Chip::P1, Level::Speed) => tight_loops::unroll_for_hub_windows(function),
        (Chip::P2, Level::Speed | Level::Basic) => tight_loops::mark_repeats(function, &liveness),
        _ => {}
    }
}
