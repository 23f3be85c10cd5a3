//! What an instruction reads, changes and costs.

bitflags::bitflags! {
    /// The effects of an opcode. An instruction without any of [`Effects::SIDE_EFFECTS`] only computes D and flags.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Effects: u32 {
        const READS_D = 1;
        /// On the P1 this is the default, which `nr` and `wr` override.
        const WRITES_D = 1 << 1;
        const READS_S = 1 << 2;
        const READS_C = 1 << 3;
        const READS_Z = 1 << 4;
        /// May continue elsewhere than at the next instruction.
        const BRANCH = 1 << 5;
        /// A branch that records where to return.
        const CALL = 1 << 6;
        const RETURN = 1 << 7;
        const HUB_READ = 1 << 8;
        const HUB_WRITE = 1 << 9;
        /// Waits for the cog's turn at the hub, without touching its memory.
        const HUB_TURN = 1 << 10;
        /// May wait for any length of time.
        const WAITS = 1 << 11;
        const PINS = 1 << 12;
        /// Changes the meaning of what follows: nothing may be put between them.
        const PREFIX = 1 << 13;
        /// Reads Q, or acts differently straight after SETQ.
        const READS_Q = 1 << 14;
        /// Pushes or pops the eight-level hardware stack.
        const STACK = 1 << 15;
        const CORDIC = 1 << 16;
        /// Uses the hub FIFO, so cannot run from hub.
        const FIFO = 1 << 17;
        const LUT = 1 << 18;
        /// Uses or changes other state: events, locks, cogs, the counter, a register that it does not name.
        const STATE = 1 << 19;
        /// Another opcode with some operands fixed. Decoding gives that other opcode.
        const ALIAS = 1 << 20;
        /// Has an encoding, but the chip does not implement it.
        const RESERVED = 1 << 21;
        /// Extended arithmetic, which reads Z only to combine it with the Z that it writes.
        const CHAINS_Z = 1 << 22;

        const MODIFIES_D = Self::READS_D.bits() | Self::WRITES_D.bits();
        const SIDE_EFFECTS = (1 << 20) - Self::BRANCH.bits();
    }
}

/// How long an instruction takes when run from cog RAM. A branch to hub RAM on the P2 takes 9 to 16 more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clocks {
    pub least: u8,
    /// Means nothing for an instruction that [`Effects::WAITS`].
    pub most: u8,
}
