//! Hands an object to the frontend of its language.

use propfan_frontend::{Diagnostic, Host, Language, Object, Reported, Unit};
use propfan_ir::Chip;

pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    match unit.language {
        Language::Spin | Language::Assembly(Chip::P1) => propfan_spin::compile(unit, host),
        Language::Spin2 | Language::Assembly(Chip::P2) => propfan_spin2::compile(unit, host),
        Language::Basic => propfan_basic::compile(unit, host),
        other => {
            let message = format!("{} is not supported yet", other.name());
            Err(host.fail(Diagnostic::error(unit.source.span(0, 0), message)))
        }
    }
}
