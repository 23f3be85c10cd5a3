//! The terminal's rate, and what a USB adapter's latency does to first output and to files.

use std::io::{Read, Write};
use std::process::Stdio;

use propfan_sim::Chip::{self, P1, P2};

use super::roms::Memory;
use super::simulated::{Board, Mishap};
use crate::support::Folder;

/// Loads a program that talks at `baud`, types at it, and requires its output to begin as expected.
#[track_caller]
fn hears(folder: &Folder, chip: Chip, baud: u32, arguments: &str, typed: &str, expected: &str) -> usize {
    let board = Board::talking_at(baud, chip, Memory::Working, Mishap::None);
    let mut command = folder.command(&format!("load {arguments} --port {} --terminal", board.port));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut keyboard = child.stdin.take().unwrap();
    keyboard.write_all(typed.as_bytes()).unwrap();
    let (mut stdout, length) = (child.stdout.take().unwrap(), expected.len());
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let mut heard = vec![0; length];
        _ = stdout.read_exact(&mut heard);
        _ = sender.send(heard);
    });
    // Output that was lost never comes.
    let heard = receiver.recv_timeout(std::time::Duration::from_secs(60)).unwrap_or_default();
    child.kill().unwrap();
    let stderr = child.wait_with_output().unwrap().stderr;
    assert_eq!(String::from_utf8_lossy(&heard), expected, "{}", String::from_utf8_lossy(&stderr));
    board.switch_off().round_trips
}

const MIXED: &str = "CON _clkfreq = 200_000_000
#ifdef RATE
  DEBUG_BAUD = 460_800
#endif
OBJ out : \"console\"
PUB main()
  out.tx(\"<\")
  debug(\"U\")
  out.tx(\">\")
";

#[test]
fn a_p2s_first_output_is_heard_from_ram_and_from_flash() {
    let folder = Folder::with(&[("hello.bas", "print \"hello\"\n")]);
    hears(&folder, P2, 115_200, "hello.bas --target p2", "", "hello\r\n");
    hears(&folder, P2, 57_600, "hello.bas --target p2 --flash -D_BAUD=57600", "", "hello\r\n");
}

#[test]
fn the_terminal_opens_at_the_programs_rate() {
    let folder = Folder::with(&[("mixed.spin2", MIXED)]);
    hears(&folder, P2, 2_000_000, "mixed.spin2 -g --load-baud 921600", "", "<Cog0  U\r\n>");
    hears(&folder, P2, 460_800, "mixed.spin2 -g -DRATE", "", "<Cog0  U\r\n>");
    hears(&folder, P2, 230_400, "mixed.spin2 --flexspin", "", "<>");
    folder.output_of("-2 -g mixed.spin2");
    hears(&folder, P2, 230_400, "mixed.binary", "", "<Cog0  U\r\n>");
}

#[test]
fn pasted_lines_arrive_whole() {
    let folder = Folder::with(&[("ask.bas", "dim a$, b$\ninput a$\ninput b$\nprint b$; a$\n")]);
    hears(&folder, P1, 115_200, "ask.bas", "one\ntwo\n", "one\r\ntwo\r\ntwoone\r\n");
}

#[test]
fn files_come_in_blocks() {
    let text = "long text ".repeat(30);
    let folder = Folder::with(&[("x.spot", "READ-PROP 1,C1\nSAY C1\n"), ("x.csv", &format!("\"{text}\"\n"))]);
    for (chip, target) in [(P1, "p1"), (P2, "p2")] {
        let arguments = format!("x.spot --target {target} --file x.csv");
        assert!(hears(&folder, chip, 115_200, &arguments, "", &text) <= 4);
    }
}
