//! Spin's symbols and keywords, with the precedence of its operators.

use propfan_frontend::Type;
use propfan_ir::BinaryOp::*;
use propfan_ir::{BinaryOp, Width};
use propfan_spin_core::operators::{Binary, Conversion, LookupKind, Unary};
use propfan_spin_core::parse::{Context, Prefix, Ranked};
use propfan_spin_core::syntax::ExprKind;
use propfan_spin2::lent;

/// A terminal of the grammar.
#[derive(Clone, Debug)]
pub enum Tok<'s> {
    Start(Context),
    Name(String),
    Literal(ExprKind),
    FileName(&'s str),
    Size(Width),
    /// `= float` and the like, after a parameter or result.
    Hint(Type),
    /// `:2` after a call through a pointer.
    Results(usize),
    /// The name of a structure, where it is declared or gives a type.
    TypeName(String),
    /// A size that is followed by a list of data.
    DataSize(Width),
    /// The `[` of an enumeration.
    Stride,
    Infix(Ranked<Binary>),
    Prefix(Ranked<Prefix>),
    Convert(Conversion),
    Lookup(LookupKind),
    Assign(Option<Binary>),
    /// `++` or `--`
    StepBy(i32),
    /// With whether the condition is negated, as are the next two.
    If(bool),
    ElseIf(bool),
    While(bool),
    /// With whether it is CASE_FAST.
    Case(bool),
    /// An `if` that does not start its line.
    InnerIf,
    Then,
    Else,
    Repeat,
    From,
    To,
    Step,
    Next,
    Quit,
    Return,
    Abort,
    String,
    Constant,
    Mark(&'s str),
    /// A reserved word that has no place in a line that the grammar sees.
    Reserved,
}

const SHIFT: u8 = 1;
const BITWISE_AND: u8 = 2;
pub const BITWISE_OR: u8 = 4;
const MULTIPLICATIVE: u8 = 5;
pub const ADDITIVE: u8 = 6;
const LIMIT: u8 = 7;
pub const COMPARISON: u8 = 8;
const NOT: u8 = 9;
const AND: u8 = 10;
const OR: u8 = 12;

const MARKS: [&str; 20] =
    ["(", ")", "[", "]", ",", "=", "#", ":", "\\", ".", "..", "@", "@@@", "~", "~~", "?", "+", "-", "|", "$"];

/// The binary operator that a symbol, or a word in lower case, stands for.
pub fn infix(text: &str) -> Option<Ranked<Binary>> {
    let direct = |op: BinaryOp, level| (Binary::Direct(op), level);
    Some(match text {
        "->" => direct(Ror, SHIFT),
        "<-" => direct(Rol, SHIFT),
        ">>" => direct(Shr, SHIFT),
        "<<" => direct(Shl, SHIFT),
        "~>" => direct(Sar, SHIFT),
        "><" => (Binary::ReverseLow, SHIFT),
        "&" => direct(And, BITWISE_AND),
        "|" => direct(Or, BITWISE_OR),
        "^" => direct(Xor, BITWISE_OR),
        "*" => direct(Mul, MULTIPLICATIVE),
        "**" => direct(MulHighSigned, MULTIPLICATIVE),
        "/" => (Binary::Divide(DivSigned), MULTIPLICATIVE),
        "//" => (Binary::Divide(RemSigned), MULTIPLICATIVE),
        "+" => direct(Add, ADDITIVE),
        "-" => direct(Sub, ADDITIVE),
        "#>" => direct(MaxSigned, LIMIT),
        "<#" => direct(MinSigned, LIMIT),
        "<" => direct(LtSigned, COMPARISON),
        ">" => direct(GtSigned, COMPARISON),
        "<>" => direct(Ne, COMPARISON),
        "==" => direct(Eq, COMPARISON),
        "=<" => direct(LeSigned, COMPARISON),
        "=>" => direct(GeSigned, COMPARISON),
        "and" => (Binary::And, AND),
        "or" => (Binary::Or, OR),
        // The rest are flexspin's.
        "+|" => (Binary::ZeroExtend, SHIFT),
        "-|" => (Binary::SignExtend, SHIFT),
        "+**" => direct(MulHighUnsigned, MULTIPLICATIVE),
        "+/" => (Binary::Divide(DivUnsigned), MULTIPLICATIVE),
        "+//" => (Binary::Divide(RemUnsigned), MULTIPLICATIVE),
        "+<" => direct(LtUnsigned, COMPARISON),
        "+>" => direct(GtUnsigned, COMPARISON),
        "+=<" => direct(LeUnsigned, COMPARISON),
        "+=>" => direct(GeUnsigned, COMPARISON),
        "<=>" => (Binary::Compare, COMPARISON),
        "__andthen__" | "%andthen" => (Binary::AndThen, AND),
        "__orelse__" | "%orelse" => (Binary::OrElse, OR),
        _ => return None,
    })
}

/// The operators that flexspin takes from Spin2. Each is a name unless it follows an operand.
pub fn word_infix(word: &str) -> Option<Ranked<Binary>> {
    match word {
        "sar" => infix("~>"),
        "rol" => infix("<-"),
        "ror" => infix("->"),
        "rev" => Some((Binary::Own(&lent::REVERSE), SHIFT)),
        "xor" => Some((Binary::Own(&lent::EITHER), OR)),
        _ => None,
    }
}

/// flexspin has one grammar for both languages, in which `^` binds tighter than `|`, and `xor` than `or`.
pub fn with_spin2_precedence((operator, level): Ranked<Binary>) -> Ranked<Binary> {
    let is_exclusive = operator == Binary::Direct(Xor) || operator == Binary::Own(&lent::EITHER);
    (operator, level - u8::from(is_exclusive))
}

/// The terminal for a symbol that only flexspin has in Spin.
pub fn borrowed(text: &str) -> Option<Tok<'static>> {
    match text {
        "??" => Some(Tok::Mark("?")),
        "///" => Some(Tok::Infix((Binary::Own(&lent::FRACTION), MULTIPLICATIVE))),
        _ => None,
    }
}

/// As [`symbol_length`], with the symbols of [`borrowed`].
pub fn borrowed_symbol_length(text: &str) -> Option<usize> {
    [3, 2].into_iter().find(|&length| text.get(..length).and_then(borrowed).is_some()).or_else(|| symbol_length(text))
}

/// The length of one of flexspin's keywords that start with `%`.
pub fn percent_word_length(text: &str) -> Option<usize> {
    let word = text.strip_prefix('%')?;
    let length = word.find(|letter: char| !letter.is_ascii_alphabetic()).unwrap_or(word.len());
    (length > 0).then_some(1 + length)
}

/// The terminal for a symbol, or for a word in lower case that Spin reserves.
pub fn terminal(text: &str) -> Option<Tok<'static>> {
    let prefix = |operator| Tok::Prefix((Prefix::Operator(operator), 0));
    Some(match text {
        "!" => prefix(Unary::BitNot),
        "||" => prefix(Unary::Abs),
        "^^" => prefix(Unary::Sqrt),
        ">|" => prefix(Unary::BitLength),
        "|<" => prefix(Unary::Decode),
        "not" => Tok::Prefix((Prefix::Operator(Unary::Not), NOT)),
        "@@" => Tok::Prefix((Prefix::ObjectAddress, 0)),
        ":=" => Tok::Assign(None),
        "++" => Tok::StepBy(1),
        "--" => Tok::StepBy(-1),
        "byte" => Tok::Size(Width::Byte),
        "word" => Tok::Size(Width::Word),
        "long" => Tok::Size(Width::Long),
        "float" => Tok::Convert(Conversion::Float),
        "round" => Tok::Convert(Conversion::Round),
        "trunc" => Tok::Convert(Conversion::Trunc),
        "lookup" | "lookupz" | "lookdown" | "lookdownz" => {
            Tok::Lookup(LookupKind { down: text.contains("down"), base: i32::from(!text.ends_with('z')) })
        }
        "if" | "ifnot" => Tok::If(text == "ifnot"),
        "elseif" | "elseifnot" => Tok::ElseIf(text == "elseifnot"),
        "while" | "until" => Tok::While(text == "until"),
        "case" => Tok::Case(false),
        "else" => Tok::Else,
        "repeat" => Tok::Repeat,
        "from" => Tok::From,
        "to" => Tok::To,
        "step" => Tok::Step,
        "next" => Tok::Next,
        "quit" => Tok::Quit,
        "return" => Tok::Return,
        "abort" => Tok::Abort,
        "string" => Tok::String,
        "constant" => Tok::Constant,
        "con" | "var" | "obj" | "dat" | "pub" | "pri" | "other" | "file" => Tok::Reserved,
        _ => {
            return MARKS.into_iter().find(|&mark| mark == text).map(Tok::Mark).or_else(|| infix(text).map(Tok::Infix));
        }
    })
}

/// The length of the symbol that `text` starts with.
pub fn symbol_length(text: &str) -> Option<usize> {
    // Each is plain Spin, such as `a +|<b`, that one of flexspin's operators would cut in the wrong place.
    const PLAIN: [&str; 7] = ["+|<", "+||", "-|<", "-||", "+>|", "+=>|", "<=>|"];
    let plain = PLAIN.iter().any(|start| text.starts_with(start)).then_some(1);
    plain.or_else(|| (1..=3).rev().find(|&length| text.get(..length).is_some_and(|symbol| terminal(symbol).is_some())))
}
