//! The hub: memory, locks, the clock generator, and which cogs run.

use std::hash::{Hash, Hasher};

use super::cog::ADDRESS_MASK;
use super::members;
use crate::COGS;
use crate::schedule::scramble;

pub(super) const RAM_SIZE: usize = 512 << 10;
/// The last 16 KB, which also appear at the top of the address space.
const TOP: u32 = RAM_SIZE as u32 - 0x4000;
const MIRROR: u32 = 0xf_c000;

/// The nominal rate that compilers assume; a real chip is somewhat faster.
pub(super) const RC_FAST: u32 = 20_000_000;
const RC_SLOW: u32 = 20_000;
/// An image does not say what crystal it expects. Parallax's boards have this one.
const CRYSTAL: u64 = 20_000_000;

/// The first clock from `from` on at which `cog` can reach the slice of RAM that holds `address`.
#[inline]
pub(super) fn slot(from: u64, address: u32, cog: usize) -> u64 {
    from + ((u64::from(address >> 2) + 1 + cog as u64).wrapping_sub(from) & 7)
}

/// The mask of an item of 1, 2 or 4 bytes.
#[inline]
pub(super) fn low_bytes(size: u32) -> u32 {
    u32::MAX >> (32 - 8 * size)
}

/// XI needs its pins enabled, and the PLL needs that and its own enable bit.
pub(super) fn has_running_source(mode: u32) -> bool {
    let (has_input, has_pll) = (mode & 0b11_00 != 0, mode & 1 << 24 != 0);
    [true, true, has_input, has_input && has_pll][mode as usize & 3]
}

/// The frequency that a HUBSET clock mode gives.
pub(super) fn frequency_in_mode(mode: u32) -> u32 {
    let (divider, multiplier) = (u64::from(mode >> 18 & 63) + 1, u64::from(mode >> 8 & 1023) + 1);
    let post_divider = if mode >> 4 & 15 == 15 { 1 } else { 2 * u64::from(mode >> 4 & 15) + 2 };
    let pll = (CRYSTAL * multiplier / divider / post_divider).try_into().unwrap_or(u32::MAX);
    [RC_FAST, RC_SLOW, CRYSTAL as u32, pll][mode as usize & 3]
}

#[derive(Clone, Copy)]
pub(super) struct Launch {
    pub address: u32,
    /// Load the registers from `address`, rather than start there.
    pub load: bool,
    pub parameter: u32,
}

/// What an instruction does to other cogs.
#[derive(Clone, Copy)]
pub(super) enum Command {
    /// Stops these cogs, and starts them again if there is a `launch`.
    Restart {
        cogs: u8,
        launch: Option<Launch>,
    },
    Attention {
        cogs: u8,
    },
    LutRead {
        address: u32,
    },
    LutWritten {
        first: u32,
        count: u32,
    },
    LocksChanged,
    Reset,
}

pub(super) struct Hub {
    pub ram: Box<[u8; RAM_SIZE]>,
    /// The last 16 KB are read-only, and only at the top of the address space.
    pub top_is_protected: bool,
    pub running: u8,
    /// The cogs that want to hear of their companion's use of its LUT.
    pub lut_watchers: u8,
    locks_allocated: u16,
    pub locks_held: u16,
    lock_owners: [u8; 16],
    pub counter_at_boot: u64,
    pub random_seed: u32,
}

impl Hub {
    pub fn new() -> Self {
        Self {
            ram: vec![0; RAM_SIZE].try_into().expect("the vector has the size of the array"),
            top_is_protected: false,
            running: 1,
            lut_watchers: 0,
            locks_allocated: 0,
            locks_held: 0,
            lock_owners: [0; 16],
            counter_at_boot: 0,
            random_seed: 0,
        }
    }

    pub fn counter(&self, now: u64) -> u64 {
        self.counter_at_boot + now
    }

    /// Bits that differ by clock and by cog, but are the same in every run.
    pub fn random(&self, now: u64, cog: usize) -> u32 {
        scramble((self.counter(now) << 3 | cog as u64) ^ u64::from(self.random_seed) << 32) as u32
    }

    fn locate(&self, address: u32) -> Option<usize> {
        match address & ADDRESS_MASK {
            address @ MIRROR.. => Some((address - MIRROR + TOP) as usize),
            TOP.. if self.top_is_protected => None,
            address => Some(address as usize).filter(|&index| index < RAM_SIZE),
        }
    }

    /// The long at `address`, unless that is near or past the end of RAM.
    #[inline(always)]
    pub fn plain_long(&self, address: u32) -> Option<u32> {
        self.ram[..TOP as usize].get(address as usize..)?.first_chunk().copied().map(u32::from_le_bytes)
    }

    /// Reads 1, 2 or 4 bytes, at any alignment.
    #[inline(always)]
    pub fn read(&self, address: u32, size: u32) -> u32 {
        self.plain_long(address).unwrap_or_else(|| self.read_bytewise(address)) & low_bytes(size)
    }

    #[inline(never)]
    fn read_bytewise(&self, address: u32) -> u32 {
        u32::from_le_bytes([0, 1, 2, 3].map(|offset| self.locate(address + offset).map_or(0, |index| self.ram[index])))
    }

    /// Writes the bytes of `value` that are set in `mask`.
    #[inline]
    pub fn write(&mut self, address: u32, value: u32, mask: u32) {
        if let Some(old) = self.plain_long(address) {
            self.ram[address as usize..][..4].copy_from_slice(&(old & !mask | value & mask).to_le_bytes());
            return;
        }
        for offset in (0..4).filter(|offset| mask >> (8 * offset) & 1 != 0) {
            let writable = |index: &usize| *index < TOP as usize || !self.top_is_protected;
            if let Some(index) = self.locate(address + offset).filter(writable) {
                self.ram[index] = (value >> (8 * offset)) as u8;
            }
        }
    }

    /// The cogs that COGINIT's `request` starts: none, one, or an even and odd pair.
    pub fn choose_cogs(&self, request: u32) -> u8 {
        let width = if request & 1 == 0 { 1 } else { 2 };
        let mut candidates = (0..COGS).step_by(width).map(|first| ((1u8 << width) - 1) << first);
        match request & 16 {
            0 => 1u8.checked_shl(request & 15).unwrap_or(0),
            _ => candidates.find(|cogs| cogs & self.running == 0).unwrap_or(0),
        }
    }

    /// Stops or restarts `cogs`, which lose their locks.
    pub fn restart(&mut self, cogs: u8, launch: Option<Launch>) -> Command {
        self.running = if launch.is_some() { self.running | cogs } else { self.running & !cogs };
        self.lut_watchers &= !cogs;
        for lock in members(self.locks_held.into()).filter(|&lock| cogs >> self.lock_owners[lock] & 1 != 0) {
            self.locks_held &= !(1 << lock);
        }
        Command::Restart { cogs, launch }
    }

    pub fn new_lock(&mut self) -> Option<u32> {
        let lock = Some(self.locks_allocated.trailing_ones()).filter(|&lock| lock < 16)?;
        self.locks_allocated |= 1 << lock;
        Some(lock)
    }

    pub fn return_lock(&mut self, lock: usize) {
        self.locks_allocated &= !(1 << lock);
        self.locks_held &= !(1 << lock);
    }

    /// Whether `cog` now holds the lock.
    pub fn try_lock(&mut self, lock: usize, cog: usize) -> bool {
        if (self.locks_allocated & !self.locks_held) >> lock & 1 != 0 {
            self.locks_held |= 1 << lock;
            self.lock_owners[lock] = cog as u8;
        }
        self.locks_held >> lock & 1 != 0 && usize::from(self.lock_owners[lock]) == cog
    }

    /// Releases the lock if `cog` holds it. Gives its last owner, and whether it was held.
    pub fn release_lock(&mut self, lock: usize, cog: usize) -> (u32, bool) {
        let (owner, was_held) = (self.lock_owners[lock], self.locks_held >> lock & 1 != 0);
        if usize::from(owner) == cog {
            self.locks_held &= !(1 << lock);
        }
        (owner.into(), was_held)
    }

    pub fn hash_state(&self, mut hasher: &mut dyn Hasher) {
        (self.running, self.locks_allocated, self.locks_held, self.lock_owners).hash(&mut hasher);
    }
}
