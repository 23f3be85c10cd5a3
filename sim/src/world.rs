//! Everything outside the chip: the clock source, the serial line, and whatever is wired to the pins.

use crate::clock::Clock;
use crate::serial::{Listener, Receiver, Sender};
use crate::{Chip, Device, End, Host, Note, Pins, Progress};

const FULL_HEAP_SIGNAL: u32 = 0x156;

pub(crate) struct World<'a> {
    pub host: &'a mut dyn Host,
    device: Option<&'a mut dyn Device>,
    pub clock: Clock,
    pub sender: Sender,
    pub receiver: Receiver,
    baud: u32,
    /// The bit period of the transmit pin's own UART, if it has one running.
    pub transmit_bit_clocks: Option<f64>,
    transmit_pin: u64,
    /// As a mask.
    pub receive_pin: u64,
    chip_pins: Pins,
    /// What the chip and the host drove when the device was last told.
    reported: Pins,
    device_pins: Pins,
    pins_driven: u64,
    pub bytes_printed: u64,
    /// Whether, since this was last cleared, a pin changed or the program did something that depends on the time.
    pub stirred: bool,
    pub notes: Vec<Note>,
}

impl<'a> World<'a> {
    pub fn new(
        chip: Chip,
        frequency: u32,
        baud: u32,
        host: &'a mut dyn Host,
        device: Option<&'a mut dyn Device>,
    ) -> Self {
        let mut world = Self {
            host,
            device,
            clock: Clock::new(frequency),
            sender: Sender::new(),
            receiver: Receiver::new(),
            baud: baud.max(1),
            transmit_bit_clocks: None,
            transmit_pin: 1 << chip.transmit_pin(),
            receive_pin: 1 << chip.receive_pin(),
            chip_pins: Pins::default(),
            reported: Pins::default(),
            device_pins: Pins::default(),
            pins_driven: 0,
            bytes_printed: 0,
            stirred: false,
            notes: Vec::new(),
        };
        world.propagate(0);
        world
    }

    /// The level of every pin. Floating pins are low, but for the transmit pin, which the host pulls up.
    pub fn levels(&self) -> u64 {
        self.reported.over(self.device_pins).high | (self.transmit_pin & !self.reported.driven)
    }

    /// Sets what the chip drives.
    pub fn drive(&mut self, now: u64, pins: Pins) {
        if pins != self.chip_pins {
            self.chip_pins = pins;
            self.pins_driven |= pins.driven & !(self.transmit_pin | self.receive_pin);
            self.propagate(now);
        }
    }

    fn propagate(&mut self, now: u64) {
        let host = Pins { driven: self.receive_pin, high: if self.sender.is_high() { self.receive_pin } else { 0 } };
        let pins = self.chip_pins.over(host);
        if pins == self.reported {
            return;
        }
        let changed = (pins.driven ^ self.reported.driven) | (pins.high ^ self.reported.high);
        (self.reported, self.stirred) = (pins, true);
        if let Some(device) = &mut self.device {
            self.device_pins = device.react(self.clock.picoseconds(now).try_into().unwrap_or(u64::MAX), pins);
        }
        if changed & self.transmit_pin != 0 {
            let bit_clocks = self.transmit_bit_clocks.unwrap_or_else(|| self.bit_clocks());
            self.receiver.set_level(now, self.levels() & self.transmit_pin != 0, bit_clocks);
        }
    }

    fn bit_clocks(&self) -> f64 {
        f64::from(self.clock.frequency()) / f64::from(self.baud)
    }

    /// A cog that receives in software, at the host's rate.
    pub fn software_listener(&self, cog: usize, attentive: bool) -> Listener {
        Listener { cog, bit_clocks: self.bit_clocks(), attentive }
    }

    /// The program looks at the receive pin. Returns whether that made the pin change.
    pub fn listen(&mut self, now: u64, listener: Listener) -> bool {
        let started = self.sender.listen(now, listener, self.host);
        if started {
            self.propagate(now);
        }
        started
    }

    #[inline]
    pub fn next_event(&self) -> u64 {
        self.sender.next_event().min(self.receiver.next_event())
    }

    /// Does what is due on the serial line at `now`.
    pub fn advance(&mut self, now: u64) {
        if self.receiver.next_event() <= now
            && let Some(byte) = self.receiver.sample()
        {
            self.host.output(byte);
            self.bytes_printed += 1;
            self.sender.expect_answer(now);
        }
        if self.sender.next_event() <= now {
            self.sender.advance(now, self.host);
            self.propagate(now);
        }
    }

    /// Tells the host how far the run has come. It may want the run to end.
    pub fn poll_host(&mut self, now: u64) -> Option<End> {
        let Self { bytes_printed, pins_driven, .. } = *self;
        self.host.poll(Progress { elapsed: self.clock.elapsed(now), bytes_printed, pins_driven })
    }

    /// Takes the operand of an instruction that does nothing on a chip: see `signal_full` in runtime/heap.spin2.
    pub fn signal(&mut self, operand: u32) {
        if !operand & !(0xFFFF << 9) == FULL_HEAP_SIGNAL {
            self.host.heap_is_full((!operand >> 9) as u16);
        }
    }

    pub fn note(&mut self, note: Note) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}
