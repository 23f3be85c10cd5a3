//! flexspin's built-in methods, which both dialects have and a program may declare names over.

use propfan_ir::BinaryOp::{And, Shl, Shr};
use propfan_ir::{Chip, Hardware, Op, Value, ValueList};

use crate::Builtin;
use crate::lower::Lowering;

pub static EXTENSIONS: &[Builtin] = &[
    Builtin::command("_pinw", 2, |l, args| drive(l, args[0], Level::Of(args[1]))),
    Builtin::command("_pinl", 1, |l, args| drive(l, args[0], Level::Fixed(0))),
    Builtin::command("_pinh", 1, |l, args| drive(l, args[0], Level::Fixed(-1))),
    Builtin::command("_pinnot", 1, |l, args| drive(l, args[0], Level::Toggled)),
    Builtin::command("_drvw", 2, |l, args| drive(l, args[0], Level::Of(args[1]))),
    Builtin::command("_drvl", 1, |l, args| drive(l, args[0], Level::Fixed(0))),
    Builtin::command("_drvh", 1, |l, args| drive(l, args[0], Level::Fixed(-1))),
    Builtin::command("_drvnot", 1, |l, args| drive(l, args[0], Level::Toggled)),
    Builtin::function("_pinr", 1, read_pin),
    Builtin::command("_waitx", 1, wait_clocks),
    Builtin::function("_getcnt", 0, |l, _| l.builder.hardware(Hardware::ReadCounter, &[])),
    Builtin::command("_waitms", 1, |l, args| l.call_runtime("spin_support", "wait_ms", args)).with_results(1),
    Builtin::command("_waitus", 1, |l, args| l.call_runtime("spin_support", "wait_us", args)).with_results(1),
    Builtin::command("_txraw", 1, |l, args| discard(l.call_runtime("serial", "tx", args))),
    Builtin::command("_setbaud", 1, |l, args| discard(l.call_runtime("serial", "set_baud", args))),
    Builtin::command("_gc_alloc_managed", 1, |l, args| l.call_runtime("heap", "alloc", args)).with_results(1),
    Builtin::command("_gc_alloc", 1, |l, args| l.call_runtime("heap", "alloc_kept", args)).with_results(1),
    Builtin::command("_gc_free", 1, |l, args| discard(l.call_runtime("heap", "free", args))),
    Builtin::command("_gc_collect", 0, |l, args| discard(l.call_runtime("heap", "collect", args))),
];

fn discard(_: ValueList) -> ValueList {
    ValueList::new()
}

const P1_INA: i32 = 0x1F2;
const P1_OUTA: i32 = 0x1F4;
const P1_DIRA: i32 = 0x1F6;

enum Level {
    /// 0 or -1
    Fixed(i32),
    /// Bit 0 of the value.
    Of(Value),
    Toggled,
}

fn drive(lowering: &mut Lowering, pin: Value, level: Level) -> ValueList {
    let builder = &mut lowering.builder;
    if lowering.chip == Chip::P2 {
        return match level {
            Level::Fixed(0) => builder.hardware(Hardware::DriveLow, &[pin]),
            Level::Fixed(_) => builder.hardware(Hardware::DriveHigh, &[pin]),
            Level::Of(value) => builder.hardware(Hardware::DriveTo, &[pin, value]),
            Level::Toggled => builder.hardware(Hardware::DriveToggle, &[pin]),
        };
    }
    let [outa, dira, bit, ones] = [P1_OUTA, P1_DIRA, 1, -1].map(|number| builder.int(number));
    let mask = builder.binary(Shl, bit, pin);
    let bits = match level {
        Level::Fixed(bits) => Some(builder.int(bits)),
        Level::Of(value) => Some(builder.binary(Shl, value, pin)),
        Level::Toggled => None,
    };
    match bits {
        Some(bits) => builder.effect(Op::UpdateRegister, &[outa, mask, bits]),
        None => builder.effect(Op::ToggleRegister, &[outa, mask]),
    }
    builder.emit(Op::UpdateRegister, &[dira, mask, ones], 0)
}

fn read_pin(lowering: &mut Lowering, args: &[Value]) -> ValueList {
    let builder = &mut lowering.builder;
    if lowering.chip == Chip::P2 {
        return builder.hardware(Hardware::TestPin, args);
    }
    let ina = builder.int(P1_INA);
    let pins = builder.value(Op::ReadRegister, &[ina]);
    let shifted = builder.binary(Shr, pins, args[0]);
    ValueList::from_elem(builder.binary_int(And, shifted, 1), 1)
}

fn wait_clocks(lowering: &mut Lowering, args: &[Value]) -> ValueList {
    match lowering.chip {
        Chip::P1 => discard(lowering.call_runtime("spin_support", "wait_clocks", args)),
        Chip::P2 => lowering.builder.hardware(Hardware::WaitClocks, args),
    }
}
