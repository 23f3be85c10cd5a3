//! The best overlay for one region, and what it would cost.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::SecondaryMap;
use propfan_ir::FuncId;
use rustc_hash::FxHashSet;

use super::{BlockSet, Estimates, Overlay, Thrift};
use crate::mir::{BlockId, Exit, Literal, LoopId};

/// Overlays are tried with the blocks that run at least this often for each entry.
const THRESHOLDS: [f64; 3] = [1.2, 0.3, 0.02];
/// How much more code than fits is looked at.
const LOOKAHEAD: u32 = 8;
/// How many callees are looked at. In a deep call graph every region reaches hundreds, which takes too long. Only
/// the hottest regions look at a callee that cannot fit whole.
const MOST_COPIES: usize = 100;
const MOST_COPIES_IF_COOL: usize = 12;
/// Clocks of loading that code which keeps time can bear; the interpreter takes as long over two statements.
const TOLERABLE_DELAY: f64 = 900.0;

/// A function as it is when hub code calls it.
#[derive(Clone, Copy, Default)]
pub struct Far {
    pub cost: f64,
    /// It may load an overlay, and so displace its caller's.
    pub loads: bool,
}

pub struct Planner<'a> {
    pub estimates: &'a Estimates<'a>,
    pub far: SecondaryMap<FuncId, Far>,
    resident: &'a BTreeSet<FuncId>,
    capacity: u32,
    thrift: Thrift,
}

pub struct Region<'a> {
    root: FuncId,
    blocks: &'a [BlockId],
    members: BlockSet,
    /// Where control comes in, and how often for each call of the root.
    doors: Vec<BlockId>,
    entries: f64,
    is_hot: bool,
}

impl<'a> Region<'a> {
    pub fn new(estimates: &Estimates, root: FuncId, within: Option<LoopId>, blocks: &'a [BlockId]) -> Self {
        let function = estimates.program.function(root);
        let members: BlockSet = blocks.iter().copied().collect();
        let mut doors = Vec::new();
        let mut entries = 0.0;
        if members.contains(&function.entry) {
            (doors, entries) = (vec![function.entry], 1.0);
        }
        let arrivals_at = |&to: &BlockId| estimates.blocks[root][to].arrivals.iter().map(move |&edge| (edge, to));
        let mut from_outside: Vec<_> =
            blocks.iter().flat_map(arrivals_at).filter(|(edge, _)| !members.contains(&edge.1)).collect();
        from_outside.sort_by_key(|(edge, _)| edge.0);
        for ((.., times), to) in from_outside {
            doors.push(to);
            entries += times;
        }
        let is_hot = estimates.hottest.contains(&(root, within));
        Self { root, blocks, members, doors, entries: entries.max(1e-9), is_hot }
    }
}

/// A function that the region can reach.
#[derive(Clone, Copy, Default)]
struct Reached {
    /// For each call of the root.
    calls: f64,
    /// The copied function through which most of those calls come; `None` for the region itself.
    through: Option<FuncId>,
    most_calls: f64,
}

/// A block of the region (`None`) or of a callee, with its executions for each call of the root.
type Candidate = (f64, Option<FuncId>, BlockId);

#[derive(Default)]
struct Price {
    clocks: f64,
    longs: u32,
    /// What the image grows by.
    extra_longs: u32,
}

impl<'a> Planner<'a> {
    pub fn new(estimates: &'a Estimates, resident: &'a BTreeSet<FuncId>, capacity: u32, thrift: Thrift) -> Self {
        Self { estimates, far: SecondaryMap::new(), resident, capacity, thrift }
    }

    /// For each call of the function.
    pub fn cost_in_hub(&self, id: FuncId, block: BlockId) -> f64 {
        let block = &self.estimates.blocks[id][block];
        let far_callees = block.callees.iter().filter(|callee| !self.resident.contains(callee));
        let calls: f64 = far_callees.map(|&callee| self.estimates.costs.call[1] + self.far[callee].cost).sum();
        block.frequency * (block.clocks[1] + calls)
    }

    /// An overlay for the region that costs less than `to_beat`, if there is one.
    pub fn best_overlay(&self, region: &Region, mut to_beat: f64) -> Option<(f64, Overlay)> {
        let costs = self.estimates.costs;
        if self.resident.contains(&region.root) || to_beat <= region.entries * (costs.enter + costs.load_overhead) {
            return None;
        }
        let reached = self.spread(region, |_| true);
        let candidates = self.candidates(region, &reached);
        let mut best = None;
        let mut tried = 0;
        for threshold in THRESHOLDS {
            let wanted = candidates.partition_point(|candidate| candidate.0 >= threshold * region.entries);
            if wanted <= std::mem::replace(&mut tried, wanted) {
                continue;
            }
            let Some((overlay, price, is_full)) = self.fill(region, &reached, &candidates[..wanted]) else { continue };
            let cost = price.clocks + self.price_of_growth(region, price.extra_longs);
            if cost < to_beat {
                (to_beat, best) = (cost, Some((cost, overlay)));
            }
            if is_full {
                break;
            }
        }
        best
    }

    fn price_of_growth(&self, region: &Region, longs: u32) -> f64 {
        let for_each_run = match self.thrift {
            Thrift::Generous => 4.0,
            Thrift::Careful => 500.0,
            _ if longs > 16 => f64::INFINITY,
            _ => 1000.0,
        };
        f64::from(longs) * for_each_run * self.estimates.costs.instruction[0]
            / self.estimates.calls[region.root].max(1e-9)
    }

    /// Follows the calls from the region into the functions that may be copied.
    fn spread(&self, region: &Region, may_copy: impl Fn(FuncId) -> bool) -> BTreeMap<FuncId, Reached> {
        let (estimates, order) = (self.estimates, self.estimates.order);
        let mut pending = BTreeMap::<(usize, FuncId), Reached>::new();
        let note = |pending: &mut BTreeMap<_, Reached>, callee: FuncId, calls: f64, through| {
            if may_copy(callee) && !self.resident.contains(&callee) && !order.reaches[callee].switches_task {
                let reached = pending.entry((order.rank[callee], callee)).or_default();
                reached.calls += calls;
                if calls >= reached.most_calls {
                    (reached.through, reached.most_calls) = (through, calls);
                }
            }
        };
        for block in region.blocks.iter().map(|&block| &estimates.blocks[region.root][block]) {
            block.callees.iter().for_each(|&callee| note(&mut pending, callee, block.frequency, None));
        }
        let mut found = BTreeMap::new();
        let (mut longs, most_copies) = (0, if region.is_hot { MOST_COPIES } else { MOST_COPIES_IF_COOL });
        while let Some(((rank, id), mut reached)) = pending.pop_last() {
            let is_worth_a_look = reached.calls * self.far[id].cost.max(100.0) > region.entries * 20.0
                && (region.is_hot || estimates.longs[id] <= self.capacity);
            if longs > self.capacity * LOOKAHEAD || found.len() == most_copies {
                break;
            } else if found.contains_key(&id) || !is_worth_a_look {
                continue;
            }
            // A cycle is entered once, however many of its members are met.
            let within_cycle = reached.through.is_some_and(|caller| order.rank[caller] == rank);
            reached.calls *= if within_cycle { 1.0 } else { estimates.depth_of_recursion(id) };
            found.insert(id, reached);
            longs += estimates.longs[id];
            for block in estimates.blocks[id].values() {
                for &callee in &block.callees {
                    let frequency = if order.rank[callee] == rank { block.frequency.min(1.0) } else { block.frequency };
                    note(&mut pending, callee, reached.calls * frequency, Some(id));
                }
            }
        }
        found
    }

    /// The hottest first.
    fn candidates(&self, region: &Region, reached: &BTreeMap<FuncId, Reached>) -> Vec<Candidate> {
        let estimates = self.estimates;
        let own = region.blocks.iter().map(|&block| (estimates.blocks[region.root][block].frequency, None, block));
        let copied = reached.iter().flat_map(|(&id, reached)| {
            let layout = estimates.program.function(id).layout.iter();
            layout.map(move |&block| (reached.calls * estimates.blocks[id][block].frequency, Some(id), block))
        });
        let mut all: Vec<_> = own.chain(copied).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all
    }

    /// Takes as many of the candidates as fit, and says whether that was not all.
    fn fill(
        &self,
        region: &Region,
        reached: &BTreeMap<FuncId, Reached>,
        candidates: &[Candidate],
    ) -> Option<(Overlay, Price, bool)> {
        let mut budget = self.capacity;
        // The jumps to what is left out are known only afterwards, so the budget is found by trial.
        for _ in 0..6 {
            let mut longs = 0;
            let fitting = candidates.iter().take_while(|&&(_, copy, block)| {
                longs += self.estimates.blocks[copy.unwrap_or(region.root)][block].longs;
                longs <= budget
            });
            let taken = &candidates[..fitting.count()];
            let mut overlay = self.overlay_of(region, reached, taken);
            let price = self.price(region, &overlay);
            if price.longs <= self.capacity {
                overlay.longs = price.longs;
                return Some((overlay, price, taken.len() < candidates.len()));
            }
            budget = budget.min(longs).checked_sub(price.longs - self.capacity + 2)?;
        }
        None
    }

    fn overlay_of(&self, region: &Region, reached: &BTreeMap<FuncId, Reached>, taken: &[Candidate]) -> Overlay {
        let mut root_in_cog = BlockSet::default();
        let mut copies = BTreeMap::<FuncId, BlockSet>::new();
        region.doors.iter().for_each(|&door| _ = root_in_cog.insert(door));
        for &(_, copy, block) in taken {
            match copy {
                None => root_in_cog.insert(block),
                Some(id) => copies.entry(id).or_default().insert(block),
            };
        }
        // A copy is called only by the region and by other copies, and it begins and ends in cog RAM.
        for id in copies.keys().copied().collect::<Vec<_>>() {
            for caller in std::iter::successors(reached[&id].through, |caller| reached[caller].through) {
                copies.entry(caller).or_default();
            }
        }
        for (&id, in_cog) in &mut copies {
            let function = self.estimates.program.function(id);
            in_cog.insert(function.entry);
            self.close_gaps(id, &function.layout, in_cog);
        }
        self.close_gaps(region.root, region.blocks, &mut root_in_cog);
        let (root, entries) = (region.root, region.entries);
        Overlay { root, region: region.blocks.to_vec(), root_in_cog, copies, longs: 0, entries, pinned: false }
    }

    /// Takes in the blocks that are no longer than the jump to them would be.
    fn close_gaps(&self, id: FuncId, blocks: &[BlockId], in_cog: &mut BlockSet) {
        let function = self.estimates.program.function(id);
        let mut jumped_to = BlockSet::default();
        for &block in blocks.iter().filter(|&&block| in_cog.contains(&block)) {
            function.blocks[block].exit.successors().for_each(|next| _ = jumped_to.insert(next));
        }
        for &block in blocks.iter().filter(|&&block| jumped_to.contains(&block)) {
            let (estimate, exit) = (&self.estimates.blocks[id][block], &function.blocks[block].exit);
            if estimate.longs <= 3
                && estimate.callees.is_empty()
                && exit.successors().all(|next| in_cog.contains(&next))
            {
                in_cog.insert(block);
            }
        }
    }

    fn price(&self, region: &Region, overlay: &Overlay) -> Price {
        let (estimates, costs) = (self.estimates, self.estimates.costs);
        let reached = self.spread(region, |id| overlay.copies.contains_key(&id));
        let root = (region.root, 1.0, region.blocks, &overlay.root_in_cog, false);
        let copies = overlay.copies.iter().map(|(&id, in_cog)| {
            let calls = reached.get(&id).map_or(0.0, |reached| reached.calls);
            (id, calls, &estimates.program.function(id).layout[..], in_cog, true)
        });
        let mut price = Price { extra_longs: 5, ..Price::default() };
        let mut literals = FxHashSet::<Literal>::default();
        let mut sites = BTreeMap::<FuncId, u32>::new();
        let (mut reloads, mut reloads_in_time) = (0.0, false);
        for (id, calls, blocks, in_cog, is_copy) in std::iter::once(root).chain(copies) {
            let function = estimates.program.function(id);
            for &block in blocks {
                let (estimate, here) = (&estimates.blocks[id][block], in_cog.contains(&block));
                let times = calls * estimate.frequency;
                price.clocks += times * estimate.clocks[usize::from(!here)];
                if here {
                    price.longs += estimate.longs;
                    literals.extend(&estimate.literals);
                }
                for &callee in estimate.callees.iter().filter(|callee| !self.resident.contains(callee)) {
                    let (is_near, far) = (overlay.copies.contains_key(&callee), self.far[callee]);
                    let direct = if is_near { here } else { !here || (costs.calls_hub_directly && !far.loads) };
                    price.clocks += times * if is_near { costs.call[0] } else { costs.call[1] + far.cost };
                    *sites.entry(callee).or_default() += 1;
                    if !direct {
                        price.clocks += times * (costs.enter + costs.leave);
                        price.longs += if here { costs.leave_longs - 1 } else { costs.leave_longs + 1 };
                        price.extra_longs += 4;
                    }
                    if !is_near && far.loads {
                        reloads += times;
                        let onwards = function.blocks[block].exit.successors();
                        reloads_in_time |= estimate.frequency > 0.05
                            && onwards.chain([block]).any(|block| estimates.hurried[id].contains(&block));
                    }
                }
                if is_copy && !here && matches!(function.blocks[block].exit, Exit::Return { .. }) {
                    price.clocks += times * costs.enter;
                    price.longs += 1;
                }
                for (next, chance) in function.blocks[block].exit.edges() {
                    let leaves_region = !is_copy && !region.members.contains(&next);
                    if here && (leaves_region || !in_cog.contains(&next)) {
                        price.clocks += if leaves_region { 0.0 } else { times * chance * costs.leave };
                        price.longs += costs.leave_longs;
                        price.extra_longs += 1;
                    } else if !here && !leaves_region && in_cog.contains(&next) {
                        price.clocks += times * chance * costs.enter;
                        price.extra_longs += 1;
                    }
                }
            }
        }
        price.longs += literals.len() as u32;
        let also_elsewhere = |id: &&FuncId| sites.get(id).is_none_or(|&inside| inside < estimates.call_sites[**id]);
        price.extra_longs += overlay.copies.keys().filter(also_elsewhere).map(|&id| estimates.longs[id]).sum::<u32>();
        let load = costs.load_overhead + costs.load_per_long * f64::from(price.longs);
        price.clocks += region.entries * (costs.enter + costs.leave + load) + reloads * load;
        let enters_in_time = region.doors.iter().any(|&door| estimates.hurried[region.root].contains(&door));
        if load > TOLERABLE_DELAY && (enters_in_time || reloads_in_time) {
            price.clocks = f64::INFINITY;
        }
        price
    }
}
