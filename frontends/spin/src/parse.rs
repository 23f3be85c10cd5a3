//! Turns a line's raw tokens into the grammar's terminals, and parses them.
//!
//! The words of flexspin's extensions are keywords only where they could not be names.

use propfan_frontend::{Diagnostic, Span};
use propfan_ir::{Chip, Width};
use propfan_spin_core::Predefined;
use propfan_spin_core::operators::Unary;
use propfan_spin_core::parse::{
    Context, NameKind, Names, Prefix, Token, TokenKind, literals, method_from_file, span_of, syntax_error,
};
use propfan_spin_core::statement::StatementKind;
use propfan_spin_core::syntax::{Expr, ExprKind, Line};
use propfan_spin2::lent;

use crate::tokens::{COMPARISON, Tok, borrowed, infix, terminal, with_spin2_precedence, word_infix};
use crate::{Spin, grammar, names};

pub fn parse(dialect: &Spin, context: Context, tokens: &[Token], names: Names) -> Result<Line, Diagnostic> {
    let span = span_of(tokens);
    if context == Context::Header && tokens[0].is("file") {
        return Err(method_from_file(tokens[0].span));
    }
    if tokens[0].is("%debug") && dialect.conventions.shared_syntax && !dialect.debug && context == Context::Statement {
        return Ok(Line::Simple(StatementKind::Expr(Expr::new(ExprKind::Debug(None), span))));
    }
    let start = span.start as usize;
    let terminals = vec![(start, Tok::Start(context), start)];
    let has_choice = tokens
        .iter()
        .any(|token| matches!(terminal(&token.text.to_ascii_lowercase()), Some(Tok::Lookup(_) | Tok::Mark("?"))));
    let mut reader =
        Reader { dialect, context, tokens, names, terminals, has_choice, has_inner_if: false, constant_end: None };
    // flexspin takes a variable with no size for a long.
    if dialect.conventions.shared_syntax
        && context == Context::Variables
        && reader.is_plain_name(0)
        && !reader.is_type(0)
    {
        reader.push(Tok::Size(Width::Long), tokens[0].span);
    }
    let mut at = 0;
    while at < tokens.len() {
        at += reader.read(at)?;
    }
    match grammar::LineParser::new().parse(span.file, reader.terminals.into_iter().map(Ok)) {
        Ok(Some(line)) => Ok(line),
        Ok(None) => Err(Diagnostic::error(span, "expected `:=` after this list")),
        Err(error) => Err(syntax_error(error, context, tokens, |word| terminal(word).is_some())),
    }
}

struct Reader<'a, 's> {
    dialect: &'a Spin,
    context: Context,
    tokens: &'a [Token<'s>],
    names: Names<'a>,
    terminals: Vec<(usize, Tok<'s>, usize)>,
    /// Whether the line has a LOOKUP or a `?`, to which a colon may belong.
    has_choice: bool,
    has_inner_if: bool,
    /// The index of the last token of a `constant(...)` that is implied and still open.
    constant_end: Option<usize>,
}

impl<'s> Reader<'_, 's> {
    fn push(&mut self, terminal: Tok<'s>, span: Span) {
        let terminal = match terminal {
            Tok::Infix(operator) if self.dialect.conventions.xor_binds_tighter => {
                Tok::Infix(with_spin2_precedence(operator))
            }
            other => other,
        };
        self.terminals.push((span.start as usize, terminal, span.end as usize));
    }

    /// Reads the token at `at`, and says how many it took.
    fn read(&mut self, at: usize) -> Result<usize, Diagnostic> {
        let token = self.tokens[at];
        if let Some((terminal, length)) = self.compound(at) {
            self.push(terminal, span_of(&self.tokens[at..at + length]));
            return Ok(length);
        }
        match token.kind {
            _ if let Some(terminal) = self.as_flexspin(at)? => self.push(terminal, token.span),
            TokenKind::Integer(number) => self.push(Tok::Literal(ExprKind::Integer(number)), token.span),
            TokenKind::Float(bits) => self.push(Tok::Literal(ExprKind::Float(bits)), token.span),
            TokenKind::Text => self.text(at)?,
            TokenKind::Word => self.word(at),
            TokenKind::Special => match infix(&token.text.to_ascii_lowercase()) {
                Some(operator) => self.push(Tok::Infix(operator), token.span),
                None => {
                    return Err(Diagnostic::error(token.span, format!("`{}` is not supported in Spin", token.text)));
                }
            },
            _ if self.context == Context::Constants && token.is("[") && !self.is_structure_line() => {
                self.push(Tok::Stride, token.span)
            }
            _ => self.push(terminal(token.text).unwrap_or(Tok::Reserved), token.span),
        }
        if self.constant_end.take_if(|end| *end == at).is_some() {
            self.push(Tok::Mark(")"), token.span);
        }
        Ok(1)
    }

    /// The terminal for a token that has a meaning only where Spin shares Spin2's syntax.
    fn as_flexspin(&self, at: usize) -> Result<Option<Tok<'s>>, Diagnostic> {
        if !self.dialect.conventions.shared_syntax {
            return Ok(None);
        }
        let token = self.tokens[at];
        let precedes_parenthesis = self.tokens.get(at + 1).is_some_and(|next| next.is("("));
        let in_method = matches!(self.context, Context::Statement | Context::Labels);
        let follows_base = self.follows_operand() || matches!(self.last(), Tok::Size(_) | Tok::Mark("."));
        Ok(match terminal(&token.text.to_ascii_lowercase()) {
            None if token.text.starts_with("%\"") => Some(Tok::Literal(literals::packed(token, self.dialect.charset)?)),
            None if token.is("%reg") => Some(Tok::Name("__reg__".into())),
            None if self.is_type(at) => Some(Tok::TypeName(token.text.into())),
            None => borrowed(token.text),
            Some(Tok::Size(width)) if precedes_parenthesis && in_method => Some(Tok::DataSize(width)),
            Some(Tok::Convert(conversion)) if in_method => {
                Some(Tok::Prefix((Prefix::Operator(lent::as_operator(conversion)), 0)))
            }
            _ if token.is("[") && in_method && !follows_base => Some(Tok::Mark("pointer [")),
            _ if token.is("^") && self.declares() && !self.follows_operand() => Some(Tok::Mark("pointer ^")),
            _ => None,
        })
    }

    fn last(&self) -> &Tok<'s> {
        &self.terminals[self.terminals.len() - 1].1
    }

    fn is_plain_name(&self, at: usize) -> bool {
        self.tokens.get(at).is_some_and(|token| {
            let lower = token.text.to_ascii_lowercase();
            token.kind == TokenKind::Word && terminal(&lower).is_none() && word_infix(&lower).is_none()
        })
    }

    /// `name(members)` in a CON block.
    fn is_structure_line(&self) -> bool {
        self.context == Context::Constants && self.tokens.get(1).is_some_and(|second| second.is("("))
    }

    fn declares(&self) -> bool {
        matches!(self.context, Context::Header | Context::Variables) || self.is_structure_line()
    }

    /// Whether a word is the name of a structure, or of the object that has one: a variable's name follows those.
    fn is_type(&self, at: usize) -> bool {
        let is_qualified = self.tokens.get(at + 1).is_some_and(|next| next.is("."));
        let variable = if is_qualified { at + 3 } else { at + 1 };
        let is_declared_here = at == 0 && self.is_structure_line();
        let is_method = at == 0 && self.context == Context::Header;
        self.declares() && self.is_plain_name(at) && !is_method && (is_declared_here || self.is_plain_name(variable))
    }

    /// A terminal that is made of several tokens.
    fn compound(&self, at: usize) -> Option<(Tok<'s>, usize)> {
        match &self.tokens[at..] {
            [equals, rest @ ..] if self.context == Context::Header && equals.is("=") => {
                literals::type_hint(rest).map(|(hint, length)| (Tok::Hint(hint), 1 + length))
            }
            [colon, Token { kind: TokenKind::Integer(count), .. }, ..] if colon.is(":") && at > 0 => {
                let is_count = self.context == Context::Statement && self.tokens[at - 1].is(")") && !self.has_choice;
                is_count.then_some((Tok::Results(*count as u32 as usize), 2))
            }
            [operator, equals, ..] if equals.is("=") => {
                let lower = operator.text.to_ascii_lowercase();
                let operator = infix(&lower).or_else(|| word_infix(&lower).filter(|_| self.follows_operand()));
                operator.map(|(operator, _)| (Tok::Assign(Some(operator)), 2))
            }
            _ => None,
        }
    }

    /// A string is a list of its characters.
    fn text(&mut self, at: usize) -> Result<(), Diagnostic> {
        let (token, Spin { charset, conventions, .. }) = (self.tokens[at], self.dialect);
        let mut codes = charset.encode(token.unquoted());
        let is_whole_string = match &self.terminals[..] {
            [.., (_, Tok::Mark(":" | "="), _)]
                if self.context == Context::Object
                    && !self.tokens[..at].iter().any(|it| it.kind == TokenKind::Text) =>
            {
                self.push(Tok::FileName(token.unquoted()), token.span);
                return Ok(());
            }
            [.., (_, Tok::Mark("@"), _)] => true,
            [.., (_, Tok::Mark("@"), _), (_, Tok::Mark("\\"), _)] if conventions.shared_syntax => {
                codes = literals::unescape(token, *charset)?;
                self.terminals.pop();
                true
            }
            [.., (_, Tok::String, _), (_, Tok::Mark("("), _)] => false,
            // flexspin takes a string for its first character here, or for the zero that ends it.
            [.., (_, last, _)]
                if conventions.loose_strings
                    && (codes.is_empty()
                        || self.context == Context::Statement
                            && matches!(last, Tok::Assign(_) | Tok::Infix((_, COMPARISON)))) =>
            {
                codes.resize(1, 0);
                false
            }
            _ if token.unquoted().is_empty() => {
                return Err(Diagnostic::error(token.span, "an empty string has no value"));
            }
            _ => false,
        };
        if is_whole_string {
            let last = self.terminals.len() - 1;
            self.terminals[last].1 = Tok::String;
            self.push(Tok::Mark("("), token.span);
        }
        for (index, code) in codes.into_iter().enumerate() {
            if index > 0 {
                self.push(Tok::Mark(","), token.span);
            }
            self.push(Tok::Literal(ExprKind::Character(code)), token.span);
        }
        if is_whole_string {
            self.push(Tok::Mark(")"), token.span);
        }
        Ok(())
    }

    fn word(&mut self, at: usize) {
        let token = self.tokens[at];
        let lower = token.text.to_ascii_lowercase();
        // An object in another language may have a member whose name Spin reserves.
        let follows_object = at >= 2
            && (self.tokens[at - 1].is(".") || self.tokens[at - 1].is("#"))
            && (self.tokens[at - 2].is("]") || (self.names)(self.tokens[at - 2].text) == NameKind::Object);
        let is_free = || (self.names)(&lower) == NameKind::Undeclared && self.context == Context::Statement;
        let terminal = match terminal(&lower) {
            Some(size @ Tok::Size(_)) => size,
            Some(_) if follows_object => Tok::Name(token.text.into()),
            Some(Tok::If(false)) if at > 0 => Tok::InnerIf,
            Some(keyword) if lower != "$" => keyword,
            None if let Some(operator) = word_infix(&lower).filter(|_| self.follows_operand()) => Tok::Infix(operator),
            None if lower == "abs" && (self.names)(&lower) == NameKind::Undeclared && self.precedes_operand(at) => {
                Tok::Prefix((Prefix::Operator(Unary::Abs), 0))
            }
            None if lower == "case_fast" && at == 0 && is_free() => Tok::Case(true),
            None if lower == "then" && self.has_inner_if && self.follows_operand() => Tok::Then,
            _ => Tok::Name(token.text.replace(|character: char| character == '`' || character.is_whitespace(), "")),
        };
        self.has_inner_if |= matches!(terminal, Tok::InnerIf);
        if matches!(terminal, Tok::Convert(_)) && self.constant_end.is_none() {
            self.constant_end = self.end_of_constant(at);
            if self.constant_end.is_some() {
                self.push(Tok::Constant, token.span);
                self.push(Tok::Mark("("), token.span);
            }
        }
        self.push(terminal, token.span);
    }

    fn follows_operand(&self) -> bool {
        matches!(self.terminals.last(), Some((_, Tok::Name(_) | Tok::Literal(_) | Tok::Mark(")" | "]"), _)))
    }

    fn precedes_operand(&self, at: usize) -> bool {
        let starts_operand = |next: &Token| next.kind != TokenKind::Symbol || next.is("(") || next.is("-");
        self.context != Context::Header && self.tokens.get(at + 1).is_some_and(starts_operand)
    }

    /// In a method, the official compiler takes all the rest of an expression as one constant from a FLOAT, ROUND or
    /// TRUNC on, so `float(1) / 3.0` is a float. This is the last token of that rest, unless it is not constant.
    fn end_of_constant(&self, start: usize) -> Option<usize> {
        if !matches!(self.context, Context::Statement | Context::Labels) {
            return None;
        }
        let mut depth = 0;
        for (at, token) in self.tokens.iter().enumerate().skip(start) {
            let lower = token.text.to_ascii_lowercase();
            match terminal(&lower) {
                Some(Tok::Mark(")" | "]" | "," | ":" | "..") | Tok::To | Tok::Step) if depth == 0 => {
                    return Some(at - 1);
                }
                Some(Tok::Mark("(")) => depth += 1,
                Some(Tok::Mark(")")) => depth -= 1,
                Some(Tok::Mark("+" | "-" | "|" | "#") | Tok::Infix(_) | Tok::Prefix(_) | Tok::Convert(_)) => {}
                Some(Tok::Constant) if depth > 0 => {}
                Some(_) => return None,
                None if token.kind == TokenKind::Word => {
                    let is_constant = match (self.names)(&lower) {
                        _ if self.tokens[at - 1].is("#") => true,
                        NameKind::Undeclared => {
                            matches!(names::predefined(&lower, Chip::P1), Some(Predefined::Constant(_)))
                        }
                        kind => matches!(kind, NameKind::Constant | NameKind::Object),
                    };
                    is_constant.then_some(())?;
                }
                None if token.kind == TokenKind::Text && token.unquoted().chars().count() != 1 => return None,
                None => {}
            }
        }
        Some(self.tokens.len() - 1)
    }
}

/// The first colon outside brackets.
pub fn arm_colon(tokens: &[Token]) -> Option<usize> {
    let mut depth = 0;
    tokens.iter().position(|token| {
        depth += i32::from(token.is("(") || token.is("[")) - i32::from(token.is(")") || token.is("]"));
        depth == 0 && token.is(":")
    })
}

pub fn assembly_closer(tokens: &[Token], names: Names) -> Option<&'static str> {
    match tokens {
        [first, ..] if names(first.text) != NameKind::Undeclared => None,
        [only] if only.is("asm") => Some("endasm"),
        [first, ..] if first.is("org") => Some("end"),
        _ => None,
    }
}
