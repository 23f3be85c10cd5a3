//! Hands a line of assembly to the assembler's parser, which hands its expressions back to the dialect's.

use propfan_frontend::Diagnostic;
use propfan_ir::Chip;

use super::{Context, Parser, Token, TokenKind, check_tokens, span_of};
use crate::syntax::{AssemblyLine, Expr, Line};

impl Parser<'_> {
    /// The chip whose assembly a DAT block holds.
    pub(crate) fn data_chip(&self) -> Chip {
        if self.dialect.rules().p2_assembly { Chip::P2 } else { self.host.options().chip }
    }

    /// `None` after reporting an error.
    pub(super) fn assembly_line(&mut self, tokens: &[Token], chip: Chip) -> Option<AssemblyLine> {
        let line = check_tokens(tokens).and_then(|()| self.parse_assembly(tokens, chip));
        line.map_err(|error| self.host.report(error)).ok()
    }

    fn parse_assembly(&self, tokens: &[Token], chip: Chip) -> Result<AssemblyLine, Diagnostic> {
        let tokens = join_labels(self.text, tokens, chip);
        let debug = tokens.iter().take(3).position(|token| self.dialect.rules().p2_assembly && token.is("debug"));
        let (before, debug) = tokens.split_at(debug.unwrap_or(tokens.len()));
        let plain: Vec<_> =
            before.iter().map(|token| propfan_pasm::Token { text: token.text, span: token.span }).collect();
        let line = propfan_pasm::parse_line(chip, &plain, &mut |range| self.operands(&tokens[range]))?;
        let statement = if debug.is_empty() { None } else { self.operands(debug)?.pop() };
        Ok(match statement {
            Some(statement) => line.debug(statement, span_of(debug)),
            None => line,
        })
    }

    pub(super) fn operands(&self, tokens: &[Token]) -> Result<Vec<Expr>, Diagnostic> {
        match self.dialect.parse(Context::Operands, tokens, self.names)? {
            Line::Operands(operands) => Ok(operands),
            _ => Ok(Vec::new()),
        }
    }

    /// The second part of `label structure` or `label object.structure`.
    pub(super) fn structure_after_label(&self, tokens: &[Token]) -> Option<Expr> {
        let is_free = |token: &Token| {
            token.kind == TokenKind::Word
                && !propfan_pasm::is_keyword(Chip::P2, token.text)
                && !["debug", "if", "elseif"].iter().any(|word| token.is(word))
                && !token.text.starts_with('%')
        };
        let has_shape = match tokens {
            [label, name] => is_free(label) && is_free(name),
            [label, object, dot, _] => is_free(label) && is_free(object) && dot.is("."),
            _ => false,
        };
        (has_shape && self.dialect.rules().has_structures).then(|| self.operands(&tokens[1..]).ok()?.pop())?
    }
}

/// Makes one word of each local label, and of `$`.
fn join_labels<'s>(text: &'s str, tokens: &[Token<'s>], chip: Chip) -> Vec<Token<'s>> {
    let has_ternary = tokens.iter().any(|token| token.is("?"));
    let mut joined: Vec<Token> = Vec::new();
    for &token in tokens {
        let touches = |before: &Token, after: &Token| before.span.end == after.span.start;
        let ends_name = |token: &Token| token.kind == TokenKind::Word || token.is("]");
        let is_local = token.kind == TokenKind::Word
            && match (chip, joined.as_slice()) {
                (Chip::P1, [.., mark]) => mark.is(":") && (touches(mark, &token) || !has_ternary),
                (Chip::P2, [.., before, mark]) if ends_name(before) && touches(before, mark) => false,
                (Chip::P2, [.., mark]) => mark.is(".") || mark.is(":") && touches(mark, &token) && !has_ternary,
                _ => false,
            };
        match joined.last_mut() {
            Some(mark) if is_local => {
                let span = mark.span.to(token.span);
                *mark = Token { kind: TokenKind::Word, text: &text[span.range()], span, column: mark.column };
            }
            _ if token.is("$") => joined.push(Token { kind: TokenKind::Word, ..token }),
            _ => joined.push(token),
        }
    }
    joined
}
