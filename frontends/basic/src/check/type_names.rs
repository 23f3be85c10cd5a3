//! From types as they are written to [`Type`]s, and the signatures of routines.

use std::rc::Rc;

use propfan_frontend::Span;

use super::{Checked, Checker, fail, fail_with_hint};
use crate::symbols::Symbol;
use crate::syntax::ast::{self, Bounds, Declarator, ExprKind, Name, Passing, Results, TypeExpr, TypeKind};
use crate::types::{Parameter, Signature, Type};

/// Far more than either chip's memory, and small enough that sums of sizes cannot overflow.
pub const SIZE_LIMIT: u32 = 1 << 24;
const TYPE_DEPTH_LIMIT: usize = 32;

impl Checker<'_> {
    pub(super) fn resolve_type(&mut self, written: &TypeExpr) -> Checked<Type> {
        Ok(self.qualified_type(written)?.0)
    }

    /// The type, and whether it is `const`.
    pub(super) fn qualified_type(&mut self, written: &TypeExpr) -> Checked<(Type, bool)> {
        let (ty, read_only) = self.deeper(written.span, |checker| checker.build_type(written))?;
        if ty.depth() > TYPE_DEPTH_LIMIT {
            return fail(written.span, "this type is nested too deeply");
        }
        Ok((ty, read_only))
    }

    fn build_type(&mut self, written: &TypeExpr) -> Checked<(Type, bool)> {
        Ok(match &written.kind {
            TypeKind::Named(name) => self.named_type(name)?,
            TypeKind::Const(inner) => (self.resolve_type(inner)?, true),
            TypeKind::Pointer(target) => {
                let (target, read_only) = self.qualified_type(target)?;
                (Type::pointer_to(target, read_only), false)
            }
            TypeKind::Array(element, bounds) => {
                let (element, read_only) = self.qualified_type(element)?;
                (self.array_of(element, bounds)?, read_only)
            }
            TypeKind::Routine(signature) => (Type::Routine(Rc::new(self.signature(signature, Type::INTEGER)?)), false),
            TypeKind::File { file, overrides } => {
                (Type::Class(self.class_from_file(file, overrides, written.span)?), false)
            }
        })
    }

    fn named_type(&mut self, name: &Name) -> Checked<(Type, bool)> {
        // `string` and a few more are not reserved, and a variable of that name does not hide the type.
        if let Some(ty) = Type::named(&name.key) {
            return Ok((ty, false));
        }
        match self.symbol(name)? {
            Some((Symbol::Type { ty, read_only }, _)) => Ok((ty, read_only)),
            Some(_) => fail(name.span, format!("`{name}` is not a type")),
            None => Err(self.unknown(name)),
        }
    }

    /// The size of a type, whose layout is settled first if need be.
    pub(super) fn sized(&mut self, ty: &Type, at: Span) -> Checked<u32> {
        if let Type::Class(class) = ty {
            self.lay_out(class, at)?;
        }
        Ok(ty.size())
    }

    fn array_of(&mut self, element: Type, bounds: &[Bounds]) -> Checked<Type> {
        bounds.iter().rev().try_fold(element, |element, Bounds { first, last }| {
            let first = match first {
                Some(first) => self.constant_integer(first)?,
                None => self.array_base(last.span),
            };
            let count = i64::from(self.constant_integer(last)?) - i64::from(first) + 1;
            self.array(element, first, count, last.span)
        })
    }

    pub(super) fn array_base(&self, at: Span) -> i32 {
        self.scope.class.settings.borrow().array_base(at)
    }

    fn array(&mut self, element: Type, first: i32, count: i64, at: Span) -> Checked<Type> {
        if count < 1 {
            return Err(self.below_base(
                at,
                format!("this array has no elements, since its first index is {first}"),
                first,
            ));
        }
        if count * i64::from(self.sized(&element, at)?.max(1)) > i64::from(SIZE_LIMIT)
            || element.depth() > TYPE_DEPTH_LIMIT
        {
            return fail(at, "this array is far too large for a Propeller's memory");
        }
        Ok(Type::Array { element: Rc::new(element), first, count: count as u32 })
    }

    /// The type of a variable or parameter, and whether it is `const`.
    pub(super) fn declared_type(&mut self, declarator: &Declarator, is_parameter: bool) -> Checked<(Type, bool)> {
        let Declarator { name, bounds, ty, value, .. } = declarator;
        let (element, read_only) = match ty {
            Some(ty) => self.qualified_type(ty)?,
            None => (self.implied_type(name), false),
        };
        let ty = match (bounds.as_deref(), value.as_ref().map(|value| &value.kind)) {
            (None, _) => element,
            (Some([]), _) if is_parameter => return Ok((Type::pointer_to(element, read_only), false)),
            (Some([]), Some(ExprKind::List(items))) => {
                self.array(element, self.array_base(name.span), items.len() as i64, name.span)?
            }
            (Some([]), Some(ExprKind::Text(text))) if element.size() == 1 => {
                self.array(element, self.array_base(name.span), text.len() as i64 + 1, name.span)?
            }
            (Some([]), _) => return fail(name.span, format!("the array `{name}` needs its last index")),
            (Some(bounds), _) => self.array_of(element, bounds)?,
        };
        Ok((ty, read_only))
    }

    /// `implied` is the result of a function that has no `as`.
    pub(super) fn signature(&mut self, written: &ast::Signature, implied: Type) -> Checked<Signature> {
        let parameters =
            written.parameters.iter().map(|parameter| self.parameter(parameter)).collect::<Checked<_>>()?;
        let Results::Listed(listed) = &written.results else {
            return Ok(Signature { parameters, results: vec![implied] });
        };
        let mut results = Vec::new();
        for written in listed {
            let result = self.resolve_type(written)?;
            if result.is_aggregate() && listed.len() > 1 {
                return fail_with_hint(
                    written.span,
                    "an array or class must be a function's only result",
                    "return a pointer",
                );
            }
            results.push(result);
        }
        Ok(Signature { parameters, results })
    }

    fn parameter(&mut self, declarator: &Declarator) -> Checked<Parameter> {
        let (ty, read_only) = self.declared_type(declarator, true)?;
        let is_open_array = declarator.bounds.as_ref().is_some_and(Vec::is_empty);
        let by_reference = ty.is_aggregate() || (declarator.passing == Some(Passing::ByReference) && !is_open_array);
        let default = match &declarator.value {
            _ if declarator.bits.is_some() => {
                return fail(declarator.name.span, "only a member of a class can be a bit field");
            }
            Some(value) if by_reference => {
                return fail(value.span, "a parameter passed by reference cannot have a default");
            }
            Some(value) => Some(self.constant_of_type(value, &ty)?),
            None => None,
        };
        Ok(Parameter { name: declarator.name.text.clone(), ty, by_reference, read_only, default })
    }
}
