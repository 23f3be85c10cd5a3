//! The operators that take longs for floats.
//!
//! As in the official compiler, constants are worked out by IEEE rules. The runtime has the interpreter's, which differ
//! in ties and at the ends of the range; a constant result that is not finite is left to it.

use propfan_ir::BinaryOp::{self, And, Eq, GeSigned, GtSigned, LeSigned, LtSigned, Ne, Or, Xor};
use propfan_ir::{UnaryOp, Value};
use propfan_spin_core::lower::Lowering;
use propfan_spin_core::operators::Own;

pub const RUNTIME: &str = "spin2/float";

fn real(bits: i32) -> f64 {
    f32::from_bits(bits as u32).into()
}

fn finite(number: f64) -> Option<i32> {
    Some(number as f32).filter(|single| single.is_finite()).map(|single| single.to_bits() as i32)
}

fn basic(lowering: &mut Lowering, routine: &str, arguments: &[Value]) -> Value {
    lowering.call_runtime(RUNTIME, routine, arguments)[0]
}

fn transcendental(lowering: &mut Lowering, routine: &str, arguments: &[Value]) -> Value {
    let result = lowering.call_runtime("float_math", routine, arguments)[0];
    basic(lowering, "finite", &[result])
}

macro_rules! function {
    ($name:literal, $method:ident, $routine:literal) => {
        Own { name: $name, evaluate: |[x]| finite(real(x).$method()), lower: |l, x| transcendental(l, $routine, &x) }
    };
}

pub static UNARY: [Own<1>; 9] = [
    Own { name: "-.", evaluate: |[x]| Some(x ^ i32::MIN), lower: |l, [x]| l.builder.binary_int(Xor, x, i32::MIN) },
    Own { name: "fabs", evaluate: |[x]| Some(x & i32::MAX), lower: |l, [x]| l.builder.binary_int(And, x, i32::MAX) },
    Own { name: "fsqrt", evaluate: |[x]| finite(real(x).sqrt()), lower: |l, x| basic(l, "root", &x) },
    function!("log2", log2, "binary_log"),
    function!("log10", log10, "decimal_log"),
    function!("log", ln, "natural_log"),
    function!("exp2", exp2, "binary_exp"),
    function!("exp", exp, "natural_exp"),
    Own {
        name: "exp10",
        evaluate: |[x]| finite(10f64.powf(real(x))),
        lower: |l, x| transcendental(l, "decimal_exp", &x),
    },
];

pub static NEGATE: &Own<1> = &UNARY[0];

pub static ADD: Own<2> =
    Own { name: "+.", evaluate: |[x, y]| finite(real(x) + real(y)), lower: |l, both| basic(l, "sum", &both) };

pub static SUBTRACT: Own<2> = Own {
    name: "-.",
    evaluate: |[x, y]| finite(real(x) - real(y)),
    lower: |l, [x, y]| {
        let negated = (NEGATE.lower)(l, [y]);
        basic(l, "sum", &[x, negated])
    },
};

pub static MULTIPLY: Own<2> =
    Own { name: "*.", evaluate: |[x, y]| finite(real(x) * real(y)), lower: |l, both| basic(l, "product", &both) };

pub static DIVIDE: Own<2> =
    Own { name: "/.", evaluate: |[x, y]| finite(real(x) / real(y)), lower: |l, both| basic(l, "quotient", &both) };

pub static POWER: Own<2> = Own {
    name: "pow",
    evaluate: |[x, y]| finite(real(x).powf(real(y))),
    lower: |l, both| transcendental(l, "power", &both),
};

macro_rules! comparison {
    ($name:literal, $op:ident) => {
        Own {
            name: $name,
            evaluate: |[x, y]| real(x).partial_cmp(&real(y)).map(|order| $op.evaluate(order as i32, 0)),
            lower: |l, both| compare(l, $op, both),
        }
    };
}

pub static COMPARISONS: [Own<2>; 6] = [
    comparison!("<.", LtSigned),
    comparison!("<=.", LeSigned),
    comparison!(">.", GtSigned),
    comparison!(">=.", GeSigned),
    comparison!("==.", Eq),
    comparison!("<>.", Ne),
];

/// Every comparison with a NaN is false, even `<>.`.
fn compare(lowering: &mut Lowering, op: BinaryOp, operands: [Value; 2]) -> Value {
    let [x, y] = operands.map(|operand| basic(lowering, "rank", &[operand]));
    let [x_is_nan, y_is_nan] = operands.map(|operand| basic(lowering, "is_nan", &[operand]));
    let builder = &mut lowering.builder;
    let (holds, has_nan) = (builder.binary(op, x, y), builder.binary(Or, x_is_nan, y_is_nan));
    let ordered = builder.unary(UnaryOp::Not, has_nan);
    builder.binary(And, holds, ordered)
}

/// In a method the conversions are always the interpreter's, so only those that lose nothing are folded.
pub static FLOAT: Own<1> = Own {
    name: "float",
    evaluate: |[x]| finite(x.into()).filter(|&bits| real(bits) == f64::from(x)),
    lower: |l, x| basic(l, "from_integer", &x),
};

pub static ROUND: Own<1> =
    Own { name: "round", evaluate: |[x]| Some(whole(real(x).round())), lower: |l, [x]| to_integer(l, x, 1) };

pub static TRUNC: Own<1> =
    Own { name: "trunc", evaluate: |[x]| Some(whole(real(x).trunc())), lower: |l, [x]| to_integer(l, x, 0) };

fn whole(number: f64) -> i32 {
    if number.abs() <= i32::MAX.into() { number as i32 } else { 0 }
}

fn to_integer(lowering: &mut Lowering, x: Value, half: i32) -> Value {
    let half = lowering.builder.int(half);
    basic(lowering, "to_integer", &[x, half])
}

/// Whether a constant expression of floats may hold the operator of this name.
pub fn takes_floats(name: &str) -> bool {
    name.ends_with('.') && name != ".." || name == POWER.name || UNARY.iter().any(|operator| operator.name == name)
}
