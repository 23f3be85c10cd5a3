//! The forms of text and of type hints that both grammars read alike.

use propfan_frontend::encoding::Charset;
use propfan_frontend::{Diagnostic, Type};

use super::Token;
use crate::syntax::ExprKind;

/// The length of `%"abc"`, if `text` starts with that.
pub fn packed_length(text: &str) -> Option<usize> {
    let inside = text.strip_prefix("%\"")?;
    inside.find(['"', '\n']).filter(|&at| inside[at..].starts_with('"')).map(|at| at + 3)
}

/// The value of `%"abc"`.
pub fn packed(token: Token, charset: Charset) -> Result<ExprKind, Diagnostic> {
    match charset.encode(token.text[1..].trim_matches('"')) {
        codes if (1..=4).contains(&codes.len()) => {
            Ok(ExprKind::Integer(codes.iter().rfold(0, |long, &code| long << 8 | i32::from(code))))
        }
        _ => Err(Diagnostic::error(token.span, "`%\"...\"` packs from one to four characters")),
    }
}

/// The characters of `@\"..."`. A backslash before any other character stays as it is.
pub fn unescape(token: Token, charset: Charset) -> Result<Vec<u8>, Diagnostic> {
    const ESCAPES: [(u8, u8); 7] =
        [(b'a', 7), (b'b', 8), (b't', 9), (b'n', 10), (b'f', 12), (b'r', 13), (b'\\', b'\\')];
    let (written, mut codes) = (charset.encode(token.unquoted()), Vec::new());
    let mut text = &written[..];
    while let Some(&first) = text.first() {
        let escaped = text.get(1).filter(|_| first == b'\\').map(u8::to_ascii_lowercase);
        let digit = |at: usize| {
            let digit = text.get(at).and_then(|&digit| char::from(digit).to_digit(16));
            digit.ok_or_else(|| Diagnostic::error(token.span, "`\\x` needs two hexadecimal digits"))
        };
        let (code, length) = match ESCAPES.iter().find(|&&(letter, _)| Some(letter) == escaped) {
            Some(&(_, code)) => (code, 2),
            None if escaped == Some(b'x') => ((digit(2)? << 4 | digit(3)?) as u8, 4),
            None => (first, 1),
        };
        codes.push(code);
        text = &text[length..];
    }
    Ok(codes)
}

/// What follows the `=` of a parameter or result, if it is a type and not a default value, with its number of tokens.
pub fn type_hint(tokens: &[Token]) -> Option<(Type, usize)> {
    let mark = tokens.first().filter(|mark| mark.is("+") || mark.is("-") || mark.is("@"));
    let length = 1 + usize::from(mark.is_some());
    if tokens.get(length).is_some_and(|next| next.is("(") || next.is("[")) {
        return None;
    }
    let ty = match tokens.get(length - 1)?.text.to_ascii_lowercase().as_str() {
        "byte" => Type::Integer { bytes: 1, signed: false },
        "word" => Type::Integer { bytes: 2, signed: false },
        "long" => Type::Integer { bytes: 4, signed: !mark.is_some_and(|mark| mark.is("+")) },
        "float" => Type::Single,
        "string" => Type::String,
        _ => return None,
    };
    Some((if mark.is_some_and(|mark| mark.is("@")) { Type::Pointer(Box::new(ty)) } else { ty }, length))
}
