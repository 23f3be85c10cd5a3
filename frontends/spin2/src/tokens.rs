//! Spin2's symbols and keywords, with the precedence of its operators.

use propfan_frontend::Type;
use propfan_ir::BinaryOp::*;
use propfan_ir::{BinaryOp, Width};
use propfan_spin_core::operators::{Binary, LookupKind, Unary};
use propfan_spin_core::parse::{Context, Prefix, Ranked, literals};
use propfan_spin_core::syntax::ExprKind;

use crate::{floats, operators};

/// A terminal of the grammar.
#[derive(Clone, Debug)]
pub enum Tok<'s> {
    Start(Context),
    Name(String),
    Literal(ExprKind),
    FileName(&'s str),
    Size(Width),
    /// A size before an item of `BYTE(...)` and its kin.
    ItemSize(Width),
    Align(Width),
    Infix(Ranked<Binary>),
    Prefix(Ranked<Prefix>),
    /// FLOAT, ROUND or TRUNC
    Convert(Unary),
    Lookup(LookupKind),
    Assign(Option<Binary>),
    /// `-=` and the like, before a variable.
    Apply(Unary),
    /// Spin's `~` or `~~`, before a variable.
    Extend(Width),
    /// `= float` and the like, after a parameter or result.
    Hint(Type),
    /// `++` or `--`
    StepBy(i32),
    /// `[++]` or `[--]`
    PointerStep(i32),
    /// With whether the condition is negated, as are the next two.
    If(bool),
    ElseIf(bool),
    While(bool),
    /// With whether it is CASE_FAST.
    Case(bool),
    /// With whether it is QUIT.
    Leave(bool),
    /// Any other keyword or symbol. The reader also makes some that say which of its meanings a symbol has.
    Mark(&'s str),
}

const SHIFT: u8 = 1;
const BITWISE_AND: u8 = 2;
const BITWISE_XOR: u8 = 3;
pub const BITWISE_OR: u8 = 4;
const MULTIPLICATIVE: u8 = 5;
pub const ADDITIVE: u8 = 6;
const LIMIT: u8 = 7;
const FIELD: u8 = 8;
pub const COMPARISON: u8 = 9;
pub const NOT: u8 = 10;
const AND: u8 = 11;
const XOR: u8 = 12;
const OR: u8 = 13;

#[rustfmt::skip]
const MARKS: [&str; 49] = [
    "(", ")", "[", "]", ",", "=", "#", ":", "\\", ".", "..", "@", "@@@", "^@", "~", "~~", "?", "??", "+", "-", "-.", "|",
    "!", "!!", ":=:", "$", "$$", "else", "repeat", "from", "to", "step", "with", "return", "abort", "string", "lstring",
    "reg", "field", "struct", "sizeof", "offsetof", "con", "var", "obj", "dat", "pub", "pri", "other",
];

/// The binary operator that a symbol, or a word in lower case, stands for.
pub fn infix(text: &str) -> Option<Ranked<Binary>> {
    let direct = |op: BinaryOp, level| (Binary::Direct(op), level);
    let own = |operator, level| (Binary::Own(operator), level);
    Some(match text {
        ">>" => direct(Shr, SHIFT),
        "<<" => direct(Shl, SHIFT),
        "sar" => direct(Sar, SHIFT),
        "ror" => direct(Ror, SHIFT),
        "rol" => direct(Rol, SHIFT),
        "rev" => own(&operators::REVERSE, SHIFT),
        "zerox" => (Binary::ZeroExtend, SHIFT),
        "signx" => (Binary::SignExtend, SHIFT),
        "&" => direct(And, BITWISE_AND),
        "^" => direct(Xor, BITWISE_XOR),
        "|" => direct(Or, BITWISE_OR),
        "*" => direct(Mul, MULTIPLICATIVE),
        "/" => (Binary::Divide(DivSigned), MULTIPLICATIVE),
        "//" => (Binary::Divide(RemSigned), MULTIPLICATIVE),
        "+/" => (Binary::Divide(DivUnsigned), MULTIPLICATIVE),
        "+//" => (Binary::Divide(RemUnsigned), MULTIPLICATIVE),
        "sca" => direct(MulHighUnsigned, MULTIPLICATIVE),
        "scas" => own(&operators::SCALE_SIGNED, MULTIPLICATIVE),
        "frac" => own(&operators::FRACTION, MULTIPLICATIVE),
        "*." => own(&floats::MULTIPLY, MULTIPLICATIVE),
        "/." => own(&floats::DIVIDE, MULTIPLICATIVE),
        "+" => direct(Add, ADDITIVE),
        "-" => direct(Sub, ADDITIVE),
        "+." => own(&floats::ADD, ADDITIVE),
        "-." => own(&floats::SUBTRACT, ADDITIVE),
        "pow" => own(&floats::POWER, ADDITIVE),
        "#>" => direct(MaxSigned, LIMIT),
        "<#" => direct(MinSigned, LIMIT),
        "addbits" => own(&operators::ADD_BITS, FIELD),
        "addpins" => own(&operators::ADD_PINS, FIELD),
        "<" => direct(LtSigned, COMPARISON),
        "<=" => direct(LeSigned, COMPARISON),
        ">" => direct(GtSigned, COMPARISON),
        ">=" => direct(GeSigned, COMPARISON),
        "==" => direct(Eq, COMPARISON),
        "<>" => direct(Ne, COMPARISON),
        "+<" => direct(LtUnsigned, COMPARISON),
        "+<=" => direct(LeUnsigned, COMPARISON),
        "+>" => direct(GtUnsigned, COMPARISON),
        "+>=" => direct(GeUnsigned, COMPARISON),
        "<=>" => (Binary::Compare, COMPARISON),
        "&&" | "and" => (Binary::And, AND),
        "^^" | "xor" => own(&operators::EITHER, XOR),
        "||" | "or" => (Binary::Or, OR),
        // These four are flexspin's.
        "**" => direct(MulHighSigned, MULTIPLICATIVE),
        "+**" => direct(MulHighUnsigned, MULTIPLICATIVE),
        "__andthen__" => (Binary::AndThen, AND),
        "__orelse__" => (Binary::OrElse, OR),
        _ => own(floats::COMPARISONS.iter().find(|comparison| comparison.name == text)?, COMPARISON),
    })
}

/// The unary operator that a symbol, or a word in lower case, stands for.
pub fn unary(text: &str) -> Option<Unary> {
    Some(match text {
        "-" => Unary::Negate,
        "!" => Unary::BitNot,
        "!!" | "not" => Unary::Not,
        "abs" => Unary::Abs,
        "sqrt" => Unary::Sqrt,
        "decod" => Unary::Decode,
        _ => Unary::Own(operators::UNARY.iter().chain(&floats::UNARY).find(|operator| operator.name == text)?),
    })
}

/// The terminal for a symbol, or for a word in lower case that some version of Spin2 reserves.
pub fn terminal(text: &str) -> Option<Tok<'static>> {
    Some(match text {
        "@@" => Tok::Prefix((Prefix::ObjectAddress, 0)),
        ":=" => Tok::Assign(None),
        "++" => Tok::StepBy(1),
        "--" => Tok::StepBy(-1),
        "byte" => Tok::Size(Width::Byte),
        "word" => Tok::Size(Width::Word),
        "long" => Tok::Size(Width::Long),
        "alignw" => Tok::Align(Width::Word),
        "alignl" => Tok::Align(Width::Long),
        "float" => Tok::Convert(Unary::Own(&floats::FLOAT)),
        "round" => Tok::Convert(Unary::Own(&floats::ROUND)),
        "trunc" => Tok::Convert(Unary::Own(&floats::TRUNC)),
        "lookup" | "lookupz" | "lookdown" | "lookdownz" => {
            Tok::Lookup(LookupKind { down: text.contains("down"), base: i32::from(!text.ends_with('z')) })
        }
        "if" | "ifnot" => Tok::If(text == "ifnot"),
        "elseif" | "elseifnot" => Tok::ElseIf(text == "elseifnot"),
        "while" | "until" => Tok::While(text == "until"),
        "case" | "case_fast" => Tok::Case(text == "case_fast"),
        "next" | "quit" => Tok::Leave(text == "quit"),
        "debug" => Tok::Mark("debug"),
        // Only `%interface name = other` is left for the grammar.
        "%interface" => Tok::Mark("struct"),
        _ => {
            let prefix =
                |operator| Tok::Prefix((Prefix::Operator(operator), if operator == Unary::Not { NOT } else { 0 }));
            let mark = MARKS.into_iter().find(|&mark| mark == text).map(Tok::Mark);
            return mark.or_else(|| infix(text).map(Tok::Infix)).or_else(|| unary(text).map(prefix));
        }
    })
}

/// The terminal for a symbol or word that only flexspin has in Spin2. Most are Spin's.
pub fn borrowed(text: &str) -> Option<Tok<'static>> {
    let same_as = match text {
        "><" => return Some(Tok::Infix((Binary::ReverseLow, SHIFT))),
        ">|" => return Some(Tok::Prefix((Prefix::Operator(Unary::BitLength), 0))),
        "|<" => "decod",
        "~>" => "sar",
        "=>" => ">=",
        "=<" => "<=",
        "+=>" => "+>=",
        "+=<" => "+<=",
        "+|" => "zerox",
        "-|" => "signx",
        "///" => "frac",
        "%andthen" => "__andthen__",
        "%orelse" => "__orelse__",
        "%reg" | "__reg__" => "reg",
        _ => return None,
    };
    terminal(same_as)
}

/// As [`symbol_length`], with the symbols of [`borrowed`].
pub fn borrowed_symbol_length(text: &str) -> Option<usize> {
    if text.starts_with("+|<") || text.starts_with("-|<") {
        return Some(1);
    }
    let is_symbol = |symbol| terminal(symbol).or_else(|| borrowed(symbol)).is_some();
    (1..=3).rev().find(|&length| text.get(..length).is_some_and(is_symbol))
}

/// The length of the symbol that `text` starts with.
pub fn symbol_length(text: &str) -> Option<usize> {
    (1..=3).rev().find(|&length| text.get(..length).is_some_and(|symbol| terminal(symbol).is_some()))
}

/// The length of `%"abc"`, or of a DEBUG statement's text from its first backquote to its closing parenthesis.
pub fn special_length(text: &str) -> Option<usize> {
    let line = || &text[..text.find('\n').unwrap_or(text.len())];
    let display = || closing_parenthesis(line(), false).or(line().rfind(')')).unwrap_or(line().len());
    literals::packed_length(text).or_else(|| text.starts_with('`').then(display))
}

/// Where the first `)` is that closes nothing in `text`. Quotes count `in_code`, and inside other parentheses.
pub fn closing_parenthesis(text: &str, in_code: bool) -> Option<usize> {
    let (mut depth, mut is_quoted) = (0, false);
    text.bytes().position(|byte| {
        is_quoted ^= byte == b'"' && (in_code || depth > 0);
        if !is_quoted {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
        }
        depth < 0
    })
}
