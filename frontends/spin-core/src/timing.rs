//! What a dialect says of its interpreter's speed, and which methods keep to it. See docs/timing.md.

use propfan_frontend::{Host, Language, Span, Timing, Unit};

use crate::statement::Loop;
use crate::tree::{Call, Expr, Place, Resolved};

/// A part of a program that takes time of its own, apart from the expressions in it.
#[derive(Clone, Copy)]
pub enum Step<'a> {
    /// The outermost operation of an expression that is not a call of a method.
    Expr {
        expr: &'a Expr,
        keeps_result: bool,
    },
    /// One of several assignments.
    Write(&'a Place),
    /// Before the arguments.
    PrepareCall,
    /// Up to the callee's first statement, and what the caller does after its return.
    Call(&'a Call),
    /// Of a method with this many bytes of locals.
    Enter(u32),
    Return {
        has_value: bool,
    },
    /// The test of a condition, which then holds.
    Branch,
    /// What more it takes when it does not.
    Skip,
    Jump,
    /// Once, after the loop's operands.
    LoopStart(&'a Loop<Resolved>),
    /// Before the body and after it, on each pass. A condition counts apart.
    LoopPass(&'a Loop<Resolved>),
    /// From the selector to the labels, and from an arm to the next statement.
    Case {
        is_fast: bool,
    },
    CaseLabel {
        is_range: bool,
    },
    Assembly {
        longs: u32,
    },
}

/// Clocks on either side of the moment at which a step does what others can see, or else runs what it holds.
#[derive(Clone, Copy, Default)]
pub struct Time {
    pub before: u32,
    /// The least that a wait takes.
    pub during: u32,
    pub after: u32,
}

impl Time {
    pub const fn of(before: u32) -> Self {
        Self::around(before, 0)
    }

    pub const fn around(before: u32, after: u32) -> Self {
        Self { before, during: 0, after }
    }

    pub const fn total(self) -> u32 {
        self.before + self.during + self.after
    }
}

pub trait Interpreter {
    /// Where the time depends on the data, the least.
    fn time(&self, step: Step) -> Time;

    /// Whether the official compiler makes one constant of an expression that has nothing else.
    fn folds_constants(&self) -> bool;

    /// Whether a loop evaluates its ends and its step at the start, and not after each pass.
    fn evaluates_range_once(&self) -> bool;

    /// Whether inline assembly with these bytes works the pins or looks at the time.
    fn has_events(&self, _code: &[u8]) -> bool {
        false
    }
}

/// What the attributes ahead of the object's first block ask for, or else what suits the object.
pub(crate) fn of_object(unit: &Unit, host: &dyn Host) -> Timing {
    let usual = if unit.is_runtime || knows_it_is_native(unit, host) { Timing::Native } else { host.options().timing };
    attribute(&unit.source.text, |next| !next.is_whitespace()).unwrap_or(usual)
}

/// Whether the object asks the preprocessor if it is native code, and is told so.
fn knows_it_is_native(unit: &Unit, host: &dyn Host) -> bool {
    let is_told = unit.language == Language::Spin || !host.conventions().pnut_preprocessor;
    let asks = |line: &str| {
        let directive = line.trim_start().strip_prefix('#').unwrap_or_default();
        directive.split('\'').next().is_some_and(|code| code.to_ascii_uppercase().contains("__OUTPUT_ASM__"))
    };
    // The directives are only in the text as it was written, from which the last line's end is always copied.
    let end = unit.source.text.len();
    let written = host.sources().original(unit.source.span(end.saturating_sub(1), end)).file;
    is_told && host.sources().get(written).text.lines().any(asks)
}

/// What the attributes on the line of the method's name ask for.
pub(crate) fn of_method(unit: &Unit, name: Span) -> Option<Timing> {
    let text = &*unit.source.text;
    let start = text.get(..name.start as usize)?.rfind('\n').map_or(0, |end| end + 1);
    attribute(&text[start..], |next| next == '\n')
}

/// The last `{++fast}` or `{++paced}` before the first character outside comments at which `stops`. One that is
/// itself within a comment is only talked about.
fn attribute(mut text: &str, stops: impl Fn(char) -> bool) -> Option<Timing> {
    let mut found = None;
    while let Some(next) = text.chars().next() {
        let length = match next {
            '\'' => text.find('\n'),
            '{' if text.starts_with("{{") => text.find("}}").map(|end| end + 2),
            '{' => comment_length(text),
            _ if stops(next) => break,
            _ => Some(next.len_utf8()),
        };
        let (piece, rest) = text.split_at(length.unwrap_or(text.len()));
        for word in piece.strip_prefix("{++").unwrap_or_default().split([',', '}']) {
            match word.trim().to_ascii_lowercase().as_str() {
                "fast" => found = Some(Timing::Native),
                "paced" => found = Some(Timing::Interpreter),
                _ => {}
            }
        }
        text = rest;
    }
    found
}

/// Such comments nest.
fn comment_length(text: &str) -> Option<usize> {
    let mut depth = 0;
    let closes = |byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth == 0
    };
    text.bytes().position(closes).map(|end| end + 1)
}
