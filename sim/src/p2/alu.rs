//! The two-clock instructions that compute D and the flags from their operands alone.

use propfan_isa::Condition;
use propfan_isa::p2::{Combine, Opcode};

use super::shuffle;
use crate::output::Output;

/// The flags that TESTB or TESTP leave, when they find `bit`. The opcode's `variant` is its three low bits.
pub(super) fn test_bit(opcode: Opcode, variant: u32, bit: bool, (c, z): (bool, bool)) -> Output {
    let bit = bit != (variant & 1 != 0);
    let combine = |flag: bool| match opcode.info().flags.combine() {
        Combine::Set => bit,
        Combine::And => flag & bit,
        Combine::Or => flag | bit,
        Combine::Xor => flag ^ bit,
    };
    Output::flags(combine(c), combine(z))
}

/// `extra + 1` bits from bit `first` up, wrapping round.
pub(super) fn span(first: u32, extra: u32) -> u32 {
    (u32::MAX >> (31 - (extra & 31))).rotate_left(first)
}

/// What the L, H, C, NC, Z, NZ, RND and NOT variants of the bit and pin instructions do to the `span` of `old`.
pub(super) fn change_bits(variant: u32, old: u32, span: u32, (c, z): (bool, bool), random: u32) -> u32 {
    let new = match variant & 7 {
        6 => random,
        7 => !old,
        variant => u32::from([false, c, z][variant as usize >> 1] != (variant & 1 != 0)).wrapping_neg(),
    };
    old & !span | new & span
}

/// BITL to BITNOT. A SETQ just before overrides the length of the span.
pub(super) fn bit_operation(long: u32, d: u32, s: u32, flags: (bool, bool), setq: Option<u32>, random: u32) -> Output {
    let was_set = d >> (s & 31) & 1 != 0;
    let value = change_bits(long >> 21, d, span(s, setq.unwrap_or(s >> 5)), flags, random);
    Output { value, c: was_set, z: was_set, writes: true }
}

pub(super) fn crc_step(crc: u32, bit: bool, polynomial: u32) -> u32 {
    crc >> 1 ^ if bit != (crc & 1 != 0) { polynomial } else { 0 }
}

/// `None` for the pixel instructions, which take longer. `q` comes with whether SETQ has just set it.
#[inline(always)]
pub(super) fn compute(
    opcode: Opcode,
    long: u32,
    d: u32,
    s: u32,
    (c, z): (bool, bool),
    q: (u32, bool),
) -> Option<Output> {
    use Opcode::*;
    let (shift, carry) = (s & 31, i64::from(c));
    let (wide_d, wide_s) = (i64::from(d), i64::from(s));
    let (signed_d, signed_s) = (i64::from(d as i32), i64::from(s as i32));
    let right = |fill: u32| {
        Output::new(((u64::from(fill) << 32 | u64::from(d)) >> shift) as u32, d >> shift.saturating_sub(1) & 1 != 0)
    };
    let left = |fill: u32| {
        Output::new(
            ((u64::from(d) << 32 | u64::from(fill)) << shift >> 32) as u32,
            d << shift.saturating_sub(1) >> 31 != 0,
        )
    };
    let all = |bit: bool| u32::from(bit).wrapping_neg();
    let unsigned = |exact: i64| Output::new(exact as u32, exact >> 32 != 0);
    let signed = |exact: i64| Output::new(exact as u32, exact < 0);
    let extended = |output: Output| Output { z: output.z && z, ..output };
    let force = |replace: bool| Output::new(if replace { s } else { d }, replace);
    let sum = |subtract: bool| signed(if subtract { signed_d - signed_s } else { signed_d + signed_s });
    let logic = |value: u32| Output::new(value, value.count_ones() & 1 != 0);
    let mux = |set: bool| logic(if set { d | s } else { d & !s });
    let negate = |negate: bool| Output::signed(if negate { s.wrapping_neg() } else { s });
    let merge = |mask: u32, bits: u32| Output::signed(d & !mask | bits & mask);
    // The nibble, byte or word that the instruction's N field picks.
    let place = |width: u32| (long >> 19) * width % 32;
    let set = |width: u32| merge(((1 << width) - 1) << place(width), s << place(width));
    let get = |width: u32| s >> place(width) & ((1 << width) - 1);
    let plain = Output::signed;
    Some(match opcode {
        Ror => right(d),
        Rol => left(d),
        Shr => right(0),
        Shl => left(0),
        Rcr => right(all(c)),
        Rcl => left(all(c)),
        Sar => right(all(signed_d < 0)),
        Sal => left(all(d & 1 != 0)),
        Add => unsigned(wide_d + wide_s),
        Addx => extended(unsigned(wide_d + wide_s + carry)),
        Adds => sum(false),
        Addsx => extended(signed(signed_d + signed_s + carry)),
        Sub | Cmp => unsigned(wide_d - wide_s),
        Subx | Cmpx => extended(unsigned(wide_d - wide_s - carry)),
        Subs | Cmps => sum(true),
        Subsx | Cmpsx => extended(signed(signed_d - signed_s - carry)),
        Subr | Cmpr => unsigned(wide_s - wide_d),
        Cmpm => plain(d.wrapping_sub(s)),
        Cmpsub => Output::new(if d >= s { d - s } else { d }, d >= s),
        Fge => force(d < s),
        Fle => force(d > s),
        Fges => force(signed_d < signed_s),
        Fles => force(signed_d > signed_s),
        Sumc => sum(c),
        Sumnc => sum(!c),
        Sumz => sum(z),
        Sumnz => sum(!z),
        Testb | Testbn | TestbAnd | TestbnAnd | TestbOr | TestbnOr | TestbXor | TestbnXor => {
            test_bit(opcode, long >> 21, d >> shift & 1 != 0, (c, z))
        }
        Bitl | Bith | Bitc | Bitnc | Bitz | Bitnz | Bitnot => bit_operation(long, d, s, (c, z), q.1.then_some(q.0), 0),
        And | Test => logic(d & s),
        Andn | Testn => logic(d & !s),
        Or => logic(d | s),
        Xor => logic(d ^ s),
        Muxc => mux(c),
        Muxnc => mux(!c),
        Muxz => mux(z),
        Muxnz => mux(!z),
        Mov => plain(s),
        Not => plain(!s),
        Abs => Output::new((s as i32).unsigned_abs(), signed_s < 0),
        Neg => negate(true),
        Negc => negate(c),
        Negnc => negate(!c),
        Negz => negate(z),
        Negnz => negate(!z),
        Incmod => Output::new(if d == s { 0 } else { d.wrapping_add(1) }, d == s),
        Decmod => Output::new(d.checked_sub(1).unwrap_or(s), d == 0),
        Zerox => plain(d & span(0, s)),
        Signx => plain(((d << (31 - shift)) as i32 >> (31 - shift)) as u32),
        Encod => Output::new((s | 1).ilog2(), s != 0),
        Ones => Output::new(s.count_ones(), s.count_ones() & 1 != 0),
        Setnib => set(4),
        Getnib => plain(get(4)),
        Rolnib => plain(d << 4 | get(4)),
        Setbyte => set(8),
        Getbyte => plain(get(8)),
        Rolbyte => plain(d << 8 | get(8)),
        Setword => set(16),
        Getword => plain(get(16)),
        Rolword => plain(d << 16 | get(16)),
        Setr => merge(511 << 19, s << 19),
        Setd => merge(511 << 9, s << 9),
        Sets => merge(511, s),
        Decod => plain(1 << shift),
        Bmask => plain(span(0, s)),
        Crcbit => plain(crc_step(d, c, s)),
        Muxnits => merge(((s | s >> 1) & 0x5555_5555) * 3, s),
        Muxnibs => merge(((s | s >> 1 | s >> 2 | s >> 3) & 0x1111_1111) * 15, s),
        Muxq => merge(q.0, s),
        Movbyts => plain(u32::from_le_bytes([0, 2, 4, 6].map(|at| d.to_le_bytes()[s as usize >> at & 3]))),
        Mul => plain((d & 0xffff) * (s & 0xffff)),
        Muls => plain((i32::from(d as i16) * i32::from(s as i16)) as u32),
        Rev => plain(d.reverse_bits()),
        Rczr => Output { z: d & 1 != 0, ..Output::new(u32::from(c) << 31 | u32::from(z) << 30 | d >> 2, d & 2 != 0) },
        Rczl => Output { z: d >> 30 & 1 != 0, ..Output::new(d << 2 | u32::from(c) << 1 | u32::from(z), d >> 31 != 0) },
        Wrc => plain(c.into()),
        Wrnc => plain((!c).into()),
        Wrz => plain(z.into()),
        Wrnz => plain((!z).into()),
        Modcz => {
            Output::flags(Condition::from_bits(long >> 13).holds(c, z), Condition::from_bits(long >> 9).holds(c, z))
        }
        _ => plain(shuffle::rearrange(opcode, d)?),
    })
}
