//! What the interpreter's operators compute.

use propfan_isa::bytecode::Math;

/// A unary operator ignores `left`.
pub fn compute(math: Math, left: u32, right: u32) -> u32 {
    let (x, y) = (left as i32, right as i32);
    let truth = |holds: bool| -i32::from(holds);
    let result = match math {
        Math::RotateRight => x.rotate_right(right),
        Math::RotateLeft => x.rotate_left(right),
        Math::ShiftRight => left.wrapping_shr(right) as i32,
        Math::ShiftLeft => x.wrapping_shl(right),
        Math::ShiftArithmetic => x.wrapping_shr(right),
        Math::Reverse => left.reverse_bits().wrapping_shr(right.wrapping_neg()) as i32,
        Math::AtLeast => x.max(y),
        Math::AtMost => x.min(y),
        Math::BitAnd => x & y,
        Math::BitOr => x | y,
        Math::BitXor => x ^ y,
        Math::Add => x.wrapping_add(y),
        Math::Subtract => x.wrapping_sub(y),
        Math::Multiply => x.wrapping_mul(y),
        Math::MultiplyHigh => ((i64::from(x) * i64::from(y)) >> 32) as i32,
        Math::Divide | Math::Remainder if y == 0 => 0,
        Math::Divide => x.wrapping_div(y),
        Math::Remainder => x.wrapping_rem(y),
        Math::And => truth(x != 0 && y != 0),
        Math::Or => truth(x != 0 || y != 0),
        Math::Less => truth(x < y),
        Math::Greater => truth(x > y),
        Math::Differs => truth(x != y),
        Math::Equal => truth(x == y),
        Math::LessOrEqual => truth(x <= y),
        Math::GreaterOrEqual => truth(x >= y),
        Math::Negate => y.wrapping_neg(),
        Math::BitNot => !y,
        Math::Absolute => y.wrapping_abs(),
        Math::Encode => 32 - y.leading_zeros() as i32,
        Math::Decode => 1i32.wrapping_shl(right),
        Math::SquareRoot => right.isqrt() as i32,
        Math::Not => truth(y == 0),
    };
    result as u32
}

/// Whether `value` is between the ends of a range that may run either way.
pub fn is_within(value: u32, first: u32, last: u32) -> bool {
    let (first, last) = (first as i32, last as i32);
    (first.min(last)..=first.max(last)).contains(&(value as i32))
}

/// `from`, moved `by` in the direction from `first` to `last`.
pub fn advance(from: u32, by: u32, first: u32, last: u32) -> u32 {
    if (last as i32) < first as i32 { from.wrapping_sub(by) } else { from.wrapping_add(by) }
}

/// 32 steps of the linear-feedback shift register behind `?x`, or 32 steps back for `x?`.
pub fn random(seed: u32, forward: bool) -> u32 {
    const TAPS: u32 = 0b10111;
    (0..32).fold(seed.max(1), |bits, _| match forward {
        true => bits >> 1 | (bits & TAPS).count_ones() << 31,
        false => bits << 1 | (bits & TAPS.rotate_right(1)).count_ones() & 1,
    })
}
