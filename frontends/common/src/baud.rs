//! The rate of the serial line on the boot pins. The console and DEBUG share the line, and so the rate.

use propfan_ir::Chip;

use crate::{Conventions, Object, Options};

/// Ends the name of each global that holds the settings of DEBUG statements.
pub const DEBUG_SUFFIX: &str = ".debug";
const P1_BAUD: u32 = 115_200;

fn constant(top: Option<&Object>, name: &str) -> Option<u32> {
    top?.constants.get(name)?.bits().map(i32::cast_unsigned)
}

fn defined(options: &Options) -> Option<u32> {
    options.number_defined("_BAUD")
}

/// The pin on which a P2 sends DEBUG output.
pub fn debug_pin(top: Option<&Object>) -> u32 {
    constant(top, "debug_pin_tx").or(constant(top, "debug_pin")).unwrap_or(62) & 63
}

/// What the top object asks for, if DEBUG statements are compiled.
fn asked(top: Option<&Object>, options: &Options) -> Option<u32> {
    constant(top, "debug_baud").or(constant(top, "download_baud")).filter(|&baud| options.debug && baud != 0)
}

pub fn of_debug(top: Option<&Object>, options: &Options) -> u32 {
    let usual = if options.chip == Chip::P1 { P1_BAUD } else { Conventions::of(options).p2_debug_baud };
    asked(top, options).or(defined(options)).unwrap_or(usual)
}

pub fn of_console(top: &Object, options: &Options, has_debug: bool) -> u32 {
    let shares_pin = options.chip == Chip::P1 || debug_pin(Some(top)) == 62;
    if shares_pin && (has_debug || asked(Some(top), options).is_some()) {
        return of_debug(Some(top), options);
    }
    let usual = if options.chip == Chip::P1 { P1_BAUD } else { Conventions::of(options).p2_console_baud };
    defined(options).unwrap_or(usual)
}
