//! Replaces calls by the bodies of their callees.
//!
//! A call is always replaced when that makes the program no larger. Beyond that, hot calls are replaced in the order
//! of time saved for each instruction added, within a budget, because hot code must also fit in a cog.

use std::collections::BTreeMap;

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashSet;

use super::tidy::tidy;
use crate::analysis::{CallGraph, Profile};
use crate::copy::Copier;
use crate::cost::{Heat, blocks_size, inst_size};
use crate::fold::Folder;
use crate::{Block, Chip, FuncId, Function, InlineHint, InlineSiteData, Inst, Module, Op, Target, Terminator};

/// No function grows past this by taking in one that is called once, since a backend's time grows faster than that.
const LARGEST_CALLER: u32 = 1500;
/// Larger callees are not examined for what constant arguments would fold.
const LARGEST_FOLDED: u32 = 300;
/// A callee this large stays out of line where it is rarely called, so that its caller stays compact.
const LARGEST_RARE: u32 = 24;
const RARE: f64 = 0.05;
/// A long chain of calls would be copied again at each link. So one round copies no more than this many instructions,
/// and this many times the program.
const LEAST_COPYING: usize = 4000;
const COPYING_FACTOR: usize = 4;
/// The instructions of a call and a return, without the moves.
const CALL_SIZE: i32 = 2;

/// Inlining must save this share of the time that the callee takes.
const LEAST_SAVING: f64 = 0.1;

pub struct Budget {
    /// Instructions that copies of one callee may add.
    per_callee: i32,
    total: i32,
}

impl Budget {
    pub fn of(chip: Chip) -> Self {
        match chip {
            Chip::P1 => Self { per_callee: 48, total: 200 },
            Chip::P2 => Self { per_callee: 200, total: 900 },
        }
    }
}

#[derive(Clone, Default)]
struct Callee {
    order: Vec<Block>,
    size: u32,
    /// Calls that remain.
    sites: u32,
}

struct Site {
    caller: FuncId,
    block: Block,
    inst: Inst,
    callee: FuncId,
}

/// Replaces the calls that cost nothing to replace, callees first.
pub fn inline_free_calls(module: &mut Module, graph: &CallGraph, profile: &Profile) -> bool {
    inline_calls(module, graph, profile, &FxHashSet::default())
}

/// Some hot calls of one callee.
#[derive(Default)]
struct Offer {
    calls: Vec<(FuncId, Inst)>,
    /// Instructions saved in a run.
    gain: f64,
    /// Instructions added to the hot code.
    cost: i32,
}

/// Replaces the hot calls that the budget allows as well.
pub fn inline_hot_calls(
    module: &mut Module,
    graph: &CallGraph,
    profile: &Profile,
    heat: &Heat,
    budget: &mut Budget,
) -> bool {
    let mut offers = offers(module, graph, profile, heat);
    let worth = |(_, offer): &(FuncId, Offer)| offer.gain / f64::from(offer.cost.max(1));
    offers.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
    let mut chosen = FxHashSet::default();
    // An offer is out of date once its callee grows or its caller is copied.
    let (mut grown, mut copied) = (EntitySet::<FuncId>::new(), EntitySet::<FuncId>::new());
    for (callee, Offer { calls, cost, .. }) in offers {
        let is_current = !grown.contains(callee)
            && !copied.contains(callee)
            && calls.iter().all(|&(caller, _)| !copied.contains(caller));
        if is_current && cost <= budget.total.min(budget.per_callee) {
            budget.total -= cost.max(0);
            copied.insert(callee);
            grown.extend(calls.iter().map(|&(caller, _)| caller));
            chosen.extend(calls);
        }
    }
    inline_calls(module, graph, profile, &chosen)
}

/// For each callee, an offer for all its hot calls and one for the hottest, if that one matters by itself.
fn offers(module: &Module, graph: &CallGraph, profile: &Profile, heat: &Heat) -> Vec<(FuncId, Offer)> {
    let callees = measure_all(module, graph);
    let mut singles = BTreeMap::<FuncId, Vec<Offer>>::new();
    for site in graph.bottom_up().flat_map(|id| sites(&module.functions[id], id, &callees[id].order)) {
        if profile.frequencies(site.caller).of(site.block) >= heat.threshold(site.caller)
            && may_inline(module, graph, &site)
        {
            let (callee, cost) = (&callees[site.callee], growth(module, &callees, &site));
            let saved = f64::from(callee.size as i32 + CALL_SIZE - cost);
            let time = |&block: &Block| {
                profile.frequencies(site.callee).of(block)
                    * f64::from(blocks_size(&module.functions[site.callee], &[block]))
            };
            if callee.size <= LARGEST_FOLDED && saved >= LEAST_SAVING * callee.order.iter().map(time).sum::<f64>() {
                let gain = saved * profile.executions(site.caller, site.block);
                singles.entry(site.callee).or_default().push(Offer {
                    calls: vec![(site.caller, site.inst)],
                    gain,
                    cost,
                });
            }
        }
    }
    let mut offers = Vec::new();
    for (callee, singles) in singles {
        // When every hot call of a function goes, so does its own body from among the hot code.
        let mut all = Offer { cost: -(callees[callee].size as i32), ..Offer::default() };
        for single in &singles {
            (all.gain, all.cost) = (all.gain + single.gain, all.cost + single.cost);
            all.calls.extend(&single.calls);
        }
        let hottest =
            singles.into_iter().max_by(|a, b| a.gain.total_cmp(&b.gain)).filter(|one| one.gain * 3.0 >= all.gain);
        offers.extend(hottest.into_iter().chain([all]).map(|offer| (callee, offer)));
    }
    offers
}

fn measure(function: &Function, sites: u32) -> Callee {
    let order = function.reverse_postorder();
    Callee { size: blocks_size(function, &order), order, sites }
}

fn measure_all(module: &Module, graph: &CallGraph) -> SecondaryMap<FuncId, Callee> {
    let mut callees = SecondaryMap::new();
    graph.bottom_up().for_each(|id| callees[id] = measure(&module.functions[id], graph.call_sites(id)));
    callees
}

fn sites(function: &Function, caller: FuncId, blocks: &[Block]) -> Vec<Site> {
    let insts = blocks.iter().flat_map(|&block| function.blocks[block].insts.iter().map(move |&inst| (block, inst)));
    let site = |(block, inst): (Block, Inst)| match function.insts[inst].op {
        Op::Call { callee, .. } => Some(Site { caller, block, inst, callee }),
        _ => None,
    };
    insts.filter_map(site).collect()
}

/// Slots stay with their own function, so that no stack holds them for longer than it would have.
fn may_inline(module: &Module, graph: &CallGraph, site: &Site) -> bool {
    let callee = &module.functions[site.callee];
    let inside_cycle = graph.component(site.callee) == graph.component(site.caller);
    let ends_cycle = inside_cycle && graph.call_sites(site.callee) == 1 && !graph.is_entry(site.callee);
    callee.inline != InlineHint::Never
        && (callee.slots.is_empty() || callee.inline == InlineHint::Always)
        && site.callee != site.caller
        && (ends_cycle || !graph.is_recursive(site.callee))
}

/// How much larger the caller would become.
fn growth(module: &Module, callees: &SecondaryMap<FuncId, Callee>, site: &Site) -> i32 {
    let (caller, function, callee) =
        (&module.functions[site.caller], &module.functions[site.callee], &callees[site.callee]);
    let call = &caller.insts[site.inst];
    let mut size = callee.size;
    if size <= LARGEST_FOLDED && call.args.iter().any(|&arg| caller.as_constant(arg).is_some()) {
        let mut folder = Folder::new(function);
        folder.bind(function.parameters(), call.args.iter().map(|&arg| caller.as_constant(arg)));
        size = folder.body_size(&callee.order);
    }
    size as i32 - inst_size(call) as i32
}

fn inline_calls(module: &mut Module, graph: &CallGraph, profile: &Profile, chosen: &FxHashSet<(FuncId, Inst)>) -> bool {
    let mut callees = measure_all(module, graph);
    let mut changed = false;
    let mut copying =
        LEAST_COPYING + COPYING_FACTOR * graph.bottom_up().map(|id| module.functions[id].insts.len()).sum::<usize>();
    for caller in graph.bottom_up() {
        let mut size = callees[caller].size;
        let mut inlined = false;
        // Going backwards keeps the earlier calls of a block in that block.
        for site in sites(&module.functions[caller], caller, &callees[caller].order).into_iter().rev() {
            let length = module.functions[site.callee].insts.len();
            if length > copying || !may_inline(module, graph, &site) {
                continue;
            }
            let (callee, growth) = (&callees[site.callee], growth(module, &callees, &site));
            let is_rare = callee.size > LARGEST_RARE && profile.frequencies(caller).of(site.block) < RARE;
            let vanishes = !graph.is_entry(site.callee) && growth * callee.sites as i32 <= callee.size as i32 + 1;
            let fits = size + callee.size <= LARGEST_CALLER;
            let wanted =
                module.functions[site.callee].inline == InlineHint::Always || chosen.contains(&(caller, site.inst));
            if growth <= 0 || wanted || (vanishes && fits && !is_rare) {
                size = size.saturating_add_signed(growth);
                copying -= length;
                callees[site.callee].sites = callee.sites.saturating_sub(1);
                if callees[site.callee].sites > 0 {
                    let function = &module.functions[site.callee];
                    let copied = sites(function, site.callee, &callees[site.callee].order);
                    copied.iter().for_each(|inner| callees[inner.callee].sites += 1);
                }
                replace_call(module, &site);
                inlined = true;
            }
        }
        if inlined {
            tidy(&mut module.functions[caller]);
            module.functions[caller] = module.functions[caller].compacted(|constant| constant);
            callees[caller] = measure(&module.functions[caller], callees[caller].sites);
            changed = true;
        }
    }
    changed
}

fn replace_call(module: &mut Module, site: &Site) {
    let mut function = std::mem::replace(&mut module.functions[site.caller], Function::new("", 0, 0));
    paste_body(&mut function, site.block, site.inst, &module.functions[site.callee]);
    module.functions[site.caller] = function;
}

/// Puts a copy of `callee` in place of a call in `block`.
pub(super) fn paste_body(function: &mut Function, block: Block, call: Inst, callee: &Function) {
    let index = function.blocks[block].insts.iter().rposition(|&inst| inst == call).expect("the block holds the call");
    let after = function.split_block(block, index + 1);
    function.blocks[block].insts.pop();
    function.results_to_parameters(call, after);
    let (args, location) = (function.insts[call].args.clone(), function.insts[call].location);
    let site = function.inline_sites.push(InlineSiteData { callee: callee.name.clone(), call: location });
    let entry = function.add_block();
    function.blocks[block].terminator = Terminator::Jump(Target { block: entry, args });
    for copy in Copier::new(callee, function, Some(site), |constant| constant).copy_body(entry) {
        let terminator = &mut function.blocks[copy].terminator;
        if let Terminator::Return(args) = terminator {
            *terminator = Terminator::Jump(Target { block: after, args: std::mem::take(args) });
        }
    }
}
