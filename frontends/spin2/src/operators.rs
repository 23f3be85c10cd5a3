//! The integer operators that only Spin2 has.

use propfan_ir::BinaryOp::{And, Mul, MulHighSigned, Or, Shl, Shr, Sub, Xor};
use propfan_ir::{Chip, Hardware, Op, UnaryOp, Value};
use propfan_spin_core::lower::Lowering;
use propfan_spin_core::operators::Own;

/// The bits after the point in a result of QLOG.
const LOGARITHM_UNIT: f64 = (1 << 27) as f64;

pub static UNARY: [Own<1>; 5] = [
    Own {
        name: "encod",
        evaluate: |[x]| Some((x as u32 | 1).ilog2() as i32),
        lower: |l, [x]| {
            let not_zero = l.builder.binary_int(Or, x, 1);
            let length = l.builder.unary(UnaryOp::BitLength, not_zero);
            l.builder.binary_int(Sub, length, 1)
        },
    },
    Own {
        name: "bmask",
        evaluate: |[x]| Some(Shl.evaluate(2, x).wrapping_sub(1)),
        lower: |l, [x]| {
            let two = l.builder.int(2);
            let above = l.builder.binary(Shl, two, x);
            l.builder.binary_int(Sub, above, 1)
        },
    },
    Own {
        name: "ones",
        evaluate: |[x]| Some(x.count_ones() as i32),
        lower: |l, [x]| l.builder.unary(UnaryOp::CountOnes, x),
    },
    Own {
        name: "qlog",
        evaluate: |[x]| Some((f64::from(x as u32).log2() * LOGARITHM_UNIT + 0.5) as u64 as i32),
        lower: |l, x| cordic(l, Hardware::Logarithm, &x)[0],
    },
    Own {
        name: "qexp",
        evaluate: |[x]| Some(((f64::from(x as u32) / LOGARITHM_UNIT).exp2() + 0.25) as u32 as i32),
        lower: |l, x| cordic(l, Hardware::Exponential, &x)[0],
    },
];

/// An operation of the P2's CORDIC, which the P1 does in software.
pub fn cordic(lowering: &mut Lowering, operation: Hardware, arguments: &[Value]) -> propfan_ir::ValueList {
    let routine = match operation {
        _ if lowering.chip == Chip::P2 => return lowering.builder.hardware(operation, arguments),
        Hardware::Logarithm => "logarithm",
        Hardware::Exponential => "exponential",
        Hardware::Rotate => "rotate",
        _ => "vector",
    };
    lowering.call_runtime("spin2/cordic", routine, arguments)
}

pub static REVERSE: Own<2> = Own {
    name: "rev",
    evaluate: |[x, y]| Some(Shr.evaluate(x.reverse_bits(), !y)),
    lower: |l, [x, y]| {
        let (reversed, unused) = (l.builder.unary(UnaryOp::ReverseBits, x), l.builder.unary(UnaryOp::Not, y));
        let unused = l.builder.binary_int(And, unused, 31);
        l.builder.binary(Shr, reversed, unused)
    },
};

pub static SCALE_SIGNED: Own<2> = Own {
    name: "scas",
    evaluate: |[x, y]| Some(((i64::from(x) * i64::from(y)) >> 30) as i32),
    lower: |l, [x, y]| {
        let (high, low) = (l.builder.binary(MulHighSigned, x, y), l.builder.binary(Mul, x, y));
        let (high, low) = (l.builder.binary_int(Shl, high, 2), l.builder.binary_int(Shr, low, 30));
        l.builder.binary(Or, high, low)
    },
};

pub static FRACTION: Own<2> = Own {
    name: "frac",
    evaluate: |[x, y]| {
        u32::try_from((u64::from(x as u32) << 32).checked_div(u64::from(y as u32))?).ok().map(u32::cast_signed)
    },
    lower: |l, [x, y]| {
        let low = l.builder.int(0);
        l.builder.emit(Op::DivWide, &[x, low, y], 2)[0]
    },
};

pub static EITHER: Own<2> = Own {
    name: "^^",
    evaluate: |[x, y]| Some(-i32::from((x == 0) != (y == 0))),
    lower: |l, [x, y]| {
        let (x, y) = (l.truth(x), l.truth(y));
        l.builder.binary(Xor, x, y)
    },
};

pub static ADD_BITS: Own<2> =
    Own { name: "addbits", evaluate: |[x, y]| Some(x & 31 | (y & 31) << 5), lower: |l, [x, y]| field(l, x, y, 5) };

pub static ADD_PINS: Own<2> =
    Own { name: "addpins", evaluate: |[x, y]| Some(x & 63 | (y & 31) << 6), lower: |l, [x, y]| field(l, x, y, 6) };

/// `top..bottom` as the argument of a pin method.
pub static PIN_RANGE: Own<2> = Own {
    name: "..",
    evaluate: |[top, bottom]| (ADD_PINS.evaluate)([bottom, top.wrapping_sub(bottom)]),
    lower: |l, [top, bottom]| {
        let extra = l.builder.binary(Sub, top, bottom);
        field(l, bottom, extra, 6)
    },
};

fn field(lowering: &mut Lowering, first: Value, extra: Value, first_bits: i32) -> Value {
    let builder = &mut lowering.builder;
    let (first, extra) = (builder.binary_int(And, first, (1 << first_bits) - 1), builder.binary_int(And, extra, 31));
    let extra = builder.binary_int(Shl, extra, first_bits);
    builder.binary(Or, first, extra)
}
