//! Comparisons of numbers, addresses and strings.

use std::cmp::Ordering;

use propfan_frontend::Span;
use propfan_ir::{BinaryOp, UnaryOp};

use super::arithmetic::{are_strings, common_integer, mismatch};
use super::library::STRINGS;
use super::{Checked, Checker};
use crate::code::{Code, Piece};
use crate::symbols::Value;
use crate::syntax::ast::Comparison;
use crate::types::Type;

impl Comparison {
    fn operation(self, signed: bool) -> BinaryOp {
        use BinaryOp::*;
        let (if_signed, if_unsigned) = match self {
            Self::Equal => (Eq, Eq),
            Self::NotEqual => (Ne, Ne),
            Self::Less => (LtSigned, LtUnsigned),
            Self::LessEqual => (LeSigned, LeUnsigned),
            Self::Greater => (GtSigned, GtUnsigned),
            Self::GreaterEqual => (GeSigned, GeUnsigned),
        };
        if signed { if_signed } else { if_unsigned }
    }

    /// Applies the comparison to a number that is negative, zero or positive as the left operand is less, equal or more.
    fn of_order(self, order: Code) -> Code {
        order.binary(self.operation(true), 0)
    }

    fn of_known(self, order: Ordering) -> Code {
        self.of_order(Code::Int(order as i32))
    }
}

impl Checker<'_> {
    /// Gives -1 or 0.
    pub(super) fn compare(&mut self, how: Comparison, left: Value, right: Value, span: Span) -> Checked<Code> {
        let (a, b) = (&left.ty, &right.ty);
        let is_nil = |value: &Value| value.code.as_int() == Some(0) && value.ty.is_number();
        let is_address = |value: &Value| value.ty.is_address() || value.ty == Type::Any || is_nil(value);
        let is_numeric_address =
            |value: &Value| matches!(value.ty, Type::Pointer { .. } | Type::Integer { bytes: 4, .. });
        if are_strings(a, b) && !is_nil(&left) && !is_nil(&right) {
            self.compare_strings(how, left.code, right.code)
        } else if a.is_number() && b.is_number() {
            self.compare_numbers(how, left, right, span)
        } else if (is_address(&left) && is_address(&right)) || (is_numeric_address(&left) && is_numeric_address(&right))
        {
            Ok(left.code.binary(how.operation(false), right.code))
        } else {
            Err(mismatch(a, b, span))
        }
    }

    fn compare_numbers(&mut self, how: Comparison, left: Value, right: Value, span: Span) -> Checked<Code> {
        let is_real = left.ty == Type::Single || right.ty == Type::Single;
        let ty = if is_real { Type::Single } else { common_integer(&left, &right) };
        let is_ordering = !matches!(how, Comparison::Equal | Comparison::NotEqual);
        if let (Some(a), Some(b), true) = (left.whole_number(), right.whole_number(), is_ordering || ty.is_wide()) {
            return Ok(how.of_known(a.cmp(&b)));
        }
        if ty == Type::INTEGER && is_ordering && (left.is_unsigned() || right.is_unsigned()) {
            return Ok(self.compare_mixed_signs(how, left, right));
        }
        let (left, right) = (self.convert(left, &ty, span)?, self.convert(right, &ty, span)?);
        if is_real && !self.dialect.fixed_real {
            self.compare_reals(how, left, right)
        } else if ty.is_wide() {
            let name = if ty.scalar().signed { "order_signed" } else { "order_unsigned" };
            Ok(how.of_order(self.compute("basic/wide", name, [left, right])?))
        } else {
            Ok(left.binary(how.operation(ty.scalar().signed), right))
        }
    }

    /// A negative integer is less than any unsigned one.
    fn compare_mixed_signs(&mut self, how: Comparison, left: Value, right: Value) -> Code {
        let (mut setup, left_is_signed) = (Vec::new(), !left.is_unsigned());
        let (a, b) = (self.hold(left.code, &mut setup), self.hold(right.code, &mut setup));
        let (signed, if_negative) =
            if left_is_signed { (a.clone(), Ordering::Less) } else { (b.clone(), Ordering::Greater) };
        signed
            .binary(BinaryOp::LtSigned, 0)
            .choose(how.of_known(if_negative), a.binary(how.operation(false), b))
            .after(setup)
    }

    fn compare_reals(&mut self, how: Comparison, mut left: Code, mut right: Code) -> Checked<Code> {
        if let Some(order) = self.real_number(&left).zip(self.real_number(&right)).and_then(|(a, b)| a.partial_cmp(&b))
        {
            return Ok(how.of_known(order));
        }
        let mut setup = Vec::new();
        if matches!(how, Comparison::Greater | Comparison::GreaterEqual) {
            (left, right) = (right, self.hold(left, &mut setup));
        }
        let name = match how {
            Comparison::Equal | Comparison::NotEqual => "eq",
            Comparison::Less | Comparison::Greater => "lt",
            Comparison::LessEqual | Comparison::GreaterEqual => "le",
        };
        let holds = self.compute("float", name, [left, right])?.after(setup).binary(BinaryOp::Ne, 0);
        Ok(if how == Comparison::NotEqual { holds.unary(UnaryOp::Not) } else { holds })
    }

    /// A slice on the left is compared where it lies.
    fn compare_strings(&mut self, how: Comparison, left: Code, right: Code) -> Checked<Code> {
        let order = match self.slice(&left)? {
            Some(Piece::Span(span)) => self.compute(STRINGS, "order_of_span", [span, right])?,
            _ => self.compute(STRINGS, "order", [left, right])?,
        };
        Ok(how.of_order(order))
    }
}
