//! Variables, with their sizes, indices and bits.

use propfan_frontend::{Diagnostic, Reported, Span};
use propfan_ir::{BinaryOp, Chip, Width};

use super::Resolver;
use super::scope::Symbol;
use crate::limits::RESULTS;
use crate::operators::Binary;
use crate::statement::Item;
use crate::syntax::{self, ExprKind as Syntax, Name};
use crate::tree::{Base, Expr, ExprKind, Instance, Place, Variable};
use crate::{Builtin, Predefined};

/// The first of the registers for pins.
const P1_INA: u16 = 0x1F2;
const P2_DIRA: u16 = 0x1FA;

impl Resolver<'_> {
    pub(super) fn place(&mut self, expr: &syntax::Expr) -> Result<Place, Reported> {
        let place = self.place_or_structure(expr)?;
        self.scalar(place)
    }

    pub(super) fn place_or_structure(&mut self, expr: &syntax::Expr) -> Result<Place, Reported> {
        let place = Place { span: expr.span, ..self.suffixed(expr)? };
        Ok(self.noted(place))
    }

    /// Puts the frame in memory if the place needs that.
    pub(super) fn noted(&mut self, place: Place) -> Place {
        if let Base::Frame { offset } = place.base {
            let is_in_cells = match place.structure {
                Some(_) if place.longs() > RESULTS => false,
                Some(_) => place.pieces().all(|(at, width)| self.frame.cell((offset + at) as i32, width).is_some()),
                None => place.cell(&self.frame).is_some(),
            };
            self.frame.in_memory |= !is_in_cells;
        }
        place
    }

    /// The operand of `^@`.
    pub(super) fn field(&mut self, expr: &syntax::Expr) -> Result<Place, Reported> {
        let place = self.place(expr)?;
        match place.base {
            Base::Field(_) if place.bits.is_some() => {
                return self.error(expr.span, "there can be no pointer to bits of a field");
            }
            Base::CogVariable(_) => return self.error(expr.span, "there can be no field pointer to this"),
            Base::Frame { .. } => self.frame.in_memory = true,
            _ => {}
        }
        Ok(place)
    }

    /// The operand of `@`.
    pub(super) fn addressable(&mut self, expr: &syntax::Expr) -> Result<Place, Reported> {
        let place = self.place_or_structure(expr)?;
        match place.base {
            Base::Field(_) => return self.error(expr.span, "a field has no address"),
            Base::Register(_) | Base::Registers { .. } | Base::CogVariable(_) => {
                return self.error(expr.span, "a register has no hub address");
            }
            _ if place.bits.is_some() => return self.error(expr.span, "a field of bits has no address"),
            Base::Frame { .. } => self.frame.in_memory = true,
            _ => {}
        }
        // The address just past an array is a proper one.
        Ok(Place { extent: place.extent.map(|extent| extent + place.width.bytes()), ..place })
    }

    fn suffixed(&mut self, expr: &syntax::Expr) -> Result<Place, Reported> {
        match &expr.kind {
            _ if self.is_typed(expr) => self.typed_place(expr),
            Syntax::Name(name) => self.variable_named(name, expr),
            Syntax::Field(pointer) => Ok(Place::new(Base::Field(self.boxed(pointer)?), Width::Long, expr.span)),
            Syntax::Memory { width, address } => Ok(Place::new(Base::Address(self.boxed(address)?), *width, expr.span)),
            Syntax::Member { base, name } => self.variable_of_object(base, name, expr.span),
            Syntax::Index { base, index } => self.indexed(base, index),
            Syntax::Resize { base, width } => {
                let place = self.suffixed(base)?;
                self.resized(place, *width, expr.span)
            }
            Syntax::Bits { base, bits } => {
                let place = self.suffixed(base)?;
                self.with_bits(place, bits)
            }
            _ => self.error(expr.span, "expected a variable here"),
        }
    }

    pub(super) fn variable_of_object(
        &mut self,
        base: &syntax::Expr,
        name: &Name,
        span: Span,
    ) -> Result<Place, Reported> {
        let (object, instance) = (self.object_of(base)?, self.instance(base)?);
        let Some(&propfan_frontend::Variable { global, offset, width, count }) = object.variables.get(&name.text)
        else {
            return self.error(name.span, format!("`{}` has no variable `{}`", object.name, name.text));
        };
        let Some(data) = global else {
            let extent = (count > 1).then(|| count * width.bytes());
            return Ok(Place { extent, ..Place::new(Base::Instance { instance, offset }, width, span) });
        };
        let [data, offset] =
            [ExprKind::Global(data), ExprKind::Constant(offset as i32)].map(|kind| Expr::new(kind, span));
        Ok(Place::new(Base::Address(Box::new(data.combined(BinaryOp::Add, offset))), width, span))
    }

    pub(super) fn resized(&mut self, place: Place, width: Width, span: Span) -> Result<Place, Reported> {
        match place {
            Place {
                base: Base::Register(_) | Base::Registers { .. } | Base::CogVariable(_) | Base::Field(_), ..
            } => self.error(span, "a register has no bytes or words; select its bits"),
            Place { index: Some(_), bits: None, .. } if self.host.conventions().shared_syntax => {
                let element = self.address_of(place);
                Ok(Place::new(Base::Address(Box::new(element)), width, span))
            }
            Place { index: Some(_), .. } | Place { bits: Some(_), .. } => {
                self.error(span, "a size goes before the index, as in `name.byte[index]`")
            }
            place => Ok(Place { width, ..place }),
        }
    }

    pub(super) fn with_bits(&mut self, place: Place, bits: &Item<syntax::Expr>) -> Result<Place, Reported> {
        match place.bits {
            Some(_) => self.error(bits.first.span, "bits have already been selected"),
            None => Ok(Place { bits: Some(Box::new(self.item(bits)?)), ..place }),
        }
    }

    fn indexed(&mut self, base: &syntax::Expr, index: &Item<syntax::Expr>) -> Result<Place, Reported> {
        let place = match self.symbol_of(base)? {
            Some(Symbol::Predefined(Predefined::Registers { first, mask })) if index.last.is_none() => {
                let index = self.boxed(&index.first)?;
                if let (0, ExprKind::Constant(number @ (..0 | 512..))) = (first, &index.kind) {
                    return self.error(index.span, format!("a register's number must be from 0 to 511, not {number}"));
                }
                return Ok(Place::new(Base::Registers { first, mask, index }, Width::Long, base.span));
            }
            _ => self.suffixed(base)?,
        };
        self.with_index(place, index)
    }

    pub(super) fn with_index(&mut self, place: Place, index: &Item<syntax::Expr>) -> Result<Place, Reported> {
        if self.scope.dialect.rules().registers_form_array && self.takes_pin_number(&place) {
            let mut bits = self.item(index)?;
            // A pin's number may be above 31, which would count further bits.
            if bits.last.is_none()
                && !matches!(&bits.first.kind, ExprKind::Binary(Binary::Own(it), ..) if it.name == "addbits")
            {
                bits.first = bits.first.combined(BinaryOp::And, Expr::new(ExprKind::Constant(31), index.first.span));
            }
            return Ok(Place { bits: Some(Box::new(bits)), ..place });
        }
        if self.scope.dialect.rules().registers_form_array && index.last.is_none() && place.bits.is_none() {
            let first = match place.base {
                Base::Register(number) => Expr::new(ExprKind::Constant(number.into()), place.span),
                Base::Registers { index, .. } => *index,
                _ => return self.with_element(place, index),
            };
            let index = Box::new(first.combined(BinaryOp::Add, self.value(&index.first)?));
            return Ok(Place::new(Base::Registers { first: 0, mask: 511, index }, Width::Long, place.span));
        }
        self.with_element(place, index)
    }

    fn takes_pin_number(&self, place: &Place) -> bool {
        let first = if self.scope.chip == Chip::P1 { P1_INA } else { P2_DIRA };
        self.host.conventions().index_selects_pin
            && place.bits.is_none()
            && matches!(place.base, Base::Register(number) if number >= first)
    }

    fn with_element(&mut self, place: Place, index: &Item<syntax::Expr>) -> Result<Place, Reported> {
        match (&place, &index.last) {
            (Place { base: Base::Register(_), .. }, _) => self.with_bits(place, index),
            (_, Some(last)) => self.error(index.first.span.to(last.span), "only a register takes a range of bits here"),
            (
                Place { index: Some(_), .. }
                | Place { bits: Some(_), .. }
                | Place { base: Base::Registers { .. } | Base::CogVariable(_), .. },
                _,
            ) => self.error(index.first.span, "this variable cannot take another index"),
            _ => Ok(Place { index: Some(self.boxed(&index.first)?), ..place }),
        }
    }

    pub(super) fn variable_named(&mut self, name: &str, expr: &syntax::Expr) -> Result<Place, Reported> {
        let span = expr.span;
        Ok(match self.symbol_of(expr)?.ok_or(Reported)? {
            Symbol::Local(index) => {
                let variable = &self.frame.variables[index];
                declared(Base::Frame { offset: variable.offset }, variable)
            }
            Symbol::Variable(index) => {
                let variable = &self.scope.variables[index];
                declared(Base::Instance { instance: Instance::This, offset: variable.offset }, variable)
            }
            Symbol::Label => {
                let label = self.evaluate(|evaluator| evaluator.label(name, span).cloned())?;
                if label.is_reserved_space {
                    let error =
                        Diagnostic::error(span, format!("`{name}` is a `res` label, which is not in hub memory"));
                    return self.fail(error.with_hint("declare it with `long` to reach it from Spin"));
                }
                Place::new(Base::Data { offset: label.offset }, label.size, span)
            }
            Symbol::Predefined(Predefined::Register(number)) => Place::new(Base::Register(number), Width::Long, span),
            Symbol::Predefined(Predefined::CogVariable(name) | Predefined::Stream(&Builtin { name, .. })) => {
                Place::new(Base::CogVariable(name), Width::Long, span)
            }
            Symbol::Predefined(Predefined::Memory { address, width }) => {
                Place::new(Base::Address(Box::new(Expr::new(ExprKind::Constant(address), span))), width, span)
            }
            Symbol::Predefined(Predefined::Registers { .. }) => {
                return self.error(span, format!("`{name}` needs an index, as in `{name}[0]`"));
            }
            symbol => return self.error(span, format!("`{name}` is {}, not a variable", symbol.description())),
        })
    }
}

fn declared(base: Base, variable: &Variable) -> Place {
    Place { extent: (variable.count > 1).then(|| variable.size()), ..Place::new(base, variable.width, variable.span) }
}
