//! The serial line to a board.

use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use serialport::{ClearBuffer, SerialPort};

use crate::{Error, Progress, Stage};

/// Small enough that a write never blocks for long, and that progress is smooth.
const CHUNK_BYTES: usize = 256;
/// A port that takes nothing for this long is not going to.
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

/// The modem line that is wired to the board's reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResetLine {
    Dtr,
    Rts,
}

/// What the loaders need of a serial port.
pub trait Link {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Waits until all that was sent has left.
    fn drain(&mut self) -> io::Result<()>;

    /// Reads what has come, waiting up to `timeout` for the first byte. 0 if none came.
    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize>;

    fn discard_input(&mut self) -> io::Result<()>;

    fn set_baud(&mut self, baud: u32) -> io::Result<()>;

    /// Fails on a port that has no modem lines.
    fn set_line(&mut self, line: ResetLine, asserted: bool) -> io::Result<()>;
}

impl dyn Link + '_ {
    /// Reads `count` bytes, or as many as come before the time is up.
    pub(crate) fn receive_up_to(&mut self, count: usize, timeout: Duration) -> io::Result<Vec<u8>> {
        let (deadline, mut bytes, mut filled) = (Instant::now() + timeout, vec![0; count], 0);
        while filled < count && Instant::now() < deadline {
            filled += self.receive(&mut bytes[filled..], deadline.saturating_duration_since(Instant::now()))?;
        }
        bytes.truncate(filled);
        Ok(bytes)
    }

    /// The next byte, unless the time is up first.
    pub(crate) fn receive_by(&mut self, deadline: Instant) -> io::Result<Option<u8>> {
        Ok(self.receive_up_to(1, deadline.saturating_duration_since(Instant::now()))?.pop())
    }

    pub(crate) fn receive_byte(&mut self, timeout: Duration) -> Result<u8, Error> {
        self.receive_up_to(1, timeout)?.pop().ok_or_else(Error::silence)
    }

    pub(crate) fn send_with_progress(&mut self, bytes: &[u8], progress: Progress) -> io::Result<()> {
        for (index, chunk) in bytes.chunks(CHUNK_BYTES).enumerate() {
            self.send(chunk)?;
            progress(Stage::Sending, index * CHUNK_BYTES + chunk.len(), bytes.len());
        }
        self.drain()
    }
}

struct Port(Box<dyn SerialPort>);

pub(crate) fn open(name: &str, baud: u32) -> Result<Box<dyn Link>, Error> {
    let opened = serialport::new(name, baud).open();
    opened.map(|port| Box::new(Port(port)) as _).map_err(|error| explain(name, &error))
}

fn explain(name: &str, error: &serialport::Error) -> Error {
    let port = name.to_owned();
    // Windows reports a missing port and a busy one alike.
    let is_missing = || {
        cfg!(windows)
            && serialport::available_ports()
                .is_ok_and(|ports| !ports.iter().any(|known| known.port_name.eq_ignore_ascii_case(name)))
    };
    match error.kind() {
        serialport::ErrorKind::Io(ErrorKind::NotFound) => Error::NoSuchPort { port },
        serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => Error::NoPermission { port },
        serialport::ErrorKind::NoDevice if is_missing() => Error::NoSuchPort { port },
        serialport::ErrorKind::NoDevice => Error::Busy { port },
        _ => Error::Unusable { port, reason: error.description.clone() },
    }
}

impl Link for Port {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.set_timeout(WRITE_TIMEOUT)?;
        self.0.write_all(bytes)
    }

    fn drain(&mut self) -> io::Result<()> {
        self.0.flush()
    }

    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        // To Windows, a timeout of zero means none.
        self.0.set_timeout(timeout.max(Duration::from_millis(1)))?;
        match self.0.read(buffer) {
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => Ok(0),
            Ok(0) => Err(io::Error::new(ErrorKind::UnexpectedEof, "the port has closed")),
            result => result,
        }
    }

    fn discard_input(&mut self) -> io::Result<()> {
        Ok(self.0.clear(ClearBuffer::Input)?)
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        Ok(self.0.set_baud_rate(baud)?)
    }

    fn set_line(&mut self, line: ResetLine, asserted: bool) -> io::Result<()> {
        Ok(match line {
            ResetLine::Dtr => self.0.write_data_terminal_ready(asserted),
            ResetLine::Rts => self.0.write_request_to_send(asserted),
        }?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_port_says_how_to_get_access() {
        let refused =
            serialport::Error::new(serialport::ErrorKind::Io(ErrorKind::PermissionDenied), "Permission denied");
        let message = explain("/dev/ttyUSB0", &refused).to_string();
        assert!(message.starts_with("you have no permission to use `/dev/ttyUSB0`; "), "{message}");
    }
}
