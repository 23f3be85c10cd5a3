//! Lets pacing give way to a running deadline that the interpreter could not have met.
//!
//! Where several events lie between two deadlines, the first is never held up and the others are paced. That is safe
//! if the period is as long as the interpreter needs. So at the start of each period the next deadline is worked out
//! early, and if it is nearer than that, the program was written for native code and nothing is paced until then.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::Clocks;
use super::deadlines::{Anchor, Deadlines};
use super::summary::Summaries;
use super::timeline::Timeline;
use crate::{BinaryOp, Block, Constant, Function, Hardware, Op, Value, ValueDef};

/// A forecast with more operations than this is not worth its room.
const MOST_OPERATIONS: usize = 24;
/// How many blocks are searched for the next wait.
const MOST_BLOCKS: usize = 2000;

/// An address, in a form that is equal for two mentions of one variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    start: Value,
    offset: i32,
}

impl Place {
    pub fn of(function: &Function, address: Value) -> Self {
        let mut place = Self { start: address, offset: 0 };
        while let Some(inst) = function.definition(place.start) {
            let offset = match inst.op {
                Op::Member { offset, .. } => offset as i32,
                Op::Binary(BinaryOp::Add) if let Some(offset) = function.as_int(inst.args[1]) => offset,
                _ => break,
            };
            place = Self { start: inst.args[0], offset: place.offset.wrapping_add(offset) };
        }
        place
    }
}

/// Adds a [`Hardware::Hurry`] to the anchors. Gives the blocks that it may hold for, if there are any: it must be
/// taken back on the way out of them.
pub fn add_forecasts(
    function: &mut Function,
    timeline: &Timeline,
    summaries: &Summaries,
    deadlines: &Deadlines,
) -> Option<SecondaryMap<Block, bool>> {
    let anchors: Vec<(Block, Anchor)> =
        timeline.order().iter().filter_map(|&block| Some((block, deadlines.anchors[block]?))).collect();
    if anchors.is_empty() {
        return None;
    }
    let events = events_before_wait(function, timeline, summaries, deadlines);
    let mut answers = Vec::new();
    for &(block, anchor) in &anchors {
        // The first event after an origin that is not paced is not exempt.
        let exempt = u8::from(!matches!(anchor, Anchor::Origin { is_paced: false, .. }));
        let has_paced_event = timeline.edges(block).iter().any(|edge| events[edge.to] > Some(exempt));
        answers.push(has_paced_event.then(|| is_too_soon(function, timeline, deadlines, block, anchor)).flatten());
    }
    answers.iter().flatten().next()?;
    for ((block, _), answer) in anchors.into_iter().zip(answers) {
        let (answer, at) = (answer.unwrap_or_else(|| function.int(0)), function.blocks[block].terminator_location);
        function.append(block, Op::Hardware(Hardware::Hurry), &[answer], 0, at);
    }
    let mut may_hurry = SecondaryMap::new();
    for &block in timeline.order() {
        let is_origin = |edge: &super::timeline::Edge| events[edge.to].is_some() && deadlines.anchors[block].is_some();
        may_hurry[block] = events[block].is_some() || timeline.edges(block).iter().any(is_origin);
    }
    Some(may_hurry)
}

/// The most events, counted up to 2, on a path from the start of each block to a wait that passes no origin.
fn events_before_wait(
    function: &Function,
    timeline: &Timeline,
    summaries: &Summaries,
    deadlines: &Deadlines,
) -> SecondaryMap<Block, Option<u8>> {
    timeline.backwards(None, |block, known| {
        if deadlines.anchors[block].is_some() {
            return deadlines.is_wait(block).then_some(0);
        }
        let mut count = timeline.edges(block).iter().filter_map(|edge| known[edge.to]).max()?;
        for inst in function.blocks[block].insts.iter().map(|&inst| &function.insts[inst]) {
            if summaries.is_event(inst) {
                count = 2.min(count + if summaries.of_call(inst).is_some() { 2 } else { 1 });
            }
        }
        Some(count)
    })
}

/// Appends to the anchor's block the test of whether the next deadline is too soon, if that can be told there.
fn is_too_soon(
    function: &mut Function,
    timeline: &Timeline,
    deadlines: &Deadlines,
    block: Block,
    anchor: Anchor,
) -> Option<Value> {
    let (path, needed) = shortest_path_to_wait(timeline, deadlines, block)?;
    let mut forecast = Forecast::default();
    for pair in path.windows(2) {
        forecast.step(function, pair[0], pair[1]);
    }
    let next = forecast.term_of(deadlines.anchors[*path.last()?]?.moment())?;
    let (at, mut values) = (function.blocks[block].terminator_location, FxHashMap::default());
    let next = forecast.write(function, block, next, &mut values);
    let period = function.append_binary(block, BinaryOp::Sub, next, anchor.moment(), at);
    let needed = function.int(needed as i32);
    Some(function.append_binary(block, BinaryOp::LtUnsigned, period, needed, at))
}

/// Dijkstra's algorithm. The path has both ends, which may be the same block.
fn shortest_path_to_wait(timeline: &Timeline, deadlines: &Deadlines, start: Block) -> Option<(Vec<Block>, Clocks)> {
    let mut came_from = FxHashMap::<Block, Block>::default();
    let mut queue = BinaryHeap::new();
    let leave = |queue: &mut BinaryHeap<_>, from: Block, time: Clocks| {
        for edge in timeline.edges(from) {
            let extra = edge.extra(|id| !timeline.flow.loops.contains(id, start));
            queue.push(Reverse((time.saturating_add(extra), edge.to, from)));
        }
    };
    leave(&mut queue, start, 0);
    while let Some(Reverse((time, block, from))) = queue.pop().filter(|_| came_from.len() < MOST_BLOCKS) {
        if deadlines.is_wait(block) {
            let mut path = vec![block, from];
            while let Some(&earlier) = came_from.get(&path[path.len() - 1]) {
                path.push(earlier);
            }
            path.reverse();
            return Some((path, time));
        }
        if deadlines.anchors[block].is_none() && !came_from.contains_key(&block) {
            came_from.insert(block, from);
            leave(&mut queue, block, time.saturating_add(timeline.length(block)));
        }
    }
    None
}

/// A value along a path, in terms of those that exist where the path starts.
#[derive(Clone, Copy)]
enum Term {
    Existing(Value),
    /// An index into [`Forecast::operations`].
    Computed(usize),
}

/// Follows a path without running it. It takes memory to change only by the path's own plain stores, and an error in
/// that can cost only the choice of pace.
#[derive(Default)]
struct Forecast {
    /// What the path defines; `None` if that cannot be known beforehand.
    terms: FxHashMap<Value, Option<Term>>,
    memory: FxHashMap<Place, Option<Term>>,
    /// Each with the size of its whole expression.
    operations: Vec<(Op, Vec<Term>, usize)>,
}

impl Forecast {
    fn term_of(&self, value: Value) -> Option<Term> {
        self.terms.get(&value).copied().unwrap_or(Some(Term::Existing(value)))
    }

    fn step(&mut self, function: &Function, from: Block, to: Block) {
        let edge = function.blocks[from].terminator.targets().find(|edge| edge.block == to);
        let passed: Vec<_> = edge.iter().flat_map(|edge| &edge.args).map(|&arg| self.term_of(arg)).collect();
        self.terms.extend(function.blocks[to].params.iter().copied().zip(passed));
        for inst in function.blocks[to].insts.iter().map(|&inst| &function.insts[inst]) {
            let place = || Place::of(function, inst.args[0]);
            let term = match inst.op {
                Op::Store(_) => self.memory.insert(place(), self.term_of(inst.args[1])).flatten(),
                Op::Load(_) if let Some(&stored) = self.memory.get(&place()) => stored,
                Op::Load(_) if is_named(function, place()) => self.compute(inst.op, &inst.args),
                op if op.is_pure() && inst.results.len() == 1 => self.compute(op, &inst.args),
                _ => None,
            };
            self.terms.extend(inst.results.iter().map(|&result| (result, term)));
        }
    }

    fn compute(&mut self, op: Op, args: &[Value]) -> Option<Term> {
        let operands: Vec<Term> = args.iter().map(|&arg| self.term_of(arg)).collect::<Option<_>>()?;
        let size_of = |term: &Term| if let Term::Computed(index) = term { self.operations[*index].2 } else { 0 };
        let size = 1 + operands.iter().map(size_of).sum::<usize>();
        self.operations.push((op, operands, size));
        (size <= MOST_OPERATIONS).then_some(Term::Computed(self.operations.len() - 1))
    }

    fn write(&self, function: &mut Function, block: Block, term: Term, done: &mut FxHashMap<usize, Value>) -> Value {
        let index = match term {
            Term::Existing(value) => return value,
            Term::Computed(index) if done.contains_key(&index) => return done[&index],
            Term::Computed(index) => index,
        };
        let (op, operands, _) = &self.operations[index];
        let args: Vec<Value> = operands.iter().map(|&operand| self.write(function, block, operand, done)).collect();
        let value = function.append(block, *op, &args, 1, function.blocks[block].terminator_location)[0];
        done.insert(index, value);
        value
    }
}

/// Whether the place is fixed for the whole call, so that to read it early reaches nothing new.
fn is_named(function: &Function, place: Place) -> bool {
    match function.values[place.start] {
        ValueDef::Constant(constant) => !matches!(constant, Constant::Function(_)),
        ValueDef::Parameter(block) => block == function.entry,
        ValueDef::Result(_) => false,
    }
}
