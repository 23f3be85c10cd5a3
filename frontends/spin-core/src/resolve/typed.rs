//! Variables that are structures or typed pointers. Members and constant indices become offsets, so a member of a
//! local structure can live in a register like any other local.

use propfan_frontend::{BitField, Diagnostic, Reported, Span, Type};
use propfan_ir::{BinaryOp, CheckKind, Width};

use super::Resolver;
use super::constant::Evaluator;
use super::scope::Symbol;
use super::structures::member;
use crate::Predefined;
use crate::limits::{RESULTS, VARIABLE_BYTES};
use crate::operators::{Binary, Modifier, Own, Unary};
use crate::statement::{Item, StatementKind};
use crate::syntax::{self, ExprKind as Syntax, Name};
use crate::tree::{Base, Expr, ExprKind, Place, Resolved, ResolvedObject};

/// Gives its operand, which a checked build tests first.
static NOT_NIL: Own<1> = Own {
    name: "not nil",
    evaluate: |_| None,
    lower: |lowering, [pointer]| {
        lowering.check(CheckKind::Nil, |_| pointer);
        pointer
    },
};

/// A place, with the names of its bits.
struct Typed {
    place: Place,
    bit_fields: Vec<BitField>,
}

impl From<Place> for Typed {
    fn from(place: Place) -> Self {
        Self { place, bit_fields: Vec::new() }
    }
}

fn constant(number: u32, span: Span) -> Expr {
    Expr::new(ExprKind::Constant(number as i32), span)
}

/// What has the type `ty` at `base`. A structure whose one member has no name stands for that member.
fn shaped(base: Base, ty: &Type, extent: Option<u32>, span: Span) -> Typed {
    let width = Width::ALL.into_iter().find(|width| width.bytes() == ty.bytes()).unwrap_or(Width::Byte);
    let place = Place { extent, ..Place::new(base, width, span) };
    match ty {
        Type::Structure(structure) => match &structure.members[..] {
            [only] if only.name.is_empty() => Typed { place, bit_fields: only.bit_fields.clone() },
            _ => Place { structure: Some(structure.clone()), ..place }.into(),
        },
        _ => place.into(),
    }
}

fn moved(base: Base, distance: u32, span: Span) -> Base {
    match base {
        Base::Frame { offset } => Base::Frame { offset: offset + distance },
        Base::Instance { instance, offset } => Base::Instance { instance, offset: offset + distance },
        Base::Data { offset } => Base::Data { offset: offset + distance },
        Base::Address(address) => Base::Address(Box::new(address.combined(BinaryOp::Add, constant(distance, span)))),
        other => other,
    }
}

impl Resolver<'_> {
    pub(super) fn declared_type(&self, expr: &syntax::Expr) -> Option<&Type> {
        let name = match &expr.kind {
            Syntax::Name(name) => name,
            Syntax::Member { base, name } => {
                let variables = &ResolvedObject::of(&self.scope.child_named(base)?.object)?.variables;
                return variables.iter().find(|it| it.name.eq_ignore_ascii_case(&name.text))?.ty.as_ref();
            }
            _ => return None,
        };
        match self.scope.declared(name)? {
            Symbol::Local(index) => self.frame.variables.get(index)?.ty.as_ref(),
            Symbol::Variable(index) => self.scope.variables[index].ty.as_ref(),
            Symbol::Label => self.scope.label_types.get(name),
            _ => None,
        }
    }

    fn names_structure(&self, expr: &syntax::Expr) -> bool {
        Evaluator::new(&self.scope).names_structure(expr)
    }

    /// Whether it is a structure or a pointer, or part of one.
    pub(super) fn is_typed(&self, expr: &syntax::Expr) -> bool {
        match &expr.kind {
            _ if !self.scope.dialect.rules().has_structures => false,
            Syntax::Pointer(_) | Syntax::Stepped { .. } => true,
            Syntax::Index { base, .. } if self.names_structure(base) => true,
            Syntax::Member { .. } if self.declared_type(expr).is_some() => true,
            Syntax::Index { base, .. }
            | Syntax::Member { base, .. }
            | Syntax::Resize { base, .. }
            | Syntax::Bits { base, .. } => self.is_typed(base),
            _ => self.declared_type(expr).is_some(),
        }
    }

    pub(super) fn typed_place(&mut self, expr: &syntax::Expr) -> Result<Place, Reported> {
        Ok(self.typed(expr)?.place)
    }

    fn typed(&mut self, expr: &syntax::Expr) -> Result<Typed, Reported> {
        let span = expr.span;
        let at = |kind, ty: &Type| {
            let pointer = ExprKind::Unary(Unary::Own(&NOT_NIL), Box::new(Expr::new(kind, span)));
            shaped(Base::Address(Box::new(Expr::new(pointer, span))), ty, None, span)
        };
        Ok(match &expr.kind {
            Syntax::Name(_) | Syntax::Member { .. } if self.declared_type(expr).is_some() => {
                let place = self.declared_variable(expr)?;
                match &self.declared_type(expr).cloned() {
                    Some(Type::Pointer(target)) => at(ExprKind::Read(self.noted(place)), target),
                    Some(ty) => shaped(place.base, ty, place.extent.filter(|&extent| extent >= 2 * ty.bytes()), span),
                    None => place.into(),
                }
            }
            Syntax::Name(name) => self.variable_named(name, expr)?.into(),
            Syntax::Pointer(pointer) => self.pointer(pointer)?.0.into(),
            Syntax::Stepped { pointer, step } => {
                let (target, ty) = self.pointer(pointer)?;
                at(ExprKind::Modify { target: self.noted(target), modifier: times(*step, ty.bytes()) }, &ty)
            }
            Syntax::Index { base, index } if self.names_structure(base) => {
                let structure = self.evaluate(|evaluator| evaluator.structure(base))?;
                at(self.value(&index.first)?.kind, &Type::Structure(structure))
            }
            Syntax::Index { base, index } => match self.typed(base)? {
                Typed { place: place @ Place { structure: Some(_), .. }, .. } => {
                    self.element(place, &index.first)?.into()
                }
                Typed { place, bit_fields } => Typed { place: self.with_index(place, index)?, bit_fields },
            },
            Syntax::Member { base, name } => {
                let whole = self.typed(base)?;
                self.part(whole, name)?
            }
            Syntax::Resize { base, width } => {
                let place = self.typed_place(base)?;
                self.resized(Place { structure: None, ..place }, *width, span)?.into()
            }
            Syntax::Bits { base, bits } => {
                let place = self.typed_place(base).and_then(|place| self.scalar(place))?;
                self.with_bits(place, bits)?.into()
            }
            _ => return self.error(span, "expected a variable here"),
        })
    }

    /// `name` or `object.name`, whatever its type.
    fn declared_variable(&mut self, expr: &syntax::Expr) -> Result<Place, Reported> {
        match &expr.kind {
            Syntax::Name(name) => self.variable_named(name, expr),
            Syntax::Member { base, name } => self.variable_of_object(base, name, expr.span),
            _ => self.error(expr.span, "expected a variable here"),
        }
    }

    /// The variable that holds a pointer, and the type that it points at.
    fn pointer(&mut self, expr: &syntax::Expr) -> Result<(Place, Type), Reported> {
        match (&expr.kind, self.declared_type(expr).cloned()) {
            (Syntax::Name(name), Some(Type::Pointer(target))) => Ok((self.variable_named(name, expr)?, *target)),
            _ => {
                self.symbol_of(expr)?;
                self.error(expr.span, "expected a pointer here, which is declared with `^`")
            }
        }
    }

    /// `++` and `--` move a pointer by the size of what it points at.
    pub(super) fn scaled(&self, modifier: Modifier, target: &syntax::Expr) -> Modifier {
        let Syntax::Pointer(pointer) = &target.kind else { return modifier };
        match self.declared_type(pointer) {
            Some(Type::Pointer(target)) => times(modifier, target.bytes()),
            _ => modifier,
        }
    }

    fn part(&mut self, Typed { place, bit_fields }: Typed, name: &Name) -> Result<Typed, Reported> {
        if let Some(structure) = &place.structure {
            let member = member(structure, name).or_else(|error| self.fail(error))?;
            let extent = (member.count > 1).then(|| member.count * member.ty.bytes());
            let mut part = shaped(moved(place.base, member.offset, name.span), &member.ty, extent, name.span);
            part.bit_fields.extend_from_slice(&member.bit_fields);
            return Ok(part);
        }
        let Some(field) = bit_fields.iter().find(|field| field.name.eq_ignore_ascii_case(&name.text)) else {
            let error = Diagnostic::error(name.span, format!("this has no member or bit field `{}`", name.text));
            return self.fail(error.with_suggestion(&name.text, bit_fields.iter().map(|field| &field.name)));
        };
        let bits = Item { first: constant(field.highest, name.span), last: Some(constant(field.lowest, name.span)) };
        Ok(Place { bits: Some(Box::new(bits)), ..place }.into())
    }

    fn element(&mut self, mut array: Place, index: &syntax::Expr) -> Result<Place, Reported> {
        let (span, structure) = (index.span, array.structure.take());
        let size = structure.as_ref().map_or(0, |structure| structure.size);
        let distance = self.value(index)?.combined(BinaryOp::Mul, constant(size, span));
        let base = match distance.constant.map(|distance| distance as u32) {
            Some(distance) if distance < array.extent.unwrap_or(size).min(VARIABLE_BYTES) => {
                moved(array.base, distance, span)
            }
            _ => {
                self.frame.in_memory |= matches!(array.base, Base::Frame { .. });
                let byte = Place { width: Width::Byte, index: Some(Box::new(distance)), ..array };
                Base::Address(Box::new(Expr::new(ExprKind::Address(byte), span)))
            }
        };
        Ok(Place { structure, ..Place::new(base, Width::Byte, span) })
    }

    /// Refuses a whole structure.
    pub(super) fn scalar(&mut self, place: Place) -> Result<Place, Reported> {
        let Some(structure) = &place.structure else { return Ok(place) };
        let error =
            Diagnostic::error(place.span, format!("this is a whole `{}`, but one value is needed", structure.name));
        self.fail(error.with_hint("name a member, or take the address with `@`"))
    }

    pub(super) fn check_passable(&mut self, longs: usize, span: Span) -> Result<(), Reported> {
        if longs > RESULTS {
            let message =
                format!("a structure of more than {RESULTS} longs cannot be passed by value; this has {longs}");
            return self.fail(Diagnostic::error(span, message).with_hint("pass its address to a `^` parameter"));
        }
        Ok(())
    }

    /// The size of a structure, given by its name or by a variable.
    pub(super) fn size_of(&mut self, operand: &syntax::Expr) -> Result<u32, Reported> {
        if !self.is_typed(operand) {
            return self.evaluate(|evaluator| Ok(evaluator.structure(operand)?.size));
        }
        let place = self.typed_place(operand)?;
        Ok(place.structure.map_or(place.width.bytes(), |structure| structure.size))
    }

    /// A number of values: a constant, or the longs of a structure.
    pub(super) fn longs_in(&mut self, count: &syntax::Expr) -> Result<usize, Reported> {
        if !self.is_typed(count) && !self.names_structure(count) {
            return self
                .evaluate(|it| it.count(count, 0..=RESULTS as u32, "the number of values"))
                .map(|count| count as usize);
        }
        let longs = self.size_of(count)?.div_ceil(4) as usize;
        self.check_passable(longs, count.span).map(|()| longs)
    }

    pub(super) fn address_of(&mut self, place: Place) -> Expr {
        self.frame.in_memory |= matches!(place.base, Base::Frame { .. });
        let span = place.span;
        Expr::new(ExprKind::Address(place), span)
    }

    /// Calls the dialect's builtin `name`, which works on bytes, for all of a structure.
    fn on_bytes(&mut self, name: &str, structure: Place, second: Expr) -> Result<ExprKind, Reported> {
        let Some(Predefined::Builtin(builtin)) = self.scope.dialect.predefined(name, self.scope.chip) else {
            return self.error(structure.span, "this cannot be done to a structure");
        };
        let size = constant(structure.structure.as_ref().map_or(0, |it| it.size), structure.span);
        Ok(ExprKind::Builtin { builtin, arguments: vec![self.address_of(structure), second, size] })
    }

    fn on_pair(&mut self, name: &str, first: Place, second: &syntax::Expr) -> Result<ExprKind, Reported> {
        let second = self.place_or_structure(second)?;
        match [&first, &second].map(|place| place.structure.as_ref().map(|structure| structure.size)) {
            [Some(size), Some(other)] if size == other => {
                let second = self.address_of(second);
                self.on_bytes(name, first, second)
            }
            _ => self.error(first.span.to(second.span), "this needs two structures of the same size"),
        }
    }

    pub(super) fn on_structures(
        &mut self,
        name: &str,
        a: &syntax::Expr,
        b: &syntax::Expr,
    ) -> Result<ExprKind, Reported> {
        let first = self.place_or_structure(a)?;
        self.on_pair(name, first, b)
    }

    /// `==` or `<>`, where the left side may be a structure.
    pub(super) fn compare(&mut self, op: BinaryOp, a: &syntax::Expr, b: &syntax::Expr) -> Result<ExprKind, Reported> {
        let place = self.place_or_structure(a)?;
        if place.longs() <= 1 {
            let a = Expr::new(ExprKind::Read(place), a.span);
            return Ok(ExprKind::Binary(Binary::Direct(op), Box::new(self.single(a)?), self.boxed(b)?));
        }
        let same = self.on_pair("bytecomp", place, b)?;
        Ok(if op == BinaryOp::Eq { same } else { ExprKind::Unary(Unary::Not, Box::new(Expr::new(same, a.span))) })
    }

    /// A statement that assigns to or fills a whole structure, or that drops values.
    pub(super) fn structure_statement(
        &mut self,
        expr: &syntax::Expr,
    ) -> Result<Option<StatementKind<Resolved>>, Reported> {
        let (Syntax::Assign { target, operator: None, .. }
        | Syntax::Modify { target, modifier: Modifier::SetAfter(_) }) = &expr.kind
        else {
            return Ok(None);
        };
        let drops_values = match &target.kind {
            Syntax::Index { base, .. } | Syntax::Call { callee: base, .. } => self.is_blank(base),
            _ => self.is_blank(target),
        };
        let structure = self.is_typed(target).then(|| self.place_or_structure(target)).transpose()?;
        let kind = match (&expr.kind, structure.filter(|place| place.structure.is_some())) {
            (Syntax::Modify { modifier: Modifier::SetAfter(bits), .. }, Some(place)) => {
                self.on_bytes("bytefill", place, constant(*bits as u32, expr.span))?
            }
            (Syntax::Assign { value, .. }, Some(place)) if place.longs() > RESULTS => {
                self.on_pair("bytemove", place, value)?
            }
            (Syntax::Assign { value, .. }, place) if place.is_some() || drops_values => {
                return self.assign_several([Some(&**target)], std::slice::from_ref(value), expr.span).map(Some);
            }
            _ => return Ok(None),
        };
        Ok(Some(StatementKind::Expr(Expr::new(kind, expr.span))))
    }
}

fn times(step: Modifier, size: u32) -> Modifier {
    match step {
        Modifier::StepBefore(sign) => Modifier::StepBefore(sign * size as i32),
        Modifier::StepAfter(sign) => Modifier::StepAfter(sign * size as i32),
        other => other,
    }
}
