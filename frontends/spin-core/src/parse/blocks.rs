//! Builds a method's statements from its lines.
//!
//! A body is every following line that starts to the right of its head; the lines need not agree with each other.

use propfan_frontend::Diagnostic;
use propfan_ir::Chip;

use super::{Context, Parser, Token, TokenKind, span_of};
use crate::limits::BLOCK_DEPTH;
use crate::statement::{Arm, Body, Condition, Loop, Statement, StatementKind};
use crate::syntax::{Expr, ExprKind, InlineAssembly, Line, Origin, Syntax};

pub fn parse_body(lines: &[Vec<Token>], parser: &mut Parser) -> Body<Syntax> {
    Blocks { parser, lines: lines.iter().rev().map(Vec::as_slice).collect(), depth: 0 }.body(0)
}

struct Blocks<'a, 'p> {
    parser: &'a mut Parser<'p>,
    /// What is left, last line first. None is empty.
    lines: Vec<&'a [Token<'a>]>,
    depth: usize,
}

impl<'a> Blocks<'a, '_> {
    fn take_if(&mut self, wanted: impl FnOnce(&Token) -> bool) -> Option<&'a [Token<'a>]> {
        self.lines.pop_if(|line| wanted(&line[0]))
    }

    /// The next line, if it starts with one of `words` in the very `column`.
    fn take_continuation(&mut self, column: u32, words: &[&str]) -> Option<&'a [Token<'a>]> {
        self.take_if(|first| first.column == column && words.iter().any(|word| first.is(word)))
    }

    fn body(&mut self, column: u32) -> Body<Syntax> {
        let mut body = Vec::new();
        self.depth += 1;
        while let Some(line) = self.take_if(|first| first.column > column) {
            if self.depth > BLOCK_DEPTH + 1 {
                self.parser.error(line[0].span, format!("blocks may be nested at most {BLOCK_DEPTH} deep"));
                self.lines.clear();
            } else if let Some(kind) = self.statement(line) {
                body.push(Statement { kind, span: span_of(line) });
            }
        }
        self.depth -= 1;
        body
    }

    fn statement(&mut self, tokens: &[Token]) -> Option<StatementKind<Syntax>> {
        if let Some(closer) = self.parser.dialect.assembly_closer(tokens, self.parser.names) {
            return self.assembly(tokens, closer);
        }
        let column = tokens[0].column;
        let line = self.parser.line(Context::Statement, tokens).or_else(|| stand_in(tokens))?;
        let misplaced = match line {
            Line::Simple(kind) => return Some(kind),
            Line::If(condition) => return Some(self.choice(condition, column)),
            Line::Case { selector, fast } => return Some(self.case(selector, fast, column)),
            Line::Repeat(control) => return Some(self.repeat(control, column)),
            Line::LoopEnd(_) => "a `repeat` that stands alone",
            _ => "its `if`",
        };
        let message = format!("this `{}` does not line up with {misplaced}", tokens[0].text);
        let hint = "both must start in the same column, with only indented lines between them";
        self.parser.host.report(Diagnostic::error(tokens[0].span, message).with_hint(hint));
        None
    }

    fn choice(&mut self, condition: Condition<Expr>, column: u32) -> StatementKind<Syntax> {
        let mut branches = vec![(condition, self.body(column))];
        while let Some(tokens) = self.take_continuation(column, &["elseif", "elseifnot", "else"]) {
            match self.parser.line(Context::Statement, tokens) {
                Some(Line::Else) => return StatementKind::If { branches, otherwise: Some(self.body(column)) },
                Some(Line::ElseIf(condition)) => branches.push((condition, self.body(column))),
                _ => branches.push((unknown_condition(tokens), self.body(column))),
            }
        }
        StatementKind::If { branches, otherwise: None }
    }

    fn repeat(&mut self, mut control: Loop<Syntax>, column: u32) -> StatementKind<Syntax> {
        let body = self.body(column);
        if matches!(control, Loop::Forever)
            && let Some(tokens) = self.take_continuation(column, &["while", "until"])
            && let Some(Line::LoopEnd(condition)) = self.parser.line(Context::Statement, tokens)
        {
            control = Loop::TestLast(condition);
        }
        StatementKind::Repeat { control, body }
    }

    fn case(&mut self, selector: Expr, fast: bool, column: u32) -> StatementKind<Syntax> {
        let (mut arms, mut other) = (Vec::new(), None);
        if self.lines.last().is_none_or(|line| line[0].column <= column) {
            self.parser.error(selector.span, "this `case` has no indented values to match");
        }
        while let Some(tokens) = self.take_if(|first| first.column > column) {
            let Some(colon) = self.parser.dialect.arm_colon(tokens).filter(|&colon| colon > 0) else {
                let hint = "the statements of a match must be indented further than its value";
                let error = Diagnostic::error(span_of(tokens), "expected a value to match and a `:`");
                self.parser.host.report(error.with_hint(hint));
                self.body(tokens[0].column);
                continue;
            };
            let is_other = colon == 1 && tokens[0].is("other");
            if other.is_some() && (is_other || self.parser.host.conventions().other_comes_last) {
                self.parser.error(tokens[0].span, "`other` must be the last match of a `case`");
            }
            let labels = if is_other { None } else { self.parser.line(Context::Labels, &tokens[..colon]) };
            // What follows the colon is a line like any other, in the column where it happens to start.
            self.lines.extend(Some(&tokens[colon + 1..]).filter(|rest| !rest.is_empty()));
            let body = self.body(tokens[0].column);
            match labels {
                Some(Line::Labels(labels)) => arms.push(Arm { labels, body }),
                _ if is_other => other = Some(body),
                _ => arms.push(Arm { labels: Vec::new(), body }),
            }
        }
        StatementKind::Case { selector, arms, other, fast }
    }

    fn origin(&mut self, tokens: &[Token]) -> Origin {
        let is_placed = self.parser.dialect.rules().p2_assembly && !tokens[0].is("asm");
        let origin = match tokens.get(1) {
            _ if is_placed && tokens[0].is("org") && tokens.len() > 1 => {
                self.parser.line(Context::Operands, &tokens[1..])
            }
            Some(extra) => {
                self.parser.error(extra.span, "this inline assembly cannot choose its address");
                None
            }
            None => None,
        };
        match origin {
            Some(Line::Operands(addresses)) => Origin::Cog(addresses),
            _ if !is_placed => Origin::Free,
            _ if tokens[0].is("orgh") => Origin::Hub,
            _ => Origin::Cog(Vec::new()),
        }
    }

    fn assembly(&mut self, tokens: &[Token], closer: &str) -> Option<StatementKind<Syntax>> {
        let origin = self.origin(tokens);
        let chip = if matches!(origin, Origin::Free) { self.parser.host.options().chip } else { Chip::P2 };
        let (mut lines, mut open_choices) = (Vec::new(), 0);
        while let Some(line) = self.lines.pop() {
            open_choices += u32::from(matches!(line, [first, _, ..] if first.is("if") || first.is("%if")));
            match line {
                [only] if open_choices > 0 && (only.is("end") || only.is("%end")) => {
                    open_choices -= 1;
                    lines.extend(self.parser.assembly_line(line, chip));
                }
                [only] if only.is(closer) => return Some(StatementKind::Assembly(InlineAssembly { origin, lines })),
                [label @ .., last] if last.is(closer) && is_label(label, chip) => {
                    lines.extend(self.parser.assembly_line(label, chip));
                    self.lines.push(&line[line.len() - 1..]);
                }
                _ => lines.extend(self.parser.assembly_line(line, chip)),
            }
        }
        self.parser.error(span_of(tokens), format!("this `{}` has no `{closer}`", tokens[0].text));
        None
    }
}

fn is_label(tokens: &[Token], chip: Chip) -> bool {
    match tokens {
        [name] => name.kind == TokenKind::Word && !propfan_pasm::is_keyword(chip, name.text),
        [mark, _] => mark.is("."),
        _ => false,
    }
}

fn unknown_condition(tokens: &[Token]) -> Condition<Expr> {
    Condition { test: Expr::new(ExprKind::Integer(0), tokens[0].span), negated: false }
}

/// What a faulty line probably was, so that the lines under it do not seem misplaced too.
fn stand_in(tokens: &[Token]) -> Option<Line> {
    let condition = unknown_condition(tokens);
    match tokens[0].text.to_ascii_lowercase().as_str() {
        "if" | "ifnot" => Some(Line::If(condition)),
        "case" | "case_fast" => Some(Line::Case { selector: condition.test, fast: false }),
        "repeat" => Some(Line::Repeat(Loop::Forever)),
        _ => None,
    }
}
