//! A running program's number, with the address that it was computed from.

use super::AreaId;
use crate::{BinaryOp, Op};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Origin {
    #[default]
    Number,
    Area(AreaId),
    /// The addresses of more than one area.
    Several,
    /// What the collector is told to scan, or has read there.
    Roots,
}

impl Origin {
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Number, only) | (only, Self::Number) => only,
            _ if self == other => self,
            _ => Self::Several,
        }
    }

    /// That of the results of a pure operation.
    pub fn of_result(op: Op, args: &[Datum]) -> Self {
        match (op, args) {
            (Op::Binary(op), _) if op.is_comparison() => Self::Number,
            (Op::Binary(BinaryOp::Sub), [a, b]) if a.origin == b.origin && a.origin != Self::Several => Self::Number,
            (Op::Select, [condition, a, b]) => if condition.number != 0 { a } else { b }.origin,
            _ => args.iter().fold(Self::Number, |origin, arg| origin.and(arg.origin)),
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Datum {
    pub number: i32,
    pub origin: Origin,
}

impl Datum {
    pub fn plus(self, offset: i32) -> Self {
        Self { number: self.number.wrapping_add(offset), ..self }
    }
}

impl From<i32> for Datum {
    fn from(number: i32) -> Self {
        Self { number, origin: Origin::Number }
    }
}
