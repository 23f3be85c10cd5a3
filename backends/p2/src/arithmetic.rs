//! Multiplication and division. The CORDIC answers after 58 clocks, so products are mostly put together from the
//! 16-bit multiplier's, which take two.

use propfan_backend::mir::{Inst, Opcode, Operand, Reg};
use propfan_backend::select::{Division, Selector, signed_digits};
use propfan_ir::Level;
use propfan_isa::{Condition, Flags, p2};

const MUL: Opcode = Opcode::P2(p2::Opcode::Mul);
pub const SETQ: Opcode = Opcode::P2(p2::Opcode::Setq);

/// Issues a command and collects X and Y, as far as they are wanted.
pub fn cordic(selector: &mut Selector, command: Inst, x: Option<Reg>, y: Option<Reg>) {
    // An interrupt that used the CORDIC in between would take these results for its own.
    let shielded = selector.claims.owns_registers;
    if shielded {
        selector.op(Opcode::P2(p2::Opcode::Stalli), Operand::None, Operand::None);
    }
    selector.emit(command);
    for (opcode, result) in [(p2::Opcode::Getqx, x), (p2::Opcode::Getqy, y)] {
        result.into_iter().for_each(|result| selector.op(Opcode::P2(opcode), result, Operand::None));
    }
    if shielded {
        selector.op(Opcode::P2(p2::Opcode::Allowi), Operand::None, Operand::None);
    }
}

fn high_word(selector: &mut Selector, value: Operand) -> Reg {
    let word = selector.temporary();
    match value.as_int() {
        Some(number) => selector.op(Opcode::Mov, word, (number as u32 >> 16) as i32),
        None => selector.emit(Inst { index: 1, ..Inst::new(Opcode::P2(p2::Opcode::Getword), word, value) }),
    }
    word
}

fn is_worth_spelling_out(selector: &Selector) -> bool {
    selector.is_hot() || selector.level == Level::Basic
}

pub fn multiply(selector: &mut Selector, result: Reg, left: Operand, right: Operand) {
    let spelt_out = is_worth_spelling_out(selector);
    let is_word = right.as_int().is_some_and(|factor| (0..=0xFFFF).contains(&factor));
    let most_digits = if spelt_out { 3 + usize::from(!is_word) } else { 2 };
    if let Some(digits) = right.as_int().map(signed_digits).filter(|digits| digits.len() <= most_digits) {
        return selector.multiply_by_digits(result, left, &digits);
    }
    if !spelt_out {
        return cordic(selector, Inst::new(Opcode::P2(p2::Opcode::Qmul), left, right), Some(result), None);
    }
    let middle = high_word(selector, left);
    selector.op(MUL, middle, right);
    if !is_word && left != right {
        let other = high_word(selector, right);
        selector.op(MUL, other, left);
        selector.op(Opcode::Add, middle, other);
    }
    selector.op(Opcode::Shl, middle, if left == right { 17 } else { 16 });
    selector.three(MUL, result, left, right);
    selector.op(Opcode::Add, result, middle);
}

pub fn multiply_wide(selector: &mut Selector, high: Reg, low: Reg, a: Operand, b: Operand) {
    if !is_worth_spelling_out(selector) {
        return cordic(selector, Inst::new(Opcode::P2(p2::Opcode::Qmul), a, b), Some(low), Some(high));
    }
    let (a_high, b_high) = (high_word(selector, a), high_word(selector, b));
    selector.three(MUL, high, a_high, b_high);
    selector.op(MUL, a_high, b);
    selector.op(MUL, b_high, a);
    selector.three(MUL, low, a, b);
    selector.op_writing(Opcode::Add, a_high, b_high, Flags::C);
    selector.op_when(Condition::C, Opcode::Add, high, 0x1_0000);
    let carried = high_word(selector, a_high.into());
    selector.op(Opcode::Shl, a_high, 16);
    selector.op_writing(Opcode::Add, low, a_high, Flags::C);
    selector.op(Opcode::Addx, high, carried);
}

pub fn divide(selector: &mut Selector, division: Division) {
    let (dividend, divisor) = division.magnitudes(selector);
    cordic(selector, Inst::new(Opcode::P2(p2::Opcode::Qdiv), dividend, divisor), division.quotient, division.remainder);
    division.apply_signs(selector);
}
