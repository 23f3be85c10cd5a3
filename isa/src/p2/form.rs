//! The columns of the P2's instruction table: operand forms and rules for flag effects.

use crate::{Clocks, Effects, Flags};

pub(super) const D_FIELD: u32 = 511 << 9;
pub(super) const S_FIELD: u32 = 511;

/// The operands that an opcode takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Bare,
    /// `D`
    D,
    /// `D`, which is also put in the S field.
    DTwice,
    /// `{#}D`
    AnyD,
    /// `{#}D`, in an alias of an [`Self::AnyDS`] form whose S is fixed.
    AnyDAlone,
    /// `{#}S`
    S,
    /// `D, {#}S`
    DS,
    /// `{#}D, {#}S`
    AnyDS,
    /// `D, {#}S, #N` with N below this number.
    DSIndex(u8),
    /// `D, {#}S`, where an immediate above 255 is a [`Pointer`](super::Pointer).
    DPointer,
    /// `{#}D, {#}S`, likewise.
    AnyDPointer,
    /// `{#}S`: a register that holds an address, or a relative target of nine bits.
    Target,
    /// `D, {#}S`, likewise.
    DTarget,
    /// `{#}D, {#}S`, likewise.
    AnyDTarget,
    /// `#{\}A` in S: twenty bits, immediate (absolute) or relative.
    Address,
    /// `PA|PB|PTRA|PTRB, #{\}A`
    RegisterAddress,
    /// `#n` in S: the whole value, whose low nine bits are dropped.
    Augment,
    /// `c, z`: two truth tables, as immediates in D and S.
    ModCZ,
    /// `c` in D.
    ModC,
    /// `z` in S.
    ModZ,
}

impl Form {
    pub const fn has_d(self) -> bool {
        !matches!(self, Self::Bare | Self::S | Self::Target | Self::Address | Self::Augment | Self::ModZ)
    }

    pub const fn has_s(self) -> bool {
        !matches!(self, Self::Bare | Self::D | Self::DTwice | Self::AnyD | Self::AnyDAlone | Self::ModC)
    }

    /// Whether S is a nine-bit field with an immediate bit.
    pub const fn has_s_field(self) -> bool {
        self.has_s()
            && !matches!(self, Self::Address | Self::RegisterAddress | Self::Augment | Self::ModCZ | Self::ModZ)
    }

    /// Whether an immediate S is a relative target of nine bits.
    pub const fn has_target(self) -> bool {
        matches!(self, Self::Target | Self::DTarget | Self::AnyDTarget)
    }

    pub const fn has_pointer(self) -> bool {
        matches!(self, Self::DPointer | Self::AnyDPointer)
    }

    pub const fn takes_immediate_d(self) -> bool {
        self.immediate_d_bit() != 0 || matches!(self, Self::ModCZ | Self::ModC)
    }

    /// The bit that makes D an immediate, or 0 if it cannot be one.
    pub const fn immediate_d_bit(self) -> u32 {
        match self {
            Self::AnyD => 1 << 18,
            Self::AnyDS | Self::AnyDAlone | Self::AnyDPointer | Self::AnyDTarget => 1 << 19,
            _ => 0,
        }
    }

    /// The bits that the operands fill.
    const fn operand_bits(self) -> u32 {
        let d = if self.has_d() { D_FIELD | self.immediate_d_bit() } else { 0 };
        let s = if self.has_s_field() { S_FIELD | 1 << 18 } else { 0 };
        match self {
            Self::DTwice => D_FIELD | S_FIELD,
            Self::DSIndex(count) => d | s | (count as u32 - 1) << 19,
            Self::Address => 0x1f_ffff,
            Self::RegisterAddress | Self::Augment => 0x7f_ffff,
            Self::ModCZ => 0xff << 9,
            Self::ModC => 0xf0 << 9,
            Self::ModZ => 0x0f << 9,
            _ => d | s,
        }
    }
}

/// How a result goes into a flag: `wc`, `andc`, `orc` or `xorc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combine {
    Set,
    And,
    Or,
    Xor,
}

/// The flag effects that an opcode takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlagRule {
    NoFlags,
    AnyFlags,
    /// `wc` or nothing.
    OnlyC,
    /// `wz` or nothing.
    OnlyZ,
    /// `wcz` or nothing.
    OnlyBoth,
    /// `wc`, `wz` or `wcz`.
    SomeFlag,
    /// Exactly one flag.
    OneFlag(Combine),
}

impl FlagRule {
    pub const fn allows(self, flags: Flags) -> bool {
        match self {
            Self::NoFlags => !flags.c && !flags.z,
            Self::AnyFlags => true,
            Self::OnlyC => !flags.z,
            Self::OnlyZ => !flags.c,
            Self::OnlyBoth => flags.c == flags.z,
            Self::SomeFlag => flags.c || flags.z,
            Self::OneFlag(_) => flags.c != flags.z,
        }
    }

    pub const fn combine(self) -> Combine {
        match self {
            Self::OneFlag(combine) => combine,
            _ => Combine::Set,
        }
    }

    /// Which of the C and Z bits of a long are flag effects.
    pub const fn bits(self) -> u32 {
        match self {
            Self::NoFlags => 0,
            Self::OnlyC => 1 << 20,
            Self::OnlyZ => 1 << 19,
            _ => 3 << 19,
        }
    }

    /// The flag effects of `long`.
    pub const fn flags_of(self, long: u32) -> Flags {
        let bits = long & self.bits();
        Flags { c: bits & 1 << 20 != 0, z: bits & 1 << 19 != 0 }
    }
}

/// A row of the instruction table.
#[derive(Debug)]
pub struct Info {
    pub mnemonic: &'static str,
    /// The encoding with no condition, flag effects or operands.
    pub bits: u32,
    /// Which of `bits` identify the opcode.
    pub mask: u32,
    pub form: Form,
    pub flags: FlagRule,
    pub clocks: Clocks,
    pub effects: Effects,
}

impl Info {
    pub(super) const fn new(
        mnemonic: &'static str,
        bits: u32,
        form: Form,
        flags: FlagRule,
        least: u8,
        most: u8,
        effects: Effects,
    ) -> Self {
        let effects = if form.has_s_field() { effects.union(Effects::READS_S) } else { effects };
        // NOP is the one long of zeroes; with any condition but `_ret_` those bits are a ROR.
        let condition = if bits == 0 && matches!(form, Form::Bare) { 0 } else { 15 << 28 };
        let mask = !(condition | form.operand_bits() | flags.bits());
        Self { mnemonic, bits, mask, form, flags, clocks: Clocks { least, most }, effects }
    }
}
