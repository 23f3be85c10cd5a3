//! `run --vcd`, read back by the `vcd` crate, and `run --pins`.

use propfan_sim::Chip::P1;
use vcd::{Command, Parser, TimescaleUnit, Value};

use super::image;
use crate::support::Folder;

/// Pin 16 changes every 250 ms, and pin 3 every 12.8 microseconds for the first of those.
fn blinker() -> Folder {
    let source = "
        mov     frqa, rate
        mov     ctra, oscillator
        mov     dira, both
        mov     t, cnt
        add     t, half
again   waitcnt t, half
        xor     outa, led
        mov     dira, led
        jmp     #again";
    let data =
        "led long 1 << 16\nboth long 1 << 16 | 8\nhalf long 20_000_000\nrate long 1 << 21\noscillator long 4 << 26 | 3";
    let folder = Folder::with(&[]);
    std::fs::write(folder.path("blink.binary"), image(P1, source, data)).unwrap();
    folder
}

#[test]
fn a_vcd_reader_finds_the_right_periods() {
    let folder = blinker();
    assert_eq!(folder.output_of("run blink.binary --for 2s --vcd blink.vcd"), "");
    let text = folder.read("blink.vcd");
    let mut parser = Parser::new(text.as_slice());
    let header = parser.parse_header().unwrap();
    assert_eq!(header.timescale, Some((1, TimescaleUnit::NS)));
    let codes = ["P16", "P3"].map(|name| header.find_var(&["pins", name]).unwrap().code);

    let (mut now, mut rises, mut last) = (0, [vec![], vec![]], [Value::X; 2]);
    for command in parser {
        match command.unwrap() {
            Command::Timestamp(time) => now = time,
            Command::ChangeScalar(code, value) => {
                let pin = codes.iter().position(|&known| known == code).unwrap();
                last[pin] = value;
                rises[pin].extend((value == Value::V1).then_some(now));
            }
            _ => {}
        }
    }
    let periods = rises.map(|rises| rises.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>());
    assert_eq!(periods[0], [500_000_000; 3]);
    assert!(periods[1].len() > 9000 && periods[1].iter().all(|&period| period == 25_600));
    assert_eq!((now, last[1]), (2_000_000_000, Value::Z));
}

#[test]
fn the_diagram_shows_each_pin_that_changed() {
    let expected = r"     0                                                     1.500s
P3   ▒▒▒▒▒▒▒▒▒▒▒·················································  19531 edges, last period 25.600µs, shortest pulse 3.413µs
P16  __________/‾‾‾‾‾‾‾‾‾\_________/‾‾‾‾‾‾‾‾‾\_________/‾‾‾‾‾‾‾‾‾  5 edges, last period 500.000ms, shortest pulse 250.000ms
";
    assert_eq!(blinker().propfan("run blink.binary --for 1.5s --pins").stderr, expected);
}

#[test]
fn an_endless_program_is_drawn_without_being_given_a_length() {
    let ran = blinker().propfan("run blink.binary --pins");
    assert!(ran.status == 0 && ran.stderr.contains("P16") && ran.stderr.contains("--for"), "{}", ran.stderr);
}

#[test]
fn a_program_that_only_drives_pins_says_how_to_see_them() {
    let ran = blinker().propfan("run blink.binary --for 3s");
    assert_eq!(ran.stderr.matches("drives P3, P16 and has printed nothing").count(), 1, "{}", ran.stderr);
    assert!(ran.stderr.contains("--pins") && ran.stderr.contains("--vcd"));
}
