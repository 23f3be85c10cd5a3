//! A timing diagram in text, of a run of any length in bounded memory.

use std::fmt::Write;
use std::time::Duration;

use propfan_sim::Pins;

use super::{differences, numbers};

const COLUMNS: u64 = 60;
/// When a run outgrows this many slices, neighbours are merged.
const SLICES: usize = 4096;

/// What happened in a stretch of time.
#[derive(Clone, Copy, Default)]
struct Slice {
    /// The pins that went from low to high or back, and those that did so more than once.
    edges: u64,
    several: u64,
    end: Pins,
}

impl Slice {
    fn then(self, next: Self) -> Self {
        let several = self.several | next.several | (self.edges & next.edges);
        Self { edges: self.edges | next.edges, several, end: next.end }
    }

    fn symbol(self, pin: u32) -> char {
        match [self.several, self.edges, self.end.driven, self.end.high].map(|mask| mask >> pin & 1 != 0) {
            [true, ..] => '▒',
            [_, _, false, _] => '·',
            [_, true, _, true] => '/',
            [_, true, _, false] => '\\',
            [_, false, _, true] => '‾',
            [_, false, _, false] => '_',
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Edges {
    count: u64,
    /// The times of the last two rises.
    rises: [Option<u64>; 2],
    /// Of the last change between low, high and floating, and the least time between two.
    changed_at: Option<u64>,
    shortest: Option<u64>,
}

pub struct Diagram {
    slices: Vec<Slice>,
    slice_picoseconds: u64,
    changed: u64,
    edges: [Edges; 64],
}

impl Diagram {
    pub fn new() -> Self {
        Self { slices: Vec::new(), slice_picoseconds: 1000, changed: 0, edges: [Edges::default(); 64] }
    }

    pub fn record(&mut self, picoseconds: u64, pins: Pins) {
        let before = self.slices.last().map_or(pins, |slice| slice.end);
        while picoseconds / self.slice_picoseconds >= SLICES as u64 {
            self.slices = self.slices.chunks(2).filter_map(|pair| pair.iter().copied().reduce(Slice::then)).collect();
            self.slice_picoseconds *= 2;
        }
        let index = self.slices.len().saturating_sub(1).max((picoseconds / self.slice_picoseconds) as usize);
        self.slices.resize(index + 1, Slice { end: before, ..Slice::default() });

        let edges = (before.high ^ pins.high) & before.driven & pins.driven;
        self.slices[index] = self.slices[index].then(Slice { edges, several: 0, end: pins });
        self.changed |= differences(before, pins);
        for pin in numbers(differences(before, pins)) {
            let Edges { changed_at, shortest, .. } = &mut self.edges[pin as usize];
            let length = changed_at.replace(picoseconds).map(|earlier| picoseconds.saturating_sub(earlier));
            *shortest = length.filter(|&length| length > 0).into_iter().chain(*shortest).min();
        }
        for pin in numbers(edges) {
            let Edges { count, rises, .. } = &mut self.edges[pin as usize];
            *count += 1;
            if pins.high >> pin & 1 != 0 {
                *rises = [rises[1], Some(picoseconds)];
            }
        }
    }

    /// One row for each pin that changed, in a run of this length.
    pub fn draw(&self, length: Duration) -> String {
        let Some(last) = self.slices.last().filter(|_| self.changed != 0) else {
            return format!("no pin changed in {length:.3?}\n");
        };
        let total = length.as_nanos() * 1000;
        let boundary = |column: u64| match column {
            COLUMNS => self.slices.len(),
            _ => ((total * u128::from(column) / u128::from(COLUMNS * self.slice_picoseconds)) as usize)
                .min(self.slices.len()),
        };
        let column = |column: u64| {
            let (from, to) = (boundary(column), boundary(column + 1));
            let unchanged =
                Slice { end: self.slices.get(from.saturating_sub(1)).unwrap_or(last).end, ..Slice::default() };
            self.slices[from..to].iter().copied().fold(unchanged, Slice::then)
        };
        let columns: Vec<_> = (0..COLUMNS).map(column).collect();

        let mut text = format!("     0{:>width$}\n", format!("{length:.3?}"), width = COLUMNS as usize - 1);
        for pin in numbers(self.changed) {
            let trace: String = columns.iter().map(|column| column.symbol(pin)).collect();
            let Edges { count, rises, shortest, .. } = self.edges[pin as usize];
            let _ = write!(text, "P{pin:<3} {trace}  {count} edge{}", if count == 1 { "" } else { "s" });
            if let [Some(earlier), Some(later)] = rises {
                let _ = write!(text, ", last period {:.3?}", to_nanoseconds(later.saturating_sub(earlier)));
            }
            if let Some(shortest) = shortest {
                let _ = write!(text, ", shortest pulse {:.3?}", to_nanoseconds(shortest));
            }
            text.push('\n');
        }
        text
    }
}

fn to_nanoseconds(picoseconds: u64) -> Duration {
    Duration::from_nanos((picoseconds + 500) / 1000)
}
