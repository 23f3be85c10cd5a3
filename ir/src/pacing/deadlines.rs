//! Finds the waits for a running deadline, such as `waitcnt(t += bit)`, and the reads of the counter that such a
//! deadline starts from. Those time the pins by themselves, and often faster than the interpreter could.
//!
//! A wait for a moment that was just worked out from the counter, such as `waitcnt(n + cnt)`, is only a delay.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::forecast::Place;
use super::summary::{Summaries, Summary};
use super::timeline::Timeline;
use crate::analysis::{Flow, Homes, use_counts};
use crate::{Block, Function, Hardware, Inst, Op, Terminator, Value, ValueDef};

const PACE: Op = Op::Hardware(Hardware::Pace);
const READ_COUNTER: Op = Op::Hardware(Hardware::ReadCounter);
/// How many operations deep a delay's expression is searched for its read of the counter.
const DEEPEST: u32 = 8;

/// A block that holds nothing else.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    /// Waits for this running deadline.
    Wait(Value),
    /// Reads the counter into this value. It is paced only if an event comes between it and the wait.
    Origin { now: Value, is_paced: bool },
}

impl Anchor {
    pub fn moment(self) -> Value {
        let (Self::Wait(moment) | Self::Origin { now: moment, .. }) = self;
        moment
    }
}

#[derive(Default)]
pub struct Deadlines {
    pub anchors: SecondaryMap<Block, Option<Anchor>>,
    /// From the block's start, some path comes to a wait before any event.
    pub may_wait: SecondaryMap<Block, bool>,
    /// Every path does.
    pub must_wait: SecondaryMap<Block, bool>,
    waits_last: bool,
    waits_for_input: bool,
}

/// Gives each anchor a block of its own.
pub fn find(function: &mut Function, summaries: &Summaries) -> Deadlines {
    let mut deadlines = Deadlines::default();
    let passes_deadline_on = |callee: Summary| callee.waits_for_input || callee.may_wait_first || callee.waits_last;
    let mut insts = function.insts.values();
    if !insts
        .any(|it| it.op == Op::Hardware(Hardware::Deadline) || summaries.of_call(it).is_some_and(passes_deadline_on))
    {
        return deadlines;
    }
    let flow = Flow::new(function);
    let waits = running_waits(function, &flow, summaries);
    let (origins, waits_for_input) = origins(function, &flow, summaries, &waits);
    for &block in flow.cfg.order() {
        deadlines.isolate(function, block, &waits, &origins);
    }
    let timeline = Timeline::new(function, summaries);
    deadlines.may_wait = deadlines.paths_to_waits(function, &timeline, summaries, false);
    for &block in timeline.order() {
        if let Some(Anchor::Origin { is_paced, .. }) = &mut deadlines.anchors[block]
            && timeline.edges(block).iter().any(|edge| deadlines.may_wait[edge.to])
        {
            *is_paced = false;
            function.blocks[block].insts.remove(0);
        }
    }
    deadlines.may_wait = deadlines.paths_to_waits(function, &timeline, summaries, false);
    deadlines.must_wait = deadlines.paths_to_waits(function, &timeline, summaries, true);
    deadlines.waits_last = deadlines.always_returns_from_wait(function, &timeline, summaries);
    Deadlines { waits_for_input, ..deadlines }
}

impl Deadlines {
    pub fn describe(&self, function: &Function, summary: &mut Summary) {
        summary.may_wait_first = self.may_wait[function.entry];
        summary.waits_first = self.must_wait[function.entry];
        summary.waits_last = self.waits_last;
        summary.waits_for_input = self.waits_for_input;
    }

    pub fn is_wait(&self, block: Block) -> bool {
        matches!(self.anchors[block], Some(Anchor::Wait(_)))
    }

    /// Goes from the block's end, so that what is still to be examined stays where it is.
    fn isolate(&mut self, function: &mut Function, block: Block, waits: &FxHashSet<Inst>, origins: &FxHashSet<Inst>) {
        for at in (0..function.blocks[block].insts.len()).rev() {
            let insts = &function.blocks[block].insts;
            let Some(&inst) = insts.get(at) else { continue };
            let (start, end, anchor) = if waits.contains(&inst) {
                let is_resume = |&other: &Inst| function.insts[other].op == Op::Hardware(Hardware::Resume);
                let Some(length) = insts[at..].iter().position(is_resume) else { continue };
                (at, at + length + 1, Anchor::Wait(function.insts[inst].args[0]))
            } else if origins.contains(&inst) && at > 0 && function.insts[insts[at - 1]].op == PACE {
                (at - 1, at + 1, Anchor::Origin { now: function.insts[inst].results[0], is_paced: true })
            } else {
                continue;
            };
            function.split_block(block, end);
            self.anchors[function.split_block(block, start)] = Some(anchor);
        }
    }

    /// Whether some path, or else `every` one, from the start of each block comes to a wait before any event.
    fn paths_to_waits(
        &self,
        function: &Function,
        timeline: &Timeline,
        summaries: &Summaries,
        every: bool,
    ) -> SecondaryMap<Block, bool> {
        timeline.backwards(every, |block, known| {
            let mut insts = function.blocks[block].insts.iter().map(|&inst| &function.insts[inst]);
            let mut onwards = timeline.edges(block).iter().map(|edge| known[edge.to]);
            match insts.find(|inst| summaries.is_event(inst)).map(|inst| summaries.of_call(inst)) {
                Some(Some(callee)) if every => callee.waits_first,
                Some(Some(callee)) => callee.may_wait_first,
                Some(None) => self.is_wait(block),
                None if every => !timeline.edges(block).is_empty() && onwards.all(|waits| waits),
                None => onwards.any(|waits| waits),
            }
        })
    }

    fn always_returns_from_wait(&self, function: &Function, timeline: &Timeline, summaries: &Summaries) -> bool {
        let is_return = |&block: &Block| matches!(function.blocks[block].terminator, Terminator::Return(_));
        let mut pending: Vec<Block> = timeline.order().iter().copied().filter(is_return).collect();
        let mut seen = FxHashSet::default();
        while let Some(block) = pending.pop() {
            let insts = function.blocks[block].insts.iter().map(|&inst| &function.insts[inst]);
            match insts.rev().find(|inst| summaries.is_event(inst)) {
                Some(inst) if summaries.of_call(inst).map_or(self.is_wait(block), |callee| callee.waits_last) => {}
                None if block != function.entry => {
                    pending.extend(timeline.flow.cfg.predecessors(block).iter().filter(|&&from| seen.insert(from)));
                }
                _ => return false,
            }
        }
        true
    }
}

/// The [`Hardware::Deadline`] instructions that are not mere delays.
fn running_waits(function: &Function, flow: &Flow, summaries: &Summaries) -> FxHashSet<Inst> {
    let (uses, homes) = (use_counts(function, flow.cfg.order()), Homes::new(function, flow.cfg.order()));
    let mut waits = FxHashSet::default();
    for &block in flow.cfg.order() {
        // Those of the block that an event has followed.
        let (mut stale, mut reads) = (FxHashSet::default(), Vec::new());
        for &id in &function.blocks[block].insts {
            let inst = &function.insts[id];
            if inst.op == Op::Hardware(Hardware::Deadline) {
                // The wait itself uses the deadline too.
                let read =
                    (uses[inst.args[0]] <= 2).then(|| only_read(function, &uses, inst.args[0], DEEPEST)).flatten();
                let loop_of = |value| homes.of(value).and_then(|home| flow.loops.innermost(home));
                if read.is_none_or(|now| stale.contains(&now) || loop_of(now) != flow.loops.innermost(block)) {
                    waits.insert(id);
                }
            }
            if summaries.is_event(inst) {
                stale.extend(reads.drain(..));
            } else if inst.op == READ_COUNTER {
                reads.push(inst.results[0]);
            }
        }
    }
    waits
}

/// A reading of the counter that goes into `value` and nowhere else.
fn only_read(function: &Function, uses: &SecondaryMap<Value, u32>, value: Value, depth: u32) -> Option<Value> {
    let inst = function.definition(value)?;
    if inst.op == READ_COUNTER {
        return Some(value);
    }
    let operands = inst.args.iter().filter(|&&arg| inst.op.is_pure() && depth > 0 && uses[arg] == 1);
    operands.copied().find_map(|arg| only_read(function, uses, arg, depth - 1))
}

/// The reads of the counter that running deadlines come from, and whether one comes from outside the function.
fn origins(
    function: &Function,
    flow: &Flow,
    summaries: &Summaries,
    waits: &FxHashSet<Inst>,
) -> (FxHashSet<Inst>, bool) {
    let mut pending: Vec<Value> = waits.iter().map(|&wait| function.insts[wait].args[0]).collect();
    let mut stored = FxHashMap::<Place, Vec<Value>>::default();
    let mut is_handed_on = false;
    for (_, inst) in function.insts_in(flow.cfg.order()) {
        if let Op::Store(_) = inst.op {
            stored.entry(Place::of(function, inst.args[0])).or_default().push(inst.args[1]);
        } else if summaries.of_call(inst).is_some_and(|callee| callee.waits_for_input) {
            pending.extend(&inst.args);
            is_handed_on = true;
        }
    }
    if is_handed_on {
        pending.extend(stored.values().flatten());
    }
    let (mut reads, mut seen, mut has_input) = (FxHashSet::default(), FxHashSet::default(), is_handed_on);
    while let Some(value) = pending.pop() {
        match function.values[value] {
            _ if !seen.insert(value) => {}
            ValueDef::Constant(_) => {}
            ValueDef::Parameter(block) => {
                let index = function.blocks[block].params.iter().take_while(|&&other| other != value).count();
                pending.extend(flow.cfg.edges_into(function, block).map(|edge| edge.args[index]));
                has_input |= block == function.entry;
            }
            ValueDef::Result(id) => match function.insts[id].op {
                READ_COUNTER => _ = reads.insert(id),
                Op::Load(_) => {
                    pending.extend(stored.get(&Place::of(function, function.insts[id].args[0])).into_iter().flatten());
                    has_input = true;
                }
                op if op.is_pure() => pending.extend(&function.insts[id].args),
                _ => {}
            },
        }
    }
    // With an origin of its own, what comes from outside is the period.
    let has_input = has_input && reads.is_empty();
    (reads, has_input)
}
