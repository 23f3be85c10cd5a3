//! A P1 program that writes a variable to its own address in the boot EEPROM finds it there at its next start.

use propfan::{Chip, InMemory, Level, Settings};
use propfan_sim::{Buffers, Device, End, Pins, Simulator};

use crate::support::compile;

const LEVELS: [Level; 4] = [Level::None, Level::Basic, Level::Speed, Level::Size];
const EEPROM_BYTES: usize = 32 << 10;
const SCL: u64 = 1 << 28;
const SDA: u64 = 1 << 29;
const WRITE_COMMAND: u8 = 0xA0;

/// The address reaches the pins only by way of a branch.
const DRIVER: &str = "
PRI save(address)
  outa[28] := dira[28] := 1
  dira[29] := 1
  put($A0)
  put(address >> 8)
  put(address)
  repeat 4
    put(byte[address++])
  outa[28] := 0
  dira[29] := 1
  outa[28] := 1
  dira[29] := 0

PRI put(value)
  value := value << 1 | 1
  repeat 9
    outa[28] := 0
    if value & 256
      dira[29] := 0
    else
      dira[29] := 1
    value <<= 1
    outa[28] := 1
";

/// A 24LC256 that takes writes, with a pull-up on its data line.
struct Eeprom {
    contents: Vec<u8>,
    /// Since the last start condition, nine to a byte.
    bits: Vec<bool>,
    clock: bool,
    data: bool,
}

impl Eeprom {
    fn commit(&mut self) {
        let byte = |bits: &[bool]| bits[..8].iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
        let bytes: Vec<u8> = self.bits.chunks_exact(9).map(byte).collect();
        if let [WRITE_COMMAND, high, low, data @ ..] = &bytes[..] {
            let address = usize::from(u16::from_be_bytes([*high, *low]));
            self.contents[address..][..data.len()].copy_from_slice(data);
        }
    }
}

impl Device for Eeprom {
    fn react(&mut self, _: u64, pins: Pins) -> Pins {
        let [clock, data] = [SCL, SDA].map(|pin| pins.driven & pin == 0 || pins.high & pin != 0);
        if clock && !self.clock {
            self.bits.push(data);
        } else if clock && data != self.data {
            if data {
                self.commit();
            }
            self.bits.clear();
        }
        (self.clock, self.data) = (clock, data);
        Pins::default()
    }
}

fn files(program: &str) -> InMemory {
    let head = "CON\n  _clkmode = xtal1 + pll16x\n  _xinfreq = 5_000_000\nOBJ\n  out : \"console\"\n";
    InMemory::default().with("top.spin", format!("{head}{program}{DRIVER}"))
}

/// What the program prints at each of three starts, at every level.
fn assert_starts_print(program: &str, expected: [&str; 3]) {
    for level in LEVELS {
        let settings = Settings { level, ..Settings::new(Chip::P1) };
        let mut contents = compile("top.spin", &settings, &files(program)).unwrap().image;
        contents.resize(EEPROM_BYTES, 0);
        let mut eeprom = Eeprom { contents, bits: Vec::new(), clock: true, data: true };
        let printed = expected.map(|_| {
            let options = propfan_sim::Options { max_clocks: Some(50_000_000), ..Default::default() };
            let (chip, mut host) =
                (Simulator::new(propfan_sim::Chip::P1, &eeprom.contents, options), Buffers::default());
            assert_eq!(chip.unwrap().run_wired(&mut host, Some(&mut eeprom)).end, End::Stopped, "{level:?}");
            String::from_utf8_lossy(&host.output).into_owned()
        });
        assert_eq!(printed, expected, "{level:?}");
    }
}

#[test]
fn saved_variables_come_back() {
    let program = "
VAR
  long starts, gain
PUB main
  out.start
  out.dec(starts)
  out.dec(gain)
  starts++
  gain -= 3
  save(@starts)
  save(@gain)
";
    assert_starts_print(program, ["00", "1-3", "2-6"]);
}

#[test]
fn a_variable_after_a_large_array_comes_back() {
    let program = "
VAR
  long buffer[600], starts
PUB main
  out.start
  buffer[cnt & 1] := 1
  out.dec(starts++)
  save(@starts)
";
    assert_starts_print(program, ["0", "1", "2"]);
}

#[test]
fn a_setting_in_a_dat_array_is_not_folded() {
    let program = "
PUB main | changed
  out.start
  out.dec(settings[1])
  changed := settings[1] * 2
  save_as(@settings[1], changed)
PRI save_as(address, value)
  outa[28] := dira[28] := 1
  dira[29] := 1
  put($A0)
  put(address >> 8)
  put(address)
  put(value)
  outa[28] := 0
  dira[29] := 1
  outa[28] := 1
  dira[29] := 0
DAT
settings long 1, 5, 9
";
    assert_starts_print(program, ["5", "10", "20"]);
}

/// The messages for a program whose variables leave no room for the start-up code beside them.
fn messages_when_full(statement: &str) -> Vec<String> {
    let program =
        |longs| format!("VAR\n  long buffer[{longs}]\nPUB main\n  outa := buffer[cnt & 7]++\n  {statement}\n");
    let settings = Settings { level: Level::Size, ..Settings::new(Chip::P1) };
    let image = compile("top.spin", &settings, &files(&program(1000))).unwrap().image;
    let full = files(&program((EEPROM_BYTES - image.len()) / 4));
    let compilation = propfan::compile("top.spin".as_ref(), &settings, &full);
    let image = compilation.program.expect("it fits").image;
    let word = |at: usize| usize::from(u16::from_le_bytes([image[at], image[at + 1]]));
    assert!(word(8) == image.len() && word(10) > 30_000 && word(10) < EEPROM_BYTES);
    compilation.diagnostics.into_iter().map(|diagnostic| diagnostic.message).collect()
}

#[test]
fn variables_lie_over_the_start_up_code_only_to_fit() {
    assert_eq!(messages_when_full(""), [""; 0]);
    let messages = messages_when_full("save(@buffer)");
    assert!(matches!(&messages[..], [only] if only.contains("boot EEPROM")), "{messages:?}");
}
