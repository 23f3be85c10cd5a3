//! Statements.

use std::collections::BTreeSet;

use propfan_frontend::{Diagnostic, Reported, Span};

use super::call::count_of;
use super::{Resolver, loose};
use crate::operators::Modifier;
use crate::statement::{Arm, Body, Condition, Item, Loop, Range, Statement, StatementKind};
use crate::syntax::{self, Syntax};
use crate::tree::{Expr, ExprKind, Place, Resolved};

impl Resolver<'_> {
    pub(super) fn body(&mut self, body: &Body<Syntax>) -> Body<Resolved> {
        let resolve = |&Statement { ref kind, span }| Some(Statement { kind: self.statement(kind, span).ok()?, span });
        body.iter().filter_map(resolve).collect()
    }

    fn statement(&mut self, kind: &StatementKind<Syntax>, span: Span) -> Result<StatementKind<Resolved>, Reported> {
        Ok(match kind {
            StatementKind::Expr(expr) => match self.structure_statement(expr)? {
                Some(statement) => statement,
                None => self.expression_statement(expr)?,
            },
            StatementKind::AssignSeveral { targets, values } => {
                self.assign_several(targets.iter().map(Option::as_ref), values, span)?
            }
            StatementKind::If { branches, otherwise } => {
                let branches = self.each(branches, |resolver, (condition, body)| {
                    let (condition, body) = (resolver.condition(condition), resolver.body(body));
                    Ok((condition?, body))
                });
                let otherwise = otherwise.as_ref().map(|body| self.body(body));
                StatementKind::If { branches: branches?, otherwise }
            }
            StatementKind::Case { selector, arms, other, fast } => {
                let (selector, arms) =
                    (self.value(selector), self.each(arms, |resolver, arm| resolver.arm(arm, *fast)));
                let other = other.as_ref().map(|body| self.body(body));
                let arms = arms?;
                if *fast && self.scope.dialect.rules().strict_case_fast {
                    self.check_table(&arms)?;
                }
                StatementKind::Case { selector: selector?, arms, other, fast: *fast }
            }
            StatementKind::Repeat { control, body } => {
                let control = self.control(control);
                self.loop_depth += 1;
                let body = self.body(body);
                self.loop_depth -= 1;
                StatementKind::Repeat { control: control?, body }
            }
            StatementKind::Next | StatementKind::Quit if self.loop_depth == 0 => {
                let word = &self.unit.source.text[span.range()];
                return self.error(span, format!("`{word}` is only allowed inside a `repeat`"));
            }
            StatementKind::Next => StatementKind::Next,
            StatementKind::Quit => StatementKind::Quit,
            StatementKind::Outer { levels, quits } => {
                let count = self.evaluate(|evaluator| evaluator.count(levels, 1..=15, "the number of levels"))?;
                if count as usize >= self.loop_depth {
                    return self.error(span, format!("this is not inside {} `repeat` loops", count + 1));
                }
                StatementKind::Outer { levels: Expr::new(ExprKind::Constant(count as i32), levels.span), quits: *quits }
            }
            StatementKind::Return(values) => {
                let mut values = self.values(values)?;
                if !values.is_empty() {
                    if self.host.conventions().loose_results {
                        values = loose::fitted(values, self.result_count, span);
                    }
                    self.expect_values(&values, self.result_count, "this method returns", span)?;
                }
                StatementKind::Return(values)
            }
            StatementKind::Abort(value) => StatementKind::Abort(self.optional(value.as_ref())?),
            StatementKind::Assembly(source) => StatementKind::Assembly(self.inline_assembly(source, span)?),
        })
    }

    pub(super) fn assign_several<'e>(
        &mut self,
        targets: impl IntoIterator<Item = Option<&'e syntax::Expr>>,
        values: &[syntax::Expr],
        span: Span,
    ) -> Result<StatementKind<Resolved>, Reported> {
        let (targets, values) = (self.each(targets, Self::target), self.values(values));
        let (targets, values): (Vec<_>, _) = (targets?.into_iter().flatten().collect(), values?);
        let longs = targets.iter().map(|target| target.as_ref().map_or(1, Place::longs)).sum();
        self.expect_values(&values, longs, "this assignment needs", span)?;
        Ok(StatementKind::AssignSeveral { targets, values })
    }

    /// The official compiler makes one table of all the values.
    fn check_table(&mut self, arms: &[Arm<Resolved>]) -> Result<(), Reported> {
        let mut seen = BTreeSet::new();
        for label in arms.iter().flat_map(|arm| &arm.labels) {
            let ends = || label.ends().filter_map(|end| end.constant);
            for value in ends().min().unwrap_or(0)..=ends().max().unwrap_or(0) {
                if !seen.insert(value) {
                    return self.error(label.first.span, format!("this `case_fast` already matches {value}"));
                }
                if seen.first().zip(seen.last()).is_some_and(|(low, &high)| low.abs_diff(high) > 255) {
                    return self
                        .error(label.first.span, "the values of a `case_fast` must be within 255 of each other");
                }
            }
        }
        Ok(())
    }

    fn expect_values(&mut self, values: &[Expr], wanted: usize, who: &str, span: Span) -> Result<(), Reported> {
        match values.iter().map(Expr::results).sum::<usize>() {
            given if given == wanted => Ok(()),
            given => self.error(span, format!("{who} {}, not {given}", count_of(wanted, "value"))),
        }
    }

    /// In flexspin, `test ? one : other` may choose between statements.
    fn expression_statement(&mut self, expr: &syntax::Expr) -> Result<StatementKind<Resolved>, Reported> {
        match &expr.kind {
            _ if !self.host.conventions().any_expression_is_a_statement => self.effect(expr).map(StatementKind::Expr),
            syntax::ExprKind::Group(inner) => self.expression_statement(inner),
            syntax::ExprKind::Conditional { test, then, otherwise } => {
                let test = self.value(test);
                let [then, otherwise] = [then, otherwise].map(|side| {
                    let kind = self.expression_statement(side)?;
                    Ok(vec![Statement { kind, span: side.span }])
                });
                let branches = vec![(Condition { test: test?, negated: false }, then?)];
                Ok(StatementKind::If { branches, otherwise: Some(otherwise?) })
            }
            _ => self.effect(expr).map(StatementKind::Expr),
        }
    }

    /// An expression that stands as a statement.
    fn effect(&mut self, expr: &syntax::Expr) -> Result<Expr, Reported> {
        if let syntax::ExprKind::Unary(operator, target) = &expr.kind {
            let kind = ExprKind::Modify { target: self.place(target)?, modifier: Modifier::Apply(*operator) };
            return Ok(Expr::new(kind, expr.span));
        }
        let resolved = self.expr(expr)?;
        match &resolved.kind {
            ExprKind::Call(_) | ExprKind::Trap(_) | ExprKind::StartCog { .. } | ExprKind::Intrinsic { .. } => {}
            ExprKind::Each(_) | ExprKind::Script { .. } => {}
            ExprKind::Builtin { builtin, .. } if builtin.is_statement => {}
            kind if kind.target().is_none() && self.host.conventions().any_expression_is_a_statement => {
                if !resolved.has_effects && resolved.constant.is_none() {
                    self.host.report(Diagnostic::warning(expr.span, "this value is not used, so this does nothing"));
                }
                return Ok(loose::without_value(resolved));
            }
            ExprKind::Builtin { builtin, .. } => {
                return self.error(expr.span, format!("the result of `{}` must be used", builtin.name));
            }
            kind if kind.target().is_some() => {}
            _ => {
                let error = Diagnostic::error(expr.span, "this value is not used, so the line is not a statement");
                return self.fail(error.with_hint("a statement is a call, or an assignment with `:=`"));
            }
        }
        Ok(resolved)
    }

    /// `_` drops one value, and `_[n]` or `_(n)` several.
    fn target(&mut self, target: Option<&syntax::Expr>) -> Result<Vec<Option<Place>>, Reported> {
        let Some(target) = target.filter(|target| !self.is_blank(target)) else { return Ok(vec![None]) };
        let count = match &target.kind {
            syntax::ExprKind::Index { base, index } if self.is_blank(base) => &index.first,
            syntax::ExprKind::Call { callee, arguments, .. } if self.is_blank(callee) && arguments.len() == 1 => {
                &arguments[0]
            }
            _ => return Ok(vec![Some(self.place_or_structure(target)?)]),
        };
        Ok((0..self.longs_in(count)?).map(|_| None).collect())
    }

    pub(super) fn is_blank(&self, target: &syntax::Expr) -> bool {
        matches!(&target.kind, syntax::ExprKind::Name(name) if name == "_" && self.scope.declared(name).is_none())
    }

    fn condition(&mut self, condition: &Condition<syntax::Expr>) -> Result<Condition<Expr>, Reported> {
        Ok(Condition { test: self.value(&condition.test)?, negated: condition.negated })
    }

    fn arm(&mut self, arm: &Arm<Syntax>, fast: bool) -> Result<Arm<Resolved>, Reported> {
        let (labels, body) = (self.each(&arm.labels, Self::item), self.body(&arm.body));
        let labels = labels?;
        let variable =
            labels.iter().flat_map(Item::ends).find(|end| fast && end.constant.is_none()).map(|end| end.span);
        match variable {
            Some(span) => self.error(span, "`case_fast` can only match constants"),
            None => Ok(Arm { labels, body }),
        }
    }

    fn control(&mut self, control: &Loop<Syntax>) -> Result<Loop<Resolved>, Reported> {
        Ok(match control {
            Loop::Forever => Loop::Forever,
            Loop::Count(count) => Loop::Count(self.value(count)?),
            Loop::TestFirst(condition) => Loop::TestFirst(self.condition(condition)?),
            Loop::TestLast(condition) => Loop::TestLast(self.condition(condition)?),
            Loop::Range(range) => {
                let (variable, from, to) =
                    (self.place(&range.variable), self.value(&range.from), self.value(&range.to));
                let step = self.optional(range.step.as_ref())?;
                Loop::Range(Box::new(Range { variable: variable?, from: from?, to: to?, step }))
            }
        })
    }
}
