//! Turns a file's bytes, however they were saved, into the one form of text that lexers see.
//!
//! That form is UTF-8 in which every line, the last included, ends in a single `\n`. Tabs stay.

/// What Windows-1252 puts at 0x80..=0x9F, where Latin-1 has control codes.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8D}', 'Ž', '\u{8F}', '\u{90}', '‘', '’',
    '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9D}', 'ž', 'Ÿ',
];

/// Decodes UTF-8, UTF-16 or UTF-32 (with or without a byte-order mark) or Windows-1252, and normalises the text.
pub fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] => eight_bit(rest),
        _ if mostly_zero(bytes, 1) => utf16(bytes, u16::from_le_bytes),
        _ if mostly_zero(bytes, 0) => utf16(bytes, u16::from_be_bytes),
        _ => eight_bit(bytes),
    };
    normalise(&text)
}

/// Whether decoded text is too full of control codes to have been source at all.
pub fn is_binary(text: &str) -> bool {
    let start = &text.as_bytes()[..text.len().min(1024)];
    start.iter().filter(|&&byte| byte < b'\t').count() > (start.len() / 16).max(4)
}

/// Source is mostly ASCII, so in UTF-16 one byte of most pairs is zero.
fn mostly_zero(bytes: &[u8], which: usize) -> bool {
    let pairs = bytes.chunks_exact(2).take(256);
    let count = pairs.len();
    pairs.filter(|pair| pair[which] == 0 && pair[1 - which] != 0).count() * 3 > count
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    bytes.as_chunks().0.iter().map(|&four| char::from_u32(unit(four)).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn eight_bit(bytes: &[u8]) -> String {
    let legacy = |&byte: &u8| match byte {
        0x80..=0x9F => WINDOWS_1252[usize::from(byte - 0x80)],
        _ => char::from(byte),
    };
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(legacy).collect(), str::to_owned)
}

fn normalise(text: &str) -> String {
    let text = text.trim_end_matches(['\u{1A}', '\0']);
    let mut out = String::with_capacity(text.len() + 1);
    let (mut after_return, mut quoted) = (false, false);
    for c in text.chars() {
        match c {
            '\n' if after_return => {}
            '\n' | '\r' => {
                quoted = false;
                out.push('\n');
            }
            '"' => {
                quoted = !quoted;
                out.push(c);
            }
            // Code pasted from a web page or a PDF brings these; inside a string they are data.
            '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' | '\u{3000}' | '\u{C}' if !quoted => out.push(' '),
            '\u{FEFF}' | '\u{200B}' if !quoted => {}
            _ => out.push(c),
        }
        after_return = c == '\r';
    }
    if !out.ends_with('\n') {
        out.push('\n');
    }
    out
}

/// How a string in the program stores its characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    /// A character that it lacks becomes `?`.
    Latin1,
    /// See [`font_code`].
    Parallax,
    /// A character that it lacks becomes `?`.
    ShiftJis,
}

impl Charset {
    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.into(),
            Self::Latin1 => text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect(),
            Self::Parallax => text.chars().map(font_code).collect(),
            Self::ShiftJis => text.chars().flat_map(shift_jis).collect(),
        }
    }
}

fn shift_jis(c: char) -> Vec<u8> {
    match encoding_rs::SHIFT_JIS.encode(c.encode_utf8(&mut [0; 4])) {
        (bytes, _, false) => bytes.into_owned(),
        _ => vec![b'?'],
    }
}

/// The position of `c` in the Propeller 1's ROM font, which is how Spin stores it in a string; 255 if it has none.
pub fn font_code(c: char) -> u8 {
    const SYMBOLS: &str = "←→↑↓◀▶";
    const MATHS: &str = "‣•ΔπΣΩ≈√";
    const BOXES: &str = "─│┼╋┤├┴┬┫┣┻┳┘└┐┌";
    match u32::from(c) {
        code @ (9 | 10 | 13 | 0x16..=0x8F | 0xA0..=0xA3 | 0xA5..=0xFF) => code as u8,
        0x20AC => 0xA4,
        // The Parallax font keeps its schematic symbols in the private use area, at $F000 plus the code.
        code @ (0xF016..=0xF08F | 0xF0A0..=0xF0FF) => code as u8,
        _ => [(0x02, SYMBOLS), (0x0E, MATHS), (0x90, BOXES)]
            .into_iter()
            .find_map(|(first, row)| row.chars().position(|other| other == c).map(|at| first + at as u8))
            .unwrap_or(0xFF),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_saved_form_gives_the_same_text() {
        let text = "PUB é\n  a := \"€\"\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let forms = [
            [&[0xFF, 0xFE][..], &little].concat(),
            [&[0xFE, 0xFF][..], &big].concat(),
            [&[0xEF, 0xBB, 0xBF], text.as_bytes()].concat(),
            little,
            big,
            b"PUB \xE9\r\xA0 a := \"\x80\"\r\n\x1A".to_vec(),
            text.trim_end().into(),
        ];
        for form in forms {
            assert_eq!(decode(&form), text, "{form:?}");
        }
    }

    #[test]
    fn a_hard_space_in_a_string_is_kept() {
        assert_eq!(decode("a\u{A0}\"\u{A0}\"".as_bytes()), "a \"\u{A0}\"\n");
    }

    #[test]
    fn symbols_map_to_the_font() {
        assert_eq!(
            "A°←▶•√─┌€\u{F016}漢".chars().map(font_code).collect::<Vec<_>>(),
            *b"A\xB0\x02\x07\x0F\x15\x90\x9F\xA4\x16\xFF"
        );
    }
}
