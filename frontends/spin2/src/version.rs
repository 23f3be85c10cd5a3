//! `{Spin2_v##}`: a comment before the first code, which turns on the keywords of that version and the earlier ones.

use propfan_frontend::{Diagnostic, Source};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub u32);

const ADDITIONS: [(u32, &[&str]); 8] = [
    (43, &["lstring"]),
    (44, &["byteswap", "wordswap", "longswap", "bytecomp", "wordcomp", "longcomp"]),
    (45, &["struct", "sizeof"]),
    (47, &["taskspin", "tasknext", "taskstop", "taskhalt", "taskcont", "taskchk", "taskid"]),
    (47, &["newtask", "thistask", "taskhlt"]),
    (51, &["pow", "log2", "log10", "log", "exp2", "exp10", "exp"]),
    (52, &["movbyts", "endianl", "endianw", "debug_end_session"]),
    (53, &["offsetof"]),
];

/// Words that were reserved before there were version comments, but after many programs had been written.
const LATECOMERS: [&str; 11] =
    ["field", "with", "fabs", "fsqrt", "nan", "getcrc", "strcopy", "getms", "getsec", "qsin", "qcos"];

/// Whether a word, given in lower case, gives way to a name that the program declares.
pub fn gives_way(word: &str) -> bool {
    LATECOMERS.contains(&word)
}

impl Version {
    pub const DEFAULT: Self = Self(41);
    pub const LATEST: Self = Self(55);

    /// `None` if the source asks for no version.
    pub fn of(source: &Source) -> Result<Option<Self>, Diagnostic> {
        // The last two are flexspin's.
        const MARKS: [&str; 3] = ["{spin2_v", "{$spin2_v", "{$ver "];
        let comments = source.text[..code_start(&source.text)].to_ascii_lowercase();
        let mut version = None;
        for (start, mark) in MARKS.iter().flat_map(|mark| comments.match_indices(mark)) {
            let rest = &comments[start + mark.len()..];
            let digits = &rest[..rest.bytes().take_while(u8::is_ascii_digit).count()];
            if digits.is_empty() || !rest[digits.len()..].starts_with('}') {
                continue;
            }
            let asked = digits.parse().map(Self).ok().filter(|&asked| asked <= Self::LATEST).ok_or_else(|| {
                let message = format!("Spin2 version {digits} is not known; the latest is {}", Self::LATEST.0);
                Diagnostic::error(source.span(start, start + mark.len() + digits.len() + 1), message)
            })?;
            // To flexspin, version 0 means none.
            version = Some(asked).filter(|asked| asked.0 > 0);
        }
        Ok(version)
    }

    /// The version that added a word, given in lower case.
    pub fn adding(word: &str) -> Option<Self> {
        ADDITIONS.iter().find(|(_, words)| words.contains(&word)).map(|&(number, _)| Self(number))
    }

    /// False only for a word that a later version added.
    pub fn has(self, word: &str) -> bool {
        Self::adding(word).is_none_or(|added| added <= self)
    }
}

/// Where the first character is that is neither a space nor in a comment.
fn code_start(text: &str) -> usize {
    let (mut depth, mut in_line_comment) = (0u32, false);
    let is_code = |character: char| {
        match character {
            '\n' => in_line_comment = false,
            _ if in_line_comment => {}
            '{' => depth += 1,
            '}' => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            '\'' => in_line_comment = true,
            _ => return !character.is_whitespace(),
        }
        false
    };
    text.find(is_code).unwrap_or(text.len())
}
