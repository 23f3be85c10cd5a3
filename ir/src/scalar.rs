//! Pure arithmetic, and the one definition of what each operation computes.

macro_rules! operators {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|op| op.name() == name)
            }
        }
    };
}

operators! {
    UnaryOp {
        Neg "neg",
        Not "not",
        Abs "abs",
        ReverseBits "reverse_bits",
        /// The position of the highest set bit, counted from 1; 0 for 0.
        BitLength "bit_length",
        CountOnes "count_ones",
        /// The unsigned square root, rounded down.
        Sqrt "sqrt",
    }
}

operators! {
    /// Shift counts are taken modulo 32. A comparison gives -1 or 0.
    ///
    /// Division never faults. As on the P2, an unsigned division by zero gives all ones and leaves the dividend as
    /// its remainder; a signed division works on magnitudes and then applies the signs.
    BinaryOp {
        Add "add",
        Sub "sub",
        Mul "mul",
        MulHighSigned "mul_high_signed",
        MulHighUnsigned "mul_high_unsigned",
        /// The product of the operands' low words, sign-extended.
        Mul16Signed "mul16_signed",
        /// The product of the operands' low words, zero-extended.
        Mul16Unsigned "mul16_unsigned",
        DivSigned "div_signed",
        DivUnsigned "div_unsigned",
        RemSigned "rem_signed",
        RemUnsigned "rem_unsigned",
        And "and",
        Or "or",
        Xor "xor",
        Shl "shl",
        Shr "shr",
        Sar "sar",
        Rol "rol",
        Ror "ror",
        MinSigned "min_signed",
        MaxSigned "max_signed",
        MinUnsigned "min_unsigned",
        MaxUnsigned "max_unsigned",
        Eq "eq",
        Ne "ne",
        LtSigned "lt_signed",
        LeSigned "le_signed",
        GtSigned "gt_signed",
        GeSigned "ge_signed",
        LtUnsigned "lt_unsigned",
        LeUnsigned "le_unsigned",
        GtUnsigned "gt_unsigned",
        GeUnsigned "ge_unsigned",
    }
}

impl UnaryOp {
    pub fn evaluate(self, x: i32) -> i32 {
        match self {
            Self::Neg => x.wrapping_neg(),
            Self::Not => !x,
            Self::Abs => x.wrapping_abs(),
            Self::ReverseBits => x.reverse_bits(),
            Self::BitLength => 32 - x.leading_zeros() as i32,
            Self::CountOnes => x.count_ones() as i32,
            Self::Sqrt => (x as u32).isqrt() as i32,
        }
    }
}

impl BinaryOp {
    pub fn evaluate(self, a: i32, b: i32) -> i32 {
        let (ua, ub) = (a as u32, b as u32);
        let truth = |holds: bool| -i32::from(holds);
        let signed = |magnitude: i32, negative: bool| if negative { magnitude.wrapping_neg() } else { magnitude };
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::MulHighSigned => ((i64::from(a) * i64::from(b)) >> 32) as i32,
            Self::MulHighUnsigned => ((u64::from(ua) * u64::from(ub)) >> 32) as i32,
            Self::Mul16Signed => i32::from(a as i16) * i32::from(b as i16),
            Self::Mul16Unsigned => ((ua & 0xFFFF) * (ub & 0xFFFF)) as i32,
            Self::DivSigned => signed(Self::DivUnsigned.evaluate(a.wrapping_abs(), b.wrapping_abs()), (a ^ b) < 0),
            Self::DivUnsigned => ua.checked_div(ub).unwrap_or(u32::MAX) as i32,
            Self::RemSigned => signed(Self::RemUnsigned.evaluate(a.wrapping_abs(), b.wrapping_abs()), a < 0),
            Self::RemUnsigned => ua.checked_rem(ub).unwrap_or(ua) as i32,
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Shl => a.wrapping_shl(ub),
            Self::Shr => ua.wrapping_shr(ub) as i32,
            Self::Sar => a.wrapping_shr(ub),
            Self::Rol => a.rotate_left(ub),
            Self::Ror => a.rotate_right(ub),
            Self::MinSigned => a.min(b),
            Self::MaxSigned => a.max(b),
            Self::MinUnsigned => ua.min(ub) as i32,
            Self::MaxUnsigned => ua.max(ub) as i32,
            Self::Eq => truth(a == b),
            Self::Ne => truth(a != b),
            Self::LtSigned => truth(a < b),
            Self::LeSigned => truth(a <= b),
            Self::GtSigned => truth(a > b),
            Self::GeSigned => truth(a >= b),
            Self::LtUnsigned => truth(ua < ub),
            Self::LeUnsigned => truth(ua <= ub),
            Self::GtUnsigned => truth(ua > ub),
            Self::GeUnsigned => truth(ua >= ub),
        }
    }

    pub fn is_comparison(self) -> bool {
        self.negated().is_some()
    }

    /// The comparison that holds exactly when this one does not.
    pub fn negated(self) -> Option<Self> {
        const OPPOSITES: [(BinaryOp, BinaryOp); 5] = [
            (BinaryOp::Eq, BinaryOp::Ne),
            (BinaryOp::LtSigned, BinaryOp::GeSigned),
            (BinaryOp::LeSigned, BinaryOp::GtSigned),
            (BinaryOp::LtUnsigned, BinaryOp::GeUnsigned),
            (BinaryOp::LeUnsigned, BinaryOp::GtUnsigned),
        ];
        OPPOSITES.iter().find_map(|&(a, b)| (a == self).then_some(b).or((b == self).then_some(a)))
    }

    /// The operation that gives the same result from exchanged operands.
    pub fn swapped(self) -> Option<Self> {
        use BinaryOp::*;
        match self {
            Sub | DivSigned | DivUnsigned | RemSigned | RemUnsigned | Shl | Shr | Sar | Rol | Ror => None,
            LtSigned => Some(GtSigned),
            LeSigned => Some(GeSigned),
            GtSigned => Some(LtSigned),
            GeSigned => Some(LeSigned),
            LtUnsigned => Some(GtUnsigned),
            LeUnsigned => Some(GeUnsigned),
            GtUnsigned => Some(LtUnsigned),
            GeUnsigned => Some(LeUnsigned),
            _ => Some(self),
        }
    }

    pub fn is_commutative(self) -> bool {
        self.swapped() == Some(self)
    }
}
