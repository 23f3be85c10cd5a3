//! DEBUG statements. Each becomes a list of steps with all its fixed text joined. In a method the steps are calls of
//! `runtime/spin2/debug`; in assembly they are a record for `runtime/spin2/debug_printer`.

mod output;
mod parse;
mod settings;

use std::ops::Range;

pub use self::parse::parse;
pub use self::settings::{configure, default_clock};

#[derive(Debug, Default)]
struct Steps {
    steps: Vec<Step>,
    /// For each operand in assembly, whether it has a `#`.
    is_immediate: Vec<bool>,
}

#[derive(Debug)]
enum Step {
    Text(Vec<u8>),
    /// `Cog0`, and the time if that is asked for.
    Heading,
    Flags,
    /// Done for each value, or pair of values, that some operands give.
    Each {
        action: Action,
        operands: Range<usize>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Action {
    Character,
    If { negated: bool },
    Delay,
    Key,
    Mouse,
    String,
    CountedString,
    Number(Format),
    Array { format: Format, in_registers: bool },
}

impl Action {
    fn arity(self) -> usize {
        if matches!(self, Self::CountedString | Self::Array { .. }) { 2 } else { 1 }
    }

    /// Whether it shows a value, with commas between one and the next.
    fn shows(self) -> bool {
        matches!(self, Self::String | Self::CountedString | Self::Number(_) | Self::Array { .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Format {
    style: Style,
    is_signed: bool,
    /// 0 for a long with only the digits that it needs.
    bytes: u8,
}

/// In the runtime's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Style {
    Decimal,
    Hexadecimal,
    Binary,
    Real,
    Truth,
}

impl Format {
    fn code(self) -> u8 {
        (self.style as u8) << 4 | u8::from(self.is_signed) << 3 | self.bytes
    }
}
