//! What a call means for pacing, worked out for callees before their callers.

use std::collections::BTreeSet;

use cranelift_entity::{EntityRef, SecondaryMap};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::deadlines::Deadlines;
use super::timeline::Timeline;
use super::{Clocks, NEVER};
use crate::{BinaryOp, Constant, FuncId, Function, Hardware, InstData, Module, Op, Terminator, Value};

/// Each includes what the function's callees do. The default is what is assumed within a recursive cycle.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub has_events: bool,
    pub starts_cogs: bool,
    pub aborts: bool,
    pub writes: bool,
    /// It writes to something other than its frame and its object's variables, and so perhaps to a cog's code.
    pub writes_data: bool,
    /// The shortest time to a return.
    pub shortest: Clocks,
    /// And to its first event, or a return before that.
    pub lead: Clocks,
    /// It may come to a running deadline before any event.
    pub may_wait_first: bool,
    /// It always does.
    pub waits_first: bool,
    /// Whenever it returns, a running deadline was the last thing.
    pub waits_last: bool,
    /// It waits for a running deadline that it was given, or that is in memory.
    pub waits_for_input: bool,
}

pub struct Summaries {
    of: SecondaryMap<FuncId, Summary>,
    /// Of a call through a pointer.
    indirect: Summary,
    order: Vec<FuncId>,
    /// The functions that a pointer can name, and that are not yet measured; and the least time of the others.
    unmeasured: BTreeSet<FuncId>,
    shortest_numbered: Clocks,
    /// Whether any function that has been placed may hurry.
    pub any_hurries: bool,
}

impl Summaries {
    /// Finds what each function does. [`Self::measure`] adds how long it takes.
    pub fn new(module: &Module) -> Self {
        // A node for each function, and one more through which every indirect call goes.
        let mut graph = DiGraph::<Summary, ()>::new();
        for function in module.functions.values() {
            graph.add_node(own_effects(function));
        }
        let (node, pointer) = (|id: FuncId| NodeIndex::new(id.index()), graph.add_node(Summary::default()));
        for id in module.numbered_functions() {
            graph.add_edge(pointer, node(id), ());
        }
        for (id, function) in &module.functions {
            for inst in function.insts.values() {
                match inst.op {
                    Op::Call { callee, .. } => _ = graph.add_edge(node(id), node(callee), ()),
                    Op::CallIndirect { .. } => _ = graph.add_edge(node(id), pointer, ()),
                    _ => {}
                }
            }
        }
        let mut summaries = Self {
            of: SecondaryMap::new(),
            indirect: Summary::default(),
            order: Vec::new(),
            unmeasured: module.numbered_functions().into_iter().collect(),
            shortest_numbered: NEVER,
            any_hurries: false,
        };
        for members in kosaraju_scc(&graph) {
            let mut all = Summary::default();
            for other in members.iter().flat_map(|&member| graph.neighbors(member).chain([member])) {
                all.has_events |= graph[other].has_events;
                all.starts_cogs |= graph[other].starts_cogs;
                all.aborts |= graph[other].aborts;
                all.writes |= graph[other].writes;
                all.writes_data |= graph[other].writes_data;
            }
            for member in members {
                graph[member] = all;
                if member == pointer {
                    summaries.indirect = all;
                } else {
                    summaries.of[FuncId::new(member.index())] = all;
                    summaries.order.push(FuncId::new(member.index()));
                }
            }
        }
        summaries
    }

    /// Every function, each after its callees unless they call it back.
    pub fn bottom_up(&self) -> &[FuncId] {
        &self.order
    }

    pub fn measure(&mut self, id: FuncId, function: &Function, deadlines: Option<&Deadlines>) {
        let timeline = Timeline::new(function, self);
        let returns =
            timeline.order().iter().filter(|&&it| matches!(function.blocks[it].terminator, Terminator::Return(_)));
        let shortest = returns.map(|&block| timeline.at_end_of(block)).min().unwrap_or(NEVER);
        if self.unmeasured.remove(&id) {
            self.shortest_numbered = self.shortest_numbered.min(shortest);
            self.indirect.shortest = if self.unmeasured.is_empty() { self.shortest_numbered } else { 0 };
        }
        let summary = &mut self.of[id];
        summary.shortest = shortest;
        if let Some(deadlines) = deadlines {
            deadlines.describe(function, summary);
        }
    }

    pub fn set_placed(&mut self, id: FuncId, lead: Clocks, hurries: bool) {
        self.of[id].lead = lead;
        self.any_hurries |= hurries;
    }

    /// `None` if the instruction is not a call.
    pub fn of_call(&self, inst: &InstData) -> Option<Summary> {
        match inst.op {
            // An abort may come at any point.
            Op::Call { callee, trapped: true } if self.of[callee].aborts => {
                Some(Summary { shortest: 0, waits_last: false, ..self.of[callee] })
            }
            Op::Call { callee, .. } => Some(self.of[callee]),
            Op::CallIndirect { trapped: true } if self.indirect.aborts => {
                Some(Summary { shortest: 0, ..self.indirect })
            }
            Op::CallIndirect { .. } => Some(self.indirect),
            _ => None,
        }
    }

    /// The least that an instruction takes under the interpreter.
    pub fn time_of(&self, function: &Function, inst: &InstData) -> Clocks {
        match inst.op {
            Op::Hardware(Hardware::Elapse) => function.as_int(inst.args[0]).unwrap_or(0) as Clocks,
            _ => self.of_call(inst).map_or(0, |callee| callee.shortest),
        }
    }

    /// Whether the instruction marks an event or the end of a wait, or calls something that does.
    pub fn is_event(&self, inst: &InstData) -> bool {
        marks_event(inst) || self.of_call(inst).is_some_and(|callee| callee.has_events)
    }
}

impl std::ops::Index<FuncId> for Summaries {
    type Output = Summary;

    fn index(&self, id: FuncId) -> &Summary {
        &self.of[id]
    }
}

fn marks_event(inst: &InstData) -> bool {
    matches!(inst.op, Op::Hardware(Hardware::Pace | Hardware::Resume | Hardware::Deadline))
}

pub fn starts_cog(inst: &InstData) -> bool {
    matches!(inst.op, Op::StartCog(_) | Op::Hardware(Hardware::CogInit))
}

pub fn writes(inst: &InstData) -> bool {
    matches!(inst.op, Op::Store(_) | Op::Fill(_) | Op::Move(_))
}

fn own_effects(function: &Function) -> Summary {
    let aborts = function.blocks.values().any(|block| matches!(block.terminator, Terminator::Abort(_)));
    let mut summary = Summary { aborts, ..Summary::default() };
    for inst in function.insts.values() {
        summary.has_events |= marks_event(inst);
        summary.starts_cogs |= starts_cog(inst);
        summary.writes |= writes(inst);
        summary.writes_data |= writes(inst) && !is_variable(function, inst.args[0]);
    }
    // A function that is not paced is trusted with the cogs that it starts.
    summary.starts_cogs &= summary.has_events;
    summary
}

/// Whether an address is in the function's frame or in an instance of an object.
pub fn is_variable(function: &Function, mut address: Value) -> bool {
    while let Some((BinaryOp::Add, start, _)) = function.as_binary(address) {
        address = start;
    }
    matches!(function.as_constant(address), Some(Constant::Slot { .. }))
        || function.definition(address).is_some_and(|inst| matches!(inst.op, Op::Member { .. }))
}
