//! Expressions. Operands are evaluated from left to right; an assignment evaluates its value, then its target's
//! address, and then reads the target.

use propfan_frontend::method_pointer;
use propfan_ir::BinaryOp::{Add, And, Eq, GtSigned, LtSigned, Ne, Or, Sar, Shl, Shr, Sub, Xor};
use propfan_ir::{Block, CheckKind, Chip, Global, Op, UnaryOp, Value, ValueList};

use super::{Location, Lowering};
use crate::operators::{Binary, Modifier, Unary};
use crate::statement::Condition;
use crate::timing::Step;
use crate::tree::{Expr, ExprKind, Place};

impl Lowering<'_> {
    /// The values of a list, in which a call may give several.
    pub fn values(&mut self, list: &[Expr]) -> ValueList {
        list.iter().flat_map(|expr| self.results_of(expr)).collect()
    }

    fn results_of(&mut self, expr: &Expr) -> ValueList {
        match &expr.kind {
            ExprKind::Read(place) => {
                let longs = self.read_longs(place);
                self.spend_on(expr, true);
                longs
            }
            ExprKind::Each(each) => {
                each.iter().for_each(|expr| self.effect(expr));
                ValueList::new()
            }
            ExprKind::Script { script, operands } => {
                let operands: Vec<ValueList> = operands.iter().map(|operand| self.results_of(operand)).collect();
                script.lower(self, &operands);
                ValueList::new()
            }
            ExprKind::Call(call) => self.call(call, false),
            ExprKind::Builtin { builtin, arguments } => {
                let arguments = self.values(arguments);
                self.builtin(expr, builtin, &arguments)
            }
            ExprKind::Intrinsic { op, arguments, results } => {
                let arguments = self.values(arguments);
                self.builder.emit(*op, &arguments, *results)
            }
            _ => ValueList::from_elem(self.value(expr), 1),
        }
    }

    /// The value of an expression that gives one.
    pub fn value(&mut self, expr: &Expr) -> Value {
        if let Some(number) = expr.constant {
            self.elapse(self.whole_time(expr));
            return self.builder.int(number);
        }
        let value = self.compute(expr);
        if !matches!(expr.kind, ExprKind::Builtin { .. } | ExprKind::Read(_)) {
            self.spend_on(expr, true);
        }
        value
    }

    /// Leaves the time of the outermost operation to the caller.
    fn compute(&mut self, expr: &Expr) -> Value {
        match &expr.kind {
            ExprKind::Constant(number) => self.builder.int(*number),
            ExprKind::Bytes(bytes) => {
                let global = Global::with_bytes(format!("{}.string", self.builder.function.name), bytes.clone());
                self.builder.global_address(self.host.module().globals.push(global), 0)
            }
            ExprKind::Global(global) => self.builder.global_address(*global, 0),
            ExprKind::FieldPointer(place) => self.field_pointer(place),
            ExprKind::Function(function) => self.builder.function_number(*function),
            ExprKind::Address(place) => self.address(place),
            ExprKind::ObjectAddress(offset) => {
                let offset = self.value(offset);
                let object = self.builder.global_address(self.object.data, -(self.object.data_offset as i32));
                self.builder.binary(Add, object, offset)
            }
            ExprKind::InstanceAddress(instance) => self.instance(instance),
            ExprKind::MethodPointer { instance, function } => {
                let instance = self.instance(instance);
                method_pointer::make(&mut self.builder, *function, instance)
            }
            ExprKind::Unary(operator, x) => {
                let x = self.value(x);
                self.unary(*operator, x)
            }
            ExprKind::Binary(Binary::AndThen | Binary::OrElse, ..) => {
                self.choose(expr, &mut |lowering, holds| lowering.builder.int(-i32::from(holds)))
            }
            ExprKind::Binary(operator, x, y) => {
                let (x, y) = (self.value(x), self.value(y));
                self.binary(*operator, x, y)
            }
            ExprKind::Conditional { test, then, otherwise }
                if self.dialect.rules().eager_conditional && (then.has_effects || otherwise.has_effects) =>
            {
                let [test, then, otherwise] = [test, then, otherwise].map(|operand| self.value(operand));
                self.builder.select(test, then, otherwise)
            }
            ExprKind::Conditional { test, then, otherwise } => self.choose(test, &mut |lowering, holds| {
                let (chosen, other) = if holds { (then, otherwise) } else { (otherwise, then) };
                if lowering.dialect.rules().eager_conditional {
                    lowering.elapse(lowering.whole_time(other));
                }
                lowering.value(chosen)
            }),
            ExprKind::Assign { target, operator, value } => {
                let (value, location) = (self.value(value), self.locate(target));
                let value = self.combine(&location, *operator, value);
                let is_cut =
                    self.dialect.rules().narrow_assignments && !self.host.conventions().assignments_give_whole_value;
                if is_cut { self.narrow(&location, value) } else { value }
            }
            ExprKind::Exchange { target, value } => {
                let (value, location) = (self.value(value), self.locate(target));
                let old = self.read(&location);
                self.write(&location, value);
                old
            }
            ExprKind::Modify { target, modifier } => {
                let location = self.locate(target);
                self.modify(&location, *modifier)
            }
            ExprKind::Lookup { kind, selector, items } => self.lookup(*kind, selector, items),
            ExprKind::Trap(call) => self.trap(call),
            ExprKind::StartCog { cog, instance, function, arguments, stack } => {
                self.start_cog(cog.as_deref(), instance, *function, arguments, stack)
            }
            ExprKind::Call(_)
            | ExprKind::Builtin { .. }
            | ExprKind::Intrinsic { .. }
            | ExprKind::Read(_)
            | ExprKind::Each(_)
            | ExprKind::Script { .. } => self.results_of(expr)[0],
        }
    }

    /// An expression whose value nobody wants, which spares a register from being read.
    pub(super) fn effect(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Modify { target, modifier: Modifier::SetAfter(number) } => {
                let value = self.builder.int(*number);
                self.assign(target, value);
            }
            ExprKind::Modify {
                target,
                modifier: modifier @ (Modifier::Apply(Unary::BitNot) | Modifier::ApplyAfter(Unary::BitNot)),
            } => {
                let location = self.locate(target);
                match self.register_bits(&location) {
                    Some(operands) if self.is_pin_register(operands[0]) => {
                        self.builder.effect(Op::ToggleRegister, &operands);
                    }
                    _ => _ = self.modify(&location, *modifier),
                }
            }
            ExprKind::Assign { target, operator: Some(operator), value } => self.update(target, *operator, value),
            ExprKind::Assign { .. } | ExprKind::Modify { .. } => _ = self.compute(expr),
            _ => return drop(self.results_of(expr)),
        }
        self.spend_on(expr, false);
    }

    /// Whether this is an output or direction register, which reads as what was last written to it.
    fn is_pin_register(&self, number: Value) -> bool {
        let range = if self.chip == Chip::P1 { 0x1F4..=0x1F7 } else { 0x1FA..=0x1FD };
        self.builder.function.as_int(number).is_some_and(|number| range.contains(&number))
    }

    fn update(&mut self, target: &Place, operator: Binary, value: &Expr) {
        let (value, location) = (self.value(value), self.locate(target));
        let (op, operands) = match (&location, operator) {
            (&Location::Register(number), Binary::Direct(op @ (Or | And | Xor))) if self.is_pin_register(number) => {
                match op {
                    Or => (Op::UpdateRegister, vec![number, value, self.builder.int(-1)]),
                    And => {
                        (Op::UpdateRegister, vec![number, self.builder.unary(UnaryOp::Not, value), self.builder.int(0)])
                    }
                    _ => (Op::ToggleRegister, vec![number, value]),
                }
            }
            _ => {
                self.combine(&location, Some(operator), value);
                return;
            }
        };
        self.builder.effect(op, &operands);
    }

    /// Assigns, through any operator, and gives all 32 bits of what was written.
    fn combine(&mut self, location: &Location, operator: Option<Binary>, mut value: Value) -> Value {
        if let Some(operator) = operator {
            let old = self.read(location);
            value = self.binary(operator, old, value);
        }
        self.write(location, value);
        value
    }

    fn modify(&mut self, location: &Location, modifier: Modifier) -> Value {
        let old = self.read(location);
        let new = match modifier {
            Modifier::StepBefore(step) | Modifier::StepAfter(step) => self.builder.binary_int(Add, old, step),
            Modifier::SetAfter(number) => self.builder.int(number),
            Modifier::SignExtend(width) => {
                let sign = self.builder.int(8 * width.bytes() as i32 - 1);
                self.binary(Binary::SignExtend, old, sign)
            }
            Modifier::RandomForward | Modifier::RandomReverse => {
                let [state, number] = self.dialect.lower_random(self, modifier, old);
                self.write(location, state);
                return number;
            }
            Modifier::Apply(operator) | Modifier::ApplyAfter(operator) => self.unary(operator, old),
        };
        self.write(location, new);
        match modifier {
            Modifier::StepAfter(_) | Modifier::SetAfter(_) | Modifier::ApplyAfter(_) => old,
            _ if self.dialect.rules().narrow_assignments => self.narrow(location, new),
            Modifier::StepBefore(_) => self.narrow(location, new),
            _ => new,
        }
    }

    pub fn unary(&mut self, operator: Unary, x: Value) -> Value {
        match (operator, operator.direct()) {
            (_, Some(op)) => self.builder.unary(op, x),
            (Unary::Decode, _) => {
                let one = self.builder.int(1);
                self.builder.binary(Shl, one, x)
            }
            (Unary::Own(own), _) => (own.lower)(self, [x]),
            (Unary::Not, _) => self.builder.binary_int(Eq, x, 0),
            _ => unreachable!("{operator:?} is one IR operation"),
        }
    }

    pub fn binary(&mut self, operator: Binary, x: Value, y: Value) -> Value {
        let builder = &mut self.builder;
        match operator {
            Binary::Direct(op) => builder.binary(op, x, y),
            Binary::Own(own) => (own.lower)(self, [x, y]),
            Binary::Divide(op) => {
                self.check(CheckKind::Division, |_| y);
                let (result, zero) = (self.builder.binary(op, x, y), self.builder.int(0));
                if self.dialect.rules().division_by_zero_gives_zero {
                    self.builder.select(y, result, zero)
                } else {
                    result
                }
            }
            Binary::ReverseLow => {
                let (reversed, unused) = (builder.unary(UnaryOp::ReverseBits, x), builder.unary(UnaryOp::Neg, y));
                let unused = builder.binary_int(And, unused, 31);
                builder.binary(Shr, reversed, unused)
            }
            Binary::ZeroExtend | Binary::SignExtend => {
                let unused = builder.unary(UnaryOp::Not, y);
                let unused = builder.binary_int(And, unused, 31);
                let high = builder.binary(Shl, x, unused);
                builder.binary(if operator == Binary::SignExtend { Sar } else { Shr }, high, unused)
            }
            Binary::Compare => {
                let (below, above) = (builder.binary(LtSigned, x, y), builder.binary(GtSigned, x, y));
                builder.binary(Sub, below, above)
            }
            Binary::And | Binary::AndThen => {
                let (x, y) = (self.truth(x), self.truth(y));
                self.builder.binary(And, x, y)
            }
            Binary::Or | Binary::OrElse => {
                let either = builder.binary(Or, x, y);
                self.truth(either)
            }
        }
    }

    /// -1 for any value but zero.
    pub fn truth(&mut self, value: Value) -> Value {
        match self.builder.function.definition(value).map(|inst| inst.op) {
            Some(Op::Binary(op)) if op.is_comparison() => value,
            _ => self.builder.binary_int(Ne, value, 0),
        }
    }

    /// Evaluates one side or the other.
    fn choose(&mut self, test: &Expr, side: &mut dyn FnMut(&mut Self, bool) -> Value) -> Value {
        let [then, otherwise, done] = self.new_blocks();
        let result = self.builder.new_variable();
        self.branch(test, then, otherwise, 0);
        for (block, holds) in [(then, true), (otherwise, false)] {
            self.builder.switch_to(block);
            let value = side(self, holds);
            self.builder.write(result, value);
            self.builder.fall_into(done);
        }
        self.builder.read(result)
    }

    pub fn new_blocks<const N: usize>(&mut self) -> [Block; N] {
        std::array::from_fn(|_| self.builder.new_block())
    }

    pub(super) fn branch_on(&mut self, condition: &Condition<Expr>, then: Block, otherwise: Block) {
        self.builder.at(condition.test.span.into());
        let (then, otherwise) = if condition.negated { (otherwise, then) } else { (then, otherwise) };
        self.branch(&condition.test, then, otherwise, self.time(Step::Branch).total());
    }

    /// AND and OR evaluate both sides, but nobody can tell when a side that has no effects is left out.
    /// `after` is the interpreter's time from having the value to going on.
    fn branch(&mut self, test: &Expr, then: Block, otherwise: Block, after: u32) {
        let with_operator = after + self.time(Step::Expr { expr: test, keeps_result: true }).total();
        let may_be_left_out = |y: &Expr| !(y.has_effects || self.is_paced() && self.reads_hardware(y));
        let (conjunction, x, y) = match (test.constant, &test.kind) {
            (Some(number), _) => {
                self.elapse(self.whole_time(test).saturating_add(after));
                return self.builder.jump(if number == 0 { otherwise } else { then });
            }
            (_, ExprKind::Unary(Unary::Not, x)) => return self.branch(x, otherwise, then, with_operator),
            (_, ExprKind::Binary(Binary::AndThen, x, y)) => (true, x, y),
            (_, ExprKind::Binary(Binary::OrElse, x, y)) => (false, x, y),
            (_, ExprKind::Binary(Binary::And, x, y)) if may_be_left_out(y) => (true, x, y),
            (_, ExprKind::Binary(Binary::Or, x, y)) if may_be_left_out(y) => (false, x, y),
            _ => {
                let value = self.value(test);
                self.elapse(after);
                return self.builder.branch(value, then, otherwise);
            }
        };
        let undecided = self.builder.new_block();
        let is_eager = matches!(test.kind, ExprKind::Binary(Binary::And | Binary::Or, ..));
        let after_x = if is_eager { with_operator.saturating_add(self.whole_time(y)) } else { after };
        if conjunction {
            self.branch(x, undecided, otherwise, after_x)
        } else {
            self.branch(x, then, undecided, after_x)
        }
        self.builder.switch_to(undecided);
        if is_eager {
            self.muted(|this| this.branch(y, then, otherwise, 0));
        } else {
            self.branch(y, then, otherwise, after);
        }
    }
}
