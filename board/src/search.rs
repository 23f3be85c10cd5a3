//! Finds a board: which port, which reset line, which chip.

use std::thread::sleep;
use std::time::Duration;

use serialport::{SerialPortInfo, SerialPortType};

use crate::{Board, Chip, Error, Link, ResetLine, link, load_baud, p1, p2};

const RESET_PULSE: Duration = Duration::from_millis(10);

/// What to look for, and how.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    pub chip: Chip,
    pub baud: u32,
    /// Each in turn if `None`.
    pub reset: Option<ResetLine>,
}

/// The ports that may be searched. Others may be modems, Bluetooth links or consoles, which a probe could upset.
pub fn usb_ports() -> Vec<String> {
    only_usb(serialport::available_ports().unwrap_or_default())
}

fn only_usb(ports: Vec<SerialPortInfo>) -> Vec<String> {
    let usb = ports.into_iter().filter(|port| matches!(port.port_type, SerialPortType::UsbPort(_)));
    // macOS lists each adapter twice; the `tty.` name waits for a carrier.
    let mut names: Vec<_> = usb.map(|port| port.port_name).filter(|name| !name.starts_with("/dev/tty.")).collect();
    names.sort();
    names
}

/// The first of `ports` that has the chip. Otherwise the most telling of the reasons why none did.
pub fn find(ports: &[String], search: Search) -> Result<Board, Error> {
    let mut failure = None;
    for port in ports {
        let probed = link::open(port, search.baud).and_then(|mut link| Ok((identify(link.as_mut(), search)?, link)));
        match probed {
            Ok((Some(chip), link)) if chip == search.chip => return Ok(Board { port: port.clone(), link }),
            Ok((Some(found), _)) => _ = failure.get_or_insert(Error::WrongChip { port: port.clone(), found }),
            Ok((None, _)) => {}
            // A port that could not be opened may well have the right board, which matters more than a wrong one.
            Err(error) => failure = Some(error),
        }
    }
    Err(failure.unwrap_or(if ports.is_empty() { Error::NoAdapter } else { Error::NoAnswer { ports: ports.to_vec() } }))
}

/// Resets the board and says which chip answers. If that is the one sought, its ROM is left waiting for a program.
pub fn identify(link: &mut dyn Link, search: Search) -> Result<Option<Chip>, Error> {
    let lines = search.reset.map_or(vec![ResetLine::Dtr, ResetLine::Rts], |line| vec![line]);
    for line in lines {
        for (chip, baud) in [(search.chip, search.baud), (search.chip.other(), load_baud(Chip::P1))] {
            let boot_time = if chip == Chip::P1 { p1::BOOT_TIME } else { p2::BOOT_TIME };
            link.set_baud(baud)?;
            reset(link, line, boot_time)?;
            let answers = match chip {
                Chip::P1 => p1::greet(link)?,
                Chip::P2 if chip == search.chip => p2::greet(link, p2::SLOWEST_ANSWER)?,
                Chip::P2 => p2::greet(link, p2::USUAL_ANSWER)?,
            };
            if answers {
                return Ok(Some(chip));
            }
        }
    }
    Ok(None)
}

/// The line is left released, so that closing the port makes no edge that would reset the board again.
fn reset(link: &mut dyn Link, line: ResetLine, boot_time: Duration) -> Result<(), Error> {
    // Without modem lines, a board that was reset by its button may be listening all the same.
    if link.set_line(line, true).is_ok() {
        sleep(RESET_PULSE);
        link.set_line(line, false)?;
    }
    sleep(boot_time);
    Ok(link.discard_input()?)
}

#[cfg(test)]
mod tests {
    use serialport::UsbPortInfo;

    use super::*;

    #[test]
    fn only_usb_adapters_are_searched() {
        let usb = || {
            SerialPortType::UsbPort(UsbPortInfo {
                vid: 0x403,
                pid: 0x6015,
                serial_number: None,
                manufacturer: None,
                product: None,
            })
        };
        let ports = [
            ("/dev/ttyS0", SerialPortType::PciPort),
            ("/dev/rfcomm0", SerialPortType::BluetoothPort),
            ("/dev/ttyAMA0", SerialPortType::Unknown),
            ("/dev/tty.usbserial-1", usb()),
            ("/dev/cu.usbserial-1", usb()),
            ("COM3", usb()),
        ];
        let ports = ports.map(|(name, port_type)| SerialPortInfo { port_name: name.to_owned(), port_type });
        assert_eq!(only_usb(ports.into()), ["/dev/cu.usbserial-1", "COM3"]);
    }

    #[test]
    fn with_no_adapter_the_user_is_told_to_plug_one_in() {
        let error = find(&[], Search { chip: Chip::P2, baud: 115_200, reset: None }).err().unwrap();
        assert!(error.to_string().contains("plug the board in"), "{error}");
    }
}
