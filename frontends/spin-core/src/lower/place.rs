//! Finding, reading and writing variables.

use std::ops::Range;

use propfan_ir::BinaryOp::{Add, And, LtSigned, LtUnsigned, MinSigned, Or, Rol, Ror, Shl, Shr, Sub};
use propfan_ir::{
    Access, CheckKind, Chip, CogVariable, CogVariableData, Hardware, Op, UnaryOp, Value, ValueList, Width,
};

use super::field::FIELDS;
use super::{Lowering, Mark};
use crate::operators::Binary;
use crate::statement::Item;
use crate::tree::{Base, Cell, Expr, ExprKind, Instance, Place};

const P1_COUNTER_REGISTER: i32 = 0x1F1;

/// A place whose address and indices have been evaluated.
pub enum Location {
    Cell(Cell),
    Memory {
        address: Value,
        access: Access,
    },
    Register(Value),
    CogVariable(CogVariable),
    /// With its pointer.
    Field(Value),
    Bits {
        whole: Box<Location>,
        field: BitField,
    },
}

#[derive(Clone, Copy)]
pub struct BitField {
    pub(super) lowest: Value,
    /// 32 less the number of bits.
    pub(super) unused: Value,
    /// A truth value.
    reversed: Value,
    /// It may run on from bit 31 to bit 0.
    wraps: bool,
}

impl Lowering<'_> {
    pub fn locate(&mut self, place: &Place) -> Location {
        let reverses = self.host.conventions().rising_bit_ranges_reverse;
        let wraps = |bits: &&Item<Expr>| self.dialect.rules().bit_fields_wrap && !(reverses && bits.last.is_some());
        if let Some(bits) = place.bits.as_deref().filter(wraps) {
            let field = self.wrapping_bit_field(bits);
            return Location::Bits { whole: Box::new(self.locate_whole(place)), field };
        }
        let whole = self.locate_whole(place);
        match &place.bits {
            Some(bits) => Location::Bits { whole: Box::new(whole), field: self.bit_field(bits) },
            None => whole,
        }
    }

    fn locate_whole(&mut self, place: &Place) -> Location {
        if let Some((cell, byte)) = self.cell_of(place) {
            if cell.width == place.width {
                return Location::Cell(cell);
            }
            let [lowest, unused, reversed] =
                [8 * byte, 32 - 8 * place.width.bytes(), 0].map(|number| self.builder.int(number as i32));
            return Location::Bits {
                whole: Box::new(Location::Cell(cell)),
                field: BitField { lowest, unused, reversed, wraps: false },
            };
        }
        match &place.base {
            Base::Register(number) => Location::Register(self.builder.int(i32::from(*number))),
            Base::CogVariable(name) => Location::CogVariable(self.cog_variable(name)),
            Base::Field(pointer) => Location::Field(self.indexed_field(pointer, place.index.as_deref())),
            Base::Registers { first, mask, index } => {
                let index = self.value(index);
                let index = self.builder.binary_int(And, index, i32::from(*mask));
                Location::Register(self.builder.binary_int(Or, index, i32::from(*first)))
            }
            Base::Frame { offset } | Base::Instance { offset, .. } | Base::Data { offset } => {
                Location::Memory { address: self.address(place), access: self.access_at(*offset, place.width) }
            }
            Base::Address(_) => Location::Memory { address: self.address(place), access: self.access(place.width) },
        }
    }

    /// Frames, instances and DAT blocks start on a long.
    fn access_at(&self, offset: u32, width: Width) -> Access {
        if offset.is_multiple_of(width.bytes()) { Access::aligned(width) } else { self.access(width) }
    }

    /// The address of a place in hub memory.
    pub fn address(&mut self, place: &Place) -> Value {
        let start = match &place.base {
            Base::Frame { offset } => self.frame_address(*offset),
            Base::Instance { instance, offset } => {
                let mut start = self.instance(instance);
                if matches!(instance, Instance::This) {
                    start = self.builder.value(Op::Member { offset: 0, size: self.object.variable_bytes }, &[start]);
                }
                self.builder.binary_int(Add, start, *offset as i32)
            }
            Base::Data { offset } => self.builder.global_address(self.object.data, *offset as i32),
            Base::Address(address) => self.value(address),
            Base::Register(_) | Base::Registers { .. } | Base::CogVariable(_) | Base::Field(_) => {
                unreachable!("resolution refuses the address of a register")
            }
        };
        let Some(index) = &place.index else { return start };
        let index = self.value(index);
        if let Some(extent) = place.extent {
            let count = (extent / place.width.bytes()) as i32;
            self.check(CheckKind::Index, |builder| builder.binary_int(LtUnsigned, index, count));
        }
        let offset = self.builder.binary_int(Shl, index, place.width.shift() as i32);
        self.builder.binary(Add, start, offset)
    }

    fn frame_address(&mut self, offset: u32) -> Value {
        let slot = self.slot.expect("resolution puts a frame in memory when an address in it is needed");
        self.builder.slot_address(slot, offset as i32)
    }

    /// The longs of some parameters or results.
    pub(super) fn frame_longs(&mut self, variables: Range<usize>) -> Vec<Location> {
        let variables = self.method.frame.variables[variables].iter();
        let offsets = variables.flat_map(|variable| (variable.offset..).step_by(4).take(variable.count as usize));
        offsets.map(|offset| self.locate(&Place::new(Base::Frame { offset }, Width::Long, self.method.span))).collect()
    }

    /// The one variable of that name in the whole program.
    pub fn cog_variable(&mut self, name: &str) -> CogVariable {
        let variables = &mut self.host.module().cog_variables;
        let known = variables.iter().find(|(_, data)| data.name == name).map(|(variable, _)| variable);
        known.unwrap_or_else(|| variables.push(CogVariableData { name: name.into(), initial: 0 }))
    }

    /// The pieces of a structure, each with its offset.
    fn locate_pieces(&mut self, place: &Place) -> Vec<(u32, Location)> {
        let start = match place.base {
            Base::Frame { offset } => {
                let piece = |at, width| Place::new(Base::Frame { offset: offset + at }, width, place.span);
                return place.pieces().map(|(at, width)| (at, self.locate(&piece(at, width)))).collect();
            }
            Base::Instance { offset, .. } | Base::Data { offset } => Some(offset),
            _ => None,
        };
        let address = self.address(place);
        let piece = |(at, width)| {
            let access = start.map_or(self.access(width), |start| self.access_at(start + at, width));
            (at, Location::Memory { address: self.builder.binary_int(Add, address, at as i32), access })
        };
        place.pieces().map(piece).collect()
    }

    /// One value, or those of a structure, whose last is padded with zeros.
    pub(super) fn read_longs(&mut self, place: &Place) -> ValueList {
        if place.structure.is_none() {
            let location = self.locate(place);
            return ValueList::from_elem(self.read(&location), 1);
        }
        let mut longs = ValueList::new();
        for (at, location) in self.locate_pieces(place) {
            let piece = self.read(&location);
            match longs.get_mut(at as usize / 4) {
                Some(long) => {
                    let high = self.builder.binary_int(Shl, piece, at as i32 % 4 * 8);
                    *long = self.builder.binary(Or, *long, high);
                }
                None => longs.push(piece),
            }
        }
        longs
    }

    pub(super) fn write_longs(&mut self, place: &Place, longs: &[Value]) {
        if place.structure.is_none() {
            return self.assign(place, longs[0]);
        }
        for (at, location) in self.locate_pieces(place) {
            let piece = self.builder.binary_int(Shr, longs[at as usize / 4], at as i32 % 4 * 8);
            self.write(&location, piece);
        }
    }

    fn cell_of(&self, place: &Place) -> Option<(Cell, u32)> {
        place.cell(&self.method.frame).filter(|_| self.slot.is_none())
    }

    fn bit_field(&mut self, bits: &Item<Expr>) -> BitField {
        let first = self.value(&bits.first);
        let Some(last) = &bits.last else {
            return BitField {
                lowest: first,
                unused: self.builder.int(31),
                reversed: self.builder.int(0),
                wraps: false,
            };
        };
        let last = self.value(last);
        let builder = &mut self.builder;
        let [first, last] = [first, last].map(|end| builder.binary_int(And, end, 31));
        let difference = builder.binary(Sub, first, last);
        let (most, extra) = (builder.int(31), builder.unary(UnaryOp::Abs, difference));
        BitField {
            lowest: builder.binary(MinSigned, first, last),
            unused: builder.binary(Sub, most, extra),
            reversed: builder.binary_int(LtSigned, difference, 0),
            wraps: false,
        }
    }

    fn wrapping_bit_field(&mut self, bits: &Item<Expr>) -> BitField {
        let (first, last) = (self.value(&bits.first), bits.last.as_ref().map(|last| self.value(last)));
        let builder = &mut self.builder;
        let extra = match last {
            Some(last) => builder.binary(Sub, first, last),
            None => builder.binary_int(Shr, first, 5),
        };
        let unused = builder.unary(UnaryOp::Not, extra);
        let [lowest, unused] = [last.unwrap_or(first), unused].map(|number| builder.binary_int(And, number, 31));
        let known = builder.function.as_int(lowest).zip(builder.function.as_int(unused));
        BitField {
            lowest,
            unused,
            reversed: builder.int(0),
            wraps: known.is_none_or(|(lowest, unused)| lowest > unused),
        }
    }

    fn field_mask(&mut self, field: BitField) -> Value {
        let ones = self.builder.int(-1);
        self.builder.binary(Shr, ones, field.unused)
    }

    /// Reverses the low bits of `value` if the field runs upwards.
    fn orient(&mut self, field: BitField, value: Value) -> Value {
        if self.builder.function.as_int(field.reversed) == Some(0) {
            return value;
        }
        let reversed = self.builder.unary(UnaryOp::ReverseBits, value);
        let reversed = self.builder.binary(Shr, reversed, field.unused);
        self.builder.select(field.reversed, reversed, value)
    }

    pub fn read(&mut self, location: &Location) -> Value {
        match *location {
            Location::Cell(cell) => {
                let variable = self.variable(cell);
                self.builder.read(variable)
            }
            Location::Memory { address, access } => self.builder.load(access, address),
            Location::Register(number) => match (self.chip, self.builder.function.as_int(number)) {
                (Chip::P1, Some(P1_COUNTER_REGISTER)) => self.builder.hardware(Hardware::ReadCounter, &[])[0],
                _ => self.builder.value(Op::ReadRegister, &[number]),
            },
            Location::CogVariable(variable) => self.builder.value(Op::ReadVariable(variable), &[]),
            Location::Field(pointer) => self.call_runtime(FIELDS, "read", &[pointer])[0],
            Location::Bits { ref whole, field } => {
                let whole = self.read(whole);
                let shifted = self.builder.binary(if field.wraps { Ror } else { Shr }, whole, field.lowest);
                let value = self.narrow(location, shifted);
                self.orient(field, value)
            }
        }
    }

    pub fn write(&mut self, location: &Location, value: Value) {
        match *location {
            Location::Cell(cell) => {
                let (variable, value) = (self.variable(cell), self.narrow(location, value));
                self.builder.write(variable, value);
                self.writes.0 += 1;
                self.written.insert(cell, self.writes);
            }
            Location::Memory { address, access } => self.builder.store(access, address, value),
            Location::Register(number) => self.builder.effect(Op::WriteRegister, &[number, value]),
            Location::CogVariable(variable) => self.builder.effect(Op::WriteVariable(variable), &[value]),
            Location::Field(pointer) => _ = self.call_runtime(FIELDS, "write", &[pointer, value]),
            Location::Bits { ref whole, field } => {
                let (mask, bits) = (self.mask_in_place(field), self.bits_in_place(field, value));
                if let Location::Register(number) = **whole {
                    return self.builder.effect(Op::UpdateRegister, &[number, mask, bits]);
                }
                let (old, others) = (self.read(whole), self.builder.unary(UnaryOp::Not, mask));
                let (kept, bits) = (self.builder.binary(And, old, others), self.builder.binary(And, bits, mask));
                let merged = self.builder.binary(Or, kept, bits);
                self.write(whole, merged);
            }
        }
    }

    fn mask_in_place(&mut self, field: BitField) -> Value {
        let mask = self.field_mask(field);
        self.builder.binary(if field.wraps { Rol } else { Shl }, mask, field.lowest)
    }

    /// Moves `value` under the field's mask; the other bits are anything. A constant that is all ones or all zeros
    /// there stays a constant, wherever the field is.
    fn bits_in_place(&mut self, field: BitField, value: Value) -> Value {
        let unused = self.builder.function.as_int(field.unused).unwrap_or(0);
        match self.builder.function.as_int(value).map(|number| number << unused >> unused) {
            Some(uniform @ (0 | -1)) => self.builder.int(uniform),
            _ => {
                let value = self.orient(field, value);
                self.builder.binary(if field.wraps { Rol } else { Shl }, value, field.lowest)
            }
        }
    }

    /// The register and the mask of a location that is all or part of a register.
    pub(super) fn register_bits(&mut self, location: &Location) -> Option<[Value; 2]> {
        match *location {
            Location::Register(number) => Some([number, self.builder.int(-1)]),
            Location::Bits { ref whole, field } => match **whole {
                Location::Register(number) => Some([number, self.mask_in_place(field)]),
                _ => None,
            },
            _ => None,
        }
    }

    /// What is left of `value` once it is stored at `location`.
    pub fn narrow(&mut self, location: &Location, value: Value) -> Value {
        let mask = match *location {
            Location::Cell(Cell { width, .. }) | Location::Memory { access: Access { width, .. }, .. } => {
                self.builder.int(width.mask() as i32)
            }
            Location::Register(_) | Location::CogVariable(_) => return value,
            Location::Field(pointer) => self.call_runtime(FIELDS, "mask", &[pointer])[0],
            Location::Bits { field, .. } => self.field_mask(field),
        };
        if self.builder.function.as_int(mask) == Some(-1) { value } else { self.builder.binary(And, value, mask) }
    }

    pub fn assign(&mut self, place: &Place, value: Value) {
        let location = self.locate(place);
        self.write(&location, value);
    }

    fn variable(&mut self, cell: Cell) -> propfan_ir::Variable {
        *self.cells.entry(cell).or_insert_with(|| self.builder.new_variable())
    }

    pub fn mark(&self) -> Mark {
        self.writes
    }

    /// Whether `place` is a whole long that only this method can reach, and nothing lowered since `mark` writes it.
    pub fn is_untouched_long(&self, place: &Place, mark: Mark) -> bool {
        place.width == Width::Long && place.bits.is_none() && self.is_untouched(place, mark)
    }

    fn is_untouched(&self, place: &Place, mark: Mark) -> bool {
        self.cell_of(place).is_some_and(|(cell, _)| self.written.get(&cell).is_none_or(|&last| last <= mark))
    }

    /// Whether `expr` has no effects or branches, and nothing lowered since `mark` could change its value.
    pub fn is_invariant(&self, expr: &Expr, mark: Mark) -> bool {
        let mut invariant = match &expr.kind {
            ExprKind::Read(place) => self.is_untouched(place, mark),
            ExprKind::Binary(Binary::AndThen | Binary::OrElse, ..) => false,
            ExprKind::Constant(_) | ExprKind::Address(_) | ExprKind::Unary(..) | ExprKind::Binary(..) => true,
            _ => false,
        };
        expr.kind.for_each_operand(&mut |operand| invariant = invariant && self.is_invariant(operand, mark));
        invariant
    }
}
