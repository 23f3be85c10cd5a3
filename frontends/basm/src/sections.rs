//! Reads the file: its name and version, then the `.strings`, `.data` and `.ops` sections.

use lalrpop_util::ParseError;
use propfan_frontend::whole_program::lines;
use propfan_frontend::{Diagnostic, Host, Source, Span};

use crate::grammar::{LineParser, TableParser};
use crate::lexer::{Mistake, Spanned, Token, number, tokens};

const MOST_ARRAYS: usize = 254;
const LONGEST_ARRAY: usize = 255;

#[derive(Debug)]
pub struct Statement<'a> {
    pub name: Spanned<'a>,
    pub operands: Vec<Spanned<'a>>,
}

pub struct Line<'a> {
    pub number: u32,
    pub label: Option<Spanned<'a>>,
    pub statement: Option<Statement<'a>>,
}

pub struct Definition<'a, T> {
    pub name: &'a str,
    pub span: Span,
    pub value: T,
}

#[derive(Default)]
pub struct Sections<'a> {
    pub strings: Vec<Definition<'a, &'a str>>,
    pub tables: Vec<Definition<'a, Vec<Vec<u8>>>>,
    pub lines: Vec<Line<'a>>,
}

pub fn read<'a>(source: &'a Source, host: &mut dyn Host) -> Sections<'a> {
    let mut sections = Sections::default();
    let (mut section, mut heading_lines) = ("", 0);
    for (number, offset, text) in lines(source) {
        let (trimmed, whole) = (text.trim(), |message: &str| (offset, offset + text.len(), message.to_owned()));
        let outcome = match (trimmed.split('#').next().unwrap_or_default().trim_end(), section) {
            ("", _) => Ok(()),
            (marker @ (".strings" | ".data" | ".ops"), "") if heading_lines < 2 => {
                section = marker;
                Err(whole("a program begins with a line for its name and a line for its version"))
            }
            (marker @ (".strings" | ".data" | ".ops"), _) => {
                section = marker;
                Ok(())
            }
            (_, "") if heading_lines < 2 => {
                heading_lines += 1;
                Ok(())
            }
            (_, ".strings") => definition(source, text, offset).map(|Definition { name, span, value: (value, _) }| {
                let value = value.trim();
                let unquoted = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
                sections.strings.push(Definition { name, span, value: unquoted.unwrap_or(value) });
            }),
            (_, ".data") => {
                definition(source, text, offset).and_then(|Definition { name, span, value: (value, at) }| {
                    // Defined even if it is wrong, so that its uses are not reported as well.
                    let parsed = table(value, at);
                    sections.tables.push(Definition { name, span, value: parsed.clone().unwrap_or_default() });
                    parsed.map(|_| ())
                })
            }
            (_, "") => Err(whole("expected `.strings`, `.data` or `.ops`")),
            _ => match LineParser::new().parse(tokens(text, offset)) {
                Ok((label, statement)) => {
                    sections.lines.push(Line { number, label, statement });
                    Ok(())
                }
                Err(error) => Err(mistake(error, "an instruction, and operands with only spaces between them")),
            },
        };
        if let Err((start, end, message)) = outcome {
            host.report(Diagnostic::error(source.span(start, end), message));
        }
    }
    if !source.text.lines().any(|line| line.trim_start().starts_with(".ops")) {
        host.report(Diagnostic::error(source.span(0, 0), "the program has no `.ops` section"));
    }
    sections
}

/// `name=value`, with the value's offset.
fn definition<'a>(source: &Source, text: &'a str, offset: usize) -> Result<Definition<'a, (&'a str, usize)>, Mistake> {
    let wrong = || (offset, offset + text.len(), "expected a name, `=` and its value".to_owned());
    let (name, value) = text.split_once('=').ok_or_else(wrong)?;
    match tokens(name, offset).take(2).collect::<Vec<_>>()[..] {
        [Ok((start, Token::Name(key), end))] => {
            Ok(Definition { name: key, span: source.span(start, end), value: (value, offset + name.len() + 1) })
        }
        _ => Err(wrong()),
    }
}

fn table(text: &str, offset: usize) -> Result<Vec<Vec<u8>>, Mistake> {
    if text.trim().is_empty() {
        return Err((offset, offset, "expected a table after `=`".to_owned()));
    }
    let parsed = TableParser::new().parse(tokens(text, offset));
    let bytes = |(start, token, end): Spanned| match token {
        Token::String(text) => Ok(text.as_bytes().to_vec()),
        Token::Number(byte) => Ok(vec![byte]),
        Token::Name(name) if number(name).is_some_and(|value| value < 256) => {
            Ok(number(name).map(|byte| byte as u8).into_iter().collect())
        }
        _ => Err((start, end, "expected a number from 0 to 255".to_owned())),
    };
    let arrays = parsed.map_err(|error| mistake(error, "a list of arrays or strings, such as [[1, 2], \"text\"]"))?;
    let array = |items: Vec<Spanned>| Ok(items.into_iter().map(bytes).collect::<Result<Vec<_>, Mistake>>()?.concat());
    let arrays: Vec<Vec<u8>> = arrays.into_iter().map(array).collect::<Result<_, Mistake>>()?;
    if arrays.len() > MOST_ARRAYS || arrays.iter().any(|array| array.len() > LONGEST_ARRAY) {
        let message = format!("a table holds at most {MOST_ARRAYS} arrays of at most {LONGEST_ARRAY} bytes");
        return Err((offset, offset + text.len(), message));
    }
    Ok(arrays)
}

fn mistake(error: ParseError<usize, Token, Mistake>, expected: &str) -> Mistake {
    let (start, end) = match error {
        ParseError::User { error } => return error,
        ParseError::UnrecognizedToken { token, .. } | ParseError::ExtraToken { token } => (token.0, token.2),
        ParseError::InvalidToken { location } | ParseError::UnrecognizedEof { location, .. } => (location, location),
    };
    (start, end, format!("expected {expected}"))
}
