//! Cuts the tokens into statements and hands each to the grammar.

use lalrpop_util::ParseError;
use propfan_frontend::{Diagnostic, Source, Span};

use super::ast::Expr;
use super::blocks::{Closer, Open};
use super::context::{Survey, after_group, is_bare_operand};
use super::grammar::LineParser;
use super::lexer;
use super::line::Line;
use super::token::{Key, Lexeme, Token};
use crate::Dialect;

/// How many operators may lie on a path into an expression. Later stages recurse along such paths.
const DEPTH_LIMIT: usize = 250;

pub struct Reader<'a> {
    pub source: &'a Source,
    pub dialect: Dialect,
    pub else_takes_one_statement: bool,
    pub errors: Vec<Diagnostic>,
    pub survey: Survey,
    /// The blocks that have begun and not ended, outermost first.
    pub open: Vec<Open>,
    /// A line that ended one block, and is meant for another further out.
    pub passed_on: Option<(Closer, Span)>,
    tokens: Vec<Lexeme>,
    at: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Statement,
    /// Ends with the expression, since `if a = b print "same"` has no `then`.
    Condition,
    /// A colon before a number gives the width of a bit field.
    Field,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a Source, dialect: Dialect, else_takes_one_statement: bool) -> Self {
        let mut tokens = lexer::tokens(source, dialect.charset, true);
        let survey = Survey::new(&tokens);
        if survey.routines.contains("data") {
            tokens = lexer::tokens(source, dialect.charset, false);
        }
        Self {
            source,
            dialect,
            else_takes_one_statement,
            errors: Vec::new(),
            survey,
            open: Vec::new(),
            passed_on: None,
            tokens,
            at: 0,
        }
    }

    pub fn peek(&self) -> &Lexeme {
        self.ahead(0)
    }

    pub fn ahead(&self, count: usize) -> &Lexeme {
        &self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    pub fn advance(&mut self) -> Lexeme {
        let token = self.peek().clone();
        self.at += 1;
        token
    }

    pub fn eat(&mut self, key: Key) -> bool {
        let found = self.peek().is(key);
        self.at += usize::from(found);
        found
    }

    pub fn at_line_start(&self) -> bool {
        self.at == 0 || self.tokens.get(self.at - 1).is_some_and(|last| last.is(Key::LineEnd))
    }

    pub fn at_line_end(&self) -> bool {
        matches!(self.peek().key(), Some(Key::LineEnd | Key::FileEnd))
    }

    pub fn at_statement_end(&self) -> bool {
        self.at_line_end() || matches!(self.peek().key(), Some(Key::Colon | Key::Else | Key::RightBracket))
    }

    pub fn rest_of_line(&mut self) -> Vec<Lexeme> {
        std::iter::from_fn(|| (!self.at_line_end()).then(|| self.advance())).collect()
    }

    pub fn skip_to_file_end(&mut self) {
        self.at = self.tokens.len();
    }

    /// Takes the tokens of one statement, with each anonymous routine that has statements folded into one token.
    pub fn gather(&mut self, extent: Extent) -> Vec<Lexeme> {
        let mut tokens: Vec<Lexeme> = Vec::new();
        let mut depth = 0usize;
        loop {
            if tokens.last().is_some_and(|last| last.name().is_some() || last.is(Key::RightParen)) {
                self.read_index_as_group();
            }
            let next = self.peek();
            let goes_on = match next.key() {
                Some(Key::Else) => tokens.last().is_some_and(|last| last.is(Key::Case)),
                Some(Key::Colon) => extent == Extent::Field && matches!(self.ahead(1).token, Token::Integer(_)),
                _ => !self.at_statement_end(),
            };
            if !goes_on {
                return tokens;
            }
            let may_end = extent == Extent::Condition && depth == 0 && !self.completes_prefix(&tokens);
            if may_end && tokens.last().is_some_and(Lexeme::ends_operand) {
                let Some(key) = self.survey.continuation(next) else { return tokens };
                self.tokens[self.at].token = Token::Key(key);
            }
            let next = self.peek();
            match next.key() {
                Some(Key::LeftParen) => depth += 1,
                Some(Key::RightParen) => depth = depth.saturating_sub(1),
                _ => {}
            }
            let token = if self.at_lambda(&tokens) { self.lambda() } else { self.advance() };
            tokens.push(token);
        }
    }

    /// Makes parentheses of the brackets of an index, if one is next. Those of an anonymous routine hold a colon.
    fn read_index_as_group(&mut self) {
        let mut depth = 0;
        for at in self.at..self.tokens.len() {
            match self.tokens[at].key() {
                Some(Key::LeftBracket) if depth < DEPTH_LIMIT => depth += 1,
                _ if depth == 0 => return,
                Some(Key::RightBracket) if depth == 1 => {
                    self.tokens[self.at].token = Token::Key(Key::LeftParen);
                    self.tokens[at].token = Token::Key(Key::RightParen);
                    return;
                }
                Some(Key::RightBracket) => depth -= 1,
                Some(Key::Colon | Key::LineEnd | Key::LeftBracket) => return,
                _ => {}
            }
        }
    }

    /// Whether the next token is what a `new`, `len` or `asc` at the end of `tokens` works on.
    fn completes_prefix(&self, tokens: &[Lexeme]) -> bool {
        let is_type = matches!(self.peek().token, Token::TypeName(_));
        tokens.last().is_some_and(|last| {
            (is_type && last.possible_key() == Some(Key::New)) || is_bare_operand(last, self.peek())
        })
    }

    fn at_lambda(&self, before: &[Lexeme]) -> bool {
        let key = self.peek().key();
        if key == Some(Key::LeftBracket) {
            return true;
        }
        let expects_value = match before {
            [.., cast, open] if open.is(Key::LeftParen) && cast.possible_key() == Some(Key::Cast) => false,
            [.., last] => {
                last.name().is_some()
                    || matches!(last.key(), Some(Key::Equal | Key::LeftParen | Key::Comma | Key::Return))
            }
            [] => false,
        };
        if !(expects_value && matches!(key, Some(Key::Function | Key::Sub)) && self.ahead(1).is(Key::LeftParen)) {
            return false;
        }
        // `function(x) x + 1` is for the grammar.
        let after = self.ahead(after_group(&self.tokens, self.at + 1) - self.at);
        matches!(after.key(), Some(Key::As | Key::LineEnd | Key::Colon))
    }

    /// Parses one statement, or reports why not.
    pub fn parse(&mut self, mut tokens: Vec<Lexeme>) -> Option<Line> {
        self.survey.mark_statement(&mut tokens);
        self.parse_marked(tokens).map_err(|error| self.errors.push(error)).ok()
    }

    /// Parses tokens that stand where `marker` would have them stand.
    pub fn parse_as(&mut self, marker: Key, at: Span, mut tokens: Vec<Lexeme>) -> Option<Line> {
        tokens.insert(0, Lexeme::new(marker, at));
        self.parse(tokens)
    }

    pub fn expression(&self, at: Span, mut tokens: Vec<Lexeme>) -> Result<Expr, Diagnostic> {
        tokens.insert(0, Lexeme::new(Key::Value, at));
        self.survey.mark_statement(&mut tokens);
        match self.parse_marked(tokens)? {
            Line::Value(value, None) => Ok(value),
            _ => Err(Diagnostic::error(at, "expected a value without `as`")),
        }
    }

    fn parse_marked(&self, tokens: Vec<Lexeme>) -> Result<Line, Diagnostic> {
        for token in &tokens {
            if let Token::Invalid(reason) = &token.token {
                return Err(Diagnostic::error(token.span, reason));
            }
        }
        check_depth(&tokens)?;
        let input = tokens.into_iter().map(|Lexeme { token, span }| (span, token, span));
        LineParser::new().parse(self.dialect.flexbasic, input).map_err(|error| self.explain(error))
    }

    fn explain(&self, error: ParseError<Span, Token, Diagnostic>) -> Diagnostic {
        let text = |span: Span| &self.source.text[span.range()];
        match error {
            ParseError::User { error } => error,
            ParseError::UnrecognizedEof { location, expected } => {
                let wanted = describe(&expected).unwrap_or_else(|| "more".into());
                Diagnostic::error(location, format!("expected {wanted} after `{}`", text(location)))
            }
            ParseError::UnrecognizedToken { token: (span, token, _), expected } => {
                let found = text(span).lines().next().unwrap_or("");
                let is_keyword =
                    matches!(token, Token::Key(_) | Token::TypeName(_)) && found.starts_with(char::is_alphabetic);
                let message = match describe(&expected) {
                    Some(wanted) if is_keyword && wanted == "a name" => {
                        format!("`{found}` is a keyword, so it cannot be a name")
                    }
                    Some(wanted) => format!("expected {wanted}, found `{found}`"),
                    None => format!("`{found}` is not expected here"),
                };
                Diagnostic::error(span, message)
            }
            ParseError::ExtraToken { token: (span, ..) } | ParseError::InvalidToken { location: span } => {
                Diagnostic::error(span, format!("`{}` is not expected here", text(span)))
            }
        }
    }
}

/// Sums up the tokens that could have come next, if that can be done briefly.
fn describe(expected: &[String]) -> Option<String> {
    let names: Vec<&str> = expected.iter().map(|name| name.trim_matches('"')).collect();
    let kinds = [("print", "a statement"), ("real", "a value"), ("type name", "a type"), ("name", "a name")];
    if let Some((_, kind)) = kinds.into_iter().find(|(token, _)| names.contains(token)) {
        return Some(kind.into());
    }
    if (1..=3).contains(&names.len()) {
        let quote = |name: &&str| {
            if ["string", "integer"].contains(name) { format!("a literal {name}") } else { format!("`{name}`") }
        };
        return Some(names.iter().map(quote).collect::<Vec<_>>().join(" or "));
    }
    None
}

/// Bounds the depth of the tree by counting symbols, afresh for each item of a list.
fn check_depth(tokens: &[Lexeme]) -> Result<(), Diagnostic> {
    #[derive(Default)]
    struct Group {
        own: usize,
        inner: usize,
        earlier_items: usize,
    }
    let (mut outer, mut group) = (Vec::<Group>::new(), Group::default());
    for token in tokens {
        match token.key() {
            Some(Key::LeftParen | Key::LeftBrace) => outer.push(std::mem::take(&mut group)),
            Some(Key::RightParen | Key::RightBrace) => {
                let depth = group.earlier_items.max(group.own + group.inner);
                group = outer.pop().unwrap_or_default();
                (group.own, group.inner) = (group.own + 1, group.inner.max(depth));
            }
            Some(Key::Comma | Key::Semicolon) => {
                group = Group { earlier_items: group.earlier_items.max(group.own + group.inner), ..Group::default() };
            }
            Some(_) => group.own += 1,
            None => {}
        }
        if outer.len() + group.own + group.inner > DEPTH_LIMIT {
            let error =
                Diagnostic::error(token.span, format!("this expression is more than {DEPTH_LIMIT} operations deep"));
            return Err(error.with_hint("split it, with variables for its parts"));
        }
    }
    Ok(())
}
