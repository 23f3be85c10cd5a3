//! Feeds pasted and piped input to a board no faster than a program can take it.
//!
//! A P1's console hears nothing while it echoes or works, and a P2's keeps one byte. So bytes go one at a time, and
//! after a line the next waits until the program has answered. Keys that are typed come too slowly to be held up.

use std::time::Duration;

use propfan_sim::{End, Host, Input, Patience, Progress};

/// Bit periods from one byte to the next: the byte, its echo, and as much again.
const GAP_BITS: u32 = 40;
/// USB sends in frames of a millisecond, so anything less could come together with the byte before.
const LEAST_GAP: Duration = Duration::from_millis(2);
/// Before a line, in which time a program starts, or begins to answer the last line.
const LEAST_PAUSE: Duration = Duration::from_millis(100);
/// The answer is over after this much silence, which is more than a USB adapter's latency.
const QUIET: Duration = Duration::from_millis(40);
/// A program that never stops printing still gets its input.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

pub fn usual_gap(baud: u32) -> Duration {
    (Duration::from_secs(GAP_BITS.into()) / baud).max(LEAST_GAP)
}

pub struct Typist<H> {
    pub host: H,
    /// Zero passes everything on at once.
    pub gap: Duration,
    now: Duration,
    sent_at: Duration,
    heard_at: Duration,
    /// Whether the next byte begins a line that was there before the program was ready for it.
    awaits_answer: bool,
    held: Option<u8>,
}

impl<H: Host> Typist<H> {
    pub fn new(host: H, gap: Duration) -> Self {
        let start = Duration::ZERO;
        Self { host, gap, now: start, sent_at: start, heard_at: start, awaits_answer: true, held: None }
    }

    fn is_ready(&self) -> bool {
        let waited = self.now - self.sent_at;
        let is_answered = waited >= LEAST_PAUSE && self.now - self.heard_at >= QUIET + self.gap;
        waited >= self.gap && (!self.awaits_answer || is_answered || waited >= LONGEST_PAUSE)
    }
}

impl<H: Host> Host for Typist<H> {
    fn output(&mut self, byte: u8) {
        self.heard_at = self.now;
        self.host.output(byte);
    }

    fn input(&mut self, patience: Patience) -> Input {
        if self.gap.is_zero() {
            return self.host.input(patience);
        }
        if !self.is_ready() {
            return Input::NotYet;
        }
        let input = self.held.take().map_or_else(|| self.host.input(patience), Input::Byte);
        self.awaits_answer = false;
        if let Input::Byte(byte) = input {
            self.sent_at = self.now;
            if matches!(byte, b'\r' | b'\n')
                && let Input::Byte(next) = self.host.input(Patience::None)
            {
                (self.held, self.awaits_answer) = (Some(next), true);
            }
        }
        input
    }

    fn poll(&mut self, progress: Progress) -> Option<End> {
        self.now = progress.elapsed;
        self.host.poll(progress)
    }
}

#[cfg(test)]
mod tests {
    use propfan_sim::Buffers;

    use super::*;

    /// The millisecond at which each byte goes, to a program that prints during `printing`.
    fn times(text: &[u8], gap: Duration, printing: std::ops::Range<u64>) -> Vec<u64> {
        let (mut typist, mut times) = (Typist::new(Buffers::with_input(text), gap), Vec::new());
        for now in 0..3000 {
            typist.poll(Progress { elapsed: Duration::from_millis(now), ..Progress::default() });
            if printing.contains(&now) {
                typist.output(b'.');
            }
            while let Input::Byte(_) = typist.input(Patience::None) {
                times.push(now);
            }
        }
        times
    }

    #[test]
    fn bytes_go_singly_and_a_line_waits_for_the_answer_to_the_last() {
        assert_eq!(times(b"ab\nc", usual_gap(115_200), 0..0), [100, 102, 104, 204]);
        assert_eq!(times(b"ab\nc", usual_gap(115_200), 150..501), [100, 102, 104, 542]);
        assert_eq!(times(b"ab", usual_gap(2000), 0..0), [100, 120]);
    }

    #[test]
    fn a_program_that_never_stops_printing_gets_its_input() {
        assert_eq!(times(b"a\nb", LEAST_GAP, 0..3000), [1000, 1002, 2002]);
    }

    #[test]
    fn without_a_gap_nothing_is_held_back() {
        assert_eq!(times(b"a\nb", Duration::ZERO, 0..0), [0, 0, 0]);
    }
}
