//! Variables that change by the same amount on each pass of a loop, and the tests on them that end it.

use super::{Flow, Loop};
use crate::{BinaryOp, Block, Function, Op, Terminator, Value};

/// A parameter of a loop's header to which every pass adds `step`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Induction {
    pub parameter: Value,
    pub initial: Value,
    /// `parameter + step`, which every latch passes.
    pub next: Value,
    /// Defined by an addition in the loop; it may or may not be invariant unless it is a constant.
    pub step: Value,
}

impl Induction {
    pub fn of(function: &Function, flow: &Flow, id: Loop, parameter: Value) -> Option<Self> {
        let header = flow.loops[id].header;
        let index = function.blocks[header].params.iter().position(|&other| other == parameter)?;
        let (mut initial, mut next) = (None, None);
        for &from in flow.cfg.predecessors(header) {
            let known = if flow.loops.contains(id, from) { &mut next } else { &mut initial };
            for target in function.blocks[from].terminator.targets().filter(|target| target.block == header) {
                if *known.get_or_insert(target.args[index]) != target.args[index] {
                    return None;
                }
            }
        }
        let step = match function.as_binary(next?)? {
            (BinaryOp::Add, a, step) | (BinaryOp::Add, step, a) if a == parameter => step,
            _ => return None,
        };
        Some(Self { parameter, initial: initial?, next: next?, step })
    }
}

/// A branch, reached on every pass, that stays in the loop while `tested` compares with `limit` as `stays` says.
#[derive(Clone, Copy, Debug)]
pub struct ExitTest {
    pub block: Block,
    pub induction: Induction,
    /// The induction's `parameter` or its `next`.
    pub tested: Value,
    pub stays: BinaryOp,
    /// `None` stands for zero. It may or may not be invariant.
    pub limit: Option<Value>,
}

impl ExitTest {
    pub fn at(function: &Function, flow: &Flow, id: Loop, block: Block) -> Option<Self> {
        let Terminator::Branch { condition, then, otherwise, .. } = &function.blocks[block].terminator else {
            return None;
        };
        let stays_if_true = flow.loops.contains(id, then.block);
        let on_every_pass = flow.loops[id].latches.iter().all(|&latch| flow.dominators.dominates(block, latch));
        if stays_if_true == flow.loops.contains(id, otherwise.block) || !on_every_pass {
            return None;
        }
        let test = |holds: BinaryOp, tested: Value, limit: Option<Value>| {
            let parameter = match function.definition(tested) {
                Some(inst) if inst.op == Op::Binary(BinaryOp::Add) => inst.args[0],
                _ => tested,
            };
            let induction = Induction::of(function, flow, id, parameter)?;
            let stays = if stays_if_true { holds } else { holds.negated()? };
            (tested == parameter || tested == induction.next).then_some(Self { block, induction, tested, stays, limit })
        };
        match function.as_binary(*condition) {
            Some((op, a, b)) if op.is_comparison() => test(op, a, Some(b)).or_else(|| test(op.swapped()?, b, Some(a))),
            _ => test(BinaryOp::Ne, *condition, None),
        }
    }

    /// Whether it takes one from the variable and stays unless that makes zero.
    pub fn is_countdown(&self, function: &Function) -> bool {
        let counts_down = function.as_int(self.induction.step) == Some(-1) && self.tested == self.induction.next;
        counts_down && self.stays == BinaryOp::Ne && self.limit.is_none()
    }

    /// How often the test runs if nothing else ends the loop, when constants decide that.
    pub fn constant_count(&self, function: &Function) -> Option<u32> {
        let limit = self.limit.map_or(Some(0), |limit| function.as_int(limit))?;
        self.count(function.as_int(self.induction.initial)?, function.as_int(self.induction.step)?, limit)
    }

    /// How often the test runs for the given numbers, unless the variable wraps round first.
    pub fn count(&self, initial: i32, step: i32, limit: i32) -> Option<u32> {
        use BinaryOp::*;
        let first = if self.tested == self.induction.next { initial.wrapping_add(step) } else { initial };
        if self.stays.evaluate(first, limit) == 0 {
            return Some(1);
        }
        let unsigned = matches!(self.stays, LtUnsigned | LeUnsigned | GtUnsigned | GeUnsigned);
        let widen = |number: i32| if unsigned { i64::from(number as u32) } else { i64::from(number) };
        let (distance, stride) = ((widen(limit) - widen(first)).abs(), i64::from(step).abs());
        let passes = match self.stays {
            LtSigned | LtUnsigned if step > 0 => (distance + stride - 1) / stride,
            GtSigned | GtUnsigned if step < 0 => (distance + stride - 1) / stride,
            LeSigned | LeUnsigned if step > 0 => distance / stride + 1,
            GeSigned | GeUnsigned if step < 0 => distance / stride + 1,
            Ne if step != 0 && (limit > first) == (step > 0) && distance % stride == 0 => distance / stride,
            _ => return None,
        };
        let last = widen(first) + passes * i64::from(step);
        u32::try_from(passes + 1).ok().filter(|_| widen(last as i32) == last)
    }
}
