//! BASIC: the dialect of the fastspin manual, and FlexBASIC.
//!
//! [`syntax`] makes a tree. [`check`] resolves its names and types and spells each routine out as [`code`], which has
//! neither, and [`lower`] turns that into IR. The step between is there because only the whole of a routine shows
//! which of its variables need an address, or must outlive the call.

mod check;
mod code;
mod lower;
mod symbols;
mod syntax;
mod types;

use propfan_frontend::encoding::Charset;
use propfan_frontend::{Conventions, Host, Object, Reported, Unit};
use propfan_ir::Chip;

/// The options that change what a file means. The runtime's meaning does not change with them.
#[derive(Clone, Copy)]
struct Dialect {
    chip: Chip,
    flexbasic: bool,
    fixed_real: bool,
    checks: bool,
    charset: Charset,
    clock_frequency_address: i32,
    clock_mode_address: i32,
    conventions: &'static Conventions,
}

impl Dialect {
    fn new(unit: &Unit, host: &dyn Host) -> Self {
        let options = host.options();
        Self {
            chip: options.chip,
            flexbasic: options.flexbasic || unit.is_runtime,
            fixed_real: options.fixed_real && !unit.is_runtime,
            checks: options.checks && !unit.is_runtime,
            charset: options.charset.unwrap_or(Charset::Utf8),
            clock_frequency_address: options.clock_frequency_address(),
            clock_mode_address: options.clock_mode_address(),
            conventions: host.conventions(),
        }
    }
}

/// Compiles one file: the program, a class, or a part of the runtime.
pub fn compile(unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    let dialect = Dialect::new(unit, host);
    match syntax::parse(&unit.source, dialect) {
        Ok(file) => check::file(unit, dialect, file, host),
        Err(errors) => {
            errors.into_iter().for_each(|error| host.report(error));
            Err(Reported)
        }
    }
}
