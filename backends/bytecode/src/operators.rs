//! The interpreter's operator for each of the tree's, and its code for each built-in method.

use propfan_ir::BinaryOp;
use propfan_isa::bytecode::{self as op, Access, Base, Math};
use propfan_spin_core::operators::{Binary, Unary};

pub fn unary(operator: Unary) -> Option<Math> {
    const UNARY: [(Unary, Math); 7] = [
        (Unary::Negate, Math::Negate),
        (Unary::BitNot, Math::BitNot),
        (Unary::Abs, Math::Absolute),
        (Unary::Sqrt, Math::SquareRoot),
        (Unary::BitLength, Math::Encode),
        (Unary::Decode, Math::Decode),
        (Unary::Not, Math::Not),
    ];
    UNARY.iter().find(|&&(other, _)| other == operator).map(|&(_, math)| math)
}

pub fn binary(operator: Binary) -> Option<Math> {
    Some(match operator {
        Binary::Direct(op) | Binary::Divide(op) => match op {
            BinaryOp::Add => Math::Add,
            BinaryOp::Sub => Math::Subtract,
            BinaryOp::Mul => Math::Multiply,
            BinaryOp::MulHighSigned => Math::MultiplyHigh,
            BinaryOp::DivSigned => Math::Divide,
            BinaryOp::RemSigned => Math::Remainder,
            BinaryOp::And => Math::BitAnd,
            BinaryOp::Or => Math::BitOr,
            BinaryOp::Xor => Math::BitXor,
            BinaryOp::Shl => Math::ShiftLeft,
            BinaryOp::Shr => Math::ShiftRight,
            BinaryOp::Sar => Math::ShiftArithmetic,
            BinaryOp::Rol => Math::RotateLeft,
            BinaryOp::Ror => Math::RotateRight,
            BinaryOp::MinSigned => Math::AtMost,
            BinaryOp::MaxSigned => Math::AtLeast,
            BinaryOp::Eq => Math::Equal,
            BinaryOp::Ne => Math::Differs,
            BinaryOp::LtSigned => Math::Less,
            BinaryOp::LeSigned => Math::LessOrEqual,
            BinaryOp::GtSigned => Math::Greater,
            BinaryOp::GeSigned => Math::GreaterOrEqual,
            _ => return None,
        },
        Binary::ReverseLow => Math::Reverse,
        Binary::And => Math::And,
        Binary::Or => Math::Or,
        _ => return None,
    })
}

/// What to call an operator that [`binary`] has nothing for.
pub fn description(operator: Binary) -> &'static str {
    match operator {
        Binary::ZeroExtend => "the operator `zerox`",
        Binary::SignExtend => "the operator `signx`",
        Binary::Compare => "the operator `<=>`",
        Binary::AndThen | Binary::OrElse => "an assignment with a short-circuit operator",
        _ => "an unsigned operator",
    }
}

/// The code around a built-in method's arguments.
pub struct BuiltinCode {
    pub before: &'static [u8],
    pub after: &'static [u8],
}

pub fn builtin(name: &str) -> Option<BuiltinCode> {
    const MINUS_ONE: u8 = op::ZERO - 1;
    const READ_BYTE: u8 = op::memory(0, false, Base::Stack, Access::Read);
    const READ_LONG: u8 = op::memory(2, false, Base::Stack, Access::Read);
    const READ_COG_ID: u8 = op::register(op::COG_ID_REGISTER, Access::Read);
    /// The mask $80, which resets the chip when it is the clock's mode.
    const RESET: u8 = 6;
    let after: &[u8] = match name {
        "bytefill" => &[op::FILL],
        "wordfill" => &[op::FILL + 1],
        "longfill" => &[op::FILL + 2],
        "bytemove" => &[op::MOVE],
        "wordmove" => &[op::MOVE + 1],
        "longmove" => &[op::MOVE + 2],
        "strsize" => &[op::STRING_SIZE],
        "strcomp" => &[op::STRING_COMPARE],
        "waitcnt" => &[op::WAIT_COUNTER],
        "waitpeq" => &[op::WAIT_PINS_EQUAL],
        "waitpne" => &[op::WAIT_PINS_DIFFER],
        "waitvid" => &[op::WAIT_VIDEO],
        "cogid" => &[op::REGISTER, READ_COG_ID],
        "cognew" | "coginit" => &[op::COG_START],
        "cogstop" => &[op::COG_STOP],
        "locknew" => &[op::LOCK_NEW],
        "lockret" => &[op::LOCK_RETURN],
        "lockset" => &[op::LOCK_SET],
        "lockclr" => &[op::LOCK_CLEAR],
        "clkfreq" => &[op::ZERO, READ_LONG],
        "clkmode" => &[op::LITERAL, 4, READ_BYTE],
        "clkset" => &[op::CLOCK_SET],
        "chipver" => &[MINUS_ONE, READ_BYTE],
        "reboot" => &[op::MASK, RESET, op::ZERO, op::CLOCK_SET],
        _ => return None,
    };
    Some(BuiltinCode { before: if name == "cognew" { &[MINUS_ONE] } else { &[] }, after })
}
