//! Constant arithmetic as the official compiler does it. An expression is all integers or all floats.

use propfan_ir::BinaryOp;
use propfan_spin_core::operators::Number::{self, Float, Integer};
use propfan_spin_core::operators::{Binary, Conversion, Unary};

type Folded = Result<Number, &'static str>;

const INTEGERS_ONLY: &str = "this operator does not work on floating-point numbers";

pub fn unary(operator: Unary, x: Number) -> Folded {
    match (operator, x) {
        (Unary::Sqrt, Integer(..0)) => Ok(Integer(0)),
        (_, Integer(x)) => operator.evaluate(x).map(Integer).ok_or("this operator does not work on constants"),
        (Unary::Negate, Float(x)) => Ok(Float(-x)),
        (Unary::Abs, Float(x)) => Ok(Float(x.abs())),
        (Unary::Sqrt, Float(x)) if x < 0.0 => Err("a negative number has no square root"),
        (Unary::Sqrt, Float(x)) => Ok(Float(x.sqrt())),
        (Unary::Not, Float(x)) => Ok(truth(x.to_bits() == 0)),
        (_, Float(_)) => Err(INTEGERS_ONLY),
    }
}

pub fn binary(operator: Binary, x: Number, y: Number) -> Folded {
    match (x, y) {
        (Integer(x), Integer(y)) => integers(operator, x, y).map(Integer).ok_or("division by zero in a constant"),
        (Float(x), Float(y)) => floats(operator, x, y),
        _ => Err("a constant cannot mix integers and floating-point numbers; convert with `float`, `round` or `trunc`"),
    }
}

/// Two operators differ from what they give at run time.
fn integers(operator: Binary, x: i32, y: i32) -> Option<i32> {
    match operator {
        Binary::Direct(BinaryOp::MulHighSigned) => Some(BinaryOp::MulHighUnsigned.evaluate(x, y)),
        Binary::ReverseLow if y == 0 => Some(0),
        _ => operator.evaluate(x, y),
    }
}

fn floats(operator: Binary, x: f32, y: f32) -> Folded {
    use BinaryOp::*;
    let result = match operator {
        Binary::Direct(Add) => x + y,
        Binary::Direct(Sub) => x - y,
        Binary::Direct(Mul) => x * y,
        Binary::Divide(DivSigned) => x / y,
        Binary::Direct(MaxSigned) => x.max(y),
        Binary::Direct(MinSigned) => x.min(y),
        Binary::Direct(op @ (LtSigned | GtSigned | LeSigned | GeSigned | Eq | Ne)) => {
            return Ok(truth(op.evaluate(i32::from(x > y), i32::from(x < y)) != 0));
        }
        Binary::And | Binary::Or => {
            return Ok(truth(operator.evaluate(x.to_bits() as i32, y.to_bits() as i32) != Some(0)));
        }
        _ => return Err(INTEGERS_ONLY),
    };
    Ok(Float(result))
}

fn truth(holds: bool) -> Number {
    Float(holds.into())
}

pub fn conversion(conversion: Conversion, x: Number) -> Folded {
    let whole = match (conversion, x) {
        (Conversion::Float, Integer(x)) => return Ok(Float(x as f32)),
        (Conversion::Float, Float(_)) => return Err("`float` needs an integer"),
        (_, Integer(_)) => return Err("`round` and `trunc` need a floating-point number"),
        // Even for a negative number.
        (Conversion::Round, Float(x)) => (x + 0.5).trunc(),
        (Conversion::Trunc, Float(x)) => x.trunc(),
    };
    // What does not fit comes out as NEGX.
    Ok(Integer(if whole < 2f32.powi(31) { whole as i32 } else { i32::MIN }))
}
