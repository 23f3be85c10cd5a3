//! Expressions in methods.

use propfan_frontend::{Constant, Diagnostic, Reported, Span};
use propfan_ir::BinaryOp::{Eq, Ne};
use propfan_ir::Width;

use super::call::count_of;
use super::scope::Symbol;
use super::{Resolver, loose};
use crate::Predefined;
use crate::operators::{Binary, Number, Unary};
use crate::statement::Item;
use crate::syntax::{self, ExprKind as Syntax};
use crate::tree::{Callee, Expr, ExprKind};

impl Resolver<'_> {
    /// An expression that must give one value.
    pub(super) fn value(&mut self, expr: &syntax::Expr) -> Result<Expr, Reported> {
        let resolved = self.expr(expr)?;
        self.single(resolved)
    }

    pub(super) fn single(&mut self, resolved: Expr) -> Result<Expr, Reported> {
        match (resolved.results(), resolved.kind) {
            (1, kind) => Ok(Expr { kind, ..resolved }),
            (_, ExprKind::Read(place)) => self.scalar(place).and(Err(Reported)),
            (_, kind @ ExprKind::Call(_)) if self.host.conventions().loose_results => {
                Ok(loose::first_value(Expr { kind, ..resolved }))
            }
            (count, _) => self.wrong_result_count(resolved.span, count),
        }
    }

    fn wrong_result_count<T>(&mut self, span: Span, count: usize) -> Result<T, Reported> {
        let callee = self.unit.source.text[span.range()].split('(').next().unwrap_or_default().trim_end();
        let results = if count == 0 { "no result".into() } else { count_of(count, "result") };
        self.error(span, format!("`{callee}` gives {results}, but one value is needed here"))
    }

    pub(super) fn boxed(&mut self, expr: &syntax::Expr) -> Result<Box<Expr>, Reported> {
        self.value(expr).map(Box::new)
    }

    pub(super) fn optional(&mut self, expr: Option<&syntax::Expr>) -> Result<Option<Expr>, Reported> {
        expr.map(|expr| self.value(expr)).transpose()
    }

    /// A list, in which a call may give several values.
    pub(super) fn values(&mut self, list: &[syntax::Expr]) -> Result<Vec<Expr>, Reported> {
        let lists = self.each(list, |resolver, expr| match &expr.kind {
            Syntax::Tuple(inner) => resolver.values(inner),
            _ => match resolver.expr(expr)? {
                resolved if resolved.results() == 0 => resolver.single(resolved).map(|value| vec![value]),
                resolved => resolver.check_passable(resolved.results(), expr.span).map(|()| vec![resolved]),
            },
        });
        Ok(lists?.into_iter().flatten().collect())
    }

    pub(super) fn item(&mut self, item: &Item<syntax::Expr>) -> Result<Item<Expr>, Reported> {
        let (first, last) = (self.value(&item.first), self.optional(item.last.as_ref()));
        Ok(Item { first: first?, last: last? })
    }

    /// An expression with any number of values.
    pub(super) fn expr(&mut self, expr: &syntax::Expr) -> Result<Expr, Reported> {
        let kind = match &expr.kind {
            _ if let Some(number) = self.float_constant(expr) => ExprKind::Constant(number.bits()),
            Syntax::Integer(_)
            | Syntax::Float(_)
            | Syntax::Character(_)
            | Syntax::Constant(_)
            | Syntax::RegisterNumber(_)
            | Syntax::OffsetOf(_)
            | Syntax::Convert(..) => ExprKind::Constant(self.number(expr)?.bits()),
            Syntax::Index { base, index } if self.interface_named(base).is_some() => self.cast(base, &index.first)?,
            Syntax::Group(inner) => return self.expr(inner),
            Syntax::Tuple(_) => return self.error(expr.span, "expected one value here, not a list"),
            Syntax::Unary(Unary::Negate, x) if self.is_single_constant(x)? => {
                ExprKind::Constant(match self.number(x)? {
                    Number::Integer(number) => number.wrapping_neg(),
                    float => float.bits() ^ i32::MIN,
                })
            }
            Syntax::Unary(operator, x) => ExprKind::Unary(*operator, self.boxed(x)?),
            Syntax::Binary(Binary::Direct(op @ (Eq | Ne)), x, y) if self.is_typed(x) => self.compare(*op, x, y)?,
            Syntax::Binary(operator, x, y) => {
                let (x, y) = (self.boxed(x), self.boxed(y));
                ExprKind::Binary(*operator, x?, y?)
            }
            Syntax::Conditional { test, then, otherwise } => {
                let [test, then, otherwise] = [test, then, otherwise].map(|part| self.boxed(part));
                ExprKind::Conditional { test: test?, then: then?, otherwise: otherwise? }
            }
            Syntax::Name(_) | Syntax::Member { .. } if !self.is_typed(expr) => self.named(expr)?,
            Syntax::Name(_)
            | Syntax::Member { .. }
            | Syntax::Field(_)
            | Syntax::Pointer(_)
            | Syntax::Stepped { .. }
            | Syntax::Memory { .. }
            | Syntax::Index { .. }
            | Syntax::Resize { .. }
            | Syntax::Bits { .. } => ExprKind::Read(self.place_or_structure(expr)?),
            Syntax::Call { callee, arguments, results } => self.call(callee, arguments, *results, expr.span)?,
            Syntax::Returning { call, results } => {
                let Syntax::Call { callee, arguments, .. } = &call.kind else {
                    return self.error(call.span, "expected a call here");
                };
                let results = self.longs_in(results)?;
                self.call(callee, arguments, Some(results), expr.span)?
            }
            Syntax::Trap(call) => match self.expr(call)?.kind {
                ExprKind::Call(call) => ExprKind::Trap(call),
                _ => return self.error(call.span, "expected a call of a method after `\\`"),
            },
            Syntax::Address(operand) => self.address(operand)?,
            Syntax::AbsoluteAddress(operand) => self.absolute_address(operand)?,
            Syntax::ObjectAddress(offset) => ExprKind::ObjectAddress(self.boxed(offset)?),
            Syntax::Assign { target, operator, value } => {
                let (target, value) = (self.place(target), self.boxed(value));
                ExprKind::Assign { target: target?, operator: *operator, value: value? }
            }
            Syntax::Exchange { target, value } => {
                let (target, value) = (self.place(target), self.boxed(value));
                ExprKind::Exchange { target: target?, value: value? }
            }
            Syntax::Modify { target, modifier } => {
                ExprKind::Modify { target: self.place(target)?, modifier: self.scaled(*modifier, target) }
            }
            Syntax::Lookup { kind, selector, items } => {
                let (selector, items) = (self.boxed(selector), self.each(items, Self::item));
                ExprKind::Lookup { kind: *kind, selector: selector?, items: items? }
            }
            Syntax::String(items) => ExprKind::Bytes(self.string(items)?),
            Syntax::Data { items, counted } => ExprKind::Bytes(self.data(items, *counted, expr.span)?),
            Syntax::FieldPointer(variable) => ExprKind::FieldPointer(self.field(variable)?),
            Syntax::SizeOf(operand) => ExprKind::Constant(self.size_of(operand)? as i32),
            Syntax::Swap(a, b) => self.on_structures("byteswap", a, b)?,
            Syntax::Debug(Some(debug)) if self.evaluate(|it| it.is_debug_enabled(debug.channel.as_ref()))? => {
                ExprKind::Script { script: debug.script.clone(), operands: self.values(&debug.operands)? }
            }
            Syntax::Debug(_) => ExprKind::Each(Vec::new()),
        };
        Ok(Expr::new(kind, expr.span))
    }

    fn number(&mut self, expr: &syntax::Expr) -> Result<Number, Reported> {
        self.evaluate(|evaluator| evaluator.number(expr))
    }

    /// Whether it is a literal, or a constant's name: a minus sign before one is part of it, even for a float.
    fn is_single_constant(&mut self, expr: &syntax::Expr) -> Result<bool, Reported> {
        if let Syntax::Member { base, name } = &expr.kind
            && self.scope.dialect.rules().p2_assembly
            && self.names_object(base)
        {
            return Ok(matches!(self.object_of(base)?.constants.get(&name.text), Some(Constant::Float(_))));
        }
        Ok(matches!(expr.kind, Syntax::Integer(_) | Syntax::Float(_) | Syntax::Character(_))
            || matches!(self.symbol_of(expr)?, Some(Symbol::Constant(_) | Symbol::Predefined(Predefined::Constant(_)))))
    }

    /// What an expression stands for, if it is just a name.
    pub(super) fn symbol_of(&mut self, expr: &syntax::Expr) -> Result<Option<Symbol>, Reported> {
        let Syntax::Name(name) = &expr.kind else { return Ok(None) };
        if let Some(routine) = self.system_routine(name) {
            return Ok(Some(routine));
        }
        match self.scope.lookup(name, expr.span) {
            Ok(Symbol::Faulty) => Err(Reported),
            Ok(symbol) => Ok(Some(symbol)),
            Err(error) => self.fail(error),
        }
    }

    /// `name` or `object.name`, with no parentheses after it.
    fn named(&mut self, expr: &syntax::Expr) -> Result<ExprKind, Reported> {
        if let Syntax::Member { base, name } = &expr.kind {
            let object = self.object_of(base)?;
            match object.constants.get(&name.text) {
                Some(Constant::String(text)) => return Ok(ExprKind::Bytes([text, &[0][..]].concat())),
                Some(_) => return Ok(ExprKind::Constant(self.number(expr)?.bits())),
                None if object.variables.get(&name.text).is_some() => {
                    return Ok(ExprKind::Read(self.place(expr)?));
                }
                None => return self.call_without_parentheses(expr),
            }
        }
        match self.symbol_of(expr)? {
            Some(Symbol::Constant(_) | Symbol::Predefined(Predefined::Constant(_) | Predefined::Clock { .. })) => {
                Ok(ExprKind::Constant(self.number(expr)?.bits()))
            }
            Some(Symbol::Method(_) | Symbol::Predefined(Predefined::Builtin(_))) => self.call_without_parentheses(expr),
            _ => Ok(ExprKind::Read(self.place(expr)?)),
        }
    }

    fn call_without_parentheses(&mut self, callee: &syntax::Expr) -> Result<ExprKind, Reported> {
        let call = self.call(callee, &[], None, callee.span)?;
        if self.scope.dialect.rules().calls_need_parentheses {
            let name = &self.unit.source.text[callee.span.range()];
            return self.error(callee.span, format!("a call needs parentheses: write `{name}()`"));
        }
        Ok(call)
    }

    fn absolute_address(&mut self, operand: &syntax::Expr) -> Result<ExprKind, Reported> {
        let address = self.address(operand)?;
        if matches!(address, ExprKind::MethodPointer { .. }) {
            let message = "this gives a method pointer, as `@` does, and not the address of the method's code";
            self.host.report(Diagnostic::warning(operand.span, message));
        }
        Ok(address)
    }

    fn address(&mut self, operand: &syntax::Expr) -> Result<ExprKind, Reported> {
        if self.names_object(operand) {
            return Ok(ExprKind::InstanceAddress(self.instance(operand)?));
        }
        let is_method = match &operand.kind {
            _ if self.is_typed(operand) => false,
            Syntax::Member { base, name } => self.object_of(base)?.methods.get(&name.text).is_some(),
            _ => matches!(self.symbol_of(operand)?, Some(Symbol::Method(_))),
        };
        if is_method && let Some((Callee::Method { instance, function }, _)) = self.method(operand)? {
            return Ok(ExprKind::MethodPointer { instance, function });
        }
        Ok(ExprKind::Address(self.addressable(operand)?))
    }

    fn data(&mut self, items: &[(Width, syntax::Expr)], counted: bool, span: Span) -> Result<Vec<u8>, Reported> {
        let items = self.each(items, |resolver, (width, item)| {
            let bits = match counted {
                true => resolver.evaluate(|it| it.count(item, 0..=255, "a character"))? as i32,
                false => resolver.number(item)?.bits(),
            };
            Ok(bits.to_le_bytes().into_iter().take(width.bytes() as usize))
        })?;
        let length = match u8::try_from(items.len()) {
            Err(_) if counted => return self.error(span, "an `lstring` has at most 255 characters"),
            length => length.ok().filter(|_| counted),
        };
        Ok(length.into_iter().chain(items.into_iter().flatten()).collect())
    }

    /// The bytes of `STRING(...)`, with the terminator.
    pub(super) fn string(&mut self, items: &[syntax::Expr]) -> Result<Vec<u8>, Reported> {
        let mut bytes = self.each(items, |resolver, item| match resolver.evaluate(|it| it.integer(item))? {
            code if (1..=255).contains(&code) || resolver.host.conventions().loose_strings => Ok(code as u8),
            code => {
                let error =
                    Diagnostic::error(item.span, format!("a string's characters are from 1 to 255, not {code}"));
                resolver.fail(if code == 0 { error.with_hint("the final zero is added for you") } else { error })
            }
        })?;
        bytes.push(0);
        Ok(bytes)
    }
}
