//! What each instruction makes of its operands, including the flags that the manual calls meaningless.

use propfan_isa::p1::Opcode;

use crate::output::Output;

/// Not for hub instructions. `link` is the address of the next instruction.
#[inline(always)]
pub(super) fn compute(opcode: Opcode, d: u32, s: u32, c: bool, z: bool, link: u32) -> Output {
    use Opcode::*;
    let (shift, signed_d, signed_s) = (s & 31, i64::from(d as i32), i64::from(s as i32));
    let (negative, carry) = (signed_s < 0, i64::from(c));
    let right = |value| Output::new(value, d & 1 != 0);
    let left = |value| Output::new(value, signed_d < 0);
    let limit = |below, writes| Output { writes, ..Output::new(s, below) };
    let insert = |at: u32, field: u32| Output::new(d & !(511 << at) | (field & 511) << at, d < s);
    let logic = |value: u32| Output::new(value, value.count_ones() & 1 != 0);
    let mux = |set| logic(if set { d | s } else { d & !s });
    let unsigned = |exact: i64| Output::new(exact as u32, exact >> 32 != 0);
    let signed = |exact: i64| Output::new(exact as u32, exact != i64::from(exact as i32));
    let add = |subtract| unsigned(if subtract { i64::from(d) - i64::from(s) } else { i64::from(d) + i64::from(s) });
    let sum = |subtract| signed(if subtract { signed_d - signed_s } else { signed_d + signed_s });
    let copy = |negate| Output::new(if negate { s.wrapping_neg() } else { s }, negative);
    let extended = |output: Output| Output { z: output.z && z, ..output };
    let compare = |exact: i64| Output::new(exact as u32, exact < 0);
    match opcode {
        Ror => right(d.rotate_right(shift)),
        Rol => left(d.rotate_left(shift)),
        Shr => right(d >> shift),
        Shl => left(d << shift),
        Rcr => right(if c { !(!d >> shift) } else { d >> shift }),
        Rcl => left(if c { !(!d << shift) } else { d << shift }),
        Sar => right((signed_d >> shift) as u32),
        Rev => right(d.reverse_bits() >> shift),
        Mins => limit(signed_d < signed_s, signed_d < signed_s),
        Maxs => limit(signed_d < signed_s, signed_d >= signed_s),
        Min => limit(d < s, d < s),
        Max => limit(d < s, d >= s),
        Movs => insert(0, s),
        Movd => insert(9, s),
        Movi => insert(23, s),
        Jmp | Jmpret => insert(0, link),
        And | Test => logic(d & s),
        Andn | Testn => logic(d & !s),
        Or => logic(d | s),
        Xor => logic(d ^ s),
        Muxc => mux(c),
        Muxnc => mux(!c),
        Muxz => mux(z),
        Muxnz => mux(!z),
        Sub | Cmp => add(true),
        Addabs => add(negative),
        Subabs => add(!negative),
        Sumc => sum(c),
        Sumnc => sum(!c),
        Sumz => sum(z),
        Sumnz => sum(!z),
        Mov => copy(false),
        Neg => copy(true),
        Abs => copy(negative),
        Absneg => copy(!negative),
        Negc => copy(c),
        Negnc => copy(!c),
        Negz => copy(z),
        Negnz => copy(!z),
        Cmps => compare(signed_d - signed_s),
        Cmpsx => extended(compare(signed_d - signed_s - carry)),
        Addx => extended(unsigned(i64::from(d) + i64::from(s) + carry)),
        Subx | Cmpx => extended(unsigned(i64::from(d) - i64::from(s) - carry)),
        Adds => sum(false),
        Subs => sum(true),
        Addsx => extended(signed(signed_d + signed_s + carry)),
        Subsx => extended(signed(signed_d - signed_s - carry)),
        Cmpsub => Output { writes: d >= s, ..Output::new(d.wrapping_sub(s), d >= s) },
        Djnz => Output::new(d.wrapping_sub(1), d == 0),
        Tjnz | Tjz => Output::new(d, false),
        Waitpne => unsigned(i64::from(d) + i64::from(s) + 1),
        // ADD, and the other waits.
        _ => add(false),
    }
}
