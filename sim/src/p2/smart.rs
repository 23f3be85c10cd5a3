//! One pin's configuration and smart mode. A mode is looked at only when its output or its flag is due to change.
//!
//! The WRPIN long is `AAAA_BBBB_FFF_MMMMMMMMMMMMM_TT_SSSSS_0`: input selectors and logic, pad mode, output control,
//! and the smart mode.

use crate::NEVER;

const OUTPUT_ENABLED: u32 = 1 << 6;
const INVERT_OUTPUT: u32 = 1 << 14;
const INVERT_INPUT: u32 = 1 << 15;
/// The drive strength that is none at all.
const FLOAT: u32 = 7;

/// What a cog tells a pin. Each also lowers the pin's flag.
#[derive(Clone, Copy)]
pub(super) enum Message {
    Mode(u32),
    X(u32),
    Y(u32),
    Acknowledge,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Plain,
    Repository,
    Pulse,
    Transition,
    NcoFrequency,
    NcoDuty,
    PwmTriangle,
    PwmSawtooth,
    Transmit,
    Receive,
    Unmodelled(&'static str),
}

#[derive(Clone, Default)]
pub(super) struct SmartPin {
    pub mode: u32,
    x: u32,
    y: u32,
    z: u32,
    enabled: bool,
    flag: bool,
    output: bool,
    input: bool,
    /// When the present base period, PWM frame or serial word began.
    since: u64,
    next: Option<u64>,
    /// The word being sent or received, or the PWM value of this frame.
    shifter: u64,
    /// Bit periods of the present word so far; for pulses, whether one is under way.
    count: u32,
    buffer_full: bool,
}

impl SmartPin {
    fn kind(&self) -> Kind {
        match self.mode >> 1 & 31 {
            0 => Kind::Plain,
            1..=3 if self.mode >> 18 & 7 == 0b101 => Kind::Unmodelled("P_DAC_NOISE or P_DAC_DITHER"),
            1..=3 => Kind::Repository,
            4 => Kind::Pulse,
            5 => Kind::Transition,
            6 => Kind::NcoFrequency,
            7 => Kind::NcoDuty,
            8 => Kind::PwmTriangle,
            9 => Kind::PwmSawtooth,
            10 => Kind::Unmodelled("P_PWM_SMPS"),
            11 => Kind::Unmodelled("P_QUADRATURE"),
            12..=23 => Kind::Unmodelled("for counting or timing an input"),
            24..=26 => Kind::Unmodelled("P_ADC"),
            27 => Kind::Unmodelled("P_USB_PAIR"),
            28 | 29 => Kind::Unmodelled("P_SYNC_TX or P_SYNC_RX"),
            30 => Kind::Transmit,
            _ => Kind::Receive,
        }
    }

    pub fn is_smart(&self) -> bool {
        self.kind() != Kind::Plain
    }

    /// Whether the pad is in a mode other than plain or Schmitt logic, the input is filtered, or the output is OTHER.
    pub fn has_analog_part(&self) -> bool {
        !matches!(self.mode >> 17 & 15, 0 | 3) || self.mode >> 23 & 1 != 0 || self.mode >> 7 & 1 != 0
    }

    pub fn inverts_input(&self) -> bool {
        self.mode & INVERT_INPUT != 0
    }

    pub fn next_event(&self) -> u64 {
        self.next.unwrap_or(NEVER)
    }

    fn bit_clocks(&self) -> f64 {
        let fraction = if self.x >> 26 == 0 { 0xfc00 } else { 0 };
        (f64::from(self.x & (0xffff_0000 | fraction)) / 65536.0).max(1.0)
    }

    fn word_bits(&self) -> u32 {
        (self.x & 31) + 1
    }

    fn base_period(&self) -> u64 {
        u64::from(self.x.wrapping_sub(1) & 0xffff) + 1
    }

    pub fn transmit_bit_clocks(&self) -> Option<f64> {
        (self.kind() == Kind::Transmit).then(|| self.bit_clocks())
    }

    /// The bit period, if this is a receiver with room for a word.
    pub fn receive_bit_clocks(&self) -> Option<f64> {
        (self.kind() == Kind::Receive && self.enabled && !self.flag).then(|| self.bit_clocks())
    }

    /// The level that the pin drives and whether weakly, given its DIR and OUT bits.
    pub fn pad(&self, dir: bool, out: bool) -> Option<(bool, bool)> {
        let driven = if self.is_smart() { self.mode & OUTPUT_ENABLED != 0 } else { dir };
        let level = match self.kind() {
            Kind::Plain | Kind::Repository | Kind::Receive | Kind::Unmodelled(_) => out,
            _ => self.output,
        };
        let high = level != (self.mode & INVERT_OUTPUT != 0);
        let strength = self.mode >> if high { 11 } else { 8 } & 7;
        (driven && strength != FLOAT).then_some((high, strength != 0))
    }

    /// Z, and the flag that RDPIN puts in C.
    pub fn result(&self, now: u64) -> (u32, bool) {
        let z = match self.kind() {
            Kind::NcoFrequency | Kind::NcoDuty if self.enabled => self.nco_sum(now) as u32,
            _ => self.z,
        };
        (z, if self.kind() == Kind::Transmit { self.next.is_some() } else { z >> 31 != 0 })
    }

    pub fn receive(&mut self, message: Message, now: u64) {
        let is_nco = matches!(self.kind(), Kind::NcoFrequency | Kind::NcoDuty);
        if is_nco && self.enabled {
            self.settle_nco(now);
        }
        self.flag = false;
        match message {
            Message::Acknowledge => {}
            Message::Mode(mode) => {
                let restarts = (mode ^ self.mode) & 0x3e != 0;
                self.mode = mode;
                if restarts {
                    self.reset();
                }
            }
            Message::X(x) => {
                self.x = x;
                if is_nco {
                    self.z = x & 0xffff_0000 | self.z & 0xffff;
                } else if self.kind() == Kind::Repository && self.enabled {
                    (self.z, self.flag) = (x, true);
                }
            }
            Message::Y(y) => {
                self.y = y;
                self.begin_output(now);
            }
        }
        if is_nco && self.enabled {
            self.plan_nco();
        }
    }

    fn begin_output(&mut self, now: u64) {
        match self.kind() {
            Kind::Pulse | Kind::Transition if !self.enabled => self.y = 0,
            Kind::Pulse | Kind::Transition if self.y != 0 && self.next.is_none() => {
                self.since += (now + 1 - self.since).next_multiple_of(self.base_period());
                self.next = Some(self.since);
            }
            Kind::Transmit if self.enabled => {
                self.buffer_full = true;
                self.next.get_or_insert(now + 1);
            }
            _ => {}
        }
    }

    fn reset(&mut self) {
        let Self { mode, x, y, z, input, .. } = *self;
        *self = Self { mode, x, y, z, input, ..Self::default() };
        match self.kind() {
            Kind::Pulse | Kind::Transition => self.y = 0,
            Kind::NcoFrequency | Kind::NcoDuty => self.z &= 0xffff_0000,
            kind => self.output = kind == Kind::Transmit,
        }
    }

    /// Follows DIR. Fails with the name of a mode that would start running and is not modelled.
    pub fn enable(&mut self, enabled: bool, now: u64) -> Result<(), &'static str> {
        if enabled == self.enabled {
            return Ok(());
        }
        self.reset();
        (self.enabled, self.since) = (enabled, now);
        match self.kind() {
            _ if !enabled => {}
            Kind::Unmodelled(name) => return Err(name),
            Kind::NcoFrequency | Kind::NcoDuty => self.plan_nco(),
            Kind::PwmTriangle | Kind::PwmSawtooth => {
                self.shifter = u64::from(self.y & 0xffff);
                self.step_pwm(now);
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes the pins' `states`, turned so that this pin's is bit 0, and gives the IN bit.
    pub fn sense(&mut self, now: u64, states: u64, out: bool) -> bool {
        let select = |selector: u32| {
            let offset = (selector << 29) as i32 >> 29;
            let state = if offset == -4 { out } else { states.rotate_right(offset as u32) & 1 != 0 };
            state != (selector & 8 != 0)
        };
        let (a, b) = (select(self.mode >> 28), select(self.mode >> 24));
        let input = [a, a & b, a | b, a ^ b, a, a, a, a][self.mode as usize >> 21 & 7];
        if self.kind() == Kind::Receive && self.enabled && self.input && !input && self.next.is_none() {
            (self.since, self.count) = (now, 0);
            self.plan_bit(0.5);
        }
        self.input = input;
        if self.is_smart() { self.flag } else { input }
    }

    /// Does what is due at `now`.
    pub fn advance(&mut self, now: u64) {
        if self.next.take_if(|next| *next <= now).is_none() {
            return;
        }
        match self.kind() {
            Kind::Pulse => self.step_pulse(now),
            Kind::Transition if self.y != 0 => {
                (self.output, self.y, self.since) = (!self.output, self.y - 1, now);
                self.flag |= self.y == 0;
                self.next = (self.y != 0).then(|| now + self.base_period());
            }
            Kind::NcoFrequency | Kind::NcoDuty => {
                self.settle_nco(now);
                self.plan_nco();
            }
            Kind::PwmTriangle | Kind::PwmSawtooth => self.step_pwm(now),
            Kind::Transmit => self.step_transmitter(now),
            Kind::Receive => self.step_receiver(),
            _ => {}
        }
    }

    /// Each pulse is low for the first `X[31:16]` clocks of a base period, then high.
    fn step_pulse(&mut self, now: u64) {
        let (period, low) = (self.base_period(), u64::from(self.x >> 16));
        if self.count != 0 && now >= self.since + period {
            (self.y, self.since) = (self.y.saturating_sub(1), now);
            self.flag |= self.y == 0;
        }
        self.count = u32::from(self.y != 0);
        self.output = self.y != 0 && now >= self.since + low;
        self.next = (self.y != 0).then(|| self.since + if self.output { period } else { low.min(period) });
    }

    fn nco_sum(&self, now: u64) -> u64 {
        u64::from(self.z) + (now.saturating_sub(self.since) / self.base_period()).wrapping_mul(self.y.into())
    }

    fn settle_nco(&mut self, now: u64) {
        let (sum, elapsed) = (self.nco_sum(now), now - self.since);
        if elapsed >= self.base_period() {
            (self.z, self.since) = (sum as u32, now - elapsed % self.base_period());
            self.flag |= sum >> 32 != 0;
            self.output = if self.kind() == Kind::NcoDuty { sum >> 32 != 0 } else { self.z >> 31 != 0 };
        }
    }

    fn plan_nco(&mut self) {
        let to_half_turn = (1 << 31) - (self.z & 0x7fff_ffff);
        let periods = match self.kind() {
            Kind::NcoDuty if self.output => Some(1),
            _ => (self.y != 0).then(|| to_half_turn.div_ceil(self.y)),
        };
        self.next = periods.map(|periods| self.since + u64::from(periods) * self.base_period());
    }

    fn step_pwm(&mut self, now: u64) {
        let (period, frame) = (self.base_period(), u64::from((self.x >> 16).wrapping_sub(1) & 0xffff) + 1);
        let is_triangle = self.kind() == Kind::PwmTriangle;
        let end = period * if is_triangle { 2 * frame } else { frame };
        if now >= self.since + end {
            (self.since, self.shifter, self.flag) = (now, u64::from(self.y & 0xffff), true);
        }
        let width = self.shifter.min(frame) * period;
        let high = if is_triangle { end / 2 - width..end / 2 + width } else { 0..width };
        let position = now - self.since;
        self.output = high.contains(&position);
        self.next = [high.start, high.end, end].into_iter().find(|&edge| edge > position).map(|edge| self.since + edge);
    }

    fn plan_bit(&mut self, into_bit: f64) {
        self.next = Some(self.since + ((f64::from(self.count) + into_bit) * self.bit_clocks()).ceil() as u64);
    }

    fn step_transmitter(&mut self, now: u64) {
        // The stop bit is the last one in the shifter.
        if self.shifter == 0 {
            if !std::mem::take(&mut self.buffer_full) {
                return;
            }
            let stop = 1 << self.word_bits();
            self.shifter = (stop | u64::from(self.y) & (stop - 1)) << 1;
            (self.since, self.count, self.flag) = (now, 0, true);
        }
        (self.output, self.shifter) = (self.shifter & 1 != 0, self.shifter >> 1);
        self.count += 1;
        self.plan_bit(0.0);
    }

    fn step_receiver(&mut self) {
        if self.count == 0 && self.input {
            return;
        }
        if self.count != 0 {
            self.shifter = u64::from(self.input) << 31 | self.shifter >> 1;
        }
        if self.count >= self.word_bits() {
            (self.z, self.flag) = (self.shifter as u32, true);
        } else {
            self.count += 1;
            self.plan_bit(0.5);
        }
    }
}
