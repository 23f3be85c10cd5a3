//! Applies precedence to a flat run of operands and operators, which keeps that work out of the grammars.
//!
//! A prefix operator may stand wherever an operand can, and takes all that binds tighter than itself: `a + NOT b == c`
//! is `a + (NOT (b == c))`.

use propfan_frontend::Span;

use crate::operators::{Binary, Unary};
use crate::syntax::{Expr, ExprKind};

/// An operator with its level of precedence. Lower levels bind tighter, and equal ones group to the left.
pub type Ranked<T> = (T, u8);

#[derive(Clone, Copy, Debug)]
pub enum Prefix {
    Operator(Unary),
    Plus,
    /// `@@`
    ObjectAddress,
}

enum Waiting {
    Prefix(Prefix, Span),
    Infix(Expr, Binary),
}

/// The start of an expression, up to where it needs another operand.
#[derive(Default)]
pub struct Chain(Vec<Ranked<Waiting>>);

impl Chain {
    pub fn prefix(mut self, (prefix, level): Ranked<Prefix>, span: Span) -> Self {
        self.0.push((Waiting::Prefix(prefix, span), level));
        self
    }

    pub fn infix(mut self, operand: Expr, (operator, level): Ranked<Binary>) -> Self {
        let left = self.reduce(operand, level);
        self.0.push((Waiting::Infix(left, operator), level));
        self
    }

    pub fn finish(mut self, operand: Expr) -> Expr {
        self.reduce(operand, u8::MAX)
    }

    fn reduce(&mut self, mut operand: Expr, loosest: u8) -> Expr {
        while let Some((waiting, _)) = self.0.pop_if(|(_, level)| *level <= loosest) {
            let (end, right) = (operand.span, Box::new(operand));
            let (start, kind) = match waiting {
                Waiting::Prefix(Prefix::Operator(operator), span) => (span, ExprKind::Unary(operator, right)),
                Waiting::Prefix(Prefix::Plus, span) => (span, ExprKind::Group(right)),
                Waiting::Prefix(Prefix::ObjectAddress, span) => (span, ExprKind::ObjectAddress(right)),
                Waiting::Infix(left, operator) => (left.span, ExprKind::Binary(operator, Box::new(left), right)),
            };
            operand = Expr::new(kind, start.to(end));
        }
        operand
    }
}
