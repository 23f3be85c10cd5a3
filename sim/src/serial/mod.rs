//! The host's UART: eight data bits, no parity, one stop bit. It sees and drives only pin levels.

mod receiver;
mod sender;

pub(crate) use receiver::Receiver;
pub(crate) use sender::{Listener, Sender};

/// The time that is `bits` bit periods after `start`.
fn after(start: u64, bits: f64, bit_clocks: f64) -> u64 {
    start + (bits * bit_clocks).ceil() as u64
}
