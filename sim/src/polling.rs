//! Tells a loop that waits from one that works, in any machine code or bytecode.
//!
//! A cog that is back in an earlier state, with the same registers and no net change of its own to hub memory or the
//! pins, has done nothing since but wait for something else to change. A loop that watches the system counter never
//! quite repeats, so there values may differ by just the time that has passed.

use rustc_hash::FxHashMap;

use crate::schedule::scramble;

/// Recent states, by their hash. Collisions only delay the finding.
const REMEMBERED_STATES: usize = 4096;
/// A loop that changes more longs than this does not just watch the counter.
const MOST_CHANGES: usize = 64;

/// A register or a long of hub memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Cell {
    Register(u32),
    Hub(u32),
}

#[derive(Clone, Copy, Default)]
struct Reading {
    time: u64,
    /// Since the reading before.
    period: u32,
    position: u64,
    step: u64,
}

pub(crate) struct Polling {
    /// Linear in every byte that the cog has changed, so that changes which undo each other cancel.
    state: u64,
    /// States and the steps that led to them.
    seen: Vec<(u64, u64)>,
    last_reading: Reading,
    /// By how much each cell has changed since then; `None` once that is known to be work.
    changes: Option<FxHashMap<Cell, u32>>,
    /// When the present step read the counter.
    pub read_counter_at: Option<u64>,
}

impl Polling {
    pub fn new() -> Self {
        let (seen, last_reading) = (vec![(0, 0); REMEMBERED_STATES], Reading::default());
        Self { state: 1, seen, last_reading, changes: None, read_counter_at: None }
    }

    pub fn change(&mut self, cell: Cell, old: u32, new: u32) {
        if old == new {
            return;
        }
        let weight = scramble(match cell {
            Cell::Register(number) => !u64::from(number),
            Cell::Hub(address) => address.into(),
        });
        self.state = self.state.wrapping_add(weight.wrapping_mul(u64::from(new).wrapping_sub(old.into())));
        if let Some(changes) = &mut self.changes {
            let change = changes.entry(cell).or_default();
            *change = change.wrapping_add(new.wrapping_sub(old));
        }
        self.changes.take_if(|changes| changes.len() > MOST_CHANGES);
    }

    /// The cog did something that shows outside it, other than in hub memory.
    pub fn effect(&mut self) {
        (self.state, self.changes) = (self.state.wrapping_add(scramble(0)), None);
    }

    /// After each step, numbered upwards. `position` stands for the rest of the cog's state, such as its program
    /// counter. Gives the step since which it has only waited.
    pub fn has_waited_since(&mut self, step: u64, position: u64) -> Option<u64> {
        let watched = self.read_counter_at.take().and_then(|time| self.counter_read(time, step, position));
        let state = scramble(position).wrapping_add(self.state);
        let slot = &mut self.seen[(state >> 32) as usize % REMEMBERED_STATES];
        let (earlier, since) = std::mem::replace(slot, (state, step));
        (earlier == state).then_some(since).or(watched)
    }

    fn counter_read(&mut self, time: u64, step: u64, position: u64) -> Option<u64> {
        let period = time.wrapping_sub(self.last_reading.time) as u32;
        let last = std::mem::replace(&mut self.last_reading, Reading { time, period, position, step });
        let is_time = |&change: &u32| [0, period, last.period].contains(&(change as i32).unsigned_abs());
        let only_time_passed = self.changes.as_ref().is_some_and(|changes| changes.values().all(is_time));
        self.changes.get_or_insert_default().clear();
        (only_time_passed && position == last.position).then_some(last.step)
    }
}
