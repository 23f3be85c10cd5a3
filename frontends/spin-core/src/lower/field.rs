//! Spin2's field pointers: `kind << 30 | extra bits << 25 | lowest bit << 20 | address`, where the kind is 0 for a
//! register and 1 to 3 for a byte, a word or a long. The runtime reads and writes through them.

use propfan_ir::BinaryOp::{And, Or, Shl, Xor};
use propfan_ir::Value;

use super::{Location, Lowering};
use crate::tree::{Expr, Place};

pub(super) const FIELDS: &str = "spin2/fields";

impl Lowering<'_> {
    pub(super) fn field_pointer(&mut self, place: &Place) -> Value {
        let (whole, field) = match self.locate(place) {
            Location::Bits { whole, field } => (*whole, Some(field)),
            whole => (whole, None),
        };
        let (kind, address) = match whole {
            Location::Memory { address, access } => (1 + access.width.shift(), address),
            Location::Register(number) => (0, number),
            Location::Field(pointer) => return pointer,
            _ => unreachable!("resolution allows field pointers only to registers and memory"),
        };
        let builder = &mut self.builder;
        let (extra, lowest) = match field {
            Some(field) => (builder.binary_int(Xor, field.unused, 31), field.lowest),
            None => (builder.int(8 * place.width.bytes() as i32 - 1), builder.int(0)),
        };
        let parts = [
            builder.binary_int(Shl, extra, 25),
            builder.binary_int(Shl, lowest, 20),
            builder.binary_int(And, address, 0xF_FFFF),
        ];
        let kind = builder.int((kind << 30) as i32);
        parts.into_iter().fold(kind, |pointer, part| builder.binary(Or, pointer, part))
    }

    pub(super) fn indexed_field(&mut self, pointer: &Expr, index: Option<&Expr>) -> Value {
        let pointer = self.value(pointer);
        match index.map(|index| self.value(index)) {
            Some(index) => self.call_runtime(FIELDS, "element", &[pointer, index])[0],
            None => pointer,
        }
    }
}
