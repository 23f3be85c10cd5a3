//! Splits the source into labels and statements, a line at a time.

use lalrpop_util::ParseError;
use propfan_frontend::whole_program::lines;
use propfan_frontend::{Diagnostic, Host, Source, Span};

use crate::grammar::LineParser;

#[derive(Clone, Copy, Debug)]
pub enum Token<'a> {
    /// A mnemonic, a label, a card or a number: a label may look like any of them.
    Word(&'a str),
    String(&'a str),
    Comma,
    Colon,
}

#[derive(Clone, Copy, Debug)]
pub struct Word<'a> {
    pub text: &'a str,
    pub is_string: bool,
    pub start: usize,
    pub end: usize,
}

#[derive(Debug)]
pub struct Statement<'a> {
    pub name: Word<'a>,
    pub operands: Vec<Word<'a>>,
}

pub struct Line<'a> {
    pub source: &'a Source,
    pub number: u32,
    pub label: Option<Word<'a>>,
    pub statement: Option<Statement<'a>>,
}

impl Line<'_> {
    pub fn span(&self, word: Word) -> Span {
        self.source.span(word.start, word.end)
    }
}

type Lexed<'a> = Result<(usize, Token<'a>, usize), (usize, &'static str)>;

fn tokens(line: &str, offset: usize) -> impl Iterator<Item = Lexed<'_>> {
    let mut rest = line;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let start = offset + line.len() - rest.len();
        let (token, length) = match rest.chars().next().filter(|c| !matches!(c, '#' | ';'))? {
            ',' => (Token::Comma, 1),
            ':' => (Token::Colon, 1),
            '"' => match rest[1..].find('"') {
                Some(length) => (Token::String(&rest[1..=length]), length + 2),
                None => return Some(Err((start, "this string has no closing quote"))),
            },
            _ => {
                let length = rest.find(|c: char| c.is_whitespace() || ",:\"#;".contains(c)).unwrap_or(rest.len());
                (Token::Word(&rest[..length]), length)
            }
        };
        rest = &rest[length..];
        Some(Ok((start, token, start + length)))
    })
}

pub fn parse<'a>(source: &'a Source, host: &mut dyn Host) -> Vec<Line<'a>> {
    let parser = LineParser::new();
    let mut parsed = Vec::new();
    for (number, offset, text) in lines(source) {
        let (start, end, message) = match parser.parse(tokens(text, offset)) {
            Ok((label, statement)) => {
                parsed.push(Line { source, number, label, statement });
                continue;
            }
            Err(ParseError::User { error: (start, message) }) => (start, offset + text.len(), message),
            Err(
                ParseError::UnrecognizedToken { token: (start, _, end), .. }
                | ParseError::ExtraToken { token: (start, _, end) },
            ) => (start, end, "expected an instruction with its operands, or a label and a colon"),
            Err(_) => (offset + text.len(), offset + text.len(), "expected another operand after the comma"),
        };
        host.report(Diagnostic::error(source.span(start, end), message));
    }
    parsed
}
