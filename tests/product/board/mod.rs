//! `propfan load`, against simulated boards. Every test names its own port, so none touches a real one.

mod flash;
mod reset;
mod roms;
mod simulated;
mod terminal;

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use propfan_sim::Chip::{self, P1, P2};
use propfan_sim::{Buffers, Options, Simulator};
use serialport::SerialPort;

use crate::simulator::serial::echo_image;
use crate::support::{Folder, Ran};
use flash::Flash;
use roms::Memory;
use simulated::{Board, Mishap, Remains, pseudo_terminal};

/// More than two sectors of flash, ending within a page.
const PADDING: usize = 9000;

fn folder_with_image(chip: Chip) -> Folder {
    let folder = Folder::with(&[]);
    std::fs::write(folder.path("echo.binary"), echo_image(chip, PADDING)).unwrap();
    folder
}

fn start_terminal(folder: &Folder, board: &Board, flags: &str, stdin: Stdio) -> Child {
    let mut command = folder.command(&format!("load echo.binary --port {} --terminal {flags}", board.port));
    command.stdin(stdin).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Types at the program, and checks its answer.
fn converse(child: &mut Child, keyboard: &mut dyn Write) {
    keyboard.write_all(b"HAL\x03").unwrap();
    let mut answer = [0; 4];
    if child.stdout.as_mut().unwrap().read_exact(&mut answer).is_err() {
        panic!("{}", std::io::read_to_string(child.stderr.take().unwrap()).unwrap());
    }
    assert_eq!(&answer, b"IBM\x04");
}

/// Loads the echo program, talks to it through the terminal, and leaves with Ctrl-].
fn load_and_talk(chip: Chip, flags: &str) -> Remains {
    let (folder, board) = (folder_with_image(chip), Board::new(chip, Memory::Working, Mishap::None));
    let mut child = start_terminal(&folder, &board, flags, Stdio::piped());
    let mut keyboard = child.stdin.take().unwrap();
    converse(&mut child, &mut keyboard);
    keyboard.write_all(b"\x1d").unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stdout.is_empty() && output.stderr.starts_with(b"Loaded "), "{output:?}");
    board.switch_off()
}

#[test]
fn both_chips_run_from_ram_and_keep_nothing() {
    assert!(load_and_talk(P1, "").eeprom.is_none());
    assert!(load_and_talk(P2, "").flash == Flash::new(Memory::Working).contents);
}

#[test]
fn a_p1_boots_again_from_its_eeprom() {
    let mut host = Buffers::with_input(b"abc.");
    Simulator::new(P1, &load_and_talk(P1, "--eeprom").eeprom.unwrap(), Options::default()).unwrap().run(&mut host);
    assert_eq!(host.output, b"bcd");
}

#[test]
fn a_p2_boots_again_from_its_flash() {
    let contents = load_and_talk(P2, "--flash").flash;
    let boot = |contents: &[u8]| {
        let (mut host, mut flash) = (Buffers::with_input(b"abc."), Flash::new(Memory::Working));
        flash.contents = contents.to_vec();
        // The ROM runs the first kilobyte, if it adds up.
        assert!(roms::adds_up(&contents[..1024]));
        let options = Options { junk: Some(5), ..Options::default() };
        Simulator::new(P2, &contents[..1024], options).unwrap().run_wired(&mut host, Some(&mut flash));
        assert!(flash.contents == contents, "booting must not write");
        host.output
    };
    assert_eq!(boot(&contents), b"bcd");
    assert!(contents[3 * 4096..] == Flash::new(Memory::Working).contents[3 * 4096..], "later sectors are left alone");
    let mut damaged = contents;
    damaged[5000] ^= 1;
    assert_eq!(boot(&damaged), b"");
}

#[track_caller]
fn assert_fails(ran: &Ran, expected: &str) {
    assert!(ran.status == 1 && ran.stderr.contains(expected), "exit {}: {}", ran.status, ran.stderr);
}

#[track_caller]
fn load_fails(chip: Chip, board: Board, flags: &str, expected: &str) {
    assert_fails(
        &folder_with_image(chip).propfan(&format!("load echo.binary --port {} {flags}", board.port)),
        expected,
    );
    board.switch_off();
}

#[test]
fn the_wrong_chip_is_named() {
    load_fails(
        P1,
        Board::new(P2, Memory::Working, Mishap::None),
        "",
        "has a P2, and the program is for the P1; build it with --target p2",
    );
    load_fails(P2, Board::new(P1, Memory::Working, Mishap::None), "", "has a P1, and the program is for the P2");
}

#[test]
fn a_port_with_no_board_says_what_to_check() {
    load_fails(P2, Board::new(P2, Memory::Working, Mishap::PowerCut(0)), "", "no Propeller answers on `/dev/");
}

#[test]
fn a_p2_that_is_busy_with_its_card_is_asked_again() {
    let board = Board::new(P2, Memory::Working, Mishap::SlowCard(100));
    folder_with_image(P2).output_of(&format!("load echo.binary --port {} --reset dtr", board.port));
    board.switch_off();
}

#[test]
fn noise_is_a_bad_checksum() {
    for chip in [P1, P2] {
        load_fails(chip, Board::new(chip, Memory::Working, Mishap::Noise(700)), "", "bad checksum");
    }
}

#[test]
fn a_cable_pulled_half_way_is_noticed() {
    for chip in [P1, P2] {
        load_fails(chip, Board::new(chip, Memory::Working, Mishap::Unplugged(6000)), "", "check its cable");
    }
}

#[test]
fn so_is_a_board_that_loses_power() {
    for chip in [P1, P2] {
        load_fails(chip, Board::new(chip, Memory::Working, Mishap::PowerCut(6000)), "", "it stopped answering");
    }
}

#[test]
fn missing_and_protected_memories_are_told_apart() {
    for (chip, memory, flag, expected) in [
        (P1, Memory::Missing, "--eeprom", "load without --eeprom"),
        (P1, Memory::WriteProtected, "--eeprom", "write-protected"),
        (P2, Memory::Missing, "--flash", "load without --flash"),
        (P2, Memory::WriteProtected, "--flash", "write-protected"),
    ] {
        load_fails(chip, Board::new(chip, memory, Mishap::None), flag, expected);
    }
}

#[test]
fn ports_that_cannot_be_opened_say_why() {
    let folder = folder_with_image(P1);
    let load = |port: &str| folder.propfan(&format!("load echo.binary --port {port}"));
    assert_fails(&load("./nothing"), "there is no port `./nothing`");
    assert_fails(&load("./echo.binary"), "cannot be used as a serial port");
    let (_master, slave) = pseudo_terminal();
    let _other_program = serialport::new(slave.name().unwrap(), 9600).open().unwrap();
    assert_fails(&load(&slave.name().unwrap()), "is busy; close the terminal");
    assert_eq!(folder.propfan("load echo.binary --flash --port ./nothing").status, 2);
}

#[test]
fn the_terminal_is_restored_however_the_session_ends() {
    let (mut keyboard, terminal) = pseudo_terminal();
    let open = || Stdio::from(File::options().read(true).write(true).open(terminal.name().unwrap()).unwrap());
    let stty = |argument| Command::new("stty").arg(argument).stdin(open()).output().unwrap().stdout;
    stty("sane");
    let cooked = stty("-g");
    for ending in ["key", "signal", "unplugged"] {
        let (folder, board) = (folder_with_image(P2), Board::new(P2, Memory::Working, Mishap::None));
        let mut child = start_terminal(&folder, &board, "", open());
        while stty("-g") == cooked {
            assert!(child.try_wait().unwrap().is_none());
        }
        converse(&mut child, &mut keyboard);
        let mut board = Some(board);
        match ending {
            "key" => keyboard.write_all(b"\x1d").unwrap(),
            "signal" => {
                assert!(Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status().unwrap().success())
            }
            _ => drop(board.take().map(Board::switch_off)),
        }
        assert_eq!(child.wait().unwrap().code(), Some(i32::from(ending == "unplugged")), "{ending}");
        assert_eq!(stty("-g"), cooked, "{ending}");
        board.map(Board::switch_off);
    }
}

#[test]
fn the_terminal_serves_files_and_hears_a_fault() {
    for (chip, target) in [(Chip::P1, "p1"), (Chip::P2, "p2")] {
        let folder = Folder::with(&[("x.spot", "READ-PROP 2,C1\nSAY C1\nPOP C1\n"), ("x.csv", "7,\"a, b\"\n")]);
        let board = Board::new(chip, Memory::Working, Mishap::None);
        let ran =
            folder.propfan(&format!("load x.spot --target {target} --port {} --terminal --file x.csv", board.port));
        assert_eq!((ran.status, ran.stdout.as_str()), (3, "a, b"), "{}", ran.stderr);
        assert!(ran.stderr.contains("x.spot:3: the stack is empty"), "{}", ran.stderr);
        board.switch_off();
    }
}
