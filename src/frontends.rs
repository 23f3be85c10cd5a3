//! Hands an object to the frontend of its language.

use propfan_frontend::{Diagnostic, Host, Object, Reported, Unit};

pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    let message = format!("{} is not supported yet", unit.language.name());
    Err(host.fail(Diagnostic::error(unit.source.span(0, 0), message)))
}
