//! Loads programs into Propeller 1 and 2 boards through their ROMs' serial protocols.
//!
//! [`find`] resets a board and leaves its ROM waiting; [`Board::load`] must follow at once, since a ROM waits only a
//! tenth of a second. Nothing here has met a real board: see `docs/loading.md`.

mod error;
mod flash;
mod link;
mod p1;
mod p2;
mod search;

pub use error::Error;
pub use flash::{FLASH_WRITER_SOURCE, FlashImage};
pub use link::{Link, ResetLine};
pub use propfan_isa::Chip;
pub use search::{Search, find, identify, usb_ports};

/// The fastest rate that the ROM's loader is specified for.
pub const fn load_baud(chip: Chip) -> u32 {
    match chip {
        Chip::P1 => 115_200,
        Chip::P2 => 2_000_000,
    }
}

/// What to load, and where. Each runs the program afterwards.
#[derive(Clone, Copy)]
pub enum Job<'a> {
    P1Ram(&'a [u8]),
    P1Eeprom(&'a [u8]),
    P2Ram(&'a [u8]),
    P2Flash(&'a FlashImage),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Sending,
    Programming,
    Verifying,
}

/// Told of the stage, and of how many of its steps are done out of how many.
pub type Progress<'a> = &'a mut dyn FnMut(Stage, usize, usize);

/// A board whose ROM is waiting for a program.
pub struct Board {
    pub port: String,
    pub link: Box<dyn Link>,
}

impl Board {
    /// The job must be for the chip that the board was found with. With `listen_at`, the link is left at that rate,
    /// and a P2's program starts only once it is.
    pub fn load(&mut self, job: Job, listen_at: Option<u32>, progress: Progress) -> Result<(), Error> {
        let link = self.link.as_mut();
        let is_waiting = match job {
            Job::P1Ram(image) | Job::P1Eeprom(image) => {
                p1::load(link, image, matches!(job, Job::P1Eeprom(_)), progress)?;
                false
            }
            Job::P2Ram(image) => {
                let held = listen_at.and_then(|_| p2::held(image));
                p2::load(link, held.as_deref().unwrap_or(image), progress)?;
                held.is_some()
            }
            Job::P2Flash(image) => {
                flash::write(link, image, progress)?;
                true
            }
        };
        let changed = listen_at.map_or(Ok(()), |baud| link.set_baud(baud).map_err(|_| Error::Rate { baud }));
        if is_waiting {
            p2::release(link)?;
        }
        changed
    }
}
