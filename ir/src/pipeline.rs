//! The order in which the passes run.

use std::collections::BTreeSet;

use crate::analysis::{CallGraph, Facts, Memory, Owners, Profile};
use crate::cost::Heat;
use crate::passes::context::Context;
use crate::passes::count_loops::count_loops;
use crate::passes::dead_code::{remove_dead_code, remove_dead_interfaces};
use crate::passes::fold_memory::fold_memory;
use crate::passes::forward_stores::forward_stores;
use crate::passes::hoist_invariants::hoist_invariants;
use crate::passes::inline::{inline_free_calls, inline_hot_calls};
use crate::passes::localise_variables::localise_variables;
use crate::passes::lower_aborts::lower_aborts;
use crate::passes::lower_addresses::lower_addresses;
use crate::passes::lower_alignment::lower_alignment;
use crate::passes::lower_indirect_calls::lower_indirect_calls;
use crate::passes::merge_functions::merge_functions;
use crate::passes::narrow_multiplies::narrow_multiplies;
use crate::passes::peel_early_exits::peel_early_exits;
use crate::passes::promote_in_loops::promote_in_loops;
use crate::passes::promote_variables::promote_variables;
use crate::passes::propagate::propagate;
use crate::passes::prune::prune;
use crate::passes::reduce_strength::reduce_strength;
use crate::passes::rotate_loops::rotate_loops;
use crate::passes::shape_branches::shape_branches;
use crate::passes::sink::sink;
use crate::passes::tail_recursion::remove_tail_recursion;
use crate::passes::thread_jumps::thread_jumps;
use crate::passes::tidy::tidy;
use crate::passes::unroll_loops::unroll_loops;
use crate::{Chip, FuncId, Function, Level, Module, verify};

/// Improves the program and lowers it for the backends.
///
/// Afterwards every function, global, cog variable, block and instruction in the tables is reachable from the entry,
/// under a new number, and blocks are numbered in reverse postorder. There are no aborts, trapped or indirect calls,
/// function constants, members, parts of globals, or accesses with the other chip's rule of alignment.
pub fn optimise(module: &mut Module, level: Level) {
    Pipeline { module, level, graph: CallGraph::default(), after: &mut |_, _| {} }.run();
}

/// As [`optimise`], but verifies the module after every pass, and describes the first fault.
pub fn optimise_checked(module: &mut Module, level: Level) -> Result<(), String> {
    verify(module)?;
    let mut outcome = Ok(());
    let after = &mut |pass: &str, module: &Module| {
        if outcome.is_ok() {
            outcome = verify(module).map_err(|fault| format!("after {pass}: {fault}"));
        }
    };
    Pipeline { module, level, graph: CallGraph::default(), after }.run();
    outcome
}

struct Pipeline<'a> {
    module: &'a mut Module,
    level: Level,
    graph: CallGraph,
    after: &'a mut dyn FnMut(&str, &Module),
}

impl Pipeline<'_> {
    fn run(mut self) {
        self.whole("lowering calls", |module, _| {
            prune(module);
            lower_indirect_calls(module);
            lower_aborts(module);
        });
        if self.level != Level::None {
            self.graph = CallGraph::new(self.module);
            self.each("tidying", |_, _| true);
            self.propagate_constants();
            self.inline(false);
            self.reshape();
            self.promote();
            self.inline(true);
            self.improve_loops();
        }
        self.whole("lowering addresses", |module, _| {
            lower_alignment(module);
            lower_addresses(module);
        });
        if self.level != Level::None {
            self.each("sinking", |function, _| {
                tidy(function);
                sink(function);
                false
            });
        }
        self.whole("pruning", |module, _| prune(module));
        while self.level != Level::None && merge_functions(self.module) {
            self.whole("merging functions", |module, _| prune(module));
        }
    }

    fn whole<T>(&mut self, name: &str, pass: impl FnOnce(&mut Module, &CallGraph) -> T) -> T {
        let result = pass(self.module, &self.graph);
        (self.after)(name, self.module);
        result
    }

    /// Runs a pass on every function, and tidies those that it changes.
    fn each(&mut self, name: &str, mut pass: impl FnMut(&mut Function, FuncId) -> bool) {
        let changed = self.whole(name, |module, graph| {
            graph.bottom_up().filter(|&id| pass(&mut module.functions[id], id)).collect::<Vec<_>>()
        });
        self.tidy(changed);
    }

    fn tidy(&mut self, changed: impl IntoIterator<Item = FuncId>) {
        self.whole("tidying", |module, _| changed.into_iter().for_each(|id| tidy(&mut module.functions[id])));
    }

    /// Drops what has become unreachable, which gives everything new numbers.
    fn renumber(&mut self) {
        self.whole("pruning", |module, _| prune(module));
        self.graph = CallGraph::new(self.module);
    }

    fn heat(&self) -> Heat {
        match self.level {
            Level::Speed => Heat::new(self.module, &self.graph, &Profile::new(self.module, &self.graph)),
            _ => Heat::cold(),
        }
    }

    fn propagate_constants(&mut self) {
        let facts = Facts::new(self.module, &self.graph);
        let changed = self.whole("propagation", |module, graph| propagate(module, graph, &facts));
        self.tidy(changed);
        self.drop_interfaces();
    }

    fn drop_interfaces(&mut self) {
        self.graph = CallGraph::new(self.module);
        remove_dead_interfaces(self.module, &self.graph);
        self.renumber();
    }

    fn inline(&mut self, hot_calls: bool) {
        let profile = Profile::new(self.module, &self.graph);
        let heat = (hot_calls && self.level == Level::Speed).then(|| Heat::new(self.module, &self.graph, &profile));
        self.whole("inlining", |module, graph| match heat {
            Some(heat) => inline_hot_calls(module, graph, &profile, &heat),
            None => inline_free_calls(module, graph, &profile),
        });
        self.graph = CallGraph::new(self.module);
    }

    /// The passes that copy blocks, which must come before memory is analysed.
    fn reshape(&mut self) {
        let graph = std::mem::take(&mut self.graph);
        self.graph = CallGraph::new(self.module);
        self.each("shaping branches", |function, id| {
            shape_branches(function) | (graph.is_recursive(id) && remove_tail_recursion(function, id))
        });
        self.graph = CallGraph::new(self.module);
        let heat = self.heat();
        let context = |id| Context { id, graph: &graph, hot: heat.threshold(id) };
        self.each("rotating loops", |function, id| {
            rotate_loops(function, context(id)) | (heat.threshold(id) <= 1.0 && thread_jumps(function, 2))
        });
        let changed = self.whole("peeling early exits", |module, graph| peel_early_exits(module, graph, &heat));
        self.tidy(changed);
        self.renumber();
    }

    /// Analyses values and memory, and acts on what is constant in them. Returns the functions that changed too.
    fn analyse_memory(&mut self) -> (Memory, BTreeSet<FuncId>) {
        let facts = Facts::new(self.module, &self.graph);
        let memory = Memory::new(self.module, &self.graph, &facts, &Owners::new(self.module, &self.graph));
        let mut changed =
            BTreeSet::from_iter(self.whole("propagation", |module, graph| propagate(module, graph, &facts)));
        self.whole("folding memory", |module, graph| {
            changed.extend(graph.bottom_up().filter(|&id| fold_memory(module, id, &memory)))
        });
        self.whole("forwarding stores", |module, graph| {
            changed.extend(graph.bottom_up().filter(|&id| forward_stores(&mut module.functions[id], id, &memory)));
        });
        (memory, changed)
    }

    fn promote(&mut self) {
        // Promotion must know every access, so nothing is tidied, which may copy one, until it is done.
        let (memory, mut changed) = self.analyse_memory();
        self.graph = CallGraph::new(self.module);
        let (profile, guards) = (Profile::new(self.module, &self.graph), self.level == Level::Speed);
        changed.extend(
            self.whole("promoting variables", |module, graph| {
                promote_variables(module, graph, &profile, &memory, guards)
            }),
        );
        self.tidy(changed);
        self.graph = CallGraph::new(self.module);
        self.propagate_constants();
    }

    fn improve_loops(&mut self) {
        let changed = self.whole("localising variables", localise_variables);
        self.tidy(changed);
        self.renumber();
        let (memory, changed) = self.analyse_memory();
        self.tidy(changed);
        let (heat, graph, chip) = (self.heat(), CallGraph::new(self.module), self.module.chip);
        let context = |id| Context { id, graph: &graph, hot: heat.threshold(id) };
        if self.level == Level::Speed {
            self.each("hoisting", |function, id| {
                hoist_invariants(function, context(id), &memory) && promote_in_loops(function, context(id), &memory)
            });
        }
        let room = if chip == Chip::P1 { 40 } else { 48 };
        self.each("unrolling", |function, id| unroll_loops(function, context(id), room));

        let facts = Facts::new(self.module, &self.graph);
        self.whole("propagation", |module, graph| propagate(module, graph, &facts));
        self.each("counting loops", |function, id| {
            if chip == Chip::P2 {
                narrow_multiplies(function, id, &facts);
            }
            if reduce_strength(function, context(id), &memory, &facts) {
                remove_dead_code(function);
                count_loops(function, context(id), &facts);
            }
            true
        });
        self.drop_interfaces();
    }
}
