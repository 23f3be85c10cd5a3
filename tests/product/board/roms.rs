//! The boot ROMs' serial loaders, written from the chip's side and sharing nothing with the loader under test.

use std::collections::VecDeque;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

pub trait Rom: Send {
    /// Takes a byte from the host, and gives any bytes that the chip sends meanwhile.
    fn receive(&mut self, byte: u8) -> Vec<u8>;

    /// Hub RAM, once the ROM has started a program.
    fn launched(&self) -> Option<&[u8]>;

    /// What has been written to the boot EEPROM.
    fn eeprom(&self) -> Option<&[u8]> {
        None
    }
}

/// The state of a board's EEPROM or flash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Memory {
    Working,
    Missing,
    WriteProtected,
}

enum Step {
    /// The latest pulses, which may yet be the host's half of the handshake.
    Listening(VecDeque<bool>),
    Greeting,
    Receiving(Vec<bool>),
    Reporting {
        runs: bool,
    },
    Running,
    Off,
}

pub struct P1Rom {
    step: Step,
    /// Bits to send, each when prompted.
    answers: VecDeque<bool>,
    ram: Vec<u8>,
    memory: Memory,
    programmed: bool,
    aligned: bool,
}

/// The 500 bits of both halves of the handshake, by the taps of the shift register.
fn sequence() -> Vec<bool> {
    let mut bits: Vec<bool> = (0..8).rev().map(|bit| b'P' >> bit & 1 != 0).collect();
    for at in 8..507 {
        bits.push(bits[at - 8] ^ bits[at - 6] ^ bits[at - 5] ^ bits[at - 2]);
    }
    bits.split_off(7)
}

/// The start and length, in bit periods, of each low pulse in a byte's frame.
fn pulses(byte: u8) -> Vec<(u32, u32)> {
    let levels = 1 << 9 | u32::from(byte) << 1;
    let starts = (0..9).filter(|&at| levels >> at & 1 == 0 && (at == 0 || levels >> (at - 1) & 1 != 0));
    starts.map(|at| (at, (levels >> at).trailing_zeros())).collect()
}

impl P1Rom {
    pub fn new(memory: Memory) -> Self {
        Self {
            step: Step::Listening(VecDeque::new()),
            answers: VecDeque::new(),
            ram: Vec::new(),
            memory,
            programmed: false,
            aligned: false,
        }
    }

    fn take_bit(&mut self, bit: bool) {
        match &mut self.step {
            Step::Listening(heard) => {
                heard.push_back(bit);
                heard.drain(..heard.len().saturating_sub(252));
                if heard.len() == 252 && heard.iter().eq([true, false].iter().chain(&sequence()[..250])) {
                    let version = (0..8).map(|bit| bit == 0);
                    (self.answers, self.step) =
                        (sequence().into_iter().skip(250).chain(version).collect(), Step::Greeting);
                }
            }
            Step::Receiving(bits) => {
                bits.push(bit);
                let long = |index: usize| {
                    Some(
                        bits.get(32 * index..32 * index + 32)?
                            .iter()
                            .rfold(0, |long, &bit| long << 1 | usize::from(bit)),
                    )
                };
                match (long(0), long(1)) {
                    (Some(0 | 4..), _) => self.step = Step::Off,
                    (Some(command), Some(count)) if bits.len() == 32 * (count + 2) => {
                        self.ram =
                            (2..count + 2).flat_map(|index| (long(index).unwrap() as u32).to_le_bytes()).collect();
                        self.finish_loading(command);
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    fn finish_loading(&mut self, command: usize) {
        self.ram.resize(0x8000, 0);
        let stack = usize::from(u16::from_le_bytes([self.ram[10], self.ram[11]]));
        self.ram[stack - 8..stack].copy_from_slice(&[0xfff9_ffff_u32.to_le_bytes(); 2].concat());
        let mut failures = vec![self.ram.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte)) != 0];
        if command >= 2 {
            failures.extend([self.memory == Memory::Missing, self.memory == Memory::WriteProtected]);
        }
        let first_failure = failures.iter().position(|&failed| failed);
        self.programmed = command >= 2 && first_failure.is_none();
        self.answers = failures.into_iter().take(first_failure.map_or(3, |at| at + 1)).collect();
        self.step = Step::Reporting { runs: first_failure.is_none() && command != 2 };
    }
}

impl Rom for P1Rom {
    fn receive(&mut self, byte: u8) -> Vec<u8> {
        let (mut pulses, mut low) = (pulses(byte).into_iter(), 0u32);
        while let Some((start, length)) = pulses.next() {
            // Before each report, the ROM spends one prompt on finding where prompts begin.
            if matches!(self.step, Step::Reporting { .. }) && !std::mem::take(&mut self.aligned) {
                self.aligned = length == 2;
                continue;
            }
            let Some(answer) = self.answers.pop_front() else {
                self.take_bit(length == 1);
                continue;
            };
            // The chip goes low with the first pulse of a prompt, and for a 0 stays so until the second.
            let second = pulses.next().map_or(9, |(second, _)| second);
            low |= (1 << if answer { start + length } else { second }) - (1 << start);
            if self.answers.is_empty() {
                self.step = match self.step {
                    Step::Greeting => Step::Receiving(Vec::new()),
                    Step::Reporting { runs: true } => Step::Running,
                    _ => Step::Off,
                };
            }
        }
        (low != 0).then(|| !(low >> (low.trailing_zeros() + 1)) as u8).into_iter().collect()
    }

    fn launched(&self) -> Option<&[u8]> {
        matches!(self.step, Step::Running).then_some(&self.ram)
    }

    fn eeprom(&self) -> Option<&[u8]> {
        self.programmed.then_some(&self.ram)
    }
}

#[derive(Default)]
pub struct P2Rom {
    /// Nothing is understood until a `>` has given the baud rate.
    calibrated: bool,
    text: Vec<u8>,
    launched: Option<Vec<u8>>,
}

pub fn adds_up(bytes: &[u8]) -> bool {
    let longs = bytes.chunks(4).map(|long| long.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte)));
    longs.fold(0, u32::wrapping_add) == u32::from_le_bytes(*b"Prop")
}

impl P2Rom {
    /// The words from the latest command's name on.
    fn words(&self) -> Vec<String> {
        let text = String::from_utf8_lossy(&self.text);
        let command = text.rfind("Prop_").map_or("", |at| &text[at..]);
        command.split([' ', '\t', '\r', '\n', '=']).filter(|word| !word.is_empty()).map(str::to_owned).collect()
    }

    fn data(&self) -> Option<Vec<u8>> {
        let words = self.words();
        let (head, data) = words.split_at_checked(5).filter(|(head, _)| head[1..] == ["0"; 4])?;
        match head[0].as_str() {
            "Prop_Hex" => data.iter().map(|word| u32::from_str_radix(word, 16).ok().map(|value| value as u8)).collect(),
            "Prop_Txt" => STANDARD_NO_PAD.decode(data.concat()).ok(),
            _ => None,
        }
    }
}

impl Rom for P2Rom {
    fn receive(&mut self, byte: u8) -> Vec<u8> {
        let answer: &[u8] = match byte {
            b'>' => {
                self.calibrated = true;
                return Vec::new();
            }
            _ if !self.calibrated => return Vec::new(),
            b'?' | b'~' => match self.data() {
                Some(data) if byte == b'~' || adds_up(&data) => {
                    self.launched = Some(data);
                    if byte == b'?' { b"." } else { b"" }
                }
                Some(_) => b"!",
                None => b"",
            },
            _ if byte.is_ascii_whitespace() && self.text.ends_with(b"Prop_Chk 0 0 0 0") => b"\r\nProp_Ver G\r\n",
            _ => {
                self.text.push(byte);
                return Vec::new();
            }
        };
        self.text.clear();
        answer.to_vec()
    }

    fn launched(&self) -> Option<&[u8]> {
        self.launched.as_deref()
    }
}
