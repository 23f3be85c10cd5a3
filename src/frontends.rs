//! Hands an object to the frontend of its language.

use propfan_frontend::{Diagnostic, Host, Language, Object, Reported, Unit};

pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    match unit.language {
        Language::Spin => propfan_spin::compile(unit, host),
        other => {
            let message = format!("{} is not supported yet", other.name());
            Err(host.fail(Diagnostic::error(unit.source.span(0, 0), message)))
        }
    }
}
