//! Statements and loops.

use propfan_ir::{BinaryOp, Block, Terminator, Value, ValueList};

use super::{Exits, Lowering};
use crate::statement::{Body, Condition, Loop, Statement, StatementKind};
use crate::timing::Step;
use crate::tree::{Assembly, Expr, Place, Resolved};

impl Lowering<'_> {
    pub(super) fn body(&mut self, body: &Body<Resolved>) {
        body.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement<Resolved>) {
        self.builder.at(statement.span.into());
        match &statement.kind {
            StatementKind::Expr(expr) => self.effect(expr),
            StatementKind::AssignSeveral { targets, values } => {
                let mut values = self.values(values);
                let mut stores = Vec::new();
                for target in targets.iter().rev() {
                    let last: ValueList =
                        values.drain(values.len() - target.as_ref().map_or(1, Place::longs)..).collect();
                    stores.extend(target.as_ref().map(|target| (target, last)));
                }
                if self.host.conventions().targets_fill_forwards {
                    stores.reverse();
                }
                for (target, longs) in stores {
                    self.write_longs(target, &longs);
                    self.spend_on_write(target);
                }
            }
            StatementKind::If { branches, otherwise } => self.choice(branches, otherwise.as_ref()),
            StatementKind::Case { selector, arms, other, fast } => self.case(selector, arms, other.as_ref(), *fast),
            StatementKind::Repeat { control, body } => self.repeat(control, body),
            StatementKind::Next => self.jump(self.innermost_loop().next),
            StatementKind::Quit => self.jump(self.innermost_loop().quit),
            StatementKind::Outer { levels, quits } => {
                let exits = self.loops[self.loops.len() - 1 - levels.constant.unwrap_or(0) as usize];
                self.jump(if *quits { exits.quit } else { exits.next });
            }
            StatementKind::Return(values) if values.is_empty() => self.leave(),
            StatementKind::Return(values) => {
                let values = self.values(values);
                self.spend(Step::Return { has_value: true });
                self.builder.ret(&values);
            }
            StatementKind::Abort(value) => {
                let value = match value {
                    Some(value) => self.value(value),
                    None if self.dialect.rules().implicit_result => self.results()[0],
                    None => self.builder.int(0),
                };
                self.spend(Step::Return { has_value: true });
                self.builder.terminate(Terminator::Abort(value));
            }
            StatementKind::Assembly(assembly) => self.assembly(assembly),
        }
    }

    fn jump(&mut self, to: Block) {
        self.spend(Step::Jump);
        self.builder.jump(to);
    }

    fn innermost_loop(&self) -> Exits {
        *self.loops.last().expect("resolution refuses NEXT and QUIT outside a loop")
    }

    fn choice(&mut self, branches: &[(Condition<Expr>, Body<Resolved>)], otherwise: Option<&Body<Resolved>>) {
        let done = self.builder.new_block();
        for (index, (condition, body)) in branches.iter().enumerate() {
            let [then, rest] = self.new_blocks();
            self.branch_on(condition, then, rest);
            self.builder.switch_to(then);
            self.body(body);
            if index + 1 < branches.len() || otherwise.is_some() {
                self.spend(Step::Jump);
            }
            self.builder.jump(done);
            self.builder.switch_to(rest);
            self.spend(Step::Skip);
        }
        otherwise.into_iter().for_each(|body| self.body(body));
        self.builder.fall_into(done);
    }

    fn repeat(&mut self, control: &Loop<Resolved>, body: &Body<Resolved>) {
        if body.is_empty() && self.empty_loop(control) {
            return;
        }
        let [top, next, quit] = self.new_blocks();
        let exits = Exits { next, quit };
        match control {
            Loop::Forever => {
                self.start_loop(control, body);
                self.builder.jump(top);
                self.loop_body(top, body, exits);
                self.builder.jump(top);
            }
            Loop::TestFirst(condition) | Loop::TestLast(condition) => {
                self.start_loop(control, body);
                self.builder.jump(if matches!(control, Loop::TestFirst(_)) { next } else { top });
                self.loop_body(top, body, exits);
                self.branch_on(condition, top, quit);
            }
            Loop::Count(count) => {
                let (span, count, left) = (count.span, self.value(count), self.builder.new_variable());
                self.start_loop(control, body);
                self.builder.write(left, count);
                self.builder.branch(count, top, quit);
                self.loop_body(top, body, exits);
                self.builder.at(span.into());
                let count = self.count_down(left);
                self.builder.branch(count, top, quit);
            }
            Loop::Range(range) => {
                self.start_loop(control, body);
                return self.muted(|this| this.dialect.lower_range_loop(this, range, body));
            }
        }
        self.builder.switch_to(quit);
        if matches!(control, Loop::TestFirst(_)) {
            self.spend(Step::Skip);
        }
    }

    /// Lowers a loop's body into `top`, and goes on in `exits.next`.
    pub fn loop_body(&mut self, top: Block, body: &Body<Resolved>, exits: Exits) {
        self.builder.switch_to(top);
        self.loops.push(exits);
        self.timed_body(body, exits);
        self.loops.pop();
    }

    /// Takes one from a count of passes, and gives what is left.
    pub fn count_down(&mut self, count: propfan_ir::Variable) -> Value {
        let old = self.builder.read(count);
        let new = self.builder.binary_int(BinaryOp::Sub, old, 1);
        self.builder.write(count, new);
        new
    }

    fn assembly(&mut self, assembly: &Assembly) {
        let locations: Vec<_> = assembly.variables.iter().map(|place| self.locate(place)).collect();
        let before: ValueList = locations.iter().map(|location| self.read(location)).collect();
        let after = self.timed_assembly(assembly.code, &before);
        locations.iter().zip(after).for_each(|(location, value)| self.write(location, value));
    }
}
