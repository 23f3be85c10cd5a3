//! Notices that a program has nothing more to do, though some cogs still run.
//!
//! Both tests look at the chip only at checkpoints, so they cost the instructions nothing.

use std::hash::Hasher;
use std::time::Duration;

use rustc_hash::FxHasher;

use crate::schedule::Machine;

/// Clocks between checkpoints. A multiple of the hub's period with many factors, so that most polling loops are at
/// the same place at each.
pub(crate) const CHECKPOINT: u64 = 55_440;

fn state_hash(machine: &dyn Machine, now: u64) -> u64 {
    let mut hasher = FxHasher::default();
    machine.hash_state(now, &mut hasher);
    hasher.finish()
}

fn memory_hash(machine: &dyn Machine) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write(machine.memory());
    hasher.finish()
}

/// Finds that the whole chip has returned to an earlier state, by Brent's cycle detection.
#[derive(Default)]
pub(crate) struct Cycle {
    checkpoints: u64,
    /// Hashes of the cogs and of hub RAM at the last checkpoint whose number was a power of two.
    saved: Option<(u64, u64)>,
}

impl Cycle {
    /// Call at each checkpoint; start afresh after anything that depends on the time or shows outside the chip.
    pub fn is_closed(&mut self, machine: &dyn Machine, now: u64) -> bool {
        self.checkpoints += 1;
        if self.checkpoints < 4 {
            return false;
        }
        let state = state_hash(machine, now);
        if self.saved.is_some_and(|saved| saved.0 == state && saved.1 == memory_hash(machine)) {
            return true;
        }
        if self.checkpoints.is_power_of_two() {
            self.saved = Some((state, memory_hash(machine)));
        }
        false
    }
}

/// Gives up on cogs that outlive the first and print nothing. Drivers that watch the counter never repeat exactly.
#[derive(Default)]
pub(crate) struct Silence {
    since: Duration,
    /// When hub RAM last differed from the look before, or a cog was in a long sleep.
    busy: Duration,
    looked: Duration,
    memory: u64,
}

impl Silence {
    const WHEN_STILL: Duration = Duration::from_secs(5);
    const WHEN_BUSY: Duration = Duration::from_secs(60);
    const LOOK_EVERY: Duration = Duration::from_millis(250);

    pub fn starting(elapsed: Duration) -> Self {
        Self { since: elapsed, busy: elapsed, looked: elapsed, memory: 0 }
    }

    /// How long the silence has been, once that is long enough. A second has `frequency` clocks.
    pub fn has_lasted(
        &mut self,
        machine: &dyn Machine,
        now: u64,
        elapsed: Duration,
        frequency: u32,
    ) -> Option<Duration> {
        if elapsed < self.looked + Self::LOOK_EVERY {
            return None;
        }
        let memory = memory_hash(machine);
        if memory != self.memory || machine.last_planned() > now + u64::from(frequency) {
            self.busy = elapsed;
        }
        (self.looked, self.memory) = (elapsed, memory);
        let silence = elapsed - self.since;
        (elapsed - self.busy >= Self::WHEN_STILL || silence >= Self::WHEN_BUSY).then_some(silence)
    }
}
