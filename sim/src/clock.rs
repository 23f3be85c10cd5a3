//! Converts between clocks and time, across changes of frequency.

use std::time::Duration;

const PICOSECONDS: u128 = 1_000_000_000_000;

pub(crate) struct Clock {
    frequency: u32,
    /// When the frequency last changed, in clocks and in picoseconds.
    changed: (u64, u128),
}

impl Clock {
    pub fn new(frequency: u32) -> Self {
        Self { frequency: frequency.max(1), changed: (0, 0) }
    }

    pub fn frequency(&self) -> u32 {
        self.frequency
    }

    pub fn set_frequency(&mut self, now: u64, frequency: u32) {
        self.changed = (now, self.picoseconds(now));
        self.frequency = frequency.max(1);
    }

    pub fn picoseconds(&self, time: u64) -> u128 {
        self.changed.1 + u128::from(time.saturating_sub(self.changed.0)) * PICOSECONDS / u128::from(self.frequency)
    }

    pub fn elapsed(&self, time: u64) -> Duration {
        Duration::from_nanos((self.picoseconds(time) / 1000).try_into().unwrap_or(u64::MAX))
    }

    /// The first clock by which `elapsed` has passed, if the frequency stays as it is.
    pub fn time_at(&self, elapsed: Duration) -> u64 {
        let left = (elapsed.as_nanos() * 1000).saturating_sub(self.changed.1);
        let clocks = left.saturating_mul(self.frequency.into()).div_ceil(PICOSECONDS);
        self.changed.0.saturating_add(clocks.try_into().unwrap_or(u64::MAX))
    }
}

pub(crate) const CLOCK_STOPPED: &str = "the clock mode selects a crystal or PLL that it leaves off, which stops a chip";
