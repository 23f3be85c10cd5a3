//! Loads, stores and uses of cog variables, seen alike as reading or writing one place.

use crate::edit::Substitution;
use crate::{Access, Alignment, BinaryOp, CogVariable, Constant, Function, FunctionBuilder, Inst, InstData, Op, Value};
use crate::{ValueList, Variable, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Storage {
    Hub { address: Value, access: Access },
    Variable(CogVariable),
}

impl Storage {
    /// The place that an instruction reads, or writes with the value that is given too.
    pub fn of(inst: &InstData) -> Option<(Self, Option<Value>)> {
        match inst.op {
            Op::Load(access) | Op::Store(access) => {
                Some((Self::Hub { address: inst.args[0], access }, inst.args.get(1).copied()))
            }
            Op::ReadVariable(variable) | Op::WriteVariable(variable) => {
                Some((Self::Variable(variable), inst.args.first().copied()))
            }
            _ => None,
        }
    }

    /// The instruction that reads the place, or writes a value to it.
    pub fn operation(self, written: Option<Value>) -> (Op, ValueList) {
        let (op, address) = match (self, written) {
            (Self::Hub { address, access }, None) => (Op::Load(access), Some(address)),
            (Self::Hub { address, access }, Some(_)) => (Op::Store(access), Some(address)),
            (Self::Variable(variable), None) => (Op::ReadVariable(variable), None),
            (Self::Variable(variable), Some(_)) => (Op::WriteVariable(variable), None),
        };
        (op, address.into_iter().chain(written).collect())
    }

    pub fn width(self) -> Width {
        match self {
            Self::Hub { access, .. } => access.width,
            Self::Variable(_) => Width::Long,
        }
    }

    /// Whether the two addresses differ by a constant that keeps them apart.
    pub fn is_apart_from(self, other: Self, function: &Function) -> bool {
        let (Self::Hub { address: a, access: first }, Self::Hub { address: b, access: second }) = (self, other) else {
            return false;
        };
        let ((a_base, a_offset), (b_base, b_offset)) = (function.split_address(a), function.split_address(b));
        let Some(Constant::Int(distance)) = b_offset.fold(BinaryOp::Sub, a_offset).filter(|_| a_base == b_base) else {
            return false;
        };
        let truncates = [first, second].iter().any(|access| access.alignment == Alignment::Truncated);
        let least = match (truncates && first != second, distance > 0) {
            (true, _) => 8,
            (false, true) => first.width.bytes(),
            (false, false) => second.width.bytes(),
        };
        (least..0x8000).contains(&distance.unsigned_abs())
    }
}

impl FunctionBuilder {
    /// Does the work of a read or a write of some storage with a variable instead.
    pub(crate) fn redirect(&mut self, inst: Inst, variable: Variable, substitution: &mut Substitution) {
        let data = &self.function.insts[inst];
        let (result, location) = (data.results.first().copied(), data.location);
        match (Storage::of(data), result) {
            (Some((storage, Some(written))), _) => {
                let mut value = substitution.resolve(written);
                if storage.width() != Width::Long {
                    self.locate(location);
                    value = self.binary_int(BinaryOp::And, value, storage.width().mask() as i32);
                }
                self.write(variable, value);
            }
            (_, Some(result)) => substitution.insert(result, self.read(variable)),
            _ => {}
        }
    }
}
