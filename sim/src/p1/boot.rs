//! Does what the ROM's loader does with an image: checks it, sets the clock, and starts the interpreter in cog 0.

use super::hub::{Hub, RAM_SIZE};
use super::pins::IoPins;
use super::{Cog, Propeller1, interpreter};
use crate::profile::Profiler;
use crate::schedule::scramble;
use crate::{LoadError, Options};

const HEADER_SIZE: usize = 16;
/// The frame below the first method's, which returns into code that stops the cog.
const FIRST_FRAME: [u8; 8] = [0xff, 0xff, 0xf9, 0xff, 0xff, 0xff, 0xf9, 0xff];
/// The interpreter's parameter: it finds its five pointers in the words after this address.
const BOOT_PARAMETER: u32 = 4;

fn word(image: &[u8], at: usize) -> usize {
    u16::from_le_bytes([image[at], image[at + 1]]).into()
}

/// Whether the program starts where the ROM insists, with its variables and stack after it.
pub(crate) fn has_header(image: &[u8]) -> bool {
    image.len() >= HEADER_SIZE
        && word(image, 6) == HEADER_SIZE
        && (HEADER_SIZE..=RAM_SIZE).contains(&word(image, 8))
        && word(image, 10) >= FIRST_FRAME.len()
}

pub(crate) fn boot(image: &[u8], options: &Options) -> Result<Propeller1, LoadError> {
    if !has_header(image) {
        return Err(LoadError::BadHeader);
    }
    if image.len() > RAM_SIZE {
        return Err(LoadError::TooBig { size: image.len(), limit: RAM_SIZE });
    }
    let mut ram = image.to_vec();
    ram.resize(RAM_SIZE, 0);
    let frame = (word(image, 10) & !3) - FIRST_FRAME.len();
    ram.iter_mut().skip(frame).zip(FIRST_FRAME).for_each(|(byte, marker)| *byte = marker);
    // A whole EEPROM may have variables saved in it, and the ROM boots from one without adding it up.
    if image.len() < RAM_SIZE && ram.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte)) != 0 {
        return Err(LoadError::BadChecksum);
    }

    let mut hub = Hub::new(&ram, options.rom.as_deref())?;
    hub.counter_at_boot = options.junk.map_or(0, |seed| scramble(seed) as u32);
    let boot_frequency = hub.adopt_boot_clock();
    let mut cogs = std::array::from_fn(|id| Cog::new(id, Profiler::new(id, options)));
    cogs[0].start(0, interpreter::ADDRESS, BOOT_PARAMETER);
    Ok(Propeller1 { cogs, hub, pins: IoPins::new(), boot_frequency })
}
