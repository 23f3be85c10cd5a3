//! How long the ROM's interpreter takes over each step of a Spin method.
//!
//! The figures for each bytecode are those of the simulator's model. Here they are put together as the official
//! compiler would choose the bytecodes, with every branch taken to be short.

use propfan_ir::BinaryOp;
use propfan_isa::bytecode::{self as op, Math};
use propfan_isa::bytecode_timing::{self as rounds, access_clocks, clocks, locate_clocks, modify_clocks};
use propfan_spin_core::operators::{Binary, Modifier, Unary};
use propfan_spin_core::statement::Loop;
use propfan_spin_core::timing::{Interpreter, Step, Time};
use propfan_spin_core::tree::{Base, Callee, Expr, ExprKind, Instance, Place};

pub struct Rom;

impl Interpreter for Rom {
    fn time(&self, step: Step) -> Time {
        match step {
            Step::Expr { expr, keeps_result } => expression(expr, keeps_result),
            Step::Write(place) => write(place),
            Step::PrepareCall => whole(opcode(op::ANCHOR)),
            Step::Call(call) => whole(opcode(match &call.callee {
                Callee::Method { instance: Instance::Child { index: None, .. }, .. } => op::CALL_CHILD,
                Callee::Method { instance: Instance::Child { .. }, .. } => op::CALL_INDEXED_CHILD,
                _ => op::CALL,
            })),
            Step::Return { has_value } => whole(opcode(op::RETURN | if has_value { op::WITH_VALUE } else { 0 })),
            Step::Branch => whole(opcode(op::JUMP_IF_ZERO)),
            Step::Jump => whole(opcode(op::JUMP)),
            Step::LoopStart(Loop::Count(_)) => whole(opcode(op::LOOP_START)),
            Step::LoopStart(Loop::Range(range)) => write(&range.variable),
            Step::LoopPass(Loop::Count(_)) => around(clocks(rounds::PUSH), opcode(op::LOOP_AGAIN)),
            Step::LoopPass(Loop::Range(range)) => {
                Time::around(0, modify(&range.variable, 0, modify_clocks::LOOP).total())
            }
            Step::LoopPass(Loop::Forever | Loop::TestFirst(_)) => around(0, opcode(op::JUMP)),
            Step::Case { .. } => around(opcode(op::LITERAL), opcode(op::CASE_DONE)),
            Step::CaseLabel { is_range } => whole(opcode(if is_range { op::CASE_RANGE } else { op::CASE_VALUE })),
            Step::Enter(_) | Step::Skip | Step::LoopStart(_) | Step::LoopPass(_) | Step::Assembly { .. } => whole(0),
        }
    }

    fn folds_constants(&self) -> bool {
        false
    }

    fn evaluates_range_once(&self) -> bool {
        false
    }
}

fn whole(clocks: u64) -> Time {
    around(clocks, 0)
}

fn around(before: u64, after: u64) -> Time {
    // A block that is longer than hub RAM is no reason to overflow.
    Time::around(before.min(1 << 24) as u32, after as u32)
}

fn opcode(opcode: u8) -> u64 {
    clocks(rounds::of(opcode))
}

/// The interpreter goes on at its next turn at the hub.
fn to_hub(clocks: u64) -> u64 {
    clocks.next_multiple_of(rounds::clocks(1))
}

fn expression(expr: &Expr, keeps_result: bool) -> Time {
    match &expr.kind {
        ExprKind::Constant(number) => whole(constant(*number)),
        ExprKind::Bytes(_) | ExprKind::Global(_) => {
            whole(address(locate_clocks::FROM_BASE + locate_clocks::LONG_OFFSET))
        }
        ExprKind::Read(place) => read(place),
        ExprKind::Address(place) => whole(address(locate(place))),
        ExprKind::ObjectAddress(_) => whole(address(locate_clocks::FROM_BASE + locate_clocks::INDEX)),
        ExprKind::Unary(operator, x) => whole(unary(*operator, x.constant) + clocks(rounds::PUSH)),
        ExprKind::Binary(operator, _, y) => whole(binary(*operator, y) + clocks(rounds::PUSH)),
        ExprKind::Assign { target, operator: Some(operator), value } => {
            modify(target, binary(*operator, value), modify_clocks::MATH)
        }
        ExprKind::Assign { target, .. } if keeps_result => {
            store(target, to_hub(locate(target) + access_clocks::FETCH_MODIFIER), access_clocks::MODIFIER_TO_WRITE)
        }
        // To put a value in a register's bit takes native code a test more than to set or clear it,
        // after the wait. That must not come out of the next gap.
        ExprKind::Assign { target, value, .. }
            if target.bits.as_ref().is_some_and(|bits| bits.last.is_none()) && value.constant.is_none() =>
        {
            let Time { before, after, .. } = write(target);
            Time::around(before - clocks(1) as u32, after + clocks(1) as u32)
        }
        ExprKind::Assign { target, .. } | ExprKind::Exchange { target, .. } => write(target),
        ExprKind::Modify { target, modifier } => match *modifier {
            Modifier::StepBefore(_) => modify(target, 0, modify_clocks::STEP_BEFORE),
            Modifier::StepAfter(_) => modify(target, 0, modify_clocks::STEP_AFTER),
            Modifier::SetAfter(_) => modify(target, 0, modify_clocks::SET),
            Modifier::SignExtend(_) => modify(target, 0, modify_clocks::EXTEND),
            Modifier::RandomForward | Modifier::RandomReverse => modify(target, 0, modify_clocks::RANDOM),
            Modifier::Apply(it) | Modifier::ApplyAfter(it) => modify(target, unary(it, None), modify_clocks::MATH),
        },
        // The first item matches. Its own time is left out when it comes from a table.
        ExprKind::Lookup { .. } => {
            whole(constant(0) + opcode(op::LITERAL) + opcode(op::LOOKUP) + clocks(rounds::FOUND))
        }
        ExprKind::Builtin { builtin, arguments } => built_in(builtin.name, arguments),
        ExprKind::StartCog { .. } => around(opcode(op::PREPARE_COG), clocks(rounds::after_operation(op::COG_START))),
        _ => whole(0),
    }
}

fn constant(number: i32) -> u64 {
    let literal = |bits: u32| opcode(op::LITERAL + 3 - ((bits | 1).leading_zeros() / 8) as u8);
    let bits = number as u32;
    // The forms of a mask: a bit or all the bits below one, and their inverses.
    let is_mask = [bits, !bits].iter().any(|bits| bits.is_power_of_two() || bits.wrapping_add(1).is_power_of_two());
    match number {
        -1..=1 => opcode(op::ZERO),
        _ if is_mask => opcode(op::MASK),
        -0x1_0000..-1 => literal(!bits) + unary(Unary::BitNot, None) + clocks(rounds::PUSH),
        _ => literal(bits),
    }
}

/// An unknown operand is taken to be large, which is quickest.
fn math(math: Math, right: Option<i32>) -> u64 {
    clocks(rounds::math(math, right.unwrap_or(i32::MIN) as u32))
}

fn unary(operator: Unary, x: Option<i32>) -> u64 {
    match operator {
        Unary::Sqrt => math(Math::SquareRoot, x),
        Unary::BitLength => math(Math::Encode, x),
        Unary::Not => math(Math::Not, x),
        _ => math(Math::Negate, x),
    }
}

fn binary(operator: Binary, y: &Expr) -> u64 {
    let like = match operator {
        Binary::Direct(BinaryOp::Mul | BinaryOp::MulHighSigned) => Math::Multiply,
        Binary::Direct(op) if op.is_comparison() => Math::Equal,
        Binary::Divide(_) => Math::Divide,
        _ => Math::Add,
    };
    math(like, y.constant)
}

fn is_register(place: &Place) -> bool {
    matches!(place.base, Base::Register(_) | Base::Registers { .. })
}

fn locate(place: &Place) -> u64 {
    let is_short = |offset| place.index.is_none() && place.width.bytes() == 4 && offset < 32;
    let index = if place.index.is_some() { locate_clocks::INDEX } else { 0 };
    match (&place.base, place.bits.as_deref()) {
        (Base::Register(_), None) => locate_clocks::REGISTER,
        (Base::Register(_), Some(bits)) if bits.last.is_none() => locate_clocks::REGISTER_BIT,
        (Base::Register(_), Some(_)) => locate_clocks::REGISTER_RANGE,
        (Base::Registers { .. }, _) => locate_clocks::SPECIAL_REGISTER,
        (&(Base::Frame { offset } | Base::Instance { offset, .. }), _) if is_short(offset) => {
            locate_clocks::SHORT_VARIABLE
        }
        (&(Base::Frame { offset } | Base::Instance { offset, .. } | Base::Data { offset }), _) => {
            locate_clocks::FROM_BASE + index + if offset > 0x7F { locate_clocks::LONG_OFFSET } else { 0 }
        }
        _ => locate_clocks::FROM_STACK + index,
    }
}

fn address(locating: u64) -> u64 {
    to_hub(locating + access_clocks::PUSH_ADDRESS) + clocks(rounds::PUSH)
}

/// The clocks to a read that starts after `lead`, and those to the push of what it gave.
fn fetch(place: &Place, lead: u64) -> (u64, u64) {
    if is_register(place) {
        let moment = lead + access_clocks::REGISTER_READ;
        (moment, to_hub(moment + access_clocks::AFTER_REGISTER_READ))
    } else {
        let moment = to_hub(lead + access_clocks::MEMORY);
        (moment, to_hub(moment + access_clocks::AFTER_READ))
    }
}

fn read(place: &Place) -> Time {
    let (moment, end) = fetch(place, locate(place) + access_clocks::READ);
    around(moment, end - moment + clocks(rounds::PUSH))
}

/// A write that starts `lead` after a turn at the hub, which came at `start`.
fn store(place: &Place, start: u64, lead: u64) -> Time {
    let moment =
        if is_register(place) { lead + access_clocks::REGISTER_WRITE } else { to_hub(lead + access_clocks::MEMORY) };
    around(start + moment, to_hub(moment + access_clocks::AFTER_WRITE) - moment)
}

fn write(place: &Place) -> Time {
    store(place, to_hub(locate(place) + access_clocks::POP_VALUE), access_clocks::VALUE_TO_WRITE)
}

fn modify(place: &Place, operator: u64, changing: u64) -> Time {
    let located = to_hub(locate(place) + access_clocks::FETCH_MODIFIER);
    store(place, located + fetch(place, access_clocks::MODIFIER_TO_READ).1 + operator, changing)
}

fn built_in(name: &str, arguments: &[Expr]) -> Time {
    let count = arguments.get(2).and_then(|count| count.constant).map_or(0, |count| count.max(0) as u64);
    let wait = |opcode| {
        let (before, after) = rounds::around_wait_clocks(opcode);
        around(before, to_hub(after))
    };
    let operation = |code| around(opcode(code), clocks(rounds::after_operation(code)));
    let register = || read(&Place::new(Base::Register(0), propfan_ir::Width::Long, Default::default()));
    match name {
        "bytefill" | "wordfill" | "longfill" => whole(opcode(op::FILL) + count * clocks(rounds::BLOCK_ITEM)),
        "bytemove" | "wordmove" | "longmove" => whole(opcode(op::MOVE) + count * clocks(rounds::BLOCK_ITEM)),
        "strsize" => whole(opcode(op::STRING_SIZE)),
        "strcomp" => whole(opcode(op::STRING_COMPARE)),
        "waitcnt" => wait(op::WAIT_COUNTER),
        "waitpeq" => wait(op::WAIT_PINS_EQUAL),
        "waitpne" => wait(op::WAIT_PINS_DIFFER),
        "cognew" => Time { before: (constant(-1) + opcode(op::COG_START)) as u32, ..operation(op::COG_START) },
        "coginit" => operation(op::COG_START),
        "cogstop" | "lockret" | "locknew" | "lockset" | "lockclr" | "clkset" => operation(op::COG_STOP),
        "clkfreq" | "clkmode" | "chipver" => {
            whole(constant(0) + to_hub(locate_clocks::FROM_STACK + access_clocks::READ + 20) + clocks(rounds::PUSH))
        }
        // COGID, CNT on the P2, and the methods that only flexspin has.
        _ => register(),
    }
}
