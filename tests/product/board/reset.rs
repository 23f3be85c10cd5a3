//! Resetting, which a pseudo-terminal cannot carry: the loader meets a board in the same process.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::time::{Duration, Instant};

use propfan_board::{Chip, Link, ResetLine, Search, identify, load_baud};

use super::roms::{Memory, Rom};
use super::simulated::rom;

/// A board that is busy with an old program until its reset line is released.
struct Wired {
    chip: Chip,
    line: ResetLine,
    asserted: bool,
    booted: Option<(Instant, Box<dyn Rom>)>,
    baud: u32,
    output: VecDeque<u8>,
}

impl Link for Wired {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let boot_time = Duration::from_millis(if self.chip == Chip::P1 { 60 } else { 15 });
        if let Some((since, rom)) = &mut self.booted
            && since.elapsed() >= boot_time
            && self.baud <= load_baud(self.chip)
        {
            self.output.extend(bytes.iter().flat_map(|&byte| rom.receive(byte)));
        }
        Ok(())
    }

    fn drain(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        if self.output.is_empty() {
            std::thread::sleep(timeout);
        }
        self.output.read(buffer)
    }

    fn discard_input(&mut self) -> io::Result<()> {
        self.output.clear();
        Ok(())
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.baud = baud;
        Ok(())
    }

    fn set_line(&mut self, line: ResetLine, asserted: bool) -> io::Result<()> {
        if line == self.line && std::mem::replace(&mut self.asserted, asserted) && !asserted {
            self.booted = Some((Instant::now(), rom(self.chip, Memory::Working)));
        }
        Ok(())
    }
}

fn found(chip: Chip, line: ResetLine, reset: Option<ResetLine>) -> Option<Chip> {
    let output = b"what the old program printed".iter().copied().collect();
    let mut board = Wired { chip, line, asserted: false, booted: None, baud: 0, output };
    let found = identify(&mut board, Search { chip, baud: load_baud(chip), reset }).unwrap();
    assert!(!board.asserted, "closing the port would reset the board again");
    found
}

#[test]
fn either_line_is_found() {
    assert_eq!(found(Chip::P1, ResetLine::Dtr, None), Some(Chip::P1));
    assert_eq!(found(Chip::P2, ResetLine::Rts, None), Some(Chip::P2));
}

#[test]
fn only_the_line_that_is_named_is_used() {
    assert_eq!(found(Chip::P2, ResetLine::Dtr, Some(ResetLine::Rts)), None);
}
