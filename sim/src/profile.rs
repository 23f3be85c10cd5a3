//! Clocks by the hub address that each executed instruction came from.

use std::collections::{BTreeMap, VecDeque};
use std::ops::AddAssign;

use rustc_hash::FxHashMap;

use crate::NEVER;

/// The cost of every instruction that ran.
pub type Profile = BTreeMap<Site, Cost>;

/// An instruction, and how it was run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site {
    pub cog: u8,
    pub place: Place,
    /// Where in hub RAM the instruction was read from. `None` for one that the program put together itself.
    pub address: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    Cog,
    Lut,
    /// Hub execution on the P2. On the P1, an instruction that ran straight after RDLONG fetched it (LMM);
    /// its cost includes that of the fetch.
    Hub,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    pub executions: u64,
    pub clocks: u64,
    /// The part of `clocks` spent waiting for the hub: its window, the refill after a branch, the CORDIC.
    pub hub_wait: u64,
    /// The part of `clocks` spent in waits for the counter, pins, video or events.
    pub waiting: u64,
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.executions += other.executions;
        self.clocks += other.clocks;
        self.hub_wait += other.hub_wait;
        self.waiting += other.waiting;
    }
}

/// Why an instruction took longer than its least.
#[derive(Clone, Copy)]
pub(crate) enum Delay {
    Hub,
    Wait,
}

/// One execution.
pub(crate) struct Record {
    pub place: Place,
    pub address: Option<u32>,
    /// The program address that it ran at.
    pub pc: u32,
    /// The register that it filled from hub RAM, if that may be a fetch of the next instruction.
    pub fetched: Option<u32>,
    pub end: u64,
    pub least_clocks: u64,
    pub delay: Delay,
}

/// An LMM kernel runs an instruction within this many of fetching it.
const FETCH_DISTANCE: usize = 3;

/// The profile of one cog.
pub(crate) struct Profiler {
    cog: u8,
    /// For each register and LUT long, the hub address that it was last filled from.
    pub origins: [Option<u32>; 1024],
    last_end: u64,
    /// A wait whose end is not yet known.
    blocked: Option<Record>,
    /// The latest executions, which may yet turn out to be the fetch of another.
    recent: VecDeque<(Site, Cost, Option<u32>)>,
    costs: FxHashMap<Site, Cost>,
}

impl Profiler {
    pub fn new(cog: usize) -> Box<Self> {
        let (recent, costs) = Default::default();
        Box::new(Self { cog: cog as u8, origins: [None; 1024], last_end: 0, blocked: None, recent, costs })
    }

    /// The cog's first instruction starts at `now`.
    pub fn start(&mut self, now: u64) {
        (self.last_end, self.blocked) = (now, None);
    }

    /// Ends a wait that was recorded as lasting for ever.
    pub fn wake(&mut self, end: u64) {
        if let Some(record) = self.blocked.take() {
            self.record(Record { end, ..record });
        }
    }

    pub fn record(&mut self, record: Record) {
        if record.end == NEVER {
            self.blocked = Some(record);
            return;
        }
        let clocks = record.end.saturating_sub(std::mem::replace(&mut self.last_end, record.end));
        let mut cost = Cost { executions: 1, clocks, ..Cost::default() };
        *match record.delay {
            Delay::Hub => &mut cost.hub_wait,
            Delay::Wait => &mut cost.waiting,
        } = clocks.saturating_sub(record.least_clocks);

        let mut site = Site { cog: self.cog, place: record.place, address: record.address };
        if let Some(fetch) = self.recent.iter().position(|&(_, _, fetched)| fetched == Some(record.pc)) {
            site.place = Place::Hub;
            for (kernel, spent, fetched) in self.recent.range_mut(fetch..) {
                if kernel.place == Place::Cog {
                    cost += Cost { executions: 0, ..*spent };
                    (*spent, *fetched) = (Cost { executions: spent.executions, ..Cost::default() }, None);
                }
            }
        }
        self.recent.push_back((site, cost, record.fetched));
        self.commit(FETCH_DISTANCE);
    }

    fn commit(&mut self, keep: usize) {
        for (site, cost, _) in self.recent.drain(..self.recent.len().saturating_sub(keep)) {
            *self.costs.entry(site).or_default() += cost;
        }
    }

    pub fn finish(mut self: Box<Self>) -> impl Iterator<Item = (Site, Cost)> {
        self.commit(0);
        self.costs.into_iter()
    }
}
