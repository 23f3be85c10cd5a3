//! Constant arithmetic as the official compiler does it. An expression is all integers or all floats, and among floats
//! the ordinary operators are floating-point ones.

use propfan_ir::BinaryOp;
use propfan_spin_core::operators::Number::{self, Float, Integer};
use propfan_spin_core::operators::{Binary, Conversion, Unary};

use crate::floats;

type Folded = Result<Number, &'static str>;

const INTEGERS_ONLY: &str = "this operator does not work on floating-point numbers";
const NO_VALUE: &str = "this has no value: it divides by zero, or its result is out of range";

fn from_bits(bits: Option<i32>) -> Folded {
    bits.map(|bits| Float(f32::from_bits(bits as u32))).ok_or(NO_VALUE)
}

/// The operator that converts at run time too.
pub fn as_operator(conversion: Conversion) -> Unary {
    Unary::Own(match conversion {
        Conversion::Float => &floats::FLOAT,
        Conversion::Round => &floats::ROUND,
        Conversion::Trunc => &floats::TRUNC,
    })
}

pub fn as_conversion(operator: Unary) -> Option<Conversion> {
    [Conversion::Float, Conversion::Round, Conversion::Trunc].into_iter().find(|&it| as_operator(it) == operator)
}

pub fn unary(operator: Unary, x: Number) -> Folded {
    match (operator, x) {
        (_, Integer(x)) => operator.evaluate(x).map(Integer).ok_or(NO_VALUE),
        (Unary::Negate, Float(x)) => Ok(Float(-x)),
        (Unary::Abs, Float(x)) => Ok(Float(x.abs())),
        (Unary::Own(own), _) if floats::takes_floats(own.name) => from_bits(operator.evaluate(x.bits())),
        _ => Err(INTEGERS_ONLY),
    }
}

pub fn binary(operator: Binary, x: Number, y: Number) -> Folded {
    match (x, y) {
        (Integer(x), Integer(y)) => operator.evaluate(x, y).map(Integer).ok_or(NO_VALUE),
        (Float(x), Float(y)) => on_floats(operator, x, y),
        _ => Err("a constant cannot mix integers and floating-point numbers; convert with `float`, `round` or `trunc`"),
    }
}

fn on_floats(operator: Binary, x: f32, y: f32) -> Folded {
    use BinaryOp::*;
    let order = i32::from(x > y) - i32::from(x < y);
    let own = match operator {
        Binary::Direct(Add) => &floats::ADD,
        Binary::Direct(Sub) => &floats::SUBTRACT,
        Binary::Direct(Mul) => &floats::MULTIPLY,
        Binary::Divide(DivSigned) => &floats::DIVIDE,
        Binary::Own(own) if floats::takes_floats(own.name) => own,
        Binary::Direct(MaxSigned) => return Ok(Float(x.max(y))),
        Binary::Direct(MinSigned) => return Ok(Float(x.min(y))),
        Binary::Direct(op @ (LtSigned | GtSigned | LeSigned | GeSigned | Eq | Ne)) => {
            return Ok(Float((op.evaluate(order, 0) != 0).into()));
        }
        Binary::Compare => return Ok(Float(order as f32)),
        _ => return Err(INTEGERS_ONLY),
    };
    from_bits((own.evaluate)([x, y].map(|operand| operand.to_bits() as i32)))
}

pub fn conversion(conversion: Conversion, x: Number) -> Folded {
    let whole = match (conversion, x) {
        // The official compiler takes the integer for unsigned here; the manual does not.
        (Conversion::Float, Integer(x)) => return Ok(Float(x as f32)),
        (Conversion::Float, Float(_)) => return Err("`float` needs an integer"),
        (_, Integer(_)) => return Err("`round` and `trunc` need a floating-point number"),
        (Conversion::Round, Float(x)) => (f64::from(x) + 0.5).floor(),
        (Conversion::Trunc, Float(x)) => f64::from(x).trunc(),
    };
    Ok(Integer(whole as i128 as i32))
}
