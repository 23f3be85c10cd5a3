//! Branches, loops other than `for`, labels, `gosub` and `try`.

use propfan_frontend::Diagnostic;
use propfan_ir::{BinaryOp, Hardware};

use super::declarations::declared_twice;
use super::{Checked, Checker, fail};
use crate::code::{Code, Handler, Label, LocalId, OUT_OF_MEMORY, Scalar, Shape, Step};
use crate::symbols::Value;
use crate::syntax::ast::{self, Block, Bounds, Case, Comparison, Expr, LoopKind, Name, Statement, StatementKind, Test};
use crate::types::Type;

/// How deep `gosub` can nest.
const GOSUB_DEPTH: i32 = 128;
const RETURN_POINT: Scalar = Scalar { bytes: 2, signed: false };

pub struct Loop {
    pub kind: LoopKind,
    pub next: Label,
    pub exit: Label,
}

pub struct LabelUse {
    label: Label,
    /// Its definition, or else its first use.
    name: Name,
    is_defined: bool,
}

/// A stack of numbers, each of which stands for the place after a `gosub`.
pub struct Gosubs {
    stack: LocalId,
    depth: LocalId,
    return_points: Vec<Label>,
    /// Where `return` goes.
    dispatch: Label,
}

impl Checker<'_> {
    /// Goes on if the condition holds, and to `otherwise` if not.
    pub(super) fn require(&mut self, condition: Code, otherwise: Label) {
        let then = self.new_label();
        self.emit(Step::Branch { condition, then, otherwise });
        self.emit(Step::Label(then));
    }

    /// After an error in a condition, the statements under it are still checked.
    fn recovered_condition(&mut self, condition: &Expr) -> Option<Code> {
        let condition = self.condition(condition);
        self.forget_lowest();
        self.attempt(condition)
    }

    pub(super) fn conditional(&mut self, arms: &[(Expr, Block)], otherwise: &Block) {
        let done = self.new_label();
        // In a template, an arm that the types rule out need not make sense for them.
        let prunes = !self.scope.bindings.is_empty();
        for (condition, body) in arms {
            self.frame().span = condition.span;
            let condition = self.recovered_condition(condition).unwrap_or(Code::Int(0));
            let known = condition.as_int().filter(|_| prunes);
            if known == Some(0) {
                continue;
            }
            let next = self.new_label();
            self.require(condition, next);
            self.block(body);
            self.emit(Step::Jump(done));
            self.emit(Step::Label(next));
            if known.is_some() {
                return self.emit(Step::Label(done));
            }
        }
        self.block(otherwise);
        self.emit(Step::Label(done));
    }

    pub(super) fn select(&mut self, value: &Expr, cases: &[Case]) -> Checked<()> {
        let mut value = self.value(value)?;
        value.ty = value.ty.decayed();
        let value = self.keep(value);
        self.forget_lowest();
        let (done, labels) = (self.new_label(), cases.iter().map(|_| self.new_label()).collect::<Vec<_>>());
        // Each run of constant cases is one switch.
        let (mut constants, mut default) = (Vec::new(), None);
        for (case, &then) in cases.iter().zip(&labels) {
            if default.is_some() {
                let span = case.tests.first().map_or(self.frame().span, |test| test.last.span);
                self.warn(span, "this `case` follows `case else`, so it never matches");
                break;
            }
            default = case.tests.is_empty().then_some(then);
            for test in &case.tests {
                let outcome = self.case_test(&value, test, then, &mut constants);
                self.attempt(outcome);
            }
        }
        self.switch(&value, &mut constants, default.unwrap_or(done));
        for (case, label) in cases.iter().zip(labels) {
            self.emit(Step::Label(label));
            self.block(&case.body);
            self.emit(Step::Jump(done));
        }
        self.emit(Step::Label(done));
        Ok(())
    }

    fn case_test(
        &mut self,
        value: &Value,
        test: &Bounds,
        then: Label,
        constants: &mut Vec<(i32, i32, Label)>,
    ) -> Checked<()> {
        let first = test.first.as_ref().map(|first| self.value(first)).transpose()?;
        let (last, span) = (self.value(&test.last)?, test.last.span);
        let allowed = if value.is_unsigned() { 0 } else { i32::MIN }..=i32::MAX;
        let small = |bound: &Value| i32::try_from(bound.whole_number()?).ok().filter(|bound| allowed.contains(bound));
        let is_long = matches!(value.ty, Type::Integer { bytes: ..=4, .. } | Type::Boolean | Type::Any);
        if let (true, Some(low), Some(high)) = (is_long, small(first.as_ref().unwrap_or(&last)), small(&last)) {
            constants.push((low, high, then));
            return Ok(());
        }
        let condition = match first {
            None => self.compare(Comparison::Equal, value.clone(), last, span)?,
            Some(first) => {
                let is_above = self.compare(Comparison::GreaterEqual, value.clone(), first, span)?;
                is_above.choose(self.compare(Comparison::LessEqual, value.clone(), last, span)?, Code::Int(0))
            }
        };
        let (unmatched, otherwise) = (self.new_label(), self.new_label());
        self.switch(value, constants, unmatched);
        self.emit(Step::Label(unmatched));
        self.emit(Step::Branch { condition, then, otherwise });
        self.emit(Step::Label(otherwise));
        Ok(())
    }

    fn switch(&mut self, value: &Value, cases: &mut Vec<(i32, i32, Label)>, default: Label) {
        let cases = std::mem::take(cases);
        self.emit(if cases.is_empty() {
            Step::Jump(default)
        } else {
            Step::Switch { value: value.code.clone(), cases, default }
        });
    }

    pub(super) fn conditional_loop(
        &mut self,
        kind: LoopKind,
        before: Option<&Test>,
        body: &Block,
        after: Option<&Test>,
    ) {
        let [top, next, exit] = [(); 3].map(|()| self.new_label());
        self.forget_lowest();
        self.emit(Step::Label(top));
        self.test(before, exit);
        self.loop_body(Loop { kind, next, exit }, body);
        self.test(after, exit);
        self.emit(Step::Jump(top));
        self.emit(Step::Label(exit));
    }

    /// Ends at the label to which `continue` goes.
    pub(super) fn loop_body(&mut self, known: Loop, body: &Block) {
        let next = known.next;
        self.frame().loops.push(known);
        self.block(body);
        self.frame().loops.pop();
        self.emit(Step::Label(next));
    }

    fn test(&mut self, test: Option<&Test>, exit: Label) {
        let Some(Test { condition, is_until }) = test else { return };
        self.frame().span = condition.span;
        let (condition, stay) = (self.recovered_condition(condition).unwrap_or(Code::Int(0)), self.new_label());
        let (then, otherwise) = if *is_until { (exit, stay) } else { (stay, exit) };
        self.emit(Step::Branch { condition, then, otherwise });
        self.emit(Step::Label(stay));
    }

    /// With a kind, the nearest loop of that kind.
    pub(super) fn leave_loop(&mut self, word: &str, kind: Option<LoopKind>, label: fn(&Loop) -> Label) -> Checked<()> {
        let frame = self.frame();
        let Some(label) = frame.loops.iter().rfind(|known| kind.is_none_or(|kind| kind == known.kind)).map(label)
        else {
            let wanted = kind.map_or(String::new(), |kind| format!("`{}` ", kind.keyword()));
            return fail(frame.span, format!("this `{word}` is not inside a {wanted}loop"));
        };
        self.emit(Step::Jump(label));
        Ok(())
    }

    pub(super) fn plain_return(&mut self, statement: &StatementKind) {
        let is_main = self.frame().is_main();
        match (statement, &self.frame().gosubs) {
            (StatementKind::Stop, _) if !is_main => {
                self.emit(Step::Do(Code::hardware(Hardware::CogStop, [Code::hardware(Hardware::CogId, [])])));
            }
            (StatementKind::Return(_), &Some(Gosubs { dispatch, .. })) => self.emit(Step::Jump(dispatch)),
            _ => self.leave(),
        }
    }

    fn named_label(&mut self, name: &Name) -> &mut LabelUse {
        let label = self.new_label();
        self.frame().labels.entry(name.key.clone()).or_insert_with(|| LabelUse {
            label,
            name: name.clone(),
            is_defined: false,
        })
    }

    pub(super) fn define_label(&mut self, name: &Name) -> Checked<()> {
        self.forget_lowest();
        let known = self.named_label(name);
        if std::mem::replace(&mut known.is_defined, true) {
            return Err(declared_twice(name, known.name.span).into());
        }
        known.name = name.clone();
        let label = known.label;
        self.emit(Step::Label(label));
        Ok(())
    }

    pub(super) fn jump(&mut self, selector: Option<&Expr>, names: &[Name], returns: bool) -> Checked<()> {
        let labels: Vec<Label> = names.iter().map(|name| self.named_label(name).label).collect();
        let selector = selector.map_or(Ok(Code::Int(1)), |selector| self.integer(selector))?;
        let (value, after) = (self.keep(Value::integer(selector)).code, self.new_label());
        self.forget_lowest();
        if returns {
            self.require(value.clone().plus(-1).binary(BinaryOp::LtUnsigned, labels.len() as i32), after);
            self.push_return_point(after);
        }
        self.emit(match value {
            Code::Int(1) => Step::Jump(labels[0]),
            _ => Step::Switch {
                value,
                cases: (1..).zip(labels).map(|(number, label)| (number, number, label)).collect(),
                default: after,
            },
        });
        self.emit(Step::Label(after));
        Ok(())
    }

    pub(super) fn prepare_jumps(&mut self, statements: &[Statement]) {
        let mut has_gosub = false;
        ast::visit(statements, &mut |statement| {
            if let StatementKind::Jump { labels, returns, .. } = &statement.kind {
                has_gosub |= returns;
                self.frame().jump_targets.extend(labels.iter().map(|label| label.key.clone()));
            }
        });
        if has_gosub {
            let stack = self.local(Shape::Block { size: 2 * GOSUB_DEPTH as u32, zeroed: false });
            let (depth, dispatch) = (self.temporary(), self.new_label());
            self.frame().gosubs = Some(Gosubs { stack, depth, return_points: Vec::new(), dispatch });
        }
    }

    fn push_return_point(&mut self, point: Label) {
        let Some(gosubs) = &mut self.frame().gosubs else { return };
        let (entry, depth, number) = (gosubs.top(), gosubs.depth, gosubs.return_points.len() as i32);
        gosubs.return_points.push(point);
        let has_room = self.new_label();
        self.require(Code::Get(depth).binary(BinaryOp::Eq, GOSUB_DEPTH), has_room);
        self.emit(Step::Throw { value: Code::Int(OUT_OF_MEMORY), only_if_caught: false });
        self.emit(Step::Label(has_room));
        self.emit(Step::Do(entry.store(RETURN_POINT, Code::Int(number))));
        self.emit(Step::Do(Code::set(depth, Code::Get(depth).plus(1))));
    }

    /// After the last statement of a routine.
    pub(super) fn finish_jumps(&mut self) {
        if let Some(gosubs) = self.frame().gosubs.take() {
            let default = self.new_label();
            self.emit(Step::Label(gosubs.dispatch));
            self.require(Code::Get(gosubs.depth), default);
            self.emit(Step::Do(Code::set(gosubs.depth, Code::Get(gosubs.depth).plus(-1))));
            let cases = (0..).zip(&gosubs.return_points).map(|(number, &point)| (number, number, point)).collect();
            self.emit(Step::Switch { value: gosubs.top().load(RETURN_POINT), cases, default });
            self.emit(Step::Label(default));
            self.leave();
        }
        let (defined, mut missing): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.frame().labels).into_values().partition(|known| known.is_defined);
        missing.sort_by_key(|known| known.name.span);
        for LabelUse { name, .. } in missing {
            let place =
                if self.frame().is_main() { "the main program".into() } else { format!("`{}`", self.frame().name) };
            let error = Diagnostic::error(name.span, format!("there is no label `{name}` in {place}"));
            self.report(self.suggesting(error, &name, defined.iter().map(|known| known.name.text.clone())));
        }
    }

    pub(super) fn try_catch(&mut self, body: &Block, variable: Option<&Expr>, handler: &Block) -> Checked<()> {
        let (own, done) = (Handler { label: self.new_label(), thrown: self.temporary() }, self.new_label());
        let outer = self.frame().handler.replace(own);
        self.emit(Step::Guard(Some(own)));
        self.block(body);
        self.frame().handler = outer;
        self.emit(Step::Guard(outer));
        self.emit(Step::Jump(done));
        self.emit(Step::Label(own.label));
        self.forget_lowest();
        let caught = variable.map_or(Ok(()), |variable| {
            let place = self.assignable(variable, true)?;
            self.assign(place, Value::new(Code::Get(own.thrown), Type::Any), variable.span)
        });
        self.block(handler);
        self.emit(Step::Label(done));
        caught
    }
}

impl Gosubs {
    /// The address of the first free entry.
    fn top(&self) -> Code {
        Code::AddressOf(self.stack).plus(Code::Get(self.depth).binary(BinaryOp::Mul, 2))
    }
}
