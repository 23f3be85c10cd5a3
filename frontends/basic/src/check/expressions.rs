//! The meaning of each kind of expression.

use propfan_frontend::Span;
use propfan_ir::{BinaryOp, Chip};

use super::calls::{Callee, Target};
use super::names::Meaning;
use super::type_names::SIZE_LIMIT;
use super::{Checked, Checker, fail, fail_with_hint};
use crate::code::{Code, Shape, Step};
use crate::symbols::{Place, Site, Symbol, Value};
use crate::syntax::ast::{Binary, Expr, ExprKind, Pins, TypeExpr, TypeKind, Unary};
use crate::types::Type;

impl Checker<'_> {
    pub(super) fn meaning(&mut self, expr: &Expr) -> Checked<Meaning> {
        self.deeper(expr.span, |checker| match &expr.kind {
            ExprKind::Name(name) => checker.name_meaning(name),
            ExprKind::Member(object, name) => checker.member_meaning(object, name),
            ExprKind::Apply(callee, arguments) => checker.apply(callee, arguments, expr.span),
            ExprKind::Pins(pins) => Ok(Meaning::Pins(*pins)),
            ExprKind::Binary(op, left, right) => checker.binary(*op, left, right).map(Meaning::Value),
            _ => checker.plain_value(expr).map(Meaning::Value),
        })
    }

    /// The kinds of expression that are only ever values.
    fn plain_value(&mut self, expr: &Expr) -> Checked<Value> {
        Ok(match &expr.kind {
            ExprKind::Integer(number) => integer_literal(*number),
            ExprKind::Real(number) if self.dialect.fixed_real && *number > 32768.0 => {
                return fail(expr.span, "this number is too large for a `single` with `--fixedreal`");
            }
            ExprKind::Real(number) => self.real(*number),
            ExprKind::Text(text) => Value::text(text),
            ExprKind::Nil => Value::new(0, Type::Any),
            ExprKind::This => {
                Value::new(self.instance(), Type::pointer_to(Type::Class(self.scope.class.clone()), false))
            }
            ExprKind::Unary(Unary::Address | Unary::AbsoluteAddress, operand) => self.address_of(operand)?,
            ExprKind::Unary(op, operand) => {
                let operand = self.value(operand)?;
                self.unary(*op, operand, expr.span)?
            }
            ExprKind::New(ty, last) => self.allocation(ty, last.as_deref())?,
            ExprKind::Cast(ty, operand) => {
                let ty = self.resolve_type(ty)?;
                let value = self.value_for(operand, &ty)?;
                Value::new(self.cast(value, &ty, operand.span)?, ty)
            }
            ExprKind::SizeOf(written) => {
                let ty = self.resolve_type(written)?;
                Value::integer(self.sized(&ty, written.span)? as i32)
            }
            ExprKind::SameTypes(a, b) => {
                let are_same = self.type_or_type_of(a)? == self.type_or_type_of(b)?;
                self.truth(Code::Int(-i32::from(are_same)))
            }
            ExprKind::HasMethod(ty, name) => {
                let member = match self.type_or_type_of(ty)? {
                    Type::Class(class) => self.member(&class, name)?,
                    _ => None,
                };
                self.truth(Code::Int(-i32::from(matches!(member, Some(Symbol::Routine(_) | Symbol::Template(_))))))
            }
            ExprKind::Cpu(code, stack) => self.start_cog(code, stack)?,
            ExprKind::Lambda(definition) => self.lambda(definition, None)?,
            _ => return fail(expr.span, "a list in braces can only give a variable its first value"),
        })
    }

    fn type_or_type_of(&mut self, written: &TypeExpr) -> Checked<Type> {
        match &written.kind {
            TypeKind::Named(name) if let Some((Symbol::Variable(place), _)) = self.symbol(name)? => Ok(place.ty),
            _ => self.resolve_type(written),
        }
    }

    /// The meaning of an expression where a certain type is wanted: there, a routine's bare name points to it.
    pub(super) fn meaning_for(&mut self, expr: &Expr, wanted: Option<&Type>) -> Checked<Meaning> {
        if let ExprKind::Lambda(definition) = &expr.kind {
            return self.deeper(expr.span, |checker| checker.lambda(definition, wanted)).map(Meaning::Value);
        }
        match (self.meaning(expr)?, wanted) {
            (Meaning::Callee(callee), Some(Type::Routine(_))) => self.pointer_to(callee, expr.span).map(Meaning::Value),
            (meaning, _) => Ok(meaning),
        }
    }

    /// One value.
    pub(super) fn value(&mut self, expr: &Expr) -> Checked<Value> {
        let meaning = self.meaning(expr)?;
        self.value_of(meaning, expr.span)
    }

    pub(super) fn value_for(&mut self, expr: &Expr, wanted: &Type) -> Checked<Value> {
        let meaning = self.meaning_for(expr, Some(wanted))?;
        self.value_of(meaning, expr.span)
    }

    pub(super) fn value_of(&mut self, meaning: Meaning, span: Span) -> Checked<Value> {
        let value = self.values_of(meaning, span)?;
        match &value.ty {
            Type::Several(types) => {
                fail(span, format!("{} has {} results, where one is wanted", self.quoted(span), types.len()))
            }
            _ => Ok(value),
        }
    }

    /// One value or several.
    pub(super) fn values_of(&mut self, meaning: Meaning, span: Span) -> Checked<Value> {
        let value = match meaning {
            Meaning::Value(value) => value,
            Meaning::Place(place) => self.read(place)?,
            Meaning::Callee(callee) => self.call(callee, &[], span)?,
            Meaning::Pins(Pins::Input) => Value::integer(0),
            Meaning::Pins(Pins::Output) => Value::integer(-1),
            Meaning::Pins(Pins::Direction) => return fail(span, "`direction` needs a pin, as in `direction(4)`"),
            Meaning::Type(_) => return fail(span, format!("{} is a type, not a value", self.quoted(span))),
        };
        if value.ty.longs() == 0 {
            return fail(span, format!("{} calls a sub, so it has no value", self.quoted(span)));
        }
        Ok(value)
    }

    /// The meanings of a list of expressions, in which a call stands for all of its results. They must be evaluated
    /// in order.
    pub(super) fn spread(&mut self, exprs: &[Expr], wanted: &[Type]) -> Checked<Vec<(Meaning, Span)>> {
        let mut meanings = Vec::new();
        for expr in exprs {
            let value = match self.meaning_for(expr, wanted.get(meanings.len()))? {
                place @ Meaning::Place(_) => {
                    meanings.push((place, expr.span));
                    continue;
                }
                meaning => self.values_of(meaning, expr.span)?,
            };
            let Type::Several(types) = &value.ty else {
                meanings.push((Meaning::Value(value), expr.span));
                continue;
            };
            let locals: Vec<_> = types.iter().map(|ty| self.local(Shape::Scalar(ty.scalar()))).collect();
            let mut setup = vec![Code::Set(locals.clone(), value.code.into())];
            for (local, ty) in locals.into_iter().zip(types.iter()) {
                meanings.push((
                    Meaning::Value(Value::new(Code::Get(local).after(std::mem::take(&mut setup)), ty.clone())),
                    expr.span,
                ));
            }
        }
        Ok(meanings)
    }

    /// Values to be assigned together: if there are several, all are evaluated now.
    pub(super) fn held_values(&mut self, exprs: &[Expr], wanted: &[Type]) -> Checked<Vec<(Value, Span)>> {
        let meanings = self.spread(exprs, wanted)?;
        let (mut setup, mut values, are_several) = (Vec::new(), Vec::new(), meanings.len() > 1);
        for (meaning, span) in meanings {
            let mut value = self.value_of(meaning, span)?;
            if are_several && wanted.get(values.len()).is_some_and(Type::is_aggregate) && value.ty.is_aggregate() {
                value = self.copied(value, &mut setup, span)?;
            }
            values.push((if are_several { self.hold_value(value, &mut setup) } else { value }, span));
        }
        self.emit(Step::Do(Code::List(setup)));
        Ok(values)
    }

    pub(super) fn converted(&mut self, expr: &Expr, ty: &Type) -> Checked<Code> {
        let value = self.value_for(expr, ty)?;
        self.convert(value, ty, expr.span)
    }

    pub(super) fn integer(&mut self, expr: &Expr) -> Checked<Code> {
        self.converted(expr, &Type::INTEGER)
    }

    /// A long that is not zero when the expression counts as true.
    pub(super) fn condition(&mut self, expr: &Expr) -> Checked<Code> {
        let value = self.value(expr)?;
        self.nonzero(value, expr.span)
    }

    pub(super) fn constant(&mut self, expr: &Expr) -> Checked<Value> {
        let value = self.value(expr)?;
        self.require_constant(value.code.is_constant() && !value.ty.is_aggregate(), expr.span)?;
        Ok(value)
    }

    pub(super) fn constant_of_type(&mut self, expr: &Expr, ty: &Type) -> Checked<Code> {
        let code = self.converted(expr, ty)?;
        self.require_constant(code.is_constant(), expr.span)?;
        Ok(code)
    }

    pub(super) fn constant_integer(&mut self, expr: &Expr) -> Checked<i32> {
        let number = self.integer(expr)?.as_int();
        self.require_constant(number.is_some(), expr.span)?;
        Ok(number.unwrap_or_default())
    }

    fn require_constant(&self, is_constant: bool, span: Span) -> Checked<()> {
        if is_constant { Ok(()) } else { fail(span, format!("{} must be a constant here", self.quoted(span))) }
    }

    fn binary(&mut self, op: Binary, left: &Expr, right: &Expr) -> Checked<Value> {
        if !matches!(op, Binary::AndAlso | Binary::OrElse) {
            let operands = (self.value(left)?, self.value(right)?);
            return self.operate(op, operands.0, operands.1, left.span.to(right.span));
        }
        let first = self.condition(left)?;
        self.forget_lowest();
        let second = self.converted(right, &Type::Boolean)?;
        Ok(self.truth(if op == Binary::AndAlso {
            first.choose(second, Code::Int(0))
        } else {
            first.choose(Code::Int(-1), second)
        }))
    }

    fn apply(&mut self, callee: &Expr, arguments: &[Expr], span: Span) -> Checked<Meaning> {
        let mut meaning = match self.callee_meaning(callee)? {
            Meaning::Pins(bank) => return self.pins(bank, arguments, span).map(Meaning::Place),
            meaning => meaning,
        };
        let mut indices = arguments.iter();
        loop {
            let is_const = matches!(meaning, Meaning::Place(Place { read_only: true, .. }));
            if indices.len() == arguments.len() {
                meaning = match self.as_callee(meaning, callee.span)? {
                    Meaning::Callee(callee) => return self.call(callee, arguments, span).map(Meaning::Value),
                    other => other,
                };
            }
            let Some(index) = indices.next() else { return Ok(meaning) };
            let whole = match meaning {
                Meaning::Place(Place { site: Site::Memory(label @ Code::Global(block, _)), ty, .. })
                    if self.label_blocks.contains(&block) =>
                {
                    Value::new(label, Type::pointer_to(ty, false))
                }
                meaning => self.value_of(meaning, callee.span)?,
            };
            meaning = Meaning::Place(self.element(whole, is_const, index, callee.span)?);
        }
    }

    /// Makes a pointer to a routine callable, and leaves all else as it is.
    pub(super) fn as_callee(&mut self, meaning: Meaning, span: Span) -> Checked<Meaning> {
        let Some(Type::Routine(signature)) = meaning.ty().cloned() else { return Ok(meaning) };
        let target = Target::Pointer(self.value_of(meaning, span)?.code, signature);
        Ok(Meaning::Callee(Callee { name: self.quoted(span).trim_matches('`').into(), target }))
    }

    fn pins(&mut self, bank: Pins, arguments: &[Expr], span: Span) -> Checked<Place> {
        let count = if self.dialect.chip == Chip::P1 { 32 } else { 64 };
        let mut pins = Vec::new();
        for argument in arguments {
            pins.push(self.integer(argument)?);
            if let Some(Code::Int(pin)) =
                pins.last().filter(|pin| pin.as_int().is_some_and(|pin| !(0..count).contains(&pin)))
            {
                self.warn(argument.span, format!("the {} has no pin {pin}", self.dialect.chip.name()));
            }
        }
        let (first, last) = match &pins[..] {
            [Code::Int(a), Code::Int(b)] if (a ^ b) >= 32 => {
                return fail_with_hint(
                    span,
                    "a range of pins cannot cross from pin 31 to pin 32",
                    "use one range on each side",
                );
            }
            [pin] => (pin.clone(), None),
            [first, last] => (first.clone(), Some(last.clone())),
            _ => return fail(span, "expected one pin, or the first and last of a range"),
        };
        Ok(Place::new(Site::Pins { bank, first, last }, Type::INTEGER))
    }

    pub(super) fn address_of(&mut self, operand: &Expr) -> Checked<Value> {
        let (address, ty, read_only) = match self.callee_meaning(operand)? {
            Meaning::Callee(callee) => return self.pointer_to(callee, operand.span),
            Meaning::Place(place) => match self.address_among_neighbours(&place) {
                Some(address) => (address, place.ty, place.read_only),
                None => (self.address(place.clone(), operand.span)?, place.ty, place.read_only),
            },
            Meaning::Value(Value { code, ty }) if code.is_constant() && operand.as_name().is_some() => {
                (Code::Global(self.constant_in_memory(&code, &ty, operand.span)?, 0), ty, true)
            }
            Meaning::Value(text @ Value { code: Code::Text(_), .. }) => return Ok(text),
            _ => {
                return fail(
                    operand.span,
                    format!("{} is not a variable, so it has no address", self.quoted(operand.span)),
                );
            }
        };
        let target = if let Type::Array { element, .. } = &ty { Type::clone(element) } else { ty };
        Ok(Value::new(address, Type::pointer_to(target, read_only)))
    }

    fn allocation(&mut self, written: &TypeExpr, last: Option<&Expr>) -> Checked<Value> {
        let ty = self.resolve_type(written)?;
        let size = self.sized(&ty, written.span)?.max(1);
        let count = match last {
            Some(last) => {
                self.integer(last)?.plus(1i32.wrapping_sub(self.scope.class.settings.borrow().pointer_base()))
            }
            None => Code::Int(1),
        };
        // A count that is negative or absurd must ask for too much, not wrap round to a little.
        let bytes =
            count.binary(BinaryOp::MinUnsigned, (SIZE_LIMIT / size + 1) as i32).binary(BinaryOp::Mul, size as i32);
        let target = if let (Type::Array { element, .. }, None) = (&ty, last) { Type::clone(element) } else { ty };
        Ok(Value::new(self.compute("heap", "alloc", [bytes])?, Type::pointer_to(target, false)))
    }
}

fn integer_literal(number: u64) -> Value {
    match number {
        ..0x8000_0000 => Value::integer(number as i32),
        0x8000_0000..=0xFFFF_FFFF => Value::new(number as i32, Type::UNSIGNED),
        _ => Value::new(Code::wide(number as i64), Type::Integer { bytes: 8, signed: number as i64 > 0 }),
    }
}
