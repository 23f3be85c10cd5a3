//! Carries out the steps of a DEBUG statement: as calls in a method, or as a record for the printer in assembly.

use propfan_frontend::Host;
use propfan_ir::{Block, Chip, Global, Value, ValueList};
use propfan_spin_core::Script;
use propfan_spin_core::lower::Lowering;

use super::{Action, Step, Steps, settings};

const RUNTIME: &str = "spin2/debug";

/// The printer's steps, in its order.
#[derive(Clone, Copy)]
enum Code {
    End,
    Heading,
    Text,
    Character,
    If,
    IfNot,
    Flags,
    Delay,
    String,
    CountedString,
    Number,
    Array,
}

impl Script for Steps {
    fn lower(&self, lowering: &mut Lowering, operands: &[ValueList]) {
        let [finish, done] = lowering.new_blocks();
        let values =
            |range: &std::ops::Range<usize>| operands[range.clone()].iter().flatten().copied().collect::<Vec<_>>();
        let mut steps = &self.steps[..];
        // A statement that is turned away at once does not wait for its turn to print.
        while let [Step::Each { action: Action::If { negated }, operands }, rest @ ..] = steps {
            values(operands).into_iter().for_each(|condition| go_on_if(lowering, condition, *negated, done));
            steps = rest;
        }
        let settings = settings::global(lowering.host);
        let settings = lowering.builder.global_address(settings, 0);
        let is_wanted = lowering.call_runtime(RUNTIME, "begin", &[settings])[0];
        go_on_if(lowering, is_wanted, false, done);

        let delay = lowering.builder.new_variable();
        let none = lowering.builder.int(0);
        lowering.builder.write(delay, none);
        for step in steps {
            match step {
                Step::Text(text) => print(lowering, text),
                Step::Heading => _ = lowering.call_runtime(RUNTIME, "heading", &[]),
                // A method has no flags.
                Step::Flags => print(lowering, b"C=0 Z=0"),
                Step::Each { action, operands } => {
                    for (index, group) in values(operands).chunks_exact(action.arity()).enumerate() {
                        if index > 0 && action.shows() {
                            print(lowering, b", ");
                        }
                        match *action {
                            Action::If { negated } => go_on_if(lowering, group[0], negated, finish),
                            Action::Delay => lowering.builder.write(delay, group[0]),
                            _ => call(lowering, *action, group),
                        }
                    }
                }
            }
        }
        lowering.builder.fall_into(finish);
        let delay = lowering.builder.read(delay);
        lowering.call_runtime(RUNTIME, "finish", &[delay]);
        lowering.builder.fall_into(done);
    }

    fn record(&self, operands: &[(u32, bool)]) -> Vec<u8> {
        let mut record = Vec::new();
        for step in &self.steps {
            match step {
                Step::Text(text) => record.extend([&[Code::Text as u8], &text[..], &[0]].concat()),
                Step::Heading => record.push(Code::Heading as u8),
                Step::Flags => record.push(Code::Flags as u8),
                Step::Each { action, operands: range } => {
                    for group in range.clone().collect::<Vec<_>>().chunks_exact(action.arity()) {
                        record.extend(codes(*action));
                        for &index in group {
                            let (number, is_constant) = operands[index];
                            let is_number = self.is_immediate[index] || is_constant && *action == Action::Character;
                            record.push(u8::from(!is_number));
                            record.extend(number.to_le_bytes());
                        }
                    }
                }
            }
        }
        record.push(Code::End as u8);
        record
    }

    fn printer(&self, host: &mut dyn Host) -> Vec<u8> {
        let mut code = match host.options().chip {
            Chip::P1 => return Vec::new(),
            Chip::P2 => host.runtime_object("spin2/debug_printer").map(|object| object.dat.clone()).unwrap_or_default(),
        };
        settings::write_defaults(&mut code, host.options());
        code
    }
}

fn go_on_if(lowering: &mut Lowering, condition: Value, negated: bool, otherwise: Block) {
    let rest = lowering.builder.new_block();
    let (then, otherwise) = if negated { (otherwise, rest) } else { (rest, otherwise) };
    lowering.builder.branch(condition, then, otherwise);
    lowering.builder.switch_to(rest);
}

fn print(lowering: &mut Lowering, text: &[u8]) {
    let text = Global::with_bytes(format!("{}.message", lowering.builder.function.name), [text, &[0]].concat());
    let text = lowering.host.module().globals.push(Global { read_only: true, ..text });
    let text = lowering.builder.global_address(text, 0);
    lowering.call_runtime(RUNTIME, "text", &[text]);
}

fn call(lowering: &mut Lowering, action: Action, values: &[Value]) {
    let (routine, constants) = match action {
        Action::Key => ("key", vec![]),
        Action::Mouse => ("mouse", vec![]),
        Action::String => ("text", vec![]),
        Action::CountedString => ("counted_text", vec![]),
        Action::Number(format) => ("number", vec![format.code()]),
        Action::Array { format, in_registers } => ("array", vec![format.code(), in_registers.into()]),
        _ => ("character", vec![]),
    };
    let constants = constants.into_iter().map(|constant| lowering.builder.int(constant.into()));
    let arguments: ValueList = constants.chain(values.iter().copied()).collect();
    lowering.call_runtime(RUNTIME, routine, &arguments);
}

fn codes(action: Action) -> Vec<u8> {
    let code = match action {
        Action::Number(format) => return vec![Code::Number as u8, format.code()],
        Action::Array { format, in_registers } => {
            return vec![Code::Array as u8, format.code() | u8::from(in_registers) << 7];
        }
        Action::If { negated: false } => Code::If,
        Action::If { negated: true } => Code::IfNot,
        Action::Delay => Code::Delay,
        Action::String => Code::String,
        Action::CountedString => Code::CountedString,
        Action::Character | Action::Key | Action::Mouse => Code::Character,
    };
    vec![code as u8]
}
