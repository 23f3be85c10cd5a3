//! What each step of the schedule does.

use cranelift_entity::SecondaryMap;

use super::Session;
use crate::analysis::Cfg;
use crate::cost::Heat;
use crate::passes::*;
use crate::{Chip, Function, Level};

const INLINING_ROUNDS: usize = 3;
/// The instructions that a jump in a hot function may copy to get past a branch.
const THREADING_ALLOWANCE: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub(super) enum Pass {
    AnalyseMemory,
    AnalyseValues,
    CountLoops,
    DropInterfaces,
    EstimateHeat,
    FoldMemory,
    ForwardStores,
    GuardFrames,
    HoistCommon,
    HoistInvariants,
    InlineFreeCalls,
    InlineHotCalls,
    LocaliseVariables,
    LowerAborts,
    LowerAddresses,
    LowerAlignment,
    LowerIndirectCalls,
    MarkLentFrames,
    MergeFunctions,
    MergeTails,
    NarrowDivisions,
    NarrowMultiplies,
    PeelEarlyExits,
    PromoteInLoops,
    PromoteVariables,
    Propagate,
    Prune,
    RecogniseBlocks,
    ReduceStrength,
    RemoveTailRecursion,
    RotateLoops,
    ShapeBranches,
    SimplifyFlow,
    Sink,
    ThreadJumps,
    Tidy,
    UnrollLoops,
}

impl Session<'_> {
    pub(super) fn run(&mut self, pass: Pass) {
        let (level, chip) = (self.level, self.module.chip);
        match pass {
            Pass::Prune => self.prune(),
            Pass::Tidy => self.tidy(),
            Pass::SimplifyFlow => self.each(|function, _, _, _| {
                simplify_flow::simplify_flow(function, &mut Cfg::new(function));
                Some(false)
            }),
            Pass::AnalyseValues => self.analyse_values(),
            Pass::AnalyseMemory => self.analyse_memory(),
            Pass::EstimateHeat if level == Level::Speed => {
                let profile = self.profile();
                self.estimate_heat(&profile);
            }
            Pass::EstimateHeat => self.update_graph(),

            Pass::LowerIndirectCalls => lower_indirect_calls::lower_indirect_calls(self.module),
            Pass::LowerAborts => {
                lower_aborts::lower_aborts(self.module);
                self.untidy.extend(self.module.functions.keys());
            }
            Pass::MarkLentFrames => mark_lent_frames::mark_lent_frames(self.module),
            Pass::LowerAlignment => self.untidy.extend(lower_alignment::lower_alignment(self.module)),
            Pass::LowerAddresses => {
                self.untidy.extend(lower_addresses::lower_addresses(self.module));
                self.update_graph();
            }

            Pass::Propagate => {
                let changed = self.facts.iter().flat_map(|facts| propagate::propagate(self.module, &self.graph, facts));
                self.untidy.extend(changed);
            }
            Pass::DropInterfaces => {
                self.update_graph();
                dead_code::remove_dead_interfaces(self.module, &self.graph);
                self.prune();
                self.update_graph();
            }
            Pass::InlineFreeCalls => {
                let profile = self.profile();
                inline::inline_free_calls(self.module, &self.graph, &profile);
                self.empty_inlined_functions();
            }
            Pass::InlineHotCalls => self.inline_hot_calls(),
            Pass::PeelEarlyExits => {
                self.untidy.extend(peel_early_exits::peel_early_exits(self.module, &self.graph, &self.heat))
            }
            Pass::LocaliseVariables => {
                self.untidy.extend(localise_variables::localise_variables(self.module, &self.graph))
            }
            Pass::FoldMemory => {
                let folds =
                    |&id: &_| self.memory.iter().any(|memory| fold_memory::fold_memory(self.module, id, memory));
                self.untidy.extend(self.graph.bottom_up().filter(folds));
            }
            Pass::PromoteVariables => self.promote_variables(),
            Pass::MergeFunctions => {
                while merge_functions::merge_functions(self.module) {
                    self.prune();
                }
            }

            Pass::ShapeBranches => self.each(|function, _, _, _| Some(shape_branches::shape_branches(function))),
            Pass::HoistCommon => self.each(|function, _, _, _| Some(hoist_common::hoist_common(function))),
            Pass::MergeTails => {
                self.each(|function, _, _, _| Some(merge_tails::merge_tails(function, level == Level::Size)))
            }
            Pass::Sink => self.each(|function, _, _, _| Some(sink::sink(function))),
            Pass::RemoveTailRecursion => self.each(|function, context, _, _| {
                Some(
                    context.graph.is_recursive(context.id)
                        && tail_recursion::remove_tail_recursion(function, context.id),
                )
            }),
            Pass::ThreadJumps => self.each(|function, context, _, _| {
                Some(
                    context.hot <= 1.0
                        && thread_jumps::thread_jumps(function, &Cfg::new(function), THREADING_ALLOWANCE),
                )
            }),
            Pass::ForwardStores => self.each(|function, context, facts, memory| {
                Some(forward_stores::forward_stores(function, context.id, memory?, facts?))
            }),
            Pass::NarrowMultiplies if chip == Chip::P1 => {}
            Pass::NarrowMultiplies => self.each(|function, context, facts, _| {
                narrow_multiplies::narrow_multiplies(function, context.id, facts?, level == Level::Speed);
                Some(false)
            }),

            Pass::CountLoops => {
                self.each(|function, context, facts, _| Some(count_loops::count_loops(function, context, facts?)))
            }
            _ if level != Level::Speed => {}
            Pass::RotateLoops => {
                self.each(|function, context, _, _| Some(rotate_loops::rotate_loops(function, context)))
            }
            Pass::GuardFrames => {
                self.each(|function, context, _, _| Some(guard_frames::guard_frames(function, context)))
            }
            Pass::UnrollLoops => {
                self.each(|function, context, _, _| Some(unroll_loops::unroll_loops(function, context)))
            }
            Pass::HoistInvariants => self.each(|function, context, _, memory| {
                Some(hoist_invariants::hoist_invariants(function, context, memory?))
            }),
            Pass::PromoteInLoops => self.each(|function, context, _, memory| {
                Some(promote_in_loops::promote_in_loops(function, context, memory?))
            }),
            Pass::ReduceStrength => self.each(|function, context, facts, memory| {
                Some(reduce_strength::reduce_strength(function, context, memory?, facts?))
            }),
            Pass::NarrowDivisions => self.each(|function, context, facts, _| {
                Some(narrow_divisions::narrow_divisions(function, context, facts?, chip))
            }),
            Pass::RecogniseBlocks => self.each(|function, context, _, memory| {
                Some(recognise_blocks::recognise_blocks(function, context, memory?))
            }),
        }
    }

    fn prune(&mut self) {
        (self.graph, self.facts, self.memory, self.heat) = (Default::default(), None, None, Heat::cold());
        self.untidy.clear();
        prune::prune(self.module);
    }

    fn inline_hot_calls(&mut self) {
        for _ in 0..INLINING_ROUNDS {
            let profile = self.profile();
            self.estimate_heat(&profile);
            if !inline::inline_hot_calls(self.module, &self.graph, &profile, &self.heat, &mut self.budget) {
                return;
            }
            self.empty_inlined_functions();
        }
    }

    /// What nothing calls any more would stay until the next pruning, and may be several times the program.
    fn empty_inlined_functions(&mut self) {
        self.update_graph();
        let mut is_reached = SecondaryMap::new();
        self.graph.bottom_up().for_each(|id| is_reached[id] = true);
        for (_, function) in self.module.functions.iter_mut().filter(|&(id, _)| !is_reached[id]) {
            *function = Function::new(function.name.clone(), function.parameters().len(), function.result_count);
        }
    }

    fn promote_variables(&mut self) {
        // Tidying could copy an access. These two only bring addresses into their usual form.
        for &id in &self.untidy {
            let function = &mut self.module.functions[id];
            let cfg = Cfg::new(function);
            simplify::simplify(function, &cfg);
            dead_code::remove_dead_code(function, &cfg);
        }
        let (profile, guards) = (self.profile(), self.level == Level::Speed);
        if let Some(memory) = self.memory.take() {
            self.untidy.extend(promote_variables::promote_variables(
                self.module,
                &self.graph,
                &profile,
                &memory,
                guards,
            ));
        }
    }
}
