//! Elements of arrays, and of what pointers and strings point to.

use propfan_frontend::{Diagnostic, Span};
use propfan_ir::{BinaryOp, CheckKind, Op};

use super::{Checked, Checker, Failure, fail};
use crate::code::Code;
use crate::symbols::{Place, Site, Value};
use crate::syntax::ast::{Binary, Expr, ExprKind};
use crate::types::Type;

impl Checker<'_> {
    /// `whole` is the place in the source of what is indexed.
    pub(super) fn element(&mut self, of: Value, is_const: bool, index: &Expr, whole: Span) -> Checked<Place> {
        let pointer_base = self.scope.class.settings.borrow().pointer_base();
        let (ty, read_only, first, count) = match &of.ty {
            Type::Array { element, first, count } => (Type::clone(element), is_const, *first, Some(*count)),
            Type::Pointer { target, read_only } => (Type::clone(target), *read_only, pointer_base, None),
            Type::String => (Type::UBYTE, true, pointer_base, None),
            ty => {
                return fail(
                    whole,
                    format!("{} has the type `{ty}`, which can be neither indexed nor called", self.quoted(whole)),
                );
            }
        };
        let size = self.sized(&ty, whole)? as i32;
        let mut position = self.integer(index)?;
        if let Some(lowest) = position.as_int().or_else(|| self.lowest_value(index))
            && lowest < first
            && (count.is_some() || first > 0)
        {
            let message = format!("the first index of {} is {first}, but this can be {lowest}", self.quoted(whole));
            let message = if position.is_constant() { message.replace("can be", "is") } else { message };
            return Err(self.below_base(index.span, message, first));
        }
        if let (Some(position), Some(count)) = (position.as_int(), count)
            && position.abs_diff(first) >= count
        {
            self.warn(index.span, format!("index {position} is past the end of {}", self.quoted(whole)));
        }
        let base = match count {
            Some(count)
                if self.dialect.checks && position.as_int().is_none_or(|known| known.abs_diff(first) >= count) =>
            {
                let mut setup = Vec::new();
                position = self.hold(position, &mut setup);
                let is_inside = position.clone().plus(first.wrapping_neg()).binary(BinaryOp::LtUnsigned, count as i32);
                setup.push(Code::op(Op::Check(CheckKind::Index), [is_inside], 0));
                position = position.after(setup);
                of.code
            }
            Some(_) => of.code,
            None => self.checked(CheckKind::Nil, of.code),
        };
        let (scaled, bias) = (position.binary(BinaryOp::Mul, size), first.wrapping_mul(size).wrapping_neg());
        // A pointer to the heap must not be moved below its block, where the collector would not know it.
        let address = match (base, scaled) {
            (base, Code::Int(offset)) => base.plus(offset.wrapping_add(bias)),
            (base @ (Code::Global(..) | Code::AddressOf(_)), scaled) => base.plus(bias).plus(scaled),
            (base, scaled) => base.plus(scaled).plus(bias),
        };
        Ok(Place { site: Site::Memory(address), ty, read_only })
    }

    /// A value that the index is certain to have at some time, from the `for` loops around it.
    fn lowest_value(&self, index: &Expr) -> Option<i32> {
        match &index.kind {
            ExprKind::Name(name) => {
                self.frames.last()?.lowest.iter().find(|(key, _)| *key == name.key).map(|&(_, low)| low)
            }
            ExprKind::Binary(op, left, right) => match (op, &right.kind) {
                (Binary::Add, &ExprKind::Integer(more)) => self.lowest_value(left)?.checked_add(more.try_into().ok()?),
                (Binary::Subtract, &ExprKind::Integer(less)) => {
                    self.lowest_value(left)?.checked_sub(less.try_into().ok()?)
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// An error that would go away if arrays started at 0, as FlexBASIC's do, says how to make them.
    pub(super) fn below_base(&self, span: Span, message: String, first: i32) -> Failure {
        let error = Diagnostic::error(span, message);
        if first != 1 {
            return error.into();
        }
        error
            .with_hint("to count from 0, write `option base 0`, or build a FlexBASIC program with `--flexbasic`")
            .into()
    }

    /// The same value; a checked build stops if it is zero.
    pub(super) fn checked(&mut self, kind: CheckKind, code: Code) -> Code {
        if !self.dialect.checks || (code.is_constant() && code.as_int() != Some(0)) {
            return code;
        }
        let mut setup = Vec::new();
        let held = self.hold(code, &mut setup);
        setup.push(Code::op(Op::Check(kind), [held.clone()], 0));
        held.after(setup)
    }
}
