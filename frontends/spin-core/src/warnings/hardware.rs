//! Constant ranges of pins that do not lie within one port, and so wrap round to other pins than were meant.

use propfan_frontend::Diagnostic;

use crate::Rules;
use crate::operators::Binary;
use crate::tree::{Base, Expr, ExprKind, Place};

/// Spin2's methods whose first argument is a field of pins, apart from those that start with `pin`.
const SMART_PIN_METHODS: [&str; 4] = ["wrpin", "wxpin", "wypin", "akpin"];

/// `pinhigh(30 addpins 3)` or `pinhigh(33..30)`
pub fn pin_field_across_ports(expr: &Expr) -> Option<Diagnostic> {
    let ExprKind::Builtin { builtin, arguments } = &expr.kind else { return None };
    let takes_pins = builtin.name.starts_with("pin") || SMART_PIN_METHODS.contains(&builtin.name);
    let pins = arguments.first().filter(|_| takes_pins)?;
    // A negative number usually stands for no pin, under a test for that.
    let field = pins.constant.filter(|&field| field >= 0)?;
    let (first, last) = match &pins.kind {
        ExprKind::Binary(Binary::Own(range), top, bottom) if range.name == ".." => (bottom.constant?, top.constant?),
        _ => (field & 63, (field & 63) + (field >> 6 & 31)),
    };
    (first >> 5 != last >> 5).then(|| {
        let message = format!("pins {first} to {last} are not all in one port, so the range wraps round");
        Diagnostic::warning(pins.span, message).with_hint("pins 0 to 31 are one port, and 32 to 63 the other")
    })
}

/// `outa[33..30]`
pub fn pin_range_past_port(place: &Place, rules: &Rules) -> Option<Diagnostic> {
    let bits = place.bits.as_ref().filter(|_| matches!(place.base, Base::Register(_)) && !rules.bit_fields_wrap)?;
    let (first, last) = (bits.first.constant?, bits.last.as_ref()?.constant?);
    (first.min(last) >= 0 && first >> 5 != last >> 5).then(|| {
        let message = format!("a port has 32 pins, so this range means {}..{}", first & 31, last & 31);
        Diagnostic::warning(place.span, message)
    })
}
