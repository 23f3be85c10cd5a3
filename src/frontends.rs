//! Hands an object to the frontend of its language.

use propfan_frontend::{Host, Language, Object, Reported, Unit};
use propfan_ir::Chip;

pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    match unit.language {
        Language::Spin | Language::Assembly(Chip::P1) => propfan_spin::compile(unit, host),
        Language::Spin2 | Language::Assembly(Chip::P2) => propfan_spin2::compile(unit, host),
        Language::Basic => propfan_basic::compile(unit, host),
        Language::Basm => propfan_basm::compile(unit, host),
        Language::Spot => propfan_spot::compile(unit, host),
    }
}
