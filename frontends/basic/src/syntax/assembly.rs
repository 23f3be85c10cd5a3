//! The lines between `asm` and `end asm`. The assembler finds their parts; the operands are BASIC's expressions.

use propfan_frontend::{Diagnostic, Span};

use super::ast::{AssemblyLine, Expr, ExprKind};
use super::reader::Reader;
use super::token::{Key, Lexeme, Token};

impl Reader<'_> {
    pub fn assembly(&mut self, span: Span) -> Vec<AssemblyLine> {
        let mut lines = Vec::new();
        loop {
            while self.eat(Key::LineEnd) {}
            if self.peek().is(Key::End) || self.peek().is(Key::FileEnd) {
                self.expect_end(Key::Asm, span);
                return lines;
            }
            let tokens = self.rest_of_line();
            match self.assembly_line(tokens) {
                Ok(line) => lines.push(line),
                Err(error) => self.errors.push(error),
            }
        }
    }

    fn assembly_line(&self, mut tokens: Vec<Lexeme>) -> Result<AssemblyLine, Diagnostic> {
        // A label may be written as BASIC's are.
        if tokens.get(1).is_some_and(|second| second.is(Key::Colon)) {
            tokens.remove(1);
        }
        let spelled =
            |token: &Lexeme| propfan_pasm::Token { text: &self.source.text[token.span.range()], span: token.span };
        let mut spellings: Vec<_> = tokens.iter().map(spelled).collect();
        // In BASIC it cannot be the label that it may be in Spin.
        if let [only] = &mut spellings[..]
            && only.text.eq_ignore_ascii_case("end")
        {
            only.text = "%end";
        }
        propfan_pasm::parse_line(self.dialect.chip, self.dialect.conventions, &spellings, &mut |range| {
            self.operand(&tokens[range])
        })
    }

    fn operand(&self, tokens: &[Lexeme]) -> Result<Vec<Expr>, Diagnostic> {
        if let [Lexeme { token: Token::Text(text), span }] = tokens {
            return Ok(text.iter().map(|&byte| Expr { kind: ExprKind::Integer(byte.into()), span: *span }).collect());
        }
        let with_keywords = tokens.iter().map(|token| match token.name().and_then(|name| Key::reserved(&name.key)) {
            Some(key @ (Key::And | Key::Or | Key::Xor | Key::Not | Key::Mod)) => Lexeme::new(key, token.span),
            _ => token.clone(),
        });
        let span = tokens.first().map_or_else(Span::default, |first| first.span);
        Ok(vec![self.expression(span, with_keywords.collect())?])
    }
}
