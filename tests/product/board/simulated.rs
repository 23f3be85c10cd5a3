//! A board on a pseudo-terminal: a boot ROM, and then the simulator running what it loaded.
//!
//! Its adapter is a USB one: it holds back what the chip sends, and understands only what comes at the port's rate.
//! The delay is counted in the chip's time, so it is the same however busy this computer is.
//!
//! A pseudo-terminal has no modem lines, so the board starts as if just reset and its ROM waits for ever.

use std::io::{ErrorKind, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use propfan_sim::{Chip, End, Host, Input, Options, Patience, Progress, Simulator};
use serialport::{SerialPort, TTYPort};

use super::flash::Flash;
use super::roms::{Memory, P1Rom, P2Rom, Rom};

/// What goes wrong, after so many bytes from the host.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mishap {
    None,
    /// The next byte that can be is changed into another that is as well formed.
    Noise(usize),
    /// The adapter is unplugged, and the port goes.
    Unplugged(usize),
    /// The board is switched off, and the port stays.
    PowerCut(usize),
    /// The ROM is busy with an SD card until then, and the line picks up noise.
    SlowCard(usize),
}

/// The longest that a USB adapter holds a byte back.
const LATENCY: Duration = Duration::from_millis(16);

/// What a board keeps without power, and what was seen of it.
pub struct Remains {
    pub eeprom: Option<Vec<u8>>,
    pub flash: Vec<u8>,
    /// How often the program, having sent something, was sent something.
    pub round_trips: usize,
}

pub struct Board {
    pub port: String,
    /// Keeps the line up between the loader's visits.
    _slave: TTYPort,
    switched_off: Arc<AtomicBool>,
    thread: JoinHandle<Remains>,
}

/// Both ends of a pseudo-terminal, such that child processes do not inherit them.
pub fn pseudo_terminal() -> (TTYPort, TTYPort) {
    let (master, slave) = TTYPort::pair().unwrap();
    (master.try_clone_native().unwrap(), slave.try_clone_native().unwrap())
}

pub fn rom(chip: Chip, memory: Memory) -> Box<dyn Rom> {
    match chip {
        Chip::P1 => Box::new(P1Rom::new(memory)),
        Chip::P2 => Box::new(P2Rom::default()),
    }
}

impl Board {
    pub fn new(chip: Chip, memory: Memory, mishap: Mishap) -> Self {
        Self::talking_at(115_200, chip, memory, mishap)
    }

    /// `baud` is the rate of the program that it is going to run.
    pub fn talking_at(baud: u32, chip: Chip, memory: Memory, mishap: Mishap) -> Self {
        let (master, slave) = pseudo_terminal();
        let switched_off = Arc::new(AtomicBool::new(false));
        let line = Line {
            master,
            switched_off: Arc::clone(&switched_off),
            drops_prompts: false,
            baud,
            held: Vec::new(),
            now: Duration::ZERO,
            held_since: Duration::ZERO,
            has_spoken: false,
            round_trips: 0,
        };
        let thread = std::thread::spawn(move || live(chip, memory, mishap, line));
        Self { port: slave.name().unwrap(), _slave: slave, switched_off, thread }
    }

    pub fn switch_off(self) -> Remains {
        self.switched_off.store(true, Ordering::Relaxed);
        self.thread.join().unwrap()
    }
}

fn live(chip: Chip, memory: Memory, mut mishap: Mishap, mut line: Line) -> Remains {
    let (mut rom, mut flash, mut count) = (rom(chip, memory), Flash::new(memory), 0);
    while rom.launched().is_none() {
        let Input::Byte(mut byte) = line.input(Patience::Unlimited) else { break };
        count += 1;
        match mishap {
            Mishap::Unplugged(after) if count > after => break,
            Mishap::PowerCut(after) if count > after => continue,
            Mishap::SlowCard(until) if count <= until => {
                line.held.extend(b"\0.\r\nProp\xFF".get(count % 19));
                continue;
            }
            // Two ways to send three bits to a P1, and two letters of Base64.
            Mishap::Noise(after) if count > after && matches!(byte, 0x92 | b'A') => {
                (byte, mishap) = (if byte == b'A' { b'B' } else { 0xc9 }, Mishap::None);
            }
            _ => {}
        }
        line.held.extend(rom.receive(byte));
    }
    if let Some(ram) = rom.launched() {
        line.drops_prompts = chip == Chip::P1;
        let baud = line.baud;
        let outcome = Simulator::new(chip, ram, Options { junk: Some(3), baud, ..Options::default() })
            .unwrap()
            .run_wired(&mut line, Some(&mut flash));
        line.pass_on();
        assert!(!matches!(outcome.end, End::Fault(_)), "{:?}", outcome.end);
        while line.input(Patience::Unlimited) != Input::Ended {}
    }
    Remains { eeprom: rom.eeprom().map(<[u8]>::to_vec), flash: flash.contents, round_trips: line.round_trips }
}

struct Line {
    master: TTYPort,
    switched_off: Arc<AtomicBool>,
    /// The loader prompts until the ROM answers. A chip has no queue in which the last prompts could wait for the
    /// program, as they do here when this thread is slow.
    drops_prompts: bool,
    baud: u32,
    /// What the adapter has yet to pass on.
    held: Vec<u8>,
    now: Duration,
    held_since: Duration,
    has_spoken: bool,
    round_trips: usize,
}

impl Line {
    fn pass_on(&mut self) {
        if !self.held.is_empty() {
            self.master.set_timeout(Duration::from_secs(5)).unwrap();
            self.master.write_all(&std::mem::take(&mut self.held)).unwrap();
        }
    }
}

const PROMPT: u8 = 0xf9;

impl Host for Line {
    fn output(&mut self, byte: u8) {
        if self.held.is_empty() {
            self.held_since = self.now;
        }
        self.has_spoken = true;
        // The flash writer reports at its own rate, whatever the program's is.
        let port_baud = self.master.baud_rate().unwrap();
        self.held.extend((port_baud == self.baud || (port_baud == 115_200 && byte == b'+')).then_some(byte));
    }

    fn input(&mut self, patience: Patience) -> Input {
        if patience == Patience::Unlimited {
            self.pass_on();
        }
        self.master.set_timeout(Duration::from_millis(if patience == Patience::None { 0 } else { 10 })).unwrap();
        let mut byte = [0];
        while !self.switched_off.load(Ordering::Relaxed) {
            match self.master.read(&mut byte) {
                Ok(1) if self.drops_prompts && byte[0] == PROMPT => {}
                Ok(1) => {
                    self.drops_prompts = false;
                    self.round_trips += usize::from(std::mem::take(&mut self.has_spoken));
                    return Input::Byte(byte[0]);
                }
                Err(error) if error.kind() == ErrorKind::TimedOut && patience == Patience::Unlimited => {}
                _ => return Input::NotYet,
            }
        }
        Input::Ended
    }

    fn poll(&mut self, progress: Progress) -> Option<End> {
        self.now = progress.elapsed;
        if self.now >= self.held_since + LATENCY {
            self.pass_on();
        }
        self.switched_off.load(Ordering::Relaxed).then_some(End::Cancelled)
    }
}
