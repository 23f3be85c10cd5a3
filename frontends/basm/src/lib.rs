//! BASM, the assembly language of the "tape device": an 8-bit machine with four separate address spaces.

mod flow;
mod instruction;
mod lexer;
mod lower;
mod machine;
mod program;
mod sections;

use propfan_frontend::{Host, Object, Reported, Unit};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unused_imports)]
    grammar
);

pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    let errors = host.error_count();
    let sections = sections::read(&unit.source, host);
    let program = program::resolve(&sections, &unit.source, host);
    if host.error_count() > errors {
        return Err(Reported);
    }
    lower::lower(&program, unit, host)
}
