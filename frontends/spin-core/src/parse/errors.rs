//! Words for what a generated parser reports.

use lalrpop_util::ParseError;
use propfan_frontend::{Diagnostic, Span};

use super::{Context, Token, TokenKind, span_of};

/// The grammar's terminals must include `name`, `literal`, `size`, `operator` and `text`, and spell the others in
/// quotes. `is_keyword` gets a word in lower case.
pub fn syntax_error<T, E>(
    error: ParseError<usize, T, E>,
    context: Context,
    tokens: &[Token],
    is_keyword: impl Fn(&str) -> bool,
) -> Diagnostic {
    let line = span_of(tokens);
    let (start, expected) = match error {
        ParseError::UnrecognizedToken { token: (start, ..), expected } => (start, expected),
        ParseError::ExtraToken { token: (start, ..) } | ParseError::InvalidToken { location: start } => {
            (start, Vec::new())
        }
        ParseError::UnrecognizedEof { expected, .. } => (line.end as usize, expected),
        ParseError::User { .. } => (line.start as usize, Vec::new()),
    };
    let expects = |terminal: &str| expected.iter().any(|other| other.trim_matches('"') == terminal);
    let wanted = describe(&expected, expects);
    let Some(at) = tokens.iter().position(|token| token.span.end as usize > start) else {
        let last = tokens.last().map_or("", |last| last.text);
        let span = Span { start: tokens.last().map_or(line.start, |last| last.span.start), ..line };
        return Diagnostic::error(span, format!("expected {} after `{last}`", wanted.as_deref().unwrap_or("more")));
    };
    let Token { kind, text, span, .. } = tokens[at];
    if kind == TokenKind::Word && expects("name") && !expects("literal") && is_keyword(&text.to_ascii_lowercase()) {
        return Diagnostic::error(span, format!("`{text}` is a reserved word")).with_hint("choose another name");
    }
    let error = Diagnostic::error(
        span,
        wanted.map_or_else(|| format!("unexpected `{text}`"), |wanted| format!("expected {wanted}, found `{text}`")),
    );
    let is_condition =
        ["if", "ifnot", "elseif", "elseifnot", "repeat", "while", "until"].iter().any(|it| tokens[0].is(it));
    match (context, text) {
        (Context::Statement, "=") if is_condition => error.with_hint("write `==` to compare, or `:=` to assign"),
        (Context::Statement, "=") => error.with_hint("write `:=` to assign"),
        (Context::Statement, ":") => {
            error.with_hint("a match must be indented under its `case`, and no further than the match before it")
        }
        (Context::Statement, "!") if tokens.get(at + 1).is_some_and(|next| next.is("=")) => {
            error.with_hint("write `<>` for \"not equal\"")
        }
        (Context::Constants, ":=") => error.with_hint("a constant is defined with `=`"),
        (Context::Variables, "=" | ":=") => error.with_hint("VAR starts as zeros; a DAT block can have other values"),
        (Context::Statement, _) if at == 1 && tokens[0].kind == TokenKind::Word => error.with_suggestion(
            tokens[0].text,
            ["repeat", "return", "if", "ifnot", "elseif", "case", "abort", "until", "while"],
        ),
        _ => error,
    }
}

/// For flexspin's `PUB FILE "name" method`.
pub fn method_from_file(keyword: Span) -> Diagnostic {
    let error = Diagnostic::error(keyword, "a method that comes from another file is not supported");
    error.with_hint("name that file in an OBJ block, or `#include` it")
}

fn describe(expected: &[String], expects: impl Fn(&str) -> bool) -> Option<String> {
    if expects("literal") {
        return Some("a value".into());
    }
    // After a complete operand too much could follow to list it.
    if expects("operator") {
        return None;
    }
    let word = |terminal: &String| match terminal.as_str() {
        "name" => Some("a name".into()),
        "size" => Some("a size (`byte`, `word` or `long`)".into()),
        "text" => Some("a file name in quotes".into()),
        _ => terminal.strip_prefix('"')?.strip_suffix('"').map(|text| format!("`{text}`")),
    };
    let words: Vec<String> = expected.iter().filter_map(word).collect();
    (1..=4).contains(&words.len()).then(|| words.join(" or "))
}
