//! The order in which the passes run.

mod audited;
mod passes;

use std::collections::BTreeSet;

pub use audited::audit_analyses;
use passes::Pass;

use crate::analysis::{CallGraph, Facts, Memory, Owners, Profile};
use crate::cost::Heat;
use crate::passes::context::Context;
use crate::passes::inline::Budget;
use crate::passes::tidy::tidy;
use crate::{FuncId, Function, Level, Module, verify};

/// In instructions as the frontends leave them. Beyond this, compile time counts for more.
const LARGE_PROGRAM: usize = 4000;

/// Improves the program and lowers it for the backends.
///
/// Afterwards every function, global, cog variable, block and instruction in the tables is reachable from the entry,
/// under a new number, and blocks are numbered in reverse postorder. There are no aborts, trapped or indirect calls,
/// function constants, members, parts of globals, or accesses with the other chip's rule of alignment.
pub fn optimise(module: &mut Module, level: Level) {
    let passes = schedule(level, is_large(module));
    let mut session = Session::new(module, level);
    passes.into_iter().for_each(|pass| session.run(pass));
}

/// As [`optimise`], but verifies the module after every pass, and describes the first fault.
pub fn optimise_checked(module: &mut Module, level: Level) -> Result<(), String> {
    run_checked(module, level, &schedule(level, is_large(module)))
}

/// Runs just the passes of the given names, such as `ForwardStores`, and verifies the module after each.
pub fn run_passes(module: &mut Module, level: Level, names: &[&str]) -> Result<(), String> {
    let known = schedule(Level::Speed, false);
    let find =
        |&name: &&str| known.iter().copied().find(|pass| format!("{pass:?}") == name).ok_or(format!("no pass {name}"));
    run_checked(module, level, &names.iter().map(find).collect::<Result<Vec<_>, _>>()?)
}

fn run_checked(module: &mut Module, level: Level, passes: &[Pass]) -> Result<(), String> {
    verify(module)?;
    let mut session = Session::new(module, level);
    passes.iter().try_for_each(|&pass| {
        session.run(pass);
        verify(session.module).map_err(|fault| format!("after {pass:?}: {fault}"))
    })
}

fn is_large(module: &Module) -> bool {
    module.functions.values().map(|function| function.insts.len()).sum::<usize>() > LARGE_PROGRAM
}

/// The levels that optimise differ in what counts as hot, and so in what each pass finds worth doing.
#[rustfmt::skip]
fn schedule(level: Level, is_large: bool) -> Vec<Pass> {
    use Pass::*;
    if level == Level::None {
        return vec![Prune, LowerIndirectCalls, LowerAborts, MarkLentFrames, LowerAlignment, LowerAddresses, Prune];
    }
    let phases: [&[Pass]; 8] = [
        &[Prune, LowerIndirectCalls, LowerAborts, MarkLentFrames, Tidy],
        // Constant instances and arguments show what is small enough to inline.
        &[AnalyseValues, Propagate, Tidy, DropInterfaces, InlineFreeCalls,
          ShapeBranches, HoistCommon, RemoveTailRecursion, Tidy,
          EstimateHeat, RotateLoops, ThreadJumps, Tidy, PeelEarlyExits, Tidy],
        // Promotion must know every access, so nothing that may copy one comes between it and the analysis.
        &[AnalyseValues, AnalyseMemory, Propagate, FoldMemory, ForwardStores, PromoteVariables, Tidy],
        // This only finds sooner what the next analysis will.
        if is_large && level != Level::Size { &[] } else { &[AnalyseValues, Propagate, Tidy, DropInterfaces] },
        &[InlineHotCalls, LocaliseVariables, Tidy, EstimateHeat, ShapeBranches, RotateLoops, GuardFrames, Tidy],
        &[AnalyseValues, AnalyseMemory, Propagate, FoldMemory, ForwardStores, Tidy,
          HoistInvariants, PromoteInLoops, Tidy, SimplifyFlow, UnrollLoops, Tidy],
        // The last facts serve several passes, so nothing is tidied until they are done.
        &[AnalyseValues, Propagate, ReduceStrength, CountLoops, NarrowMultiplies, NarrowDivisions, Tidy,
          RecogniseBlocks, SimplifyFlow],
        &[LowerAlignment, LowerAddresses, Tidy, Sink, HoistCommon, MergeTails, Tidy, DropInterfaces, MergeFunctions],
    ];
    phases.concat()
}

/// A module, and what is currently known of it. Pruning renumbers everything, and so forgets all of that.
struct Session<'a> {
    module: &'a mut Module,
    level: Level,
    /// It may list calls that have gone since, but lacks none.
    graph: CallGraph,
    facts: Option<Facts>,
    memory: Option<Memory>,
    heat: Heat,
    budget: Budget,
    /// The functions that have changed since they were last tidied.
    untidy: BTreeSet<FuncId>,
}

impl<'a> Session<'a> {
    fn new(module: &'a mut Module, level: Level) -> Self {
        let (graph, budget) = (CallGraph::default(), Budget::of(module.chip));
        Self { module, level, graph, facts: None, memory: None, heat: Heat::cold(), budget, untidy: BTreeSet::new() }
    }

    fn update_graph(&mut self) {
        self.graph = CallGraph::new(self.module);
    }

    fn profile(&mut self) -> Profile {
        self.update_graph();
        Profile::new(self.module, &self.graph)
    }

    fn estimate_heat(&mut self, profile: &Profile) {
        if self.level == Level::Speed {
            self.heat = Heat::new(self.module, &self.graph, profile);
        }
    }

    fn analyse_values(&mut self) {
        self.update_graph();
        self.facts = None;
        self.facts = Some(Facts::new(self.module, &self.graph));
    }

    fn analyse_memory(&mut self) {
        let owners = Owners::new(self.module, &self.graph);
        self.memory = self.facts.as_ref().map(|facts| Memory::new(self.module, &self.graph, facts, &owners));
        for (id, global) in self.module.globals.iter_mut() {
            global.is_hidden = self.memory.as_ref().is_some_and(|memory| !memory.has_escaped(id));
        }
    }

    fn tidy(&mut self) {
        std::mem::take(&mut self.untidy).into_iter().for_each(|id| tidy(&mut self.module.functions[id]));
    }

    /// Runs a pass on every function. It gives `None` if it lacks an analysis, and else whether it changed anything.
    fn each(&mut self, pass: impl Fn(&mut Function, Context, Option<&Facts>, Option<&Memory>) -> Option<bool>) {
        for id in self.graph.bottom_up() {
            let context = Context { id, graph: &self.graph, hot: self.heat.threshold(id) };
            if pass(&mut self.module.functions[id], context, self.facts.as_ref(), self.memory.as_ref()) == Some(true) {
                self.untidy.insert(id);
            }
        }
    }
}
