//! What flexspin lets Spin borrow from Spin2. A program may declare any of these names for itself.

use propfan_frontend::p2_symbols;
use propfan_ir::Chip;
use propfan_spin_core::Predefined;
use propfan_spin_core::operators::Number;

use crate::builtins;
pub use crate::fold::{as_conversion, as_operator};
pub use crate::operators::{EITHER, FRACTION, REVERSE};
pub use crate::range_loop::{NegativeStep, lower_with_variable};

/// On the P2, Spin2's built-in methods and constants; on either chip, those methods with `_` in front.
pub fn predefined(name: &str, chip: Chip) -> Option<Predefined> {
    let constant = || p2_symbols::constants().find(|&(other, _)| other == name).map(|(_, it)| Number::Integer(it));
    match chip {
        Chip::P1 => underscored(name),
        Chip::P2 => underscored(name).or_else(|| builtin(name)).or_else(|| constant().map(Predefined::Constant)),
    }
}

/// The methods that flexspin has in every language and on both chips. Structures need them.
pub fn on_blocks(name: &str) -> Option<Predefined> {
    builtin(name).filter(|_| name.ends_with("swap") || name.ends_with("comp"))
}

pub(crate) fn underscored(name: &str) -> Option<Predefined> {
    builtin(name.strip_prefix('_')?)
}

fn builtin(name: &str) -> Option<Predefined> {
    builtins::official().find(|builtin| builtin.name == name).map(Predefined::Builtin)
}
