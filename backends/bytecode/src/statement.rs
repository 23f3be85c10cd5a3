//! Statements.

use propfan_frontend::Span;
use propfan_isa::bytecode::{self as op, Access, modify};
use propfan_spin_core::statement::{Arm, Body, Condition, Loop, Statement, StatementKind};
use propfan_spin_core::tree::{Expr, Resolved};

use crate::code::{Label, Use};
use crate::method::Generator;

/// A CASE keeps its end and its selector on the stack.
const CASE_STACK_BYTES: i32 = 8;

#[derive(Clone, Copy)]
pub enum Enclosing {
    Case,
    /// A counted loop keeps its count on the stack.
    Loop {
        next: Label,
        end: Label,
        is_counted: bool,
    },
}

impl Generator<'_> {
    pub fn body(&mut self, body: &Body<Resolved>) {
        body.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, &Statement { ref kind, span }: &Statement<Resolved>) {
        self.mark(span);
        match kind {
            StatementKind::Expr(expr) => self.effect(expr),
            StatementKind::If { branches, otherwise } => self.choose(branches, otherwise.as_ref()),
            StatementKind::Case { selector, arms, other, .. } => self.case(selector, arms, other.as_ref()),
            StatementKind::Repeat { control, body } => self.repeat(control, body, span),
            StatementKind::Next => self.leave(false),
            StatementKind::Quit => self.leave(true),
            StatementKind::Return(values) => self.exit(op::RETURN, values.first()),
            StatementKind::Abort(value) => self.exit(op::ABORT, value.as_ref()),
            StatementKind::AssignSeveral { .. } => self.refuse(span, "an assignment to several variables"),
            StatementKind::Outer { .. } => self.refuse(span, "leaving an outer loop"),
            StatementKind::Assembly(_) => self.refuse(span, "inline assembly"),
        }
    }

    fn exit(&mut self, opcode: u8, value: Option<&Expr>) {
        value.inspect(|value| self.value(value));
        self.code.emit(&[opcode | if value.is_some() { op::WITH_VALUE } else { 0 }]);
    }

    /// Branches if whether the condition holds is `wanted`.
    fn branch_when(&mut self, wanted: bool, condition: &Condition<Expr>, target: Label) {
        self.mark(condition.test.span);
        self.value(&condition.test);
        self.code.branch(if wanted == condition.negated { op::JUMP_IF_ZERO } else { op::JUMP_UNLESS_ZERO }, target);
    }

    fn choose(&mut self, branches: &[(Condition<Expr>, Body<Resolved>)], otherwise: Option<&Body<Resolved>>) {
        let end = self.code.label();
        for (index, (condition, body)) in branches.iter().enumerate() {
            let next = self.code.label();
            self.branch_when(false, condition, next);
            self.body(body);
            if index + 1 < branches.len() || otherwise.is_some() {
                self.code.branch(op::JUMP, end);
            }
            self.code.bind(next);
        }
        otherwise.inspect(|body| self.body(body));
        self.code.bind(end);
    }

    fn case(&mut self, selector: &Expr, arms: &[Arm<Resolved>], other: Option<&Body<Resolved>>) {
        let end = self.code.label();
        self.code.refer(end, Use::Constant);
        self.value(selector);
        let starts: Vec<Label> = arms.iter().map(|_| self.code.label()).collect();
        for (arm, &start) in arms.iter().zip(&starts) {
            for label in &arm.labels {
                self.mark(label.first.span);
                label.ends().for_each(|end| self.value(end));
                self.code.branch(if label.last.is_some() { op::CASE_RANGE } else { op::CASE_VALUE }, start);
            }
        }
        self.enclosing.push(Enclosing::Case);
        other.inspect(|body| self.body(body));
        self.code.emit(&[op::CASE_DONE]);
        for (arm, start) in arms.iter().zip(starts) {
            self.code.bind(start);
            self.body(&arm.body);
            self.code.emit(&[op::CASE_DONE]);
        }
        self.enclosing.pop();
        self.code.bind(end);
    }

    fn repeat(&mut self, control: &Loop<Resolved>, body: &Body<Resolved>, span: Span) {
        let (after_body, end) = (self.code.label(), self.code.label());
        match control {
            Loop::Count(count) => {
                self.value(count);
                self.code.branch(op::LOOP_START, end);
            }
            Loop::Range(range) => {
                self.value(&range.from);
                self.access(&range.variable, Access::Write);
            }
            Loop::Forever | Loop::TestFirst(_) | Loop::TestLast(_) => {}
        }
        let top = self.code.here();
        if let Loop::TestFirst(condition) = control {
            self.branch_when(false, condition, end);
        }
        let next = if matches!(control, Loop::Forever | Loop::TestFirst(_)) { top } else { after_body };
        self.enclosing.push(Enclosing::Loop { next, end, is_counted: matches!(control, Loop::Count(_)) });
        self.body(body);
        self.enclosing.pop();
        self.code.bind(after_body);
        self.mark(span);
        match control {
            Loop::Forever | Loop::TestFirst(_) => self.code.branch(op::JUMP, top),
            Loop::Count(_) => self.code.branch(op::LOOP_AGAIN, top),
            Loop::TestLast(condition) => self.branch_when(true, condition, top),
            Loop::Range(range) => {
                range.step.iter().chain([&range.from, &range.to]).for_each(|operand| self.value(operand));
                self.access(&range.variable, Access::Modify);
                self.code.branch(if range.step.is_some() { modify::LOOP_BY_STEP } else { modify::LOOP }, top);
            }
        }
        self.code.bind(end);
    }

    /// NEXT or QUIT.
    fn leave(&mut self, quits: bool) {
        let cases = self.enclosing.iter().rev().take_while(|it| matches!(it, Enclosing::Case)).count();
        let Some(&Enclosing::Loop { next, end, is_counted }) = self.enclosing.iter().rev().nth(cases) else { return };
        if cases > 0 {
            self.code.constant(cases as i32 * CASE_STACK_BYTES);
            self.code.emit(&[op::DROP]);
        }
        match (quits, is_counted) {
            // The count is never zero here, so this always branches, and drops it.
            (true, true) => self.code.branch(op::JUMP_UNLESS_ZERO, end),
            (true, false) => self.code.branch(op::JUMP, end),
            (false, _) => self.code.branch(op::JUMP, next),
        }
    }
}
