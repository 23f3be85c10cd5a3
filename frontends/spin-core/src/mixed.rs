//! Constant arithmetic on floats as flexspin does it. Each function leaves the rest to the `official` one.

use propfan_frontend::Conventions;

use crate::operators::Number::{self, Float, Integer};
use crate::operators::{Binary, Conversion};

type Folded = Result<Number, &'static str>;

/// An integer beside a float becomes a float, and a comparison gives an integer.
pub fn binary(
    conventions: &Conventions,
    operator: Binary,
    x: Number,
    y: Number,
    official: fn(Binary, Number, Number) -> Folded,
) -> Folded {
    let (x, y) = match (x, y) {
        _ if !conventions.constants_mix_floats => return official(operator, x, y),
        (Integer(_), Integer(_)) => return official(operator, x, y),
        (Integer(x), Float(y)) => (x as f32, y),
        (Float(x), Integer(y)) => (x, y as f32),
        (Float(x), Float(y)) => (x, y),
    };
    match operator {
        Binary::Direct(op) if op.is_comparison() => Ok(Integer(op.evaluate(i32::from(x > y), i32::from(x < y)))),
        _ => official(operator, Float(x), Float(y)),
    }
}

/// Halves round away from zero.
pub fn conversion(
    conventions: &Conventions,
    conversion: Conversion,
    x: Number,
    official: fn(Conversion, Number) -> Folded,
) -> Folded {
    match (conversion, x) {
        (Conversion::Round, Float(x)) if conventions.constants_mix_floats => Ok(Integer(x.round() as i64 as i32)),
        _ => official(conversion, x),
    }
}
