//! The ways of looking at a simulated program's pins.

mod diagram;
mod vcd;

use propfan_sim::{Device, Pins};

pub use diagram::Diagram;
pub use vcd::Vcd;

/// Whichever recorders were asked for.
pub struct Probes {
    pub diagram: Option<Diagram>,
    pub vcd: Option<Vcd>,
}

impl Probes {
    pub fn device(&mut self) -> Option<&mut dyn Device> {
        (self.diagram.is_some() || self.vcd.is_some()).then_some(self)
    }
}

impl Device for Probes {
    fn react(&mut self, picoseconds: u64, pins: Pins) -> Pins {
        self.diagram.iter_mut().for_each(|diagram| diagram.record(picoseconds, pins));
        self.vcd.iter_mut().for_each(|vcd| vcd.record(picoseconds, pins));
        Pins::default()
    }
}

/// The numbers of the pins in a mask.
pub fn numbers(mask: u64) -> impl Iterator<Item = u32> {
    (mask.trailing_zeros()..64 - mask.leading_zeros()).filter(move |pin| mask >> pin & 1 != 0)
}

/// The pins that are not as they were.
fn differences(before: Pins, after: Pins) -> u64 {
    (before.driven ^ after.driven) | (before.high ^ after.high)
}
