//! Warnings about legal code that is probably a slip. Each is kept narrow, so that it is worth reading.

mod hardware;
mod unset;

use propfan_frontend::Diagnostic;
use propfan_ir::BinaryOp;

use crate::Rules;
use crate::operators::Binary;
use crate::statement::{Body, StatementKind};
use crate::tree::{Base, Expr, ExprKind, Method, Place, Resolved};

pub fn warnings(method: &Method, rules: &Rules) -> Vec<Diagnostic> {
    let mut warnings = unset::unset_locals(method, rules);
    check_body(&method.body, rules, &mut warnings);
    warnings
}

fn check_body(body: &Body<Resolved>, rules: &Rules, warnings: &mut Vec<Diagnostic>) {
    for statement in body {
        let is_used = !matches!(statement.kind, StatementKind::Expr(_));
        for place in statement.kind.targets() {
            warnings.extend(check_place(place, rules));
            place.operands().for_each(|operand| check_expr(operand, true, rules, warnings));
        }
        statement.kind.operands().into_iter().for_each(|operand| check_expr(operand, is_used, rules, warnings));
        statement.kind.bodies().into_iter().for_each(|body| check_body(body, rules, warnings));
    }
}

fn check_expr(expr: &Expr, is_used: bool, rules: &Rules, warnings: &mut Vec<Diagnostic>) {
    let place = match &expr.kind {
        // `@buffer[-1]` is a way to count from 1.
        ExprKind::Address(place) if below_frame(place).is_some() => None,
        ExprKind::Read(place) | ExprKind::Address(place) => Some(place),
        other => other.target(),
    };
    warnings.extend(place.and_then(|place| check_place(place, rules)));
    warnings.extend(zero_divisor(expr));
    warnings.extend(hardware::pin_field_across_ports(expr));
    warnings.extend(assignment_for_comparison(expr).filter(|_| is_used));
    warnings.extend(effect_that_is_not_skipped(expr).filter(|_| rules.eager_conditional));
    expr.kind.for_each_operand(&mut |operand| check_expr(operand, true, rules, warnings));
}

fn check_place(place: &Place, rules: &Rules) -> Option<Diagnostic> {
    below_frame(place).or_else(|| index_out_of_range(place)).or_else(|| hardware::pin_range_past_port(place, rules))
}

fn zero_divisor(expr: &Expr) -> Option<Diagnostic> {
    let (ExprKind::Binary(Binary::Divide(_), _, divisor)
    | ExprKind::Assign { operator: Some(Binary::Divide(_)), value: divisor, .. }) = &expr.kind
    else {
        return None;
    };
    (divisor.constant == Some(0)).then(|| Diagnostic::warning(divisor.span, "this divisor is always zero"))
}

/// The interpreters keep a call's return information there, which some programs read to find their callers.
fn below_frame(place: &Place) -> Option<Diagnostic> {
    (frame_offset(place)? < 0).then(|| {
        Diagnostic::warning(place.span, "this lies below the method's variables, where native code keeps nothing known")
            .with_hint("only the interpreter has its return information there")
    })
}

/// Where in the frame a place is, if it is always the same.
fn frame_offset(place: &Place) -> Option<i32> {
    fn of_address(address: &Expr) -> Option<i32> {
        match &address.kind {
            ExprKind::Address(place) => frame_offset(place),
            ExprKind::Binary(Binary::Direct(op @ (BinaryOp::Add | BinaryOp::Sub)), start, distance) => {
                Some(op.evaluate(of_address(start)?, distance.constant?))
            }
            _ => None,
        }
    }
    let start = match &place.base {
        Base::Frame { offset } => *offset as i32,
        Base::Address(address) => of_address(address)?,
        _ => return None,
    };
    let index = place.index.as_ref().map_or(Some(0), |index| index.constant)?;
    Some(start.wrapping_add(index << place.width.shift()))
}

/// In Spin, `a >= b` is `a := a > b`.
fn assignment_for_comparison(expr: &Expr) -> Option<Diagnostic> {
    let (written, meant) = match expr.kind {
        ExprKind::Assign { operator: Some(Binary::Direct(BinaryOp::GtSigned)), .. } => (">=", "=>"),
        ExprKind::Assign { operator: Some(Binary::Direct(BinaryOp::LtSigned)), .. } => ("<=", "=<"),
        _ => return None,
    };
    let message = format!("`{written}` is an assignment in Spin: it overwrites the variable on its left");
    Some(Diagnostic::warning(expr.span, message).with_hint(format!("to compare, write `{meant}`")))
}

/// One call among the operands is usual and mostly harmless; an assignment, or a choice between two calls, is not.
fn effect_that_is_not_skipped(expr: &Expr) -> Option<Diagnostic> {
    const CHOICES: &str = "`? :` evaluates both choices";
    let assigns = |operand: &Expr| operand.kind.target().is_some();
    let calls = |operand: &Expr| matches!(operand.kind, ExprKind::Call(_));
    let (operand, operator) = match &expr.kind {
        ExprKind::Conditional { then, otherwise, .. } if assigns(then) || calls(then) && calls(otherwise) => {
            (then, CHOICES)
        }
        ExprKind::Conditional { otherwise, .. } if assigns(otherwise) => (otherwise, CHOICES),
        ExprKind::Binary(Binary::And | Binary::Or, _, right) if assigns(right) => {
            (right, "`and` and `or` evaluate both sides")
        }
        _ => return None,
    };
    let warning = Diagnostic::warning(operand.span, format!("this is always done: {operator} in Spin2"));
    Some(warning.with_hint("use `if` to do it only sometimes"))
}

/// Only for a declared array: to index a single variable is the usual way to reach its neighbours.
fn index_out_of_range(place: &Place) -> Option<Diagnostic> {
    let (index, count) = (place.index.as_ref()?, place.extent? / place.width.bytes());
    let value = index.constant.filter(|&value| value as u32 >= count)?;
    let message = format!("index {value} is outside this array, so it reaches another variable");
    Some(Diagnostic::warning(index.span, message).with_hint("an array of N elements has the indices 0 to N - 1"))
}
