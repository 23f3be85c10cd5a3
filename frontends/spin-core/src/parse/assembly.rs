//! Hands a line of assembly to the assembler's parser, which hands its expressions back to the dialect's.

use propfan_frontend::Diagnostic;
use propfan_ir::Chip;

use super::{Context, Parser, Token, TokenKind, check_tokens};
use crate::syntax::{AssemblyLine, Line};

impl Parser<'_> {
    /// `None` after reporting an error.
    pub(super) fn assembly_line(&mut self, tokens: &[Token]) -> Option<AssemblyLine> {
        let line = check_tokens(tokens).and_then(|()| self.parse_assembly(tokens));
        line.map_err(|error| self.host.report(error)).ok()
    }

    fn parse_assembly(&self, tokens: &[Token]) -> Result<AssemblyLine, Diagnostic> {
        let chip = self.host.options().chip;
        let tokens = join_labels(self.text, tokens, chip);
        let plain: Vec<_> =
            tokens.iter().map(|token| propfan_pasm::Token { text: token.text, span: token.span }).collect();
        propfan_pasm::parse_line(chip, &plain, &mut |range| match self.dialect.parse(
            Context::Operands,
            &tokens[range],
            self.names,
        )? {
            Line::Operands(operands) => Ok(operands),
            _ => Ok(Vec::new()),
        })
    }
}

/// Makes one word of each local label, and of `$`.
fn join_labels<'s>(text: &'s str, tokens: &[Token<'s>], chip: Chip) -> Vec<Token<'s>> {
    let has_ternary = tokens.iter().any(|token| token.is("?"));
    let mut joined: Vec<Token> = Vec::new();
    for &token in tokens {
        let touches = |before: &Token, after: &Token| before.span.end == after.span.start;
        let is_local = token.kind == TokenKind::Word
            && match (chip, joined.as_slice()) {
                (Chip::P1, [.., mark]) => mark.is(":") && (touches(mark, &token) || !has_ternary),
                (Chip::P2, [.., before, mark]) if before.kind == TokenKind::Word && touches(before, mark) => false,
                (Chip::P2, [.., mark]) => mark.is("."),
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
