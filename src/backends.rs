//! The images that are not compiled to native code.

use std::fmt::Write;

use propfan_frontend::{Diagnostic, Host, Object, Reported};

use crate::driver::Session;
use crate::{Goal, Program, Settings};

/// Spin for the P1's ROM interpreter.
pub fn bytecode(session: &mut Session, _top: &Object) -> Result<Program, Reported> {
    Err(session.fail(Diagnostic::error(None, "`--bytecode` is not supported yet")))
}

/// A program that is assembly alone is already its image.
pub fn bare_image(session: &mut Session, image: &[u8], settings: &Settings) -> Result<Program, Reported> {
    let (size, room) = (image.len(), settings.options.chip.hub_bytes() as usize);
    if settings.goal == Goal::Ir {
        return Err(session.fail(Diagnostic::error(None, "a program that is only assembly has no IR")));
    }
    if size > room {
        let message = format!("the program is too large for hub RAM by {} bytes", size - room);
        return Err(session.fail(Diagnostic::error(None, message)));
    }
    let mut program = Program { image: image.to_vec(), ..Program::default() };
    if settings.goal == Goal::Described {
        program.pasm = "DAT\n".to_owned();
        for (row, bytes) in image.chunks(16).enumerate() {
            let hex: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
            let _ = writeln!(program.pasm, "        byte    ${}", hex.join(", $"));
            let _ = writeln!(program.listing, "{:05X}  {}", row * 16, hex.join(" "));
        }
        program.sizes = format!("{size} of {room} bytes of hub RAM, all of it assembly\n");
    }
    Ok(program)
}
