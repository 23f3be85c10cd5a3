//! A serial terminal: joins a board's serial line to the same [`Host`] that the simulator would have.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use propfan_board::{Error, Link};
use propfan_sim::{End, Host, Input, Patience, Progress};
use signal_hook::consts::TERM_SIGNALS;

use super::{Status, output};

/// How long a key may wait while the port is being read.
const POLL_INTERVAL: Duration = Duration::from_millis(2);
const BYTES_AT_ONCE: usize = 256;

/// Passes each key on as it is typed, Ctrl-C included, until dropped: that is, on any way out, panics included.
struct RawMode;

impl RawMode {
    fn enter() -> io::Result<Option<Self>> {
        io::stdin().is_terminal().then(|| crossterm::terminal::enable_raw_mode().map(|()| Self)).transpose()
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        // A terminal that cannot be restored has gone.
        let _ = crossterm::terminal::disable_raw_mode();
    }
}

/// Runs until the host ends it, the process is told to stop, or the board goes away.
pub fn attend(link: &mut dyn Link, baud: u32, host: &mut dyn Host) -> Result<Status> {
    let signalled = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register(signal, Arc::clone(&signalled))?;
    }
    output::to_stderr(&format!("Terminal: Ctrl-] leaves ({baud} baud)\n"));
    let raw_mode = RawMode::enter().context("cannot put the terminal in raw mode")?;
    let end = relay(link, host, &signalled);
    drop(raw_mode);
    Ok(super::run::report_end(&end.map_err(Error::from)?))
}

fn relay(link: &mut dyn Link, host: &mut dyn Host, signalled: &AtomicBool) -> io::Result<End> {
    let (started, mut progress, mut buffer) = (Instant::now(), Progress::default(), [0; 4096]);
    while !signalled.load(Ordering::Relaxed) {
        let count = link.receive(&mut buffer, POLL_INTERVAL)?;
        buffer[..count].iter().for_each(|&byte| host.output(byte));
        let next = || if let Input::Byte(byte) = host.input(Patience::None) { Some(byte) } else { None };
        link.send(&std::iter::from_fn(next).take(BYTES_AT_ONCE).collect::<Vec<_>>())?;
        (progress.elapsed, progress.bytes_printed) = (started.elapsed(), progress.bytes_printed + count as u64);
        if let Some(end) = host.poll(progress) {
            return Ok(end);
        }
    }
    Ok(End::Cancelled)
}
