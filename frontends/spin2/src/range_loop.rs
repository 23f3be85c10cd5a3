//! `REPEAT variable FROM from TO to STEP step`, and `REPEAT count WITH variable`.
//!
//! The loop evaluates `to`, `step` and `from` once, in that order, and counts privately towards `to`, whatever the sign
//! of the step. The variable gets a copy before each pass and after the last.

use propfan_ir::BinaryOp::{Add, And, GeSigned, LeSigned, Sar, Sub, Xor};
use propfan_ir::{UnaryOp, Value};
use propfan_spin_core::lower::{Exits, Lowering};
use propfan_spin_core::operators::Binary;
use propfan_spin_core::statement::{Body, Loop, Range};
use propfan_spin_core::syntax::{Expr, ExprKind, Syntax};
use propfan_spin_core::tree::Resolved;

/// The interpreter runs from 0 to `count - 1`, so downwards if the count is not positive.
pub fn counting(count: Expr, variable: Expr) -> Loop<Syntax> {
    let span = count.span;
    let number = |number| Expr::new(ExprKind::Integer(number), span);
    let to = Expr::new(ExprKind::Binary(Binary::Direct(Sub), Box::new(count), Box::new(number(1))), span);
    Loop::Range(Box::new(Range { variable, from: number(0), to, step: None }))
}

pub fn lower(lowering: &mut Lowering, range: &Range<Resolved>, body: &Body<Resolved>) {
    let to = lowering.value(&range.to);
    let step = match &range.step {
        Some(step) => lowering.value(step),
        None => lowering.builder.int(1),
    };
    let from = lowering.value(&range.from);
    let stride = lowering.builder.unary(UnaryOp::Abs, step);
    let delta = lowering.along((from, to), stride);

    // With a unit step in an unknown direction, counting the passes needs no comparison.
    let known = |value| lowering.builder.function.as_int(value);
    let passes = (known(delta).is_none() && known(stride) == Some(1)).then(|| {
        let (left, distance) = (lowering.builder.new_variable(), lowering.extent((from, to)).1);
        let passes = lowering.builder.binary_int(Add, distance, 1);
        lowering.builder.write(left, passes);
        left
    });
    let counter = lowering.builder.new_variable();
    lowering.builder.write(counter, from);
    lowering.assign(&range.variable, from);

    let [top, next, quit] = lowering.new_blocks();
    lowering.builder.jump(top);
    lowering.loop_body(top, body, Exits { next, quit });
    lowering.builder.at(range.variable.span.into());
    let current = lowering.builder.read(counter);
    let moved = lowering.builder.binary(Add, current, delta);
    lowering.builder.write(counter, moved);
    lowering.assign(&range.variable, moved);
    let again = match passes {
        Some(left) => lowering.count_down(left),
        None => has_not_passed(lowering, moved, to, delta),
    };
    lowering.builder.branch(again, top, quit);
    lowering.builder.switch_to(quit);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NegativeStep {
    CountsAsPositive,
    /// As in Spin, where it takes the variable out of the range on the wrong side.
    EndsLoop,
}

/// As flexspin has it, in both languages: the ends and the step are read once, and the variable itself counts, so the
/// body can move it on.
pub fn lower_with_variable(
    lowering: &mut Lowering,
    range: &Range<Resolved>,
    body: &Body<Resolved>,
    negative: NegativeStep,
) {
    let from = lowering.value(&range.from);
    lowering.assign(&range.variable, from);
    let to = lowering.value(&range.to);
    let step = match &range.step {
        Some(step) => lowering.value(step),
        None => lowering.builder.int(1),
    };
    let stride = if negative == NegativeStep::EndsLoop { step } else { lowering.builder.unary(UnaryOp::Abs, step) };
    let delta = lowering.along((from, to), stride);
    let (left, distance) = (lowering.builder.new_variable(), lowering.extent((from, to)).1);
    let passes = lowering.builder.binary_int(Add, distance, 1);
    lowering.builder.write(left, passes);

    let ([top, next, quit], before_body) = (lowering.new_blocks(), lowering.mark());
    lowering.builder.jump(top);
    lowering.loop_body(top, body, Exits { next, quit });
    lowering.builder.at(range.variable.span.into());
    let known = |value| lowering.builder.function.as_int(value);
    let counts_passes =
        known(delta).is_none() && known(stride) == Some(1) && lowering.is_untouched_long(&range.variable, before_body);
    let location = lowering.locate(&range.variable);
    let current = lowering.read(&location);
    let moved = lowering.builder.binary(Add, current, delta);
    lowering.write(&location, moved);
    let mut again = if counts_passes { lowering.count_down(left) } else { has_not_passed(lowering, moved, to, delta) };
    if negative == NegativeStep::EndsLoop && lowering.builder.function.as_int(step).is_none_or(|step| step < 0) {
        let goes_forward = lowering.builder.binary_int(GeSigned, step, 0);
        again = lowering.builder.binary(And, again, goes_forward);
    }
    lowering.builder.branch(again, top, quit);
    lowering.builder.switch_to(quit);
}

fn has_not_passed(lowering: &mut Lowering, counter: Value, to: Value, delta: Value) -> Value {
    let builder = &mut lowering.builder;
    if let Some(delta) = builder.function.as_int(delta) {
        return builder.binary(if delta < 0 { GeSigned } else { LeSigned }, counter, to);
    }
    // Inverting both sides turns a comparison round.
    let downwards = builder.binary_int(Sar, delta, 31);
    let [counter, to] = [counter, to].map(|side| builder.binary(Xor, side, downwards));
    builder.binary(LeSigned, counter, to)
}
