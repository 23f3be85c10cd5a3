//! `for` loops. The limit and the step are read once. The test comes once before the loop and then at its bottom.

use propfan_frontend::Span;
use propfan_ir::BinaryOp;

use super::control::Loop;
use super::{Checked, Checker, fail};
use crate::code::{Code, Step};
use crate::symbols::{Place, Symbol, Value};
use crate::syntax::ast::{self, Binary, Block, Comparison, Expr, For, LoopKind, StatementKind};
use crate::types::Type;

struct Counter {
    variable: Place,
    last: Value,
    step: Value,
    /// Not zero if the step is negative.
    falls: Code,
}

impl Checker<'_> {
    pub(super) fn for_loop(&mut self, header: &For, body: &Block) -> Checked<()> {
        let [top, next, exit] = [(); 3].map(|()| self.new_label());
        let begun = self.begin(header, body).and_then(|(counter, first)| {
            let runs = self.within_limit(&counter, first, header.last.span)?;
            Ok((counter, runs))
        });
        let begun = self.attempt(begun);
        if let Some((_, runs)) = &begun {
            self.require(runs.clone(), exit);
        }
        self.emit(Step::Label(top));
        self.loop_body(Loop { kind: LoopKind::For, next, exit }, body);
        self.forget_lowest_of(&Expr::name(header.variable.clone()));
        if let Some((counter, _)) = begun {
            let condition = self.advance(counter, header.variable.span)?;
            self.emit(Step::Branch { condition, then: top, otherwise: exit });
        }
        self.emit(Step::Label(exit));
        Ok(())
    }

    /// Sets the variable, and gives its value too.
    fn begin(&mut self, header: &For, body: &Block) -> Checked<(Counter, Value)> {
        let (name, span) = (Expr::name(header.variable.clone()), header.variable.span);
        if let Some(written) = &header.ty {
            let ty = self.resolve_type(written)?;
            let place = Place::new(self.local_site(&ty), ty);
            self.frame().locals.remove(&header.variable.key);
            self.declare_local(&header.variable, Symbol::Variable(place))?;
        }
        let variable = self.assignable(&name, true)?;
        let ty = if variable.ty == Type::Any { Type::INTEGER } else { variable.ty.widened() };
        if !ty.is_number() && !matches!(ty, Type::Pointer { .. }) {
            return fail(span, format!("`{}` has the type `{ty}`, so it cannot count", header.variable));
        }
        let first = self.kept_as(&header.first, &ty)?;
        // A negative limit keeps its sign, so that `for u = 0 to n - 1` can run no times.
        let last = match self.value(&header.last)? {
            last if ty.is_unsigned_long() && last.ty == Type::INTEGER => last,
            last => Value::new(self.convert(last, &ty, header.last.span)?, ty.clone()),
        };
        let last = self.keep(last);
        let step_type = if ty.is_wide() {
            Type::WIDE
        } else if ty == Type::Single {
            Type::Single
        } else {
            Type::INTEGER
        };
        let step = match &header.step {
            Some(step) => self.kept_as(step, &step_type)?,
            None => Value::new(self.convert(Value::integer(1), &step_type, span)?, step_type),
        };
        if let (Some(written), Some(0)) = (&header.step, step.code.as_int()) {
            self.warn(written.span, "with a step of 0, this loop never ends");
        }
        let falls = self.compare(Comparison::Less, step.clone(), Value::integer(0), span)?;
        let falls = self.keep(Value::integer(falls)).code;
        self.assign(variable.clone(), first.clone(), header.first.span)?;
        let counter = Counter { variable, last, step, falls };
        self.note_lowest(header, &counter, &first, body);
        Ok((counter, first))
    }

    fn kept_as(&mut self, expr: &Expr, ty: &Type) -> Checked<Value> {
        let code = self.converted(expr, ty)?;
        Ok(self.keep(Value::new(code, ty.clone())))
    }

    fn within_limit(&mut self, counter: &Counter, value: Value, span: Span) -> Checked<Code> {
        let (falls, last) = (counter.falls.clone(), counter.last.clone());
        if value.ty == Type::INTEGER && !falls.is_constant() {
            // Inverting both sides reverses their order.
            let [value, last] = [value.code, last.code].map(|code| code.binary(BinaryOp::Xor, falls.clone()));
            return Ok(value.binary(BinaryOp::LeSigned, last));
        }
        let is_above = self.compare(Comparison::GreaterEqual, value.clone(), last.clone(), span)?;
        Ok(falls.choose(is_above, self.compare(Comparison::LessEqual, value, last, span)?))
    }

    /// Steps the variable, and gives whether to go round again. A variable that wraps round ends the loop where that
    /// can be foreseen: if it is narrow or unsigned, or the limit is a constant.
    fn advance(&mut self, mut counter: Counter, span: Span) -> Checked<Code> {
        let old = self.read(counter.variable.clone())?;
        let ty = if old.ty == Type::Any { Type::INTEGER } else { old.ty.widened() };
        let old = self.keep(Value::new(old.code, ty.clone()));
        let new = self.operate(Binary::Add, old.clone(), counter.step.clone(), span)?;
        let new = self.keep(Value::new(new.code, ty.clone()));
        self.assign(counter.variable.clone(), new.clone(), span)?;

        let beyond = counter.last.whole_number().zip(counter.step.whole_number()).map(|(last, step)| last + step);
        let overflows = match ty {
            Type::Integer { bytes: 4, signed: true } => beyond.is_some_and(|beyond| i32::try_from(beyond).is_err()),
            Type::Integer { bytes: 4, signed: false } => beyond.is_some_and(|beyond| beyond > u32::MAX.into()),
            _ => false,
        };
        let before_last = counter.last.code.clone().binary(BinaryOp::Sub, counter.step.code.clone());
        if overflows {
            counter.last = Value::new(before_last, ty);
            return self.within_limit(&counter, old, span);
        }
        if !ty.is_unsigned_long() {
            return self.within_limit(&counter, new, span);
        }
        let lowest = if counter.last.is_unsigned() {
            counter.last.code.clone()
        } else {
            counter.last.code.clone().binary(BinaryOp::MaxSigned, 0)
        };
        let can_fall = old.code.binary(BinaryOp::GeUnsigned, lowest.binary(BinaryOp::Sub, counter.step.code));
        Ok(counter.falls.choose(can_fall, new.code.binary(BinaryOp::LeUnsigned, counter.last.code)))
    }

    /// Records the lowest value that the variable is certain to have in the body, so that an index below the base can be
    /// refused. What is known of outer loops holds on only if this loop's bounds do not depend on them.
    fn note_lowest(&mut self, header: &For, counter: &Counter, first: &Value, body: &Block) {
        let known = |value: &Value| value.whole_number().and_then(|number| i32::try_from(number).ok());
        let (first, last) = (known(first), known(&counter.last));
        let may_be_empty = first
            .zip(last)
            .is_some_and(|(first, last)| if counter.falls.as_int() == Some(0) { first > last } else { first < last });
        if first.is_none() || last.is_none() || may_be_empty {
            self.forget_lowest();
        }
        let lowest = match known(&counter.step) {
            _ if may_be_empty => None,
            Some(1..) => first,
            Some(-1) if runs_to_end(header, body) => last,
            _ => None,
        };
        self.frame().lowest.extend(lowest.map(|lowest| (header.variable.key.clone(), lowest)));
    }

    /// What follows may not run on every pass of the loops around it.
    pub(super) fn forget_lowest(&mut self) {
        self.frames.iter_mut().for_each(|frame| frame.lowest.clear());
    }

    pub(super) fn forget_lowest_of(&mut self, target: &Expr) {
        self.frame().lowest.retain(|(key, _)| target.as_name().is_none_or(|name| name.key != *key));
    }
}

fn runs_to_end(header: &For, body: &Block) -> bool {
    use StatementKind::*;
    let mut is_plain = true;
    ast::visit(body, &mut |statement| {
        is_plain &= !matches!(statement.kind, Exit(_) | Return(_) | Leave | Stop | Jump { .. } | Throw { .. })
            && statement.kind.assigned_names().iter().all(|name| name.key != header.variable.key);
    });
    is_plain
}
