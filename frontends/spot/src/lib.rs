//! SPOT, a teaching assembly language whose cards hold numbers or strings.

mod instruction;
mod lower;
mod syntax;
mod values;

use propfan_frontend::{Host, Object, Reported, Unit};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unused_imports)]
    grammar
);

pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    let errors = host.error_count();
    let lines = syntax::parse(&unit.source, host);
    let program = instruction::check(&lines, host);
    if host.error_count() > errors {
        return Err(Reported);
    }
    lower::lower(&program, unit, host)
}
