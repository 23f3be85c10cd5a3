//! How long the official interpreter takes over each step of a Spin2 method, in clocks.
//!
//! The figures were measured on the simulator, in images from PNut-TS 1.55: each is the difference between two
//! statements, averaged over eight runs in a row. A step varies by up to 8 clocks with where its variable and the stack
//! lie in hub RAM, which is not known here.

use propfan_ir::BinaryOp;
use propfan_isa::p2::{self, Opcode, register};
use propfan_isa::{Effects, Operand};
use propfan_spin_core::operators::{Binary, Modifier, Unary};
use propfan_spin_core::statement::Loop;
use propfan_spin_core::timing::{Interpreter, Step, Time};
use propfan_spin_core::tree::{Base, Callee, Expr, ExprKind, Instance, Place};

const CONSTANT: u32 = 16;
const OPERATOR: u32 = 16;
/// The first sixteen longs of a frame have bytecodes of their own.
const SHORT_READ: u32 = 32;
const SHORT_WRITE: u32 = 26;
const READ: u32 = 48;
const WRITE: u32 = 42;
const MODIFY: u32 = 60;
/// What a branch takes more when it jumps, and so must start the stream of bytecodes again.
const TAKEN: u32 = 25;
const JUMP: u32 = 26;

pub struct Official;

impl Interpreter for Official {
    fn time(&self, step: Step) -> Time {
        match step {
            Step::Expr { expr, keeps_result } => expression(expr, keeps_result),
            Step::Write(place) => write(place),
            Step::PrepareCall => Time::of(32),
            Step::Call(call) => {
                let is_own = matches!(call.callee, Callee::Method { instance: Instance::This, .. });
                Time::around(if is_own { 128 } else { 160 }, if call.results > 0 { 36 } else { 0 })
            }
            Step::Enter(bytes) => Time::of(if bytes > 0 { 20 + bytes / 4 } else { 0 }),
            Step::Return { .. } => Time::of(95),
            Step::Branch => Time::of(18),
            Step::Skip => Time::of(TAKEN),
            Step::Jump => Time::of(JUMP),
            Step::LoopStart(Loop::Range(_)) => Time::of(87),
            Step::LoopStart(Loop::Count(_)) => Time::of(8),
            Step::LoopStart(_) => Time::of(0),
            Step::LoopPass(Loop::Count(_)) => Time::around(0, 32),
            Step::LoopPass(Loop::Range(_)) => Time::around(0, 84),
            Step::LoopPass(Loop::TestLast(_)) => Time::of(TAKEN),
            Step::LoopPass(_) => Time::around(0, JUMP),
            Step::Case { is_fast: true } => Time::around(130, 50),
            Step::Case { is_fast: false } => Time::around(16 + TAKEN, 50),
            Step::CaseLabel { is_range } => Time::of(if is_range { 48 } else { 32 }),
            Step::Assembly { longs } => Time::around(150 + longs, 80),
        }
    }

    fn folds_constants(&self) -> bool {
        true
    }

    fn evaluates_range_once(&self) -> bool {
        true
    }

    fn has_events(&self, code: &[u8]) -> bool {
        let longs = code.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes));
        longs.filter_map(p2::Instruction::decode).any(|instruction| {
            let is_port = |operand| matches!(operand, Operand::Register(register::DIRA..=register::INB));
            instruction.opcode.effects().contains(Effects::PINS)
                || instruction.opcode == Opcode::Getct
                || is_port(instruction.d)
                || is_port(instruction.s)
        })
    }
}

fn expression(expr: &Expr, keeps_result: bool) -> Time {
    if expr.constant.is_some() {
        return Time::of(CONSTANT);
    }
    let kept = if keeps_result { 6 } else { 0 };
    match &expr.kind {
        ExprKind::Read(place) if is_short(place) => Time::of(SHORT_READ),
        ExprKind::Read(place) | ExprKind::Address(place) => access(place, READ, 20, 8),
        ExprKind::Bytes(_) | ExprKind::Global(_) => Time::of(37),
        ExprKind::Unary(Unary::Sqrt, _) => Time::of(70),
        ExprKind::Unary(..) => Time::of(10),
        ExprKind::Binary(operator, ..) => Time::of(binary(*operator)),
        ExprKind::Conditional { .. } => Time::of(23),
        ExprKind::Assign { target, operator: Some(operator), .. } => {
            access(target, MODIFY + binary(*operator) - OPERATOR, 44, 4)
        }
        ExprKind::Assign { target, .. } => Time { after: 4 + kept, ..write(target) },
        ExprKind::Modify { target, modifier: Modifier::SetAfter(_) } if !keeps_result => access(target, 49, 44, 4),
        ExprKind::Modify { target, .. } | ExprKind::Exchange { target, .. } => access(target, MODIFY + kept, 44, 4),
        ExprKind::Lookup { .. } => Time::of(87 + CONSTANT),
        ExprKind::Builtin { builtin, arguments } => built_in(builtin.name, arguments),
        ExprKind::Call(_) | ExprKind::Trap(_) | ExprKind::Each(_) => Time::of(0),
        _ => Time::of(OPERATOR),
    }
}

fn binary(operator: Binary) -> u32 {
    match operator {
        Binary::Direct(BinaryOp::Mul | BinaryOp::MulHighUnsigned) | Binary::Divide(_) => 80,
        Binary::Own(own) if own.name.ends_with('.') => 280,
        Binary::Own(own) if matches!(own.name, "scas" | "frac") => 80,
        Binary::Direct(_) => OPERATOR,
        Binary::And | Binary::Or => 36,
        _ => 24,
    }
}

fn is_short(place: &Place) -> bool {
    let is_plain = place.index.is_none() && place.bits.is_none() && place.width.bytes() == 4;
    is_plain && matches!(place.base, Base::Frame { offset: ..64 })
}

fn write(place: &Place) -> Time {
    if is_short(place) { Time::around(SHORT_WRITE - 4, 4) } else { access(place, WRITE, 44, 4) }
}

/// `plain` is for a variable by its name, `field` what a field of bits adds, and `after` the part after the access.
fn access(place: &Place, plain: u32, field: u32, after: u32) -> Time {
    let is_computed = matches!(place.base, Base::Address(_));
    let mut clocks = plain + if is_computed { 4 } else { 0 } + if place.bits.is_some() { field } else { 0 };
    if let Some(index) = &place.index {
        clocks += if index.constant.is_none() || is_computed { 16 } else { 0 };
    }
    // A constant index or field is part of the bytecode, and the time to push it has been counted in error.
    let index = place.index.as_deref().filter(|_| !is_computed);
    let constants =
        index.into_iter().chain(place.bits.iter().flat_map(|bits| bits.ends())).filter(|it| it.constant.is_some());
    Time::around((clocks - after).saturating_sub(CONSTANT * constants.count() as u32), after)
}

fn built_in(name: &str, arguments: &[Expr]) -> Time {
    // A pin that comes from a variable leaves the cog out of step with the stack.
    let unsettled = if arguments.iter().any(|argument| argument.constant.is_none()) { 6 } else { 0 };
    match name {
        "pinlow" | "pinl" | "pinhigh" | "pinh" | "pintoggle" | "pint" | "pinfloat" | "pinf" | "akpin" => {
            Time::around(6 + unsettled, 10)
        }
        "pinwrite" | "pinw" => Time::around(83 + unsettled, 20),
        "pinread" | "pinr" => Time::around(48 + unsettled, 24),
        "wrpin" | "wxpin" | "wypin" => Time::around(23 + unsettled, 10),
        "rdpin" | "rqpin" | "getct" | "pollct" => Time::around(8, 8),
        "pinstart" => Time { before: 70, during: 10, after: 20 },
        "pinclear" => Time { before: 50, during: 4, after: 24 },
        "waitct" => Time::around(14, 12),
        "waitms" | "waitus" => Time { before: 36, during: 150, after: 22 },
        "send" | "recv" => Time::around(330, 50),
        "muldiv64" => Time::of(220),
        "strsize" | "strcomp" => Time::of(130),
        "bytefill" | "wordfill" | "longfill" | "bytemove" | "wordmove" | "longmove" => Time::of(330),
        _ => Time::around(12, 10),
    }
}
