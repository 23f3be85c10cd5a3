//! Keeps a program's pins at the pace that it was written for. docs/timing.md has the rules as users see them.
//!
//! A frontend states how long each step takes under the language's interpreter with [`Hardware::Elapse`], puts a
//! [`Hardware::Pace`] before each *event* (an operation that the world can see), and brackets waits with
//! [`Hardware::Deadline`] and [`Hardware::Resume`]. [`resolve`] runs before the optimiser. It takes all of that out of
//! the functions and loops that have no event, whose shortest time is charged to the code around them, and leaves as
//! few instructions as will do in the rest.

mod cog_starts;
mod deadlines;
mod forecast;
mod place;
mod summary;
mod timeline;

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;

use crate::{Chip, CogVariable, CogVariableData, FuncId, Function, Hardware, InstData, Module, Op, Terminator};
use summary::Summaries;

pub use cog_starts::SETTLE_NAME;

/// Clocks under the interpreter. Sums saturate.
type Clocks = u32;
const NEVER: Clocks = Clocks::MAX;

/// What [`Hardware::Forgive`] takes off the time of the last event. It is more than any gap, and it takes thousands
/// in a row to come round.
pub const FORGIVEN_CLOCKS: i32 = 1 << 16;

/// The longest gap that is kept between two events: 100 µs at the usual 80 and 160 MHz. Devices that need more get an
/// explicit wait even under the interpreter. The P1's is 511 rounds of the hub, which an instruction can hold.
pub fn longest_gap(chip: Chip) -> u32 {
    match chip {
        Chip::P1 => 511 * 16,
        Chip::P2 => 16_000,
    }
}

/// Turns the frontends' statements of time into what the backends can select.
pub fn resolve(module: &mut Module) {
    let mut is_timed = SecondaryMap::<FuncId, bool>::new();
    for (id, function) in &module.functions {
        is_timed[id] = function.insts.values().any(|inst| pacing_of(inst).is_some());
    }
    if !is_timed.values().any(|&timed| timed) {
        return;
    }
    let is_placed = place_all(module, &mut is_timed);
    for (id, function) in module.functions.iter_mut().filter(|&(id, _)| is_timed[id]) {
        if !is_placed[id] {
            remove_statements(function);
        }
        // The optimiser takes the size of the tables for the size of the program.
        *function = function.compacted(|constant| constant);
    }
}

/// Gives the functions that have events, and so keep some of their statements.
fn place_all(module: &mut Module, is_timed: &mut SecondaryMap<FuncId, bool>) -> SecondaryMap<FuncId, bool> {
    let (mut summaries, mut is_placed) = (Summaries::new(module), SecondaryMap::new());
    let paced_cogs: Vec<FuncId> = cog_entries(module).into_iter().filter(|&id| summaries[id].has_events).collect();
    let starts_tasks =
        || module.functions.values().flat_map(|it| it.insts.values()).any(|it| matches!(it.op, Op::StartTask(_)));
    if paced_cogs.is_empty() && !starts_tasks() {
        return is_placed;
    }
    for id in paced_cogs {
        pace_the_end(&mut module.functions[id], module.chip);
        is_timed[id] = true;
    }
    let mut plans = Vec::new();
    for id in summaries.bottom_up().to_vec() {
        let function = &mut module.functions[id];
        let deadlines = (is_timed[id] && summaries[id].has_events).then(|| deadlines::find(function, &summaries));
        summaries.measure(id, function, deadlines.as_ref());
        plans.extend(deadlines.map(|deadlines| (id, deadlines)));
    }
    cog_starts::protect(module, &summaries, is_timed, &plans);
    for (id, deadlines) in plans {
        let (lead, hurries) = place::place(&mut module.functions[id], module.chip, &summaries, &deadlines);
        summaries.set_placed(id, lead, hurries);
        is_placed[id] = true;
    }
    is_placed
}

fn cog_entries(module: &Module) -> BTreeSet<FuncId> {
    let insts = module.functions.values().flat_map(|function| function.insts.values());
    insts.filter_map(|inst| if let Op::StartCog(id) = inst.op { Some(id) } else { None }).chain(module.entry).collect()
}

/// A cog that stops lets go of its pins, which ends its last pulse.
fn pace_the_end(function: &mut Function, chip: Chip) {
    // What the interpreters take from the first method's return until then.
    let stopping = function.int(if chip == Chip::P1 { 320 } else { 64 });
    for block in function.reverse_postorder() {
        if matches!(function.blocks[block].terminator, Terminator::Return(_)) {
            let at = function.blocks[block].terminator_location;
            function.append(block, Op::Hardware(Hardware::Elapse), &[stopping], 0, at);
            function.append(block, Op::Hardware(Hardware::Pace), &[], 0, at);
        }
    }
}

fn remove_statements(function: &mut Function) {
    for block in function.blocks.values_mut() {
        block.insts.retain(|&inst| pacing_of(&function.insts[inst]).is_none());
    }
}

fn pacing_of(inst: &InstData) -> Option<Hardware> {
    match inst.op {
        Op::Hardware(hardware) if hardware.is_pacing() => Some(hardware),
        _ => None,
    }
}

/// What each cog of a paced program keeps. Only the backends read and write these.
#[derive(Clone, Copy, Debug)]
pub struct Registers {
    /// The counter at the last event.
    pub last: CogVariable,
    /// The interpreter's time since then, in a unit of the backend's choice.
    pub owed: CogVariable,
    /// For a chip whose wait is written out, so that the listing can tell each of its instructions.
    pub scratch: Option<CogVariable>,
    /// What [`Hardware::Hurry`] was last given, in a program that has any.
    pub hurry: Option<CogVariable>,
}

const NAMES: [&str; 4] = ["pacing.last", "pacing.owed", "pacing.scratch", "pacing.hurry"];

impl Registers {
    /// Adds them to an optimised module that needs them. The optimiser would drop them as unused.
    pub fn reserve(module: &mut Module) {
        let used = || module.functions.values().flat_map(|function| function.insts.values()).filter_map(pacing_of);
        let (is_paced, hurries) = (used().next().is_some(), used().any(|op| op == Hardware::Hurry));
        let needed = [is_paced, is_paced, is_paced && module.chip == Chip::P2, hurries];
        for (name, _) in NAMES.into_iter().zip(needed).filter(|&(_, is_needed)| is_needed) {
            module.cog_variables.push(CogVariableData { name: name.to_owned(), initial: 0 });
        }
    }

    pub fn of(module: &Module) -> Option<Self> {
        let find = |name| module.cog_variables.iter().rev().find(|(_, data)| data.name == name).map(|(id, _)| id);
        let [last, owed, scratch, hurry] = NAMES.map(find);
        Some(Self { last: last?, owed: owed?, scratch, hurry })
    }

    pub fn all(self) -> impl Iterator<Item = CogVariable> {
        [self.last, self.owed].into_iter().chain(self.scratch).chain(self.hurry)
    }
}
