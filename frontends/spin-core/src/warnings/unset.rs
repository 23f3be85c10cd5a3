//! Finds locals that are read when nothing can have set them.
//!
//! The walk follows the order of the source. In a loop, a later assignment excuses a read that the first pass might
//! skip. Where locals start at zero, only one that nothing ever changes is suspect.

use propfan_frontend::{Diagnostic, Span};
use propfan_ir::BinaryOp;

use crate::Rules;
use crate::operators::{Binary, Modifier};
use crate::statement::{Body, Loop, StatementKind};
use crate::tree::{Expr, ExprKind, Frame, Method, Place, Resolved, Variable};

pub fn unset_locals(method: &Method, rules: &Rules) -> Vec<Diagnostic> {
    let frame = &method.frame;
    // Any store through a pointer might set any of them.
    if frame.in_memory {
        return Vec::new();
    }
    let locals = vec![Local::Untouched; frame.locals().len()];
    let start_at_zero = rules.locals_start_at_zero;
    let mut walk = Walk { frame, locals, start_at_zero, loops: 0, outer_loops: 0, may_be_skipped: false };
    walk.body(&method.body);
    let warning = |(local, variable): (&Local, &Variable)| {
        let Local::ReadFirst { span, .. } = *local else { return None };
        let name = &variable.name;
        Some(if start_at_zero {
            Diagnostic::warning(span, format!("`{name}` is never set, so it is always 0"))
        } else {
            Diagnostic::warning(span, format!("`{name}` is read before it is set"))
                .with_hint("only the result starts at 0")
        })
    };
    walk.locals.iter().zip(frame.locals()).filter_map(warning).collect()
}

#[derive(Clone, Copy)]
enum Local {
    Untouched,
    Set,
    /// `excusable_in` is the outermost loop in which an assignment would still excuse it.
    ReadFirst {
        span: Span,
        excusable_in: Option<usize>,
    },
}

struct Walk<'a> {
    frame: &'a Frame,
    locals: Vec<Local>,
    start_at_zero: bool,
    /// How deep in loops the walk is.
    loops: usize,
    /// How many outermost loops it has entered, which numbers them.
    outer_loops: usize,
    /// Whether the first pass of the outermost loop might not get here.
    may_be_skipped: bool,
}

impl Walk<'_> {
    fn body(&mut self, body: &Body<Resolved>) {
        body.iter().for_each(|statement| self.statement(&statement.kind));
    }

    fn statement(&mut self, kind: &StatementKind<Resolved>) {
        match kind {
            StatementKind::Repeat { control, body } => {
                if self.loops == 0 {
                    (self.outer_loops, self.may_be_skipped) = (self.outer_loops + 1, false);
                }
                self.loops += 1;
                match control {
                    Loop::TestLast(condition) => {
                        self.body(body);
                        self.expr(&condition.test);
                    }
                    _ => {
                        self.head(kind);
                        self.may_be_skipped |= self.loops > 1;
                        self.body(body);
                    }
                }
                self.loops -= 1;
            }
            // Only the first condition is sure to be evaluated.
            StatementKind::If { branches, otherwise } => {
                for (condition, body) in branches {
                    self.expr(&condition.test);
                    self.may_be_skipped = true;
                    self.body(body);
                }
                otherwise.iter().for_each(|body| self.body(body));
            }
            _ => {
                self.head(kind);
                for body in kind.bodies() {
                    self.may_be_skipped = true;
                    self.body(body);
                }
            }
        }
    }

    fn head(&mut self, kind: &StatementKind<Resolved>) {
        match kind {
            StatementKind::Expr(Expr {
                kind: ExprKind::Modify { target, modifier: Modifier::SetAfter(_) }, ..
            }) => {
                self.set(target);
            }
            // Its ends may mention the variable, as they are evaluated again.
            StatementKind::Repeat { control: Loop::Range(range), .. } => {
                self.expr(&range.from);
                self.set(&range.variable);
                self.expr(&range.to);
            }
            _ => {
                kind.operands().into_iter().for_each(|operand| self.expr(operand));
                kind.targets().into_iter().for_each(|target| self.set(target));
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        if let ExprKind::Assign { target, operator, value } = &expr.kind
            && (operator.is_some_and(is_shift) || self.shifts(value, target))
        {
            self.set(target);
        }
        expr.kind.for_each_operand(&mut |operand| self.expr(operand));
        match &expr.kind {
            ExprKind::Read(place) => self.read(place),
            ExprKind::Assign { target, operator: None, .. } => self.set(target),
            ExprKind::Modify { target, modifier: Modifier::SetAfter(_) } => self.set(target),
            // Any seed will do.
            ExprKind::Modify { target, modifier: Modifier::RandomForward | Modifier::RandomReverse } => {
                self.set(target)
            }
            other => match other.target() {
                Some(target) if self.start_at_zero => self.set(target),
                Some(target) => self.read(target),
                None => {}
            },
        }
    }

    /// Whether `value` is like `target << 1 | bit`: to shift bits in is a way to set a variable.
    fn shifts(&self, value: &Expr, target: &Place) -> bool {
        let ExprKind::Binary(operator, x, y) = &value.kind else { return false };
        match &x.kind {
            ExprKind::Read(place) if is_shift(*operator) => place.cell(self.frame) == target.cell(self.frame),
            _ => self.shifts(x, target) || self.shifts(y, target),
        }
    }

    fn local(&mut self, place: &Place) -> Option<&mut Local> {
        let (cell, _) = place.cell(self.frame)?;
        let index = self.frame.locals().partition_point(|local| local.offset <= cell.offset).checked_sub(1)?;
        self.locals.get_mut(index)
    }

    fn current_loop(&self) -> Option<usize> {
        (self.loops > 0).then_some(self.outer_loops)
    }

    fn read(&mut self, place: &Place) {
        let excusable_in = self.current_loop().filter(|_| self.may_be_skipped);
        if let Some(local @ Local::Untouched) = self.local(place) {
            *local = Local::ReadFirst { span: place.span, excusable_in };
        }
    }

    fn set(&mut self, place: &Place) {
        let (current, start_at_zero) = (self.current_loop(), self.start_at_zero);
        match self.local(place) {
            Some(Local::ReadFirst { excusable_in, .. })
                if !start_at_zero && (current.is_none() || *excusable_in != current) => {}
            Some(local) => *local = Local::Set,
            None => {}
        }
    }
}

fn is_shift(operator: Binary) -> bool {
    matches!(operator, Binary::Direct(BinaryOp::Shl | BinaryOp::Shr))
}
