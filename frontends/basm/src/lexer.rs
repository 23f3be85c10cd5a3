//! The tokens of an instruction or a data table.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// Also a number in hexadecimal or binary, which looks like a name: see [`number`].
    Name(&'a str),
    Number(u8),
    Address(u16),
    String(&'a str),
    Colon,
    Comma,
    Open,
    Close,
}

pub type Spanned<'a> = (usize, Token<'a>, usize);
/// Where, and what is wrong.
pub type Mistake = (usize, usize, String);

/// The value of `10`, `xFF` or `b00001010`.
pub fn number(text: &str) -> Option<u32> {
    let (digits, radix) = match text.split_at_checked(1)? {
        ("x", digits) => (digits, 16),
        ("b", digits) if digits.len() == 8 => (digits, 2),
        _ => (text, 10),
    };
    let is_number = !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix));
    is_number.then(|| u32::from_str_radix(digits, radix).unwrap_or(u32::MAX))
}

pub fn tokens(line: &str, offset: usize) -> impl Iterator<Item = Result<Spanned<'_>, Mistake>> {
    let mut rest = line;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let start = offset + line.len() - rest.len();
        let (token, length) = token(rest)?;
        rest = &rest[length..];
        Some(token.map(|token| (start, token, start + length)).map_err(|message| (start, start + length, message)))
    })
}

/// The first token of `text` and its length, unless a comment or the end comes first.
fn token(text: &str) -> Option<(Result<Token<'_>, String>, usize)> {
    let word_end = |from: usize| {
        text[from..].find(|c: char| !c.is_ascii_alphanumeric() && c != '_').map_or(text.len(), |at| from + at)
    };
    let mut chars = text.chars();
    Some(match chars.next().filter(|&first| first != '#')? {
        ':' => (Ok(Token::Colon), 1),
        ',' => (Ok(Token::Comma), 1),
        '[' => (Ok(Token::Open), 1),
        ']' => (Ok(Token::Close), 1),
        '\'' => match (chars.next(), chars.next()) {
            (Some(c), Some('\'')) if c.is_ascii() => (Ok(Token::Number(c as u8)), 3),
            _ => (Err("expected one ASCII character in quotes, such as 'c'".to_owned()), 1),
        },
        // A backslash is a byte like any other, but keeps a quote after it from closing the string.
        '"' => match (1..text.len()).find(|&at| text.as_bytes()[at] == b'"' && text.as_bytes()[at - 1] != b'\\') {
            Some(end) => (Ok(Token::String(&text[1..end])), end + 1),
            None => (Err("this string has no closing quote".to_owned()), text.len()),
        },
        '@' => {
            let written = &text[..word_end(1)];
            let address = number(&written[1..]).and_then(|address| u16::try_from(address).ok());
            (
                address.map(Token::Address).ok_or_else(|| format!("`{written}` is not an address from @0 to @65535")),
                written.len(),
            )
        }
        '0'..='9' => {
            let written = &text[..word_end(0)];
            let byte = number(written).and_then(|byte| u8::try_from(byte).ok());
            (byte.map(Token::Number).ok_or_else(|| format!("`{written}` is not a number from 0 to 255")), written.len())
        }
        'a'..='z' | 'A'..='Z' => (Ok(Token::Name(&text[..word_end(0)])), word_end(0)),
        other => (Err(format!("unexpected `{}`", other.escape_debug())), other.len_utf8()),
    })
}
