//! The P1 ROM's serial protocol.
//!
//! The chip runs from an imprecise oscillator, so bits are pulses: low for one bit period is 1, for two is 0, and
//! several fit in one byte. The chip answers a bit for each pair of pulses, 1 then 0, that the host sends it.

use std::time::{Duration, Instant};

use crate::{Error, Link, Progress, Stage};

/// The ROM listens from about 60 ms after a reset until about 210 ms.
pub(crate) const BOOT_TIME: Duration = Duration::from_millis(90);
const HANDSHAKE_BITS: usize = 250;
const VERSION_BITS: usize = 8;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_millis(400);

/// A byte that is one pair of pulses, and the answers to it.
const PROMPT: u8 = 0xf9;
const ANSWER_0: u8 = 0xfe;
const ANSWER_1: u8 = 0xff;
/// Longer than a USB adapter holds a byte back, and well within the 100 ms for which the ROM waits.
const PROMPT_INTERVAL: Duration = Duration::from_millis(25);

const RUN: u32 = 1;
const PROGRAM_AND_RUN: u32 = 3;
const RAM_SIZE: usize = 0x8000;

/// The sequence that both sides know: an eight-bit shift register that starts at "P".
fn handshake() -> impl Iterator<Item = bool> {
    let states = std::iter::successors(Some(b'P'), |state| Some(state << 1 | (state & 0xb2).count_ones() as u8 & 1));
    states.map(|state| state & 1 != 0)
}

/// Packs as many pulses into each byte as its start bit, data and stop bit have room for.
fn encode(bits: impl IntoIterator<Item = bool>) -> Vec<u8> {
    const PERIODS: u32 = 10;
    let mut frames: Vec<(u32, u32)> = Vec::new();
    for bit in bits {
        let (pulse, length) = if bit { (0b01, 2) } else { (0b011, 3) };
        match frames.last_mut().filter(|(_, used)| used + length <= PERIODS) {
            Some((low, used)) => (*low, *used) = (*low | pulse << *used, *used + length),
            None => frames.push((pulse, length)),
        }
    }
    frames.into_iter().map(|(low, _)| !(low >> 1) as u8).collect()
}

fn bits_of(bytes: &[u8]) -> impl Iterator<Item = bool> {
    bytes.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 != 0))
}

/// Whether a P1 that has just been reset answers.
pub(crate) fn greet(link: &mut dyn Link) -> Result<bool, Error> {
    let mut greeting = encode([true, false].into_iter().chain(handshake().take(HANDSHAKE_BITS)));
    greeting.extend([PROMPT; HANDSHAKE_BITS + VERSION_BITS]);
    link.send(&greeting)?;
    link.drain()?;
    let answers = link.receive_up_to(HANDSHAKE_BITS + VERSION_BITS, HANDSHAKE_TIMEOUT)?;
    let expected = handshake().skip(HANDSHAKE_BITS).map(|bit| if bit { ANSWER_1 } else { ANSWER_0 });
    if answers.len() < HANDSHAKE_BITS + VERSION_BITS
        || !answers.iter().copied().take(HANDSHAKE_BITS).eq(expected.take(HANDSHAKE_BITS))
    {
        return Ok(false);
    }
    match answers[HANDSHAKE_BITS..].iter().rfold(0, |version, answer| version << 1 | answer & 1) {
        1 => Ok(true),
        version => Err(Error::Unsupported { version: format!("a P1 of version {version}") }),
    }
}

/// The longs to send. The ROM clears the rest of RAM and adds the first stack frame, which an EEPROM image has already.
fn payload(image: &[u8]) -> Vec<u8> {
    let mut longs = image.to_vec();
    if image.len() == RAM_SIZE {
        longs.truncate(image.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
    }
    longs.resize(longs.len().next_multiple_of(4), 0);
    longs
}

pub(crate) fn load(link: &mut dyn Link, image: &[u8], to_eeprom: bool, progress: Progress) -> Result<(), Error> {
    let (command, longs) = (if to_eeprom { PROGRAM_AND_RUN } else { RUN }, payload(image));
    let fields = [&command.to_le_bytes()[..], &(longs.len() as u32 / 4).to_le_bytes(), &longs];
    link.send_with_progress(&fields.map(|field| encode(bits_of(field))).concat(), progress)?;
    await_success(link, Duration::from_secs(2), Error::BadChecksum)?;
    if to_eeprom {
        progress(Stage::Programming, 0, 1);
        await_success(link, Duration::from_secs(8), Error::EepromMissing)?;
        progress(Stage::Verifying, 0, 1);
        await_success(link, Duration::from_secs(4), Error::EepromDiffers)?;
    }
    Ok(())
}

/// Prompts until the ROM has finished a step and answers.
fn await_success(link: &mut dyn Link, timeout: Duration, failure: Error) -> Result<(), Error> {
    let deadline = Instant::now() + timeout;
    while Instant::now() < deadline {
        link.send(&[PROMPT])?;
        if let Some(answer) = link.receive_up_to(1, PROMPT_INTERVAL)?.pop() {
            return if answer == ANSWER_0 { Ok(()) } else { Err(failure) };
        }
    }
    Err(Error::silence())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pulses_are_packed_as_other_loaders_pack_them() {
        assert_eq!(encode([true, false]), [PROMPT]);
        assert_eq!(encode([true; 5]), [0x55]);
        let command = |number: u32| encode(bits_of(&number.to_le_bytes()));
        assert_eq!(command(RUN), [0xc9, 0x92, 0x92, 0x92, 0x92, 0x92, 0x92, 0x92, 0x92, 0x92, 0xf2]);
        assert_eq!(command(PROGRAM_AND_RUN), [0x25, 0x92, 0x92, 0x92, 0x92, 0x92, 0x92, 0x92, 0x92, 0x92, 0xfe]);
        assert_eq!(
            encode([true, false].into_iter().chain(handshake().take(40)))[..6],
            [0x49, 0xaa, 0x52, 0xa5, 0xaa, 0x25]
        );
    }
}
