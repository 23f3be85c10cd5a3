//! The P2 ROM's serial protocol: commands in text, with the image in Base64.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use crate::{Error, Link, Progress};

/// The ROM listens from 15 ms after a reset; for only 100 ms if it has a program in flash.
pub(crate) const BOOT_TIME: Duration = Duration::from_millis(25);
const GREETING_TIMEOUT: Duration = Duration::from_millis(300);
const CHECKSUM_TIMEOUT: Duration = Duration::from_secs(2);
/// What the longs of a checked image add up to: "Prop".
const CHECKSUM: u32 = 0x706f_7250;
/// The ROM measures the baud rate again at each `>`, as its oscillator drifts.
const BYTES_BETWEEN_MARKS: usize = 96;

/// Whether a P2 that has just been reset answers.
pub(crate) fn greet(link: &mut dyn Link) -> Result<bool, Error> {
    const ANSWER: &[u8] = b"\r\nProp_Ver ";
    link.send(b"> Prop_Chk 0 0 0 0\r")?;
    match link.receive_up_to(ANSWER.len() + 3, GREETING_TIMEOUT)?.strip_prefix(ANSWER) {
        Some([b'G'..=b'Z', ..]) => Ok(true),
        Some([b'A', ..]) => Err(Error::Unsupported { version: "a P2 of Rev A".to_owned() }),
        Some([_, ..]) => Err(Error::Unsupported { version: "an FPGA model of the P2".to_owned() }),
        _ => Ok(false),
    }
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
    if link.receive_byte(CHECKSUM_TIMEOUT)? == b'.' { Ok(()) } else { Err(Error::BadChecksum) }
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
