//! A cog's hub FIFO, which feeds hub execution and RFBYTE, and takes WFBYTE.
//!
//! Data is read from the hub when it is used, not when the FIFO would have fetched it, except that what the cog
//! itself overwrites in between keeps its old value. The requests are replayed only when an access might meet them.

use super::cog::ADDRESS_MASK;
use super::hub::Hub;
use crate::NEVER;

/// The FIFO asks for more while fewer longs than this have arrived.
const LOW_WATER: u32 = 15;
/// A requested long counts as arrived after this many clocks.
const LATENCY: u32 = 5;
/// How far ahead the FIFO has certainly read.
const READ_AHEAD_BYTES: u32 = 4 * LOW_WATER;

/// When the FIFO uses the hub to fill itself, in longs counted from address 0.
pub(super) struct Refill {
    /// The long to request next, and the next clock at which its slice is at hand.
    wanted: u32,
    chance: u64,
    /// The length of the run of requests that ends just before `chance`.
    burst: u32,
    /// The longs below this had been taken by the last stall.
    consumed: u32,
}

impl Default for Refill {
    fn default() -> Self {
        Self { wanted: 0, chance: NEVER, burst: 0, consumed: 0 }
    }
}

impl Refill {
    pub fn is_running(&self) -> bool {
        self.chance != NEVER
    }

    /// The block has wrapped round to `position`, which the FIFO had already read ahead into.
    fn relocate(&mut self, position: u32) {
        (self.consumed, self.wanted, self.burst) = (position >> 2, (position >> 2) + LOW_WATER, 0);
    }

    /// Replays the requests before `until`. The reader came to `position` at `start`, taking a long every two clocks
    /// since the last stall, and takes no more meanwhile.
    #[inline]
    pub fn catch_up(&mut self, start: u64, position: u32, until: u64) {
        let Self { mut wanted, mut chance, mut burst, consumed: earlier } = *self;
        let latest = position >> 2;
        let resumed = start.saturating_sub(2 * u64::from(latest.saturating_sub(earlier)));
        while chance < until {
            let consumed =
                if chance <= resumed { earlier } else { latest - start.saturating_sub(chance).div_ceil(2) as u32 };
            // The longs on their way do not count, so a run of requests overshoots the mark.
            let room = (consumed + LOW_WATER).saturating_sub(wanted - burst.min(LATENCY - 1));
            if room > 0 {
                let requests = (until - chance).min(room.into()) as u32;
                (wanted, chance, burst) = (wanted + requests, chance + u64::from(requests), burst + requests);
            } else {
                // It stays full until the reader takes something.
                let reader_moves = if chance >= start { until } else { resumed.min(until) };
                (chance, burst) = (chance + reader_moves.saturating_sub(chance).max(1).next_multiple_of(8), 0);
            }
        }
        *self = Self { wanted, chance, burst, consumed: latest };
    }

    /// The first of `slot`, `slot + 8` and so on at which the FIFO leaves the hub to the instruction.
    pub fn free_slot(&mut self, start: u64, position: u32, mut slot: u64) -> u64 {
        loop {
            self.catch_up(start, position, slot + 1);
            if self.burst == 0 || self.chance != slot + 1 {
                return slot;
            }
            slot += 8;
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Block {
    start: u32,
    bytes: u32,
}

impl Block {
    /// From the operands of RDFAST, WRFAST or FBLOCK. A count of 0 is all of memory.
    pub fn new(count: u32, start: u32) -> Self {
        Self { start: start & ADDRESS_MASK, bytes: ((count.wrapping_sub(1) & 0x3fff) + 1) * 64 }
    }
}

#[derive(Default)]
pub(super) struct Fifo {
    /// Of the next byte.
    pub address: u32,
    left: u32,
    /// Takes over when no bytes are left.
    pub next_block: Block,
    pub writing: bool,
    /// Before this, a RDFAST that did not wait has no data.
    pub ready_at: u64,
    /// Bytes that the cog overwrote after the FIFO had read them.
    stale: Vec<(u32, u8)>,
    pub refill: Refill,
}

impl Fifo {
    /// Starts reading, with the first request at the given clock, or else writing.
    #[inline]
    pub fn start(&mut self, block: Block, first_request: Option<u64>) {
        (self.address, self.left, self.next_block) = (block.start, block.bytes, block);
        (self.writing, self.ready_at) = (first_request.is_none(), 0);
        self.stale.clear();
        let long = block.start >> 2;
        self.refill = Refill { wanted: long, chance: first_request.unwrap_or(NEVER), burst: 0, consumed: long };
    }

    /// Hub execution leaves the FIFO holding the code after `pc`.
    pub fn abandon(&mut self, pc: u32) {
        (self.address, self.refill) = (pc, Refill::default());
        self.stale.clear();
    }

    /// Moves on by a byte. Returns whether that ended the block.
    #[inline]
    pub fn advance(&mut self) -> bool {
        if !self.stale.is_empty() {
            self.stale.retain(|&(address, _)| address != self.address);
        }
        (self.address, self.left) = ((self.address + 1) & ADDRESS_MASK, self.left.wrapping_sub(1));
        let wraps = self.left == 0;
        if wraps {
            Block { start: self.address, bytes: self.left } = self.next_block;
            self.refill.relocate(self.address);
        }
        wraps
    }

    pub fn has_stale_bytes(&self) -> bool {
        !self.stale.is_empty()
    }

    /// Hub memory as the FIFO holds it.
    #[inline(always)]
    pub fn peek(&self, address: u32, size: u32, hub: &Hub) -> u32 {
        let mut value = hub.read(address, size);
        for &(stale, byte) in self.stale.iter().filter(|(stale, _)| stale.wrapping_sub(address) < size) {
            let at = 8 * (stale - address);
            value = value & !(255 << at) | u32::from(byte) << at;
        }
        value
    }

    /// The cog is about to overwrite `size` bytes, when the FIFO's reader is at `position`.
    #[inline]
    pub fn keep_if_read(&mut self, address: u32, size: u32, position: u32, hub: &Hub) {
        if (address + size).wrapping_sub(position) >= READ_AHEAD_BYTES + size || !self.refill.is_running() {
            return;
        }
        for address in (address..address + size).filter(|address| address.wrapping_sub(position) < READ_AHEAD_BYTES) {
            if !self.stale.iter().any(|&(stale, _)| stale == address) {
                self.stale.push((address, hub.read(address, 1) as u8));
            }
        }
    }
}
