//! The timing of the video generator. Its pixels are not modelled.

use propfan_isa::p1::register::{CTRA, FRQA, VCFG, VSCL};

use super::cog::{Bus, Cog};
use super::counter::pll_rate;
use crate::{NEVER, Note};

/// From the start of a frame to the end of the WAITVID that fed it.
const HANDOVER_CLOCKS: u64 = 4;

#[derive(Default)]
pub(super) struct Video {
    /// When the shifter next takes new pixels, in fractional clocks.
    next_frame: Option<f64>,
}

impl Cog {
    /// When a WAITVID that starts at `self.time` ends. Without a running generator it never does.
    pub(super) fn wait_for_video(&mut self, bus: &mut Bus) -> u64 {
        let [control, frequency, config, scale] =
            [CTRA, FRQA, VCFG, VSCL].map(|number| self.registers[usize::from(number)]);
        let rate = pll_rate(control, frequency);
        let mut end = NEVER;
        if config >> 29 & 3 != 0 && rate > 0.0 {
            bus.world.note(Note::VideoNotDrawn);
            bus.world.stirred = true;
            // A count of zero wraps round to 4096.
            let length = f64::from((scale.wrapping_sub(1) & 0xfff) + 1) / rate;
            let now = self.time as f64;
            let planned = self.video.next_frame.unwrap_or(now + length);
            let frame = planned + ((now - planned) / length).ceil().max(0.0) * length;
            self.video.next_frame = Some(frame + length);
            end = (frame.ceil() as u64).max(self.time) + HANDOVER_CLOCKS;
        }
        self.account.wait(self.time + HANDOVER_CLOCKS, end);
        end
    }
}
