//! Cuts source text into logical lines of raw tokens. A comment in braces, or `...`, joins physical lines.
//!
//! Text that forms no token becomes an invalid one, which spoils only its line.

use std::ops::Range;

use propfan_frontend::{Diagnostic, Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Word,
    Integer(i32),
    /// The bits of an IEEE single.
    Float(u32),
    /// Characters between quotes.
    Text,
    /// An operator or a punctuation mark.
    Symbol,
    /// Whatever [`Lexicon::special`] claimed.
    Special,
    Invalid(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'s> {
    pub kind: TokenKind,
    /// As written, with any quotes.
    pub text: &'s str,
    pub span: Span,
    /// From 1, with tabs expanded.
    pub column: u32,
}

impl<'s> Token<'s> {
    /// Whether this is the given symbol, or the given word in any letter case.
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    /// What a [`TokenKind::Text`] has between its quotes.
    pub fn unquoted(&self) -> &'s str {
        self.text.trim_matches('"')
    }
}

/// The span of a run of tokens.
pub fn span_of(tokens: &[Token]) -> Span {
    tokens.first().zip(tokens.last()).map(|(first, last)| first.span.to(last.span)).unwrap_or_default()
}

/// What differs between dialects. Each function gets the rest of the text, and gives the length of a token there.
#[derive(Clone, Copy)]
pub struct Lexicon {
    pub symbol: fn(&str) -> Option<usize>,
    /// Tried before anything else.
    pub special: fn(&str) -> Option<usize>,
    /// As in `%_1010`.
    pub underscore_after_prefix: bool,
}

/// The lines in `range` that hold any tokens, and the error for a comment that runs to the end of the file.
pub fn scan<'s>(
    source: &'s Source,
    range: Range<usize>,
    lexicon: Lexicon,
    tab_width: u32,
) -> (Vec<Vec<Token<'s>>>, Option<Diagnostic>) {
    let mut cursor =
        Cursor { text: &source.text[..range.end], offset: range.start, column: 0, tab_width: tab_width.max(1) };
    let (mut lines, mut line, mut error) = (Vec::new(), Vec::new(), None);
    while let Some(first) = cursor.rest().chars().next() {
        let (rest, start) = (cursor.rest(), cursor.offset);
        let to_line_end = || rest.find('\n').unwrap_or(rest.len());
        let length = match first {
            '\n' if !line.is_empty() => {
                lines.push(std::mem::take(&mut line));
                1
            }
            '\'' => to_line_end(),
            '.' if rest.starts_with("...") => (to_line_end() + 1).min(rest.len()),
            '{' => comment_length(rest).unwrap_or_else(|| {
                let closer = if rest.starts_with("{{") { "}}" } else { "}" };
                let message = format!("this comment is never closed with `{closer}`");
                error = Some(Diagnostic::error(source.span(start, start + closer.len()), message));
                rest.len()
            }),
            _ if first <= ' ' || first.is_whitespace() => first.len_utf8(),
            _ => {
                let (kind, length) = token(rest, first, lexicon);
                let span = source.span(start, start + length);
                line.push(Token { kind, text: &rest[..length], span, column: cursor.column + 1 });
                length
            }
        };
        cursor.advance(length);
    }
    lines.extend((!line.is_empty()).then_some(line));
    (lines, error)
}

struct Cursor<'s> {
    text: &'s str,
    offset: usize,
    column: u32,
    tab_width: u32,
}

impl<'s> Cursor<'s> {
    fn rest(&self) -> &'s str {
        &self.text[self.offset..]
    }

    fn advance(&mut self, length: usize) {
        for character in self.rest()[..length].chars() {
            self.column = match character {
                '\n' => 0,
                '\t' => (self.column / self.tab_width + 1).saturating_mul(self.tab_width),
                _ => self.column.saturating_add(1),
            };
        }
        self.offset += length;
    }
}

/// Comments in single braces nest; those in double braces do not.
fn comment_length(text: &str) -> Option<usize> {
    if let Some(inside) = text.strip_prefix("{{") {
        return inside.find("}}").map(|at| at + 4);
    }
    let mut depth = 0;
    let last = text.bytes().position(|byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth == 0
    });
    last.map(|at| at + 1)
}

fn token(text: &str, first: char, lexicon: Lexicon) -> (TokenKind, usize) {
    if let Some(length) = (lexicon.special)(text) {
        return (TokenKind::Special, length);
    }
    let radix = [("%%", 4), ("%", 2), ("$", 16), ("", 10)].into_iter().find(|&(prefix, radix)| {
        let is_skipped = |first: char| first == '_' && lexicon.underscore_after_prefix && !prefix.is_empty();
        let digits = text.strip_prefix(prefix).map(|digits| digits.trim_start_matches(is_skipped));
        digits.is_some_and(|digits| digits.starts_with(|digit: char| digit.is_digit(radix)))
    });
    if let Some((prefix, radix)) = radix {
        return number(text, prefix.len(), radix);
    }
    match first {
        'a'..='z' | 'A'..='Z' | '_' => (TokenKind::Word, word_length(text)),
        // flexspin marks its own directives so.
        '%' if text[1..].starts_with(|letter: char| letter.is_ascii_alphabetic()) => {
            (TokenKind::Word, 1 + word_length(&text[1..]))
        }
        '"' => match text[1..].find(['"', '\n']).unwrap_or(text.len() - 1) + 1 {
            end if text[end..].starts_with('"') => (TokenKind::Text, end + 1),
            end => (TokenKind::Invalid("this string has no closing quote"), end),
        },
        '}' => (TokenKind::Invalid("this `}` closes no comment"), 1),
        _ => match (lexicon.symbol)(text) {
            Some(length) => (TokenKind::Symbol, length),
            None if matches!(first, '$' | '%') => (TokenKind::Invalid("expected the digits of a number here"), 1),
            None => (TokenKind::Invalid("this character has no meaning outside a string or comment"), first.len_utf8()),
        },
    }
}

/// A backquote takes the punctuation mark after it into the name, as in flexspin.
fn word_length(text: &str) -> usize {
    let mut length = 0;
    loop {
        length += match text.as_bytes()[length..] {
            [b'`', b'$' | b'%' | b'#' | b'!', ..] => 2,
            [byte, ..] if byte.is_ascii_alphanumeric() || byte == b'_' => 1,
            _ => return length,
        };
    }
}

fn digits_end(text: &str, start: usize, radix: u32) -> usize {
    text[start..].find(|digit: char| !digit.is_digit(radix) && digit != '_').map_or(text.len(), |at| start + at)
}

fn number(text: &str, start: usize, radix: u32) -> (TokenKind, usize) {
    let end = digits_end(text, start, radix);
    if radix == 10 && float_end(text, end) > end {
        let end = float_end(text, end);
        let value = text[..end].replace('_', "").parse::<f64>().ok().map(|value| value as f32);
        let too_large = TokenKind::Invalid("this number is too large for single precision");
        return (
            value.filter(|value| value.is_finite()).map_or(too_large, |value| TokenKind::Float(value.to_bits())),
            end,
        );
    }
    let mut digits = text[start..end].chars().filter_map(|digit| digit.to_digit(radix));
    let value = digits.try_fold(0u32, |value, digit| value.checked_mul(radix)?.checked_add(digit));
    let too_large = TokenKind::Invalid("this number does not fit in 32 bits");
    (value.map_or(too_large, |value| TokenKind::Integer(value as i32)), end)
}

/// Where the fraction and exponent end that follow the whole part of a number.
fn float_end(text: &str, mut end: usize) -> usize {
    if let [b'.', b'0'..=b'9', ..] = text.as_bytes()[end..] {
        end = digits_end(text, end + 1, 10);
    }
    match text.as_bytes()[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits_end(text, end + 1, 10),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits_end(text, end + 2, 10),
        _ => end,
    }
}
