//! Identities of comparisons, truth values and selections.

use super::Simplifier;
use crate::BinaryOp::{self, *};
use crate::{Op, UnaryOp, Value};

impl Simplifier<'_> {
    /// A simpler value to test against zero, and whether its outcome is the opposite.
    pub(super) fn condition(&self, mut value: Value) -> (Value, bool) {
        let mut inverted = false;
        while let Some((simpler, inverts)) = self.same_truth(value) {
            (value, inverted) = (simpler, inverted ^ inverts);
        }
        (value, inverted)
    }

    fn same_truth(&self, value: Value) -> Option<(Value, bool)> {
        let inst = self.function.definition(value)?;
        let (x, number) = (*inst.args.first()?, |index: usize| self.function.as_int(inst.args[index]));
        match inst.op {
            Op::Binary(op @ (Eq | Ne)) if number(1) == Some(0) => Some((x, op == Eq)),
            Op::Binary(And) if number(1)? != 0 && self.function.is_truth_value(x) => Some((x, false)),
            Op::Unary(UnaryOp::Neg | UnaryOp::Abs) => Some((x, false)),
            Op::Unary(UnaryOp::Not) if self.function.is_truth_value(x) => Some((x, true)),
            Op::Select if (number(1)? == 0) != (number(2)? == 0) => Some((x, number(1)? == 0)),
            _ => None,
        }
    }

    pub(super) fn rewrite_comparison(&mut self, op: BinaryOp, a: Value, b: Value) -> Option<Value> {
        if a == b {
            return Some(self.int(op.evaluate(0, 0)));
        }
        let number = self.function.as_int(b)?;
        match (op, number) {
            (GtUnsigned, 0) | (GeUnsigned, 1) => return Some(self.binary_int(Ne, a, 0)),
            (LeUnsigned, 0) | (LtUnsigned, 1) => return Some(self.binary_int(Eq, a, 0)),
            (Eq | Ne, -1) if self.function.is_truth_value(a) => return Some(self.binary_int(op.negated()?, a, 0)),
            (Eq | Ne, 0) => {
                let (x, inverted) = self.condition(a);
                let op = if inverted { op.negated()? } else { op };
                if self.function.is_truth_value(x) {
                    return Some(if op == Ne { x } else { self.unary(UnaryOp::Not, x) });
                } else if x != a {
                    return Some(self.binary_int(op, x, 0));
                }
            }
            (Eq | Ne, _) => {}
            _ => return None,
        }
        let (inner, x, y) = self.function.as_binary(a).filter(|_| self.is_used_once(a))?;
        match (inner, self.function.as_int(y)) {
            (Add, Some(bias)) => Some(self.binary_int(op, x, number.wrapping_sub(bias))),
            (And, Some(bit)) if bit == number && bit.count_ones() == 1 => Some(self.binary_int(op.negated()?, a, 0)),
            (Sub | Xor, _) if number == 0 => Some(self.binary(op, x, y)),
            _ => None,
        }
    }

    pub(super) fn rewrite_select(&mut self, tested: Value, then: Value, otherwise: Value) -> Option<Value> {
        if let Some(number) = self.function.as_int(tested).or((then == otherwise).then_some(0)) {
            return Some(if number == 0 { otherwise } else { then });
        }
        match self.condition(tested) {
            (simpler, true) => return Some(self.value(Op::Select, &[simpler, otherwise, then])),
            (simpler, false) if simpler != tested => return Some(self.value(Op::Select, &[simpler, then, otherwise])),
            _ => {}
        }
        match (self.function.as_int(then), self.function.as_int(otherwise)) {
            (Some(-1), Some(0)) => return Some(self.binary_int(Ne, tested, 0)),
            (Some(0), Some(-1)) => return Some(self.binary_int(Eq, tested, 0)),
            (_, Some(0)) if then == tested => return Some(then),
            _ => {}
        }
        let (op, args) = self.function.choice_as_operation(tested, then, otherwise)?;
        Some(self.value(op, &args))
    }
}
