//! The operators of all dialects. Spelling, precedence and anything that the IR has no single operation for are the
//! dialect's business.

use propfan_ir::{BinaryOp, UnaryOp, Value, Width};

use crate::lower::Lowering;

/// An operator on `N` operands that only one dialect has.
#[derive(Debug)]
pub struct Own<const N: usize> {
    /// Tells it from the dialect's others.
    pub name: &'static str,
    /// `None` leaves it to run time.
    pub evaluate: fn([i32; N]) -> Option<i32>,
    pub lower: fn(&mut Lowering, [Value; N]) -> Value,
}

impl<const N: usize> PartialEq for Own<N> {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl<const N: usize> Eq for Own<N> {}

/// The value of a constant expression.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(i32),
    Float(f32),
}

impl Number {
    pub fn bits(self) -> i32 {
        match self {
            Self::Integer(number) => number,
            Self::Float(number) => number.to_bits() as i32,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    BitNot,
    Abs,
    Sqrt,
    /// Spin's `>|`, from 0 to 32.
    BitLength,
    /// `1 << x`
    Decode,
    Not,
    Own(&'static Own<1>),
}

impl Unary {
    /// The IR operation that does the same to integers.
    pub fn direct(self) -> Option<UnaryOp> {
        Some(match self {
            Self::Negate => UnaryOp::Neg,
            Self::BitNot => UnaryOp::Not,
            Self::Abs => UnaryOp::Abs,
            Self::Sqrt => UnaryOp::Sqrt,
            Self::BitLength => UnaryOp::BitLength,
            _ => return None,
        })
    }

    /// What it gives at run time, where all dialects agree.
    pub fn evaluate(self, x: i32) -> Option<i32> {
        match self {
            Self::Decode => Some(BinaryOp::Shl.evaluate(1, x)),
            Self::Not => Some(truth(x == 0)),
            Self::Own(own) => (own.evaluate)([x]),
            _ => self.direct().map(|op| op.evaluate(x)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    /// One IR operation, with nothing to add.
    Direct(BinaryOp),
    /// One of the IR's four divisions; the dialect says what a divisor of zero gives.
    Divide(BinaryOp),
    /// Spin's `><`: the low `y` bits, reversed.
    ReverseLow,
    /// From bit `y`.
    ZeroExtend,
    SignExtend,
    /// `<=>`
    Compare,
    /// Evaluates both sides, as the next does.
    And,
    Or,
    /// Evaluates the right side only if it matters, as the next does.
    AndThen,
    OrElse,
    Own(&'static Own<2>),
}

impl Binary {
    /// What it gives at run time, where all dialects agree.
    pub fn evaluate(self, x: i32, y: i32) -> Option<i32> {
        Some(match self {
            Self::Direct(op) => op.evaluate(x, y),
            Self::Divide(op) if y != 0 => op.evaluate(x, y),
            Self::Divide(_) => return None,
            Self::ReverseLow => BinaryOp::Shr.evaluate(x.reverse_bits(), y.wrapping_neg()),
            Self::ZeroExtend => BinaryOp::Shr.evaluate(BinaryOp::Shl.evaluate(x, !y), !y),
            Self::SignExtend => BinaryOp::Sar.evaluate(BinaryOp::Shl.evaluate(x, !y), !y),
            Self::Compare => x.cmp(&y) as i32,
            Self::And | Self::AndThen => truth(x != 0 && y != 0),
            Self::Or | Self::OrElse => truth(x != 0 || y != 0),
            Self::Own(own) => return (own.evaluate)([x, y]),
        })
    }
}

fn truth(holds: bool) -> i32 {
    -i32::from(holds)
}

/// An operator that changes a variable and needs no second operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modifier {
    /// `++x` and `--x`, with 1 or -1.
    StepBefore(i32),
    /// `x++` and `x--`
    StepAfter(i32),
    /// `x~` and `x~~`, with 0 or -1.
    SetAfter(i32),
    /// `~x` and `~~x`
    SignExtend(Width),
    /// `?x`
    RandomForward,
    /// `x?`
    RandomReverse,
    /// A unary operator as a statement, such as `-x`.
    Apply(Unary),
    /// `x!` and `x!!`
    ApplyAfter(Unary),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    Float,
    Round,
    Trunc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LookupKind {
    /// LOOKDOWN: from a value to its index.
    pub down: bool,
    /// The index of the first item, 0 or 1.
    pub base: i32,
}
