//! Calls of methods, builtins and method pointers, and the objects that they name.

use std::rc::Rc;

use propfan_frontend::{Argument, Diagnostic, Method, Object, Parameter, Reported, Span, Type};
use propfan_ir::BinaryOp::{Add, Mul};
use propfan_ir::{Op, Width};

use super::scope::Symbol;
use super::{Resolver, loose};
use crate::limits::RESULTS;
use crate::syntax::{self, ExprKind as Syntax};
use crate::tree::{Call, Callee, Expr, ExprKind, Instance, ResolvedObject};
use crate::{Builtin, Predefined};

pub fn count_of(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `object` and any index of `object[index]`.
fn without_index(expr: &syntax::Expr) -> (&syntax::Expr, Option<&syntax::Expr>) {
    match &expr.kind {
        Syntax::Index { base, index } if index.last.is_none() => (base, Some(&index.first)),
        _ => (expr, None),
    }
}

impl Resolver<'_> {
    pub(super) fn call(
        &mut self,
        callee: &syntax::Expr,
        arguments: &[syntax::Expr],
        results: Option<usize>,
        span: Span,
    ) -> Result<ExprKind, Reported> {
        if let Some((op, (parameters, results))) = self.intrinsic(callee).and_then(|op| Some((op, op.arity()?))) {
            let arguments = self.fixed_arguments(callee, arguments, parameters)?;
            return Ok(ExprKind::Intrinsic { op, arguments, results });
        }
        if let Some(block) = self.alloca(callee, arguments)? {
            return Ok(block);
        }
        match self.symbol_of(callee)? {
            Some(Symbol::Predefined(Predefined::Stream(builtin))) if builtin.parameters > 0 => {
                return self.send(builtin, callee, arguments);
            }
            Some(Symbol::Predefined(Predefined::Builtin(builtin) | Predefined::Stream(builtin))) => {
                return self.builtin(builtin, callee, arguments);
            }
            _ => {}
        }
        if let Some(call) = self.interface_call(callee, arguments)? {
            return Ok(call);
        }
        if let Some((target, method)) = self.method(callee)? {
            let arguments = self.arguments(callee, &method.parameters, arguments)?;
            return Ok(ExprKind::Call(Call { callee: target, arguments, results: method.result_longs() }));
        }
        let (pointer, arguments) = (self.place(callee)?, self.values(arguments)?);
        let results = results.unwrap_or(usize::from(
            self.scope.dialect.rules().implicit_result || self.host.conventions().loose_results,
        ));
        if pointer.width != Width::Long {
            return self.error(callee.span, "only a method, or a long that points to one, can be called");
        }
        if results > RESULTS {
            return self.error(span, format!("a method may have at most {RESULTS} results"));
        }
        let callee = Callee::Pointer(Box::new(Expr::new(ExprKind::Read(pointer), callee.span)));
        Ok(ExprKind::Call(Call { callee, arguments, results }))
    }

    fn intrinsic(&self, callee: &syntax::Expr) -> Option<Op> {
        let Syntax::Name(name) = &callee.kind else { return None };
        Op::intrinsic(name.strip_prefix("__").filter(|_| self.unit.is_runtime)?)
    }

    fn builtin(
        &mut self,
        builtin: &'static Builtin,
        callee: &syntax::Expr,
        arguments: &[syntax::Expr],
    ) -> Result<ExprKind, Reported> {
        if builtin.only_on.is_some_and(|chip| chip != self.scope.chip) {
            return self.fail(self.scope.missing(builtin.name, callee.span));
        }
        if builtin.takes_call {
            return self.builtin_with_call(builtin, callee, arguments);
        }
        let mut resolved = self.fixed_arguments(callee, arguments, builtin.parameters)?;
        // As in the official compiler, a call in parentheses is an ordinary value.
        let at = arguments.len().wrapping_sub(2);
        let starts_method = builtin.starts_method
            && resolved.len() == builtin.parameters
            && !arguments.get(at).is_none_or(|call| matches!(call.kind, Syntax::Group(_)))
            && self.is_startable(loose::call_in(&resolved[builtin.parameters - 2]));
        if starts_method
            && let (Some(stack), Some(call)) = (resolved.pop(), resolved.pop())
            && let ExprKind::Call(Call { callee: Callee::Method { instance, function }, arguments, .. }) =
                loose::into_call(call).kind
        {
            let (cog, stack) = (resolved.pop().map(Box::new), Box::new(stack));
            return Ok(ExprKind::StartCog { cog, instance, function, arguments, stack });
        }
        Ok(ExprKind::Builtin { builtin, arguments: resolved })
    }

    fn builtin_with_call(
        &mut self,
        builtin: &'static Builtin,
        callee: &syntax::Expr,
        arguments: &[syntax::Expr],
    ) -> Result<ExprKind, Reported> {
        let [request, call, stack] = arguments else {
            return self.error(callee.span, format!("`{}` takes a number, a call and a stack", builtin.name));
        };
        let (request, resolved, stack) = (self.value(request), self.expr(call), self.value(stack));
        let resolved = resolved?;
        let ExprKind::Call(Call { callee, mut arguments, .. }) = resolved.kind else {
            // To flexspin, COGSPIN is another name for COGINIT.
            if builtin.name == "cogspin"
                && self.host.conventions().system_routines
                && let Some(Predefined::Builtin(builtin)) = self.scope.dialect.predefined("coginit", self.scope.chip)
            {
                return Ok(ExprKind::Builtin { builtin, arguments: vec![request?, self.single(resolved)?, stack?] });
            }
            return self.error(call.span, "expected a call of a method here");
        };
        let kinds = match callee {
            Callee::Method { instance, function } => {
                [ExprKind::InstanceAddress(instance), ExprKind::Function(function)]
            }
            Callee::Pointer(pointer) => [pointer.kind, ExprKind::Constant(0)],
        };
        arguments.insert(0, request?);
        arguments.extend(kinds.map(|kind| Expr::new(kind, call.span)).into_iter().chain([stack?]));
        Ok(ExprKind::Builtin { builtin, arguments })
    }

    /// A call that gives no result is only made; any other argument is sent.
    fn send(
        &mut self,
        builtin: &'static Builtin,
        callee: &syntax::Expr,
        arguments: &[syntax::Expr],
    ) -> Result<ExprKind, Reported> {
        if arguments.is_empty() {
            return self.error(callee.span, format!("`{}` needs at least one argument", builtin.name));
        }
        let each = self.each(arguments, |resolver, argument| match resolver.expr(argument)? {
            call if call.results() == 0 => Ok(call),
            value => {
                Ok(Expr::new(ExprKind::Builtin { builtin, arguments: vec![resolver.single(value)?] }, argument.span))
            }
        });
        each.map(ExprKind::Each)
    }

    /// The official compiler calls another object's method there and then, and takes its result for the address of
    /// assembly code; flexspin starts it. A method that only gives an address is meant the first way.
    fn is_startable(&self, call: &Expr) -> bool {
        let ExprKind::Call(Call { callee: Callee::Method { instance, function }, .. }) = &call.kind else {
            return false;
        };
        let Instance::Child { child, .. } = instance else { return true };
        let object = self.scope.children[*child].as_ref().and_then(|child| ResolvedObject::of(&child.object));
        let method = object.and_then(|object| object.methods.iter().find(|method| method.function == *function));
        !method.is_some_and(crate::tree::Method::gives_data_address)
    }

    /// `None` if `callee` does not name a method, and so may be a pointer to one.
    pub(super) fn method(&mut self, callee: &syntax::Expr) -> Result<Option<(Callee, Method)>, Reported> {
        let (instance, method) = match (&callee.kind, self.symbol_of(callee)?) {
            _ if self.is_typed(callee) => return Ok(None),
            (_, Some(Symbol::Method(index))) => (Instance::This, self.scope.methods[index].clone()),
            (Syntax::Member { base, name }, _) => {
                let (object, text) = (self.object_of(base)?, &name.text);
                match object.methods.get(text) {
                    Some(method) if method.is_public => (self.instance(base)?, method.clone()),
                    Some(method) => {
                        let error = Diagnostic::error(name.span, format!("`{text}` is private to `{}`", object.name));
                        return self.fail(error.with_label(method.span, "declared here"));
                    }
                    None if object.variables.get(text).is_some() => return Ok(None),
                    None => {
                        let is_constant = self.unit.source.text[callee.span.range()].contains('#');
                        let what = if is_constant { "constant" } else { "method or constant" };
                        let public = object.methods.iter().filter(|(_, it)| it.is_public).map(|(name, _)| name);
                        let error = Diagnostic::error(name.span, format!("`{}` has no {what} `{text}`", object.name));
                        return self.fail(error.with_suggestion(text, public.chain(object.constants.names())));
                    }
                }
            }
            _ => return Ok(None),
        };
        Ok(Some((Callee::Method { instance, function: method.function }, method)))
    }

    pub(super) fn fixed_arguments(
        &mut self,
        callee: &syntax::Expr,
        arguments: &[syntax::Expr],
        count: usize,
    ) -> Result<Vec<Expr>, Reported> {
        self.arguments(callee, &vec![Parameter::untyped(""); count], arguments)
    }

    /// Matches arguments to parameters, and adds the defaults.
    fn arguments(
        &mut self,
        callee: &syntax::Expr,
        parameters: &[Parameter],
        arguments: &[syntax::Expr],
    ) -> Result<Vec<Expr>, Reported> {
        let longs: Vec<&Parameter> = parameters.iter().flat_map(|it| std::iter::repeat_n(it, it.longs())).collect();
        let (mut resolved, mut given, mut failed) = (Vec::new(), 0, false);
        // The characters of one literal share a span. flexspin passes only the first.
        let groups = arguments.chunk_by(|a, b| a.span == b.span);
        let is_first_enough = self.host.conventions().loose_strings
            && groups.clone().count() >= longs.iter().filter(|it| it.default.is_none()).count();
        for group in groups {
            let takes_text =
                |it: &&Parameter| it.ty == Type::String || matches!(it.default, Some(Argument::Address(_)));
            let values = if matches!(group[0].kind, Syntax::Character(_)) && longs.get(given).is_some_and(takes_text) {
                self.string(group).map(|bytes| vec![Expr::new(ExprKind::Bytes(bytes), group[0].span)])
            } else if let Some(pointer) = self.interface_argument(&group[0], longs.get(given).map(|it| &it.ty)) {
                pointer.map(|kind| vec![Expr::new(kind, group[0].span)])
            } else if is_first_enough && group.len() > 1 {
                let warning = Diagnostic::warning(group[0].span, "only the first character of this string is passed");
                self.host.report(warning.with_hint("to pass text, write `@\"...\"`"));
                self.values(&group[..1])
            } else {
                self.values(group)
            };
            failed |= values.is_err();
            let values = values.unwrap_or_default();
            given += values.iter().map(Expr::results).sum::<usize>();
            resolved.extend(values);
        }
        if failed {
            return Err(Reported);
        }
        let mut filled = given;
        while let Some(default) = longs.get(filled).and_then(|parameter| parameter.default) {
            let kinds = match default {
                Argument::Long(number) => vec![ExprKind::Constant(number)],
                Argument::Wide(number) => {
                    vec![ExprKind::Constant(number as i32), ExprKind::Constant((number >> 32) as i32)]
                }
                Argument::Address(global) => vec![ExprKind::Global(global)],
            };
            filled += kinds.len();
            resolved.extend(kinds.into_iter().map(|kind| Expr::new(kind, callee.span)));
        }
        if filled == longs.len() {
            return Ok(resolved);
        }
        let name = &self.unit.source.text[callee.span.range()];
        let error = Diagnostic::error(
            callee.span,
            format!("`{name}` takes {}, not {given}", count_of(longs.len(), "argument")),
        );
        let has_text = arguments.windows(2).any(|pair| pair[0].span == pair[1].span);
        self.fail(if has_text {
            error.with_hint("each character is an argument; to pass text, write `string(\"...\")`")
        } else {
            error
        })
    }

    /// Whether it is `object`, `object[index]` or one of those inside another.
    pub(super) fn names_object(&self, expr: &syntax::Expr) -> bool {
        match &without_index(expr).0.kind {
            Syntax::Name(name) => matches!(self.scope.declared(name), Some(Symbol::Child(_))),
            _ => self.scope.child_named(expr).is_some(),
        }
    }

    fn child(&mut self, expr: &syntax::Expr) -> Result<usize, Reported> {
        let name = without_index(expr).0;
        match self.symbol_of(name)? {
            Some(Symbol::Child(child)) => Ok(child),
            Some(symbol) => {
                let text = &self.unit.source.text[name.span.range()];
                self.error(name.span, format!("`{text}` is {}, not an object", symbol.description()))
            }
            None => self.error(name.span, "expected the name of an object here"),
        }
    }

    pub(super) fn object_of(&mut self, expr: &syntax::Expr) -> Result<Rc<Object>, Reported> {
        if let Some(child) = self.scope.child_named(expr) {
            return Ok(child.object.clone());
        }
        let child = self.child(expr)?;
        Ok(self.scope.children[child].as_ref().ok_or(Reported)?.object.clone())
    }

    pub(super) fn instance(&mut self, expr: &syntax::Expr) -> Result<Instance, Reported> {
        let (name, index) = without_index(expr);
        if let (Syntax::Member { base, .. }, Some(inner)) = (&name.kind, self.scope.child_named(expr).cloned()) {
            let number = |number: u32| Expr::new(ExprKind::Constant(number as i32), expr.span);
            let outer = Expr::new(ExprKind::InstanceAddress(self.instance(base)?), expr.span);
            let distance = self.optional(index)?.unwrap_or(number(0)).combined(Mul, number(inner.object.instance_size));
            return Ok(Instance::At(Box::new(outer.combined(Add, number(inner.offset)).combined(Add, distance))));
        }
        let child = self.child(expr)?;
        let index = self.optional(without_index(expr).1)?.map(Box::new);
        let declared = self.scope.children[child].as_ref().ok_or(Reported)?;
        match (declared.count, index) {
            (0, Some(address)) => Ok(Instance::At(address)),
            (0, None) if declared.object.instance_size > 0 => {
                let name = &declared.name;
                let message = format!("`{name}` has no instance of its own; write `{name}[address]`");
                self.error(expr.span, message)
            }
            (_, index) => Ok(Instance::Child { child, index }),
        }
    }
}
