//! Pin waveforms as a Value Change Dump (IEEE 1364), in nanoseconds. A floating pin is `z`.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;
use std::time::Duration;

use propfan_sim::Pins;

use super::{differences, numbers};

pub struct Vcd {
    file: File,
    /// The changes wait here, because the header names only the pins that turn out to change.
    changes: BufWriter<File>,
    first: Option<Pins>,
    latest: Pins,
    time: u64,
    changed: u64,
    failure: Option<io::Error>,
}

/// One printable character stands for each pin.
fn code(pin: u32) -> char {
    char::from(b'0' + pin as u8)
}

fn write_levels(out: &mut impl Write, mask: u64, pins: Pins) -> io::Result<()> {
    numbers(mask).try_for_each(|pin| {
        let level = if pins.driven >> pin & 1 == 0 { 'z' } else { ['0', '1'][(pins.high >> pin & 1) as usize] };
        writeln!(out, "{level}{}", code(pin))
    })
}

impl Vcd {
    /// An existing file stays as it is until [`Self::finish`].
    pub fn create(path: &Path) -> io::Result<Self> {
        let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
        let changes = BufWriter::new(tempfile::tempfile()?);
        Ok(Self { file, changes, first: None, latest: Pins::default(), time: 0, changed: 0, failure: None })
    }

    pub fn record(&mut self, picoseconds: u64, pins: Pins) {
        let before = std::mem::replace(&mut self.latest, pins);
        if self.first.is_none() {
            self.first = Some(pins);
        } else if self.failure.is_none() {
            let mask = differences(before, pins);
            self.changed |= mask;
            let nanoseconds = picoseconds.saturating_add(500) / 1000;
            self.failure = self.advance(nanoseconds).and_then(|()| write_levels(&mut self.changes, mask, pins)).err();
        }
    }

    fn advance(&mut self, nanoseconds: u64) -> io::Result<()> {
        if nanoseconds > self.time {
            self.time = nanoseconds;
            writeln!(self.changes, "#{nanoseconds}")?;
        }
        Ok(())
    }

    /// Writes the file, for a run of this length.
    pub fn finish(mut self, length: Duration) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.advance(length.as_nanos().try_into().unwrap_or(u64::MAX))?;
        if self.file.metadata()?.is_file() {
            self.file.set_len(0)?;
        }
        let first = self.first.unwrap_or_default();
        // Readers refuse a file with no signal, so then the idle receive pin stands in.
        let shown = if self.changed == 0 { first.driven } else { self.changed };
        let mut out = BufWriter::new(self.file);
        writeln!(
            out,
            "$version propfan {} $end\n$timescale 1 ns $end\n$scope module pins $end",
            env!("CARGO_PKG_VERSION")
        )?;
        numbers(shown).try_for_each(|pin| writeln!(out, "$var wire 1 {} P{pin} $end", code(pin)))?;
        writeln!(out, "$upscope $end\n$enddefinitions $end\n#0\n$dumpvars")?;
        write_levels(&mut out, shown, first)?;
        writeln!(out, "$end")?;
        let mut changes = self.changes.into_inner()?;
        changes.rewind()?;
        io::copy(&mut changes, &mut out)?;
        out.flush()
    }
}
