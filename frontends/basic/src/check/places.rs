//! Reading, writing and pointing to variables.

use propfan_frontend::Span;
use propfan_ir::{Access, BinaryOp, Op, UnaryOp, Width};

use super::names::Meaning;
use super::{Checked, Checker, fail};
use crate::code::{Code, Scalar, Shape, Step};
use crate::symbols::{Bits, Place, Site, Value};
use crate::syntax::ast::{Expr, Pins};
use crate::types::Type;

impl Checker<'_> {
    /// Makes a long usable several times: adds its evaluation to `setup`, and gives what reads it back.
    pub(super) fn hold(&mut self, code: Code, setup: &mut Vec<Code>) -> Code {
        self.hold_value(Value::integer(code), setup).code
    }

    pub(super) fn hold_value(&mut self, value: Value, setup: &mut Vec<Code>) -> Value {
        if value.code.is_constant() {
            return value;
        }
        let local = self.local(Shape::Scalar(value.ty.widened().scalar()));
        setup.push(Code::set(local, value.code));
        Value::new(Code::Get(local), value.ty)
    }

    /// Evaluates it now, as a step of its own.
    pub(super) fn keep(&mut self, value: Value) -> Value {
        let mut setup = Vec::new();
        let value = self.hold_value(value, &mut setup);
        self.emit(Step::Do(Code::List(setup)));
        value
    }

    /// Adds to `setup` what copies an array or class, and gives the copy.
    pub(super) fn copied(&mut self, value: Value, setup: &mut Vec<Code>, span: Span) -> Checked<Value> {
        self.sized(&value.ty, span)?;
        let copy = self.local_block(&value.ty, false);
        setup.push(self.write(Place::new(Site::Memory(copy.clone()), value.ty.clone()), value.code)?);
        Ok(Value::new(copy, value.ty))
    }

    /// Makes a place usable several times.
    pub(super) fn hold_place(&mut self, mut place: Place, setup: &mut Vec<Code>) -> Place {
        let parts = match &mut place.site {
            Site::Memory(address) | Site::Field { object: address, .. } => [Some(address), None],
            Site::Pins { first, last, .. } => [Some(first), last.as_mut()],
            Site::Local(_) | Site::Cog(_) | Site::Register(_) => [None, None],
        };
        for part in parts.into_iter().flatten() {
            *part = self.hold(std::mem::replace(part, Code::NOTHING), setup);
        }
        place
    }

    /// Something that the statement may assign.
    pub(super) fn target(&mut self, target: &Expr) -> Checked<Place> {
        let what = self.quoted(target.span);
        match self.meaning(target)? {
            Meaning::Place(Place { site: Site::Pins { bank: Pins::Input, .. }, .. }) => {
                fail(target.span, "`input` can only be read: pins are driven through `output`")
            }
            Meaning::Place(place) if place.read_only => {
                fail(target.span, format!("{what} is const, so it cannot be assigned"))
            }
            Meaning::Place(place) => Ok(place),
            Meaning::Value(value) if value.code.is_constant() => {
                fail(target.span, format!("{what} is a constant, so it cannot be assigned"))
            }
            _ => fail(target.span, format!("{what} is not a variable, so it cannot be assigned")),
        }
    }

    pub(super) fn read(&mut self, place: Place) -> Checked<Value> {
        let (ty, scalar) = (place.ty.clone(), place.ty.scalar());
        let code = match place.site {
            _ if ty.is_aggregate() => self.address(place, Span::default())?,
            Site::Local(local) => Code::Get(local),
            Site::Memory(address) => address.load(scalar),
            Site::Field { object, offset, bits: None } => object.plus(offset as i32).load(scalar),
            Site::Field { object, offset, bits: Some(Bits { shift, width }) } => object
                .plus(offset as i32)
                .load(Scalar::LONG)
                .binary(BinaryOp::Shr, shift as i32)
                .extended(width, scalar.signed),
            Site::Cog(variable) => Code::op(Op::ReadVariable(variable), [], 1),
            Site::Register(number) => Code::op(Op::ReadRegister, [Code::Int(number.into())], 1),
            Site::Pins { bank, first, last } => self.read_pins(bank, first, last),
        };
        Ok(Value { code, ty })
    }

    /// Converts the value and stores it, as a step. The value is evaluated before the place.
    pub(super) fn assign(&mut self, place: Place, value: Value, span: Span) -> Checked<()> {
        let is_stored = matches!(place.site, Site::Memory(_) | Site::Field { .. });
        let ty = match &place.ty {
            // A store drops the high bits by itself.
            narrow @ Type::Integer { .. } if is_stored && value.ty.is_number() => narrow.widened(),
            ty => ty.clone(),
        };
        let code = self.convert(value, &ty, span)?;
        let write = self.write(place, code)?;
        self.emit(Step::Do(write));
        Ok(())
    }

    fn write(&mut self, place: Place, value: Code) -> Checked<Code> {
        let (mut setup, scalar) = (Vec::new(), place.ty.scalar());
        let write = match place.site {
            _ if place.ty.is_aggregate() => {
                let width = Width::ALL[place.ty.alignment().trailing_zeros() as usize];
                let (source, count) =
                    (self.hold(value, &mut setup), Code::Int((place.ty.size() / width.bytes()) as i32));
                Code::op(Op::Move(Access::aligned(width)), [self.address(place, Span::default())?, source, count], 0)
            }
            Site::Local(local) => Code::set(local, value),
            Site::Memory(address) => address.store(scalar, value),
            Site::Field { object, offset, bits: None } => object.plus(offset as i32).store(scalar, value),
            Site::Field { object, offset, bits: Some(Bits { shift, width }) } => {
                let placed = |code: Code| code.extended(width, false).binary(BinaryOp::Shl, shift as i32);
                let bits = self.hold(placed(value), &mut setup);
                let address = self.hold(object.plus(offset as i32), &mut setup);
                let others =
                    address.clone().load(Scalar::LONG).binary(BinaryOp::And, placed(Code::Int(-1)).unary(UnaryOp::Not));
                address.store(Scalar::LONG, others.binary(BinaryOp::Or, bits))
            }
            Site::Cog(variable) => Code::op(Op::WriteVariable(variable), [value], 0),
            Site::Register(number) => Code::op(Op::WriteRegister, [Code::Int(number.into()), value], 0),
            Site::Pins { bank, first, last } => self.write_pins(bank, first, last, value),
        };
        Ok(write.after(setup))
    }

    /// A pointer to a member says how far it reaches, which leaves the other members free to live in registers.
    pub(super) fn address(&mut self, place: Place, span: Span) -> Checked<Code> {
        match place.site {
            Site::Local(local) => Ok(Code::AddressOf(local)),
            Site::Memory(address) => Ok(address),
            Site::Field { object, offset, bits: None } if self.frames.is_empty() => Ok(object.plus(offset as i32)),
            Site::Field { object, offset, bits: None } => {
                Ok(Code::op(Op::Member { offset, size: place.ty.size() }, [object], 1))
            }
            _ => fail(span, format!("{} is not in hub memory, so it has no address", self.quoted(span))),
        }
    }
}
