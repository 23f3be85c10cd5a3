//! `input`, `output` and `direction` as arrays of bits.

use propfan_ir::BinaryOp::{And, LtSigned, MinSigned, Shl, Shr, Sub};
use propfan_ir::{Chip, Op, UnaryOp};
use propfan_isa::{p1, p2};

use super::Checker;
use crate::code::Code;
use crate::syntax::ast::Pins;

/// A range of pins within one register.
struct Range {
    register: Code,
    lowest: Code,
    /// 32 less the number of pins.
    spare: Code,
    /// Whether the range was written from low to high, which reverses its bits.
    is_reversed: Code,
}

impl Range {
    fn mask(&self) -> Code {
        Code::Int(-1).binary(Shr, self.spare.clone())
    }

    fn in_written_order(&self, bits: Code) -> Code {
        let reversed = bits.clone().unary(UnaryOp::ReverseBits).binary(Shr, self.spare.clone());
        self.is_reversed.clone().choose(reversed, bits.binary(And, self.mask()))
    }
}

impl Checker<'_> {
    pub(super) fn read_pins(&mut self, bank: Pins, first: Code, last: Option<Code>) -> Code {
        let mut setup = Vec::new();
        let range = self.range(bank, first, last, &mut setup);
        let all = Code::op(Op::ReadRegister, [range.register.clone()], 1);
        let bits = self.hold(all.binary(Shr, range.lowest.clone()), &mut setup);
        range.in_written_order(bits).after(setup)
    }

    pub(super) fn write_pins(&mut self, bank: Pins, first: Code, last: Option<Code>, value: Code) -> Code {
        let mut setup = Vec::new();
        let value = self.hold(value, &mut setup);
        let range = self.range(bank, first, last, &mut setup);
        let [mask, bits] =
            [range.mask(), range.in_written_order(value)].map(|bits| bits.binary(Shl, range.lowest.clone()));
        Code::op(Op::UpdateRegister, [range.register, mask, bits], 0).after(setup)
    }

    fn range(&mut self, bank: Pins, first: Code, last: Option<Code>, setup: &mut Vec<Code>) -> Range {
        let first = self.hold(first, setup);
        let register = match self.dialect.chip {
            Chip::P1 => Code::Int([p1::register::INA, p1::register::OUTA, p1::register::DIRA][bank as usize].into()),
            Chip::P2 => {
                let low_half = [p2::register::INA, p2::register::OUTA, p2::register::DIRA][bank as usize];
                first.clone().binary(Shr, 5).binary(And, 1).plus(i32::from(low_half))
            }
        };
        let Some(last) = last else {
            return Range { register, lowest: first, spare: Code::Int(31), is_reversed: Code::Int(0) };
        };
        let last = self.hold(last, setup);
        let spare = Code::Int(31).binary(Sub, first.clone().binary(Sub, last.clone()).unary(UnaryOp::Abs));
        Range {
            register,
            lowest: self.hold(first.clone().binary(MinSigned, last.clone()), setup),
            spare: self.hold(spare, setup),
            is_reversed: first.binary(LtSigned, last),
        }
    }
}
