//! Calls, pointers to routines, and routines started in other cogs.

use std::rc::Rc;

use propfan_frontend::{Span, method_pointer};
use propfan_ir::{CheckKind, FuncId, Function, FunctionBuilder, Hardware, Op};

use super::builtins::Builtin;
use super::names::Meaning;
use super::{Checked, Checker, fail, fail_with_hint};
use crate::code::Code;
use crate::symbols::{Origin, Place, Routine, Site, Template, Value};
use crate::syntax::ast::{Expr, ExprKind, Unary};
use crate::types::{Parameter, Signature, Type};

pub struct Callee {
    pub name: Rc<str>,
    pub target: Target,
}

/// The `Code` is the instance, or the method pointer.
pub enum Target {
    Routine(Rc<Routine>, Code),
    Template(Rc<Template>, Code),
    Pointer(Code, Rc<Signature>),
    Builtin(Builtin),
}

/// A call whose arguments are checked.
struct Prepared {
    /// `None` for a call through a pointer.
    routine: Option<Rc<Routine>>,
    signature: Rc<Signature>,
    /// The instance or the method pointer, then the arguments.
    arguments: Vec<Code>,
}

pub fn wrong_count<T>(name: &str, least: usize, most: usize, given: usize, span: Span) -> Checked<T> {
    let count = match most {
        0 => "no arguments".into(),
        1 if least == 1 => "1 argument".into(),
        _ if least == most => format!("{most} arguments"),
        _ => format!("{least} to {most} arguments"),
    };
    fail(span, format!("`{name}` takes {count}, not {given}"))
}

impl Checker<'_> {
    pub(super) fn call(&mut self, callee: Callee, arguments: &[Expr], span: Span) -> Checked<Value> {
        if let Target::Builtin(builtin) = callee.target {
            return self.builtin(builtin, &callee.name, arguments, span);
        }
        let Prepared { routine, signature, mut arguments } = self.prepare(callee, arguments, span)?;
        let (ty, results) = (Type::of_results(&signature.results), signature.result_longs());
        if let Some(Routine { origin: Origin::Runtime { is_pure }, function, name, .. }) = routine.as_deref() {
            let code = match is_pure {
                true => self.pure_call(name, *function, arguments.split_off(1), results)?,
                false => Code::op(Op::Call { callee: *function, trapped: false }, arguments, results),
            };
            return Ok(Value::new(if ty == Type::Single { self.real_from_runtime(code)? } else { code }, ty));
        }
        let op = routine.map_or(Op::CallIndirect { trapped: false }, |routine| Op::Call {
            callee: routine.function,
            trapped: false,
        });
        if !ty.is_aggregate() {
            return Ok(Value::new(Code::op(op, arguments, results), ty));
        }
        self.sized(&ty, span)?;
        let result = self.local_block(&ty, true);
        arguments.push(result.clone());
        Ok(Value::new(result.after(vec![Code::op(op, arguments, 0)]), ty))
    }

    fn prepare(&mut self, Callee { name, target }: Callee, arguments: &[Expr], span: Span) -> Checked<Prepared> {
        let types_of = |signature: &Signature| {
            signature.parameters.iter().map(|parameter| parameter.ty.clone()).collect::<Vec<_>>()
        };
        let (given, routine, signature, first) = match target {
            Target::Routine(routine, instance) => (
                self.spread(arguments, &types_of(&routine.signature))?,
                Some(routine.clone()),
                routine.signature.clone(),
                instance,
            ),
            Target::Pointer(pointer, signature) => {
                (self.spread(arguments, &types_of(&signature))?, None, signature, self.checked(CheckKind::Nil, pointer))
            }
            Target::Template(template, instance) => {
                let given = self.spread(arguments, &[])?;
                let types: Vec<Type> = given.iter().filter_map(|(meaning, _)| meaning.ty().cloned()).collect();
                let routine = self.instantiate(&template, &types, span)?;
                (given, Some(routine.clone()), routine.signature.clone(), instance)
            }
            Target::Builtin(_) => {
                return fail(span, format!("`{name}` is built in, so it can only be called directly"));
            }
        };
        let parameters = &signature.parameters;
        let least = parameters.iter().rposition(|parameter| parameter.default.is_none()).map_or(0, |last| last + 1);
        if !(least..=parameters.len()).contains(&given.len()) {
            return wrong_count(&name, least, parameters.len(), given.len(), span);
        }
        let is_runtime = routine.as_ref().is_some_and(|routine| routine.origin != Origin::Program);
        let defaults = parameters[given.len()..].iter().filter_map(|parameter| parameter.default.clone());
        let mut arguments = vec![first];
        for (parameter, (meaning, span)) in parameters.iter().zip(given) {
            let code = self.argument(parameter, meaning, span)?;
            arguments.push(if is_runtime && parameter.ty == Type::Single { self.real_to_runtime(code)? } else { code });
        }
        arguments.extend(defaults);
        Ok(Prepared { routine, signature, arguments })
    }

    fn argument(&mut self, parameter: &Parameter, meaning: Meaning, span: Span) -> Checked<Code> {
        let ty = &parameter.ty;
        if !parameter.by_reference || ty.is_aggregate() {
            let value = self.value_of(meaning, span)?;
            return match (&value.ty.decayed(), ty) {
                // Only an address is passed, so the length of an array does not matter.
                (given, Type::Array { .. }) if *given == ty.decayed() => Ok(value.code),
                (given, Type::Integer { .. }) if given.is_number() => self.convert(value, &ty.widened(), span),
                _ => self.convert(value, ty, span),
            };
        }
        let is_alike = |given: &Type| match (given, ty) {
            (Type::Integer { bytes: a, .. }, Type::Integer { bytes: b, .. }) => a == b,
            (other, Type::Any) => other.size() == 4 || other.is_aggregate() || parameter.read_only,
            (Type::Any, other) => other.size() == 4,
            _ => given == ty,
        };
        match meaning {
            Meaning::Place(place) if is_alike(&place.ty) && place.read_only && !parameter.read_only => fail(
                span,
                format!("{} is const, but the `byref` parameter `{}` is not", self.quoted(span), parameter.name),
            ),
            Meaning::Place(place) if is_alike(&place.ty) => self.address(place, span),
            Meaning::Place(place)
                if self.dialect.conventions.address_types_only_warn && !matches!(place.ty, Type::Pointer { .. }) =>
            {
                self.warn(
                    span,
                    format!("`{}` is passed as the `byref` parameter `{}`, a `{ty}`", place.ty, parameter.name),
                );
                self.address(place, span)
            }
            meaning => match self.value_of(meaning, span)? {
                Value { code, ty: Type::Pointer { target, .. } } if is_alike(&target) => Ok(code),
                _ => fail(
                    span,
                    format!("the `byref` parameter `{}` needs a variable of the type `{ty}`", parameter.name),
                ),
            },
        }
    }

    pub(super) fn pointer_to(&mut self, Callee { name, target }: Callee, span: Span) -> Checked<Value> {
        let Target::Routine(routine, instance) = target else {
            let message = format!("`{name}` is built in or a template, so it has no address");
            return fail_with_hint(span, message, "point to a routine of your own that calls it");
        };
        let Signature { parameters, results } = &*routine.signature;
        let has_reals = parameters.iter().map(|parameter| &parameter.ty).chain(results).any(|ty| *ty == Type::Single);
        if has_reals && self.dialect.fixed_real && routine.origin != Origin::Program {
            return fail(span, format!("`{name}` has no address with `--fixedreal`"));
        }
        Ok(Value::new(Code::Method(routine.function, instance.into()), Type::Routine(routine.signature.clone())))
    }

    /// `cpu(call, stack)`, or `cpu(@assembly, parameter)`.
    pub(super) fn start_cog(&mut self, code: &Expr, stack: &Expr) -> Checked<Value> {
        let (callee, arguments) = match &code.kind {
            ExprKind::Apply(callee, arguments) => (&**callee, arguments.as_slice()),
            _ => (code, &[][..]),
        };
        let request = Code::Int(self.dialect.chip.any_cog());
        let meaning = self.callee_meaning(callee)?;
        let callee = match self.as_callee(meaning, callee.span)? {
            Meaning::Callee(callee) => callee,
            Meaning::Place(Place { site: Site::Memory(label @ Code::Global(block, _)), .. })
                if arguments.is_empty() && self.label_blocks.contains(&block) =>
            {
                let arguments = [request, label, self.converted(stack, &Type::Any)?];
                return Ok(Value::integer(Code::hardware(Hardware::CogInit, arguments)));
            }
            _ if matches!(code.kind, ExprKind::Unary(Unary::Address, _)) || self.value(code)?.ty.is_address() => {
                let arguments = [request, self.converted(code, &Type::Any)?, self.converted(stack, &Type::Any)?];
                return Ok(Value::integer(Code::hardware(Hardware::CogInit, arguments)));
            }
            _ => return fail(code.span, "`cpu` needs a call of a sub, or the address of shared assembly"),
        };
        let Prepared { routine, signature, arguments } = self.prepare(callee, arguments, code.span)?;
        if signature.aggregate_result().is_some() {
            return fail(code.span, "a function that returns an array or class cannot be started with `cpu`");
        }
        let function = routine.map_or_else(|| self.trampoline(signature.argument_longs()), |routine| routine.function);
        let space = self.value(stack)?;
        if !matches!(space.ty, Type::Pointer { .. } | Type::Array { .. } | Type::Any) {
            return fail_with_hint(stack.span, "`cpu` needs the address of a stack", "write it as in `@stack(1)`");
        }
        let mut setup = Vec::new();
        let space = self.hold(space.code, &mut setup);
        let start =
            Code::op(Op::StartCog(function), [vec![request, space.clone()], arguments].concat(), 1).after(setup);
        // Nothing else need point to a stack from the heap.
        let cog = if space.is_constant() { start } else { self.run("basic/system", "keep_stack", [start, space])? };
        Ok(Value::integer(cog))
    }

    /// A function that calls the method pointer that it is given first, with its other arguments.
    fn trampoline(&mut self, longs: usize) -> FuncId {
        let mut builder = FunctionBuilder::new(Function::new("cpu.start", longs, 0));
        let given = builder.function.parameters().to_vec();
        let arguments = [&method_pointer::split(&mut builder, given[0]), &given[1..]].concat();
        builder.effect(Op::CallIndirect { trapped: false }, &arguments);
        builder.ret(&[]);
        self.host.module().functions.push(builder.finish())
    }
}
