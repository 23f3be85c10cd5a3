//! Turns the levels of the chip's transmit pin into bytes.

use super::after;
use crate::NEVER;

const STOP_BIT: u32 = 9;
const USUAL_RATES: [u32; 15] = [
    300, 1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 250_000, 460_800, 921_600, 1_000_000,
    2_000_000,
];

struct Frame {
    start: u64,
    bit_clocks: f64,
    /// The levels sampled so far, from the start bit up.
    levels: u32,
    sampled: u32,
}

impl Frame {
    fn next_sample(&self) -> u64 {
        after(self.start, f64::from(self.sampled) + 0.5, self.bit_clocks)
    }
}

pub(crate) struct Receiver {
    high: bool,
    frame: Option<Frame>,
    next_sample: u64,
    last_change: u64,
    /// The two shortest pulses seen; the very shortest may be a glitch as the pin was set up.
    shortest: [u64; 2],
    bad_frames: u32,
}

impl Receiver {
    pub fn new() -> Self {
        Self { high: true, frame: None, next_sample: NEVER, last_change: 0, shortest: [NEVER; 2], bad_frames: 0 }
    }

    pub fn next_event(&self) -> u64 {
        self.next_sample
    }

    pub fn set_level(&mut self, now: u64, high: bool, bit_clocks: f64) {
        if high == self.high {
            return;
        }
        let pulse = now.saturating_sub(self.last_change);
        self.shortest = [pulse.min(self.shortest[0]), pulse.max(self.shortest[0]).min(self.shortest[1])];
        (self.high, self.last_change) = (high, now);
        // A start bit that ends before its middle was a glitch.
        if self.frame.as_ref().is_none_or(|frame| frame.sampled == 0) {
            self.frame = (!high).then_some(Frame { start: now, bit_clocks, levels: 0, sampled: 0 });
            self.next_sample = self.frame.as_ref().map_or(NEVER, Frame::next_sample);
        }
    }

    /// Samples the line in the middle of a bit, and gives the byte that this completes.
    pub fn sample(&mut self) -> Option<u8> {
        let frame = self.frame.as_mut()?;
        frame.levels |= u32::from(self.high) << frame.sampled;
        if frame.sampled < STOP_BIT {
            frame.sampled += 1;
            self.next_sample = frame.next_sample();
            return None;
        }
        let byte = (frame.levels >> 1) as u8;
        (self.frame, self.next_sample) = (None, NEVER);
        self.bad_frames = self.bad_frames.saturating_add(u32::from(!self.high));
        self.high.then_some(byte)
    }

    /// The rate that the program seems to use, if frames were lost. One bad frame is just a pin held low.
    pub fn likely_baud(&self, frequency: u32) -> Option<u32> {
        let measured = (u64::from(frequency) / self.shortest[1].max(1)) as u32;
        let usual = USUAL_RATES.into_iter().find(|rate| rate.abs_diff(measured) < rate / 25);
        (self.bad_frames > 1 && measured >= 100).then_some(usual.unwrap_or(measured))
    }
}
