//! Reads `DEBUG(...)`: a list of commands and characters, or a display command that starts with a backquote.

use std::rc::Rc;

use propfan_frontend::{Diagnostic, Span};
use propfan_spin_core::Dialect;
use propfan_spin_core::parse::{Context, NameKind, Names, Token, TokenKind, check_tokens, scan, span_of};
use propfan_spin_core::statement::StatementKind;
use propfan_spin_core::syntax::{Debug, Expr, ExprKind, Line};

use super::{Action, Format, Step, Steps, Style};
use crate::Spin2;
use crate::tokens::closing_parenthesis;

type Parsed<T> = Result<T, Diagnostic>;

/// `tokens` start with the word `debug`. Without `-g` the rest is not even read.
pub fn parse(dialect: &Spin2, context: Context, tokens: &[Token], names: Names) -> Parsed<Line> {
    let in_assembly = context == Context::Operands;
    let mut parser =
        Parser { dialect, names, in_assembly, steps: Steps::default(), operands: Vec::new(), needs_comma: false };
    let debug = if dialect.debug { parser.statement(&tokens[1..])? } else { None };
    let expr = Expr::new(ExprKind::Debug(debug.map(Box::new)), span_of(tokens));
    Ok(if in_assembly { Line::Operands(vec![expr]) } else { Line::Simple(StatementKind::Expr(expr)) })
}

struct Parser<'a> {
    dialect: &'a Spin2<'a>,
    names: Names<'a>,
    in_assembly: bool,
    steps: Steps,
    operands: Vec<Expr>,
    /// The last thing printed was a value.
    needs_comma: bool,
}

/// What is inside the bracket that `tokens` start with, and what follows it.
fn enclosed<'t, 's>(tokens: &'t [Token<'s>], opener: &str) -> Option<(&'t [Token<'s>], &'t [Token<'s>])> {
    tokens.first().filter(|first| first.is(opener))?;
    let mut depth = 0;
    let close = tokens.iter().position(|token| {
        depth += nesting(token);
        depth == 0
    })?;
    Some((&tokens[1..close], &tokens[close + 1..]))
}

fn nesting(token: &Token) -> i32 {
    i32::from(token.is("(") || token.is("[")) - i32::from(token.is(")") || token.is("]"))
}

/// The parts between the commas outside brackets.
fn split<'t, 's>(tokens: &'t [Token<'s>], whole: Span) -> Parsed<Vec<&'t [Token<'s>]>> {
    let mut depth = 0;
    let is_comma = |token: &Token| {
        depth += nesting(token);
        depth == 0 && token.is(",")
    };
    let parts: Vec<_> = tokens.split(is_comma).collect();
    if parts.iter().any(|part| part.is_empty()) {
        Err(Diagnostic::error(whole, "a value is missing here"))
    } else {
        Ok(parts)
    }
}

/// The command of a name in lower case and without any final `_`.
fn command(name: &str) -> Option<Action> {
    let format = |style, is_signed, bytes| Format { style, is_signed, bytes };
    let (kind, suffix) = name.split_once('_').unwrap_or((name, ""));
    let (style, is_signed) = match (kind, suffix) {
        ("if" | "ifnot", "") => return Some(Action::If { negated: kind == "ifnot" }),
        ("dly", "") => return Some(Action::Delay),
        ("pc", "key") => return Some(Action::Key),
        ("pc", "mouse") => return Some(Action::Mouse),
        ("zstr", "") => return Some(Action::String),
        ("lstr", "") => return Some(Action::CountedString),
        ("bool", "") => return Some(Action::Number(format(Style::Truth, false, 4))),
        ("fdec", "array") => return Some(Action::Array { format: format(Style::Real, false, 4), in_registers: false }),
        ("fdec", "" | "reg_array") => (Style::Real, false),
        ("udec" | "sdec", _) => (Style::Decimal, kind == "sdec"),
        ("uhex" | "shex", _) => (Style::Hexadecimal, kind == "shex"),
        ("ubin" | "sbin", _) => (Style::Binary, kind == "sbin"),
        _ => return None,
    };
    let size = suffix.strip_suffix("_array");
    let bytes = match (size.unwrap_or(suffix), size) {
        ("", None) => 0,
        ("byte", _) => 1,
        ("word", _) => 2,
        ("long", _) | ("reg", Some(_)) => 4,
        _ => return None,
    };
    let format = format(style, is_signed, bytes);
    Some(size.map_or(Action::Number(format), |size| Action::Array { format, in_registers: size == "reg" }))
}

impl Parser<'_> {
    /// `None` for a bare `debug`, which stops in the official debugger and does nothing here.
    fn statement(&mut self, tokens: &[Token]) -> Parsed<Option<Debug>> {
        let (channel, rest) = enclosed(tokens, "[").unwrap_or((&[], tokens));
        let channel = if channel.is_empty() { None } else { self.expressions(channel)?.pop() };
        match enclosed(rest, "(") {
            None if rest.is_empty() => return Ok(None),
            Some(([], [])) => return Ok(None),
            Some(([text], [])) if text.text.starts_with('`') => self.display(text)?,
            Some((list, [])) => self.list(list)?,
            _ => return Err(Diagnostic::error(span_of(rest), "expected one pair of parentheses after `debug`")),
        }
        let (operands, script) = (std::mem::take(&mut self.operands), Rc::new(std::mem::take(&mut self.steps)));
        Ok(Some(Debug { channel, operands, script }))
    }

    fn expressions(&self, tokens: &[Token]) -> Parsed<Vec<Expr>> {
        let context = if self.in_assembly { Context::Operands } else { Context::Labels };
        match crate::parse::parse(self.dialect, context, tokens, self.names)? {
            Line::Operands(expressions) => Ok(expressions),
            Line::Labels(items) if items.iter().all(|item| item.last.is_none()) => {
                Ok(items.into_iter().map(|item| item.first).collect())
            }
            _ => Err(Diagnostic::error(span_of(tokens), "expected a value here")),
        }
    }

    fn text(&mut self, text: &str) {
        let codes = self.dialect.charset.encode(text);
        match self.steps.steps.last_mut() {
            Some(Step::Text(earlier)) => earlier.extend(codes),
            _ if codes.is_empty() => {}
            _ => self.steps.steps.push(Step::Text(codes)),
        }
    }

    fn list(&mut self, tokens: &[Token]) -> Parsed<()> {
        for (index, item) in split(tokens, span_of(tokens))?.into_iter().enumerate() {
            // A condition that comes first also decides whether there is a heading.
            let is_condition = item[0].is("if") || item[0].is("ifnot");
            if index == 0 && !is_condition {
                self.steps.steps.push(Step::Heading);
            }
            self.item(item)?;
            if index == 0 && is_condition {
                self.steps.steps.push(Step::Heading);
            }
        }
        Ok(())
    }

    fn item(&mut self, tokens: &[Token]) -> Parsed<()> {
        let name = tokens[0].text.to_ascii_lowercase();
        let is_free = (self.names)(&name) == NameKind::Undeclared;
        match (
            tokens,
            command(name.strip_suffix('_').unwrap_or(&name)).filter(|_| is_free),
            enclosed(&tokens[1..], "("),
        ) {
            (_, Some(action), Some((arguments, []))) => {
                return self.command(action, !name.ends_with('_'), arguments, span_of(tokens));
            }
            ([_], ..) if name == "c_z" && is_free => {
                self.separate();
                self.steps.steps.push(Step::Flags);
                return Ok(());
            }
            ([text], ..) if text.kind == TokenKind::Text => self.text(text.unquoted()),
            _ => self.step(Action::Character, &[tokens])?,
        }
        self.needs_comma = false;
        Ok(())
    }

    fn separate(&mut self) {
        if std::mem::replace(&mut self.needs_comma, true) {
            self.text(", ");
        }
    }

    /// A `labelled` value follows its own source text.
    fn command(&mut self, action: Action, labelled: bool, arguments: &[Token], span: Span) -> Parsed<()> {
        let arguments = split(arguments, span)?;
        if arguments.len() % action.arity() != 0 {
            return Err(Diagnostic::error(span, "this command takes pairs of an address and a count"));
        }
        if self.in_assembly && matches!(action, Action::Key | Action::Mouse) {
            return Err(Diagnostic::error(span, "`pc_key` and `pc_mouse` are not supported in assembly"));
        }
        for group in arguments.chunks(action.arity()) {
            let quote = if labelled && matches!(action, Action::String | Action::CountedString) { "\"" } else { "" };
            if action.shows() {
                self.separate();
            }
            if action.shows() && labelled {
                self.text(&format!("{} = {quote}", &self.dialect.source.text[span_of(group[0]).range()]));
            }
            self.step(action, group)?;
            self.text(quote);
        }
        Ok(())
    }

    fn step(&mut self, action: Action, arguments: &[&[Token]]) -> Parsed<()> {
        let first = self.operands.len();
        for argument in arguments {
            let hashes =
                argument[..argument.len() - 1].iter().take_while(|token| self.in_assembly && token.is("#")).count();
            self.operands.extend(self.expressions(&argument[hashes..])?);
            self.steps.is_immediate.resize(self.operands.len(), hashes > 0);
        }
        self.steps.steps.push(Step::Each { action, operands: first..self.operands.len() });
        Ok(())
    }

    /// The text goes out as it is, first backquote and all; each later backquote starts a command.
    fn display(&mut self, token: &Token) -> Parsed<()> {
        self.text("`");
        let mut rest = &token.text[1..];
        while let Some((text, after)) = rest.split_once('`') {
            self.text(text);
            let start = token.span.end as usize - after.len();
            let place = |length| self.dialect.source.span(start - 1, start + length);
            let unknown = |length| {
                Diagnostic::error(
                    place(length),
                    "expected `(`, `$(`, `%(`, `#(`, `.(`, `?(` or a command after the backquote",
                )
            };
            let open = after.find('(').ok_or_else(|| unknown(0))?;
            let close = open + 1 + closing_parenthesis(&after[open + 1..], true).ok_or_else(|| unknown(0))?;
            let name = match after[..open].trim().to_ascii_lowercase().as_str() {
                "" => "sdec_",
                "$" => "shex_",
                "%" => "ubin_",
                "." => "fdec_",
                "?" => "bool_",
                other => other,
            }
            .to_owned();
            let action =
                if name == "#" { Some(Action::Character) } else { command(name.strip_suffix('_').unwrap_or(&name)) };
            let (action, span) = (action.ok_or_else(|| unknown(open))?, place(close + 1));
            let arguments =
                scan(self.dialect.source, start + open + 1..start + close, self.dialect.lexicon(), 1).0.concat();
            check_tokens(&arguments)?;
            self.needs_comma = false;
            self.command(action, !name.ends_with('_'), &arguments, span)?;
            rest = &after[close + 1..];
        }
        self.text(rest);
        Ok(())
    }
}
