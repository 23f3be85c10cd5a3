//! The instructions, and the operands that each takes.

use std::collections::BTreeMap;

use propfan_frontend::{Diagnostic, Host, Span};
use propfan_ir::BinaryOp;

use crate::syntax::{Line, Statement, Word};

pub const HIGHEST_CARD: u32 = 9999;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Write,
    WriteFromIndexed,
    WriteToIndexed,
    Push,
    Pop,
    Stop,
    Jump,
    JumpIfEnd,
    JumpIf(BinaryOp),
    Gosub,
    Return,
    /// Adds to a card in place.
    Step(i32),
    Arithmetic(BinaryOp),
    Complement,
    Say,
    /// The bits in each digit.
    SayDigits(i32),
    ReadField,
    Next,
    Rewind,
}

/// A letter for each operand: a `c`ard, a `l`abel, a card or `n`umber, or any `v`alue.
const INSTRUCTIONS: [(&str, Action, &str); 35] = [
    ("WRITE", Action::Write, "vc"),
    ("WRITE-FROM-IND", Action::WriteFromIndexed, "nnc"),
    ("WRITE-TO-IND", Action::WriteToIndexed, "vnn"),
    ("PUSH", Action::Push, "v"),
    ("POP", Action::Pop, "c"),
    ("STOP", Action::Stop, ""),
    ("JUMP", Action::Jump, "l"),
    ("JUMP-IF-EOF", Action::JumpIfEnd, "l"),
    ("JUMP-IF-EQ", Action::JumpIf(BinaryOp::Eq), "lvv"),
    ("JUMP-IF-NE", Action::JumpIf(BinaryOp::Ne), "lvv"),
    ("JUMP-IF-GT", Action::JumpIf(BinaryOp::GtSigned), "lvv"),
    ("JUMP-IF-GE", Action::JumpIf(BinaryOp::GeSigned), "lvv"),
    ("JUMP-IF-LE", Action::JumpIf(BinaryOp::LeSigned), "lvv"),
    ("JUMP-IF-LT", Action::JumpIf(BinaryOp::LtSigned), "lvv"),
    ("GOSUB", Action::Gosub, "l"),
    ("RETURN", Action::Return, ""),
    ("INC", Action::Step(1), "c"),
    ("DEC", Action::Step(-1), "c"),
    ("ADD", Action::Arithmetic(BinaryOp::Add), "nnc"),
    ("SUB", Action::Arithmetic(BinaryOp::Sub), "nnc"),
    ("MUL", Action::Arithmetic(BinaryOp::Mul), "nnc"),
    ("DIV", Action::Arithmetic(BinaryOp::DivSigned), "nnc"),
    ("MOD", Action::Arithmetic(BinaryOp::RemSigned), "nnc"),
    ("AND", Action::Arithmetic(BinaryOp::And), "nnc"),
    ("OR", Action::Arithmetic(BinaryOp::Or), "nnc"),
    ("XOR", Action::Arithmetic(BinaryOp::Xor), "nnc"),
    ("RSHIFT", Action::Arithmetic(BinaryOp::Sar), "nnc"),
    ("LSHIFT", Action::Arithmetic(BinaryOp::Shl), "nnc"),
    ("COMP", Action::Complement, "nc"),
    ("SAY", Action::Say, "v"),
    ("SAYBIN", Action::SayDigits(1), "n"),
    ("SAYHEX", Action::SayDigits(4), "n"),
    ("READ-PROP", Action::ReadField, "nc"),
    ("NEXT", Action::Next, ""),
    ("REWIND", Action::Rewind, ""),
];

#[derive(Clone, Debug)]
pub enum Operand {
    Card(u32),
    Number(i32),
    Text(String),
    /// The index of the instruction after it.
    Label(usize),
}

pub struct Instruction {
    pub action: Action,
    pub operands: Vec<Operand>,
    pub span: Span,
    pub line: u32,
}

/// By name in lower case: the name as written, and the index of the next instruction.
type Labels<'a> = BTreeMap<String, (&'a str, usize)>;

pub fn check(lines: &[Line], host: &mut dyn Host) -> Vec<Instruction> {
    let mut labels = Labels::new();
    let mut count = 0;
    for line in lines {
        if let Some(label) =
            line.label.filter(|label| labels.insert(label.text.to_lowercase(), (label.text, count)).is_some())
        {
            host.report(Diagnostic::error(line.span(label), format!("the label `{}` is already defined", label.text)));
        }
        count += usize::from(line.statement.is_some());
    }
    let checked = lines.iter().filter_map(|line| Some(instruction(line, line.statement.as_ref()?, &labels)));
    checked.filter_map(|result| result.map_err(|error| host.report(*error)).ok()).collect()
}

fn instruction(line: &Line, statement: &Statement, labels: &Labels) -> Result<Instruction, Box<Diagnostic>> {
    let (span, written) = (line.span(statement.name), statement.name.text);
    let wanted = written.to_uppercase().replace('_', "-");
    let Some(&(name, action, kinds)) = INSTRUCTIONS.iter().find(|known| known.0 == wanted) else {
        let error = Diagnostic::error(span, format!("there is no instruction `{written}`"));
        return Err(error.with_suggestion(&wanted, INSTRUCTIONS.map(|known| known.0)).into());
    };
    if statement.operands.len() != kinds.len() {
        let takes = ["no operands", "one operand", "two operands", "three operands"][kinds.len()];
        return Err(
            Diagnostic::error(span, format!("{name} takes {takes}, and has {}", statement.operands.len())).into()
        );
    }
    let operands =
        statement.operands.iter().zip(kinds.chars()).map(|(&word, kind)| operand(word, kind, line.span(word), labels));
    Ok(Instruction { action, operands: operands.collect::<Result<_, _>>()?, span, line: line.number })
}

fn operand(word: Word, kind: char, span: Span, labels: &Labels) -> Result<Operand, Box<Diagnostic>> {
    let text = word.text;
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let card = text.strip_prefix(['c', 'C']).filter(|digits| is_digits(digits));
    let is_number = is_digits(text.strip_prefix(['-', '+']).unwrap_or(text));
    let message = match (kind, word.is_string, card) {
        ('l', false, _) => match labels.get(&text.to_lowercase()) {
            Some(&(_, index)) => return Ok(Operand::Label(index)),
            None => {
                let error = Diagnostic::error(span, format!("there is no label `{text}`"));
                return Err(error.with_suggestion(text, labels.values().map(|label| label.0)).into());
            }
        },
        ('v', true, _) if !text.contains('\0') => return Ok(Operand::Text(text.replace("\\n", "\n"))),
        (_, false, Some(digits)) => match digits.parse() {
            Ok(number @ 0..=HIGHEST_CARD) => return Ok(Operand::Card(number)),
            _ => format!("the highest card is C{HIGHEST_CARD}"),
        },
        ('v' | 'n', false, _) if is_number => match text.parse() {
            Ok(number) => return Ok(Operand::Number(number)),
            Err(_) => format!("{text} does not fit in 32 bits"),
        },
        ('l', ..) => "expected a label".to_owned(),
        ('c', ..) => "expected a card, such as C1, to take the result".to_owned(),
        ('n', ..) => "expected a card or a whole number".to_owned(),
        _ => "expected a card, a whole number or a string in quotes".to_owned(),
    };
    Err(Diagnostic::error(span, message).into())
}
