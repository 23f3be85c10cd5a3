//! The two chips, as hardware.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chip {
    P1,
    P2,
}

impl Chip {
    /// The pin on which the ROM, and by custom every program, sends to the host.
    pub const fn transmit_pin(self) -> u32 {
        match self {
            Self::P1 => 30,
            Self::P2 => 62,
        }
    }

    pub const fn receive_pin(self) -> u32 {
        self.transmit_pin() + 1
    }

    pub const fn other(self) -> Self {
        match self {
            Self::P1 => Self::P2,
            Self::P2 => Self::P1,
        }
    }
}
