//! The 64 pins: what the cogs ask of them, how each is configured, and what they read.

use std::hash::{Hash, Hasher};

use super::members;
use super::smart::{Message, SmartPin};
use crate::output::Output;
use crate::schedule::relative;
use crate::serial::Listener;
use crate::world::World;
use crate::{COGS, Chip, Fault, NEVER, Note, Pins};

/// From the start of an instruction that changes a pin to the start of a TESTP that sees it.
pub(super) const PAD_CLOCKS: u64 = 8;
/// Likewise for what a smart pin is told, so the very next instruction still sees its old flag.
const SMART_CLOCKS: u64 = 4;

const TRANSMIT: usize = Chip::P2.transmit_pin() as usize;
const RECEIVE: usize = Chip::P2.receive_pin() as usize;

/// A cog's DIR and OUT bits.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Port {
    pub dir: u64,
    pub out: u64,
}

enum Change {
    Pads {
        cog: usize,
        port: Port,
    },
    /// DIR again, which reaches the smart pins sooner and holds them in reset while it is low.
    Enables {
        cog: usize,
        dir: u64,
    },
    Smart {
        pins: u64,
        message: Message,
    },
}

pub(super) struct IoPins {
    ports: [Port; COGS],
    enables: [u64; COGS],
    pins: Vec<SmartPin>,
    /// The pins whose WRPIN mode is not 0.
    configured: u64,
    inputs: u64,
    /// The last change of `inputs`: when, and from what.
    changed: (u64, u64),
    /// Changes on their way from the cogs, latest first.
    queue: Vec<(u64, Change)>,
    next_event: u64,
    /// A cog with an event on the receive pin, and whether it is waiting for an event now.
    watcher: Option<(usize, bool)>,
}

impl IoPins {
    pub fn new() -> Self {
        Self {
            ports: Default::default(),
            enables: [0; COGS],
            pins: vec![SmartPin::default(); 64],
            configured: 0,
            inputs: 0,
            changed: (0, 0),
            queue: Vec::new(),
            next_event: 0,
            watcher: None,
        }
    }

    #[inline]
    pub fn next_event(&self, world: &World) -> u64 {
        self.next_event.min(world.next_event())
    }

    /// The IN bits, as TESTP and the events see them.
    pub fn inputs(&self) -> u64 {
        self.inputs
    }

    /// The IN bits as INA and INB have them, a clock later.
    pub fn registered_inputs(&self, now: u64) -> u64 {
        if self.changed.0 == now { self.changed.1 } else { self.inputs }
    }

    /// What RDPIN gives.
    pub fn result(&self, pin: usize, now: u64) -> Output {
        let (value, c) = self.pins[pin].result(now);
        Output::new(value, c)
    }

    fn post(&mut self, time: u64, change: Change) {
        let at = self.queue.partition_point(|&(queued, _)| queued > time);
        self.queue.insert(at, (time, change));
        self.next_event = self.next_event.min(time);
    }

    /// A two-clock instruction that started at `start` changed the cog's DIR or OUT bits.
    pub fn write(&mut self, cog: usize, before: Port, port: Port, start: u64) {
        if port.dir != before.dir {
            self.post(start + SMART_CLOCKS, Change::Enables { cog, dir: port.dir });
        }
        if port != before {
            self.post(start + PAD_CLOCKS, Change::Pads { cog, port });
        }
    }

    pub fn send(&mut self, pins: u64, message: Message, start: u64) {
        self.post(start + SMART_CLOCKS, Change::Smart { pins, message });
    }

    /// The cog stops or restarts.
    pub fn reset(&mut self, cog: usize, now: u64) {
        let is_own = |change: &Change| matches!(*change, Change::Pads { cog: from, .. } | Change::Enables { cog: from, .. } if from == cog);
        self.queue.retain(|(time, change)| !is_own(change) || *time < now + SMART_CLOCKS);
        self.watcher.take_if(|(watcher, _)| *watcher == cog);
        self.write(cog, Port { dir: !0, out: !0 }, Port::default(), now);
    }

    /// How `cog` would take a byte now: through the pin's receiver if that is empty, or in software.
    fn listener(&self, cog: usize, attentive: bool, world: &World) -> Option<Listener> {
        let pin = &self.pins[RECEIVE];
        match pin.is_smart() {
            true => pin.receive_bit_clocks().map(|bit_clocks| Listener { cog, bit_clocks, attentive: true }),
            false => Some(world.software_listener(cog, attentive)),
        }
    }

    /// The cog looks at the receive pin. Gives the IN bits that this makes fall.
    pub fn listen(&mut self, cog: usize, now: u64, world: &mut World) -> u64 {
        if let Some(listener) = self.listener(cog, false, world)
            && world.listen(now, listener)
        {
            self.next_event = self.next_event.min(now);
            // A cog that looks just once must see the start bit, ahead of the rest of the chip.
            return if self.pins[RECEIVE].is_smart() { 0 } else { world.receive_pin };
        }
        0
    }

    pub fn watch_receive_pin(&mut self, cog: usize, waiting: bool, now: u64, world: &mut World) {
        self.watcher = Some((cog, waiting));
        self.update_waiter(now, world);
    }

    fn update_waiter(&self, now: u64, world: &mut World) {
        let watcher = self.watcher.filter(|&(_, waiting)| waiting || self.pins[RECEIVE].is_smart());
        world.sender.set_waiter(now, watcher.and_then(|(cog, _)| self.listener(cog, true, world)));
    }

    /// Does all that is due at `now`.
    pub fn advance(&mut self, now: u64, world: &mut World) -> Result<(), Fault> {
        for pin in members(self.configured) {
            self.pins[pin].advance(now);
        }
        while let Some((_, change)) = self.queue.pop_if(|(time, _)| *time <= now) {
            self.apply(change, now, world)?;
        }
        world.advance(now);
        world.transmit_bit_clocks = self.pins[TRANSMIT].transmit_bit_clocks();

        let port = self
            .ports
            .iter()
            .fold(Port::default(), |all, port| Port { dir: all.dir | port.dir, out: all.out | port.out });
        world.drive(now, self.drive(port));
        let inputs = self.sense(now, world.levels(), port.out);
        if inputs != self.inputs {
            self.changed = (now, self.registered_inputs(now));
            self.inputs = inputs;
        }
        self.update_waiter(now, world);
        let queued = self.queue.last().map_or(NEVER, |&(time, _)| time);
        self.next_event = members(self.configured).map(|pin| self.pins[pin].next_event()).fold(queued, u64::min);
        Ok(())
    }

    fn apply(&mut self, change: Change, now: u64, world: &mut World) -> Result<(), Fault> {
        let touched = match change {
            Change::Pads { cog, port } => {
                self.ports[cog] = port;
                0
            }
            Change::Enables { cog, dir } => (std::mem::replace(&mut self.enables[cog], dir) ^ dir) & self.configured,
            Change::Smart { pins, message } => {
                for number in members(pins) {
                    let pin = &mut self.pins[number];
                    pin.receive(message, now);
                    self.configured = self.configured & !(1 << number) | u64::from(pin.mode != 0) << number;
                    if pin.has_analog_part() {
                        world.note(Note::AnalogPins);
                    }
                }
                pins
            }
        };
        let enabled = self.enables.iter().fold(0, |all, dir| all | dir);
        members(touched).try_for_each(|pin| {
            let unmodelled = |mode| Fault { message: format!("pin {pin}: smart pin mode {mode} is not modelled") };
            self.pins[pin].enable(enabled >> pin & 1 != 0, now).map_err(unmodelled)
        })
    }

    /// What the chip puts on the pads.
    fn drive(&self, Port { dir, out }: Port) -> Pins {
        let mut pins = Pins { driven: dir & !self.configured, high: dir & out & !self.configured };
        for pin in members(self.configured) {
            let Some((high, weak)) = self.pins[pin].pad(dir >> pin & 1 != 0, out >> pin & 1 != 0) else { continue };
            // The host overpowers a pull-up or pull-down.
            if !(weak && pin == RECEIVE) {
                pins = Pins { driven: 1 << pin, high: u64::from(high) << pin }.over(pins);
            }
        }
        pins
    }

    /// Shows the configured pins their inputs, and gives the IN bits.
    fn sense(&mut self, now: u64, levels: u64, out: u64) -> u64 {
        let inverted =
            members(self.configured).fold(0, |all, pin| all | u64::from(self.pins[pin].inverts_input()) << pin);
        let states = levels ^ inverted;
        members(self.configured).fold(levels & !self.configured, |inputs, pin| {
            inputs | u64::from(self.pins[pin].sense(now, states.rotate_right(pin as u32), out >> pin & 1 != 0)) << pin
        })
    }

    pub fn hash_state(&self, now: u64, mut hasher: &mut dyn Hasher) {
        (relative(self.next_event, now), self.ports, self.inputs).hash(&mut hasher);
    }
}
