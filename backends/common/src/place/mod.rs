//! Decides where each block runs: from hub RAM, or from cog RAM as part of an overlay.
//!
//! An overlay is rooted at a loop or a whole function. It holds the hot blocks of that region and private copies of
//! the hot blocks of what the region calls; cold blocks stay in hub RAM, and control passes to and fro as needed.
//! Working up the call graph and out from the innermost loops, each region becomes an overlay if that is cheaper,
//! loading included, than leaving its parts to themselves. Overlays for which there is room are then pinned: they
//! have cog RAM of their own and are never loaded again.

mod estimate;
mod region;
mod residents;
mod timing;

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::SecondaryMap;
use propfan_ir::{FuncId, Level};

use crate::mir::{BlockId, LoopId};
use crate::program::Program;
use crate::target::Room;
pub use estimate::Estimates;
use region::{Far, Planner, Region};

pub type BlockSet = rustc_hash::FxHashSet<BlockId>;

/// Cog registers kept back for the constants of hub code, unless it has fewer.
const POOL_RESERVE: u32 = 24;

/// How unwilling placement is to make the image larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Thrift {
    Generous,
    Careful,
    /// Only overlays that copy next to nothing.
    Sparing,
    /// No overlays.
    Utmost,
}

impl Thrift {
    pub fn at(level: Level) -> Self {
        match level {
            Level::None | Level::Basic => Self::Careful,
            Level::Speed => Self::Generous,
            Level::Size => Self::Sparing,
        }
    }

    /// Hub code that is expected to run less often than this is made short rather than fast.
    pub fn cold_executions(self) -> f64 {
        match self {
            Self::Generous => 4.0,
            Self::Careful => 100.0,
            Self::Sparing | Self::Utmost => f64::INFINITY,
        }
    }

    pub fn next(self) -> Option<Self> {
        match self {
            Self::Generous => Some(Self::Careful),
            Self::Careful => Some(Self::Sparing),
            Self::Sparing => Some(Self::Utmost),
            Self::Utmost => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Overlay {
    pub root: FuncId,
    /// The blocks of the root that it covers, and those of them that are in cog RAM.
    pub region: Vec<BlockId>,
    pub root_in_cog: BlockSet,
    /// The callees of which it has a copy, with the blocks of that copy that are in cog RAM.
    pub copies: BTreeMap<FuncId, BlockSet>,
    /// Estimated, constants included.
    pub longs: u32,
    /// Estimated entries for each call of the root.
    pub entries: f64,
    pub pinned: bool,
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// Functions that are whole in cog RAM at all times, as are their callees.
    pub resident: BTreeSet<FuncId>,
    pub overlays: Vec<Overlay>,
    pub thrift: Thrift,
}

impl Plan {
    /// Whether it takes no more cog RAM than it must.
    pub fn is_minimal(&self, program: &Program) -> bool {
        self.overlays.is_empty() && self.resident.iter().all(|&id| program.function(id).traits.resident)
    }

    /// The functions that an overlay's code calls outside itself and outside the resident ones.
    pub fn far_callees(&self, overlay: &Overlay, estimates: &Estimates) -> Vec<FuncId> {
        let root = estimates.program.function(overlay.root);
        let in_root = overlay.region.iter().flat_map(|&id| root.blocks[id].callees());
        let in_copies = overlay.copies.keys().flat_map(|&id| estimates.program.function(id).calls().map(|call| call.0));
        in_root.chain(in_copies).filter(|id| !overlay.copies.contains_key(id) && !self.resident.contains(id)).collect()
    }
}

pub fn plan(estimates: &Estimates, room: Room, thrift: Thrift) -> Plan {
    let program = estimates.program;
    let everything: BTreeSet<_> = estimates.order.top_down().collect();
    let switches_task = program.functions().any(|(_, function)| function.traits.switches_task);
    if program.level != Level::None && !switches_task && estimates.longs_of(&everything) <= room.cog {
        return Plan { resident: everything, overlays: Vec::new(), thrift };
    }
    let resident: BTreeSet<_> = everything.iter().copied().filter(|&id| program.function(id).traits.resident).collect();
    let reserve = estimates.distinct_literals(&everything).min(POOL_RESERVE);
    let mut plan = Plan { resident, overlays: Vec::new(), thrift };
    if thrift != Thrift::Utmost && program.level != Level::None {
        let outcome = add_overlays(&mut plan, estimates, room, reserve);
        let more = residents::worth_adding(&plan, estimates, &outcome.far, outcome.left);
        if program.level == Level::Speed && !more.is_empty() {
            let mut second = Plan { resident: &plan.resident | &more, overlays: Vec::new(), ..plan };
            let cost = |outcome: &Outcome| program.entries.iter().map(|&id| outcome.far[id].cost).sum::<f64>();
            if cost(&add_overlays(&mut second, estimates, room, reserve)) <= cost(&outcome) {
                return second;
            }
        }
    }
    plan
}

struct Outcome {
    far: SecondaryMap<FuncId, Far>,
    /// The longs of cog RAM that nothing uses.
    left: u32,
}

fn add_overlays(plan: &mut Plan, estimates: &Estimates, room: Room, reserve: u32) -> Outcome {
    let spare = room.cog.saturating_sub(room.kernel + estimates.longs_of(&plan.resident) + reserve);
    // Beside the LUT, a quarter of the cog is left for constants and for small overlays to be pinned in.
    let capacity = room.lut.map_or(spare.saturating_sub(room.loader), |lut| lut + spare / 4 * 3);
    let mut planner = Planner::new(estimates, &plan.resident, capacity, plan.thrift);
    let (chosen, far) = (choose_overlays(&mut planner), planner.far);
    keep_reachable(plan, chosen, estimates);
    Outcome { far, left: pin(plan, estimates, room, spare) }
}

fn choose_overlays(planner: &mut Planner) -> SecondaryMap<FuncId, Vec<Overlay>> {
    let estimates = planner.estimates;
    let mut chosen = SecondaryMap::new();
    for component in &estimates.order.components {
        // A recursive call costs nothing in the first round, which only finds out what a call does cost.
        for round in 0..if estimates.order.is_recursive(component[0]) { 2 } else { 1 } {
            let mut total = 0.0;
            for &id in component {
                let (cost, overlays) = plan_function(planner, id);
                total += cost;
                chosen[id] = overlays;
            }
            let callees = component.iter().flat_map(|&id| estimates.program.function(id).calls());
            let loads = component
                .iter()
                .any(|&id| !chosen[id].is_empty() || estimates.program.function(id).traits.switches_task)
                || callees.into_iter().any(|(callee, _)| planner.far[callee].loads);
            for &id in component {
                planner.far[id].loads = loads;
                planner.far[id].cost = match round {
                    0 => total * estimates.depth_of_recursion(id),
                    _ => planner.far[id].cost.min(total),
                };
            }
        }
    }
    chosen
}

/// The least cost of one call, and the overlays that give it.
fn plan_function(planner: &Planner, id: FuncId) -> (f64, Vec<Overlay>) {
    let function = planner.estimates.program.function(id);
    // The last part is the function as a whole. A loop's number is greater than its parent's.
    let whole = function.loops.len();
    let part_of = |inner: Option<LoopId>| inner.map_or(whole, |inner| inner.as_u32() as usize);
    let mut parts = vec![(0.0, Vec::new(), Vec::new()); whole + 1];
    for &block in &function.layout {
        let part = &mut parts[part_of(function.blocks[block].in_loop)];
        part.0 += planner.cost_in_hub(id, block);
        part.2.push(block);
    }
    for root in function.loops.keys().rev().map(Some).chain([None]) {
        let (mut cost, mut overlays, blocks) = std::mem::take(&mut parts[part_of(root)]);
        if let Some((better, overlay)) = planner.best_overlay(&Region::new(planner.estimates, id, root, &blocks), cost)
        {
            (cost, overlays) = (better, vec![overlay]);
        }
        let parent = &mut parts[part_of(root.and_then(|root| function.loops[root]))];
        parent.0 += cost;
        parent.1.extend(overlays);
        parent.2.extend(blocks);
    }
    let (cost, overlays, _) = parts.swap_remove(whole);
    (cost, overlays)
}

/// A function that is only ever called through copies needs no overlays of its own.
fn keep_reachable(plan: &mut Plan, mut chosen: SecondaryMap<FuncId, Vec<Overlay>>, estimates: &Estimates) {
    let mut pending = estimates.program.entries.clone();
    let mut seen = BTreeSet::new();
    while let Some(id) = pending.pop() {
        if plan.resident.contains(&id) || !seen.insert(id) {
            continue;
        }
        let (function, overlays) = (estimates.program.function(id), std::mem::take(&mut chosen[id]));
        let covered: BlockSet = overlays.iter().flat_map(|overlay| &overlay.region).copied().collect();
        let outside = function.layout.iter().filter(|block| !covered.contains(block));
        pending.extend(outside.flat_map(|&block| function.blocks[block].callees()));
        pending.extend(overlays.iter().flat_map(|overlay| plan.far_callees(overlay, estimates)));
        plan.overlays.extend(overlays);
    }
}

/// Pins the overlays that would be loaded most often, as long as the largest of the others can still be loaded.
/// Returns the room that is left.
fn pin(plan: &mut Plan, estimates: &Estimates, room: Room, mut spare: u32) -> u32 {
    if let Some(left) = spare.checked_sub(plan.overlays.iter().map(|overlay| overlay.longs).sum()) {
        plan.overlays.iter_mut().for_each(|overlay| overlay.pinned = true);
        return left;
    }
    spare = spare.saturating_sub(room.loader);
    let loads = |overlay: &Overlay| estimates.calls[overlay.root] * overlay.entries;
    let area = |loaded: &BTreeSet<(u32, usize)>| {
        loaded.last().map_or(0, |&(longs, _)| longs).saturating_sub(room.lut.unwrap_or(0))
    };
    let mut by_loads: Vec<_> = plan.overlays.iter().map(|overlay| overlay.longs).zip(0..).collect();
    by_loads.sort_by(|&(_, a), &(_, b)| loads(&plan.overlays[b]).total_cmp(&loads(&plan.overlays[a])));
    let mut loaded = BTreeSet::from_iter(by_loads.iter().copied());
    for (longs, index) in by_loads {
        loaded.remove(&(longs, index));
        match spare.checked_sub(longs).filter(|&left| left >= area(&loaded)) {
            Some(left) => (spare, plan.overlays[index].pinned) = (left, true),
            None => _ = loaded.insert((longs, index)),
        }
    }
    spare.saturating_sub(area(&loaded))
}
