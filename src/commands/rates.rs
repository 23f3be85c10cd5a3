//! The rate at which an image starts to talk.

use propfan_sim::Chip;

pub const USUAL_BAUD: u32 = 115_200;

/// What a P2 image from this compiler states in its header, if it has a console.
pub fn stated_in(chip: Chip, image: &[u8]) -> Option<u32> {
    let words = propfan::Chip::LOADER_WORDS as usize;
    let baud = u32::from_le_bytes(*image.get(words + 8..)?.first_chunk()?);
    // Any other image has code where this has a jump and zeros.
    let has_header = chip == Chip::P2 && image[4..words].iter().all(|&byte| byte == 0);
    (has_header && (50..=50_000_000).contains(&baud)).then_some(baud)
}
