//! The P2 ROM's serial protocol: commands in text, with the image in Base64.

use std::collections::VecDeque;
use std::thread::sleep;
use std::time::{Duration, Instant};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use propfan_isa::p2::{HUB_EXECUTION_START, Instruction, Opcode};
use propfan_isa::{Chip, Condition, Flags, Operand};

use crate::{Error, Link, Progress};

/// The ROM listens from 15 ms after a reset; for only 100 ms if it has a program in flash.
pub(crate) const BOOT_TIME: Duration = Duration::from_millis(25);
/// With an SD card in, the ROM tries that first, which can take a second.
pub(crate) const SLOWEST_ANSWER: Duration = Duration::from_secs(2);
pub(crate) const USUAL_ANSWER: Duration = Duration::from_millis(300);
/// Longer than a USB adapter holds an answer back.
const GREETING_INTERVAL: Duration = Duration::from_millis(50);
/// From the ROM's answer until the code that it loaded is listening, and for an adapter to settle at a new rate.
const STARTS_IN: Duration = Duration::from_millis(10);
/// All of hub RAM but the checksum that follows an image.
pub(crate) const ROOM: usize = (512 << 10) - 4;
const CHECKSUM_TIMEOUT: Duration = Duration::from_secs(2);
/// What the longs of a checked image add up to: "Prop".
const CHECKSUM: u32 = 0x706f_7250;
/// The ROM measures the baud rate again at each `>`, as its oscillator drifts.
const BYTES_BETWEEN_MARKS: usize = 96;

/// Whether a P2 that has just been reset answers within `patience`. It is asked again and again, since a ROM that is
/// busy hears nothing; and whatever else comes down the line meanwhile is passed over.
pub(crate) fn greet(link: &mut dyn Link, patience: Duration) -> Result<bool, Error> {
    const ANSWER: &[u8] = b"Prop_Ver ";
    let (deadline, mut heard) = (Instant::now() + patience, VecDeque::new());
    while Instant::now() < deadline {
        link.send(b"> Prop_Chk 0 0 0 0\r")?;
        link.drain()?;
        let ask_again = Instant::now() + GREETING_INTERVAL;
        while let Some(byte) = link.receive_by(ask_again)? {
            if heard == ANSWER {
                return match byte {
                    b'G'..=b'Z' => Ok(true),
                    b'A' => Err(Error::Unsupported { version: "a P2 of Rev A".to_owned() }),
                    _ => Err(Error::Unsupported { version: "an FPGA model of the P2".to_owned() }),
                };
            }
            heard.push_back(byte);
            heard.drain(..heard.len().saturating_sub(ANSWER.len()));
        }
    }
    Ok(false)
}

pub(crate) fn sum_of_longs(bytes: &[u8]) -> u32 {
    bytes.iter().enumerate().fold(0, |sum: u32, (index, &byte)| sum.wrapping_add(u32::from(byte) << (index % 4 * 8)))
}

/// The long that makes `bytes` add up to what the ROM wants.
pub(crate) fn balance(bytes: &[u8]) -> u32 {
    CHECKSUM.wrapping_sub(sum_of_longs(bytes))
}

fn command(image: &[u8]) -> Vec<u8> {
    let mut bytes = image.to_vec();
    bytes.resize(image.len().next_multiple_of(4), 0);
    bytes.extend(balance(image).to_le_bytes());
    let lines: Vec<_> = bytes.chunks(BYTES_BETWEEN_MARKS).map(|line| STANDARD_NO_PAD.encode(line)).collect();
    format!("> Prop_Txt 0 0 0 0 {} ?", lines.join(">")).into()
}

pub(crate) fn load(link: &mut dyn Link, image: &[u8], progress: Progress) -> Result<(), Error> {
    link.send_with_progress(&command(image), progress)?;
    // Answers to repeated greetings may still come first.
    let deadline = Instant::now() + CHECKSUM_TIMEOUT;
    loop {
        match link.receive_by(deadline)?.ok_or_else(Error::silence)? {
            b'.' => return Ok(()),
            b'!' => return Err(Error::BadChecksum),
            _ => {}
        }
    }
}

/// The image, made to wait for [`release`] before it starts. `None` if it leaves no room for that.
///
/// The ROM starts a program as soon as it has answered, but a USB adapter holds the answer for up to 16 ms, and only
/// then can the host change to the program's rate. So the first long becomes a jump to code after the image's end,
/// which puts that long back, waits for the receive pin to go low and high again, and starts the cog afresh.
pub(crate) fn held(image: &[u8]) -> Option<Vec<u8>> {
    use Operand::{Augmented, Immediate};
    let start = image.len().next_multiple_of(4).max(HUB_EXECUTION_START as usize);
    let mut bytes = image.to_vec();
    bytes.resize(start, 0);
    let mut longs = Vec::new();
    let mut add = |instruction: Instruction| {
        instruction.encode_into(&mut longs).ok()?;
        // The address of the next instruction. The first of the longs goes elsewhere.
        Some((start + 4 * (longs.len() - 1)) as u32)
    };
    let jump = |address| Instruction::new(Opcode::Jmp, Operand::None, Immediate(address));
    add(jump(start as u32))?;
    let mut here = add(Instruction::new(Opcode::Wrlong, Augmented(sum_of_longs(&bytes[..4])), Immediate(0)))?;
    for while_level in [Condition::C, Condition::NC] {
        let pin = Immediate(Chip::P2.receive_pin());
        add(Instruction::new(Opcode::Testp, pin, Operand::None).writing(Flags::C))?;
        here = add(jump(here).when(while_level))?;
    }
    add(Instruction::new(Opcode::Coginit, Immediate(0), Immediate(0)))?;
    bytes[..4].copy_from_slice(&longs[0].to_le_bytes());
    bytes.extend(longs[1..].iter().flat_map(|long| long.to_le_bytes()));
    (bytes.len() <= ROOM).then_some(bytes)
}

/// Lets a waiting chip go on. A zero keeps the line low for longest.
pub(crate) fn release(link: &mut dyn Link) -> Result<(), Error> {
    sleep(STARTS_IN);
    link.send(&[0])?;
    Ok(link.drain()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_silicon_documents_example_comes_out_as_printed() {
        let blinker =
            [0xf623_f7fb_u32, 0xf623_fbfd, 0xff80_2625, 0xfd66_801f, 0xfd9f_fff0].map(u32::to_le_bytes).concat();
        assert_eq!(command(&blinker), b"> Prop_Txt 0 0 0 0 +/cj9v37I/YlJoD/H4Bm/fD/n/0k2KCJ ?");
    }
}
