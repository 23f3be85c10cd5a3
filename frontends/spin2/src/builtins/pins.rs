//! The methods on pins. The P1 has no smart pins, and drives the others through its registers.

use propfan_ir::BinaryOp::{And, Or};
use propfan_ir::{Chip, Hardware, Likelihood, Value, ValueList};
use propfan_spin_core::Builtin;
use propfan_spin_core::lower::Lowering;

use super::one;

const RUNTIME: &str = "spin2/pins";

const LOW: Builtin = Builtin::command("pinlow", 1, |l, args| drive(l, Hardware::DriveLow, args[0]));
const HIGH: Builtin = Builtin::command("pinhigh", 1, |l, args| drive(l, Hardware::DriveHigh, args[0]));
const TOGGLE: Builtin = Builtin::command("pintoggle", 1, |l, args| drive(l, Hardware::DriveToggle, args[0]));
const FLOAT: Builtin = Builtin::command("pinfloat", 1, |l, args| drive(l, Hardware::FloatLow, args[0]));
const READ: Builtin = Builtin::function("pinread", 1, |l, args| by_field(l, Hardware::TestPin, "read", args));
const WRITE: Builtin = Builtin::command("pinwrite", 2, |l, args| by_field(l, Hardware::DriveTo, "write", args));

pub static BUILTINS: &[Builtin] = &[
    LOW,
    HIGH,
    TOGGLE,
    FLOAT,
    READ,
    WRITE,
    Builtin { name: "pinl", ..LOW },
    Builtin { name: "pinh", ..HIGH },
    Builtin { name: "pint", ..TOGGLE },
    Builtin { name: "pinf", ..FLOAT },
    Builtin { name: "pinr", ..READ },
    Builtin { name: "pinw", ..WRITE },
    Builtin::command("pinstart", 4, start).only_on(Chip::P2),
    Builtin::command("pinclear", 1, clear).only_on(Chip::P2),
    Builtin::command("wrpin", 2, |l, args| l.builder.hardware(Hardware::WritePinMode, &[args[1], args[0]]))
        .only_on(Chip::P2),
    Builtin::command("wxpin", 2, |l, args| l.builder.hardware(Hardware::WritePinX, &[args[1], args[0]]))
        .only_on(Chip::P2),
    Builtin::command("wypin", 2, |l, args| l.builder.hardware(Hardware::WritePinY, &[args[1], args[0]]))
        .only_on(Chip::P2),
    Builtin::command("akpin", 1, |l, args| l.builder.hardware(Hardware::AcknowledgePin, args)).only_on(Chip::P2),
    Builtin::command("rdpin", 1, |l, args| result(l, Hardware::ReadPin, args)).with_results(1).only_on(Chip::P2),
    Builtin::function("rqpin", 1, |l, args| result(l, Hardware::ReadPinQuietly, args)).only_on(Chip::P2),
];

fn drive(lowering: &mut Lowering, operation: Hardware, pins: Value) -> ValueList {
    match (lowering.chip, operation) {
        (Chip::P2, _) => lowering.builder.hardware(operation, &[pins]),
        (_, Hardware::DriveToggle) => lowering.call_runtime(RUNTIME, "toggle", &[pins]),
        (_, Hardware::FloatLow) => lowering.call_runtime(RUNTIME, "release", &[pins]),
        _ => {
            let levels = lowering.builder.int(-i32::from(operation == Hardware::DriveHigh));
            lowering.call_runtime(RUNTIME, "drive", &[pins, levels])
        }
    }
}

/// The P2 has an instruction for a field of one pin.
fn by_field(lowering: &mut Lowering, single: Hardware, routine: &str, arguments: &[Value]) -> ValueList {
    match (lowering.chip, lowering.builder.function.as_int(arguments[0])) {
        (Chip::P1, _) => lowering.call_runtime(RUNTIME, routine, arguments),
        (Chip::P2, None) if lowering.is_paced() => by_unknown_field(lowering, single, routine, arguments),
        (Chip::P2, pins) => {
            lowering.pace();
            match pins {
                Some(0..64) => lowering.builder.hardware(single, arguments),
                _ => lowering.call_runtime(RUNTIME, routine, arguments),
            }
        }
    }
}

/// The routine makes the same choice, but that would come between the wait and the event, and take a part of the time
/// until the next.
fn by_unknown_field(lowering: &mut Lowering, single: Hardware, routine: &str, arguments: &[Value]) -> ValueList {
    const FURTHER_PINS: i32 = 31 << 6;
    let [several, only_one, done] = lowering.new_blocks();
    let (more, result) =
        (lowering.builder.binary_int(And, arguments[0], FURTHER_PINS), lowering.builder.new_variable());
    lowering.builder.branch_with(more, several, only_one, Likelihood::Unlikely);
    for block in [several, only_one] {
        lowering.builder.switch_to(block);
        lowering.pace();
        let results = if block == several {
            lowering.call_runtime(RUNTIME, routine, arguments)
        } else {
            lowering.builder.hardware(single, arguments)
        };
        if let Some(&levels) = results.first() {
            lowering.builder.write(result, levels);
        }
        lowering.builder.fall_into(done);
    }
    ValueList::from_elem(lowering.builder.read(result), single.arity().1)
}

fn start(lowering: &mut Lowering, arguments: &[Value]) -> ValueList {
    let pins = arguments[0];
    lowering.builder.hardware(Hardware::FloatLow, &[pins]);
    for (write, &value) in
        [Hardware::WritePinMode, Hardware::WritePinX, Hardware::WritePinY].into_iter().zip(&arguments[1..])
    {
        lowering.builder.hardware(write, &[value, pins]);
    }
    lowering.builder.hardware(Hardware::DriveLow, &[pins])
}

fn clear(lowering: &mut Lowering, pins: &[Value]) -> ValueList {
    lowering.builder.hardware(Hardware::FloatLow, pins);
    let mode = lowering.builder.int(0);
    lowering.builder.hardware(Hardware::WritePinMode, &[mode, pins[0]])
}

/// The smart pin's flag takes the place of bit 31.
fn result(lowering: &mut Lowering, operation: Hardware, pin: &[Value]) -> ValueList {
    let builder = &mut lowering.builder;
    let read = builder.hardware(operation, pin);
    let (value, flag) = (builder.binary_int(And, read[0], i32::MAX), builder.binary_int(And, read[1], i32::MIN));
    one(builder.binary(Or, value, flag))
}
