//! Constant expressions, in declarations, in assembly and in `CONSTANT(...)`. The dialect does the arithmetic.

use std::ops::RangeInclusive;

use propfan_frontend::{Constant, Diagnostic, Object, Reported, Span};
use propfan_ir::{Clock, InlineAssembly, Width};
use propfan_pasm::Labels;

use super::Resolver;
use super::definitions::{Counter, State};
use super::scope::{Scope, Symbol, inner_child};
use crate::Predefined;
use crate::operators::Number;
use crate::syntax::{Expr, ExprKind, Name};
use crate::tree::Frame;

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

pub fn error<T>(span: Span, message: impl Into<String>) -> Result<T, Stop> {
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
    /// In an `ORG` block, where the first longs of the frame are registers.
    pub frame: Option<&'a Frame>,
    /// A DAT label stands for its register here too.
    pub wants_register: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(scope: &'a Scope<'a>) -> Self {
        Self { scope, labels: None, frame: None, wants_register: false }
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
            ExprKind::RegisterNumber(inner) => return Self { wants_register: true, ..*self }.number(inner),
            ExprKind::SizeOf(name) => return Ok(Number::Integer(self.structure(name)?.size as i32)),
            ExprKind::OffsetOf(path) => return Ok(Number::Integer(self.offset_of(path)?.0 as i32)),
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
            && let Some(value) = self.labels.and_then(|labels| match name {
                "$" => Some(labels.here()),
                "$$" => labels.ditto_index(),
                _ => labels.value(name),
            })
        {
            return Ok(Number::Integer(value as i32));
        }
        if let (None, Some(labels)) = (found, self.labels.filter(|_| name.starts_with('.') || name.contains(':'))) {
            let error = Diagnostic::error(span, format!("the local label `{name}` is not defined here"));
            let hint = "a local label is known only between the two ordinary labels around it";
            return Err(error.with_hint(hint).with_suggestion(name, labels.names()).into());
        }
        match (self.scope.lookup(name, span)?, self.labels) {
            (Symbol::Constant(index), _) => Ok(self.known(index)?.0),
            (Symbol::Predefined(Predefined::Constant(number)), _) => Ok(number),
            (Symbol::Faulty, _) => Err(Stop::Reported),
            (Symbol::Predefined(Predefined::Clock { is_mode, default }), _) => {
                let clock = self.clock(span)?.unwrap_or(default);
                Ok(Number::Integer(if is_mode { clock.mode } else { clock.frequency } as i32))
            }
            (Symbol::Predefined(Predefined::Register(number)), _)
                if self.scope.dialect.rules().registers_form_array =>
            {
                Ok(Number::Integer(number.into()))
            }
            (Symbol::Local(index), _) if self.frame.is_some() => {
                let variable = &self.frame.ok_or(Stop::Reported)?.variables[index];
                let is_long = variable.width == Width::Long || variable.ty.is_some();
                if !is_long
                    || !variable.offset.is_multiple_of(4)
                    || variable.offset / 4 >= InlineAssembly::MAX_VARIABLES as u32
                {
                    return error(
                        span,
                        format!("assembly can name only the first 16 longs of a method, and `{name}` is not one"),
                    );
                }
                Ok(Number::Integer(i32::from(InlineAssembly::FIRST_VARIABLE) + variable.offset as i32 / 4))
            }
            (Symbol::Label, None) if self.wants_register => match self.label(name, span)?.cog {
                Some(register) => Ok(Number::Integer(register as i32)),
                None => error(span, format!("`{name}` is a label in hub memory, not a register")),
            },
            (Symbol::Label, Some(labels)) => {
                let (label, data) = (self.label(name, span)?, self.scope.data.ok_or(Stop::Reported)?);
                Ok(Number::Integer(labels.data_value(label, data, self.scope.data_offset + label.offset) as i32))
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

    /// What the object's constants ask for.
    fn clock(&self, span: Span) -> Result<Option<Clock>, Stop> {
        let mut settings = Vec::new();
        for name in ["_clkmode", "_clkfreq", "_xinfreq", "_xtlfreq", "_errfreq", "_rcfast", "_rcslow"] {
            if let Some(Symbol::Constant(index)) = self.scope.declared(name) {
                settings.push((name, self.known(index)?.0.bits() as u32));
            }
        }
        let setting = |name: &str| settings.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|it| it.1);
        self.scope.clock(setting).or_else(|message| error(span, message))
    }

    /// Whether `DEBUG_DISABLE` and `DEBUG_MASK` let a statement run.
    pub fn is_debug_enabled(&self, channel: Option<&Expr>) -> Result<bool, Stop> {
        let setting = |name| match self.scope.declared(name) {
            Some(Symbol::Constant(index)) => self.known(index).map(|known| Some(known.0.bits())),
            _ => Ok(None),
        };
        match (setting("debug_disable")?, channel, setting("debug_mask")?) {
            (Some(disable), ..) if disable != 0 => Ok(false),
            (_, None, _) => Ok(true),
            (_, Some(channel), Some(mask)) => Ok(mask >> self.count(channel, 0..=31, "a debug channel")? & 1 != 0),
            (_, Some(channel), None) => error(channel.span, "`debug[...]` needs the constant `DEBUG_MASK`"),
        }
    }

    pub fn label(&self, name: &str, span: Span) -> Result<&propfan_pasm::Symbol, Stop> {
        match &self.scope.labels {
            Some(labels) => {
                labels.get(name).map_or_else(|| error(span, format!("the label `{name}` was not assembled")), Ok)
            }
            None if self.labels.is_some() => error(span, format!("the label `{name}` was not assembled")),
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
                Symbol::Predefined(Predefined::Memory { address, .. }) => address as u32,
                Symbol::Label if let (Some(labels), Some(data)) = (self.labels, self.scope.data) => {
                    let label = self.label(name, label.span)?;
                    match absolute {
                        true => labels.global_address(data, label.offset),
                        false => labels.data_offset(label, data, self.scope.data_offset + label.offset),
                    }
                }
                Symbol::Label if absolute => return error(label.span, "`@@@` is a constant only in assembly"),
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

    pub fn child(&self, base: &Expr) -> Result<&'a Object, Stop> {
        let base = if let ExprKind::Index { base, .. } = &base.kind { base } else { base };
        if let ExprKind::Member { base: outer, name } = &base.kind {
            let outer = self.child(outer)?;
            let missing = || error(name.span, format!("`{}` has no object `{}`", outer.name, name.text));
            return inner_child(outer, &name.text).map_or_else(missing, |inner| Ok(&*inner.object));
        }
        let ExprKind::Name(child) = &base.kind else { return error(base.span, "expected the name of an object here") };
        let index = match self.scope.lookup(child, base.span)? {
            Symbol::Child(index) => index,
            Symbol::Faulty => return Err(Stop::Reported),
            symbol => return error(base.span, format!("`{child}` is {}, not an object", symbol.description())),
        };
        // The children come first among the definitions.
        self.known(index)?;
        Ok(&self.scope.children[index].as_ref().ok_or(Stop::Reported)?.object)
    }

    fn child_constant(&self, base: &Expr, name: &Name) -> Result<Number, Stop> {
        let object = self.child(base)?;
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
