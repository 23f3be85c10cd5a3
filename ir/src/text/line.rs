//! The tokens and the shape of one line of text.

use super::grammar::LineParser;

#[derive(Clone, Copy, Debug)]
pub enum Token<'text> {
    Word(&'text str),
    Number(i32),
    Mark(char),
}

#[derive(Debug)]
pub enum Operand<'text> {
    Number(i32),
    Name { name: &'text str, offset: i32 },
    Applied { name: &'text str, args: Vec<Self> },
    Case { low: i32, high: i32, edge: Box<Self> },
}

#[derive(Debug)]
pub enum Line<'text> {
    Label { name: &'text str, params: Vec<&'text str> },
    Statement { results: Vec<&'text str>, head: &'text str, operands: Vec<Operand<'text>> },
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_.%@$".contains(c)
}

fn tokens(text: &str) -> impl Iterator<Item = Result<(usize, Token<'_>, usize), char>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = text.len() - text[end..].trim_start().len();
        let first = text[start..].chars().next()?;
        let is_number = first.is_ascii_digit() || "+-".contains(first);
        end = start + first.len_utf8();
        if is_number || is_in_word(first) {
            end = text[end..].find(|c| !is_in_word(c)).map_or(text.len(), |length| end + length);
        }
        let token = match text[start..end].parse::<i64>() {
            Ok(number) => Token::Number(number as i32),
            Err(_) if is_number => return Some(Err(first)),
            Err(_) if is_in_word(first) => Token::Word(&text[start..end]),
            Err(_) => Token::Mark(first),
        };
        Some(Ok((start, token, end)))
    })
}

impl<'text> Line<'text> {
    pub fn parse(text: &'text str) -> Result<Self, String> {
        LineParser::new().parse(tokens(text)).map_err(|_| format!("cannot read `{text}`"))
    }
}
