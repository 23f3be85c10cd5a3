//! Boots an image and decides when its run is over.

use std::time::Duration;

use crate::idle::{CHECKPOINT, Cycle, Silence};
use crate::schedule::Machine;
use crate::world::World;
use crate::{Chip, Device, End, Host, Input, LoadError, NEVER, Note, Outcome, Patience, Trigger, p1, p2, profile};

/// The chip that an image is most likely for: a P1 image has a header, and a P2 image is bare code.
pub fn chip_of_image(image: &[u8]) -> Chip {
    if p1::has_header(image) { Chip::P1 } else { Chip::P2 }
}

/// Whether the chip's ROM would boot the image.
pub fn check_image(chip: Chip, image: &[u8]) -> Result<(), LoadError> {
    Simulator::new(chip, image, Options::default()).map(drop)
}

#[derive(Clone, Debug)]
pub struct Options {
    /// The host's rate, when the program sends and receives in software.
    pub baud: u32,
    pub max_clocks: Option<u64>,
    /// Stop after this much simulated time.
    pub duration: Option<Duration>,
    /// The upper 32 KB of a P1's address space, as a program reads it.
    pub rom: Option<Vec<u8>>,
    /// A seed for what a real chip leaves undefined at boot: the system counter, and on the P2 the hub RAM beyond the
    /// image, the registers and the LUT. (The P1's ROM clears its RAM.) Zeroes otherwise.
    pub junk: Option<u64>,
    /// Fill in [`Outcome::profile`], which is several times slower.
    pub profile: bool,
    /// With `profile`, fills in [`Outcome::timed`].
    pub stopwatch: Option<Trigger>,
    /// With `profile`, the code whose clocks are [`crate::Cost::pacing`].
    pub pacing: crate::Pacing,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            baud: 115_200,
            max_clocks: None,
            duration: None,
            rom: None,
            junk: None,
            profile: false,
            stopwatch: None,
            pacing: crate::Pacing::default(),
        }
    }
}

/// A chip with an image loaded.
pub struct Simulator {
    chip: Chip,
    machine: Box<dyn Machine>,
    options: Options,
}

impl Simulator {
    pub fn new(chip: Chip, image: &[u8], options: Options) -> Result<Self, LoadError> {
        if image.is_empty() {
            return Err(LoadError::Empty);
        }
        let machine: Box<dyn Machine> = match chip {
            Chip::P1 => Box::new(p1::boot(image, &options)?),
            Chip::P2 => Box::new(p2::boot(image, &options)?),
        };
        Ok(Self { chip, machine, options })
    }

    /// Runs to the end with nothing on the pins but the host.
    pub fn run(self, host: &mut dyn Host) -> Outcome {
        self.run_wired(host, None)
    }

    /// Runs to the end.
    pub fn run_wired<'a>(mut self, host: &'a mut dyn Host, device: Option<&'a mut dyn Device>) -> Outcome {
        let mut world = World::new(self.chip, self.machine.boot_frequency(), self.options.baud, host, device);
        let (end, clocks) = self.run_to_end(&mut world);
        if matches!(end, End::Stopped | End::Reset | End::Fault(_)) {
            // The host reads on to the end of a frame whose stop bit is the pull-up.
            while world.receiver.next_event() != NEVER {
                world.advance(world.receiver.next_event());
            }
        }
        let (elapsed, frequency) = (world.clock.elapsed(clocks), world.clock.frequency());
        let end = world.poll_host(clocks).unwrap_or(end);
        world.notes.extend(world.receiver.likely_baud(frequency).map(|likely| Note::WrongBaud { likely }));
        let (cogs, profilers) = self.machine.finish(clocks);
        let (profile, timed) = profile::gather(profilers.into_iter().flatten());
        let memory = self.machine.memory().to_vec();
        Outcome { end, clocks, elapsed, frequency, cogs, notes: world.notes, memory, profile, timed }
    }

    /// The nearer of the two limits, and how the run ends there.
    fn limit(&self, world: &World) -> (End, u64) {
        let time_up = self.options.duration.map_or(NEVER, |duration| world.clock.time_at(duration));
        match self.options.max_clocks {
            Some(clocks) if clocks < time_up => (End::ClockLimit, clocks),
            _ => (End::TimeUp, time_up),
        }
    }

    fn run_to_end(&mut self, world: &mut World) -> (End, u64) {
        let (mut cycle, mut silence, mut printed, mut now) = (Cycle::default(), Silence::default(), 0, 0);
        loop {
            let horizon = self.limit(world).1.clamp(now, now + CHECKPOINT);
            if let Err(end) = self.machine.run_until(horizon, world) {
                return end;
            }
            now = horizon;
            let (end, limit) = self.limit(world);
            if now >= limit {
                return (end, now);
            }
            let elapsed = world.clock.elapsed(now);
            if let Some(end) = world.poll_host(now) {
                return (end, now);
            }

            if std::mem::take(&mut world.stirred) || world.sender.is_sending() || world.receiver.next_event() != NEVER {
                (cycle, world.sender.listened) = (Cycle::default(), false);
            } else if cycle.is_closed(self.machine.as_ref(), now) {
                if let Some(end) = self.end_when_idle(now, world) {
                    return end;
                }
                cycle = Cycle::default();
            }

            if self.first_cog_runs() || world.bytes_printed != printed || self.options.duration.is_some() {
                (silence, printed) = (Silence::starting(elapsed), world.bytes_printed);
            } else if let Some(length) =
                silence.has_lasted(self.machine.as_ref(), now, elapsed, world.clock.frequency())
            {
                return (End::Silent(length), now);
            }
        }
    }

    fn first_cog_runs(&self) -> bool {
        self.machine.running() & 1 != 0
    }

    /// The chip will repeat itself until input comes. Ends the run if none will.
    fn end_when_idle(&self, now: u64, world: &mut World) -> Option<(End, u64)> {
        let limit = self.limit(world);
        let main_runs = self.first_cog_runs();
        if world.sender.listened || world.sender.waiter.is_some() {
            let patience = match (main_runs, limit.1) {
                (false, _) => Patience::Brief,
                (true, NEVER) => Patience::Unlimited,
                (true, _) => Patience::None,
            };
            match world.sender.hurry(now, patience, world.host) {
                Input::Byte(_) => return None,
                Input::NotYet if main_runs => return None,
                _ => {}
            }
        }
        // A main program that loops for ever does reach its limit; there is just no need to watch it get there.
        let reaches_limit = limit.1 != NEVER && (main_runs || limit.0 == End::TimeUp);
        Some(if reaches_limit { limit } else { (End::Idle, now) })
    }
}
