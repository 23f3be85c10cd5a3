//! The operators that make numbers, pointers and strings.
//!
//! Integers narrower than 32 bits widen first. An operation is unsigned if one operand is and the other cannot be
//! negative; otherwise it is signed, but a division or a shift follows its left operand.

use propfan_frontend::Span;
use propfan_ir::{BinaryOp, CheckKind, UnaryOp};

use super::conversions::SIGN;
use super::{Checked, Checker, fail};
use crate::code::{Code, Piece, Text};
use crate::symbols::Value;
use crate::syntax::ast::{Binary, Unary};
use crate::types::Type;

const WIDE: &str = "basic/wide";

impl Value {
    pub fn is_unsigned(&self) -> bool {
        matches!(self.ty, Type::Integer { bytes: 4 | 8, signed: false })
    }

    /// `any` is never converted, so it takes the sign of the other operand.
    pub fn may_be_negative(&self) -> bool {
        match self.whole_number() {
            Some(number) => number < 0,
            None => self.ty != Type::Any && self.ty.scalar().signed,
        }
    }
}

/// The type in which two integers meet.
pub fn common_integer(left: &Value, right: &Value) -> Type {
    let bytes = if left.ty.is_wide() || right.ty.is_wide() { 8 } else { 4 };
    let leads = |a: &Value, b: &Value| a.is_unsigned() && a.ty.size() == u32::from(bytes) && !b.may_be_negative();
    Type::Integer { bytes, signed: !leads(left, right) && !leads(right, left) }
}

impl Checker<'_> {
    pub(super) fn operate(&mut self, op: Binary, mut left: Value, mut right: Value, span: Span) -> Checked<Value> {
        use Binary::*;
        (left.ty, right.ty) = (left.ty.decayed(), right.ty.decayed());
        let (a, b) = (&left.ty, &right.ty);
        let is_offset = |ty: &Type| ty.is_number() && *ty != Type::Single;
        match op {
            Compare(comparison) => self.compare(comparison, left, right, span).map(|code| self.truth(code)),
            Add | And if are_strings(a, b) => self.concatenate(left.code, right.code),
            Add | And if self.dialect.conventions.integers_join_strings && is_string_and_integer(a, b) => {
                let (left, right) = (self.as_string(left)?, self.as_string(right)?);
                self.concatenate(left, right)
            }
            Add | Subtract if matches!(a, Type::Pointer { .. }) && is_offset(b) => {
                self.step_pointer(op, left, right, span)
            }
            Add if matches!(b, Type::Pointer { .. }) && is_offset(a) => {
                let mut setup = Vec::new();
                let count = self.hold_value(left, &mut setup);
                let Value { code, ty } = self.step_pointer(op, right, count, span)?;
                Ok(Value::new(code.after(setup), ty))
            }
            Subtract if let (Type::Pointer { target, .. }, true) = (a, a == b) => {
                let size = self.sized(target, span)?.max(1) as i32;
                Ok(Value::integer(left.code.binary(BinaryOp::Sub, right.code).binary(BinaryOp::DivSigned, size)))
            }
            _ if !a.is_number() || !b.is_number() => Err(mismatch(a, b, span)),
            Power => self.power(left, right, span),
            Add | Subtract | Multiply | Divide if *a == Type::Single || *b == Type::Single => {
                let (left, right) =
                    (self.convert(left, &Type::Single, span)?, self.convert(right, &Type::Single, span)?);
                Ok(Value::new(self.real_operation(op, left, right)?, Type::Single))
            }
            _ => {
                let (left, right) = (self.whole(left, span)?, self.whole(right, span)?);
                self.integer_operation(op, left, right, span)
            }
        }
    }

    /// Truncates a single.
    pub(super) fn whole(&mut self, value: Value, span: Span) -> Checked<Value> {
        if value.ty == Type::Single { self.convert(value, &Type::INTEGER, span).map(Value::integer) } else { Ok(value) }
    }

    fn step_pointer(&mut self, op: Binary, pointer: Value, count: Value, span: Span) -> Checked<Value> {
        let size = if let Type::Pointer { target, .. } = &pointer.ty { self.sized(target, span)? as i32 } else { 1 };
        let bytes = self.convert(count, &Type::INTEGER, span)?.binary(BinaryOp::Mul, size);
        Ok(Value::new(
            pointer.code.binary(if op == Binary::Add { BinaryOp::Add } else { BinaryOp::Sub }, bytes),
            pointer.ty,
        ))
    }

    fn integer_operation(&mut self, op: Binary, left: Value, right: Value, span: Span) -> Checked<Value> {
        use BinaryOp::*;
        let is_shift = matches!(op, Binary::ShiftLeft | Binary::ShiftRight);
        let mut ty = common_integer(&left, if is_shift { &left } else { &right });
        if matches!(op, Binary::Divide | Binary::Modulo) && left.is_unsigned() && left.ty.size() == ty.size() {
            ty = left.ty.clone();
        }
        let signed = |if_signed, if_unsigned| if ty.scalar().signed { if_signed } else { if_unsigned };
        let operation = match op {
            Binary::Add => Add,
            Binary::Subtract => Sub,
            Binary::Multiply => Mul,
            Binary::Divide => signed(DivSigned, DivUnsigned),
            Binary::Modulo => signed(RemSigned, RemUnsigned),
            Binary::ShiftLeft => Shl,
            Binary::ShiftRight => signed(Sar, Shr),
            Binary::And => And,
            Binary::Or => Or,
            _ => Xor,
        };
        let divides = matches!(op, Binary::Divide | Binary::Modulo);
        if divides && right.whole_number() == Some(0) {
            self.warn(span, "this divides by zero");
        }
        let left = self.convert(left, &ty, span)?;
        let right = self.convert(right, if is_shift { &Type::INTEGER } else { &ty }, span)?;
        if !ty.is_wide() {
            let right = if divides { self.checked(CheckKind::Division, right) } else { right };
            return Ok(Value::new(left.binary(operation, right), ty));
        }
        let known = left.as_wide().zip(right.as_wide().or(right.as_int().map(i64::from)));
        let code = match known.and_then(|(a, b)| fold_wide(operation, a, b)) {
            Some(number) => Code::wide(number),
            None => self.wide(operation, left, right)?,
        };
        Ok(Value::new(code, ty))
    }

    /// The runtime has a routine for each operation, named after it.
    pub(super) fn wide(&mut self, operation: BinaryOp, left: Code, right: Code) -> Checked<Code> {
        self.compute(WIDE, &format!("wide_{}", operation.name()), [left, right])
    }

    fn real_operation(&mut self, op: Binary, left: Code, right: Code) -> Checked<Code> {
        let (name, fold): (_, fn(f64, f64) -> f64) = match op {
            Binary::Add => ("sum", |a, b| a + b),
            Binary::Subtract => ("difference", |a, b| a - b),
            Binary::Multiply => ("product", |a, b| a * b),
            _ => ("quotient", |a, b| a / b),
        };
        match (self.real_number(&left), op, self.real_number(&right)) {
            (Some(a), _, Some(b)) if !fold(a, b).is_nan() => Ok(self.real(fold(a, b)).code),
            (_, Binary::Add, _) if self.dialect.fixed_real => Ok(left.plus(right)),
            (_, Binary::Subtract, _) if self.dialect.fixed_real => Ok(left.binary(BinaryOp::Sub, right)),
            _ if self.dialect.fixed_real => self.compute("basic/fixed", name, [left, right]),
            // The reciprocal of a power of two is exact, and multiplying is much quicker.
            (_, Binary::Divide, Some(b)) if b.to_bits() << 12 == 0 && (1.0 / b as f32).is_normal() => {
                self.compute("float", "product", [left, self.real(1.0 / b).code])
            }
            _ => self.compute("float", name, [left, right]),
        }
    }

    fn power(&mut self, base: Value, exponent: Value, span: Span) -> Checked<Value> {
        let base = self.convert(base, &Type::Single, span)?;
        if exponent.ty.widened() == Type::INTEGER && !(base.is_constant() && exponent.code.is_constant()) {
            let base = self.real_to_runtime(base)?;
            let power = self.compute("float_math", "power_int", [base, exponent.code])?;
            return Ok(Value::new(self.real_from_runtime(power)?, Type::Single));
        }
        let exponent = self.convert(exponent, &Type::Single, span)?;
        self.mathematics("power", |x| x[0].powf(x[1]), vec![base, exponent])
    }

    /// Calls a routine of `float_math`, unless the result can be had now.
    pub(super) fn mathematics(&mut self, name: &str, fold: fn(&[f64]) -> f64, arguments: Vec<Code>) -> Checked<Value> {
        let known: Option<Vec<f64>> = arguments.iter().map(|argument| self.real_number(argument)).collect();
        if let Some(number) = known.map(|numbers| fold(&numbers)).filter(|number| number.is_finite()) {
            return Ok(self.real(number));
        }
        let arguments =
            arguments.into_iter().map(|argument| self.real_to_runtime(argument)).collect::<Checked<Vec<_>>>()?;
        let result = self.compute("float_math", name, arguments)?;
        Ok(Value::new(self.real_from_runtime(result)?, Type::Single))
    }

    pub(super) fn unary(&mut self, op: Unary, operand: Value, span: Span) -> Checked<Value> {
        if !operand.ty.is_number() {
            return fail(span, format!("this needs a number, not a `{}`", operand.ty));
        }
        if operand.ty == Type::Single && op != Unary::Not {
            return Ok(Value::new(self.real_unary(op, operand.code)?, Type::Single));
        }
        let operand = self.whole(operand, span)?;
        let ty = common_integer(&operand, &operand);
        let code = match op {
            Unary::Negate if let Some(number) = operand.whole_number() => return Ok(negative_constant(-number, &ty)),
            Unary::Negate if ty.is_wide() => self.wide(BinaryOp::Sub, Code::wide(0), operand.code)?,
            Unary::Negate => operand.code.unary(UnaryOp::Neg),
            Unary::Not if ty.is_wide() => {
                return self.integer_operation(Binary::Xor, operand, Value::new(Code::wide(-1), ty), span);
            }
            Unary::Not => operand.code.unary(UnaryOp::Not),
            Unary::Abs if operand.is_unsigned() => operand.code,
            Unary::Abs if ty.is_wide() => self.compute(WIDE, "magnitude", [operand.code])?,
            Unary::Abs => operand.code.unary(UnaryOp::Abs),
            Unary::Sqrt if ty.is_wide() => self.compute(WIDE, "root", [operand.code])?,
            Unary::Sqrt if operand.is_unsigned() => operand.code.unary(UnaryOp::Sqrt),
            Unary::Sqrt => operand.code.binary(BinaryOp::MaxSigned, 0).unary(UnaryOp::Sqrt),
            _ => operand.code,
        };
        Ok(Value::new(code, ty))
    }

    fn real_unary(&mut self, op: Unary, code: Code) -> Checked<Code> {
        let is_fixed = self.dialect.fixed_real;
        Ok(match op {
            Unary::Negate if is_fixed => code.unary(UnaryOp::Neg),
            Unary::Negate => code.binary(BinaryOp::Xor, SIGN),
            Unary::Abs if is_fixed => code.unary(UnaryOp::Abs),
            Unary::Abs => code.binary(BinaryOp::And, !SIGN),
            Unary::Sqrt => match self.real_number(&code) {
                Some(number) if number >= 0.0 => self.real(number.sqrt()).code,
                _ => self.compute(if is_fixed { "basic/fixed" } else { "float" }, "root", [code])?,
            },
            _ => code,
        })
    }

    /// A string as it is, or the digits of an integer.
    pub(super) fn as_string(&mut self, value: Value) -> Checked<Code> {
        match value.whole_number() {
            _ if value.ty == Type::String => Ok(value.code),
            Some(number) => Ok(Code::text(number.to_string().as_bytes())),
            None if value.is_unsigned() => self.compute("basic/numerals", "decuns$", [value.code, Code::Int(0)]),
            None => self.compute("basic/numerals", "strint$", [value.code]),
        }
    }

    fn concatenate(&mut self, left: Code, right: Code) -> Checked<Value> {
        let mut pieces = self.pieces(left)?;
        for piece in self.pieces(right)? {
            match (pieces.last_mut(), piece) {
                (Some(Piece::Whole(Code::Text(text))), Piece::Whole(Code::Text(more))) => {
                    text.bytes = [&text.bytes[..], &more.bytes].concat().into()
                }
                (_, piece) => pieces.push(piece),
            }
        }
        let code = match &pieces[..] {
            [Piece::Whole(Code::Text(text))] => Code::Text(Text { is_sum: true, ..text.clone() }),
            _ => Code::Join(pieces),
        };
        Ok(Value::new(code, Type::String))
    }
}

/// Whether `+` joins, and a comparison looks at the characters.
pub fn are_strings(a: &Type, b: &Type) -> bool {
    let fits = |ty: &Type| ty.is_text() || *ty == Type::Any;
    (*a == Type::String && fits(b)) || (*b == Type::String && fits(a))
}

fn is_string_and_integer(a: &Type, b: &Type) -> bool {
    matches!(
        (a, b),
        (Type::String, Type::Integer { bytes: ..=4, .. }) | (Type::Integer { bytes: ..=4, .. }, Type::String)
    )
}

pub fn mismatch(a: &Type, b: &Type, span: Span) -> super::Failure {
    let error = propfan_frontend::Diagnostic::error(span, format!("this operator cannot combine `{a}` and `{b}`"));
    if (*a == Type::String && b.is_number()) || (*b == Type::String && a.is_number()) {
        return error.with_hint("`str$` makes a string of a number, and `val` a number of a string").into();
    }
    error.into()
}

/// `-2147483648` is an integer, though its digits alone are not.
fn negative_constant(number: i128, ty: &Type) -> Value {
    match i32::try_from(number) {
        Ok(number) if !ty.is_wide() => Value::integer(number),
        _ if *ty == Type::INTEGER => Value::integer(number as i32),
        _ => Value::new(Code::wide(number as i64), Type::WIDE),
    }
}

fn fold_wide(operation: BinaryOp, a: i64, b: i64) -> Option<i64> {
    Some(match operation {
        BinaryOp::Add => a.wrapping_add(b),
        BinaryOp::Sub => a.wrapping_sub(b),
        BinaryOp::Mul => a.wrapping_mul(b),
        BinaryOp::DivSigned => a.checked_div(b)?,
        BinaryOp::RemSigned => a.checked_rem(b)?,
        BinaryOp::DivUnsigned => (a as u64).checked_div(b as u64)? as i64,
        BinaryOp::RemUnsigned => (a as u64).checked_rem(b as u64)? as i64,
        BinaryOp::Shl => a.wrapping_shl(b as u32),
        BinaryOp::Sar => a.wrapping_shr(b as u32),
        BinaryOp::Shr => (a as u64).wrapping_shr(b as u32) as i64,
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        _ => return None,
    })
}
