//! Constant expressions, in declarations, in assembly and in `CONSTANT(...)`. The dialect does the arithmetic.

use std::ops::RangeInclusive;

use propfan_frontend::{Constant, Diagnostic, Object, Reported, Span};
use propfan_pasm::Labels;

use super::Resolver;
use super::definitions::{Counter, State};
use super::scope::{Scope, Symbol};
use crate::Predefined;
use crate::operators::Number;
use crate::syntax::{Expr, ExprKind, Name};

/// Why an evaluation gave no value.
pub enum Stop {
    Error(Box<Diagnostic>),
    Reported,
    /// That definition must be worked out first.
    Needs(usize),
}

impl From<Diagnostic> for Stop {
    fn from(error: Diagnostic) -> Self {
        Self::Error(Box::new(error))
    }
}

impl From<Reported> for Stop {
    fn from(_: Reported) -> Self {
        Self::Reported
    }
}

fn error<T>(span: Span, message: impl Into<String>) -> Result<T, Stop> {
    Err(Diagnostic::error(span, message).into())
}

pub fn exported(number: Number) -> Constant {
    match number {
        Number::Integer(number) => Constant::Integer(number),
        Number::Float(number) => Constant::Float(number.to_bits()),
    }
}

pub struct Evaluator<'a> {
    pub scope: &'a Scope<'a>,
    /// In assembly, where a label stands for its register.
    pub labels: Option<&'a Labels>,
}

impl<'a> Evaluator<'a> {
    pub fn new(scope: &'a Scope<'a>) -> Self {
        Self { scope, labels: None }
    }

    pub fn number(&self, expr: &Expr) -> Result<Number, Stop> {
        let dialect = self.scope.dialect;
        let folded = match &expr.kind {
            ExprKind::Integer(number) => Ok(Number::Integer(*number)),
            ExprKind::Character(code) => Ok(Number::Integer(i32::from(*code))),
            ExprKind::Float(bits) => Ok(Number::Float(f32::from_bits(*bits))),
            ExprKind::Name(name) => return self.name(name, expr.span),
            ExprKind::Group(inner) | ExprKind::Constant(inner) => return self.number(inner),
            ExprKind::Unary(operator, x) => dialect.fold_unary(*operator, self.number(x)?),
            ExprKind::Binary(operator, x, y) => dialect.fold_binary(*operator, self.number(x)?, self.number(y)?),
            ExprKind::Convert(conversion, x) => dialect.fold_conversion(*conversion, self.number(x)?),
            ExprKind::Conditional { test, then, otherwise } => {
                return self.number(if self.number(test)?.bits() == 0 { otherwise } else { then });
            }
            ExprKind::Member { base, name } => return self.child_constant(base, name),
            ExprKind::Address(label) => return self.label_address(label, false),
            ExprKind::AbsoluteAddress(label) => return self.label_address(label, true),
            ExprKind::Assign { operator: Some(_), .. } => {
                Err("an assignment is not a constant; to compare, write `=<` or `=>`")
            }
            _ => Err("expected a constant here"),
        };
        folded.or_else(|message| error(expr.span, message))
    }

    pub fn integer(&self, expr: &Expr) -> Result<i32, Stop> {
        match self.number(expr)? {
            Number::Integer(number) => Ok(number),
            Number::Float(_) => Err(Diagnostic::error(expr.span, "expected an integer, not a floating-point number")
                .with_hint("`round(...)` and `trunc(...)` convert one")
                .into()),
        }
    }

    pub fn count(&self, expr: &Expr, range: RangeInclusive<u32>, what: &str) -> Result<u32, Stop> {
        let count = self.integer(expr)?;
        match u32::try_from(count) {
            Ok(count) if range.contains(&count) => Ok(count),
            _ => error(expr.span, format!("{what} must be from {} to {}, not {count}", range.start(), range.end())),
        }
    }

    pub fn known(&self, definition: usize) -> Result<(Number, Counter), Stop> {
        match self.scope.constants[definition] {
            State::Known { value, counter } => Ok((value, counter)),
            State::Waiting | State::Active => Err(Stop::Needs(definition)),
            State::Failed => Err(Stop::Reported),
        }
    }

    fn name(&self, name: &str, span: Span) -> Result<Number, Stop> {
        let found = self.scope.find(name);
        if !matches!(found, Some(Symbol::Constant(_)))
            && let Some(value) =
                self.labels.and_then(|labels| labels.value(name).or((name == "$").then(|| labels.here())))
        {
            return Ok(Number::Integer(value as i32));
        }
        if let (None, Some(labels)) = (found, self.labels.filter(|_| name.starts_with([':', '.']))) {
            let error = Diagnostic::error(span, format!("the local label `{name}` is not defined here"));
            let hint = "a local label is known only between the two ordinary labels around it";
            return Err(error.with_hint(hint).with_suggestion(name, labels.names()).into());
        }
        match (self.scope.lookup(name, span)?, self.labels) {
            (Symbol::Constant(index), _) => Ok(self.known(index)?.0),
            (Symbol::Predefined(Predefined::Constant(number)), _) => Ok(number),
            (Symbol::Faulty, _) => Err(Stop::Reported),
            (Symbol::Label, Some(_)) => {
                let label = self.label(name, span)?;
                Ok(Number::Integer(label.cog.unwrap_or(self.scope.data_offset + label.offset) as i32))
            }
            (Symbol::Label, None) => {
                Ok(Number::Integer((self.scope.data_offset + self.label(name, span)?.offset) as i32))
            }
            (symbol, Some(_)) => {
                error(span, format!("`{name}` is {}, which assembly cannot name", symbol.description()))
            }
            (symbol, None) => {
                error(span, format!("`{name}` is {}, but a constant is needed here", symbol.description()))
            }
        }
    }

    fn label(&self, name: &str, span: Span) -> Result<&propfan_pasm::Symbol, Stop> {
        match &self.scope.labels {
            Some(labels) => labels.get(name).ok_or(Stop::Reported),
            None => error(span, format!("the place of the DAT label `{name}` is not known yet here")),
        }
    }

    fn label_address(&self, label: &Expr, absolute: bool) -> Result<Number, Stop> {
        let ExprKind::Name(name) = &label.kind else { return error(label.span, "expected a DAT label here") };
        let known = self.labels.and_then(|labels| if absolute { labels.absolute(name) } else { labels.offset(name) });
        let address = match known {
            Some(address) => address,
            None => match self.scope.lookup(name, label.span)? {
                Symbol::Faulty => return Err(Stop::Reported),
                Symbol::Label if absolute => return error(label.span, "`@@@` is a constant only in a DAT block"),
                Symbol::Label => self.scope.data_offset + self.label(name, label.span)?.offset,
                symbol => {
                    let message =
                        format!("`{name}` is {}; only a DAT label has a constant address", symbol.description());
                    return error(label.span, message);
                }
            },
        };
        Ok(Number::Integer(address as i32))
    }

    fn child_constant(&self, base: &Expr, name: &Name) -> Result<Number, Stop> {
        let base = if let ExprKind::Index { base, .. } = &base.kind { base } else { base };
        let ExprKind::Name(child) = &base.kind else { return error(base.span, "expected the name of an object here") };
        let index = match self.scope.lookup(child, base.span)? {
            Symbol::Child(index) => index,
            Symbol::Faulty => return Err(Stop::Reported),
            symbol => return error(base.span, format!("`{child}` is {}, not an object", symbol.description())),
        };
        // The children come first among the definitions.
        self.known(index)?;
        let object: &Object = &self.scope.children[index].as_ref().ok_or(Stop::Reported)?.object;
        match object.constants.get(&name.text) {
            Some(Constant::Integer(number)) => Ok(Number::Integer(*number)),
            Some(Constant::Float(bits)) => Ok(Number::Float(f32::from_bits(*bits))),
            Some(Constant::String(_)) => error(name.span, format!("`{}` is a string, not a number", name.text)),
            None => Err(Diagnostic::error(name.span, format!("`{}` has no constant `{}`", object.name, name.text))
                .with_suggestion(&name.text, object.constants.names())
                .into()),
        }
    }
}

impl Resolver<'_> {
    pub(super) fn give_up(&mut self, stop: Stop) -> Reported {
        if let Stop::Error(error) = stop {
            self.host.report(*error);
        }
        Reported
    }

    /// Evaluates, once all definitions are worked out.
    pub(super) fn evaluate<T>(&mut self, evaluate: impl FnOnce(&Evaluator) -> Result<T, Stop>) -> Result<T, Reported> {
        evaluate(&Evaluator::new(&self.scope)).map_err(|stop| self.give_up(stop))
    }
}
