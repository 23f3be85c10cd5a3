//! Replaces calls by the bodies of their callees.
//!
//! A call is always replaced when that makes the program no larger. Beyond that, hot calls are replaced in the order
//! of time saved for each instruction added, within a budget, because hot code must also fit in a cog.

use cranelift_entity::SecondaryMap;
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
/// The instructions of a call and a return, without the moves.
const CALL_SIZE: i32 = 2;

struct Budget {
    /// Instructions that copies of one callee may add.
    per_callee: i32,
    total: i32,
}

impl Budget {
    fn of(chip: Chip) -> Self {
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

/// Replaces the hot calls that the budget allows as well.
pub fn inline_hot_calls(module: &mut Module, graph: &CallGraph, profile: &Profile, heat: &Heat) -> bool {
    let callees = measure_all(module, graph);
    let mut offers = Vec::new();
    let mut totals = SecondaryMap::<FuncId, (f64, i32, Vec<(FuncId, Inst)>)>::new();
    for site in graph.bottom_up().flat_map(|id| sites(&module.functions[id], id, &callees[id].order)) {
        if profile.frequencies(site.caller).of(site.block) >= heat.threshold(site.caller)
            && may_inline(module, graph, &site)
        {
            let (callee, growth) = (&callees[site.callee], growth(module, &callees, &site));
            let saved = f64::from(callee.size as i32 + CALL_SIZE - growth);
            let (gain, cost, calls) = &mut totals[site.callee];
            *gain += saved * profile.executions(site.caller, site.block);
            *cost += growth;
            calls.push((site.caller, site.inst));
            offers.push((
                saved * profile.executions(site.caller, site.block),
                growth,
                site.callee,
                vec![(site.caller, site.inst)],
            ));
        }
    }
    // When every hot call of a function goes, so does its own body from among the hot code.
    let wholes = totals.iter().filter(|(_, (.., calls))| !calls.is_empty());
    offers.extend(wholes.map(|(id, (gain, cost, calls))| (*gain, cost - callees[id].size as i32, id, calls.clone())));
    let worth = |&(gain, cost, ..): &(f64, i32, FuncId, _)| gain / f64::from(cost.max(1));
    offers.sort_by(|a, b| worth(b).total_cmp(&worth(a)));

    let mut budget = Budget::of(module.chip);
    let mut chosen = FxHashSet::default();
    let mut spent = SecondaryMap::<FuncId, i32>::new();
    for (gain, cost, callee, calls) in offers {
        // A copy for a few of many calls leaves the callee hot and gains little.
        let matters = gain * 4.0 >= totals[callee].0;
        if matters
            && cost <= budget.total.min(budget.per_callee - spent[callee])
            && !calls.iter().all(|c| chosen.contains(c))
        {
            budget.total -= cost.max(0);
            spent[callee] += cost.max(0);
            chosen.extend(calls);
        }
    }
    inline_calls(module, graph, profile, &chosen)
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
    for caller in graph.bottom_up() {
        let mut size = callees[caller].size;
        let mut inlined = false;
        // Going backwards keeps the earlier calls of a block in that block.
        for site in sites(&module.functions[caller], caller, &callees[caller].order).into_iter().rev() {
            if !may_inline(module, graph, &site) {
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
