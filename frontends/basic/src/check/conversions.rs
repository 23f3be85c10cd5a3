//! Changes of type: those that an assignment makes by itself, and those that need `cast`.

use propfan_frontend::Span;
use propfan_ir::BinaryOp;

use super::{Checked, Checker, fail};
use crate::code::Code;
use crate::symbols::Value;
use crate::syntax::ast::ClassKind;
use crate::types::Type;

pub const FIXED_ONE: i32 = 1 << 16;
pub const SIGN: i32 = i32::MIN;

/// Whether a value is an address, or an integer that travels as one does.
fn is_long(ty: &Type) -> bool {
    ty.is_address() || matches!(ty, Type::Integer { bytes: ..=4, .. })
}

impl Value {
    /// The value of an integer constant.
    pub fn whole_number(&self) -> Option<i128> {
        Some(match self.ty {
            Type::Integer { bytes: 8, signed: true } => self.code.as_wide()?.into(),
            Type::Integer { bytes: 8, signed: false } => (self.code.as_wide()? as u64).into(),
            Type::Integer { signed: false, .. } => (self.code.as_int()? as u32).into(),
            Type::Integer { .. } | Type::Boolean => self.code.as_int()?.into(),
            _ => return None,
        })
    }
}

impl Checker<'_> {
    pub(super) fn real(&self, number: f64) -> Value {
        let bits = if self.dialect.fixed_real {
            (number * f64::from(FIXED_ONE)).round() as i32
        } else {
            (number as f32).to_bits() as i32
        };
        Value::new(bits, Type::Single)
    }

    /// The value of a constant single.
    pub(super) fn real_number(&self, code: &Code) -> Option<f64> {
        let bits = code.as_int()?;
        Some(if self.dialect.fixed_real {
            f64::from(bits) / f64::from(FIXED_ONE)
        } else {
            f32::from_bits(bits as u32).into()
        })
    }

    /// The runtime's singles are always IEEE.
    pub(super) fn real_to_runtime(&mut self, code: Code) -> Checked<Code> {
        if self.dialect.fixed_real { self.compute("basic/fixed", "to_float", [code]) } else { Ok(code) }
    }

    pub(super) fn real_from_runtime(&mut self, code: Code) -> Checked<Code> {
        if self.dialect.fixed_real { self.compute("basic/fixed", "from_float", [code]) } else { Ok(code) }
    }

    /// The result of a comparison.
    pub(super) fn truth(&self, code: Code) -> Value {
        Value::new(code, if self.dialect.flexbasic { Type::Boolean } else { Type::INTEGER })
    }

    pub(super) fn nonzero(&mut self, Value { code, ty }: Value, span: Span) -> Checked<Code> {
        match ty {
            Type::Single if !self.dialect.fixed_real => Ok(code.binary(BinaryOp::And, !SIGN)),
            Type::Class(_) => fail(span, format!("a `{ty}` is neither true nor false")),
            _ if ty.is_wide() => Ok(code.as_wide().map_or_else(
                || Code::op(propfan_ir::Op::Binary(BinaryOp::Or), [code], 1),
                |number| Code::Int((number != 0).into()),
            )),
            _ => Ok(code),
        }
    }

    pub(super) fn convert(&mut self, value: Value, to: &Type, span: Span) -> Checked<Code> {
        self.note_conversion(&value, to);
        let from = value.ty.clone();
        match (&from, to) {
            (Type::Boolean, Type::Boolean) => Ok(value.code),
            (_, Type::Boolean) if value.code.is_truth() && from != Type::Single && !from.is_wide() => Ok(value.code),
            (_, Type::Boolean) => Ok(self.nonzero(value, span)?.binary(BinaryOp::Ne, 0)),
            (_, Type::Any) if !from.is_wide() => Ok(value.code),
            (Type::Any, Type::Single) => Ok(value.code),
            _ if from.is_number() && to.is_number() => self.convert_number(value, to),
            (Type::Any, _) if to.is_address() => Ok(value.code),
            (_, Type::Class(interface)) if interface.kind == ClassKind::Interface && from != *to => {
                self.implement(value, interface, span)
            }
            (Type::Pointer { target, .. }, Type::Class(_)) if **target == *to => Ok(value.code),
            (Type::Routine(given), Type::Routine(wanted)) if given.can_serve_as(wanted) => Ok(value.code),
            (Type::Array { .. } | Type::Class(_), _) if from == *to => Ok(value.code),
            (_, Type::String) if from.is_text() => Ok(value.code),
            (Type::Integer { .. }, _) if to.is_address() && value.code.as_int() == Some(0) => Ok(value.code),
            (Type::Class(_), Type::Pointer { target, .. }) if **target == from => Ok(value.code),
            (Type::String | Type::Pointer { .. } | Type::Array { .. }, Type::Pointer { .. }) => {
                self.compare_pointers(&from, to, span);
                Ok(value.code)
            }
            (Type::Pointer { .. }, Type::Integer { bytes: 4, .. })
            | (Type::Integer { bytes: 4, .. }, Type::Pointer { .. }) => {
                self.warn(span, format!("`{from}` is used as `{to}` without a `cast`"));
                Ok(value.code)
            }
            _ if self.dialect.conventions.address_types_only_warn && is_long(&from.decayed()) && is_long(to) => {
                self.warn(span, format!("`{from}` is used as `{to}` without a `cast`"));
                Ok(if to.is_number() { self.cast(value, to, span)? } else { value.code })
            }
            _ => fail(span, format!("expected `{to}`, but {} has the type `{from}`", self.quoted(span))),
        }
    }

    fn compare_pointers(&mut self, from: &Type, to: &Type, span: Span) {
        let given = if *from == Type::String { Type::pointer_to(Type::UBYTE, true) } else { from.decayed() };
        let (Type::Pointer { target: a, read_only: was_const }, Type::Pointer { target: b, read_only }) = (&given, to)
        else {
            return;
        };
        let are_alike = match (&**a, &**b) {
            (Type::Any, _) | (_, Type::Any) => true,
            (Type::Integer { bytes: a, .. }, Type::Integer { bytes: b, .. }) => a == b,
            (a, b) => a == b || a.decayed() == *to,
        };
        if !are_alike {
            self.warn(span, format!("`{from}` is used as `{to}` without a `cast`"));
        } else if *was_const && !read_only {
            self.warn(span, format!("`{from}` is used as `{to}`, which is not const"));
        }
    }

    pub(super) fn cast(&mut self, value: Value, to: &Type, span: Span) -> Checked<Code> {
        self.note_conversion(&value, to);
        let is_bits =
            |ty: &Type| ty.is_address() || matches!(ty, Type::Integer { .. } | Type::Array { .. } | Type::Class(_));
        match &value.ty {
            from if from.is_number() && to.is_number() => self.convert(value, to, span),
            from if is_bits(from) && is_bits(to) && !to.is_aggregate() => {
                let bits = if from.is_number() { value } else { Value::new(value.code, Type::UNSIGNED) };
                self.convert_number(bits, if to.is_number() { to } else { &Type::UNSIGNED })
            }
            _ => self.convert(value, to, span),
        }
    }

    fn convert_number(&mut self, value: Value, to: &Type) -> Checked<Code> {
        match (&value.ty, to) {
            (Type::Single, Type::Single) => Ok(value.code),
            (_, Type::Single) => self.integer_to_real(value),
            (Type::Single, _) => {
                let whole = self.real_to_integer(value.code, to)?;
                self.convert_number(whole, to)
            }
            (from, _) if from.is_wide() && to.is_wide() => Ok(value.code),
            (from, _) if to.is_wide() => {
                let mut setup = Vec::new();
                let is_signed = from.scalar().signed;
                let low = self.hold(value.code, &mut setup);
                let high = if is_signed { low.clone().binary(BinaryOp::Sar, 31) } else { Code::Int(0) };
                Ok(Code::List(vec![low, high]).after(setup))
            }
            (from, _) => {
                let (given, wanted) = (from.scalar(), to.scalar());
                let fits = given == wanted || (given.bytes < wanted.bytes && (wanted.signed || !given.signed));
                let low = match value.code.as_wide() {
                    Some(number) => Code::Int(number as i32),
                    None if from.is_wide() => value.code.pick(0..1),
                    None => value.code,
                };
                Ok(if fits { low } else { low.extended(8 * u32::from(wanted.bytes), wanted.signed) })
            }
        }
    }

    fn integer_to_real(&mut self, value: Value) -> Checked<Code> {
        if self.dialect.fixed_real {
            return Ok(self.convert_number(value, &Type::INTEGER)?.binary(BinaryOp::Mul, FIXED_ONE));
        }
        if let Some(number) = value.whole_number() {
            return Ok(Code::Int((number as f32).to_bits() as i32));
        }
        match value.ty {
            Type::Integer { bytes: 8, signed: true } => self.compute("float", "from_wide", [value.code]),
            Type::Integer { bytes: 8, signed: false } => self.compute("basic/reals", "from_ulongint", [value.code]),
            Type::Integer { bytes: 4, signed: false } => self.compute("float", "from_unsigned", [value.code]),
            _ => self.compute("float", "from_int", [value.code]),
        }
    }

    /// Truncates, to an integer as wide as `to` needs.
    fn real_to_integer(&mut self, code: Code, to: &Type) -> Checked<Value> {
        Ok(match self.real_number(&code) {
            _ if self.dialect.fixed_real => Value::integer(code.binary(BinaryOp::DivSigned, FIXED_ONE)),
            Some(number) if to.is_wide() => Value::new(Code::wide(number as i64), Type::WIDE),
            Some(number) if to.is_unsigned_long() && number > 0.0 => Value::integer(number as u32 as i32),
            Some(number) => Value::integer(number as i32),
            None if to.is_wide() => Value::new(self.compute("float", "to_wide", [code])?, Type::WIDE),
            None if to.is_unsigned_long() => Value::integer(self.compute("float", "to_unsigned", [code])?),
            None => Value::integer(self.compute("float", "truncated", [code])?),
        })
    }
}
