//! Spin's built-in methods, for both chips.

use propfan_ir::BinaryOp::{And, Eq, Shl, Shr};
use propfan_ir::{Access, Chip, Hardware, Op, Value, ValueList, Width};
use propfan_spin_core::Builtin;
use propfan_spin_core::lower::Lowering;

pub static BUILTINS: &[Builtin] = &[
    Builtin::command("bytefill", 3, |l, args| block(l, Op::Fill, Width::Byte, args)),
    Builtin::command("wordfill", 3, |l, args| block(l, Op::Fill, Width::Word, args)),
    Builtin::command("longfill", 3, |l, args| block(l, Op::Fill, Width::Long, args)),
    Builtin::command("bytemove", 3, |l, args| block(l, Op::Move, Width::Byte, args)),
    Builtin::command("wordmove", 3, |l, args| block(l, Op::Move, Width::Word, args)),
    Builtin::command("longmove", 3, |l, args| block(l, Op::Move, Width::Long, args)),
    Builtin::function("strsize", 1, |l, args| l.call_runtime("text", "text_size", args)),
    Builtin::function("strcomp", 2, |l, args| l.call_runtime("text", "same_text", args)),
    Builtin::command("waitcnt", 1, |l, args| l.builder.hardware(Hardware::WaitCounter, args)),
    // The third argument chooses a port that the chip does not have.
    Builtin::command("waitpeq", 3, |l, args| l.builder.hardware(Hardware::WaitPinsEqual, &args[..2])).only_on(Chip::P1),
    Builtin::command("waitpne", 3, |l, args| l.builder.hardware(Hardware::WaitPinsNotEqual, &args[..2]))
        .only_on(Chip::P1),
    Builtin::command("waitvid", 2, |l, args| l.builder.hardware(Hardware::WaitVideo, args)).only_on(Chip::P1),
    Builtin::function("cogid", 0, |l, _| l.builder.hardware(Hardware::CogId, &[])),
    Builtin::command("cognew", 2, cognew).with_results(1).starting_methods(),
    Builtin::command("coginit", 3, coginit).with_results(1).starting_methods(),
    Builtin::command("cogstop", 1, |l, args| l.builder.hardware(Hardware::CogStop, args)),
    Builtin::command("locknew", 0, |l, _| l.builder.hardware(Hardware::LockNew, &[])).with_results(1),
    Builtin::command("lockret", 1, |l, args| l.builder.hardware(Hardware::LockReturn, args)),
    Builtin::command("lockset", 1, lockset).with_results(1),
    Builtin::command("lockclr", 1, |l, args| l.builder.hardware(Hardware::LockRelease, args)).with_results(1),
    Builtin::function("clkfreq", 0, |l, _| load(l, clock_frequency(l.chip))),
    Builtin::function("clkmode", 0, |l, _| load(l, clock_mode(l.chip))),
    Builtin::command("clkset", 2, clkset),
    Builtin::function("chipver", 0, |l, _| one(l.builder.int(if l.chip == Chip::P1 { 1 } else { 2 }))),
    Builtin::command("reboot", 0, reboot),
];

/// The P2's counter is not a register.
pub static P2_COUNTER: Builtin = Builtin::function("cnt", 0, counter);

/// flexspin's, which a program may declare names over.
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
    Builtin::function("_getcnt", 0, counter),
    Builtin::command("_waitms", 1, |l, args| l.call_runtime("spin_support", "wait_ms", args)).with_results(1),
    Builtin::command("_waitus", 1, |l, args| l.call_runtime("spin_support", "wait_us", args)).with_results(1),
    Builtin::command("_txraw", 1, |l, args| discard(l.call_runtime("serial", "tx", args))),
    Builtin::command("_setbaud", 1, |l, args| discard(l.call_runtime("serial", "set_baud", args))),
    Builtin::command("_gc_alloc_managed", 1, |l, args| l.call_runtime("heap", "alloc", args)).with_results(1),
    Builtin::command("_gc_alloc", 1, |l, args| l.call_runtime("heap", "alloc_kept", args)).with_results(1),
    Builtin::command("_gc_free", 1, |l, args| discard(l.call_runtime("heap", "free", args))),
    Builtin::command("_gc_collect", 0, |l, args| discard(l.call_runtime("heap", "collect", args))),
];

fn one(value: Value) -> ValueList {
    ValueList::from_elem(value, 1)
}

fn discard(_: ValueList) -> ValueList {
    ValueList::new()
}

fn block(lowering: &mut Lowering, op: fn(Access) -> Op, width: Width, args: &[Value]) -> ValueList {
    lowering.builder.emit(op(lowering.access(width)), args, 0)
}

fn counter(lowering: &mut Lowering, _: &[Value]) -> ValueList {
    lowering.builder.hardware(Hardware::ReadCounter, &[])
}

fn cognew(lowering: &mut Lowering, args: &[Value]) -> ValueList {
    let any = lowering.builder.int(lowering.chip.any_cog());
    lowering.builder.hardware(Hardware::CogInit, &[any, args[0], args[1]])
}

fn coginit(lowering: &mut Lowering, args: &[Value]) -> ValueList {
    let request = lowering.cog_request(args[0]);
    lowering.builder.hardware(Hardware::CogInit, &[request, args[1], args[2]])
}

/// Gives whether the lock was already taken.
fn lockset(lowering: &mut Lowering, args: &[Value]) -> ValueList {
    let got = lowering.builder.hardware(Hardware::LockTry, args)[0];
    one(lowering.builder.binary_int(Eq, got, 0))
}

fn clock_frequency(chip: Chip) -> (Access, i32) {
    (Access::LONG, chip.clock_frequency_address())
}

fn clock_mode(chip: Chip) -> (Access, i32) {
    (if chip == Chip::P1 { Access::BYTE } else { Access::LONG }, chip.clock_mode_address())
}

fn load(lowering: &mut Lowering, (access, address): (Access, i32)) -> ValueList {
    let address = lowering.builder.int(address);
    one(lowering.builder.load(access, address))
}

fn clkset(lowering: &mut Lowering, args: &[Value]) -> ValueList {
    let (builder, mode) = (&mut lowering.builder, args[0]);
    if lowering.chip == Chip::P2 {
        // The crystal and the PLL get 10 ms to settle while the internal oscillator runs the chip.
        let (_, address) = clock_mode(Chip::P2);
        let address = builder.int(address);
        let old = builder.load(Access::LONG, address);
        for setting in [old, mode] {
            let internal = builder.binary_int(And, setting, !3);
            builder.hardware(Hardware::HubSet, &[internal]);
        }
        let settling = builder.int(20_000_000 / 100);
        builder.hardware(Hardware::WaitClocks, &[settling]);
    }
    builder.hardware(Hardware::HubSet, &[mode]);
    for ((access, address), value) in [(clock_frequency(lowering.chip), args[1]), (clock_mode(lowering.chip), mode)] {
        let address = builder.int(address);
        builder.store(access, address, value);
    }
    ValueList::new()
}

fn reboot(lowering: &mut Lowering, _: &[Value]) -> ValueList {
    let reset = lowering.builder.int(if lowering.chip == Chip::P1 { 0x80 } else { 0x1000_0000 });
    lowering.builder.hardware(Hardware::HubSet, &[reset])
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
    one(builder.binary_int(And, shifted, 1))
}

fn wait_clocks(lowering: &mut Lowering, args: &[Value]) -> ValueList {
    match lowering.chip {
        Chip::P1 => discard(lowering.call_runtime("spin_support", "wait_clocks", args)),
        Chip::P2 => lowering.builder.hardware(Hardware::WaitClocks, args),
    }
}
