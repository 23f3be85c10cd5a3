//! Decides which instructions keep the time in a function that has events.
//!
//! Time is added up here, at compile time, for as long as every path has had at least that much. It is handed to the
//! running program before an event, a call that may have one and a return, and on each edge that brings more than
//! the others to a join. Nothing is put inside a loop that has no event.

use cranelift_entity::SecondaryMap;

use super::deadlines::{Anchor, Deadlines};
use super::forecast::add_forecasts;
use super::summary::Summaries;
use super::timeline::{Edge, Timeline};
use super::{Clocks, NEVER, longest_gap, pacing_of};
use crate::analysis::Loop;
use crate::{Block, Chip, Function, Hardware, Inst, InstData, Location, Op, Target, Terminator};

/// At a join the greatest prevails, and the other paths catch up with it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mode {
    /// A running deadline was the last thing, so the next event comes at once.
    Cleared,
    /// The time of the last event has not been noted, in case a running deadline is next and nobody asks.
    Unnoted,
    Paced,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct State {
    mode: Mode,
    /// The time since the last event that the running program has not been told of.
    pending: i64,
}

impl State {
    const fn after_event(mode: Mode) -> Self {
        Self { mode, pending: 0 }
    }
}

/// What a block or an edge is to hold.
#[derive(Clone, Copy)]
enum Item {
    Kept(Inst),
    Elapse(i64),
    Plain(Hardware),
    StopHurrying,
}

struct Placer<'a> {
    function: &'a Function,
    summaries: &'a Summaries,
    deadlines: &'a Deadlines,
    timeline: &'a Timeline,
    chip: Chip,
    longest: i64,
    has_event: SecondaryMap<Loop, bool>,
    /// The shortest time from the start of each block to the next event that is paced.
    ahead: SecondaryMap<Block, Clocks>,
}

/// From the end of a wait until its time has been noted, with the few instructions that it takes to come to the next
/// event. A program that subtracts the interpreter's overhead from a delay would otherwise get too long a one.
fn resuming_clocks(chip: Chip) -> i64 {
    if chip == Chip::P1 { 48 } else { 28 }
}

/// Gives the shortest time to the function's first event, and whether it may hurry.
pub fn place(function: &mut Function, chip: Chip, summaries: &Summaries, deadlines: &Deadlines) -> (Clocks, bool) {
    let timeline = &Timeline::new(function, summaries);
    let may_hurry = add_forecasts(function, chip, timeline, summaries, deadlines);
    let has_event = timeline.loops_with(|block| function.insts_in(&[block]).any(|(_, inst)| summaries.is_event(inst)));
    let (longest, ahead) = (longest_gap(chip).into(), SecondaryMap::new());
    let mut placer = Placer { function, summaries, deadlines, timeline, chip, longest, has_event, ahead };
    placer.ahead = placer.times_ahead();
    let (states, lead) = (placer.solve(), placer.ahead[function.entry]);

    let mut changes = Vec::new();
    for &block in timeline.order() {
        let mut items = Vec::new();
        let Some(start) = states[block] else { continue };
        let end = placer.run(block, start, &mut items);
        let mut edges = Vec::new();
        for edge in timeline.edges(block) {
            let mut items = states[edge.to].map_or(Vec::new(), |wanted| placer.reconcile(block, edge, end, wanted));
            if may_hurry.as_ref().is_some_and(|may| may[block] && !may[edge.to] && deadlines.anchors[edge.to].is_none())
            {
                items.push(Item::StopHurrying);
            }
            edges.extend((!items.is_empty()).then_some((edge.index, items)));
        }
        changes.push((block, items, edges));
    }
    super::remove_statements(function);
    for (block, items, edges) in changes {
        function.blocks[block].insts.clear();
        append(function, block, &items);
        for (index, items) in edges {
            let on_edge = block_on_edge(function, block, index);
            append(function, on_edge, &items);
        }
    }
    (lead, may_hurry.is_some())
}

impl Placer<'_> {
    fn insts(&self, block: Block) -> impl DoubleEndedIterator<Item = (Inst, &InstData)> + ExactSizeIterator {
        self.function.blocks[block].insts.iter().map(|&inst| (inst, &self.function.insts[inst]))
    }

    fn extra(&self, edge: &Edge) -> Clocks {
        edge.extra(|id| !self.has_event[id])
    }

    fn times_ahead(&self) -> SecondaryMap<Block, Clocks> {
        self.timeline.backwards(NEVER, |block, known| {
            let mut time: Clocks = 0;
            for (_, inst) in self.insts(block) {
                // An origin takes the time of the event after it.
                if self.summaries.is_event(inst)
                    && !matches!(self.deadlines.anchors[block], Some(Anchor::Origin { .. }))
                {
                    let lead = self.summaries.of_call(inst).map_or(0, |callee| callee.lead);
                    return if self.deadlines.must_wait[block] { NEVER } else { time.saturating_add(lead) };
                }
                time = time.saturating_add(self.summaries.time_of(self.function, inst));
            }
            let leaves = matches!(self.function.blocks[block].terminator, Terminator::Return(_) | Terminator::Abort(_));
            let onwards = self.timeline.edges(block).iter().map(|edge| known[edge.to].saturating_add(self.extra(edge)));
            onwards.min().unwrap_or(if leaves { 0 } else { NEVER }).saturating_add(time)
        })
    }

    /// The state at the start of each block.
    fn solve(&self) -> SecondaryMap<Block, Option<State>> {
        let mut states = SecondaryMap::<Block, Option<State>>::new();
        states[self.function.entry] = Some(State::after_event(Mode::Paced));
        let (mut changed, mut unused) = (true, Vec::new());
        while std::mem::take(&mut changed) {
            for &block in self.timeline.order() {
                let Some(start) = states[block] else { continue };
                unused.clear();
                let end = self.run(block, start, &mut unused);
                for edge in self.timeline.edges(block) {
                    let must_note = end.mode == Mode::Unnoted && !self.deadlines.may_wait[edge.to];
                    let mode = if must_note { Mode::Paced } else { end.mode };
                    let pending = self.longest.min(end.pending + i64::from(self.extra(edge)));
                    // Such a loop is entered as it is repeated, so that its passes need no code for the first one's sake.
                    let (mode, pending) =
                        if self.deadlines.repeats_on_time[edge.to] { (Mode::Cleared, 0) } else { (mode, pending) };
                    let old = states[edge.to].unwrap_or(State { mode, pending });
                    let new = Some(State { mode: old.mode.max(mode), pending: old.pending.min(pending) });
                    changed |= std::mem::replace(&mut states[edge.to], new) != new;
                }
            }
        }
        states
    }

    /// Gives the state at the block's end.
    fn run(&self, block: Block, mut state: State, out: &mut Vec<Item>) -> State {
        let last_event = self.insts(block).rposition(|(_, inst)| self.summaries.is_event(inst));
        let may_wait_after = self.timeline.edges(block).iter().any(|edge| self.deadlines.may_wait[edge.to]);
        for (at, (id, inst)) in self.insts(block).enumerate() {
            let may_wait_next = may_wait_after && last_event <= Some(at);
            match (pacing_of(inst), self.deadlines.anchors[block]) {
                (Some(Hardware::Deadline), _) => {}
                (Some(Hardware::Resume), Some(Anchor::Wait(_))) => state = State::after_event(Mode::Cleared),
                (Some(Hardware::Resume), _) if may_wait_next => state = State::after_event(Mode::Unnoted),
                (Some(Hardware::Resume), _) => {
                    self.hand_over(state, out);
                    out.push(Item::Plain(Hardware::Pace));
                    state = State { mode: Mode::Paced, pending: -resuming_clocks(self.chip) };
                }
                (Some(Hardware::Pace), Some(Anchor::Origin { .. })) => {
                    // The event that follows will not be held up, so its time is taken before the read.
                    let ahead = self.timeline.edges(block).iter().map(|edge| self.ahead[edge.to]).min();
                    let pending = state.pending + i64::from(ahead.filter(|&ahead| ahead != NEVER).unwrap_or(0));
                    self.event(State { pending, ..state }, out);
                    state = State::after_event(Mode::Cleared);
                }
                (Some(Hardware::Pace), _) => state = self.event(state, out),
                (Some(Hardware::Elapse), _) => {
                    if state.mode == Mode::Unnoted && !may_wait_next && !self.deadlines.may_wait[block] {
                        out.push(Item::Plain(Hardware::Note));
                        state.mode = Mode::Paced;
                    }
                    state.pending += i64::from(self.summaries.time_of(self.function, inst));
                }
                _ => {
                    match self.summaries.of_call(inst) {
                        Some(callee) if callee.has_events => {
                            if !callee.waits_first {
                                self.hand_over(state, out);
                            }
                            state = State::after_event(if callee.waits_last { Mode::Cleared } else { Mode::Paced });
                        }
                        Some(callee) => state.pending += i64::from(callee.shortest),
                        None => {}
                    }
                    out.push(Item::Kept(id));
                    // An abort can come out of a period that is hurried.
                    let is_trap =
                        matches!(inst.op, Op::Call { trapped: true, .. } | Op::CallIndirect { trapped: true });
                    if is_trap && self.summaries.any_hurries && self.summaries.of_call(inst).is_some_and(|it| it.aborts)
                    {
                        out.push(Item::StopHurrying);
                    }
                }
            }
        }
        if matches!(self.function.blocks[block].terminator, Terminator::Return(_) | Terminator::Abort(_)) {
            self.hand_over(state, out);
        }
        State { pending: state.pending.min(self.longest), ..state }
    }

    fn event(&self, state: State, out: &mut Vec<Item>) -> State {
        if state.mode == Mode::Cleared {
            return State::after_event(Mode::Unnoted);
        }
        self.hand_over(state, out);
        out.push(Item::Plain(Hardware::Pace));
        State::after_event(Mode::Paced)
    }

    /// Tells the running program all that is known here.
    fn hand_over(&self, state: State, out: &mut Vec<Item>) {
        match state.mode {
            Mode::Cleared => return out.push(Item::Plain(Hardware::Forgive)),
            Mode::Unnoted => out.push(Item::Plain(Hardware::Note)),
            Mode::Paced => {}
        }
        if state.pending > 0 {
            out.push(Item::Elapse(state.pending.min(self.longest)));
        }
    }

    /// What an edge needs, to get from the state at the end of one block to that at the start of the next.
    fn reconcile(&self, from: Block, edge: &Edge, have: State, wanted: State) -> Vec<Item> {
        let loops = &self.timeline.flow.loops;
        let is_in_computation = loops.around(from).any(|id| !self.has_event[id] && loops.contains(id, edge.to));
        let mut items = Vec::new();
        if wanted.mode == Mode::Cleared && have.mode != Mode::Cleared && self.ahead[edge.to] != NEVER {
            let time = i64::from(self.extra(edge)) + i64::from(self.ahead[edge.to]);
            self.event(State { pending: have.pending + time, ..have }, &mut items);
        }
        if wanted.mode != Mode::Paced || self.deadlines.must_wait[edge.to] || is_in_computation {
            return items;
        }
        let is_saturated = wanted.pending + i64::from(self.ahead[edge.to]) >= self.longest;
        let excess = if is_saturated { 0 } else { have.pending + i64::from(self.extra(edge)) - wanted.pending };
        self.hand_over(State { pending: excess, ..have }, &mut items);
        items
    }
}

/// A block that runs just when the edge is taken.
fn block_on_edge(function: &mut Function, from: Block, index: usize) -> Block {
    let data = &function.blocks[from];
    if matches!(data.terminator, Terminator::Jump(_)) {
        return from;
    }
    let between =
        function.add_block_ending(Terminator::Jump(data.terminator.target(index).clone()), data.terminator_location);
    *function.blocks[from].terminator.target_mut(index) = Target::from(between);
    between
}

/// A new instruction is given the place of the one that it comes before.
fn append(function: &mut Function, block: Block, items: &[Item]) {
    let mut places: Vec<Location> = vec![function.blocks[block].terminator_location; items.len() + 1];
    for (at, item) in items.iter().enumerate().rev() {
        places[at] = if let Item::Kept(inst) = item { function.insts[*inst].location } else { places[at + 1] };
    }
    for (&item, at) in items.iter().zip(places) {
        let (op, arg) = match item {
            Item::Kept(inst) => {
                function.blocks[block].insts.push(inst);
                continue;
            }
            Item::Elapse(clocks) => (Hardware::Elapse, Some(function.int(clocks as i32))),
            Item::Plain(op) => (op, None),
            Item::StopHurrying => (Hardware::Hurry, Some(function.int(0))),
        };
        function.append(block, Op::Hardware(op), arg.as_slice(), 0, at);
    }
}
