//! What can go wrong between here and a running program, and what to do about it.

use std::{fmt, io};

use crate::Chip;

#[derive(Debug)]
pub enum Error {
    NoAdapter,
    NoSuchPort {
        port: String,
    },
    Busy {
        port: String,
    },
    NoPermission {
        port: String,
    },
    Unusable {
        port: String,
        reason: String,
    },
    NoAnswer {
        ports: Vec<String>,
    },
    WrongChip {
        port: String,
        found: Chip,
    },
    /// A chip of the right family, in a version that does not run today's code.
    Unsupported {
        version: String,
    },
    BadChecksum,
    /// The port cannot run at the terminal's rate.
    Rate {
        baud: u32,
    },
    /// The port failed, or the board fell silent, part of the way through.
    Lost {
        reason: String,
    },
    EepromMissing,
    EepromDiffers,
    FlashMissing,
    FlashDiffers,
    TooBigForFlash {
        excess: usize,
    },
}

impl Error {
    pub(crate) fn silence() -> Self {
        Self::Lost { reason: "it stopped answering".to_owned() }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Lost { reason: error.to_string() }
    }
}

const PERMISSION_ADVICE: &str = if cfg!(target_os = "linux") {
    "join the group that owns it (usually `sudo usermod -aG dialout $USER`), then log in again"
} else {
    "ask for access to it, or use an account that has it"
};

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoAdapter => {
                write!(out, "no USB serial adapter was found; plug the board in, or name its port with --port")
            }
            Self::NoSuchPort { port } => {
                write!(out, "there is no port `{port}`; plug the board in, or leave out --port to search for it")
            }
            Self::Busy { port } => {
                write!(out, "`{port}` is busy; close the terminal or other program that has it open")
            }
            Self::NoPermission { port } => write!(out, "you have no permission to use `{port}`; {PERMISSION_ADVICE}"),
            Self::Unusable { port, reason } => {
                write!(out, "`{port}` cannot be used as a serial port ({reason}); check --port and --load-baud")
            }
            Self::NoAnswer { ports } => write!(
                out,
                "no Propeller answers on `{}`; check the board's power and cable, or try a lower --load-baud",
                ports.join("`, `")
            ),
            Self::WrongChip { port, found } => write!(
                out,
                "the board on `{port}` has a {found:?}, and the program is for the {:?}; \
                 build it with --target {}, or name another board with --port",
                found.other(),
                format!("{found:?}").to_lowercase()
            ),
            Self::Unsupported { version } => {
                write!(out, "the chip is {version}, which is not supported; use a production chip")
            }
            Self::BadChecksum => write!(
                out,
                "the board reports a bad checksum, so the image was damaged on the way; \
                 try again, with a shorter cable or a lower --load-baud"
            ),
            Self::Rate { baud } => write!(out, "the port cannot run at {baud} baud; choose another rate with --baud"),
            Self::Lost { reason } => write!(
                out,
                "the connection to the board was lost ({reason}); check its cable and power, and load again"
            ),
            Self::EepromMissing => write!(
                out,
                "the EEPROM could not be programmed; check that the board has one on P28 and P29, or load without --eeprom"
            ),
            Self::EepromDiffers => {
                write!(out, "the EEPROM does not hold what was written; check that it is not write-protected")
            }
            Self::FlashMissing => write!(
                out,
                "no flash chip answers on P58 to P61; turn the board's FLASH switch on, or load without --flash"
            ),
            Self::FlashDiffers => {
                write!(out, "the flash does not hold what was written; check that it is not write-protected")
            }
            Self::TooBigForFlash { excess } => {
                write!(
                    out,
                    "the image and its flash loader are too large for hub RAM by {excess} bytes; build it with -Os"
                )
            }
        }
    }
}

impl std::error::Error for Error {}
