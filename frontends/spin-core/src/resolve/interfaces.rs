//! flexspin's interfaces.
//!
//! A pointer to an interface is a method pointer. Its function, made for each conversion, takes the index of one of the
//! interface's methods and gives a pointer to that method of the same instance.

use std::rc::Rc;

use propfan_frontend::{Reported, Signature, Structure, Type, method_name, method_pointer};
use propfan_ir::{FuncId, Function, FunctionBuilder};

use super::Resolver;
use super::constant::{Evaluator, Stop};
use crate::syntax::{self, Declaration, ExprKind as Syntax, Header, Name};
use crate::tree::{Call, Callee, Expr, ExprKind};

/// The interface that `ty` points at.
fn interface_of(ty: &Type) -> Option<Rc<Structure>> {
    let Type::Pointer(target) = ty else { return None };
    let Type::Structure(structure) = &**target else { return None };
    (!structure.methods.is_empty()).then(|| structure.clone())
}

impl Evaluator<'_> {
    pub fn define_interface(&self, name: &Name, headers: &[Header]) -> Result<Rc<Structure>, Stop> {
        let longs = |declarations: &[Declaration]| -> Result<usize, Stop> {
            declarations.iter().map(|it| Ok(self.type_of(it)?.map_or(1, |ty| ty.longs()))).sum()
        };
        let signature = |header: &Header| {
            let name = header.name.text.clone();
            Ok(Signature { name, parameters: longs(&header.parameters)?, results: longs(&header.results)? })
        };
        let methods = headers.iter().map(signature).collect::<Result<_, Stop>>()?;
        Ok(Rc::new(Structure { name: name.text.clone(), size: 0, members: Vec::new(), methods }))
    }
}

impl Resolver<'_> {
    pub(super) fn interface_named(&self, name: &syntax::Expr) -> Option<Rc<Structure>> {
        let evaluator = Evaluator::new(&self.scope);
        let structure = evaluator.names_structure(name).then(|| evaluator.structure(name).ok())?;
        structure.filter(|structure| !structure.methods.is_empty())
    }

    /// `interface[object]` or `interface[@object]`
    pub(super) fn cast(&mut self, name: &syntax::Expr, object: &syntax::Expr) -> Result<ExprKind, Reported> {
        let interface = self.interface_named(name).ok_or(Reported)?;
        self.convert(&interface, if let Syntax::Address(object) = &object.kind { object } else { object })
    }

    /// `@object` is converted where a parameter points at an interface.
    pub(super) fn interface_argument(
        &mut self,
        argument: &syntax::Expr,
        ty: Option<&Type>,
    ) -> Option<Result<ExprKind, Reported>> {
        let (Syntax::Address(object), Some(interface)) = (&argument.kind, ty.and_then(interface_of)) else {
            return None;
        };
        self.names_object(object).then(|| self.convert(&interface, object))
    }

    fn convert(&mut self, interface: &Structure, expr: &syntax::Expr) -> Result<ExprKind, Reported> {
        let (object, instance) = (self.object_of(expr)?, self.instance(expr)?);
        let functions = self.each(&interface.methods, |resolver, wanted| {
            let method = object.methods.get(&wanted.name).filter(|method| {
                method.is_public
                    && method.parameter_longs() == wanted.parameters
                    && method.result_longs() >= wanted.results
            });
            let message =
                || format!("`{}` has no public method like `{}` of `{}`", object.name, wanted.name, interface.name);
            method.map_or_else(|| resolver.error(expr.span, message()), |method| Ok(method.function))
        })?;
        let chooser = chooser(method_name(&object.name, &interface.name), &functions);
        Ok(ExprKind::MethodPointer { instance, function: self.host.module().functions.push(chooser) })
    }

    /// `None` unless `callee` is `pointer.method`.
    pub(super) fn interface_call(
        &mut self,
        callee: &syntax::Expr,
        arguments: &[syntax::Expr],
    ) -> Result<Option<ExprKind>, Reported> {
        let Syntax::Member { base, name } = &callee.kind else { return Ok(None) };
        let Some(interface) = self.declared_type(base).and_then(interface_of) else { return Ok(None) };
        let Some(index) = interface.methods.iter().position(|method| method.name.eq_ignore_ascii_case(&name.text))
        else {
            return self.error(name.span, format!("the interface `{}` has no method `{}`", interface.name, name.text));
        };
        let Signature { parameters, results, .. } = interface.methods[index];
        let arguments = self.fixed_arguments(callee, arguments, parameters)?;
        let pointer = self.boxed(&syntax::Expr::new(Syntax::Pointer(base.clone()), base.span))?;
        let index = Expr::new(ExprKind::Constant(index as i32), name.span);
        let choice = ExprKind::Call(Call { callee: Callee::Pointer(pointer), arguments: vec![index], results: 1 });
        let callee = Callee::Pointer(Box::new(Expr::new(choice, callee.span)));
        Ok(Some(ExprKind::Call(Call { callee, arguments, results })))
    }
}

fn chooser(name: String, methods: &[FuncId]) -> Function {
    let mut builder = FunctionBuilder::new(Function::new(name, 2, 1));
    let (instance, index) = (builder.parameter(0), builder.parameter(1));
    let cases: Vec<_> = (0..methods.len() as i32).map(|index| (index, index, builder.new_block())).collect();
    let halt = builder.new_block();
    builder.switch(index, &cases, halt);
    for (&method, &(_, _, block)) in methods.iter().zip(&cases) {
        builder.switch_to(block);
        let pointer = method_pointer::make(&mut builder, method, instance);
        builder.ret(&[pointer]);
    }
    builder.finish()
}
