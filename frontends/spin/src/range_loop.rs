//! `REPEAT variable FROM from TO to STEP step`.
//!
//! After each pass the interpreter evaluates the step and both ends again, moves the variable towards `to`, and goes on
//! while it lies between the ends. When the body provably changes none of these, a simpler test is the same.

use propfan_ir::BinaryOp::{Add, GeSigned, LeSigned};
use propfan_ir::{Block, Value};
use propfan_spin_core::lower::{Exits, Lowering};
use propfan_spin_core::statement::{Body, Range};
use propfan_spin_core::tree::Resolved;

pub fn lower(lowering: &mut Lowering, range: &Range<Resolved>, body: &Body<Resolved>) {
    let first = lowering.value(&range.from);
    let before_start = lowering.mark();
    lowering.assign(&range.variable, first);

    // The way into the loop is finished last, when it is known what the body assigns.
    let (entry, before_body) = (lowering.builder.current_block(), lowering.mark());
    let [top, next, quit] = lowering.new_blocks();
    lowering.loop_body(top, body, Exits { next, quit });
    lowering.builder.at(range.variable.span.into());

    let is_own = lowering.is_untouched_long(&range.variable, before_body);
    let has_fixed_ends = [&range.from, &range.to].iter().all(|end| lowering.is_invariant(end, before_start));
    let step = range.step.as_ref().map_or(Some(1), |step| step.constant);
    let again = match (range.from.constant, range.to.constant, step) {
        (Some(from), Some(to), Some(step @ 1..)) if is_own && stays_clear_of_overflow(from, to, step) => {
            let (delta, test) = if to < from { (-step, GeSigned) } else { (step, LeSigned) };
            let delta = lowering.builder.int(delta);
            let moved = advance(lowering, range, delta);
            lowering.builder.binary_int(test, moved, to)
        }
        (_, _, Some(1)) if is_own && has_fixed_ends => counted(lowering, range, first, entry),
        _ => general(lowering, range),
    };
    lowering.builder.branch(again, top, quit);
    lowering.builder.switch_to(entry);
    lowering.builder.jump(top);
    lowering.builder.switch_to(quit);
}

fn stays_clear_of_overflow(from: i32, to: i32, step: i32) -> bool {
    to.checked_add(if to < from { -step } else { step }).is_some()
}

fn advance(lowering: &mut Lowering, range: &Range<Resolved>, delta: Value) -> Value {
    let location = lowering.locate(&range.variable);
    let old = lowering.read(&location);
    let moved = lowering.builder.binary(Add, old, delta);
    lowering.write(&location, moved);
    moved
}

/// Works out the direction and the number of passes in `entry`.
/// The one difference from the interpreter: a loop over all 2^32 values ends after them, where that one starts again.
fn counted(lowering: &mut Lowering, range: &Range<Resolved>, first: Value, entry: Block) -> Value {
    let next = lowering.builder.current_block();
    lowering.builder.switch_to(entry);
    let (ends, one) = ((first, lowering.value(&range.to)), lowering.builder.int(1));
    let (delta, distance) = (lowering.along(ends, one), lowering.extent(ends).1);
    let (left, passes) = (lowering.builder.new_variable(), lowering.builder.binary(Add, distance, one));
    lowering.builder.write(left, passes);

    lowering.builder.switch_to(next);
    advance(lowering, range, delta);
    lowering.count_down(left)
}

/// The test sees the variable before it is narrowed to its size.
fn general(lowering: &mut Lowering, range: &Range<Resolved>) -> Value {
    let step = match &range.step {
        Some(step) => lowering.value(step),
        None => lowering.builder.int(1),
    };
    let ends = (lowering.value(&range.from), lowering.value(&range.to));
    let delta = lowering.along(ends, step);
    let moved = advance(lowering, range, delta);
    lowering.is_between(moved, ends)
}
