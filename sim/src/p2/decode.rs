//! A lookup table from a long to what the instruction table says about it.

use std::sync::LazyLock;

use propfan_isa::Effects;
use propfan_isa::p2::{Form, Opcode};

use crate::output::Output;

/// The seven opcode bits of the instructions that are told apart by their S field.
const BY_S_FIELD: u32 = 0b110_1011;

/// The table has 1024 entries by opcode and flag bits, 1024 by S field and flag bits, and this one for any other S field.
const UNDEFINED: u32 = 2048;

/// The part of the cog that carries an instruction out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Alu,
    Flow,
    Memory,
    Pins,
    Cordic,
    Prefix,
    System,
    Undefined,
}

/// The event instructions differ only in their D field, so all of them decode as POLLINT or JINT.
#[derive(Clone, Copy)]
pub(super) struct Decoded {
    pub opcode: Opcode,
    pub unit: Unit,
    pub has_s: bool,
    pub writes_d: bool,
    /// Whether other cogs or the pins can affect it, or be affected.
    pub is_shared: bool,
    /// The bits of the long that mean WC and WZ.
    flag_bits: u32,
    /// The bit of the long that makes D an immediate, if there is one.
    pub immediate_d_bit: u32,
}

impl Decoded {
    fn new(long: u32) -> Self {
        // A condition, so that the ROR that shares NOP's bits is found.
        let opcode = Opcode::of(long | 15 << 28).unwrap_or(Opcode::Nop);
        let info = opcode.info();
        let has = |effects| info.effects.intersects(effects);
        let touches_memory = has(Effects::HUB_READ | Effects::HUB_WRITE | Effects::FIFO | Effects::LUT);
        let unit = match opcode {
            Opcode::Nop => Unit::Undefined,
            Opcode::Rep | Opcode::Skip | Opcode::Skipf | Opcode::Push | Opcode::Pop | Opcode::Loc => Unit::Flow,
            _ if has(Effects::BRANCH) => Unit::Flow,
            _ if touches_memory => Unit::Memory,
            _ if has(Effects::PINS) => Unit::Pins,
            _ if has(Effects::CORDIC) => Unit::Cordic,
            _ if has(Effects::STATE | Effects::WAITS) => Unit::System,
            _ if has(Effects::PREFIX) => Unit::Prefix,
            _ => Unit::Alu,
        };
        Self {
            opcode,
            unit,
            has_s: info.form.has_s_field(),
            writes_d: has(Effects::WRITES_D) && info.form != Form::RegisterAddress,
            is_shared: touches_memory || opcode == Opcode::Jint || matches!(unit, Unit::Pins | Unit::System),
            flag_bits: info.flags.bits(),
            immediate_d_bit: info.form.immediate_d_bit(),
        }
    }

    /// C and Z after the instruction `long` gave `output`.
    #[inline(always)]
    pub fn new_flags(&self, long: u32, output: Output, (c, z): (bool, bool)) -> (bool, bool) {
        let written = long & self.flag_bits;
        (if written & 1 << 20 != 0 { output.c } else { c }, if written & 1 << 19 != 0 { output.z } else { z })
    }
}

type Table = [Decoded; UNDEFINED as usize + 1];

/// Working it out takes longer than a short run does, so that is done once.
static TABLE: LazyLock<Table> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        Decoded::new(match index as u32 {
            index @ ..1024 => index << 18,
            index => BY_S_FIELD << 21 | (index & 7) << 18 | (index - 1024) >> 3,
        })
    })
});

pub(super) struct Decoder(&'static Table);

impl Decoder {
    pub fn new() -> Self {
        Self(&TABLE)
    }

    #[inline(always)]
    pub fn decode(&self, long: u32) -> &Decoded {
        let index = match long >> 21 & 127 {
            BY_S_FIELD => (1024 + ((long & 511) << 3 | long >> 18 & 7)).min(UNDEFINED),
            _ => long >> 18 & 1023,
        };
        &self.0[index as usize]
    }
}
