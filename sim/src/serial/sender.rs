//! Puts the host's bytes on the chip's receive pin, paced so that the program loses none.
//!
//! A frame starts only at a moment when the program looks at the pin, and is sent again if the program then looked
//! away. When a driver cog puts the byte in a hub buffer, the next waits until some cog has read it from there.

use super::after;
use crate::{Host, Input, NEVER, Patience};

/// Programs look at the pin once or twice to see whether a host is there at all.
const GLANCES_IGNORED: u8 = 2;
const DATA_BITS: u32 = 0x1fe;
const FRAME_BITS: u32 = 10;
/// How many bit periods pass before a host that had nothing is asked again.
const ASK_AGAIN_BITS: f64 = 20.0;
/// How many bit periods a byte may lie unread in a buffer: a quarter of a second at 115200 baud.
const UNREAD_BITS: f64 = 30_000.0;

/// Who is looking at the pin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Listener {
    pub cog: usize,
    pub bit_clocks: f64,
    /// Hardware, or a cog that waits for edges: it misses no bit, whatever it seems to sample.
    pub attentive: bool,
}

struct Frame {
    byte: u8,
    start: u64,
    bit: u32,
    /// The bits during which the program looked.
    seen: u32,
    listener: Listener,
}

/// The way of the last byte through a driver cog.
#[derive(Clone, Copy, PartialEq)]
enum Delivery {
    Done,
    InDriver { cog: usize, byte: u8, bit_clocks: f64 },
    InBuffer { address: u32 },
}

pub(crate) struct Sender {
    pending: Option<u8>,
    frame: Option<Frame>,
    next_bit: u64,
    /// No frame starts before this.
    ready_at: u64,
    delivery: Delivery,
    glances: u8,
    asked: bool,
    /// A cog that is blocked until the pin changes.
    pub waiter: Option<Listener>,
    /// Whether the program has looked at the pin since this was last cleared.
    pub listened: bool,
}

impl Sender {
    pub fn new() -> Self {
        Self {
            pending: None,
            frame: None,
            next_bit: NEVER,
            ready_at: 0,
            delivery: Delivery::Done,
            glances: 0,
            asked: false,
            waiter: None,
            listened: false,
        }
    }

    pub fn is_high(&self) -> bool {
        self.frame.as_ref().is_none_or(|frame| (0x200 | u32::from(frame.byte) << 1) >> frame.bit & 1 != 0)
    }

    pub fn is_sending(&self) -> bool {
        self.frame.is_some()
    }

    pub fn next_event(&self) -> u64 {
        if self.frame.is_none() && self.waiter.is_some() { self.ready_at } else { self.next_bit }
    }

    /// The program looks at the pin. Returns whether a start bit begins at this moment.
    pub fn listen(&mut self, now: u64, listener: Listener, host: &mut dyn Host) -> bool {
        self.listened = true;
        if let Some(frame) = &mut self.frame {
            frame.seen |= if listener.attentive { DATA_BITS } else { 1 << frame.bit };
            return false;
        }
        if now < self.ready_at {
            return false;
        }
        if !listener.attentive && self.glances < GLANCES_IGNORED {
            self.glances += 1;
            return false;
        }
        // Waiting the first time makes a run with piped input repeatable.
        let patience = if std::mem::replace(&mut self.asked, true) { Patience::None } else { Patience::Brief };
        match self.pending.take().map_or_else(|| host.input(patience), Input::Byte) {
            Input::Byte(byte) => self.start(now, byte, listener),
            Input::NotYet => self.ready_at = after(now, ASK_AGAIN_BITS, listener.bit_clocks),
            Input::Ended => self.ready_at = NEVER,
        }
        self.frame.is_some()
    }

    fn start(&mut self, now: u64, byte: u8, listener: Listener) {
        let Listener { cog, bit_clocks, attentive } = listener;
        self.frame = Some(Frame { byte, start: now, bit: 0, seen: if attentive { DATA_BITS } else { 0 }, listener });
        self.next_bit = after(now, 1.0, bit_clocks);
        self.delivery = if cog == 0 { Delivery::Done } else { Delivery::InDriver { cog, byte, bit_clocks } };
    }

    /// Does what is due at [`Self::next_event`].
    pub fn advance(&mut self, now: u64, host: &mut dyn Host) {
        let Some(frame) = &mut self.frame else {
            if let Some(waiter) = self.waiter {
                self.listen(now, waiter, host);
            }
            return;
        };
        frame.bit += 1;
        self.next_bit = after(frame.start, f64::from(frame.bit + 1), frame.listener.bit_clocks);
        if frame.bit == FRAME_BITS {
            if (frame.seen & DATA_BITS).count_ones() < 4 {
                self.pending = Some(frame.byte);
            }
            (self.frame, self.next_bit, self.ready_at) = (None, NEVER, self.ready_at.max(now));
        }
    }

    /// A cog is now blocked on the pin, or none is.
    pub fn set_waiter(&mut self, now: u64, waiter: Option<Listener>) {
        self.ready_at = self.ready_at.max(now);
        self.waiter = waiter;
    }

    /// The host may have an answer to what the program has just sent.
    pub fn expect_answer(&mut self, now: u64) {
        if self.ready_at == NEVER {
            self.ready_at = now;
        }
    }

    /// The program is idle: finds it a byte and lets that go at once. Returns what the host had.
    pub fn hurry(&mut self, now: u64, patience: Patience, host: &mut dyn Host) -> Input {
        let input = self.pending.map_or_else(|| host.input(patience), Input::Byte);
        if let Input::Byte(byte) = input {
            (self.pending, self.ready_at) = (Some(byte), now);
        }
        input
    }

    #[inline]
    pub fn byte_stored(&mut self, now: u64, writer: usize, address: u32, value: u8) {
        if let Delivery::InDriver { cog, byte, bit_clocks } = self.delivery
            && (cog, byte) == (writer, value)
        {
            self.delivery = Delivery::InBuffer { address };
            self.ready_at = after(now, UNREAD_BITS, bit_clocks);
        }
    }

    #[inline]
    pub fn byte_loaded(&mut self, now: u64, address: u32) {
        if self.delivery == (Delivery::InBuffer { address }) {
            (self.delivery, self.ready_at) = (Delivery::Done, now + 1);
        }
    }
}
