//! Finds the words of a line that are outside its comments and strings.

use std::ops::Range;

use crate::Language;

/// Carries an open block comment from one line to the next.
#[derive(Clone, Copy)]
pub struct Scanner {
    is_basic: bool,
    depth: usize,
    in_documentation: bool,
    /// So far, leaving out commas.
    tokens: usize,
}

impl Scanner {
    pub fn new(language: Language) -> Self {
        Self { is_basic: language == Language::Basic, depth: 0, in_documentation: false, tokens: 0 }
    }

    pub fn in_comment(self) -> bool {
        self.depth > 0 || self.in_documentation
    }

    /// Calls `word` for each name, and returns where the line's last piece of code ends.
    pub fn scan(&mut self, line: &str, mut word: impl FnMut(Range<usize>)) -> usize {
        let (open, close): (&[u8], &[u8]) = if self.is_basic { (b"/'", b"'/") } else { (b"{", b"}") };
        let bytes = line.as_bytes();
        let (mut at, mut code_end) = (0, 0);
        while let Some(&byte) = bytes.get(at) {
            let rest = &bytes[at..];
            at += if self.in_documentation {
                self.in_documentation = !rest.starts_with(b"}}");
                if self.in_documentation { 1 } else { 2 }
            } else if self.depth == 0 && !self.is_basic && rest.starts_with(b"{{") {
                self.in_documentation = true;
                2
            } else if byte == open[0] && rest.starts_with(open) {
                self.depth += 1;
                open.len()
            } else if self.depth > 0 && byte == close[0] && rest.starts_with(close) {
                self.depth -= 1;
                close.len()
            } else if self.depth > 0 || byte.is_ascii_whitespace() {
                1
            } else if byte == b'\'' {
                break;
            } else {
                let length = token_length(rest);
                if byte.is_ascii_alphabetic() || byte == b'_' {
                    if self.is_basic && rest[..length].eq_ignore_ascii_case(b"rem") {
                        break;
                    }
                    word(at..at + length);
                }
                self.tokens += usize::from(byte != b',');
                code_end = at + length;
                length
            };
        }
        code_end
    }
}

/// The names, numbers, strings and marks other than commas, which is what compiling takes time and memory for.
pub fn count_tokens(text: &str, language: Language) -> usize {
    let mut scanner = Scanner::new(language);
    text.lines().for_each(|line| _ = scanner.scan(line, |_| {}));
    scanner.tokens
}

/// The length of the name, if any, that `text` starts with.
pub fn name_length(text: &[u8]) -> usize {
    text.iter().position(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_').unwrap_or(text.len())
}

fn token_length(text: &[u8]) -> usize {
    match text[0] {
        b'"' => text[1..].iter().position(|&byte| byte == b'"').map_or(text.len(), |end| end + 2),
        // The digits of `$FF` are not a name.
        b'$' => 1 + name_length(&text[1..]),
        _ => name_length(text).max(1),
    }
}
