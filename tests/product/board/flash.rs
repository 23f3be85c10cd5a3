//! A 25-series SPI flash on the P2's boot pins, as strict as its data sheets: it erases by sectors, programs only zeroes,
//! wraps within a page, needs a write enable for each change and ignores all but a status read while busy.

use propfan_sim::{Device, Pins};

use super::roms::Memory;

const DATA_OUT: u64 = 1 << 58;
const DATA_IN: u64 = 1 << 59;
const CLOCK: u64 = 1 << 60;
const SELECT: u64 = 1 << 61;
const BUSY_PICOSECONDS: u64 = 200_000_000;

pub struct Flash {
    pub contents: Vec<u8>,
    memory: Memory,
    previous: u64,
    /// What has come since it was selected.
    bits: Vec<bool>,
    write_enabled: bool,
    busy_until: u64,
    output: Pins,
}

impl Flash {
    /// Not blank, so that a writer must erase it.
    pub fn new(memory: Memory) -> Self {
        let contents = vec![0x5a; 1 << 20];
        Self {
            contents,
            memory,
            previous: SELECT,
            bits: Vec::new(),
            write_enabled: false,
            busy_until: 0,
            output: Pins::default(),
        }
    }

    fn field(&self, from: usize, length: usize) -> Option<usize> {
        Some(self.bits.get(from..from + length)?.iter().fold(0, |value, &bit| value << 1 | usize::from(bit)))
    }

    fn next_output(&self, busy: bool) -> Option<bool> {
        let position = self.bits.len();
        let byte = match self.field(0, 8)? {
            0x05 => u8::from(self.write_enabled || busy) << 1 | u8::from(busy),
            0x03 if !busy => self.contents[self.field(8, 24)? + (position - 32) / 8],
            _ => return None,
        };
        Some(byte << (position % 8) & 0x80 != 0)
    }

    fn finish_command(&mut self, now: u64) {
        let writable = self.memory == Memory::Working;
        match (self.field(0, 8), self.field(8, 24), self.bits.len()) {
            (Some(0x06), _, 8) => return self.write_enabled = true,
            (Some(command @ (0x20 | 0xd8)), Some(address), 32) if self.write_enabled => {
                let size = if command == 0x20 { 1 << 12 } else { 1 << 16 };
                self.contents[address / size * size..][..size]
                    .iter_mut()
                    .filter(|_| writable)
                    .for_each(|byte| *byte = 0xff);
            }
            (Some(0x02), Some(address), length) if self.write_enabled && length.is_multiple_of(8) => {
                for index in (0..length / 8 - 4).filter(|_| writable) {
                    self.contents[address & !255 | (address + index) & 255] &=
                        self.field(32 + 8 * index, 8).unwrap() as u8;
                }
            }
            _ => return,
        }
        (self.write_enabled, self.busy_until) = (false, now + BUSY_PICOSECONDS);
    }
}

impl Device for Flash {
    fn react(&mut self, now: u64, pins: Pins) -> Pins {
        // The select line has a pull-up.
        let levels = pins.high | (SELECT & !pins.driven);
        let changed = std::mem::replace(&mut self.previous, levels) ^ levels;
        let busy = now < self.busy_until;
        if levels & SELECT != 0 {
            if !busy {
                self.finish_command(now);
            }
            self.bits.clear();
            self.output = Pins::default();
        } else if changed & levels & CLOCK != 0 {
            self.bits.push(levels & DATA_IN != 0);
        } else if changed & CLOCK != 0 {
            self.output = self
                .next_output(busy)
                .map_or(Pins::default(), |high| Pins { driven: DATA_OUT, high: u64::from(high) * DATA_OUT });
        }
        if self.memory == Memory::Missing { Pins::default() } else { self.output }
    }
}
